//! Where a blend goes when its faces move. A fillet's ball stays as far from each of them as it was, and
//! a chamfer as far from their sharp edge, so one that was tangent only to the noise stays just so.

use nalgebra::{SMatrix, SVector};

use super::{Blend, BlendKind};
use crate::base::numeric::largest;
use crate::geometry::intersect::crossing_point;
use crate::geometry::{Primitive, SLOTS, Shape, Slots, Vec3, slot};

/// The faces move in this many stages, so that the blend stays on its own side of them.
const STAGES: u32 = 16;
const STEPS: usize = 4;
/// The step of a finite difference.
const NUDGE: f64 = 1e-7;
/// What the faces leave free stays as it is, and a direction most of all.
const SHIFT_DAMPING: f64 = 1e-9;
const TILT_DAMPING: f64 = 1e-6;
/// A blend in a wedge of 12° goes this many times as far as its faces. One that goes further is between
/// faces that are nearly parallel.
const MAX_GAIN: f64 = 5.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Radius {
    Kept,
    Free,
}

/// A round between two parallel faces cannot keep its size when they move apart, so it grows with them.
/// What cannot follow stays where it is.
pub fn followed(blend: &Blend, before: &[Shape], after: &[Shape]) -> Shape {
    let first = before[blend.object];
    let moved_by = |was: &Shape, now: &Shape| {
        let now = now.facing(&was.axis);
        largest(
            blend
                .places
                .iter()
                .map(|place| now.distance(place) - was.distance(place)),
        )
    };
    let causes = blend.joins().into_iter().chain([blend.object]);
    let cause = largest(causes.map(|id| moved_by(&before[id], &after[id])));
    let is_near =
        |shape: &Shape| shape.is_proper() && moved_by(&first, shape) <= MAX_GAIN * cause + NUDGE;

    let radius = if is_a_full_round(blend, before) {
        Radius::Free
    } else {
        Radius::Kept
    };
    Some(staged(blend, before, after, radius))
        .filter(is_near)
        .unwrap_or(first)
}

/// Whether a fillet's ball touches two faces on opposite sides.
fn is_a_full_round(blend: &Blend, shapes: &[Shape]) -> bool {
    /// The cosine of the angle between the ways to the two faces.
    const OPPOSITE: f64 = -0.98;

    let BlendKind::Fillet(joins) = &blend.kind else {
        return false;
    };
    let face_each_other = |first: &Shape, second: &Shape, centre: &Vec3| {
        let [a, b] = [first, second].map(|face| (face.foot(centre) - centre).normalize());
        a.dot(&b) < OPPOSITE
    };
    joins.iter().any(|(&own, centres)| {
        joins
            .keys()
            .any(|&other| face_each_other(&shapes[own], &shapes[other], &centres[0]))
    })
}

fn staged(blend: &Blend, before: &[Shape], after: &[Shape], radius: Radius) -> Shape {
    let first = before[blend.object];
    let last = after[blend.object].facing(&first.axis);

    // Its own size is the last that it has: the radius of a ball, or the angle of a cone.
    let size = first.kind.sizes().last().copied();
    let kept = size.filter(|_| radius == Radius::Kept);
    let free = first
        .kind
        .slots()
        .without(kept.map_or(Slots::NONE, |size| Slots::only(size.slot())));

    let mut shape = first;
    let mut edge = match &blend.kind {
        BlendKind::Chamfer(_, edge) => edge.clone(),
        BlendKind::Fillet(_) => Vec::new(),
    };
    for stage in 1..=STAGES {
        let share = f64::from(stage) / f64::from(STAGES);
        let face = |id: usize| before[id].toward(&after[id], share);
        if let Some(size) = kept {
            shape.size[size.index()] =
                first.size_of(size) + share * (last.size_of(size) - first.size_of(size));
        }

        shape = match &blend.kind {
            BlendKind::Fillet(joins) => settled(shape, free, |shape| {
                let growth = size.map_or(0.0, |size| shape.size_of(size) - first.size_of(size));
                let misses = joins.iter().flat_map(|(&id, centres)| {
                    let now = face(id);
                    centres.iter().map(move |centre| {
                        let was = before[id].distance(centre);
                        now.distance(&on_the_spine(centre, &first, shape))
                            - was
                            - growth * was.signum()
                    })
                });
                misses.collect()
            }),
            BlendKind::Chamfer(faces, first_edge) => {
                for place in &mut edge {
                    *place = crossing_point(&faces.map(face), place).unwrap_or(*place);
                }
                settled(shape, free, |shape| {
                    let pairs = edge.iter().zip(first_edge);
                    pairs
                        .map(|(now, was)| shape.distance(now) - first.distance(was))
                        .collect()
                })
            }
        };
    }
    shape
}

/// Takes a centre of the ball from the fillet as it was to the same fillet as it is.
fn on_the_spine(centre: &Vec3, was: &Shape, now: &Shape) -> Vec3 {
    let scale = match was.kind {
        Primitive::Torus => now.major_radius() / was.major_radius(),
        _ => 1.0,
    };
    now.world(&(was.local(centre) * scale))
}

/// Gauss-Newton steps in the `free` slots.
fn settled(mut shape: Shape, free: Slots, misses: impl Fn(&Shape) -> Vec<f64>) -> Shape {
    for _ in 0..STEPS {
        let now = misses(&shape);
        let mut rows = vec![SVector::<f64, SLOTS>::zeros(); now.len()];
        for slot in free.iter() {
            let nudged = misses(&shape.stepped(&SVector::<f64, SLOTS>::ith(slot, NUDGE).into()));
            for ((row, nudged), now) in rows.iter_mut().zip(nudged).zip(&now) {
                row[slot] = (nudged - now) / NUDGE;
            }
        }

        let damping = |at: usize, _| {
            if [slot::TILT_U, slot::TILT_V].contains(&at) {
                TILT_DAMPING
            } else {
                SHIFT_DAMPING
            }
        };
        let mut matrix = SMatrix::from_diagonal(&SVector::<f64, SLOTS>::from_fn(damping));
        let mut pull = SVector::<f64, SLOTS>::zeros();
        for (row, miss) in rows.iter().zip(&now) {
            matrix += row * row.transpose();
            pull -= row * *miss;
        }
        if let Some(factor) = matrix.cholesky() {
            shape = shape.stepped(&factor.solve(&pull).into());
        }
    }
    shape
}
