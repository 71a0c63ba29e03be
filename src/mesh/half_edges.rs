//! An oriented mesh in which each side of a triangle knows the side that it is glued to.
//!
//! Half-edge `3 t + k` runs from corner `k` of triangle `t` to its next corner.

use crate::geometry::Vec3;

/// Indices of vertices, counter-clockwise seen from outside.
pub type Triangle = [u32; 3];

/// Stands for the twin of a half-edge on an open border.
pub(super) const UNPAIRED: u32 = u32::MAX;

#[derive(Clone, Debug, Default)]
pub struct HalfEdgeMesh {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    pub(super) twins: Vec<u32>,
}

/// The triangle's normal times its area.
pub fn area_vector([a, b, c]: &[Vec3; 3]) -> Vec3 {
    (b - a).cross(&(c - a)) / 2.0
}

pub(super) fn corners(vertices: &[Vec3], triangle: &Triangle) -> [Vec3; 3] {
    triangle.map(|vertex| vertices[vertex as usize])
}

/// The vertices at which a half-edge starts and ends.
pub(super) fn ends(triangles: &[Triangle], half_edge: usize) -> [usize; 2] {
    let triangle = &triangles[half_edge / 3];
    let start = triangle[half_edge % 3];
    let end = triangle[(half_edge + 1) % 3];
    [start as usize, end as usize]
}

impl HalfEdgeMesh {
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        corners(&self.vertices, &self.triangles[triangle])
    }

    pub fn area_vector(&self, triangle: usize) -> Vec3 {
        area_vector(&self.corners(triangle))
    }

    pub fn centroid(&self, triangle: usize) -> Vec3 {
        self.corners(triangle).iter().sum::<Vec3>() / 3.0
    }

    pub fn half_edges(&self) -> std::ops::Range<usize> {
        0..self.twins.len()
    }

    pub fn sides(triangle: usize) -> std::ops::Range<usize> {
        3 * triangle..3 * triangle + 3
    }

    /// The half-edge that follows in the same triangle.
    pub fn next(half_edge: usize) -> usize {
        half_edge - half_edge % 3 + (half_edge + 1) % 3
    }

    pub fn ends(&self, half_edge: usize) -> [usize; 2] {
        ends(&self.triangles, half_edge)
    }

    pub fn length(&self, half_edge: usize) -> f64 {
        let [start, end] = self.ends(half_edge);
        (self.vertices[end] - self.vertices[start]).norm()
    }

    /// None on an open border.
    pub fn twin(&self, half_edge: usize) -> Option<usize> {
        let twin = self.twins[half_edge];
        (twin != UNPAIRED).then_some(twin as usize)
    }

    /// The triangles across this one's sides.
    pub fn neighbours(&self, triangle: usize) -> impl Iterator<Item = usize> + '_ {
        Self::sides(triangle).filter_map(|side| Some(self.twin(side)? / 3))
    }

    /// Makes two half-edges twins, or leaves the first on an open border.
    pub(super) fn glue(&mut self, half_edge: usize, twin: Option<usize>) {
        self.twins[half_edge] = twin.map_or(UNPAIRED, |twin| twin as u32);
        if let Some(twin) = twin {
            self.twins[twin] = half_edge as u32;
        }
    }

    /// Winds a triangle the other way.
    pub(super) fn reverse(&mut self, triangle: usize) {
        self.triangles[triangle].swap(1, 2);

        let first = 3 * triangle;
        let last = first + 2;
        let first_twin = self.twin(first);
        let last_twin = self.twin(last);
        self.glue(first, last_twin);
        self.glue(last, first_twin);
    }

    /// Replaces the diagonal of the two triangles at a half-edge by the other diagonal.
    pub(super) fn flip(&mut self, half_edge: usize, twin: usize) {
        let own = [Self::next(half_edge), Self::next(Self::next(half_edge))];
        let other = [Self::next(twin), Self::next(Self::next(twin))];
        let [b, c] = self.ends(own[0]).map(|vertex| vertex as u32);
        let [a, d] = self.ends(other[0]).map(|vertex| vertex as u32);
        let [beyond_bc, beyond_ca] = own.map(|side| self.twin(side));
        let [beyond_ad, beyond_db] = other.map(|side| self.twin(side));

        let first = half_edge / 3;
        let second = twin / 3;
        self.triangles[first] = [c, a, d];
        self.triangles[second] = [d, b, c];

        self.glue(3 * first, beyond_ca);
        self.glue(3 * first + 1, beyond_ad);
        self.glue(3 * second, beyond_db);
        self.glue(3 * second + 1, beyond_bc);
        self.glue(3 * first + 2, Some(3 * second + 2));
    }
}
