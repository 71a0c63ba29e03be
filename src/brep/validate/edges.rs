//! Checks that each edge is on its vertices and on its faces, within its own tolerance, and that
//! no two cross where they leave a vertex.

use std::f64::consts::PI;

use super::Defect;
use crate::base::parallel::InParallel;
use crate::brep::{Brep, Coedge, Curve, Edge, EdgeId, Face, FaceId};
use crate::geometry::{Primitive, Vec3};

pub fn defects(brep: &Brep) -> Vec<Defect> {
    let of_edges = (0..brep.edges.len()).par_flat_map(|edge| of_edge(brep, edge));
    let of_faces = (0..brep.faces.len()).par_flat_map(|face| of_face(brep, face));
    of_edges.chain(of_faces).collect()
}

fn of_edge(brep: &Brep, id: EdgeId) -> Vec<Defect> {
    let edge = &brep.edges[id];
    let mut defects = Vec::new();

    let is_long_enough = edge.curve.length() > 2.0 * edge.tolerance;
    if !is_long_enough {
        defects.push(Defect::ShortEdge(id));
    }

    defects.extend(fold(&edge.curve).map(|at| Defect::FoldedEdge { edge: id, at }));

    for (vertex, parameter) in edge.ends.into_iter().zip([0.0, 1.0]) {
        let is_on_it = (edge.curve.at(parameter) - brep.vertices[vertex]).norm() <= edge.tolerance;
        if !is_on_it {
            defects.push(Defect::VertexOffEdge { vertex, edge: id });
        }
    }
    defects
}

/// Where a curve turns right round between one short step and the next.
fn fold(curve: &Curve) -> Option<Vec3> {
    const STEPS_PER_SPAN: usize = 3;
    const REVERSAL_COSINE: f64 = -0.99;

    let Curve::Spline(_) = curve else {
        return None;
    };
    let parameters = curve.parameters(STEPS_PER_SPAN);
    let points: Vec<Vec3> = parameters.iter().map(|&at| curve.at(at)).collect();

    let turns_back = |three: &&[Vec3]| {
        let [out, back] = [three[1] - three[0], three[2] - three[1]];
        out.dot(&back) < REVERSAL_COSINE * out.norm() * back.norm()
    };
    points.windows(3).find(turns_back).map(|three| three[1])
}

fn of_face(brep: &Brep, id: FaceId) -> Vec<Defect> {
    let face = &brep.faces[id];
    let mut defects = pinches(brep, id);
    defects.extend(narrow_holes(brep, id));

    for coedges in &face.loops {
        for (coedge, next) in coedges.iter().zip(coedges.iter().cycle().skip(1)) {
            let edge = &brep.edges[coedge.edge];
            let (gap, at) = brep.gap(face, coedge);
            if gap > edge.tolerance || gap.is_nan() {
                defects.push(Defect::EdgeOffSurface {
                    edge: coedge.edge,
                    face: id,
                    gap,
                    at,
                });
            }

            if let Some(at) = crossing_in_a_cusp(brep, face, [coedge, next]) {
                defects.extend([coedge.edge, next.edge].map(|edge| Defect::LoopsCross {
                    face: id,
                    edge,
                    at,
                }));
            }

            // Only along a pole may the parameters jump from one coedge to the next.
            let jump = next.ends_on_surface()[0] - coedge.ends_on_surface()[1];
            let vertex = &brep.vertices[brep.ends(coedge)[1]];
            let is_at_a_pole = face.surface.pole_at(vertex, edge.tolerance).is_some();
            let wraps = |way: usize| face.surface.is_periodic(way) && jump[way].abs() > PI;
            if !is_at_a_pole && (wraps(0) || wraps(1)) {
                defects.push(Defect::MissingSeam(id));
            }
        }
    }
    defects.dedup();
    defects
}

fn narrow_holes(brep: &Brep, face: FaceId) -> Vec<Defect> {
    const STEPS_PER_SPAN: usize = 4;

    let is_narrow = |coedges: &&Vec<Coedge>| {
        let origin = brep.vertices[brep.ends(&coedges[0])[0]];
        let mut twice_the_area = Vec3::zeros();
        let mut bands = 0.0;
        for coedge in *coedges {
            let Edge {
                curve, tolerance, ..
            } = &brep.edges[coedge.edge];
            let parameters = curve.parameters(STEPS_PER_SPAN);
            let sector =
                |step: &[f64]| (curve.at(step[0]) - origin).cross(&(curve.at(step[1]) - origin));
            let swept: Vec3 = parameters.windows(2).map(sector).sum();
            twice_the_area += if coedge.is_forward { swept } else { -swept };
            bands += tolerance * curve.length();
        }
        twice_the_area.norm() < bands
    };

    // The area in space of a loop that goes far round its surface cancels, and says nothing.
    let is_nearly_flat = |coedges: &&Vec<Coedge>| {
        let surface = &brep.faces[face].surface;
        let first = coedges[0].on_surface(0.0);
        let mut places = coedges
            .iter()
            .flat_map(|one| [0.0, 0.5, 1.0].map(|at| one.on_surface(at)));
        places.all(|at| {
            (0..2).all(|way| !surface.is_periodic(way) || (at - first)[way].abs() < PI / 2.0)
        })
    };
    let loops = &brep.faces[face].loops;
    let narrow = loops
        .iter()
        .filter(|_| loops.len() > 1)
        .filter(is_nearly_flat)
        .filter(is_narrow);
    narrow
        .flatten()
        .map(|coedge| Defect::NarrowHole {
            face,
            edge: coedge.edge,
        })
        .collect()
}

