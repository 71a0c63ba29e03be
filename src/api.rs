//! The library's front: open, check, solve, write.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use crate::deliver::Delivery;
use crate::diagnostic::Rich;
use crate::ir::{Disk, Overlay};
use crate::pipeline::{Checked, Options, Outcome, point_file_path};
use crate::report::Report;
use crate::solid::Coverage;
use crate::solve::{Progress, Silent};

/// A spec without errors. Opening one reads no point file.
pub struct Spec(Checked);

/// A converged solve.
pub struct Solution {
    outcome: Outcome,
    delivery: Delivery,
    inputs: Vec<std::path::PathBuf>,
}

/// Why there is no spec or no solution. It prints well through `miette`.
#[derive(Debug)]
pub struct Error {
    report: Box<Report>,
    errors: Vec<Rich>,
}

fn without_errors(outcome: Outcome) -> Result<Outcome, Error> {
    let errors = outcome
        .diagnostics
        .iter()
        .filter(|diagnostic| diagnostic.is_error());
    let errors: Vec<Rich> = errors
        .map(|error| Rich::new(error, &outcome.sources))
        .collect();
    if errors.is_empty() {
        Ok(outcome)
    } else {
        Err(Error {
            report: Box::new(outcome.report),
            errors,
        })
    }
}

impl Spec {
    /// Compiles and checks a `.rec` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Spec, Error> {
        Self::sound(Checked::new(path.as_ref(), &Disk))
    }

    /// Compiles and checks `text` as if it were the file at `path`, to which its own paths are relative.
    pub fn from_text(path: impl AsRef<Path>, text: &str) -> Result<Spec, Error> {
        Self::sound(Checked::new(
            path.as_ref(),
            &Overlay([(path.as_ref().to_owned(), text.to_owned())].into()),
        ))
    }

    fn sound(checked: Checked) -> Result<Spec, Error> {
        without_errors(checked.check()).map(|_| Spec(checked))
    }

    /// What the spec alone shows: its freedom, each constraint's status, and warnings.
    pub fn check(&self) -> Report {
        self.0.check().report
    }

    /// Fits the spec to its points. A failed `expect` is in the report, and is no error.
    pub fn solve(&self, options: &Options) -> Result<Solution, Error> {
        let outcome = without_errors(
            self.0
                .solve(options, &(Arc::new(Silent) as Arc<dyn Progress>)),
        )?;
        let point_files = self
            .0
            .model
            .files
            .iter()
            .map(|file| point_file_path(file, options.data.as_deref()));
        let name = self.0.sources.paths()[0].file_stem().unwrap_or_default();
        Ok(Solution {
            outcome,
            delivery: Delivery::new(&name.to_string_lossy(), Coverage::Most),
            inputs: point_files
                .chain(self.0.sources.paths().iter().cloned())
                .collect(),
        })
    }
}

impl Solution {
    /// The geometry, the measures and the warnings.
    pub fn report(&self) -> &Report {
        &self.outcome.report
    }

    /// Writes a `.json`, `.csv`, `.html`, `.step`, `.stl`, `.3mf`, `.dxf` or `.ply` file, but never
    /// over an input.
    /// What solid was made, or why there is none, joins the report.
    pub fn write(&mut self, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        if self
            .inputs
            .iter()
            .any(|input| crate::disk::same_file(input, path))
        {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("`{}` is an input of this spec", path.display()),
            ));
        }
        self.delivery.write(&mut self.outcome, path, &Silent)
    }
}

impl Error {
    /// Everything that was found, warnings too.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self
            .report
            .diagnostics
            .iter()
            .find(|message| message.severity == crate::Severity::Error);
        first.map_or(Ok(()), |first| {
            write!(
                f,
                "{}:{}: {}",
                first.place.file, first.place.line, first.message
            )
        })?;
        if self.errors.len() > 1 {
            write!(f, " (and {} more)", self.errors.len() - 1)
        } else {
            Ok(())
        }
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn related<'a>(&'a self) -> Option<Box<dyn Iterator<Item = &'a dyn miette::Diagnostic> + 'a>> {
        Some(Box::new(
            self.errors
                .iter()
                .map(|error| error as &dyn miette::Diagnostic),
        ))
    }
}
