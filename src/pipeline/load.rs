//! Reads each point file once, and picks out each object's points.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Options;
use crate::cloud::{Cloud, LabelField, Points, ReadOptions, Tag};
use crate::diagnostic::{Code, Diagnostic, closest, counted, listed};
use crate::geometry::Vec3;
use crate::ir::{Crop, Label, LabelSource, LengthUnit, Model, Object, PointFile, Source};
use crate::solve::Progress;

pub type Clouds = Vec<Option<Arc<Cloud>>>;
/// By object, in the spec's unit.
pub type Selections = Vec<Option<Points>>;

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

pub fn select_all(
    model: &Model,
    options: &Options,
    progress: &Arc<dyn Progress>,
    notes: &mut Vec<Diagnostic>,
) -> Result<(Clouds, Selections), Vec<Diagnostic>> {
    let (clouds, mut errors) = read_files(model, options, progress, notes);
    notes.extend(similar_labels(model, &clouds));
    let readable = |object: &Object| {
        object.fitting().is_some_and(|fitting| {
            !fitting.sources.is_empty()
                && fitting
                    .sources
                    .iter()
                    .all(|source| clouds[source.file].is_some())
        })
    };
    let selected: Vec<_> = model
        .objects
        .par_iter()
        .map(|object| {
            readable(object)
                .then(|| select(object, model, &clouds))
                .transpose()
        })
        .collect();
    let selections = selected
        .into_iter()
        .map(|selected| {
            selected.unwrap_or_else(|error| {
                errors.push(*error);
                None
            })
        })
        .collect();
    if errors.is_empty() {
        Ok((clouds, selections))
    } else {
        Err(errors)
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

fn select(object: &Object, model: &Model, clouds: &Clouds) -> Result<Points, Box<Diagnostic>> {
    let sources = object
        .fitting()
        .into_iter()
        .flat_map(|fitting| &fitting.sources);
    let parts = sources.filter_map(|source| {
        Some(pick(
            source,
            object,
            &model.files[source.file],
            clouds[source.file].as_ref()?,
        ))
    });
    Ok(Points::joined(&parts.collect::<Result<Vec<_>, _>>()?))
}

fn pick(
    source: &Source,
    object: &Object,
    file: &PointFile,
    cloud: &Cloud,
) -> Result<Points, Box<Diagnostic>> {
    let fail = |message: String, help: String| {
        Box::new(Diagnostic::new(Code::Points, source.span, message).help(help))
    };
    let tag = |label: &Label| match label {
        Label::Number(number) => Tag::Number(*number),
        Label::Text(text) => Tag::of_text(text),
    };
    let tags: Vec<Tag> = source.labels.iter().map(tag).collect();
    let mut points = match if tags.is_empty() {
        Ok(cloud.all.clone())
    } else {
        cloud.select(&tags)
    } {
        Ok(points) => points,
        Err(missing) => {
            let known: Vec<String> = cloud
                .labels()
                .iter()
                .take(1000)
                .map(ToString::to_string)
                .collect();
            let help = match closest(&missing.to_string(), known.iter().map(String::as_str)) {
                _ if known.is_empty() => {
                    "say where its labels are, as in `points scan = \"file\" label 4`".into()
                }
                Some(close) if matches!(missing, Tag::Text(_)) => format!("did you mean {close}?"),
                _ => format!("its labels are {}", listed(&known, "and")),
            };
            return Err(fail(
                format!(
                    "no point of `{}` has the label {missing}",
                    file.path.display()
                ),
                help,
            ));
        }
    };
    for crop in &source.crops {
        let inside = points.partition(|point| match crop {
            Crop::Box(low, high) => low <= point && point <= high,
            Crop::Ball(centre, radius) => (point - centre).norm() <= *radius,
        });
        if inside.0.is_empty() {
            let (low, high) = points
                .iter()
                .fold((points.get(0), points.get(0)), |(low, high), point| {
                    (low.inf(&point), high.sup(&point))
                });
            return Err(fail(
                "this crop leaves no points".into(),
                format!(
                    "the points reach from {} to {}",
                    position(&low),
                    position(&high)
                ),
            ));
        }
        points = inside.0;
    }
    match source.near {
        None => Ok(points),
        Some(place) => {
            crate::segment::face_near(&points, &place, object.kind.primitive()).map_err(|cause| {
                fail(
                    format!(
                        "no face for `{}` was found near {}",
                        object.name,
                        position(&place)
                    ),
                    cause,
                )
            })
        }
    }
}

fn position(point: &Vec3) -> String {
    format!(
        "({})",
        point
            .iter()
            .map(|&coordinate| crate::inspect::brief(coordinate))
            .collect::<Vec<_>>()
            .join(", ")
    )
}
