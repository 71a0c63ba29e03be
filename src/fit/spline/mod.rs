//! B-spline curves and surfaces from unordered points, by orthogonal distance, after Weiss, Andor, Renner
//! and Várady, "Advanced surface fitting techniques": choose a base that gives first parameters, and
//! then fit finer and finer splines for as long as what they leave over is shape.

mod base;
mod choice;
mod correct;
mod cost;
mod equations;
mod fairing;
mod locator;
mod net;
mod paths;
mod request;
mod sheet;
mod sparse;

pub use base::unwrapped;
pub use correct::ParametrisedFit;
pub use cost::SplineCost;
pub use locator::Locator;
pub use net::Observation;
pub use request::{Ends, SplineRequest};
pub use sheet::{CHORD_WEIGHT, Sheet, along_its_length, inner_points, side_lengths};
pub use sparse::better_sheet;

use crate::base::diagnostic::counted;
use crate::base::numeric::{Termination, largest, thinned};
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use base::Base;
use choice::choose_base;
use correct::{LARGEST_SLIDING_NET, OVERHANG, Rounds, pace_at_the_edges};

/// Bases are compared on this many points.
const BASE_SAMPLE: usize = 2000;

/// Early rounds use this many points for each control.
const POINTS_PER_CONTROL: usize = 25;

/// Refinement keeps at least this many points for each control, and has at most so many controls.
const SPARSEST: usize = 3;
const MAX_CURVE_CONTROLS: usize = 1000;

/// A finer spline is taken if it leaves less than this share of the variance. Refinement stops after
/// so many that do not, and that leave mostly noise.
const WORTHWHILE: f64 = 0.93;
const MAX_IDLE: usize = 2;

/// Residuals with more than this share of shape are at least twice the noise.
const MOSTLY_SHAPE: f64 = 0.75;

/// As shares of the size: distances that are exact, and distances too small to be worth a word.
const EXACT: f64 = 1e-8;
const NEGLIGIBLE: f64 = 1e-4;

/// A fit has not converged while a round of correction gains more than this share.
const STILL_MOVING: f64 = 0.02;

const ON_A_SAMPLE: Rounds = Rounds {
    most: 12,
    least_gain: 0.01,
    overhang: OVERHANG,
};
const ON_ALL_POINTS: Rounds = Rounds {
    most: 8,
    least_gain: 0.002,
    overhang: 0.0,
};
const TO_CONVERGE: Rounds = Rounds {
    most: 60,
    least_gain: STILL_MOVING,
    overhang: 0.0,
};

pub struct SplineFit {
    pub fit: ParametrisedFit,
    pub termination: Termination,
    pub remainder: Remainder,
}

/// What the spline leaves over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Remainder {
    /// Noise, or what the request allows.
    Acceptable,
    /// More than the tolerance, which is below the noise. With the largest distance.
    NoiseOverTolerance(f64),
    /// More than the tolerance, for want of controls.
    ShapeOverTolerance(f64),
    /// Shape that it could not follow. With the standard deviation of the noise.
    Shape(f64),
}

pub fn fit_spline(request: &SplineRequest, points: &[Vec3]) -> Result<SplineFit, String> {
    /// A closed curve is preferred unless it leaves this many times the squares.
    const SMOOTH_PREFERENCE: f64 = 1.05;

    let open = fit_as_asked(request, points, None)?;
    if request.layout.is_some() && request.tolerance.is_some() {
        return Ok(with_pace(open, request, points));
    }
    if request.ends != Ends::Meet {
        return Ok(open);
    }

    // A loop with a corner is best fitted between two ends; a smooth one, closed and then cut.
    let degree = request.degree(points.len());
    let controls = request
        .controls
        .map(|counts| counts.map(|count| count.saturating_sub(degree)));
    let as_a_loop = SplineRequest {
        ends: Ends::MayClose,
        controls,
        degree: Some(degree),
        ..*request
    };
    let Ok(mut closed) = fit_as_asked(&as_a_loop, points, None) else {
        return Ok(open);
    };

    let basis = &closed.fit.spline.bases[0];
    let is_as_asked = basis.closed
        && request
            .controls
            .is_none_or(|counts| counts[0] == basis.functions());
    if !is_as_asked || closed.fit.squares >= SMOOTH_PREFERENCE * open.fit.squares {
        return Ok(open);
    }
    closed.fit.spline = closed.fit.spline.clamped();
    Ok(closed)
}

