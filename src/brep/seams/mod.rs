//! Cuts open each face that wraps round, so that it is a plain polygon in its parameters.
//!
//! A seam is an edge that one face uses twice, along a line of constant parameter. It runs from one
//! loop that goes round the surface, or from a pole, to the other. Where every such line meets a
//! hole, the seam goes by way of the hole.

mod splines;
mod unrolled;

use std::f64::consts::{PI, TAU};

use super::{Brep, Coedge, Curve, Edge, EdgeId, FaceId, Surface, VertexId, hermite};
use crate::geometry::spline::Parameters;
use crate::geometry::{Primitive, Shape};
use unrolled::{Crossing, ON_THE_LINE, Unrolled, is_at_an_end};

impl Brep {
    /// Call it before [`Brep::add_pcurves`]. A face that no straight seam opens is left as it is, and
    /// its loops will not close. Gives each edge that was cut, with its new second part.
    pub fn add_seams(&mut self) -> Vec<[EdgeId; 2]> {
        let mut seaming = Seaming::new(self);
        let mut is_done = vec![false; seaming.brep.faces.len()];
        let users = seaming.brep.faces_of_edges();

        // Neighbours follow each other, so that the seams of a turned part line up.
        // A spline leads, since its seam has the least choice.
        let mut waiting: Vec<FaceId> = (0..is_done.len()).rev().collect();
        waiting.sort_by_key(|&face| seaming.brep.faces[face].surface.is_a_closed_spline());
        while let Some(face) = waiting.pop() {
            let is_revolved = seaming.brep.faces[face].surface.is_periodic(0);
            if std::mem::replace(&mut is_done[face], true) || !is_revolved {
                continue;
            }
            let edges = seaming.brep.faces[face].coedges().map(|coedge| coedge.edge);
            waiting.extend(edges.filter_map(|edge| users.get(edge)).flatten());
            seaming.open(face);
        }
        seaming.splits
    }
}

struct Seaming<'a> {
    brep: &'a mut Brep,
    /// By vertex: whether it is only where a closed edge happens to start.
    is_movable: Vec<bool>,
    splits: Vec<[EdgeId; 2]>,
}

impl<'a> Seaming<'a> {
    fn new(brep: &'a mut Brep) -> Self {
        let mut valences = vec![0; brep.vertices.len()];
        for &vertex in brep.edges.iter().flat_map(|edge| &edge.ends) {
            valences[vertex] += 1;
        }
        let mut is_movable = vec![false; valences.len()];
        for &Edge {
            ends: [start, end], ..
        } in &brep.edges
        {
            is_movable[start] |= start == end && valences[start] == 2;
        }

        Self {
            brep,
            is_movable,
            splits: Vec::new(),
        }
    }

    fn open(&mut self, face: FaceId) {
        let mut unrolled = Unrolled::new(self.brep, face, 0);
        if unrolled.surface.is_periodic(1) && unrolled.is_closed_surface() {
            let Some(girdle) = Unrolled::new(self.brep, face, 1).free_line() else {
                return;
            };
            self.add_girdle(face, girdle);
            unrolled = Unrolled::new(self.brep, face, 0);
        }

        let wraps =
            [0, 1].map(|way| unrolled.has_rings(way) || way == 0 && unrolled.is_closed_surface());
        let start = match wraps {
            [true, false] => self.add_seam(face, 0),
            [false, true] => self.add_seam(face, 1).and(None),
            [false, false] | [true, true] => None,
        };

        // Without a seam about the axis, the first parameter starts on the far side from the face.
        let start = start.unwrap_or_else(|| Unrolled::new(self.brep, face, 0).middle() - PI);
        self.brep.faces[face].surface.spin(start);
    }

    /// A whole torus is first cut along a circle about its axis, which leaves a band.
    fn add_girdle(&mut self, face: FaceId, latitude: f64) {
        let circle = iso_curve(&self.brep.faces[face].surface, 1, latitude, [0.0, TAU]);
        let vertex = self.brep.add_vertex(circle.at(0.0));
        self.is_movable.resize(vertex, false);
        self.is_movable.push(true);

        let edge = self.add_seam_edge(face, [vertex; 2], circle);
        let sides = [true, false].map(|is_forward| vec![Coedge::new(edge, is_forward)]);
        self.brep.faces[face].loops.extend(sides);
    }

    fn add_seam_edge(&mut self, face: FaceId, ends: [VertexId; 2], curve: Curve) -> EdgeId {
        /// Of a curve that lies exactly on its surface, as a share of its length.
        const EXACT: f64 = 1e-8;

        // The vertices lie off the surface as far as the edges that meet there do.
        let brep = &*self.brep;
        let meets = |edge: &&Edge| edge.ends.iter().any(|end| ends.contains(end));
        let edges = brep.faces[face].coedges().map(|one| &brep.edges[one.edge]);
        let tolerances = edges.filter(meets).map(|edge| edge.tolerance);
        let tolerance = tolerances.fold(EXACT * curve.length(), f64::max);

        self.brep.add_edge(Edge {
            ends,
            curve,
            tolerance,
        })
    }

