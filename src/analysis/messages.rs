//! Verdicts as messages.

use super::Verdict;
use crate::diagnostic::{Code, Diagnostic, Sources, listed};
use crate::ir::Model;

pub fn describe(
    model: &Model,
    sources: &Sources,
    constraint: usize,
    verdict: &Verdict,
) -> Option<Diagnostic> {
    let (Verdict::Redundant(causes) | Verdict::Rejected(causes) | Verdict::Undecided(causes)) =
        verdict
    else {
        return None;
    };
    let subject = &model.constraints[constraint];
    let (said, others) = (
        subject.text(sources),
        name_all(model, sources, constraint, causes),
    );
    let (code, message, label, help) = match verdict {
        Verdict::Redundant(_) if causes.is_empty() => (
            Code::Redundant,
            format!("`{said}` holds anyway"),
            "",
            "it can be removed",
        ),
        Verdict::Redundant(_) => {
            let label = if causes.len() == 1 {
                "this implies it"
            } else {
                "together, these imply it"
            };
            (
                Code::Redundant,
                format!("`{said}` follows from {others}"),
                label,
                "it does no harm, and can be removed",
            )
        }
        Verdict::Undecided(_) => {
            let message =
                format!("the spec alone does not show whether `{said}` can hold with {others}");
            (
                Code::Undecided,
                message,
                "involved",
                "`recfit solve` settles it, because the points fix the sides",
            )
        }
        _ => {
            let why = if causes.is_empty() {
                "cannot hold".into()
            } else {
                format!("cannot hold with {others}")
            };
            let label = if causes.len() == 1 {
                "this rules it out"
            } else {
                "together, these rule it out"
            };
            match subject.rank {
                0 if causes.is_empty() => (
                    Code::Conflict,
                    format!("`{said}` {why}"),
                    label,
                    "correct or remove it",
                ),
                0 => (
                    Code::Conflict,
                    format!("`{said}` {why}"),
                    label,
                    "without any one of these the rest can hold: correct one, or mark it `prefer`",
                ),
                _ => (
                    Code::Dropped,
                    format!("`{said}` is given up: it {why}"),
                    label,
                    "the fit goes on without it",
                ),
            }
        }
    };
    let mut diagnostic = Diagnostic::new(code, subject.span, message).help(help);
    diagnostic.related = causes
        .iter()
        .map(|&cause| (model.constraints[cause].span, label.to_owned()))
        .collect();
    diagnostic.related.sort();
    diagnostic.related.dedup();
    Some(diagnostic)
}

/// Constraints by their labels, or else by their lines.
fn name_all(model: &Model, sources: &Sources, from: usize, constraints: &[usize]) -> String {
    let name = |&at: &usize| {
        let (constraint, line) = (
            &model.constraints[at],
            sources.line(model.constraints[at].span),
        );
        match &constraint.label {
            Some(label) => format!("`{label}`"),
            None if constraint.span.file == model.constraints[from].span.file => {
                format!("line {line}")
            }
            None => format!("{}:{line}", sources.name(constraint.span.file as usize)),
        }
    };
    let mut names: Vec<String> = constraints.iter().map(name).collect();
    names.dedup();
    listed(names, "and")
}
