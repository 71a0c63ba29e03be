//! Finds the constraints that cannot hold with those ranked before them.
//!
//! It tries to build a witness for them all. Each failure points to a few constraints, which are
//! then decided on their own and pared down to a minimal set. The lowest-ranked of such a set is
//! rejected, and the witness is tried again.

use std::collections::{BTreeMap, BTreeSet};

use super::Verdict;
use super::facts::Facts;
use super::search::{Feasibility, decide};
use super::witness::{Effort, Witness, build};
use super::world::{Puzzle, World};
use crate::geometry::{Shape, Slots};
use crate::numeric::{Random, pare_down};

const MOST_ROUNDS: usize = 60;
/// How often a constraint may fail in the whole, though it holds in the part, before it is left undecided.
const MOST_DOUBTS: usize = 12;
/// Paring takes time with the square of a set's size. Longer sets are plain chains, and minimal as found.
const LARGEST_PARED: usize = 400;

#[derive(Default)]
struct Doubt {
    count: usize,
    /// Every constraint that has had a part in its failures.
    core: BTreeSet<usize>,
}

/// The verdicts, none of them `Redundant` yet, and geometry in which the active constraints hold.
pub fn settle(world: &World) -> (Vec<Verdict>, Vec<Shape>) {
    let mut impossible: BTreeMap<usize, Vec<Vec<usize>>> = BTreeMap::new();
    let (mut doubts, mut sides) = (
        BTreeMap::<usize, Doubt>::new(),
        BTreeMap::<usize, Vec<u32>>::new(),
    );
    let chains: Vec<_> = world.chains.iter().flatten().cloned().collect();
    let (mut round, mut was_abandoned, mut learned) = (0, false, 0);
    loop {
        let mut verdicts = verdicts(world, &impossible, &doubts);
        let active: Vec<usize> = (0..verdicts.len())
            .filter(|&constraint| verdicts[constraint] == Verdict::Active)
            .collect();
        let mut puzzle = world.puzzle(&active, &[], &chains);
        for equations in puzzle
            .equations
            .chunk_by_mut(|a, b| a.constraint == b.constraint)
        {
            let known = equations[0]
                .constraint
                .and_then(|constraint| sides.get(&constraint));
            equations
                .iter_mut()
                .zip(known.into_iter().flatten())
                .for_each(|(equation, &bits)| equation.forced_sides = Some(bits));
        }
        let witness = build(&puzzle, Effort::Thorough, &mut Random::new(round as u64));
        let mut cores = cores(&puzzle, &witness);
        cores.sort_by_key(BTreeSet::len);
        if cores.is_empty() || round == MOST_ROUNDS || was_abandoned && learned == impossible.len()
        {
            for mut core in cores {
                core.pop_last().into_iter().for_each(|last| {
                    verdicts[last] = Verdict::Undecided(core.iter().copied().collect())
                });
            }
            let mut shapes = world.bodies.shapes.clone();
            puzzle
                .subset
                .members
                .iter()
                .zip(witness.shapes)
                .for_each(|(&body, shape)| shapes[body] = shape);
            return (verdicts, shapes);
        }
        (was_abandoned, learned) = (puzzle.is_abandoned(), impossible.len());
        for mut core in cores {
            let Some(&last) = core.last() else { continue };
            let doubt = doubts.entry(last).or_default();
            core.extend(&doubt.core);
            core.retain(|&constraint| {
                verdicts[constraint] == Verdict::Active || !doubt.core.contains(&constraint)
            });
            if core
                .iter()
                .any(|&constraint| verdicts[constraint].is_rejected())
            {
                continue;
            }
            let members: Vec<usize> = core.iter().copied().collect();
            let part = world.puzzle(&members, &[], &[]);
            match decide(&part) {
                Feasibility::Impossible => {
                    let cannot_hold =
                        |rest: &[usize]| decide(&world.puzzle(rest, &[], &[])).is_impossible();
                    let mut causes = if members.len() > LARGEST_PARED {
                        members
                    } else {
                        pare_down(members, cannot_hold)
                    };
                    if let Some(rejected) = causes.pop() {
                        verdicts[rejected] = Verdict::Rejected(Vec::new());
                        impossible.entry(rejected).or_default().push(causes);
                        continue;
                    }
                    doubt.count = MOST_DOUBTS;
                }
                Feasibility::Possible(shapes) => {
                    for equations in part.equations.chunk_by(|a, b| a.constraint == b.constraint) {
                        let bits = equations
                            .iter()
                            .map(|equation| equation.sides(&shapes).0)
                            .collect();
                        sides.extend(equations[0].constraint.map(|constraint| (constraint, bits)));
                    }
                    doubt.count += 1;
                }
                Feasibility::Unknown => doubt.count += MOST_DOUBTS / 2,
            }
            doubt.core = core;
        }
        round += 1;
    }
}

/// In rank order, a constraint is rejected if all the rest of an impossible set have been kept.
fn verdicts(
    world: &World,
    impossible: &BTreeMap<usize, Vec<Vec<usize>>>,
    doubts: &BTreeMap<usize, Doubt>,
) -> Vec<Verdict> {
    let mut verdicts: Vec<Verdict> = Vec::new();
    for constraint in 0..world.equations.len() {
        let kept =
            |causes: &&Vec<usize>| causes.iter().all(|&cause| !verdicts[cause].is_rejected());
        let causes = impossible
            .get(&constraint)
            .and_then(|sets| sets.iter().filter(kept).min_by_key(|causes| causes.len()));
        verdicts.push(match (causes, doubts.get(&constraint)) {
            (Some(causes), _) => Verdict::Rejected(causes.clone()),
            (None, Some(doubt)) if doubt.count >= MOST_DOUBTS => {
                Verdict::Undecided(doubt.core.range(..constraint).copied().collect())
            }
            _ => Verdict::Active,
        });
    }
    verdicts
}

/// For each failure, the constraints that were strained, and the parallels that tie their directions.
fn cores(puzzle: &Puzzle, witness: &Witness) -> Vec<BTreeSet<usize>> {
    if witness.failures.is_empty() {
        return Vec::new();
    }
    let mut facts = Facts::of(&puzzle.equations);
    let core = |strained: &Vec<usize>| {
        let equations = || strained.iter().map(|&at| &puzzle.equations[at]);
        let mut core: BTreeSet<usize> = equations()
            .filter_map(|equation| equation.constraint)
            .collect();
        let mut firsts = BTreeMap::new();
        for (body, _) in equations()
            .flat_map(|equation| equation.reads())
            .filter(|(_, reads)| reads.meets(Slots::TILTS))
        {
            let leader = witness.leaders[body];
            let held = !puzzle.bodies.free[leader].meets(Slots::TILTS);
            core.extend(
                facts.why_parallel(
                    *firsts
                        .entry(leader)
                        .or_insert(if held { leader } else { body }),
                    body,
                ),
            );
        }
        core
    };
    witness.failures.iter().map(core).collect()
}
