//! Starts for the bodies that their points do not place: auxiliary objects, and slivers lost in noise.
//! Each in turn is seated among its neighbours, from several guesses.

use std::collections::BinaryHeap;

use super::Footing;
use super::penalty::Penalised;
use super::problem::{Objective, Problem};
use crate::equations::Equation;
use crate::geometry::{Primitive, Shape, Slots, Vec3, line_angle};
use crate::numeric::Random;
use crate::system::{Bodies, Layout, Projection, Subset};

const NEIGHBOURS_COPIED: usize = 3;
const RANDOM_GUESSES: usize = 8;

/// With `whim`, the order and the choice among equally good seats are left to chance.
pub fn seat(
    bodies: &Bodies,
    footings: &[&Footing],
    equations: &[Equation],
    objectives: &[Objective],
    whim: bool,
    random: &mut Random,
) -> Vec<Shape> {
    let mut shapes = bodies.shapes.clone();
    let mut seated: Vec<bool> = footings
        .iter()
        .zip(&bodies.free)
        .map(|(footing, &free)| footing.firm || free == Slots::NONE)
        .collect();
    if seated.iter().all(|&seated| seated) {
        return shapes;
    }
    let (mut touching, mut own) = (vec![Vec::new(); shapes.len()], vec![None; shapes.len()]);
    equations.iter().for_each(|equation| {
        equation
            .bodies
            .iter()
            .for_each(|&body| touching[body].push(equation))
    });
    objectives
        .iter()
        .filter(|objective| objective.bodies.len() == 1)
        .for_each(|objective| own[objective.bodies[0]] = Some(objective));
    let ready = |body: usize, seated: &[bool]| -> Vec<&Equation> {
        touching[body]
            .iter()
            .copied()
            .filter(|equation| {
                equation
                    .bodies
                    .iter()
                    .all(|&other| other == body || seated[other])
            })
            .collect()
    };
    // The body that is nearest to being pinned down goes first. Points count for most of its freedom.
    let urgency = |body: usize, seated: &[bool], random: &mut Random| {
        let rows: usize = ready(body, seated)
            .iter()
            .filter(|equation| equation.is_exact())
            .map(|equation| equation.rows())
            .sum();
        let from_points = if own[body].is_some() {
            bodies.free[body].count().saturating_sub(1)
        } else {
            0
        };
        (
            100 * (rows + from_points).min(12) / bodies.free[body].count().max(3)
                + if whim { random.below(100) } else { 0 },
            std::cmp::Reverse(body),
        )
    };
    let mut waiting: BinaryHeap<_> = (0..shapes.len())
        .filter(|&body| !seated[body])
        .map(|body| urgency(body, &seated, random))
        .collect();
    while let Some((_, std::cmp::Reverse(body))) = waiting.pop() {
        if !seated[body] {
            let (problem, local) = alone(
                body,
                &shapes,
                bodies.free[body],
                &ready(body, &seated),
                own[body],
            );
            shapes[body] = best_seat(&problem, local, footings[body], whim, random);
            seated[body] = true;
            let next = touching[body]
                .iter()
                .flat_map(|equation| &equation.bodies)
                .filter(|&&other| !seated[other] && touching[other].len() < 200);
            waiting.extend(
                next.map(|&other| urgency(other, &seated, random))
                    .collect::<Vec<_>>(),
            );
        }
    }
    shapes
}

/// The body is the first of `local`.
fn best_seat(
    problem: &Problem,
    mut local: Vec<Shape>,
    footing: &Footing,
    whim: bool,
    random: &mut Random,
) -> Shape {
    let start = local[0];
    if problem
        .equations
        .iter()
        .all(|equation| equation.constraint.is_none())
        && local.len() == 1
    {
        return start;
    }
    let (guesses, penalised) = (
        guesses(&local, !problem.objectives.is_empty(), footing, random),
        Penalised::new(problem, &local),
    );
    let mut seats: Vec<(f64, Shape)> = Vec::new();
    for guess in guesses {
        local[0] = guess;
        let minimum = penalised.minimise(problem, local.clone(), 40);
        let radii = &minimum.shapes[0].size[..guess
            .kind
            .radii()
            .min(if guess.kind == Primitive::Cone { 0 } else { 2 })];
        seats.extend(
            (minimum.value.is_finite() && radii.iter().all(|&radius| radius > 0.0))
                .then_some((minimum.value, minimum.shapes[0])),
        );
    }
    let least = seats
        .iter()
        .map(|seat| seat.0)
        .fold(f64::INFINITY, f64::min);
    seats.retain(|seat| seat.0 <= least * if whim { 3.0 } else { 1.001 } + 1e-12);
    if seats.is_empty() {
        start
    } else {
        seats[if whim { random.below(seats.len()) } else { 0 }].1
    }
}

