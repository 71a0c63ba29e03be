//! `recfit init`: from a raw scan to a spec to edit.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::arguments::{Init, Scan};
use super::console::{Bar, Exit, fail, print, show_messages, wrong_call};
use crate::cloud::{Cloud, Fault, ReadOptions};
use crate::disk::{cause, replace, same_file};
use crate::ir::LengthUnit;
use crate::output::{self, Subject};
use crate::pipeline::{Options, Outcome, Tolerances};
use crate::solve::Progress;
use crate::starter::{POINTS_FILE, Starter, as_comments};

/// The files that `init` writes.
struct Folder {
    spec: PathBuf,
    points: PathBuf,
    report: PathBuf,
}

pub fn run(arguments: &Init) -> Exit {
    let folder = Folder {
        spec: arguments.output.join("part.rec"),
        points: arguments.output.join(POINTS_FILE),
        report: arguments.output.join("report.html"),
    };
    for path in [&folder.spec, &folder.points, &folder.report] {
        if same_file(path, &arguments.scan.path) {
            return wrong_call(
                &format!(
                    "`{}` is the scan itself; choose another folder",
                    path.display()
                ),
                false,
            );
        } else if path.exists() && !arguments.force {
            return wrong_call(
                &format!(
                    "`{}` is already there; `--force` replaces it",
                    path.display()
                ),
                false,
            );
        }
    }

    let bar = Bar::start();
    let made = make(arguments, &folder, &(bar.clone() as Arc<dyn Progress>));
    bar.finish();

    let (mut lines, outcome) = match made {
        Ok(made) => made,
        Err(message) => return fail(&message),
    };
    lines.push(format!(
        "wrote {} and {}",
        folder.spec.display(),
        folder.points.display()
    ));
    if outcome.report.has_errors() {
        show_messages(&outcome, Default::default(), false);
    } else {
        lines.push(format!(
            "open {} to see which face is which",
            folder.report.display()
        ));
    }
    print(&(lines.join("\n") + "\n")).max(Exit::of(&outcome.report))
}

/// Gives the summary, and the outcome of solving the spec.
fn make(
    arguments: &Init,
    folder: &Folder,
    progress: &Arc<dyn Progress>,
) -> Result<(Vec<String>, Outcome), String> {
    let starter = find_faces(&arguments.scan, &**progress)?;
    std::fs::create_dir_all(&arguments.output).map_err(unwritable(&arguments.output))?;

    let write_points = || replace(&folder.points, |out| starter.write_points(out));
    let (written, trial) = rayon::join(write_points, || starter.try_out(&folder.spec, progress));
    written.map_err(unwritable(&folder.points))?;

    let write_report = || {
        let Outcome {
            report,
            part,
            sources,
            ..
        } = &trial.outcome;
        let subject = Subject {
            name: &arguments.scan.name(),
            report,
            part: part.as_ref(),
            rebuilt: None,
            sources,
        };
        if report.has_errors() {
            Ok(())
        } else {
            output::write(&folder.report, &subject)
        }
    };
    let write_spec = || {
        let suggestions = trial.checked.suggest_from(
            &trial.outcome,
            &trial.loaded,
            &Options::default(),
            Tolerances::default(),
            progress,
        );
        let comments = if suggestions.is_empty() {
            suggestions
        } else {
            as_comments(&suggestions)
        };
        replace(&folder.spec, |out| write!(out, "{}{comments}", trial.text))
    };
    let (report_written, spec_written) = rayon::join(write_report, write_spec);
    spec_written.map_err(unwritable(&folder.spec))?;
    report_written.map_err(unwritable(&folder.report))?;

    Ok((starter.summary(), trial.outcome))
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("cannot write `{}`: {}", path.display(), cause(&error))
}

/// Reads the scan and segments it. Fails with the whole message.
pub fn find_faces(scan: &Scan, progress: &dyn Progress) -> Result<Starter, String> {
    progress.phase("reading", None);
    let columns = scan.columns.as_ref().map(|columns| {
        columns
            .iter()
            .map(|&column| usize::from(column) - 1)
            .collect()
    });
    let how = ReadOptions {
        wanted_unit: scan.units.convert(1.0, LengthUnit::Um) as u32,
        columns,
        max_points: scan.limits.max_points,
        ..ReadOptions::default()
    };
    let cloud = Cloud::read(&scan.path, &how).map_err(|fault| unreadable(&scan.path, &fault))?;

    Starter::new(&scan.name(), scan.units, cloud, &scan.settings(), progress)
        .map_err(|why| format!("no faces were found in `{}`: {why}", scan.path.display()))
}

/// The readers' advice is worded for a spec, and here there are only flags.
fn unreadable(path: &Path, fault: &Fault) -> String {
    let help = match fault.help.as_deref() {
        None => return fault.message(path),
        Some(help) if help.contains("columns") => {
            "say which columns hold x, y and z, as in `--columns 2,3,4`"
        }
        Some(help) => help,
    };
    format!("{}\n  help: {help}", fault.message(path))
}
