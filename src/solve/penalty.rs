//! Sequential unconstrained minimisation with Levenberg-Marquardt inside, after Werghi, Fisher,
//! Robertson and Ashbrook, "Object reconstruction by incorporating geometric constraints in reverse
//! engineering". Penalties alone stall short of exact, so each round also updates a multiplier for each row.

use argmin::core::{Error, KV, Solver, State, TerminationReason};

use super::problem::{Iterate, Problem, negligible_gain, typical_stiffness, unpack};
use crate::geometry::{Shape, Vec3};
use crate::numeric::{dot, largest};
use crate::system::{Quadratic, tolerance, worst_violation};

/// The penalty starts at this multiple of the points' stiffness, and may grow to the second.
const STIFFNESS: (f64, f64) = (30.0, 1e10);
const MOST_ROUNDS: u64 = 60;

#[derive(Default)]
pub struct Penalty {
    penalised: Option<Penalised>,
    last_violation: f64,
}

/// The sum of squares plus `weight` times the squared excess of each row, shifted by its multiplier.
pub struct Penalised {
    weight: f64,
    typical: f64,
    /// The multipliers over the weight.
    shifts: Vec<Vec3>,
}

pub struct Minimum {
    pub shapes: Vec<Shape>,
    pub value: f64,
    pub converged: bool,
}

impl Penalised {
    pub fn new(problem: &Problem, shapes: &[Shape]) -> Self {
        let typical = typical_stiffness(&problem.stiffness(shapes).diagonal());
        Self {
            weight: STIFFNESS.0 * typical,
            typical,
            shifts: vec![Vec3::zeros(); problem.equations.len()],
        }
    }

    fn excesses<'a>(
        &'a self,
        problem: &'a Problem,
        shapes: &'a [Shape],
    ) -> impl Iterator<Item = Vec3> + 'a {
        problem
            .equations
            .iter()
            .zip(&self.shifts)
            .map(|(equation, shift)| equation.excesses(equation.values(shapes) + shift))
    }

    /// With the gain that is lost in rounding.
    fn quadratic(&self, problem: &Problem, shapes: &[Shape], curved: bool) -> (Quadratic, f64) {
        let mut model = problem.quadratic(shapes);
        let negligible = negligible_gain(&model);
        for (equation, excess) in problem.equations.iter().zip(self.excesses(problem, shapes)) {
            if equation.is_exact() || excess.x != 0.0 {
                model.value += self.weight * excess.norm_squared();
                for (row, excess) in problem.layout.rows(shapes, equation).iter().zip(&excess) {
                    model.hessian.add_square(row, self.weight);
                    row.iter().for_each(|&(column, slope)| {
                        model.gradient[column] += self.weight * slope * excess
                    });
                }
                if curved || !equation.is_exact() && !equation.is_linear() {
                    problem.layout.add_curvature(
                        shapes,
                        equation,
                        &(excess * self.weight),
                        &mut model.hessian,
                    );
                }
            }
        }
        let rounding = 1e-12 * model.value + 1e-28 * self.weight;
        (model, negligible + rounding)
    }

    pub fn minimise(
        &self,
        problem: &Problem,
        mut shapes: Vec<Shape>,
        iterations: usize,
    ) -> Minimum {
        let (mut model, mut negligible) = self.quadratic(problem, &shapes, false);
        let (mut damping, mut creeping) = (0.0, 0);
        for iteration in 0..iterations {
            let diagonal = model.hessian.diagonal();
            let factor = model
                .hessian
                .factor(|at| (damping + 1e-13) * self.typical + 1e-15 * diagonal[at].abs());
            let Some(step) = factor
                .map(|factor| factor.solve(model.gradient.iter().map(|slope| -slope).collect()))
            else {
                damping = (damping * 10.0).max(1e-9);
                continue;
            };
            let gain = -2.0 * dot(&model.gradient, &step) - dot(&step, &model.hessian.times(&step));
            let trial = problem.layout.apply(&shapes, &step);
            if gain <= negligible {
                // The sum cannot tell so small a step from none, but it is what closes the last violation.
                let small = largest(step.iter().copied()) < 1e-6;
                return Minimum {
                    shapes: if small { trial } else { shapes },
                    value: model.value,
                    converged: damping < 1.0,
                };
            }
            let (trial_model, trial_negligible) =
                self.quadratic(problem, &trial, iteration > 10 && iterations > 50);
            if trial_model.value < model.value {
                creeping = if trial_model.value > model.value * (1.0 - 1e-9) {
                    creeping + 1
                } else {
                    0
                };
                damping *= if model.value - trial_model.value > 0.5 * gain {
                    0.1
                } else {
                    2.0
                };
                (shapes, model, negligible) = (trial, trial_model, trial_negligible);
            } else {
                damping = (damping * 10.0).max(1e-7);
            }
            if creeping > 8 {
                break;
            }
        }
        Minimum {
            shapes,
            value: model.value,
            converged: creeping > 8,
        }
    }
}

impl<'a> Solver<&'a Problem, Iterate> for Penalty {
    fn name(&self) -> &str {
        "penalty"
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<&'a Problem>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (problem, shapes) = unpack(problem, &mut state)?;
        let penalised = self
            .penalised
            .get_or_insert_with(|| Penalised::new(problem, &shapes));
        let Minimum {
            mut shapes,
            value,
            converged,
        } = penalised.minimise(problem, shapes, 100);
        let shifts: Vec<Vec3> = penalised.excesses(problem, &shapes).collect();
        // A band's multiplier must have settled too, or it would hold the fit short of its limit.
        let unsettled = largest(
            shifts
                .iter()
                .zip(&penalised.shifts)
                .map(|(new, old)| (new - old).amax()),
        );
        let violation = unsettled.max(worst_violation(&problem.equations, &shapes));
        penalised.shifts = shifts;
        let stiffest = penalised.weight >= STIFFNESS.1 * penalised.typical;
        if violation > 0.02 * self.last_violation && state.get_iter() > 0 && !stiffest {
            penalised.weight *= 10.0;
            penalised.shifts.iter_mut().for_each(|shift| *shift /= 10.0);
        }
        self.last_violation = violation;
        let exhausted = state.get_iter() >= MOST_ROUNDS;
        if converged && violation <= 0.1 * tolerance(&shapes) {
            state = state.terminate_with(TerminationReason::SolverConverged);
        } else if converged && violation < 1e-8 && stiffest {
            // Singular constraints have no multipliers; a projection closes what the penalty leaves.
            let (Ok(closed) | Err(closed)) =
                problem.project(&problem.equations, &problem.stiffness(&shapes), shapes, 6);
            (shapes, state) = (
                closed,
                state.terminate_with(TerminationReason::SolverConverged),
            );
        } else if exhausted {
            state = state.terminate_with(TerminationReason::MaxItersReached);
        }
        Ok((state.param(shapes).cost(value), None))
    }
}