/// The body is the first of `local`, and its seated neighbours are the rest.
fn guesses(
    local: &[Shape],
    has_points: bool,
    footing: &Footing,
    random: &mut Random,
) -> Vec<Shape> {
    let (own, neighbours) = (
        local[0],
        local[1..]
            .iter()
            .filter(|shape| shape.kind != Primitive::Scalar),
    );
    let mut guesses = vec![own];
    if own.kind == Primitive::Scalar {
        return guesses;
    } else if !has_points && neighbours.clone().next().is_some() {
        guesses[0].origin = neighbours.clone().map(|shape| shape.origin).sum::<Vec3>()
            / neighbours.clone().count() as f64;
    }
    let middle = guesses[0];
    guesses.extend(&footing.alternatives);
    for neighbour in neighbours.take(NEIGHBOURS_COPIED) {
        let turned = if own.kind.has_direction() && neighbour.kind.has_direction() {
            middle.aligned_with(neighbour)
        } else {
            middle
        };
        guesses.extend([
            turned,
            Shape {
                origin: neighbour.anchor_near(&middle.origin),
                ..turned
            },
        ]);
    }
    for _ in 0..RANDOM_GUESSES {
        let axis = if own.kind.has_direction() {
            random.normal_vector()
        } else {
            own.axis
        };
        guesses.push(Shape::new(
            own.kind,
            middle.origin + random.normal_vector() * if has_points { 0.1 } else { 0.7 },
            axis,
            own.size,
        ));
    }
    // An exact symmetry in a guess would be a saddle that no step leaves.
    guesses
        .into_iter()
        .map(|guess| {
            if has_points {
                guess
            } else {
                Shape {
                    origin: guess.origin + random.normal_vector() * 1e-6,
                    ..guess
                }
            }
        })
        .collect()
}

/// Another place where a body without points would satisfy all its equations while its neighbours stay.
pub fn rival_seat(
    body: usize,
    shapes: &[Shape],
    free: Slots,
    equations: &[&Equation],
) -> Option<Shape> {
    let (problem, mut local) = alone(body, shapes, free, equations, None);
    let (own, random) = (local[0], &mut Random::new(3));
    let differs = |other: &Shape| {
        let (turn, way) = (
            if own.kind.has_direction() {
                line_angle(&own.axis, &other.axis)
            } else {
                0.0
            },
            own.anchor_near(&other.origin) - other.origin,
        );
        turn.max(way.norm())
            .max((own.anchored_near(&other.origin).size[0] - other.size[0]).abs())
            > 1e-3
    };
    let around = (0..RANDOM_GUESSES)
        .map(|_| Shape {
            origin: own.origin + random.normal_vector(),
            ..own
        })
        .collect::<Vec<_>>();
    guesses(&local, false, &Footing::default(), random)
        .into_iter()
        .chain(around)
        .find_map(|guess| {
            local[0] = guess;
            let projection = Projection {
                layout: &problem.layout,
                equations: &problem.equations,
                metric: None,
                patience: 3,
            };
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
    let free: Vec<Slots> = (0..subset.members.len())
        .map(|at| if at == 0 { free } else { Slots::NONE })
        .collect();
    let objectives = Vec::from_iter(own.map(|own| own.renumbered(|_| 0)));
    (
        Problem {
            layout: Layout::new(&free, |body| body),
            equations,
            objectives,
        },
        subset.pick(shapes),
    )
}
