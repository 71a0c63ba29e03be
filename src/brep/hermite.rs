//! Cubic splines with a continuous tangent, given by their points and derivatives at the knots.

use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Spline};

#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub parameter: f64,
    pub point: Vec3,
    pub derivative: Vec3,
}

impl Knot {
    pub fn of(spline: &Spline, parameter: f64) -> Self {
        let place = spline.place(Parameters::new(parameter, 0.0));
        Self {
            parameter,
            point: place.at,
            derivative: place.along[0],
        }
    }

    /// The two inner Bézier controls of the piece from here to the next knot.
    fn handles(&self, next: &Knot) -> [Vec3; 2] {
        let third = (next.parameter - self.parameter) / 3.0;
        [
            self.point + self.derivative * third,
            next.point - next.derivative * third,
        ]
    }

    /// The point at a share of the way along the piece from here to the next knot.
    pub fn toward(&self, next: &Knot, share: f64) -> Vec3 {
        let [first, second] = self.handles(next);
        let rest = 1.0 - share;
        self.point * rest.powi(3)
            + first * (3.0 * rest * rest * share)
            + second * (3.0 * rest * share * share)
            + next.point * share.powi(3)
    }

    /// The spline through two or more knots, with its parameter scaled to run from 0 to 1.
    pub fn spline(knots: &[Knot]) -> Spline {
        let [first, last] = [knots[0], knots[knots.len() - 1]];
        let share =
            |knot: &Knot| (knot.parameter - first.parameter) / (last.parameter - first.parameter);

        // Each inner knot is double, and its point lies between the handles on either side.
        let mut controls = vec![first.point];
        let mut shares = vec![0.0; 4];
        for pair in knots.windows(2) {
            controls.extend(pair[0].handles(&pair[1]));
            shares.extend([share(&pair[1]); 2]);
        }
        controls.push(last.point);
        shares.extend([1.0; 2]);

        let basis = Basis {
            degree: 3,
            knots: shares,
            closed: false,
        };
        Spline {
            bases: [basis, Basis::constant()],
            controls,
        }
    }
}

pub fn segment(ends: [Vec3; 2]) -> Spline {
    Spline {
        bases: [Basis::uniform(1, 2, false), Basis::constant()],
        controls: ends.into(),
    }
}

/// The distinct knots of a curve, from 0 to 1.
pub fn breaks(spline: &Spline) -> Vec<f64> {
    let knots = spline.bases[0].knots.iter().copied();
    let mut breaks: Vec<f64> = knots.filter(|knot| (0.0..=1.0).contains(knot)).collect();
    breaks.dedup();
    breaks
}

/// A cubic curve between two parameters, from its `knot` at any parameter and its `breaks`. Those of a
/// closed curve may go on past 1.
pub fn part(knot: impl Fn(f64) -> Knot, breaks: &[f64], [from, to]: [f64; 2]) -> Spline {
    /// A knot this near to a cut, as a share of the part, would leave a useless span.
    const CLEARANCE: f64 = 1e-4;

    let second_turn = breaks[1..].iter().map(|at| at + 1.0);
    let is_inside = |at: &f64| (CLEARANCE..1.0 - CLEARANCE).contains(&((at - from) / (to - from)));
    let inner = breaks.iter().copied().chain(second_turn).filter(is_inside);

    let wrapped = |parameter: f64| Knot {
        parameter,
        ..knot(parameter - f64::from(parameter > 1.0))
    };
    let cuts = [from].into_iter().chain(inner).chain([to]);
    Knot::spline(&cuts.map(wrapped).collect::<Vec<_>>())
}
