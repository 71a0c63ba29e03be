//! Comparisons that rounding does not decide. A part has many equal facets, and the last digits of their
//! measures change with its pose. Among equals, the mesh's own order decides instead.

/// The places of the values, largest first. Those within `resolution` of the next keep their order.
pub fn largest_first(values: &[f64], resolution: f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    for equals in order.chunk_by_mut(|&a, &b| values[a] - values[b] <= resolution) {
        equals.sort_unstable();
    }
    order
}

/// The first item whose score no other beats by more than `resolution`.
pub fn first_best<T>(scored: impl Iterator<Item = (f64, T)>, resolution: f64) -> Option<T> {
    let better = |best: (f64, T), next: (f64, T)| {
        if next.0 > best.0 + resolution {
            next
        } else {
            best
        }
    };
    scored.reduce(better).map(|(_, item)| item)
}
