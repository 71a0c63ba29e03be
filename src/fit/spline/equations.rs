//! The normal equations of a spline's controls, for points at their feet, and the steps that they give.

use std::ops::AddAssign;

use nalgebra::{Matrix3, SVector};
use smallvec::SmallVec;

use super::fairing::Fairing;
use crate::base::numeric::{Cholesky, Symmetric, largest};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::geometry::spline::{Parameters, Place, Spline};
use crate::solver::system::Quadratic;

/// As a share of the largest diagonal entry, this holds a control that nothing else does.
const RIDGE: f64 = 1e-13;
/// In the same terms, this holds a control still.
const HOLD: f64 = 1e9;

/// The controls that bear on one place, with their weights.
type Blend = SmallVec<[(usize, f64); 16]>;

/// What the points ask of the controls: a pull on each, and for each pair a block of `N` numbers.
struct Assembled<const N: usize> {
    pulls: Vec<Vec3>,
    /// By control, its blocks with those before it and with itself.
    blocks: Vec<Vec<(usize, SVector<f64, N>)>>,
}

/// `term` gives a point's pull and its block, and may change the weights of its controls.
fn assemble<const N: usize>(
    spline: &Spline,
    feet: &[Place],
    term: impl Fn(usize, &mut Blend) -> (Vec3, SVector<f64, N>) + Sync,
) -> Assembled<N> {
    // The points of one cell share their controls, so each cell's sums are small and dense.
    let columns = spline.bases[1].spans();
    let mut cells = vec![Vec::new(); spline.bases[0].spans() * columns];
    for (at, foot) in feet.iter().enumerate() {
        let [row, column] = [0, 1].map(|way| spline.bases[way].span(foot.parameters[way]));
        cells[row * columns + column].push(at);
    }

    let sum_cell = |members: &Vec<usize>| {
        let count = (spline.bases[0].degree + 1) * (spline.bases[1].degree + 1);
        let mut pulls = vec![Vec3::zeros(); count];
        let mut blocks = vec![SVector::<f64, N>::zeros(); count * (count + 1) / 2];
        let mut blend = Blend::new();
        for &at in members {
            blend = spline
                .blend(&spline.weights(&feet[at].parameters))
                .collect();
            let (pull, block) = term(at, &mut blend);
            for (i, &(_, weight)) in blend.iter().enumerate() {
                pulls[i] += pull * weight;
                let scaled = block * weight;
                for (sum, (_, other)) in blocks[i * (i + 1) / 2..][..=i].iter_mut().zip(&blend) {
                    *sum += scaled * *other;
                }
            }
        }
        (blend, pulls, blocks)
    };
    let sums: Vec<_> = cells
        .iter()
        .par_filter(|members| !members.is_empty())
        .par_map(sum_cell)
        .collect();

    let count = spline.controls.len();
    let mut total = Assembled {
        pulls: vec![Vec3::zeros(); count],
        blocks: vec![Vec::new(); count],
    };
    for (blend, pulls, blocks) in sums {
        for (i, &(a, _)) in blend.iter().enumerate() {
            total.pulls[a] += pulls[i];
            for (block, &(b, _)) in blocks[i * (i + 1) / 2..][..=i].iter().zip(&blend) {
                add_entry(&mut total.blocks[a.max(b)], a.min(b), *block);
            }
        }
    }
    total
}

fn add_entry<T: AddAssign>(row: &mut Vec<(usize, T)>, column: usize, value: T) {
    match row.iter_mut().find(|(known, _)| *known == column) {
        Some((_, sum)) => *sum += value,
        None => row.push((column, value)),
    }
}

impl Assembled<1> {
    fn matrix(&self) -> Symmetric {
        let mut matrix = Symmetric::new(self.pulls.len());
        for (a, row) in self.blocks.iter().enumerate() {
            for (b, entry) in row {
                matrix.add(a, *b, entry.x);
            }
        }
        matrix
    }
}

/// Each point's way to its foot is weighed by the matrix that `metric` gives. Index `3 c + axis` is a
/// coordinate of control `c`.
pub fn of_points(
    spline: &Spline,
    points: &[Vec3],
    feet: &[Place],
    metric: impl Fn(&Place) -> Matrix3<f64> + Sync,
) -> Quadratic {
    let assembled = assemble(spline, feet, |at, _| {
        let m = metric(&feet[at]);
        (
            m * (feet[at].at - points[at]),
            [m.m11, m.m21, m.m22, m.m31, m.m32, m.m33].into(),
        )
    });

    let mut total = Quadratic::zero(3 * spline.controls.len());
    total.value = points
        .iter()
        .zip(feet)
        .map(|(point, foot)| (foot.at - point).dot(&(metric(foot) * (foot.at - point))))
        .sum();
    total.gradient = assembled.pulls.iter().flatten().copied().collect();
    for (a, row) in assembled.blocks.iter().enumerate() {
        for (b, block) in row {
            for i in 0..3 {
                for j in 0..if a == *b { i + 1 } else { 3 } {
                    total.hessian.add(
                        3 * a + i,
                        3 * b + j,
                        block[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)],
                    );
                }
            }
        }
    }
    total
}

