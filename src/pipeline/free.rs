//! The free fit of one object, of whatever kind.

use std::sync::Arc;

use crate::cloud::Points;
use crate::diagnostic::{Code, Diagnostic};
use crate::fit::{self, Draft, Ends, Locator, Metric, Request, SplineRequest, Spread, Standoff};
use crate::geometry::{Primitive, Similarity};
use crate::inspect::brief;
use crate::ir::{Fitting, Kind, LengthUnit, Object, Probe};
use crate::part::{Evidence, Feature, Geometry};
use crate::solve::Footing;
use crate::system::Cost;

/// A `surface` is told apart on this many points.
const CLASSIFIED: usize = 4000;

pub struct FreeFit {
    pub feature: Feature,
    pub footing: Footing,
    pub converged: bool,
    pub handle: Handle,
    pub warning: Option<Diagnostic>,
}

/// What constraints can move it by.
pub enum Handle {
    None,
    Shape(Arc<dyn Cost>),
    Controls(Box<Draft>),
}

pub struct Fitter<'a> {
    pub object: &'a Object,
    pub fitting: &'a Fitting,
    pub frame: Similarity,
    pub unit: LengthUnit,
    pub metric: Metric,
    pub constrained: bool,
    pub ends: Ends,
    /// A free fit to the same points.
    pub earlier: Option<&'a Feature>,
}

