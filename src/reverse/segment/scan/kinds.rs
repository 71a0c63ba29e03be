//! The choice of a face's kind: the simplest, unless a richer one lowers the energy by more than its price.

use super::energy::{Departure, form_slope, step_price};
use super::model::{CostModel, waviness};
use crate::fit::{OrientedPoints, SurfaceFit};
use crate::geometry::{Primitive, Shape};

/// A warp bends a cylinder readily, but tapers it only by this share as much.
const TAPER_SHARE: f64 = 0.3;

/// `hints` are shapes of any kind that may have the right axis.
pub fn choose_surface(
    model: &CostModel,
    points: &OrientedPoints,
    roughness: f64,
    hints: &[Shape],
) -> Option<SurfaceFit> {
    let earns_its_price = |richer: &SurfaceFit, simpler: &SurfaceFit| {
        let waviness = waviness(richer.deviation, roughness, points);
        let slope = match (simpler.shape.kind, richer.shape.kind) {
            (Primitive::Cylinder, Primitive::Cone) => TAPER_SHARE * form_slope(model, waviness),
            _ => form_slope(model, waviness),
        };
        let departure = Departure::of(model, points, richer, &simpler.shape);
        departure.rise(model, slope, points.spread.widths[0])
            > step_price(simpler.shape.kind, richer.shape.kind)
    };

    let mut hints = hints.to_vec();
    let mut chosen: Option<SurfaceFit> = None;
    for kind in model.settings.ladder() {
        if chosen.is_some_and(|fit| is_final(model, &fit, roughness)) {
            break;
        }
        let Some(fit) = model.fit(kind, points, &hints) else {
            continue;
        };
        hints.push(fit.shape);
        if chosen.is_none_or(|simpler| earns_its_price(&fit, &simpler)) {
            chosen = Some(fit);
        }
    }
    chosen
}

/// Whether a fit is so close that no richer kind need be tried.
fn is_final(model: &CostModel, fit: &SurfaceFit, roughness: f64) -> bool {
    /// Beyond this many times the scan's noise, a face's roughness may be its own curvature.
    const ROUGHEST: f64 = 2.0;

    match model.settings.tolerance {
        Some(_) => fit.deviation <= model.least_sigma(),
        None => fit.deviation <= roughness.min(ROUGHEST * model.noise.level),
    }
}
