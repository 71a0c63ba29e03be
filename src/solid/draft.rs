//! One attempt at the solid: a labelling's regions, borders and corners made faces, edges and vertices.

use std::f64::consts::TAU;
use std::sync::Arc;

use rayon::prelude::*;

use super::borders::Border;
use super::edges::curve_along;
use super::faces::{MOST_SAG, Station, Trimmed};
use super::labelling::Labelling;
use super::remedies::Remedies;
use super::rim::Rim;
use super::shaping::{KnownFaces, shape};
use super::surface::Surface;
use super::topology::{Region, Topology};
use super::vertices::Vertices;
use crate::brep::Curve;
use crate::geometry::Vec3;
use crate::numeric::{GOLDEN, largest};

/// An edge is drawn with 64 steps to a turn…
const STEP_TURN: f64 = TAU / 64.0;
/// …and, beside a curved face, steps of at most this share of the part's size.
const LONGEST_STEP: f64 = 0.04;
/// On a scan, a line has a step every so many spacings, so that a fault on it has a place.
const SCAN_STEP: f64 = 4.0;
/// Where its chords have crossed another's, the steps are this many times as short.
const FINER: f64 = 6.0;

pub struct DraftEdge {
    pub curve: Curve,
    /// From vertex to vertex.
    pub polyline: Vec<Vec3>,
    /// Of the first point after the vertex. The rest follow.
    first_id: usize,
}

pub struct Face {
    /// Those of all its loops, in order.
    pub stations: Vec<Station>,
    /// Or which of the stations are at fault.
    pub trimmed: Result<Arc<Trimmed>, Vec<usize>>,
}

pub struct Draft<'a> {
    pub labelling: &'a Labelling<'a>,
    pub topology: Topology,
    /// By chain.
    pub borders: Vec<Border<'a>>,
    pub vertices: Vertices,
    /// By chain; none for one that has collapsed.
    pub edges: Vec<Option<DraftEdge>>,
    /// By region, as each is once it has been brought to its edges.
    surfaces: Vec<Surface>,
    /// By region.
    pub faces: Vec<Face>,
}

impl<'a> Draft<'a> {
    pub fn new(labelling: &'a Labelling, remedies: &Remedies, known: &KnownFaces) -> Self {
        let topology = Topology::new(labelling, &remedies.pinned);
        let borders: Vec<Border> = topology
            .chains
            .par_iter()
            .map(|chain| Border::new(labelling, &topology, chain, remedies))
            .collect();
        let vertices = Vertices::new(labelling.source, &topology, &borders, remedies);
        let mut draft = Self {
            labelling,
            topology,
            borders,
            vertices,
            edges: Vec::new(),
            surfaces: Vec::new(),
            faces: Vec::new(),
        };

        draft.edges = (0..draft.borders.len())
            .into_par_iter()
            .map(|chain| draft.edge(chain, remedies))
            .collect();
        let mut next_id = draft.topology.corners.len();
        for edge in draft.edges.iter_mut().flatten() {
            edge.first_id = next_id;
            next_id += edge.polyline.len();
        }

        let regions = (0..draft.topology.regions.len())
            .into_par_iter()
            .with_max_len(1);
        (draft.surfaces, draft.faces) = regions.map(|region| draft.face(region, known)).unzip();
        draft
    }

    pub fn surface(&self, region: usize) -> &Surface {
        &self.surfaces[region]
    }

    /// The regions that could be trimmed.
    pub fn trimmed(&self) -> impl Iterator<Item = (usize, &Trimmed)> {
        let faces = self.faces.iter().enumerate();
        faces.filter_map(|(region, face)| Some((region, face.trimmed.as_deref().ok()?)))
    }

    pub fn chains_of(&self, region: usize) -> impl Iterator<Item = usize> {
        self.topology.regions[region]
            .loops
            .iter()
            .flatten()
            .map(|&(chain, _)| chain)
    }

    /// That of a strip with the same area and outline as a region.
    pub fn width(&self, region: usize) -> f64 {
        let perimeter: f64 = self
            .chains_of(region)
            .map(|chain| self.borders[chain].length())
            .sum();
        let triangles = self.topology.regions[region].triangles.iter().copied();
        2.0 * self.labelling.source.area_of(triangles) / perimeter
    }

    /// How far a point is from the further of a chain's two surfaces.
    pub fn gap(&self, chain: usize, point: &Vec3) -> f64 {
        largest(
            self.topology.chains[chain]
                .regions()
                .map(|region| self.surfaces[region].distance(point)),
        )
    }

