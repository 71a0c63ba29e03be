//! A fitted part: what inspection, suggestions and the writers work from. Lengths are in its frame.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use super::feature::{Feature, Geometry, Observations, Threading};
use crate::base::numeric::{largest, quantile};
use crate::geometry::cloud::{Cloud, Points, Tag};
use crate::geometry::{
    Pose, Primitive, Shape, Similarity, Slots, Step, Vec3, canonical_sense, into_pose, out_of_pose,
};
use crate::language::ir::{Fitting, Label, Model, Profile};
use crate::metrology::nominal::{Nominal, Region};
use crate::solver::equations::{Outline, Setting, Splines};
use crate::solver::solve::Solution;

pub struct Part {
    pub model: Arc<Model>,
    pub frame: Similarity,
    /// From the scan's coordinates to the results', in the spec's unit: the motion of `align`.
    pub alignment: Pose,
    /// By object.
    pub features: Vec<Feature>,
    pub outlines: Vec<Option<Outline>>,
    /// By body: as each was fitted alone, and as it is now.
    pub free_shapes: Vec<Shape>,
    pub shapes: Vec<Shape>,
    pub splines: Splines,
    /// By joint of a profile: halfway between the last point of one piece and the first of the next.
    pub measured_joints: BTreeMap<usize, Vec3>,
    /// What put the bodies there, once it is solved.
    pub solution: Option<Solution>,
    /// By point file; none for a file that no object uses.
    pub clouds: Vec<Option<Arc<Cloud>>>,
    /// By point file, for those that are `against` a model.
    pub placements: Vec<Option<OnModel>>,
    /// By source of a `remove`, in the spec's unit.
    pub removed: Vec<Points>,
    /// The part as it was fitted, if `change` has made this one of it.
    pub unchanged: Option<Box<Part>>,
}

/// The model that a point file has been moved onto, and that motion.
#[derive(Clone)]
pub struct OnModel {
    pub nominal: Arc<Nominal>,
    pub pose: Pose,
}

/// Roughly how far noise could have moved an object.
#[derive(Clone, Copy, Debug, Default)]
pub struct StandardUncertainty {
    pub shift: f64,
    pub tilt: f64,
    /// Of its last size: a radius, or a cone's angle.
    pub size: f64,
}

impl StandardUncertainty {
    /// From errors drawn at the size of the noise.
    pub fn of(kind: Primitive, errors: &[Step]) -> Self {
        let rms = |slots: Slots| {
            let squares = errors
                .iter()
                .flat_map(|error| slots.iter().map(|slot| error[slot].powi(2)));
            (squares.sum::<f64>() / errors.len().max(1) as f64).sqrt()
        };

        let size = kind
            .sizes()
            .last()
            .map_or(0.0, |size| rms(Slots::only(size.slot())));
        Self {
            shift: rms(Slots::SHIFTS),
            tilt: rms(Slots::TILTS),
            size,
        }
    }
}

impl Part {
    /// The part that lies on the points.
    pub fn as_scanned(&self) -> &Part {
        self.unchanged.as_deref().unwrap_or(self)
    }

    /// The same geometry and points under another model of the same objects, not yet solved.
    pub fn with_model(&self, model: Arc<Model>) -> Part {
        Part {
            model,
            features: self.features.clone(),
            outlines: self.outlines.clone(),
            free_shapes: self.free_shapes.clone(),
            shapes: self.shapes.clone(),
            splines: self.splines.clone(),
            measured_joints: self.measured_joints.clone(),
            solution: None,
            clouds: self.clouds.clone(),
            placements: self.placements.clone(),
            removed: self.removed.clone(),
            unchanged: None,
            ..*self
        }
    }

    /// The furthest that `change` has taken an object's surface from where its points lie.
    pub fn shift_of(&self, id: usize) -> f64 {
        const JUDGED_POINTS: usize = 64;

        let (before, after) = (&self.as_scanned().shapes[id], &self.shapes[id]);
        let places = match &self.features[id].observed {
            _ if before == after => return 0.0,
            Some(observed) => observed.points.sample(JUDGED_POINTS),
            None => vec![before.origin],
        };
        largest(
            places
                .iter()
                .map(|place| after.distance(&before.foot(place))),
        )
    }

