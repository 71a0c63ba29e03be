//! Point files: a reader for each format, selections, neighbours. Knows nothing of specs or shapes.

mod binary;
mod block;
#[cfg(feature = "e57")]
mod e57;
#[cfg(feature = "las")]
mod las;
mod mesh;
mod neighbours;
mod normals;
mod obj;
mod pcd;
mod ply;
mod points;
mod source;
mod stl;
mod text;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use block::Tag;
pub use mesh::Mesh;
pub use neighbours::Neighbours;
pub use points::{Chunk, Points, Stretch};
pub use source::{PointData, PointLabel, Scan};

use crate::diagnostic::{excerpt, listed};
use block::Batch;
use points::Run;

pub const DEFAULT_MAX_POINTS: usize = 100_000_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum LabelField {
    /// Counted from 0.
    Column(usize),
    Name(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ReadOptions {
    pub label: Option<LabelField>,
    /// Counted from 0.
    pub columns: Option<Vec<usize>>,
    /// The unit that the points are wanted in, in micrometres.
    pub wanted_unit: u32,
    /// The unit that they are in, if the user has said.
    pub given_unit: Option<u32>,
    pub max_points: usize,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            label: None,
            columns: None,
            wanted_unit: 1000,
            given_unit: None,
            max_points: DEFAULT_MAX_POINTS,
        }
    }
}

/// Why a file cannot be read, worded to follow its name.
#[derive(Clone, Debug)]
pub struct ReadError {
    pub line: Option<usize>,
    pub cause: String,
    pub help: Option<String>,
}

type ReadResult<T> = Result<T, ReadError>;

impl ReadError {
    fn new(cause: impl Into<String>) -> Self {
        Self {
            line: None,
            cause: cause.into(),
            help: None,
        }
    }

    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            ..Self::new(cause)
        }
    }

    fn help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    fn no_field<'a>(name: &str, fields: impl IntoIterator<Item = &'a str>) -> Self {
        let fields: Vec<String> = fields
            .into_iter()
            .map(|field| format!("`{}`", excerpt(field)))
            .collect();
        let help = if fields.is_empty() {
            "it has no header: give the column's number, as in `label 4`".into()
        } else {
            format!("it has {}", listed(fields, "and"))
        };
        Self::new(format!("nothing in it is called `{}`", excerpt(name))).help(help)
    }

    pub fn message(&self, scan: &Scan) -> String {
        let place = self
            .line
            .map_or(String::new(), |line| format!(", line {line}"));
        format!("{}{place}: {}", scan.describe(), self.cause)
    }
}

impl From<std::io::Error> for ReadError {
    fn from(error: std::io::Error) -> Self {
        ReadError::new(crate::disk::cause(&error))
    }
}

impl ReadOptions {
    fn admit(&self, count: u64) -> ReadResult<usize> {
        match usize::try_from(count) {
            Ok(count) if count <= self.max_points => Ok(count),
            _ => Err(ReadError::new(format!(
                "it has {count} points, and the limit is {}",
                self.max_points
            ))
            .help("raise the limit with `--max-points`")),
        }
    }

    /// The place of the label among named fields.
    fn label_among(&self, names: &[&str]) -> ReadResult<Option<usize>> {
        match &self.label {
            None => Ok(None),
            Some(LabelField::Column(at)) if *at < names.len() => Ok(Some(*at)),
            Some(LabelField::Column(at)) => Err(ReadError::new(format!(
                "it has {} columns, so it has no column {} to take labels from",
                names.len(),
                at + 1
            ))),
            Some(LabelField::Name(name)) => position_of(name, names)
                .map(Some)
                .ok_or_else(|| ReadError::no_field(name, names.iter().copied())),
        }
    }

    /// The places of x, y and z among named fields.
    fn coordinates_among(&self, names: &[&str]) -> ReadResult<Vec<usize>> {
        match &self.columns {
            Some(columns) if columns.iter().all(|&at| at < names.len()) => Ok(columns.clone()),
            Some(_) => Err(ReadError::new(format!(
                "`columns` asks for more than the {} that it has",
                names.len()
            ))),
            None => ["x", "y", "z"]
                .iter()
                .map(|axis| {
                    position_of(axis, names)
                        .ok_or_else(|| ReadError::no_field(axis, names.iter().copied()))
                })
                .collect(),
        }
    }
}

