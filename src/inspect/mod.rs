//! Reads a solved part as a metrologist would: residuals, measures with their uncertainty, minimum
//! zones, verdicts, and what deserves a warning. Knows nothing of output formats.

mod constraints;
mod measures;
mod objects;
mod warnings;
mod zone;

pub use constraints::{culprit, list_constraints, misfit, read_constraints};
pub use measures::Gauge;
pub use objects::{Residuals, describe_objects, residuals};
pub use warnings::{ambiguous, poor_fits, strains, undetermined};

/// A number with as many digits as a message needs.
pub fn brief(value: f64) -> String {
    let decimals = if value.is_normal() {
        (3.0 - value.abs().log10().floor()).clamp(0.0, 9.0) as usize
    } else {
        0
    };
    let text = format!("{value:.decimals$}");
    let text = if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    if text == "-0" {
        "0".into()
    } else {
        text.into()
    }
}

/// A place, as a spec would give it.
pub fn position(point: &crate::geometry::Vec3) -> String {
    let coordinates: Vec<String> = point.iter().map(|&coordinate| brief(coordinate)).collect();
    format!("({})", coordinates.join(", "))
}
