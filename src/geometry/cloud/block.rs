//! A batch of points as a reader gathers them, with their labels as runs.

use std::fmt;
use std::sync::Arc;

use super::store::Store;
use crate::base::pages::ask_for_huge_pages;
use crate::geometry::Vec3;

/// Readers work in blocks of about this many points, each on its own thread.
pub const BLOCK_POINTS: usize = 1 << 16;
/// Larger coordinates are damage or markers, and their squares would swamp every sum.
pub const LARGEST_COORDINATE: f64 = 1e15;

/// A label. Text that spells a whole number is that number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tag {
    Number(i64),
    Text(Arc<str>),
}

impl Tag {
    pub fn of_number(number: f64) -> Tag {
        if number as i64 as f64 == number {
            Tag::Number(number as i64)
        } else {
            Tag::Text(number.to_string().into())
        }
    }

    pub fn of_text(text: &str) -> Tag {
        /// A double holds every whole number up to this.
        const LARGEST_EXACT: f64 = 1e15;

        match text.trim().replace(',', ".").parse::<f64>() {
            Ok(number) if number.fract() == 0.0 && number.abs() < LARGEST_EXACT => {
                Tag::Number(number as i64)
            }
            _ => Tag::Text(text.trim().into()),
        }
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tag::Number(number) => write!(f, "{number}"),
            Tag::Text(text) => write!(f, "\"{}\"", crate::base::diagnostic::excerpt(text)),
        }
    }
}

/// A point in the precision in which it is stored.
pub trait Stored: Copy + Default {
    /// The sum of its coordinates' sizes.
    fn size(&self) -> f64;

    fn store(points: Vec<Self>) -> Store;

    /// Scanners mark a missing point with `nan`, infinity, or the largest number that they have.
    #[inline]
    fn is_present(&self) -> bool {
        self.size() < LARGEST_COORDINATE
    }

    /// Neither missing, nor at the origin, which may mean that.
    #[inline]
    fn is_ordinary(&self) -> bool {
        self.is_present() & (self.size() > 0.0)
    }

    #[inline]
    fn are_ordinary(points: &[Self]) -> bool {
        points.iter().all(Self::is_ordinary)
    }
}

impl Stored for Vec3 {
    #[inline]
    fn size(&self) -> f64 {
        self.x.abs() + self.y.abs() + self.z.abs()
    }

    fn store(points: Vec<Self>) -> Store {
        Store::Double(points)
    }
}

impl Stored for [f32; 3] {
    #[inline]
    fn size(&self) -> f64 {
        (self[0].abs() + self[1].abs() + self[2].abs()).into()
    }

    #[inline]
    fn are_ordinary(points: &[Self]) -> bool {
        // Three plain numbers make an ordinary point. Without an early exit, the loop works on many at once.
        let is_plain = |size: f32| (size > 0.0) & (size < LARGEST_COORDINATE as f32 / 4.0);
        let numbers = points.as_flattened().iter();
        numbers.fold(true, |all, number| all & is_plain(number.abs()))
            || points.iter().all(Self::is_ordinary)
    }

    fn store(points: Vec<Self>) -> Store {
        Store::Single(points)
    }
}

#[derive(Default)]
pub struct Block<P = Vec3> {
    pub points: Vec<P>,
    /// Each label, and where its run of points ends.
    pub runs: Vec<(Tag, usize)>,
    pub missing: usize,
    /// How many of its points are exactly at the origin.
    pub zeros: usize,
}

/// A finished block.
pub struct Batch {
    pub store: Store,
    pub count: usize,
    pub runs: Vec<(Tag, usize)>,
    pub missing: usize,
    /// How many of its points are exactly at the origin.
    pub zeros: usize,
}

impl Batch {
    pub fn map(&mut self, map: impl Fn(Vec3) -> Vec3) {
        match &mut self.store {
            Store::Double(points) => {
                for point in points {
                    *point = map(*point);
                }
            }
            Store::Single(points) => {
                self.store = Store::Double(
                    points
                        .iter()
                        .map(|point| map(point.map(f64::from).into()))
                        .collect(),
                )
            }
        }
    }

