//! What a spec asks of a spline, and the bases that follow from that.

use super::base::Base;
use crate::geometry::basis::Basis;
use crate::mesh::Layout;

#[derive(Clone, Copy, Debug, Default)]
pub struct SplineRequest<'a> {
    pub surface: bool,
    pub degree: Option<usize>,
    pub controls: Option<[usize; 2]>,
    /// The largest distance to refine to.
    pub tolerance: Option<f64>,
    pub ends: Ends,
    /// Where the points are the vertices of a mesh.
    pub layout: Option<&'a Layout>,
}

/// What becomes of a curve whose points run right round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ends {
    /// It closes smoothly.
    #[default]
    MayClose,
    /// It is cut, and its two ends start in one place.
    Meet,
    Apart,
}

impl SplineRequest<'_> {
    pub(super) fn degree(&self, points: usize) -> usize {
        let room = self.controls.map_or(
            if self.surface { points.isqrt() } else { points },
            |[a, b]| a.min(b),
        );
        self.degree.unwrap_or(room.saturating_sub(1).clamp(1, 3))
    }

    /// Bases with about this many spans in all, shared out so that they come out square.
    pub(super) fn bases_with(&self, spans: f64, base: &Base, degree: usize) -> [Basis; 2] {
        let aspect = if self.surface {
            (base.size.x / base.size.y)
                .sqrt()
                .clamp(1.0 / spans.sqrt(), spans.sqrt())
        } else {
            spans.sqrt()
        };
        let counts = [spans.sqrt() * aspect, spans.sqrt() / aspect]
            .map(|spans| spans.round().max(1.0) as usize + degree);
        self.bases(counts, base, degree)
    }

    pub(super) fn bases(&self, counts: [usize; 2], base: &Base, degree: usize) -> [Basis; 2] {
        let closed = |way: usize| base.closed[way] && self.ends == Ends::MayClose;
        let basis = |way: usize| {
            Basis::uniform(
                degree,
                counts[way]
                    .max(degree + 1)
                    .max(if closed(way) { 3 } else { 0 }),
                closed(way),
            )
        };

        [
            basis(0),
            if self.surface {
                basis(1)
            } else {
                Basis::constant()
            },
        ]
    }
}
