//! The general quadric: an algebraic fit, sharpened to true distances, and named.

use nalgebra::{SMatrix, SVector};

use super::spread::{Spread, principal};
use crate::cloud::Points;
use crate::geometry::quadric::{Coefficients, Quadric, monomials};
use crate::geometry::{Similarity, Vec3};

type Moments = SMatrix<f64, 10, 10>;

/// Taubin's fit: the least algebraic distance for a given mean squared gradient.
pub fn algebraic_quadric(points: impl Iterator<Item = Vec3>, spread: &Spread) -> Option<Quadric> {
    let frame = Similarity::new(spread.middle, spread.extent() / 2.0);
    let moments: Moments = points
        .map(|point| monomials(&frame.inward(&point)))
        .map(|m| m * m.transpose())
        .sum();
    let mean: SVector<f64, 9> = moments.fixed_view::<9, 1>(0, 9) / moments[(9, 9)];
    let centred = moments.fixed_view::<9, 9>(0, 0) - mean * mean.transpose() * moments[(9, 9)];
    // Each derivative of a monomial is a multiple of x, y, z or 1, whose moments are known.
    let slopes: [[(usize, usize, f64); 4]; 3] = [
        [(0, 6, 2.0), (3, 7, 1.0), (4, 8, 1.0), (6, 9, 1.0)],
        [(1, 7, 2.0), (3, 6, 1.0), (5, 8, 1.0), (7, 9, 1.0)],
        [(2, 8, 2.0), (4, 6, 1.0), (5, 7, 1.0), (8, 9, 1.0)],
    ];
    let mut gradients = SMatrix::<f64, 9, 9>::identity() * (1e-12 * moments[(9, 9)]);
    for axis in &slopes {
        axis.iter().for_each(|&(i, a, s)| {
            axis.iter()
                .for_each(|&(j, b, t)| gradients[(i, j)] += s * t * moments[(a, b)])
        });
    }
    let inverse = gradients.cholesky()?.l().try_inverse()?;
    let eigen = Some(inverse * centred * inverse.transpose())
        .filter(|matrix| matrix.sum().is_finite())?
        .try_symmetric_eigen(1e-15, 300)?;
    let best = inverse.transpose() * eigen.eigenvectors.column(eigen.eigenvalues.imin());
    Some(Quadric {
        coefficients: best.push(-best.dot(&mean)).normalize(),
        frame,
    })
}

pub struct FittedQuadric {
    pub quadric: Quadric,
    pub form: &'static str,
    pub converged: bool,
    /// Whether a quite different quadric fits as well.
    pub ambiguous: bool,
}

