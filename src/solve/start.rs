//! From the free fits to a start at which every constraint holds, on the sides that the points show.

use std::collections::BTreeSet;

use super::problem::Problem;
use super::seating::seat;
use super::stages::Stage;
use super::{Footing, Impasse, Task};
use crate::equations::Equation;
use crate::geometry::{Shape, Slots, Vec3, slot};
use crate::numeric::{Random, pare_down};
use crate::system::{Layout, Projection, holds, merge_directions};

/// How many ways of seating the loose bodies are tried.
const SEATINGS: usize = 8;
/// A start on other sides than the points show is taken only if it costs no more than this many free fits.
const SIDE_CHANGE: f64 = 100.0;

pub struct Start {
    pub problem: Problem,
    pub shapes: Vec<Shape>,
    /// Before any constraint was enforced.
    pub seated: Vec<Shape>,
}

struct Starter<'a> {
    stage: &'a Stage,
    footings: Vec<&'a Footing>,
    /// How firmly each body's points hold its direction.
    authority: Vec<f64>,
    free_cost: f64,
}

pub fn find(task: &Task, stage: &Stage) -> Result<Start, Impasse> {
    let mut starter = Starter {
        stage,
        footings: stage
            .subset
            .members
            .iter()
            .map(|&body| &task.footings[body])
            .collect(),
        authority: vec![0.0; stage.bodies.count()],
        free_cost: 0.0,
    };
    for objective in &stage.objectives {
        let own = objective.quadratic(&stage.bodies.shapes);
        let (body, diagonal) = (objective.bodies[0], own.hessian.diagonal());
        starter.authority[body] = objective.weight
            * diagonal[slot::TILT_U].min(diagonal[slot::TILT_V])
            * if starter.footings[body].firm {
                1.0
            } else {
                1e-6
            };
        starter.free_cost += objective.weight * own.value.max(objective.variance);
    }
    let strained = match starter.best(&stage.equations) {
        Ok(start) => return Ok(start),
        Err(strained) => strained,
    };
    let fails = |constraints: &[usize]| {
        let kept = |equation: &&Equation| {
            equation
                .constraint
                .is_none_or(|constraint| constraints.binary_search(&constraint).is_ok())
        };
        starter
            .best(
                &stage
                    .equations
                    .iter()
                    .filter(kept)
                    .cloned()
                    .collect::<Vec<_>>(),
            )
            .is_err()
    };
    let all: BTreeSet<usize> = stage
        .equations
        .iter()
        .filter_map(|equation| equation.constraint)
        .collect();
    let constraints = if fails(&[]) {
        Vec::new()
    } else {
        pare_down(all.into_iter().collect(), fails)
    };
    let involved = stage.equations.iter().filter(|equation| {
        equation
            .constraint
            .is_some_and(|constraint| constraints.contains(&constraint))
    });
    let behind_arrow = involved
        .flat_map(|equation| &equation.bodies)
        .any(|&body| stage.bodies.free[body] != task.bodies.free[stage.subset.members[body]]);
    Err(Impasse {
        constraints,
        bodies: strained
            .into_iter()
            .map(|body| stage.subset.members[body])
            .collect(),
        behind_arrow,
    })
}

impl Starter<'_> {
    /// On failure, the bodies of the equation that is furthest from holding.
    fn best(&self, equations: &[Equation]) -> Result<Start, Vec<usize>> {
        let (stage, random) = (self.stage, &mut Random::new(0));
        let loose = (0..stage.bodies.count())
            .filter(|&body| !self.is_firm(body))
            .count();
        let (mut best, mut strained) = (None::<(f64, Start)>, Vec::new());
        for seating in 0..if loose > 1 { SEATINGS } else { 1 + 2 * loose } {
            match self.enforce(
                equations,
                seat(
                    &stage.bodies,
                    &self.footings,
                    equations,
                    &stage.objectives,
                    seating > 0,
                    random,
                ),
            ) {
                Ok(start) if loose == 0 => return Ok(start),
                Ok(start) => {
                    let cost = start.problem.quadratic(&start.shapes).value;
                    best = best.filter(|best| best.0 <= cost).or(Some((cost, start)));
                    if cost <= 3.0 * self.free_cost + 1e-20 || seating >= 2 && loose > 50 {
                        break;
                    }
                }
                Err(bodies) => strained = bodies,
            }
        }
        best.map(|best| best.1).ok_or(strained)
    }

    fn is_firm(&self, body: usize) -> bool {
        self.footings[body].firm || self.stage.bodies.free[body] == Slots::NONE
    }

    fn enforce(&self, equations: &[Equation], seated: Vec<Shape>) -> Result<Start, Vec<usize>> {
        let (problem, shapes) = merged(
            &self.stage.bodies.free,
            equations,
            &self.stage.objectives,
            &seated,
            &self.authority,
        );
        let stiffness = problem.stiffness(&shapes);
        let mut sided = problem.equations.clone();
        for equation in sided.iter_mut().filter(|equation| {
            equation.constraint.is_some() && equation.bodies.iter().all(|&body| self.is_firm(body))
        }) {
            equation.forced_sides = Some(equation.sides(&shapes).0);
        }
        // Moving what is held least can run a nearly free body off along a tangent, as with the joint of two
        // arcs that almost touch. Moving everything alike cannot.
        let evenly = |_| {
            Projection {
                layout: &problem.layout,
                equations: &sided,
                metric: None,
                patience: 8,
            }
            .run(shapes.clone())
        };
        let shapes = match problem
            .project(&sided, &stiffness, shapes.clone(), 8)
            .or_else(evenly)
        {
            Ok(shapes) if holds(&problem.equations, &shapes) => shapes,
            Ok(closest) | Err(closest) => {
                let worst = sided
                    .iter()
                    .max_by(|a, b| a.violation(&closest).total_cmp(&b.violation(&closest)));
                let freely = problem
                    .project(&problem.equations, &stiffness, shapes, 8)
                    .ok();
                let modest = freely.filter(|shapes| {
                    problem.quadratic(shapes).value <= SIDE_CHANGE * self.free_cost
                });
                modest.ok_or_else(|| worst.map_or(Vec::new(), |worst| worst.bodies.to_vec()))?
            }
        };
        Ok(Start {
            problem,
            shapes,
            seated,
        })
    }
}

/// The problem with exact parallels turned into shared directions, and shapes that share them.
pub fn merged(
    free: &[Slots],
    equations: &[Equation],
    objectives: &[super::Objective],
    shapes: &[Shape],
    authority: &[f64],
) -> (Problem, Vec<Shape>) {
    let merged = merge_directions(free, equations, |body| authority[body]);
    let mut sums = vec![Vec3::zeros(); shapes.len()];
    for (body, &leader) in merged.leaders.iter().enumerate() {
        sums[leader] += shapes[body].axis
            * authority[body].copysign(shapes[body].axis.dot(&shapes[leader].axis));
    }
    let frame = |leader: usize| match sums[leader].try_normalize(1e-200) {
        Some(mean) if free[leader].meets(Slots::TILTS) => {
            Shape::new(shapes[leader].kind, Vec3::zeros(), mean, [0.0; 2])
        }
        _ => shapes[leader],
    };
    let shapes = shapes
        .iter()
        .zip(&merged.leaders)
        .map(|(shape, &leader)| shape.aligned_with(&frame(leader)))
        .collect();
    let equations = merged
        .remaining
        .iter()
        .map(|&at| equations[at].clone())
        .collect();
    (
        Problem {
            layout: Layout::new(free, |body| merged.leaders[body]),
            equations,
            objectives: objectives.to_vec(),
        },
        shapes,
    )
}
