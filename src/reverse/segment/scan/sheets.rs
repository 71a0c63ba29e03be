//! Parts the two sides of a wall that is thinner than a cloud's points are far apart. They look
//! like one rough face, but their distances from its surface fall into two clusters.

use super::model::{CostModel, FITTED_SAMPLES};
use super::regions::{Region, Regions};
use crate::base::numeric::{evenly, robust_sigma};
use crate::base::parallel::InParallel;
use crate::geometry::PreparedShape;

/// Halving normal noise at its mean leaves 0.6 of the deviation. Two sheets leave under this share.
const MAX_REMAINING: f64 = 0.25;
/// Each side needs this many samples.
const MIN_SIDE: usize = 30;
/// On two sheets up to half of all links cross over. On two halves of one bent face, few do.
const MIN_CROSSING_SHARE: f64 = 0.04;
/// A region that is this many times as rough as the sheets was fitted across a wall.
const ROUGHEST_KEPT: f64 = 4.0;
/// Rounds of sorting the samples by side, and fitting each side again.
const ROUNDS: usize = 4;

/// A wall's thickness has passed for noise, so this corrects the model's noise too.
pub fn split_thin_walls(model: &mut CostModel, regions: Regions) -> Regions {
    let splits: Vec<_> = regions
        .all
        .iter()
        .par_map(|region| two_sides(model, region))
        .collect();
    let sides = || splits.iter().flatten().flatten();
    let Some(least) = sides().map(|side| side.deviation).reduce(f64::min) else {
        return regions;
    };
    model.noise.level = least.clamp(model.noise.precision, model.noise.level);
    model.has_thin_walls = 2 * sides().map(Region::len).sum::<usize>() > model.samples.len();

    let mut all = Vec::new();
    for (region, sides) in regions.all.into_iter().zip(splits) {
        match sides {
            Some(sides) => all.extend(sides),
            None if model.has_thin_walls
                && region.deviation > ROUGHEST_KEPT * model.noise.level => {}
            None => all.push(region),
        }
    }
    Regions::new(all, model.samples.len()).regrouped(model)
}

fn two_sides(model: &CostModel, region: &Region) -> Option<[Region; 2]> {
    let samples = &model.samples;
    let is_above = |sample: usize| region.band.surface.distance(&samples.points[sample]) > 0.0;

    let judged = evenly(&region.members, FITTED_SAMPLES);
    let crossings: Vec<bool> = judged
        .flat_map(|member| {
            samples
                .links
                .around(member)
                .map(move |other| is_above(member) != is_above(other))
        })
        .collect();
    let crossing = crossings.iter().filter(|&&crosses| crosses).count();
    if (crossing as f64) < MIN_CROSSING_SHARE * crossings.len() as f64 {
        return None;
    }

    let mut sides: [Vec<usize>; 2] = region
        .members
        .iter()
        .partition(|&&member| is_above(member))
        .into();
    let mut surfaces = [region.band.surface; 2];
    for _ in 0..ROUNDS {
        for (surface, side) in surfaces.iter_mut().zip(&sides) {
            if side.len() < MIN_SIDE {
                return None;
            }
            *surface = PreparedShape::new(
                samples
                    .oriented(side, FITTED_SAMPLES)
                    .refit(&surface.shape)
                    .shape,
            );
        }

        let distances =
            |member: usize| surfaces.map(|surface| surface.distance(&samples.points[member]).abs());
        let nearest = |member: usize| distances(member)[0].min(distances(member)[1]);
        let sigma = robust_sigma(evenly(&region.members, FITTED_SAMPLES).map(nearest));
        if sigma > 2.0 * MAX_REMAINING * region.deviation {
            return None;
        }

        // The wall's rim lies between its sides, and is on neither.
        let tolerance = 4.0 * sigma.max(model.noise.precision);
        let held = region
            .members
            .iter()
            .filter(|&&member| nearest(member) <= tolerance);
        sides = held
            .partition(|&&member| distances(member)[0] < distances(member)[1])
            .into();
    }

    let [first, second] = [0, 1].map(|at| {
        let members = std::mem::take(&mut sides[at]);
        let core = samples.oriented(&members, FITTED_SAMPLES);
        let fit = core.refit(&surfaces[at].shape);
        let is_sheet =
            members.len() >= MIN_SIDE && fit.deviation < MAX_REMAINING * region.deviation;
        is_sheet.then(|| Region::new(model, members, core, fit))
    });
    Some([first?, second?])
}
