//! From the triangles of a file to an oriented, manifold mesh, with an account of what was mended.

use super::half_edges::{HalfEdgeMesh, Triangle};
use super::junk::{Soup, drop_flat_shells, drop_loose_slivers, drop_repeats, flip_slivers};
use super::orient::{Shell, orient};
use super::seams::{split_t_junctions, weld, weld_poles};
use crate::base::diagnostic::{counted, listed};
use crate::geometry::Vec3;

/// Corners are no more exact than this share of them were moved by welding.
const MAX_CORNERS: f64 = 0.9;

/// Cracks are closed at these multiples of the file's precision, tightest first, so that a fine
/// feature is not welded shut for the sake of a crack that was narrower.
const WELD_STEPS: [f64; 3] = [4.0, 16.0, 64.0];

/// A side under this share of the precision can be told from a point only beside the origin.
const NO_LENGTH: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mends {
    pub welded_corners: usize,
    pub t_junctions: usize,
    pub repeated_triangles: usize,
    pub empty_triangles: usize,
    pub reversed_triangles: usize,
}

pub struct Repaired {
    /// Its vertices are the file's, in their order. Some may be in no triangle.
    pub mesh: HalfEdgeMesh,
    /// By vertex: the one that stands for it in the triangles.
    pub welded_to: Vec<u32>,
    /// By triangle: the file's triangle that it is, or is a piece of.
    pub sources: Vec<u32>,
    pub shells: Vec<Shell>,
    pub mends: Mends,
    /// How far a corner may be from its true place: the file's rounding, or the width of its cracks.
    pub precision: f64,
}

/// `precision` is the rounding of the coordinates. Holes stay open.
pub fn repair(vertices: Vec<Vec3>, triangles: Vec<Triangle>, mut precision: f64) -> Repaired {
    let mut mends = Mends::default();
    let mut welded_to: Vec<u32> = (0..vertices.len() as u32).collect();
    let mut soup = Soup::new(triangles, vertices.len());
    mends.welded_corners = weld_poles(&mut soup, &vertices, &mut welded_to, NO_LENGTH * precision);
    let is_sound = mends.welded_corners == 0 && soup.edges().is_closed_manifold();
    if !is_sound {
        precision = close_cracks(&mut soup, &vertices, &mut welded_to, precision, &mut mends);
    }

    let twins = soup.edges().twins(&vertices, soup.triangles());
    let (triangles, mut sources) = soup.into_parts();
    let mut mesh = HalfEdgeMesh {
        vertices,
        triangles,
        twins,
    };

    if !is_sound {
        mends.empty_triangles +=
            drop_flat_shells(&mut mesh, &mut sources, WELD_STEPS[0] * precision);
    }

    let (shells, reversed) = orient(&mut mesh);
    mends.reversed_triangles = reversed;
    mends.empty_triangles += flip_slivers(&mut mesh, &mut sources, precision);

    Repaired {
        mesh,
        welded_to,
        sources,
        shells,
        mends,
        precision,
    }
}

/// Gives the precision that the cracks show the corners to have.
fn close_cracks(
    soup: &mut Soup,
    vertices: &[Vec3],
    welded_to: &mut [u32],
    precision: f64,
    mends: &mut Mends,
) -> f64 {
    // A repeat would make an edge beside a crack look closed.
    mends.empty_triangles += soup.retain(|_, &[a, b, c]| a != b && b != c && c != a);
    mends.empty_triangles += drop_loose_slivers(soup, vertices, 2.0 * precision);
    mends.repeated_triangles += drop_repeats(soup);

    for step in WELD_STEPS {
        mends.welded_corners += weld(soup, vertices, welded_to, step * precision);
        mends.empty_triangles += soup.retain(|_, &[a, b, c]| a != b && b != c && c != a);
    }

    let shifts = vertices
        .iter()
        .zip(&*welded_to)
        .map(|(vertex, &kept)| (vertex - vertices[kept as usize]).norm());
    let precision = precision.max(crate::base::numeric::quantile(shifts, MAX_CORNERS) / 2.0);

    mends.empty_triangles += drop_loose_slivers(soup, vertices, 2.0 * precision);
    mends.repeated_triangles += drop_repeats(soup);
    mends.t_junctions += split_t_junctions(soup, vertices, WELD_STEPS[0] * precision);
    precision
}

impl Mends {
    /// What was done, as a clause; none if the mesh was sound.
    pub fn describe(&self) -> Option<String> {
        let done = self.deeds();
        (!done.is_empty()).then(|| listed(&done, "and"))
    }

    pub fn deeds(&self) -> Vec<String> {
        let deeds = [
            ("welded", self.welded_corners, "corner"),
            ("closed", self.t_junctions, "T-junction"),
            ("dropped", self.repeated_triangles, "repeated triangle"),
            ("dropped", self.empty_triangles, "empty triangle"),
            ("turned over", self.reversed_triangles, "triangle"),
        ];

        deeds
            .iter()
            .filter(|(_, count, _)| *count > 0)
            .map(|(verb, count, noun)| format!("{verb} {}", counted(*count, noun)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;
    use crate::mesh::samples::{Sample, block};

    fn repaired(sample: Sample) -> Repaired {
        repair(sample.vertices, sample.triangles, 1e-7)
    }

    /// The volume, which must be that of a closed mesh.
    fn volume(mesh: &HalfEdgeMesh) -> f64 {
        assert!(mesh.half_edges().all(|side| mesh.twin(side).is_some()));
        let cone = |triangle| mesh.area_vector(triangle).dot(&mesh.centroid(triangle)) / 3.0;
        (0..mesh.triangles.len()).map(cone).sum()
    }

    fn cube(corner: f64, side: f64) -> Sample {
        block(Vec3::repeat(corner), Vec3::repeat(side))
    }

    #[test]
    fn a_sound_mesh_is_left_alone() {
        let found = repaired(cube(0.0, 2.0));
        assert_eq!(found.mends.describe(), None);
        assert_eq!(found.mesh.triangles, cube(0.0, 2.0).triangles);
    }

    #[test]
    fn any_mix_of_faults_gives_the_cube_back() {
        for seed in 0..200 {
            let found = repaired(cube(0.0, 2.0).spoiled(&mut Random::new(seed), 1e-7));
            assert!((volume(&found.mesh) - 8.0).abs() < 1e-4, "seed {seed}");
            assert_eq!(found.shells.len(), 1, "seed {seed}");
        }
    }

    #[test]
    fn nested_shells_are_a_body_a_cavity_and_a_body() {
        let found = repaired(cube(0.0, 6.0).beside(cube(1.0, 4.0)).beside(cube(2.0, 1.0)));
        let parents: Vec<_> = found.shells.iter().map(|shell| shell.cavity_of).collect();
        assert_eq!(parents, [None, Some(0), None]);
        assert!((volume(&found.mesh) - 153.0).abs() < 1e-9);
    }

    #[test]
    fn bodies_that_share_an_edge_stay_apart() {
        let other = block(Vec3::new(1.0, 1.0, 0.0), Vec3::repeat(1.0));
        let found = repaired(cube(0.0, 1.0).beside(other));
        assert_eq!(found.shells.len(), 2);
        assert!((volume(&found.mesh) - 2.0).abs() < 1e-9);
    }

    #[test]
    fn bodies_that_share_a_wall_become_one() {
        let found = repaired(cube(0.0, 1.0).beside(block(Vec3::x(), Vec3::repeat(1.0))));
        assert_eq!((found.shells.len(), found.mesh.triangles.len()), (1, 20));
        assert!((volume(&found.mesh) - 2.0).abs() < 1e-9);
    }
}
