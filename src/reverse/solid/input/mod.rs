//! The mesh that a solid is made from: manifold, oriented, and closed unless the part is a sheet.
//! It is the file's own mesh, mended, or one made through a cloud.

mod closing;
mod edits;
mod measures;
mod owners;

pub use edits::{ClosingPlane, LeftOut};
pub use owners::faces;

use super::NoSolid;
use crate::fit::PrincipalAxes;
use crate::geometry::cloud::{Cloud, Points, Source};
use crate::geometry::{Similarity, Vec3};
use crate::mesh::{HalfEdgeMesh, Mends, Shell, repair, rounding_error};
use crate::metrology::part::Part;
use crate::reverse::meshing::reconstruct;
use crate::reverse::segment::{NoSurface, source_of};
use owners::{Owners, objects_by_label};

/// A mesh through a cloud has gone astray if over this share of it fills large, twisted holes.
const MAX_TWISTED: f64 = 0.03;
/// A cloud is too sparse if it leaves more than a few holes, which make up over this share of its mesh.
const FEW_HOLES: usize = 10;
const MAX_GUESSED: f64 = 0.03;
/// A cloud with fewer points than this for each face is probed, not scanned.
const MIN_POINTS_PER_FACE: usize = 40;
/// A vertex made through a cloud belongs to the face of a point within this many spacings.
const OWNING_REACH: f64 = 1.5;
/// No more points of a cloud than this are looked up for that.
const MAX_OWNERS: usize = 400_000;
/// A gap in a cloud that fewer triangles bridge is only chance.
const MIN_GAP: usize = 20;
const JUDGED_POINTS: usize = 2000;

