//! The pass over points: exact distances to a shape, and their normal equations.
//!
//! Points go through in batches, a column for each derivative, so that the compiler can use the widest
//! vectors that the processor has. Lanes are summed in a fixed order, whatever that width is.

use nalgebra::{SMatrix, SVector};

use crate::cloud::Points;
use crate::geometry::meridian::{Meridian, Section, Straight, section};
use crate::geometry::{Primitive, SLOTS, Shape, Similarity, Vec3};

const LANES: usize = 8;
const BATCH: usize = 16 * LANES;
/// The derivatives, then the distance.
const COLUMNS: usize = SLOTS + 1;

pub type Matrix = SMatrix<f64, SLOTS, SLOTS>;
pub type Vector = SVector<f64, SLOTS>;

/// The sums of the products of the distances and their derivatives.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    pub squares: f64,
    pub gradient: Vector,
    pub hessian: Matrix,
}

impl std::ops::Add for Sums {
    type Output = Sums;

    fn add(self, other: Sums) -> Sums {
        Sums {
            squares: self.squares + other.squares,
            gradient: self.gradient + other.gradient,
            hessian: self.hessian + other.hessian,
        }
    }
}

/// Points are expected `offset` outside the shape, as the centres of a stylus are.
pub fn over_points(shape: &Shape, points: &Points, offset: f64) -> Sums {
    let shares = points.map_shares(|slices| over_stored(shape, slices, &points.frame, offset));
    shares.into_iter().fold(Sums::default(), |total, share| total + share)
}

pub fn over_slice(shape: &Shape, points: &[Vec3], offset: f64) -> Sums {
    over_stored(shape, &[points], &Similarity::IDENTITY, offset)
}

fn over_stored(shape: &Shape, slices: &[&[Vec3]], frame: &Similarity, offset: f64) -> Sums {
    let pass = Pass { shape, slices, frame };
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || match (shape.kind, section(shape)) {
            // A curve's distance has two components, and a point's three; its length alone has a kink at zero.
            (Primitive::Circle, _) => {
                pass.sums(Straight::cylinder(shape.size[0]), offset) + pass.without_sizes(Straight::PLANE)
            }
            (Primitive::Line, _) => pass.across(&[0, 1]),
            (Primitive::Point, _) => pass.across(&[0, 1, 2]),
            (_, Section::Straight(meridian)) => pass.sums(meridian, offset),
            (_, Section::Round(meridian)) => pass.sums(meridian, offset),
        },
    )
}

/// The sum of the squared distances of stored points, and the largest distance.
pub fn extremes(shape: &Shape, slices: &[&[Vec3]], frame: &Similarity, offset: f64) -> (f64, f64) {
    #[inline(always)]
    fn over(pass: Pass, meridian: impl Meridian, offset: f64) -> (f64, f64) {
        let (mut squares, mut worst) = ([0.0; LANES], [0.0f64; LANES]);
        let deviation = |point: &Vec3| {
            let [x, y, z] = pass.local((*point).into());
            meridian.read((x * x + y * y).sqrt(), z).distance - offset
        };
        for (whole, rest) in pass.slices.iter().map(|slice| slice.as_chunks::<LANES>()) {
            let last: [f64; LANES] = std::array::from_fn(|lane| rest.get(lane).map_or(0.0, deviation));
            for lanes in whole
                .iter()
                .map(|points| std::array::from_fn::<f64, LANES, _>(|lane| deviation(&points[lane])))
                .chain([last])
            {
                squares = std::array::from_fn(|lane| squares[lane] + lanes[lane] * lanes[lane]);
                worst =
                    std::array::from_fn(
                        |lane| if lanes[lane].abs() > worst[lane] { lanes[lane].abs() } else { worst[lane] },
                    );
            }
        }
        (squares.iter().sum(), crate::numeric::largest(worst))
    }
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || match section(shape) {
            Section::Straight(meridian) => over(Pass { shape, slices, frame }, meridian, offset),
            Section::Round(meridian) => over(Pass { shape, slices, frame }, meridian, offset),
        },
    )
}

struct Pass<'a> {
    shape: &'a Shape,
    slices: &'a [&'a [Vec3]],
    frame: &'a Similarity,
}

