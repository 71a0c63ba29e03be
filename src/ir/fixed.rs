//! Fixed objects: those that a spec spells out, and the built-in ones.

use super::compiler::{Compiler, Outcome, Scope, Symbol};
use super::{Dimension, Kind, ObjectId, Role};
use crate::diagnostic::{Code, Span};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::syntax::ast::{self, ExprKind};

pub const BUILT_IN: [&str; 7] = [
    "origin", "x_axis", "y_axis", "z_axis", "yz_plane", "xz_plane", "xy_plane",
];

impl<'a> Compiler<'a> {
    /// A built-in object joins the model when it is first used.
    pub fn built_in(&mut self, name: &str) -> Option<ObjectId> {
        let at = BUILT_IN.iter().position(|known| *known == name)?;
        // No spec can write this key, so a face of the same name hides the built-in without a clash.
        let key = format!("built-in {name}");
        if let Some(&(Symbol::Object(id), _)) = self.symbols.get(&key) {
            return Some(id);
        }
        let kind = [Primitive::Point, Primitive::Line, Primitive::Plane][at.div_ceil(3)];
        let shape = Shape::new(kind, Vec3::zeros(), Vec3::ith((at + 2) % 3, 1.0), [0.0; 2]);
        let id = self.add_implicit(
            name.to_owned(),
            Kind::of(kind),
            Role::Fixed(Box::new(shape)),
            None,
            Span::default(),
        );
        self.symbols
            .insert(key, (Symbol::Object(id), Span::default()));
        Some(id)
    }

    pub fn fixed_shape(
        &mut self,
        kind: Kind,
        expr: &ast::Expr,
        scope: &Scope<'a>,
    ) -> Outcome<Shape> {
        let parameters = match kind {
            Kind::Point => return Ok(Shape::point(self.vector(expr, scope)?)),
            Kind::Line => "origin, direction",
            Kind::Plane => "origin, normal",
            Kind::Circle => "center, normal, radius",
            Kind::Sphere => "center, radius",
            Kind::Cylinder => "origin, direction, radius",
            Kind::Cone => "apex, direction, half_angle",
            Kind::Torus => "center, direction, major_radius, minor_radius",
            _ => {
                return self.fail(
                    Code::Type,
                    expr.span,
                    format!(
                        "{} cannot be fixed: fit it `from` points",
                        kind.with_article()
                    ),
                );
            }
        };
        let arguments = match &expr.kind {
            ExprKind::Call {
                function,
                arguments,
                ..
            } if function.text == kind.word()
                && arguments.len() == parameters.split(',').count() =>
            {
                Some(arguments)
            }
            ExprKind::Name(_) => {
                let other = self.operand(expr, scope)?.object;
                match &self.model.objects[other] {
                    super::Object {
                        role: Role::Fixed(shape),
                        kind: same,
                        ..
                    } if *same == kind => return Ok(**shape),
                    _ => None,
                }
            }
            _ => None,
        };
        let (Some(arguments), Some(primitive)) = (arguments, kind.primitive()) else {
            let word = kind.word();
            let help = format!(
                "write `{word}({parameters})`, with each position and direction as `(x, y, z)`"
            );
            return self.fail_with_help(
                Code::Type,
                expr.span,
                format!("this is not a fixed {word}"),
                help,
            );
        };
        let origin = self.vector(&arguments[0], scope)?;
        let axis = if primitive.has_direction() {
            self.direction(&arguments[1], scope)?
        } else {
            Vec3::z()
        };
        let mut size = [0.0; 2];
        for (size, written) in size
            .iter_mut()
            .zip(&arguments[1 + usize::from(primitive.has_direction())..])
        {
            *size = match kind {
                Kind::Cone => self.positive(written, Dimension::ANGLE, "a half angle", scope)?,
                _ => self.positive(written, Dimension::LENGTH, "a radius", scope)?,
            };
        }
        if kind == Kind::Cone {
            if size[0] >= 90.0 {
                return self.fail(
                    Code::Value,
                    arguments[2].span,
                    "a half angle must be below 90°",
                );
            }
            size = [0.0, size[0].to_radians()];
        }
        Ok(Shape::new(primitive, origin, axis, size))
    }
}
