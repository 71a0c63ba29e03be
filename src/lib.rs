//! Constrained fitting of mechanical parts: from a scan and a short `.rec` spec to the geometry
//! that the designer meant.
//!
//! ```
//! use recfit::{Options, Spec};
//!
//! let spec = Spec::open("specs/shaft.rec")?;
//! let solution = spec.solve(&Options::default())?;
//! let seat = solution.report().object("seat").and_then(|seat| seat.radius);
//! assert!(seat.is_some_and(|radius| (radius - 12.5).abs() < 0.01));
//! # Ok::<(), recfit::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod api;
mod brep;
mod cli;
mod cloud;
mod deliver;
mod diagnostic;
mod disk;
mod encoding;
mod equations;
mod fit;
mod geometry;
mod inspect;
mod ir;
mod lsp;
mod mesh;
mod numeric;
mod output;
mod part;
mod pipeline;
mod reconstruct;
pub mod report;
mod segment;
mod solid;
mod solve;
mod starter;
mod suggest;
mod syntax;
mod system;

pub use api::{Error, Solution, Spec};
#[doc(hidden)]
pub use cli::main as run_command;
pub use diagnostic::Severity;
pub use fit::Metric;
pub use pipeline::Options;
pub use report::Report;
pub use solve::Solver;
