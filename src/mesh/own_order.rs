//! An order of a mesh's triangles and vertices that follows from its shape alone. A greedy search
//! then takes the same steps whatever the file's order, pose and unit.

use super::half_edges::{HalfEdgeMesh, Triangle, UNPAIRED};
use crate::geometry::Vec3;

/// The shares of a triangle's corners in a point that lies on none of its mirror lines.
const OFF_CENTRE: [f64; 3] = [0.52, 0.31, 0.17];

pub struct Reordered {
    /// It has no unused vertices.
    pub mesh: HalfEdgeMesh,
    /// By vertex: its number in the first mesh.
    pub vertices: Vec<usize>,
}

impl Reordered {
    /// Over the vertices of the first mesh.
    pub fn triangles_as_numbered(&self) -> Vec<Triangle> {
        let numbered = |corners: &Triangle| corners.map(|at| self.vertices[at as usize] as u32);
        self.mesh.triangles.iter().map(numbered).collect()
    }
}

impl HalfEdgeMesh {
    /// Triangles come in order of their distance from a landmark, and vertices as they are first used.
    pub fn in_own_order(&self) -> Reordered {
        let landmark = self.landmark();
        let distance = |place: Vec3| (place - landmark).norm_squared();

        // Each triangle will start with the side whose own point is nearest.
        let first_side = |triangle: usize| {
            let sides = Self::sides(triangle).map(|side| (distance(self.point_of(side)), side));
            sides.min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut firsts: Vec<(f64, usize)> =
            (0..self.triangles.len()).filter_map(first_side).collect();
        firsts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let sides_from = |side: usize| [side, Self::next(side), Self::next(Self::next(side))];
        let sides: Vec<[usize; 3]> = firsts.iter().map(|&(_, side)| sides_from(side)).collect();

        let mut new_side = vec![UNPAIRED; self.twins.len()];
        for (new, &old) in (0..).zip(sides.as_flattened()) {
            new_side[old] = new;
        }
        let twin = |&side: &usize| self.twin(side).map_or(UNPAIRED, |twin| new_side[twin]);

        let mut vertices = Vec::new();
        let mut new_vertex = vec![None; self.vertices.len()];
        let mut start = |side: usize| {
            let old = self.ends(side)[0];
            *new_vertex[old].get_or_insert_with(|| {
                vertices.push(old);
                vertices.len() as u32 - 1
            })
        };
        let triangles = sides.iter().map(|sides| sides.map(&mut start)).collect();

        Reordered {
            mesh: HalfEdgeMesh {
                vertices: vertices.iter().map(|&old| self.vertices[old]).collect(),
                triangles,
                twins: sides.as_flattened().iter().map(twin).collect(),
            },
            vertices,
        }
    }

    /// The outermost of the sides' points. Their mean follows the triangles and not only the part, so two
    /// are equally far from it only where the whole mesh is symmetric, and then either will do.
    fn landmark(&self) -> Vec3 {
        let points = || self.half_edges().map(|side| self.point_of(side));
        let mean = points().sum::<Vec3>() / self.twins.len() as f64;
        let reach = |point: &Vec3| (point - mean).norm_squared();
        points()
            .max_by(|a, b| reach(a).total_cmp(&reach(b)))
            .unwrap_or(mean)
    }

    /// A point in a side's triangle that is nearest to the side's start.
    fn point_of(&self, side: usize) -> Vec3 {
        let corners = self.corners(side / 3);
        (0..3)
            .map(|at| corners[(side + at) % 3] * OFF_CENTRE[at])
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Rotation3;

    use super::*;
    use crate::base::numeric::Random;
    use crate::mesh::repair;
    use crate::mesh::samples::block;

    #[test]
    fn a_turned_and_shuffled_mesh_comes_out_in_the_same_order() {
        let steps = || {
            let upper = block(Vec3::new(0.3, 0.1, 2.0), Vec3::new(1.0, 0.7, 0.4));
            block(Vec3::zeros(), Vec3::new(3.0, 2.0, 1.0)).beside(upper)
        };
        let first = repair(steps().vertices, steps().triangles, 1e-9).mesh;
        let first = first.in_own_order().mesh;

        for seed in 0..50 {
            let mut random = Random::new(seed);
            let turn = Rotation3::new(random.normal_vector());
            let mut sample = steps();
            for at in 1..sample.triangles.len() {
                sample.triangles[at].rotate_left(random.below(3));
                sample.triangles.swap(at, random.below(at));
            }
            let vertices = sample.vertices.iter().map(|at| turn * at * 25.4).collect();
            let other = repair(vertices, sample.triangles, 1e-9).mesh;
            let other = other.in_own_order().mesh;

            assert_eq!(
                (&other.triangles, &other.twins),
                (&first.triangles, &first.twins)
            );
            let is_turned = |(a, b): (&Vec3, &Vec3)| (turn * a * 25.4 - b).norm() < 1e-9;
            assert!(first.vertices.iter().zip(&other.vertices).all(is_turned));
        }
    }
}
