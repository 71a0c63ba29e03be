//! The first and second moments of a set of points.

use nalgebra::Matrix3;
use pulp::Simd;

use super::batches::{Aligned, BATCH, Column, Gather, Lanes, add_products, total};
use crate::geometry::cloud::{Chunk, Points};
use crate::geometry::{Primitive, Shape, Vec3};

#[derive(Clone, Copy, Debug)]
pub struct PrincipalAxes {
    pub count: usize,
    pub centroid: Vec3,
    /// The principal directions, widest first, as a right-handed frame.
    pub axes: [Vec3; 3],
    /// The standard deviation along each.
    pub widths: [f64; 3],
}

/// The sums of x, y and z, and of their products with each other.
#[derive(Default)]
struct Moments {
    first: [Lanes; 3],
    with_x: [Lanes; 3],
    with_y: [Lanes; 2],
    with_z: [Lanes; 1],
}

impl Gather for Moments {
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, [x, y, z]: &[Column; 3], _: usize, padded: usize) {
        static ONES: Aligned<Column> = Aligned([1.0; BATCH]);

        add_products(simd, &mut self.first, &ONES.0, [x, y, z], padded);
        add_products(simd, &mut self.with_x, x, [x, y, z], padded);
        add_products(simd, &mut self.with_y, y, [y, z], padded);
        add_products(simd, &mut self.with_z, z, [z], padded);
    }
}

/// Sums about a point of the set, so that a far origin costs no digits.
fn moments(chunk: &Chunk, about: &Vec3) -> (Vec3, Matrix3<f64>) {
    let mut moments = Moments::default();
    moments.over(chunk, about);

    let [xx, xy, xz] = moments.with_x.each_ref().map(total);
    let [yy, yz] = moments.with_y.each_ref().map(total);
    let [zz] = moments.with_z.each_ref().map(total);
    (
        moments.first.each_ref().map(total).into(),
        Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz),
    )
}

/// Eigenvectors by falling eigenvalue. Jacobi rotations keep small eigenvalues and their vectors accurate.
pub fn principal(mut matrix: Matrix3<f64>) -> ([Vec3; 3], [f64; 3]) {
    const SWEEPS: usize = 8;
    /// Beside its two diagonal entries, a smaller one changes no digit.
    const NEGLIGIBLE: f64 = 1e-17;

    let mut vectors = Matrix3::identity();
    for (p, q) in [(0, 1), (0, 2), (1, 2)]
        .into_iter()
        .cycle()
        .take(3 * SWEEPS)
    {
        if matrix[(p, q)].abs() > NEGLIGIBLE * (matrix[(p, p)] * matrix[(q, q)]).abs().sqrt() {
            rotate(&mut matrix, &mut vectors, p, q);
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

/// Turns the matrix, and the vectors with it, by the least rotation that clears the entry at `(p, q)`.
#[inline(always)]
fn rotate(matrix: &mut Matrix3<f64>, vectors: &mut Matrix3<f64>, p: usize, q: usize) {
    let ratio = (matrix[(q, q)] - matrix[(p, p)]) / (2.0 * matrix[(p, q)]);
    let tan = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
    let cos = (tan * tan + 1.0).sqrt().recip();
    let turned = |a: f64, b: f64| (cos * (a - tan * b), cos * (b + tan * a));

    let other = 3 - p - q;
    matrix[(p, p)] -= tan * matrix[(p, q)];
    matrix[(q, q)] += tan * matrix[(p, q)];
    (matrix[(p, q)], matrix[(q, p)]) = (0.0, 0.0);
    (matrix[(other, p)], matrix[(other, q)]) = turned(matrix[(other, p)], matrix[(other, q)]);
    (matrix[(p, other)], matrix[(q, other)]) = (matrix[(other, p)], matrix[(other, q)]);

    for row in 0..3 {
        (vectors[(row, p)], vectors[(row, q)]) = turned(vectors[(row, p)], vectors[(row, q)]);
    }
}

impl PrincipalAxes {
    /// There must be at least one point.
    pub fn of(points: &Points) -> Self {
        let about = points.get(points.len() / 2);
        let chunks = points.map_chunks(|chunk| moments(chunk, &about));
        Self::from_moments(
            points.len(),
            about,
            chunks
                .into_iter()
                .fold(Default::default(), |sum: (Vec3, Matrix3<f64>), chunk| {
                    (sum.0 + chunk.0, sum.1 + chunk.1)
                }),
        )
    }

    pub fn of_slice(points: &[Vec3]) -> Self {
        let about = points.first().copied().unwrap_or_default();
        Self::from_moments(
            points.len().max(1),
            about,
            moments(&Chunk::of(points), &about),
        )
    }

    fn from_moments(count: usize, about: Vec3, (first, second): (Vec3, Matrix3<f64>)) -> Self {
        let mean = first / count as f64;
        let (axes, variances) = principal(second / count as f64 - mean * mean.transpose());
        Self {
            count,
            centroid: about + mean,
            axes,
            widths: variances.map(|variance| variance.max(0.0).sqrt()),
        }
    }

    /// About the distance across the points.
    pub fn extent(&self) -> f64 {
        3.0 * Vec3::from(self.widths).norm()
    }

    /// Six points with the same moments: to a point, line or plane they are as good as the whole set.
    pub fn sigma_points(&self) -> [Vec3; 6] {
        std::array::from_fn(|at| {
            self.centroid
                + self.axes[at / 2] * (self.widths[at / 2] * [3f64.sqrt(), -(3f64.sqrt())][at % 2])
        })
    }

    pub fn line(&self) -> Shape {
        Shape::line(self.centroid, self.axes[0])
    }

    pub fn plane(&self) -> Shape {
        Shape::plane(self.centroid, self.axes[2])
    }

    /// The best shape of a kind that these moments determine; none for a round one.
    pub fn flat(&self, kind: Primitive) -> Option<Shape> {
        match kind {
            Primitive::Scalar | Primitive::Point => Some(Shape::point(self.centroid)),
            Primitive::Line => Some(self.line()),
            Primitive::Plane => Some(self.plane()),
            Primitive::Circle
            | Primitive::Sphere
            | Primitive::Cylinder
            | Primitive::Cone
            | Primitive::Torus => None,
        }
    }

    /// A point's coordinates along the axes, from the centroid.
    pub fn local(&self, point: &Vec3) -> Vec3 {
        self.axes
            .map(|axis| axis.dot(&(point - self.centroid)))
            .into()
    }
}

/// The diagonal of the smallest box along these axes that holds the points.
pub fn box_diagonal(axes: &[Vec3; 3], points: &[Vec3]) -> f64 {
    let range = |axis: &Vec3| {
        let along = || points.iter().map(|point| axis.dot(point));
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    Vec3::from(axes.each_ref().map(range)).norm()
}
