//! A fitted part: what inspection, suggestions and the writers work from. Lengths are in its frame.

use std::sync::Arc;

use crate::cloud::{Cloud, Points, Tag};
use crate::equations::{Outline, Setting, Splines};
use crate::fit::{FittedQuadric, Locator, Spread, Standoff};
use crate::geometry::{Primitive, Shape, Similarity, Slots, Step, Vec3};
use crate::ir::{Kind, Label, Model, Profile};

pub struct Part {
    pub model: Arc<Model>,
    pub frame: Similarity,
    /// By object.
    pub features: Vec<Feature>,
    pub outlines: Vec<Option<Outline>>,
    /// By body: as each was fitted alone, and as it is now.
    pub free_shapes: Vec<Shape>,
    pub shapes: Vec<Shape>,
    pub splines: Splines,
    /// By object, once it is solved.
    pub precisions: Vec<Precision>,
    /// By point file; none for a file that no object uses.
    pub clouds: Vec<Option<Arc<Cloud>>>,
}

/// Roughly how far noise could have moved an object.
#[derive(Clone, Copy, Debug, Default)]
pub struct Precision {
    pub shift: f64,
    pub tilt: f64,
    /// Of its last size: a radius, or a cone's angle.
    pub size: f64,
}

impl Precision {
    /// From errors drawn at the size of the noise.
    pub fn of(kind: Primitive, errors: &[Step]) -> Self {
        let rms = |slots: Slots| {
            (errors
                .iter()
                .flat_map(|error| slots.iter().map(|slot| error[slot].powi(2)))
                .sum::<f64>()
                / errors.len().max(1) as f64)
                .sqrt()
        };
        Self {
            shift: rms(Slots::SHIFTS),
            tilt: rms(Slots::TILTS),
            size: rms(kind
                .slots()
                .iter()
                .last()
                .map_or(Slots::NONE, Slots::only)
                .among(Slots::SIZES)),
        }
    }
}

#[derive(Clone)]
pub struct Feature {
    /// For a `surface`, the kind that it became.
    pub kind: Kind,
    pub geometry: Geometry,
    pub evidence: Option<Evidence>,
}

#[derive(Clone)]
pub enum Geometry {
    Analytic(Shape),
    /// A line or circle, from one end to the other. An arc runs counter-clockwise about its axis.
    Piece(Shape, [Vec3; 2]),
    Quadric(Arc<FittedQuadric>),
    Spline(Arc<Locator>),
}

/// An object's points, and what they say on their own.
#[derive(Clone)]
pub struct Evidence {
    pub points: Points,
    pub strays: Points,
    pub spread: Spread,
    pub standoff: Standoff,
    pub free_squares: f64,
    /// The residuals that are left over after the parameters.
    pub redundancy: usize,
    /// Why the points cannot determine it alone.
    pub shortfall: Option<String>,
}

