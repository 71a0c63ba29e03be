//! How well the points and the constraints determine the solution: the noise of the points, propagated
//! to first order through each stage's constrained least squares.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::problem::typical_curvature;
use super::stages::Stage;
use super::tangent::{Linearised, Tangent};
use super::task::Objective;
use crate::geometry::{SLOTS, Shape, Slots, Step};
use crate::numeric::{Cholesky, Random, Symmetric, TINY, dot, largest};
use crate::system::Layout;

/// The prior standard deviation of every parameter, in the numerics' units. A motion that nothing
/// holds shows errors of this size.
const PRIOR_SIGMA: f64 = 3.0;

const ERROR_SAMPLES: usize = 12;

/// As a share of a diagonal, this outweighs its rounding.
const RIDGE: f64 = 1e-14;

/// The derivatives of a value by each body's step.
pub type Gradient = BTreeMap<usize, Step>;

pub struct Covariance<'a> {
    stages: Vec<Option<StageCovariance<'a>>>,
    stage_of: Vec<Option<usize>>,
}

/// A stage at its solution, with each band that is at a limit taken as held there.
struct StageCovariance<'a> {
    stage: &'a Stage,
    shapes: Vec<Shape>,
    layout: Layout,
    tangent: Tangent,
    /// By objective, and by component of its residuals.
    hessians: Vec<Vec<Symmetric>>,
    /// The weighted Hessian and its reduced factor, once a value has needed them.
    weighted: Option<(Symmetric, Option<Cholesky>)>,
}

impl<'a> Covariance<'a> {
    pub(super) fn of(stages: &'a [Stage], shapes: &[Shape]) -> Self {
        let mut stage_of = vec![None; shapes.len()];
        for (at, stage) in stages.iter().enumerate() {
            for (_, body) in stage.moving() {
                stage_of[body] = Some(at);
            }
        }

        Self {
            stages: stages
                .par_iter()
                .map(|stage| StageCovariance::of(stage, shapes))
                .collect(),
            stage_of,
        }
    }

    /// For each body, some errors of the size that the noise could have caused.
    pub fn error_samples(&self) -> Vec<Vec<Step>> {
        let of_stage = |covariance: &StageCovariance| {
            let StageCovariance {
                stage,
                layout,
                shapes,
                ..
            } = covariance;
            let samples = covariance.error_samples();
            let of_body = |(local, body)| {
                let steps = samples
                    .iter()
                    .map(|sample| layout.step_of(shapes, local, sample));
                (body, steps.collect())
            };
            stage.moving().map(of_body).collect::<Vec<_>>()
        };
        let drawn: Vec<_> = self.stages.par_iter().flatten().map(of_stage).collect();

        let mut errors = vec![Vec::new(); self.stage_of.len()];
        for (body, steps) in drawn.into_iter().flatten() {
            errors[body] = steps;
        }
        errors
    }

    /// The variance of a value with this gradient. What an earlier stage passes on through an arrow
    /// counts too. There is none if the value changes with a motion that nothing holds.
    pub fn variance(&mut self, mut gradient: Gradient) -> Option<f64> {
        let mut variance = 0.0;
        while let Some(last) = gradient
            .keys()
            .filter_map(|&body| self.stage_of[body])
            .max()
        {
            variance += self.stages[last].as_mut()?.propagate(&mut gradient)?;
        }
        Some(variance)
    }
}

impl<'a> StageCovariance<'a> {
    fn of(stage: &'a Stage, all_shapes: &[Shape]) -> Option<Self> {
        let shapes = stage.subset.pick(all_shapes);
        let layout = Layout::separate(&stage.bodies);
        let tangent = || {
            let linear = Linearised::at(&layout, &stage.equations, &shapes);
            linear.tangent(&linear.limits)
        };
        let hessians = || {
            let objectives = stage.objectives.par_iter();
            objectives
                .map(|objective| objective.hessians_by_component(&shapes))
                .collect()
        };

        let (tangent, hessians) = rayon::join(tangent, hessians);
        Some(Self {
            stage,
            tangent: tangent?,
            shapes,
            layout,
            hessians,
            weighted: None,
        })
    }

