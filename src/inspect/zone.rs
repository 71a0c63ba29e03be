//! Minimum-zone form errors: the narrowest band of the right shape that holds every point.
//!
//! From the least-squares shape, each round solves the linearised problem exactly, as a small linear
//! programme whose constraints are added as they are found to be broken.

use nalgebra::{DMatrix, DVector};

use crate::cloud::Points;
use crate::geometry::{Primitive, SLOTS, Shape, Step, Vec3, slot};

/// The width of the zone; for a line, the diameter of a cylinder.
pub fn minimum_zone(shape: &Shape, points: &Points) -> f64 {
    use slot::{SHIFT_AXIS, SHIFT_U, SHIFT_V, SIZE, TILT_U, TILT_V};

    // A circle is judged in its own plane, which is to say as a cylinder that cannot tilt.
    let (kind, slots): (_, &[usize]) = match shape.kind {
        Primitive::Plane => (Primitive::Plane, &[SHIFT_AXIS, TILT_U, TILT_V]),
        Primitive::Line => (Primitive::Line, &[SHIFT_U, SHIFT_V, TILT_U, TILT_V]),
        Primitive::Circle => (Primitive::Cylinder, &[SHIFT_U, SHIFT_V, SIZE]),
        _ => (
            Primitive::Cylinder,
            &[SHIFT_U, SHIFT_V, TILT_U, TILT_V, SIZE],
        ),
    };

    let mut shape = Shape { kind, ..*shape };
    let points = points.to_vec();
    let mut width = zone_width(&shape, &points);
    let mut reach = 0.05;
    for _ in 0..60 {
        let Some(step) = best_step(&shape, &points, slots, reach, width) else {
            break;
        };
        let trial = shape.stepped(&step);
        match zone_width(&trial, &points) {
            narrower if narrower < width * (1.0 - 1e-12) => (shape, width) = (trial, narrower),
            same if same <= width * (1.0 + 1e-9) + 1e-15 => return same.min(width),
            _ => reach = crate::numeric::largest(step) / 4.0,
        }
    }
    width
}

fn zone_width(shape: &Shape, points: &[Vec3]) -> f64 {
    let (low, high) = points
        .iter()
        .map(|point| shape.distance(point))
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| {
            (low.min(at), high.max(at))
        });
    if shape.kind == Primitive::Line {
        2.0 * high
    } else {
        high - low
    }
}

/// A point's deviation after `step`, to first order, as a constant and its slopes.
fn deviation(shape: &Shape, point: &Vec3, step: &Step) -> (f64, Step) {
    let p = shape.local(point);
    let (normal, size) = match shape.kind {
        Primitive::Plane => (Vec3::z(), 0.0),
        // From a line, the way to the point turns as the line moves.
        Primitive::Line => (
            Vec3::new(
                p.x - step[0] - step[3] * p.z,
                p.y - step[1] - step[4] * p.z,
                0.0,
            ),
            0.0,
        ),
        _ => (Vec3::new(p.x, p.y, 0.0), shape.radius()),
    };
    let n = normal.try_normalize(0.0).unwrap_or(Vec3::x());
    let [a, b, c, d, e] = crate::fit::pose_slopes(p.into(), n.into());
    (n.dot(&p) - size, [a, b, c, d, e, -1.0, 0.0])
}

