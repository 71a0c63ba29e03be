//! Even samples without chance.

/// The fractional part of the golden ratio, whose multiples never fall into step with anything.
pub const GOLDEN: f64 = 0.618_033_988_75;

/// Every so many of the items, evenly through them, at a stride that a scan's rows cannot alias.
pub fn thinned<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    if count >= items.len() {
        return items.to_vec();
    }

    let place =
        |at: usize| (at as f64 + (at as f64 * GOLDEN).fract()) * items.len() as f64 / count as f64;
    (0..count)
        .map(|at| items[(place(at) as usize).min(items.len() - 1)])
        .collect()
}
