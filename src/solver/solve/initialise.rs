//! Starts for the bodies that their points do not place: auxiliary objects, slivers lost in noise, and
//! those with rival fits. Each in turn is minimised among its placed neighbours, from several guesses.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::penalty::Penalised;
use super::problem::Problem;
use super::stages::Stage;
use super::task::{InitialEstimate, Objective};
use crate::base::numeric::{Random, largest};
use crate::base::parallel::InParallel;
use crate::geometry::{Primitive, Shape, Slots, Vec3, line_angle};
use crate::solver::equations::Equation;
use crate::solver::system::{Layout, Projection, Subset};

const NEIGHBOURS_COPIED: usize = 3;
const RANDOM_GUESSES: usize = 8;

/// How far random guesses stray, for a body with points and for one without.
const SCATTER_WITH_POINTS: f64 = 0.1;
const SCATTER_WITHOUT: f64 = 0.7;

/// An exact symmetry in a guess would be a saddle that no step leaves. This much breaks it.
const ASYMMETRY: f64 = 1e-6;

/// Minima within this ratio of the least are as good; and within the second, when chance may choose.
const AS_GOOD: f64 = 1.001;
const AS_GOOD_FOR_CHANCE: f64 = 3.0;
const NO_COST: f64 = 1e-12;

/// A body with more equations than this keeps its first priority, which would be slow to work out again.
const MAX_REWEIGHED: usize = 200;

/// Shapes that differ by less than this, in radians or in the numerics' lengths, are one.
const SAME_PLACE: f64 = 1e-3;

/// With `randomise`, the order and the choice among equally good places are left to chance.
pub fn initialise(
    stage: &Stage,
    equations: &[Equation],
    estimates: &[InitialEstimate],
    randomise: bool,
    random: &mut Random,
) -> Vec<Shape> {
    let mut shapes = stage.bodies.shapes.clone();
    let is_placed: Vec<bool> = estimates.iter().map(InitialEstimate::is_trusted).collect();
    if is_placed.iter().all(|&is_placed| is_placed) {
        return shapes;
    }

    let mut placing = Placing::new(stage, equations, is_placed, randomise);
    let unplaced = (0..shapes.len()).filter(|&body| !placing.is_placed[body]);
    let mut waiting: BinaryHeap<_> = unplaced
        .map(|body| placing.priority(body, random))
        .collect();
    while let Some((_, Reverse(body))) = waiting.pop() {
        if placing.is_placed[body] {
            continue;
        }
        let (problem, local) = alone(
            body,
            &shapes,
            stage.bodies.free[body],
            &placing.ready(body),
            placing.objective_of[body],
        );
        shapes[body] = best_place(&problem, local, &estimates[body], randomise, random);
        placing.is_placed[body] = true;

        for &other in placing.equations_of[body]
            .iter()
            .flat_map(|equation| &equation.bodies)
        {
            if !placing.is_placed[other] && placing.equations_of[other].len() < MAX_REWEIGHED {
                waiting.push(placing.priority(other, random));
            }
        }
    }
    shapes
}

struct Placing<'a> {
    free: &'a [Slots],
    equations_of: Vec<Vec<&'a Equation>>,
    objective_of: Vec<Option<&'a Objective>>,
    is_placed: Vec<bool>,
    randomise: bool,
}

impl<'a> Placing<'a> {
    fn new(
        stage: &'a Stage,
        equations: &'a [Equation],
        is_placed: Vec<bool>,
        randomise: bool,
    ) -> Self {
        let mut objective_of = vec![None; is_placed.len()];
        for objective in &stage.objectives {
            if let [body] = objective.bodies[..] {
                objective_of[body] = Some(objective);
            }
        }

        let equations_of = super::stages::by_body(equations, is_placed.len());
        Self {
            free: &stage.bodies.free,
            equations_of,
            objective_of,
            is_placed,
            randomise,
        }
    }

