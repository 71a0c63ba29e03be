//! The constrained solve. It sees costs and equations: never a point, and nothing of the language.

mod doubt;
mod evolve;
mod penalty;
mod problem;
mod progress;
mod reduced;
mod seating;
mod staged;
mod stages;
mod start;
mod tangent;

use std::sync::Arc;

use rayon::prelude::*;

pub use doubt::{Doubts, Slopes};
pub use problem::Objective;
pub use progress::{Progress, Silent};
pub use staged::schedule::{links_of, schedule};

use crate::equations::Equation;
use crate::geometry::{Shape, Slots};
use crate::system::{Bodies, holds};
use problem::{Outcome, Problem};
use stages::Stage;

/// The method of the constrained solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Solver {
    /// Steps in the parameters that the constraints leave free.
    #[default]
    Reduced,
    /// A sequence of unconstrained problems, with multiplier updates.
    Penalty,
    /// Small clusters one after another: near the optimum, not at it.
    Staged,
    /// An evolutionary search for a better minimum.
    Evolve,
}

/// What is known of a body's starting shape.
#[derive(Clone, Debug, Default)]
pub struct Footing {
    /// Whether it can be trusted. If not, the body starts from its neighbours.
    pub firm: bool,
    pub alternatives: Vec<Shape>,
}

/// For a constraint and one of its bodies, the number of arrows that come after the body.
pub type Arrows<'a> = &'a (dyn Fn(usize, usize) -> usize + Sync);

pub struct Task<'a> {
    pub bodies: &'a Bodies,
    pub footings: &'a [Footing],
    /// In rank order.
    pub equations: &'a [Equation],
    pub objectives: &'a [Objective],
    pub arrows: Arrows<'a>,
    pub solver: Solver,
    pub seed: u64,
    pub progress: &'a Arc<dyn Progress>,
}

pub struct Solution {
    pub shapes: Vec<Shape>,
    /// The bodies of the stages that did not converge.
    pub unconverged: Vec<usize>,
    /// Every stage after those that it depends on.
    stages: Vec<Stage>,
}

impl Solution {
    /// For each of these bodies, which have no points, another shape that its constraints allow just as well.
    pub fn rivals(&self, is_wanted: impl Fn(usize) -> bool + Sync) -> Vec<(usize, Shape)> {
        let of_stage = |stage: &Stage| {
            let (shapes, mut touching) = (
                stage.subset.pick(&self.shapes),
                vec![Vec::new(); stage.bodies.count()],
            );
            stage.equations.iter().for_each(|equation| {
                equation
                    .bodies
                    .iter()
                    .for_each(|&body| touching[body].push(equation))
            });
            let wanted = stage
                .subset
                .members
                .iter()
                .enumerate()
                .filter(|&(at, &body)| stage.bodies.free[at] != Slots::NONE && is_wanted(body));
            wanted
                .filter_map(|(at, &body)| {
                    Some((
                        body,
                        seating::rival_seat(at, &shapes, stage.bodies.free[at], &touching[at])?,
                    ))
                })
                .collect::<Vec<_>>()
        };
        self.stages.par_iter().flat_map_iter(of_stage).collect()
    }

    /// Takes in the solve that placed some of the bodies which this one held.
    pub fn preceded_by(mut self, mut earlier: Solution) -> Solution {
        earlier.stages.append(&mut self.stages);
        earlier.unconverged.append(&mut self.unconverged);
        Solution {
            shapes: self.shapes,
            ..earlier
        }
    }
}

/// Equations that cannot all hold near the starting shapes.
#[derive(Clone, Debug)]
pub struct Impasse {
    /// A minimal set, in rank order; none if a profile cannot even be joined up.
    pub constraints: Vec<usize>,
    pub bodies: Vec<usize>,
    /// Whether an arrow keeps some of their bodies from moving.
    pub behind_arrow: bool,
}

