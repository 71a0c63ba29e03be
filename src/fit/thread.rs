//! A screw thread: a cylinder whose radius rises and falls along a helix.
//!
//! The pitch and the hand are found in a periodogram of the radius. The axis, the pitch and a few
//! harmonics of the thread's form are then fitted together, by Gauss-Newton steps.

use std::f64::consts::TAU;

use nalgebra::Complex;

use crate::base::numeric::{least_squares, thinned};
use crate::base::parallel::InParallel;
use crate::geometry::{Primitive, Shape, Vec3};

const HARMONICS: usize = 3;
/// Four for the axis, one each for the radius and the pitch, and two for each harmonic.
const PARAMETERS: usize = 6 + 2 * HARMONICS;
const STEPS: usize = 6;
/// The periodogram looks at this many points, and the fit at the second number.
const SEARCHED_POINTS: usize = 400;
const FITTED_POINTS: usize = 4000;
/// A pitch is between these shares of the radius.
const PITCHES: [f64; 2] = [0.03, 0.8];
const MIN_TURNS: f64 = 2.0;
/// The first harmonic explains at least this share of the variance about a plain cylinder. Where the
/// points are on it, the whole form explains at least the second.
const MIN_PEAK: f64 = 0.2;
const MIN_EXPLAINED: f64 = 0.75;
/// A thread's depth over its pitch. A standard one has 0.54, of which a scanner loses some.
const DEPTHS: [f64; 2] = [0.08, 0.9];

#[derive(Clone, Copy, Debug)]
pub struct Thread {
    /// At the mean radius.
    pub cylinder: Shape,
    pub pitch: f64,
    pub is_right_handed: bool,
    /// The weights of the cosine and the sine of each harmonic.
    harmonics: [[f64; 2]; HARMONICS],
}

impl Thread {
    pub const MIN_POINTS: usize = 4 * PARAMETERS;

    /// None unless the points show a thread about the axis of `start`, or one near it.
    pub fn find(points: &[Vec3], start: &Shape) -> Option<Self> {
        let middle = points.iter().sum::<Vec3>() / points.len() as f64;
        let cylinder = Shape {
            kind: Primitive::Cylinder,
            ..*start
        }
        .anchored_near(&middle);
        let (frequency, radius) = strongest_helix(&thinned(points, SEARCHED_POINTS), &cylinder)?;

        let first = Self {
            cylinder: Shape {
                size: [radius, 0.0],
                ..cylinder
            },
            pitch: TAU / frequency.abs(),
            is_right_handed: frequency > 0.0,
            harmonics: [[0.0; 2]; HARMONICS],
        };
        let thread = first.refit(points)?;

        let full: Vec<Vec3> = points.iter().copied().filter(thread.holds()).collect();
        let thread = thread
            .refit(&full)
            .filter(|_| 2 * full.len() > points.len())?;

        let squares = |distance: &dyn Fn(&Vec3) -> f64| {
            full.iter()
                .map(|point| distance(point).powi(2))
                .sum::<f64>()
        };
        let left = squares(&|point| thread.distance(point))
            / squares(&|point| thread.cylinder.distance(point));
        let is_deep_enough = (DEPTHS[0]..DEPTHS[1]).contains(&(thread.depth() / thread.pitch));
        (1.0 - left >= MIN_EXPLAINED && is_deep_enough).then_some(thread)
    }

    pub fn refit(mut self, points: &[Vec3]) -> Option<Self> {
        let points = thinned(points, FITTED_POINTS);
        for _ in 0..STEPS {
            let row = |point: &Vec3| (self.derivatives(point), self.distance(point));
            let rows: Vec<_> = points.iter().par_map(row).collect();
            let step = least_squares(rows.into_iter())?;

            self.cylinder = self
                .cylinder
                .stepped(&[step[0], step[1], 0.0, step[2], step[3], step[4], 0.0]);
            self.pitch += step[5];
            for (weight, change) in self.harmonics.iter_mut().flatten().zip(step.iter().skip(6)) {
                *weight += change;
            }
        }
        (self.cylinder.is_proper() && self.pitch > 0.0).then_some(self)
    }

