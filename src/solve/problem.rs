//! The one problem type that every method solves.

use std::sync::Arc;

use argmin::core::observers::ObserverMode;
use argmin::core::{CostFunction, Error, Executor, IterState, Solver, State, TerminationReason};
use rayon::prelude::*;

use super::progress::{Observer, Progress};
use crate::equations::Equation;
use crate::geometry::{SLOTS, Shape};
use crate::numeric::{Symmetric, median};
use crate::system::{Cost, Layout, Projection, Quadratic};

const MOST_ITERATIONS: u64 = 400;

pub type Iterate = IterState<Vec<Shape>, (), (), (), (), f64>;

/// One object's share of the sum of squares.
#[derive(Clone)]
pub struct Objective {
    pub cost: Arc<dyn Cost>,
    pub bodies: Vec<usize>,
    pub weight: f64,
    /// Of one point's distance.
    pub variance: f64,
}

impl Objective {
    pub fn quadratic(&self, shapes: &[Shape]) -> Quadratic {
        self.cost.quadratic(
            &self
                .bodies
                .iter()
                .map(|&body| shapes[body])
                .collect::<Vec<_>>(),
        )
    }

    pub fn rough_quadratic(&self, shapes: &[Shape]) -> Quadratic {
        self.cost.rough_quadratic(
            &self
                .bodies
                .iter()
                .map(|&body| shapes[body])
                .collect::<Vec<_>>(),
        )
    }

    pub fn renumbered(&self, mut number: impl FnMut(usize) -> usize) -> Self {
        Self {
            bodies: self.bodies.iter().map(|&body| number(body)).collect(),
            ..self.clone()
        }
    }

    /// Adds `weight` times a quadratic of its own to one over the layout's columns.
    pub fn add_to(
        &self,
        total: &mut Quadratic,
        own: &Quadratic,
        weight: f64,
        layout: &Layout,
        shapes: &[Shape],
    ) {
        let terms: Vec<_> = (0..own.gradient.len())
            .map(|at| layout.terms(shapes, self.bodies[at / SLOTS], at % SLOTS))
            .collect();
        total.value += weight * own.value;
        for (terms, slope) in terms.iter().zip(&own.gradient) {
            terms
                .iter()
                .for_each(|&(column, factor)| total.gradient[column] += weight * factor * slope);
        }
        for (i, j, value) in own.hessian.entries() {
            total.hessian.add_product(
                &terms[i],
                &terms[j],
                weight * value * if i == j { 1.0 } else { 2.0 },
            );
        }
    }
}

pub struct Problem {
    pub layout: Layout,
    /// In rank order.
    pub equations: Vec<Equation>,
    pub objectives: Vec<Objective>,
}

pub struct Outcome {
    pub shapes: Vec<Shape>,
    pub converged: bool,
}

impl Problem {
    /// The weighted sum of squares, over the columns.
    pub fn quadratic(&self, shapes: &[Shape]) -> Quadratic {
        self.total(shapes, Objective::quadratic)
    }

    /// How firmly the points hold each motion.
    pub fn stiffness(&self, shapes: &[Shape]) -> Symmetric {
        self.total(shapes, Objective::rough_quadratic).hessian
    }

    fn total(
        &self,
        shapes: &[Shape],
        part: impl Fn(&Objective, &[Shape]) -> Quadratic + Sync,
    ) -> Quadratic {
        let parts: Vec<Quadratic> = match self.objectives.len() {
            0..8 => self
                .objectives
                .iter()
                .map(|objective| part(objective, shapes))
                .collect(),
            _ => self
                .objectives
                .par_iter()
                .with_min_len(4)
                .map(|objective| part(objective, shapes))
                .collect(),
        };
        let mut total = Quadratic::zero(self.layout.columns);
        for (objective, part) in self.objectives.iter().zip(&parts) {
            objective.add_to(&mut total, part, objective.weight, &self.layout, shapes);
        }
        total
    }

    /// Onto `equations`, moving most what the points hold least.
    pub fn project(
        &self,
        equations: &[Equation],
        stiffness: &Symmetric,
        shapes: Vec<Shape>,
        patience: usize,
    ) -> Result<Vec<Shape>, Vec<Shape>> {
        let mut metric = Symmetric::new(stiffness.size());
        metric.add_scaled(stiffness, typical_stiffness(&stiffness.diagonal()).recip());
        Projection {
            layout: &self.layout,
            equations,
            metric: Some(&metric),
            patience,
        }
        .run(shapes)
    }

    pub fn run<'a>(
        &'a self,
        solver: impl Solver<&'a Problem, Iterate>,
        start: Vec<Shape>,
        progress: &Arc<dyn Progress>,
    ) -> Outcome {
        self.run_for(MOST_ITERATIONS, solver, start, progress)
    }

    pub fn run_for<'a>(
        &'a self,
        iterations: u64,
        solver: impl Solver<&'a Problem, Iterate>,
        start: Vec<Shape>,
        progress: &Arc<dyn Progress>,
    ) -> Outcome {
        let executor = Executor::new(self, solver)
            .configure(|state| state.param(start.clone()).max_iters(iterations));
        match executor
            .add_observer(Observer(progress.clone()), ObserverMode::Always)
            .run()
        {
            Ok(mut result) => {
                let converged = result.state.get_termination_reason()
                    == Some(&TerminationReason::SolverConverged);
                Outcome {
                    shapes: result.state.take_param().unwrap_or(start),
                    converged,
                }
            }
            Err(_) => Outcome {
                shapes: start,
                converged: false,
            },
        }
    }
}

impl CostFunction for &Problem {
    type Param = Vec<Shape>;
    type Output = f64;

    fn cost(&self, shapes: &Vec<Shape>) -> Result<f64, Error> {
        Ok(self.quadratic(shapes).value)
    }
}

/// The problem and the shapes of an iteration.
pub fn unpack<'a>(
    problem: &argmin::core::Problem<&'a Problem>,
    state: &mut Iterate,
) -> Result<(&'a Problem, Vec<Shape>), Error> {
    problem
        .problem
        .zip(state.take_param())
        .ok_or_else(|| Error::msg("a solver ran without its problem or its start"))
}

/// The middle of a Hessian's diagonal, over the columns that points hold at all.
pub fn typical_stiffness(diagonal: &[f64]) -> f64 {
    Some(median(
        diagonal.iter().copied().filter(|&value| value > 0.0),
    ))
    .filter(|&typical| typical > 0.0)
    .unwrap_or(1.0)
}

/// A gain in the sum of squares below this is lost in rounding.
pub fn negligible_gain(model: &Quadratic) -> f64 {
    let stiffness: f64 = model
        .hessian
        .diagonal()
        .iter()
        .map(|value| value.abs())
        .sum();
    1e-12 * model.value
        + 2e-14 * model.gradient.iter().map(|slope| slope.abs()).sum::<f64>()
        + 1e-26 * stiffness
        + 1e-100
}
