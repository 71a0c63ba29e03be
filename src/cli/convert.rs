//! `recfit convert`: `init`, every suggestion and `solve` in one step, leaving only the files asked for.

use std::sync::Arc;

use super::arguments::Convert;
use super::console::{
    Bar, Exit, fail_as_json, in_colour, print, print_json, tell, tell_without_a_place, wrong_call,
};
use super::outputs::{unwritable, write_failure};
use crate::base::diagnostic::{Code, Diagnostic, Span, counted};
use crate::base::disk::same_file;
use crate::base::progress::Progress;
use crate::formats::read::is_step;
use crate::formats::write::{Format, Provenance, table, terminal};
use crate::pipeline::deliver::{Delivery, of_a_model};
use crate::pipeline::init::Starter;
use crate::pipeline::solve::Outcome;
use crate::reverse::solid::Coverage;

pub fn run(arguments: &Convert) -> Exit {
    for path in &arguments.output {
        if let Err(message) = Format::of(path) {
            return wrong_call(&message, arguments.json);
        } else if same_file(path, &arguments.scan.path) {
            return wrong_call(
                &format!(
                    "`{}` is the scan itself, and will not be overwritten",
                    path.display()
                ),
                arguments.json,
            );
        }
    }

    let refusals = unwritable(&arguments.output);
    if !refusals.is_empty() {
        let outcome = give_up(arguments, refusals);
        show_messages(&outcome, arguments.json);
        if arguments.json {
            print_json(&outcome.report);
        }
        return Exit::Error;
    } else if is_step(&arguments.scan.path) {
        return of_a_step_file(arguments);
    }

    let bar = Bar::start();
    let made = make(arguments, &(bar.clone() as Arc<dyn Progress>));
    bar.finish();
    let (summary, outcome) = match made {
        Ok(made) => made,
        Err(message) => {
            give_up(
                arguments,
                vec![Diagnostic::new(Code::Points, Span::DETACHED, &message)],
            );
            return fail_as_json(&message, arguments.json);
        }
    };

    show_messages(&outcome, arguments.json);
    let printed = if arguments.json {
        print_json(&outcome.report)
    } else {
        print(&account(arguments, summary, &outcome))
    };
    Exit::of(&outcome.report).max(printed)
}

fn provenance(arguments: &Convert) -> Provenance {
    arguments
        .dating
        .provenance(vec![arguments.scan.path.clone()])
}

fn give_up(arguments: &Convert, errors: Vec<Diagnostic>) -> Outcome {
    write_failure(
        errors,
        &arguments.scan.path,
        &arguments.output,
        provenance(arguments),
    )
}

/// It is a solid already, so all that can be made of it is its history.
fn of_a_step_file(arguments: &Convert) -> Exit {
    let holds_a_history =
        |format: Format| format.is_a_script() || matches!(format, Format::Dxf | Format::Json);
    if !arguments
        .output
        .iter()
        .all(|path| Format::of(path).is_ok_and(holds_a_history))
    {
        return wrong_call(
            "a STEP file can be converted only to its history, as .py, .scad, .dxf or .json",
            arguments.json,
        );
    }

    let outcome = of_a_model(
        &arguments.scan.path,
        arguments.scan.units,
        &arguments.output,
    );
    if outcome.report.history.is_none() {
        give_up(arguments, outcome.diagnostics.clone());
    }
    show_messages(&outcome, arguments.json);
    let printed = match arguments.json {
        true => print_json(&outcome.report),
        false => print(&format!(
            "{}\n",
            tables_and_files(arguments, &outcome)
                .join("\n")
                .trim_start()
        )),
    };
    Exit::of(&outcome.report).max(printed)
}

fn make(
    arguments: &Convert,
    progress: &Arc<dyn Progress>,
) -> Result<(Vec<String>, Outcome), String> {
    let starter = Starter::new(
        (&arguments.scan.path).into(),
        &arguments.scan.options(),
        &**progress,
    )?;
    let mut outcome = starter.solve_with_suggestions(progress);

    let solved = !outcome.report.has_errors();
    Delivery::new(&starter.name, Coverage::Any, provenance(arguments)).write_all(
        &mut outcome,
        &arguments.output,
        solved,
        &**progress,
    );
    Ok((starter.findings(), outcome))
}

/// The user has no spec to look at, so messages have no place, and warnings about its lines are only counted.
fn show_messages(outcome: &Outcome, beside_json: bool) {
    let is_shown = |diagnostic: &&Diagnostic| {
        diagnostic.is_error() || !beside_json && diagnostic.span == Span::DETACHED
    };
    outcome
        .diagnostics
        .iter()
        .filter(is_shown)
        .for_each(tell_without_a_place);

    let warnings = outcome
        .diagnostics
        .iter()
        .filter(|one| matches!(one.code, Code::PoorFit | Code::Undetermined))
        .count();
    if warnings > 0 && !beside_json {
        tell(&format!(
            "{} about single faces; `-o report.html` or `--json` shows them",
            counted(warnings, "warning")
        ));
    }
}

fn account(arguments: &Convert, mut lines: Vec<String>, outcome: &Outcome) -> String {
    let report = &outcome.report;
    lines.push(format!(
        "{} held",
        counted(report.constraints.len(), "constraint")
    ));
    if report.alignment.is_some() {
        lines.push(
            "the part lay askew, and was set square at the origin; `--json` gives the motion"
                .into(),
        );
    }
    lines.extend(tables_and_files(arguments, outcome));
    lines.join("\n") + "\n"
}

fn tables_and_files(arguments: &Convert, outcome: &Outcome) -> Vec<String> {
    let report = &outcome.report;
    let tables = table::solid_table(report)
        .into_iter()
        .chain(table::history_table(report));
    let mut lines: Vec<String> = tables
        .map(|one| {
            format!(
                "\n{}",
                terminal::lay_out(&one, in_colour(&std::io::stdout()))
            )
        })
        .collect();
    if !report.has_errors() {
        lines.extend(
            arguments
                .output
                .iter()
                .map(|path| format!("wrote {}", path.display())),
        );
    }
    lines
}
