//! From a raw mesh or cloud to labelled faces, with no setting needed.
//!
//! An export and a scan are two problems, with a module each. They share the kinds of surface, the
//! quick fits and the result.

mod defects;
mod export;
mod face;
mod graph;
mod labels;
mod near;
mod near_export;
mod patch;
mod scan;
mod settings;
mod source;
mod table;

use std::fmt;

pub use face::Segment;
pub use near::ScanSurvey;
pub use near_export::ExportSurvey;
pub use patch::TieKind;
pub use scan::{Samples, sample_cloud_within};
pub use settings::{SIMPLE_KINDS, Settings};
pub use source::source_of;
pub use table::table_among;

use crate::base::parallel::InParallel;
use crate::base::progress::Progress;
use crate::fit::{PrincipalAxes, box_diagonal};
use crate::geometry::cloud::{Mesh, Points, Source};
use crate::geometry::{Similarity, Vec3};
use crate::mesh::{HalfEdgeMesh, Mends, Triangle, repair, rounding_error};
use face::Support;
use labels::Classifier;
use patch::{Patch, owners};
use scan::ScanFaces;

/// Why there is nothing to find faces on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoSurface {
    TooFewPoints,
    Curve,
    Volume,
    NothingFits,
}

impl fmt::Display for NoSurface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            NoSurface::TooFewPoints => "it has too few distinct points to show a surface",
            NoSurface::Curve => "its points lie along a line or curve, not on a surface",
            NoSurface::Volume => "its points fill a volume rather than lie on surfaces",
            NoSurface::NothingFits => {
                "no surface of the kinds allowed fits any part of it within the tolerance"
            }
        })
    }
}

/// What the file turned out to be. Lengths are in its own unit.
#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Export,
    Scan {
        noise: f64,
        spacing: f64,
        /// The area of the edges that the scanner rounded, which is on no face.
        rounded_area: f64,
    },
}

impl Origin {
    pub fn source(self) -> Source {
        match self {
            Origin::Export => Source::Export,
            Origin::Scan { .. } => Source::Scan,
        }
    }
}

/// Labels count from 1 in the order of `faces`, largest first; 0 is none.
pub struct Segmentation {
    pub faces: Vec<Segment>,
    pub origin: Origin,
    /// Of the whole surface.
    pub area: f64,
    /// The diagonal of its box.
    pub size: f64,
    pub point_labels: Vec<u32>,
    /// The mended mesh, over the file's own vertices; empty for a cloud. An export's triangles are in an order
    /// that follows from its shape.
    pub triangles: Vec<Triangle>,
    /// Only an export has them.
    pub triangle_labels: Vec<u32>,
    pub mends: Mends,
    /// How many connected pieces the mesh has.
    pub shells: usize,
}

/// A frame that suits the points, with their size and the rounding of their coordinates in it.
#[derive(Clone, Copy)]
struct Scale {
    frame: Similarity,
    size: f64,
    precision: f64,
}

impl Scale {
    fn of(points: &Points, is_a_mesh: bool) -> Result<Self, NoSurface> {
        const JUDGED_POINTS: usize = 2000;
        /// Points whose second width is under this share of their first lie on a line.
        const THINNEST: f64 = 1e-6;

        let sample = if is_a_mesh {
            points.sample(JUDGED_POINTS)
        } else {
            points.core_sample(JUDGED_POINTS)
        };
        let spread = PrincipalAxes::of_slice(&sample);
        if sample.len() < 3 || spread.extent() == 0.0 {
            return Err(NoSurface::TooFewPoints);
        } else if spread.widths[1] < THINNEST * spread.widths[0] {
            return Err(NoSurface::Curve);
        }

        let size = box_diagonal(&spread.axes, &sample);
        let frame = Similarity::new(spread.centroid, size);
        Ok(Self {
            frame,
            size: size / frame.scale,
            precision: rounding_error(&sample, size) / frame.scale,
        })
    }
}