/// But for its seams, a face leaves each of its vertices once.
fn pinches(brep: &Brep, face: FaceId) -> Vec<Defect> {
    let mut coedges: Vec<&Coedge> = brep.faces[face].coedges().collect();
    coedges.sort_by_key(|coedge| coedge.edge);
    let used_once = coedges
        .chunk_by(|a, b| a.edge == b.edge)
        .filter(|uses| uses.len() == 1);

    let mut starts: Vec<_> = used_once
        .map(|uses| (brep.ends(uses[0])[0], uses[0].edge))
        .collect();
    starts.sort_unstable();
    let repeats = starts.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    repeats
        .map(|pair| Defect::PinchedFace {
            face,
            edge: pair[0].1,
            vertex: pair[0].0,
        })
        .collect()
}

/// Two edges that leave a vertex in nearly one direction can cross so close to it that their chords do
/// not show it. Gives a place at which they are on each other's wrong side.
fn crossing_in_a_cusp(brep: &Brep, face: &Face, coedges: [&Coedge; 2]) -> Option<Vec3> {
    const CUSP_COSINE: f64 = 0.8;
    const BALL_COSINE: f64 = -0.3;
    /// The edges are compared at distances that halve, from this share of the shorter one down.
    const FIRST_SHARE: f64 = 0.2;
    const HALVINGS: i32 = 9;
    /// They may overlap by this share of the lesser tolerance.
    const OVERLAP: f64 = 0.25;
    /// As a share of the part's size.
    const EXACT_OVERLAP: f64 = 1e-12;

    // The edges of a ball corner run between tangent surfaces, and may wander across each other at a square corner too.
    let is_a_ball = face
        .surface
        .shape()
        .is_some_and(|shape| shape.kind == Primitive::Sphere);
    let least_cosine = if is_a_ball { BALL_COSINE } else { CUSP_COSINE };

    let edges = coedges.map(|coedge| &brep.edges[coedge.edge]);
    let ends = [coedges[0].parameter(1.0), coedges[1].parameter(0.0)];
    let [back, onward] =
        [0, 1].map(|at| edges[at].curve.knot(ends[at]).derivative * (1.0 - 2.0 * ends[at]));
    if back.normalize().dot(&onward.normalize()) < least_cosine
        || coedges[0].edge == coedges[1].edge && ends[0] == ends[1]
    {
        return None;
    }

    // How far apart they are on the surface, at one distance from the vertex.
    let speeds = [back.norm(), onward.norm()];
    let place = |at: usize, share: f64| {
        face.surface
            .place(coedges[at].on_surface((ends[at] - share).abs()))
    };
    let direction = (back.normalize() + onward.normalize()).normalize();
    let start = place(0, 0.0).at;
    let separation = |halvings: i32| {
        let distance = FIRST_SHARE * speeds[0].min(speeds[1]) * 0.5f64.powi(halvings);
        let places = [0, 1].map(|at| place(at, distance / speeds[at]));
        let [a, b] = [0, 1].map(|at| places[at].at - start);
        let across = places[1].normals()[0].cross(&direction);
        let aside = |offset: Vec3| distance * offset.dot(&across) / offset.dot(&direction);
        (aside(b) - aside(a), places[1].at)
    };

    let limit = OVERLAP * edges[0].tolerance.min(edges[1].tolerance);
    let separations: Vec<(f64, Vec3)> = (0..HALVINGS).map(separation).collect();
    let side = separations[0].0.signum();

    // CAD programs intersect lines and circles in a plane exactly, so those may not overlap at all.
    let is_exact = |edge: &&Edge| !matches!(edge.curve, Curve::Spline(_));
    if face.surface.is_plane() && edges.iter().all(is_exact) {
        let normal = place(0, 0.0).normals()[0];
        let slope = back.normalize().cross(&onward.normalize()).dot(&normal);
        let bend = separations[0].0 / (FIRST_SHARE * speeds[0].min(speeds[1])).powi(2);
        if slope * side < 0.0 && slope * slope > 4.0 * bend.abs() * EXACT_OVERLAP {
            return Some(start);
        }
    }
    let wrong = separations
        .into_iter()
        .find(|(apart, _)| apart * side < -limit);
    wrong.map(|(_, place)| place)
}
