//! Which faces meet at an edge, and how.

use smallvec::SmallVec;

use super::{Brep, EdgeId, FaceId};
use crate::geometry::Vec3;

/// Faces whose normals differ by less than the angle with this sine run smoothly into each other.
const SMOOTH_SINE: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convexity {
    /// An outside edge, as on a box.
    Convex,
    /// An inside edge, as at the foot of a boss.
    Concave,
    /// The faces are tangent.
    Smooth,
    /// One face is on both sides.
    Seam,
    /// The edge of a sheet.
    Open,
}

impl Brep {
    /// By edge: a face for each use of it.
    pub fn faces_of_edges(&self) -> Vec<SmallVec<[FaceId; 2]>> {
        let mut faces = vec![SmallVec::new(); self.edges.len()];
        for (id, face) in self.faces.iter().enumerate() {
            for coedge in face.coedges() {
                faces[coedge.edge].push(id);
            }
        }
        faces
    }

    /// By edge, judged at its middle.
    pub fn convexities(&self) -> Vec<Convexity> {
        // The outward normals on the left of each edge and on its right.
        let mut sides = vec![[None::<(FaceId, Vec3)>; 2]; self.edges.len()];
        for (id, face) in self.faces.iter().enumerate() {
            for coedge in face.coedges() {
                let normal = face.surface.place(coedge.on_surface(0.5)).normals()[0];
                sides[coedge.edge][usize::from(!coedge.is_forward)] =
                    Some((id, normal * face.sense()));
            }
        }

        let convexity = |edge: EdgeId| match sides[edge] {
            [Some((left, _)), Some((right, _))] if left == right => Convexity::Seam,
            [Some((_, left)), Some((_, right))] => {
                let tangent = self.edges[edge].curve.knot(0.5).derivative.normalize();
                match left.cross(&right).dot(&tangent) {
                    sine if sine.abs() < SMOOTH_SINE && left.dot(&right) > 0.0 => Convexity::Smooth,
                    sine if sine > 0.0 => Convexity::Convex,
                    _ => Convexity::Concave,
                }
            }
            _ => Convexity::Open,
        };
        (0..self.edges.len()).map(convexity).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::brep::fixtures;

    #[test]
    fn a_boss_has_a_concave_foot_and_a_convex_top() {
        let count = |brep: &Brep, wanted: Convexity| {
            let all = brep.convexities();
            all.iter().filter(|&&one| one == wanted).count()
        };
        let kinds = [Convexity::Convex, Convexity::Concave, Convexity::Seam];

        let boss = fixtures::turned(&[
            (0.0, 0.0),
            (4.0, 0.0),
            (4.0, 1.0),
            (2.0, 1.0),
            (2.0, 3.0),
            (0.0, 3.0),
        ]);
        assert_eq!(kinds.map(|kind| count(&boss, kind)), [3, 1, 2]);
    }
}
