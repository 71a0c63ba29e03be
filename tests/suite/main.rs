//! End-to-end tests, as one binary so that they link once.

mod awkward;
mod checker;
mod command;
#[path = "../../examples/make_scans/designs.rs"]
#[allow(dead_code, reason = "only the example writes some of them")]
mod designs;
mod discovery;
mod drawings;
mod editing;
mod exports;
mod fits;
mod free_faces;
mod hard_gauge;
mod history;
mod layout;
mod manual;
#[path = "../../examples/make_scans/mesh.rs"]
mod mesh;
mod messages;
mod metrology;
mod models;
#[path = "../../examples/make_scans/mount.rs"]
mod mount;
#[path = "../../examples/make_scans/parts.rs"]
mod parts;
mod poses;
mod readers;
mod redesign;
mod released;
mod reports;
#[path = "../../examples/make_scans/samples.rs"]
mod samples;
#[path = "../../examples/make_scans/scan.rs"]
mod scan;
mod scans;
mod solids;
mod solves;
mod strict;
mod support;
mod truth;
