//! Sequential constraint satisfaction, after Benkő, Kós, Várady, Andor and Martin, "Constrained fitting
//! in reverse engineering": eliminate the linearised constraints in rank order, and take a Newton step
//! in the parameters that are left.
//!
//! Two things make it converge from afar. Every iterate is projected back onto the constraints, so that
//! rank is always judged where it means something; and a step is damped until it lowers the sum of squares.

use argmin::core::{Error, KV, Solver, State, TerminationReason};

use super::problem::{Iterate, Problem, negligible_gain, typical_stiffness, unpack};
use super::tangent::{Linearised, Tangent};
use crate::geometry::{Shape, Vec3};
use crate::numeric::{Symmetric, dot};
use crate::system::Quadratic;

const MOST_EXCHANGES: usize = 30;

#[derive(Default)]
pub struct Reduced {
    damping: f64,
    /// The sum of squares at the current iterate.
    model: Option<Quadratic>,
    /// Whether the curvature of exact rows has proved to matter. That of bands always does: a narrow cone is sharply curved.
    curved: bool,
}

/// The quadratic problem in the free parameters, with the bands that hold it back.
struct Subproblem {
    tangent: Tangent,
    held: Vec<(usize, f64)>,
    hessian: Symmetric,
    gradient: Vec<f64>,
    diagonal: Vec<f64>,
    typical: f64,
}

impl Subproblem {
    /// The step over all the columns, and what it should gain.
    fn step(&self, damping: f64) -> Option<(Vec<f64>, f64)> {
        let shift = |at: usize| {
            (damping + 1e-14) * self.diagonal[at].abs() + (1e-4 * damping + 1e-13) * self.typical
        };
        let free = self
            .hessian
            .factor(shift)?
            .solve(self.gradient.iter().map(|slope| -slope).collect());
        let gain = -2.0 * dot(&self.gradient, &free) - dot(&free, &self.hessian.times(&free));
        Some((self.tangent.basis.expand(&free), gain))
    }

    /// The least damped step that there is.
    fn fullest_step(&self) -> Option<(Vec<f64>, f64)> {
        [0.0, 1e-8, 1e-5, 1e-2, 1.0, 1e3]
            .into_iter()
            .find_map(|damping| self.step(damping))
    }
}

impl Reduced {
    fn subproblem(
        &self,
        problem: &Problem,
        shapes: &[Shape],
        model: &Quadratic,
        linear: &Linearised,
        held: Vec<(usize, f64)>,
    ) -> Option<(Subproblem, Symmetric)> {
        let (mut tangent, mut hessian) = (linear.tangent(&held)?, model.hessian.clone());
        if self.curved || !held.is_empty() {
            let reactions = tangent.reactions(&model.gradient);
            let pressing = held
                .iter()
                .filter(|&&(at, side)| reactions[at].x * side < 0.0)
                .map(|limit| limit.0);
            let exact = (0..reactions.len()).filter(|&at| {
                self.curved && problem.equations[at].is_exact() && reactions[at] != Vec3::zeros()
            });
            pressing.chain(exact).for_each(|at| {
                problem.layout.add_curvature(
                    shapes,
                    &problem.equations[at],
                    &-reactions[at],
                    &mut hessian,
                )
            });
        }
        let (reduced, gradient) = (
            tangent.basis.reduce_matrix(&hessian),
            tangent.basis.reduce_vector(&model.gradient),
        );
        let (diagonal, typical) = (
            reduced.diagonal(),
            typical_stiffness(&model.hessian.diagonal()),
        );
        Some((
            Subproblem {
                tangent,
                held,
                hessian: reduced,
                gradient,
                diagonal,
                typical,
            },
            hessian,
        ))
    }

