//! `recfit solve`, for one part or for many.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::arguments::Solve;
use super::console::{
    Bar, Exit, fail, in_colour, print, print_json, show_messages, tell, wrong_call,
};
use super::outputs::{unwritable, writable};
use crate::base::diagnostic::{Diagnostic, on_one_line};
use crate::base::disk::{cause, replace, same_file};
use crate::base::parallel::InParallel;
use crate::language::compile::Disk;
use crate::pipeline::deliver::Delivery;

use crate::base::progress::Progress;
use crate::formats::write::{self, Format, capability, csv, terminal};
use crate::metrology::report::{FORMAT, Report};
use crate::pipeline::load::CloudCache;
use crate::pipeline::solve::{Checked, Options, Outcome};
use crate::reverse::solid::{Coverage, Memo};

const PART: &str = "{part}";

/// One solve of a spec, for each of its parts.
pub struct Job<'a> {
    pub arguments: &'a Solve,
    pub checked: Checked,
    /// Where the process goes on to solve again.
    pub cache: Option<Arc<CloudCache>>,
    pub memo: Option<Arc<Memo>>,
}

pub fn run(arguments: &Solve) -> Exit {
    let checked = Checked::new(&arguments.spec, &Disk);
    ManuallyDrop::new(Job {
        arguments,
        checked,
        cache: None,
        memo: None,
    })
    .run()
}

impl Job<'_> {
    pub fn run(&self) -> Exit {
        let arguments = self.arguments;
        if let Err(message) = vet_outputs(self) {
            return wrong_call(&message, arguments.json);
        }

        let refusals = unwritable(&self.output_files());
        let is_a_batch = arguments.data.len() > 1;
        let bar = Bar::start();
        let outcome =
            if !refusals.is_empty() || is_a_batch && self.checked.check().report.has_errors() {
                self.give_up(refusals)
            } else if is_a_batch {
                return run_batch(self, &bar);
            } else {
                solve_part(
                    self,
                    arguments.data.first(),
                    &(bar.clone() as Arc<dyn Progress>),
                    |_| true,
                )
            };
        bar.finish();

        show_messages(&outcome, arguments.message_format, arguments.json);
        let printed = match &outcome.part {
            _ if arguments.json => print_json(&outcome.report),
            Some(_) => print(&terminal::render(
                &outcome.report,
                in_colour(&std::io::stdout()),
            )),
            None => Exit::Done,
        };
        let exit = Exit::of(&outcome.report).max(printed);

        // Where the process is about to end, giving back millions of points only delays that.
        if self.cache.is_none() {
            std::mem::forget(outcome);
        }
        exit
    }

    /// Each part's folder; or just none, without `--data`.
    fn folders(&self) -> Vec<Option<&PathBuf>> {
        match &self.arguments.data[..] {
            [] => vec![None],
            folders => folders.iter().map(Some).collect(),
        }
    }

    fn output_files(&self) -> Vec<PathBuf> {
        let arguments = self.arguments;
        let names: Vec<String> = self
            .folders()
            .into_iter()
            .map(|folder| part_name(arguments, folder))
            .collect();
        let asked = arguments.output.iter().chain(&arguments.first_article);
        let mut paths: Vec<PathBuf> = asked
            .flat_map(|path| names.iter().map(|name| output_path(path, name)))
            .collect();
        paths.dedup();
        paths
    }

    /// Solves nothing, and puts the spec's own messages and the `refusals` in every report that can be written.
    fn give_up(&self, refusals: Vec<Diagnostic>) -> Outcome {
        let mut outcome = self.checked.check();
        refusals.into_iter().for_each(|error| outcome.add(error));

        let possible = writable(&self.output_files());
        for (at, folder) in self.folders().into_iter().enumerate() {
            let name = part_name(self.arguments, folder);
            let writes = |path: &Path| {
                (at == 0 || is_per_part(path)) && possible.contains(&output_path(path, &name))
            };
            deliver(
                self,
                &mut outcome,
                folder,
                &*crate::base::progress::silent(),
                writes,
            );
        }
        outcome
    }

    /// Every file that a part could be read from.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let folders = std::iter::once(None).chain(self.arguments.data.iter().map(Some));
        folders
            .flat_map(|folder| self.checked.input_files(&self.options(folder)))
            .collect()
    }

    fn options(&self, data: Option<&PathBuf>) -> Options {
        let Solve {
            solver,
            metric,
            seed,
            ..
        } = *self.arguments;
        Options {
            solver,
            metric,
            seed,
            data: data.cloned(),
            max_points: self.arguments.limits.max_points,
            cache: self.cache.clone(),
            ..Options::default()
        }
    }
}

fn part_name(arguments: &Solve, data: Option<&PathBuf>) -> String {
    let name = data.map_or(arguments.spec.file_stem(), |folder| folder.file_name());
    name.map_or("part".into(), |name| name.to_string_lossy().into_owned())
}

fn is_per_part(path: &Path) -> bool {
    path.to_string_lossy().contains(PART)
}

fn output_path(path: &Path, part: &str) -> PathBuf {
    if is_per_part(path) {
        path.to_string_lossy().replace(PART, part).into()
    } else {
        path.to_owned()
    }
}