pub fn segment(
    points: &Points,
    mesh: Option<Mesh>,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Segmentation, NoSurface> {
    let scale = Scale::of(points, mesh.is_some())?;
    let tolerance = settings
        .tolerance
        .map(|tolerance| tolerance / scale.frame.scale);
    let settings = &Settings {
        tolerance,
        ..settings.clone()
    };

    let found = match mesh {
        Some(mesh) => segment_mesh(mesh, scale, settings, progress)?,
        None => segment_cloud(
            &points.clone().in_frame(scale.frame),
            scale,
            settings,
            progress,
        )?,
    };
    if found.faces.is_empty() {
        return Err(NoSurface::NothingFits);
    }
    Ok(found.largest_first())
}

fn label(patch: Option<u32>) -> u32 {
    patch.map_or(0, |patch| patch + 1)
}

fn segment_cloud(
    points: &Points,
    scale: Scale,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Segmentation, NoSurface> {
    progress.phase("finding neighbours", None);
    let (samples, finder) = scan::sample_cloud(points)?;

    progress.phase("finding faces", Some(scan::STEPS));
    let found = scan::find_faces(&samples, settings, scale.precision, progress);

    progress.phase("labelling points", None);
    let classifier = Classifier::new(&samples, &found.patches);
    let point_labels =
        points.map(|point| label(classifier.patch_of(point, finder.nearest(point), 1.0)));
    Ok(Segmentation::of_scan(&samples, &found, scale, point_labels))
}

fn segment_mesh(
    mut mesh: Mesh,
    scale: Scale,
    settings: &Settings,
    progress: &dyn Progress,
) -> Result<Segmentation, NoSurface> {
    progress.phase("mending the mesh", None);
    for vertex in &mut mesh.vertices {
        *vertex = scale.frame.inward(vertex);
    }
    let repaired = repair(mesh.vertices, mesh.triangles, scale.precision);
    let scale = Scale {
        precision: repaired.precision,
        ..scale
    };
    if repaired.mesh.triangles.is_empty() {
        return Err(NoSurface::Curve);
    }

    let source = mesh
        .source
        .unwrap_or_else(|| source_of(&repaired.mesh, scale.precision, scale.size));
    let mut found = match source {
        Source::Export => segment_export(&repaired.mesh, scale, settings, progress),
        Source::Scan => segment_scanned_mesh(&repaired.mesh, scale, settings, progress),
    };

    found.point_labels = repaired
        .welded_to
        .iter()
        .map(|&kept| found.point_labels[kept as usize])
        .collect();
    if source == Source::Scan {
        found.triangles = repaired.mesh.triangles;
    }
    Ok(Segmentation {
        mends: repaired.mends,
        shells: repaired.shells.len(),
        ..found
    })
}

fn segment_export(
    as_read: &HalfEdgeMesh,
    scale: Scale,
    settings: &Settings,
    progress: &dyn Progress,
) -> Segmentation {
    progress.phase("finding faces", Some(export::STEPS));
    let own = as_read.in_own_order();
    let mesh = &own.mesh;
    let patches = export::find_faces(mesh, settings, scale.precision, progress);
    let triangle_labels: Vec<u32> = owners(&patches, mesh.triangles.len())
        .into_iter()
        .map(label)
        .collect();

    let faces: Vec<Segment> = patches
        .iter()
        .par_map(|patch| {
            Segment::new(
                patch,
                &Support::of_triangles(mesh, &patch.members),
                &scale.frame,
            )
        })
        .collect();

    // A corner is on several faces, and is shown as the largest's.
    let area_of = |label: u32| {
        label
            .checked_sub(1)
            .map_or(-1.0, |at| faces[at as usize].area)
    };
    let triangles = own.triangles_as_numbered();
    let mut point_labels = vec![0; as_read.vertices.len()];
    for (corners, &label) in triangles.iter().zip(&triangle_labels) {
        for &corner in corners {
            let own = &mut point_labels[corner as usize];
            if area_of(label) > area_of(*own) {
                *own = label;
            }
        }
    }

    let area: f64 = (0..mesh.triangles.len())
        .map(|triangle| mesh.area_vector(triangle).norm())
        .sum();
    Segmentation {
        faces,
        origin: Origin::Export,
        size: scale.size * scale.frame.scale,
        area: area * scale.frame.scale.powi(2),
        point_labels,
        triangles,
        triangle_labels,
        mends: Mends::default(),
        shells: 0,
    }
}

fn segment_scanned_mesh(
    mesh: &HalfEdgeMesh,
    scale: Scale,
    settings: &Settings,
    progress: &dyn Progress,
) -> Segmentation {
    progress.phase("finding faces", Some(scan::STEPS));
    let (samples, sample_of) = scan::sample_mesh(mesh);
    let found = scan::find_faces(&samples, settings, scale.precision, progress);

    progress.phase("labelling points", None);
    let classifier = Classifier::new(&samples, &found.patches);
    // A sample is the mean of some vertices, and so is less noisy than they are.
    let scatter = (mesh.vertices.len() as f64 / samples.len() as f64).sqrt();
    let patch_of = |(vertex, sample): (&Vec3, &Option<u32>)| {
        classifier.patch_of(vertex, (*sample)? as usize, scatter)
    };
    let vertex_patches: Vec<Option<u32>> = mesh
        .vertices
        .iter()
        .zip(&sample_of)
        .par_map(patch_of)
        .collect();

    let point_labels = vertex_patches.into_iter().map(label).collect();
    Segmentation::of_scan(&samples, &found, scale, point_labels)
}

impl Segmentation {
    fn of_scan(samples: &Samples, found: &ScanFaces, scale: Scale, point_labels: Vec<u32>) -> Self {
        let owners = owners(&found.patches, samples.len());
        let describe = |patch: &Patch| {
            Segment::new(
                patch,
                &Support::of_samples(samples, &patch.members, &owners),
                &scale.frame,
            )
        };
        let mut faces: Vec<Segment> = found.patches.iter().par_map(describe).collect();

        for face in &mut faces {
            face.points = 0;
        }
        for &label in point_labels.iter().filter(|&&label| label > 0) {
            faces[label as usize - 1].points += 1;
        }

        let unit = scale.frame.scale;
        let rounded = samples
            .areas
            .iter()
            .zip(&found.is_rounded)
            .filter(|(_, is_rounded)| **is_rounded);
        Self {
            faces,
            origin: Origin::Scan {
                noise: found.noise * unit,
                spacing: found.spacing * unit,
                rounded_area: rounded.map(|(area, _)| area).sum::<f64>() * unit * unit,
            },
            area: samples.areas.iter().sum::<f64>() * unit * unit,
            size: scale.size * scale.frame.scale,
            point_labels,
            triangles: Vec::new(),
            triangle_labels: Vec::new(),
            mends: Mends::default(),
            shells: 0,
        }
    }

    fn largest_first(mut self) -> Self {
        let mut numbered: Vec<(Segment, usize)> = self.faces.into_iter().zip(1..).collect();
        numbered.sort_by(|a, b| b.0.area.total_cmp(&a.0.area));

        let mut renumbered = vec![0; numbered.len() + 1];
        for (new, (_, old)) in (1..).zip(&numbered) {
            renumbered[*old] = new;
        }
        for label in self
            .point_labels
            .iter_mut()
            .chain(&mut self.triangle_labels)
        {
            *label = renumbered[*label as usize];
        }

        self.faces = numbered.into_iter().map(|(face, _)| face).collect();
        for tie in self.faces.iter_mut().flat_map(|face| &mut face.ties) {
            tie.to = renumbered[tie.to + 1] as usize - 1;
        }
        self
    }

    /// The tolerance that half of the faces' area is within, and the widest.
    pub fn tolerances(&self) -> (f64, f64) {
        let mut by_tolerance: Vec<&Segment> = self.faces.iter().collect();
        by_tolerance.sort_by(|a, b| a.tolerance.total_cmp(&b.tolerance));

        let mut remaining = self.faces.iter().map(|face| face.area).sum::<f64>() / 2.0;
        let middle = by_tolerance.iter().find(|face| {
            remaining -= face.area;
            remaining <= 0.0
        });
        let tolerance_of = |face: Option<&&Segment>| face.map_or(0.0, |face| face.tolerance);
        (tolerance_of(middle), tolerance_of(by_tolerance.last()))
    }
}
