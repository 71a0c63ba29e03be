//! How well the points and the constraints determine the solution.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Solution;
use super::problem::typical_stiffness;
use super::stages::Stage;
use super::tangent::{Linearised, Tangent};
use crate::geometry::{SLOTS, Shape, Step};
use crate::numeric::{Cholesky, Random, Symmetric, dot};
use crate::system::{Layout, Quadratic};

/// How far a motion that nothing holds is taken to roam, in the numerics' units.
const ROAMING: f64 = 3.0;
const SAMPLES: usize = 12;

/// The derivatives of a value by each body's step.
pub type Slopes = BTreeMap<usize, Step>;

pub struct Doubts<'a> {
    stages: Vec<Option<StageDoubt<'a>>>,
    stage_of: Vec<Option<usize>>,
}

/// A stage at its solution, with each band that is at a limit taken as held there.
struct StageDoubt<'a> {
    stage: &'a Stage,
    shapes: Vec<Shape>,
    layout: Layout,
    tangent: Tangent,
    parts: Vec<Quadratic>,
    /// The weighted Hessian and its reduced factor, once a value has needed them.
    weighted: Option<(Symmetric, Option<Cholesky>)>,
}

impl<'a> Doubts<'a> {
    pub fn of(solution: &'a Solution) -> Self {
        let mut stage_of = vec![None; solution.shapes.len()];
        for (at, stage) in solution.stages.iter().enumerate() {
            let moving = stage
                .subset
                .members
                .iter()
                .zip(&stage.bodies.free)
                .filter(|(_, free)| free.count() > 0);
            moving.for_each(|(&body, _)| stage_of[body] = Some(at));
        }
        let prepare = |stage: &'a Stage| {
            let (shapes, layout) = (
                stage.subset.pick(&solution.shapes),
                Layout::separate(&stage.bodies),
            );
            let linear = Linearised::at(&layout, &stage.equations, &shapes);
            let parts = stage
                .objectives
                .par_iter()
                .map(|objective| objective.rough_quadratic(&shapes))
                .collect();
            Some(StageDoubt {
                stage,
                tangent: linear.tangent(&linear.limits)?,
                shapes,
                layout,
                parts,
                weighted: None,
            })
        };
        Self {
            stages: solution.stages.par_iter().map(prepare).collect(),
            stage_of,
        }
    }

    /// For each body, some errors of the size that the noise could have caused. A motion that nothing holds shows as a large one.
    pub fn likely_errors(&self) -> Vec<Vec<Step>> {
        let mut errors = vec![Vec::new(); self.stage_of.len()];
        let drawn: Vec<_> = self
            .stages
            .par_iter()
            .flatten()
            .map(|doubt| (doubt, doubt.draw()))
            .collect();
        for (doubt, draws) in drawn {
            for (local, &body) in doubt
                .stage
                .subset
                .members
                .iter()
                .enumerate()
                .filter(|&(local, _)| doubt.stage.bodies.free[local].count() > 0)
            {
                errors[body] = draws
                    .iter()
                    .map(|draw| doubt.layout.step_of(&doubt.shapes, local, draw))
                    .collect();
            }
        }
        errors
    }

    /// The variance of a value with these slopes. What an earlier stage passes on through an arrow counts too.
    pub fn variance(&mut self, mut slopes: Slopes) -> Option<f64> {
        let mut variance = 0.0;
        while let Some(last) = slopes.keys().filter_map(|&body| self.stage_of[body]).max() {
            variance += self.stages[last].as_mut()?.absorb(&mut slopes)?;
        }
        Some(variance)
    }
}

