//! The curve of an edge, and the simplest one through some points.

use std::f64::consts::TAU;

use crate::fit::{PrincipalAxes, circle_in_plane};
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Spline};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::mesh::distance_to_segment;
use crate::numeric::largest;

/// A radius is at most this many times the extent of its arc.
const FLATTEST_ARC: f64 = 200.0;
/// One cubic piece of a spline turns by at most this, in radians.
const MOST_TURN: f64 = 1.0;

#[derive(Clone)]
pub enum Curve {
    Line([Vec3; 2]),
    /// Counter-clockwise from the circle's `u`, through this angle.
    Arc(Shape, f64),
    Spline(Spline),
}

impl Curve {
    /// From 0 to 1.
    pub fn at(&self, share: f64) -> Vec3 {
        match self {
            Curve::Line([start, end]) => start.lerp(end, share),
            Curve::Arc(circle, sweep) => {
                let (sin, cos) = (share * sweep).sin_cos();
                circle.world(&(Vec3::new(cos, sin, 0.0) * circle.radius()))
            }
            Curve::Spline(spline) => spline.place(Parameters::new(share, 0.0)).at,
        }
    }

    pub fn points(&self, steps: usize) -> Vec<Vec3> {
        (0..=steps)
            .map(|step| self.at(step as f64 / steps as f64))
            .collect()
    }

    /// Twice the chord to its middle, which serves for a closed one too.
    pub fn rough_length(&self) -> f64 {
        2.0 * (self.at(0.5) - self.at(0.0)).norm()
    }

    /// Points on it, ends included, with at most `turn` radians and `longest` from each to the next.
    pub fn polyline(&self, turn: f64, longest: f64) -> Vec<Vec3> {
        let steps =
            |angle: f64, length: f64| (angle / turn).max(length / longest).ceil().max(1.0) as usize;
        match self {
            Curve::Line([start, end]) => self.points(steps(0.0, (end - start).norm())),
            Curve::Arc(circle, sweep) => self.points(steps(*sweep, sweep * circle.radius()).max(2)),
            Curve::Spline(spline) => {
                let mut points = vec![self.at(0.0)];
                for knots in spline.bases[0]
                    .knots
                    .windows(2)
                    .filter(|knots| knots[0] < knots[1])
                {
                    let share = |part: f64| knots[0] + part * (knots[1] - knots[0]);
                    let [a, b, c] =
                        [0.0, 0.5, 1.0].map(|part| spline.place(Parameters::new(share(part), 0.0)));
                    let angle = a.along[0].angle(&b.along[0]) + b.along[0].angle(&c.along[0]);
                    let count = steps(angle, (c.at - a.at).norm());
                    points
                        .extend((1..=count).map(|step| self.at(share(step as f64 / count as f64))));
                }
                points
            }
        }
    }

    /// The same curve between two shares.
    pub fn part(&self, from: f64, to: f64) -> Curve {
        match self {
            Curve::Line(_) => Curve::Line([self.at(from), self.at(to)]),
            Curve::Arc(circle, _) => Curve::arc(circle, &self.at(from), &self.at(to)),
            Curve::Spline(spline) => Curve::Spline(part_of_cubic(spline, from, to)),
        }
    }

    /// Counter-clockwise about the circle's axis; ends that coincide make a whole turn.
    pub fn arc(circle: &Shape, start: &Vec3, end: &Vec3) -> Curve {
        let u = (circle.foot(start) - circle.origin).normalize();
        let circle = Shape {
            u,
            v: circle.axis.cross(&u),
            ..*circle
        };

        let local = circle.local(end);
        Curve::Arc(
            circle,
            if start == end {
                TAU
            } else {
                local.y.atan2(local.x).rem_euclid(TAU)
            },
        )
    }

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

    /// The arc from the first point to the last, and how far the others are from it. A whole circle
    /// is the best one, and so may miss its first point.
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

    /// A cubic Hermite spline through as few of the points as keep it within `tolerance` of the rest.
    /// Each comes with its unit tangent, and no two in a row are in one place.
    pub fn spline_along(points: &[(Vec3, Vec3)], tolerance: f64) -> Curve {
        let mut lengths = vec![0.0];
        for pair in points.windows(2) {
            lengths.push(lengths[lengths.len() - 1] + (pair[1].0 - pair[0].0).norm());
        }
        let piece = |from: usize, to: usize| {
            let third = (lengths[to] - lengths[from]) / 3.0;
            let [(start, leaving), (end, arriving)] = [points[from], points[to]];
            [start, start + leaving * third, end - arriving * third, end]
        };
        let follows = |from: usize, to: usize| {
            let turn: f64 = points[from..=to]
                .windows(2)
                .map(|pair| pair[0].1.angle(&pair[1].1))
                .sum();
            let departure = |at: usize| {
                let (point, tangent) = points[at];
                let share = (lengths[at] - lengths[from]) / (lengths[to] - lengths[from]);
                (bezier(&piece(from, to), share) - point)
                    .cross(&tangent)
                    .norm()
            };
            turn <= MOST_TURN && (from + 1..to).all(|at| departure(at) <= tolerance)
        };

        let last = points.len() - 1;
        let mut controls = vec![points[0].0];
        let mut knots = vec![0.0; 4];
        let mut waiting = vec![[0, last]];
        while let Some([from, to]) = waiting.pop() {
            if to - from > 1 && !follows(from, to) {
                let middle = usize::midpoint(from, to);
                waiting.extend([[middle, to], [from, middle]]);
            } else {
                // With knots by length, the pieces' shared ends lie between their neighbours anyway.
                controls.extend(&piece(from, to)[1..3]);
                knots.extend([lengths[to] / lengths[last]; 2]);
            }
        }
        controls.push(points[last].0);
        knots.extend([1.0; 2]);
        Curve::Spline(cubic(knots, controls))
    }
}

