//! The typed model of a spec, with its words and its units. It is data: `compile` makes it.

mod model;
mod units;
mod vocabulary;

pub use crate::geometry::Locus;
pub use model::*;
pub use units::{Dimension, LengthUnit};
pub use vocabulary::{BUILT_IN, Kind, Measure, Part, Relation};
