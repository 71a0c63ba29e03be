//! Where each object's points lie, and the frame in which the numerics work.

use crate::cloud::Points;
use crate::equations::Outline;
use crate::fit::Spread;
use crate::geometry::{Primitive, Shape, Similarity, Vec3};
use crate::numeric::median;
use crate::part::Evidence;

/// A plane's extent is taken along this many directions.
const DIRECTIONS: usize = 16;

/// Centred on the part, and scaled to a typical face: a whole assembly would make every face look tiny.
pub fn frame_of(selections: &[Option<Points>]) -> Similarity {
    let spreads: Vec<Spread> = selections
        .iter()
        .flatten()
        .map(|points| Spread::of_slice(&points.sample(32)))
        .collect();
    let middles = Spread::of_slice(
        &spreads
            .iter()
            .map(|spread| spread.middle)
            .collect::<Vec<_>>(),
    );
    Similarity::new(
        middles.middle,
        median(spreads.iter().map(Spread::extent)).max(middles.extent() / 100.0),
    )
}

/// Only a tolerance given as a length needs the spans.
pub fn outline_of(shape: Option<&Shape>, evidence: &Evidence, with_spans: bool) -> Outline {
    let spread = &evidence.spread;
    let directions: Vec<Vec3> = match shape.filter(|shape| with_spans && shape.kind.has_direction())
    {
        None => Vec::new(),
        Some(shape) if shape.kind == Primitive::Plane => {
            let turns =
                (0..DIRECTIONS).map(|at| at as f64 * std::f64::consts::PI / DIRECTIONS as f64);
            turns
                .map(|turn| {
                    spread.axes[0] * (turn.cos() / spread.widths[0].max(1e-100))
                        + spread.axes[1] * (turn.sin() / spread.widths[1].max(1e-100))
                })
                .collect()
        }
        // A ring has no length; it leans over its width.
        Some(shape) if matches!(shape.kind, Primitive::Circle | Primitive::Torus) => {
            vec![spread.axes[0]]
        }
        Some(shape) => vec![shape.axis],
    };
    let span = |direction: &Vec3| {
        let further = |[low, high]: [Vec3; 2], point: Vec3| {
            [
                if direction.dot(&(point - low)) < 0.0 {
                    point
                } else {
                    low
                },
                if direction.dot(&(point - high)) > 0.0 {
                    point
                } else {
                    high
                },
            ]
        };
        let ends = evidence.points.iter().fold([spread.middle; 2], further);
        if directions.len() == 1 {
            ends.map(|end| spread.middle + direction * direction.dot(&(end - spread.middle)))
        } else {
            ends
        }
    };
    Outline {
        middle: spread.middle,
        spans: directions.iter().map(span).collect(),
    }
}
