//! Surfaces for triangles that no object of the spec accounts for. This is the ladder: a simple
//! surface, else a freeform patch, else smaller pieces, and last the triangles' own planes.

use rustc_hash::FxHashSet;

use super::halves::halves;
use super::piece::{LEAST_CURVED, Piece};
use super::source::Source;
use super::surface::{Rung, Surface};
use crate::geometry::{Primitive, Shape};
use crate::part::Geometry;

pub struct Filler {
    pub surface: Surface,
    pub triangles: Vec<usize>,
}

/// Covers connected triangles, which have been demoted so often. `hints` are shapes that some were on.
pub fn fillers(
    source: &Source,
    triangles: Vec<usize>,
    demotions: usize,
    hints: &[Shape],
) -> Vec<Filler> {
    let least_divisible = if source.is_export {
        2 * LEAST_CURVED
    } else {
        2
    };

    // A patch of a scan that has failed would fail again, so it is cut up first.
    let mut waiting = vec![triangles];
    for _ in (1..demotions).filter(|_| !source.is_export) {
        waiting = waiting
            .iter()
            .flat_map(|piece| halves(source, piece))
            .collect();
    }

    let mut found = Vec::new();
    while let Some(triangles) = waiting.pop() {
        match Piece::new(source, &triangles, demotions).surface(hints) {
            Some(surface) => found.push(Filler { surface, triangles }),
            None if triangles.len() < least_divisible => found.extend(facets(source, &triangles)),
            None => waiting.extend(halves(source, &triangles)),
        }
    }
    found
}

/// One plane for each flat polygon among the triangles.
pub fn facets(source: &Source, triangles: &[usize]) -> Vec<Filler> {
    let mesh = &source.mesh;
    let mut open: FxHashSet<usize> = triangles.iter().copied().collect();
    let mut largest_first = triangles.to_vec();
    largest_first.sort_by(|&a, &b| source.area_of([b]).total_cmp(&source.area_of([a])));

    let mut found = Vec::new();
    for seed in largest_first {
        if !open.remove(&seed) {
            continue;
        }
        let plane = Shape::new(
            Primitive::Plane,
            mesh.centroid(seed),
            mesh.area_vector(seed),
            [0.0; 2],
        );
        let is_in_plane = |other: usize| {
            mesh.area_vector(other).dot(&plane.axis) > 0.0
                && mesh
                    .corners(other)
                    .iter()
                    .all(|corner| plane.distance(corner).abs() <= 2.0 * source.precision)
        };
        let triangles = mesh.flood(seed, |other| {
            source.is_export && is_in_plane(other) && open.remove(&other)
        });
        found.push(Filler {
            surface: Surface::new(Geometry::Analytic(plane), Rung::Facet, source, &triangles),
            triangles,
        });
    }
    found
}
