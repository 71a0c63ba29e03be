//! A writer for each format. Knows nothing of solvers.

pub mod csv;
mod dxf;
mod html;
mod ply;
mod step;
pub mod table;

use std::io::{self, Write};
use std::path::Path;

use crate::diagnostic::{Diagnostic, Sources};
use crate::part::Part;
use crate::report::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Csv,
    Html,
    Step,
    Dxf,
    Ply,
}

impl Format {
    pub fn of(path: &Path) -> Result<Format, String> {
        Ok(
            match path
                .extension()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase()
                .as_str()
            {
                "json" => Format::Json,
                "csv" => Format::Csv,
                "html" | "htm" => Format::Html,
                "step" | "stp" => Format::Step,
                "dxf" => Format::Dxf,
                "ply" => Format::Ply,
                _ => {
                    return Err(format!(
                        "`{}` does not end in .json, .csv, .html, .step, .dxf or .ply",
                        path.display()
                    ));
                }
            },
        )
    }

    /// Whether it can hold a failure, or several parts, as well as one part's geometry.
    pub fn is_a_record(self) -> bool {
        matches!(self, Format::Json | Format::Csv)
    }
}

pub fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// What there is to write about one part.
pub struct Subject<'a> {
    pub name: &'a str,
    pub report: &'a Report,
    pub part: Option<&'a Part>,
    pub sources: &'a Sources,
}

/// Replaces the file, and gives any warning about what it could not hold.
pub fn write(path: &Path, subject: &Subject) -> io::Result<Option<Diagnostic>> {
    let (format, mut warning) = (Format::of(path).map_err(io::Error::other)?, None);
    crate::disk::replace(path, |out| match (format, subject.part) {
        (Format::Json, _) => write_json(out, subject.report),
        (Format::Csv, _) => csv::write(out, &[(subject.name, subject.report)]),
        (_, None) => Err(io::Error::other("there is no result to write")),
        (Format::Ply, Some(part)) => ply::write(out, part),
        (Format::Dxf, Some(part)) => dxf::write(out, part),
        (Format::Html, Some(part)) => html::write(out, part, subject),
        (Format::Step, Some(part)) => {
            step::write(out, part, subject.name).map(|found| warning = found)
        }
    })?;
    Ok(warning)
}
