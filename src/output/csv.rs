//! Results as CSV: one row for each part.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use crate::diagnostic::Severity;
use crate::report::Report;

/// `pass`, `FAIL`, `not converged` or `error`.
pub fn verdict(report: &Report) -> &'static str {
    match report.converged {
        Some(false) => "not converged",
        _ if report.has_errors() => "error",
        _ if report.expects.iter().any(|expect| !expect.passed) => "FAIL",
        _ => "pass",
    }
}

pub fn first_error(report: &Report) -> &str {
    report
        .diagnostics
        .iter()
        .find(|message| message.severity == Severity::Error)
        .map_or("", |error| &error.message)
}

/// A spreadsheet would run text that starts like a formula.
fn as_text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

fn cells(report: &Report) -> Vec<(String, String)> {
    let mut cells = Vec::new();
    for measure in report.variables.iter().chain(&report.measures) {
        cells.push((measure.name.clone(), measure.value.to_string()));
        cells.push((
            format!("{} uncertainty", measure.name),
            measure.uncertainty.map_or(String::new(), |u| u.to_string()),
        ));
    }

    for (at, expect) in report.expects.iter().enumerate() {
        cells.push((
            format!("{} (#{})", expect.text, at + 1),
            expect.value.to_string(),
        ));
        cells.push((
            format!("expect #{} verdict", at + 1),
            if expect.passed { "pass" } else { "FAIL" }.into(),
        ));
    }

    for o in &report.objects {
        let mut add = |key: &str, value: Option<f64>| {
            cells.extend(value.map(|value| (format!("{}.{key}", o.name), value.to_string())))
        };
        let scalars = [
            ("radius", o.radius),
            ("half_angle", o.half_angle),
            ("major_radius", o.major_radius),
            ("minor_radius", o.minor_radius),
            ("rms", o.rms),
            ("max_deviation", o.max_deviation),
        ];

        for (key, value) in scalars {
            add(key, value);
        }
        add("points", o.rms.map(|_| o.points as f64));

        let vectors = [
            ("position", o.position),
            ("origin", o.origin),
            ("center", o.center),
            ("apex", o.apex),
            ("direction", o.direction),
            ("normal", o.normal),
            ("start", o.start),
            ("end", o.end),
        ];

        for (key, vector) in vectors {
            for (axis, name) in ["x", "y", "z"].iter().enumerate() {
                add(&format!("{key}.{name}"), vector.map(|vector| vector[axis]));
            }
        }
    }
    cells
}

pub fn write(out: &mut dyn Write, parts: &[(&str, &Report)]) -> io::Result<()> {
    let rows: Vec<_> = parts.iter().map(|(_, report)| cells(report)).collect();
    let mut columns: Vec<&str> = Vec::new();
    let mut place: FxHashMap<&str, usize> = FxHashMap::default();
    for (name, _) in rows.iter().flatten() {
        place.entry(name).or_insert_with(|| {
            columns.push(name);
            columns.len() - 1
        });
    }

    let mut writer = ::csv::Writer::from_writer(out);
    writer.write_record(
        ["part", "result", "units", "warnings", "error"]
            .iter()
            .chain(&columns)
            .map(|name| as_text(name)),
    )?;

    for ((part, report), cells) in parts.iter().zip(&rows) {
        let mut values = vec![String::new(); columns.len()];
        for (name, value) in cells.iter() {
            values[place[name.as_str()]].clone_from(value);
        }

        let warnings = report
            .diagnostics
            .iter()
            .filter(|message| message.severity == Severity::Warning)
            .count();
        writer.write_record(
            [
                as_text(part),
                verdict(report).into(),
                report.units.clone(),
                warnings.to_string(),
                as_text(first_error(report)),
            ]
            .iter()
            .chain(&values),
        )?;
    }
    writer.flush()
}
