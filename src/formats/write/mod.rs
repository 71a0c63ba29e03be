//! A writer for each format. Knows nothing of solvers.

pub mod capability;
pub mod comparison;
pub mod csv;
pub mod deviations;
pub mod digits;
mod dxf;
pub mod first_article;
pub mod html;
mod ply;
mod provenance;
mod qif;
pub mod script;
mod step;
mod stl;
pub mod table;
pub mod terminal;
#[cfg(feature = "3mf")]
mod three_mf;

use std::io::{self, Write};
use std::path::Path;

pub use provenance::Provenance;

use crate::base::diagnostic::Sources;
use crate::metrology::part::Part;
use crate::metrology::report::Report;
use crate::reverse::history::History;
use crate::reverse::solid::Rebuilt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Csv,
    Html,
    Step,
    Dxf,
    Ply,
    Stl,
    ThreeMf,
    Qif,
    Build123d,
    OpenScad,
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
                "stl" => Format::Stl,
                "3mf" => Format::ThreeMf,
                "qif" => Format::Qif,
                "py" => Format::Build123d,
                "scad" => Format::OpenScad,
                _ => {
                    return Err(format!(
                        "`{}` does not end in .json, .csv, .qif, .html, .step, .stl, .3mf, .py, .scad, .dxf or .ply",
                        path.display()
                    ));
                }
            },
        )
    }

    /// Whether it is a model of the whole part, of which a solid is expected.
    pub fn is_a_model(self) -> bool {
        matches!(self, Format::Step | Format::Stl | Format::ThreeMf) || self.is_a_script()
    }

    pub fn is_a_script(self) -> bool {
        matches!(self, Format::Build123d | Format::OpenScad)
    }

    /// Whether it can hold a failure, as well as a part's geometry.
    pub fn is_a_record(self) -> bool {
        matches!(self, Format::Json | Format::Csv | Format::Qif)
    }

    pub fn holds_a_batch(self) -> bool {
        matches!(self, Format::Json | Format::Csv | Format::Html)
    }
}

pub fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// What there is to write about one part.
pub struct Subject<'a> {
    pub name: &'a str,
    pub provenance: &'a Provenance,
    pub report: &'a Report,
    pub part: Option<&'a Part>,
    pub rebuilt: Option<&'a Rebuilt>,
    pub history: Option<&'a History>,
    pub sources: &'a Sources,
}

impl Subject<'_> {
    pub fn script(&self) -> io::Result<script::Script<'_>> {
        let both = self.history.zip(self.report.history.as_ref());
        let (history, listed) = both.ok_or_else(|| {
            io::Error::other("there is no solid with a history that can be recovered")
        })?;
        Ok(script::Script {
            history,
            title: self.report.title.as_deref().unwrap_or(self.name),
            unit: &self.report.units,
            missed: &listed.missed,
        })
    }
}

/// Replaces the file.
pub fn write(path: &Path, subject: &Subject) -> io::Result<()> {
    let format = Format::of(path).map_err(io::Error::other)?;
    let rebuilt = || {
        subject
            .rebuilt
            .ok_or_else(|| io::Error::other("the faces could not be joined, so there is no mesh"))
    };

    crate::base::disk::replace(path, |out| match (format, subject.part) {
        (Format::Json, _) => write_json(out, subject.report),
        (Format::Csv, _) => csv::write(out, &[(subject.name, subject.report)]),
        (Format::Qif, part) => qif::write(
            out,
            subject.name,
            subject.report,
            part.map(|part| &*part.model),
        ),
        (Format::Build123d, _) => script::build123d::write(out, &subject.script()?),
        (Format::OpenScad, _) => script::openscad::write(out, &subject.script()?),
        (Format::Dxf, _)
            if subject.history.is_some()
                && subject
                    .part
                    .is_none_or(|part| part.model.profiles.is_empty()) =>
        {
            dxf::write_sketches(out, &subject.script()?)
        }
        (Format::Html, Some(part)) if subject.report.converged != Some(false) => {
            html::write(out, part, subject)
        }
        (Format::Html, _) => html::write_failure(out, subject),
        (_, None) => Err(io::Error::other("there is no result to write")),
        (Format::Ply, Some(part)) => ply::write(out, part.as_scanned()),
        (Format::Dxf, Some(part)) => dxf::write(out, part),
        (Format::Step, Some(part)) => step::write(out, part, subject.rebuilt, subject.name),
        (Format::Stl, Some(part)) => stl::write(out, rebuilt()?, part),
        #[cfg(not(feature = "3mf"))]
        (Format::ThreeMf, _) => Err(io::Error::other("this build lacks the `3mf` feature")),
        #[cfg(feature = "3mf")]
        (Format::ThreeMf, Some(part)) => three_mf::write(
            out,
            rebuilt()?,
            part,
            part.model.title.as_deref().unwrap_or(subject.name),
        ),
    })
}
