//! Whether a triangle of the mesh lies on a surface.

use super::source::{Provenance, Source};
use super::surface::Surface;
use crate::numeric::largest;

/// A triangle whose normal is further than the angle with this cosine from a surface's is not on it.
const LEAST_AGREEMENT: f64 = 0.2;

/// How badly a triangle lies on a surface; none if it does not. A small hole is no evidence, so it
/// lies on any.
pub fn misfit(source: &Source, surface: &Surface, triangle: usize, lenience: f64) -> Option<f64> {
    let centroid = source.mesh.centroid(triangle);
    let (foot, normal) = surface.geometry.nearest(&centroid);
    let agreement = surface.sense * normal.dot(&source.normals[triangle]);
    let mut distance = (foot - centroid).norm() / surface.cover();
    if source.is_export && lenience > 1.0 {
        // A sliver of a face that lies within a neighbour's sag may face any way.
        let distance = largest(
            source
                .mesh
                .corners(triangle)
                .map(|corner| surface.distance(&corner)),
        )
        .max((foot - centroid).norm());
        return (distance <= lenience * surface.cover()).then_some(distance);
    } else if source.is_export {
        let corners = source.mesh.corners(triangle);
        distance = corners
            .iter()
            .map(|corner| surface.distance(corner) / (2.0 * surface.tolerance))
            .fold(distance / 2.0, f64::max);
    }

    let is_guessed = !source.is_export && source.provenance[triangle] == Provenance::SmallHole;
    let is_on_it = distance <= lenience && agreement > LEAST_AGREEMENT - (lenience - 1.0) / 2.0;
    (is_on_it || is_guessed).then_some(distance + (1.0 - agreement).max(0.0))
}
