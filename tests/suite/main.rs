//! End-to-end tests, as one binary so that they link once.

mod checker;
mod command;
mod discovery;
mod editing;
mod fits;
mod manual;
mod messages;
mod metrology;
#[path = "../../examples/make_scans/parts.rs"]
mod parts;
mod readers;
#[path = "../../examples/make_scans/scan.rs"]
mod scan;
mod solves;
mod support;
