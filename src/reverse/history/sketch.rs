//! Lines and circles in a plane, and closed outlines of them.

use std::f64::consts::{PI, TAU};

use smallvec::{SmallVec, smallvec};

use crate::mesh::Vec2;

/// A curve without ends. It runs with its negative side on the left, so a circle runs counter-clockwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    Line { normal: Vec2, offset: f64 },
    Circle { centre: Vec2, radius: f64 },
}

fn left_of(way: &Vec2) -> Vec2 {
    Vec2::new(-way.y, way.x)
}

impl Curve {
    /// The signed distance.
    pub fn side(&self, point: &Vec2) -> f64 {
        match self {
            Curve::Line { normal, offset } => normal.dot(point) - offset,
            Curve::Circle { centre, radius } => (point - centre).norm() - radius,
        }
    }

    /// The length along a line, or the angle round a circle.
    pub fn parameter(&self, point: &Vec2) -> f64 {
        match self {
            Curve::Line { normal, .. } => left_of(normal).dot(point),
            Curve::Circle { centre, .. } => (point.y - centre.y).atan2(point.x - centre.x),
        }
    }

    pub fn at(&self, parameter: f64) -> Vec2 {
        match self {
            Curve::Line { normal, offset } => normal * *offset + left_of(normal) * parameter,
            Curve::Circle { centre, radius } => {
                centre + Vec2::new(parameter.cos(), parameter.sin()) * *radius
            }
        }
    }

    pub fn normal(&self, point: &Vec2) -> Vec2 {
        match self {
            Curve::Line { normal, .. } => *normal,
            Curve::Circle { centre, .. } => (point - centre).normalize(),
        }
    }

    pub fn radius(&self) -> Option<f64> {
        match self {
            Curve::Line { .. } => None,
            Curve::Circle { radius, .. } => Some(*radius),
        }
    }

    pub fn centre(&self) -> Option<Vec2> {
        match self {
            Curve::Line { .. } => None,
            Curve::Circle { centre, .. } => Some(*centre),
        }
    }

    /// Two curves that come within `tolerance` of touching meet in one point.
    pub fn meets(&self, other: &Curve, tolerance: f64) -> SmallVec<[Vec2; 2]> {
        /// Lines at a smaller sine than this are parallel.
        const PARALLEL: f64 = 1e-4;

        let either_side = |middle: Vec2, way: Vec2, square: f64| {
            [-1.0, 1.0]
                .map(|sense| middle + way * sense * square.sqrt())
                .into()
        };
        match (*self, *other) {
            (
                Curve::Line {
                    normal: a,
                    offset: p,
                },
                Curve::Line {
                    normal: b,
                    offset: q,
                },
            ) => match a.perp(&b) {
                sine if sine.abs() < PARALLEL => smallvec![],
                sine => smallvec![(left_of(&a) * q - left_of(&b) * p) / sine],
            },
            (Curve::Line { normal, .. }, Curve::Circle { centre, radius }) => {
                let height = self.side(&centre);
                let foot = centre - normal * height;
                match radius - height.abs() {
                    depth if depth < -tolerance => smallvec![],
                    depth if depth <= tolerance => smallvec![foot],
                    _ => either_side(foot, left_of(&normal), radius * radius - height * height),
                }
            }
            (Curve::Circle { .. }, Curve::Line { .. }) => other.meets(self, tolerance),
            (
                Curve::Circle {
                    centre: a,
                    radius: r,
                },
                Curve::Circle {
                    centre: b,
                    radius: s,
                },
            ) => {
                let apart = (b - a).norm();
                let (way, along) = (
                    (b - a) / apart,
                    (apart * apart + r * r - s * s) / (2.0 * apart),
                );
                match (r + s - apart).min(apart - (r - s).abs()) {
                    depth if depth < -tolerance || apart <= tolerance => smallvec![],
                    depth if depth <= tolerance => smallvec![a + way * r.copysign(along)],
                    _ => either_side(a + way * along, left_of(&way), r * r - along * along),
                }
            }
        }
    }
}

/// A piece of a curve, between two parameters in either order.
#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub curve: Curve,
    pub span: [f64; 2],
    pub ends: [Vec2; 2],
    /// The number of the spline, if this is one of the short lines that stand for one.
    pub spline: Option<usize>,
}

