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
//!
//! [`init`] and [`convert`] start from a raw scan, and a [`Scan`] may be points in memory. The Cargo
//! features `cli`, `lsp`, `las`, `e57` and `3mf` are on by default, and can each be left out. So can
//! `static`, which links the C library into the command on Linux.

#![warn(missing_docs)]
// Some of the crate serves only the command and the language server.
#![cfg_attr(
    not(all(feature = "cli", feature = "lsp")),
    allow(dead_code, unused_imports)
)]

// For the parser that pest generates.
extern crate alloc;

mod analysis;
mod api;
mod brep;
#[cfg(feature = "cli")]
mod cli;
mod cloud;
mod compile;
mod constrain;
mod deliver;
mod diagnostic;
mod disk;
mod encoding;
mod equations;
mod estimate;
mod fit;
mod gauge;
mod geometry;
mod inspect;
mod ir;
mod load;
#[cfg(feature = "lsp")]
mod lsp;
mod mesh;
mod numeric;
mod output;
mod pages;
mod part;
mod pipeline;
mod progress;
mod reconstruct;
pub mod report;
mod segment;
mod solid;
mod solve;
mod starter;
mod suggest;
mod syntax;
mod system;
mod trial;

pub use api::{Error, Faces, Interrupt, Solution, Spec, convert, init};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{Allocator as CommandAllocator, main as run_command, run_with as run_command_with};
pub use cloud::{PointData, PointLabel, Scan};
pub use diagnostic::Severity;
pub use fit::Metric;
pub use ir::LengthUnit;
pub use pipeline::Options;
pub use report::Report;
pub use solve::Solver;
pub use starter::{FaceKind, ScanOptions};
pub use suggest::Tolerances;
