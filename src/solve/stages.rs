//! Splits a task into stages: the pieces that nothing ties together, in the order that arrows give.

use super::{Objective, Solver, Task};
use crate::equations::Equation;
use crate::geometry::Slots;
use crate::numeric::{DisjointSets, strong_components};
use crate::system::{Bodies, Subset};

/// Bodies that are solved together. Those of earlier stages that it leans on are there too, held.
#[derive(Default)]
pub struct Stage {
    pub subset: Subset,
    pub bodies: Bodies,
    pub equations: Vec<Equation>,
    pub objectives: Vec<Objective>,
}

/// Levels of stages. Those of one level do not depend on each other.
pub fn plan(task: &Task) -> Vec<Vec<Stage>> {
    let (count, free) = (task.bodies.count(), &task.bodies.free);
    let moves = |body: &usize| free[*body] != Slots::NONE;
    let (mut ties, mut arrows) = (DisjointSets::new(count), Vec::new());
    // An equation belongs to the bodies that adapt to it: those after its last arrow.
    let mut owner_of = |bodies: &[usize], constraint: Option<usize>| {
        let ahead = |body: usize| {
            constraint
                .filter(|_| task.solver != Solver::Staged)
                .map_or(0, |constraint| (task.arrows)(constraint, body))
        };
        let owner = bodies
            .iter()
            .copied()
            .filter(moves)
            .min_by_key(|&body| ahead(body))
            .unwrap_or(bodies[0]);
        for body in bodies.iter().copied().filter(moves) {
            if ahead(body) == ahead(owner) {
                _ = ties.join(owner, body)
            } else {
                arrows.push((body, owner))
            }
        }
        owner
    };
    let equation_owners: Vec<usize> = task
        .equations
        .iter()
        .map(|equation| owner_of(&equation.bodies, equation.constraint))
        .collect();
    let objective_owners: Vec<usize> = task
        .objectives
        .iter()
        .map(|objective| owner_of(&objective.bodies, None))
        .collect();
    let edges: Vec<_> = arrows
        .iter()
        .map(|&(from, to)| (ties.root(from), ties.root(to)))
        .collect();
    let components = strong_components(count, &edges);
    let stage_of = |body: usize| components[ties.root(body)];
    let mut order: Vec<_> = edges
        .iter()
        .map(|&(from, to)| (components[from], components[to]))
        .filter(|(from, to)| from != to)
        .collect();
    order.sort_unstable();
    let mut levels = vec![0; count];
    order
        .into_iter()
        .for_each(|(from, to)| levels[to] = levels[to].max(levels[from] + 1));

    let mut stages: Vec<Stage> = std::iter::repeat_with(Stage::default).take(count).collect();
    (0..count)
        .filter(moves)
        .for_each(|body| _ = stages[stage_of(body)].subset.body(body));
    for (equation, owner) in task.equations.iter().zip(equation_owners) {
        let stage = &mut stages[stage_of(owner)];
        stage.equations.push(stage.subset.equation(equation));
    }
    for (objective, owner) in task.objectives.iter().zip(objective_owners) {
        let stage = &mut stages[stage_of(owner)];
        stage
            .objectives
            .push(objective.renumbered(|body| stage.subset.body(body)));
    }
    let mut planned: Vec<Vec<Stage>> = Vec::new();
    for (at, mut stage) in stages
        .into_iter()
        .enumerate()
        .filter(|(_, stage)| !stage.subset.members.is_empty())
    {
        stage.bodies = stage.subset.bodies(task.bodies);
        let held = stage
            .subset
            .members
            .iter()
            .zip(&mut stage.bodies.free)
            .filter(|(body, _)| stage_of(**body) != at);
        held.for_each(|(_, free)| *free = Slots::NONE);
        planned.resize_with(planned.len().max(levels[at] + 1), Vec::new);
        planned[levels[at]].push(stage);
    }
    planned
}