pub fn solve(task: &Task) -> Result<Solution, Vec<Impasse>> {
    let mut solution = Solution {
        shapes: task.bodies.shapes.clone(),
        unconverged: Vec::new(),
        stages: Vec::new(),
    };
    for mut level in stages::plan(task) {
        let outcomes: Vec<_> = level
            .par_iter_mut()
            .map(|stage| solve_stage(task, stage, &solution.shapes))
            .collect();
        let mut impasses = Vec::new();
        for (stage, outcome) in level.iter().zip(outcomes) {
            match outcome {
                Ok(Outcome { shapes, converged }) => {
                    let moved = || {
                        stage
                            .subset
                            .members
                            .iter()
                            .zip(&shapes)
                            .zip(&stage.bodies.free)
                            .filter(|(_, free)| **free != Slots::NONE)
                    };
                    moved().for_each(|((&body, &shape), _)| solution.shapes[body] = shape);
                    solution
                        .unconverged
                        .extend(moved().map(|((&body, _), _)| body).filter(|_| !converged));
                }
                Err(impasse) => impasses.push(impasse),
            }
        }
        if !impasses.is_empty() {
            return Err(impasses);
        }
        solution.stages.extend(level);
    }
    Ok(solution)
}

fn solve_stage(task: &Task, stage: &mut Stage, shapes: &[Shape]) -> Result<Outcome, Impasse> {
    stage.bodies.shapes = stage.subset.pick(shapes);
    if stage.equations.is_empty() {
        return Ok(Outcome {
            shapes: stage.bodies.shapes.clone(),
            converged: true,
        });
    }
    let start = start::find(task, stage)?;
    let (problem, progress) = (&start.problem, task.progress);
    let outcome = match task.solver {
        Solver::Reduced => finish(problem, start.shapes, progress),
        Solver::Penalty => problem.run(penalty::Penalty::default(), start.shapes, progress),
        Solver::Staged => staged::run(task, stage, &start),
        Solver::Evolve => {
            let best = problem.run(evolve::Genocop::new(task.seed), start.shapes, progress);
            finish(problem, best.shapes, progress)
        }
    };
    // Whatever a method believes, an answer counts only if its constraints hold.
    let sound =
        holds(&stage.equations, &outcome.shapes) && outcome.shapes.iter().all(Shape::is_finite);
    Ok(Outcome {
        converged: outcome.converged && sound,
        ..outcome
    })
}

/// The reduced method, which needs the constraints to be regular. Where they are not, as when three
/// sides of a triangle force it flat, it stalls, and the penalty method takes over.
fn finish(problem: &Problem, start: Vec<Shape>, progress: &Arc<dyn Progress>) -> Outcome {
    match problem.run(reduced::Reduced::default(), start, progress) {
        Outcome {
            converged: false,
            shapes,
        } => match problem.run(penalty::Penalty::default(), shapes.clone(), progress) {
            rescued if rescued.converged => rescued,
            _ => Outcome {
                shapes,
                converged: false,
            },
        },
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equations::size_bounds;
    use crate::geometry::{Primitive, SLOTS, Vec3};
    use crate::system::{Cost, Quadratic};

    /// Always promises a gain, and never gives one.
    struct Mirage;

    impl Cost for Mirage {
        fn quadratic(&self, _: &[Shape]) -> Quadratic {
            let mut model = Quadratic {
                value: 1.0,
                gradient: vec![-0.3; SLOTS],
                ..Quadratic::zero(SLOTS)
            };
            (0..SLOTS).for_each(|slot| model.hessian.add(slot, slot, 1.0));
            model
        }
    }

    #[test]
    fn a_solve_that_reaches_no_minimum_says_so_whatever_the_method() {
        let sphere = Shape::new(Primitive::Sphere, Vec3::zeros(), Vec3::z(), [1.0, 0.0]);
        for solver in [
            Solver::Reduced,
            Solver::Penalty,
            Solver::Staged,
            Solver::Evolve,
        ] {
            let task = Task {
                bodies: &Bodies {
                    shapes: vec![sphere],
                    free: vec![sphere.kind.slots()],
                },
                footings: &[Footing {
                    firm: true,
                    alternatives: Vec::new(),
                }],
                equations: &size_bounds(0, sphere.kind),
                objectives: &[Objective {
                    cost: Arc::new(Mirage),
                    bodies: vec![0],
                    weight: 1.0,
                    variance: 1.0,
                }],
                arrows: &|_, _| 0,
                solver,
                seed: 0,
                progress: &(Arc::new(Silent) as Arc<dyn Progress>),
            };
            assert_eq!(solve(&task).unwrap().unconverged, [0], "{solver:?}");
        }
    }
}
