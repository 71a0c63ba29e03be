//! What a model says of the objects that lie on it: their true shapes, and where its own faces put a datum frame.

use nalgebra::Rotation3;

use super::axes::{Axes, AxisDatum, Spin};
use super::datums::Datums;
use super::features::{GaugedFeature, Outcome};
use super::hold::Hold;
use super::sides::Material;
use super::subjects::Gauged;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::numeric::largest;
use crate::fit::{Stopping, over_slice, refine};
use crate::geometry::{Pose, Primitive, Shape};
use crate::language::ir::Kind;
use crate::metrology::part::{Part, faces_under};

/// An object as the model has it, near its points and with its own sense.
pub fn true_shape(part: &Part, feature: &GaugedFeature) -> Outcome<Shape> {
    /// Triangles, or a spline, stand for a simple shape if they are within this share of the model's size of it.
    const MAX_MISFIT: f64 = 3e-3;
    const POINTS: usize = 600;

    let solved = feature.solved;
    let refusal = || {
        let message = format!(
            "the model's faces under `{}` are not one {}",
            feature.name,
            Kind::of(solved.kind).word()
        );
        Diagnostic::new(Code::Model, feature.span, message)
            .help("check its labels and its kind, or give its true form with `at`")
    };
    let (region, _) = faces_under(part, feature.id).ok_or_else(refusal)?;

    // A circle is a section of a hole or a pin.
    let kind = if solved.kind == Primitive::Circle {
        Primitive::Cylinder
    } else {
        solved.kind
    };
    let middle = feature.observed.spread.centroid;
    let shape = match region.shape() {
        Some((exact, _)) if exact.kind == kind => exact,
        _ => {
            let points = region.points(POINTS);
            let sums = |shape: &Shape| over_slice(shape, &points, 0.0);
            let fitted = refine(
                &Shape { kind, ..solved },
                kind.slots(),
                &middle,
                Stopping::FINE,
                &sums,
            )
            .shape;
            let misfit = largest(points.iter().map(|point| fitted.distance(point)));
            if points.len() < kind.fewest_points() || misfit > MAX_MISFIT * region.model_size() {
                return Err(refusal());
            }
            fitted
        }
    };
    Ok(Shape {
        kind: solved.kind,
        ..shape.anchored_near(&middle).facing(&solved.axis)
    })
}

/// The same of an object, or the median plane of a width.
pub fn true_middle(part: &Part, subject: &Gauged) -> Outcome<Shape> {
    match subject {
        Gauged::Object(feature) => true_shape(part, feature),
        Gauged::Width(width) => {
            let (first, second) = (
                true_shape(part, &width.walls[0])?,
                true_shape(part, &width.walls[1])?,
            );
            let across = second.foot(&first.origin) - first.origin;
            Ok(Shape::plane(first.origin + across / 2.0, across))
        }
    }
}

/// The shapes of a frame's datums in the model.
struct TrueDatums(Vec<Shape>);

impl AxisDatum for TrueDatums {
    const MAX_SKEW: f64 = Datums::MAX_SKEW;

    fn rough(&self, datum: usize) -> Outcome<Shape> {
        Ok(self.0[datum])
    }

    fn held(&self, datum: usize, hold: Hold) -> Outcome<Shape> {
        Ok(hold.applied_to(&self.0[datum]))
    }
}

/// From the axes that the model's own faces give to the part's frame.
///
/// The points lie on the model, so these axes are close to the `actual` ones. What the datums leave open,
/// and the senses that they leave open, are taken from those.
pub fn true_axes(datums: &Datums, actual: &Axes) -> Outcome<Pose> {
    let part = datums.features.part;
    let shape = |datum: usize| {
        if let Some(targets) = datums.targets(datum) {
            return Ok(targets?.nominal);
        }
        let subject = datums.gauged(datum)?;
        let shape = true_middle(part, &subject)?;
        Ok(match (&subject, subject.first().material()) {
            (Gauged::Object(_), Some(Material::Toward(inward))) => shape.facing(&inward),
            _ => shape,
        })
    };
    let shapes: Outcome<Vec<Shape>> = (0..datums.frame.datums.len()).map(shape).collect();
    let own = Axes::build(datums.frame, &part.model, &TrueDatums(shapes?))?;

    let like_the_actual = |axis: usize| {
        own.direction(axis) * own.direction(axis).dot(&actual.direction(axis)).signum()
    };
    let z = like_the_actual(2);
    let x = match actual.spin {
        Spin::Open => (actual.direction(0) - z * z.dot(&actual.direction(0))).normalize(),
        _ => like_the_actual(0),
    };
    let directions = [x, z.cross(&x), z];

    let mut origin = own.pose.translation.vector;
    for axis in (0..3).filter(|&axis| !actual.placed[axis]) {
        origin +=
            directions[axis] * directions[axis].dot(&(actual.pose.translation.vector - origin));
    }
    Ok(Pose::from_parts(
        origin.into(),
        Rotation3::from_basis_unchecked(&directions),
    ))
}
