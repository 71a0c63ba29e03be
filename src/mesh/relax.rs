//! Evens out a mesh without shrinking it, after Taubin, "A signal processing approach to fair surface
//! design". Marching cubes leave slivers and crumples that no patch could follow.

use super::half_edges::HalfEdgeMesh;
use crate::geometry::Vec3;

/// The shares of the way to the neighbours' mean: a step that shrinks, and one that swells.
const STEPS: [f64; 2] = [0.5, -0.53];
const ROUNDS: usize = 4;

impl HalfEdgeMesh {
    /// An open border stays where it is.
    pub fn relax(&mut self) {
        let mut is_held = vec![false; self.vertices.len()];
        for half_edge in self
            .half_edges()
            .filter(|&half_edge| self.twin(half_edge).is_none())
        {
            is_held[self.ends(half_edge)[0]] = true;
        }

        for step in STEPS.into_iter().cycle().take(2 * ROUNDS) {
            let mut sums = vec![(Vec3::zeros(), 0.0); self.vertices.len()];
            for [start, end] in self.half_edges().map(|half_edge| self.ends(half_edge)) {
                sums[start].0 += self.vertices[end] - self.vertices[start];
                sums[start].1 += 1.0;
            }
            for ((vertex, (sum, count)), is_held) in
                self.vertices.iter_mut().zip(sums).zip(&is_held)
            {
                if !is_held && count > 0.0 {
                    *vertex += sum * (step / count);
                }
            }
        }
    }
}
