//! Levenberg-Marquardt on one shape alone.

use super::kernel::{Matrix, Sums, Vector};
use crate::geometry::{Primitive, Shape, Slots, Vec3};
use crate::numeric::solve_small;

#[derive(Clone, Copy, Debug)]
pub struct Refined {
    pub shape: Shape,
    pub sums: Sums,
    pub converged: bool,
}

#[derive(Clone, Copy)]
pub struct Effort {
    pub iterations: usize,
    /// It stops when a full step would gain less than this share of the sum of squares.
    pub gain: f64,
}

impl Effort {
    pub const GLANCE: Effort = Effort {
        iterations: 14,
        gain: 1e-3,
    };
    pub const ROUGH: Effort = Effort {
        iterations: 60,
        gain: 1e-7,
    };
    pub const FULL: Effort = Effort {
        iterations: 400,
        gain: 1e-13,
    };
}

/// The matrix over the `free` slots, with ones on the rest of its diagonal.
pub fn restricted(matrix: &Matrix, free: Slots, damping: f64) -> Matrix {
    let floor = 1e-9 * matrix.trace() * damping + 1e-200;
    let mut restricted = *matrix;
    for slot in 0..matrix.nrows() {
        if free.has(slot) {
            restricted[(slot, slot)] = matrix[(slot, slot)] * (1.0 + damping) + floor;
        } else {
            for other in 0..matrix.nrows() {
                restricted[(slot, other)] = 0.0;
                restricted[(other, slot)] = 0.0;
            }
            restricted[(slot, slot)] = 1.0;
        }
    }
    restricted
}

fn step(sums: &Sums, free: Slots, damping: f64) -> Option<Vector> {
    let descent = Vector::from_fn(|slot, _| {
        if free.has(slot) {
            -sums.gradient[slot]
        } else {
            0.0
        }
    });
    solve_small(restricted(&sums.hessian, free, damping), descent)
}

/// Whether the sizes are those of a real shape.
pub fn is_proper(shape: &Shape) -> bool {
    shape.is_finite()
        && shape.size[..shape.kind.radii()]
            .iter()
            .all(|&radius| radius > 0.0)
        && (shape.kind != Primitive::Cone || shape.size[1].abs() < std::f64::consts::FRAC_PI_2)
}

pub fn refine(
    start: &Shape,
    free: Slots,
    middle: &Vec3,
    effort: Effort,
    evaluate: impl Fn(&Shape) -> Sums,
) -> Refined {
    const UNDAMPED: f64 = 1e-14;
    let at = |shape: Shape| {
        // Sliding a flat cone's origin to the middle would take it past its apex.
        let anchored = shape.anchored_near(middle);
        let shape = if is_proper(&anchored) {
            anchored
        } else {
            shape
        };
        Refined {
            shape,
            sums: evaluate(&shape),
            converged: false,
        }
    };
    let after = |from: &Refined, damping: f64| {
        step(&from.sums, free, damping).map(|step| at(from.shape.stepped(&step.into())))
    };
    let (mut best, mut damping, mut last_gain) = (at(*start), 1e-6, f64::INFINITY);
    for _ in 0..effort.iterations {
        let gain = step(&best.sums, free, UNDAMPED)
            .map_or(f64::INFINITY, |step| -step.dot(&best.sums.gradient));
        let rounding = 4e-16
            * (1.0 + best.shape.origin.amax())
            * (best.sums.squares * best.sums.hessian.trace()).sqrt();
        if gain <= effort.gain * best.sums.squares + rounding {
            // The sum of squares can no longer tell steps apart, but they still sharpen the parameters.
            let polish =
                effort.gain < 1e-10 && gain < last_gain && gain > 1e-22 * best.sums.squares;
            match polish
                .then(|| after(&best, UNDAMPED))
                .flatten()
                .filter(|next| {
                    next.sums.squares <= best.sums.squares * (1.0 + 1e-9) + 4.0 * rounding
                }) {
                Some(next) => (best, last_gain) = (next, 0.5 * gain),
                None => {
                    return Refined {
                        converged: true,
                        ..best
                    };
                }
            }
            continue;
        }
        let improves =
            |trial: &Refined| trial.sums.squares < best.sums.squares && is_proper(&trial.shape);
        // In a curved valley a good step lands on the wall, and a second brings it back to the floor.
        let trial = after(&best, damping).and_then(|trial| {
            if improves(&trial) {
                Some(trial)
            } else {
                after(&trial, damping.max(1e-4)).filter(improves)
            }
        });
        match trial {
            Some(trial) => (best, damping) = (trial, (damping / 10.0).max(UNDAMPED)),
            None if damping > 1e6 => {
                return Refined {
                    converged: true,
                    ..best
                };
            }
            None => damping = (damping * 10.0).max(1e-10),
        }
    }
    best
}
