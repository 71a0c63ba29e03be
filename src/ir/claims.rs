//! Constraints, `expect` and `snap`: what a spec says about its objects.

use super::compiler::{Compiler, Outcome, Scope};
use super::{
    Claim, Constraint, Dimension, Expectation, Expr, Measure, ObjectId, Operator, Relation, Snap,
    Within,
};
use crate::diagnostic::{Code, Span};
use crate::syntax::ast::{self, Band, ExprKind, Test};

/// A tolerance holds for every pair, and pairs grow with the square.
const MOST_TOLERANCED: usize = 200;

impl<'a> Compiler<'a> {
    pub fn constraint(
        &mut self,
        written: &ast::Constraint,
        span: Span,
        scope: &Scope<'a>,
    ) -> Outcome<()> {
        let label = written
            .label
            .as_ref()
            .map(|label| self.label(label, scope))
            .transpose();
        let rank = match &written.prefer {
            None => Ok(0),
            Some(None) => Ok(1),
            Some(Some(rank)) => match rank.text.parse() {
                Ok(rank @ 1..=1_000_000) => Ok(rank),
                _ => self.fail(Code::Value, rank.span, "a rank must be from 1 to a million"),
            },
        };
        let claim = self.claim(&written.claim, scope)?;
        self.check_enforceable(&claim, written.claim.span)?;
        let mut leaders = Vec::new();
        self.find_leaders(&written.claim.subject, scope, &mut leaders)?;
        if let Test::Equals(other, _) | Test::AtMost(other) | Test::AtLeast(other) =
            &written.claim.test
        {
            self.find_leaders(other, scope, &mut leaders)?;
        }
        self.model.constraints.push(Constraint {
            label: label?,
            rank: rank?,
            claim,
            leaders,
            wording: None,
            turn: self.turn(scope),
            span,
        });
        Ok(())
    }

    pub fn expectation(
        &mut self,
        written: &ast::Claim,
        span: Span,
        scope: &Scope<'a>,
    ) -> Outcome<()> {
        let claim = self.claim(written, scope)?;
        self.model.expects.push(Expectation { claim, span });
        Ok(())
    }

    pub fn snap(
        &mut self,
        within: Option<&ast::Expr>,
        to: &[ast::Expr],
        span: Span,
        scope: &Scope<'a>,
    ) -> Outcome<()> {
        if let Some(first) = self.model.snap.as_ref().map(|snap| snap.span) {
            return Err(self.duplicate("snap orientations", span, first));
        }
        let tolerance = within.map_or(Ok(1.0), |within| {
            self.positive(within, Dimension::ANGLE, "the tolerance", scope)
        })?;
        if tolerance > 15.0 {
            return self.fail(
                Code::Value,
                within.map_or(span, |within| within.span),
                "orientations can snap within 15° at most",
            );
        }
        let to = to
            .iter()
            .map(|angle| self.constant(angle, Dimension::ANGLE, scope))
            .collect::<Outcome<_>>()?;
        let axes = [1, 2].map(|number| {
            self.add_implicit(
                format!("frame_axis{number}"),
                super::Kind::Line,
                super::Role::Auxiliary,
                None,
                span,
            )
        });
        self.model.snap = Some(Snap {
            within: tolerance,
            to,
            axes,
            span,
        });
        Ok(())
    }

    fn label(&mut self, label: &ast::Name, scope: &Scope<'a>) -> Outcome<String> {
        let name = self.full_name(label, scope)?;
        match *self.labels.entry(name.clone()).or_insert(label.span) {
            first if first != label.span => Err(self.duplicate(&name, label.span, first)),
            _ => Ok(name),
        }
    }