    /// Lets go of the limits that pull rather than push, and takes back those that the step would then cross.
    fn choose_limits(
        &self,
        problem: &Problem,
        shapes: &[Shape],
        model: &Quadratic,
    ) -> Option<Subproblem> {
        let linear = Linearised::at(&problem.layout, &problem.equations, shapes);
        let mut held = linear.limits.clone();
        for exchange in 0.. {
            let (mut subproblem, hessian) =
                self.subproblem(problem, shapes, model, &linear, held.clone())?;
            if linear.limits.is_empty() || exchange == MOST_EXCHANGES {
                return Some(subproblem);
            }
            let step = subproblem.fullest_step()?.0;
            let advance = |&(at, side): &(usize, f64)| {
                side * linear.rows[at][0]
                    .iter()
                    .map(|&(column, slope)| slope * step[column])
                    .sum::<f64>()
            };
            let crossed: Vec<_> = linear
                .limits
                .iter()
                .filter(|limit| {
                    advance(limit) > 1e-13
                        && held
                            .binary_search_by_key(&limit.0, |limit| limit.0)
                            .is_err()
                })
                .copied()
                .collect();
            let force: Vec<f64> = hessian
                .times(&step)
                .iter()
                .zip(&model.gradient)
                .map(|(a, b)| a + b)
                .collect();
            let reactions = subproblem.tangent.reactions(&force);
            let pull = |&(at, side): &(usize, f64)| reactions[at].x * side;
            // Letting go of all at once is quick, but can cycle; one at a time cannot.
            let hardest = held.iter().map(pull).fold(0.0, f64::max);
            if !crossed.is_empty() {
                held.extend(crossed);
                held.sort_by_key(|limit| limit.0);
            } else if hardest > 1e-13 * subproblem.typical {
                held.retain(|limit| {
                    if exchange < MOST_EXCHANGES / 3 {
                        pull(limit) <= 0.0
                    } else {
                        pull(limit) < hardest
                    }
                });
            } else {
                return Some(subproblem);
            }
        }
        None
    }
}

/// Takes a step, and comes back to the constraints with the held bands still at their limits.
fn advance(
    problem: &Problem,
    shapes: &[Shape],
    model: &Quadratic,
    subproblem: &Subproblem,
    step: &[f64],
) -> Option<Vec<Shape>> {
    let stepped = problem.layout.apply(shapes, step);
    let pinned = (!subproblem.held.is_empty()).then(|| {
        let mut equations = problem.equations.clone();
        for &(at, side) in &subproblem.held {
            let limit = if side < 0.0 {
                equations[at].low
            } else {
                equations[at].high
            };
            equations[at] = equations[at].bounded(limit, limit);
        }
        problem
            .project(&equations, &model.hessian, stepped.clone(), 2)
            .ok()
    });
    pinned.flatten().or_else(|| {
        problem
            .project(&problem.equations, &model.hessian, stepped, 3)
            .ok()
    })
}

impl<'a> Solver<&'a Problem, Iterate> for Reduced {
    fn name(&self) -> &str {
        "reduced"
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<&'a Problem>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (problem, shapes) = unpack(problem, &mut state)?;
        let model = self
            .model
            .take()
            .unwrap_or_else(|| problem.quadratic(&shapes));
        let stop = |state: Iterate, shapes, reason| {
            Ok((
                state.param(shapes).cost(model.value).terminate_with(reason),
                None,
            ))
        };
        let stalled = || TerminationReason::SolverExit("no step lowers the sum of squares".into());
        let Some(subproblem) = self.choose_limits(problem, &shapes, &model) else {
            return stop(state, shapes, stalled());
        };
        let Some(fullest) = subproblem.fullest_step() else {
            return stop(state, shapes, stalled());
        };
        let (negligible, within_reach) = (negligible_gain(&model), fullest.1);
        if within_reach <= negligible {
            // The sum cannot tell so small a step from none, but it sharpens the parameters.
            let small = crate::numeric::largest(fullest.0.iter().copied()) < 1e-5;
            let last = small
                .then(|| advance(problem, &shapes, &model, &subproblem, &fullest.0))
                .flatten();
            return stop(
                state,
                last.unwrap_or(shapes),
                TerminationReason::SolverConverged,
            );
        }
        let mut next = if self.damping == 0.0 {
            Some(fullest)
        } else {
            subproblem.step(self.damping)
        };
        while self.damping < 1e8
            && next
                .as_ref()
                .is_none_or(|(_, gain)| *gain > 0.1 * negligible)
        {
            let trial = next.and_then(|(step, gain)| {
                Some((advance(problem, &shapes, &model, &subproblem, &step)?, gain))
            });
            if let Some((trial, gain)) = trial {
                let trial_model = problem.quadratic(&trial);
                let agreement = (model.value - trial_model.value) / gain;
                // Near the optimum, a model that is still off has left out a curvature.
                self.curved |= state.get_iter() > 2
                    && gain > 1e3 * negligible
                    && (agreement - 1.0).abs() > 0.2;
                if agreement > 1e-3 {
                    self.damping *= if agreement > 0.7 {
                        0.1
                    } else if agreement < 0.25 {
                        3.0
                    } else {
                        1.0
                    };
                    self.damping *= f64::from(u8::from(self.damping > 1e-9));
                    let cost = self.model.insert(trial_model).value;
                    return Ok((state.param(trial).cost(cost), None));
                }
            }
            self.damping = (self.damping * 10.0).max(1e-7);
            next = subproblem.step(self.damping);
        }
        stop(
            state,
            shapes,
            if within_reach <= 1e3 * negligible {
                TerminationReason::SolverConverged
            } else {
                stalled()
            },
        )
    }
}
