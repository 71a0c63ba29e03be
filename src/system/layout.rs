//! Which column of the system each slot of each body takes.

use nalgebra::Rotation3;
use smallvec::smallvec;

use super::Bodies;
use crate::equations::{Equation, MOST_ROWS};
use crate::geometry::{SLOTS, Shape, Slots, Step, Vec3, slot};
use crate::numeric::{DisjointSets, SparseRow, Symmetric, sum_repeats};

/// The step of the differences that give an equation's second derivatives.
const NUDGE: f64 = 1e-7;

#[derive(Clone, Copy, Debug)]
enum Motion {
    Own([Option<u32>; SLOTS]),
    /// With others as one rigid body: three shifts and three turns about the origin of `pivot`.
    Rigid {
        first: usize,
        pivot: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub columns: usize,
    motions: Vec<Motion>,
}

/// Exact parallels replaced by shared directions.
pub struct Merged {
    /// The body whose direction each body takes: one that cannot turn, if there is one.
    pub leaders: Vec<usize>,
    /// The equations that are still needed.
    pub remaining: Vec<usize>,
}

/// Where nothing is held, the leader is the body with most `authority`.
pub fn merge_directions(
    free: &[Slots],
    equations: &[Equation],
    authority: impl Fn(usize) -> f64,
) -> Merged {
    let mut sets = DisjointSets::new(free.len());
    let (mut leaders, mut remaining): (Vec<usize>, _) = ((0..free.len()).collect(), Vec::new());
    let held = |body: usize| !free[body].meets(Slots::TILTS);
    for (at, equation) in equations.iter().enumerate() {
        match equation
            .parallel_pair()
            .map(|pair| pair.map(|body| leaders[sets.root(body)]))
        {
            Some([a, b]) if a == b => {}
            Some([a, b]) if !(held(a) && held(b)) => {
                let leader = if held(a) || !held(b) && authority(a) >= authority(b) {
                    a
                } else {
                    b
                };
                sets.join(a, b)
                    .into_iter()
                    .for_each(|(root, _)| leaders[root] = leader);
            }
            _ => remaining.push(at),
        }
    }
    Merged {
        leaders: (0..free.len())
            .map(|body| leaders[sets.root(body)])
            .collect(),
        remaining,
    }
}

impl Layout {
    /// Bodies with the same leader turn as it does; they must start in its frame.
    pub fn new(free: &[Slots], leader: impl Fn(usize) -> usize) -> Self {
        let (mut columns, mut own) = (0, vec![[None; SLOTS]; free.len()]);
        for (body, free) in free.iter().enumerate() {
            for slot in free
                .without(if leader(body) == body {
                    Slots::NONE
                } else {
                    Slots::TILTS
                })
                .iter()
            {
                own[body][slot] = Some(columns as u32);
                columns += 1;
            }
        }
        for body in 0..free.len() {
            Slots::TILTS
                .iter()
                .for_each(|slot| own[body][slot] = own[leader(body)][slot]);
        }
        Self {
            columns,
            motions: own.into_iter().map(Motion::Own).collect(),
        }
    }

    pub fn separate(bodies: &Bodies) -> Self {
        Self::new(&bodies.free, |body| body)
    }

    /// Lets bodies that were held move together.
    pub fn add_rigid(&mut self, members: &[usize]) {
        members.iter().for_each(|&body| {
            self.motions[body] = Motion::Rigid {
                first: self.columns,
                pivot: members[0],
            }
        });
        self.columns += 6;
    }

    pub fn moves(&self, body: usize, slots: Slots) -> bool {
        match &self.motions[body] {
            Motion::Own(columns) => slots.iter().any(|slot| columns[slot].is_some()),
            Motion::Rigid { .. } => slots.without(Slots::SIZES) != Slots::NONE,
        }
    }

    /// How a slot changes with the columns.
    pub fn terms(&self, shapes: &[Shape], body: usize, slot: usize) -> SparseRow {
        match self.motions[body] {
            Motion::Own(columns) => {
                columns[slot].map_or(SparseRow::new(), |column| smallvec![(column as usize, 1.0)])
            }
            Motion::Rigid { .. } if slot >= slot::SIZE => SparseRow::new(),
            Motion::Rigid { first, pivot } => {
                let shape = &shapes[body];
                let along = [shape.u, shape.v, shape.axis][slot % 3];
                let (by_shift, by_turn) = match slot {
                    slot::TILT_U | slot::TILT_V => (Vec3::zeros(), shape.axis.cross(&along)),
                    _ => (along, (shape.origin - shapes[pivot].origin).cross(&along)),
                };
                (first..)
                    .zip(by_shift.iter().chain(&by_turn).copied())
                    .collect()
            }
        }
    }

