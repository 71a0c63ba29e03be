//! Judges a drawing's tolerances from points: form, sizes, datum frames, orientation, location and
//! runout, after ISO 1101, ISO 5459 and ASME Y14.5.1. It also builds the axes of `align`.
//! Knows nothing of constraints, verdicts or output formats.

mod alignment;
mod axes;
mod common;
mod datums;
mod envelope;
mod features;
mod form;
mod form_callouts;
mod forms;
mod hold;
mod inspector;
mod location;
mod minimax;
mod modelled;
mod orientation;
mod pattern;
mod pieces;
mod placement;
mod profile;
mod requirement;
mod resting;
mod rounds;
mod runout;
mod sections;
mod shortlist;
mod sides;
mod simplex;
mod subjects;
mod targets;
mod width;

pub use alignment::Alignment;
pub use inspector::Inspector;
pub use location::InZone;
pub use requirement::{Reading, Requirement};
pub use sides::outward_signs;
