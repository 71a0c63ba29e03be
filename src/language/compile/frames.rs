//! `standard`, `datums` and `align`, with all that can be checked of them before a point is read.

use super::compiler::{Compiler, Symbol};
use super::scope::{Outcome, Reported, Scope};
use crate::base::diagnostic::{Code, Diagnostic, Span, did_you_mean};
use crate::language::ir::{
    Claim, Frame, Kind, Locus, Modifier, ObjectId, Operand, Relation, Standard, Subject,
};
use crate::language::syntax::ast::{self, ExprKind, Operator, Test};

const MAX_DATUMS: usize = 3;

impl<'a> Compiler<'a> {
    /// `earlier` is the place of another such statement.
    pub fn standard(
        &mut self,
        word: &ast::Word,
        is_strict: bool,
        earlier: Option<Span>,
    ) -> Outcome<()> {
        let Some(standard) = Standard::named(&word.text) else {
            let words = Standard::ALL.iter().map(|known| known.word());
            let help =
                did_you_mean(&word.text, words).unwrap_or("it is `iso`, `asme` or `gauss`".into());
            return self.fail_with_help(
                Code::UnknownName,
                word.span,
                format!("no standard is called `{}`", word.text),
                help,
            );
        };

        if is_strict && standard == Standard::Gauss {
            let help = "write `standard iso strict` or `standard asme strict`";
            return self.fail_with_help(
                Code::Value,
                word.span,
                "no standard judges by least squares alone, so `gauss` cannot be strict",
                help,
            );
        }

        match earlier {
            Some(first) if standard != self.model.standard => {
                Err(self.duplicate("standard", word.span, first))
            }
            _ => {
                self.model.standard = standard;
                self.model.is_strict |= is_strict;
                Ok(())
            }
        }
    }

    pub fn enter_frame(&mut self, name: &ast::Name, scope: &Scope<'a>) -> Outcome<usize> {
        let id = self.model.frames.len();
        let full = self.full_name(name, scope)?;
        self.declare(&full, name.word.span, Symbol::Frame(id))?;

        self.model.frames.push(Frame::of(&[], name.span));
        Ok(id)
    }

    pub fn named_frame(
        &mut self,
        id: usize,
        written: &ast::Expr,
        scope: &Scope<'a>,
    ) -> Outcome<()> {
        if !matches!(&written.kind, ExprKind::Call { function, .. } if matches!(&function.text[..], "datums" | "common" | "oriented"))
        {
            let help = "write its datums in order of precedence, as in `frame ABC = datums(base, side, end)`";
            return self.fail_with_help(
                Code::Type,
                written.span,
                "this is not a list of datums",
                help,
            );
        }
        self.model.frames[id] = self.frame(written, scope)?;
        Ok(())
    }

    /// A frame's name, `datums(…)`, `oriented(…)`, or one datum.
    pub fn frame(&mut self, written: &ast::Expr, scope: &Scope<'a>) -> Outcome<Frame> {
        if let Some(frame) = self.frame_by_name(written, scope)? {
            return Ok(frame);
        }
        let listed = match &written.kind {
            ExprKind::Call {
                function,
                arguments,
                ..
            } if function.text == "datums" => &arguments[..],
            ExprKind::Call {
                function,
                arguments,
                ..
            } if function.text == "oriented" => {
                let [frame] = &arguments[..] else {
                    return self.fail(Code::Type, written.span, "`oriented` takes one frame");
                };
                return Ok(Frame {
                    is_oriented: true,
                    ..self.frame(frame, scope)?
                });
            }
            _ => std::slice::from_ref(written),
        };

        let mut frame = Frame::of(&[], written.span);
        let mut objects = Vec::new();
        for expr in listed {
            let (expr, modifier) = match &expr.kind {
                ExprKind::Modified(datum, word) => (&**datum, Some(word)),
                _ => (expr, None),
            };
            for expr in self.each_of_range(expr, scope)? {
                let (datum, object) = self.datum(&expr, scope)?;
                if let Some(word) = modifier.filter(|_| !self.model.has_a_size(&datum)) {
                    let message = format!(
                        "`{}` has no size, so it cannot shift",
                        self.model.subject_name(&datum)
                    );
                    return self.fail_with_help(
                        Code::Type,
                        word.span,
                        message,
                        "a modifier follows a hole, a pin or a width",
                    );
                }
                frame.datums.push(datum);
                frame
                    .modifiers
                    .push(modifier.map(|word| Modifier::named(&word.text)));
                objects.push(object);
            }
        }

        self.check_precedence(&objects, written.span, true)?;
        if let Some(bare) = objects
            .iter()
            .find(|datum| self.model.objects[datum.object].fitting().is_none())
        {
            return self.wrong_kind(
                bare,
                "has no points",
                "a datum is fitted to its own points: declare it `from` some",
            );
        }
        Ok(frame)
    }

