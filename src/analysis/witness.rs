//! Builds generic geometry in which a set of equations holds.
//!
//! From a random start it satisfies one equation at a time, directions first, and moves no more
//! than the strain reaches. That keeps the work close to linear in the size of the spec.

use rustc_hash::{FxHashMap, FxHashSet};

use super::world::Puzzle;
use crate::equations::Equation;
use crate::geometry::{Primitive, Shape, Slots};
use crate::numeric::{Random, largest};
use crate::system::{Layout, Projection, Subset, holds, merge_directions};

/// A handle is a body's position, its sizes, or the direction that it shares with its parallels.
const HANDLES: [Slots; 3] = [Slots::SHIFTS, Slots::SIZES, Slots::TILTS];
const DIRECTION: usize = 2;
/// Once the work allowed is spent, no more handles than this are freed for one equation.
const LARGEST_UNPAID: usize = 6;

pub struct Witness {
    pub shapes: Vec<Shape>,
    /// The body whose direction each one shares.
    pub leaders: Vec<usize>,
    /// For each equation that could not be met: those that were strained, itself first.
    pub failures: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// Stop at the first equation that fails.
    Quick,
    /// Give each equation some fresh starts, and go on past those that still fail.
    Thorough,
}

pub fn build(puzzle: &Puzzle, effort: Effort, random: &mut Random) -> Witness {
    let (equations, free) = (&puzzle.equations[..], &puzzle.bodies.free[..]);
    let merged = merge_directions(free, equations, |_| 0.0);
    let shapes = puzzle
        .bodies
        .shapes
        .iter()
        .zip(free)
        .map(|(shape, &free)| scrambled(shape, free, random))
        .collect();
    let mut builder = Builder {
        puzzle,
        equations,
        free,
        shapes,
        leaders: merged.leaders,
        users: vec![Vec::new(); HANDLES.len() * free.len()],
    };
    let mut order = merged.remaining;
    order.sort_by_cached_key(|&at| {
        equations[at]
            .reads()
            .any(|(_, reads)| reads != Slots::TILTS)
    });
    let mut failures = Vec::new();
    for at in order {
        if let Err(strained) = builder.place(
            at,
            if effort == Effort::Thorough && !puzzle.is_abandoned() {
                6
            } else {
                0
            },
            random,
        ) {
            failures.push(strained);
            if effort == Effort::Quick {
                break;
            }
        }
    }
    (0..free.len()).for_each(|body| builder.take_frame(body));
    Witness {
        shapes: builder.shapes,
        leaders: builder.leaders,
        failures,
    }
}

fn scrambled(shape: &Shape, slots: Slots, random: &mut Random) -> Shape {
    let axis = if slots.meets(Slots::TILTS) {
        random.normal_vector()
    } else {
        shape.axis
    };
    let mut scrambled = if slots.meets(Slots::TILTS) {
        Shape::new(shape.kind, shape.origin, axis, shape.size)
    } else {
        *shape
    };
    if slots.meets(Slots::SHIFTS) {
        scrambled.origin = random.normal_vector() * random.between(0.2, 1.2);
    }
    if slots.meets(Slots::SIZES) {
        scrambled.size = match shape.kind {
            Primitive::Scalar => [
                shape.size[0] * random.between(0.5, 1.5) + 0.1 * random.normal(),
                0.0,
            ],
            _ => [random.between(0.1, 1.0), random.between(0.1, 1.0)],
        };
    }
    scrambled
}

struct Builder<'a> {
    puzzle: &'a Puzzle,
    equations: &'a [Equation],
    free: &'a [Slots],
    /// Only a leader's frame is kept up to date; see [`Builder::take_frame`].
    shapes: Vec<Shape>,
    leaders: Vec<usize>,
    /// The equations already placed that each handle affects.
    users: Vec<Vec<usize>>,
}

