//! Decides whether a few constraints can hold together, and whether they imply another.
//! One failed local solve proves nothing, so it tries every side and many starts.

use super::facts::Facts;
use super::witness::{Effort, build};
use super::world::{Puzzle, World};
use crate::equations::Equation;
use crate::geometry::Shape;
use crate::numeric::Random;
use crate::system::{tolerance, worst_violation};

/// Up to two to the power of this many combinations of sides are tried.
const MOST_SIDES: u32 = 12;
/// With more nonlinear equations than this, failing from every start is too weak as evidence.
const MOST_NONLINEAR: usize = 24;
/// An equation that holds in this many independent solutions is taken to hold in all.
const SAMPLES: usize = 20;
/// How far outside its bounds a value must get to count as breaking them.
const MARGIN: f64 = 1e-8;

pub enum Feasibility {
    Possible(Vec<Shape>),
    Impossible,
    Unknown,
}

impl Feasibility {
    pub fn is_impossible(&self) -> bool {
        matches!(self, Feasibility::Impossible)
    }
}

/// Geometry in which the puzzle holds, found with `sides` forced on its unsigned values.
fn solution(
    puzzle: &Puzzle,
    sides: Option<&mut dyn FnMut(u32) -> u32>,
    random: &mut Random,
) -> Option<Vec<Shape>> {
    let witness = match sides {
        _ if puzzle.is_abandoned() => return None,
        None => build(puzzle, Effort::Quick, random),
        Some(next_bits) => {
            let mut forced = puzzle.clone();
            for equation in forced
                .equations
                .iter_mut()
                .filter(|equation| equation.constraint.is_some())
            {
                equation.forced_sides = Some(next_bits(equation.sides(&puzzle.bodies.shapes).1));
            }
            build(&forced, Effort::Quick, random)
        }
    };
    let holds = witness.failures.is_empty()
        && worst_violation(&puzzle.equations, &witness.shapes) <= 10.0 * tolerance(&witness.shapes);
    holds.then_some(witness.shapes)
}

/// The low bits of `pattern` go to the first unsigned values; the highest repeats.
fn solution_on(puzzle: &Puzzle, mut pattern: i64, random: &mut Random) -> Option<Vec<Shape>> {
    let mut next_bits = |count: u32| {
        let bits = pattern as u32;
        pattern >>= count.min(63);
        bits
    };
    solution(puzzle, Some(&mut next_bits), random)
}

pub fn decide(puzzle: &Puzzle) -> Feasibility {
    let random = &mut Random::new(1);
    let stated = || {
        puzzle
            .equations
            .iter()
            .filter(|equation| equation.constraint.is_some())
    };
    let sides: u32 = stated()
        .map(|equation| equation.sides(&puzzle.bodies.shapes).1)
        .sum();
    let nonlinear = puzzle
        .equations
        .iter()
        .filter(|equation| !equation.is_linear())
        .count();
    let starts = 4 + 24 * nonlinear.min(8);
    let patterns = if sides == 0 {
        0
    } else {
        1i64 << sides.min(MOST_SIDES)
    };
    let repeats = if nonlinear > 0 {
        (2 * starts / patterns.max(1) as usize).max(2)
    } else {
        1
    };
    let found = (0..4).find_map(|_| solution(puzzle, None, random));
    let found = found.or_else(|| {
        [0, -1]
            .into_iter()
            .find_map(|pattern| solution_on(puzzle, pattern, random))
    });
    if found.is_none()
        && sides > MOST_SIDES / 2
        && nonlinear == 0
        && is_too_long_to_span(puzzle, random)
    {
        return Feasibility::Impossible;
    }
    let found = found
        .or_else(|| (4..starts).find_map(|_| solution(puzzle, None, random)))
        .or_else(|| {
            let exhaustive = sides <= MOST_SIDES;
            (0..if exhaustive {
                patterns * repeats as i64
            } else {
                256
            })
                .find_map(|count| {
                    let pattern = if exhaustive {
                        count % patterns
                    } else {
                        random.below(usize::MAX) as i64
                    };
                    solution_on(puzzle, pattern, random)
                })
        });
    match found {
        Some(shapes) => Feasibility::Possible(shapes),
        None if !puzzle.is_abandoned() && sides <= MOST_SIDES && nonlinear <= MOST_NONLINEAR => {
            Feasibility::Impossible
        }
        None => Feasibility::Unknown,
    }
}

/// Whether the longest distance is out of reach even if every other may shrink. That is a convex
/// question, which settles a stack-up of any length without trying its sides.
fn is_too_long_to_span(puzzle: &Puzzle, random: &mut Random) -> bool {
    let shapes = &puzzle.bodies.shapes;
    let sided =
        |equation: &&Equation| equation.constraint.is_some() && equation.sides(shapes).1 > 0;
    let longest = puzzle
        .equations
        .iter()
        .filter(sided)
        .map(|equation| equation.low)
        .fold(0.0, f64::max);
    let (mut relaxed, mut kept) = (puzzle.clone(), None);
    for (at, equation) in puzzle
        .equations
        .iter()
        .enumerate()
        .filter(|(_, equation)| sided(equation))
    {
        if !equation.is_unsigned_gap() {
            return false;
        } else if equation.low == longest && kept.is_none() {
            kept = Some(at);
        } else {
            relaxed.equations[at] = equation.bounded(-equation.high, equation.high);
            relaxed.equations[at].forced_sides = Some(0);
        }
    }
    kept.is_some_and(|kept| {
        [0, 1, 0, 1].into_iter().all(|side| {
            relaxed.equations[kept].forced_sides = Some(side);
            !build(&relaxed, Effort::Quick, random).failures.is_empty() && !relaxed.is_abandoned()
        })
    })
}

/// Whether `consequence` holds wherever the `causes` do.
pub fn implies(world: &World, causes: &[usize], consequence: &[Equation]) -> bool {
    let stated = causes.iter().flat_map(|&cause| &world.equations[cause]);
    let mut facts = Facts::of(world.chains.iter().flatten().chain(stated));
    let open: Vec<Equation> = consequence
        .iter()
        .filter(|equation| facts.proof(equation).is_none())
        .cloned()
        .collect();
    if open.is_empty() {
        return true;
    }
    let mut puzzle = world.puzzle(causes, &[], &open);
    let watched: Vec<Equation> = open
        .iter()
        .map(|equation| puzzle.subset.equation(equation))
        .collect();
    let (random, mut confirmed) = (&mut Random::new(2), 0);
    for _ in 0..10 * SAMPLES {
        match solution(&puzzle, None, random) {
            Some(shapes) if worst_violation(&watched, &shapes) > MARGIN => return false,
            Some(_) => confirmed += 1,
            None => {}
        }
        if confirmed == SAMPLES {
            break;
        }
    }
    // Chance may never carry a sample out of a wide band, so its ends are pushed on purpose.
    let beyond = |band: &Equation| {
        [
            band.bounded(f64::NEG_INFINITY, band.low - MARGIN),
            band.bounded(band.high + MARGIN, f64::INFINITY),
        ]
    };
    let mut breaches = open
        .iter()
        .filter(|equation| !equation.is_exact())
        .flat_map(beyond)
        .filter(|breach| breach.low < breach.high);
    confirmed == SAMPLES
        && breaches.all(|breach| decide(&world.puzzle(causes, &[breach], &[])).is_impossible())
}
