//! A batch of points as a reader gathers them, with their labels as runs.

use std::fmt;
use std::sync::Arc;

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
        if number as i64 as f64 == number { Tag::Number(number as i64) } else { Tag::Text(number.to_string().into()) }
    }

    pub fn of_text(text: &str) -> Tag {
        match text.trim().replace(',', ".").parse::<f64>() {
            Ok(number) if number.fract() == 0.0 && number.abs() < 1e15 => Tag::Number(number as i64),
            _ => Tag::Text(text.trim().into()),
        }
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tag::Number(number) => write!(f, "{number}"),
            Tag::Text(text) => write!(f, "\"{}\"", crate::diagnostic::excerpt(text)),
        }
    }
}

#[derive(Default)]
pub struct Block {
    pub points: Vec<Vec3>,
    /// Each label, and where its run of points ends.
    pub runs: Vec<(Tag, usize)>,
    pub missing: usize,
}

impl Block {
    pub fn with_capacity(points: usize) -> Self {
        Block { points: Vec::with_capacity(points), ..Block::default() }
    }

    /// Adds a point, unless it marks a missing one. Says whether it was added.
    #[inline]
    pub fn push(&mut self, point: Vec3) -> bool {
        let present = is_present(&point);
        if present {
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

    pub fn push_labelled(&mut self, point: Vec3, tag: Option<Tag>) {
        if let (true, Some(tag)) = (self.push(point), tag) {
            self.label(tag);
        }
    }

    /// Brings each label's points together, where labels alternate too fast for runs to pay.
    pub fn finish(mut self) -> Block {
        if self.runs.len() * 16 <= self.points.len() {
            self.points.shrink_to_fit();
            return self;
        }
        let starts = std::iter::once(0).chain(self.runs.iter().map(|run| run.1));
        let mut runs: Vec<_> = self.runs.iter().zip(starts).map(|((tag, end), start)| (tag, start..*end)).collect();
        runs.sort_by_key(|run| run.0);
        let mut sorted = Block { missing: self.missing, ..Block::with_capacity(self.points.len()) };
        for (tag, range) in runs {
            sorted.points.extend_from_slice(&self.points[range]);
            sorted.label(tag.clone());
        }
        sorted
    }
}

/// Scanners mark a missing point with `nan`, infinity, or the largest number that they have.
#[inline]
pub fn is_present(point: &Vec3) -> bool {
    point.iter().all(|coordinate| coordinate.abs() < LARGEST_COORDINATE)
}
