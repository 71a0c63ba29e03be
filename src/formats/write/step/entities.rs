//! Curves and surfaces as the entities of ISO 10303-21.

use std::f64::consts::TAU;
use std::fmt::Write;

use crate::brep::{Curve, Nurbs, Surface};
use crate::geometry::{Pose, Primitive, Shape, Similarity, Vec3, out_of_pose};

pub struct Entities {
    pub text: String,
    count: usize,
    /// That of the geometry that is being added.
    pub frame: Similarity,
    /// The motion of `align`, which follows the frame.
    pub alignment: Pose,
}

/// Users' text as a string: nothing in it can end the string or start a directive.
pub fn quoted(text: &str) -> String {
    const LONGEST_NAME: usize = 200;

    let escape = |c: char| match c {
        '\'' => "''".to_owned(),
        '\\' => "\\\\".to_owned(),
        ' '..='~' => c.to_string(),
        '\0'..='\u{FFFF}' => format!("\\X2\\{:04X}\\X0\\", c as u32),
        _ => format!("\\X4\\{:08X}\\X0\\", c as u32),
    };
    format!(
        "'{}'",
        text.chars()
            .take(LONGEST_NAME)
            .map(escape)
            .collect::<String>()
    )
}

/// A real must have a decimal point.
pub fn real(value: f64) -> String {
    let text = format!("{:E}", value + 0.0);
    if text.contains('.') {
        text
    } else {
        text.replace('E', ".E")
    }
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("({})", items.into_iter().collect::<Vec<_>>().join(","))
}

fn reals(values: &[f64]) -> String {
    list(values.iter().map(|&value| real(value)))
}

pub fn logical(value: bool) -> &'static str {
    if value { ".T." } else { ".F." }
}

/// The multiplicities and the distinct knots.
pub fn knot_lists(knots: &[f64]) -> (String, String) {
    let runs = || knots.chunk_by(|a, b| a == b);
    (
        list(runs().map(|run| run.len().to_string())),
        list(runs().map(|run| real(run[0]))),
    )
}

impl Entities {
    pub fn new(frame: Similarity) -> Self {
        Self {
            text: String::new(),
            count: 0,
            frame,
            alignment: Pose::identity(),
        }
    }

    /// Gives the reference to it.
    pub fn add(&mut self, entity: impl std::fmt::Display) -> String {
        self.count += 1;
        _ = writeln!(self.text, "#{}={entity};", self.count);
        format!("#{}", self.count)
    }

    pub fn length(&self, value: f64) -> String {
        real(value * self.frame.scale)
    }

    pub fn point(&mut self, name: &str, at: &Vec3) -> String {
        self.add(format!(
            "CARTESIAN_POINT({},{})",
            quoted(name),
            list(
                out_of_pose(&self.alignment, &self.frame.outward(at))
                    .iter()
                    .map(|&value| real(value))
            )
        ))
    }

    fn direction(&mut self, way: &Vec3) -> String {
        self.add(format!(
            "DIRECTION('',{})",
            list(
                (self.alignment.rotation * way)
                    .iter()
                    .map(|&value| real(value))
            )
        ))
    }

    pub fn placement(&mut self, shape: &Shape) -> String {
        let origin = self.point("", &shape.origin);
        let axis = self.direction(&shape.axis);
        let u = self.direction(&shape.u);
        self.add(format!("AXIS2_PLACEMENT_3D('',{origin},{axis},{u})"))
    }

    fn points(&mut self, points: &[Vec3]) -> String {
        list(
            points
                .iter()
                .map(|point| self.point("", point))
                .collect::<Vec<_>>(),
        )
    }

    pub fn curve(&mut self, name: &str, curve: &Curve) -> String {
        let entity = match curve {
            Curve::Line([start, end]) => {
                let origin = self.point("", start);
                let way = self.direction(&(end - start).try_normalize(0.0).unwrap_or(Vec3::x()));
                format!(
                    "LINE('',{origin},{})",
                    self.add(format!("VECTOR('',{way},1.)"))
                )
            }
            Curve::Arc(circle, _) => format!(
                "CIRCLE('',{},{})",
                self.placement(circle),
                self.length(circle.radius())
            ),
            Curve::Ellipse(frame, _) => {
                let [long, short] = frame.size.map(|half_axis| self.length(half_axis));
                format!("ELLIPSE('',{},{long},{short})", self.placement(frame))
            }
            Curve::Spline(nurbs) => self.spline_curve(name, nurbs),
        };
        self.add(entity)
    }

    fn spline_curve(&mut self, name: &str, nurbs: &Nurbs) -> String {
        let spline = nurbs.spline.clamped();
        let (counts, knots) = knot_lists(&spline.bases[0].knots);
        let controls = self.points(&spline.controls);

        let net = format!(
            "{},{controls},.UNSPECIFIED.,.F.,.F.",
            spline.bases[0].degree
        );
        let knots = format!("{counts},{knots},.UNSPECIFIED.");
        let name = quoted(name);
        match &nurbs.weights {
            None => format!("B_SPLINE_CURVE_WITH_KNOTS({name},{net},{knots})"),
            Some(weights) => format!(
                "(BOUNDED_CURVE()B_SPLINE_CURVE({net})B_SPLINE_CURVE_WITH_KNOTS({knots})CURVE()\
                 GEOMETRIC_REPRESENTATION_ITEM()RATIONAL_B_SPLINE_CURVE({})REPRESENTATION_ITEM({name}))",
                reals(weights)
            ),
        }
    }

