//! Each object's sum of squares, in each metric, as the solvers see it.

use std::sync::{Arc, Mutex, OnceLock};

use nalgebra::{Const, Matrix3, SMatrix, U1};
use num_dual::DualSVec64;

use super::kernel::{Sums, Vector, over_points, over_slice};
use super::spread::Spread;
use crate::cloud::Points;
use crate::geometry::quadric::{Coefficients, expand, monomials};
use crate::geometry::{Primitive, Real, SLOTS, Shape, Slots, Vec3, lift};
use crate::numeric::Symmetric;
use crate::system::{Cost, Quadratic};

const ROUGH_SAMPLE: usize = 2000;

/// How the distance from a point to a surface is reckoned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Metric {
    /// The true orthogonal distance.
    #[default]
    Euclidean,
    /// A quadric's equation, scaled to match the true distance near the surface.
    Faithful,
    /// A quadric's equation as it is.
    Algebraic,
}

/// Where the points lie beside the true surface.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standoff {
    /// Positive outside a round shape.
    pub radius: f64,
    /// For a plane, the side on which the points are.
    pub side: Option<Vec3>,
}

impl Standoff {
    /// The distance that a perfect point would have.
    pub fn from(&self, shape: &Shape) -> f64 {
        self.side.map_or(self.radius, |side| {
            self.radius.copysign(side.dot(&shape.axis))
        })
    }

    pub fn deviation(&self, shape: &Shape, point: &Vec3) -> f64 {
        match shape.kind {
            Primitive::Circle => Shape {
                size: [shape.size[0] + self.radius, 0.0],
                ..*shape
            }
            .distance(point),
            _ => shape.distance(point) - self.from(shape),
        }
    }

    pub fn negated(&self) -> Standoff {
        Standoff {
            radius: -self.radius,
            side: self.side.map(|side| -side),
        }
    }

    /// The true shape, from the one through the points.
    pub fn behind(&self, through_points: &Shape) -> Shape {
        let (mut shape, offset) = (*through_points, self.from(through_points));
        match shape.kind {
            Primitive::Plane => shape.origin -= shape.axis * offset,
            Primitive::Cone => shape.size[0] -= offset / shape.size[1].cos(),
            Primitive::Torus => shape.size[1] -= offset,
            _ => shape.size[0] -= offset,
        }
        shape
    }
}

enum Summary {
    /// With the last pass over them: the phases of a solve each begin where the one before ended.
    Points(Points, Mutex<Option<Box<(Shape, Sums)>>>),
    /// Six points with the moments of all, and the weight of each.
    StandIns([Vec3; 6], f64),
    /// The rows of a square root of the moment matrix about `middle`. The algebraic metric has a fixed scale.
    Moments {
        root: Box<SMatrix<f64, 10, 10>>,
        middle: Vec3,
        scale: Option<f64>,
    },
}

pub struct ShapeCost {
    summary: Summary,
    standoff: Standoff,
    sample: OnceLock<Vec<Vec3>>,
}

impl ShapeCost {
    /// `near` is a shape that fits the points roughly. A circle or torus is no quadric, and keeps true distances.
    pub fn new(
        near: &Shape,
        points: &Points,
        spread: &Spread,
        standoff: Standoff,
        metric: Metric,
    ) -> Self {
        let summary = match near.kind {
            Primitive::Point | Primitive::Line | Primitive::Plane => {
                Summary::StandIns(spread.stand_ins(), spread.count as f64 / 6.0)
            }
            Primitive::Sphere | Primitive::Cylinder | Primitive::Cone
                if metric != Metric::Euclidean =>
            {
                let scale = (metric == Metric::Algebraic)
                    .then(|| equation(near, standoff.from(near), &spread.middle).1);
                Summary::Moments {
                    root: Box::new(moment_root(points, spread)),
                    middle: spread.middle,
                    scale,
                }
            }
            _ => Summary::Points(points.clone(), Mutex::default()),
        };
        Self {
            summary,
            standoff,
            sample: OnceLock::new(),
        }
    }

    /// A pull toward one place, for a point that nothing else holds firmly.
    pub fn tether(at: Vec3) -> Arc<dyn Cost> {
        Arc::new(Self {
            summary: Summary::StandIns([at; 6], 1.0 / 6.0),
            standoff: Standoff::default(),
            sample: OnceLock::new(),
        })
    }

