//! Parameter correction: fit the controls, find each point's foot again, and repeat.

use nalgebra::Matrix3;
use rayon::prelude::*;

use super::normal::{Bending, minimum, of_points};
use crate::cloud::Neighbours;
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Place, Spline};

/// How far past an open end a foot may go while the spline is still finding its extent.
pub const OVERHANG: f64 = 0.02;
/// A surface reaches this far past its outermost points, so that none falls off its edge.
const MARGIN: f64 = 0.004;

/// A spline with the feet of the points that it is fitted to.
#[derive(Clone)]
pub struct Draft {
    pub spline: Spline,
    pub feet: Vec<Place>,
    pub squares: f64,
    /// The weight of bending.
    pub smoothing: f64,
}

/// Finds feet from nothing, through a grid on the spline.
pub struct Locator {
    pub spline: Spline,
    sites: Vec<Parameters>,
    neighbours: Neighbours,
}

impl Locator {
    pub fn new(spline: Spline) -> Self {
        let grid = spline.grid(if spline.is_curve() { 12 } else { 4 });
        Self::starting_from(spline, &grid)
    }

    /// For a spline of which only a part is used. The rest may pass near to that part, so feet are
    /// sought only from these places on it.
    pub fn starting_from(spline: Spline, sites: &[Place]) -> Self {
        let places: Vec<Vec3> = sites.iter().map(|site| site.at).collect();
        Self {
            spline,
            sites: sites.iter().map(|site| site.parameters).collect(),
            neighbours: Neighbours::new(&places),
        }
    }

    pub fn guess(&self, point: &Vec3) -> Parameters {
        self.sites[self.neighbours.nearest(point)]
    }

    pub fn foot(&self, point: &Vec3) -> Place {
        self.spline.foot(point, self.guess(point), 0.0)
    }

    /// Signed for a surface.
    pub fn distance(&self, point: &Vec3) -> f64 {
        let foot = self.foot(point);
        (point - foot.at)
            .norm()
            .copysign(if self.spline.is_curve() {
                1.0
            } else {
                foot.along[0].cross(&foot.along[1]).dot(&(point - foot.at))
            })
    }
}

impl Draft {
    /// The spline that passes nearest to the points at the given parameters.
    pub fn through(bases: [Basis; 2], points: &[Vec3], parameters: &[Parameters]) -> Option<Draft> {
        let count = bases[0].controls() * bases[1].controls();
        let spline = Spline {
            controls: vec![points[0]; count],
            bases,
        };
        let feet = parameters
            .iter()
            .map(|&parameters| Place {
                parameters,
                at: points[0],
                along: [Vec3::zeros(); 2],
            })
            .collect();
        Draft {
            spline,
            feet,
            squares: f64::INFINITY,
            smoothing: 1e-5 * points.len() as f64 / count as f64,
        }
        .refitted(points, 1.0, OVERHANG)
    }

    pub fn at_feet(
        spline: Spline,
        points: &[Vec3],
        guesses: impl IndexedParallelIterator<Item = Parameters>,
        smoothing: f64,
        overhang: f64,
    ) -> Draft {
        let feet: Vec<Place> = points
            .par_iter()
            .zip(guesses)
            .with_min_len(256)
            .map(|(point, guess)| spline.foot(point, guess, overhang))
            .collect();
        let squares = points
            .iter()
            .zip(&feet)
            .map(|(point, foot)| (point - foot.at).norm_squared())
            .sum();
        Draft {
            spline,
            feet,
            squares,
            smoothing,
        }
    }

    /// One step. `sliding` weighs the way along the spline beside the way across it: at one, each point is
    /// held to its parameters, which is safe and slow; near zero the step is Gauss-Newton's.
    fn refitted(&self, points: &[Vec3], sliding: f64, overhang: f64) -> Option<Draft> {
        let metric = |_: &Vec3, foot: &Place| match sliding {
            _ if sliding >= 1.0 || self.spline.is_at_an_edge(foot, overhang) => Matrix3::identity(),
            _ => foot.across() * (1.0 - sliding) + Matrix3::identity() * sliding,
        };
        let mut model = of_points(&self.spline, points, &self.feet, metric);
        Bending::of(&self.spline).add_to(&mut model, &self.spline.controls, self.smoothing);
        let spline = Spline {
            controls: minimum(&self.spline.controls, &model.gradient, &model.hessian)?,
            bases: self.spline.bases.clone(),
        };
        Some(Draft::at_feet(
            spline,
            points,
            self.feet.par_iter().map(|foot| foot.parameters),
            self.smoothing,
            overhang,
        ))
        .filter(|draft| draft.squares.is_finite())
    }

    /// The feet's parameters, stretched to fill the domain.
    pub fn spread_parameters(&self) -> Vec<Parameters> {
        let first = self.feet[0].parameters;
        let (low, high) = self.feet.iter().fold((first, first), |(low, high), foot| {
            (low.inf(&foot.parameters), high.sup(&foot.parameters))
        });
        let margin = if self.spline.is_curve() { 0.0 } else { MARGIN };
        let stretch = |at: f64, way: usize| match high[way] - low[way] {
            range if range > 0.0 && !self.spline.bases[way].closed => {
                margin + (1.0 - 2.0 * margin) * (at - low[way]) / range
            }
            _ => at,
        };
        self.feet
            .iter()
            .map(|foot| Parameters::from_fn(|way, _| stretch(foot.parameters[way], way)))
            .collect()
    }

    /// The same shape over a domain that just holds the points.
    pub fn trimmed(&self, points: &[Vec3]) -> Option<Draft> {
        let feet = self
            .spread_parameters()
            .into_par_iter()
            .map(|parameters| self.spline.place(parameters))
            .collect();
        Draft {
            feet,
            ..self.clone()
        }
        .refitted(points, 1.0, 0.0)
    }

    /// Corrects until a round gains less than `gain` of the sum of squares.
    pub fn corrected(mut self, points: &[Vec3], rounds: usize, gain: f64, overhang: f64) -> Draft {
        let (bending, mut sliding) = (Bending::of(&self.spline), 0.03);
        for _ in 0..rounds {
            // Bending is weighed as noise is against the curvature that the spline shows it has.
            let (variance, per_control) = (
                self.squares / points.len() as f64,
                points.len() as f64 / self.spline.controls.len() as f64,
            );
            self.smoothing = (variance / bending.mean_square(&self.spline.controls).max(1e-200))
                .clamp(1e-9 * per_control, 0.1 * per_control);
            let cost = |draft: &Draft| {
                draft.squares
                    + self.smoothing
                        * bending.mean_square(&draft.spline.controls)
                        * bending.count() as f64
            };
            match self
                .refitted(points, sliding, overhang)
                .filter(|next| cost(next) < cost(&self))
            {
                Some(next) => {
                    let settled = cost(&next) > (1.0 - gain) * cost(&self) && sliding < 0.02;
                    (self, sliding) = (next, (sliding / 5.0).max(1e-4));
                    if settled {
                        break;
                    }
                }
                None if sliding >= 0.3 => break,
                None => sliding *= 12.0,
            }
        }
        self
    }

    /// Runs a curve the other way.
    pub fn reverse(&mut self) {
        self.spline = self.spline.reversed();
        self.feet.iter_mut().for_each(|foot| {
            *foot = self
                .spline
                .place(Parameters::new(1.0 - foot.parameters.x, 0.0))
        });
    }
}