    /// A body's equations whose other bodies are all placed.
    fn ready(&self, body: usize) -> Vec<&'a Equation> {
        let is_ready = |equation: &&Equation| {
            equation
                .bodies
                .iter()
                .all(|&other| other == body || self.is_placed[other])
        };
        self.equations_of[body]
            .iter()
            .copied()
            .filter(is_ready)
            .collect()
    }

    /// The percentage of its freedom that is taken up. Points count for all of it but one.
    fn priority(&self, body: usize, random: &mut Random) -> (usize, Reverse<usize>) {
        /// The score of a body with as many rows as freedoms. Luck can add as much.
        const WHOLLY_HELD: usize = 100;
        const MAX_ROWS_COUNTED: usize = 12;

        let freedom = self.free[body].count();
        let rows: usize = self
            .ready(body)
            .iter()
            .filter(|equation| equation.is_exact())
            .map(|equation| equation.rows())
            .sum();
        let from_points = if self.objective_of[body].is_some() {
            freedom.saturating_sub(1)
        } else {
            0
        };
        let luck = if self.randomise {
            random.below(WHOLLY_HELD)
        } else {
            0
        };
        (
            WHOLLY_HELD * (rows + from_points).min(MAX_ROWS_COUNTED) / freedom.max(3) + luck,
            Reverse(body),
        )
    }
}

/// The body is the first of `local`.
fn best_place(
    problem: &Problem,
    local: Vec<Shape>,
    estimate: &InitialEstimate,
    randomise: bool,
    random: &mut Random,
) -> Shape {
    let start = local[0];
    if local.len() == 1
        && problem
            .equations
            .iter()
            .all(|equation| equation.constraint.is_none())
    {
        return start;
    }

    let mut guesses = if estimate.is_well_determined {
        vec![start]
    } else {
        guesses(
            &local,
            !problem.objectives.is_empty(),
            &estimate.alternatives,
            random,
        )
    };
    guesses.extend(&estimate.rivals);

    let penalised = Penalised::new(problem, &local);
    let minimum_from = |guess: Shape| {
        let minimum = penalised.minimise_roughly(problem, [&[guess], &local[1..]].concat());
        let shape = minimum.shapes[0];
        // A cone's origin may lie at or past its apex.
        let is_a_cone = shape.kind == Primitive::Cone && !shape.is_inside_out();
        (minimum.model.value.is_finite() && (shape.is_proper() || is_a_cone))
            .then_some((minimum.model.value, shape))
    };
    let mut minima: Vec<(f64, Shape)> = guesses.into_iter().par_flat_map(minimum_from).collect();

    let least = minima
        .iter()
        .map(|minimum| minimum.0)
        .fold(f64::INFINITY, f64::min);
    let ratio = if randomise {
        AS_GOOD_FOR_CHANCE
    } else {
        AS_GOOD
    };
    minima.retain(|minimum| minimum.0 <= least * ratio + NO_COST);
    let chosen = if randomise && !minima.is_empty() {
        random.below(minima.len())
    } else {
        0
    };
    minima.get(chosen).map_or(start, |minimum| minimum.1)
}

/// The body is the first of `local`, and its placed neighbours are the rest.
fn guesses(
    local: &[Shape],
    has_points: bool,
    alternatives: &[Shape],
    random: &mut Random,
) -> Vec<Shape> {
    let mut own = local[0];
    if own.kind == Primitive::Scalar {
        return vec![own];
    }
    let neighbours: Vec<&Shape> = local[1..]
        .iter()
        .filter(|shape| shape.kind != Primitive::Scalar)
        .collect();
    if !has_points && !neighbours.is_empty() {
        own.origin =
            neighbours.iter().map(|shape| shape.origin).sum::<Vec3>() / neighbours.len() as f64;
    }

    let mut guesses = [&[own], alternatives].concat();
    for neighbour in neighbours.iter().take(NEIGHBOURS_COPIED) {
        let can_align = own.kind.has_direction() && neighbour.kind.has_direction();
        let turned = if can_align {
            own.aligned_with(neighbour)
        } else {
            own
        };
        guesses.extend([
            turned,
            Shape {
                origin: neighbour.anchor_near(&own.origin),
                ..turned
            },
        ]);
    }

    let scatter = if has_points {
        SCATTER_WITH_POINTS
    } else {
        SCATTER_WITHOUT
    };
    for _ in 0..RANDOM_GUESSES {
        let axis = if own.kind.has_direction() {
            random.normal_vector()
        } else {
            own.axis
        };
        guesses.push(Shape::new(
            own.kind,
            own.origin + random.normal_vector() * scatter,
            axis,
            own.size,
        ));
    }

    if !has_points {
        for guess in &mut guesses {
            guess.origin += random.normal_vector() * ASYMMETRY;
        }
    }
    guesses
}

