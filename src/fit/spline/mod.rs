//! B-spline curves and surfaces from unordered points, by orthogonal distance.

mod base;
mod correct;
mod cost;
mod normal;

use rayon::prelude::*;

pub use base::unwrapped;
pub use correct::{Draft, Locator};
pub use cost::SplineCost;

use super::spread::Spread;
use super::start::thinned;
use crate::diagnostic::counted;
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::spline::Parameters;
use base::Base;
use correct::OVERHANG;

/// Bases are compared on this many points.
const SCOUTING: usize = 2000;
/// Early rounds use this many points for each control.
const POINTS_PER_CONTROL: usize = 25;
/// Refinement keeps at least this many points for each control.
const SPARSEST: f64 = 3.0;
const MOST_CONTROLS: [usize; 2] = [400, 1600];

#[derive(Clone, Copy, Debug, Default)]
pub struct SplineRequest {
    pub surface: bool,
    pub degree: Option<usize>,
    pub controls: Option<[usize; 2]>,
    /// The largest distance to refine to.
    pub tolerance: Option<f64>,
    pub ends: Ends,
}

/// What becomes of a curve whose points run right round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ends {
    /// It closes smoothly.
    #[default]
    MayClose,
    /// It is cut, and its two ends start in one place.
    Meet,
    Apart,
}

pub struct SplineFit {
    pub draft: Draft,
    /// If the tolerance was not met: the largest distance, and whether it is the noise that is in the way.
    pub missed: Option<(f64, bool)>,
}

impl SplineRequest {
    fn degree(&self, points: usize) -> usize {
        let room = self.controls.map_or(
            if self.surface { points.isqrt() } else { points },
            |[a, b]| a.min(b),
        );
        self.degree.unwrap_or(room.saturating_sub(1).clamp(1, 3))
    }

    /// Bases with about this many spans in all, shared out so that they come out square.
    fn bases_with(&self, spans: f64, base: &Base, degree: usize) -> [Basis; 2] {
        let aspect = if self.surface {
            (base.size.x / base.size.y)
                .sqrt()
                .clamp(1.0 / spans.sqrt(), spans.sqrt())
        } else {
            spans.sqrt()
        };
        let counts = [spans.sqrt() * aspect, spans.sqrt() / aspect]
            .map(|spans| spans.round().max(1.0) as usize + degree);
        self.bases(counts, base, degree)
    }

    fn bases(&self, counts: [usize; 2], base: &Base, degree: usize) -> [Basis; 2] {
        let closed = |way: usize| base.closed[way] && self.ends == Ends::MayClose;
        let basis = |way: usize| {
            Basis::uniform(
                degree,
                counts[way]
                    .max(degree + 1)
                    .max(if closed(way) { 3 } else { 0 }),
                closed(way),
            )
        };
        [
            basis(0),
            if self.surface {
                basis(1)
            } else {
                Basis::constant()
            },
        ]
    }
}

pub fn fit_spline(request: &SplineRequest, points: &[Vec3]) -> Result<SplineFit, String> {
    let fitted = fit_as_asked(request, points)?;
    // A loop with a corner is best fitted between two ends; a smooth one, closed and then cut.
    let controls = request
        .controls
        .map(|counts| counts.map(|count| count.saturating_sub(request.degree(points.len()))));
    let closed = (request.ends == Ends::Meet)
        .then(|| {
            fit_as_asked(
                &SplineRequest {
                    ends: Ends::MayClose,
                    controls,
                    degree: Some(request.degree(points.len())),
                    ..*request
                },
                points,
            )
            .ok()
        })
        .flatten();
    let is_better = |closed: &SplineFit| {
        let basis = &closed.draft.spline.bases[0];
        basis.closed
            && closed.draft.squares < 1.05 * fitted.draft.squares
            && request
                .controls
                .is_none_or(|counts| counts[0] == basis.functions())
    };
    Ok(closed.filter(is_better).map_or(fitted, |closed| SplineFit {
        draft: Draft {
            spline: closed.draft.spline.clamped(),
            ..closed.draft
        },
        ..closed
    }))
}

