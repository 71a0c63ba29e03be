//! A scratch folder with a scan and a spec in it, and ways to run recfit there.

use std::path::PathBuf;
use std::process::{Command, Output};

use proptest::test_runner::{Config, RngSeed};
use recfit::report::Object;
use recfit::{Options, Report, Spec};

use crate::scan::{Scan, V};

pub const SCAN: &str = "points scan = \"scan.xyz\" label 4\n";

pub struct Bench(tempfile::TempDir);

impl Bench {
    pub fn new() -> Self {
        Bench(tempfile::tempdir().unwrap())
    }

    pub fn with(scan: &Scan) -> Self {
        let bench = Bench::new();
        bench.write("scan.xyz", scan.text(11));
        bench
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into_owned()
    }

    /// The report, of a failure too. `scan` is bound before the text, so its lines count from 2.
    pub fn report_with(&self, text: &str, options: &Options) -> Report {
        let solved = Spec::from_text(self.path("part.rec"), &format!("{SCAN}{text}"))
            .and_then(|spec| spec.solve(options));
        solved.map_or_else(
            |error| error.report().clone(),
            |solution| solution.report().clone(),
        )
    }

    pub fn report(&self, text: &str) -> Report {
        self.report_with(text, &Options::default())
    }

    #[track_caller]
    pub fn solve(&self, text: &str) -> Report {
        let report = self.report(text);
        assert!(!report.has_errors(), "{:#?}", report.diagnostics);
        assert!(
            report
                .constraints
                .iter()
                .all(|c| c.violation.unwrap() < 1e-8 || c.status == recfit::report::Status::Dropped),
            "{:#?}",
            report.constraints
        );
        report
    }

    pub fn run(&self, words: &str) -> Output {
        Command::new(env!("CARGO_BIN_EXE_recfit"))
            .args(words.split_whitespace())
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }
}

pub fn check(text: &str) -> Report {
    Spec::from_text("part.rec", text)
        .map_or_else(|error| error.report().clone(), |spec| spec.check())
}

pub fn codes(report: &Report) -> Vec<&str> {
    report
        .diagnostics
        .iter()
        .map(|message| message.code.as_str())
        .collect()
}

pub fn object<'a>(report: &'a Report, name: &str) -> &'a Object {
    report.object(name).unwrap()
}

pub fn axis(report: &Report, name: &str) -> V {
    object(report, name)
        .direction
        .or(object(report, name).normal)
        .unwrap()
        .into()
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[track_caller]
pub fn near(found: f64, wanted: f64, margin: f64) {
    assert!(
        (found - wanted).abs() <= margin,
        "{found} is not {wanted} ± {margin}"
    );
}

/// `PROPTEST_CASES` asks for more.
pub fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |more| more.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}
