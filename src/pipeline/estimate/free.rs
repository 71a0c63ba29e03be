//! The free fit of one object, of whatever kind.

use std::sync::Arc;

use super::facets::Facets;
use crate::base::diagnostic::{Code, Diagnostic};
use crate::base::numeric::Termination;
use crate::fit::{
    self, Ends, Metric, ParametrisedFit, PrincipalAxes, ProbeOffset, QUADRIC_FREEDOM, Request,
    Thread,
};
use crate::geometry::cloud::Points;
use crate::geometry::{Primitive, Shape, Similarity, Vec3};
use crate::language::ir::{Fitting, Kind, LengthUnit, Object, Side};
use crate::metrology::part::{
    Feature, Geometry, Observations, OnModel, Threading, normals_of, region_of,
};
use crate::pipeline::load::Clouds;
use crate::solver::solve::InitialEstimate;
use crate::solver::system::{Cost, Scatter};

/// A `surface` is told apart on this many points.
const CLASSIFIED: usize = 4000;

/// The fit from which outliers are first sought takes this many.
const FIRST_FIT: usize = 80_000;

/// A direction names a side of a plane if its cosine to the normal is at least this.
const MIN_COSINE: f64 = 0.1;

pub struct FreeFit {
    pub feature: Feature,
    pub estimate: InitialEstimate,
    pub termination: Termination,
    pub parameters: Parameters,
    pub warning: Option<Diagnostic>,
}

/// What constraints can move it by.
pub enum Parameters {
    None,
    Shape(Shape, Arc<dyn Cost>),
    Controls(Box<ParametrisedFit>),
}

impl FreeFit {
    pub(super) fn held(feature: Feature, termination: Termination) -> Self {
        Self {
            feature,
            estimate: InitialEstimate::default(),
            termination,
            parameters: Parameters::None,
            warning: None,
        }
    }
}

pub struct Fitter<'a> {
    pub object: &'a Object,
    pub fitting: &'a Fitting,
    pub clouds: &'a Clouds,
    pub placements: &'a [Option<OnModel>],
    pub frame: Similarity,
    pub unit: LengthUnit,
    pub metric: Metric,
    pub is_constrained: bool,
    pub ends: Ends,
    /// A free fit to the same points.
    pub earlier: Option<&'a Feature>,
}