/// Refuses, before any work, an output that cannot be written as asked or that would replace an input.
fn vet_outputs(job: &Job) -> Result<(), String> {
    let arguments = job.arguments;
    let inputs = if arguments.output.is_empty() && arguments.first_article.is_empty() {
        Vec::new()
    } else {
        job.input_files()
    };
    let names: Vec<String> = job
        .folders()
        .into_iter()
        .map(|folder| part_name(arguments, folder))
        .collect();

    for path in arguments.output.iter().chain(&arguments.first_article) {
        let is_a_form = arguments.first_article.contains(path);
        if is_a_form
            && (arguments.output.contains(path)
                || !matches!(Format::of(path), Ok(Format::Csv | Format::Html)))
        {
            return Err(format!(
                "a first-article table needs a .csv or .html file of its own, which `{}` is not",
                path.display()
            ));
        } else if (is_a_form || !Format::of(path)?.holds_a_batch())
            && names.len() > 1
            && !is_per_part(path)
        {
            return Err(format!(
                "`{}` can hold only one part: put {PART} in its name{}",
                path.display(),
                if is_a_form {
                    ""
                } else {
                    ", or write .csv, .json or .html"
                }
            ));
        } else if let Some(twice) =
            (1..names.len()).find(|&at| is_per_part(path) && names[..at].contains(&names[at]))
        {
            return Err(format!(
                "two --data folders are called `{}`, so their outputs would be one file",
                names[twice]
            ));
        }

        let mut written = names
            .iter()
            .take(if is_per_part(path) { names.len() } else { 1 })
            .map(|name| output_path(path, name));
        if let Some(input) = written
            .find(|output| output.exists() && inputs.iter().any(|input| same_file(input, output)))
        {
            return Err(format!(
                "`{}` is an input of this spec, and will not be overwritten",
                input.display()
            ));
        }
    }
    Ok(())
}

fn solve_part(
    job: &Job,
    data: Option<&PathBuf>,
    progress: &Arc<dyn Progress>,
    writes: impl Fn(&Path) -> bool,
) -> Outcome {
    let mut outcome = job.checked.solve(&job.options(data), progress);
    deliver(job, &mut outcome, data, &**progress, writes);
    outcome
}

/// Writes those of a part's files that `writes` accepts.
fn deliver(
    job: &Job,
    outcome: &mut Outcome,
    data: Option<&PathBuf>,
    progress: &dyn Progress,
    writes: impl Fn(&Path) -> bool,
) {
    let arguments = job.arguments;
    let name = part_name(arguments, data);
    let own = |paths: &[PathBuf]| -> Vec<PathBuf> {
        paths
            .iter()
            .filter(|path| writes(path))
            .map(|path| output_path(path, &name))
            .collect()
    };

    let solved = matches!(Exit::of(&outcome.report), Exit::Done | Exit::ExpectFailed);
    let provenance = arguments
        .dating
        .provenance(job.checked.input_files(&job.options(data)));
    let mut delivery = Delivery::new(&name, Coverage::Most, provenance);
    delivery.memo = job.memo.clone();
    for path in own(&arguments.first_article) {
        delivery.write_first_article(outcome, &path);
    }
    delivery.write_all(outcome, &own(&arguments.output), solved, progress);
}

fn run_batch(job: &Job, bar: &Bar) -> Exit {
    let Job {
        arguments, checked, ..
    } = job;
    bar.phase("solving", Some(arguments.data.len()));
    let solve = |folder| {
        let mut outcome = solve_part(
            job,
            Some(folder),
            &crate::base::progress::silent(),
            is_per_part,
        );
        bar.step();
        outcome.part = None;
        outcome
    };

    let mut outcomes: Vec<Outcome> = arguments.data.iter().par_map(solve).collect();

    bar.finish();

    // What the spec alone gives rise to is said once.
    let common = checked.check();
    show_messages(&common, arguments.message_format, arguments.json);
    let names: Vec<String> = arguments
        .data
        .iter()
        .map(|folder| folder.display().to_string())
        .collect();

    for (name, outcome) in names.iter().zip(&mut outcomes) {
        outcome.diagnostics.retain(|own| {
            !common
                .diagnostics
                .iter()
                .any(|shared| (shared.span, shared.code) == (own.span, own.code))
        });

        if outcome
            .diagnostics
            .iter()
            .any(|diagnostic| diagnostic.is_error() || !arguments.json)
        {
            tell(&format!("{}:", on_one_line(name)));
            show_messages(outcome, arguments.message_format, arguments.json);
        }
    }

    let parts: Vec<(&str, &Report)> = names
        .iter()
        .map(String::as_str)
        .zip(outcomes.iter().map(|outcome| &outcome.report))
        .collect();
    let as_json = || json!({"format": FORMAT, "parts": parts.iter().map(|(name, report)| json!({"data": name, "result": report})).collect::<Vec<_>>()});

    let mut exit = if arguments.json {
        print_json(&as_json())
    } else {
        let colour = in_colour(&std::io::stdout());
        let across = capability::series_table(&capability::series(&parts));
        let tables = [capability::parts_table(&parts), across];
        let shown = tables.iter().filter(|table| !table.rows.is_empty());
        print(
            &shown
                .map(|table| terminal::lay_out(table, colour))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    };

    for path in arguments.output.iter().filter(|path| !is_per_part(path)) {
        let written = replace(path, |out| match Format::of(path) {
            Ok(Format::Csv) => csv::write(out, &parts),
            Ok(Format::Html) => {
                let inputs = arguments
                    .data
                    .iter()
                    .flat_map(|folder| checked.input_files(&job.options(Some(folder))));
                let provenance = arguments.dating.provenance(inputs.collect());
                write::html::write_batch(out, &part_name(arguments, None), &parts, &provenance)
            }
            _ => write::write_json(out, &as_json()),
        });
        exit = exit.max(written.map_or_else(
            |error| {
                fail(&format!(
                    "cannot write `{}`: {}",
                    path.display(),
                    cause(&error)
                ))
            },
            |()| Exit::Done,
        ));
    }

    parts
        .iter()
        .map(|(_, report)| Exit::of(report))
        .fold(exit, Exit::max)
}
