//! A datum plane from targets on several of a model's faces: stepped ones, or opposed ones that centre the
//! part between them. The faces may be drafted.
//!
//! The model's faces give the plane's true place. Each point then says how far the part has moved it.

use nalgebra::Rotation3;

use super::features::Outcome;
use super::hold::Hold;
use super::pieces::pieces;
use crate::base::diagnostic::{Code, Diagnostic, Span};
use crate::base::numeric::least_squares;
use crate::fit::{PrincipalAxes, principal};
use crate::geometry::{Pose, Primitive, Shape, Vec3, into_pose, line_angle};
use crate::language::ir::ObjectId;
use crate::metrology::nominal::Region;
use crate::metrology::part::{Geometry, Part};

/// The faces lean by at most this from the datum, in radians.
const MAX_DRAFT: f64 = 10f64.to_radians();
/// Each face counts with as many points as the others, and at most with this many.
const MAX_POINTS: usize = 2000;
/// Targets that spread by less than this share of their extent across a turn do not stop it.
const MIN_ARM: f64 = 0.05;

pub struct TargetPlane<'a> {
    name: &'a str,
    span: Span,
    /// As the model has it: midway between its faces.
    pub nominal: Shape,
    /// Places on that plane, each moved as far as one point shows.
    witnesses: Vec<Vec3>,
}

impl<'a> TargetPlane<'a> {
    /// None if the object is no region.
    pub fn of(part: &'a Part, id: ObjectId, span: Span) -> Option<Outcome<Self>> {
        let Geometry::Region(region) = &part.features[id].geometry else {
            return None;
        };
        let name = &part.model.objects[id].name;
        let refusal = || {
            let message = format!("`{name}` gives no datum: its faces are not flat and parallel");
            Diagnostic::new(Code::Frame, span, message)
                .help("a region is a datum if its faces look one way or the opposite, within 10°")
        };

        let pieces = pieces(part, id, region);
        let outward_plane = |(faces, _, middle): &(Region, _, Vec3)| {
            let (shape, sense) = faces
                .shape()
                .filter(|(shape, _)| shape.kind == Primitive::Plane)?;
            Some(Shape::plane(shape.foot(middle), shape.axis * sense))
        };
        let faces: Option<Vec<Shape>> = pieces.iter().map(outward_plane).collect();
        let Some((faces, nominal)) = faces.and_then(|faces| Some((faces.clone(), midway(&faces)?)))
        else {
            return Some(Err(refusal()));
        };

        let counts = pieces.iter().map(|(_, points, _)| points.len());
        let count = counts.fold(MAX_POINTS, usize::min);
        let mut witnesses = Vec::new();
        for (face, (_, points, _)) in faces.iter().zip(&pieces) {
            let witness = |point: Vec3| {
                nominal.foot(&point)
                    + nominal.axis * (face.distance(&point) / face.axis.dot(&nominal.axis))
            };
            witnesses.extend(points.sample(count).into_iter().map(witness));
        }
        Some(Ok(Self {
            name,
            span,
            nominal,
            witnesses,
        }))
    }

    /// By least squares, with the turns that earlier datums leave.
    pub fn held(&self, hold: Hold) -> Outcome<Shape> {
        let spread = PrincipalAxes::of_slice(&self.witnesses);
        let start = hold
            .applied_to(&Shape {
                origin: spread.centroid,
                ..self.nominal
            })
            .pose();
        let places: Vec<Vec3> = self
            .witnesses
            .iter()
            .map(|at| into_pose(&start, at))
            .collect();

        let turns = hold.turns();
        let arm =
            |place: &Vec3, turn: usize| turns.get(turn).map_or(0.0, |turn| turn.cross(place).z);
        let least_arm = match turns.len() {
            0 => f64::INFINITY,
            1 => (places
                .iter()
                .map(|place| arm(place, 0).powi(2))
                .sum::<f64>()
                / places.len() as f64)
                .sqrt(),
            _ => spread.widths[1],
        };
        let rows = places
            .iter()
            .map(|place| ([arm(place, 0), arm(place, 1)], place.z));
        let Some(angles) = least_squares(rows)
            .or(turns.is_empty().then(Default::default))
            .filter(|_| least_arm > MIN_ARM * spread.widths[0])
        else {
            let message = format!(
                "the targets of `{}` lie too near a line to stop the part from turning",
                self.name
            );
            return Err(Diagnostic::new(Code::Frame, self.span, message));
        };

        let turn: Vec3 = turns
            .iter()
            .zip(angles.iter())
            .map(|(turn, angle)| turn * *angle)
            .sum();
        let pose = start * Pose::from_parts(Default::default(), Rotation3::new(turn));
        Ok(Shape::plane(Vec3::zeros(), Vec3::z()).placed(&pose))
    }
}

/// The mean of some planes, whose normals point out of the material. None unless they are about parallel.
fn midway(faces: &[Shape]) -> Option<Shape> {
    let first = faces.first()?;
    let moments = faces.iter().map(|face| face.axis * face.axis.transpose());
    let main = principal(moments.sum()).0[0];
    let inward = -main * main.dot(&first.axis).signum();

    let middle = faces.iter().map(|face| face.origin).sum::<Vec3>() / faces.len() as f64;
    let way_to = |face: &Shape| -face.distance(&middle) / face.axis.dot(&inward);
    let way = faces.iter().map(way_to).sum::<f64>() / faces.len() as f64;
    let are_parallel = faces
        .iter()
        .all(|face| line_angle(&face.axis, &inward) <= MAX_DRAFT);
    are_parallel.then(|| Shape::plane(middle + inward * way, inward))
}
