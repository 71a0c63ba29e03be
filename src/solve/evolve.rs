//! GENOCOP III, after Michalewicz and Nazhiyath, as Robertson, Fisher, Werghi and Ashbrook applied it
//! to constrained fitting.
//!
//! The *search* population keeps only the linear constraints, which here are the shared directions. The
//! *reference* population keeps them all. A search point is judged by repairing it toward a reference
//! point; no point between the two lies on a curved equality, so the repair also projects.

use std::sync::Arc;

use argmin::core::{Error, KV, Solver, State, TerminationReason};
use rayon::prelude::*;

use super::problem::{Iterate, Problem, unpack};
use super::progress::{Progress, Silent};
use super::reduced::Reduced;
use crate::geometry::{Shape, Slots};
use crate::numeric::Random;

const POPULATION: usize = 20;
const GENERATIONS: u64 = 60;
/// It stops early after this many generations without a better point.
const PATIENCE: u64 = 20;
/// How often a repaired point replaces the search point that it came from.
const REPLACEMENT: f64 = 0.2;
/// A repaired point takes a few steps downhill, so that basins are compared rather than places on their walls.
const DESCENT: u64 = 3;

#[derive(Clone)]
struct Individual {
    shapes: Vec<Shape>,
    cost: f64,
}

pub struct Genocop {
    random: Random,
    search: Vec<Individual>,
    /// Best first.
    reference: Vec<Individual>,
    last_gain: u64,
}

impl Genocop {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Random::new(seed),
            search: Vec::new(),
            reference: Vec::new(),
            last_gain: 0,
        }
    }

    /// The better of two drawn at random.
    fn parent<'a>(population: &'a [Individual], random: &mut Random) -> &'a Individual {
        let [a, b] = [(); 2].map(|()| &population[random.below(population.len())]);
        if a.cost <= b.cost { a } else { b }
    }

    fn offspring(&self, problem: &Problem, age: f64, random: &mut Random) -> Vec<Shape> {
        let (layout, first, second) = (
            &problem.layout,
            Self::parent(&self.search, random),
            Self::parent(&self.search, random),
        );
        let toward = |share: f64| {
            layout
                .between(&first.shapes, &second.shapes)
                .iter()
                .map(|way| way * share)
                .collect()
        };
        let step: Vec<f64> = match random.below(5) {
            // Arithmetic crossover, and heuristic crossover, which goes on past the better parent.
            0 => toward(random.between(0.0, 1.0)),
            1 => {
                toward(random.between(0.0, 1.0) * if first.cost < second.cost { -1.0 } else { 2.0 })
            }
            // Non-uniform mutation of everything, finer as the generations pass.
            2 => (0..layout.columns)
                .map(|_| 0.1 * (1.0 - age).powi(2) * random.normal())
                .collect(),
            // Uniform mutation: one body is thrown anywhere within reach.
            _ => {
                let (body, mut step) =
                    (random.below(first.shapes.len()), vec![0.0; layout.columns]);
                let (slots, reach) = (
                    [
                        Slots::SHIFTS,
                        Slots::TILTS,
                        Slots::SHIFTS.with(Slots::TILTS),
                    ][random.below(3)],
                    random.between(0.05, 2.0),
                );
                let columns = slots
                    .iter()
                    .flat_map(|slot| layout.terms(&first.shapes, body, slot));
                columns.for_each(|(column, _)| step[column] = reach * random.between(-1.0, 1.0));
                step
            }
        };
        layout.apply(&first.shapes, &step)
    }

    fn repair(
        problem: &Problem,
        point: &[Shape],
        reference: &Individual,
        random: &mut Random,
    ) -> Option<Individual> {
        let (way, silent): (_, Arc<dyn Progress>) = (
            problem.layout.between(&reference.shapes, point),
            Arc::new(Silent),
        );
        let stiffness = problem.stiffness(&reference.shapes);
        let mut shares = [1.0, random.between(0.3, 1.0), random.between(0.0, 0.3)].into_iter();
        let feasible = shares.find_map(|share| {
            let between = problem.layout.apply(
                &reference.shapes,
                &way.iter().map(|way| way * share).collect::<Vec<_>>(),
            );
            problem
                .project(&problem.equations, &stiffness, between, 3)
                .ok()
        })?;
        let shapes = problem
            .run_for(DESCENT, Reduced::default(), feasible, &silent)
            .shapes;
        Some(Individual {
            cost: problem.quadratic(&shapes).value,
            shapes,
        })
        .filter(|repaired| repaired.cost.is_finite())
    }
}

impl<'a> Solver<&'a Problem, Iterate> for Genocop {
    fn name(&self) -> &str {
        "evolve"
    }

    fn init(
        &mut self,
        problem: &mut argmin::core::Problem<&'a Problem>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let start = unpack(problem, &mut state)?.1;
        let founder = Individual {
            cost: problem.cost(&start)?,
            shapes: start,
        };
        (self.search, self.reference) = (
            vec![founder.clone(); POPULATION],
            vec![founder.clone(); POPULATION],
        );
        Ok((state.param(founder.shapes).cost(founder.cost), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<&'a Problem>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (problem, generation) = (unpack(problem, &mut state)?.0, state.get_iter());
        // Each child has its own generator, so that threads cannot change the outcome.
        let seeds: Vec<u64> = (0..POPULATION)
            .map(|_| self.random.below(usize::MAX) as u64)
            .collect();
        let child = |seed: u64| {
            let random = &mut Random::new(seed);
            let (point, against) = (
                self.offspring(problem, generation as f64 / GENERATIONS as f64, random),
                random.below(POPULATION),
            );
            Self::repair(problem, &point, &self.reference[against], random)
                .map(|repaired| (point, against, repaired))
        };
        let children: Vec<_> = seeds.into_par_iter().filter_map(child).collect();
        let best = self.reference[0].cost;
        for (at, (point, against, repaired)) in children.into_iter().enumerate() {
            let shapes = if self.random.chance(REPLACEMENT) {
                repaired.shapes.clone()
            } else {
                point
            };
            self.search[at] = Individual {
                shapes,
                cost: repaired.cost,
            };
            if repaired.cost < self.reference[against].cost {
                self.reference[against] = repaired;
            }
        }
        self.reference.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        self.search[POPULATION - 1] = self.reference[0].clone();
        if self.reference[0].cost < best * (1.0 - 1e-6) {
            self.last_gain = generation;
        }
        if generation + 1 >= GENERATIONS || generation >= self.last_gain + PATIENCE {
            state = state.terminate_with(TerminationReason::SolverConverged);
        }
        Ok((
            state
                .param(self.reference[0].shapes.clone())
                .cost(self.reference[0].cost),
            None,
        ))
    }
}