pub fn fit_quadric(points: &Points, spread: &Spread, exact: bool) -> Option<FittedQuadric> {
    let normal_equations = |quadric: &Quadric| {
        let add = |(squares, gradient, hessian): (f64, Coefficients, Moments), point: Vec3| {
            let p = quadric.frame.inward(&point);
            let foot = quadric.local_foot(&p);
            let normal = quadric.gradient(&foot);
            let (slope, distance) = (
                monomials(&foot) / normal.norm().max(1e-50),
                (p - foot).norm().copysign(normal.dot(&(p - foot))),
            );
            (
                squares + distance * distance,
                gradient + slope * distance,
                hessian + slope * slope.transpose(),
            )
        };
        let shares = points.map_shares(|share| share.iter().fold(Default::default(), add));
        let (squares, gradient, hessian) = shares
            .into_iter()
            .reduce(|a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2))
            .unwrap_or_default();
        // Scaling the coefficients changes nothing, so that direction is held.
        (
            squares,
            gradient,
            hessian + quadric.coefficients * quadric.coefficients.transpose() * hessian.trace(),
        )
    };
    let mut quadric = algebraic_quadric(points.iter(), spread)?;
    let (mut sums, mut damping, mut converged) = (normal_equations(&quadric), 1e-12, !exact);
    for _ in 0..if exact { 200 } else { 0 } {
        let step = (sums.2 + Moments::identity() * (damping * sums.2.trace()))
            .cholesky()?
            .solve(&-sums.1);
        converged = -step.dot(&sums.1) <= 1e-11 * sums.0 + 1e-26 * points.len() as f64;
        if converged {
            break;
        }
        let trial = Quadric {
            coefficients: (quadric.coefficients + step).normalize(),
            ..quadric
        };
        match normal_equations(&trial) {
            better if better.0 < sums.0 => {
                (quadric, sums, damping) = (trial, better, (damping / 10.0).max(1e-15))
            }
            _ => damping *= 10.0,
        }
    }
    let variance = (sums.0 / (points.len() as f64 - 9.0).max(1.0)).max(1e-18);
    let covariance = (sums.2 + Moments::identity() * (1e-15 * sums.2.trace()))
        .cholesky()?
        .inverse()
        * variance;
    let sign = if quadric.matrix().trace() < 0.0 {
        -1.0
    } else {
        1.0
    };
    quadric.coefficients *= sign;
    let ambiguous = covariance.trace().sqrt() > 0.05
        || sums.2.symmetric_eigenvalues().min() < 1e-13 * sums.2.trace();
    Some(FittedQuadric {
        form: form(&quadric, &covariance),
        quadric,
        converged,
        ambiguous,
    })
}

/// Names a quadric by its canonical form. A value within four standard deviations of zero is zero.
fn form(quadric: &Quadric, covariance: &Moments) -> &'static str {
    let doubt = |slope: Coefficients| 4.0 * slope.dot(&(covariance * slope)).max(0.0).sqrt() + 1e-7;
    let quadratic_part =
        |axis: &Vec3| Coefficients::from_fn(|at, _| if at < 6 { monomials(axis)[at] } else { 0.0 });
    let (axes, values) = principal(quadric.matrix());
    let (curved, flat): (Vec<usize>, Vec<usize>) =
        (0..3).partition(|&at| values[at].abs() > doubt(quadratic_part(&axes[at])));
    let centre: Vec3 = curved
        .iter()
        .map(|&at| axes[at] * (-0.5 * axes[at].dot(&quadric.linear()) / values[at]))
        .sum();
    let slope_along =
        |axis: &Vec3| (monomials(&(centre + axis)) - monomials(&(centre - axis))) / 2.0;
    let drifts = flat.iter().any(|&at| {
        quadric.coefficients.dot(&slope_along(&axes[at])).abs() > doubt(slope_along(&axes[at]))
    });
    let level = Some(quadric.coefficients.dot(&monomials(&centre)))
        .filter(|level| level.abs() > doubt(monomials(&centre)));
    let one_sign = curved
        .iter()
        .all(|&at| values[at] * values[curved[0]] > 0.0);
    let equal = curved
        .windows(2)
        .filter(|pair| {
            values[pair[0]] - values[pair[1]]
                <= doubt(quadratic_part(&axes[pair[0]]) - quadratic_part(&axes[pair[1]]))
        })
        .count();
    match (curved.len(), one_sign, drifts, level) {
        (3, true, ..) => ["ellipsoid", "spheroid", "sphere"][equal],
        (3, false, _, None) => ["elliptic cone", "cone"][equal.min(1)],
        (3, false, _, Some(level)) if level * values.iter().product::<f64>() > 0.0 => {
            "hyperboloid of one sheet"
        }
        (3, false, ..) => "hyperboloid of two sheets",
        (2, true, true, _) => ["elliptic paraboloid", "paraboloid of revolution"][equal],
        (2, false, true, _) => "hyperbolic paraboloid",
        (2, true, false, _) => ["elliptic cylinder", "cylinder"][equal],
        (2, false, false, Some(_)) => "hyperbolic cylinder",
        (1, _, true, _) => "parabolic cylinder",
        (0, ..) => "plane",
        _ => "pair of planes",
    }
}
