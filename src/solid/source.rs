//! The mesh that a solid is made from: manifold, oriented, and closed unless the part is a sheet.
//! It is the file's own mesh, mended, or one made through a cloud.

use super::NoSolid;
use super::owners::{Owners, faces, objects_by_label};
use crate::cloud::{Cloud, Points};
use crate::fit::PrincipalAxes;
use crate::geometry::{Similarity, Vec3};
use crate::ir::Kind;
use crate::mesh::{HalfEdgeMesh, Mends, Shell, orient, repair, rounding_error};
use crate::part::Part;
use crate::reconstruct::reconstruct;
use crate::segment::{NoSurface, is_export};

/// A shell whose holes are more than this share of its measured area is a sheet. A box without its
/// floor has a fifth, and half a ball has a half.
const MOST_FILLED: f64 = 0.3;
/// A mesh through a cloud has gone astray if over this share of it fills large, twisted holes.
const MOST_TWISTED: f64 = 0.03;
/// A cloud is too sparse if it leaves more than a few holes, which make up over this share of its mesh.
const FEW_HOLES: usize = 10;
const MOST_GUESSED: f64 = 0.03;
/// A sheet's holes are filled only up to this share of its area, and so is a hole that the faces
/// round it may close.
const SMALL_HOLE: f64 = 0.01;
/// A loose sheet under this share of the whole area is no part of it: a scrap of the table, say.
const LOOSE_SHEET: f64 = 0.05;
/// Nor is a closed piece of a scan under this share, if it has no face or holds fewer cubic spacings
/// than the next.
const DEBRIS: f64 = 0.01;
const SPECK: f64 = 100.0;
/// A cloud with fewer points than this for each face is probed, not scanned.
const LEAST_POINTS_PER_FACE: usize = 40;
/// A vertex made through a cloud belongs to the face of a point within this many spacings.
const OWNING_REACH: f64 = 1.5;
/// No more points of a cloud than this are looked up for that.
const MOST_OWNERS: usize = 400_000;
/// A gap in a cloud that fewer triangles bridge is only chance.
const LEAST_GAP: usize = 20;
const JUDGED_POINTS: usize = 2000;

/// Where a triangle comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    Measured,
    SmallHole,
    LargeHole,
}

pub struct Source {
    /// In it, the part is about one unit across.
    pub frame: Similarity,
    pub mesh: HalfEdgeMesh,
    pub shells: Vec<Shell>,
    /// Whether its corners are exact, and its triangles are chords.
    pub is_export: bool,
    /// Whether it was made here, through a cloud.
    pub is_reconstructed: bool,
    /// The rounding of its coordinates.
    pub precision: f64,
    /// The usual distance between its vertices.
    pub spacing: f64,
    /// By triangle: the object that is fitted to it.
    pub objects: Vec<Option<u32>>,
    pub freeform_objects: Vec<usize>,
    pub provenance: Vec<Provenance>,
    /// By triangle, and on a scan smoothed.
    pub normals: Vec<Vec3>,
    /// By vertex: see [`HalfEdgeMesh::fan_starts`].
    fan_starts: Vec<Option<u32>>,
    /// The measured points, which the solid must be near.
    pub points: Vec<Vec3>,
    pub mends: Mends,
    pub filled_holes: usize,
    pub dropped_pieces: usize,
    pub has_guessed_rims: bool,
    /// For a sheet: the area of its openings as a share of its own.
    pub openness: Option<f64>,
}

/// The point files that faces are fitted to, each once.
fn clouds_of(part: &Part) -> Vec<&Cloud> {
    let sources = faces(part)
        .filter_map(|(id, _)| part.model.objects[id].fitting())
        .flat_map(|fitting| &fitting.sources);
    let mut clouds: Vec<&Cloud> = Vec::new();
    for cloud in sources.filter_map(|source| part.clouds[source.file].as_deref()) {
        if !clouds.iter().any(|known| std::ptr::eq(*known, cloud)) {
            clouds.push(cloud);
        }
    }
    clouds
}

