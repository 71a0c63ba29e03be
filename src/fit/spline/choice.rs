//! Chooses among the bases that give first parameters, by a trial fit on each.

use super::base::{self, Base};
use super::correct::{OVERHANG, ParametrisedFit, Rounds};
use super::request::{Ends, SplineRequest};
use crate::base::numeric::TINY;
use crate::base::parallel::InParallel;
use crate::fit::principal::PrincipalAxes;
use crate::geometry::Vec3;
use crate::geometry::spline::Parameters;

const TO_COMPARE_BASES: Rounds = Rounds {
    most: 3,
    least_gain: 0.02,
    overhang: OVERHANG,
};

/// The base that a coarse spline follows best. Of bases that do about as well, the first and simplest.
pub fn choose_base(
    request: &SplineRequest,
    points: &[Vec3],
    least_pace: Option<f64>,
) -> Option<(Base, ParametrisedFit)> {
    /// Bases are compared by trial fits of this fineness: a surface's, and a curve's.
    const POINTS_PER_CELL: f64 = 30.0;
    const MAX_CELLS: f64 = 40.0;
    const POINTS_PER_SPAN: f64 = 8.0;
    const MAX_SPANS: f64 = 60.0;
    /// A fold that a base hides shows as a long way from points to their own parameters. That has this weight.
    const FOLD_WEIGHT: f64 = 1e-3;
    const ROUNDING_PER_POINT: f64 = 1e-14;
    /// An open curve can always follow a loop a little better than a closed one.
    const LOOP_DISCOUNT: f64 = 0.3;
    const ABOUT_AS_WELL: f64 = 2.0;
    /// An exporter leaves long gaps between the vertices of a band, in which a limp spline would stray. It
    /// is kept this stiff, if its tolerance is at least the next share of its size.
    const BAND_FAIRING: f64 = 2e-5;
    const LOOSE: f64 = 2e-5;

    let count = points.len() as f64;
    let (bases, spans) = if request.surface {
        let mut bases = base::for_surface(points, &PrincipalAxes::of_slice(points));
        bases.extend(request.layout.map(|layout| base::of_layout(points, layout)));
        (bases, (count / POINTS_PER_CELL).clamp(1.0, MAX_CELLS))
    } else {
        (
            base::for_curve(points, request.ends != Ends::Apart),
            (count / POINTS_PER_SPAN).clamp(1.0, MAX_SPANS),
        )
    };
    let degree = SplineRequest {
        degree: None,
        controls: None,
        ..*request
    }
    .degree(points.len());

    let is_loose = |tolerance: f64| tolerance >= LOOSE * PrincipalAxes::of_slice(points).extent();
    let is_a_band_of_an_export = request.layout.is_some_and(|layout| layout.girth.is_some())
        && request.tolerance.is_some_and(is_loose);

    let try_base = |base: Base| {
        let size = base.size.map(|size| size.max(TINY));
        let parameters: Vec<Parameters> = base
            .parameters
            .iter()
            .map(|at| at.component_div(&size))
            .collect();
        let mut fit = ParametrisedFit::through(
            request.bases_with(spans, &base, degree),
            base.poles,
            points,
            &parameters,
        )?;
        fit.least_pace = least_pace;
        if is_a_band_of_an_export {
            fit.least_fairing = BAND_FAIRING;
        }
        let folding: f64 = points
            .iter()
            .zip(&parameters)
            .map(|(point, &at)| (point - fit.spline.place(at).at).norm_squared())
            .sum();

        let fit = fit.corrected(points, TO_COMPARE_BASES);
        let discount = if base.closed[0] && !request.surface {
            LOOP_DISCOUNT
        } else {
            1.0
        };
        Some((
            (fit.squares + FOLD_WEIGHT * folding + ROUNDING_PER_POINT * count) * discount,
            base,
            fit,
        ))
    };
    let tried: Vec<_> = bases.into_iter().par_flat_map(try_base).collect();

    let least = tried
        .iter()
        .map(|tried| tried.0)
        .fold(f64::INFINITY, f64::min);
    tried
        .into_iter()
        .find(|tried| tried.0 <= ABOUT_AS_WELL * least)
        .map(|(_, base, fit)| (base, fit))
}
