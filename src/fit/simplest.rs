//! The simplest kind of surface that fits some points to their noise.

use super::refine::Effort;
use super::spread::Spread;
use super::start::{best_start, least_squares, refine_on, thinned};
use crate::cloud::Neighbours;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::numeric::median;

pub const SURFACES: [Primitive; 5] = [
    Primitive::Plane,
    Primitive::Sphere,
    Primitive::Cylinder,
    Primitive::Cone,
    Primitive::Torus,
];

/// Each analytic kind in turn, simplest first, with its variance; it stops at one whose variance is `good_enough`.
pub fn fits_by_kind(points: &[Vec3], good_enough: f64) -> Vec<(Shape, f64)> {
    let (few, middle, mut fits) = (
        thinned(points, 400),
        Spread::of_slice(points).middle,
        Vec::new(),
    );
    for kind in SURFACES
        .into_iter()
        .filter(|kind| *kind == Primitive::Plane || points.len() > kind.fewest_points() + 1)
    {
        let refined = refine_on(
            &best_start(kind, &few).shape,
            points,
            &middle,
            Effort::ROUGH,
        );
        fits.push((
            refined.shape,
            refined.sums.squares / (points.len() as f64 - kind.fewest_points() as f64).max(1.0),
        ));
        if fits[fits.len() - 1].1 <= good_enough {
            break;
        }
    }
    fits
}

/// The first fit that no later one beats by more than chance and ordinary form error would.
pub fn simplest_of(fits: &[(Shape, f64)], count: usize, floor: f64) -> (Shape, f64) {
    let least = fits
        .iter()
        .map(|fit| fit.1)
        .fold(f64::INFINITY, f64::min)
        .max(floor);
    *fits
        .iter()
        .find(|fit| fit.1 <= least * (1.15 + 20.0 / count as f64))
        .unwrap_or(&fits[0])
}

/// The simplest analytic shape, unless what it leaves over is shape rather than noise.
/// With a tolerance, the simplest that meets it will do.
pub fn simplest_analytic(points: &[Vec3], tolerance: Option<f64>) -> Option<Shape> {
    // Single precision and rounded decimals leave errors with a pattern, which is no shape of the part.
    let floor = (2e-6 * Spread::of_slice(points).extent()).powi(2);
    let fits = fits_by_kind(points, floor);
    if let Some((shape, _)) = fits.iter().find(|(shape, _)| {
        tolerance.is_some_and(|most| {
            points
                .iter()
                .all(|point| shape.distance(point).abs() <= most)
        })
    }) {
        return Some(*shape);
    }
    let (shape, variance) = simplest_of(&fits, points.len(), floor);
    // Some vast torus osculates any gently bent face, but no designer drew it.
    let spread = Spread::of_slice(points);
    if shape.kind == Primitive::Torus && shape.size[1] > 2.0 * spread.extent() {
        return None;
    }
    (points.len() < 30
        || variance <= floor.max(roughness(&shape, points) * (1.6 + 40.0 / points.len() as f64)))
    .then_some(shape)
}

/// The variance of the distances about their local trend: the part of them that is noise.
fn roughness(shape: &Shape, points: &[Vec3]) -> f64 {
    const AROUND: usize = 12;
    let neighbours = Neighbours::new(points);
    let local = |site: &Vec3| {
        let (u, v) = crate::geometry::perpendiculars(&shape.normal(site));
        let rows: Vec<_> = neighbours
            .around(site, AROUND)
            .map(|at| points[at])
            .map(|p| {
                (
                    [u.dot(&(p - site)), v.dot(&(p - site)), 1.0],
                    shape.distance(&p),
                )
            })
            .collect();
        let trend = least_squares(rows.iter().copied())?;
        Some(
            rows.iter()
                .map(|(row, distance)| (distance - trend.dot(&Vec3::from(*row))).powi(2))
                .sum::<f64>()
                / (AROUND - 3) as f64,
        )
    };
    let variances: Vec<f64> = thinned(points, 500).iter().filter_map(local).collect();
    // Uneven noise puts the mean above the median, and so does a crease; this allows for the first alone.
    (variances.iter().sum::<f64>() / variances.len().max(1) as f64).min(4.0 * median(variances))
}
