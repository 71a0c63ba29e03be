//! A scanner rounds each edge over two or three points. That strip is no face, and it is kept off
//! the faces beside it, whose fits it would pull.

use super::model::CostModel;
use super::regions::{Region, Regions};
use crate::base::numeric::{evenly, median, quantile};
use crate::base::parallel::InParallel;
use crate::fit::PrincipalAxes;
use crate::reverse::segment::graph::Visited;

/// A rounded edge is at most this many spacings wide…
const WIDEST_ROUNDING: f64 = 4.0;
/// …and this many from the nearer of its faces.
const DEEPEST_ROUNDING: f64 = 0.7;
/// A strip whose own surface is this many times nearer to it than those faces are is a real face.
const TRUE_FACE_RATIO: f64 = 40.0;
/// The faces of an edge are sought among this many samples round it.
const SEARCHED_SAMPLES: usize = 40;
const JUDGED_SAMPLES: usize = 40;

/// Removes the regions that are only a rounded edge or corner.
pub fn drop_rounded_edges(model: &CostModel, regions: Regions) -> Regions {
    let new_visited = || Visited::new(model.samples.len());
    let widths: Vec<f64> = (0..regions.all.len())
        .par_map_with(new_visited, |visited, label| {
            width(model, &regions, label, visited)
        })
        .collect();

    // Narrowest first, so that a strip does not count as a face for one beside it after it has gone.
    let mut narrow: Vec<usize> = (0..widths.len())
        .filter(|&label| widths[label] < WIDEST_ROUNDING)
        .collect();
    narrow.sort_by(|&a, &b| widths[a].total_cmp(&widths[b]));

    let mut visited = new_visited();
    let mut is_dropped = vec![false; widths.len()];
    for label in narrow {
        let region = &regions.all[label];
        let stands = |other: usize| other != label && !is_dropped[other];
        let depths: Vec<f64> = evenly(&region.members, JUDGED_SAMPLES)
            .map(|sample| depth(model, &regions, sample, stands, &mut visited))
            .collect();
        is_dropped[label] = is_rounding(model, region, &depths);
    }
    regions.retained(|label| !is_dropped[label])
}

fn is_rounding(model: &CostModel, region: &Region, depths: &[f64]) -> bool {
    /// At a corner a strip is deeper than along its edge.
    const ALONG_THE_EDGE: f64 = 0.85;

    let depth = quantile(depths.iter().copied(), ALONG_THE_EDGE);
    depth < DEEPEST_ROUNDING * model.samples.spacing_of(&region.members)
        && depth < TRUE_FACE_RATIO * region.deviation
}

/// By sample: whether it is on no face only because it is on a rounded edge.
pub fn rounded_edges(model: &CostModel, regions: &Regions) -> Vec<bool> {
    let is_rounded = |visited: &mut Visited, sample: usize| {
        regions.is_open(sample) && {
            let around: Vec<usize> = model.samples.links.around(sample).chain([sample]).collect();
            depth(model, regions, sample, |_| true, visited)
                < DEEPEST_ROUNDING * model.samples.spacing_of(&around)
        }
    };

    (0..model.samples.len())
        .par_map_with(|| Visited::new(model.samples.len()), is_rounded)
        .collect()
}

/// How far a sample is from the nearest surface of the regions round it that count.
fn depth(
    model: &CostModel,
    regions: &Regions,
    sample: usize,
    counts: impl Fn(usize) -> bool,
    visited: &mut Visited,
) -> f64 {
    let near = model
        .samples
        .links
        .flood(&[sample], SEARCHED_SAMPLES, visited, |_| true);
    let mut labels: Vec<usize> = near
        .into_iter()
        .filter_map(|other| regions.label(other))
        .collect();
    labels.sort_unstable();
    labels.dedup();

    let distance = |label: usize| {
        regions.all[label]
            .band
            .surface
            .distance(&model.samples.points[sample])
            .abs()
    };
    labels
        .into_iter()
        .filter(|&label| counts(label))
        .map(distance)
        .fold(f64::INFINITY, f64::min)
}

/// A region's usual width in spacings, up to about twice that of a rounded edge.
pub fn width(model: &CostModel, regions: &Regions, label: usize, visited: &mut Visited) -> f64 {
    const PLACES: usize = 7;
    const PATCH_SIZE: usize = 64;

    let width_at = |sample: usize| {
        let is_member = |other: usize| regions.label(other) == Some(label);
        let patch = model
            .samples
            .links
            .flood(&[sample], PATCH_SIZE, visited, is_member);
        let deviation = PrincipalAxes::of_slice(&model.samples.points_of(&patch)).widths[1];
        // An even spread has a standard deviation of its width over the root of twelve.
        deviation * 12f64.sqrt() / model.samples.spacing_of(&patch)
    };
    let members = &regions.all[label].members;
    let spread_width = median(evenly(members, PLACES).map(width_at));

    // A strip that curls spreads widely, but no sample is far from its border.
    let clearance = |sample: usize| {
        let samples = &model.samples;
        let near = samples
            .links
            .flood(&[sample], PATCH_SIZE, visited, |_| true);
        let beyond = near
            .iter()
            .filter(|&&other| regions.label(other) != Some(label));
        let gaps = beyond.map(|&other| (samples.points[other] - samples.points[sample]).norm());
        gaps.fold(f64::INFINITY, f64::min) / samples.spacing_of(&near)
    };
    let deepest = evenly(members, JUDGED_SAMPLES)
        .map(clearance)
        .fold(0.0, f64::max);
    spread_width.min(2.0 * deepest)
}