    /// Gives the parameter that is constant on it.
    fn add_seam(&mut self, face: FaceId, way: usize) -> Option<f64> {
        let unrolled = Unrolled::new(self.brep, face, way);
        let costs = unrolled.candidates().into_iter().filter_map(|line| {
            let cost = unrolled.cost(line, &self.is_movable)?;
            Some((cost, line))
        });
        let (_, line) = costs.min_by_key(|&(cost, _)| cost)?;
        let pieces = unrolled.route(line)?.len();

        // Each new vertex changes an edge's parameters, so the route is found afresh for the next.
        let mut ends = Vec::new();
        for end in 0..2 * pieces {
            let route = Unrolled::new(self.brep, face, way).route(line)?;
            let crossing = route.get(end / 2)?[end % 2];
            ends.push((self.vertex_at(face, way, line, &crossing), crossing));
        }

        let mut joined = Vec::new();
        let mut rings = Vec::new();
        for piece in ends.chunks(2) {
            let [(start, from), (end, to)] = [piece[0], piece[1]];
            let surface = &self.brep.faces[face].surface;
            let curve = iso_curve(surface, way, line, [from.along, to.along]);
            // Near a spline's pole, a foot could be found on any side.
            let on_the_line = [from, to].map(|end| end.on(way, line).push(0.0));
            let pcurve = (surface.shape().is_none()).then(|| hermite::segment(on_the_line));
            let edge = self.add_seam_edge(face, [start, end], curve);
            let side = |is_forward: bool| Coedge {
                edge,
                is_forward,
                pcurve: pcurve.clone(),
            };

            let loop_of = |ring: usize| {
                self.brep.faces[face]
                    .loops
                    .get(ring)
                    .cloned()
                    .unwrap_or_default()
            };
            if rings.is_empty() {
                joined = loop_of(from.ring);
            }
            joined = self.starting_at(joined, start);
            joined.push(side(true));
            joined.extend(self.starting_at(loop_of(to.ring), end));
            joined.push(side(false));
            rings.extend([from.ring, to.ring]);
        }

        let loops = std::mem::take(&mut self.brep.faces[face].loops).into_iter();
        let others = loops.enumerate().filter(|(at, _)| !rings.contains(at));
        self.brep.faces[face].loops = [joined]
            .into_iter()
            .chain(others.map(|(_, one)| one))
            .collect();
        Some(line)
    }

    fn starting_at(&self, mut coedges: Vec<Coedge>, vertex: VertexId) -> Vec<Coedge> {
        let first = coedges
            .iter()
            .position(|one| self.brep.ends(one)[0] == vertex);
        coedges.rotate_left(first.unwrap_or(0));
        coedges
    }

    /// Makes a vertex at a crossing, unless there is one.
    fn vertex_at(&mut self, face: FaceId, way: usize, line: f64, crossing: &Crossing) -> VertexId {
        let surface = &self.brep.faces[face].surface;
        let Some((id, parameter)) = crossing.on_edge else {
            let pole = surface.place(Parameters::new(line, crossing.along)).at;
            return self.brep.add_vertex(pole);
        };

        let edge = &self.brep.edges[id];
        let nearer = edge.ends[usize::from(parameter > 0.5)];
        let angle = surface.project(&self.brep.vertices[nearer], Some(crossing.on(way, line)))[way];
        let is_movable = self.is_movable.get_mut(nearer).is_some_and(std::mem::take);

        if (angle - line).abs() <= ON_THE_LINE && is_at_an_end(parameter) {
            nearer
        } else if is_movable {
            self.brep.restart_edge(id, parameter);
            nearer
        } else {
            let (vertex, second) = self.brep.split_edge(id, parameter);
            self.splits.push([id, second]);
            vertex
        }
    }
}

/// The curve on which the parameter `way` is `line`, over a range of the other.
fn iso_curve(surface: &Surface, way: usize, line: f64, [from, to]: [f64; 2]) -> Curve {
    if let Surface::Spline(nurbs) = surface {
        return splines::iso_curve(nurbs, surface.spline_ranges(), way, line, [from, to]);
    }
    let place = |along: f64| {
        let mut at = Parameters::repeat(along);
        at[way] = line;
        surface.place(at)
    };
    let kind = surface.shape().map(|shape| shape.kind);
    if matches!(kind, Some(Primitive::Cylinder | Primitive::Cone)) {
        return Curve::Line([place(from).at, place(to).at]);
    }

    // On a circle, the derivative a quarter of a turn before is the radius.
    let start = place(from);
    let radial = place(from - PI / 2.0).along[1 - way];
    let [u, v] = [radial, start.along[1 - way]].map(|direction| direction.normalize());
    let circle = Shape::circle(start.at - radial, u.cross(&v), radial.norm());
    Curve::Arc(Shape { u, v, ..circle }, to - from)
}