fn position_of(name: &str, names: &[&str]) -> Option<usize> {
    let plain = |text: &str| {
        text.trim()
            .to_lowercase()
            .trim_start_matches("scalar_")
            .replace(' ', "_")
    };
    names
        .iter()
        .position(|known| *known == name)
        .or_else(|| names.iter().position(|known| plain(known) == plain(name)))
}

/// What a reader finds.
#[derive(Default)]
struct Contents {
    blocks: Vec<Batch>,
    mesh: Option<Mesh>,
    /// The unit that the file states, in micrometres, and its name.
    unit: Option<(u32, &'static str)>,
}

pub struct Cloud {
    /// In the file's order, unless it has labels.
    pub all: Points,
    labelled: BTreeMap<Tag, Vec<Run>>,
    pub mesh: Option<Mesh>,
    /// Rows that mark a point as missing.
    pub missing: usize,
    /// The unit that the file states, where its points were converted from that.
    pub converted_from: Option<&'static str>,
    /// Where it was read from, and how.
    origin: Option<(Scan, ReadOptions)>,
    normals: OnceLock<Option<Points>>,
}

impl Cloud {
    pub fn read(scan: &Scan, options: &ReadOptions) -> ReadResult<Cloud> {
        let Contents {
            mut blocks,
            mut mesh,
            unit,
        } = match scan {
            Scan::File(path) => read_contents(path, options)?,
            Scan::Memory(data) => data.contents(options)?,
        };

        let from = options
            .given_unit
            .or(unit.map(|unit| unit.0))
            .filter(|&from| from != options.wanted_unit);
        if let Some(from) = from {
            let convert = |point: crate::geometry::Vec3| {
                point * f64::from(from) / f64::from(options.wanted_unit)
            };
            for block in blocks.iter_mut() {
                block.map(convert);
            }
            for vertex in mesh.iter_mut().flat_map(|mesh| &mut mesh.vertices) {
                *vertex = convert(*vertex);
            }
        }

        let mut all = Vec::new();
        let mut labelled = BTreeMap::<Tag, Vec<Run>>::new();
        let mut missing = 0;
        for block in blocks {
            let points = Arc::new(block.store);
            let mut start = 0;
            for (tag, end) in block.runs {
                labelled
                    .entry(tag)
                    .or_default()
                    .push(Run::new(&points, start..end));
                start = end;
            }
            all.push(Run::new(&points, 0..block.count));
            missing += block.missing;
        }

        let all = Points::of_runs(all);
        if options.admit(all.len() as u64)? == 0 {
            return Err(ReadError::new(if missing > 0 {
                "every point in it is marked as missing"
            } else {
                "it holds no points"
            }));
        }

        let converted_from = unit
            .filter(|_| from.is_some() && options.given_unit.is_none())
            .map(|unit| unit.1);
        Ok(Cloud {
            all,
            labelled,
            mesh,
            missing,
            converted_from,
            origin: Some((scan.clone(), options.clone())),
            normals: OnceLock::new(),
        })
    }

    /// Points with a number each, and the mesh that they are the vertices of.
    pub fn labelled(points: &Points, labels: &[u32], mesh: Option<Mesh>) -> Cloud {
        let tagged = |(label, run): (usize, Run)| (Tag::Number(label as i64), vec![run]);
        let groups = points.grouped(labels).into_iter().enumerate();
        Cloud {
            all: points.clone(),
            labelled: groups
                .filter(|(_, run)| !run.is_empty())
                .map(tagged)
                .collect(),
            mesh,
            missing: 0,
            converted_from: None,
            origin: None,
            normals: OnceLock::new(),
        }
    }