/// One linear step of the controls toward some points.
pub struct LinearStep<'a> {
    pub spline: &'a Spline,
    pub points: &'a [Vec3],
    pub feet: &'a [Place],
    pub fairing: &'a Fairing,
    pub fairing_weight: f64,
    /// Whether the controls at each end of the second direction stay where they are.
    pub held_ends: [bool; 2],
}

impl LinearStep<'_> {
    /// With each point held to its parameters. The coordinates then share one matrix.
    pub fn at_fixed_parameters(&self) -> Option<Vec<Vec3>> {
        let mut assembled = assemble(self.spline, self.feet, |at, _| {
            (self.feet[at].at - self.points[at], [1.0].into())
        });
        let mut matrix = assembled.matrix();
        for (row, difference) in self
            .fairing
            .rows
            .iter()
            .zip(self.fairing.differences(&self.spline.controls))
        {
            matrix.add_square(row, self.fairing_weight);
            for &(control, factor) in row {
                assembled.pulls[control] += difference * (self.fairing_weight * factor);
            }
        }

        let factor = self.factored(&matrix, 1)?;
        let [x, y, z] = [0, 1, 2]
            .map(|axis| factor.solve(assembled.pulls.iter().map(|pull| pull[axis]).collect()));
        Some(self.moved(|at| Vec3::new(x[at], y[at], z[at])))
    }

    /// With each point's way to its foot weighed by `metric`.
    pub fn in_metric(&self, metric: impl Fn(&Place) -> Matrix3<f64> + Sync) -> Option<Vec<Vec3>> {
        let mut model = of_points(self.spline, self.points, self.feet, metric);
        self.fairing
            .add_to(&mut model, &self.spline.controls, self.fairing_weight);

        let step = self.factored(&model.hessian, 3)?.solve(model.gradient);
        Some(self.moved(|at| Vec3::from_row_slice(&step[3 * at..][..3])))
    }

    /// With each control of a surface moving only along the normal at its site. A dense net has no need
    /// to slide, and a third of the unknowns costs a twenty-seventh of the time.
    pub fn along_normals(&self) -> Option<Vec<Vec3>> {
        let [u, v] = &self.spline.bases;
        let sites = (0..u.controls())
            .flat_map(|i| (0..v.controls()).map(move |j| Parameters::new(u.site(i), v.site(j))));
        let confined = sites.map(|at| Parameters::new(u.confine(at.x, 0.0), v.confine(at.y, 0.0)));
        let normals: Vec<Vec3> = confined
            .map(|at| self.spline.place(at).normals()[0])
            .collect();

        let assembled = assemble(self.spline, self.feet, |at, blend| {
            let normal = self.feet[at].normals()[0];
            for (control, weight) in blend {
                *weight *= normals[*control].dot(&normal);
            }
            (
                Vec3::x() * normal.dot(&(self.feet[at].at - self.points[at])),
                [1.0].into(),
            )
        });
        let mut matrix = assembled.matrix();
        let mut gradient: Vec<f64> = assembled.pulls.iter().map(|pull| pull.x).collect();

        for (row, difference) in self
            .fairing
            .rows
            .iter()
            .zip(self.fairing.differences(&self.spline.controls))
        {
            for (i, &(a, factor)) in row.iter().enumerate() {
                gradient[a] += self.fairing_weight * factor * normals[a].dot(&difference);
                for &(b, other) in &row[..=i] {
                    matrix.add(
                        a,
                        b,
                        self.fairing_weight * factor * other * normals[a].dot(&normals[b]),
                    );
                }
            }
        }

        let step = self.factored(&matrix, 1)?.solve(gradient);
        Some(self.moved(|at| normals[at] * step[at]))
    }

    fn is_held(&self, control: usize) -> bool {
        let columns = self.spline.bases[1].controls();
        let [first, last] = self.held_ends;
        first && control.is_multiple_of(columns) || last && (control + 1).is_multiple_of(columns)
    }

    /// The matrix has this many `unknowns` for each control.
    fn factored(&self, matrix: &Symmetric, unknowns: usize) -> Option<Cholesky> {
        let scale = largest(matrix.diagonal());
        matrix.factor(|at| {
            scale
                * if self.is_held(at / unknowns) {
                    HOLD
                } else {
                    RIDGE
                }
        })
    }

    fn moved(&self, against: impl Fn(usize) -> Vec3) -> Vec<Vec3> {
        let mut controls = self.spline.controls.clone();
        for at in (0..controls.len()).filter(|&at| !self.is_held(at)) {
            controls[at] -= against(at);
        }
        controls
    }
}