impl Stroke {
    pub fn line(ends: [Vec2; 2]) -> Self {
        let way = (ends[1] - ends[0]).normalize();
        let normal = -left_of(&way);
        let curve = Curve::Line {
            normal,
            offset: normal.dot(&ends[0]),
        };
        Self {
            curve,
            span: ends.map(|end| curve.parameter(&end)),
            ends,
            spline: None,
        }
    }

    pub fn at(&self, share: f64) -> Vec2 {
        self.curve
            .at(self.span[0] + share * (self.span[1] - self.span[0]))
    }

    /// The angle that it turns through, positive to the left.
    pub fn sweep(&self) -> f64 {
        self.curve
            .radius()
            .map_or(0.0, |_| self.span[1] - self.span[0])
    }

    pub fn length(&self) -> f64 {
        (self.span[1] - self.span[0]).abs() * self.curve.radius().unwrap_or(1.0)
    }

    pub fn direction(&self, share: f64) -> Vec2 {
        left_of(&self.curve.normal(&self.at(share))) * (self.span[1] - self.span[0]).signum()
    }

    /// The place this far to its left.
    pub fn beside(&self, share: f64, distance: f64) -> Vec2 {
        self.at(share) + left_of(&self.direction(share)) * distance
    }

    pub fn reversed(mut self) -> Self {
        self.span.reverse();
        self.ends.reverse();
        self
    }

    /// How often it and its chord together enclose a point, or cross the ray from it along x.
    fn crossings(&self, point: &Vec2) -> usize {
        let [a, b] = self.ends;
        let crosses = (a.y <= point.y) != (b.y <= point.y)
            && a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y) > point.x;

        // As for the ray, a point on the chord counts as just above it, or else just to its right.
        let sides = [(b - a).perp(&(point - a)), b.x - a.x, a.y - b.y];
        let side = sides.into_iter().find(|&side| side != 0.0).unwrap_or(0.0);
        let is_past_the_chord = self.sweep().abs() > TAU - 1e-9 || side * self.sweep() < 0.0;
        usize::from(crosses)
            + usize::from(self.sweep() != 0.0 && is_past_the_chord && self.curve.side(point) < 0.0)
    }
}

/// Its region is on its left, so that of a hole runs clockwise.
#[derive(Clone, Debug, Default)]
pub struct Outline(pub Vec<Stroke>);

impl Outline {
    pub fn polygon(corners: &[Vec2]) -> Self {
        let next = corners.iter().cycle().skip(1);
        Self(
            corners
                .iter()
                .zip(next)
                .map(|(from, to)| Stroke::line([*from, *to]))
                .collect(),
        )
    }

    /// Each line or arc alone, and the strokes of each spline together.
    pub fn legs(&self) -> impl Iterator<Item = &[Stroke]> {
        self.0
            .chunk_by(|a, b| a.spline.is_some() && a.spline == b.spline)
    }

    pub fn is_convex(&self) -> bool {
        const STRAIGHT: f64 = 0.01;

        let mut pairs = self.0.iter().zip(self.0.iter().cycle().skip(1));
        pairs.all(|(own, next)| {
            own.sweep() >= 0.0 && own.direction(1.0).perp(&next.direction(0.0)) > -STRAIGHT
        })
    }

    /// Whether it comes back to within `tolerance` of one of its corners.
    pub fn is_pinched(&self, tolerance: f64) -> bool {
        let is_met_again = |at: usize| {
            let is_there = |other: &Stroke| (other.ends[0] - self.0[at].ends[0]).norm() < tolerance;
            self.0[..at].iter().any(is_there)
        };
        (0..self.0.len()).any(is_met_again)
    }

    /// With each curve moved outward, and the corners still sharp.
    pub fn grown(&self, distance: f64) -> Self {
        let count = self.0.len();
        let corner = |at: usize| {
            let (before, own) = (&self.0[(at + count - 1) % count], &self.0[at]);
            let [a, b] = [before.direction(1.0), own.direction(0.0)].map(|way| -left_of(&way));
            own.ends[0] + (a + b) * distance / (1.0 + a.dot(&b))
        };
        let stroke = |(at, own): (usize, &Stroke)| {
            let outward = distance * (own.span[1] - own.span[0]).signum();
            let curve = match own.curve {
                Curve::Line { normal, offset } => Curve::Line {
                    normal,
                    offset: offset + outward,
                },
                Curve::Circle { centre, radius } => Curve::Circle {
                    centre,
                    radius: radius + outward,
                },
            };
            let ends = [corner(at), corner((at + 1) % count)];
            let span = curve
                .radius()
                .map_or(ends.map(|end| curve.parameter(&end)), |_| own.span);
            Stroke {
                curve,
                span,
                ends,
                ..*own
            }
        };
        Self(self.0.iter().enumerate().map(stroke).collect())
    }

