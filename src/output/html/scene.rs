//! What the report's view draws: thinned points with their deviations, and wires for the geometry.

use base64::Engine;
use serde_json::{Value, json};

use crate::geometry::Vec3;
use crate::part::Part;

/// At 16 bytes each before encoding, these make about 3 MB.
const MOST_POINTS: usize = 150_000;
pub const BINS: usize = 21;

pub struct Drawn {
    pub id: usize,
    /// Points in the part's frame with their deviations; the worst are always among them.
    pub points: Vec<(Vec3, f64)>,
    /// Of all its points, across the colour scale.
    pub histogram: [usize; BINS],
}

pub fn draw(part: &Part, range: f64) -> Vec<Drawn> {
    let total: usize = part
        .fitted()
        .map(|(_, _, evidence)| evidence.points.len())
        .sum();
    let shown = (0..part.features.len()).filter(|&id| {
        !part.model.objects[id].implicit && part.features[id].kind != crate::ir::Kind::Variable
    });
    let draw = |id: usize| {
        let mut drawn = Drawn {
            id,
            points: Vec::new(),
            histogram: [0; BINS],
        };
        let Some(points) = part.features[id]
            .evidence
            .as_ref()
            .map(|evidence| &evidence.points)
        else {
            return drawn;
        };
        let (deviations, share) = (
            points.map(|point| part.signed_deviation(id, point)),
            (MOST_POINTS * points.len()).div_ceil(total),
        );
        deviations.iter().for_each(|deviation| {
            drawn.histogram
                [(((deviation / range + 1.0) / 2.0 * BINS as f64) as usize).min(BINS - 1)] += 1
        });
        let worst = crate::numeric::quantile(
            deviations.iter().map(|deviation| deviation.abs()),
            1.0 - 0.05 * share as f64 / points.len() as f64,
        );
        let kept = |&(at, (_, deviation)): &(usize, (Vec3, f64))| {
            (at as f64 * 0.618_033_988_749_895).fract() * (points.len() as f64) < share as f64
                || deviation.abs() > worst
        };
        drawn.points = points
            .iter()
            .zip(deviations)
            .enumerate()
            .filter(kept)
            .map(|(_, point)| point)
            .collect();
        drawn
    };
    shown.map(draw).collect()
}

/// Deviations are given as shares of `range`.
pub fn as_json(part: &Part, drawn: &[Drawn], range: f64) -> Value {
    let packed = |values: &mut dyn Iterator<Item = f64>| {
        base64::engine::general_purpose::STANDARD.encode(
            values
                .flat_map(|value| (value as f32).to_le_bytes())
                .collect::<Vec<u8>>(),
        )
    };
    let object = |one: &Drawn| {
        let mut wires = crate::brep::wires(part, one.id);
        let point = part.features[one.id]
            .geometry
            .shape()
            .filter(|shape| shape.kind == crate::geometry::Primitive::Point);
        wires.extend(point.iter().flat_map(|point| {
            [0, 1, 2].map(|axis| {
                vec![
                    point.origin - Vec3::ith(axis, 0.03),
                    point.origin + Vec3::ith(axis, 0.03),
                ]
            })
        }));
        json!({
            "points": packed(&mut one.points.iter().flat_map(|(at, deviation)| [at.x, at.y, at.z, deviation / range])),
            "wires": wires.iter().map(|wire| packed(&mut wire.iter().flatten().copied())).collect::<Vec<_>>(),
            "auxiliary": part.features[one.id].evidence.is_none(),
        })
    };
    drawn.iter().map(object).collect()
}
