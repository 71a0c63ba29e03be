//! Writes a solve's files, and builds the solid first for those that hold or show one.

use std::io;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Code, Diagnostic, Span, counted, listed};
use crate::disk::cause;
use crate::ir::Kind;
use crate::output::{self, Format, Subject};
use crate::part::{Geometry, Part};
use crate::pipeline::Outcome;
use crate::progress::Progress;
use crate::report;
use crate::solid::{Coverage, NoSolid, Rebuilt, rebuild};

/// The files of one outcome. Its solid is built once, when it is first needed.
pub struct Delivery {
    name: String,
    coverage: Coverage,
    rebuilt: Option<Result<Rebuilt, NoSolid>>,
}

impl Delivery {
    pub fn new(name: &str, coverage: Coverage) -> Self {
        Self {
            name: name.into(),
            coverage,
            rebuilt: None,
        }
    }

    /// Each failure becomes an error of the outcome. If it is not `solved`, only records are written:
    /// an earlier `pass` must not outlive the run that failed.
    pub fn write_all(
        &mut self,
        outcome: &mut Outcome,
        paths: &[PathBuf],
        solved: bool,
        progress: &dyn Progress,
    ) {
        let mut files: Vec<(&PathBuf, Format)> = paths
            .iter()
            .filter_map(|path| Some((path, Format::of(path).ok()?)))
            .collect();
        files.retain(|(_, format)| solved || format.is_a_record());

        // Geometry comes first, so that the records can tell of it.
        files.sort_by_key(|(_, format)| (format.is_a_record(), *format == Format::Html));
        for (path, _) in files {
            if let Err(error) = self.write(outcome, path, progress) {
                let message = format!("cannot write `{}`: {}", path.display(), cause(&error));
                outcome.add(Diagnostic::new(Code::Output, Span::DETACHED, message));
            }
        }
    }

    pub fn write(
        &mut self,
        outcome: &mut Outcome,
        path: &Path,
        progress: &dyn Progress,
    ) -> io::Result<()> {
        let format = Format::of(path).map_err(io::Error::other)?;

        // Meshing a cloud takes far longer than solving it, so a report alone does not ask for that.
        let is_worth_showing = |part: &Part| {
            self.coverage == Coverage::Any
                || part
                    .clouds
                    .iter()
                    .flatten()
                    .all(|cloud| cloud.mesh.is_some())
        };
        let is_wanted =
            |part: &&Part| format.is_a_model() || format == Format::Html && is_worth_showing(part);
        if let Some(part) = outcome.part.as_ref().filter(is_wanted) {
            let rebuilt = self
                .rebuilt
                .get_or_insert_with(|| rebuild(part, self.coverage, progress));
            if format.is_a_model() && outcome.report.solid.is_none() {
                record(outcome, rebuilt);
            }
        }

        progress.phase("writing", None);
        let subject = Subject {
            name: &self.name,
            report: &outcome.report,
            part: outcome.part.as_ref(),
            rebuilt: self
                .rebuilt
                .as_ref()
                .and_then(|rebuilt| rebuilt.as_ref().ok()),
            sources: &outcome.sources,
        };
        output::write(path, &subject)
    }
}

/// Says in the report what was made, what was mended for it, or why there is no solid.
fn record(outcome: &mut Outcome, rebuilt: &Result<Rebuilt, NoSolid>) {
    outcome.report.solid = Some(rebuilt.as_ref().ok().and_then(figures));
    if let Some(deeds) = rebuilt.as_ref().ok().and_then(repairs) {
        outcome.add(Diagnostic::new(
            Code::Mended,
            Span::DETACHED,
            format!("mended the surface: {deeds}"),
        ));
    }

    if let Ok(rebuilt) = rebuilt
        && let Some(place) = rebuilt.crossing
    {
        let place = crate::diagnostic::position(&rebuilt.frame.outward(&place));
        let message = format!("the mesh passes through itself near {place}, and so do the faces");
        let help = "the volume counts what overlaps twice; unite the bodies in CAD";
        outcome.add(Diagnostic::new(Code::Overlap, Span::DETACHED, message).help(help));
    }

    let has_quadrics = outcome
        .part
        .iter()
        .flat_map(|part| &part.features)
        .any(|feature| feature.kind == Kind::Quadric);
    let (why, help) = match rebuilt {
        Ok(Rebuilt { solid: Ok(_), .. }) => return,
        Err(NoSolid::NoFaces) if !has_quadrics => return,
        Ok(Rebuilt {
            solid: Err(why), ..
        }) => (
            why,
            "the faces are trimmed to each other, and to the edge of the scan",
        ),
        Err(why) if has_quadrics => (
            why,
            "each surface is a face bounded to its points; a `quadric` is left out",
        ),
        Err(why) => (why, "each surface is a face bounded to its points"),
    };
    outcome.add(
        Diagnostic::new(
            Code::NoSolid,
            Span::DETACHED,
            format!("there is no solid: {why}"),
        )
        .help(help),
    );
}

fn figures(rebuilt: &Rebuilt) -> Option<report::Solid> {
    let solid = rebuilt.solid.as_ref().ok()?;
    let mesh = &rebuilt.tessellation;
    let area_where = |counts: &dyn Fn(usize) -> bool| {
        let triangles = (0..mesh.triangles.len()).filter(|&at| counts(mesh.faces[at] as usize));
        triangles
            .map(|at| mesh.area_vector(at).norm())
            .fold(0.0, |sum, area| sum + area)
    };
    let area = area_where(&|_| true);
    let scale = rebuilt.frame.scale;

    Some(report::Solid {
        bodies: solid.bodies.len(),
        faces: rebuilt.brep.faces.len(),
        freeform_area: area_where(&|face| {
            matches!(rebuilt.brep.faces[face].surface, Geometry::Spline(_))
        }) / area,
        faceted_area: area_where(&|face| rebuilt.is_facet[face]) / area,
        filled_area: rebuilt.filled_area,
        volume: solid.volume * scale.powi(3),
        max_deviation: rebuilt.max_deviation * scale,
        max_gap: rebuilt.brep.gap * scale,
    })
}

fn repairs(rebuilt: &Rebuilt) -> Option<String> {
    let mut deeds = rebuilt.mends.deeds();
    if rebuilt.dropped_pieces > 0 {
        deeds.push(format!(
            "dropped {}",
            counted(rebuilt.dropped_pieces, "loose piece")
        ));
    }

    if rebuilt.filled_holes > 0 {
        let share = crate::output::table::percent(rebuilt.filled_area);
        deeds.push(format!(
            "filled {} ({share} of the area)",
            counted(rebuilt.filled_holes, "hole")
        ));
    }

    if rebuilt.has_guessed_rims {
        deeds.push(
            "guessed the rims of walls under two spacings thick, so the volume is rough".into(),
        );
    }
    (!deeds.is_empty()).then(|| listed(&deeds, "and"))
}
