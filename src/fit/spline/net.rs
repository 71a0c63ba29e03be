//! Least-squares B-spline surfaces for points whose parameters are known, with a thin plate's bending
//! as a penalty (Eilers and Marx, "Flexible smoothing with B-splines and penalties").

use smallvec::SmallVec;

use crate::base::numeric::Symmetric;
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Spline};

pub const DEGREE: usize = 3;
const ORDER: usize = DEGREE + 1;
/// The weight that holds a control at its pole.
const POLE_WEIGHT: f64 = 1e9;

#[derive(Clone)]
pub struct Observation {
    pub at: Parameters,
    pub value: Vec3,
    pub weight: f64,
}

/// The lower triangle of a net's normal equations. A control is tied only to those within `DEGREE` rows and
/// columns of it, so the many terms of an entry are summed in place before the matrix is factored. Until
/// then, the rows that a closed net wraps round to count as further ones.
struct NetMatrix {
    columns: usize,
    /// By control, rows back, and columns from `DEGREE` before its own.
    sums: Vec<[[f64; 2 * DEGREE + 1]; ORDER]>,
}

impl NetMatrix {
    fn new(count: usize, columns: usize) -> Self {
        Self {
            columns,
            sums: vec![Default::default(); count],
        }
    }

    fn add(&mut self, a: usize, b: usize, value: f64) {
        let (own, other) = (a.max(b), a.min(b));
        let back = own / self.columns - other / self.columns;
        self.sums[own][back][DEGREE + other % self.columns - own % self.columns] += value;
    }

    fn add_square(&mut self, terms: &[(usize, f64)], weight: f64) {
        for (at, &(a, first)) in terms.iter().enumerate() {
            for &(b, second) in &terms[..=at] {
                self.add(a, b, weight * first * second);
            }
        }
    }

    fn entries(&self, controls: usize) -> Symmetric {
        let mut matrix = Symmetric::new(controls);
        for (own, rows) in self.sums.iter().enumerate() {
            for (back, row) in rows.iter().enumerate() {
                for (aside, &sum) in row.iter().enumerate().filter(|(_, sum)| **sum != 0.0) {
                    let other = own + aside - DEGREE - back * self.columns;
                    matrix.add(own % controls, other % controls, sum);
                }
            }
        }
        matrix
    }
}

/// `fairing` is the weight of each second difference of the controls. The first basis may be closed, if it
/// has more than `DEGREE` controls. `poles` are the points to which the ends of the second shrink.
pub fn fit(
    bases: [Basis; 2],
    poles: [Option<Vec3>; 2],
    observations: &[Observation],
    fairing: f64,
) -> Option<Spline> {
    let columns = bases[1].controls();
    let count = bases[0].controls() * columns;
    let unwrapped = bases[0].functions() * columns;
    let mut spline = Spline {
        bases,
        controls: vec![Vec3::zeros(); count],
    };

    // The points of one span share their controls, so each span's sums enter the matrix once.
    let mut blocks = vec![None::<Box<[[f64; ORDER * ORDER]; ORDER * ORDER]>>; unwrapped];
    let mut right = vec![Vec3::zeros(); count];
    for Observation { at, value, weight } in observations {
        let weights = spline.weights(at);
        let blend: SmallVec<[(usize, f64); ORDER * ORDER]> = spline.blend(&weights).collect();
        let block = blocks[blend[0].0].get_or_insert_default();
        for (row, &(control, share)) in block.iter_mut().zip(&blend) {
            right[control] += value * (weight * share);
            for (entry, (_, other)) in row.iter_mut().zip(&blend) {
                *entry += weight * share * other;
            }
        }
    }

    let mut matrix = NetMatrix::new(unwrapped, columns);
    for (first, block) in blocks
        .iter()
        .enumerate()
        .filter_map(|(first, block)| Some((first, block.as_ref()?)))
    {
        let control = |at: usize| first + at / ORDER * columns + at % ORDER;
        for (i, row) in block.iter().enumerate() {
            for (j, &entry) in row[..=i].iter().enumerate() {
                matrix.add(control(i), control(j), entry);
            }
        }
    }
    add_fairing(&mut matrix, &spline.bases, fairing);

    let pole_of = |control: usize| match control % columns {
        0 => poles[0],
        column => poles[1].filter(|_| column + 1 == columns),
    };
    for (control, sum) in right.iter_mut().enumerate() {
        *sum += pole_of(control).unwrap_or_default() * POLE_WEIGHT;
    }
    let hold = |control: usize| pole_of(control).map_or(f64::EPSILON, |_| POLE_WEIGHT);
    let factor = matrix.entries(count).factor(hold)?;
    for axis in 0..3 {
        let solved = factor.solve(right.iter().map(|sum| sum[axis]).collect());
        for (at, (control, value)) in spline.controls.iter_mut().zip(solved).enumerate() {
            control[axis] = pole_of(at).map_or(value, |pole| pole[axis]);
        }
    }
    Some(spline)
}

/// It is zero for whatever is linear in the parameters.
fn add_fairing(matrix: &mut NetMatrix, bases: &[Basis; 2], weight: f64) {
    let [rows, columns] = bases.each_ref().map(Basis::controls);
    let is_closed = bases[0].closed;
    let bend = |basis: &Basis, first: usize, control: usize, stride: usize| {
        let [before, after] = [first, first + 1].map(|at| basis.site(at + 1) - basis.site(at));
        let share = 2.0 * after / (before + after);
        [
            (control, share),
            (control + stride, -2.0),
            (control + 2 * stride, 2.0 - share),
        ]
    };

    for at in 0..rows * columns {
        let [row, column] = [at / columns, at % columns];
        if row + 2 < rows || is_closed {
            matrix.add_square(&bend(&bases[0], row, at, columns), weight);
        }
        if column + 2 < columns {
            matrix.add_square(&bend(&bases[1], column, at, 1), weight);
        }
        if (row + 1 < rows || is_closed) && column + 1 < columns {
            matrix.add_square(
                &[
                    (at, 1.0),
                    (at + 1, -1.0),
                    (at + columns, -1.0),
                    (at + columns + 1, 1.0),
                ],
                2.0 * weight,
            );
        }
    }
}
