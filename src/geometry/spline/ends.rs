//! The ends of a spline: cutting a closed one open, lengthening an open one, and where they meet.

use super::Spline;
use crate::base::numeric::largest;
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;

/// Two controls are one if they are this share of the way to the next apart.
const COINCIDENT: f64 = 1e-9;

impl Spline {
    /// The same spline with each closed direction cut open, and its knots clamped at the cut.
    pub fn clamped(&self) -> Spline {
        let (u_knots, rows) = clamped(&self.bases[0], self.net());
        let (v_knots, columns) = clamped(&self.bases[1], transposed(&rows));
        let open = |way: usize, knots| Basis {
            degree: self.bases[way].degree,
            knots,
            closed: false,
        };
        Spline {
            bases: [open(0, u_knots), open(1, v_knots)],
            controls: transposed(&columns).concat(),
        }
    }

    /// The same surface with its directions exchanged, which turns its normal round.
    pub fn transposed(&self) -> Spline {
        let [first, second] = self.bases.clone();
        Spline {
            controls: transposed(&self.rows()).concat(),
            bases: [second, first],
        }
    }

    fn rows(&self) -> Vec<Vec<Vec3>> {
        let rows = self.controls.chunks(self.bases[1].controls());
        rows.map(<[Vec3]>::to_vec).collect()
    }

    /// The same closed spline, from a later control on.
    pub fn started_at(mut self, way: usize, start: usize) -> Spline {
        let columns = self.bases[1].controls();
        if way == 0 {
            self.controls.rotate_left(start * columns);
        } else {
            for row in self.controls.chunks_mut(columns) {
                row.rotate_left(start);
            }
        }
        self
    }

    /// By direction: whether its last controls are its first again, as on a closed spline that was cut open.
    pub fn meets_itself(&self) -> [bool; 2] {
        let rows = self.rows();
        [&rows, &transposed(&rows)].map(|rows| {
            let apart =
                |other: &[Vec3]| largest(rows[0].iter().zip(other).map(|(a, b)| (a - b).norm()));
            rows.len() > 2 && apart(&rows[rows.len() - 1]) < COINCIDENT * apart(&rows[1])
        })
    }

    /// Whether a surface shrinks to a point at each end of its second direction.
    pub fn poles(&self) -> [bool; 2] {
        if self.is_curve() || self.bases[1].closed {
            return [false; 2];
        }
        let columns = self.bases[1].controls();
        [[0, 1], [columns - 1, columns - 2]].map(|[end, next]| {
            let point = self.controls[end];
            let reach = COINCIDENT * (self.controls[next] - point).norm();
            let mut rows = self.controls.chunks(columns);
            rows.all(|row| (row[end] - point).norm() < reach)
        })
    }

    /// The same surface, with its last polynomials going on further. `shares` says how far, by direction and end.
    pub fn extended(&self, shares: [[f64; 2]; 2]) -> Spline {
        let (first, rows) = extended(&self.bases[0], self.rows(), shares[0]);
        let (second, columns) = extended(&self.bases[1], transposed(&rows), shares[1]);
        Spline {
            bases: [first, second],
            controls: transposed(&columns).concat(),
        }
    }
}

/// Boehm's knot insertion at one end, and then, with everything reversed, at the other.
fn clamped(basis: &Basis, mut rows: Vec<Vec<Vec3>>) -> (Vec<f64>, Vec<Vec<Vec3>>) {
    let degree = basis.degree;
    let mut knots = basis.knots.clone();
    if !basis.closed {
        return (knots, rows);
    }

    for _ in 0..2 {
        for inserted in 0..degree {
            let span = degree + inserted;
            let blend = |i: usize| {
                rows[i - 1]
                    .iter()
                    .zip(&rows[i])
                    .map(|(a, b)| a.lerp(b, -knots[i] / (knots[i + degree] - knots[i])))
                    .collect()
            };
            let blended: Vec<Vec<Vec3>> = (span + 1 - degree..=span).map(blend).collect();
            rows.splice(span + 1 - degree..span, blended);
            knots.insert(span + 1, 0.0);
        }
        knots = knots[degree..]
            .iter()
            .rev()
            .map(|knot| 1.0 - knot)
            .collect();
        rows = rows.into_iter().skip(degree).rev().collect();
    }
    (knots, rows)
}

/// Moves the clamped knots of one end outward, and then, with everything reversed, those of the other.
/// Each step is one of de Boor's, taken beyond the end.
fn extended(basis: &Basis, mut rows: Vec<Vec<Vec3>>, shares: [f64; 2]) -> (Basis, Vec<Vec<Vec3>>) {
    let degree = basis.degree;
    let mut knots = basis.knots.clone();
    if basis.closed {
        return (basis.clone(), rows);
    }

    for share in shares {
        let end = knots[0];
        for level in (1..=degree).rev() {
            for at in 0..level {
                let weight = -share / (knots[at + degree + 1] - end);
                rows[at] = rows[at]
                    .iter()
                    .zip(&rows[at + 1])
                    .map(|(own, next)| own.lerp(next, weight))
                    .collect();
            }
        }
        knots[..=degree].fill(end - share);
        knots = knots.iter().rev().map(|knot| 1.0 - knot).collect();
        rows.reverse();
    }

    let knots = knots
        .iter()
        .map(|knot| ((knot + shares[0]) / (1.0 + shares[0] + shares[1])).clamp(0.0, 1.0))
        .collect();
    (
        Basis {
            knots,
            ..basis.clone()
        },
        rows,
    )
}

fn transposed(rows: &[Vec<Vec3>]) -> Vec<Vec<Vec3>> {
    (0..rows[0].len())
        .map(|column| rows.iter().map(|row| row[column]).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;
    use crate::geometry::spline::Parameters;

    #[test]
    fn an_extended_surface_is_the_same_surface() {
        let mut random = Random::new(2);
        for (degree, count) in [(1, 3), (2, 5), (3, 4), (3, 9)] {
            let spline = Spline {
                bases: [
                    Basis::uniform(degree, count, false),
                    Basis::uniform(3, 6, false),
                ],
                controls: (0..6 * count).map(|_| random.normal_vector()).collect(),
            };

            let longer = spline.extended([[0.1; 2]; 2]);
            for at in [-0.1, 0.0, 0.13, 0.5, 0.97, 1.1] {
                let place = longer.place(Parameters::new(at + 0.1, 1.1 - at) / 1.2).at;
                assert!(
                    (place - spline.place(Parameters::new(at, 1.0 - at)).at).norm() < 1e-9,
                    "{degree} {count} {at}"
                );
            }
        }
    }
}
