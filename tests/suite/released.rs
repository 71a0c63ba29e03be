//! A program written against the Rust items of the first release. It must compile and run unchanged.

use std::path::PathBuf;
use std::process::ExitCode;

use recfit::report::{
    Constraint, ControlPoints, Expectation, Measurement, Message, Object, PerDirection, Place,
    Quantity, Status, Vector,
};
use recfit::{Error, Metric, Options, Report, Severity, Solution, Solver, Spec};

use crate::support::{Bench, near};

fn is_an_error<E: std::error::Error + miette::Diagnostic + Send + Sync + 'static>(_: &E) {}

#[test]
fn the_released_items_still_serve() {
    let _command: fn() -> ExitCode = recfit::run_command;
    let mut options = Options::default();
    options.solver = Solver::Penalty;
    options.metric = Metric::Faithful;
    options.data = None::<PathBuf>;
    options.seed = 3_u64;
    options.max_points = 10_000_usize;

    let spec: Spec = Spec::open("specs/shaft.rec").unwrap();
    let checked: Report = spec.check();
    assert_eq!((checked.format, checked.converged), (1_u32, None));

    let mut solution: Solution = spec.solve(&options.clone()).unwrap();
    let bench = Bench::new();
    let written: std::io::Result<()> = solution.write(bench.path("part.json"));
    written.unwrap();

    let report: Report = serde_json::from_str(&bench.read("part.json")).unwrap();
    let seat: &Object = report.object("seat").unwrap();
    let _: (
        Option<Vector>,
        &Option<ControlPoints>,
        &Option<PerDirection<usize>>,
    ) = (seat.direction, &seat.control_points, &seat.degree);
    near(seat.radius.unwrap(), 12.5, 0.01);

    let first: &Constraint = &report.constraints[0];
    let _: (
        &Option<Vec<Quantity>>,
        &Place,
        &[Measurement],
        &[Expectation],
    ) = (
        &first.measured,
        &first.place,
        &report.measures,
        &report.expects,
    );
    assert_eq!(first.status, Status::Active);
    assert!(!solution.report().has_errors());

    let error: Error = Spec::from_text("bad.rec", "plane").err().unwrap();
    is_an_error(&error);
    let message: &Message = &error.report().diagnostics[0];
    assert_eq!((message.severity, message.place.line), (Severity::Error, 1));
}