    /// The sum over the objectives of their Hessians, each times a weight.
    fn total_hessian(&self, weight: impl Fn(&Objective, &[Symmetric]) -> f64) -> Symmetric {
        let entries = self
            .hessians
            .iter()
            .flatten()
            .map(|hessian| hessian.entries().len());
        let mut total = Symmetric::with_capacity(
            self.layout.columns,
            entries.sum::<usize>() + self.layout.columns,
        );
        for (objective, components) in self.stage.objectives.iter().zip(&self.hessians) {
            let weight = weight(objective, components);
            for hessian in components {
                objective.add_hessian_to(&mut total, hessian, weight, &self.layout, &self.shapes);
            }
        }
        total
    }

    /// Draws from the posterior, by solving with right-hand sides whose covariance is the information matrix.
    fn error_samples(&self) -> Vec<Vec<f64>> {
        let (Some(factor), right_sides) =
            rayon::join(|| self.information(), || self.random_right_sides())
        else {
            return Vec::new();
        };

        let basis = &self.tangent.basis;
        right_sides
            .par_iter()
            .map(|right_side| basis.expand(&factor.solve(basis.reduce_vector(right_side))))
            .collect()
    }

    /// Of the points and the prior, over the free parameters.
    fn information(&self) -> Option<Cholesky> {
        let mut information = self.total_hessian(precision);
        for column in 0..self.layout.columns {
            information.add(column, column, PRIOR_SIGMA.powi(-2));
        }

        let reduced = self.tangent.basis.reduce_matrix(&information);
        let diagonal = reduced.diagonal();
        [RIDGE / 10.0, RIDGE * 100.0]
            .into_iter()
            .find_map(|ridge| reduced.factor(|at| ridge * diagonal[at]))
    }

    fn random_right_sides(&self) -> Vec<Vec<f64>> {
        let random = &mut Random::new(5);
        let from_prior = |_| {
            (0..self.layout.columns)
                .map(|_| random.normal() / PRIOR_SIGMA)
                .collect()
        };
        let mut right_sides: Vec<Vec<f64>> = (0..ERROR_SAMPLES).map(from_prior).collect();

        for (objective, components) in self.stage.objectives.iter().zip(&self.hessians) {
            let [body] = objective.bodies[..] else {
                continue;
            };
            let scale = precision(objective, components).sqrt();
            let ridge = RIDGE * steepest(components);
            let slots = self.stage.bodies.free[body];
            for root in components
                .iter()
                .filter_map(|hessian| root_of(hessian, slots, ridge))
            {
                for right_side in &mut right_sides {
                    let mut draw = [0.0; SLOTS];
                    for slot in slots.iter() {
                        add_multiple(&mut draw, &root[slot], scale * random.normal());
                    }
                    self.layout.add_by_slot(right_side, body, &draw);
                }
            }
        }
        right_sides
    }

    /// Takes this stage's bodies out of `gradient`, puts in what they owe to held ones, and gives their own variance.
    fn propagate(&mut self, gradient: &mut Gradient) -> Option<f64> {
        /// A response that is smaller than this, beside its cause, is rounding.
        const ROUNDING: f64 = 1e-9;

        let mut right_side = vec![0.0; self.layout.columns];
        for (local, body) in self.stage.moving() {
            if let Some(by_slot) = gradient.remove(&body) {
                self.layout.add_by_slot(&mut right_side, local, &by_slot);
            }
        }

        if self.weighted.is_none() {
            let hessian = self.total_hessian(|objective, _| objective.weight);
            let typical = typical_curvature(&hessian.diagonal());
            let reduced = self.tangent.basis.reduce_matrix(&hessian);
            let diagonal = reduced.diagonal();
            self.weighted = Some((
                hessian,
                reduced.factor(|at| RIDGE * (typical + diagonal[at])),
            ));
        }
        let (hessian, factor) = self.weighted.as_ref()?;
        let basis = &self.tangent.basis;
        let response = basis.expand(&factor.as_ref()?.solve(basis.reduce_vector(&right_side)));

        // A value that moves with a free motion has a response that the points do not account for.
        let taken_up = hessian.times(&response);
        if dot(&right_side, &response)
            > 2.0 * dot(&taken_up, &response) + ROUNDING * dot(&right_side, &right_side)
        {
            return None;
        }

        let left_over: Vec<f64> = right_side
            .iter()
            .zip(taken_up)
            .map(|(asked, taken)| asked - taken)
            .collect();
        self.pass_to_held_bodies(&left_over, gradient);
        Some(self.variance_of(&response).max(0.0))
    }

