//! `measure`, `var` and `expect`.

use super::objects::Residuals;
use super::zone::minimum_zone;
use crate::diagnostic::{Code, Diagnostic, Sources, Span, excerpt};
use crate::equations::Equation;
use crate::ir::{Claim, Dimension, Expr, Measure, Role, Within};
use crate::numeric::largest;
use crate::part::Part;
use crate::report::{Expectation, Measurement, Place, Report};
use crate::solve::{Covariance, Gradient};

/// A value that the solve put on a limit may be this far past it, in the numerics' units.
const SLACK: f64 = 1e-9;

pub struct MeasureEvaluator<'a> {
    pub part: &'a Part,
    pub residuals: &'a [Option<Residuals>],
    pub sources: &'a Sources,
}

impl MeasureEvaluator<'_> {
    /// Fills in the report's variables, measures and expects.
    pub fn read_all(
        &self,
        covariance: &mut Covariance,
        report: &mut Report,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let model = &self.part.model;
        for (id, object) in model.objects.iter().enumerate() {
            if let Role::Variable { dimension, .. } = object.role {
                let measurement = self.measurement(
                    &object.name,
                    &Expr::Variable(id),
                    dimension.unwrap_or(Dimension::NUMBER),
                    object.span,
                    covariance,
                );
                report.variables.push(measurement);
            }
        }

        let undefined =
            |span| Diagnostic::new(Code::Value, span, "in this result, this divides by zero");
        for measure in &model.measures {
            match self.measurement(
                &measure.name,
                &measure.expr,
                measure.dimension,
                measure.span,
                covariance,
            ) {
                measurement if measurement.value.is_finite() => report.measures.push(measurement),
                _ => diagnostics.push(undefined(measure.span)),
            }
        }

        for expect in &model.expects {
            let (value, dimension, passed) = self.judge(&expect.claim);
            let place = Place::of(expect.span, self.sources);
            let text = excerpt(self.sources.slice(expect.span));
            if value.is_finite() {
                report.expects.push(Expectation {
                    place,
                    text,
                    value,
                    unit: dimension.symbol(model.unit),
                    passed,
                });
            } else {
                diagnostics.push(undefined(expect.span));
            }
        }
    }

    fn measurement(
        &self,
        name: &str,
        expr: &Expr,
        dimension: Dimension,
        span: Span,
        covariance: &mut Covariance,
    ) -> Measurement {
        let part = self.part;
        let unit = dimension.scale(&self.part.frame);
        let (equation, of_points) = self.equation(expr, dimension);
        let mut gradient = Gradient::new();
        for (position, &body) in equation.bodies.iter().enumerate() {
            gradient.insert(body, equation.gradients(&part.shapes, position, None)[0]);
        }

        // A form error is a property of these very points, and with no residual there is no telling the noise.
        let estimable = !of_points
            && part
                .fitted()
                .any(|(_, _, observed)| observed.redundancy > 0);
        Measurement {
            name: name.to_owned(),
            place: Place::of(span, self.sources),
            value: equation.values(&part.shapes).x * unit,
            uncertainty: estimable
                .then(|| covariance.variance(gradient))
                .flatten()
                .map(|variance| variance.sqrt() * unit),
            unit: dimension.symbol(part.model.unit),
        }
    }

    /// With whether any of it comes from the points rather than from the geometry.
    fn equation(&self, expr: &Expr, dimension: Dimension) -> (Equation, bool) {
        let mut of_points = false;
        (
            self.part
                .setting()
                .value_of(&self.with_form_errors(expr, &mut of_points), dimension),
            of_points,
        )
    }

    fn with_form_errors(&self, expr: &Expr, found: &mut bool) -> Expr {
        match expr {
            Expr::Binary(operator, left, right) => Expr::Binary(
                *operator,
                Box::new(self.with_form_errors(left, found)),
                Box::new(self.with_form_errors(right, found)),
            ),
            Expr::Measure(measure, operands) if measure.reads_points() => {
                let feature = &self.part.features[operands[0].object];
                let residuals = self.residuals[operands[0].object].unwrap_or_default();
                *found = true;
                let length = match (
                    measure,
                    feature.geometry.shape().zip(feature.observed.as_ref()),
                ) {
                    (Measure::Rms, _) => residuals.rms,
                    (Measure::MaxDeviation, _) | (_, None) => residuals.worst,
                    (_, Some((shape, observed))) => {
                        minimum_zone(&observed.probe.through_points(shape), &observed.points)
                    }
                };
                Expr::Number(length * self.part.frame.scale)
            }
            other => other.clone(),
        }
    }

    /// The value, its dimension, and whether the claim holds.
    fn judge(&self, claim: &Claim) -> (f64, Dimension, bool) {
        match claim {
            Claim::Relation { within, .. } => self.judge_relation(claim, *within),
            Claim::Range {
                expr,
                dimension,
                low,
                high,
            } => {
                let unit = dimension.scale(&self.part.frame);
                let value = self
                    .equation(expr, *dimension)
                    .0
                    .values(&self.part.shapes)
                    .x;
                (
                    value * unit,
                    *dimension,
                    (low / unit - SLACK..=high / unit + SLACK).contains(&value),
                )
            }
        }
    }

    /// Every part of a relation counts. An error of position is as bad as the angle that would cause
    /// it over the objects' extent, and the other way about.
    fn judge_relation(&self, claim: &Claim, within: Option<Within>) -> (f64, Dimension, bool) {
        let Part { shapes, frame, .. } = self.part;
        let equations = self.part.setting().gauge(claim, true);
        let error = |equation: &Equation| equation.bounded(0.0, 0.0).deviation(shapes);

        // Without a tolerance, the value is that of whatever is furthest off.
        let (dimension, allowed) = match within {
            Some(Within::Angle(degrees)) => (Dimension::ANGLE, degrees.to_radians()),
            Some(Within::Length(length)) => (Dimension::LENGTH, length / frame.scale),
            None => (
                equations
                    .iter()
                    .max_by(|a, b| error(a).total_cmp(&error(b)))
                    .map_or(Dimension::LENGTH, |worst| worst.dimension),
                0.0,
            ),
        };
        let (own, others): (Vec<_>, Vec<_>) = equations
            .iter()
            .partition(|equation| equation.dimension == dimension);

        let extent = self.extent_of(claim);
        let other_error = largest(others.into_iter().map(error));
        let converted = if dimension == Dimension::ANGLE {
            other_error.atan2(extent)
        } else {
            other_error.sin() * extent
        };

        let holds = own
            .iter()
            .all(|equation| equation.violation(shapes) <= SLACK)
            && converted <= allowed + SLACK;
        let value =
            largest(own.into_iter().map(error)).max(if within.is_some() { converted } else { 0.0 });
        (value * dimension.scale(frame), dimension, holds)
    }

    /// About the distance across the points of all its objects; without any, that of a typical face.
    fn extent_of(&self, claim: &Claim) -> f64 {
        let observed = claim
            .objects()
            .into_iter()
            .filter_map(|object| self.part.features[object].observed.as_ref());
        let spreads: Vec<_> = observed.map(|observed| observed.spread).collect();

        let pairs = spreads
            .iter()
            .flat_map(|a| spreads.iter().map(move |b| (a, b)));
        let extent = largest(
            pairs.map(|(a, b)| (a.centroid - b.centroid).norm() + (a.extent() + b.extent()) / 2.0),
        );
        if extent > 0.0 { extent } else { 1.0 }
    }
}
