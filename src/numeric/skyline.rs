//! Cholesky factors that keep each row from its first entry on (Jennings, "A compact storage scheme for
//! the solution of symmetric linear simultaneous equations"). Nothing fills in before that entry, so
//! small, banded and chained systems need no ordering, which would cost more than the factor itself.

use super::dot;

pub type Entry = (usize, usize, f64);

/// Where the rows of a lower triangle begin.
pub struct Profile {
    /// Whether the unknowns are taken from the last to the first.
    is_reversed: bool,
    first_columns: Vec<usize>,
}

pub struct Skyline {
    profile: Profile,
    /// Row by row, each ending with the reciprocal of its diagonal.
    values: Vec<f64>,
    /// Where each row starts among the values.
    offsets: Vec<usize>,
}

impl Profile {
    /// The narrower of the two orders. An unknown that many share does least harm at the end.
    pub fn of(size: usize, entries: impl Iterator<Item = Entry>) -> Self {
        let [mut forward, mut backward] = [false, true].map(|is_reversed| Profile {
            is_reversed,
            first_columns: (0..size).collect(),
        });
        for (row, column, _) in entries {
            for profile in [&mut forward, &mut backward] {
                let (row, column) = profile.place(row, column);
                profile.first_columns[row] = profile.first_columns[row].min(column);
            }
        }
        if backward.work() < forward.work() {
            backward
        } else {
            forward
        }
    }

    /// About twice the products that factoring takes, at most.
    pub fn work(&self) -> usize {
        self.first_columns
            .iter()
            .enumerate()
            .map(|(row, first)| (row - first).pow(2))
            .sum()
    }

    fn place(&self, row: usize, column: usize) -> (usize, usize) {
        let last = self.first_columns.len() - 1;
        if self.is_reversed {
            (last - column, last - row)
        } else {
            (row, column)
        }
    }

    /// From the caller's order to the factor's, or back.
    fn reordered(&self, mut vector: Vec<f64>) -> Vec<f64> {
        if self.is_reversed {
            vector.reverse();
        }
        vector
    }

    /// None unless the matrix is positive definite.
    pub fn factor(self, entries: impl Iterator<Item = Entry>) -> Option<Skyline> {
        let firsts = &self.first_columns;
        let mut offsets = vec![0; firsts.len() + 1];
        for (row, first) in firsts.iter().enumerate() {
            offsets[row + 1] = offsets[row] + row - first + 1;
        }

        let mut values = vec![0.0; offsets[firsts.len()]];
        for (row, column, value) in entries {
            let (row, column) = self.place(row, column);
            values[offsets[row] + column - firsts[row]] += value;
        }

        for (i, &first) in firsts.iter().enumerate() {
            let (above, row) = values[..offsets[i + 1]].split_at_mut(offsets[i]);
            for j in first..i {
                let shared = j - first.max(firsts[j]);
                let diagonal = offsets[j + 1] - 1;
                let at = j - first;
                row[at] = (row[at]
                    - dot(&row[at - shared..at], &above[diagonal - shared..diagonal]))
                    * above[diagonal];
            }

            let (diagonal, rest) = row.split_last_mut()?;
            let pivot = *diagonal - dot(rest, rest);
            if pivot <= 0.0 || !pivot.is_finite() {
                return None;
            }
            *diagonal = pivot.sqrt().recip();
        }
        Some(Skyline {
            profile: self,
            values,
            offsets,
        })
    }
}

impl Skyline {
    /// A row's first column, its entries before the diagonal, and the reciprocal of that.
    fn row(&self, at: usize) -> (usize, &[f64], f64) {
        let diagonal = self.offsets[at + 1] - 1;
        (
            self.profile.first_columns[at],
            &self.values[self.offsets[at]..diagonal],
            self.values[diagonal],
        )
    }

    pub fn solve(&self, right: Vec<f64>) -> Vec<f64> {
        let size = self.offsets.len() - 1;
        let mut values = self.profile.reordered(right);
        for at in 0..size {
            let (first, row, reciprocal) = self.row(at);
            values[at] = (values[at] - dot(row, &values[first..])) * reciprocal;
        }

        for at in (0..size).rev() {
            let (first, row, reciprocal) = self.row(at);
            let solved = values[at] * reciprocal;
            for (value, entry) in values[first..at].iter_mut().zip(row) {
                *value -= entry * solved;
            }
            values[at] = solved;
        }
        self.profile.reordered(values)
    }

    /// For white `noise`, a draw whose covariance is the matrix.
    pub fn correlate(&self, noise: &[f64]) -> Vec<f64> {
        let draw = |at: usize| {
            let (first, row, reciprocal) = self.row(at);
            dot(row, &noise[first..]) + noise[at] / reciprocal
        };
        self.profile
            .reordered((0..self.offsets.len() - 1).map(draw).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_first_unknown_that_all_share_is_taken_last() {
        let spokes = (1..50).flat_map(|at| [(at, at, 2.0), (at, 0, 1.0)]);
        let entries = || spokes.clone().chain([(0, 0, 30.0)]);
        let profile = Profile::of(50, entries());
        assert_eq!(profile.work(), 49 * 49);

        // The matrix times (2, 1, 1, …).
        let mut right = vec![4.0; 50];
        right[0] = 109.0;
        let solved = profile.factor(entries()).unwrap().solve(right);
        assert!((solved[0] - 2.0).abs() < 1e-12 && (solved[49] - 1.0).abs() < 1e-12);
    }
}
