//! The areas, volumes, spacings and normals of the mesh.

use std::f64::consts::PI;

use super::InputMesh;
use crate::base::numeric::{evenly, median};
use crate::geometry::Vec3;
use crate::mesh::{Triangle, Vec2};

/// No scanner leaves its points further apart than this share of the part's size.
const MAX_SPACING: f64 = 0.03;
/// The spacing at a place is between these shares of the usual one.
const LOCAL_SPACING: [f64; 2] = [0.25, 1.5];

impl InputMesh {
    pub fn area_of(&self, triangles: impl IntoIterator<Item = usize>) -> f64 {
        triangles.into_iter().map(|at| self.areas[at]).sum()
    }

    /// What triangles that make closed shells enclose. A cavity counts as negative.
    pub fn volume_of(&self, triangles: impl IntoIterator<Item = usize>) -> f64 {
        let cone = |at: usize| self.mesh.area_vector(at).dot(&self.centroids[at]) / 3.0;
        triangles.into_iter().map(cone).sum()
    }

    /// The same for triangles that leave small openings.
    pub fn volume_about_the_middle(&self, triangles: impl Iterator<Item = usize> + Clone) -> f64 {
        let middle = triangles
            .clone()
            .map(|at| self.centroids[at] * self.areas[at])
            .sum::<Vec3>()
            / self.area_of(triangles.clone());
        triangles
            .map(|at| {
                self.mesh
                    .area_vector(at)
                    .dot(&(self.centroids[at] - middle))
                    / 3.0
            })
            .sum()
    }

    /// The distance between the vertices at some triangles.
    pub fn spacing_at(&self, triangles: &[usize]) -> f64 {
        const JUDGED_TRIANGLES: usize = 100;

        let spacing = |at: usize| self.spacings[self.mesh.triangles[at][0] as usize];
        median(evenly(triangles, JUDGED_TRIANGLES).map(spacing))
    }

    /// Weighted by area, so that slivers do not count. None if the triangles have no area.
    pub(super) fn usual_spacing(&self) -> Option<f64> {
        let areas = || (0..self.mesh.triangles.len()).map(|at| self.mesh.area_vector(at).norm());
        let sum: f64 = areas().sum();
        let squares: f64 = areas().map(|area| area * area).sum();

        // A grid's triangle is half a square.
        (sum > 0.0).then(|| (2.0 * squares / sum).sqrt().min(MAX_SPACING))
    }

    pub(super) fn measure(&mut self) {
        let mesh = &self.mesh;
        let all = || 0..mesh.triangles.len();
        self.is_distorted = vec![false; mesh.triangles.len()];
        self.centroids = all().map(|at| mesh.centroid(at)).collect();
        self.areas = all().map(|at| mesh.area_vector(at).norm()).collect();

        // By vertex: the sums of the areas round it and of their squares, and the same for its neighbours.
        let mut sums = vec![Vec2::zeros(); mesh.vertices.len()];
        for (corners, area) in mesh.triangles.iter().zip(&self.areas) {
            for &corner in corners {
                sums[corner as usize] += Vec2::new(*area, area * area);
            }
        }
        let mut wider = sums.clone();
        for [start, end] in mesh.half_edges().map(|half_edge| mesh.ends(half_edge)) {
            wider[start] += sums[end];
        }

        let [least, most] = LOCAL_SPACING.map(|share| (share * self.spacing).min(MAX_SPACING));
        let spacing = |sums: &Vec2| (2.0 * sums.y / sums.x).sqrt().max(least).min(most);
        self.spacings = wider.iter().map(spacing).collect();
        self.normals = self.triangle_normals();
        self.doubts = self.hole_radii();
    }

    fn hole_radii(&self) -> Vec<f64> {
        let mesh = &self.mesh;
        let mut radii = vec![0.0; mesh.vertices.len()];
        for hole in mesh.components(0..mesh.triangles.len(), |at| {
            self.is_guessed[at].then_some(())
        }) {
            let radius = (self.area_of(hole.iter().copied()) / PI).sqrt();
            for corner in hole.iter().flat_map(|&at| mesh.triangles[at]) {
                radii[corner as usize] = radius;
            }
        }
        radii
    }

    fn triangle_normals(&self) -> Vec<Vec3> {
        let mesh = &self.mesh;
        let unit = |vector: Vec3| vector.try_normalize(0.0).unwrap_or_default();
        let own = (0..mesh.triangles.len()).map(|triangle| mesh.area_vector(triangle));
        if self.is_exact {
            return own.map(unit).collect();
        }

        // What fills a hole does not bend the normals of what was measured, nor the other way round.
        let mut at_vertices = vec![[Vec3::zeros(); 2]; mesh.vertices.len()];
        let is_filling = |at: usize| self.is_guessed[at] || self.is_a_cap(at);
        let are_fillings: Vec<bool> = (0..mesh.triangles.len()).map(is_filling).collect();
        for ((corners, area_vector), &is_guessed) in
            mesh.triangles.iter().zip(own).zip(&are_fillings)
        {
            for &corner in corners {
                at_vertices[corner as usize][usize::from(is_guessed)] += area_vector;
            }
        }
        let smoothed = |(corners, &is_guessed): (&Triangle, &bool)| {
            let each =
                corners.map(|corner| unit(at_vertices[corner as usize][usize::from(is_guessed)]));
            unit(each.iter().sum())
        };
        mesh.triangles
            .iter()
            .zip(&are_fillings)
            .map(smoothed)
            .collect()
    }
}
