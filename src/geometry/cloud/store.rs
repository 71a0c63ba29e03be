//! How points are kept: in the precision of their file, as runs of a store that many sets share.

use std::ops::Range;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::geometry::{Similarity, Vec3};

/// Points that a file holds in single precision stay so, which halves a large scan's memory.
#[derive(Debug)]
pub enum Store {
    Double(Vec<Vec3>),
    Single(Vec<[f32; 3]>),
}

#[derive(Clone, Copy)]
pub enum Stretch<'a> {
    Double(&'a [Vec3]),
    Single(&'a [[f32; 3]]),
}

impl<'a> Stretch<'a> {
    fn len(self) -> usize {
        match self {
            Stretch::Double(points) => points.len(),
            Stretch::Single(points) => points.len(),
        }
    }

    /// Fills a block with its points from `first` on, in a frame.
    fn unpack(self, first: usize, frame: &Similarity, block: &mut [Vec3]) {
        let frame = *frame;
        match self {
            Stretch::Double(points) => {
                for (place, point) in block.iter_mut().zip(&points[first..]) {
                    *place = frame.inward(point);
                }
            }
            Stretch::Single(points) => {
                for (place, &[x, y, z]) in block.iter_mut().zip(&points[first..]) {
                    *place = frame.inward(&Vec3::new(x.into(), y.into(), z.into()));
                }
            }
        }
    }

    fn iter(self) -> impl Iterator<Item = Vec3> + 'a {
        let (double, single): (&[Vec3], &[[f32; 3]]) = match self {
            Stretch::Double(points) => (points, &[]),
            Stretch::Single(points) => (&[], points),
        };
        double
            .iter()
            .copied()
            .chain(single.iter().map(|&point| point.map(f64::from).into()))
    }
}

/// Some stored points, and the frame that they are to be taken into.
pub struct Chunk<'a> {
    pub stretches: SmallVec<[Stretch<'a>; 2]>,
    pub frame: Similarity,
}

impl<'a> Chunk<'a> {
    pub fn of(points: &'a [Vec3]) -> Self {
        Self {
            stretches: smallvec![Stretch::Double(points)],
            frame: Similarity::IDENTITY,
        }
    }

    /// The points are unpacked a block at a time, which keeps both loops tight.
    pub fn for_each(&self, mut visit: impl FnMut(&Vec3)) {
        const BLOCK: usize = 256;

        let mut block = [Vec3::zeros(); BLOCK];
        for stretch in &self.stretches {
            for first in (0..stretch.len()).step_by(BLOCK) {
                let block = &mut block[..BLOCK.min(stretch.len() - first)];
                stretch.unpack(first, &self.frame, block);
                for point in &*block {
                    visit(point);
                }
            }
        }
    }

    /// The few points that `is_wanted`.
    pub fn those(&self, mut is_wanted: impl FnMut(&Vec3) -> bool) -> Vec<Vec3> {
        let mut points = Vec::new();
        self.for_each(|point| {
            if is_wanted(point) {
                points.push(*point);
            }
        });
        points
    }

    fn stored(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.stretches.iter().flat_map(|stretch| stretch.iter())
    }

    pub fn iter(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.stored().map(|point| self.frame.inward(&point))
    }
}

#[derive(Clone, Debug)]
pub struct Run {
    store: Arc<Store>,
    range: Range<usize>,
}

impl Run {
    pub fn new(store: &Arc<Store>, range: Range<usize>) -> Self {
        Self {
            store: store.clone(),
            range,
        }
    }

    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.stretch(0..usize::MAX).iter()
    }

    pub(super) fn get(&self, within: usize) -> Vec3 {
        match &*self.store {
            Store::Double(points) => points[self.range.start + within],
            Store::Single(points) => points[self.range.start + within].map(f64::from).into(),
        }
    }

    pub(super) fn part(&self, within: Range<usize>) -> Run {
        Run::new(
            &self.store,
            self.range.start + within.start..self.range.start + within.end,
        )
    }

    /// The range counts from the start of the run, and may pass its end.
    pub(super) fn stretch(&self, within: Range<usize>) -> Stretch<'_> {
        let range =
            self.range.start + within.start..self.range.start + within.end.min(self.range.len());
        match &*self.store {
            Store::Double(points) => Stretch::Double(&points[range]),
            Store::Single(points) => Stretch::Single(&points[range]),
        }
    }
}

/// The marked points of some runs: as parts of those, unless a copy is smaller.
pub fn selected(runs: &[Run], mut marks: impl Iterator<Item = bool>) -> Vec<Run> {
    /// A run takes about the room of this many points in single precision.
    const POINTS_PER_RUN: usize = 3;

    let mut parts: Vec<(&Run, Range<usize>)> = Vec::new();
    for run in runs {
        let first_part = parts.len();
        for at in (0..run.range.len()).filter(|_| marks.next() == Some(true)) {
            match parts[first_part..].last_mut() {
                Some((_, part)) if part.end == at => part.end += 1,
                _ => parts.push((run, at..at + 1)),
            }
        }
    }

    let count: usize = parts.iter().map(|(_, part)| part.len()).sum();
    if POINTS_PER_RUN * parts.len() <= count {
        return parts
            .into_iter()
            .map(|(run, part)| run.part(part))
            .collect();
    }
    let points = parts
        .iter()
        .flat_map(|(run, part)| run.stretch(part.clone()).iter());
    let store = if runs
        .iter()
        .all(|run| matches!(*run.store, Store::Single(_)))
    {
        Store::Single(
            points
                .map(|point| point.map(|value| value as f32).into())
                .collect(),
        )
    } else {
        Store::Double(points.collect())
    };
    vec![Run::new(&Arc::new(store), 0..count)]
}