    /// What the points did not take up, the constraints do, and through them the bodies that are held.
    fn pass_to_held_bodies(&mut self, left_over: &[f64], gradient: &mut Gradient) {
        let stage = self.stage;
        let multipliers = self.tangent.multipliers(left_over);
        for (equation, multiplier) in stage
            .equations
            .iter()
            .zip(multipliers)
            .filter(|(_, multiplier)| multiplier.amax() > 0.0)
        {
            for (position, &held) in equation
                .bodies
                .iter()
                .enumerate()
                .filter(|(_, body)| !stage.bodies.moves(**body))
            {
                let rows = equation.gradients(&self.shapes, position, None);
                let owed = gradient.entry(stage.subset.members[held]).or_default();
                for slot in 0..SLOTS {
                    owed[slot] -= rows
                        .iter()
                        .zip(&multiplier)
                        .map(|(row, share)| row[slot] * share)
                        .sum::<f64>();
                }
            }
        }
    }

    /// Each component of each objective's residuals adds its own noise.
    fn variance_of(&self, response: &[f64]) -> f64 {
        let mut variance = 0.0;
        for (objective, components) in self.stage.objectives.iter().zip(&self.hessians) {
            let step: Vec<f64> = objective
                .bodies
                .iter()
                .flat_map(|&body| self.layout.step_of(&self.shapes, body, response))
                .collect();
            for (hessian, noise) in components.iter().zip(objective.variances) {
                variance += objective.weight.powi(2) * noise * dot(&step, &hessian.times(&step));
            }
        }
        variance
    }
}

fn steepest(components: &[Symmetric]) -> f64 {
    largest(components.iter().flat_map(Symmetric::diagonal))
}

/// The reciprocal of the points' variance.
fn precision(objective: &Objective, components: &[Symmetric]) -> f64 {
    // Below this variance, rounding would pass for knowledge.
    let least = 10.0 * RIDGE * steepest(components) * PRIOR_SIGMA.powi(2);
    objective.variances[0].max(least).max(TINY).recip()
}

/// The columns of the Cholesky factor of one body's `hessian`, over its free slots. Summed with white noise
/// as their weights, they give a draw whose covariance is that Hessian.
fn root_of(hessian: &Symmetric, free: Slots, ridge: f64) -> Option<[Step; SLOTS]> {
    let mut columns = [[0.0; SLOTS]; SLOTS];
    for (row, column, value) in hessian.entries() {
        columns[column][row] += value;
    }

    for slot in free.iter() {
        let mut column = columns[slot];
        column[slot] += ridge;
        for earlier in free.iter().take_while(|&earlier| earlier < slot) {
            add_multiple(&mut column, &columns[earlier], -columns[earlier][slot]);
        }
        column[..slot].fill(0.0);

        let root = Some(column[slot].sqrt()).filter(|&root| root > 0.0)?;
        columns[slot] = column.map(|entry| entry / root);
    }
    Some(columns)
}

fn add_multiple(sum: &mut Step, step: &Step, factor: f64) {
    for (sum, value) in sum.iter_mut().zip(step) {
        *sum += factor * value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_times_itself_is_the_hessian_of_the_free_slots() {
        let mut random = Random::new(1);
        let mut hessian = Symmetric::new(SLOTS);
        for _ in 0..20 {
            hessian.add_square(
                &Vec::from_iter((0..SLOTS).map(|slot| (slot, random.normal()))),
                1.0,
            );
        }
        hessian.compact();

        let free = Slots::TILTS.with(Slots::SIZES);
        let root = root_of(&hessian, free, 0.0).unwrap();
        for (i, j, value) in hessian
            .entries()
            .filter(|&(i, j, _)| free.has(i) && free.has(j))
        {
            let product: f64 = free.iter().map(|slot| root[slot][i] * root[slot][j]).sum();
            assert!((product - value).abs() < 1e-12);
        }
        assert!(root_of(&hessian, free, -100.0).is_none());
    }
}