/// The most by which two shapes of one kind differ, in an angle, their place or a radius.
pub fn difference(own: &Shape, other: &Shape) -> f64 {
    let turn = if own.kind.has_direction() {
        line_angle(&own.axis, &other.axis)
    } else {
        0.0
    };
    let opening = if own.kind == Primitive::Cone {
        own.half_angle() * own.axis.dot(&other.axis).signum() - other.half_angle()
    } else {
        0.0
    };

    let beside = own.anchored_near(&other.origin);
    let growth = largest(beside.radii().zip(other.radii()).map(|(a, b)| a - b));
    largest([turn, opening, (beside.origin - other.origin).norm(), growth])
}

/// About the least that a body costs near its shape, under its equations with those neighbours that are
/// sure, and its shape there.
pub fn best_alone(
    stage: &Stage,
    body: usize,
    shapes: &[Shape],
    is_sure: impl Fn(usize) -> bool,
) -> (f64, Shape) {
    let is_sure = (0..shapes.len()).map(is_sure).collect();
    let placing = Placing::new(stage, &stage.equations, is_sure, false);
    let (problem, local) = alone(
        body,
        shapes,
        stage.bodies.free[body],
        &placing.ready(body),
        placing.objective_of[body],
    );

    let best = Penalised::new(&problem, &local).minimise_roughly(&problem, local);
    (best.model.value, best.shapes[0])
}

/// Another place where a body without points would satisfy all its equations while its neighbours stay.
pub fn other_place(
    body: usize,
    shapes: &[Shape],
    free: Slots,
    equations: &[&Equation],
) -> Option<Shape> {
    let (problem, mut local) = alone(body, shapes, free, equations, None);
    let projection = Projection {
        layout: &problem.layout,
        equations: &problem.equations,
        metric: None,
        most_slow_steps: 3,
    };
    let own = local[0];
    let differs = |other: &Shape| difference(&own, other) > SAME_PLACE;

    let random = &mut Random::new(3);
    let around: Vec<Shape> = (0..RANDOM_GUESSES)
        .map(|_| Shape {
            origin: own.origin + random.normal_vector(),
            ..own
        })
        .collect();
    guesses(&local, false, &[], random)
        .into_iter()
        .chain(around)
        .find_map(|guess| {
            local[0] = guess;
            projection
                .run(local.clone())
                .ok()
                .map(|found| found[0])
                .filter(differs)
        })
}

/// The problem of one body, which comes first, among held neighbours; and their shapes.
fn alone(
    body: usize,
    shapes: &[Shape],
    free: Slots,
    equations: &[&Equation],
    own: Option<&Objective>,
) -> (Problem, Vec<Shape>) {
    let mut subset = Subset::default();
    subset.body(body);
    let equations = equations
        .iter()
        .map(|equation| subset.equation(equation))
        .collect();

    let mut free_by_body = vec![Slots::NONE; subset.members.len()];
    free_by_body[0] = free;
    let objectives = Vec::from_iter(own.map(|own| own.renumbered(|_| 0)));
    (
        Problem {
            layout: Layout::new(&free_by_body, |body| body),
            equations,
            objectives,
        },
        subset.pick(shapes),
    )
}
