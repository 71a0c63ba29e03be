//! General numerical tools. Knows nothing of shapes or of the language.

mod elimination;
mod random;
mod sets;
mod statistics;
mod symmetric;

pub use elimination::{Basis, Elimination, SparseRow, sum_repeats};
pub use random::Random;
pub use sets::DisjointSets;
pub use statistics::{median, quantile, robust_sigma};
pub use symmetric::{Cholesky, Symmetric};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest magnitude; infinite if any value is not a number.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

/// Removes each item in turn, last first, wherever the rest still `suffice`.
pub fn pare_down<T: Copy>(mut items: Vec<T>, mut suffice: impl FnMut(&[T]) -> bool) -> Vec<T> {
    for at in (0..items.len()).rev() {
        let removed = items.remove(at);
        if !suffice(&items) {
            items.insert(at, removed);
        }
    }
    items
}
