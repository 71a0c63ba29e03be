//! Boundary representations: faces on surfaces, bounded by edges on curves.

mod curve;
mod patches;
mod trace;

pub use curve::{Curve, bezier, tangents};
pub use patches::{curves_of, patch, wires};
pub use trace::trace;

use crate::geometry::Vec3;
use crate::geometry::spline::Spline;
use crate::part::Geometry;

pub struct Edge {
    pub ends: [usize; 2],
    pub curve: Curve,
    /// For some of its faces: the curve in the parameters of that face.
    pub traces: Vec<(usize, Spline)>,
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
    /// What a file should state as its accuracy: the gap, unless an importer that welds whatever is
    /// nearer than that would lose an edge.
    pub fn accuracy(&self) -> f64 {
        const SHARE_OF_AN_EDGE: f64 = 0.25;

        let length = |edge: &Edge| 2.0 * (edge.curve.at(0.5) - edge.curve.at(0.0)).norm();
        let limits = self
            .edges
            .iter()
            .map(|edge| SHARE_OF_AN_EDGE * length(edge));
        limits.fold(self.gap, f64::min)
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