#[derive(Clone)]
pub struct InputMesh {
    /// In it, the part is about one unit across.
    pub frame: Similarity,
    pub mesh: HalfEdgeMesh,
    pub shells: Vec<Shell>,
    /// Whether its corners are exact, and its triangles are chords.
    pub is_exact: bool,
    /// Whether it was made here, through a cloud.
    pub is_reconstructed: bool,
    /// The rounding of its coordinates.
    pub precision: f64,
    /// The usual distance between its vertices.
    pub spacing: f64,
    /// By triangle: the object that is fitted to it.
    pub objects: Vec<Option<u32>>,
    /// By triangle: whether it only fills a hole.
    pub is_guessed: Vec<bool>,
    /// By triangle: why it is no part of the design.
    pub left_out: Vec<Option<LeftOut>>,
    pub closing_planes: Vec<ClosingPlane>,
    /// The objects that the spec leaves nothing of.
    pub gone: Vec<usize>,
    /// By triangle: whether a change has stretched it or turned it over, so that it shows no surface.
    pub is_distorted: Vec<bool>,
    /// By triangle.
    pub centroids: Vec<Vec3>,
    pub areas: Vec<f64>,
    /// By vertex: the distance between the vertices round it.
    pub spacings: Vec<f64>,
    /// By vertex: the radius of the hole that it fills, within which the true faces may lie.
    pub doubts: Vec<f64>,
    /// By triangle, and on a scan smoothed.
    pub normals: Vec<Vec3>,
    /// Where an export touches itself: pairs of vertices that are in one place.
    pub copies: Vec<[usize; 2]>,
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

impl InputMesh {
    pub fn of(part: &Part) -> Result<Self, NoSolid> {
        let clouds = clouds_of(part);
        if clouds.is_empty() {
            return Err(NoSolid::NoFaces);
        }
        let points_of = |cloud: &&Cloud| match &cloud.mesh {
            Some(mesh) if mesh.source == Some(Source::Export) => {
                mesh.for_rebuilding().0.into_owned().into()
            }
            _ => cloud.all.clone(),
        };
        let all: Vec<Points> = clouds.iter().map(points_of).collect();
        let points = edits::before_the_planes(part, Points::joined(&all));
        if points.is_empty() {
            return Err(NoSolid::NoFaces);
        }
        let are_meshes = clouds.iter().all(|cloud| cloud.mesh.is_some());
        let sample = if are_meshes {
            points.sample(JUDGED_POINTS)
        } else {
            points.core_sample(JUDGED_POINTS)
        };
        let spread = PrincipalAxes::of_slice(&sample);
        let frame = Similarity {
            centre: spread.centroid,
            scale: spread.extent(),
        };

        let mut source = if are_meshes {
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

        source.spacing = source.usual_spacing().ok_or(NoSolid::TooSparse)?;
        source.level_threads(part);
        source.leave_out(part);
        let closing = source.close();
        if source.mesh.triangles.is_empty() {
            return Err(NoSolid::NothingLeft);
        }
        if source.is_reconstructed && source.openness.is_none() && closing.twisted > MAX_TWISTED {
            return Err(NoSolid::Tangled);
        }
        if source.is_reconstructed
            && source.filled_holes > FEW_HOLES
            && closing.small_holes > MAX_GUESSED
        {
            return Err(NoSolid::TooSparse);
        }

        // On a scan, a vertex that two sheets share is a flaw of the meshing, and not of the part.
        let copies = source.mesh.separate_fans();
        if source.is_exact {
            source.copies = copies;
        }
        source.fan_starts = source.mesh.fan_starts();
        source.measure();
        source.note_what_is_gone(part);
        Ok(source)
    }

    fn of_meshes(part: &Part, clouds: &[&Cloud], frame: Similarity, precision: f64) -> Self {
        let mut vertices = Vec::new();
        let mut triangles = Vec::new();
        let mut labelled = Vec::new();
        let mut is_removed = Vec::new();
        for (cloud, mesh) in clouds
            .iter()
            .filter_map(|&cloud| Some((cloud, cloud.mesh.as_ref()?)))
        {
            let first = vertices.len() as u32;
            let (own_vertices, own_triangles) = mesh.for_rebuilding();
            vertices.extend(own_vertices.iter().map(|vertex| frame.inward(vertex)));
            triangles.extend(
                own_triangles
                    .iter()
                    .map(|corners| corners.map(|corner| first + corner)),
            );
            labelled.extend(objects_by_label(part, cloud, mesh.triangles.len()));
            is_removed.extend(edits::removed_by_label(part, cloud, mesh.triangles.len()));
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
        let settled = clouds.iter().find_map(|cloud| cloud.mesh.as_ref()?.source);
        let source = settled.unwrap_or_else(|| source_of(&mesh, repaired.precision, 1.0));
        Self {
            is_exact: source == Source::Export,
            precision: repaired.precision,
            points: used.map(|(vertex, _)| *vertex).collect(),
            mends: repaired.mends,
            left_out: repaired
                .sources
                .iter()
                .map(|&at| is_removed[at as usize].then_some(LeftOut::Removed))
                .collect(),
            ..Self::new(frame, mesh, objects)
        }
    }

    fn of_points(part: &Part, points: &Points, frame: Similarity) -> Result<Self, NoSolid> {
        if faces(part).any(|(_, observed)| observed.probe.radius != 0.0) {
            return Err(NoSolid::Probed);
        } else if points.len() < MIN_POINTS_PER_FACE * faces(part).count() {
            return Err(NoSolid::TooSparse);
        }

        let owners = Owners::new(part, &frame, points.len().div_ceil(MAX_OWNERS));
        let made = reconstruct(points, Some(&owners)).map_err(|why| match why {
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
            filled_holes: gaps.iter().filter(|gap| gap.len() >= MIN_GAP).count(),
            ..Self::new(frame, mesh, objects)
        };
        for triangle in gaps
            .into_iter()
            .filter(|gap| gap.len() >= MIN_GAP)
            .flatten()
        {
            source.is_guessed[triangle] = true;
            source.objects[triangle] = None;
        }
        Ok(source)
    }

    fn new(frame: Similarity, mesh: HalfEdgeMesh, objects: Vec<Option<u32>>) -> Self {
        Self {
            frame,
            is_guessed: vec![false; mesh.triangles.len()],
            left_out: vec![None; mesh.triangles.len()],
            closing_planes: Vec::new(),
            gone: Vec::new(),
            is_distorted: Vec::new(),
            mesh,
            shells: Vec::new(),
            is_exact: false,
            is_reconstructed: false,
            precision: f64::from(f32::EPSILON),
            spacing: 0.0,
            objects,
            centroids: Vec::new(),
            areas: Vec::new(),
            spacings: Vec::new(),
            doubts: Vec::new(),
            normals: Vec::new(),
            copies: Vec::new(),
            fan_starts: Vec::new(),
            points: Vec::new(),
            mends: Mends::default(),
            filled_holes: 0,
            dropped_pieces: 0,
            has_guessed_rims: false,
            openness: None,
        }
    }

    /// Moves the vertices, and notes the triangles that this distorts.
    pub fn deformed(&self, shifts: &[Vec3]) -> Self {
        /// A triangle is distorted if its area vector changes by more than this share.
        const MAX_STRAIN: f64 = 1.0;

        let mut moved = self.clone();
        moved
            .mesh
            .vertices
            .iter_mut()
            .zip(shifts)
            .for_each(|(vertex, shift)| *vertex += shift);
        for at in 0..self.mesh.triangles.len() {
            let area_vector = moved.mesh.area_vector(at);
            moved.centroids[at] = moved.mesh.centroid(at);
            moved.areas[at] = area_vector.norm();
            moved.is_distorted[at] =
                (area_vector - self.mesh.area_vector(at)).norm() > MAX_STRAIN * self.areas[at];
        }
        moved
    }

    /// The half-edges that leave a vertex.
    pub fn fan(&self, vertex: usize) -> impl Iterator<Item = usize> + '_ {
        self.fan_starts[vertex]
            .into_iter()
            .flat_map(|first| self.mesh.fan(first as usize))
    }

    /// A thread is a plain cylinder in the solid, so its vertices go to its crests.
    fn level_threads(&mut self, part: &Part) {
        for (corners, object) in self.mesh.triangles.iter().zip(&self.objects) {
            let is_a_thread = |&id: &usize| {
                part.features[id]
                    .observed
                    .as_ref()
                    .is_some_and(|one| one.thread.is_some())
            };
            let Some(id) = object.map(|id| id as usize).filter(is_a_thread) else {
                continue;
            };

            let crest = part.free_shapes[id]
                .outward(&part.frame)
                .inward(&self.frame);
            for &corner in corners {
                let vertex = &mut self.mesh.vertices[corner as usize];
                *vertex = crest.foot(vertex);
            }
        }
    }
}
