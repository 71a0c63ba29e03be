//! Tangency, along a whole line or circle where the kinds allow it.

use super::emitter::Emitter;
use super::term::Term;
use super::view::{Spot, View};
use crate::ir::{Kind, Locus, Operand};

impl Emitter<'_> {
    /// The IR has put the two in the order of the pairs below.
    pub fn tangent(&mut self, first: &Operand, second: &Operand) {
        let model = self.setting.model;
        if first.part.is_none()
            && second.part.is_none()
            && model.neighbours(first.object, second.object).is_some()
        {
            return self.smooth_joint(first.object, second.object);
        }
        let (a, b) = (self.view(first), self.view(second));
        let (size, centre) = (
            |view: &View, at| Term::Size(view.body, at),
            b.seen_as(Locus::Point),
        );
        // Touching from outside, or one inside the other.
        let touching = |apart: Term| {
            let (outside, inside) = (size(&a, 0) + size(&b, 0), (size(&a, 0) - size(&b, 0)).abs());
            Term::Nearer(Box::new([apart.clone() - outside, apart - inside]))
        };
        match (model.kind_of(first), model.kind_of(second)) {
            (Kind::Plane, Kind::Cone) => {
                self.touch(
                    &a,
                    &View {
                        spot: Spot::Apex,
                        ..centre
                    },
                );
                self.no_angle(Term::cosine(&a, &b).abs() - Term::Sin(Box::new(size(&b, 1).abs())));
            }
            (Kind::Plane, Kind::Torus) => {
                self.align(&a, &b);
                self.no_length(Term::distance(&a, &centre) - size(&b, 1));
            }
            (Kind::Plane, Kind::Cylinder) => {
                self.square(&a, &b);
                self.no_length(Term::distance(&a, &b) - size(&b, 0));
            }
            (Kind::Plane | Kind::Line | Kind::Segment, _) => {
                self.no_length(Term::distance(&a, &centre) - size(&b, 0))
            }
            (Kind::Cylinder, Kind::Cylinder) => {
                self.align(&a, &b);
                self.no_length(touching(Term::gap(&a, &b)));
            }
            (Kind::Cylinder, Kind::Sphere) => {
                self.touch(&a, &centre);
                self.same_size((a.body, 0), (b.body, 0));
            }
            (Kind::Cylinder, _) => {
                self.together(&a, &b);
                self.no_length((size(&a, 0) - size(&b, 0)).abs() - size(&b, 1));
            }
            (Kind::Cone, kind) => {
                self.together(&a, &b);
                let (ring, radius) = if kind == Kind::Torus {
                    (size(&b, 0), size(&b, 1))
                } else {
                    (Term::Number(0.0), size(&b, 0))
                };
                let (height, angle) = (
                    Term::gap(&View::new(a.body, Locus::Plane), &centre),
                    Box::new(size(&a, 1)),
                );
                let clearance =
                    (ring - size(&a, 0)) * Term::Cos(angle.clone()) - height * Term::Sin(angle);
                self.no_length(clearance.abs() - radius);
            }
            _ => self.no_length(touching(Term::gap(&a.seen_as(Locus::Point), &centre))),
        }
    }
}