impl Builder<'_> {
    fn take_frame(&mut self, body: usize) {
        let Shape { u, v, axis, .. } = self.shapes[self.leaders[body]];
        self.shapes[body] = Shape {
            u,
            v,
            axis,
            ..self.shapes[body]
        };
    }

    /// The handles by which an equation can be changed.
    fn handles(&self, at: usize) -> impl Iterator<Item = usize> + '_ {
        self.equations[at].reads().flat_map(move |(body, reads)| {
            HANDLES
                .iter()
                .enumerate()
                .filter_map(move |(which, &slots)| {
                    let owner = if which == DIRECTION {
                        self.leaders[body]
                    } else {
                        body
                    };
                    reads
                        .among(slots)
                        .meets(self.free[owner])
                        .then_some(HANDLES.len() * owner + which)
                })
        })
    }

    fn place(&mut self, at: usize, retries: usize, random: &mut Random) -> Result<(), Vec<usize>> {
        self.equations[at]
            .bodies
            .iter()
            .for_each(|&body| self.take_frame(body));
        if self.equations[at].violation(&self.shapes) > 1e-14 {
            let cheapest = self
                .handles(at)
                .min_by_key(|&handle| (is_direction(handle), self.users[handle].len()));
            let mut loose = Vec::from_iter(cheapest);
            let mut outcome = self.spread(at, &mut loose, None);
            for _ in 0..retries {
                outcome = outcome.or_else(|strained| {
                    self.spread(at, &mut loose, Some(random))
                        .map_err(|_| strained)
                });
            }
            outcome?;
        }
        for handle in self.handles(at).collect::<FxHashSet<_>>() {
            self.users[handle].push(at);
        }
        Ok(())
    }

    /// Frees more and more of what the strain reaches, until the equation holds or nothing is left to free.
    fn spread(
        &mut self,
        at: usize,
        loose: &mut Vec<usize>,
        mut restart: Option<&mut Random>,
    ) -> Result<(), Vec<usize>> {
        let mut known: FxHashSet<usize> = loose.iter().copied().collect();
        loop {
            let Err(strained) = self.attempt(at, loose, restart.as_deref_mut()) else {
                return Ok(());
            };
            let reached: Vec<usize> = strained
                .iter()
                .flat_map(|&other| self.handles(other))
                .filter(|handle| !known.contains(handle))
                .collect();
            // Positions are cheap to move, and linear; a direction carries everything parallel to it.
            let turn = reached.iter().all(|&handle| is_direction(handle));
            let (before, reached): (_, Vec<usize>) = (
                loose.len(),
                reached
                    .into_iter()
                    .filter(|&handle| turn || !is_direction(handle))
                    .collect(),
            );
            // So does a datum carry everything placed from it: it moves only when nothing lighter is left.
            let heaviest = 8 + 4 * reached
                .iter()
                .map(|&handle| self.users[handle].len())
                .min()
                .unwrap_or(0);
            let mut is_new = |handle: &usize| {
                (turn || !is_direction(*handle))
                    && self.users[*handle].len() <= heaviest
                    && known.insert(*handle)
            };
            loose.extend(reached.into_iter().filter(&mut is_new));
            if loose.len() == before || loose.len() > LARGEST_UNPAID && self.puzzle.is_abandoned() {
                return Err(strained);
            }
            // Along a long chain, doubling keeps the number of attempts logarithmic.
            let mut next = before;
            while before > 8 && next < loose.len() && loose.len() < 2 * before {
                let around = self.users[loose[next]]
                    .iter()
                    .flat_map(|&other| self.handles(other));
                loose.extend(around.filter(&mut is_new).collect::<Vec<_>>());
                next += 1;
            }
        }
    }

    /// Moves only the `loose` handles. On failure nothing changes, and it gives the strained equations.
    fn attempt(
        &mut self,
        at: usize,
        loose: &[usize],
        restart: Option<&mut Random>,
    ) -> Result<(), Vec<usize>> {
        let mut involved: Vec<usize> = loose
            .iter()
            .flat_map(|&handle| &self.users[handle])
            .copied()
            .collect();
        involved.sort_unstable();
        involved.dedup();
        involved.insert(0, at);
        let mut subset = Subset::default();
        let equations: Vec<Equation> = involved
            .iter()
            .map(|&other| subset.equation(&self.equations[other]))
            .collect();
        let effort = if equations.iter().all(Equation::is_linear) {
            1
        } else {
            5
        };
        self.puzzle
            .budget
            .spend(effort * involved.len() * (2 + loose.len().min(64) / 8));
        let mut slots = FxHashMap::<usize, Slots>::default();
        for &handle in loose {
            let owner = handle / HANDLES.len();
            let entry = slots.entry(subset.body(owner)).or_default();
            *entry = entry.with(HANDLES[handle % HANDLES.len()].among(self.free[owner]));
        }
        let mut leaders = Vec::new();
        while let Some(&body) = subset.members.get(leaders.len()) {
            self.take_frame(body);
            leaders.push(subset.body(self.leaders[body]));
        }
        let free: Vec<Slots> = (0..leaders.len())
            .map(|body| slots.get(&body).copied().unwrap_or_default())
            .collect();
        let mut start = subset.pick(&self.shapes);
        if let Some(random) = restart {
            let fresh: Vec<Shape> = start
                .iter()
                .zip(&free)
                .map(|(shape, &free)| scrambled(shape, free, random))
                .collect();
            start = fresh
                .iter()
                .zip(&leaders)
                .map(|(shape, &leader)| shape.aligned_with(&fresh[leader]))
                .collect();
        }
        let layout = Layout::new(&free, |body| leaders[body]);
        match (Projection {
            layout: &layout,
            equations: &equations,
            metric: None,
            patience: 3,
        })
        .run(start)
        {
            Ok(shapes) if is_sane(&shapes) && holds(&equations, &shapes) => {
                subset
                    .members
                    .iter()
                    .zip(shapes)
                    .for_each(|(&body, shape)| self.shapes[body] = shape);
                Ok(())
            }
            Ok(shapes) | Err(shapes) => {
                let violations: Vec<f64> = equations
                    .iter()
                    .map(|equation| equation.violation(&shapes))
                    .collect();
                // At a crest of the new equation nothing else feels any strain, and all are suspects.
                let noticeable = Some(1e-4 * largest(violations.iter().copied()))
                    .filter(|&by| violations[1..].iter().any(|&other| other >= by));
                let strained = involved
                    .into_iter()
                    .zip(violations)
                    .filter(|&(other, by)| other == at || by >= noticeable.unwrap_or(0.0));
                Err(strained.map(|(other, _)| other).collect())
            }
        }
    }
}

fn is_direction(handle: usize) -> bool {
    handle % HANDLES.len() == DIRECTION
}

/// Geometry that has run off toward infinity only seems to satisfy its equations.
fn is_sane(shapes: &[Shape]) -> bool {
    shapes.iter().all(|shape| shape.origin.amax() < 1e6)
}