impl StageDoubt<'_> {
    fn draw(&self) -> Vec<Vec<f64>> {
        let (columns, random) = (self.layout.columns, &mut Random::new(5));
        let mut information = Quadratic::zero(columns);
        let mut forces: Vec<Vec<f64>> = (0..SAMPLES)
            .map(|_| (0..columns).map(|_| random.normal() / ROAMING).collect())
            .collect();
        for (objective, part) in self.stage.objectives.iter().zip(&self.parts) {
            // Below this, rounding would pass for knowledge.
            let stiffest = crate::numeric::largest(part.hessian.diagonal());
            let precision = objective
                .variance
                .max(1e-13 * stiffest * ROAMING * ROAMING)
                .recip();
            objective.add_to(
                &mut information,
                part,
                precision,
                &self.layout,
                &self.shapes,
            );
            let root = (objective.bodies.len() == 1)
                .then(|| part.hessian.factor(|_| 1e-14 * stiffest))
                .flatten();
            for (force, root) in forces
                .iter_mut()
                .zip(std::iter::repeat(&root).map_while(Option::as_ref))
            {
                for (slot, push) in root
                    .correlate(&std::array::from_fn::<f64, SLOTS, _>(|_| random.normal()))
                    .into_iter()
                    .enumerate()
                {
                    self.layout
                        .terms(&self.shapes, objective.bodies[0], slot)
                        .iter()
                        .for_each(|&(column, _)| force[column] += push * precision.sqrt());
                }
            }
        }
        (0..columns).for_each(|column| information.hessian.add(column, column, ROAMING.powi(-2)));
        let basis = &self.tangent.basis;
        let reduced = basis.reduce_matrix(&information.hessian);
        let diagonal = reduced.diagonal();
        let Some(factor) = [1e-15, 1e-12]
            .into_iter()
            .find_map(|ridge| reduced.factor(|at| ridge * diagonal[at]))
        else {
            return Vec::new();
        };
        forces
            .into_iter()
            .map(|force| basis.expand(&factor.solve(basis.reduce_vector(&force))))
            .collect()
    }

    /// Takes this stage's bodies out of `slopes`, puts in what they owe to held ones, and gives their own variance.
    fn absorb(&mut self, slopes: &mut Slopes) -> Option<f64> {
        let (stage, layout, shapes) = (self.stage, &self.layout, &self.shapes);
        let (hessian, factor) = self.weighted.get_or_insert_with(|| {
            let mut total = Quadratic::zero(layout.columns);
            stage
                .objectives
                .iter()
                .zip(&self.parts)
                .for_each(|(objective, part)| {
                    objective.add_to(&mut total, part, objective.weight, layout, shapes)
                });
            let (reduced, typical) = (
                self.tangent.basis.reduce_matrix(&total.hessian),
                typical_stiffness(&total.hessian.diagonal()),
            );
            let diagonal = reduced.diagonal();
            (
                total.hessian,
                reduced.factor(|at| 1e-14 * (typical + diagonal[at])),
            )
        });
        let mut force = vec![0.0; layout.columns];
        for (local, body) in stage
            .subset
            .members
            .iter()
            .enumerate()
            .filter(|&(local, _)| stage.bodies.free[local].count() > 0)
        {
            for (slot, slope) in slopes.remove(body).into_iter().flatten().enumerate() {
                layout
                    .terms(shapes, local, slot)
                    .iter()
                    .for_each(|&(column, _)| force[column] += slope);
            }
        }
        let response = self.tangent.basis.expand(
            &factor
                .as_ref()?
                .solve(self.tangent.basis.reduce_vector(&force)),
        );
        let taken_up = hessian.times(&response);
        // A value that moves with a free motion has a response that the points do not account for.
        if dot(&force, &response) > 2.0 * dot(&taken_up, &response) + 1e-9 * dot(&force, &force) {
            return None;
        }
        let reactions = self.tangent.reactions(
            &force
                .iter()
                .zip(taken_up)
                .map(|(force, taken)| force - taken)
                .collect::<Vec<_>>(),
        );
        for (equation, reaction) in stage
            .equations
            .iter()
            .zip(reactions)
            .filter(|(_, reaction)| reaction.amax() > 0.0)
        {
            for (position, &held) in equation
                .bodies
                .iter()
                .enumerate()
                .filter(|(_, body)| stage.bodies.free[**body].count() == 0)
            {
                let (gradients, owed) = (
                    equation.gradients(shapes, position, None),
                    slopes.entry(stage.subset.members[held]).or_default(),
                );
                (0..SLOTS).for_each(|slot| {
                    owed[slot] -= gradients
                        .iter()
                        .zip(&reaction)
                        .map(|(row, share)| row[slot] * share)
                        .sum::<f64>()
                });
            }
        }
        let share = |(objective, part): (&super::Objective, &Quadratic)| {
            let step: Vec<f64> = objective
                .bodies
                .iter()
                .flat_map(|&body| layout.step_of(shapes, body, &response))
                .collect();
            objective.weight.powi(2) * objective.variance * dot(&step, &part.hessian.times(&step))
        };
        Some(
            stage
                .objectives
                .iter()
                .zip(&self.parts)
                .map(share)
                .sum::<f64>()
                .max(0.0),
        )
    }
}