/// The dual simplex method on: least `t` with every deviation within `±t`, and the step within `±reach`.
fn best_step(
    shape: &Shape,
    points: &[Vec3],
    slots: &[usize],
    reach: f64,
    width: f64,
) -> Option<Step> {
    let count = slots.len() + 1;
    let last = slots.len();
    let unit =
        |at: usize, sign: f64| DVector::from_fn(count, |row, _| if row == at { sign } else { 0.0 });

    // The slight slope breaks ties, which would let the method cycle.
    let objective = DVector::from_fn(count, |at, _| {
        if at == last {
            1.0
        } else {
            1e-10 / (at as f64 + 1.37)
        }
    });

    // Each constraint is `normal · x >= level`.
    let mut active: Vec<(DVector<f64>, f64)> = (0..count)
        .map(|at| (unit(at, 1.0), if at == last { 0.0 } else { -reach }))
        .collect();
    let mut step = [0.0; SLOTS];
    for _ in 0..400 {
        let inverse =
            DMatrix::from_fn(count, count, |row, column| active[row].0[column]).try_inverse()?;
        let x = &inverse * DVector::from_fn(count, |row, _| active[row].1);
        for (&slot, &value) in slots.iter().zip(&x) {
            step[slot] = value;
        }

        let after = |point: &Vec3| {
            let (constant, slopes) = deviation(shape, point, &step);
            constant + crate::numeric::dot(&slopes, &step)
        };
        let (furthest, off) = points
            .iter()
            .map(|point| (point, after(point)))
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;

        let entering = match (0..last).find(|&at| x[at].abs() > reach * (1.0 + 1e-9)) {
            Some(at) => (unit(at, -x[at].signum()), -reach),
            None if off.abs() <= x[last] + 1e-11 * width + 1e-16 => break,
            None => {
                let (constant, slopes) = deviation(shape, furthest, &step);
                (
                    DVector::from_fn(count, |at, _| {
                        if at == last {
                            1.0
                        } else {
                            -off.signum() * slopes[slots[at]]
                        }
                    }),
                    off.signum() * constant,
                )
            }
        };

        let prices = inverse.tr_mul(&objective);
        let shares = inverse.tr_mul(&entering.0);
        let leaving = (0..count)
            .filter(|&at| shares[at] > 1e-11)
            .min_by(|&a, &b| (prices[a] / shares[a]).total_cmp(&(prices[b] / shares[b])))?;
        active[leaving] = entering;
    }
    Some(step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::PrincipalAxes;

    fn ring(height: f64, radius: impl Fn(f64) -> f64) -> impl Iterator<Item = Vec3> {
        (0..72)
            .map(|at| f64::from(at) * std::f64::consts::TAU / 72.0)
            .map(move |turn| {
                Vec3::new(turn.cos() * radius(turn), turn.sin() * radius(turn), height)
            })
    }

    #[test]
    fn one_high_point_makes_a_zone_that_least_squares_would_overstate() {
        let mut points: Vec<Vec3> = (0..25)
            .map(|at| Vec3::new(f64::from(at % 5) / 4.0, f64::from(at / 5) / 4.0, 0.0))
            .collect();
        points[6].z = 0.01;
        let plane = PrincipalAxes::of_slice(&points).plane();
        assert!(zone_width(&plane, &points) > 0.0102);
        assert!((minimum_zone(&plane, &points.into()) - 0.01).abs() < 1e-12);
    }

    #[test]
    fn lobes_give_their_height_from_a_shape_that_starts_askew() {
        let lobed = |turn: f64| 1.0 + 0.002 * (3.0 * turn).cos();
        let askew = |kind, axis| Shape::new(kind, Vec3::new(0.003, -0.001, 0.0), axis, [1.01, 0.0]);
        let circle: Vec<Vec3> = ring(0.0, lobed).collect();
        assert!(
            (minimum_zone(&askew(Primitive::Circle, Vec3::z()), &circle.into()) - 0.004).abs()
                < 1e-12
        );

        let cylinder: Vec<Vec3> = ring(-1.0, lobed).chain(ring(1.0, lobed)).collect();
        assert!(
            (minimum_zone(
                &askew(Primitive::Cylinder, Vec3::new(0.002, 0.0, 1.0)),
                &cylinder.into()
            ) - 0.004)
                .abs()
                < 1e-12
        );

        let line: Vec<Vec3> = ring(-1.0, |_| 0.002)
            .chain(ring(1.0, |_| 0.002))
            .chain(ring(0.3, |_| 0.001))
            .collect();
        assert!(
            (minimum_zone(
                &askew(Primitive::Line, Vec3::new(0.002, 0.0, 1.0)),
                &line.into()
            ) - 0.004)
                .abs()
                < 1e-9
        );
    }
}
