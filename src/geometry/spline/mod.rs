//! B-spline curves and surfaces. A curve is a surface with one control in its second direction.

mod ends;

use nalgebra::{Matrix2, Matrix3, Vector2};

use super::basis::{Basis, Weights};
use super::vector::{Vec3, perpendiculars};
use crate::base::numeric::TINY;

pub type Parameters = Vector2<f64>;

#[derive(Clone, Debug)]
pub struct Spline {
    pub bases: [Basis; 2],
    /// Each distinct control once; the second direction runs fastest.
    pub controls: Vec<Vec3>,
}

/// A place on a spline, with its two derivatives.
#[derive(Clone, Copy)]
pub struct Place {
    pub parameters: Parameters,
    pub at: Vec3,
    pub along: [Vec3; 2],
}

impl Spline {
    pub fn is_curve(&self) -> bool {
        self.bases[1].degree == 0
    }

    pub fn weights(&self, at: &Parameters) -> [Weights; 2] {
        [self.bases[0].weights(at.x), self.bases[1].weights(at.y)]
    }

    /// The control of a pair of basis functions.
    #[inline]
    pub fn control(&self, i: usize, j: usize) -> usize {
        let wrap = |at: usize, count: usize| if at >= count { at - count } else { at };
        let [rows, columns] = self.bases.each_ref().map(Basis::controls);
        wrap(i, rows) * columns + wrap(j, columns)
    }

    /// Each control that bears on a place, with its weight.
    pub fn blend<'a>(
        &'a self,
        [u, v]: &'a [Weights; 2],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let row = move |i: usize| {
            (0..=self.bases[1].degree).map(move |j| {
                (
                    self.control(u.first + i, v.first + j),
                    u.values[i] * v.values[j],
                )
            })
        };
        (0..=self.bases[0].degree).flat_map(row)
    }

    pub fn place(&self, parameters: Parameters) -> Place {
        let [u, v] = self.weights(&parameters);
        let mut place = Place {
            parameters,
            at: Vec3::zeros(),
            along: [Vec3::zeros(); 2],
        };

        for i in 0..=self.bases[0].degree {
            let mut row = Vec3::zeros();
            let mut row_slope = Vec3::zeros();
            for j in 0..=self.bases[1].degree {
                let control = &self.controls[self.control(u.first + i, v.first + j)];
                row += control * v.values[j];
                row_slope += control * v.slopes[j];
            }
            place.at += row * u.values[i];
            place.along[0] += row * u.slopes[i];
            place.along[1] += row_slope * u.values[i];
        }
        place
    }

    /// The foot of `point`, by Gauss-Newton from `guess`. It may lie `overhang` past an open end.
    pub fn foot(&self, point: &Vec3, guess: Parameters, overhang: f64) -> Place {
        self.foot_on(|at| self.place(at), point, guess, overhang)
    }

    /// The same on any curve or surface over these bases, whose places `place_at` gives.
    #[inline]
    pub fn foot_on(
        &self,
        place_at: impl Fn(Parameters) -> Place,
        point: &Vec3,
        guess: Parameters,
        overhang: f64,
    ) -> Place {
        /// At a pole, the first derivative is less than this share of the second.
        const AT_A_POLE: f64 = 1e-9;
        const WAYS_FROM_A_POLE: u32 = 16;

        let found = self.descend(&place_at, point, guess, overhang);
        let [round, away] = found.along.map(|along| along.norm_squared());
        if round >= AT_A_POLE.powi(2) * away {
            return found;
        }

        // A descent that ends on a pole may have come to it from the wrong side.
        let inward = if found.parameters.y < 0.5 { 1.0 } else { -1.0 };
        let leaving = |step: u32| {
            let round = f64::from(step) / f64::from(WAYS_FROM_A_POLE);
            let place = place_at(Parameters::new(round, found.parameters.y));
            let pull = inward * place.along[1].normalize().dot(&(point - place.at));
            (pull, place.parameters)
        };
        let ways = (0..WAYS_FROM_A_POLE).map(leaving);
        let best = ways.max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(found, |(_, start)| {
            self.descend(&place_at, point, start, overhang)
        })
    }

    #[inline]
    fn descend(
        &self,
        place_at: impl Fn(Parameters) -> Place,
        point: &Vec3,
        guess: Parameters,
        overhang: f64,
    ) -> Place {
        const MAX_STEPS: usize = 30;
        /// In parameters. A longer step could land on another fold of the spline.
        const LONGEST_STEP: f64 = 0.2;
        const BACKTRACKING: f64 = 0.3;
        /// A smaller share of the squared distance, or less than the second, is not worth a step.
        const RELATIVE_TOLERANCE: f64 = 1e-12;
        const ROUNDING: f64 = 1e-28;

        let confine = |at: Parameters| {
            Parameters::new(
                self.bases[0].confine(at.x, overhang),
                self.bases[1].confine(at.y, overhang),
            )
        };

        let mut place = place_at(confine(guess));
        let mut step_length = 1.0;
        for _ in 0..MAX_STEPS {
            let way = point - place.at;
            let [a, b] =
                [0, 1].map(|direction| self.open_tangent(&place, direction, &way, overhang));

            let pull = Vector2::new(a.dot(&way), b.dot(&way));
            let ridge = RELATIVE_TOLERANCE * (a.norm_squared() + b.norm_squared()) + TINY;
            let metric = Matrix2::new(a.dot(&a) + ridge, a.dot(&b), a.dot(&b), b.dot(&b) + ridge);
            let step = (metric.try_inverse().unwrap_or_default() * pull * step_length)
                .cap_magnitude(LONGEST_STEP);
            if step.dot(&pull) <= RELATIVE_TOLERANCE * way.norm_squared() + ROUNDING {
                break;
            }

            let trial = place_at(confine(place.parameters + step));
            if (point - trial.at).norm_squared() < way.norm_squared() {
                place = trial;
            } else {
                step_length *= BACKTRACKING;
            }
        }
        place
    }

    /// The derivative in one direction, or zero where `way` would lead out over an edge.
    #[inline]
    fn open_tangent(&self, place: &Place, direction: usize, way: &Vec3, overhang: f64) -> Vec3 {
        let at = place.parameters[direction];
        let pull = place.along[direction].dot(way);
        let leads_out = at <= -overhang && pull < 0.0 || at >= 1.0 + overhang && pull > 0.0;
        if leads_out && !self.bases[direction].closed {
            Vec3::zeros()
        } else {
            place.along[direction]
        }
    }

    /// Whether a foot went as far as it may, and so need not be square under its point.
    pub fn is_at_an_edge(&self, foot: &Place, overhang: f64) -> bool {
        let stopped = |(basis, at): (&Basis, &f64)| {
            basis.degree > 0 && !basis.closed && (*at <= -overhang || *at >= 1.0 + overhang)
        };
        self.bases.iter().zip(&foot.parameters).any(stopped)
    }

    /// Places on an even grid, a few to each span.
    pub fn grid(&self, per_span: usize) -> Vec<Place> {
        self.lattice(per_span).map(|at| self.place(at)).collect()
    }

    /// The parameters of those places.
    pub fn lattice(&self, per_span: usize) -> impl Iterator<Item = Parameters> + use<> {
        const MIN_STEPS: usize = 24;

        let steps = |basis: &Basis| {
            if basis.degree == 0 {
                0
            } else {
                (basis.spans() * per_span).max(MIN_STEPS)
            }
        };
        let [rows, columns] = self.bases.each_ref().map(steps);
        let at = move |i: usize, j: usize| {
            Parameters::new(i as f64 / rows as f64, j as f64 / columns.max(1) as f64)
        };
        (0..=rows).flat_map(move |i| (0..=columns).map(move |j| at(i, j)))
    }

    /// The controls as formats want them: in rows, with those of a closed direction repeated.
    pub fn net(&self) -> Vec<Vec<Vec3>> {
        let row = |i: usize| {
            (0..self.bases[1].functions())
                .map(|j| self.controls[self.control(i, j)])
                .collect()
        };
        (0..self.bases[0].functions()).map(row).collect()
    }

    /// A curve run the other way.
    pub fn reversed(&self) -> Spline {
        let mut reversed = self.clone();
        reversed.controls.reverse();
        reversed.bases[0].knots = self.bases[0]
            .knots
            .iter()
            .rev()
            .map(|knot| 1.0 - knot)
            .collect();
        reversed
    }

    pub fn mapped(&self, map: impl Fn(&Vec3) -> Vec3) -> Spline {
        Spline {
            bases: self.bases.clone(),
            controls: self.controls.iter().map(map).collect(),
        }
    }
}

