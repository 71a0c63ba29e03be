//! Finds a surface among stray points, and leaves the strays out.

use rayon::prelude::*;

use super::refine::Effort;
use super::spread::Spread;
use super::start::{best_start, refine_on};
use crate::cloud::Points;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::numeric::{Random, quantile, robust_sigma};

const SAMPLE: usize = 1000;
/// The share of points that is sure to be sound, when up to 30% are stray.
const SOUND: f64 = 0.6;
/// That of single floats, in the part's frame.
const ROUNDING: f64 = 2e-7;
/// A radius of more than this many times the points' extent stands for a plane.
const FLAT_RADIUS: f64 = 1e4;

/// Least trimmed squares: the shape that the best 60% of the points fit most closely.
pub fn trimmed_fit(kind: Primitive, points: &Points) -> Shape {
    let sample = points.sample(SAMPLE);
    let (fewest, few) = (kind.fewest_points(), super::start::thinned(&sample, 200));
    let flat_radius = FLAT_RADIUS * Spread::of_slice(&sample).extent();
    let concentrate = |mut shape: Shape, points: &[Vec3], rounds: usize| {
        let keep = ((points.len() as f64 * SOUND).ceil() as usize)
            .max((points.len() + fewest).div_ceil(2) + 1)
            .min(points.len());
        let (mut ranked, mut squares): (Vec<(f64, Vec3)>, _) = (
            points.iter().map(|&point| (0.0, point)).collect(),
            f64::INFINITY,
        );
        for _ in 0..rounds {
            ranked
                .iter_mut()
                .for_each(|(distance, point)| *distance = shape.distance(point).abs());
            ranked.select_nth_unstable_by(keep - 1, |a, b| a.0.total_cmp(&b.0));
            let best: Vec<Vec3> = ranked[..keep].iter().map(|entry| entry.1).collect();
            let refined = refine_on(
                &shape,
                &best,
                &Spread::of_slice(&best).middle,
                Effort::GLANCE,
            );
            let settled = refined.sums.squares > 0.99 * squares;
            (shape, squares) = (refined.shape, refined.sums.squares);
            if settled {
                break;
            }
        }

        // Most of the points may lie in one plane, as a ring's do, and any kind can pass for that.
        let is_flat = shape.size[..kind.radii()]
            .iter()
            .any(|radius| *radius > flat_radius);
        (if is_flat { f64::INFINITY } else { squares }, shape)
    };
    // Small subsets are likely to be clean when strays are scattered; patches, when they come in clumps.
    let start = |trial: usize| {
        let mut random = Random::new(trial as u64);
        let mut subset: Vec<Vec3> = (0..fewest + fewest / 3)
            .map(|_| few[random.below(few.len())])
            .collect();
        if trial.is_multiple_of(4) {
            let (site, count) = (
                subset[0],
                if trial == 0 {
                    few.len()
                } else {
                    (few.len() / (2 + trial % 3)).max(fewest)
                },
            );
            subset.clone_from(&few);
            subset.sort_by(|a, b| {
                (a - site)
                    .norm_squared()
                    .total_cmp(&(b - site).norm_squared())
            });
            subset.truncate(count);
        }
        concentrate(best_start(kind, &subset).shape, &few, 6)
    };

    // Nothing can beat a start on which the best points lie to their rounding.
    let mut tried = vec![start(0)];
    if tried[0].0 > ROUNDING.powi(2) * few.len() as f64 || few.len() < 3 * fewest {
        tried.par_extend((1..16 * fewest).into_par_iter().map(start));
    }
    tried.sort_by(|a, b| a.0.total_cmp(&b.0));
    let finalists = tried
        .iter()
        .take(4)
        .map(|&(_, shape)| concentrate(shape, &sample, 40));
    finalists
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(tried[0].1, |best| best.1)
}

/// The distance beyond which a point is stray. The deviation is that of the points that remain,
/// or the strays would widen the limit that is to catch them.
pub fn stray_limit(distances: &[f64], sigmas: f64, parameters: usize, least: f64) -> f64 {
    let few = 1.0 + 5.0 / (distances.len() as f64 - parameters as f64).max(1.0);
    let mut sigma = robust_sigma(distances.iter().copied());
    for _ in 0..8 {
        sigma = robust_sigma(
            distances
                .iter()
                .copied()
                .filter(|distance| distance.abs() <= sigmas.max(3.0) * sigma * few),
        );
    }
    (sigmas * sigma * few).max(least).max(quantile(
        distances.iter().map(|distance| distance.abs()),
        0.5,
    ))
}

/// Splits the points into sound and stray, refitting until the split settles.
pub fn sift<S: Sync>(
    points: &Points,
    sigmas: f64,
    parameters: usize,
    mut shape: S,
    distance: impl Fn(&S, &Vec3) -> f64 + Sync,
    refit: impl Fn(&S, &Points) -> S,
) -> (S, Points, Points) {
    let sample = points.sample(50_000);
    let least = 1e-9 * Spread::of_slice(&sample).extent();
    let mut split = (points.clone(), Points::from(Vec::new()));
    for round in 0..20 {
        let distances: Vec<f64> = sample.iter().map(|point| distance(&shape, point)).collect();
        let limit = stray_limit(&distances, sigmas, parameters, least);
        let next = points.partition(|point| distance(&shape, point).abs() <= limit);
        let settled = round > 0 && next.1.len().abs_diff(split.1.len()) <= points.len() / 10_000;
        if next.0.len() < parameters.min(points.len()).max(1) {
            break;
        }
        split = next;
        if settled {
            break;
        }
        shape = refit(&shape, &split.0);
    }
    (shape, split.0, split.1)
}

/// The points that lie on one sheet or curve with their neighbours, whatever its shape: a stray
/// point is further from its neighbours than they are from theirs.
pub fn without_strays(points: &[Vec3]) -> Vec<Vec3> {
    let neighbours = crate::cloud::Neighbours::new(points);
    let isolation = |point: &Vec3| {
        let near: Vec<Vec3> = neighbours
            .around(point, 13)
            .skip(1)
            .map(|at| points[at])
            .collect();
        let patch = Spread::of_slice(&near);
        patch.axes[2].dot(&(point - patch.middle)).abs() + patch.widths[2]
    };
    let scores: Vec<f64> = points.par_iter().map(isolation).collect();
    let limit = 2.5 * quantile(scores.iter().copied(), 0.4);
    points
        .iter()
        .zip(scores)
        .filter(|(_, score)| *score <= limit || points.len() < 30)
        .map(|(point, _)| *point)
        .collect()
}
