//! Checks a B-rep without knowing how it was made.
//!
//! The checks go in stages, and each relies on those before it: the topology, then the edges, then
//! each face's loops, and last the shells. The defects of the first stage that has any are given.

mod crossings;
mod edges;
mod necks;
mod topology;

use super::tessellate::Tangle;
use super::{Brep, EdgeId, FaceId, ShellId, ShellKind, Tessellation, VertexId};
use crate::geometry::Vec3;

#[derive(Clone, Debug, PartialEq)]
pub enum Defect {
    /// It is not used once each way by one closed shell, nor once by a sheet.
    UnpairedEdge(EdgeId),
    /// A coedge does not start at the vertex at which the one before it ends.
    OpenLoop {
        face: FaceId,
        vertex: VertexId,
    },
    /// The face has no loop, or its loops do not close in its parameters.
    MissingSeam(FaceId),
    MissingPcurve {
        face: FaceId,
        edge: EdgeId,
    },
    /// It is so short that its two vertices are within its tolerance of each other.
    ShortEdge(EdgeId),
    /// It runs out and comes back along itself, which leaves a spike of no width on its faces.
    FoldedEdge {
        edge: EdgeId,
        at: Vec3,
    },
    VertexOffEdge {
        vertex: VertexId,
        edge: EdgeId,
    },
    EdgeOffSurface {
        edge: EdgeId,
        face: FaceId,
        gap: f64,
        at: Vec3,
    },
    /// The loops cross, run the wrong way, or are not rightly nested. One of these is given for each
    /// step of an edge that is at fault.
    LoopsCross {
        face: FaceId,
        edge: EdgeId,
        at: Vec3,
    },
    /// The face touches itself at the vertex at which this edge starts or ends.
    PinchedFace {
        face: FaceId,
        edge: EdgeId,
        vertex: VertexId,
    },
    /// The face is narrower than the tolerance of its edges.
    NarrowFace(FaceId),
    /// This edge is on a hole in the face that is narrower than the tolerance of its edges, so an
    /// importer cannot tell which way the hole runs.
    NarrowHole {
        face: FaceId,
        edge: EdgeId,
    },
    /// The same face twice if it passes through itself.
    FacesCross {
        faces: [FaceId; 2],
        at: Vec3,
    },
    /// An outer shell with a negative volume, or a cavity with a positive one.
    InsideOut(ShellId),
}

/// The defects, and the mesh on which the last checks were made.
pub struct Validation {
    pub defects: Vec<Defect>,
    /// None if there are defects in the faces themselves.
    pub tessellation: Option<Tessellation>,
}

pub fn validate(brep: &Brep) -> Validation {
    match tessellate_sound_faces(brep) {
        Ok(tessellation) => {
            let mut defects = crossings::defects(brep, &tessellation);
            defects.extend(inside_out_shells(brep, &tessellation));
            Validation {
                defects,
                tessellation: Some(tessellation),
            }
        }
        Err(defects) => Validation {
            defects,
            tessellation: None,
        },
    }
}

fn tessellate_sound_faces(brep: &Brep) -> Result<Tessellation, Vec<Defect>> {
    let mut defects = topology::defects(brep);
    if !defects.is_empty() {
        return Err(defects);
    }

    defects = edges::defects(brep);
    let outlines = brep
        .outlines()
        .map_err(|tangles| defects.extend(crossed_loops(tangles)));
    let Some(outlines) = outlines.ok().filter(|_| defects.is_empty()) else {
        return Err(defects);
    };

    let tessellation = outlines.tessellate().map_err(crossed_loops)?;
    defects = narrow_faces(brep, &tessellation);
    if defects.is_empty() {
        defects = necks::defects(brep, &tessellation);
    }
    if defects.is_empty() {
        Ok(tessellation)
    } else {
        Err(defects)
    }
}

fn crossed_loops(tangles: Vec<Tangle>) -> Vec<Defect> {
    let defects = |Tangle { face, steps }| {
        let steps = steps.into_iter();
        steps.map(move |(edge, at)| Defect::LoopsCross { face, edge, at })
    };
    tangles.into_iter().flat_map(defects).collect()
}

/// A face is too narrow if the bands of its edges' tolerances would cover all of it.
fn narrow_faces(brep: &Brep, tessellation: &Tessellation) -> Vec<Defect> {
    let areas = tessellation.areas(brep.faces.len());
    let is_narrow = |&face: &FaceId| {
        let edges = brep.faces[face].coedges().map(|one| &brep.edges[one.edge]);
        let bands = edges.map(|edge| edge.tolerance * edge.curve.length());
        areas[face] <= bands.sum()
    };
    let narrow = (0..brep.faces.len()).filter(is_narrow);
    narrow.map(Defect::NarrowFace).collect()
}

fn inside_out_shells(brep: &Brep, tessellation: &Tessellation) -> Vec<Defect> {
    let mut volumes = vec![0.0; brep.faces.len()];
    for (triangle, &face) in tessellation.faces.iter().enumerate() {
        let [a, b, c] = tessellation.corners(triangle);
        volumes[face as usize] += a.dot(&b.cross(&c));
    }

    let is_inside_out = |&shell: &ShellId| {
        let shell = &brep.shells[shell];
        let volume: f64 = shell.faces.iter().map(|&face| volumes[face]).sum();
        match shell.kind {
            ShellKind::Outer => volume <= 0.0,
            ShellKind::Cavity(_) => volume >= 0.0,
            ShellKind::Open => false,
        }
    };
    let inside_out = (0..brep.shells.len()).filter(is_inside_out);
    inside_out.map(Defect::InsideOut).collect()
}

#[cfg(test)]
mod tests;