    /// The parameters of the format at a curve's two ends.
    pub fn range(&self, curve: &Curve) -> [f64; 2] {
        match curve {
            Curve::Line([start, end]) => [0.0, (end - start).norm() * self.frame.scale],
            Curve::Arc(_, sweep) => [0.0, *sweep],
            Curve::Ellipse(_, [from, to]) => [0.0, to - from].map(|at| at + from.rem_euclid(TAU)),
            Curve::Spline(_) => [0.0, 1.0],
        }
    }

    /// A curve with its own ends, for use outside a face.
    pub fn bounded_curve(&mut self, name: &str, curve: &Curve) -> String {
        let basis = self.curve(name, curve);
        if let Curve::Spline(_) = curve {
            return basis;
        }

        let [from, to] = self.range(curve).map(real);
        self.add(format!(
            "TRIMMED_CURVE({},{basis},(PARAMETER_VALUE({from})),(PARAMETER_VALUE({to})),.T.,.PARAMETER.)",
            quoted(name)
        ))
    }

    pub fn surface(&mut self, surface: &Surface) -> Option<String> {
        let entity = match surface {
            Surface::Analytic(shape) => self.analytic_surface(shape)?,
            Surface::Spline(nurbs) => self.spline_surface(nurbs),
        };
        Some(self.add(entity))
    }

    /// A place on a surface, in the parameters of the entity that is written for it.
    pub fn parameters(&self, surface: &Surface, at: &Vec3) -> [f64; 2] {
        let scale = self.frame.scale;
        match surface.shape().map(|shape| (shape, shape.kind)) {
            Some((_, Primitive::Plane)) => [at.x * scale, at.y * scale],
            Some((_, Primitive::Cylinder | Primitive::Cone)) => [at.x, at.y * scale],
            Some((shape, _)) if shape.is_barrel() => [at.x, at.y + barrel_half_sweep(shape)],
            _ => [at.x, at.y],
        }
    }

    fn spline_surface(&mut self, nurbs: &Nurbs) -> String {
        let [u, v] = &nurbs.spline.bases;
        let rows: Vec<String> = nurbs
            .spline
            .net()
            .iter()
            .map(|row| self.points(row))
            .collect();
        let (u_counts, u_knots) = knot_lists(&u.knots);
        let (v_counts, v_knots) = knot_lists(&v.knots);

        let [u_closed, v_closed] = nurbs
            .spline
            .meets_itself()
            .map(|is| if is { ".T." } else { ".F." });
        let net = format!(
            "{},{},{},.UNSPECIFIED.,{u_closed},{v_closed},.F.",
            u.degree,
            v.degree,
            list(rows)
        );
        let knots = format!("{u_counts},{v_counts},{u_knots},{v_knots},.UNSPECIFIED.");
        match &nurbs.weights {
            None => format!("B_SPLINE_SURFACE_WITH_KNOTS('',{net},{knots})"),
            Some(weights) => format!(
                "(BOUNDED_SURFACE()B_SPLINE_SURFACE({net})B_SPLINE_SURFACE_WITH_KNOTS({knots})\
                 GEOMETRIC_REPRESENTATION_ITEM()RATIONAL_B_SPLINE_SURFACE({})REPRESENTATION_ITEM('')SURFACE())",
                list(weights.chunks(v.controls()).map(reals))
            ),
        }
    }

    fn analytic_surface(&mut self, shape: &Shape) -> Option<String> {
        if shape.is_barrel() {
            return Some(self.barrel(shape));
        }

        let place = self.placement(shape);
        let radii: Vec<String> = shape.radii().map(|radius| self.length(radius)).collect();
        let radii = radii.join(",");
        Some(match shape.kind {
            Primitive::Plane => format!("PLANE('',{place})"),
            Primitive::Sphere => format!("SPHERICAL_SURFACE('',{place},{radii})"),
            Primitive::Cylinder => format!("CYLINDRICAL_SURFACE('',{place},{radii})"),
            Primitive::Cone => format!(
                "CONICAL_SURFACE('',{place},{radii},{})",
                real(shape.half_angle())
            ),
            Primitive::Torus if shape.major_radius() < shape.minor_radius() => {
                format!("DEGENERATE_TOROIDAL_SURFACE('',{place},{radii},.T.)")
            }
            Primitive::Torus => format!("TOROIDAL_SURFACE('',{place},{radii})"),
            Primitive::Scalar | Primitive::Point | Primitive::Line | Primitive::Circle => {
                return None;
            }
        })
    }

    /// As its arc, from pole to pole, turned about the axis. A degenerate torus could say the same, but
    /// readers tend to take its outer half whatever it asks for.
    fn barrel(&mut self, shape: &Shape) -> String {
        let half_sweep = barrel_half_sweep(shape);
        let (sin, cos) = half_sweep.sin_cos();
        let circle = Shape {
            u: shape.u * cos - shape.axis * sin,
            v: shape.u * sin + shape.axis * cos,
            ..Shape::circle(
                shape.origin + shape.u * shape.major_radius(),
                -shape.v,
                shape.minor_radius(),
            )
        };

        let arc = self.bounded_curve("", &Curve::Arc(circle, 2.0 * half_sweep));
        let origin = self.point("", &shape.origin);
        let direction = self.direction(&shape.axis);
        let axis = self.add(format!("AXIS1_PLACEMENT('',{origin},{direction})"));
        format!("SURFACE_OF_REVOLUTION('',{arc},{axis})")
    }
}

fn barrel_half_sweep(barrel: &Shape) -> f64 {
    (-barrel.major_radius() / barrel.minor_radius()).acos()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        assert_eq!(quoted("a');\\ Ø\n"), r"'a'');\\ \X2\00D8\X0\\X2\000A\X0\'");
    }
}
