//! Finds screw threads. Growth covers one with a patchwork of cones and tori, or with one rough
//! cylinder, and each of those shows its axis roughly.

use super::model::{CostModel, FITTED_SAMPLES, is_a_short_arc};
use super::regions::{Region, Regions};
use crate::base::numeric::{evenly, median};
use crate::base::parallel::InParallel;
use crate::fit::Thread;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::reverse::segment::graph::Visited;
use crate::reverse::segment::patch::{Patch, ThreadFacts};

/// A thread is first sought within these shares of the radius, across the axis and along it.
const SEARCHED_DEPTH: f64 = 0.25;
const SEARCHED_LENGTH: f64 = 0.9;
const MAX_SEARCHED_SAMPLES: usize = 6000;
/// A thread is at least this many times as deep as the noise, and its radius this many spacings.
const MIN_DEPTH: f64 = 5.0;
const MIN_RADIUS: f64 = 3.0;
/// A thread goes on while this share of the samples in each half pitch is on it.
const MIN_SHARE: f64 = 0.5;
/// It is at least this long.
const MIN_HALF_TURNS: i64 = 4;
const GROWTH_ROUNDS: usize = 3;

struct Threaded {
    thread: Thread,
    members: Vec<usize>,
}

pub fn find_threads(model: &CostModel, regions: &Regions) -> Vec<Patch> {
    if !model.settings.allows(Primitive::Cylinder) {
        return Vec::new();
    }

    let new_visited = || Visited::new(model.samples.len());
    let seeds = regions
        .all
        .iter()
        .par_map_with(new_visited, |visited, region| {
            seed(model, regions, region, visited)
        });
    let mut seeds: Vec<Threaded> = seeds.flatten().collect();
    seeds.sort_by_key(|seed| std::cmp::Reverse(seed.members.len()));

    let mut is_taken = vec![false; model.samples.len()];
    let mut visited = new_visited();
    let mut found = Vec::new();
    for seed in seeds {
        let taken = seed
            .members
            .iter()
            .filter(|&&member| is_taken[member])
            .count();
        if 2 * taken < seed.members.len()
            && let Some(mut whole) = grow(model, regions, seed, &mut visited)
        {
            whole
                .members
                .retain(|&member| !std::mem::replace(&mut is_taken[member], true));
            found.extend((whole.members.len() >= FITTED_SAMPLES).then_some(whole));
        }
    }
    found.into_iter().map(|one| one.into_patch(model)).collect()
}

pub fn without_threads(model: &CostModel, mut regions: Regions, threads: &[Patch]) -> Regions {
    if threads.is_empty() {
        return regions;
    }
    let mut is_taken = vec![false; model.samples.len()];
    for &member in threads.iter().flat_map(|thread| &thread.members) {
        is_taken[member] = true;
    }

    // What is left of a region that was mostly thread is its run-out, and no face.
    let is_of_a_thread = |region: &Region| {
        2 * region.members.iter().filter(|&&at| is_taken[at]).count() > region.len()
    };
    let is_kept: Vec<bool> = regions
        .all
        .iter()
        .map(|region| !is_of_a_thread(region))
        .collect();
    regions = regions.retained(|label| is_kept[label]);
    for sample in (0..is_taken.len()).filter(|&sample| is_taken[sample]) {
        regions.relabel(sample, None);
    }
    regions.regrouped(model)
}

impl Threaded {
    fn into_patch(self, model: &CostModel) -> Patch {
        let samples = &model.samples;
        let cylinder = self.thread.cylinder;
        let outwardness = |at: usize| {
            cylinder
                .normal(&samples.points[at])
                .dot(&samples.normals[at])
        };
        let is_a_hole = if samples.is_mesh {
            evenly(&self.members, FITTED_SAMPLES)
                .map(outwardness)
                .sum::<f64>()
                < 0.0
        } else {
            self.thread.is_surrounded(samples.points.iter().copied())
        };

        Patch {
            ties: Vec::new(),
            shape: Some(cylinder),
            thread: Some(ThreadFacts {
                pitch: self.thread.pitch,
                is_a_hole,
            }),
            tolerance: self.thread.depth(),
            members: self.members,
        }
    }
}

/// A thread ends at a plane, and does not run on across it.
fn is_on_a_plane(regions: &Regions, sample: usize) -> bool {
    const MIN_SAMPLES: usize = 100;

    let region = regions.label(sample).map(|label| &regions.all[label]);
    region.is_some_and(|region| {
        region.shape().kind == Primitive::Plane && region.len() >= MIN_SAMPLES
    })
}

