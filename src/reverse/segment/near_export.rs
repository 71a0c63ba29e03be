//! `near` on a CAD export, whose few vertices show its faces only through its triangles.

use super::patch::{Patch, owners};
use super::{Scale, Settings, export, source_of};
use crate::base::progress::Silent;
use crate::geometry::cloud::{Mesh, Points, Source};
use crate::geometry::{Primitive, Vec3};
use crate::language::ir::Kind;
use crate::mesh::{HalfEdgeMesh, TriangleTree, repair};

/// The place must be within this share of the part's size of a triangle.
const FURTHEST_SHARE: f64 = 0.1;
/// A place is at an edge if it is within this share of both faces, which allows for their chords.
const EDGE_SHARE: f64 = 0.005;

pub struct ExportSurvey {
    /// In the file's coordinates.
    vertices: Vec<Vec3>,
    scale: Scale,
    mesh: HalfEdgeMesh,
    patches: Vec<Patch>,
}

impl ExportSurvey {
    /// None if the mesh is a scan's.
    pub fn of(points: &Points, file: &Mesh) -> Option<Self> {
        let scale = Scale::of(points, true).ok()?;
        let vertices = file
            .vertices
            .iter()
            .map(|vertex| scale.frame.inward(vertex));
        let repaired = repair(vertices.collect(), file.triangles.clone(), scale.precision);
        let (mesh, precision) = (repaired.mesh, repaired.precision);

        let source = file
            .source
            .unwrap_or_else(|| source_of(&mesh, precision, scale.size));
        if source != Source::Export || mesh.triangles.is_empty() {
            return None;
        }

        let own = mesh.in_own_order();
        Some(Self {
            vertices: own.vertices.iter().map(|&at| file.vertices[at]).collect(),
            patches: export::find_faces(&own.mesh, &Settings::default(), precision, &Silent),
            scale,
            mesh: own.mesh,
        })
    }

    /// The vertices of the face at a place, or at an edge, of the face that has this kind. Fails with advice.
    pub fn face_near(&self, place: &Vec3, kind: Option<Primitive>) -> Result<Points, String> {
        let mesh = &self.mesh;
        let tree = TriangleTree::new(&mesh.vertices, &mesh.triangles);
        let nearest = tree.nearest(&self.scale.frame.inward(place));
        if nearest.distance > FURTHEST_SHARE * self.scale.size {
            let gap = nearest.distance * self.scale.frame.scale;
            return Err(format!(
                "the nearest triangle is {gap:.3} away: give a place on the face"
            ));
        }

        let owners = owners(&self.patches, mesh.triangles.len());
        let around = std::iter::once(nearest.triangle).chain(mesh.neighbours(nearest.triangle));
        let patches: Vec<&Patch> = around
            .filter_map(|triangle| Some(&self.patches[owners[triangle]? as usize]))
            .collect();
        let kind_of = |patch: &Patch| patch.shape.map(|shape| shape.kind);
        let there = patches
            .first()
            .copied()
            .and_then(kind_of)
            .map_or(Kind::Freeform, Kind::of);

        // A face beside the nearest one is meant only if the place is on it too.
        let is_at_the_place = |patch: &Patch| {
            let distance = patch.shape.map_or(0.0, |shape| {
                shape.distance(&self.scale.frame.inward(place)).abs()
            });
            distance <= nearest.distance + EDGE_SHARE * self.scale.size
        };
        let patch = patches
            .into_iter()
            .find(|patch| kind.is_none() || kind_of(patch) == kind && is_at_the_place(patch))
            .ok_or_else(|| format!("the face there is {}", there.with_article()))?;

        let mut corners: Vec<u32> = patch
            .members
            .iter()
            .flat_map(|&at| mesh.triangles[at])
            .collect();
        corners.sort_unstable();
        corners.dedup();
        let points: Vec<Vec3> = corners
            .into_iter()
            .map(|at| self.vertices[at as usize])
            .collect();
        Ok(points.into())
    }
}