pub fn cubic(knots: Vec<f64>, controls: Vec<Vec3>) -> Spline {
    let basis = Basis {
        degree: 3,
        knots,
        closed: false,
    };
    Spline {
        bases: [basis, Basis::constant()],
        controls,
    }
}

/// The same spline between two shares. Its tangent must be continuous.
pub fn part_of_cubic(spline: &Spline, from: f64, to: f64) -> Spline {
    /// A knot this near to a cut, as a share of the part, would leave a useless span.
    const CLEARANCE: f64 = 1e-3;

    let share = |knot: f64| (knot - from) / (to - from);
    let inner = spline.bases[0].knots.iter().copied();
    let inner = inner.filter(|&knot| (CLEARANCE..1.0 - CLEARANCE).contains(&share(knot)));
    let mut cuts: Vec<f64> = [from].into_iter().chain(inner).chain([to]).collect();
    cuts.dedup();

    let place = |at: f64| spline.place(Parameters::new(at, 0.0));
    let mut controls = vec![place(from).at];
    let mut knots = vec![0.0; 4];
    for span in cuts.windows(2) {
        let [start, end] = [span[0], span[1]].map(place);
        let third = (span[1] - span[0]) / 3.0;
        controls.extend([
            start.at + start.along[0] * third,
            end.at - end.along[0] * third,
        ]);
        knots.extend([share(span[1]); 2]);
    }
    controls.push(place(to).at);
    knots.extend([1.0; 2]);
    cubic(knots, controls)
}

pub fn bezier([a, b, c, d]: &[Vec3; 4], share: f64) -> Vec3 {
    let [first, second, third] = [a.lerp(b, share), b.lerp(c, share), c.lerp(d, share)];
    first
        .lerp(&second, share)
        .lerp(&second.lerp(&third, share), share)
}

/// The unit tangents of a polyline. It is a ring if it ends where it starts.
pub fn tangents(points: &[Vec3]) -> Vec<Vec3> {
    let last = points.len() - 1;
    let is_ring = last > 1 && points[0] == points[last];
    let unit = |way: Vec3| way.try_normalize(0.0).unwrap_or(Vec3::x());
    let mut tangents: Vec<Vec3> = (0..=last)
        .map(|at| match at {
            _ if is_ring && at % last == 0 => unit(points[1] - points[last - 1]),
            _ => unit(points[(at + 1).min(last)] - points[at.saturating_sub(1)]),
        })
        .collect();

    // Along an arc, the tangent at an end is that at the next point mirrored in their chord.
    if !is_ring && last > 1 {
        for [end, inner] in [[0, 1], [last, last - 1]] {
            let chord = tangents[end];
            tangents[end] = chord * (2.0 * chord.dot(&tangents[inner])) - tangents[inner];
        }
    }
    tangents
}

/// It runs counter-clockwise through the points in their order.
fn circle_through([a, b, c]: [Vec3; 3]) -> Option<Shape> {
    let [to_a, to_c] = [a - b, c - b];
    let normal = to_c.cross(&to_a);
    let to_centre = (to_a * to_c.norm_squared() - to_c * to_a.norm_squared()).cross(&normal)
        / (2.0 * normal.norm_squared());
    Some(Shape::new(
        Primitive::Circle,
        b + to_centre,
        normal,
        [to_centre.norm(), 0.0],
    ))
    .filter(Shape::is_finite)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ellipse(width: f64, sweep: f64) -> Vec<Vec3> {
        let at = |step: u32| f64::from(step) * sweep / 200.0;
        (0..=200)
            .map(at)
            .map(|angle| Vec3::new(width * angle.cos(), angle.sin(), 3.0))
            .collect()
    }

    #[test]
    fn an_arc_of_more_than_half_a_turn_keeps_its_sense() {
        let (arc, departure) = Curve::arc_along(&ellipse(1.0, -5.0)).unwrap();
        assert!(departure < 1e-9);
        assert!((arc.at(0.2) - Vec3::new(1f64.cos(), -1f64.sin(), 3.0)).norm() < 1e-9);
    }

    #[test]
    fn a_part_of_a_curve_lies_on_it() {
        let points = ellipse(1.0, 4.0);
        let with_tangents: Vec<_> = points.iter().copied().zip(tangents(&points)).collect();
        for curve in [
            Curve::arc_along(&points).unwrap().0,
            Curve::spline_along(&with_tangents, 1e-4),
        ] {
            assert!((curve.part(0.2, 0.7).at(0.3) - curve.at(0.35)).norm() < 1e-9);
        }
    }

    #[test]
    fn a_spline_stays_within_its_tolerance() {
        let points = ellipse(2.0, 4.0);
        let with_tangents: Vec<_> = points.iter().copied().zip(tangents(&points)).collect();
        for point in Curve::spline_along(&with_tangents, 1e-4).polyline(0.02, 1.0) {
            assert!(((point.x / 2.0).hypot(point.y) - 1.0).abs() < 2e-4);
        }
    }
}
