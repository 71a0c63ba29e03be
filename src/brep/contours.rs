//! Edges that lie on their surfaces: a line or a circle where one does, else a B-spline.

use std::f64::consts::TAU;

use nalgebra::Matrix3;

use crate::fit::{Draft, Spread, circle_in_plane, principal};
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Spline};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::numeric::largest;
use crate::part::Geometry;

/// Surfaces within about 6° of each other are taken as tangent: where they cross is then ill defined,
/// and it is the mesh's own border that says where the edge runs.
const TANGENT: f64 = 0.005;

#[derive(Clone)]
pub enum Curve {
    Line([Vec3; 2]),
    /// Counter-clockwise from the circle's `u`, through this angle.
    Arc(Shape, f64),
    Spline(Spline),
}

impl Curve {
    /// From 0 to 1.
    pub fn at(&self, share: f64) -> Vec3 {
        match self {
            Curve::Line([start, end]) => start.lerp(end, share),
            Curve::Arc(circle, sweep) => circle.world(
                &(Vec3::new((share * sweep).cos(), (share * sweep).sin(), 0.0) * circle.size[0]),
            ),
            Curve::Spline(spline) => spline.place(Parameters::new(share, 0.0)).at,
        }
    }

    pub fn points(&self, steps: usize) -> Vec<Vec3> {
        (0..=steps)
            .map(|step| self.at(step as f64 / steps as f64))
            .collect()
    }

    /// Counter-clockwise about the circle's axis; ends that coincide make a whole turn.
    pub fn arc(circle: &Shape, start: &Vec3, end: &Vec3) -> Curve {
        let u = (circle.foot(start) - circle.origin).normalize();
        let circle = Shape {
            u,
            v: circle.axis.cross(&u),
            ..*circle
        };
        Curve::Arc(
            circle,
            if start == end {
                TAU
            } else {
                circle
                    .local(end)
                    .y
                    .atan2(circle.local(end).x)
                    .rem_euclid(TAU)
            },
        )
    }
}

/// The place near `point` that is on all the surfaces, or as nearly as they allow.
pub fn onto_all(point: &Vec3, surfaces: &[&Geometry]) -> Vec3 {
    (0..6).fold(*point, |at, _| {
        let feet: Vec<(Vec3, Vec3)> = surfaces
            .iter()
            .map(|surface| surface.nearest(&at))
            .collect();
        let pull: Vec3 = feet
            .iter()
            .map(|(foot, normal)| normal * normal.dot(&(foot - at)))
            .sum();
        let (ways, firmness) = principal(
            feet.iter()
                .map(|(_, normal)| normal * normal.transpose())
                .sum::<Matrix3<f64>>(),
        );
        at + ways
            .iter()
            .zip(firmness)
            .filter(|(_, firmness)| *firmness > TANGENT)
            .map(|(way, firmness)| way * (way.dot(&pull) / firmness))
            .sum::<Vec3>()
    })
}

/// The simplest curve along `rough` that lies on the surfaces, and the furthest that it is from them.
/// It keeps the first and last point.
pub fn contour(rough: &[Vec3], surfaces: &[&Geometry], tolerance: f64) -> (Curve, f64) {
    let (start, end) = (rough[0], rough[rough.len() - 1]);
    let mut points: Vec<Vec3> = rough
        .iter()
        .map(|point| onto_all(point, surfaces))
        .collect();
    while points.len() < 60 {
        points = points
            .windows(2)
            .flat_map(|pair| [pair[0], onto_all(&pair[0].lerp(&pair[1], 0.5), surfaces)])
            .chain([end])
            .collect();
    }
    let gap_of = |points: &[Vec3]| {
        largest(
            points
                .iter()
                .flat_map(|point| surfaces.iter().map(|surface| surface.distance(point))),
        )
    };
    let (enough, spread) = (
        tolerance.max(1.5 * gap_of(&points)),
        Spread::of_slice(&points),
    );
    let judged = |curve: Curve| (gap_of(&curve.points(96)), curve);
    let follows = |shape: &Shape| {
        largest(points.iter().map(|point| shape.distance(point)))
            < 0.02 * spread.extent() + 10.0 * enough
    };
    let line = (start != end
        && follows(&Shape::new(Primitive::Line, start, end - start, [0.0; 2])))
    .then_some(Curve::Line([start, end]));
    let winding: Vec3 = points
        .windows(2)
        .map(|pair| (pair[0] - spread.middle).cross(&(pair[1] - spread.middle)))
        .sum();
    let circle = circle_in_plane(&spread.flat(Primitive::Plane).facing(&winding), &points)
        .filter(|circle| circle.size[0] < 20.0 * spread.extent() && follows(circle));
    let arc = circle
        .filter(|circle| {
            circle.distance(&start).max(circle.distance(&end)) < 4.0 * enough || start == end
        })
        .map(|circle| Curve::arc(&circle, &start, &end));
    let mut lengths = vec![0.0];
    points
        .windows(2)
        .for_each(|pair| lengths.push(lengths[lengths.len() - 1] + (pair[1] - pair[0]).norm()));
    let parameters: Vec<Parameters> = lengths
        .iter()
        .map(|length| Parameters::new(length / lengths[lengths.len() - 1], 0.0))
        .collect();
    let spline = |count: usize| {
        let mut spline = Draft::through(
            [Basis::uniform(3, count, false), Basis::constant()],
            &points,
            &parameters,
        )?
        .spline;
        (spline.controls[0], spline.controls[count - 1]) = (start, end);
        Some(Curve::Spline(spline))
    };
    let splines = [4, 7, 12, 20, 32, 48, 80, 130]
        .into_iter()
        .take_while(|&count| count + 10 < points.len())
        .filter_map(spline);
    let mut best = (f64::INFINITY, Curve::Line([start, end]));
    for tried in line.into_iter().chain(arc).chain(splines).map(judged) {
        best = if tried.0 < 0.8 * best.0 || tried.0 <= enough {
            tried
        } else {
            best
        };
        if best.0 <= enough {
            break;
        }
    }
    (best.1, best.0)
}
