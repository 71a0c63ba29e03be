//! Order statistics.

/// The value below which this share of the others lie; zero if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    if values.is_empty() {
        return 0.0;
    }
    let at = ((values.len() as f64 * share) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(at, f64::total_cmp).1
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The standard deviation of normal errors about zero, from their median size.
pub fn robust_sigma(errors: impl IntoIterator<Item = f64>) -> f64 {
    1.4826 * median(errors.into_iter().map(f64::abs))
}
