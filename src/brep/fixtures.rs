//! Small valid solids for the unit tests.

use std::f64::consts::TAU;

use super::{Brep, Coedge, Curve, Edge, Face, Shell, ShellKind, Surface};
use crate::geometry::{Primitive, Shape, Vec3};

const TOLERANCE: f64 = 1e-5;

impl Brep {
    /// Makes one shell of all the faces, and adds the seams and pcurves.
    pub fn finished(mut self) -> Self {
        self.shells = vec![Shell {
            faces: (0..self.faces.len()).collect(),
            kind: ShellKind::Outer,
        }];
        self.add_seams();
        self.add_pcurves(|_, _| None);
        self
    }

    pub fn add_face(&mut self, shape: Shape, is_outward: bool, loops: &[&[(usize, bool)]]) {
        let coedges = |uses: &&[(usize, bool)]| {
            let coedge = |&(edge, is_forward): &(usize, bool)| Coedge::new(edge, is_forward);
            uses.iter().map(coedge).collect()
        };
        self.faces.push(Face {
            surface: Surface::analytic(&shape),
            is_outward,
            loops: loops.iter().map(coedges).collect(),
        });
    }

    pub fn add_closed_edge(&mut self, curve: Curve) -> usize {
        let vertex = self.add_vertex(curve.at(0.0));
        self.add_edge(Edge {
            ends: [vertex; 2],
            curve,
            tolerance: TOLERANCE,
        })
    }

    /// It runs counter-clockwise about z.
    pub fn add_circle(&mut self, centre: Vec3, radius: f64) -> usize {
        self.add_closed_edge(Curve::Arc(Shape::circle(centre, Vec3::z(), radius), TAU))
    }

    /// The bottom and the top are the first two of its six faces.
    pub fn add_block(&mut self, corner: Vec3, sides: Vec3) {
        const FACES: [[usize; 4]; 6] = [
            [0, 2, 3, 1],
            [4, 5, 7, 6],
            [0, 4, 6, 2],
            [1, 3, 7, 5],
            [0, 1, 5, 4],
            [2, 6, 7, 3],
        ];

        let first = self.vertices.len();
        let offset = |at: usize| Vec3::from_fn(|axis, _| (at >> axis & 1) as f64 * sides[axis]);
        self.vertices.extend((0..8).map(|at| corner + offset(at)));

        for corners in FACES.map(|corners| corners.map(|at| first + at)) {
            let uses =
                [0, 1, 2, 3].map(|at| self.line_between([corners[at], corners[(at + 1) % 4]]));
            let [a, b, c, _] = corners.map(|at| self.vertices[at]);
            self.add_face(Shape::plane(a, (b - a).cross(&(c - a))), true, &[&uses]);
        }
    }

    pub fn line_between(&mut self, ends: [usize; 2]) -> (usize, bool) {
        if let Some(edge) = self
            .edges
            .iter()
            .position(|edge| edge.ends == [ends[1], ends[0]])
        {
            return (edge, false);
        }
        let edge = self.add_edge(Edge {
            ends,
            curve: Curve::Line(ends.map(|end| self.vertices[end])),
            tolerance: TOLERANCE,
        });
        (edge, true)
    }
}

/// 40 by 20 by 5, with a hole of radius 3 at this x.
pub fn plate_with_hole(x: f64) -> Brep {
    let mut plate = Brep::default();
    plate.add_block(Vec3::zeros(), Vec3::new(40.0, 20.0, 5.0));

    let [lower, upper] = [0.0, 5.0].map(|z| plate.add_circle(Vec3::new(x, 10.0, z), 3.0));
    plate.faces[0].loops.push(vec![Coedge::new(lower, true)]);
    plate.faces[1].loops.push(vec![Coedge::new(upper, false)]);
    let bore = Shape::new(
        Primitive::Cylinder,
        Vec3::new(x, 10.0, 0.0),
        Vec3::z(),
        [3.0, 0.0],
    );
    plate.add_face(bore, false, &[&[(lower, false)], &[(upper, true)]]);
    plate.finished()
}

/// From radii and heights, which run counter-clockwise from the axis back to it.
pub fn turned(meridian: &[(f64, f64)]) -> Brep {
    let mut part = Brep::default();
    let mut circle =
        |&(radius, z): &(f64, f64)| (radius > 0.0).then(|| part.add_circle(Vec3::z() * z, radius));
    let circles: Vec<Option<usize>> = meridian.iter().map(&mut circle).collect();

    for (ends, edges) in meridian.windows(2).zip(circles.windows(2)) {
        let [(r0, z0), (r1, z1)] = [ends[0], ends[1]];
        let origin = Vec3::z() * z0.midpoint(z1);
        let round = |kind, angle| Shape::new(kind, origin, Vec3::z(), [r0.midpoint(r1), angle]);
        let shape = match (r1 - r0, z1 - z0) {
            (out, 0.0) => Shape::plane(origin, -Vec3::z() * out),
            (0.0, _) => round(Primitive::Cylinder, 0.0),
            (out, up) => round(Primitive::Cone, (out / up).atan()),
        };

        let uses =
            [(edges[0], true), (edges[1], false)].map(|(edge, way)| edge.map(|edge| [(edge, way)]));
        let loops: Vec<&[(usize, bool)]> = uses.iter().flatten().map(|one| &one[..]).collect();
        part.add_face(shape, z1 >= z0, &loops);
    }
    part.finished()
}