    pub fn sums(&self, shape: &Shape) -> Sums {
        let offset = self.standoff.from(shape);
        match &self.summary {
            Summary::Points(points, last) => {
                let known = last.lock().ok().and_then(|last| {
                    last.as_ref()
                        .filter(|last| last.0 == *shape)
                        .map(|last| last.1)
                });
                let sums = known.unwrap_or_else(|| over_points(shape, points, offset));
                last.lock()
                    .into_iter()
                    .for_each(|mut last| *last = Some(Box::new((*shape, sums))));
                sums
            }
            Summary::StandIns(points, weight) => over_slice(shape, points, offset) * *weight,
            Summary::Moments {
                root,
                middle,
                scale,
            } => {
                let moving = shape.lifted().moved(&std::array::from_fn(|slot| {
                    DualSVec64::<SLOTS>::from_re(0.0).derivative(slot)
                }));
                let (coefficients, slope) = equation(&moving, offset, middle);
                let scaled = coefficients / scale.map_or(slope, DualSVec64::from_re);
                let slopes =
                    SMatrix::<f64, SLOTS, 10>::from_columns(&std::array::from_fn::<Vector, 10, _>(
                        |at| scaled[at].eps.unwrap_generic(Const, U1),
                    ));
                let (residuals, jacobian) = (
                    **root * scaled.map(|value| value.re),
                    **root * slopes.transpose(),
                );
                Sums {
                    squares: residuals.norm_squared(),
                    gradient: jacobian.tr_mul(&residuals),
                    hessian: jacobian.tr_mul(&jacobian),
                }
            }
        }
    }
}

/// A shape's polynomial about `middle`, and the length of its gradient on the surface there.
fn equation<T: Real>(shape: &Shape<T>, offset: f64, middle: &Vec3) -> (Coefficients<T>, T) {
    let (origin, axis) = (shape.origin - lift::<T>(middle), shape.axis);
    let (slope, stretch) = if shape.kind == Primitive::Cone {
        (shape.size[1].tan(), shape.size[1].cos().recip())
    } else {
        (T::zero(), T::one())
    };
    let radius = shape.size[0] + stretch * offset;
    let axial = if shape.kind == Primitive::Sphere {
        T::zero()
    } else {
        stretch * stretch
    };
    let matrix =
        Matrix3::from_fn(|i, j| T::from(f64::from(u8::from(i == j))) - axis[i] * axis[j] * axial);
    let at_middle = radius - slope * axis.dot(&origin);
    (
        expand(
            &matrix,
            &(axis * (radius * slope * -2.0)),
            -radius * radius,
            &origin,
        ),
        at_middle * stretch * 2.0,
    )
}

/// A matrix `R` with `RᵀR` the sum of the products of the monomials.
fn moment_root(points: &Points, spread: &Spread) -> SMatrix<f64, 10, 10> {
    let size = monomials(&Vec3::repeat(spread.extent().max(1e-100)));
    let products = |point: Vec3| {
        Some(monomials(&(point - spread.middle)).component_div(&size)).map(|m| m * m.transpose())
    };
    let shares = points.map_shares(|slices| {
        slices
            .iter()
            .filter_map(products)
            .sum::<SMatrix<f64, 10, 10>>()
    });
    let eigen = shares
        .into_iter()
        .sum::<SMatrix<f64, 10, 10>>()
        .symmetric_eigen();
    SMatrix::from_fn(|row, column| {
        eigen.eigenvalues[row].max(0.0).sqrt() * eigen.eigenvectors[(column, row)] * size[column]
    })
}

impl Cost for ShapeCost {
    fn quadratic(&self, shapes: &[Shape]) -> Quadratic {
        by_slot(&self.sums(&shapes[0]), shapes[0].kind)
    }

    fn rough_quadratic(&self, shapes: &[Shape]) -> Quadratic {
        match &self.summary {
            Summary::Points(points, _) if points.len() > 8 * ROUGH_SAMPLE => {
                let sums = over_slice(
                    &shapes[0],
                    self.sample.get_or_init(|| points.sample(ROUGH_SAMPLE)),
                    self.standoff.from(&shapes[0]),
                );
                by_slot(
                    &(sums * (points.len() as f64 / ROUGH_SAMPLE as f64)),
                    shapes[0].kind,
                )
            }
            _ => self.quadratic(shapes),
        }
    }
}

fn by_slot(sums: &Sums, kind: Primitive) -> Quadratic {
    // A cone slides along its axis only with a rigid body, but that changes it too.
    let (slots, mut hessian) = (
        if kind == Primitive::Cone {
            Slots::ALL
        } else {
            kind.slots()
        },
        Symmetric::new(SLOTS),
    );
    slots.iter().for_each(|i| {
        slots
            .iter()
            .take_while(|&j| j <= i)
            .for_each(|j| hessian.add(i, j, sums.hessian[(i, j)]))
    });
    Quadratic {
        value: sums.squares,
        gradient: (0..SLOTS)
            .map(|slot| {
                if slots.has(slot) {
                    sums.gradient[slot]
                } else {
                    0.0
                }
            })
            .collect(),
        hessian,
    }
}
