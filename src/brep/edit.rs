//! Edits of edges that change no shape.

use super::hermite::{self, Knot};
use super::{Brep, Coedge, Edge, EdgeId, VertexId};

impl Brep {
    /// Cuts an edge in two at a parameter. The edge keeps the first part. Gives the new vertex and
    /// the second part.
    pub fn split_edge(&mut self, edge: EdgeId, at: f64) -> (VertexId, EdgeId) {
        let whole = self.edges[edge].clone();
        let vertex = self.add_vertex(whole.curve.at(at));
        self.edges[edge].ends[1] = vertex;
        self.edges[edge].curve = whole.curve.part(0.0, at);
        let second = self.add_edge(Edge {
            ends: [vertex, whole.ends[1]],
            curve: whole.curve.part(at, 1.0),
            tolerance: whole.tolerance,
        });

        for coedges in self.faces.iter_mut().flat_map(|face| &mut face.loops) {
            for place in (0..coedges.len()).rev() {
                if coedges[place].edge == edge {
                    let rest = coedges[place].part(second, [at, 1.0]);
                    coedges[place] = coedges[place].part(edge, [0.0, at]);
                    coedges.insert(place + usize::from(rest.is_forward), rest);
                }
            }
        }
        (vertex, second)
    }

    /// Moves the vertex of a closed edge to a parameter. No other edge may end there.
    pub(super) fn restart_edge(&mut self, id: EdgeId, at: f64) {
        let edge = &mut self.edges[id];
        edge.curve = edge.curve.part(at, at + 1.0);
        self.vertices[edge.ends[0]] = edge.curve.at(0.0);

        let coedges = self
            .faces
            .iter_mut()
            .flat_map(|face| face.loops.iter_mut().flatten());
        for coedge in coedges.filter(|coedge| coedge.edge == id) {
            *coedge = coedge.part(id, [at, at + 1.0]);
        }
    }
}

impl Coedge {
    /// The same use of the `edge` that is a range of this one's.
    fn part(&self, edge: EdgeId, range: [f64; 2]) -> Coedge {
        let part = |whole| hermite::part(|at| Knot::of(whole, at), &hermite::breaks(whole), range);
        Coedge {
            edge,
            is_forward: self.is_forward,
            pcurve: self.pcurve.as_ref().map(part),
        }
    }
}
