//! The harshest remedy: which triangles at a face's faults go one step down the ladder.

use super::draft::Draft;
use super::meeting::snap;
use super::source::Source;
use super::surface::{Rung, Surface};
use super::verify::{Defect, Fault};
use crate::geometry::Vec3;
use crate::segment::evenly;

/// A filler of up to this many triangles is fitted anew along with any demoted beside it.
const SMALL_FILLER: usize = 800;
/// A face of an export with up to this many triangles is demoted whole.
const SMALL_EXPORT_FACE: usize = 24;
/// A patch that closes a gap goes on until the gap is under this share of the widest allowed.
/// Otherwise the fault would only move to the patch's end.
const CLOSED_SHARE: f64 = 0.6;
const JUDGED_FAULTS: usize = 200;

pub struct Demotion {
    pub demoted: Vec<usize>,
    /// These are fitted anew with them, but are not held to be at fault.
    pub released: Vec<usize>,
}

pub fn demotion(draft: &Draft, region: usize, faults: &[Fault]) -> Demotion {
    let source = draft.labelling.source;
    let region_of = |triangle: usize| draft.topology.region_of[triangle] as usize;
    let vertices = evenly(faults, JUDGED_FAULTS).flat_map(|fault| vertices_at(draft, &fault));
    let mut demoted = triangles_round(source, vertices);

    let is_a_facet = draft.surface(region).rung == Rung::Facet;
    let own = &draft.topology.regions[region].triangles;
    if !source.is_export {
        let corners = demoted.iter().flat_map(|&at| source.mesh.triangles[at]);
        demoted = triangles_round(source, corners.map(|at| at as usize));
    } else if !is_a_facet && own.len() <= SMALL_EXPORT_FACE {
        demoted.clone_from(own);
    } else if !is_a_facet && faults.iter().any(|fault| fault.defect != Defect::Gap) {
        // The other faces there are sound, and exact.
        demoted.retain(|&triangle| region_of(triangle) == region);
    }

    let touched = distinct(demoted.iter().map(|&triangle| region_of(triangle)));
    let fillers = touched
        .into_iter()
        .filter(|&other| matches!(draft.surface(other).rung, Rung::Simple | Rung::Patch(_)))
        .map(|other| &draft.topology.regions[other].triangles);
    let mut released: Vec<usize> = fillers
        .filter(|triangles| triangles.len() <= SMALL_FILLER)
        .flatten()
        .copied()
        .collect();

    // While a scan's rigid faces can give way, the patches between them are not to blame.
    let is_rigid = |&triangle: &usize| draft.surface(region_of(triangle)).is_rigid();
    if !source.is_export && demoted.iter().any(is_rigid) {
        let (rigid, flexible): (Vec<usize>, Vec<usize>) = demoted.into_iter().partition(is_rigid);
        demoted = rigid;
        released.extend(flexible);
    }
    Demotion { demoted, released }
}

/// The mesh's vertices at a fault.
fn vertices_at(draft: &Draft, fault: &Fault) -> Vec<usize> {
    let source = draft.labelling.source;
    let distance = |vertex: usize, place: &Vec3| (source.mesh.vertices[vertex] - place).norm();
    let is_nearer =
        |a: &usize, b: &usize| distance(*a, &fault.place).total_cmp(&distance(*b, &fault.place));

    let Some(chain) = fault.chain else {
        let triangles = draft.topology.regions[fault.region].triangles.iter();
        let corners = triangles.flat_map(|&at| source.mesh.triangles[at]);
        return Vec::from_iter(corners.map(|at| at as usize).min_by(is_nearer));
    };
    let along = &draft.topology.chains[chain].vertices;
    let centre = (0..along.len())
        .min_by(|&a, &b| is_nearer(&along[a], &along[b]))
        .unwrap_or(0);
    if source.is_export {
        return vec![along[centre]];
    }

    let border = &draft.borders[chain];
    let meeting = &border.meeting;
    let is_close = |&at: &usize| {
        distance(along[at], &source.mesh.vertices[along[centre]])
            < meeting.most(|side| side.resolution)
    };
    let is_open = |&at: &usize| {
        let (point, along) = border.points[at];
        let gap = meeting.gap(&snap(&point, &[(meeting, along)], meeting.reach));
        gap > CLOSED_SHARE * meeting.most(Surface::widest_gap)
    };
    let is_part = |at: &usize| is_close(at) || is_open(at);
    let before = (0..centre).rev().take_while(is_part);
    let after = (centre..along.len()).take_while(is_part);
    before.chain(after).map(|at| along[at]).collect()
}

fn triangles_round(source: &Source, vertices: impl Iterator<Item = usize>) -> Vec<usize> {
    let half_edges = distinct(vertices)
        .into_iter()
        .flat_map(|vertex| source.fan(vertex));
    distinct(half_edges.map(|half_edge| half_edge / 3))
}

fn distinct(items: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut items: Vec<usize> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}