impl Place {
    /// The directions that leave the spline: one for a surface, two for a curve.
    pub fn normals(&self) -> smallvec::SmallVec<[Vec3; 2]> {
        match self.along[0].cross(&self.along[1]).try_normalize(0.0) {
            Some(normal) => smallvec::smallvec![normal],
            None => <[Vec3; 2]>::from(perpendiculars(
                &self.along[0].try_normalize(0.0).unwrap_or(Vec3::x()),
            ))
            .into(),
        }
    }

    /// Projects onto the directions that leave the spline.
    pub fn across(&self) -> Matrix3<f64> {
        self.normals()
            .iter()
            .map(|normal| normal * normal.transpose())
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;

    #[test]
    fn derivatives_match_differences_and_a_foot_is_found_again() {
        let mut random = Random::new(1);
        for (degree, closed) in [(2, false), (3, false), (3, true), (5, false)] {
            let bases = [
                Basis::uniform(degree, 7, closed),
                Basis::uniform(2, 4, false),
            ];
            let on_a_drum = |at: usize| {
                Vec3::new(
                    (at as f64 / 4.0).floor().mul_add(0.89, 0.0).cos(),
                    (at as f64 / 4.0).floor().mul_add(0.89, 0.0).sin(),
                    (at % 4) as f64,
                )
            };

            let spline = Spline {
                controls: (0..28)
                    .map(|at| on_a_drum(at) + random.normal_vector() * 0.02)
                    .collect(),
                bases,
            };

            let place = spline.place(Parameters::new(0.93, 0.4));
            let slope = (spline.place(Parameters::new(0.930_001, 0.4)).at
                - spline.place(Parameters::new(0.929_999, 0.4)).at)
                / 2e-6;
            assert!((slope - place.along[0]).norm() < 1e-6);

            let foot = spline.foot(
                &(place.at + place.normals()[0] * 0.01),
                Parameters::new(0.85, 0.5),
                0.0,
            );
            assert!(
                [0.0, 0.05, 0.97]
                    .map(|u| Parameters::new(u, 0.3))
                    .iter()
                    .all(
                        |&at| (spline.clamped().place(at).at - spline.place(at).at).norm() < 1e-12
                    )
            );
            assert!((foot.at - place.at).norm() < 1e-7, "degree {degree}");
        }
    }
}
