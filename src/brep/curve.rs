//! The curve of an edge. Its parameter runs from 0 to 1.

use std::f64::consts::{FRAC_PI_4, TAU};

use super::hermite::{self, Knot};
use super::nurbs::Nurbs;
use crate::geometry::spline::{Parameters, Spline};
use crate::geometry::{Shape, Vec3};

#[derive(Clone, Debug)]
pub enum Curve {
    Line([Vec3; 2]),
    /// Counter-clockwise from the circle's `u`, through this angle.
    Arc(Shape, f64),
    /// The frame's sizes are the half axes along its `u` and `v`, the longer first. The curve runs
    /// from one eccentric angle to a greater one.
    Ellipse(Shape, [f64; 2]),
    Spline(Nurbs),
}

impl From<Spline> for Curve {
    fn from(spline: Spline) -> Self {
        Curve::Spline(spline.into())
    }
}

impl Curve {
    /// Counter-clockwise about the circle's axis; ends that coincide make a whole turn.
    pub fn arc(circle: &Shape, start: &Vec3, end: &Vec3) -> Curve {
        let u = (circle.foot(start) - circle.origin).normalize();
        let circle = Shape {
            u,
            v: circle.axis.cross(&u),
            ..*circle
        };

        let local = circle.local(end);
        let sweep = local.y.atan2(local.x).rem_euclid(TAU);
        Curve::Arc(circle, if start == end { TAU } else { sweep })
    }

    pub fn knot(&self, parameter: f64) -> Knot {
        let conic = |frame: &Shape, [a, b]: [f64; 2], from: f64, sweep: f64| {
            let (sin, cos) = (from + parameter * sweep).sin_cos();
            let [u, v] = [frame.u * a, frame.v * b];
            (
                frame.origin + u * cos + v * sin,
                (v * cos - u * sin) * sweep,
            )
        };

        let (point, derivative) = match self {
            Curve::Line([start, end]) => (start.lerp(end, parameter), end - start),
            Curve::Arc(circle, sweep) => conic(circle, [circle.radius(); 2], 0.0, *sweep),
            Curve::Ellipse(frame, [from, to]) => conic(frame, frame.size, *from, to - from),
            Curve::Spline(nurbs) => {
                let place = nurbs.place(Parameters::new(parameter, 0.0));
                (place.at, place.along[0])
            }
        };
        Knot {
            parameter,
            point,
            derivative,
        }
    }

    pub fn at(&self, parameter: f64) -> Vec3 {
        self.knot(parameter).point
    }

    pub fn points(&self, steps: usize) -> Vec<Vec3> {
        (0..=steps)
            .map(|step| self.at(step as f64 / steps as f64))
            .collect()
    }

    /// Parameters from 0 to 1, between which the curve is smooth and does not turn much.
    pub fn breaks(&self) -> Vec<f64> {
        let by_angle = |sweep: f64| {
            let steps = (sweep / FRAC_PI_4).ceil().max(1.0);
            (0..=steps as usize).map(|at| at as f64 / steps).collect()
        };
        match self {
            Curve::Line(_) => vec![0.0, 1.0],
            Curve::Arc(_, sweep) => by_angle(*sweep),
            Curve::Ellipse(_, [from, to]) => by_angle(to - from),
            Curve::Spline(nurbs) => hermite::breaks(&nurbs.spline),
        }
    }

    /// Parameters from 0 to 1, with `steps` from each break to the next.
    pub fn parameters(&self, steps: usize) -> Vec<f64> {
        let within = |span: &[f64]| {
            let [from, to] = [span[0], span[1]];
            (0..steps).map(move |step| from + (to - from) * step as f64 / steps as f64)
        };
        let breaks = self.breaks();
        breaks.windows(2).flat_map(within).chain([1.0]).collect()
    }

    /// To about a per cent.
    pub fn length(&self) -> f64 {
        let points: Vec<Vec3> = self.parameters(2).iter().map(|&at| self.at(at)).collect();
        let steps = points.windows(2).map(|pair| (pair[1] - pair[0]).norm());
        steps.sum()
    }

    /// The same curve between two parameters. Those of a closed curve may go on past 1. A spline
    /// stays exactly the same if it is cubic with a continuous tangent.
    pub fn part(&self, from: f64, to: f64) -> Curve {
        match self {
            Curve::Line(_) => Curve::Line([self.at(from), self.at(to)]),
            Curve::Arc(circle, sweep) => {
                let u = (self.at(from) - circle.origin).normalize();
                let v = circle.axis.cross(&u);
                Curve::Arc(Shape { u, v, ..*circle }, (to - from) * sweep)
            }
            Curve::Ellipse(frame, [first, last]) => {
                Curve::Ellipse(*frame, [from, to].map(|at| first + at * (last - first)))
            }
            Curve::Spline(_) => {
                hermite::part(|at| self.knot(at), &self.breaks(), [from, to]).into()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Primitive;

    #[test]
    fn a_part_of_a_curve_lies_on_it_even_past_the_end_of_a_closed_one() {
        let frame = Shape::new(Primitive::Circle, Vec3::x(), Vec3::y(), [2.0, 1.0]);
        let ellipse = Curve::Ellipse(frame, [1.0, 1.0 + TAU]);
        let knots: Vec<Knot> = ellipse
            .breaks()
            .iter()
            .map(|&at| ellipse.knot(at))
            .collect();

        for curve in [Curve::Arc(frame, TAU), Knot::spline(&knots).into(), ellipse] {
            assert!((curve.part(0.2, 0.7).at(0.3) - curve.at(0.35)).norm() < 1e-12);
            assert!((curve.part(0.6, 1.6).at(0.7) - curve.at(0.3)).norm() < 1e-12);
        }
    }
}
