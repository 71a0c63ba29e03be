//! A set of points that shares its storage with the file they came from.

use std::ops::Range;
use std::sync::Arc;

use super::store::{Chunk, Run, Store, Stretch, selected};
use crate::base::numeric::Random;
use crate::base::parallel::InParallel;
use crate::geometry::{Similarity, Vec3};

/// Passes over points are cut into chunks of this size, whatever the number of threads, so that
/// sums are always taken in the same order.
const CHUNK: usize = 1 << 14;

/// Points are given out in `frame`, which costs no copy.
#[derive(Clone, Debug)]
pub struct Points {
    runs: Arc<[Run]>,
    /// How many points come before each run, and last of all their total.
    starts: Arc<[usize]>,
    pub frame: Similarity,
}

impl Default for Points {
    fn default() -> Self {
        Points::of_runs(Vec::new())
    }
}

impl From<Vec<Vec3>> for Points {
    fn from(points: Vec<Vec3>) -> Self {
        let count = points.len();
        Points::of_runs(vec![Run::new(&Arc::new(Store::Double(points)), 0..count)])
    }
}

impl Points {
    pub(super) fn of_runs(runs: Vec<Run>) -> Self {
        let ends = runs.iter().scan(0, |total, run| {
            *total += run.len();
            Some(*total)
        });
        Self {
            starts: std::iter::once(0).chain(ends).collect(),
            runs: runs.into(),
            frame: Similarity::IDENTITY,
        }
    }

    /// The parts must share a frame.
    pub fn joined(parts: &[Points]) -> Self {
        let joined = Points::of_runs(
            parts
                .iter()
                .flat_map(|part| part.runs.iter().cloned())
                .collect(),
        );
        joined.in_frame(
            parts
                .first()
                .map_or(Similarity::IDENTITY, |part| part.frame),
        )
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
        let at = self.starts.partition_point(|&start| start <= index) - 1;
        self.frame
            .inward(&self.runs[at].get(index - self.starts[at]))
    }

    pub fn iter(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.runs
            .iter()
            .flat_map(Run::iter)
            .map(|point| self.frame.inward(&point))
    }

    pub fn to_vec(&self) -> Vec<Vec3> {
        let mut points = Vec::with_capacity(self.len());
        self.iter().for_each(|point| points.push(point));
        points
    }

    /// Whether single floats hold every stored coordinate exactly.
    pub fn is_single_precision(&self) -> bool {
        self.runs
            .iter()
            .all(|run| match run.stretch(0..usize::MAX) {
                Stretch::Single(_) => true,
                Stretch::Double(points) => points
                    .iter()
                    .flatten()
                    .all(|&value| f64::from(value as f32) == value),
            })
    }

    /// A copy of the stored points with each label, in their order, from label 0 to the highest.
    pub(super) fn grouped(&self, labels: &[u32]) -> Vec<Run> {
        let mut starts = vec![0; labels.iter().max().map_or(1, |&most| most as usize + 2)];
        for &label in labels {
            starts[label as usize + 1] += 1;
        }
        for label in 1..starts.len() {
            starts[label] += starts[label - 1];
        }

        let store = Arc::new(if self.is_single_precision() {
            Store::Single(self.sorted_by(labels, &starts, |point| {
                point.map(|value| value as f32).into()
            }))
        } else {
            Store::Double(self.sorted_by(labels, &starts, |point| point))
        });
        starts
            .windows(2)
            .map(|range| Run::new(&store, range[0]..range[1]))
            .collect()
    }

    /// A counting sort, given where each label starts.
    fn sorted_by<P: Copy + Default>(
        &self,
        labels: &[u32],
        starts: &[usize],
        store: impl Fn(Vec3) -> P,
    ) -> Vec<P> {
        let mut cursors = starts.to_vec();
        let mut sorted = vec![P::default(); self.len()];
        let stored = self.runs.iter().flat_map(Run::iter);
        for (point, &label) in stored.zip(labels) {
            sorted[cursors[label as usize]] = store(point);
            cursors[label as usize] += 1;
        }
        sorted
    }

