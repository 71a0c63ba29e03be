//! A spline's sum of squares over its control points, for the constrained solve.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::correct::Draft;
use super::normal::{Bending, of_points};
use crate::geometry::spline::Spline;
use crate::geometry::{SLOTS, Shape, Vec3};
use crate::numeric::{Symmetric, dot};
use crate::system::{Cost, Quadratic};

/// A spline can slide along itself almost freely. This light hold on that keeps the solve well posed.
const SLIDING: f64 = 1e-3;

pub struct SplineCost {
    start: Draft,
    points: Vec<Vec3>,
    bending: Bending,
    sliding: Symmetric,
}

impl SplineCost {
    pub fn new(start: Draft, points: Vec<Vec3>) -> Self {
        let sliding = of_points(&start.spline, &points, &start.feet, |_, foot| {
            (Matrix3::identity() - foot.across()) * SLIDING
        })
        .hessian;
        Self {
            bending: Bending::of(&start.spline),
            start,
            points,
            sliding,
        }
    }
}

impl Cost for SplineCost {
    /// The controls are points, whose frames are the world's.
    fn quadratic(&self, shapes: &[Shape]) -> Quadratic {
        let spline = Spline {
            bases: self.start.spline.bases.clone(),
            controls: shapes.iter().map(|shape| shape.origin).collect(),
        };
        let Draft { spline, feet, .. } = Draft::at_feet(
            spline,
            &self.points,
            self.start.feet.par_iter().map(|foot| foot.parameters),
            0.0,
            0.0,
        );
        let mut total = of_points(&spline, &self.points, &feet, |_, foot| {
            if spline.is_at_an_edge(foot, 0.0) {
                Matrix3::identity()
            } else {
                foot.across()
            }
        });
        self.bending
            .add_to(&mut total, &spline.controls, self.start.smoothing);
        let moved: Vec<f64> = spline
            .controls
            .iter()
            .zip(&self.start.spline.controls)
            .flat_map(|(now, then)| <[f64; 3]>::from(now - then))
            .collect();
        let pull = self.sliding.times(&moved);
        let (mut by_slot, slot) = (Quadratic::zero(SLOTS * shapes.len()), |at: usize| {
            SLOTS * (at / 3) + at % 3
        });
        by_slot.value = total.value + dot(&moved, &pull);
        (0..moved.len()).for_each(|at| by_slot.gradient[slot(at)] = total.gradient[at] + pull[at]);
        total
            .hessian
            .entries()
            .chain(self.sliding.entries())
            .for_each(|(i, j, value)| by_slot.hessian.add(slot(i), slot(j), value));
        by_slot.hessian.compact();
        by_slot
    }
}
