//! The free fit of a spline curve or a freeform.

use std::sync::Arc;

use super::free::{Fitter, FreeFit, Parameters, observations};
use crate::base::diagnostic::{Code, Diagnostic, brief};
use crate::base::numeric::{Termination, largest};
use crate::fit::{self, Locator, PrincipalAxes, Remainder, SplineFit, SplineRequest, better_sheet};
use crate::geometry::cloud::Points;
use crate::language::ir::{Fitting, Kind};
use crate::metrology::part::{Feature, Geometry};
use crate::solver::solve::InitialEstimate;

impl Fitter<'_> {
    pub(super) fn spline(&self, kind: Kind, points: Points) -> Result<FreeFit, String> {
        let Fitting {
            degree, controls, ..
        } = *self.fitting;
        let layout = (kind == Kind::Freeform)
            .then(|| self.facets()?.layout(self.is_constrained))
            .flatten();
        let request = SplineRequest {
            layout: layout.as_ref(),
            surface: kind == Kind::Freeform,
            degree,
            controls,
            tolerance: self.tolerance(),
            ends: self.ends,
        };
        let dimensions = if request.surface { 2 } else { 1 };
        let fit = |points: &Points| {
            fit::shortfall(
                2 * dimensions,
                dimensions,
                points,
                &PrincipalAxes::of(points),
            )
            .map_or(Ok(()), Err)?;
            let fitted = fit::fit_spline(&request, &points.to_vec())?;
            Ok((Locator::new(fitted.fit.spline.clone()), fitted))
        };
        let ((locator, fitted), inliers, outliers) =
            self.fit_inliers(points, 4, fit, |(locator, _), point| {
                locator.distance(point)
            })?;

        if let Some(sheet) = self.held_by_triangles(&request, &locator) {
            return Ok(self.of_sheet(sheet, inliers));
        }

        let SplineFit {
            fit,
            termination,
            remainder,
        } = fitted;
        let observed = observations(inliers, outliers, fit.squares, fit.spline.controls.len());
        Ok(FreeFit {
            warning: self.warning_of(remainder, observed.free_rms()),
            feature: Feature {
                kind,
                geometry: Geometry::Spline(Arc::new(locator)),
                observed: Some(observed),
            },
            estimate: InitialEstimate::default(),
            termination: if self.is_constrained {
                Termination::Converged
            } else {
                termination
            },
            parameters: if self.is_constrained {
                Parameters::Controls(Box::new(fit))
            } else {
                Parameters::None
            },
        })
    }

    /// A better spline than `fitted` for a face of an export, where the spec asks for a tolerance alone.
    fn held_by_triangles(&self, request: &SplineRequest, fitted: &Locator) -> Option<Arc<Locator>> {
        let is_free = request.degree.is_none()
            && request.controls.is_none()
            && self.fitting.outliers.is_none()
            && !self.is_constrained;
        if !is_free || !self.facets()?.are_exact() {
            return None;
        }
        better_sheet(request.layout?, fitted, request.tolerance?)
    }

    fn of_sheet(&self, sheet: Arc<Locator>, points: Points) -> FreeFit {
        let distances = points.map(|point| sheet.distance(point));
        let squares = distances.iter().map(|distance| distance * distance).sum();
        let observed = observations(points, Points::default(), squares, 0);
        let worst = largest(distances);
        let remainder = match self.tolerance() {
            Some(tolerance) if worst > tolerance => Remainder::ShapeOverTolerance(worst),
            _ => Remainder::Acceptable,
        };

        let warning = self.warning_of(remainder, observed.free_rms());
        let feature = Feature {
            kind: Kind::Freeform,
            geometry: Geometry::Spline(sheet),
            observed: Some(observed),
        };
        FreeFit {
            warning,
            ..FreeFit::held(feature, Termination::Converged)
        }
    }

    fn warning_of(&self, remainder: Remainder, rms: f64) -> Option<Diagnostic> {
        let length =
            |length: f64| format!("{} {}", brief(length * self.frame.scale), self.unit.name());
        let name = &self.object.name;
        let missed = |why: &str, worst: f64| {
            let tolerance = length(self.tolerance().unwrap_or_default());
            (
                format!("`{name}` cannot meet its tolerance of {tolerance}: {why}"),
                format!("its furthest point is {} away", length(worst)),
            )
        };

        let (message, help) = match remainder {
            Remainder::Acceptable => return None,
            Remainder::NoiseOverTolerance(worst) => missed(&format!("that is below the noise of its points, which is {} rms", length(rms)), worst),
            Remainder::ShapeOverTolerance(worst) => missed("its points cannot carry more controls", worst),
            Remainder::Shape(noise) => (
                format!("`{name}` does not follow its points down to their noise: it leaves {} rms, and the noise is about {}", length(rms), length(noise)),
                "split it where it has corners or fine detail, or give it a `tolerance` that will do".into(),
            ),
        };
        Some(Diagnostic::new(Code::PoorFit, self.object.span, message).help(help))
    }
}