    pub fn setting(&self) -> Setting<'_> {
        Setting {
            model: &self.model,
            frame: self.frame,
            outlines: Some(&self.outlines),
            splines: &self.splines,
        }
    }

    /// A point's deviation with a sign wherever there are two sides: in a profile, positive to the
    /// right of the chain, and for a circle, outside it.
    pub fn signed_deviation(&self, id: usize, point: &Vec3) -> f64 {
        let feature = &self.features[id];
        let deviation = feature.deviation(point);
        let up = self
            .profile_of(id)
            .map(|profile| self.shapes[profile.plane].axis);

        let side = match (&feature.geometry, up) {
            (Geometry::Analytic(shape) | Geometry::Piece(shape, _), _)
                if shape.kind == Primitive::Circle =>
            {
                let stylus = feature
                    .observed
                    .as_ref()
                    .map_or(0.0, |observed| observed.probe.radius);
                let outside = shape.local(point).xy().norm() - shape.radius() - stylus;
                outside * up.map_or(1.0, |up| up.dot(&shape.axis))
            }
            (Geometry::Piece(line, _), Some(up)) => {
                line.axis.cross(&up).dot(&(point - line.origin))
            }
            (Geometry::Spline(locator), Some(up)) => {
                let foot = locator.foot(point);
                foot.along[0].cross(&up).dot(&(point - foot.at))
            }
            _ => return deviation,
        };
        deviation.copysign(side)
    }

    /// The deviation that a colour scale should end at.
    pub fn colour_range(&self) -> f64 {
        const SAMPLE: usize = 20_000;
        const LEAST: f64 = 1e-12;

        let total: usize = self
            .fitted()
            .map(|(_, _, observed)| observed.points.len())
            .sum();
        let sizes = self.fitted().flat_map(|(_, feature, observed)| {
            let sample = observed
                .points
                .sample((SAMPLE * observed.points.len()).div_ceil(total));
            sample
                .into_iter()
                .map(|point| feature.deviation(&point).abs())
        });

        let scale = self.frame.scale;
        end_of_scale(sizes.map(|size| size * scale), LEAST * scale) / scale
    }

    pub fn profile_of(&self, id: usize) -> Option<&Profile> {
        self.model.objects[id]
            .profile
            .map(|profile| &self.model.profiles[profile])
    }

    /// Takes a point of the scan to where an object sees it: for a piece of a profile, into its plane.
    pub fn as_seen_by(&self, id: usize, point: &Vec3) -> Vec3 {
        let Some(profile) = self.profile_of(id) else {
            return *point;
        };
        let plane = &self.shapes[profile.plane];
        if profile.about.is_none() {
            return plane.foot(point);
        }

        // The half-plane's frame has `v` along the axis and `u` outward.
        let local = plane.local(point);
        plane.world(&Vec3::new(local.xz().norm(), local.y, 0.0))
    }

    /// A point of the part's frame, as the results give it.
    pub fn reported(&self, point: &Vec3) -> Vec3 {
        out_of_pose(&self.alignment, &self.frame.outward(point))
    }

    /// The frame in which a profile is drawn: the results' own axes as nearly as its plane allows, or for
    /// a revolution, x along the axis and y out from it.
    pub fn sheet(&self, profile: &Profile) -> Shape {
        let plane = self.shapes[profile.plane];
        let origin = plane.foot(
            &self
                .frame
                .inward(&into_pose(&self.alignment, &Vec3::zeros())),
        );
        if profile.about.is_none() {
            let normal = canonical_sense(&(self.alignment.rotation * plane.axis));
            let turned_back = Shape::plane(Vec3::zeros(), normal).placed(&self.alignment.inverse());
            return Shape {
                origin,
                ..turned_back
            };
        }

        Shape {
            origin: plane.origin + plane.v * plane.local(&origin).y,
            u: plane.v,
            v: plane.u,
            axis: -plane.axis,
            ..plane
        }
    }

    /// How surely the solution places each body. Only suggestions need that, so it is not kept.
    pub fn uncertainties(&self) -> Vec<StandardUncertainty> {
        let Some(solution) = &self.solution else {
            return vec![StandardUncertainty::default(); self.shapes.len()];
        };
        let errors = solution.covariance().error_samples(|_| true);

        let of =
            |(shape, errors): (&Shape, &Vec<Step>)| StandardUncertainty::of(shape.kind, errors);
        self.shapes.iter().zip(&errors).map(of).collect()
    }

    /// A length of the numerics, as a message has it.
    pub fn worded(&self, length: f64) -> String {
        format!(
            "{} {}",
            crate::base::diagnostic::brief(length * self.frame.scale),
            self.model.unit.name()
        )
    }

    /// The objects that have points, with their ids.
    pub fn fitted(&self) -> impl Iterator<Item = (usize, &Feature, &Observations)> {
        self.features
            .iter()
            .enumerate()
            .filter_map(|(id, feature)| Some((id, feature, feature.observed.as_ref()?)))
    }
}

/// A round deviation of at least `least`, within which all but one in a hundred of these lie.
pub fn end_of_scale(sizes: impl Iterator<Item = f64>, least: f64) -> f64 {
    const COVERED: f64 = 0.99;

    let range = quantile(sizes, COVERED).max(least);
    let step = 10f64.powf(range.log10().floor()) / 2.0;
    (range / step).ceil() * step
}

/// Places among an object's points with the scan's normals there; none if the scan has none.
pub fn normals_of(
    fitting: &Fitting,
    clouds: &[Option<Arc<Cloud>>],
    points: &Points,
) -> Vec<(Vec3, Vec3)> {
    let files: BTreeSet<usize> = fitting.sources.iter().map(|source| source.file).collect();
    files
        .into_iter()
        .filter_map(|file| clouds[file].as_ref())
        .flat_map(|cloud| cloud.normals_among(points))
        .collect()
}

/// The faces of its model that an object's labels name; all of them if it takes the whole file.
pub fn region_of(
    fitting: &Fitting,
    placements: &[Option<OnModel>],
    frame: Similarity,
) -> Option<Region> {
    let nominal = &placements[fitting.sources.first()?.file].as_ref()?.nominal;
    let mut faces = Vec::new();
    for source in &fitting.sources {
        for label in &source.labels {
            faces.extend(nominal.faces_tagged(&tag_of(label)));
        }
        if source.labels.is_empty() {
            faces.extend(0..nominal.faces.len());
        }
    }
    Some(Region::new(nominal, faces, frame))
}

/// The faces of its model that an object's points lie on, and some of those points.
pub fn faces_under(part: &Part, id: usize) -> Option<(Region, Vec<Vec3>)> {
    const SAMPLE: usize = 100;

    part.model.modelled_file([id])?;
    let named = region_of(
        part.model.objects[id].fitting()?,
        &part.placements,
        part.frame,
    )?;
    let sample = part.features[id].observed.as_ref()?.points.sample(SAMPLE);
    Some((named.under(&sample), sample)).filter(|(under, _)| !under.is_empty())
}

/// A spec's label, as a point file holds it.
pub fn tag_of(label: &Label) -> Tag {
    match label {
        Label::Number(number) => Tag::Number(*number),
        Label::Text(text) => Tag::of_text(text),
    }
}
