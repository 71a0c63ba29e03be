//! The staged method: one small cluster at a time, while the clusters already solved move only as
//! rigid bodies. It gives up some of the fit for problems that stay small.

pub mod schedule;

use std::collections::{BTreeMap, BTreeSet};

use argmin::core::{Error, KV, Solver, State, TerminationReason};

use super::problem::{Iterate, Outcome, Problem, unpack};
use super::stages::Stage;
use super::start::{Start, merged};
use super::{Task, finish};
use crate::geometry::{Shape, Slots};
use crate::system::{Layout, Subset};

/// A solved group larger than this is as good as fixed, and moving it would make each step as costly as the whole.
const LARGEST_MOVED: usize = 200;

pub fn run(task: &Task, stage: &Stage, start: &Start) -> Outcome {
    let (count, moves) = (stage.bodies.count(), |body: usize| {
        stage.bodies.free[body] != Slots::NONE
    });
    let links = schedule::links_of(&stage.equations, moves, &|constraint, body| {
        (task.arrows)(constraint, stage.subset.members[body])
    });
    let welded: Vec<&[usize]> = stage
        .objectives
        .iter()
        .map(|objective| &objective.bodies[..])
        .collect();
    let mut clusters = schedule::schedule(count, &links, &welded, task.seed).concat();
    let linked: BTreeSet<usize> = clusters.iter().flatten().copied().collect();
    clusters.push(
        (0..count)
            .filter(|&body| moves(body) && !linked.contains(&body))
            .collect(),
    );
    let (mut equations_of, mut objectives_of) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    stage
        .equations
        .iter()
        .enumerate()
        .for_each(|(at, equation)| {
            equation
                .bodies
                .iter()
                .for_each(|&body| equations_of[body].push(at))
        });
    stage
        .objectives
        .iter()
        .enumerate()
        .for_each(|(at, objective)| objectives_of[objective.bodies[0]].push(at));
    let steps = clusters.len() as u64;
    let staged = Staged {
        task,
        stage,
        clusters,
        equations_of,
        objectives_of,
        group_of: vec![None; count],
        groups: Vec::new(),
    };
    match start
        .problem
        .run_for(steps, staged, start.seated.clone(), task.progress)
    {
        // A cluster that cannot be met even with its neighbours loose leaves only the whole.
        Outcome {
            converged: false, ..
        } => finish(&start.problem, start.shapes.clone(), task.progress),
        outcome => outcome,
    }
}

struct Staged<'a> {
    task: &'a Task<'a>,
    stage: &'a Stage,
    clusters: Vec<Vec<usize>>,
    equations_of: Vec<Vec<usize>>,
    objectives_of: Vec<Vec<usize>>,
    /// The rigid group of each solved body.
    group_of: Vec<Option<usize>>,
    groups: Vec<Vec<usize>>,
}