    fn edge(&self, at: usize, remedies: &Remedies) -> Option<DraftEdge> {
        let chain = &self.topology.chains[at];
        let border = &self.borders[at];
        if self.vertices.is_collapsed[at] {
            return None;
        }
        let is_export = self.labelling.source.is_export;
        let is_ring = self.topology.corners[chain.ends[0]].is_arbitrary;
        let ends = (!is_ring).then(|| chain.ends.map(|corner| self.vertices.at(corner)));
        let mut curve = curve_along(border, ends, is_export);
        if !curve.at(0.5).iter().all(|value| value.is_finite()) {
            // An edge of no length has no direction. The checks will find fault with it.
            curve = Curve::Line(chain.ends.map(|corner| self.vertices.at(corner).place));
        }
        if is_ring && is_export && border.meeting.surfaces.len() == 2 {
            curve = started_elsewhere(curve, chain.key.0);
        }

        let fineness = if remedies.refined.contains(&chain.key) {
            FINER
        } else {
            1.0
        };
        let is_flat = border.meeting.sides.iter().all(|surface| surface.is_flat());
        let on_a_patch = border
            .meeting
            .sides
            .iter()
            .filter(|surface| surface.shape().is_none() && !is_export);
        let longest_on_a_patch = on_a_patch
            .map(|surface| surface.resolution / 2.0)
            .fold(f64::INFINITY, f64::min);
        let longest = match &curve {
            Curve::Line(_) if is_flat && is_export => f64::INFINITY,
            Curve::Line(_) if !is_export => {
                LONGEST_STEP.min(SCAN_STEP * border.meeting.most(|surface| surface.resolution))
            }
            Curve::Arc(circle, _) => LONGEST_STEP.min((4.0 * MOST_SAG * circle.radius()).sqrt()),
            Curve::Line(_) | Curve::Spline(_) => LONGEST_STEP,
        };
        let mut polyline = curve.polyline(
            STEP_TURN / fineness,
            longest.min(longest_on_a_patch) / fineness,
        );

        let last = polyline.len() - 1;
        [polyline[0], polyline[last]] =
            ends.map_or([polyline[0]; 2], |ends| ends.map(|end| end.place));
        Some(DraftEdge {
            curve,
            polyline,
            first_id: 0,
        })
    }

    /// A chain's points in the order in which a loop passes them, without the last.
    fn stations(&self, chain: usize, is_forward: bool) -> Vec<Station> {
        let Some(edge) = &self.edges[chain] else {
            return Vec::new();
        };

        let last = edge.polyline.len() - 1;
        let station = |at: usize| {
            let is_vertex = at == 0 || at == last;
            let id = if is_vertex {
                self.vertices
                    .root(self.topology.chains[chain].ends[at / last])
            } else {
                edge.first_id + at
            };
            Station {
                id,
                place: edge.polyline[at],
                chain,
            }
        };
        (0..last)
            .map(|step| station(if is_forward { step } else { last - step }))
            .collect()
    }

    fn face(&self, at: usize, known: &KnownFaces) -> (Surface, Face) {
        let region = &self.topology.regions[at];
        let stations_of = |edges: &Vec<(usize, bool)>| {
            let each = edges.iter();
            each.flat_map(|&(chain, is_forward)| self.stations(chain, is_forward))
                .collect()
        };
        let loops: Vec<Vec<Station>> = region.loops.iter().map(stations_of).collect();

        let surface = &self.labelling.surfaces[region.label];
        let make = || {
            shape(self.labelling.source, region, surface, &loops, || {
                self.rims(region)
            })
        };
        let (surface, trimmed) = known.get_or_make(region, &loops, make);
        (
            surface,
            Face {
                stations: loops.concat(),
                trimmed,
            },
        )
    }

    /// With enough points on a region's edges to hold a patch to them.
    fn rims(&self, region: &Region) -> Vec<Rim<'_>> {
        const LEAST_POINTS: f64 = 100.0;

        let chains = || region.loops.iter().flatten().map(|&(chain, _)| chain);
        let perimeter: f64 = chains().map(|chain| self.borders[chain].length()).sum();
        let spacing = self.labelling.surfaces[region.label].resolution;
        let step = match self.labelling.source.is_export {
            true => perimeter / (2.0 * LEAST_POINTS),
            false => (perimeter / LEAST_POINTS).min(spacing / 3.0),
        };

        let rim = |at: usize| {
            let chain = &self.topology.chains[at];
            let points = match &self.edges[at] {
                Some(edge) => edge.curve.polyline(STEP_TURN, step),
                None => vec![self.vertices.at(chain.ends[0]).place],
            };
            let smoothed: Vec<Vec3> = self.borders[at]
                .points
                .iter()
                .map(|point| point.0)
                .collect();
            Rim::new(&chain.vertices, &smoothed, points, spacing)
        };
        chains().map(rim).collect()
    }
}

/// The rings of an export start at one angle, but only to the file's rounding. An importer's seam
/// from one would cut a piece of no length off the next, so each circle starts somewhere of its own.
fn started_elsewhere(ring: Curve, number: usize) -> Curve {
    let Curve::Arc(circle, _) = &ring else {
        return ring;
    };
    let start = ring.at((number as f64 * GOLDEN).fract());
    Curve::arc(circle, &start, &start)
}
