//! Finds faces that pass through each other. Where two cross, an edge of one pierces the other, or
//! else they meet in a closed curve, which takes a curved face. So only edges and the triangles of
//! curved faces are tried.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Tessellation;
use super::draft::Draft;
use super::verify::{Defect, Fault};
use crate::geometry::Vec3;
use crate::mesh::TriangleTree;

/// A place where the face of one region passes through that of another.
struct Crossing {
    regions: [usize; 2],
    place: Vec3,
}

/// Fails with the crossings that the mesh does not have. Otherwise gives a place, if there is one,
/// at which the mesh passes through itself as the faces do: no remedy can mend that.
pub fn inherited_crossing(
    draft: &Draft,
    tessellation: &Tessellation,
    solid_tree: &TriangleTree,
    mesh_tree: &TriangleTree,
) -> Result<Option<Vec3>, Vec<Fault>> {
    let mut is_inherited = FxHashMap::default();
    let mut inherited = None;
    let mut faults = Vec::new();
    for Crossing { regions, place } in crossings(draft, tessellation, solid_tree) {
        let [a, b] = regions;
        let in_the_mesh =
            || mesh_crosses(draft, mesh_tree, [a, b]) || mesh_crosses(draft, mesh_tree, [b, a]);
        if *is_inherited.entry(regions).or_insert_with(in_the_mesh) {
            inherited.get_or_insert(place);
        } else {
            faults.extend(regions.map(|region| Fault {
                defect: Defect::Deviation,
                region,
                chain: None,
                place,
            }));
        }
    }

    if faults.is_empty() {
        Ok(inherited)
    } else {
        Err(faults)
    }
}

fn crossings(
    draft: &Draft,
    tessellation: &Tessellation,
    solid_tree: &TriangleTree,
) -> Vec<Crossing> {
    let region_of = |triangle: usize| tessellation.faces[triangle] as usize;
    let crossing = |ends: [Vec3; 2], own: [usize; 2]| {
        // Chords cross where their surfaces do not, so the surface itself must part the two ends.
        let is_crossed = |triangle: usize| {
            let surface = draft.surface(region_of(triangle));
            let [from, to] = ends.map(|end| surface.distance_and_normal(&end).0);
            let nearer = from.abs().min(to.abs());
            !own.contains(&region_of(triangle)) && from * to < 0.0 && nearer > surface.widest_gap()
        };
        let pierced = solid_tree.pierced(&ends, is_crossed)?;
        Some(Crossing {
            regions: [own[0], region_of(pierced)],
            place: (ends[0] + ends[1]) / 2.0,
        })
    };

    let on_edge = |chain: usize| {
        let sides = &draft.topology.chains[chain];
        let own = [sides.left, sides.regions().last().unwrap_or(sides.left)];
        let steps = draft.edges[chain]
            .iter()
            .flat_map(|edge| edge.polyline.windows(2));
        steps.filter_map(move |step| crossing([step[0], step[1]], own))
    };
    let on_triangle = |triangle: usize| {
        let region = region_of(triangle);
        if draft.surface(region).is_flat() {
            return None;
        }
        let corners = tessellation.triangles[triangle];
        // Each inner side is run once in each direction, and the others are edges.
        let sides = (0..3).map(|at| [corners[at], corners[(at + 1) % 3]]);
        sides.filter(|[start, end]| start < end).find_map(|side| {
            crossing(
                side.map(|at| tessellation.vertices[at as usize]),
                [region; 2],
            )
        })
    };

    let edges = (0..draft.edges.len())
        .into_par_iter()
        .flat_map_iter(on_edge);
    let triangles = (0..tessellation.triangles.len())
        .into_par_iter()
        .filter_map(on_triangle);
    edges.chain(triangles).collect()
}

/// Whether a side of one of the first region's triangles pierces one of the second's.
fn mesh_crosses(draft: &Draft, mesh_tree: &TriangleTree, [first, second]: [usize; 2]) -> bool {
    let is_of_second = |triangle: usize| draft.topology.region_of[triangle] as usize == second;
    draft.topology.regions[first]
        .triangles
        .iter()
        .any(|&triangle| {
            let [a, b, c] = draft.labelling.source.mesh.corners(triangle);
            let sides = [[a, b], [b, c], [c, a]];
            sides
                .iter()
                .any(|side| mesh_tree.pierced(side, is_of_second).is_some())
        })
}
