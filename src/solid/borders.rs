//! A chain of the mesh's edges, made ready to be moved onto its surfaces.

use smallvec::SmallVec;

use super::labelling::Labelling;
use super::meeting::Meeting;
use super::remedies::Remedies;
use super::surface::Surface;
use super::topology::{Chain, Topology};
use crate::brep::tangents;
use crate::geometry::Vec3;

/// A scan's border zigzags from vertex to vertex. This many rounds of averaging take that out.
const SMOOTHING_ROUNDS: usize = 6;
/// Its direction is that over this many vertices to each side.
const DIRECTION_SPAN: usize = 4;

pub struct Border<'a> {
    /// One for each of the chain's vertices, with the direction in which the border runs there.
    pub points: Vec<(Vec3, Vec3)>,
    pub meeting: Meeting<'a>,
}

impl<'a> Border<'a> {
    pub fn new(
        labelling: &'a Labelling,
        topology: &Topology,
        chain: &Chain,
        remedies: &Remedies,
    ) -> Self {
        let source = labelling.source;
        let mut places: Vec<Vec3> = chain
            .vertices
            .iter()
            .map(|&vertex| source.mesh.vertices[vertex])
            .collect();
        let is_ring = topology.corners[chain.ends[0]].is_arbitrary;

        let directions = if source.is_export {
            tangents(&places)
        } else {
            // A short chain would shrink to nothing.
            for _ in 0..SMOOTHING_ROUNDS.min(places.len() / 4) {
                places = smoothed(&places, is_ring);
            }
            let span = DIRECTION_SPAN.min(places.len().div_ceil(6)) as isize;
            let chord = |at: isize| {
                beside(&places, at + span, is_ring) - beside(&places, at - span, is_ring)
            };
            (0..places.len() as isize)
                .map(|at| chord(at).try_normalize(0.0).unwrap_or(Vec3::x()))
                .collect()
        };
        let points: Vec<(Vec3, Vec3)> = places.into_iter().zip(directions).collect();

        let surfaces: SmallVec<[&Surface; 2]> = chain
            .regions()
            .map(|region| &labelling.surfaces[topology.regions[region].label])
            .collect();
        let meeting = if remedies.loosened.contains(&chain.key) {
            Meeting::loose(surfaces)
        } else {
            Meeting::new(surfaces, &points, source.is_export)
        };
        Self { points, meeting }
    }

    /// Its first or its last point.
    pub fn end(&self, which: usize) -> (Vec3, Vec3) {
        self.points[which * (self.points.len() - 1)]
    }

    pub fn length(&self) -> f64 {
        self.points
            .windows(2)
            .map(|pair| (pair[1].0 - pair[0].0).norm())
            .sum()
    }
}

/// Past an end: round again on a ring, and else the end itself.
fn beside(places: &[Vec3], at: isize, is_ring: bool) -> Vec3 {
    let last = places.len() as isize - 1;
    places[if is_ring {
        at.rem_euclid(last)
    } else {
        at.clamp(0, last)
    } as usize]
}

fn smoothed(places: &[Vec3], is_ring: bool) -> Vec<Vec3> {
    let average = |at: usize| {
        if !is_ring && (at == 0 || at + 1 == places.len()) {
            return places[at];
        }
        let [before, after] = [-1, 1].map(|step| beside(places, at as isize + step, is_ring));
        places[at] / 2.0 + (before + after) / 4.0
    };
    (0..places.len()).map(average).collect()
}
