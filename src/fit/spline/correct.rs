//! Parameter correction: fit the controls, find each point's foot again, and repeat. Distances are taken
//! mostly across the spline, as in Wang, Pottmann and Liu, "Fitting B-spline curves to point clouds by
//! curvature-based squared distance minimization".

use nalgebra::Matrix3;

use super::equations::LinearStep;
use super::fairing::Fairing;
use super::locator::Locator;
use crate::base::numeric::{TINY, thinned};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::cloud::Neighbours;
use crate::geometry::spline::{Parameters, Place, Spline};

const FEET_FOR_A_THREAD: usize = 256;

/// How far past an open end a foot may go while the spline is still finding its extent.
pub const OVERHANG: f64 = 0.02;

/// A surface reaches this far past its outermost points, so that none falls off its edge.
const MARGIN: f64 = 0.004;

/// The weight of fairing, over the points for each control: at first, at least and at most.
const FIRST_FAIRING: f64 = 1e-5;
const MIN_FAIRING: f64 = 1e-9;
const MAX_FAIRING: f64 = 0.1;

/// The weight of the way along the spline, beside the way across it. At one, each point is held to its
/// parameters, which is safe and slow; near zero the step is Gauss-Newton's.
const FIRST_SLIDING: f64 = 0.03;
const MIN_SLIDING: f64 = 1e-4;
const MAX_SLIDING: f64 = 0.3;

/// In a surface with more controls than this, they move only along its normals.
pub const LARGEST_SLIDING_NET: usize = 1600;

/// A spline with the feet of the points that it is fitted to.
#[derive(Clone)]
pub struct ParametrisedFit {
    pub spline: Spline,
    pub feet: Vec<Place>,
    pub squares: f64,
    pub fairing_weight: f64,
    /// Over the points for each control.
    pub least_fairing: f64,
    /// No step may slow it to less at an edge. See [`pace_at_the_edges`].
    pub least_pace: Option<f64>,
    /// The share of the cost that the last round of correction gained; zero if it could gain none.
    pub last_gain: f64,
    /// The controls at an end of the second direction are all held at its pole, if it has one.
    pub poles: [Option<Vec3>; 2],
}

/// How long to go on correcting.
#[derive(Clone, Copy)]
pub struct Rounds {
    pub most: usize,
    /// It stops when a round gains less than this share.
    pub least_gain: f64,
    pub overhang: f64,
}

impl ParametrisedFit {
    /// The spline that passes nearest to the points at the given parameters.
    pub fn through(
        bases: [Basis; 2],
        poles: [Option<Vec3>; 2],
        points: &[Vec3],
        parameters: &[Parameters],
    ) -> Option<Self> {
        let [rows, columns] = bases.each_ref().map(Basis::controls);
        let count = rows * columns;
        let mut row = vec![points[0]; columns];
        for (pole, end) in poles.into_iter().zip([0, columns - 1]) {
            row[end] = pole.unwrap_or(points[0]);
        }
        let spline = Spline {
            controls: row.repeat(rows),
            bases,
        };

        let collapsed = Self {
            feet: parameters.iter().map(|&at| spline.place(at)).collect(),
            spline,
            poles,
            squares: f64::INFINITY,
            fairing_weight: FIRST_FAIRING * points.len() as f64 / count as f64,
            least_fairing: MIN_FAIRING,
            least_pace: None,
            last_gain: 1.0,
        };
        collapsed.stepped(points, OVERHANG, |step| step.at_fixed_parameters())
    }

    fn with_feet(&self, spline: Spline, points: &[Vec3], feet: Vec<Place>) -> Self {
        let squares = points
            .iter()
            .zip(&feet)
            .map(|(point, foot)| (point - foot.at).norm_squared())
            .sum();
        Self {
            spline,
            feet,
            squares,
            fairing_weight: self.fairing_weight,
            least_fairing: self.least_fairing,
            least_pace: self.least_pace,
            last_gain: self.last_gain,
            poles: self.poles,
        }
    }

