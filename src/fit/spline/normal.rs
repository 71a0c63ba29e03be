//! The normal equations of a spline's controls, for points at their feet. Index `3 c + axis` is a
//! coordinate of control `c`.

use nalgebra::Matrix3;
use rayon::prelude::*;

use crate::geometry::Vec3;
use crate::geometry::spline::{Place, Spline};
use crate::numeric::{SparseRow, Symmetric};
use crate::system::Quadratic;

/// Each point's way to its foot is weighed by the matrix that `metric` gives.
pub fn of_points(
    spline: &Spline,
    points: &[Vec3],
    feet: &[Place],
    metric: impl Fn(&Vec3, &Place) -> Matrix3<f64> + Sync,
) -> Quadratic {
    // The points of one cell share their controls, so each cell's sums are small and dense.
    let columns = spline.bases[1].spans();
    let mut cells = vec![Vec::new(); spline.bases[0].spans() * columns];
    for (at, foot) in feet.iter().enumerate() {
        let [row, column] = [0, 1].map(|way| spline.bases[way].span(foot.parameters[way]));
        cells[row * columns + column].push(at);
    }
    let sum_cell = |members: &Vec<usize>| {
        let controls: Vec<usize> = spline
            .blend(&spline.weights(&feet[members[0]].parameters))
            .map(|(control, _)| control)
            .collect();
        let (mut squares, mut pulls, mut blocks) = (
            0.0,
            vec![Vec3::zeros(); controls.len()],
            vec![[0.0; 6]; controls.len() * (controls.len() + 1) / 2],
        );
        let mut weights = Vec::new();
        for &at in members {
            let (m, way) = (metric(&points[at], &feet[at]), feet[at].at - points[at]);
            let (pull, entries) = (m * way, [m.m11, m.m21, m.m22, m.m31, m.m32, m.m33]);
            squares += pull.dot(&way);
            weights.clear();
            weights.extend(
                spline
                    .blend(&spline.weights(&feet[at].parameters))
                    .map(|(_, weight)| weight),
            );
            for (i, &a) in weights.iter().enumerate() {
                pulls[i] += pull * a;
                let scaled = entries.map(|entry| entry * a);
                for (block, &b) in blocks[i * (i + 1) / 2..][..=i].iter_mut().zip(&weights) {
                    *block = std::array::from_fn(|entry| block[entry] + scaled[entry] * b);
                }
            }
        }
        (controls, squares, pulls, blocks)
    };
    let sums: Vec<_> = cells
        .par_iter()
        .filter(|members| !members.is_empty())
        .map(sum_cell)
        .collect();
    let (mut total, mut pairs) = (
        Quadratic::zero(3 * spline.controls.len()),
        std::collections::BTreeMap::<(usize, usize), [f64; 6]>::new(),
    );
    for (controls, squares, pulls, blocks) in sums {
        total.value += squares;
        for (i, &a) in controls.iter().enumerate() {
            (0..3).for_each(|axis| total.gradient[3 * a + axis] += pulls[i][axis]);
            for (block, &b) in blocks[i * (i + 1) / 2..][..=i].iter().zip(&controls) {
                pairs
                    .entry((a.max(b), a.min(b)))
                    .or_default()
                    .iter_mut()
                    .zip(block)
                    .for_each(|(sum, entry)| *sum += entry);
            }
        }
    }
    for ((a, b), block) in pairs {
        for (row, column) in (0..3)
            .flat_map(|row| (0..3).map(move |column| (row, column)))
            .filter(|(row, column)| a != b || row >= column)
        {
            let (high, low): (usize, usize) = (row.max(column), row.min(column));
            total.hessian.add(
                3 * a + row,
                3 * b + column,
                block[high * (high + 1) / 2 + low],
            );
        }
    }
    total
}

/// Second differences of the controls, which vanish where the spline is flat and evenly spaced.
/// Penalising them lightly keeps it calm where there are no points.
pub struct Bending(Vec<SparseRow>);

impl Bending {
    pub fn of(spline: &Spline) -> Self {
        let (mut rows, counts) = (
            Vec::new(),
            spline.bases.each_ref().map(|basis| basis.controls()),
        );
        // The inverse of the distance from each control's site to the next, in mean spans.
        let closeness = |way: usize, at: usize| {
            let basis = &spline.bases[way];
            if basis.closed {
                1.0
            } else {
                ((basis.site(at + 1) - basis.site(at)) * basis.spans() as f64).recip()
            }
        };
        let reaches =
            |way: usize, at: usize, by: usize| spline.bases[way].closed || at + by < counts[way];
        for (i, j) in (0..counts[0]).flat_map(|i| (0..counts[1]).map(move |j| (i, j))) {
            for (way, at) in [(0, i), (1, j)]
                .into_iter()
                .filter(|&(way, at)| reaches(way, at, 2))
            {
                let (before, after) = (closeness(way, at), closeness(way, at + 1));
                let control = |by: usize| {
                    if way == 0 {
                        spline.control(i + by, j)
                    } else {
                        spline.control(i, j + by)
                    }
                };
                rows.push(smallvec::smallvec![
                    (control(0), before),
                    (control(1), -before - after),
                    (control(2), after)
                ]);
            }
            if reaches(0, i, 1) && reaches(1, j, 1) {
                let twist = 2f64.sqrt() * closeness(0, i) * closeness(1, j);
                rows.push(
                    [(0, 0, twist), (1, 0, -twist), (0, 1, -twist), (1, 1, twist)]
                        .map(|(a, b, factor)| (spline.control(i + a, j + b), factor))
                        .into_iter()
                        .collect(),
                );
            }
        }
        Self(rows)
    }

    fn differences<'a>(&'a self, controls: &'a [Vec3]) -> impl Iterator<Item = Vec3> + 'a {
        self.0.iter().map(|row| {
            row.iter()
                .map(|&(control, factor)| controls[control] * factor)
                .sum()
        })
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn mean_square(&self, controls: &[Vec3]) -> f64 {
        self.differences(controls)
            .map(|difference| difference.norm_squared())
            .sum::<f64>()
            / self.0.len().max(1) as f64
    }

    pub fn add_to(&self, total: &mut Quadratic, controls: &[Vec3], weight: f64) {
        for (row, difference) in self.0.iter().zip(self.differences(controls)) {
            total.value += weight * difference.norm_squared();
            for axis in 0..3 {
                let row: SparseRow = row
                    .iter()
                    .map(|&(control, factor)| (3 * control + axis, factor))
                    .collect();
                row.iter().for_each(|&(at, factor)| {
                    total.gradient[at] += weight * factor * difference[axis]
                });
                total.hessian.add_square(&row, weight);
            }
        }
    }
}

/// The controls after the step to a quadratic's minimum.
pub fn minimum(controls: &[Vec3], gradient: &[f64], hessian: &Symmetric) -> Option<Vec<Vec3>> {
    let ridge = 1e-13 * crate::numeric::largest(hessian.diagonal());
    let step = hessian.factor(|_| ridge)?.solve(gradient.to_vec());
    Some(
        controls
            .iter()
            .zip(step.chunks(3))
            .map(|(control, step)| control - Vec3::from_row_slice(step))
            .collect(),
    )
}
