//! The objects of one position or profile, each in its zone.

use super::features::{Features, Outcome};
use super::forms::Form;
use super::hold::Hold;
use super::location::{InZone, Located, TruePosition};
use super::modelled::{true_middle, true_shape};
use super::pieces::pieces;
use super::placement::Zoned;
use super::profile::Profiled;
use super::requirement::{Reading, Requirement};
use super::sides::Material;
use super::subjects::{Condition, Gauged};
use crate::geometry::{Pose, Primitive, Shape, Similarity, Vec3};
use crate::language::ir::{Gauge, Modifier, ObjectId, Toleranced};
use crate::metrology::nominal::Region;
use crate::metrology::part::{Geometry, Part};

/// Objects of a pattern that are this close to the worst are as bad, and the first of them is named.
const TIE: f64 = 1e-9;

pub enum Pattern<'a> {
    Positions(Vec<Located<'a>>),
    Profiles(Vec<Profiled>),
}

/// Gives the callouts to one frame their zones.
pub struct Placer<'a> {
    pub features: &'a Features<'a>,
    /// Whether the first datum is a plane.
    pub starts_with_a_plane: bool,
    /// From the part's frame, where the model lies, to the axes that the model's own datums give.
    pub from_the_model: Pose,
}

/// Where a subject's size lies against the limit that its callout's modifier names.
pub fn condition(
    part: &Part,
    subject: &Gauged,
    toleranced: &Toleranced,
    requirement: &Requirement,
) -> Outcome<Option<Condition>> {
    let of = |(modifier, limits): (Modifier, [f64; 2])| {
        subject.condition(
            modifier,
            limits.map(|limit| limit / part.frame.scale),
            Hold::Free,
        )
    };
    let limits = part.model.size_limits(&toleranced.subject);
    requirement.modifier.zip(limits).map(of).transpose()
}

impl<'a> Placer<'a> {
    pub fn pattern(&self, requirement: &Requirement<'a>, allowance: f64) -> Outcome<Pattern<'a>> {
        let callout = requirement.callout;
        if callout.gauge == Gauge::SurfaceProfile {
            let mut profiles = Vec::new();
            for toleranced in &callout.features {
                let own = self.profiled(toleranced, requirement)?.into_iter();
                profiles.extend(own.map(|one| Profiled { allowance, ..one }));
            }
            return Ok(Pattern::Profiles(profiles));
        }

        let located = |toleranced: &'a Toleranced| {
            let subject = Gauged::new(self.features, &toleranced.subject, callout.span)?;
            let condition = condition(self.features.part, &subject, toleranced, requirement)?;
            let median = match toleranced.projection {
                Some(projection) => subject.projected(self.features.part, projection, condition)?,
                None => subject.median(condition, requirement.is_strict)?,
            };
            let is_modelled = toleranced.is_modelled && callout.gauge == Gauge::Position;
            let truth = match is_modelled {
                true => self.modelled_position(&subject)?,
                false => self.stated_position(toleranced, callout.gauge),
            };
            Ok(Located {
                subject,
                truth,
                own: median.shape,
                points: median.points.into(),
                condition,
                by_surface: requirement.is_strict && toleranced.projection.is_none(),
                allowance,
                is_modelled,
            })
        };
        let all: Outcome<_> = callout.features.iter().map(located).collect();
        all.map(Pattern::Positions)
    }

    /// What follows `at`, in the part's unit.
    fn stated(&self, toleranced: &Toleranced) -> Option<Shape> {
        let scaling = Similarity {
            centre: Vec3::zeros(),
            scale: self.features.part.frame.scale,
        };
        toleranced.nominal.map(|nominal| nominal.inward(&scaling))
    }

    fn stated_position(&self, toleranced: &Toleranced, gauge: Gauge) -> TruePosition {
        match (gauge, self.stated(toleranced)) {
            (_, Some(form)) if form.kind == Primitive::Point => TruePosition::Place(form.origin),
            (_, Some(form)) => TruePosition::Form(form),
            (Gauge::Symmetry, _) if self.starts_with_a_plane => {
                TruePosition::Form(Shape::plane(Vec3::zeros(), Vec3::z()))
            }
            (Gauge::Symmetry, _) => TruePosition::AboutTheAxis,
            _ => TruePosition::Form(Shape::line(Vec3::zeros(), Vec3::z())),
        }
    }

