//! Checks that edges are paired and loops are closed, without looking at any geometry.

use super::Defect;
use crate::brep::{Brep, ShellKind};

pub fn defects(brep: &Brep) -> Vec<Defect> {
    let mut defects = unpaired_edges(brep);

    for (id, face) in brep.faces.iter().enumerate() {
        if face.loops.is_empty() || face.loops.iter().any(Vec::is_empty) {
            defects.push(Defect::MissingSeam(id));
        }

        for coedges in &face.loops {
            for (coedge, next) in coedges.iter().zip(coedges.iter().cycle().skip(1)) {
                let [_, vertex] = brep.ends(coedge);
                if brep.ends(next)[0] != vertex {
                    defects.push(Defect::OpenLoop { face: id, vertex });
                }
                if coedge.pcurve.is_none() {
                    let edge = coedge.edge;
                    defects.push(Defect::MissingPcurve { face: id, edge });
                }
            }
        }
    }
    defects
}

fn unpaired_edges(brep: &Brep) -> Vec<Defect> {
    // By edge: the shell and the direction of each use.
    let mut uses = vec![Vec::new(); brep.edges.len()];
    for (id, shell) in brep.shells.iter().enumerate() {
        for coedge in shell
            .faces
            .iter()
            .flat_map(|&face| brep.faces[face].coedges())
        {
            uses[coedge.edge].push((id, coedge.is_forward));
        }
    }

    let is_paired = |edge: usize| match uses[edge][..] {
        [(shell, _)] => brep.shells[shell].kind == ShellKind::Open,
        [(shell, is_forward), other] => other == (shell, !is_forward),
        _ => false,
    };
    let unpaired = (0..uses.len()).filter(|&edge| !is_paired(edge));
    unpaired.map(Defect::UnpairedEdge).collect()
}