/// A short piece of thread about a region's axis.
fn seed(
    model: &CostModel,
    regions: &Regions,
    region: &Region,
    visited: &mut Visited,
) -> Option<Threaded> {
    let samples = &model.samples;
    let has_an_axis = matches!(
        region.shape().kind,
        Primitive::Cylinder | Primitive::Cone | Primitive::Torus
    );
    let axis = Shape::line(region.shape().origin, region.shape().axis)
        .anchored_near(&region.core.spread.centroid);
    let radius = median(
        region
            .core
            .points
            .iter()
            .map(|point| axis.local(point).xy().norm()),
    );

    // A wide face that is true to the noise is a face.
    let width = region.len() as f64 * model.spacing.powi(2) / region.core.spread.extent();
    let is_a_face = MIN_DEPTH * region.deviation < model.spacing && width > radius;
    if !has_an_axis || is_a_face || radius < MIN_RADIUS * model.spacing {
        return None;
    }

    let is_near = |sample: usize| {
        let local = axis.local(&samples.points[sample]);
        (local.xy().norm() - radius).abs() < SEARCHED_DEPTH * radius
            && local.z.abs() < SEARCHED_LENGTH * radius
            && !is_on_a_plane(regions, sample)
    };
    let starts: Vec<usize> = evenly(&region.members, FITTED_SAMPLES)
        .filter(|&at| is_near(at))
        .collect();
    let members = samples
        .links
        .flood(&starts, MAX_SEARCHED_SAMPLES, visited, is_near);
    if members.len() < FITTED_SAMPLES {
        return None;
    }

    let start = Shape {
        kind: Primitive::Cylinder,
        size: [radius, 0.0],
        ..axis
    };
    let cylinder = samples.oriented(&members, FITTED_SAMPLES).refit(&start);
    let is_rough = 3.0 * cylinder.deviation > MIN_DEPTH * model.noise.level;
    let points = samples.points_of(&members);
    let thread = is_rough.then(|| {
        Thread::find(&points, &cylinder.shape).or_else(|| Thread::find(&points, &start))
    })??;
    (thread.depth() > MIN_DEPTH * model.noise.level).then_some(Threaded { thread, members })
}

/// Follows a thread along its axis both ways, for as long as the samples do.
fn grow(
    model: &CostModel,
    regions: &Regions,
    seed: Threaded,
    visited: &mut Visited,
) -> Option<Threaded> {
    let samples = &model.samples;
    let Threaded {
        mut thread,
        mut members,
    } = seed;

    for _ in 0..GROWTH_ROUNDS {
        let depth = thread.depth();
        let is_in_the_band = |sample: usize| {
            thread.cylinder.distance(&samples.points[sample]).abs() < depth
                && !is_on_a_plane(regions, sample)
        };
        members.retain(|&member| is_in_the_band(member));
        members = samples
            .links
            .flood(&members, usize::MAX, visited, is_in_the_band);

        // By half pitch from the middle: how many samples are off the thread, and how many on it.
        let slice =
            |point: &Vec3| (2.0 * thread.cylinder.local(point).z / thread.pitch).floor() as i64;
        let form = thread;
        let is_on_it = form.holds();
        let mut counts = std::collections::BTreeMap::<i64, [f64; 2]>::new();
        for point in members.iter().map(|&member| &samples.points[member]) {
            counts.entry(slice(point)).or_default()[usize::from(is_on_it(point))] += 1.0;
        }
        let goes_on = |slice: &i64| {
            counts
                .get(slice)
                .is_some_and(|[off, on]| *on >= MIN_SHARE * (off + on))
        };
        let below = (1..).map(|at| -at).take_while(goes_on).count() as i64;
        let range = -below..(0..).take_while(goes_on).count() as i64;

        if range.end - range.start < MIN_HALF_TURNS {
            return None;
        }

        members.retain(|&member| range.contains(&slice(&samples.points[member])));
        let mut points = samples.points_of(&members);
        points.retain(is_on_it);
        thread = thread.refit(&points)?;
    }
    members = with_run_outs(model, regions, &thread, &members, visited);

    // On a short arc, ridges that run straight round pass for a helix.
    if is_a_short_arc(
        &thread.cylinder,
        &samples.oriented(&members, FITTED_SAMPLES).points,
    ) {
        return None;
    }

    // About a tilted axis, one groove round a pulley passes for a turn of a helix. About its own it does not.
    let plain = samples
        .oriented(&members, FITTED_SAMPLES)
        .refit(&thread.cylinder);
    Thread::find(&samples.points_of(&members), &plain.shape)?;
    Some(Threaded { thread, members })
}

/// At each end a thread fades out over a turn or two, in scraps that are no faces of their own.
fn with_run_outs(
    model: &CostModel,
    regions: &Regions,
    thread: &Thread,
    members: &[usize],
    visited: &mut Visited,
) -> Vec<usize> {
    const TURNS: f64 = 2.5;
    /// A region is such a scrap if this share of it is there.
    const MIN_SHARE: f64 = 0.8;

    let samples = &model.samples;
    let heights = || {
        members
            .iter()
            .map(|&member| thread.cylinder.local(&samples.points[member]).z)
    };
    let along = heights().fold(f64::MAX, f64::min) - TURNS * thread.pitch
        ..heights().fold(f64::MIN, f64::max) + TURNS * thread.pitch;
    let depth = thread.depth();
    let is_there = |sample: usize| {
        let point = &samples.points[sample];
        thread.cylinder.distance(point).abs() < depth
            && along.contains(&thread.cylinder.local(point).z)
    };

    let is_a_scrap = |region: &Region| {
        let judged = evenly(&region.members, FITTED_SAMPLES);
        judged.clone().filter(|&member| is_there(member)).count() as f64
            >= MIN_SHARE * judged.count() as f64
    };
    let scraps: Vec<bool> = regions.all.iter().map(is_a_scrap).collect();
    let joins =
        |sample: usize| is_there(sample) && regions.label(sample).is_none_or(|label| scraps[label]);
    samples.links.flood(members, usize::MAX, visited, joins)
}