    /// Whether a point is on the full form, and not on a run-out or a chamfer.
    pub fn holds(&self) -> impl Fn(&Vec3) -> bool + Sync + '_ {
        const SHARE_OF_DEPTH: f64 = 0.25;

        let tolerance = SHARE_OF_DEPTH * self.depth();
        move |point| self.distance(point).abs() < tolerance
    }

    /// The angle along the thread's form, which is constant on each helix.
    fn phase(&self, local: &Vec3) -> f64 {
        let hand = if self.is_right_handed { 1.0 } else { -1.0 };
        TAU * local.z / self.pitch - hand * local.y.atan2(local.x)
    }

    /// How far the form lies outside the mean radius at a phase, and the slope of that.
    fn form(&self, phase: f64) -> (f64, f64) {
        let terms = (1..).zip(self.harmonics).zip(multiples(phase));
        let terms = terms.map(|((order, [a, b]), (sin, cos))| {
            let order = f64::from(order);
            (a * cos + b * sin, order * (b * cos - a * sin))
        });
        terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1))
    }

    /// Along the radius; positive outside the thread.
    pub fn distance(&self, point: &Vec3) -> f64 {
        self.cylinder.distance(point) - self.form(self.phase(&self.cylinder.local(point))).0
    }

    /// By how much each parameter brings the thread toward a point outside it.
    fn derivatives(&self, point: &Vec3) -> [f64; PARAMETERS] {
        let local = self.cylinder.local(point);
        let outward = local.xy().normalize();
        let phase = self.phase(&local);

        // A tilt moves a point along the axis too, and so along the form.
        let flank = self.form(phase).1 * TAU / self.pitch;
        let by_tilt = outward * local.z + local.xy() * flank;
        let mut row = [0.0; PARAMETERS];
        row[..6].copy_from_slice(&[
            outward.x,
            outward.y,
            by_tilt.x,
            by_tilt.y,
            1.0,
            -flank * local.z / self.pitch,
        ]);
        for (pair, sin_cos) in row[6..].chunks_mut(2).zip(multiples(phase)) {
            (pair[1], pair[0]) = sin_cos;
        }
        row
    }

    /// The least and the greatest radius.
    pub fn radii(&self) -> [f64; 2] {
        const PHASES: u32 = 180;

        let radii = || {
            (0..PHASES).map(|at| {
                self.cylinder.radius() + self.form(TAU * f64::from(at) / f64::from(PHASES)).0
            })
        };
        [
            radii().fold(f64::MAX, f64::min),
            radii().fold(f64::MIN, f64::max),
        ]
    }

    pub fn depth(&self) -> f64 {
        let [least, greatest] = self.radii();
        greatest - least
    }

    /// The cylinder through the tips of the teeth: the narrowest of a hole, and the widest of a stud.
    pub fn crest(&self, is_a_hole: bool) -> Shape {
        Shape {
            size: [self.radii()[usize::from(!is_a_hole)], 0.0],
            ..self.cylinder
        }
    }

    /// Whether other points of the part lie all round the thread, as they do round a hole.
    pub fn is_surrounded(&self, part: impl Iterator<Item = Vec3>) -> bool {
        const SECTORS: usize = 6;
        /// In radii: how far out and how far along from the middle a point counts.
        const BEYOND: f64 = 1.25;
        const ALONG: f64 = 0.4;

        let radius = self.cylinder.radius();
        let mut is_taken = [false; SECTORS];
        for local in part.map(|point| self.cylinder.local(&point)) {
            let is_beside = local.z.abs() < ALONG * radius && local.xy().norm() > BEYOND * radius;
            is_taken[(local.y.atan2(local.x).rem_euclid(TAU) / TAU * SECTORS as f64) as usize
                % SECTORS] |= is_beside;
        }
        is_taken.iter().all(|&is_taken| is_taken)
    }
}

