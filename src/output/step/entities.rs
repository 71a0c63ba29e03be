//! Geometry and topology as the entities of ISO 10303-21.

use std::fmt::Write;

use crate::brep::{Brep, Curve, Edge};
use crate::geometry::spline::Spline;
use crate::geometry::{Pose, Primitive, Shape, Similarity, Vec3, out_of_pose};
use crate::part::Geometry;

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

fn logical(value: bool) -> &'static str {
    if value { ".T." } else { ".F." }
}

/// The multiplicities and the distinct knots.
fn knot_lists(knots: &[f64]) -> (String, String) {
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

    fn curve(&mut self, name: &str, curve: &Curve) -> String {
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
            Curve::Spline(spline) => {
                let spline = spline.clamped();
                let (counts, knots) = knot_lists(&spline.bases[0].knots);
                let controls = self.points(&spline.controls);
                let degree = spline.bases[0].degree;
                format!(
                    "B_SPLINE_CURVE_WITH_KNOTS({},{degree},{controls},.UNSPECIFIED.,.F.,.F.,{counts},{knots},.UNSPECIFIED.)",
                    quoted(name)
                )
            }
        };
        self.add(entity)
    }

    /// A curve with its own ends, for use outside a face.
    pub fn bounded_curve(&mut self, name: &str, curve: &Curve) -> String {
        let (basis, end) = match curve {
            Curve::Line([start, end]) => {
                (self.curve(name, curve), self.length((end - start).norm()))
            }
            Curve::Arc(_, sweep) => (self.curve(name, curve), real(*sweep)),
            Curve::Spline(_) => return self.curve(name, curve),
        };
        self.add(format!(
            "TRIMMED_CURVE({},{basis},(PARAMETER_VALUE(0.)),(PARAMETER_VALUE({end})),.T.,.PARAMETER.)",
            quoted(name)
        ))
    }

    fn surface(&mut self, surface: &Geometry) -> Option<String> {
        let entity = if let Geometry::Spline(locator) = surface {
            let spline = locator.spline.clamped();
            let closed = locator
                .spline
                .bases
                .each_ref()
                .map(|basis| logical(basis.closed))
                .join(",");
            let [u, v] = &spline.bases;
            let net = list(
                spline
                    .net()
                    .iter()
                    .map(|row| self.points(row))
                    .collect::<Vec<_>>(),
            );
            let (u_counts, u_knots) = knot_lists(&u.knots);
            let (v_counts, v_knots) = knot_lists(&v.knots);
            format!(
                "B_SPLINE_SURFACE_WITH_KNOTS('',{},{},{net},.UNSPECIFIED.,{closed},.F.,{u_counts},{v_counts},{u_knots},{v_knots},.UNSPECIFIED.)",
                u.degree, v.degree
            )
        } else {
            self.analytic_surface(surface.shape()?)?
        };
        Some(self.add(entity))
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
        let half_sweep = (-shape.major_radius() / shape.minor_radius()).acos();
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

    /// Gives the reference to each face. Those of a cavity are written inside out, as the format has it.
    pub fn faces<'a>(
        &mut self,
        brep: &Brep,
        name: impl Fn(usize) -> &'a str,
        is_in_a_cavity: impl Fn(usize) -> bool,
    ) -> Vec<String> {
        let vertices: Vec<String> = brep.vertices.iter().map(|at| self.vertex(at)).collect();
        let surfaces: Vec<String> = brep
            .faces
            .iter()
            .map(|face| self.surface(&face.surface).unwrap_or_default())
            .collect();
        let mut edges = Vec::new();
        for edge in &brep.edges {
            let curve = self.edge_geometry(edge, &surfaces);
            let [start, end] = edge.ends.map(|at| &vertices[at]);
            edges.push(self.add(format!("EDGE_CURVE('',{start},{end},{curve},.T.)")));
        }

        let mut faces = Vec::new();
        for (at, face) in brep.faces.iter().enumerate() {
            let mut loops: Vec<String> = face
                .loops
                .iter()
                .map(|ring| self.edge_loop(ring, &edges))
                .collect();
            if loops.is_empty() {
                loops.push(self.vertex_loop(&face.surface));
            }

            let is_upright = !is_in_a_cavity(at);
            let bounds =
                list(loops.iter().map(|ring| {
                    self.add(format!("FACE_BOUND('',{ring},{})", logical(is_upright)))
                }));
            let surface = &surfaces[at];
            faces.push(self.add(format!(
                "ADVANCED_FACE({},{bounds},{surface},{})",
                quoted(name(at)),
                logical(face.outward == is_upright)
            )));
        }
        faces
    }

    /// An edge's curve, with its traces on the surfaces of its faces.
    fn edge_geometry(&mut self, edge: &Edge, surfaces: &[String]) -> String {
        let curve = self.curve("", &edge.curve);
        if edge.traces.is_empty() {
            return curve;
        }

        let last_parameter = match &edge.curve {
            Curve::Line([start, end]) => (end - start).norm() * self.frame.scale,
            Curve::Arc(_, sweep) => *sweep,
            Curve::Spline(_) => 1.0,
        };
        let traces = edge.traces.iter();
        let traces =
            list(traces.map(|(face, trace)| self.trace(trace, last_parameter, &surfaces[*face])));
        self.add(format!("SURFACE_CURVE('',{curve},{traces},.CURVE_3D.)"))
    }

    fn trace(&mut self, trace: &Spline, last_parameter: f64, surface: &str) -> String {
        let control = |at: &Vec3| {
            self.add(format!(
                "CARTESIAN_POINT('',({},{}))",
                real(at.x),
                real(at.y)
            ))
        };
        let controls = list(trace.controls.iter().map(control));
        let basis = &trace.bases[0];
        let knots: Vec<f64> = basis
            .knots
            .iter()
            .map(|knot| knot * last_parameter)
            .collect();
        let (counts, knots) = knot_lists(&knots);
        let curve = self.add(format!(
            "B_SPLINE_CURVE_WITH_KNOTS('',{},{controls},.UNSPECIFIED.,.F.,.F.,{counts},{knots},.UNSPECIFIED.)",
            basis.degree
        ));

        let context = self.add(
            "(GEOMETRIC_REPRESENTATION_CONTEXT(2)PARAMETRIC_REPRESENTATION_CONTEXT()REPRESENTATION_CONTEXT('','2D'))",
        );
        let definition = self.add(format!(
            "DEFINITIONAL_REPRESENTATION('',({curve}),{context})"
        ));
        self.add(format!("PCURVE('',{surface},{definition})"))
    }

    fn vertex(&mut self, at: &Vec3) -> String {
        let point = self.point("", at);
        self.add(format!("VERTEX_POINT('',{point})"))
    }

    fn edge_loop(&mut self, ring: &[(usize, bool)], edges: &[String]) -> String {
        let oriented = |&(edge, is_forward): &(usize, bool)| {
            self.add(format!(
                "ORIENTED_EDGE('',*,*,{},{})",
                edges[edge],
                logical(is_forward)
            ))
        };
        let oriented = list(ring.iter().map(oriented));
        self.add(format!("EDGE_LOOP('',{oriented})"))
    }

    /// A whole sphere or torus is bounded by one vertex.
    fn vertex_loop(&mut self, surface: &Geometry) -> String {
        let outside = surface.shape().map_or(Vec3::zeros(), |shape| {
            shape.origin + shape.u * shape.radii().sum::<f64>()
        });
        let vertex = self.vertex(&surface.nearest(&outside).0);
        self.add(format!("VERTEX_LOOP('',{vertex})"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        assert_eq!(quoted("a');\\ Ø\n"), r"'a'');\\ \X2\00D8\X0\\X2\000A\X0\'");
    }
}
