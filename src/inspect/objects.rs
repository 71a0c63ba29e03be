//! Each object's geometry and residuals, in the spec's units.

use rayon::prelude::*;

use crate::diagnostic::Sources;
use crate::geometry::spline::Spline;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::part::{Feature, Geometry, Part};
use crate::report::{ControlPoints, Object, PerDirection, Place};

/// In the part's frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Residuals {
    pub squares: f64,
    pub rms: f64,
    pub worst: f64,
}

/// By object.
pub fn residuals(part: &Part) -> Vec<Option<Residuals>> {
    let of = |feature: &Feature| {
        let evidence = feature.evidence.as_ref()?;
        let shares = evidence
            .points
            .map_shares(|share| match feature.geometry.shape() {
                Some(shape) if shape.kind != Primitive::Circle => {
                    crate::fit::extremes(shape, share, evidence.standoff.from(shape))
                }
                _ => share
                    .iter()
                    .map(|point| feature.deviation(&point).abs())
                    .fold((0.0, 0.0), |(squares, worst), next| {
                        (squares + next * next, next.max(worst))
                    }),
            });
        let (squares, worst) = shares
            .into_iter()
            .fold((0.0, 0.0), |total: (f64, f64), share| {
                (total.0 + share.0, total.1.max(share.1))
            });
        Some(Residuals {
            squares,
            rms: (squares / evidence.points.len() as f64).sqrt(),
            worst,
        })
    };
    part.features.par_iter().map(of).collect()
}

pub fn describe_objects(
    part: &Part,
    residuals: &[Option<Residuals>],
    sources: &Sources,
) -> Vec<Object> {
    let declared = part.model.objects.iter().zip(&part.features).zip(residuals);
    let shown = declared
        .filter(|((object, _), _)| !object.implicit && object.kind != crate::ir::Kind::Variable);
    let describe =
        |((object, feature), residuals): ((&crate::ir::Object, &Feature), &Option<Residuals>)| {
            Object {
                name: object.name.clone(),
                kind: feature.kind.word().to_owned(),
                place: Place::of(object.span, sources),
                points: feature
                    .evidence
                    .as_ref()
                    .map_or(0, |evidence| evidence.points.len()),
                outliers: feature
                    .evidence
                    .as_ref()
                    .map_or(0, |evidence| evidence.strays.len()),
                rms: residuals.map(|residuals| residuals.rms * part.frame.scale),
                max_deviation: residuals.map(|residuals| residuals.worst * part.frame.scale),
                profile: object
                    .profile
                    .map(|profile| part.model.profiles[profile].name.clone()),
                ..geometry(&feature.geometry, part)
            }
        };
    shown.map(describe).collect()
}

/// Adding zero clears the sign of a negative zero.
fn plain(vector: Vec3) -> Option<[f64; 3]> {
    Some(vector.add_scalar(0.0).into())
}

fn geometry(geometry: &Geometry, part: &Part) -> Object {
    let (frame, blank) = (&part.frame, Object::default());
    match geometry {
        Geometry::Analytic(shape) => analytic(shape, part),
        Geometry::Piece(shape, ends) => {
            let [start, end] = ends.map(|end| plain(frame.outward(&end)));
            Object {
                start,
                end,
                ..if shape.kind == Primitive::Circle {
                    analytic(shape, part)
                } else {
                    blank
                }
            }
        }
        Geometry::Quadric(fitted) => Object {
            form: Some(fitted.form.to_owned()),
            coefficients: Some(fitted.quadric.coefficients_outside(frame).into()),
            ..blank
        },
        Geometry::Spline(locator) => {
            spline(&locator.spline.mapped(|control| frame.outward(control)))
        }
    }
}

fn analytic(shape: &Shape, part: &Part) -> Object {
    let (outer, blank) = (shape.outward(&part.frame), Object::default());
    let (at, axis, [first, second]) =
        (plain(outer.origin), plain(outer.axis), outer.size.map(Some));
    match shape.kind {
        Primitive::Scalar | Primitive::Point => Object {
            position: at,
            ..blank
        },
        Primitive::Line => Object {
            origin: at,
            direction: axis,
            ..blank
        },
        Primitive::Plane => Object {
            origin: at,
            normal: axis,
            ..blank
        },
        Primitive::Circle => Object {
            center: at,
            normal: axis,
            radius: first,
            ..blank
        },
        Primitive::Sphere => Object {
            center: at,
            radius: first,
            ..blank
        },
        Primitive::Cylinder => Object {
            origin: at,
            direction: axis,
            radius: first,
            ..blank
        },
        Primitive::Cone => Object {
            apex: plain(part.frame.outward(&shape.apex())),
            direction: axis,
            half_angle: second.map(f64::to_degrees),
            ..blank
        },
        Primitive::Torus => Object {
            center: at,
            direction: axis,
            major_radius: first,
            minor_radius: second,
            ..blank
        },
    }
}

fn spline(spline: &Spline) -> Object {
    let net: Vec<Vec<[f64; 3]>> = spline
        .net()
        .into_iter()
        .map(|row| row.into_iter().map(Into::into).collect())
        .collect();
    let [u, v] = spline.bases.clone();
    let (degree, knots, controls) = if spline.is_curve() {
        (
            PerDirection::Curve(u.degree),
            PerDirection::Curve(u.knots),
            ControlPoints::Curve(net.concat()),
        )
    } else {
        (
            PerDirection::Surface([u.degree, v.degree]),
            PerDirection::Surface([u.knots, v.knots]),
            ControlPoints::Surface(net),
        )
    };
    Object {
        degree: Some(degree),
        knots: Some(knots),
        control_points: Some(controls),
        ..Object::default()
    }
}
