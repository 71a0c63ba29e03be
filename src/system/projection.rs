//! Moves bodies as little as it can to where their equations hold: Levenberg-Marquardt on the
//! violations, which redundant rows do not disturb.

use super::Layout;
use crate::equations::Equation;
use crate::geometry::{Shape, Vec3};
use crate::numeric::{Symmetric, largest};

const MOST_ITERATIONS: usize = 120;

/// How closely equations must hold. Rounding grows with the size of the coordinates.
pub fn tolerance(shapes: &[Shape]) -> f64 {
    let reach = largest(shapes.iter().map(|shape| shape.origin.amax()));
    1e-11 * (0.01 * reach).clamp(1.0, 1e4)
}

pub fn worst_violation(equations: &[Equation], shapes: &[Shape]) -> f64 {
    largest(equations.iter().map(|equation| equation.violation(shapes)))
}

pub fn holds(equations: &[Equation], shapes: &[Shape]) -> bool {
    worst_violation(equations, shapes) <= tolerance(shapes)
}

pub struct Projection<'a> {
    pub layout: &'a Layout,
    pub equations: &'a [Equation],
    /// What it costs to move in each way, scaled to be near one. Without it, all ways cost the same.
    pub metric: Option<&'a Symmetric>,
    /// How many steps in a row may gain little before it gives up.
    pub patience: usize,
}

impl Projection<'_> {
    /// Where the equations hold, or else where they come closest.
    pub fn run(&self, mut shapes: Vec<Shape>) -> Result<Vec<Shape>, Vec<Shape>> {
        let (mut excesses, mut squares) = self.excesses(&shapes);
        let (mut damping, mut slow_steps) = (1e-7, 0);
        let worst = |excesses: &[Vec3]| largest(excesses.iter().flatten().copied());
        'descent: for _ in 0..MOST_ITERATIONS {
            let (violation, enough) = (worst(&excesses), tolerance(&shapes));
            let patience = if violation <= enough {
                0
            } else {
                self.patience
            };
            if violation <= 1e-3 * enough || slow_steps > patience || self.layout.columns == 0 {
                break;
            }
            let (normal, descent) = self.normal_equations(&shapes, &excesses);
            let diagonal = normal.diagonal();
            loop {
                let mut matrix = normal.clone();
                self.metric
                    .into_iter()
                    .for_each(|metric| matrix.add_scaled(metric, damping));
                // Some plain damping always remains, for what neither the metric nor the rows hold.
                let plain = damping * if self.metric.is_some() { 1e-6 } else { 1.0 };
                if let Some(factor) = matrix.factor(|column| plain + 1e-14 * diagonal[column]) {
                    let trial = self.layout.apply(&shapes, &factor.solve(descent.clone()));
                    let (trial_excesses, trial_squares) = self.excesses(&trial);
                    if trial_squares < squares {
                        slow_steps = if trial_squares > 0.95 * squares {
                            slow_steps + 1
                        } else {
                            0
                        };
                        let stuck = trial_squares > (1.0 - 1e-9) * squares && damping < 1e-4;
                        slow_steps += if stuck { self.patience } else { 0 };
                        (shapes, excesses, squares, damping) = (
                            trial,
                            trial_excesses,
                            trial_squares,
                            (damping / 8.0).max(1e-13),
                        );
                        break;
                    }
                }
                damping = (damping * 30.0).max(1e-4 * squares.sqrt());
                if violation <= enough || damping > 1e8 {
                    break 'descent;
                }
            }
        }
        if worst(&excesses) <= tolerance(&shapes) {
            Ok(shapes)
        } else {
            Err(shapes)
        }
    }

    fn excesses(&self, shapes: &[Shape]) -> (Vec<Vec3>, f64) {
        let excesses: Vec<Vec3> = self
            .equations
            .iter()
            .map(|equation| equation.excesses(equation.values(shapes)))
            .collect();
        let squares = excesses.iter().map(Vec3::norm_squared).sum();
        (excesses, squares)
    }

    fn normal_equations(&self, shapes: &[Shape], excesses: &[Vec3]) -> (Symmetric, Vec<f64>) {
        let (mut normal, mut descent) = (
            Symmetric::new(self.layout.columns),
            vec![0.0; self.layout.columns],
        );
        let active = self
            .equations
            .iter()
            .zip(excesses)
            .filter(|(equation, excess)| equation.is_exact() || excess.x != 0.0);
        for (equation, excess) in active {
            for (row, excess) in self.layout.rows(shapes, equation).iter().zip(excess) {
                normal.add_square(row, 1.0);
                row.iter()
                    .for_each(|&(column, slope)| descent[column] -= slope * excess);
            }
        }
        (normal, descent)
    }
}