impl Source {
    pub fn of(part: &Part) -> Result<Self, NoSolid> {
        let clouds = clouds_of(part);
        if clouds.is_empty() {
            return Err(NoSolid::NoFaces);
        }
        let all: Vec<Points> = clouds.iter().map(|cloud| cloud.all.clone()).collect();
        let points = Points::joined(&all);
        let sample = points.sample(JUDGED_POINTS);
        let spread = PrincipalAxes::of_slice(&sample);
        let frame = Similarity {
            centre: spread.centroid,
            scale: spread.extent(),
        };

        let mut source = if clouds.iter().all(|cloud| cloud.mesh.is_some()) {
            Self::of_meshes(
                part,
                &clouds,
                frame,
                rounding_error(&sample, frame.scale) / frame.scale,
            )
        } else {
            Self::of_points(part, &points.in_frame(frame), frame)?
        };
        if source.mesh.triangles.is_empty() {
            return Err(NoSolid::TooSparse);
        }

        source.freeform_objects = faces(part)
            .map(|(id, _)| id)
            .filter(|&id| part.features[id].kind == Kind::Freeform)
            .collect();
        source.spacing = source
            .spacing_of(0..source.mesh.triangles.len())
            .ok_or(NoSolid::TooSparse)?;
        let twisted = source.close();
        if source.is_reconstructed && source.openness.is_none() && twisted > MOST_TWISTED {
            return Err(NoSolid::Tangled);
        }
        if source.is_reconstructed && source.is_riddled() {
            return Err(NoSolid::TooSparse);
        }
        source.mesh.separate_fans();
        source.fan_starts = source.mesh.fan_starts();
        source.normals = source.triangle_normals();
        Ok(source)
    }

    fn of_meshes(part: &Part, clouds: &[&Cloud], frame: Similarity, precision: f64) -> Self {
        let mut vertices = Vec::new();
        let mut triangles = Vec::new();
        let mut labelled = Vec::new();
        for (cloud, mesh) in clouds
            .iter()
            .filter_map(|&cloud| Some((cloud, cloud.mesh.as_ref()?)))
        {
            let first = vertices.len() as u32;
            vertices.extend(mesh.vertices.iter().map(|vertex| frame.inward(vertex)));
            triangles.extend(
                mesh.triangles
                    .iter()
                    .map(|corners| corners.map(|corner| first + corner)),
            );
            labelled.extend(objects_by_label(part, cloud, mesh.triangles.len()));
        }

        let repaired = repair(vertices, triangles, precision);
        let mesh = repaired.mesh;

        // Where the triangles have no labels, those that are wholly among an object's points are its own.
        let objects = if labelled.iter().any(Option::is_some) {
            repaired
                .sources
                .iter()
                .map(|&source| labelled[source as usize])
                .collect()
        } else {
            Owners::new(part, &frame, 1).of_triangles(&mesh, repaired.precision)
        };

        let mut is_used = vec![false; mesh.vertices.len()];
        for &corner in mesh.triangles.iter().flatten() {
            is_used[corner as usize] = true;
        }
        let used = mesh
            .vertices
            .iter()
            .zip(is_used)
            .filter(|(_, is_used)| *is_used);
        Self {
            is_export: is_export(&mesh, repaired.precision),
            precision: repaired.precision,
            points: used.map(|(vertex, _)| *vertex).collect(),
            mends: repaired.mends,
            ..Self::new(frame, mesh, objects)
        }
    }