/// Where a mesh has few vertices, sliding can gain a little by bringing a surface to a stop at an edge.
/// Lengthened there to make a face, it would fold back on itself, so such a one is fitted again.
fn with_pace(fitted: SplineFit, request: &SplineRequest, points: &[Vec3]) -> SplineFit {
    const MIN_PACE: f64 = 0.6;

    if pace_at_the_edges(&fitted.fit.spline) >= MIN_PACE {
        return fitted;
    }
    let again = fit_as_asked(request, points, Some(MIN_PACE)).ok();
    let again = again.filter(|again| again.remainder == Remainder::Acceptable);
    again.unwrap_or(fitted)
}

fn fit_as_asked(
    request: &SplineRequest,
    points: &[Vec3],
    least_pace: Option<f64>,
) -> Result<SplineFit, String> {
    let degree = request.degree(points.len());
    let [rows, columns] = request.controls.unwrap_or([degree + 1; 2]);
    let needed = if request.surface {
        rows * columns
    } else {
        rows
    };
    if needed > points.len() {
        return Err(format!(
            "its {} cannot carry {needed} controls",
            counted(points.len(), "point")
        ));
    }

    let refined = choose_base(request, &thinned(points, BASE_SAMPLE), least_pace).and_then(
        |(base, coarse)| {
            let refinement = Refinement {
                request,
                points,
                degree,
                base,
                coarse,
            };
            Some(refinement.conclude(refinement.best()?))
        },
    );
    refined.ok_or_else(|| "its points do not lie along one curve or over one sheet".to_owned())
}

struct Refinement<'a> {
    request: &'a SplineRequest<'a>,
    points: &'a [Vec3],
    degree: usize,
    base: Base,
    /// The fit to a sample by which the base was chosen.
    coarse: ParametrisedFit,
}

impl Refinement<'_> {
    fn best(&self) -> Option<ParametrisedFit> {
        let Self {
            request,
            points,
            degree,
            base,
            coarse,
        } = self;
        let first = match request.controls {
            Some(counts) => request.bases(counts, base, *degree),
            None => request.bases_with(1.0, base, *degree),
        };
        let mut best = refit(first, coarse, points)?;
        if request.controls.is_some() && request.tolerance.is_none() {
            return Some(best);
        }

        let most_controls = if request.surface {
            LARGEST_SLIDING_NET
        } else {
            MAX_CURVE_CONTROLS
        }
        .min(points.len() / SPARSEST);
        let mut spans = best
            .spline
            .bases
            .iter()
            .map(Basis::spans)
            .product::<usize>() as f64;
        let mut latest = best.clone();
        let mut idle = 0;
        while !self.meets_tolerance(&best) && idle < MAX_IDLE && !self.is_within(&best, EXACT) {
            spans = more_spans(spans, request.surface);
            let bases = request.bases_with(spans, base, *degree);
            if bases[0].controls() * bases[1].controls() > most_controls {
                break;
            }

            let start = if mean_square(&latest) < mean_square(coarse) {
                &latest
            } else {
                coarse
            };
            latest = refit(bases, start, points)?;
            if variance(&latest) < WORTHWHILE * variance(&best) || self.meets_tolerance(&latest) {
                best = latest.clone();
                idle = 0;
            } else if variance(&latest) < 2.0 * mean_square(coarse) && !self.leaves_shape(&latest) {
                // A knurl gains nothing until there are spans enough for all its lobes.
                idle += 1;
            }
        }
        Some(best)
    }

    fn conclude(&self, mut fit: ParametrisedFit) -> SplineFit {
        let is_moving = |fit: &ParametrisedFit| {
            fit.last_gain > STILL_MOVING && !self.is_within(fit, NEGLIGIBLE)
        };
        if is_moving(&fit) {
            fit = fit.corrected(self.points, TO_CONVERGE);
        }
        let termination = if is_moving(&fit) {
            Termination::IterationLimit
        } else {
            Termination::Converged
        };

        let remainder = match self.request.tolerance {
            Some(_) if self.meets_tolerance(&fit) => Remainder::Acceptable,
            Some(_) if fit.share_of_shape(self.points) > MOSTLY_SHAPE => {
                Remainder::ShapeOverTolerance(self.worst(&fit))
            }
            Some(_) => Remainder::NoiseOverTolerance(self.worst(&fit)),
            None if self.request.controls.is_none() && self.leaves_shape(&fit) => Remainder::Shape(
                (mean_square(&fit) * (1.0 - fit.share_of_shape(self.points)).max(0.0)).sqrt(),
            ),
            None => Remainder::Acceptable,
        };
        SplineFit {
            fit,
            termination,
            remainder,
        }
    }

    fn worst(&self, fit: &ParametrisedFit) -> f64 {
        largest(
            self.points
                .iter()
                .zip(&fit.feet)
                .map(|(point, foot)| (point - foot.at).norm()),
        )
    }

    fn meets_tolerance(&self, fit: &ParametrisedFit) -> bool {
        self.request
            .tolerance
            .is_some_and(|tolerance| self.worst(fit) <= tolerance)
    }

    fn is_within(&self, fit: &ParametrisedFit, share_of_size: f64) -> bool {
        mean_square(fit).sqrt() <= share_of_size * self.base.size.norm()
    }

    fn leaves_shape(&self, fit: &ParametrisedFit) -> bool {
        !self.is_within(fit, NEGLIGIBLE) && fit.share_of_shape(self.points) > MOSTLY_SHAPE
    }
}