impl Fitter<'_> {
    pub fn fit(&self, points: Points) -> Result<FreeFit, Box<Diagnostic>> {
        let kind = self
            .earlier
            .map_or(self.object.kind, |earlier| earlier.kind);
        if let Some(earlier) = self
            .earlier
            .filter(|_| kind.primitive().is_none() && !self.constrained)
        {
            return Ok(FreeFit {
                feature: earlier.clone(),
                footing: Footing::default(),
                converged: true,
                handle: Handle::None,
                warning: None,
            });
        }

        let fitted = match (kind, kind.primitive()) {
            (kind, Some(primitive)) => self.shape(kind, primitive, points),
            (Kind::Quadric, _) => self.quadric(points),
            (Kind::Surface, _) => match self.simplest(&points) {
                Some(primitive) => self.shape(Kind::of(primitive), primitive, points),
                None => self.spline(Kind::Freeform, points),
            },
            (kind, _) => self.spline(kind, points),
        };
        fitted.map_err(|cause| {
            Box::new(Diagnostic::new(
                Code::Points,
                self.object.span,
                format!(
                    "the points cannot determine `{}`: {cause}",
                    self.object.name
                ),
            ))
        })
    }

    fn simplest(&self, points: &Points) -> Option<Primitive> {
        let sample = points.sample(CLASSIFIED);
        let sound = if self.fitting.outliers.is_some() {
            fit::without_strays(&sample)
        } else {
            sample
        };
        fit::simplest_analytic(
            &sound,
            self.fitting
                .tolerance
                .map(|tolerance| tolerance / self.frame.scale),
        )
        .map(|shape| shape.kind)
    }

    fn shape(&self, kind: Kind, primitive: Primitive, points: Points) -> Result<FreeFit, String> {
        let standoff = match self.fitting.probe {
            None => Standoff::default(),
            Some(Probe::Inner(radius)) => Standoff {
                radius: -radius / self.frame.scale,
                side: None,
            },
            Some(Probe::Outer(radius)) => Standoff {
                radius: radius / self.frame.scale,
                side: None,
            },
            Some(Probe::Toward(radius, material)) => Standoff {
                radius: radius / self.frame.scale,
                side: Some(-material),
            },
        };
        let (outliers, metric, constrained) =
            (self.fitting.outliers, self.metric, self.constrained);
        let single = fit::fit_shape(Request {
            kind: primitive,
            points,
            start: self
                .earlier
                .filter(|_| self.fitting.probe.is_none())
                .and_then(|earlier| earlier.geometry.shape().copied()),
            outliers,
            standoff,
            metric,
            constrained,
        })?;
        if let Some(cause) = single.shortfall.as_ref().filter(|_| !constrained) {
            return Err(cause.clone());
        } else if standoff
            .side
            .is_some_and(|side| single.firm && side.dot(&single.shape.axis).abs() < 0.1)
        {
            return Err(
                "the direction after `toward` runs along the plane, so it names neither side"
                    .into(),
            );
        }
        let fit::SingleFit {
            shape,
            points,
            strays,
            spread,
            squares,
            redundancy,
            shortfall,
            ..
        } = single;
        let evidence = Evidence {
            points,
            strays,
            spread,
            standoff,
            free_squares: squares,
            redundancy,
            shortfall,
        };
        Ok(FreeFit {
            feature: Feature {
                kind,
                geometry: Geometry::Analytic(shape),
                evidence: Some(evidence),
            },
            footing: Footing {
                firm: single.firm,
                alternatives: single.alternatives,
            },
            converged: single.converged || constrained,
            handle: Handle::Shape(single.cost),
            warning: None,
        })
    }

    /// Fits, and with `outliers` sifts and fits again. Gives the fit, the sound points and the strays.
    fn sifted<F: Sync>(
        &self,
        points: Points,
        parameters: usize,
        fit: impl Fn(&Points) -> Result<F, String>,
        distance: impl Fn(&F, &crate::geometry::Vec3) -> f64 + Sync,
    ) -> Result<(F, Points, Points), String> {
        let Some(sigmas) = self.fitting.outliers else {
            return Ok((fit(&points)?, points, Points::from(Vec::new())));
        };
        let first = fit(&fit::without_strays(&points.sample(20 * CLASSIFIED)).into())?;
        let (fitted, sound, strays) = fit::sift(
            &points,
            sigmas,
            parameters,
            Ok(first),
            |fitted, point| {
                fitted
                    .as_ref()
                    .map_or(0.0, |fitted| distance(fitted, point))
            },
            |_, sound| fit(sound),
        );
        Ok((fitted?, sound, strays))
    }

    fn quadric(&self, points: Points) -> Result<FreeFit, String> {
        let fit = |points: &Points| {
            let spread = Spread::of(points);
            fit::shortfall(9, 3, points, &spread).map_or(Ok(()), Err)?;
            fit::fit_quadric(points, &spread, self.metric == Metric::Euclidean)
                .ok_or_else(|| "they lie on many quadrics at once".to_owned())
        };
        let (fitted, points, strays) = self.sifted(points, 9, fit, |fitted, point| {
            fitted.quadric.distance(point)
        })?;
        let squares = points
            .map(|point| fitted.quadric.distance(point).powi(2))
            .into_iter()
            .sum();
        let (converged, evidence) = (fitted.converged, plain_evidence(points, strays, squares, 9));
        let feature = Feature {
            kind: Kind::Quadric,
            geometry: Geometry::Quadric(Arc::new(fitted)),
            evidence,
        };
        Ok(FreeFit {
            feature,
            footing: Footing::default(),
            converged,
            handle: Handle::None,
            warning: None,
        })
    }

    fn spline(&self, kind: Kind, points: Points) -> Result<FreeFit, String> {
        let Fitting {
            degree,
            controls,
            tolerance,
            ..
        } = *self.fitting;
        let surface = kind == Kind::Freeform;
        let request = SplineRequest {
            surface,
            degree,
            controls,
            tolerance: tolerance.map(|length| length / self.frame.scale),
            ends: self.ends,
        };
        let fit = |points: &Points| {
            fit::shortfall(
                2 + 2 * usize::from(surface),
                1 + usize::from(surface),
                points,
                &Spread::of(points),
            )
            .map_or(Ok(()), Err)?;
            fit::fit_spline(&request, &points.to_vec())
                .map(|fitted| (Locator::new(fitted.draft.spline.clone()), fitted))
        };
        let ((locator, fitted), points, strays) =
            self.sifted(points, 4, fit, |fitted, point| fitted.0.distance(point))?;
        let warning = tolerance
            .zip(fitted.missed)
            .map(|(tolerance, (worst, in_the_noise))| {
                let length = |value: f64| format!("{} {}", brief(value), self.unit.name());
                let noise =
                    length((fitted.draft.squares / points.len() as f64).sqrt() * self.frame.scale);
                let why = if in_the_noise {
                    format!("that is below the noise of its points, which is {noise} rms")
                } else {
                    "its points cannot carry more controls".into()
                };
                let message = format!(
                    "`{}` cannot meet its tolerance of {}: {why}",
                    self.object.name,
                    length(tolerance)
                );
                Diagnostic::new(Code::PoorFit, self.object.span, message).help(format!(
                    "its furthest point is {} away",
                    length(worst * self.frame.scale)
                ))
            });
        let evidence = plain_evidence(
            points,
            strays,
            fitted.draft.squares,
            fitted.draft.spline.controls.len(),
        );
        let feature = Feature {
            kind,
            geometry: Geometry::Spline(Arc::new(locator)),
            evidence,
        };
        Ok(FreeFit {
            feature,
            footing: Footing::default(),
            converged: true,
            handle: Handle::Controls(Box::new(fitted.draft)),
            warning,
        })
    }
}

fn plain_evidence(
    points: Points,
    strays: Points,
    free_squares: f64,
    parameters: usize,
) -> Option<Evidence> {
    let (spread, redundancy) = (Spread::of(&points), points.len().saturating_sub(parameters));
    Some(Evidence {
        points,
        strays,
        spread,
        standoff: Standoff::default(),
        free_squares,
        redundancy,
        shortfall: None,
    })
}
