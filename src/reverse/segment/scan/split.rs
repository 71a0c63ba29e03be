//! Splits flats off curved regions. Growth takes a narrow flat between two rounded edges for a tight
//! cylinder, and runs on from a plane over a shallow crease or a tangent edge. But the flat lacks the
//! region's curvature, and over its whole area that shows through the noise.

use super::energy::{Departure, form_slope, surface_price};
use super::model::{CostModel, FITTED_SAMPLES, OUTLIER_COST};
use super::regions::{Region, Regions};
use crate::base::numeric::evenly;
use crate::fit::{OrientedPoints, PrincipalAxes, SurfaceFit};
use crate::geometry::Primitive;
use crate::reverse::segment::graph::Visited;

const SEED_SIZE: usize = 16;
/// A seed is within this many times the scan's noise of a plane.
const ROUGHEST_SEED: f64 = 1.6;
const GROWTH_ROUNDS: usize = 8;
/// A flat is judged on the samples away from its rim. It needs the first number, and uses up to the second.
const JUDGED_SAMPLES: [usize; 2] = [30, 600];

pub fn split_off_flats(model: &CostModel, mut regions: Regions) -> Regions {
    if !model.settings.allows(Primitive::Plane) {
        return regions;
    }
    let samples = &model.samples;
    let mut is_candidate = vec![false; samples.len()];
    let may_hide_a_flat = |region: &&Region| {
        region.shape().kind != Primitive::Plane
            && (region.deviation > region.roughness || is_tight(model, region))
    };
    for region in regions.all.iter().filter(may_hide_a_flat) {
        for &member in &region.members {
            is_candidate[member] = true;
        }
    }

    let mut visited = Visited::new(samples.len());
    let mut is_tried = vec![false; samples.len()];
    let count_before = regions.all.len();
    for seed in model.noise.probes.iter().map(|probe| probe.centre) {
        if !is_candidate[seed] || is_tried[seed] {
            continue;
        }
        let Some(members) = grow_flat(model, seed, &is_candidate, &mut visited) else {
            continue;
        };
        for &member in &members {
            is_tried[member] = true;
        }

        if let Some(flat) = confirmed(model, &regions, members) {
            for &member in &flat.members {
                is_candidate[member] = false;
            }
            regions.push(flat);
        }
    }

    if regions.all.len() > count_before {
        regions.regrouped(model)
    } else {
        regions
    }
}

/// Whether a region curves as much as a rounded edge. Its roughness is then mostly its curvature.
fn is_tight(model: &CostModel, region: &Region) -> bool {
    /// In spacings.
    const WIDEST_RADIUS: f64 = 9.0;

    let widest = WIDEST_RADIUS * model.samples.spacing_of(&region.members);
    matches!(region.shape().kind, Primitive::Cylinder | Primitive::Torus)
        && region
            .shape()
            .tightest_radius()
            .is_some_and(|radius| radius < widest)
}

fn grow_flat(
    model: &CostModel,
    seed: usize,
    is_candidate: &[bool],
    visited: &mut Visited,
) -> Option<Vec<usize>> {
    let samples = &model.samples;
    let plane_of = |members: &[usize]| {
        samples
            .oriented(members, FITTED_SAMPLES)
            .fit(Primitive::Plane, &[])
    };

    let mut members = samples
        .links
        .flood(&[seed], SEED_SIZE, visited, |other| is_candidate[other]);
    let deviation = plane_of(&members)?.deviation;
    if members.len() < SEED_SIZE || deviation > ROUGHEST_SEED * model.least_sigma() {
        return None;
    }

    for _ in 0..GROWTH_ROUNDS {
        let band = model.band(plane_of(&members)?.shape, deviation);
        let fits =
            |sample: usize| is_candidate[sample] && model.cost(&band, sample) <= OUTLIER_COST;
        let before = members.len();
        members.retain(|&member| fits(member));
        members = samples.links.flood(&members, 2 * before, visited, fits);
        if members.len() <= before {
            break;
        }
    }
    Some(members)
}

/// The members as a region, if their middle gains more on a plane than a plane costs.
fn confirmed(model: &CostModel, regions: &Regions, mut members: Vec<usize>) -> Option<Region> {
    /// On the rim, over this share of a sample's neighbours are outside.
    const RIM_SHARE: f64 = 0.2;

    let samples = &model.samples;
    members.sort_unstable();
    let is_inner = |&member: &usize| {
        let around = samples.links.around(member);
        let outside = around
            .clone()
            .filter(|other| members.binary_search(other).is_err());
        outside.count() as f64 <= RIM_SHARE * around.len() as f64
    };
    let inner: Vec<usize> = members.iter().copied().filter(is_inner).collect();
    let [fewest, most] = JUDGED_SAMPLES;
    if inner.len() < fewest {
        return None;
    }

    let judged: Vec<usize> = evenly(&inner, most).collect();
    let core = samples.oriented(&judged, most);
    let plane = core.fit(Primitive::Plane, &[])?;

    // The region that is split may be as wavy as any face of this part.
    let slope = form_slope(model, f64::INFINITY);
    let gain =
        departure(model, regions, &judged, &core, &plane).rise(model, slope, core.spread.widths[1]);
    (gain > surface_price(Primitive::Plane)).then(|| {
        Region::new(
            model,
            members,
            samples.oriented(&inner, FITTED_SAMPLES),
            plane,
        )
    })
}

/// How a flat departs from the surfaces that have its samples now. An offset or a tilt does not count,
/// since the flat was grown to have the least of those.
fn departure(
    model: &CostModel,
    regions: &Regions,
    judged: &[usize],
    core: &OrientedPoints,
    plane: &SurfaceFit,
) -> Departure {
    let up = plane.shape.axis;
    let mut heights = Vec::new();
    let mut squared_sines = 0.0;
    for &sample in judged {
        let Some(label) = regions.label(sample) else {
            continue;
        };
        let point = &model.samples.points[sample];
        let (distance, normal) = regions.all[label].band.surface.distance_and_normal(point);
        heights.push(plane.shape.foot(point) + up * distance * normal.dot(&up).signum());
        squared_sines += normal.cross(&up).norm_squared();
    }

    let misfit = PrincipalAxes::of_slice(&heights).widths[2];
    Departure {
        variance: misfit.powi(2) - core.spread.widths[2].powi(2),
        turn: (squared_sines / judged.len() as f64).sqrt(),
        deviation: plane.deviation,
        count: judged.len(),
    }
}