fn mean_square(fit: &ParametrisedFit) -> f64 {
    fit.squares / fit.feet.len() as f64
}

/// Each control takes up about one residual's worth of noise. Counting two keeps chance from passing for shape.
fn variance(fit: &ParametrisedFit) -> f64 {
    fit.squares
        / fit
            .feet
            .len()
            .saturating_sub(2 * fit.spline.controls.len())
            .max(1) as f64
}

/// A spline over new bases, started from an earlier one: most rounds on a sample, the last on all the points.
fn refit(bases: [Basis; 2], from: &ParametrisedFit, points: &[Vec3]) -> Option<ParametrisedFit> {
    /// Points that the earlier spline was not fitted to may lie this far past its ends.
    const UNSEEN_OVERHANG: f64 = 0.05;

    let sample = thinned(
        points,
        (POINTS_PER_CONTROL * bases[0].controls() * bases[1].controls()).max(BASE_SAMPLE),
    );
    let parameters = from.located(&sample, UNSEEN_OVERHANG).spread_parameters();
    let mut fit = ParametrisedFit::through(bases, from.poles, &sample, &parameters)?;
    fit.least_fairing = from.least_fairing;
    fit.least_pace = from.least_pace;
    let fit = fit.corrected(&sample, ON_A_SAMPLE);

    if sample.len() == points.len() {
        return Some(fit.trimmed(points)?.corrected(points, ON_ALL_POINTS));
    }
    let on_all = fit.located(points, UNSEEN_OVERHANG).trimmed(points)?;
    let on_all = on_all.corrected(
        points,
        Rounds {
            most: 1,
            ..ON_ALL_POINTS
        },
    );
    Some(ParametrisedFit {
        last_gain: fit.last_gain,
        ..on_all
    })
}

/// About two fifths more in each direction. The addends get a net of one or two spans growing too.
fn more_spans(spans: f64, is_surface: bool) -> f64 {
    const SURFACE_FACTOR: f64 = 1.35;
    const SURFACE_ADDEND: f64 = 0.7;
    const CURVE_FACTOR: f64 = 1.4;

    if is_surface {
        (spans.sqrt() * SURFACE_FACTOR + SURFACE_ADDEND).powi(2)
    } else {
        spans * CURVE_FACTOR + 1.0
    }
}