    /// With other controls, and each foot found again from where it was.
    pub fn with_controls(&self, controls: Vec<Vec3>, points: &[Vec3], overhang: f64) -> Self {
        let spline = Spline {
            controls,
            bases: self.spline.bases.clone(),
        };
        let pairs = points.iter().zip(&self.feet);
        let feet = pairs
            .par_map_by(FEET_FOR_A_THREAD, |(point, foot)| {
                spline.foot(point, foot.parameters, overhang)
            })
            .collect();
        self.with_feet(spline, points, feet)
    }

    /// The same spline for other points.
    pub fn located(&self, points: &[Vec3], overhang: f64) -> Self {
        let locator = Locator::new(self.spline.clone());
        let feet = points
            .iter()
            .par_map_by(FEET_FOR_A_THREAD, |point| {
                locator.foot_within(point, overhang)
            })
            .collect();
        self.with_feet(locator.spline, points, feet)
    }

    fn stepped(
        &self,
        points: &[Vec3],
        overhang: f64,
        solve: impl Fn(&LinearStep) -> Option<Vec<Vec3>>,
    ) -> Option<Self> {
        let fairing = &Fairing::of(&self.spline);
        let controls = solve(&LinearStep {
            spline: &self.spline,
            points,
            feet: &self.feet,
            fairing,
            fairing_weight: self.fairing_weight,
            held_ends: self.poles.map(|pole| pole.is_some()),
        })?;
        Some(self.with_controls(controls, points, overhang)).filter(|fit| fit.squares.is_finite())
    }

    /// The feet's parameters, stretched to fill the domain.
    pub fn spread_parameters(&self) -> Vec<Parameters> {
        let mut low = self.feet[0].parameters;
        let mut high = low;
        for foot in &self.feet {
            low = low.inf(&foot.parameters);
            high = high.sup(&foot.parameters);
        }

        // The feet's range goes to that from `first` to `last`. A pole stays where it is.
        let margin = if self.spline.is_curve() { 0.0 } else { MARGIN };
        let [mut first, mut last] = [margin, 1.0 - margin].map(Parameters::repeat);
        if self.poles[0].is_some() {
            [low.y, first.y] = [0.0; 2];
        }
        if self.poles[1].is_some() {
            [high.y, last.y] = [1.0; 2];
        }

        let stretch = |at: f64, way: usize| match high[way] - low[way] {
            range if range > 0.0 && !self.spline.bases[way].closed => {
                first[way] + (last[way] - first[way]) * (at - low[way]) / range
            }
            _ => at,
        };
        self.feet
            .iter()
            .map(|foot| Parameters::from_fn(|way, _| stretch(foot.parameters[way], way)))
            .collect()
    }

    /// The same shape over a domain that just holds the points.
    pub fn trimmed(&self, points: &[Vec3]) -> Option<Self> {
        let feet = self
            .spread_parameters()
            .into_iter()
            .par_map(|parameters| self.spline.place(parameters))
            .collect();
        self.with_feet(self.spline.clone(), points, feet)
            .stepped(points, 0.0, |step| step.at_fixed_parameters())
    }

