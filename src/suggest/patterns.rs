//! Bolt circles: holes of one size at even steps round an axis, which is a face's or else a new line.

use std::f64::consts::TAU;

use super::places::{from_axis, is_parallel};
use super::{Face, Group, Suggestion, new_line, relation};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::ir::{Locus, Model, ObjectId, Relation};

const FEWEST_HOLES: usize = 3;

/// In length tolerances: the least radius of a circle, and how far a hole may be from its place on it.
const LEAST_RADIUS: f64 = 10.0;
const MOST_OFFSET: f64 = 1.5;

/// A hole's place about an axis.
struct Polar {
    angle: f64,
    radius: f64,
    id: ObjectId,
}

/// `leaders` has one face for each shared axis, and `length` is the tolerance.
pub(super) fn bolt_circles(
    faces: &[Face],
    leaders: &[ObjectId],
    model: &mut Model,
    length: f64,
) -> Vec<Suggestion> {
    let leads_an_axis = |face: &&Face| {
        leaders.contains(&face.id) && model.objects[face.id].kind.locus() == Some(Locus::Axis)
    };
    let axes: Vec<&Face> = faces.iter().filter(leads_an_axis).collect();
    let mut holes = axes.clone();
    holes.retain(|face| face.shape.kind == Primitive::Cylinder);

    let mut found = Vec::new();
    while let Some(first) = holes.first().copied() {
        let is_alike = |hole: &mut &Face| {
            is_parallel(hole.shape, first.shape)
                && (hole.shape.radius() - first.shape.radius()).abs() <= length
        };
        let mut alike: Vec<&Face> = holes.extract_if(.., is_alike).collect();

        for centre in axes
            .iter()
            .filter(|axis| is_parallel(axis.shape, first.shape))
        {
            for ring in take_rings(centre, &mut alike, length) {
                found.push(pattern(model, centre.id, &ring));
            }
        }

        // Those that are left may go round an axis that no face has.
        let origin =
            alike.iter().map(|hole| hole.shape.origin).sum::<Vec3>() / alike.len().max(1) as f64;
        if let Some(ring) = evenly_round(
            &Shape {
                origin,
                ..*first.shape
            },
            &alike,
            length,
        ) {
            let axis = new_line(model, "bolt_axis");
            found.push(relation(
                model,
                Group::Patterns,
                Relation::Parallel,
                &[ring[0], axis],
            ));
            found.push(pattern(model, axis, &ring));
        }
    }
    found
}

fn pattern(model: &Model, axis: ObjectId, ring: &[ObjectId]) -> Suggestion {
    relation(
        model,
        Group::Patterns,
        Relation::CircularPattern,
        &[&[axis], ring].concat(),
    )
}

/// Takes out of `holes` those that make bolt circles about `centre`.
fn take_rings(centre: &Face, holes: &mut Vec<&Face>, length: f64) -> Vec<Vec<ObjectId>> {
    // In a grid of holes, every hole has four others evenly round it.
    if holes.iter().any(|hole| hole.id == centre.id) {
        return Vec::new();
    }

    let radius = |hole: &Face| from_axis(centre.shape, &hole.shape.origin);
    holes.sort_by(|a, b| radius(a).total_cmp(&radius(b)));
    let circles = holes.chunk_by(|a, b| radius(b) - radius(a) <= length);
    let rings: Vec<Vec<ObjectId>> = circles
        .filter_map(|circle| evenly_round(centre.shape, circle, length))
        .collect();

    holes.retain(|hole| !rings.iter().any(|ring| ring.contains(&hole.id)));
    rings
}

/// The holes in their order round the axis, if they are at even steps on one circle.
fn evenly_round(axis: &Shape, holes: &[&Face], length: f64) -> Option<Vec<ObjectId>> {
    let polar = |hole: &&Face| {
        let local = axis.local(&hole.shape.origin);
        Polar {
            angle: local.y.atan2(local.x),
            radius: local.xy().norm(),
            id: hole.id,
        }
    };
    let mut ring: Vec<Polar> = holes.iter().map(polar).collect();
    ring.sort_by(|a, b| a.angle.total_cmp(&b.angle));

    let first = ring
        .first()
        .filter(|first| ring.len() >= FEWEST_HOLES && first.radius > LEAST_RADIUS * length)?;
    let is_in_place = |(at, hole): (usize, &Polar)| {
        let ahead = hole.angle - first.angle - TAU * at as f64 / ring.len() as f64;
        (ahead * first.radius).hypot(hole.radius - first.radius) <= MOST_OFFSET * length
    };
    ring.iter()
        .enumerate()
        .all(is_in_place)
        .then(|| ring.iter().map(|hole| hole.id).collect())
}
