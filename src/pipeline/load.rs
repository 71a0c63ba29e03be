//! Reads each point file once.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Options;
use super::select::{Selections, select_all};
use crate::cloud::{Cloud, LabelField, ReadOptions, Tag};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::ir::{Label, LabelSource, LengthUnit, Model, Object, PointFile, Source};
use crate::part::{Feature, Geometry, Part};
use crate::solve::Progress;

pub type Clouds = Vec<Option<Arc<Cloud>>>;

/// A spec's points, read and picked out.
#[derive(Clone)]
pub struct Loaded {
    pub clouds: Clouds,
    pub selections: Selections,
    /// By object, where an earlier solve has fitted the same points: no start need be searched for.
    pub earlier_fits: Vec<Feature>,
    pub notes: Vec<Diagnostic>,
    pub errors: Vec<Diagnostic>,
}

/// Under `--data`, a file is sought by its path as written, and then by its name alone. A path that
/// could lead out of the folder is sought only by name, or every part would get the same scan.
pub fn point_file_path(file: &PointFile, data: Option<&Path>) -> PathBuf {
    let Some(data) = data else {
        return file.folder.join(&file.path);
    };
    let stays_inside = file.path.components().all(|part| {
        matches!(
            part,
            std::path::Component::Normal(_) | std::path::Component::CurDir
        )
    });
    Some(data.join(&file.path))
        .filter(|path| stays_inside && path.exists())
        .unwrap_or_else(|| data.join(file.path.file_name().unwrap_or_default()))
}

impl Loaded {
    pub fn read(model: &Model, options: &Options, progress: &Arc<dyn Progress>) -> Self {
        let mut notes = Vec::new();
        let (clouds, mut errors) = read_files(model, options, progress, &mut notes);
        notes.extend(similar_labels(model, &clouds));

        let selected = Self::of_clouds(model, clouds);
        errors.extend(selected.errors);
        Self {
            notes,
            errors,
            ..selected
        }
    }

    /// From points that are already in memory, by file.
    pub fn of_clouds(model: &Model, clouds: Clouds) -> Self {
        let (selections, errors) = select_all(model, &clouds);
        Self {
            clouds,
            selections,
            earlier_fits: Vec::new(),
            notes: Vec::new(),
            errors,
        }
    }

    /// The same points, for a solve that adds constraints and auxiliary objects to the one that gave `part`.
    pub fn after(&self, part: &Part, object_count: usize) -> Self {
        let free_fit = |(id, feature): (usize, &Feature)| match feature.geometry {
            Geometry::Analytic(_) => Feature {
                geometry: Geometry::Analytic(part.free_shapes[id]),
                ..feature.clone()
            },
            _ => feature.clone(),
        };

        let mut next = self.clone();
        next.selections.resize(object_count, None);
        next.earlier_fits = part.features.iter().enumerate().map(free_fit).collect();
        next
    }
}

fn read_files(
    model: &Model,
    options: &Options,
    progress: &Arc<dyn Progress>,
    notes: &mut Vec<Diagnostic>,
) -> (Clouds, Vec<Diagnostic>) {
    let micrometres = |unit: LengthUnit| unit.convert(1.0, LengthUnit::Um) as u32;
    let (mut requests, mut request_of, mut known) = (
        Vec::new(),
        vec![None; model.files.len()],
        FxHashMap::default(),
    );
    for source in model
        .objects
        .iter()
        .filter_map(Object::fitting)
        .flat_map(|fitting| &fitting.sources)
    {
        let file = &model.files[source.file];
        request_of[source.file].get_or_insert_with(|| {
            let label = file.label.as_ref().map(|label| match label {
                LabelSource::Column(column) => LabelField::Column(column - 1),
                LabelSource::Name(name) => LabelField::Name(name.clone()),
            });
            let columns = file
                .columns
                .as_ref()
                .map(|columns| columns.iter().map(|column| column - 1).collect());
            let how = ReadOptions {
                label,
                columns,
                wanted_unit: micrometres(model.unit),
                given_unit: file.unit.map(micrometres),
                max_points: options.max_points,
            };
            *known
                .entry((point_file_path(file, options.data.as_deref()), how))
                .or_insert_with_key(|request| {
                    requests.push((request.clone(), file.span));
                    requests.len() - 1
                })
        });
    }
    progress.phase("reading", Some(requests.len()));
    let results: Vec<_> = requests
        .par_iter()
        .map(|((path, how), _)| {
            Cloud::read(path, how)
                .map(Arc::new)
                .inspect(|_| progress.step())
        })
        .collect();
    let mut errors = Vec::new();
    for (((path, _), span), result) in requests.iter().zip(&results) {
        match result {
            Err(fault) => errors.push(
                Diagnostic::new(Code::Points, *span, fault.message(path))
                    .maybe_help(fault.help.clone()),
            ),
            Ok(cloud) => {
                let note = |code, what: String| {
                    Diagnostic::new(code, *span, format!("`{}` {what}", path.display()))
                };
                notes.extend((cloud.missing > 0).then(|| {
                    note(
                        Code::LeftOut,
                        format!("marks {} as missing", counted(cloud.missing, "point")),
                    )
                }));
                notes.extend(cloud.converted_from.map(|unit| {
                    note(
                        Code::Converted,
                        format!(
                            "says that it is in {unit}, so its points are converted to {}",
                            model.unit.name()
                        ),
                    )
                }));
            }
        }
    }
    (
        request_of
            .into_iter()
            .map(|request| results[request?].as_ref().ok().cloned())
            .collect(),
        errors,
    )
}

/// A warning where points are passed over whose label is a selected one but for case, spacing or punctuation.
fn similar_labels(model: &Model, clouds: &Clouds) -> Vec<Diagnostic> {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) {
            char::from_u32(c as u32 - 0xFEE0).unwrap_or(c)
        } else {
            c
        }
    };
    let plain = |text: &str| {
        text.chars()
            .map(narrow)
            .filter(|c| c.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect::<String>()
    };
    let sources = model
        .objects
        .iter()
        .filter_map(Object::fitting)
        .flat_map(|fitting| &fitting.sources);
    let named: Vec<(&Source, &str)> = sources
        .flat_map(|source| {
            source.labels.iter().filter_map(move |label| {
                if let Label::Text(text) = label {
                    Some((source, text.trim()))
                } else {
                    None
                }
            })
        })
        .collect();
    let (mut warnings, mut selected) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
    named.iter().for_each(|&(source, text)| {
        selected
            .entry((source.file, plain(text)))
            .or_default()
            .push((source.span, text))
    });
    for (file, cloud) in clouds
        .iter()
        .enumerate()
        .filter_map(|(file, cloud)| Some((file, cloud.as_ref().filter(|_| !named.is_empty())?)))
    {
        for tag in cloud.labels() {
            let Tag::Text(text) = tag else { continue };
            if let Some(alike) = selected
                .get(&(file, plain(text)))
                .filter(|alike| alike.iter().all(|chosen| chosen.1 != &**text))
            {
                warnings.push(
                    Diagnostic::new(
                        Code::SimilarLabel,
                        alike[0].0,
                        format!("some points have the label {tag}, and are not taken"),
                    )
                    .help("correct the file, or select that label too"),
                );
            }
        }
    }
    warnings
}
