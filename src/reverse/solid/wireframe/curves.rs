//! The simplest curve through some points.

use crate::base::numeric::largest;
use crate::brep::{Curve, Knot};
use crate::fit::{PrincipalAxes, circle_in_plane};
use crate::geometry::{Shape, Vec3};
use crate::mesh::distance_to_segment;

/// A radius is at most this many times the extent of its arc.
const FLATTEST_ARC: f64 = 200.0;
/// One cubic piece of a spline turns by at most this, in radians.
const MAX_TURN: f64 = 1.0;

/// The line between the first and last point, and how far the others are from it.
pub fn line_along(points: &[Vec3]) -> Option<(Curve, f64)> {
    let [start, end] = [*points.first()?, *points.last()?];
    let departure = largest(
        points
            .iter()
            .map(|point| distance_to_segment(point, &start, &end)),
    );
    (start != end).then_some((Curve::Line([start, end]), departure))
}

/// The arc from the first point to the last, and how far the others are from it. A whole circle is
/// the best one, and so may miss its first point.
pub fn arc_along(points: &[Vec3]) -> Option<(Curve, f64)> {
    let [start, end] = [*points.first()?, *points.last()?];
    let spread = PrincipalAxes::of_slice(points);
    let winding: Vec3 = points
        .windows(2)
        .map(|pair| (pair[0] - start).cross(&(pair[1] - start)))
        .sum();
    let mut circle = circle_in_plane(&spread.plane().facing(&winding), points)?;

    if start != end {
        let middle = Curve::arc(&circle, &start, &end).at(0.5);
        circle = circle_through([start, middle, end])?;
    }
    let departure = largest(points.iter().map(|point| circle.distance(point)));
    (circle.radius() < FLATTEST_ARC * spread.extent())
        .then(|| (Curve::arc(&circle, &start, &end), departure))
}

/// It runs counter-clockwise through the points in their order.
pub fn circle_through([a, b, c]: [Vec3; 3]) -> Option<Shape> {
    let [to_a, to_c] = [a - b, c - b];
    let normal = to_c.cross(&to_a);
    let to_centre = (to_a * to_c.norm_squared() - to_c * to_a.norm_squared()).cross(&normal)
        / (2.0 * normal.norm_squared());
    Some(Shape::circle(b + to_centre, normal, to_centre.norm())).filter(Shape::is_finite)
}

/// A cubic spline through as few of the points as keep it within `tolerance` of the rest. Each comes
/// with its unit tangent, and no two in a row are in one place.
pub fn spline_along(points: &[(Vec3, Vec3)], tolerance: f64) -> Curve {
    let mut knots: Vec<Knot> = Vec::new();
    for &(point, derivative) in points {
        let parameter = knots
            .last()
            .map_or(0.0, |last| last.parameter + (point - last.point).norm());
        knots.push(Knot {
            parameter,
            point,
            derivative,
        });
    }

    let follows = |span: &[Knot]| {
        let [from, to] = [&span[0], &span[span.len() - 1]];
        let turn: f64 = span
            .windows(2)
            .map(|pair| pair[0].derivative.angle(&pair[1].derivative))
            .sum();
        let departure = |knot: &Knot| {
            let share = (knot.parameter - from.parameter) / (to.parameter - from.parameter);
            (from.toward(to, share) - knot.point)
                .cross(&knot.derivative)
                .norm()
        };
        turn <= MAX_TURN && span.iter().all(|knot| departure(knot) <= tolerance)
    };

    let mut kept = vec![knots[0]];
    let mut waiting = vec![[0, knots.len() - 1]];
    while let Some([from, to]) = waiting.pop() {
        if to - from > 1 && !follows(&knots[from..=to]) {
            let middle = usize::midpoint(from, to);
            waiting.extend([[middle, to], [from, middle]]);
        } else {
            kept.push(knots[to]);
        }
    }
    Knot::spline(&kept).into()
}

/// The unit tangents of a polyline, as those of the circles through each three points. It is a ring if
/// it ends where it starts.
pub fn tangents(points: &[Vec3]) -> Vec<Vec3> {
    let last = points.len() - 1;
    let is_ring = last > 1 && points[0] == points[last];
    let unit = |way: Vec3| way.try_normalize(0.0).unwrap_or(Vec3::x());
    let between = |before: Vec3, own: Vec3, after: Vec3| {
        let [arriving, leaving] = [own - before, after - own];
        unit(arriving * leaving.norm_squared() + leaving * arriving.norm_squared())
    };

    let tangent = |at: usize| match at {
        _ if is_ring && at.is_multiple_of(last) => between(points[last - 1], points[0], points[1]),
        0 => unit(points[1] - points[0]),
        _ if at == last => unit(points[last] - points[last - 1]),
        _ => between(points[at - 1], points[at], points[at + 1]),
    };
    let mut tangents: Vec<Vec3> = (0..=last).map(tangent).collect();

    // Along an arc, the tangent at an end is that at the next point mirrored in their chord.
    if !is_ring && last > 1 {
        for [end, inner] in [[0, 1], [last, last - 1]] {
            let chord = tangents[end];
            tangents[end] = chord * (2.0 * chord.dot(&tangents[inner])) - tangents[inner];
        }
    }
    tangents
}