    fn of_points(part: &Part, points: &Points, frame: Similarity) -> Result<Self, NoSolid> {
        if faces(part).any(|(_, observed)| observed.probe.radius != 0.0) {
            return Err(NoSolid::Probed);
        } else if points.len() < LEAST_POINTS_PER_FACE * faces(part).count() {
            return Err(NoSolid::TooSparse);
        }

        let owners = Owners::new(part, &frame, points.len().div_ceil(MOST_OWNERS));
        let made = reconstruct(points, |point| owners.on_face(point)).map_err(|why| match why {
            NoSurface::Volume => NoSolid::Tangled,
            NoSurface::TooFewPoints | NoSurface::Curve | NoSurface::NothingFits => {
                NoSolid::TooSparse
            }
        })?;
        let mut mesh = repair(made.vertices, made.triangles, f64::EPSILON).mesh;
        mesh.relax();
        let objects = owners.of_triangles(&mesh, OWNING_REACH * made.spacing);

        let is_guessed = |triangle: usize| {
            mesh.triangles[triangle]
                .iter()
                .any(|&at| made.is_guessed[at as usize])
        };
        let gaps = mesh.components(0..mesh.triangles.len(), |at| is_guessed(at).then_some(()));
        let mut source = Self {
            points: made.samples,
            is_reconstructed: true,
            has_guessed_rims: made.has_thin_walls,
            filled_holes: gaps.iter().filter(|gap| gap.len() >= LEAST_GAP).count(),
            ..Self::new(frame, mesh, objects)
        };
        for triangle in gaps
            .into_iter()
            .filter(|gap| gap.len() >= LEAST_GAP)
            .flatten()
        {
            source.provenance[triangle] = Provenance::SmallHole;
            source.objects[triangle] = None;
        }
        Ok(source)
    }

    fn new(frame: Similarity, mesh: HalfEdgeMesh, objects: Vec<Option<u32>>) -> Self {
        Self {
            frame,
            provenance: vec![Provenance::Measured; mesh.triangles.len()],
            mesh,
            shells: Vec::new(),
            is_export: false,
            is_reconstructed: false,
            precision: f64::from(f32::EPSILON),
            spacing: 0.0,
            objects,
            freeform_objects: Vec::new(),
            normals: Vec::new(),
            fan_starts: Vec::new(),
            points: Vec::new(),
            mends: Mends::default(),
            filled_holes: 0,
            dropped_pieces: 0,
            has_guessed_rims: false,
            openness: None,
        }
    }

    pub fn area_of(&self, triangles: impl IntoIterator<Item = usize>) -> f64 {
        triangles
            .into_iter()
            .map(|triangle| self.mesh.area_vector(triangle).norm())
            .sum()
    }

    /// Weighted by area, so that slivers do not count. None if the triangles have no area.
    pub fn spacing_of(&self, triangles: impl Iterator<Item = usize>) -> Option<f64> {
        let mut sum = 0.0;
        let mut squares = 0.0;
        for area in triangles.map(|at| self.mesh.area_vector(at).norm()) {
            sum += area;
            squares += area * area;
        }
        // A grid's triangle is half a square.
        (sum > 0.0).then(|| (2.0 * squares / sum).sqrt())
    }

