//! Recovers the history of a solid, and says in the report what it is and what it misses.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::not_written;
use crate::base::diagnostic::{Code, Diagnostic, Span, counted, listed};
use crate::formats::read::{DEFAULT_MAX_POINTS, Scan};
use crate::formats::write::{self, Format, Subject};
use crate::geometry::{Pose, Similarity};
use crate::language::ir::LengthUnit;
use crate::metrology::nominal::{FaceName, Model, Nominal};
use crate::metrology::part::Part;
use crate::metrology::report::{self, FORMAT, HistoryStep, Parameter, Report};
use crate::pipeline::load::read_model;
use crate::pipeline::solve::Outcome;
use crate::reverse::history::features::Step;
use crate::reverse::history::{History, history};
use crate::reverse::solid::Rebuilt;

/// A history, and the name of each face of its solid.
pub struct Recovered {
    pub history: History,
    names: Vec<String>,
}

impl Recovered {
    /// None if not even one step is found.
    fn of(solid: &Nominal, frame: Similarity, pose: Pose) -> Option<Self> {
        let history =
            Some(history(solid, frame, pose)).filter(|history| !history.steps.is_empty())?;
        let name = |face: &crate::metrology::nominal::NominalFace| {
            face.name
                .name
                .clone()
                .unwrap_or(format!("face {}", face.name.number))
        };
        Some(Self {
            history,
            names: solid.faces.iter().map(name).collect(),
        })
    }

    pub fn of_rebuilt(part: &Part, rebuilt: &Rebuilt) -> Option<Self> {
        rebuilt.solid.as_ref().ok()?;
        let name = |(number, object): (u64, &Option<usize>)| {
            FaceName::new(
                number,
                object.map_or(String::new(), |id| part.model.objects[id].name.clone()),
            )
        };
        let model = Model {
            brep: rebuilt.brep.clone(),
            names: (1..).zip(&rebuilt.objects).map(name).collect(),
            ..Model::default()
        };
        Self::of(&Nominal::of(model)?, rebuilt.frame, part.alignment)
    }

    fn named(&self, faces: &[usize]) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for name in faces.iter().map(|&face| &self.names[face]) {
            names.extend((!names.contains(name)).then(|| name.clone()));
        }
        names
    }

    /// Adds it to the report, with a warning of what a file of this format would lack.
    pub fn record(&self, outcome: &mut Outcome, format: Format) {
        let parameter = |&at: &usize| Parameter {
            name: self.history.parameters[at].name.clone(),
            value: self.history.parameters[at].value,
        };
        let step = |step: &Step| HistoryStep {
            name: step.name.clone(),
            kind: step.kind().into(),
            parameters: step.parameters.iter().map(parameter).collect(),
            faces: self.named(&step.faces),
        };
        let missed = self.named(&self.history.missed);

        if outcome.report.history.is_none() && !missed.is_empty() {
            let message = format!(
                "the history does not rebuild {}: {}",
                counted(missed.len(), "face"),
                listed(&missed, "and")
            );
            outcome.add(
                Diagnostic::new(Code::History, Span::DETACHED, message)
                    .help("the script builds the rest; `-o part.step` has the whole solid"),
            );
        }
        let grazing = self.history.steps.iter().filter(|step| step.grazes);
        let grazing: Vec<String> = grazing.map(|step| format!("`{}`", step.name)).collect();
        if format == Format::Build123d && !grazing.is_empty() {
            let message = format!(
                "build123d may fail where a step runs along a curved or slanted face that is already there: {}",
                listed(grazing, "and")
            );
            outcome.add(
                Diagnostic::new(Code::History, Span::DETACHED, message)
                    .help("run the script, and check that its part is one valid solid"),
            );
        }

        let blends = write::script::openscad::left_out(&self.history);
        if format == Format::OpenScad && !blends.is_empty() {
            let message = format!(
                "OpenSCAD cannot blend edges, so its script leaves out {}",
                listed(blends, "and")
            );
            outcome.add(Diagnostic::new(Code::History, Span::DETACHED, message));
        }
        outcome.report.history = Some(report::History {
            steps: self.history.steps.iter().map(step).collect(),
            missed,
        });
    }
}

/// Writes the history of the solid in a STEP file.
pub fn of_a_model(path: &Path, unit: LengthUnit, outputs: &[PathBuf]) -> Outcome {
    let failure = |message: String| Diagnostic::new(Code::Model, Span::DETACHED, message);
    let described = Scan::from(path).describe();
    let solid = match read_model(path, unit, DEFAULT_MAX_POINTS) {
        Ok(solid) => solid,
        Err(error) => {
            return Outcome::of_an_error(failure(error.message(&described)).maybe_help(error.help));
        }
    };
    if let Some((face, cause)) = solid.unread.first() {
        return Outcome::of_an_error(failure(format!(
            "face #{face} of {described} cannot be read: {cause}"
        )));
    }
    let is_a_solid = solid.faces.iter().all(|face| !face.is_a_sheet);
    let Some(recovered) = is_a_solid
        .then(|| Recovered::of(&solid, Similarity::IDENTITY, Pose::identity()))
        .flatten()
    else {
        return Outcome::of_an_error(failure(format!(
            "{described} is no solid of extrusions and revolutions"
        )));
    };

    let report = Report {
        format: FORMAT,
        units: unit.name().into(),
        ..Report::default()
    };
    let mut outcome = Outcome::new(report, Arc::default());
    for output in outputs {
        recovered.record(&mut outcome, Format::of(output).unwrap_or(Format::Json));
        let subject = Subject {
            name: &path.file_stem().unwrap_or_default().to_string_lossy(),
            provenance: &write::Provenance::default(),
            report: &outcome.report,
            part: None,
            rebuilt: None,
            history: Some(&recovered.history),
            sources: &outcome.sources,
        };
        if let Err(error) = write::write(output, &subject) {
            outcome.add(not_written(output, &error));
        }
    }
    outcome
}
