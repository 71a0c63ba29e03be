//! Sparse symmetric matrices, and their Cholesky factors.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMat, Triplet};

use super::skyline::{Profile, Skyline};

/// Up to this much work, and so much more for each unknown, ordering a sparse factorisation costs more than it saves.
const SKYLINE_WORK: usize = 450_000;
const SKYLINE_WORK_PER_UNKNOWN: usize = 1000;

/// The lower triangle, as entries that add up.
#[derive(Clone, Debug, Default)]
pub struct Symmetric {
    size: usize,
    entries: Vec<(u32, u32, f64)>,
}

pub enum Cholesky {
    Skyline(Skyline),
    Sparse(Box<Llt<usize, f64>>),
}

impl Symmetric {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            entries: Vec::new(),
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Adds to an entry and to its mirror image; on the diagonal, once.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.entries
            .push((row.max(column) as u32, row.min(column) as u32, value));
    }

    /// Adds `weight · rowᵀ row`. No column may appear twice in `row`.
    pub fn add_square(&mut self, row: &[(usize, f64)], weight: f64) {
        for (at, &(i, a)) in row.iter().enumerate() {
            for &(j, b) in &row[..=at] {
                self.add(i, j, weight * a * b);
            }
        }
    }

    /// Adds `weight · (aᵀb + bᵀa) / 2`.
    pub fn add_product(&mut self, a: &[(usize, f64)], b: &[(usize, f64)], weight: f64) {
        for &(i, x) in a {
            for &(j, y) in b {
                let share = if i == j { 1.0 } else { 0.5 };
                self.add(i, j, weight * x * y * share);
            }
        }
    }

    pub fn add_scaled(&mut self, other: &Symmetric, factor: f64) {
        self.entries.extend(
            other
                .entries
                .iter()
                .map(|&(i, j, value)| (i, j, value * factor)),
        );
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.entries
            .iter()
            .map(|&(i, j, value)| (i as usize, j as usize, value))
    }

    /// Sums the entries that share a place.
    pub fn compact(&mut self) {
        self.entries.sort_by_key(|&(i, j, _)| (j, i));
        self.entries.dedup_by(|next, kept| {
            let same = (next.0, next.1) == (kept.0, kept.1);
            kept.2 += if same { next.2 } else { 0.0 };
            same
        });
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.size];
        for (i, j, value) in self.entries() {
            if i == j {
                diagonal[i] += value;
            }
        }
        diagonal
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        for (i, j, value) in self.entries() {
            product[i] += value * vector[j];
            product[j] += if i == j { 0.0 } else { value * vector[i] };
        }
        product
    }

    /// Factors the matrix with `shift(i)` added to its diagonal, if that is positive definite.
    pub fn factor(&self, shift: impl Fn(usize) -> f64) -> Option<Cholesky> {
        let size = self.size;
        let entries = self.entries().chain((0..size).map(|i| (i, i, shift(i))));
        let profile = Profile::of(size, self.entries());
        if profile.work() <= SKYLINE_WORK + SKYLINE_WORK_PER_UNKNOWN * size {
            return profile.factor(entries).map(Cholesky::Skyline);
        }

        let triplets: Vec<_> = entries
            .map(|(i, j, value)| Triplet::new(i, j, value))
            .collect();
        let matrix = SparseColMat::try_new_from_triplets(size, size, &triplets).ok()?;
        Some(Cholesky::Sparse(Box::new(
            matrix.sp_cholesky(faer::Side::Lower).ok()?,
        )))
    }
}

impl Cholesky {
    /// For white `noise`, a draw whose covariance is the matrix. Only small matrices keep their factor at hand.
    pub fn correlate(&self, noise: &[f64]) -> Vec<f64> {
        match self {
            Cholesky::Skyline(factor) => factor.correlate(noise),
            Cholesky::Sparse(_) => Vec::new(),
        }
    }

    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        match self {
            Cholesky::Skyline(factor) => factor.solve(right),
            Cholesky::Sparse(factor) => {
                let size = right.len();
                factor.solve_in_place(faer::MatMut::from_column_major_slice_mut(
                    &mut right, size, 1,
                ));
                right
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Random, largest};
    use super::*;

    #[test]
    fn skyline_and_sparse_factors_solve() {
        for size in [1, 7, 150, 1000] {
            let mut random = Random::new(1);
            let mut matrix = Symmetric::new(size);
            for i in 0..size {
                matrix.add(i, i, 0.1);
                matrix.add_square(
                    &[
                        (i, random.normal()),
                        ((i + size / 2) % size, random.normal()),
                    ][..size.min(2)],
                    1.0,
                );
            }

            let truth: Vec<f64> = (0..size).map(|_| random.normal()).collect();
            let factor = matrix.factor(|_| 0.0).unwrap();
            assert_eq!(matches!(factor, Cholesky::Sparse(_)), size == 1000);
            let found = factor.solve(matrix.times(&truth));
            assert!(largest(found.iter().zip(&truth).map(|(a, b)| a - b)) < 1e-12);
            assert!(matrix.factor(|_| -100.0).is_none());
        }
    }
}
