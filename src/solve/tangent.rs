//! The constraints linearised at a place where they hold: which rows count, and which steps they leave.

use crate::equations::{Equation, MOST_ROWS};
use crate::geometry::{Shape, Vec3};
use crate::numeric::{Basis, Elimination, SparseRow};
use crate::system::Layout;

/// A band is at its limit when it is this close to it.
const AT_LIMIT: f64 = 1e-10;
/// Past this many products for each column, the free steps are too entangled to write out.
const FILL_PER_COLUMN: usize = 2000;

pub struct Linearised {
    columns: usize,
    /// By equation; none for a band that is not at a limit.
    pub rows: Vec<[SparseRow; MOST_ROWS]>,
    /// The bands at a limit: each one's equation, and −1 at the lower limit or 1 at the upper.
    pub limits: Vec<(usize, f64)>,
    exact: Vec<usize>,
}

pub struct Tangent {
    pub basis: Basis,
    elimination: Elimination,
    equations: usize,
}

impl Linearised {
    pub fn at(layout: &Layout, equations: &[Equation], shapes: &[Shape]) -> Self {
        let (mut limits, mut exact, mut rows) = (
            Vec::new(),
            Vec::new(),
            vec![<[SparseRow; MOST_ROWS]>::default(); equations.len()],
        );
        for (at, equation) in equations.iter().enumerate() {
            if equation.is_exact() {
                exact.push(at);
            } else {
                let value = equation.values(shapes).x;
                let (below, above) = (value - equation.low, equation.high - value);
                if below.min(above) > AT_LIMIT {
                    continue;
                }
                limits.push((at, if below < above { -1.0 } else { 1.0 }));
            }
            rows[at] = layout.rows(shapes, equation);
        }
        Self {
            columns: layout.columns,
            rows,
            limits,
            exact,
        }
    }

    /// Eliminates the exact rows in rank order, then those of the `held` limits. A row that
    /// depends on those before it is passed over.
    pub fn tangent(&self, held: &[(usize, f64)]) -> Option<Tangent> {
        let mut elimination = Elimination::new(self.columns, self.rows.iter().flatten());
        for at in self
            .exact
            .iter()
            .copied()
            .chain(held.iter().map(|limit| limit.0))
        {
            for (row, entries) in self.rows[at]
                .iter()
                .enumerate()
                .filter(|(_, entries)| !entries.is_empty())
            {
                elimination.push(MOST_ROWS * at + row, entries);
            }
        }
        let basis = elimination.null_space(FILL_PER_COLUMN * (self.columns + 2000))?;
        Some(Tangent {
            basis,
            elimination,
            equations: self.rows.len(),
        })
    }
}

impl Tangent {
    /// By equation, the multiples of its rows that add up to `force`.
    pub fn reactions(&mut self, force: &[f64]) -> Vec<Vec3> {
        let mut reactions = vec![Vec3::zeros(); self.equations];
        for (source, share) in self
            .elimination
            .express(&force.iter().copied().enumerate().collect::<Vec<_>>())
        {
            reactions[source / MOST_ROWS][source % MOST_ROWS] = share;
        }
        reactions
    }
}
