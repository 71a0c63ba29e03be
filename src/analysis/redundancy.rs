//! Finds the constraints that those ranked before them imply.
//!
//! Elimination at the witness proposes them, and their likely causes. That is only evidence about one
//! branch of the solutions, so each is then confirmed on fresh geometry, and its causes pared down.

use std::collections::{BTreeSet, VecDeque};

use super::Verdict;
use super::facts::Facts;
use super::search::implies;
use super::world::World;
use crate::equations::{Equation, MOST_ROWS};
use crate::geometry::{Shape, Slots};
use crate::ir::{Claim, Within};
use crate::numeric::{DisjointSets, Elimination, SparseRow, pare_down};
use crate::system::Layout;

/// How many constraints around a band, or around too narrow a guess, are searched for its causes.
const NEIGHBOURHOOD: usize = 24;
const LARGEST_PARED: usize = 100;
const ASPECTS: [Slots; 3] = [Slots::SHIFTS, Slots::SIZES, Slots::TILTS];
const STRUCTURE: usize = usize::MAX;

/// Marks the redundant constraints, and gives the rank of the exact ones.
pub fn mark(world: &World, witness: &[Shape], verdicts: &mut [Verdict]) -> usize {
    let layout = Layout::separate(&world.bodies);
    let rows_of = |equations: &[Equation]| -> Vec<[SparseRow; MOST_ROWS]> {
        equations
            .iter()
            .map(|equation| {
                if equation.is_exact() {
                    layout.rows(witness, equation)
                } else {
                    Default::default()
                }
            })
            .collect()
    };
    let rows: Vec<_> = world
        .equations
        .iter()
        .map(|equations| rows_of(equations))
        .collect();
    let mut past = Past::new(
        world,
        Elimination::new(layout.columns, rows.iter().flatten().flatten()),
    );
    for chain in &world.chains {
        past.add_rows(STRUCTURE, chain, &rows_of(chain));
        past.learn(STRUCTURE, chain);
    }
    for (constraint, verdict) in verdicts
        .iter_mut()
        .enumerate()
        .filter(|(_, verdict)| !verdict.is_rejected())
    {
        let equations = &world.equations[constraint];
        let independent = past.add_rows(constraint, equations, &rows[constraint]);
        let causes = match world.stricter.get(&constraint) {
            _ if independent || *verdict != Verdict::Active => None,
            Some(stricter) => past
                .same_but_tighter(constraint)
                .or_else(|| past.causes(stricter, &rows_of(stricter))),
            None if equations.is_empty()
                && matches!(
                    world.model.constraints[constraint].claim,
                    Claim::Relation { .. }
                ) =>
            {
                None
            }
            None => past.causes(equations, &rows[constraint]),
        };
        match causes {
            Some(causes) => *verdict = Verdict::Redundant(causes),
            None => past.learn(constraint, equations),
        }
    }
    past.elimination.rank()
}

/// What the constraints so far have established.
struct Past<'a> {
    world: &'a World<'a>,
    facts: Facts,
    elimination: Elimination,
    /// The constraints on each aspect of each body: its position, its sizes, its direction.
    users: Vec<Vec<usize>>,
    links: DisjointSets,
    /// The constraints whose tolerance depends on their points.
    loose: Vec<usize>,
}

impl<'a> Past<'a> {
    fn new(world: &'a World<'a>, elimination: Elimination) -> Self {
        let count = ASPECTS.len() * (world.bodies.count() + 1);
        Self {
            world,
            facts: Facts::default(),
            elimination,
            users: vec![Vec::new(); count],
            links: DisjointSets::new(count),
            loose: Vec::new(),
        }
    }

    /// Whether any of the rows was independent of those before.
    fn add_rows(
        &mut self,
        constraint: usize,
        equations: &[Equation],
        rows: &[[SparseRow; MOST_ROWS]],
    ) -> bool {
        let rank = self.elimination.rank();
        for (equation, rows) in equations.iter().zip(rows) {
            if self.facts.proof(equation).is_none() {
                rows.iter()
                    .for_each(|row| _ = self.elimination.push(constraint, row));
            }
        }
        self.elimination.rank() > rank
    }

    /// The aspects that an equation is about: directions only if it is about nothing else.
    /// Everything fixed counts as one body.
    fn aspects(&self, equation: &Equation) -> Vec<usize> {
        let bodies = &self.world.bodies;
        let about_direction = equation.reads().all(|(_, reads)| reads == Slots::TILTS);
        let of_body = |(body, reads): (usize, Slots)| {
            let owner = if bodies.free[body] == Slots::NONE {
                bodies.count()
            } else {
                body
            };
            let counted = (0..ASPECTS.len()).filter(move |&which| {
                reads.meets(ASPECTS[which]) && about_direction == (ASPECTS[which] == Slots::TILTS)
            });
            counted.map(move |which| ASPECTS.len() * owner + which)
        };
        equation.reads().flat_map(of_body).collect()
    }

