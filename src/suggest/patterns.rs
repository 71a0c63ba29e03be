//! Bolt circles.

use std::f64::consts::TAU;

use super::places::{from_axis, is_parallel};
use super::{Face, Group, Suggestion, new_line, relation};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::ir::{Locus, Model, ObjectId, Relation};

pub(super) fn bolt_circles(
    faces: &[Face],
    leaders: &[ObjectId],
    model: &mut Model,
    length: f64,
) -> Vec<Suggestion> {
    let axes: Vec<&Face> = faces
        .iter()
        .filter(|face| {
            leaders.contains(&face.id) && model.objects[face.id].kind.locus() == Some(Locus::Axis)
        })
        .collect();

    let mut holes: Vec<&Face> = axes
        .iter()
        .copied()
        .filter(|face| face.shape.kind == Primitive::Cylinder)
        .collect();
    let mut found = Vec::new();

    while let Some(first) = holes.first().copied() {
        let mut alike: Vec<&Face> = holes
            .extract_if(.., |hole| {
                is_parallel(hole.shape, first.shape)
                    && (hole.shape.radius() - first.shape.radius()).abs() <= length
            })
            .collect();

        for centre in axes
            .iter()
            .filter(|axis| is_parallel(axis.shape, first.shape))
        {
            let radius = |hole: &Face| from_axis(centre.shape, &hole.shape.origin);
            alike.sort_by(|a, b| radius(a).total_cmp(&radius(b)));
            let rings: Vec<Vec<ObjectId>> = alike
                .chunk_by(|a, b| radius(b) - radius(a) <= length)
                .filter_map(|ring| evenly_round(centre.shape, ring, length))
                .collect();

            // In a grid of holes, every hole has four others evenly round it.
            for ring in rings
                .iter()
                .filter(|_| alike.iter().all(|hole| hole.id != centre.id))
                .collect::<Vec<_>>()
            {
                found.push(relation(
                    model,
                    Group::Patterns,
                    Relation::CircularPattern,
                    &[&[centre.id], &ring[..]].concat(),
                ));
                alike.retain(|hole| !ring.contains(&hole.id));
            }
        }

        let middle =
            alike.iter().map(|hole| hole.shape.origin).sum::<Vec3>() / alike.len().max(1) as f64;
        if let Some(ring) = evenly_round(
            &Shape {
                origin: middle,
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
            found.push(relation(
                model,
                Group::Patterns,
                Relation::CircularPattern,
                &[&[axis], &ring[..]].concat(),
            ));
        }
    }
    found
}

/// The holes in their order round the axis, if there are three or more at even steps on one circle.
fn evenly_round(axis: &Shape, holes: &[&Face], length: f64) -> Option<Vec<ObjectId>> {
    let mut polar: Vec<(f64, f64, ObjectId)> = holes
        .iter()
        .map(|hole| (axis.local(&hole.shape.origin), hole.id))
        .map(|(at, id)| (at.y.atan2(at.x), at.xy().norm(), id))
        .collect();
    polar.sort_by(|a, b| a.0.total_cmp(&b.0));

    let &(start, radius, _) = polar
        .first()
        .filter(|first| holes.len() >= 3 && first.1 > 10.0 * length)?;
    let in_place = |(at, hole): (usize, &(f64, f64, ObjectId))| {
        ((hole.0 - start - TAU * at as f64 / holes.len() as f64) * radius).hypot(hole.1 - radius)
            <= 1.5 * length
    };

    polar
        .iter()
        .enumerate()
        .all(in_place)
        .then(|| polar.iter().map(|hole| hole.2).collect())
}
