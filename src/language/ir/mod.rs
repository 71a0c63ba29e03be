//! The typed model of a spec, with its words and its units. It is data: `compile` makes it.

mod claim;
mod drawing;
pub mod iso2768;
pub mod iso286;
mod model;
pub mod threads;
mod units;
mod vocabulary;

pub use crate::geometry::Locus;
pub use claim::*;
pub use drawing::{
    Callout, Expectation, FitBand, Frame, Modifier, Projection, Side, Subject, Toleranced,
};
pub use model::*;
pub use units::{Dimension, LengthUnit};
pub use vocabulary::{
    BUILT_IN, Function, Gauge, Kind, Measure, Part, Relation, Standard, THREAD, functions,
    summary_of,
};

/// An object's place in the model's list.
pub type ObjectId = usize;
