//! Geometry and topology as the entities of ISO 10303-21.

use std::fmt::Write;

use crate::brep::{Curve, Shell};
use crate::geometry::{Primitive, Shape, Similarity, Vec3};
use crate::part::Geometry;

pub struct Entities {
    pub text: String,
    count: usize,
    frame: Similarity,
}

/// Users' text as a string: nothing in it can end the string or start a directive.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '\'' => "''".to_owned(),
        '\\' => "\\\\".to_owned(),
        ' '..='~' => c.to_string(),
        '\0'..='\u{FFFF}' => format!("\\X2\\{:04X}\\X0\\", c as u32),
        _ => format!("\\X4\\{:08X}\\X0\\", c as u32),
    };
    format!(
        "'{}'",
        text.chars().take(200).map(escape).collect::<String>()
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
            list(self.frame.outward(at).iter().map(|&value| real(value)))
        ))
    }

    fn direction(&mut self, way: &Vec3) -> String {
        self.add(format!(
            "DIRECTION('',{})",
            list(way.iter().map(|&value| real(value)))
        ))
    }

    pub fn placement(&mut self, shape: &Shape) -> String {
        let (origin, axis, u) = (
            self.point("", &shape.origin),
            self.direction(&shape.axis),
            self.direction(&shape.u),
        );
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
                let (origin, way) = (
                    self.point("", start),
                    self.direction(&(end - start).try_normalize(0.0).unwrap_or(Vec3::x())),
                );
                format!(
                    "LINE('',{origin},{})",
                    self.add(format!("VECTOR('',{way},1.)"))
                )
            }
            Curve::Arc(circle, _) => format!(
                "CIRCLE('',{},{})",
                self.placement(circle),
                self.length(circle.size[0])
            ),
            Curve::Spline(spline) => {
                let spline = spline.clamped();
                let ((counts, knots), controls, degree) = (
                    knot_lists(&spline.bases[0].knots),
                    self.points(&spline.controls),
                    spline.bases[0].degree,
                );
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
            let (spline, closed) = (
                locator.spline.clamped(),
                locator
                    .spline
                    .bases
                    .each_ref()
                    .map(|basis| logical(basis.closed))
                    .join(","),
            );
            let ([u, v], net) = (
                &spline.bases,
                list(
                    spline
                        .net()
                        .iter()
                        .map(|row| self.points(row))
                        .collect::<Vec<_>>(),
                ),
            );
            let ((u_counts, u_knots), (v_counts, v_knots)) =
                (knot_lists(&u.knots), knot_lists(&v.knots));
            format!(
                "B_SPLINE_SURFACE_WITH_KNOTS('',{},{},{net},.UNSPECIFIED.,{closed},.F.,{u_counts},{v_counts},{u_knots},{v_knots},.UNSPECIFIED.)",
                u.degree, v.degree
            )
        } else {
            let shape = surface.shape()?;
            let (place, [first, second]) = (
                self.placement(shape),
                shape.size.map(|size| self.length(size)),
            );
            match shape.kind {
                Primitive::Plane => format!("PLANE('',{place})"),
                Primitive::Sphere => format!("SPHERICAL_SURFACE('',{place},{first})"),
                Primitive::Cylinder => format!("CYLINDRICAL_SURFACE('',{place},{first})"),
                Primitive::Cone => format!(
                    "CONICAL_SURFACE('',{place},{first},{})",
                    real(shape.size[1])
                ),
                _ if shape.size[0] < shape.size[1] => {
                    format!("DEGENERATE_TOROIDAL_SURFACE('',{place},{first},{second},.T.)")
                }
                _ => format!("TOROIDAL_SURFACE('',{place},{first},{second})"),
            }
        };
        Some(self.add(entity))
    }

    /// The list of its faces, each named after its object.
    pub fn faces<'a>(&mut self, shell: &Shell, name: impl Fn(usize) -> &'a str) -> String {
        let mut vertex = |at: &Vec3| {
            Some(self.point("", at)).map(|point| self.add(format!("VERTEX_POINT('',{point})")))
        };
        let vertices: Vec<String> = shell.vertices.iter().filter_map(&mut vertex).collect();
        let (mut edges, mut faces) = (Vec::new(), Vec::new());
        for edge in &shell.edges {
            let curve = self.curve("", &edge.curve);
            edges.push(self.add(format!(
                "EDGE_CURVE('',{},{},{curve},.T.)",
                vertices[edge.ends[0]], vertices[edge.ends[1]]
            )));
        }
        for face in &shell.faces {
            let mut bounds = Vec::new();
            for ring in &face.loops {
                let oriented = list(
                    ring.iter()
                        .map(|&(edge, forward)| {
                            self.add(format!(
                                "ORIENTED_EDGE('',*,*,{},{})",
                                edges[edge],
                                logical(forward)
                            ))
                        })
                        .collect::<Vec<_>>(),
                );
                bounds.push(self.add(format!("EDGE_LOOP('',{oriented})")));
            }
            if bounds.is_empty() {
                // A whole sphere or torus is bounded by one vertex.
                let point = self.point(
                    "",
                    &face
                        .surface
                        .nearest(
                            &face
                                .surface
                                .shape()
                                .map_or(Vec3::zeros(), |shape| shape.origin + shape.u * 1e3),
                        )
                        .0,
                );
                let vertex = self.add(format!("VERTEX_POINT('',{point})"));
                bounds.push(self.add(format!("VERTEX_LOOP('',{vertex})")));
            }
            let bounds = list(
                bounds
                    .into_iter()
                    .map(|ring| self.add(format!("FACE_BOUND('',{ring},.T.)")))
                    .collect::<Vec<_>>(),
            );
            if let Some(surface) = self.surface(&face.surface) {
                faces.push(self.add(format!(
                    "ADVANCED_FACE({},{bounds},{surface},{})",
                    quoted(name(face.object)),
                    logical(face.outward)
                )));
            }
        }
        list(faces)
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
