//! What constraints and expectations say: relations between objects, and ranges of expressions.

use serde::Serialize;

use super::ObjectId;
use super::drawing::{Callout, Frame};
use super::units::Dimension;
use super::vocabulary::{Function, Measure, Part, Relation};
use crate::base::diagnostic::{Sources, Span, excerpt};
use crate::geometry::Locus;
pub use crate::language::syntax::ast::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Operand {
    pub object: ObjectId,
    pub part: Option<Part>,
    /// None for kinds that stand for no point, axis or plane.
    pub locus: Option<Locus>,
    pub span: Span,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Expr {
    Number(f64),
    Variable(ObjectId),
    Measure(Measure, Vec<Operand>),
    Callout(Box<Callout>),
    /// `x`, `y` or `z`, in a frame's axes.
    InFrame(Measure, Operand, Box<Frame>),
    /// Angles are in degrees.
    Function(Function, Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    Relation {
        relation: Relation,
        operands: Vec<Operand>,
        within: Option<Within>,
    },
    /// An open end is infinite.
    Range {
        expr: Expr,
        dimension: Dimension,
        low: f64,
        high: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Within {
    Angle(f64),
    Length(f64),
}

#[derive(Clone, Debug, Serialize)]
pub struct Constraint {
    pub label: Option<String>,
    /// Zero if it is required, else the number after `prefer`.
    pub rank: u32,
    pub claim: Claim,
    /// The objects before each arrow, with the number of arrows that follow them.
    pub leaders: Vec<(ObjectId, usize)>,
    #[serde(rename = "wording")]
    pub provenance: Provenance,
    /// In a loop, the values of the counters, as in `i = 3`.
    pub turn: Option<String>,
    pub span: Span,
}

/// Where a constraint comes from. Those that no statement spells carry their wording.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Provenance {
    Written,
    /// Added by `snap orientations`, whose span it has.
    Snapped(String),
    /// On trial for `suggest`. Its span is detached.
    Suggested(String),
}

impl Constraint {
    /// The statement on one short line.
    pub fn text(&self, sources: &Sources) -> String {
        let text = excerpt(match &self.provenance {
            Provenance::Written => sources.slice(self.span),
            Provenance::Snapped(wording) | Provenance::Suggested(wording) => wording,
        });
        match &self.turn {
            Some(turn) => format!("{text} ({turn})"),
            None => text,
        }
    }

    /// How many arrows come after an object.
    pub fn arrows_after(&self, object: ObjectId) -> usize {
        self.leaders
            .iter()
            .find(|leader| leader.0 == object)
            .map_or(0, |leader| leader.1)
    }
}

fn renumber_operands(operands: &mut [Operand], new_id: &impl Fn(ObjectId) -> ObjectId) {
    for operand in operands {
        operand.object = new_id(operand.object);
    }
}

impl Expr {
    /// Callouts are left as they are, since no constraint holds one.
    fn renumber(&mut self, new_id: &impl Fn(ObjectId) -> ObjectId) {
        match self {
            Expr::Variable(variable) => *variable = new_id(*variable),
            Expr::Measure(_, operands) => renumber_operands(operands, new_id),
            Expr::Function(_, inner) => inner.renumber(new_id),
            Expr::Binary(_, left, right) => {
                left.renumber(new_id);
                right.renumber(new_id);
            }
            Expr::Number(_) | Expr::Callout(_) | Expr::InFrame(..) => {}
        }
    }

    pub fn each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        match self {
            Expr::Binary(_, left, right) => {
                left.each_leaf(visit);
                right.each_leaf(visit);
            }
            Expr::Function(_, inner) => inner.each_leaf(visit),
            leaf => visit(leaf),
        }
    }
}

impl Claim {
    /// The objects and variables that it names.
    pub fn objects(&self) -> Vec<ObjectId> {
        let mut objects = Vec::new();
        match self {
            Claim::Relation { operands, .. } => {
                objects.extend(operands.iter().map(|operand| operand.object))
            }
            Claim::Range { expr, .. } => expr.each_leaf(&mut |leaf| match leaf {
                Expr::Variable(variable) => objects.push(*variable),
                Expr::Measure(_, operands) => {
                    objects.extend(operands.iter().map(|operand| operand.object))
                }
                Expr::InFrame(_, operand, _) => objects.push(operand.object),
                _ => {}
            }),
        }
        objects
    }

    /// Gives each object that it names the id that `new_id` says.
    pub fn renumber(&mut self, new_id: &impl Fn(ObjectId) -> ObjectId) {
        match self {
            Claim::Relation { operands, .. } => renumber_operands(operands, new_id),
            Claim::Range { expr, .. } => expr.renumber(new_id),
        }
    }

    pub fn is_exact(&self) -> bool {
        match self {
            Claim::Relation { within, .. } => within.is_none(),
            Claim::Range { low, high, .. } => low == high,
        }
    }
}

pub fn apply<T: crate::geometry::Real>(operator: Operator, left: T, right: T) -> T {
    match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
    }
}