    /// What a step of the columns is for one body.
    pub fn step_of(&self, shapes: &[Shape], body: usize, step: &[f64]) -> Step {
        std::array::from_fn(|slot| {
            self.terms(shapes, body, slot)
                .iter()
                .map(|&(column, factor)| factor * step[column])
                .sum()
        })
    }

    /// The step that takes `from` nearly to `to`. Rigid groups are not covered.
    pub fn between(&self, from: &[Shape], to: &[Shape]) -> Vec<f64> {
        let mut step = vec![0.0; self.columns];
        for ((from, to), motion) in from.iter().zip(to).zip(&self.motions) {
            let (Motion::Own(columns), to) = (motion, to.facing(&from.axis)) else {
                continue;
            };
            let (shift, tilt) = (from.local(&to.origin), from.local(&(from.origin + to.axis)));
            let (stretch, grown) = (
                2.0 / (1.0 + tilt.z),
                [0, 1].map(|at| to.size[at] - from.size[at]),
            );
            let way = [
                shift.x,
                shift.y,
                shift.z,
                tilt.x * stretch,
                tilt.y * stretch,
                grown[0],
                grown[1],
            ];
            columns.iter().zip(way).for_each(|(column, way)| {
                column
                    .iter()
                    .for_each(|&column| step[column as usize] = way)
            });
        }
        step
    }

    pub fn apply(&self, shapes: &[Shape], step: &[f64]) -> Vec<Shape> {
        let moved = |(shape, motion): (&Shape, &Motion)| match *motion {
            Motion::Own(columns) => shape
                .stepped(&columns.map(|column| column.map_or(0.0, |column| step[column as usize]))),
            Motion::Rigid { first, pivot } => {
                let (shift, turn) = (
                    Vec3::from_row_slice(&step[first..][..3]),
                    Rotation3::new(Vec3::from_row_slice(&step[first + 3..][..3])),
                );
                let origin =
                    shapes[pivot].origin + shift + turn * (shape.origin - shapes[pivot].origin);
                Shape {
                    origin,
                    u: turn * shape.u,
                    v: turn * shape.v,
                    axis: turn * shape.axis,
                    ..*shape
                }
            }
        };
        shapes.iter().zip(&self.motions).map(moved).collect()
    }

    /// An equation's rows of the Jacobian.
    pub fn rows(&self, shapes: &[Shape], equation: &Equation) -> [SparseRow; MOST_ROWS] {
        let mut rows: [SparseRow; MOST_ROWS] = Default::default();
        for (position, (body, reads)) in equation
            .reads()
            .enumerate()
            .filter(|(_, (body, reads))| self.moves(*body, *reads))
        {
            let gradients = equation.gradients(shapes, position, None);
            for slot in reads.iter() {
                for (column, factor) in self.terms(shapes, body, slot) {
                    let entries = rows
                        .iter_mut()
                        .zip(&gradients)
                        .filter(|(_, gradient)| gradient[slot] != 0.0);
                    entries.for_each(|(row, gradient)| row.push((column, factor * gradient[slot])));
                }
            }
        }
        rows.iter_mut().for_each(sum_repeats);
        rows
    }

    /// Adds the second derivatives of an equation's rows, each times its multiplier.
    pub fn add_curvature(
        &self,
        shapes: &[Shape],
        equation: &Equation,
        multipliers: &Vec3,
        matrix: &mut Symmetric,
    ) {
        let moving: Vec<_> = equation
            .reads()
            .enumerate()
            .filter(|(_, (body, reads))| self.moves(*body, *reads))
            .collect();
        let gradient = |nudge| -> SparseRow {
            let mut row = SparseRow::new();
            for &(position, (body, reads)) in &moving {
                let rows = equation.gradients(shapes, position, nudge);
                for slot in reads.iter() {
                    let weighted: f64 = rows
                        .iter()
                        .zip(multipliers)
                        .map(|(row, multiplier)| row[slot] * multiplier)
                        .sum();
                    row.extend(
                        self.terms(shapes, body, slot)
                            .into_iter()
                            .map(|(column, factor)| (column, factor * weighted)),
                    );
                }
            }
            row
        };
        let here = gradient(None);
        for &(position, (body, reads)) in &moving {
            for slot in reads
                .iter()
                .filter(|&slot| self.moves(body, Slots::only(slot)))
            {
                let mut change = gradient(Some((
                    position,
                    std::array::from_fn(|at| if at == slot { NUDGE } else { 0.0 }),
                )));
                change
                    .iter_mut()
                    .zip(&here)
                    .for_each(|(there, here)| there.1 -= here.1);
                matrix.add_product(&self.terms(shapes, body, slot), &change, NUDGE.recip());
            }
        }
    }
}
