//! `measure`, `var` and `expect`.

use super::Residuals;
use super::zone::minimum_zone;
use crate::diagnostic::{Code, Diagnostic, Sources, Span, excerpt};
use crate::equations::Equation;
use crate::ir::{Claim, Dimension, Expr, Measure, Role, Within};
use crate::numeric::largest;
use crate::part::Part;
use crate::report::{Expectation, Measurement, Place, Report};
use crate::solve::{Doubts, Slopes};

/// A value that the solve put on a limit may be this far past it, in the numerics' units.
const SLACK: f64 = 1e-9;

pub struct Gauge<'a> {
    pub part: &'a Part,
    pub residuals: &'a [Option<Residuals>],
    pub sources: &'a Sources,
}

impl Gauge<'_> {
    /// Fills in the report's variables, measures and expects.
    pub fn read_all(
        &self,
        doubts: &mut Doubts,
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
                    doubts,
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
                doubts,
            ) {
                measurement if measurement.value.is_finite() => report.measures.push(measurement),
                _ => diagnostics.push(undefined(measure.span)),
            }
        }
        for expect in &model.expects {
            let (value, dimension, passed) = self.judge(&expect.claim);
            let (place, text) = (
                Place::of(expect.span, self.sources),
                excerpt(self.sources.slice(expect.span)),
            );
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
        doubts: &mut Doubts,
    ) -> Measurement {
        let (part, unit) = (self.part, dimension.scale(&self.part.frame));
        let (equation, of_points) = self.equation(expr, dimension);
        let mut slopes = Slopes::new();
        for (position, &body) in equation.bodies.iter().enumerate() {
            slopes.insert(body, equation.gradients(&part.shapes, position, None)[0]);
        }
        // A form error is a property of these very points, and with no residual there is no telling the noise.
        let estimable = !of_points
            && part
                .fitted()
                .any(|(_, _, evidence)| evidence.redundancy > 0);
        Measurement {
            name: name.to_owned(),
            place: Place::of(span, self.sources),
            value: equation.values(&part.shapes).x * unit,
            uncertainty: estimable
                .then(|| doubts.variance(slopes))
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
                let (feature, residuals) = (
                    &self.part.features[operands[0].object],
                    self.residuals[operands[0].object].unwrap_or_default(),
                );
                *found = true;
                let length = match (
                    measure,
                    feature.geometry.shape().zip(feature.evidence.as_ref()),
                ) {
                    (Measure::Rms, _) => residuals.rms,
                    (Measure::MaxDeviation, _) | (_, None) => residuals.worst,
                    (_, Some((shape, evidence))) => {
                        minimum_zone(&evidence.standoff.negated().behind(shape), &evidence.points)
                    }
                };
                Expr::Number(length * self.part.frame.scale)
            }
            other => other.clone(),
        }
    }

    /// The value, its dimension, and whether the claim holds.
    fn judge(&self, claim: &Claim) -> (f64, Dimension, bool) {
        let (setting, shapes, frame) = (self.part.setting(), &self.part.shapes, &self.part.frame);
        let (equations, dimension) = match claim {
            Claim::Range {
                expr,
                dimension,
                low,
                high,
            } => {
                let (value, unit) = (
                    self.equation(expr, *dimension).0.values(shapes).x,
                    dimension.scale(frame),
                );
                return (
                    value * unit,
                    *dimension,
                    (low / unit - SLACK..=high / unit + SLACK).contains(&value),
                );
            }
            Claim::Relation {
                within: Some(Within::Angle(_)),
                ..
            } => (setting.gauge(claim, true), Some(Dimension::ANGLE)),
            Claim::Relation { within, .. } => (
                setting.gauge(claim, true),
                within.map(|_| Dimension::LENGTH),
            ),
        };
        // A tolerance says what is to be judged; without one, it is whatever is furthest off.
        let error = |equation: &Equation| equation.bounded(0.0, 0.0).deviation(shapes);
        let worst = equations
            .iter()
            .max_by(|a, b| error(a).total_cmp(&error(b)));
        let dimension = dimension
            .or(worst.map(|worst| worst.dimension))
            .unwrap_or(Dimension::LENGTH);
        let judged = || {
            equations
                .iter()
                .filter(|equation| equation.dimension == dimension)
        };
        (
            largest(judged().map(error)) * dimension.scale(frame),
            dimension,
            judged().all(|equation| equation.violation(shapes) <= SLACK),
        )
    }
}