    pub fn encloses(&self, point: &Vec2) -> bool {
        self.0
            .iter()
            .map(|stroke| stroke.crossings(point))
            .sum::<usize>()
            % 2
            == 1
    }

    /// Negative if it runs clockwise.
    pub fn area(&self) -> f64 {
        let twice = |stroke: &Stroke| {
            let bulge = stroke.curve.radius().map_or(0.0, |radius| {
                radius * radius * (stroke.sweep() - stroke.sweep().sin())
            });
            stroke.ends[0].perp(&stroke.ends[1]) + bulge
        };
        self.0.iter().map(twice).sum::<f64>() / 2.0
    }

    pub fn reversed(&self) -> Self {
        Self(
            self.0
                .iter()
                .rev()
                .map(|stroke| stroke.reversed())
                .collect(),
        )
    }

    /// Joins strokes that go on along one curve, and puts each corner exactly where its two curves meet.
    pub fn simplified(&self, tolerance: f64) -> Self {
        let count = self.0.len();
        let goes_on = |a: &Stroke, b: &Stroke| a.curve == b.curve && a.spline.is_none();
        let is_a_corner = |at: usize| !goes_on(&self.0[at], &self.0[(at + count - 1) % count]);
        let first = (0..count).find(|&at| is_a_corner(at)).unwrap_or(0);

        let mut strokes: Vec<Stroke> = Vec::new();
        for stroke in self.0.iter().cycle().skip(first).take(count) {
            match strokes.last_mut().filter(|last| goes_on(last, stroke)) {
                Some(last) => {
                    last.span[1] += stroke.span[1] - stroke.span[0];
                    last.ends[1] = stroke.ends[1];
                }
                None => strokes.push(*stroke),
            }
        }

        for at in 0..strokes.len() {
            let next = (at + 1) % strokes.len();
            let rough = strokes[at].ends[1];
            let found = strokes[at]
                .curve
                .meets(&strokes[next].curve, tolerance)
                .into_iter();
            let nearest = found.min_by(|a, b| (a - rough).norm().total_cmp(&(b - rough).norm()));
            let corner = nearest
                .filter(|corner| (corner - rough).norm() < 10.0 * tolerance)
                .unwrap_or(rough);
            (strokes[at].ends[1], strokes[next].ends[0]) = (corner, corner);
        }
        Self(strokes)
    }
}

/// How far to turn counter-clockwise from one direction to another, from 0 up to a whole turn.
pub fn turn_between(from: &Vec2, to: &Vec2) -> f64 {
    from.perp(to).atan2(from.dot(to)).rem_euclid(2.0 * PI)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A rectangle with a half circle on top.
    fn arch() -> Outline {
        let corners = [[1.0, 0.0], [-1.0, 0.0], [-1.0, -1.0], [1.0, -1.0]].map(Vec2::from);
        let mut arch = Outline::polygon(&corners);
        arch.0[0].curve = Curve::Circle {
            centre: Vec2::zeros(),
            radius: 1.0,
        };
        arch.0[0].span = [0.0, PI];
        arch
    }

    #[test]
    fn a_point_on_the_chord_of_an_arc_is_enclosed() {
        for outline in [arch(), arch().reversed()] {
            assert!(outline.encloses(&Vec2::new(-0.5, 0.0)));
            assert!(!outline.encloses(&Vec2::new(-1.5, 0.0)));
        }
    }

    #[test]
    fn an_outline_that_comes_back_to_a_corner_is_pinched() {
        let corners = [
            [0.0, 0.0],
            [1.0, 1.0],
            [-1.0, 1.0],
            [-1e-5, 0.0],
            [-1.0, -1.0],
            [1.0, -1.0],
        ];
        assert!(Outline::polygon(&corners.map(Vec2::from)).is_pinched(1e-3));
        assert!(!arch().is_pinched(1e-3));
    }

    #[test]
    fn a_grown_outline_keeps_its_corners_sharp() {
        for distance in [-0.5, 0.25] {
            let reach: f64 = 1.0 + distance;
            assert!(
                (arch().grown(distance).area() - (PI / 2.0 + 2.0) * reach * reach).abs() < 1e-12
            );
        }
    }
}
