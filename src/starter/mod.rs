//! From a raw scan to a spec that solves: finds the faces, words them, and tries the result.

mod points_file;
mod wording;

pub use wording::as_comments;

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use crate::cloud::{Cloud, Mesh, Points};
use crate::ir::{LengthUnit, Overlay};
use crate::pipeline::{Checked, Loaded, Options, Outcome, Tolerances};
use crate::segment::{NoSurface, Origin, Segmentation, Settings, segment};
use crate::solve::Progress;

/// The name by which the spec knows its points.
pub const POINTS_FILE: &str = "points.ply";

/// A scan with its faces found.
pub struct Starter {
    name: String,
    unit: LengthUnit,
    /// In the file's order.
    points: Points,
    found: Segmentation,
}

/// A starter spec, solved on the points in memory.
pub struct Trial {
    pub text: String,
    pub checked: Checked,
    pub loaded: Loaded,
    pub outcome: Outcome,
}

impl Starter {
    pub fn new(
        name: &str,
        unit: LengthUnit,
        cloud: Cloud,
        settings: &Settings,
        progress: &dyn Progress,
    ) -> Result<Self, NoSurface> {
        let found = segment(&cloud.all, cloud.mesh, settings, progress)?;
        Ok(Self {
            name: name.into(),
            unit,
            points: cloud.all,
            found,
        })
    }

    /// A few lines on what was found and mended.
    pub fn summary(&self) -> Vec<String> {
        wording::summary(&self.found, self.unit)
    }

    /// Writes the file that the spec reads.
    pub fn write_points(&self, out: &mut dyn Write) -> io::Result<()> {
        points_file::write(out, &self.points, &self.found)
    }

    /// Solves the spec as if it were at `path`. A face that its own points do not settle must not keep
    /// the rest from solving, so its line becomes a comment.
    pub fn try_out(&self, path: &Path, progress: &Arc<dyn Progress>) -> Trial {
        let cloud = Arc::new(self.labelled_cloud());
        let mut text = wording::spec(&self.name, &self.found, self.unit);

        loop {
            let trial = Trial::of(path, text, &cloud, progress);
            let errors = trial
                .outcome
                .diagnostics
                .iter()
                .filter(|diagnostic| diagnostic.is_error());
            let lines: Vec<usize> = errors
                .map(|error| trial.outcome.sources.line(error.span))
                .collect();

            text = wording::without_faces(&trial.text, &lines);
            if text == trial.text {
                return trial;
            }
        }
    }

    /// The outcome of the spec with every suggestion appended; or without them, should they not solve.
    pub fn solve_with_suggestions(&self, path: &Path, progress: &Arc<dyn Progress>) -> Outcome {
        let Trial {
            text,
            checked,
            loaded,
            outcome,
        } = self.try_out(path, progress);
        let options = Options::default();
        let suggestions =
            checked.suggest_from(&outcome, &loaded, &options, Tolerances::default(), progress);
        let Some(part) = outcome.part.as_ref().filter(|_| !suggestions.is_empty()) else {
            return outcome;
        };

        let checked = Checked::new(
            path,
            &Overlay([(path.to_owned(), text + &suggestions)].into()),
        );
        let constrained = checked.solve_loaded(
            &options,
            progress,
            &loaded.after(part, checked.model.objects.len()),
        );
        if constrained.report.has_errors() {
            outcome
        } else {
            constrained
        }
    }

    /// What reading the points file would give.
    fn labelled_cloud(&self) -> Cloud {
        let Segmentation {
            triangles,
            triangle_labels,
            point_labels,
            origin,
            ..
        } = &self.found;
        if triangles.is_empty() {
            return Cloud::labelled(&self.points, point_labels, None);
        }

        let mesh = Mesh {
            vertices: self.points.to_vec(),
            triangles: triangles.clone(),
            ..Mesh::default()
        };
        match origin {
            Origin::Export => Cloud::of_labelled_triangles(&self.points, mesh, triangle_labels),
            Origin::Scan { .. } => Cloud::labelled(&self.points, point_labels, Some(mesh)),
        }
    }
}

impl Trial {
    /// `cloud` stands for the spec's one point file.
    pub fn of(path: &Path, text: String, cloud: &Arc<Cloud>, progress: &Arc<dyn Progress>) -> Self {
        let checked = Checked::new(path, &Overlay([(path.to_owned(), text.clone())].into()));
        let loaded = Loaded::of_clouds(&checked.model, vec![Some(cloud.clone())]);
        let outcome = checked.solve_loaded(&Options::default(), progress, &loaded);
        Self {
            text,
            checked,
            loaded,
            outcome,
        }
    }
}
