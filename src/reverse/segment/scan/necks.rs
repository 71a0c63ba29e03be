//! Joins the pieces of a face that meet only through a narrow neck. The scanner rounds both edges of the
//! neck, so that none of it is left on the face, but it still runs close to the face's surface. Also
//! joins those that a hole in the scan has parted.

use std::collections::BTreeMap;

use super::merge::{MAX_STEP, Union, apply, step_at, try_union};
use super::model::CostModel;
use super::regions::{Region, Regions};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::reverse::segment::graph::Visited;

/// A neck is within this many spacings of the surface, and within the angle with this cosine.
const MAX_DEPTH: f64 = 1.0;
const MIN_COSINE: f64 = 0.5;
/// The far side of a hole is sought among this many samples.
const SEARCHED_SAMPLES: usize = 1200;

/// The regions that it gives need not be connected, so they must not be regrouped.
pub fn join_across_necks(model: &CostModel, mut regions: Regions) -> Regions {
    loop {
        let unions: Vec<Union> = (0..regions.all.len())
            .par_map_with(
                || Visited::new(model.samples.len()),
                |visited, label| {
                    let mut pairs = across_necks(model, &regions, label, visited);
                    pairs.extend(across_holes(model, &regions, label, visited));
                    Vec::from_iter(
                        pairs
                            .into_iter()
                            .filter_map(|pair| union_of(model, &regions, pair)),
                    )
                },
            )
            .flatten()
            .collect();
        if unions.is_empty() {
            return regions;
        }
        regions = apply(model, regions, unions);
    }
}

/// The union of a larger and a smaller region, if they are of one surface.
fn union_of(model: &CostModel, regions: &Regions, [larger, smaller]: [usize; 2]) -> Option<Union> {
    let [host, guest] = [larger, smaller].map(|label| &regions.all[label]);
    if host.guide.is_some() || (guest.len(), smaller) >= (host.len(), larger) {
        return None;
    }
    try_union(model, regions, larger, smaller)
        .filter(|union| union.fit.shape.kind == host.shape().kind)
}

/// Whether a sample runs close to a region's surface, and the same way.
fn is_along(model: &CostModel, region: &Region, spacing: f64, sample: usize) -> bool {
    let samples = &model.samples;
    let surface = &region.band.surface;
    let (distance, normal) = surface.distance_and_normal(&samples.points[sample]);
    distance.abs() < MAX_DEPTH * spacing && normal.dot(&samples.normals[sample]).abs() > MIN_COSINE
}

/// Pairs a region with those that are reached along its surface.
fn across_necks(
    model: &CostModel,
    regions: &Regions,
    larger: usize,
    visited: &mut Visited,
) -> Vec<[usize; 2]> {
    let region = &regions.all[larger];
    let spacing = model.samples.spacing_of(&region.members);
    let links = &model.samples.links;
    let reached = links.flood(&region.members, usize::MAX, visited, |sample| {
        is_along(model, region, spacing, sample)
    });

    let mut counts = BTreeMap::<usize, usize>::new();
    for &sample in &reached[region.len()..] {
        if let Some(label) = regions.label(sample) {
            *counts.entry(label).or_default() += 1;
        }
    }
    counts.retain(|&label, count| 2 * *count > regions.all[label].len());
    counts
        .into_keys()
        .map(|smaller| [larger, smaller])
        .collect()
}

/// Pairs a region with those that go on from one of its ends, with no wall between them.
fn across_holes(
    model: &CostModel,
    regions: &Regions,
    smaller: usize,
    visited: &mut Visited,
) -> Vec<[usize; 2]> {
    let samples = &model.samples;
    let region = &regions.all[smaller];
    let spacing = samples.spacing_of(&region.members);
    let length = |sample: &usize| samples.points[*sample].dot(&region.core.spread.axes[0]);
    let by_length = |a: &&usize, b: &&usize| length(a).total_cmp(&length(b));
    let members = region.members.iter();
    let ends = [members.clone().min_by(by_length), members.max_by(by_length)];

    let mut pairs = Vec::new();
    for &end in ends.into_iter().flatten() {
        let from = samples.points[end];
        let gap = |sample: usize| (samples.points[sample] - from).norm();

        // By region: its sample that is nearest to the end.
        let mut nearest = BTreeMap::<usize, usize>::new();
        for sample in samples
            .links
            .flood(&[end], SEARCHED_SAMPLES, visited, |_| true)
        {
            if let Some(label) = regions.label(sample).filter(|&label| label != smaller) {
                let best = nearest.entry(label).or_insert(sample);
                *best = std::cmp::min_by(*best, sample, |a, b| gap(*a).total_cmp(&gap(*b)));
            }
        }

        for (&larger, &sample) in &nearest {
            let is_in_the_way = |&other: &usize| {
                other != larger
                    && crosses(&regions.all[other], [from, samples.points[sample]], spacing)
            };
            let goes_on = is_along(model, region, spacing, sample)
                && step_at(&regions.all[larger], region, &from) < MAX_STEP;
            if goes_on && !nearest.keys().any(is_in_the_way) {
                pairs.push([larger, smaller]);
            }
        }
    }
    pairs
}

/// Whether a straight step goes clearly through a region's surface. It is lengthened by a spacing at
/// each end, since it may start on the rounded edge of that surface.
fn crosses(region: &Region, [from, to]: [Vec3; 2], spacing: f64) -> bool {
    let beyond = (to - from).normalize() * spacing;
    let places = [from - beyond, (from + to) / 2.0, to + beyond];
    let distances = places.map(|place| region.band.surface.distance(&place));
    let margin = spacing / 2.0;
    distances.iter().any(|&distance| distance < -margin)
        && distances.iter().any(|&distance| distance > margin)
}
