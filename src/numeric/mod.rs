//! General numerical tools. Knows nothing of shapes or of the language.

mod elimination;
mod graph;
mod random;
mod sets;
mod small;
mod statistics;
mod symmetric;

pub use elimination::{Basis, Elimination, SparseRow, sum_repeats};
pub use graph::strong_components;
pub use random::Random;
pub use sets::DisjointSets;
pub use small::solve_small;
pub use statistics::{median, quantile, robust_sigma};
pub use symmetric::{Cholesky, Symmetric};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest magnitude; infinite if any value is not a number.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| {
        if value.is_nan() {
            f64::INFINITY
        } else {
            most.max(value.abs())
        }
    })
}

/// A minimal part of `items` that still suffices. It tries halves before single items, and later
/// items before earlier ones.
pub fn pare_down<T: Copy>(mut items: Vec<T>, mut suffice: impl FnMut(&[T]) -> bool) -> Vec<T> {
    let mut stride = if items.len() > 6 { items.len() / 2 } else { 1 };
    while stride > 0 {
        let mut end = items.len();
        while end > 0 {
            let start = end.saturating_sub(stride);
            let rest = [&items[..start], &items[end..]].concat();
            if suffice(&rest) {
                items = rest;
            }
            end = start;
        }
        stride = (stride / 2).min(items.len().div_ceil(2));
    }
    items
}
