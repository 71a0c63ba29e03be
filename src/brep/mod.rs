//! Boundary representations: faces on surfaces, bounded by edges on curves.

mod curve;
mod patches;
mod trace;

pub use curve::{Curve, bezier, tangents};
pub use patches::{curves_of, patch, wires};
pub use trace::trace;

use crate::geometry::Vec3;
use crate::geometry::spline::{Parameters, Spline};
use crate::part::Geometry;

pub struct Edge {
    pub ends: [usize; 2],
    pub curve: Curve,
    /// For some of its faces: the curve in the parameters of that face.
    pub traces: Vec<(usize, Spline)>,
}

impl Edge {
    /// The same edge between two shares, with its traces. It still names the vertices of the whole.
    pub fn part(&self, from: f64, to: f64) -> Edge {
        let part = |(face, trace): &(usize, Spline)| (*face, curve::part_of_cubic(trace, from, to));
        Edge {
            ends: self.ends,
            curve: self.curve.part(from, to),
            traces: self.traces.iter().map(part).collect(),
        }
    }
}

pub struct Face {
    /// None if no object of the spec accounts for it.
    pub object: Option<usize>,
    pub surface: Geometry,
    /// Whether the surface's own normal points out of the material.
    pub outward: bool,
    /// Each edge with whether it is run forward. Seen from outside, the face is on the left.
    pub loops: Vec<Vec<(usize, bool)>>,
}

#[derive(Default)]
pub struct Brep {
    pub vertices: Vec<Vec3>,
    pub edges: Vec<Edge>,
    pub faces: Vec<Face>,
    /// The furthest that an edge is from one of its surfaces.
    pub gap: f64,
}

impl Brep {
    /// What a file should state as its accuracy: the gap, but well under the shortest edge, since
    /// importers weld whatever is nearer. They also discard a trace that ends further than this from its
    /// vertex, and may find a wrong one on a creased patch, so for that it comes close to the edge.
    pub fn accuracy(&self) -> f64 {
        const SHARE_OF_AN_EDGE: f64 = 0.25;
        const MOST_OF_AN_EDGE: f64 = 0.9;
        const MARGIN: f64 = 1.01;

        let length = |edge: &Edge| edge.curve.rough_length();
        let shortest = self.edges.iter().map(length).fold(f64::INFINITY, f64::min);
        let for_traces = (MARGIN * self.widest_corner_of_a_patch()).min(MOST_OF_AN_EDGE * shortest);
        self.gap.min(SHARE_OF_AN_EDGE * shortest).max(for_traces)
    }

    /// The furthest that a trace ends from its vertex.
    fn widest_corner_of_a_patch(&self) -> f64 {
        let mut widest = 0.0f64;
        for edge in &self.edges {
            for (face, trace) in &edge.traces {
                let Geometry::Spline(patch) = &self.faces[*face].surface else {
                    continue;
                };
                for (vertex, along) in edge.ends.into_iter().zip([0.0, 1.0]) {
                    let end = patch
                        .spline
                        .place(trace.place(Parameters::new(along, 0.0)).at.xy())
                        .at;
                    widest = widest.max((end - self.vertices[vertex]).norm());
                }
            }
        }
        widest
    }

    pub fn add_vertex(&mut self, place: Vec3) -> usize {
        self.vertices.push(place);
        self.vertices.len() - 1
    }
}

/// The faces of one piece of material.
pub struct Body {
    pub outer: Vec<usize>,
    pub cavities: Vec<Vec<usize>>,
}
