//! Proposes faces by region growing, after Besl and Jain, "Segmentation through variable-order
//! surface fitting": a surface from a small patch spreads while it fits, and takes a richer kind
//! when that fits better.

use super::kinds::choose_surface;
use super::model::{CostModel, FITTED_SAMPLES, OUTLIER_COST};
use super::noise::PROBE_SIZE;
use super::regions::{MIN_SAMPLES, Region, Regions};
use crate::fit::{SurfaceFit, local_roughness};
use crate::reverse::segment::graph::Visited;

/// A face's deviation may grow to this many times that of its seed. What lies beyond is either
/// another face or form error, and merging tells which.
const MAX_WIDENING: f64 = 1.6;
/// A fit that has got this much worse while it grew may be of the wrong kind.
const SUSPECT_WIDENING: f64 = 1.25;
/// Growth has stopped when a round adds less than this share.
const MIN_GROWTH: f64 = 0.02;
const MAX_ROUNDS: usize = 60;
/// A paraboloid leaves up to this share of a curved patch's unevenness, without any noise.
const HIGHER_ORDER_SHARE: f64 = 0.2;

/// One sweep over the open samples.
#[derive(Clone, Copy)]
pub struct Sweep {
    /// The samples in a seed.
    pub seed_size: usize,
    /// A seed may be this many times as rough as the scan is where it is good.
    pub roughest: f64,
}

/// Grows a region from each open patch that one surface fits, flattest first.
pub fn grow_regions(model: &CostModel, regions: &mut Regions, sweep: Sweep) {
    let links = &model.samples.links;
    let limit = sweep.roughest * model.least_sigma();
    let mut visited = Visited::new(links.len());

    for probe in &model.noise.probes {
        if !regions.is_open(probe.centre) {
            continue;
        }
        let patch = links.flood(&[probe.centre], sweep.seed_size, &mut visited, |other| {
            regions.is_open(other)
        });
        if patch.len() < sweep.seed_size {
            continue;
        }

        let grown = fit_seed(model, &patch, limit)
            .and_then(|seed| grow(model, regions, seed, patch, &mut visited));
        if let Some(region) = grown.filter(|region| region.len() >= sweep.seed_size) {
            regions.push(region);
        }
    }
}

fn fit_seed(model: &CostModel, patch: &[usize], limit: f64) -> Option<SurfaceFit> {
    let points = model.samples.oriented(patch, FITTED_SAMPLES);
    let roughness = local_roughness(&points.points);

    // A patch with a crease in it is no use, and trying every kind on it would be most of the work.
    if patch.len() >= PROBE_SIZE / 2
        && roughness > limit + HIGHER_ORDER_SHARE * points.spread.widths[2]
    {
        return None;
    }
    let fit = choose_surface(
        model,
        &points,
        roughness.max(model.noise.level) * SUSPECT_WIDENING,
        &[],
    )?;
    (fit.deviation <= limit).then_some(fit)
}

/// Spreads a surface from the samples that gave it over the open ones that fit.
pub fn grow(
    model: &CostModel,
    regions: &Regions,
    seed: SurfaceFit,
    mut members: Vec<usize>,
    visited: &mut Visited,
) -> Option<Region> {
    let widest = MAX_WIDENING * seed.deviation.max(model.least_sigma());
    let mut fit = seed;
    let mut deviation_when_chosen = seed.deviation.max(model.least_sigma());
    let mut size_when_chosen = members.len();

    for _ in 0..MAX_ROUNDS {
        let band = model.band(fit.shape, fit.deviation.min(widest));
        let fits = |sample: usize| model.cost(&band, sample) <= OUTLIER_COST;

        // Doubling keeps the surface from being trusted far beyond the samples that gave it.
        let before = members.len();
        members.retain(|&member| fits(member));
        members = model
            .samples
            .links
            .flood(&members, 2 * before, visited, |other| {
                regions.is_open(other) && fits(other)
            });
        if members.len() < MIN_SAMPLES {
            return None;
        }

        let points = model.samples.oriented(&members, FITTED_SAMPLES);
        fit = points.refit(&fit.shape);
        let has_stopped = (members.len() as f64) < (1.0 + MIN_GROWTH) * before as f64;
        let has_worsened = fit.deviation > SUSPECT_WIDENING * deviation_when_chosen;
        let has_new_evidence = members.len() as f64 > SUSPECT_WIDENING * size_when_chosen as f64;

        let kind = fit.shape.kind;
        if has_new_evidence && (has_stopped || has_worsened) {
            let roughness = model.roughness_of(&members);
            fit = choose_surface(model, &points, roughness, &[fit.shape])?;
            deviation_when_chosen = fit.deviation.max(model.least_sigma());
            size_when_chosen = members.len();
        }
        if has_stopped && fit.shape.kind == kind {
            return CostModel::is_plausible(&fit, &points)
                .then(|| Region::new(model, members, points, fit));
        }
    }

    let points = model.samples.oriented(&members, FITTED_SAMPLES);
    Some(Region::new(model, members, points, fit))
}