impl Fitter<'_> {
    pub fn fit(&self, points: Points) -> Result<FreeFit, Box<Diagnostic>> {
        let kind = self
            .earlier
            .map_or(self.object.kind, |earlier| earlier.kind);
        if let Some(earlier) = self.earlier
            && kind.primitive().is_none()
            && !self.is_constrained
        {
            return Ok(FreeFit::held(earlier.clone(), Termination::Converged));
        }

        let fitted = match (kind, kind.primitive()) {
            _ if self.fitting.is_thread => self.thread(points),
            (_, Some(primitive)) => self.shape(kind, primitive, points),
            (Kind::Quadric, _) => self.quadric(points),
            (Kind::Region, _) => self.region(points),
            (Kind::Surface, _) => match self.simplest(&points) {
                Some(primitive) => self.shape(Kind::of(primitive), primitive, points),
                None => self.spline(Kind::Freeform, points),
            },
            _ => self.spline(kind, points),
        };
        fitted.map_err(|cause| {
            let message = format!(
                "the points cannot determine `{}`: {cause}",
                self.object.name
            );
            Box::new(Diagnostic::new(Code::Points, self.object.span, message))
        })
    }

    fn region(&self, points: Points) -> Result<FreeFit, String> {
        let region = region_of(self.fitting, self.placements, self.frame)
            .filter(|region| !region.is_empty());
        let geometry = Geometry::Region(region.ok_or("they lie on no face of the model")?);
        let squares = points
            .map(|point| geometry.distance(point).powi(2))
            .into_iter()
            .sum();
        let feature = Feature {
            kind: Kind::Region,
            geometry,
            observed: Some(observations(points, Points::default(), squares, 0)),
        };
        Ok(FreeFit::held(feature, Termination::Converged))
    }

    pub(super) fn facets(&self) -> Option<Facets<'_>> {
        Facets::of(self.fitting, self.clouds, self.frame)
    }

    pub(super) fn tolerance(&self) -> Option<f64> {
        self.fitting
            .tolerance
            .map(|tolerance| tolerance / self.frame.scale)
    }

    fn simplest(&self, points: &Points) -> Option<Primitive> {
        let mut sample = points.sample(CLASSIFIED);
        if self.fitting.outliers.is_some() {
            sample = fit::without_isolated(&sample);
        }
        Some(fit::simplest_analytic(&sample, self.tolerance())?.kind)
    }

    fn probe(&self) -> ProbeOffset {
        let stylus = self.fitting.stylus;
        let (radius, side) = match self.fitting.side {
            None | Some(Side::Outer) => (stylus, None),
            Some(Side::Inner) => (-stylus, None),
            Some(Side::Toward(material)) => (stylus, Some(-material)),
        };
        ProbeOffset {
            radius: radius / self.frame.scale,
            side,
        }
    }

    fn shape(&self, kind: Kind, primitive: Primitive, points: Points) -> Result<FreeFit, String> {
        let probe = self.probe();
        let fit_from = |start: Option<Shape>| {
            fit::fit_shape(Request {
                kind: primitive,
                points: points.clone(),
                start,
                outliers: self.fitting.outliers,
                probe,
                metric: self.metric,
                is_constrained: self.is_constrained,
                normals: &|| normals_of(self.fitting, self.clouds, &points),
            })
        };
        let earlier = self.earlier.and_then(|earlier| earlier.geometry.shape());
        let mut single = fit_from(earlier.map(|shape| probe.through_points(shape)))?;
        if primitive.codimension() == 1
            && let Some(facets) = self.facets()
            && let Some(start) = facets.better_start(&single.shape, &points)
        {
            single = fit_from(Some(start))?;
        }

        if let Some(cause) = &single.shortfall
            && !self.is_constrained
        {
            return Err(cause.clone());
        }
        if single.is_well_determined
            && probe
                .side
                .is_some_and(|side| side.dot(&single.shape.axis).abs() < MIN_COSINE)
        {
            return Err(
                "the direction after `toward` runs along the plane, so it names neither side"
                    .into(),
            );
        }

        let is_well_determined = single.is_well_determined && !single.is_sparse();
        let observed = Observations {
            probe,
            shortfall: single.shortfall,
            ..Observations::new(
                single.inliers,
                single.outliers,
                single.spread,
                single.scatter,
            )
        };
        Ok(FreeFit {
            feature: Feature {
                kind,
                geometry: Geometry::Analytic(single.shape),
                observed: Some(observed),
            },
            estimate: InitialEstimate {
                is_well_determined,
                alternatives: single.alternatives,
                rivals: single.rivals,
            },
            // With constraints it is only a start, and the solve has the last word.
            termination: if self.is_constrained {
                Termination::Converged
            } else {
                single.termination
            },
            parameters: Parameters::Shape(single.shape, single.cost),
            warning: None,
        })
    }

    /// The thread's form is taken out of the points, which leaves them on the cylinder at its crests.
    fn thread(&self, measured: Points) -> Result<FreeFit, String> {
        const SEARCHED_POINTS: usize = 20_000;

        let earlier = self
            .earlier
            .and_then(|earlier| earlier.observed.as_ref()?.thread.as_ref());
        let find = || {
            let sample = measured.sample(SEARCHED_POINTS);
            let start = (sample.len() >= Thread::MIN_POINTS)
                .then(|| fit::best_start(Primitive::Cylinder, &sample))?;
            Thread::find(&sample, &start.shape)
        };
        let form = earlier.map(|earlier| earlier.form).or_else(find);
        let form = form.ok_or(
            "they show no helix of two turns or more; a plain hole or boss is a `cylinder`",
        )?;

        let is_a_hole = self.fitting.side.map_or_else(
            || self.is_surrounded(&form),
            |side| side.agrees_with(Side::Inner),
        );
        let crest = form.crest(is_a_hole);
        let (full, run_outs): (Vec<Vec3>, Vec<Vec3>) = measured.iter().partition(form.holds());
        let at_the_crests = full
            .iter()
            .map(|point| crest.foot(point) + crest.normal(point) * form.distance(point));

        let mut fitted = self.shape(
            Kind::Cylinder,
            Primitive::Cylinder,
            at_the_crests.collect::<Vec<_>>().into(),
        )?;
        if let Some(observed) = &mut fitted.feature.observed {
            observed.outliers = Points::joined(&[observed.outliers.clone(), run_outs.into()]);
            observed.thread = Some(Threading { form, measured });
        }
        if self.fitting.side.is_none() {
            let [what, option] = if is_a_hole {
                ["a hole", "inner"]
            } else {
                ["a stud", "outer"]
            };
            let message = format!(
                "`{}` is taken for {what}, from the points round it",
                self.object.name
            );
            let help = format!("say so with `{option}`, or else give the other side");
            fitted.warning =
                Some(Diagnostic::new(Code::Inferred, self.object.span, message).help(help));
        }
        Ok(fitted)
    }

    fn is_surrounded(&self, thread: &Thread) -> bool {
        const JUDGED_POINTS: usize = 100_000;

        let clouds = self
            .fitting
            .sources
            .iter()
            .filter_map(|source| self.clouds[source.file].as_ref());
        let points = clouds.flat_map(|cloud| cloud.all.sample(JUDGED_POINTS));
        thread.is_surrounded(points.map(|point| self.frame.inward(&point)))
    }

    /// Fits, and with `outliers` leaves those out and fits again. Gives the fit, the inliers and the outliers.
    pub(super) fn fit_inliers<F: Sync>(
        &self,
        points: Points,
        parameters: usize,
        fit: impl Fn(&Points) -> Result<F, String>,
        distance: impl Fn(&F, &Vec3) -> f64 + Sync,
    ) -> Result<(F, Points, Points), String> {
        let Some(sigmas) = self.fitting.outliers else {
            return Ok((fit(&points)?, points, Points::default()));
        };

        let first = fit(&fit::without_isolated(&points.sample(FIRST_FIT)).into())?;
        let residual = |fitted: &Result<F, String>, point: &Vec3| {
            fitted
                .as_ref()
                .map_or(0.0, |fitted| distance(fitted, point))
        };
        let split = fit::reject_outliers(
            &points,
            sigmas,
            parameters,
            Ok(first),
            residual,
            |_, inliers| fit(inliers),
        );

        let fitted = if split.was_sampled {
            fit(&split.inliers)
        } else {
            split.fit
        };
        Ok((fitted?, split.inliers, split.outliers))
    }

    fn quadric(&self, points: Points) -> Result<FreeFit, String> {
        let fit = |points: &Points| {
            let spread = PrincipalAxes::of(points);
            fit::shortfall(QUADRIC_FREEDOM, 3, points, &spread).map_or(Ok(()), Err)?;
            fit::fit_quadric(points, &spread, self.metric == Metric::Euclidean)
                .ok_or_else(|| "they lie on many quadrics at once".to_owned())
        };
        let (fitted, inliers, outliers) =
            self.fit_inliers(points, QUADRIC_FREEDOM, fit, |fitted, point| {
                fitted.quadric.distance(point)
            })?;

        let squares = inliers
            .map(|point| fitted.quadric.distance(point).powi(2))
            .into_iter()
            .sum();
        let observed = Some(observations(inliers, outliers, squares, QUADRIC_FREEDOM));
        let termination = fitted.termination.clone();
        Ok(FreeFit::held(
            Feature {
                kind: Kind::Quadric,
                geometry: Geometry::Quadric(Arc::new(fitted)),
                observed,
            },
            termination,
        ))
    }
}

pub(super) fn observations(
    inliers: Points,
    outliers: Points,
    squares: f64,
    parameters: usize,
) -> Observations {
    let scatter = Scatter {
        squares,
        redundancy: inliers.len().saturating_sub(parameters),
    };
    let spread = PrincipalAxes::of(&inliers);
    Observations::new(inliers, outliers, spread, vec![scatter])
}
