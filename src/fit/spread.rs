//! The first and second moments of a set of points.

use nalgebra::Matrix3;
use pulp::Simd;

use super::batches::{BATCH, Column, Gather, Lanes, add_products, total};
use crate::cloud::{Points, Share};
use crate::geometry::{Primitive, Shape, Vec3};

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub count: usize,
    pub middle: Vec3,
    /// The principal directions, widest first, as a right-handed frame.
    pub axes: [Vec3; 3],
    /// The standard deviation along each.
    pub widths: [f64; 3],
}

/// The sums of x, y, z and 1, each times x, y and z.
#[derive(Default)]
struct Moments([[Lanes; 3]; 4]);

impl Gather for Moments {
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, columns: &[Column; 3], _: usize, padded: usize) {
        let [x, y, z] = columns;
        for (sums, column) in self.0.iter_mut().zip([x, y, z, &[1.0; BATCH]]) {
            add_products(simd, sums, column, [x, y, z], padded);
        }
    }
}

/// Sums about a point of the set, so that a far origin costs no digits.
fn moments(share: &Share, about: &Vec3) -> (Vec3, Matrix3<f64>) {
    let mut moments = Moments::default();
    moments.over(share, about);
    let Moments(sums) = &moments;
    (
        Vec3::from_fn(|axis, _| total(&sums[3][axis])),
        Matrix3::from_fn(|i, j| total(&sums[i][j])),
    )
}

/// Eigenvectors by falling eigenvalue. Jacobi rotations keep small eigenvalues and their vectors accurate.
pub fn principal(mut matrix: Matrix3<f64>) -> ([Vec3; 3], [f64; 3]) {
    let mut vectors = Matrix3::identity();
    for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(24) {
        if matrix[(p, q)].abs() > 1e-17 * (matrix[(p, p)] * matrix[(q, q)]).abs().sqrt() {
            let ratio = (matrix[(q, q)] - matrix[(p, p)]) / (2.0 * matrix[(p, q)]);
            let tan = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
            let (mut turn, cos) = (Matrix3::identity(), (tan * tan + 1.0).sqrt().recip());
            (turn[(p, p)], turn[(q, q)], turn[(p, q)], turn[(q, p)]) =
                (cos, cos, tan * cos, -tan * cos);
            (matrix, vectors) = (turn.transpose() * matrix * turn, vectors * turn);
            (matrix[(p, q)], matrix[(q, p)]) = (0.0, 0.0);
        }
    }
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| matrix[(b, b)].total_cmp(&matrix[(a, a)]));
    let [first, second, _]: [Vec3; 3] = order.map(|at| vectors.column(at).into());
    (
        [first, second, first.cross(&second)],
        order.map(|at| matrix[(at, at)]),
    )
}

impl Spread {
    /// There must be at least one point.
    pub fn of(points: &Points) -> Self {
        let about = points.get(points.len() / 2);
        let shares = points.map_shares(|share| moments(share, &about));
        Self::from_moments(
            points.len(),
            about,
            shares
                .into_iter()
                .fold(Default::default(), |sum: (Vec3, Matrix3<f64>), share| {
                    (sum.0 + share.0, sum.1 + share.1)
                }),
        )
    }

    pub fn of_slice(points: &[Vec3]) -> Self {
        let about = points.first().copied().unwrap_or_default();
        Self::from_moments(
            points.len().max(1),
            about,
            moments(&Share::of(points), &about),
        )
    }

    fn from_moments(count: usize, about: Vec3, (first, second): (Vec3, Matrix3<f64>)) -> Self {
        let mean = first / count as f64;
        let (axes, variances) = principal(second / count as f64 - mean * mean.transpose());
        Self {
            count,
            middle: about + mean,
            axes,
            widths: variances.map(|variance| variance.max(0.0).sqrt()),
        }
    }

    /// About the distance across the points.
    pub fn extent(&self) -> f64 {
        3.0 * Vec3::from(self.widths).norm()
    }

    /// Six points with the same moments: to a point, line or plane they are as good as the whole set.
    pub fn stand_ins(&self) -> [Vec3; 6] {
        std::array::from_fn(|at| {
            self.middle
                + self.axes[at / 2] * (self.widths[at / 2] * [3f64.sqrt(), -(3f64.sqrt())][at % 2])
        })
    }

    /// The best point, line or plane.
    pub fn flat(&self, kind: Primitive) -> Shape {
        let axis = match kind {
            Primitive::Line => self.axes[0],
            Primitive::Plane => self.axes[2],
            _ => Vec3::z(),
        };
        Shape::new(kind, self.middle, axis, [0.0; 2])
    }
}
