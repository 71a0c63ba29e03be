//! Cylinders, cones and tori from a guess at their axis.

use nalgebra::Vector2;

use super::super::spread::Spread;
use super::round::{circle, circle_in_plane, least_squares};
use crate::geometry::{Primitive, Shape, Vec3};

const FLATTEST: f64 = std::f64::consts::FRAC_PI_2 - 1e-4;

/// The shape whose axis has this direction.
pub fn along_direction(
    kind: Primitive,
    direction: &Vec3,
    points: &[Vec3],
    middle: &Vec3,
) -> Option<Shape> {
    let frame = Shape::new(Primitive::Line, *middle, *direction, [0.0; 2]);
    if kind == Primitive::Cylinder {
        return circle_in_plane(&frame, points).map(|circle| Shape { kind, ..circle });
    }
    // About the right axis, the squared radius is nearly a quadratic in the height; for a cone it is one.
    let fit = least_squares(points.iter().map(|point| frame.local(point)).map(|p| {
        (
            [2.0 * p.x, 2.0 * p.y, 1.0, p.z, p.z * p.z],
            p.xy().norm_squared(),
        )
    }))?;
    about_axis(
        kind,
        &Shape {
            origin: frame.world(&fit.xy().push(0.0)),
            ..frame
        },
        points,
    )
}

/// The shape with the axis of `axis`, from a fit in the meridian plane.
pub fn about_axis(kind: Primitive, axis: &Shape, points: &[Vec3]) -> Option<Shape> {
    let meridian: Vec<Vector2<f64>> = points
        .iter()
        .map(|point| axis.local(point))
        .map(|p| Vector2::new(p.xy().norm(), p.z))
        .collect();
    let (centre, second) = if kind == Primitive::Torus {
        circle(meridian.iter().copied())?
    } else {
        let mean = meridian.iter().sum::<Vector2<f64>>() / points.len() as f64;
        let (mixed, excess) = meridian
            .iter()
            .map(|p| p - mean)
            .fold((0.0, 0.0), |sum, p| {
                (sum.0 + p.x * p.y, sum.1 + p.y * p.y - p.x * p.x)
            });
        (
            mean,
            if kind == Primitive::Cone {
                (0.5 * f64::atan2(2.0 * mixed, excess)).clamp(-FLATTEST, FLATTEST)
            } else {
                0.0
            },
        )
    };
    Some(Shape {
        kind,
        origin: axis.origin + axis.axis * centre.y,
        size: [centre.x.max(0.01 * second), second],
        ..*axis
    })
}

/// A cylinder that fits is a cone with no taper, a torus's girth, or its tube before it is bent.
pub fn from_cylinder(
    kind: Primitive,
    cylinder: &Shape,
    points: &[Vec3],
    spread: &Spread,
) -> Vec<Shape> {
    let mut shapes = Vec::from_iter(about_axis(kind, cylinder, points));
    if kind == Primitive::Torus {
        let (tube, cylinder) = (cylinder.size[0], cylinder.anchored_near(&spread.middle));
        // How the spine curves away from the axis shows in the distances, as a parabola along it.
        let rows = points
            .iter()
            .map(|point| (cylinder.local(point), cylinder.distance(point)))
            .map(|(p, distance)| {
                let (out, bend) = (p.xy() / p.xy().norm().max(1e-100), 0.5 * p.z * p.z);
                (
                    [
                        out.x * bend,
                        out.y * bend,
                        out.x * p.z,
                        out.y * p.z,
                        out.x,
                        out.y,
                        1.0,
                    ],
                    distance,
                )
            });
        let measured = least_squares(rows).map(|fit| fit.xy());
        let around = (0..6)
            .map(|at| f64::from(at) * std::f64::consts::FRAC_PI_3)
            .map(|turn| Vector2::new(turn.cos(), turn.sin()) / (tube + spread.extent()));
        for curvature in measured.into_iter().chain(around) {
            let (inward, radius) = (
                (cylinder.u * curvature.x + cylinder.v * curvature.y).normalize(),
                curvature.norm().recip(),
            );
            shapes.push(Shape::new(
                kind,
                cylinder.origin + inward * radius,
                cylinder.axis.cross(&inward),
                [radius, tube],
            ));
        }
    }
    shapes
}
