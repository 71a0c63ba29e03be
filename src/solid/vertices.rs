//! The solid's vertices: each corner of the mesh moved onto all of its surfaces. Where four faces
//! meet, a scan shows two corners with a short chain between them; those become one vertex.

use rayon::prelude::*;

use super::borders::Border;
use super::meeting::{Meeting, snap};
use super::remedies::Remedies;
use super::source::Source;
use super::surface::{Rung, Surface};
use super::topology::Topology;
use crate::geometry::Vec3;
use crate::numeric::largest;

/// An edge of a scan under this many spacings long is not worth keeping.
const SHORTEST_EDGE: f64 = 0.6;
/// CAD programs take the ends of an edge under this share of the part's size for one point.
pub const SHORTEST_EXPORT_EDGE: f64 = 2e-6;

#[derive(Clone)]
pub struct Vertex {
    pub place: Vec3,
    /// Whether it stays with the mesh, and not where its surfaces meet.
    pub is_pinned: bool,
    /// Each chain that ends here, and with which end.
    ends: Vec<(usize, usize)>,
}

pub struct Vertices {
    /// By corner.
    all: Vec<Vertex>,
    /// By corner: the one that stands for it.
    merged_into: Vec<usize>,
    /// By chain.
    pub is_collapsed: Vec<bool>,
}

impl Vertices {
    pub fn new(
        source: &Source,
        topology: &Topology,
        borders: &[Border],
        remedies: &Remedies,
    ) -> Self {
        let mut ends_at = vec![Vec::new(); topology.corners.len()];
        for (at, chain) in topology.chains.iter().enumerate() {
            for (which, &corner) in chain.ends.iter().enumerate() {
                ends_at[corner].push((at, which));
            }
        }

        let place = |(corner, ends): (usize, Vec<(usize, usize)>)| {
            let vertex = topology.corners[corner].vertex;
            let is_on_a_facet = surfaces(borders, &ends).any(|surface| surface.rung == Rung::Facet);
            let is_pinned = is_on_a_facet || remedies.pinned.contains(&vertex);
            let place = if is_pinned {
                source.mesh.vertices[vertex]
            } else {
                meeting_place(borders, &ends)
            };
            Vertex {
                place,
                is_pinned,
                ends,
            }
        };
        let mut vertices = Self {
            all: ends_at.into_par_iter().enumerate().map(place).collect(),
            merged_into: (0..topology.corners.len()).collect(),
            is_collapsed: vec![false; topology.chains.len()],
        };
        vertices.collapse_short_edges(source, topology, borders);
        vertices
    }

    pub fn root(&self, mut corner: usize) -> usize {
        while self.merged_into[corner] != corner {
            corner = self.merged_into[corner];
        }
        corner
    }

    pub fn at(&self, corner: usize) -> &Vertex {
        &self.all[self.root(corner)]
    }

    fn collapse_short_edges(&mut self, source: &Source, topology: &Topology, borders: &[Border]) {
        let mut by_length: Vec<(f64, usize)> =
            borders.iter().map(Border::length).zip(0..).collect();
        by_length.sort_by(|a, b| a.0.total_cmp(&b.0));

        for (length, at) in by_length {
            let border = &borders[at];
            let [first, second] = topology.chains[at].ends.map(|corner| self.root(corner));
            let [start, end] = [first, second].map(|corner| &self.all[corner]);
            let is_a_facets = border
                .meeting
                .sides
                .iter()
                .any(|surface| surface.rung == Rung::Facet);
            if first == second
                || is_a_facets
                || start.is_pinned
                || end.is_pinned
                || length > 3.0 * border.meeting.reach
            {
                continue;
            }

            let chord = border.end(1).0 - border.end(0).0;
            let along = border
                .meeting
                .direction(&start.place)
                .map_or(chord, |way| way * way.dot(&chord).signum());
            let advance =
                (end.place - start.place).dot(&along.try_normalize(0.0).unwrap_or_default());
            let shortest = if source.is_export {
                SHORTEST_EXPORT_EDGE
            } else {
                SHORTEST_EDGE * border.meeting.most(|surface| surface.resolution)
            };
            let is_bent = length > 2.0 * chord.norm();
            if advance > shortest || is_bent || !self.leaves_loops_whole(topology, at) {
                continue;
            }

            let ends: Vec<(usize, usize)> = start
                .ends
                .iter()
                .chain(&end.ends)
                .copied()
                .filter(|&(chain, _)| chain != at)
                .collect();
            let place = meeting_place(borders, &ends);
            let limit = largest(surfaces(borders, &ends).map(Surface::widest_gap));
            if surfaces(borders, &ends).all(|surface| surface.distance(&place) <= limit) {
                self.all[first] = Vertex {
                    place,
                    is_pinned: false,
                    ends,
                };
                self.merged_into[second] = first;
                self.is_collapsed[at] = true;
            }
        }
    }

    /// Whether the loops that a chain is in have three edges without it, or two of which one is long.
    fn leaves_loops_whole(&self, topology: &Topology, chain: usize) -> bool {
        const LONG_CHAIN: usize = 8;

        let loops = topology.chains[chain]
            .regions()
            .flat_map(|region| &topology.regions[region].loops);
        loops
            .filter(|edges| edges.iter().any(|&(other, _)| other == chain))
            .all(|edges| {
                let rest = || {
                    edges
                        .iter()
                        .map(|&(other, _)| other)
                        .filter(|&other| other != chain && !self.is_collapsed[other])
                };
                rest().count() >= 3
                    || rest().any(|other| topology.chains[other].vertices.len() > LONG_CHAIN)
            })
    }
}

fn surfaces<'a>(
    borders: &'a [Border],
    ends: &'a [(usize, usize)],
) -> impl Iterator<Item = &'a Surface> {
    ends.iter()
        .flat_map(|&(chain, _)| borders[chain].meeting.surfaces.iter().copied())
}

fn meeting_place(borders: &[Border], ends: &[(usize, usize)]) -> Vec3 {
    let start = ends
        .iter()
        .map(|&(chain, which)| borders[chain].end(which).0)
        .sum::<Vec3>()
        / ends.len() as f64;
    let mut meetings: Vec<(&Meeting, Vec3)> = ends
        .iter()
        .map(|&(chain, which)| (&borders[chain].meeting, borders[chain].end(which).1))
        .collect();

    // Two surfaces that only touch must not each be asked for alone, which would seek their crossing.
    let paired: Vec<&Surface> = meetings
        .iter()
        .filter(|(meeting, _)| meeting.surfaces.len() == 2)
        .flat_map(|(meeting, _)| meeting.surfaces.clone())
        .collect();
    meetings.retain(|(meeting, _)| match meeting.surfaces[..] {
        [lone] => !paired.iter().any(|&other| std::ptr::eq(other, lone)),
        _ => true,
    });
    snap(
        &start,
        &meetings,
        largest(meetings.iter().map(|(meeting, _)| meeting.reach)),
    )
}