    /// A mesh with a number for each triangle. `points` are its vertices.
    pub fn of_labelled_triangles(points: &Points, mesh: Mesh, labels: &[u32]) -> Cloud {
        Cloud {
            all: points.clone(),
            labelled: BTreeMap::new(),
            mesh: Some(Mesh {
                labelled: by_label(labels),
                ..mesh
            }),
            missing: 0,
            converted_from: None,
            origin: None,
            normals: OnceLock::new(),
        }
    }

    pub fn labels(&self) -> Vec<&Tag> {
        let on_faces = self.mesh.iter().flat_map(|mesh| mesh.labelled.keys());
        self.labelled.keys().chain(on_faces).collect()
    }

    /// The points with any of these labels, or else the first label that the file lacks.
    pub fn select<'t>(&self, tags: &'t [Tag]) -> Result<Points, &'t Tag> {
        let mut tags: Vec<&Tag> = tags.iter().collect();
        tags.sort();
        tags.dedup();
        if let Some(mesh) = self.mesh.as_ref().filter(|mesh| !mesh.labelled.is_empty()) {
            return mesh.vertices_of(&tags).map(Points::from);
        }

        let runs: Result<Vec<_>, _> = tags
            .into_iter()
            .map(|tag| self.labelled.get(tag).ok_or(tag))
            .collect();
        Ok(Points::of_runs(
            runs?.into_iter().flatten().cloned().collect(),
        ))
    }
}

/// The places of each number in a list.
fn by_label(labels: &[u32]) -> BTreeMap<Tag, Vec<u32>> {
    let mut places = vec![Vec::new(); labels.iter().max().map_or(0, |&most| most as usize + 1)];
    for (at, &label) in (0..).zip(labels) {
        places[label as usize].push(at);
    }
    (0..)
        .map(Tag::Number)
        .zip(places)
        .filter(|(_, places)| !places.is_empty())
        .collect()
}

/// A file's first bytes say what it is more surely than its name.
fn read_contents(path: &Path, options: &ReadOptions) -> ReadResult<Contents> {
    let mut head = Vec::new();
    File::open(path)?.take(512).read_to_end(&mut head)?;
    let head = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&head);
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();

    match (head, extension.as_str()) {
        ([], _) => Err(ReadError::new("it is empty")),
        (
            [
                b'p' | b'P',
                b'l' | b'L',
                b'y' | b'Y',
                b'\r' | b'\n' | b' ',
                ..,
            ],
            _,
        ) => ply::read(path, options),
        #[cfg(feature = "las")]
        _ if head.starts_with(b"LASF") => las::read(path, options),
        #[cfg(feature = "e57")]
        _ if head.starts_with(b"ASTM-E57") => e57::read(path, options),
        ([b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..], _) => {
            Err(ReadError::new("it is a workbook or an archive")
                .help("save the points as CSV, or unpack them"))
        }
        _ if head.starts_with(b"version https://git-lfs") => {
            Err(ReadError::new("it is a Git LFS pointer, not the scan").help("run `git lfs pull`"))
        }
        (_, "ply" | "las" | "laz" | "e57") => Err(ReadError::new(format!(
            "it does not begin as a .{extension} file must"
        ))),
        (_, "pcd") => pcd::read(&whole(path, options)?, options),
        (_, "stl") => stl::read(&whole(path, options)?, options),
        (_, "obj") => obj::read(&whole(path, options)?, options),
        _ => text::read(&whole(path, options)?, options),
    }
}

/// Reads a file whole, unless it is far too long for the limit on points.
fn whole(path: &Path, options: &ReadOptions) -> ReadResult<Vec<u8>> {
    let most = (options.max_points as u64)
        .saturating_mul(100)
        .saturating_add(1 << 20);
    let file = File::open(path)?;
    let mut bytes = Vec::new();
    let length = file.metadata()?.len();
    if length <= most {
        bytes.reserve_exact(length as usize);
        block::ask_for_huge_pages(&mut bytes);
        file.take(most).read_to_end(&mut bytes)?;
    }

    if length.max(bytes.len() as u64) >= most {
        let cause = format!(
            "it is longer than the limit of {} points allows, at 100 bytes each",
            options.max_points
        );
        return Err(ReadError::new(cause).help("raise the limit with `--max-points`"));
    }

    Ok(bytes)
}