impl Part {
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
        let (feature, deviation) = (&self.features[id], self.features[id].deviation(point));
        let up = self.model.objects[id]
            .profile
            .map(|profile| self.shapes[self.model.profiles[profile].plane].axis);
        let side = match (&feature.geometry, up) {
            (Geometry::Analytic(shape) | Geometry::Piece(shape, _), up)
                if shape.kind == Primitive::Circle =>
            {
                let expected = shape.size[0]
                    + feature
                        .evidence
                        .as_ref()
                        .map_or(0.0, |evidence| evidence.standoff.radius);
                (shape.local(point).xy().norm() - expected)
                    * up.map_or(1.0, |up| up.dot(&shape.axis))
            }
            (Geometry::Piece(line, _), Some(up)) => {
                line.axis.cross(&up).dot(&(point - line.origin))
            }
            (Geometry::Spline(locator), Some(up)) => Some(locator.foot(point))
                .map_or(1.0, |foot| foot.along[0].cross(&up).dot(&(point - foot.at))),
            _ => return deviation,
        };
        deviation.copysign(side)
    }

    /// The deviation that a colour scale should end at: all but one point in a hundred are within it.
    pub fn colour_range(&self) -> f64 {
        let total: usize = self
            .fitted()
            .map(|(_, _, evidence)| evidence.points.len())
            .sum();
        let share = |evidence: &Evidence| {
            evidence
                .points
                .sample((20_000 * evidence.points.len()).div_ceil(total))
        };
        let sizes = self.fitted().flat_map(|(_, feature, evidence)| {
            share(evidence)
                .into_iter()
                .map(|point| feature.deviation(&point).abs())
        });
        let range = crate::numeric::quantile(sizes, 0.99).max(1e-12) * self.frame.scale;
        let step = 10f64.powf(range.log10().floor()) / 2.0;
        (range / step).ceil() * step / self.frame.scale
    }

    /// The frame in which a profile is drawn: the scan's own axes as nearly as its plane allows, or for
    /// a revolution, x along the axis and y out from it.
    pub fn sheet(&self, profile: &Profile) -> Shape {
        let plane = self.shapes[profile.plane];
        let origin = plane.foot(&self.frame.inward(&Vec3::zeros()));
        match profile.about {
            Some(_) => Shape {
                origin: plane.origin + plane.v * plane.local(&origin).y,
                u: plane.v,
                v: plane.u,
                axis: -plane.axis,
                ..plane
            },
            None => Shape::new(
                Primitive::Plane,
                origin,
                crate::geometry::canonical_sense(&plane.axis),
                [0.0; 2],
            ),
        }
    }

    /// The objects that have points, with their ids.
    pub fn fitted(&self) -> impl Iterator<Item = (usize, &Feature, &Evidence)> {
        self.features
            .iter()
            .enumerate()
            .filter_map(|(id, feature)| Some((id, feature, feature.evidence.as_ref()?)))
    }
}

/// A spec's label, as a point file holds it.
pub fn tag_of(label: &Label) -> Tag {
    match label {
        Label::Number(number) => Tag::Number(*number),
        Label::Text(text) => Tag::of_text(text),
    }
}

impl Geometry {
    /// The same surface or curve, from one frame into another. There is none for a quadric or a piece.
    pub fn reframed(&self, from: &Similarity, to: &Similarity) -> Option<Geometry> {
        match self {
            Geometry::Analytic(shape) => Some(Geometry::Analytic(shape.outward(from).inward(to))),
            Geometry::Spline(locator) => {
                let spline = locator
                    .spline
                    .mapped(|control| to.inward(&from.outward(control)));
                Some(Geometry::Spline(Arc::new(Locator::new(spline))))
            }
            Geometry::Piece(..) | Geometry::Quadric(_) => None,
        }
    }

    /// The nearest place on it, and a surface's own normal there.
    pub fn nearest(&self, point: &Vec3) -> (Vec3, Vec3) {
        match self {
            Geometry::Analytic(shape) | Geometry::Piece(shape, _) => {
                (shape.foot(point), shape.normal(point))
            }
            Geometry::Spline(locator) => {
                let foot = locator.foot(point);
                (foot.at, foot.normals()[0])
            }
            Geometry::Quadric(fitted) => {
                let foot = fitted
                    .quadric
                    .local_foot(&fitted.quadric.frame.inward(point));
                (
                    fitted.quadric.frame.outward(&foot),
                    fitted.quadric.gradient(&foot).normalize(),
                )
            }
        }
    }

    pub fn shape(&self) -> Option<&Shape> {
        match self {
            Geometry::Analytic(shape) | Geometry::Piece(shape, _) => Some(shape),
            _ => None,
        }
    }

    /// Signed for a surface.
    pub fn distance(&self, point: &Vec3) -> f64 {
        match self {
            Geometry::Analytic(shape) | Geometry::Piece(shape, _) => shape.distance(point),
            Geometry::Quadric(fitted) => fitted.quadric.distance(point),
            Geometry::Spline(locator) => locator.distance(point),
        }
    }
}

impl Feature {
    /// How far a measured point is from where it should be, allowing for a stylus.
    pub fn deviation(&self, point: &Vec3) -> f64 {
        match (self.geometry.shape(), &self.evidence) {
            (Some(shape), Some(evidence)) => evidence.standoff.deviation(shape, point),
            _ => self.geometry.distance(point),
        }
    }
}

impl Evidence {
    pub fn free_rms(&self) -> f64 {
        (self.free_squares / self.points.len() as f64).sqrt()
    }
}