fn fit_as_asked(request: &SplineRequest, points: &[Vec3]) -> Result<SplineFit, String> {
    let degree = request.degree(points.len());
    let needed = request.controls.unwrap_or([degree + 1; 2])[..1 + usize::from(request.surface)]
        .iter()
        .product::<usize>();
    if needed > points.len() {
        return Err(format!(
            "its {} cannot carry {needed} controls",
            counted(points.len(), "point")
        ));
    }
    let unfittable = || "its points do not lie along one curve or over one sheet".to_owned();
    let scouts = thinned(points, SCOUTING);
    let (base, scouted) = scout(request, &scouts).ok_or_else(unfittable)?;
    let fit = |bases: [Basis; 2], from: &Draft| refit(bases, from, points).ok_or_else(unfittable);
    let worst = |draft: &Draft| {
        points
            .iter()
            .zip(&draft.feet)
            .map(|(point, foot)| (point - foot.at).norm())
            .fold(0.0, f64::max)
    };
    let meets = |draft: &Draft| {
        request
            .tolerance
            .is_some_and(|tolerance| worst(draft) <= tolerance)
    };
    let mut best = fit(
        request.controls.map_or_else(
            || request.bases_with(1.0, &base, degree),
            |counts| request.bases(counts, &base, degree),
        ),
        &scouted,
    )?;
    let (mut spans, mut idle) = (
        best.spline
            .bases
            .iter()
            .map(Basis::spans)
            .product::<usize>() as f64,
        0,
    );
    // Each control takes up about one residual's worth of noise; only a gain well past that is shape.
    let variance = |draft: &Draft| {
        draft.squares / (points.len() as f64 - 2.0 * draft.spline.controls.len() as f64).max(1.0)
    };
    let mut latest = best.clone();
    while (request.controls.is_none() || request.tolerance.is_some())
        && !meets(&best)
        && idle < 2
        && best.squares > 1e-16 * base.size.norm_squared() * points.len() as f64
    {
        spans = if request.surface {
            (spans.sqrt() * 1.35 + 0.7).powi(2)
        } else {
            spans * 1.4 + 1.0
        };
        let bases = request.bases_with(spans, &base, degree);
        let count = bases[0].controls() * bases[1].controls();
        if count > MOST_CONTROLS[usize::from(request.surface)]
            || count as f64 * SPARSEST > points.len() as f64
        {
            break;
        }
        latest = fit(
            bases,
            if latest.squares / (points.len() as f64) < scouted.squares / scouts.len() as f64 {
                &latest
            } else {
                &scouted
            },
        )?;
        if variance(&latest) < 0.93 * variance(&best) || meets(&latest) {
            (best, idle) = (latest.clone(), 0);
        } else if variance(&latest) < 2.0 * scouted.squares / scouts.len() as f64 {
            idle += 1;
        }
    }
    let missed = request
        .tolerance
        .filter(|_| !meets(&best))
        .map(|_| (worst(&best), idle > 0));
    Ok(SplineFit {
        draft: best,
        missed,
    })
}

/// The base that a coarse spline follows best. Of bases that do about as well, the first and simplest.
fn scout(request: &SplineRequest, points: &[Vec3]) -> Option<(Base, Draft)> {
    let bases = if request.surface {
        base::for_surface(points, &Spread::of_slice(points))
    } else {
        base::for_curve(points, request.ends != Ends::Apart)
    };
    let degree = SplineRequest {
        degree: None,
        controls: None,
        ..*request
    }
    .degree(points.len());
    let try_base = |base: Base| {
        let parameters: Vec<Parameters> = base
            .parameters
            .iter()
            .map(|at| at.component_div(&base.size.map(|size| size.max(1e-100))))
            .collect();
        let spans = (points.len() as f64 / if request.surface { 30.0 } else { 8.0 })
            .clamp(1.0, if request.surface { 40.0 } else { 60.0 });
        let draft = Draft::through(
            request.bases_with(spans, &base, degree),
            points,
            &parameters,
        )?;
        // A fold that a base hides shows as a long way from points to their own parameters.
        let misfit: f64 = points
            .iter()
            .zip(&parameters)
            .map(|(point, &at)| (point - draft.spline.place(at).at).norm_squared())
            .sum();
        let draft = draft.corrected(points, 3, 0.02, OVERHANG);
        let score = (draft.squares + 1e-3 * misfit + 1e-14 * points.len() as f64)
            * if base.closed[0] && !request.surface {
                0.3
            } else {
                1.0
            };
        Some((score, base, draft))
    };
    let tried: Vec<_> = bases.into_par_iter().filter_map(try_base).collect();
    let least = tried
        .iter()
        .map(|tried| tried.0)
        .fold(f64::INFINITY, f64::min);
    tried
        .into_iter()
        .find(|tried| tried.0 <= 2.0 * least)
        .map(|(_, base, draft)| (base, draft))
}

/// A spline over new bases, started from an earlier one: most rounds on a sample, the last on all the points.
fn refit(bases: [Basis; 2], from: &Draft, points: &[Vec3]) -> Option<Draft> {
    let sample = thinned(
        points,
        (POINTS_PER_CONTROL * bases[0].controls() * bases[1].controls()).max(SCOUTING),
    );
    let located = |draft: &Draft, points: &[Vec3]| {
        let locator = Locator::new(draft.spline.clone());
        Draft::at_feet(
            draft.spline.clone(),
            points,
            points.par_iter().map(|point| locator.guess(point)),
            draft.smoothing,
            0.05,
        )
    };
    let draft = Draft::through(bases, &sample, &located(from, &sample).spread_parameters())?
        .corrected(&sample, 12, 0.01, OVERHANG);
    let draft = if sample.len() < points.len() {
        located(&draft, points)
    } else {
        draft
    };
    Some(draft.trimmed(points)?.corrected(
        points,
        if sample.len() < points.len() { 1 } else { 8 },
        0.002,
        0.0,
    ))
}