impl Staged<'_> {
    /// Solves the `loose` bodies while each of `rigid` moves as one.
    fn solve_step(&self, shapes: &mut [Shape], loose: &[usize], rigid: &[&Vec<usize>]) -> bool {
        let (stage, mut subset) = (self.stage, Subset::default());
        let moving: Vec<usize> = loose
            .iter()
            .chain(rigid.iter().copied().flatten())
            .copied()
            .collect();
        moving.iter().for_each(|&body| _ = subset.body(body));
        let present: BTreeSet<usize> = loose.iter().copied().collect();
        let is_known = |body: &usize| {
            present.contains(body)
                || self.group_of[*body].is_some()
                || stage.bodies.free[*body] == Slots::NONE
        };
        let touching: BTreeSet<usize> = moving
            .iter()
            .flat_map(|&body| &self.equations_of[body])
            .copied()
            .collect();
        let equations: Vec<_> = touching
            .into_iter()
            .map(|at| &stage.equations[at])
            .filter(|equation| equation.bodies.iter().all(is_known))
            .map(|equation| subset.equation(equation))
            .collect();
        let objectives: Vec<_> = moving
            .iter()
            .flat_map(|&body| &self.objectives_of[body])
            .map(|&at| stage.objectives[at].renumbered(|body| subset.body(body)))
            .collect();
        let free: Vec<Slots> = subset
            .members
            .iter()
            .enumerate()
            .map(|(at, &body)| {
                if at < loose.len() {
                    stage.bodies.free[body]
                } else {
                    Slots::NONE
                }
            })
            .collect();
        // A direction cannot be shared with a body that turns as part of a rigid group.
        let (mut problem, start) = match rigid {
            [] => merged(
                &free,
                &equations,
                &objectives,
                &subset.pick(shapes),
                &vec![1.0; free.len()],
            ),
            _ => (
                Problem {
                    layout: Layout::new(&free, |body| body),
                    equations,
                    objectives,
                },
                subset.pick(shapes),
            ),
        };
        rigid.iter().for_each(|group| {
            problem.layout.add_rigid(
                &group
                    .iter()
                    .map(|&body| subset.body(body))
                    .collect::<Vec<_>>(),
            )
        });
        let Ok(feasible) =
            problem.project(&problem.equations, &problem.stiffness(&start), start, 6)
        else {
            return false;
        };
        let outcome = finish(&problem, feasible, self.task.progress);
        if outcome.converged {
            moving
                .iter()
                .zip(outcome.shapes)
                .for_each(|(&body, shape)| shapes[body] = shape);
        }
        outcome.converged
    }

    fn solve_cluster(&mut self, shapes: &mut [Shape], cluster: Vec<usize>) -> bool {
        let neighbours = cluster
            .iter()
            .flat_map(|&body| &self.equations_of[body])
            .flat_map(|&at| &self.stage.equations[at].bodies);
        let linked: BTreeMap<usize, &Vec<usize>> = neighbours
            .filter_map(|&body| self.group_of[body])
            .map(|group| (group, &self.groups[group]))
            .collect();
        let rigid: Vec<&Vec<usize>> = linked
            .values()
            .copied()
            .filter(|group| group.len() <= LARGEST_MOVED)
            .collect();
        // Where rigid neighbours leave the cluster no way to hold, they are solved again with it.
        let everything = || {
            cluster
                .iter()
                .chain(linked.values().copied().flatten())
                .copied()
                .collect::<Vec<_>>()
        };
        let solved = self.solve_step(shapes, &cluster, &rigid)
            || self.solve_step(shapes, &everything(), &[]);
        let (largest, mut joining) = (
            linked
                .iter()
                .max_by_key(|(_, group)| group.len())
                .map(|(&group, _)| group),
            cluster,
        );
        for group in linked
            .into_keys()
            .filter(|&group| Some(group) != largest)
            .collect::<Vec<_>>()
        {
            joining.append(&mut self.groups[group]);
        }
        let group = largest.unwrap_or(self.groups.len());
        self.groups
            .resize_with(self.groups.len().max(group + 1), Vec::new);
        joining
            .iter()
            .for_each(|&body| self.group_of[body] = Some(group));
        self.groups[group].append(&mut joining);
        solved
    }
}

impl<'a> Solver<&'a Problem, Iterate> for Staged<'_> {
    fn name(&self) -> &str {
        "staged"
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<&'a Problem>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (mut shapes, step) = (unpack(problem, &mut state)?.1, state.get_iter() as usize);
        let cluster = std::mem::take(&mut self.clusters[step]);
        if !cluster.is_empty() && !self.solve_cluster(&mut shapes, cluster) {
            state = state.terminate_with(TerminationReason::SolverExit(
                "a cluster's constraints cannot be met".into(),
            ));
        } else if step + 1 == self.clusters.len() {
            state = state.terminate_with(TerminationReason::SolverConverged);
        }
        Ok((state.param(shapes), None))
    }
}
