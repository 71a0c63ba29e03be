//! Makes the triangles that fill a hole as fine as those round it, after Liepa, "Filling holes in
//! meshes": large triangles are split at their middles, and edges are flipped to keep them well shaped.

use std::f64::consts::PI;

use super::half_edges::{HalfEdgeMesh, UNPAIRED};
use crate::geometry::Vec3;

const MAX_ROUNDS: usize = 12;
const FLIPPING_SWEEPS: usize = 4;
const SMOOTHING_SWEEPS: usize = 3;

impl HalfEdgeMesh {
    /// Refines the triangles from `first` on, until none has much more than this area.
    pub fn refine_from(&mut self, first: usize, area: f64) {
        let first_vertex = self.vertices.len();
        for _ in 0..MAX_ROUNDS {
            let is_large = |&at: &usize| self.area_vector(at).norm() > 2.0 * area;
            let large: Vec<usize> = (first..self.triangles.len()).filter(is_large).collect();
            if large.is_empty() {
                break;
            }

            large.into_iter().for_each(|triangle| self.split(triangle));
            (0..FLIPPING_SWEEPS).for_each(|_| self.flip_to_delaunay(first));
            (0..SMOOTHING_SWEEPS).for_each(|_| self.smooth_from(first, first_vertex));
        }
    }

    /// Makes three triangles of one, round a new vertex at its middle.
    fn split(&mut self, triangle: usize) {
        let middle = self.vertices.len() as u32;
        self.vertices.push(self.centroid(triangle));

        let corners = self.triangles[triangle];
        let beyond = [0, 1, 2].map(|side| self.twin(3 * triangle + side));
        let parts = [triangle, self.triangles.len(), self.triangles.len() + 1];
        self.triangles.extend([corners; 2]);
        self.twins.resize(3 * self.triangles.len(), UNPAIRED);

        for side in 0..3 {
            let next = (side + 1) % 3;
            self.triangles[parts[side]] = [corners[side], corners[next], middle];
            self.glue(3 * parts[side], beyond[side]);
            self.glue(3 * parts[side] + 1, Some(3 * parts[next] + 2));
        }
    }

    fn flip_to_delaunay(&mut self, first: usize) {
        for half_edge in 3 * first..self.twins.len() {
            let Some(twin) = self.twin(half_edge).filter(|&twin| twin > half_edge) else {
                continue;
            };

            let [start, end] = self.ends(half_edge).map(|at| self.vertices[at]);
            let apexes = [half_edge, twin].map(|side| self.ends(Self::next(side))[1]);
            let angles =
                apexes.map(|at| (start - self.vertices[at]).angle(&(end - self.vertices[at])));
            let are_joined = || {
                let mut fan = self.fan(Self::next(Self::next(half_edge)));
                fan.any(|side| self.ends(side)[1] == apexes[1])
            };
            if angles[0] + angles[1] > PI && apexes[0] != apexes[1] && !are_joined() {
                self.flip(half_edge, twin);
            }
        }
    }

    /// Moves each new vertex to the mean of its neighbours.
    fn smooth_from(&mut self, first: usize, first_vertex: usize) {
        let mut sums = vec![(Vec3::zeros(), 0.0); self.vertices.len() - first_vertex];
        for [start, end] in (3 * first..self.twins.len()).map(|side| self.ends(side)) {
            if let Some(new) = start.checked_sub(first_vertex) {
                sums[new].0 += self.vertices[end];
                sums[new].1 += 1.0;
            }
        }
        for (vertex, (sum, count)) in self.vertices[first_vertex..].iter_mut().zip(sums) {
            *vertex = sum / count;
        }
    }
}