    pub fn corrected(mut self, points: &[Vec3], rounds: Rounds) -> Self {
        /// The weight of sliding rises by this factor after a step that failed, and falls by this one after any other.
        const SLIDING_RISE: f64 = 12.0;
        const SLIDING_FALL: f64 = 5.0;

        let fairing = Fairing::of(&self.spline);
        let per_control = points.len() as f64 / self.spline.controls.len() as f64;
        let is_dense_net =
            !self.spline.is_curve() && self.spline.controls.len() > LARGEST_SLIDING_NET;

        let mut sliding = FIRST_SLIDING;
        for _ in 0..rounds.most {
            // Fairing is weighed as noise is against the curvature that the spline shows it has.
            let variance = self.squares / points.len() as f64;
            let curvature =
                fairing.squares(&self.spline.controls) / fairing.rows.len().max(1) as f64;
            let weight = (variance / curvature.max(TINY))
                .clamp(self.least_fairing * per_control, MAX_FAIRING * per_control);
            self.fairing_weight = weight;

            let metric = |foot: &Place| {
                let across = if self.spline.is_at_an_edge(foot, rounds.overhang) {
                    Matrix3::identity()
                } else {
                    foot.across()
                };
                across * (1.0 - sliding) + Matrix3::identity() * sliding
            };
            let next = self.stepped(points, rounds.overhang, |step| {
                if is_dense_net {
                    step.along_normals()
                } else {
                    step.in_metric(metric)
                }
            });

            let cost = |fit: &Self| fit.squares + weight * fairing.squares(&fit.spline.controls);
            let keeps_pace = |next: &Self| {
                self.least_pace.is_none_or(|least| {
                    pace_at_the_edges(&next.spline) >= pace_at_the_edges(&self.spline).min(least)
                })
            };
            let is_better = |next: &Self| cost(next) < cost(&self) && keeps_pace(next);
            let Some(next) = next.filter(is_better) else {
                self.last_gain = 0.0;
                if is_dense_net || sliding >= MAX_SLIDING {
                    break;
                }
                sliding = (sliding * SLIDING_RISE).min(1.0);
                continue;
            };

            // A small gain means little while the sliding still holds the step back.
            let last_gain = 1.0 - cost(&next) / cost(&self);
            self = Self { last_gain, ..next };
            if last_gain < rounds.least_gain && (is_dense_net || sliding < FIRST_SLIDING) {
                break;
            }
            sliding = (sliding / SLIDING_FALL).max(MIN_SLIDING);
        }
        self
    }

    /// The share of the residuals' variance that is shape rather than noise: their correlation between
    /// neighbours. It is zero where chance could give as much.
    pub fn share_of_shape(&self, points: &[Vec3]) -> f64 {
        const PAIRS: usize = 4000;
        const CHANCE_SIGMAS: f64 = 5.0;

        // Among the points themselves, the nearest would be one with a similar residual.
        let places: Vec<Vec3> = self.feet.iter().map(|foot| foot.at).collect();
        let neighbours = Neighbours::new(&places);
        let sites = thinned(&Vec::from_iter(0..points.len()), PAIRS);

        let mut products = 0.0;
        let mut squares = TINY;
        for &at in &sites {
            if let Some(next) = neighbours
                .around(&places[at], 3)
                .find(|&next| points[next] != points[at])
            {
                let [a, b] = [at, next].map(|at| points[at] - places[at]);
                products += a.dot(&b);
                squares += (a.norm_squared() + b.norm_squared()) / 2.0;
            }
        }
        Some(products / squares)
            .filter(|&share| share > CHANCE_SIGMAS / (sites.len() as f64).sqrt())
            .unwrap_or(0.0)
    }

    /// Runs a curve the other way.
    pub fn reverse(&mut self) {
        self.spline = self.spline.reversed();
        for foot in &mut self.feet {
            *foot = self
                .spline
                .place(Parameters::new(1.0 - foot.parameters.x, 0.0));
        }
    }
}

/// The least speed with which a surface reaches an open edge, over its speed one span before. It is
/// negative where the surface has turned back.
pub fn pace_at_the_edges(spline: &Spline) -> f64 {
    let pace = |way: usize, across: f64, ends: [f64; 2]| {
        let [at_the_edge, before] = ends.map(|along| {
            let mut at = Parameters::repeat(across);
            at[way] = along;
            spline.place(at).along[way]
        });
        (at_the_edge.norm() / before.norm()).copysign(at_the_edge.dot(&before))
    };

    let mut least = 1f64;
    for way in (0..2).filter(|&way| !spline.is_curve() && !spline.bases[way].closed) {
        let span = (spline.bases[way].spans().max(2) as f64).recip();
        let steps = 2 * spline.bases[1 - way].spans();
        for across in (0..=steps).map(|step| step as f64 / steps as f64) {
            least = least.min(pace(way, across, [0.0, span]));
            least = least.min(pace(way, across, [1.0, 1.0 - span]));
        }
    }
    least
}