/// The sine and cosine of an angle, of twice that, and so on.
fn multiples(angle: f64) -> impl Iterator<Item = (f64, f64)> {
    let (sin, cos) = angle.sin_cos();
    let next = move |&(s, c): &(f64, f64)| Some((s * cos + c * sin, c * cos - s * sin));
    std::iter::successors(Some((sin, cos)), next)
}

/// The angular frequency along the axis, which is negative for a left hand, and the mean radius.
fn strongest_helix(points: &[Vec3], axis: &Shape) -> Option<(f64, f64)> {
    /// Frequencies are tried this many times as closely as the thread's length can tell apart.
    const OVERSAMPLING: f64 = 4.0;
    const MAX_FREQUENCIES: f64 = 4000.0;

    let locals: Vec<Vec3> = points.iter().map(|point| axis.local(point)).collect();
    let count = locals.len() as f64;
    let radius = locals.iter().map(|at| at.xy().norm()).sum::<f64>() / count;
    let variance = locals
        .iter()
        .map(|at| (at.xy().norm() - radius).powi(2))
        .sum::<f64>()
        / count;
    let length = locals.iter().map(|at| at.z).fold(f64::MIN, f64::max)
        - locals.iter().map(|at| at.z).fold(f64::MAX, f64::min);

    let lowest = TAU * (MIN_TURNS / length).max(1.0 / (PITCHES[1] * radius));
    let range = TAU / (PITCHES[0] * radius) - lowest;
    let step = (TAU / length / OVERSAMPLING).max(range / MAX_FREQUENCIES);

    // By frequency: the sums for a right hand and for a left one.
    let mut sums = vec![[Complex::new(0.0, 0.0); 2]; (range / step).max(0.0) as usize];
    for local in &locals {
        let turn = Complex::new(local.x, local.y) / local.xy().norm();
        let onward = Complex::new((step * local.z).cos(), (step * local.z).sin());
        let mut wave = Complex::new((lowest * local.z).cos(), (lowest * local.z).sin())
            * (local.xy().norm() - radius);
        for [right, left] in &mut sums {
            *right += wave * turn.conj();
            *left += wave * turn;
            wave *= onward;
        }
    }

    let peaks = (0..).zip(&sums).flat_map(|(at, [right, left])| {
        let frequency = lowest + step * f64::from(at);
        [(right.norm_sqr(), frequency), (left.norm_sqr(), -frequency)]
    });
    let (power, frequency) = peaks.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (2.0 * power / (count * count) >= MIN_PEAK * variance && locals.len() >= Thread::MIN_POINTS)
        .then_some((frequency, radius))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;

    /// An M8 of 12 mm, with a form that has this many starts: 1 for a right hand and 0 for grooves.
    fn stud(starts: f64) -> Vec<Vec3> {
        let mut random = Random::new(1);
        let point = |_| {
            let [angle, z] = [random.between(0.0, TAU), random.between(0.0, 12.0)];
            let tooth = ((z / 1.25 - starts * angle / TAU).rem_euclid(1.0) - 0.5).abs();
            let radius = (4.135 - tooth * 1.25 * 3f64.sqrt()).clamp(3.323, 4.0);
            Vec3::new(radius * angle.cos(), radius * angle.sin(), z) + random.normal_vector() * 0.01
        };
        (0..3000).map(point).collect()
    }

    #[test]
    fn the_pitch_hand_and_crest_are_found_from_an_axis_that_is_a_little_off() {
        let start = Shape::line(Vec3::new(0.1, 0.0, 6.0), Vec3::new(0.02, 0.0, -1.0));
        for hand in [1.0, -1.0] {
            let thread = Thread::find(&stud(hand), &start).unwrap();
            assert_eq!(thread.is_right_handed, hand > 0.0);
            assert!((thread.pitch - 1.25).abs() < 1e-3, "{thread:?}");
            assert!((thread.crest(false).radius() - 4.0).abs() < 0.02);
            assert!(thread.cylinder.axis.xy().norm() < 1e-3);
        }
    }

    #[test]
    fn grooves_are_no_thread() {
        assert!(Thread::find(&stud(0.0), &Shape::line(Vec3::zeros(), Vec3::z())).is_none());
    }
}
