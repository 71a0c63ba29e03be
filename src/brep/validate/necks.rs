//! Finds a face that is narrower than its tolerance in one place: a vertex lies on an edge across the
//! face. An importer cuts the face in two there.

use super::Defect;
use crate::base::parallel::InParallel;
use crate::brep::{Brep, Curve, EdgeId, FaceId, Tessellation, VertexId};
use crate::geometry::Vec3;

pub fn defects(brep: &Brep, mesh: &Tessellation) -> Vec<Defect> {
    let box_of = |polyline: &Vec<Vec3>| {
        let grow = |[low, high]: [Vec3; 2], point: &Vec3| [low.inf(point), high.sup(point)];
        polyline.iter().fold([polyline[0]; 2], grow)
    };
    let boxes: Vec<[Vec3; 2]> = mesh.edges.iter().map(box_of).collect();

    let of_face = |face: FaceId| {
        let coedges = brep.faces[face].loops.iter();
        let edges: Vec<EdgeId> = coedges.flatten().map(|coedge| coedge.edge).collect();

        let mut defects = Vec::new();
        for corner in corners(brep, face) {
            let place = brep.vertices[corner.vertex];
            let reach = corner.tolerance + 2.0 * mesh.chord_error;
            // A body that touches itself has two vertices in one place, which importers keep apart.
            let is_its_own = |end: &VertexId| {
                corner.beside.contains(end)
                    || (brep.vertices[*end] - place).norm() <= corner.tolerance
            };
            let is_on = |&&id: &&EdgeId| {
                let (edge, [low, high]) = (&brep.edges[id], boxes[id]);
                (place.sup(&low).inf(&high) - place).norm() <= reach
                    && !edge.ends.iter().any(is_its_own)
                    && distance(&edge.curve, &place) <= corner.tolerance
            };
            defects.extend(edges.iter().find(is_on).map(|_| Defect::PinchedFace {
                face,
                edge: corner.leaving,
                vertex: corner.vertex,
            }));
        }
        defects
    };
    (0..brep.faces.len()).par_flat_map(of_face).collect()
}

/// A vertex of a loop.
struct Corner {
    vertex: VertexId,
    leaving: EdgeId,
    /// Itself, and the vertices before and after it. The edges at those may rightly come near.
    beside: [VertexId; 3],
    tolerance: f64,
}

fn corners(brep: &Brep, face: FaceId) -> impl Iterator<Item = Corner> {
    let loops = brep.faces[face].loops.iter();
    let pairs = loops.flat_map(|coedges| coedges.iter().zip(coedges.iter().cycle().skip(1)));
    pairs.map(|(arriving, leaving)| {
        let ([before, vertex], [_, after]) = (brep.ends(arriving), brep.ends(leaving));
        let [first, second] = [arriving, leaving].map(|one| brep.edges[one.edge].tolerance);
        Corner {
            vertex,
            leaving: leaving.edge,
            beside: [before, vertex, after],
            tolerance: first.max(second),
        }
    })
}

fn distance(curve: &Curve, place: &Vec3) -> f64 {
    const STEPS_PER_SPAN: usize = 4;
    const NEWTON_STEPS: usize = 4;

    let apart = |parameter: &f64| (curve.at(*parameter) - place).norm();
    let samples = curve.parameters(STEPS_PER_SPAN).into_iter();
    let mut nearest = samples
        .min_by(|a, b| apart(a).total_cmp(&apart(b)))
        .unwrap_or(0.0);
    for _ in 0..NEWTON_STEPS {
        let knot = curve.knot(nearest);
        let step = (place - knot.point).dot(&knot.derivative) / knot.derivative.norm_squared();
        nearest = (nearest + step).clamp(0.0, 1.0);
    }
    apart(&nearest)
}