    /// Each point, with its label if there are any.
    pub fn labelled(&self) -> impl Iterator<Item = (Vec3, Option<&Tag>)> {
        let point = |at: usize| match &self.store {
            Store::Double(points) => points[at],
            Store::Single(points) => points[at].map(f64::from).into(),
        };
        let tag = |at: usize| {
            self.runs
                .get(self.runs.partition_point(|run| run.1 <= at))
                .map(|run| &run.0)
        };
        (0..self.count).map(move |at| (point(at), tag(at)))
    }

    pub fn drop_zeros(&mut self) {
        fn without_zeros<P: Stored>(batch: &Batch, store: impl Fn(Vec3) -> P) -> Batch {
            let mut block = Block {
                missing: batch.missing,
                ..Block::with_capacity(batch.count - batch.zeros)
            };
            for (point, tag) in batch.labelled().filter(|(point, _)| point.is_ordinary()) {
                block.push_labelled(store(point), tag.cloned());
            }
            block.finish()
        }

        *self = match self.store {
            Store::Double(_) => without_zeros(self, |point| point),
            Store::Single(_) => {
                without_zeros::<[f32; 3]>(self, |point| point.map(|value| value as f32).into())
            }
        };
    }
}

impl Block {
    /// Adds a copy of a batch's points, with their labels.
    pub fn append(&mut self, batch: Batch) {
        let before = self.points.len();
        match batch.store {
            Store::Double(points) => self.points.extend(points),
            Store::Single(points) => self
                .points
                .extend(points.iter().map(|point| Vec3::from(point.map(f64::from)))),
        }

        for (tag, end) in batch.runs {
            match self.runs.last_mut() {
                Some(last) if last.0 == tag => last.1 = before + end,
                _ => self.runs.push((tag, before + end)),
            }
        }
        self.missing += batch.missing;
        self.zeros += batch.zeros;
    }
}

impl<P: Stored> Block<P> {
    pub fn with_capacity(points: usize) -> Self {
        let mut points = Vec::with_capacity(points);
        ask_for_huge_pages(&mut points);
        Block {
            points,
            ..Block::default()
        }
    }

    /// Adds a point, unless it marks a missing one. Says whether it was added.
    #[inline]
    pub fn push(&mut self, point: P) -> bool {
        let present = point.is_present();
        if present {
            self.zeros += usize::from(point.size() == 0.0);
            self.points.push(point);
        } else {
            self.missing += 1;
        }
        present
    }

    /// Labels the points added since the last label.
    #[inline]
    pub fn label(&mut self, tag: Tag) {
        match self.runs.last_mut() {
            Some((last, end)) if *last == tag => *end = self.points.len(),
            _ => self.runs.push((tag, self.points.len())),
        }
    }

    #[inline]
    pub fn push_labelled(&mut self, point: P, tag: Option<Tag>) {
        if let (true, Some(tag)) = (self.push(point), tag) {
            self.label(tag);
        }
    }

    pub fn finish(self) -> Batch {
        /// Runs of labels pay if they hold so many points on average.
        const SHORTEST_RUN: usize = 16;

        let Block {
            mut points,
            runs,
            missing,
            zeros,
        } = if self.runs.len() * SHORTEST_RUN <= self.points.len() {
            self
        } else {
            self.sorted()
        };

        points.shrink_to_fit();
        Batch {
            count: points.len(),
            store: P::store(points),
            runs,
            missing,
            zeros,
        }
    }

    /// Brings each label's points together, where labels alternate too fast for runs to pay.
    fn sorted(self) -> Self {
        let starts = std::iter::once(0).chain(self.runs.iter().map(|run| run.1));
        let mut runs: Vec<_> = self
            .runs
            .iter()
            .zip(starts)
            .map(|((tag, end), start)| (tag, start..*end))
            .collect();

        runs.sort_by_key(|run| run.0);
        let mut sorted = Block {
            missing: self.missing,
            zeros: self.zeros,
            ..Block::with_capacity(self.points.len())
        };
        for (tag, range) in runs {
            sorted.points.extend_from_slice(&self.points[range]);
            sorted.label(tag.clone());
        }
        sorted
    }
}