    fn learn(&mut self, constraint: usize, equations: &[Equation]) {
        self.loose.extend(
            self.world
                .stricter
                .contains_key(&constraint)
                .then_some(constraint),
        );
        for equation in equations {
            self.facts.learn(equation);
            let aspects = self.aspects(equation);
            for &aspect in &aspects {
                self.users[aspect].push(constraint);
                self.links.join(aspects[0], aspect);
            }
        }
    }

    /// A band can follow only from constraints that already tie together all that it is about.
    fn may_bound(&self, band: &Equation) -> bool {
        let (aspects, fixed) = (
            self.aspects(band),
            ASPECTS.len() * self.world.bodies.count(),
        );
        let is_size = |aspect: usize| ASPECTS[aspect % ASPECTS.len()] == Slots::SIZES;
        if aspects.iter().all(|&aspect| is_size(aspect))
            && band.low <= 0.0
            && band.high.is_infinite()
        {
            // That radii are positive may be enough.
            return true;
        }
        let mut placed = aspects.iter().filter(|&&aspect| !is_size(aspect));
        let first = placed.next().copied().unwrap_or(0);
        aspects
            .iter()
            .all(|&aspect| aspect >= fixed || !self.users[aspect].is_empty())
            && placed.all(|&aspect| self.links.together(first, aspect))
    }

    fn causes(
        &mut self,
        equations: &[Equation],
        rows: &[[SparseRow; MOST_ROWS]],
    ) -> Option<Vec<usize>> {
        let (mut guess, mut proven) = (BTreeSet::new(), true);
        for (equation, rows) in equations.iter().zip(rows) {
            if let Some(proof) = self.facts.proof(equation) {
                guess.extend(proof);
                continue;
            } else if !equation.is_exact() && !self.may_bound(equation) {
                return None;
            }
            proven = false;
            let combination = rows.iter().flat_map(|row| self.elimination.express(row));
            guess.extend(
                combination
                    .filter(|&(source, share)| source != STRUCTURE && share.abs() > 1e-9)
                    .map(|(source, _)| source),
            );
        }
        let world = self.world;
        let suffice = |causes: &[usize]| implies(world, causes, equations);
        let mut causes: Vec<usize> = guess.iter().copied().collect();
        // A single chain of constraints on pairs has nothing to spare.
        let is_pair = |&cause: &usize| world.model.constraints[cause].claim.objects().len() <= 2;
        if proven && equations.len() == 1 && causes.iter().all(is_pair) {
            return Some(causes);
        }
        if !(proven || equations.iter().all(Equation::is_exact) && suffice(&causes)) {
            causes = self.widened(guess, equations);
            if !suffice(&causes) {
                return None;
            }
        }
        Some(if causes.len() > LARGEST_PARED {
            causes
        } else {
            pare_down(causes, suffice)
        })
    }

    /// The guess, with the nearest constraints on the same aspects.
    fn widened(&self, mut guess: BTreeSet<usize>, equations: &[Equation]) -> Vec<usize> {
        let stated = guess.iter().flat_map(|&cause| &self.world.equations[cause]);
        let mut waiting: VecDeque<usize> = equations
            .iter()
            .chain(stated)
            .flat_map(|equation| self.aspects(equation))
            .collect();
        let (mut seen, most) = (BTreeSet::new(), guess.len() + NEIGHBOURHOOD);
        while let Some(aspect) = waiting.pop_front().filter(|_| guess.len() < most) {
            let users = if seen.insert(aspect) {
                &self.users[aspect][..]
            } else {
                &[]
            };
            // Of a datum's many constraints, the first and the latest are the likeliest to matter.
            let (early, late) = users.split_at(users.len().min(NEIGHBOURHOOD / 4));
            for &cause in early
                .iter()
                .chain(late.iter().rev().take(NEIGHBOURHOOD / 4))
            {
                if cause != STRUCTURE && guess.insert(cause) {
                    waiting.extend(
                        self.world.equations[cause]
                            .iter()
                            .flat_map(|equation| self.aspects(equation)),
                    );
                }
            }
        }
        guess.into_iter().collect()
    }

    /// An earlier statement of the same relation with a length tolerance that is no wider.
    fn same_but_tighter(&self, constraint: usize) -> Option<Vec<usize>> {
        let said = |at: usize| match &self.world.model.constraints[at].claim {
            Claim::Relation {
                relation,
                operands,
                within: Some(Within::Length(width)),
            } => Some((*relation, operands, *width)),
            _ => None,
        };
        let (relation, operands, width) = said(constraint)?;
        let names = |operands: &'a [crate::ir::Operand]| {
            operands
                .iter()
                .map(|operand| (operand.object, operand.part))
        };
        let covers = |at: &&usize| {
            said(**at).is_some_and(|earlier| {
                earlier.0 == relation && earlier.2 <= width && names(earlier.1).eq(names(operands))
            })
        };
        self.loose.iter().find(covers).map(|&cause| vec![cause])
    }
}