    fn modelled_position(&self, subject: &Gauged) -> Outcome<TruePosition> {
        let middle = true_middle(self.features.part, subject)?.placed(&self.from_the_model);
        Ok(TruePosition::Form(match middle.kind {
            Primitive::Plane => middle,
            Primitive::Sphere | Primitive::Point => Shape::point(middle.origin),
            _ => Shape::line(middle.origin, middle.axis),
        }))
    }

    fn profiled(
        &self,
        toleranced: &Toleranced,
        requirement: &Requirement,
    ) -> Outcome<Vec<Profiled>> {
        let part = self.features.part;
        let id = toleranced.subject.objects()[0];
        let band = requirement.band.filter(|_| requirement.is_signed);
        let middle = band.map(|[low, high]| low.midpoint(high));
        if let Geometry::Region(region) = &part.features[id].geometry {
            return Ok(self.faces_of(id, region, middle));
        }

        let feature = self.features.get(id, requirement.callout.span)?;
        let form = match self.stated(toleranced) {
            Some(stated) => stated,
            None => true_shape(part, &feature)?.placed(&self.from_the_model),
        };
        let side = |middle: f64| -> Outcome<_> {
            Ok((
                feature.material().ok_or_else(|| feature.side_unknown())?,
                middle,
            ))
        };
        Ok(vec![Profiled {
            signed: middle.map(side).transpose()?,
            ..Profiled::of(&feature, form, toleranced.is_modelled)
        }])
    }

    /// `middle` is that of a signed band.
    fn faces_of(&self, id: ObjectId, region: &Region, middle: Option<f64>) -> Vec<Profiled> {
        let piece = |(faces, points, anchor): (Region, _, _)| {
            let (form, sense) = match faces.shape() {
                Some((shape, sense)) => (Form::Simple(shape), sense),
                None => {
                    let (pose, offset) = (Pose::identity(), 0.0);
                    (
                        Form::Faces {
                            region: faces,
                            pose,
                            offset,
                        },
                        1.0,
                    )
                }
            };
            let material = if sense > 0.0 {
                Material::Inside
            } else {
                Material::Outside
            };
            Profiled {
                signed: middle.map(|middle| (material, middle)),
                ..Profiled::new(points, anchor, form.placed(&self.from_the_model))
            }
        };
        pieces(self.features.part, id, region)
            .into_iter()
            .map(piece)
            .collect()
    }
}

impl Pattern<'_> {
    pub fn zones(&self) -> Vec<&dyn Zoned> {
        match self {
            Pattern::Positions(all) => all.iter().map(|one| one as &dyn Zoned).collect(),
            Pattern::Profiles(all) => all.iter().map(|one| one as &dyn Zoned).collect(),
        }
    }

    pub fn reading(&self, pose: &Pose, requirement: &Requirement) -> Reading {
        match self {
            Pattern::Positions(all) => {
                let zones: Vec<InZone> = all.iter().map(|one| one.in_zone(pose)).collect();
                let excess = |zone: &InZone| zone.value - zone.bonus;
                let most = zones.iter().map(excess).fold(f64::NEG_INFINITY, f64::max);
                let worst = zones
                    .iter()
                    .find(|zone| excess(zone) >= most - TIE)
                    .unwrap_or(&zones[0]);
                Reading {
                    value: worst.value,
                    bonus: worst.bonus,
                    zones,
                    ..Reading::default()
                }
            }
            Pattern::Profiles(all) => {
                let joined =
                    |all: [f64; 2], one: [f64; 2]| [all[0].min(one[0]), all[1].max(one[1])];
                let range = all
                    .iter()
                    .map(|one| one.range(pose))
                    .reduce(joined)
                    .unwrap_or_default();
                if requirement.is_signed {
                    Reading {
                        range: Some(range),
                        ..Reading::of(requirement.worst_of(range))
                    }
                } else {
                    Reading::of(2.0 * range[1].max(-range[0]))
                }
            }
        }
    }
}