pub fn length(points: &[Vec3]) -> f64 {
    points
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).norm())
        .sum()
}

/// The same polyline without the stretches that run out and come back along themselves. Its ends stay.
pub fn without_hairpins(points: &[Vec3]) -> Vec<Vec3> {
    /// Two steps are a hairpin where the cosine of their angle is less.
    const HAIRPIN_COSINE: f64 = -0.9;

    let mut kept: Vec<Vec3> = Vec::with_capacity(points.len());
    for &point in points {
        while let [.., before, tip] = kept[..] {
            let [out, back] = [tip - before, point - tip];
            if out.dot(&back) > HAIRPIN_COSINE * out.norm() * back.norm() {
                break;
            }
            kept.pop();
        }
        kept.push(point);
    }
    kept
}

/// The same polyline in this many equal steps.
pub fn resampled(points: &[Vec3], steps: usize) -> Vec<Vec3> {
    let step = length(points) / steps as f64;
    let mut even = vec![points[0]];
    let mut passed = 0.0;
    for pair in points.windows(2) {
        let length = (pair[1] - pair[0]).norm();
        while even.len() < steps && step * (even.len() as f64) < passed + length {
            even.push(pair[0].lerp(&pair[1], (step * even.len() as f64 - passed) / length));
        }
        passed += length;
    }
    even.push(points[points.len() - 1]);
    even
}

/// Takes the bends out of evenly spaced points, and moves none by much more than `leeway`. The ends
/// stay, unless they are one point of a ring.
pub fn smoothed(points: &[Vec3], leeway: f64, is_ring: bool) -> Vec<Vec3> {
    const ROUNDS: [usize; 2] = [4, 120];
    /// The widest bend of the polyline loses at most this share of its depth.
    const MAX_SHRINKING: f64 = 0.05;

    let last = points.len() - 1;
    let wavelength = if is_ring { last } else { 2 * last };
    let loss_in_a_round = (std::f64::consts::PI / wavelength as f64).sin().powi(4);
    let rounds = ((MAX_SHRINKING / loss_in_a_round) as usize).clamp(ROUNDS[0], ROUNDS[1]);

    let differences = |values: &[Vec3], into: &mut Vec<Vec3>| {
        let at_the_ends = (values[1] + values[last - 1] - values[0] * 2.0) * f64::from(is_ring);
        into.clear();
        into.push(at_the_ends);
        into.extend(
            values
                .windows(3)
                .map(|three| three[0] + three[2] - three[1] * 2.0),
        );
        into.push(at_the_ends);
    };

    let mut smooth = points.to_vec();
    let (mut bends, mut jerks) = (Vec::new(), Vec::new());
    for round in (0..rounds).rev() {
        differences(&smooth, &mut bends);
        differences(&bends, &mut jerks);

        // The last rounds are free, to take out the kinks that the limit leaves.
        let leeway = if round < ROUNDS[0] / 2 {
            f64::INFINITY
        } else {
            leeway
        };
        for ((point, jerk), start) in smooth.iter_mut().zip(&jerks).zip(points) {
            *point = start + (*point - jerk / 16.0 - start).cap_magnitude(leeway);
        }
    }
    smooth
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ellipse(width: f64, sweep: f64) -> Vec<Vec3> {
        let angles = (0..=200).map(|step| f64::from(step) * sweep / 200.0);
        angles
            .map(|angle| Vec3::new(width * angle.cos(), angle.sin(), 3.0))
            .collect()
    }

    #[test]
    fn an_arc_of_more_than_half_a_turn_keeps_its_sense() {
        let (arc, departure) = arc_along(&ellipse(1.0, -5.0)).unwrap();
        assert!(departure < 1e-9);
        assert!((arc.at(0.2) - Vec3::new(1f64.cos(), -1f64.sin(), 3.0)).norm() < 1e-9);
    }

    #[test]
    fn a_spline_stays_within_its_tolerance() {
        let points = ellipse(2.0, 4.0);
        let with_tangents: Vec<_> = points.iter().copied().zip(tangents(&points)).collect();
        for point in spline_along(&with_tangents, 1e-4).points(300) {
            assert!(((point.x / 2.0).hypot(point.y) - 1.0).abs() < 2e-4);
        }
    }

    #[test]
    fn a_hairpin_is_taken_out_and_a_corner_stays() {
        let line = |places: &[(f64, f64)]| -> Vec<Vec3> {
            places.iter().map(|&(x, y)| Vec3::new(x, y, 0.0)).collect()
        };
        let overshooting = [
            (0., 0.),
            (0., 2.),
            (1., 2.),
            (3., 2.),
            (5., 2.),
            (4., 2.),
            (2., 2.),
        ];
        assert_eq!(
            without_hairpins(&line(&overshooting)),
            line(&[(0., 0.), (0., 2.), (1., 2.), (2., 2.)])
        );
    }

    #[test]
    fn smoothing_takes_out_a_zigzag_and_keeps_the_circle() {
        let mut points = ellipse(1.0, std::f64::consts::TAU);
        for point in points.iter_mut().skip(1).step_by(2) {
            point.z += 0.02;
        }
        for point in smoothed(&points, 0.02, true) {
            assert!((point.z - 3.01).abs() < 1e-6 && (point.xy().norm() - 1.0).abs() < 1e-4);
        }
    }
}
