//! Which precise samples of one surface are one face. Nearness misleads both ways: a narrow face of
//! a sparse cloud has gaps, and two faces of one surface may touch. But between two faces there is
//! always a third, whose surface a straight step from the one to the other must cross.

use smallvec::SmallVec;

use super::model::{CostModel, FITTED_SAMPLES};
use super::regions::{MIN_SAMPLES, Region, Regions};
use crate::base::numeric::{DisjointSets, evenly};
use crate::base::parallel::InParallel;
use crate::reverse::segment::graph::Visited;

/// Another piece of a face is sought among this many samples round each of its own…
const SEARCHED_SAMPLES: usize = 300;
/// …from this many of them.
const SEARCHES: usize = 40;
/// A surface is this many times less sure beyond the samples that gave it.
const FAR_FIELD: f64 = 10.0;
/// A face is not cut into pieces smaller than this.
const MIN_PIECE: usize = 4 * MIN_SAMPLES;

/// Whether the step from a sample of a region to another point crosses the surface of one of the `near` regions.
fn is_blocked(model: &CostModel, regions: &Regions, ends: [usize; 2], near: &[usize]) -> bool {
    near.iter()
        .map(|&label| &regions.all[label].band)
        .any(|band| {
            let [from, to] = ends.map(|end| band.surface.distance(&model.samples.points[end]));
            from.min(to) <= band.tolerance() && from.max(to) >= -band.tolerance()
        })
}

/// The regions of some samples that are on another surface than `own`.
fn others_among(
    regions: &Regions,
    own: &Region,
    samples: impl Iterator<Item = usize>,
) -> SmallVec<[usize; 8]> {
    let mut others = SmallVec::new();
    for label in samples.filter_map(|sample| regions.label(sample)) {
        if !others.contains(&label) {
            others.push(label);
        }
    }
    others.retain(|label| !share_a_surface(own, &regions.all[*label]));
    others
}

/// Cuts each region where another face runs across it.
pub fn part_touching_faces(model: &CostModel, regions: Regions) -> Regions {
    let samples = &model.samples;
    let pieces_of = |region: &Region| {
        let mut members = region.members.clone();
        members.sort_unstable();
        let mut sets = DisjointSets::new(members.len());
        for (at, &member) in members.iter().enumerate() {
            let is_inner = samples
                .links
                .around(member)
                .all(|other| regions.label(other) == regions.label(member));
            let two_steps = samples
                .links
                .around(member)
                .filter(|_| !is_inner)
                .flat_map(|other| samples.links.around(other));
            let near = others_among(
                &regions,
                region,
                two_steps.filter(|&other| regions.label(other) != regions.label(member)),
            );
            for (place, other) in samples
                .links
                .around(member)
                .filter_map(|other| Some((members.binary_search(&other).ok()?, other)))
            {
                if member < other
                    && !sets.together(at, place)
                    && !is_blocked(model, &regions, [member, other], &near)
                {
                    sets.join(at, place);
                }
            }
        }

        // Samples on an edge are cut off from both sides, and go with the piece that is nearest.
        let sets = sets
            .sets()
            .into_iter()
            .map(|set| set.into_iter().map(|at| members[at]).collect::<Vec<_>>());
        let (mut pieces, crumbs): (Vec<_>, Vec<_>) =
            sets.partition(|piece| piece.len() >= MIN_PIECE);
        if pieces.len() < 2 {
            return vec![region.clone()];
        }
        for crumb in crumbs.concat() {
            let gap = |piece: &Vec<usize>| {
                piece
                    .iter()
                    .map(|&at| (samples.points[at] - samples.points[crumb]).norm())
                    .fold(f64::INFINITY, f64::min)
            };
            if let Some(nearest) = pieces.iter_mut().min_by(|a, b| gap(a).total_cmp(&gap(b))) {
                nearest.push(crumb);
            }
        }
        pieces
            .into_iter()
            .map(|piece| refitted(model, region, piece))
            .collect()
    };
    Regions::new(
        regions.all.iter().par_flat_map(pieces_of).collect(),
        samples.len(),
    )
}

/// Joins the regions of one surface that have only a gap between them, and gives them the open samples on it.
pub fn bridge_gaps(model: &CostModel, mut regions: Regions) -> Regions {
    let samples = &model.samples;
    let partners = |visited: &mut Visited, label: usize| {
        let region = &regions.all[label];
        let mut found: Vec<(usize, usize)> = Vec::new();
        for start in evenly(&region.members, SEARCHES) {
            let near = samples
                .links
                .flood(&[start], SEARCHED_SAMPLES, visited, |_| true);
            let is_on_it = |&other: &usize| {
                region.band.surface.distance(&samples.points[other]).abs()
                    <= region.band.tolerance()
            };
            let foreign: Vec<usize> = near
                .iter()
                .copied()
                .filter(|&other| regions.label(other) != Some(label))
                .filter(is_on_it)
                .collect();
            if foreign.is_empty() {
                continue;
            }
            let others = others_among(&regions, region, near.into_iter());
            let foreign = foreign.into_iter();
            found.extend(
                foreign
                    .filter(|&other| !is_blocked(model, &regions, [start, other], &others))
                    .map(|other| (label, other)),
            );
        }
        found
    };
    let reached: Vec<(usize, usize)> = (0..regions.all.len())
        .par_map_with(|| Visited::new(samples.len()), partners)
        .flatten()
        .collect();

    // Sets are compared by their largest regions, since a strip along an edge lies on two surfaces.
    let mut sets = DisjointSets::new(regions.all.len());
    let mut largest: Vec<usize> = (0..regions.all.len()).collect();
    for (label, sample) in reached {
        let Some(other) = regions.label(sample) else {
            regions.relabel(sample, Some(label));
            regions.all[label].members.push(sample);
            continue;
        };
        let [a, b] = [label, other].map(|label| largest[sets.root(label)]);
        if a != b && share_a_surface(&regions.all[a], &regions.all[b]) {
            sets.join(a, b);
            largest[sets.root(a)] = std::cmp::max_by_key(a, b, |&at| regions.all[at].len());
        }
    }

    let join = |set: Vec<usize>| {
        let largest = set
            .iter()
            .map(|&label| &regions.all[label])
            .max_by_key(|region| region.len())?;
        Some(refitted(
            model,
            largest,
            set.iter()
                .flat_map(|&label| &regions.all[label].members)
                .copied()
                .collect(),
        ))
    };
    Regions::new(
        sets.sets().into_iter().filter_map(join).collect(),
        samples.len(),
    )
}

fn share_a_surface(a: &Region, b: &Region) -> bool {
    let (smaller, larger) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let limit = FAR_FIELD * larger.band.tolerance();
    let is_near = |point| larger.band.surface.distance(point).abs() <= limit;
    a.shape().kind == b.shape().kind && smaller.core.points.iter().all(is_near)
}

fn refitted(model: &CostModel, like: &Region, members: Vec<usize>) -> Region {
    let core = model.samples.oriented(&members, FITTED_SAMPLES);
    let fit = core.refit(like.shape());
    Region::new(model, members, core, fit)
}
