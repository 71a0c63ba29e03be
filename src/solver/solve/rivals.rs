//! Lets a stage's constraints choose among the rival fits of its bodies, and finds those that they
//! leave open. Each rival is tried first against its sure neighbours, which rules out most; for the
//! rest, the whole stage is solved again from there.

use super::initialise::{best_alone, difference};
use super::methods::minimise;
use super::stages::Stage;
use super::start::Strained;
use super::task::{InitialEstimate, Outcome, Solver, Task};
use crate::base::numeric::plausible_excess;
use crate::geometry::{Shape, line_angle};
use crate::solver::system::FORM_SHARE;

/// Past this many solves of a stage, a rival that has not been ruled out is reported untried.
const MAX_RESTARTS: usize = 24;

/// The squared distance, in the numerics' frame, that rounding leaves at a point of exact data.
const ROUNDING: f64 = 1e-14;

/// Against held neighbours a rival may cost this many times too much, since they could give way.
const GIVE: f64 = 100.0;

/// Shapes that differ by less, in radians or in the numerics' frame, are the same solution.
const SAME_SHAPE: f64 = 2e-3;

pub struct Choice {
    pub outcome: Outcome,
    /// For some bodies, by the stage's own numbers, another shape that does as well.
    pub rivals: Vec<(usize, Shape)>,
}

pub fn solve_and_choose(task: &Task, stage: &mut Stage) -> Result<Choice, Strained> {
    let estimates = stage.estimates(task);
    let ambiguous: Vec<usize> = (0..estimates.len())
        .filter(|&body| !estimates[body].rivals.is_empty())
        .collect();

    let outcome = minimise(task, stage, &estimates)?;
    if ambiguous.is_empty() || stage.equations.is_empty() {
        let rivals = ambiguous
            .iter()
            .map(|&body| (body, estimates[body].rivals[0]))
            .collect();
        return Ok(Choice { outcome, rivals });
    }

    let mut chooser = Chooser {
        task,
        stage,
        estimates: &estimates,
        solutions: Vec::new(),
        untried: Vec::new(),
        restarts: 0,
    };
    chooser.add(outcome);
    for &body in &ambiguous {
        for fit in 0..=estimates[body].rivals.len() {
            chooser.try_fit(body, fit);
        }
    }
    Ok(chooser.conclude(&ambiguous))
}

struct Chooser<'a> {
    task: &'a Task<'a>,
    stage: &'a Stage,
    estimates: &'a [InitialEstimate],
    /// With their costs, best first.
    solutions: Vec<(f64, Outcome)>,
    untried: Vec<(usize, Shape)>,
    restarts: usize,
}

impl Chooser<'_> {
    /// A body's free fits: the best, and then its rivals.
    fn fits(&self, body: usize) -> Vec<Shape> {
        [
            &[self.stage.bodies.shapes[body]],
            &self.estimates[body].rivals[..],
        ]
        .concat()
    }

    /// Which of them a solution has stayed nearest to.
    fn fit_taken(&self, body: usize, outcome: &Outcome) -> usize {
        let shape = &outcome.shapes[body];
        let gap = |fit: &Shape| {
            let sizes: f64 = fit
                .radii()
                .zip(shape.radii())
                .map(|(a, b)| (a - b).abs())
                .sum();
            line_angle(&fit.axis, &shape.axis)
                + sizes
                + (shape.anchor_near(&fit.origin) - fit.origin).norm()
        };

        let gaps: Vec<f64> = self.fits(body).iter().map(gap).collect();
        (0..gaps.len())
            .min_by(|&a, &b| gaps[a].total_cmp(&gaps[b]))
            .unwrap_or(0)
    }

    fn add(&mut self, outcome: Outcome) {
        let costs = self
            .stage
            .objectives
            .iter()
            .map(|objective| objective.weight * objective.quadratic(&outcome.shapes).value);
        let cost = if outcome.is_converged() {
            costs.sum()
        } else {
            f64::MAX
        };

        let place = self
            .solutions
            .partition_point(|solution| solution.0 <= cost);
        self.solutions.insert(place, (cost, outcome));
    }

    /// The most that the stage may cost with another shape for this body, and explain the points as well.
    fn most_cost(&self, body: usize) -> f64 {
        let Stage {
            objectives,
            equations,
            ..
        } = self.stage;
        let rows = equations
            .iter()
            .filter(|equation| equation.is_exact() && equation.constraint.is_some())
            .count();
        let redundancy = rows
            + objectives
                .iter()
                .map(|objective| objective.scatter.redundancy)
                .sum::<usize>();
        let own: f64 = objectives
            .iter()
            .filter(|objective| objective.bodies == [body])
            .map(|own| own.weight * own.scatter.squares)
            .sum();

        let least = self.solutions[0].0;
        least * (1.0 + plausible_excess(redundancy))
            + FORM_SHARE * own
            + ROUNDING * redundancy as f64
    }

    /// Constraints can lead from rival fits to one and the same shape.
    fn is_another(&self, body: usize, shape: &Shape) -> bool {
        difference(&self.solutions[0].1.shapes[body], shape) > SAME_SHAPE
    }

    fn try_fit(&mut self, body: usize, fit: usize) {
        if self
            .solutions
            .iter()
            .any(|(_, outcome)| self.fit_taken(body, outcome) == fit)
        {
            return;
        }

        let shape = self.fits(body)[fit];
        let mut shapes = self.solutions[0].1.shapes.clone();
        shapes[body] = shape;
        let is_sure = |other: usize| self.estimates[other].is_trusted();
        let (cost, settled) = best_alone(self.stage, body, &shapes, is_sure);
        if cost > GIVE * self.most_cost(body) || !self.is_another(body, &settled) {
            return;
        }
        if self.restarts == MAX_RESTARTS {
            return self.untried.push((body, shape));
        }
        self.restarts += 1;

        // The other ambiguous bodies take whichever of their fits suits this one.
        let mut stage = self.stage.clone();
        let mut estimates = self.estimates.to_vec();
        stage.bodies.shapes[body] = shape;
        estimates[body] = InitialEstimate::TRUSTED;
        let solver = if self.task.solver == Solver::Evolve {
            Solver::Reduced
        } else {
            self.task.solver
        };
        if let Ok(outcome) = minimise(
            &Task {
                solver,
                ..*self.task
            },
            &mut stage,
            &estimates,
        ) {
            self.add(outcome);
        }
    }

    fn conclude(mut self, ambiguous: &[usize]) -> Choice {
        let best = &self.solutions[0].1;
        let rival_of = |&body: &usize| {
            let is_rival = |(cost, other): &&(f64, Outcome)| {
                other.is_converged()
                    && *cost <= self.most_cost(body)
                    && self.fit_taken(body, other) != self.fit_taken(body, best)
                    && self.is_another(body, &other.shapes[body])
            };
            let solved = self
                .solutions
                .iter()
                .find(is_rival)
                .map(|(_, other)| (body, other.shapes[body]));
            solved.or(self
                .untried
                .iter()
                .find(|untried| untried.0 == body)
                .copied())
        };

        let rivals = ambiguous.iter().filter_map(rival_of).collect();
        Choice {
            outcome: self.solutions.swap_remove(0).1,
            rivals,
        }
    }
}
