//! A set of points that shares its storage with the file they came from.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::geometry::{Similarity, Vec3};
use crate::numeric::Random;

/// Passes over points are cut into shares of this size, whatever the number of threads, so that
/// sums are always taken in the same order.
const SHARE: usize = 1 << 14;

#[derive(Clone, Debug)]
pub struct Run {
    block: Arc<Vec<Vec3>>,
    range: Range<usize>,
}

impl Run {
    pub fn new(block: &Arc<Vec<Vec3>>, range: Range<usize>) -> Self {
        Self { block: block.clone(), range }
    }

    fn slice(&self) -> &[Vec3] {
        &self.block[self.range.clone()]
    }
}

/// Points are given out in `frame`, which costs no copy.
#[derive(Clone, Debug)]
pub struct Points {
    runs: Arc<[Run]>,
    /// How many points come before each run, and last of all their total.
    starts: Arc<[usize]>,
    pub frame: Similarity,
}

impl From<Vec<Vec3>> for Points {
    fn from(points: Vec<Vec3>) -> Self {
        let count = points.len();
        Points::of_runs(vec![Run::new(&Arc::new(points), 0..count)])
    }
}

impl Points {
    pub(super) fn of_runs(runs: Vec<Run>) -> Self {
        let ends = runs.iter().scan(0, |total, run| {
            *total += run.range.len();
            Some(*total)
        });
        Self { starts: std::iter::once(0).chain(ends).collect(), runs: runs.into(), frame: Similarity::IDENTITY }
    }

    /// The parts must share a frame.
    pub fn joined(parts: &[Points]) -> Self {
        let joined = Points::of_runs(parts.iter().flat_map(|part| part.runs.iter().cloned()).collect());
        joined.in_frame(parts.first().map_or(Similarity::IDENTITY, |part| part.frame))
    }

    pub fn in_frame(self, frame: Similarity) -> Self {
        Self { frame, ..self }
    }

    pub fn len(&self) -> usize {
        self.starts[self.runs.len()]
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, index: usize) -> Vec3 {
        let run = self.starts.partition_point(|&start| start <= index) - 1;
        self.frame.inward(&self.runs[run].slice()[index - self.starts[run]])
    }

    pub fn iter(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.runs.iter().flat_map(Run::slice).map(|point| self.frame.inward(point))
    }

    pub fn to_vec(&self) -> Vec<Vec3> {
        self.iter().collect()
    }

    /// All of the points if they are few; else one at random from each of `count` equal stretches,
    /// which a scan's regular order cannot alias.
    pub fn sample(&self, count: usize) -> Vec<Vec3> {
        let (total, mut random) = (self.len(), Random::new(7));
        if total <= count {
            return self.to_vec();
        }
        let stretch = |at: usize| (at * total / count, (at + 1) * total / count);
        (0..count).map(stretch).map(|(from, to)| self.get(from + random.below(to - from))).collect()
    }

    /// The stored points in a range of indices; they are not yet in the frame.
    fn stored(&self, range: Range<usize>) -> Vec<&[Vec3]> {
        let first = self.starts.partition_point(|&start| start <= range.start).saturating_sub(1);
        let runs = self.runs.iter().zip(&self.starts[..]).skip(first).take_while(|(_, start)| **start < range.end);
        runs.map(|(run, &start)| {
            &run.slice()[range.start.saturating_sub(start)..run.range.len().min(range.end - start)]
        })
        .collect()
    }

    /// Works on each share of the stored points, on all threads, and gives the results in order.
    pub fn map_shares<R: Send>(&self, work: impl Fn(&[&[Vec3]]) -> R + Sync) -> Vec<R> {
        let share = |at: usize| work(&self.stored(at * SHARE..self.len().min((at + 1) * SHARE)));
        match self.len().div_ceil(SHARE) {
            0 | 1 => vec![share(0)],
            shares => (0..shares).into_par_iter().map(share).collect(),
        }
    }

    /// A value for each point, in order.
    pub fn map<R: Send>(&self, value: impl Fn(&Vec3) -> R + Sync) -> Vec<R> {
        let shares = self.map_shares(|slices| {
            slices.iter().copied().flatten().map(|point| value(&self.frame.inward(point))).collect::<Vec<R>>()
        });
        shares.into_iter().flatten().collect()
    }

    /// Those that pass, and those that do not.
    pub fn partition(&self, keep: impl Fn(&Vec3) -> bool + Sync) -> (Points, Points) {
        let split = |slices: &[&[Vec3]]| {
            let (kept, rest): (Vec<Vec3>, Vec<Vec3>) =
                slices.iter().copied().flatten().partition(|point| keep(&self.frame.inward(point)));
            (Points::from(kept).in_frame(self.frame), Points::from(rest).in_frame(self.frame))
        };
        let (kept, rest): (Vec<_>, Vec<_>) = self.map_shares(split).into_iter().unzip();
        (Points::joined(&kept), Points::joined(&rest))
    }
}