    fn frame_by_name(&mut self, written: &ast::Expr, scope: &Scope<'a>) -> Outcome<Option<Frame>> {
        let ExprKind::Name(name) = &written.kind else {
            return Ok(None);
        };
        if matches!(name.indices[..], [ast::Index::Range(..)]) {
            return Ok(None);
        }
        let full = self.full_name(name, scope)?;
        let Some(Symbol::Frame(id)) = self.look_up(&full, &name.word) else {
            return Ok(None);
        };

        let frame = &self.model.frames[id];
        if frame.datums.is_empty() {
            let message = format!("`{full}` has no datums yet");
            return if self.has_errors() {
                Err(Reported)
            } else {
                self.fail_with_help(
                    Code::Frame,
                    name.span,
                    message,
                    "declare it before the frame that uses it",
                )
            };
        }
        Ok(Some(frame.clone()))
    }

    /// With the first object that it stands on.
    fn datum(&mut self, written: &ast::Expr, scope: &Scope<'a>) -> Outcome<(Subject, Operand)> {
        let several = match &written.kind {
            ExprKind::Call {
                function,
                arguments,
                ..
            } if function.text == "common" => Some(self.common(arguments, written.span, scope)?),
            ExprKind::Chain(first, rest) if rest[0].0 == Operator::Subtract => {
                let [a, b] = [first.span, rest[0].1.span].map(|span| self.sources.slice(span));
                let help = format!("write `common({a}, {b})`");
                return self.fail_with_help(
                    Code::Type,
                    written.span,
                    "a common datum is not written with a dash",
                    help,
                );
            }
            _ => self.named_width(written, scope)?,
        };

        let object = match &several {
            Some(subject) => self.whole(subject.objects()[0], written.span),
            None => self.operand(written, scope)?,
        };
        Ok((several.unwrap_or(Subject::Object(object.object)), object))
    }

    pub fn align(
        &mut self,
        written: &ast::Constraint,
        arguments: &[ast::Expr],
        span: Span,
        scope: &Scope<'a>,
    ) -> Outcome<()> {
        if written.label.is_some()
            || written.prefer.is_some()
            || !matches!(written.claim.test, Test::Holds(None))
        {
            let help =
                "it only moves the results, and stands alone, as in `align(base, side, end)`";
            return self.fail_with_help(Code::Syntax, span, "`align` is no constraint", help);
        }
        if let Some(first) = self.model.align.as_ref().map(|align| align.span) {
            return Err(self.duplicate("align", span, first));
        }

        if let [written] = arguments {
            let is_listed = matches!(&written.kind, ExprKind::Call { function, .. } if function.text == "datums");
            if is_listed || self.frame_by_name(written, scope)?.is_some() {
                self.model.align = Some(Frame {
                    span,
                    ..self.frame(written, scope)?
                });
                self.model.aligns_to_datums = true;
                return Ok(());
            }
        }

        let mut objects: Vec<Operand> = Vec::new();
        for expr in arguments {
            objects.extend(self.operands(expr, scope)?);
        }
        self.check_precedence(&objects, span, false)?;
        let objects: Vec<ObjectId> = objects.iter().map(|one| one.object).collect();
        self.model.align = Some(Frame::of(&objects, span));
        Ok(())
    }