impl Pass<'_> {
    /// A stored point in the shape's own frame.
    #[inline(always)]
    fn local(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let (Shape { origin, u, v, axis, .. }, centre, shrink) =
            (self.shape, &self.frame.centre, self.frame.scale.recip());
        let (x, y, z) = (
            (x - centre[0]) * shrink - origin[0],
            (y - centre[1]) * shrink - origin[1],
            (z - centre[2]) * shrink - origin[2],
        );
        [u[0] * x + u[1] * y + u[2] * z, v[0] * x + v[1] * y + v[2] * z, axis[0] * x + axis[1] * y + axis[2] * z]
    }

    #[inline(always)]
    fn without_sizes(&self, meridian: Straight) -> Sums {
        let mut sums = self.sums(meridian, 0.0);
        sums.gradient.rows_mut(5, 2).fill(0.0);
        sums.hessian.rows_mut(5, 2).fill(0.0);
        sums.hessian.columns_mut(5, 2).fill(0.0);
        sums
    }

    /// Some local coordinates as the residuals. Only the few points that stand for moments come here.
    fn across(&self, axes: &[usize]) -> Sums {
        let mut sums = Sums::default();
        for point in self.slices.iter().copied().flatten() {
            let p = self.shape.local(&self.frame.inward(point));
            for &axis in axes {
                let n = Vec3::ith(axis, 1.0);
                let slope = Vector::from([-n.x, -n.y, -n.z, n.z * p.x - n.x * p.z, n.z * p.y - n.y * p.z, 0.0, 0.0]);
                sums = sums
                    + Sums {
                        squares: p[axis] * p[axis],
                        gradient: slope * p[axis],
                        hessian: slope * slope.transpose(),
                    };
            }
        }
        sums
    }

    #[inline(always)]
    fn sums(&self, meridian: impl Meridian, offset: f64) -> Sums {
        let mut lanes = [[[0.0; LANES]; COLUMNS]; COLUMNS];
        let (mut batch, mut filled) = ([[0.0; BATCH]; 3], 0);
        for mut slice in self.slices.iter().copied() {
            while let Some(part) = slice.split_off(..slice.len().min(BATCH - filled)).filter(|part| !part.is_empty()) {
                let [xs, ys, zs] = batch.each_mut().map(|column| &mut column[filled..]);
                for (((point, x), y), z) in part.iter().zip(xs).zip(ys).zip(zs) {
                    (*x, *y, *z) = (point.x, point.y, point.z);
                }
                filled += part.len();
                if filled == BATCH {
                    self.add_batch(meridian, offset, &batch, std::mem::take(&mut filled), &mut lanes);
                }
            }
        }
        self.add_batch(meridian, offset, &batch, filled, &mut lanes);
        let total = |i: usize, j: usize| lanes[i.max(j)][i.min(j)].iter().sum::<f64>();
        Sums {
            squares: total(SLOTS, SLOTS),
            gradient: Vector::from_fn(|i, _| total(SLOTS, i)),
            hessian: Matrix::from_fn(total),
        }
    }

    #[inline(always)]
    fn add_batch(
        &self,
        meridian: impl Meridian,
        offset: f64,
        batch: &[[f64; BATCH]; 3],
        filled: usize,
        lanes: &mut [[[f64; LANES]; COLUMNS]; COLUMNS],
    ) {
        let (mut columns, padded) = ([[0.0; BATCH]; COLUMNS], filled.next_multiple_of(LANES).min(BATCH));
        for at in 0..padded {
            let [x, y, z] = self.local([batch[0][at], batch[1][at], batch[2][at]]);
            let radius = (x * x + y * y).sqrt();
            let reading = meridian.read(radius, z);
            let outward = reading.by_radius / radius.max(1e-150);
            let (nx, ny, nz) = (outward * x, outward * y, reading.by_height);
            let row = [
                -nx,
                -ny,
                -nz,
                nz * x - nx * z,
                nz * y - ny * z,
                reading.by_size[0],
                reading.by_size[1],
                reading.distance - offset,
            ];
            for (column, value) in columns.iter_mut().zip(row) {
                column[at] = value;
            }
        }
        for column in &mut columns {
            column[filled..padded].fill(0.0);
        }
        for (i, sums) in lanes.iter_mut().enumerate() {
            for (j, sum) in sums.iter_mut().enumerate().take(i + 1) {
                let mut total = *sum;
                for (a, b) in columns[i][..padded].as_chunks::<LANES>().0.iter().zip(columns[j].as_chunks::<LANES>().0)
                {
                    total = std::array::from_fn(|lane| total[lane] + a[lane] * b[lane]);
                }
                *sum = total;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Random;

    #[test]
    fn sums_match_distances_and_their_differences() {
        use Primitive::{Circle, Cone, Cylinder, Line, Plane, Point, Sphere, Torus};
        let mut random = Random::new(3);
        for kind in [Point, Line, Plane, Circle, Sphere, Cylinder, Cone, Torus] {
            let shape = Shape::new(kind, random.normal_vector(), random.normal_vector(), [1.3, 0.4]);
            let points: Vec<Vec3> = (0..BATCH + 21).map(|_| random.normal_vector() * 2.0).collect();
            let squares = |shape: Shape| points.iter().map(|point| shape.distance(point).powi(2)).sum::<f64>();
            let sums = over_slice(&shape, &points, 0.0);
            assert!((sums.squares / squares(shape) - 1.0).abs() < 1e-12, "{kind:?}");
            for slot in kind.slots().iter() {
                let at = |step: f64| {
                    squares(shape.moved(&std::array::from_fn(|other| if other == slot { step } else { 0.0 })))
                };
                assert!((sums.gradient[slot] - (at(1e-6) - at(-1e-6)) / 4e-6).abs() < 1e-5, "{kind:?} slot {slot}");
            }
        }
    }
}