    /// The half-edges that leave a vertex.
    pub fn fan(&self, vertex: usize) -> impl Iterator<Item = usize> + '_ {
        self.fan_starts[vertex]
            .into_iter()
            .flat_map(|first| self.mesh.fan(first as usize))
    }

    /// Fills the holes and drops the debris. If that would invent much of the part, the large holes stay open.
    /// Gives the share of the area that fills twisted holes.
    fn close(&mut self) -> f64 {
        let whole = self.area_of(0..self.mesh.triangles.len());
        let mut first_triangles = Vec::new();
        let mut twisted = 0.0;
        for hole in self.mesh.holes() {
            let first = self.mesh.triangles.len();
            self.mesh.fill(&hole);
            let area = self.area_of(first..self.mesh.triangles.len());
            let is_small = area < SMALL_HOLE * whole;
            if hole.is_twisted && !is_small {
                twisted += area;
            }
            let provenance = if is_small {
                Provenance::SmallHole
            } else {
                Provenance::LargeHole
            };
            self.provenance
                .resize(self.mesh.triangles.len(), provenance);
            first_triangles.push(first);
        }
        self.objects.resize(self.mesh.triangles.len(), None);

        let mut is_kept = vec![true; self.mesh.triangles.len()];
        for piece in self.mesh.components(0..is_kept.len(), |_| Some(())) {
            let measured = self.area_of(
                piece
                    .iter()
                    .copied()
                    .filter(|&at| self.provenance[at] == Provenance::Measured),
            );
            let openness = self.area_of(piece.iter().copied()) / measured - 1.0;
            let has_a_face = piece.iter().any(|&at| self.objects[at].is_some());

            let apex = self.mesh.centroid(piece[0]);
            let cone = |&at: &usize| {
                self.mesh
                    .area_vector(at)
                    .dot(&(self.mesh.centroid(at) - apex))
                    / 3.0
            };
            let is_tiny = piece.iter().map(cone).sum::<f64>().abs() < SPECK * self.spacing.powi(3);
            let is_a_speck = !self.is_export && (!has_a_face || is_tiny);

            let is_a_loose_sheet = openness > MOST_FILLED && measured < LOOSE_SHEET * whole;

            if is_a_loose_sheet || is_a_speck && measured < DEBRIS * whole {
                self.dropped_pieces += 1;
                for triangle in piece {
                    is_kept[triangle] = false;
                }
            } else if openness > MOST_FILLED {
                self.openness = Some(openness);
            }
        }

        if self.openness.is_some() {
            for (is_kept, provenance) in is_kept.iter_mut().zip(&self.provenance) {
                *is_kept &= *provenance != Provenance::LargeHole;
            }
        }
        self.filled_holes += first_triangles
            .iter()
            .filter(|&&first| is_kept.get(first) == Some(&true))
            .count();
        self.mesh.retain(&is_kept);
        self.objects = kept(&self.objects, &is_kept);
        self.provenance = kept(&self.provenance, &is_kept);
        self.shells = orient(&mut self.mesh).0;
        twisted / whole
    }

    fn is_riddled(&self) -> bool {
        let all = 0..self.mesh.triangles.len();
        let guessed = all
            .clone()
            .filter(|&at| self.provenance[at] == Provenance::SmallHole);
        self.filled_holes > FEW_HOLES && self.area_of(guessed) > MOST_GUESSED * self.area_of(all)
    }

    fn triangle_normals(&self) -> Vec<Vec3> {
        let mesh = &self.mesh;
        let unit = |vector: Vec3| vector.try_normalize(0.0).unwrap_or_default();
        let own = (0..mesh.triangles.len()).map(|triangle| mesh.area_vector(triangle));
        if self.is_export {
            return own.map(unit).collect();
        }

        let mut at_vertices = vec![Vec3::zeros(); mesh.vertices.len()];
        let measured = mesh
            .triangles
            .iter()
            .zip(own.clone())
            .zip(&self.provenance)
            .filter(|(_, from)| **from != Provenance::LargeHole);
        for ((corners, area_vector), _) in measured {
            for &corner in corners {
                at_vertices[corner as usize] += area_vector;
            }
        }
        let smoothed = |(triangle, own): (usize, Vec3)| match self.provenance[triangle] {
            Provenance::LargeHole => unit(own),
            Provenance::Measured | Provenance::SmallHole => unit(
                mesh.triangles[triangle]
                    .iter()
                    .map(|&corner| unit(at_vertices[corner as usize]))
                    .sum(),
            ),
        };
        own.enumerate().map(smoothed).collect()
    }
}

fn kept<T: Copy>(items: &[T], is_kept: &[bool]) -> Vec<T> {
    items
        .iter()
        .zip(is_kept)
        .filter(|(_, is_kept)| **is_kept)
        .map(|(item, _)| *item)
        .collect()
}