    /// There must be one to three objects, each of which could remove some freedom.
    /// Only datums may be regions.
    fn check_precedence(
        &mut self,
        objects: &[Operand],
        span: Span,
        are_datums: bool,
    ) -> Outcome<()> {
        if !(1..=MAX_DATUMS).contains(&objects.len()) {
            return self.fail(
                Code::Frame,
                span,
                "axes are given by one to three objects, in order of precedence",
            );
        }

        for (at, operand) in objects.iter().enumerate() {
            let object = &self.model.objects[operand.object];
            let has_a_place = operand.locus.is_some() || are_datums && object.kind == Kind::Region;
            if operand.part.is_some() || !has_a_place || object.profile.is_some() {
                return self.wrong_kind(operand, "cannot give axes", "name a whole plane, or an object with an axis or a centre, outside any profile");
            }
            if objects[..at]
                .iter()
                .any(|earlier| earlier.object == operand.object)
            {
                let message = format!("`{}` is named twice, so it adds nothing", object.name);
                return self.fail(Code::Frame, operand.span, message);
            }
        }

        if objects[0].locus == Some(Locus::Point) {
            let message = format!(
                "`{}` has no direction, and z runs along the first object",
                self.model.name_of(&objects[0])
            );
            return self.fail_with_help(
                Code::Frame,
                objects[0].span,
                message,
                "put a plane or an axis first",
            );
        }
        Ok(())
    }

    /// Whether its datums could place a z axis: an axis or a centre does, and so do three planes.
    pub fn may_place_an_axis(&self, frame: &Frame) -> bool {
        let is_a_plane = |datum: &Subject| {
            matches!(
                self.model.objects[datum.objects()[0]].kind,
                Kind::Plane | Kind::Region
            )
        };
        frame.datums.len() == MAX_DATUMS || !frame.datums.iter().all(is_a_plane)
    }

    /// A plane that the spec makes parallel to an earlier datum plane adds nothing, and nor does a coaxial axis.
    pub fn check_frames_against_constraints(&mut self) {
        let mut frames = self.model.datum_frames();
        frames.extend(&self.model.align);
        frames.retain(|frame| frame.datums.len() > 1);
        frames.sort_by_key(|frame| frame.span);
        frames.dedup_by_key(|frame| frame.span);

        let errors: Vec<Diagnostic> = frames
            .into_iter()
            .filter_map(|frame| self.idle_datum(frame))
            .collect();
        for error in errors {
            self.report(error);
        }
    }

    fn idle_datum(&self, frame: &Frame) -> Option<Diagnostic> {
        self.model.constraints.iter().find_map(|constraint| {
            let Claim::Relation { relation, operands, .. } = &constraint.claim else {
                return None;
            };
            let (locus, fact) = match relation {
                Relation::Parallel | Relation::Coplanar => (Locus::Plane, "parallel to"),
                Relation::Coaxial => (Locus::Axis, "coaxial with"),
                _ => return None,
            };

            let is_tied = |datum: &&Subject| operands.iter().any(|one| Subject::Object(one.object) == **datum && one.locus == Some(locus));
            let mut tied = frame.datums.iter().filter(is_tied).map(|datum| self.model.subject_name(datum));
            let earlier = tied.next()?;
            let message = format!("`{}` is {fact} `{earlier}`, so it adds nothing to these axes", tied.next()?);
            let error = Diagnostic::new(Code::Frame, frame.span, message).related(constraint.span, "said here");
            Some(error.help("each object removes only the freedom that is still open: leave it out, or name one across the others"))
        })
    }
}
