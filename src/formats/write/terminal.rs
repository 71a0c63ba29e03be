//! Lays the report's tables out for a terminal, with or without colour.

use std::fmt::Write;

use super::table::{Table, change_table, solid_table, summary, tables};
use crate::base::diagnostic::excerpt;
use crate::metrology::report::Report;

pub fn render(report: &Report, colour: bool) -> String {
    let title = report.title.as_ref().map_or(String::new(), |title| {
        format!("{}: ", paint(&excerpt(title), "1", colour))
    });
    let warning = if report.converged == Some(false) {
        format!(
            "{}\n",
            paint("NOT CONVERGED: this is no result", "1;31", colour)
        )
    } else {
        String::new()
    };

    let shown = tables(report)
        .into_iter()
        .filter(|table| !table.rows.is_empty());
    let mut text = format!("{title}{}\n{warning}", summary(report));
    for table in shown.chain(change_table(report)).chain(solid_table(report)) {
        text += &format!("\n{}", lay_out(&table, colour));
    }
    text
}

fn paint(text: &str, style: &str, colour: bool) -> String {
    if colour && !style.is_empty() {
        format!("\x1b[{style}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

pub fn lay_out(table: &Table, colour: bool) -> String {
    let headings: Vec<String> = table
        .headings
        .iter()
        .map(|heading| heading.trim_start_matches('>').to_owned())
        .collect();
    let width = |column: usize| {
        table
            .rows
            .iter()
            .map(|row| row[column].chars().count())
            .max()
            .filter(|&width| width > 0)
            .map(|width| width.max(headings[column].len()))
    };

    let widths: Vec<_> = (0..headings.len()).map(width).collect();
    let mut text = String::new();
    for (at, row) in std::iter::once(&headings).chain(&table.rows).enumerate() {
        let mut line = String::new();
        for (column, cell, width) in row
            .iter()
            .zip(&widths)
            .enumerate()
            .filter_map(|(column, (cell, width))| Some((column, cell, (*width)?)))
        {
            let style = match cell.as_str() {
                _ if at == 0 => "1",
                _ if column + 1 < row.len() => "",
                "pass" => "32",
                "FAIL" | "NOT HELD" | "conflict" | "error" => "1;31",
                "at its limit" | "dropped" => "33",
                "redundant" => "2",
                _ => "",
            };

            let padding = " ".repeat(width - cell.chars().count());
            let cell = paint(cell, style, colour);
            let _ = if table.headings[column].starts_with('>') {
                write!(line, "{padding}{cell}  ")
            } else {
                write!(line, "{cell}{padding}  ")
            };
        }

        text += line.trim_end();
        text.push('\n');
    }
    text
}