    fn find_leaders(
        &mut self,
        expr: &ast::Expr,
        scope: &Scope<'a>,
        leaders: &mut Vec<(ObjectId, usize)>,
    ) -> Outcome<()> {
        match &expr.kind {
            ExprKind::Call {
                arguments, arrows, ..
            } => {
                for (at, argument) in arguments
                    .iter()
                    .enumerate()
                    .take(arrows.last().copied().unwrap_or(0))
                {
                    let ahead = arrows.len() - arrows.partition_point(|&arrow| arrow <= at);
                    leaders.extend(
                        self.operands(argument, scope)?
                            .iter()
                            .map(|operand| (operand.object, ahead)),
                    );
                }
            }
            ExprKind::Negative(inner) => self.find_leaders(inner, scope, leaders)?,
            ExprKind::Chain(first, rest) => {
                for part in std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part)) {
                    self.find_leaders(part, scope, leaders)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn check_enforceable(&mut self, claim: &Claim, span: Span) -> Outcome<()> {
        let mut leaves = Vec::new();
        match claim {
            Claim::Relation { operands, .. } => {
                return operands
                    .iter()
                    .try_for_each(|operand| self.check_constrainable(operand));
            }
            Claim::Range {
                expr: Expr::Number(_),
                ..
            } => {
                return self.fail_with_help(
                    Code::Type,
                    span,
                    "this compares constants, so it constrains nothing",
                    "an unknown is declared with `var`",
                );
            }
            Claim::Range { expr, .. } => expr.each_leaf(&mut |leaf| leaves.push(leaf)),
        }
        for leaf in leaves {
            let Expr::Measure(measure, operands) = leaf else {
                continue;
            };
            if measure.reads_points() {
                let message = format!(
                    "`{}` belongs to the points, so no constraint can enforce it",
                    measure.word()
                );
                return self.fail_with_help(
                    Code::Type,
                    span,
                    message,
                    "put `expect` before it, to judge the result",
                );
            }
            operands
                .iter()
                .try_for_each(|operand| self.check_constrainable(operand))?;
        }
        Ok(())
    }

    fn claim(&mut self, claim: &ast::Claim, scope: &Scope<'a>) -> Outcome<Claim> {
        let called = match &claim.subject.kind {
            ExprKind::Call {
                function,
                arguments,
                ..
            } => Some((function, arguments, Relation::named(&function.text))),
            _ => None,
        };
        match (&claim.test, called) {
            (Test::Holds(within), Some((_, arguments, Some(relation)))) => self.relation(
                relation,
                arguments,
                within.as_ref(),
                claim.subject.span,
                scope,
            ),
            (_, Some((function, _, Some(_)))) => {
                let help = format!(
                    "give it a tolerance with `within`, as in `{}(a, b) within 0.1 deg`",
                    function.text
                );
                self.fail_with_help(
                    Code::Type,
                    claim.span,
                    format!(
                        "`{}` is a relation, and has no value to compare",
                        function.text
                    ),
                    help,
                )
            }
            (Test::Holds(_), called) => {
                if let Some((function, ..)) =
                    called.filter(|(function, ..)| Measure::named(&function.text).is_none())
                {
                    return self.misplaced_function(function, "a relation");
                }
                let help = "write a relation, such as `parallel(a, b)`, or an equation, such as `radius(a) = 5 ± 0.1`";
                self.fail_with_help(
                    Code::Syntax,
                    claim.span,
                    "this is not a whole statement",
                    help,
                )
            }
            _ => self.range(claim, scope),
        }
    }

    fn relation(
        &mut self,
        relation: Relation,
        arguments: &[ast::Expr],
        within: Option<&ast::Expr>,
        span: Span,
        scope: &Scope<'a>,
    ) -> Outcome<Claim> {
        let groups: Vec<_> = arguments
            .iter()
            .map(|argument| self.operands(argument, scope))
            .collect();
        let mut operands = groups.into_iter().collect::<Outcome<Vec<_>>>()?.concat();
        self.check_relation(relation, &mut operands, span)?;
        let Some(written) = within else {
            return Ok(Claim::Relation {
                relation,
                operands,
                within: None,
            });
        };
        let about_direction = matches!(relation, Relation::Parallel | Relation::Perpendicular)
            || (relation == Relation::Tangent
                && self
                    .model
                    .neighbours(operands[0].object, operands[1].object)
                    .is_some());
        let directed = operands
            .iter()
            .filter(|operand| operand.locus > Some(super::Locus::Point))
            .count();
        let (size, dimension) = self.any_constant(written, scope)?;
        let within = match dimension.unwrap_or(if about_direction {
            Dimension::ANGLE
        } else {
            Dimension::LENGTH
        }) {
            _ if size < 0.0 => {
                return self.fail(Code::Value, written.span, "a tolerance cannot be negative");
            }
            _ if operands.len() > MOST_TOLERANCED => {
                return self.fail(
                    Code::Limit,
                    span,
                    format!("a relation with a tolerance takes at most {MOST_TOLERANCED} objects"),
                );
            }
            Dimension::ANGLE if size >= 90.0 => {
                return self.fail(
                    Code::Value,
                    written.span,
                    "a tolerance on an angle must be below 90°",
                );
            }
            Dimension::ANGLE if directed < 2 && !about_direction => {
                return self.fail(
                    Code::Unit,
                    written.span,
                    "there is no angle between these, so the tolerance must be a length",
                );
            }
            Dimension::ANGLE => Within::Angle(size),
            Dimension::LENGTH
                if about_direction
                    && operands
                        .iter()
                        .filter(|o| self.model.objects[o.object].fitting().is_none())
                        .count()
                        > 1 =>
            {
                let message = "a length tolerance on a direction holds over the extent of the points, and these have none";
                return self.fail_with_help(
                    Code::Unit,
                    written.span,
                    message,
                    "give the tolerance as an angle",
                );
            }
            Dimension::LENGTH => Within::Length(size),
            other => {
                return self.fail(
                    Code::Unit,
                    written.span,
                    format!(
                        "a tolerance is a length or an angle, and this is {}",
                        other.noun()
                    ),
                );
            }
        };
        Ok(Claim::Relation {
            relation,
            operands,
            within: (size > 0.0).then_some(within),
        })
    }

    fn range(&mut self, claim: &ast::Claim, scope: &Scope<'a>) -> Outcome<Claim> {
        let left = self.scalar(&claim.subject, scope);
        let (Test::Equals(other, _)
        | Test::AtMost(other)
        | Test::AtLeast(other)
        | Test::Between(other, _)) = &claim.test
        else {
            return Err(super::compiler::Reported);
        };
        let (right, left) = (self.scalar(other, scope)?, left?);
        if let (Some(a), Some(b)) = (left.dimension, right.dimension)
            && a != b
        {
            return self.fail(
                Code::Unit,
                other.span,
                format!("this is {}, but it is compared with {}", b.noun(), a.noun()),
            );
        }
        let dimension = left
            .dimension
            .or(right.dimension)
            .unwrap_or(Dimension::LENGTH);
        // The bounds of left − right.
        let (below, above) = match &claim.test {
            Test::AtMost(_) => (f64::NEG_INFINITY, 0.0),
            Test::AtLeast(_) => (0.0, f64::INFINITY),
            Test::Equals(_, Some(band)) => self.band(band, dimension, scope)?,
            Test::Between(from, to) => {
                let (low, high) = (
                    self.constant(from, dimension, scope)?,
                    self.constant(to, dimension, scope)?,
                );
                if low > high {
                    return self.fail_with_help(
                        Code::Value,
                        from.span.to(to.span),
                        "this range runs backward",
                        "write the smaller value first",
                    );
                }
                return self.bounded(left.expr, dimension, low, high, from.span.to(to.span));
            }
            _ => (0.0, 0.0),
        };
        match (left.number(), right.number()) {
            (_, Some(nominal)) => self.bounded(
                left.expr,
                dimension,
                nominal + below,
                nominal + above,
                other.span,
            ),
            (Some(nominal), None) => self.bounded(
                right.expr,
                dimension,
                nominal - above,
                nominal - below,
                claim.subject.span,
            ),
            _ => {
                let difference = self.combine(Operator::Subtract, left, right, claim.span)?;
                Ok(Claim::Range {
                    expr: difference.expr,
                    dimension,
                    low: below,
                    high: above,
                })
            }
        }
    }

    fn band(
        &mut self,
        band: &Band,
        dimension: Dimension,
        scope: &Scope<'a>,
    ) -> Outcome<(f64, f64)> {
        match band {
            Band::Symmetric(width) => match self.constant(width, dimension, scope)? {
                half if half >= 0.0 => Ok((-half, half)),
                _ => self.fail(Code::Value, width.span, "a tolerance cannot be negative"),
            },
            Band::Deviations(upper, lower) => {
                let (a, b) = (
                    self.constant(upper, dimension, scope)?,
                    self.constant(lower, dimension, scope)?,
                );
                Ok((a.min(b), a.max(b)))
            }
        }
    }

    /// Holds the bounds of a lone measure against the values that it can take.
    fn bounded(
        &mut self,
        expr: Expr,
        dimension: Dimension,
        mut low: f64,
        mut high: f64,
        span: Span,
    ) -> Outcome<Claim> {
        if let Expr::Measure(measure, _) = &expr {
            let impossible = match measure {
                Measure::X | Measure::Y | Measure::Z => None,
                Measure::HalfAngle if high <= 0.0 || low >= 90.0 => {
                    Some("lies between 0° and 90°, both excluded")
                }
                Measure::Radius
                | Measure::Diameter
                | Measure::MajorRadius
                | Measure::MinorRadius
                    if high <= 0.0 =>
                {
                    Some("is always above zero")
                }
                _ if high < 0.0 => Some("has no sign, and is never negative"),
                Measure::Angle if low > 90.0 && high.is_infinite() => {
                    Some("is never above 90°, because directions have no sense")
                }
                _ => None,
            };
            if let Some(fact) = impossible {
                return self.fail(Code::Value, span, format!("`{}` {fact}", measure.word()));
            }
            if *measure == Measure::Angle && high > 90.0 && high.is_finite() {
                (low, high) = fold_angles(low.max(0.0), high);
            }
        }
        Ok(Claim::Range {
            expr,
            dimension,
            low,
            high,
        })
    }
}

/// The angles from 0° to 90° that a range amounts to when directions have no sense.
fn fold_angles(low: f64, high: f64) -> (f64, f64) {
    let fold = |angle: f64| (angle % 180.0).min(180.0 - angle % 180.0);
    let reaches = |mark: f64| ((low - mark) / 180.0).ceil() * 180.0 + mark <= high;
    let (a, b) = (fold(low), fold(high));
    (
        if reaches(0.0) { 0.0 } else { a.min(b) },
        if reaches(90.0) { 90.0 } else { a.max(b) },
    )
}

#[cfg(test)]
mod tests {
    use super::fold_angles;

    #[test]
    fn angles_fold_into_a_quarter_turn() {
        assert_eq!(fold_angles(120.0, 120.0), (60.0, 60.0));
        assert_eq!(fold_angles(119.0, 122.0), (58.0, 61.0));
        assert_eq!(fold_angles(89.0, 92.0), (88.0, 90.0));
        assert_eq!(fold_angles(179.0, 182.0), (0.0, 2.0));
        assert_eq!(fold_angles(180.0, 180.0), (0.0, 0.0));
    }
}