    /// All of the points if they are few; else one at random from each of `count` equal stretches,
    /// which a scan's regular order cannot alias.
    pub fn sample(&self, count: usize) -> Vec<Vec3> {
        let total = self.len();
        let mut random = Random::new(7);
        if total <= count {
            return self.to_vec();
        }

        let mut places = Vec::with_capacity(count);
        let mut run = 0;
        let mut from = 0;
        for to in (1..=count).map(|at| at * total / count) {
            let index = from + random.below(to - from);
            while self.starts[run + 1] <= index {
                run += 1;
            }
            places.push((&self.runs[run], index - self.starts[run]));
            from = to;
        }

        // In a loop of their own, many of the points are on their way from memory at once.
        places
            .iter()
            .map(|(run, within)| self.frame.inward(&run.get(*within)))
            .collect()
    }

    /// The runs that hold a range of the points, each with the part of it that does.
    fn runs_over(&self, range: Range<usize>) -> impl Iterator<Item = (&Run, Range<usize>)> {
        let first = self
            .starts
            .partition_point(|&start| start <= range.start)
            .saturating_sub(1);
        let runs = self.runs[first.min(self.runs.len())..]
            .iter()
            .zip(&self.starts[first..]);
        let touched = runs.take_while(move |(_, start)| **start < range.end);

        touched.map(move |(run, &start)| {
            (
                run,
                range.start.saturating_sub(start)..(range.end - start).min(run.len()),
            )
        })
    }

    fn map_ranges<R: Send>(&self, work: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
        let range = |at: usize| work(at * CHUNK..self.len().min((at + 1) * CHUNK));
        match self.len().div_ceil(CHUNK) {
            0 | 1 => vec![range(0)],
            chunks => (0..chunks).par_map(range).collect(),
        }
    }

    /// Works on each chunk of the points, on all threads, and gives the results in order.
    pub fn map_chunks<R: Send>(&self, work: impl Fn(&Chunk) -> R + Sync) -> Vec<R> {
        self.map_ranges(|range| {
            let stretches = self
                .runs_over(range)
                .map(|(run, within)| run.stretch(within))
                .collect();
            work(&Chunk {
                stretches,
                frame: self.frame,
            })
        })
    }

    /// A value for each point, in order.
    pub fn map<R: Send>(&self, value: impl Fn(&Vec3) -> R + Sync) -> Vec<R> {
        let of_chunk = |chunk: &Chunk| {
            let mut values = Vec::with_capacity(CHUNK.min(self.len()));
            chunk.for_each(|point| values.push(value(point)));
            values
        };
        let mut all = Vec::with_capacity(self.len());
        self.map_chunks(of_chunk)
            .into_iter()
            .for_each(|values| all.extend(values));
        all
    }

    /// Those that pass, and those that do not.
    pub fn partition(&self, keep: impl Fn(&Vec3) -> bool + Sync) -> (Points, Points) {
        let [kept, rest] = self.split(keep, [true, false]);
        (kept, rest)
    }

    pub fn filter(&self, keep: impl Fn(&Vec3) -> bool + Sync) -> Points {
        let [kept] = self.split(keep, [true]);
        kept
    }

    /// For each of some answers, the points for which `test` gives it. Long stretches are not copied.
    fn split<const N: usize>(
        &self,
        test: impl Fn(&Vec3) -> bool + Sync,
        answers: [bool; N],
    ) -> [Points; N] {
        let mut parts = self.map_ranges(|range| {
            let runs: Vec<Run> = self
                .runs_over(range)
                .map(|(run, within)| run.part(within))
                .collect();
            let given: Vec<bool> = runs
                .iter()
                .flat_map(Run::iter)
                .map(|point| test(&self.frame.inward(&point)))
                .collect();
            answers.map(|answer| selected(&runs, given.iter().map(|&given| given == answer)))
        });

        std::array::from_fn(|at| {
            let runs = parts
                .iter_mut()
                .flat_map(|part| std::mem::take(&mut part[at]));
            Points::of_runs(runs.collect()).in_frame(self.frame)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_keeps_the_order_whether_it_copies_or_not() {
        let points = Points::from(
            (0..40_000)
                .map(|at| Vec3::x() * f64::from(at))
                .collect::<Vec<_>>(),
        );
        for period in [2.0, 100.0] {
            let is_kept = |point: &Vec3| point.x % period != 0.0;
            let (kept, rest) = points.partition(is_kept);
            assert_eq!(
                (kept.to_vec(), rest.to_vec()),
                points.iter().partition(is_kept)
            );
        }
    }
}
