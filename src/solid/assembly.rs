//! A draft without faults, as a boundary representation and as triangles.

use rayon::iter::Either;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::surface::Rung;
use super::verify::{Defect, Fault, judged_points, volume_under};
use crate::brep::{Body, Brep, Curve, Edge, Face, trace};
use crate::fit::Locator;
use crate::geometry::Vec3;
use crate::geometry::spline::Spline;
use crate::mesh::{Triangle, area_vector};
use crate::numeric::largest;
use crate::part::Geometry;

/// An edge passes over at most this many spans of a patch, and on a scan has at most this many controls.
const MOST_SPANS: f64 = 24.0;

/// A trace leaps if it is somewhere this many times as fast as on the mean. That costs area in proportion
/// to the patch's width, so it matters on one of more than so many controls.
const LARGE_PATCH: usize = 200;
const LEAP: f64 = 10.0;

/// A watertight mesh of the faces.
#[derive(Default)]
pub struct Tessellation {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    /// By triangle.
    pub faces: Vec<u32>,
    pub edges: Vec<Vec<Vec3>>,
}

impl Tessellation {
    pub fn area_vector(&self, triangle: usize) -> Vec3 {
        area_vector(&self.triangles[triangle].map(|corner| self.vertices[corner as usize]))
    }
}

impl Draft<'_> {
    pub fn tessellation(&self) -> Tessellation {
        let mut mesh = Tessellation {
            edges: self
                .edges
                .iter()
                .flatten()
                .map(|edge| edge.polyline.clone())
                .collect(),
            ..Tessellation::default()
        };
        let mut vertex_of = FxHashMap::default();

        for (region, face) in self.trimmed() {
            let mut add = |place: &Vec3| {
                mesh.vertices.push(*place);
                mesh.vertices.len() as u32 - 1
            };
            let mut vertices: Vec<u32> = face
                .stations
                .iter()
                .map(|&at| self.faces[region].stations[at])
                .map(|station| {
                    *vertex_of
                        .entry(station.id)
                        .or_insert_with(|| add(&station.place))
                })
                .collect();
            vertices.extend(face.places[face.stations.len()..].iter().map(add));

            mesh.triangles.extend(
                face.triangles
                    .iter()
                    .map(|corners| corners.map(|at| vertices[at])),
            );
            mesh.faces.resize(mesh.triangles.len(), region as u32);
        }
        mesh
    }

    /// Its faces are in the order of the regions. Fails where an edge cannot be traced on its patch.
    pub fn brep(&self) -> Result<Brep, Vec<Fault>> {
        let mut brep = Brep::default();
        let mut vertex_of = FxHashMap::default();
        let mut edges_of = Vec::new();
        let chains = (0..self.edges.len()).into_par_iter();
        let (pieces, faults): (Vec<Vec<Edge>>, Vec<Fault>) = chains
            .partition_map(|chain| self.pieces(chain).map_or_else(Either::Right, Either::Left));
        if !faults.is_empty() {
            return Err(faults);
        }

        for (chain, pieces) in pieces.into_iter().enumerate() {
            edges_of.push(brep.edges.len()..brep.edges.len() + pieces.len());
            let Some(whole) = &self.edges[chain] else {
                continue;
            };
            let places = [whole.polyline[0], whole.polyline[whole.polyline.len() - 1]];
            let [mut start, end] = [0, 1].map(|which| {
                let corner = self.vertices.root(self.topology.chains[chain].ends[which]);
                *vertex_of
                    .entry(corner)
                    .or_insert_with(|| brep.add_vertex(places[which]))
            });

            let count = pieces.len();
            for (number, piece) in (1..).zip(pieces) {
                let next = if number == count {
                    end
                } else {
                    brep.add_vertex(piece.curve.at(1.0))
                };
                brep.edges.push(Edge {
                    ends: [start, next],
                    ..piece
                });
                start = next;
            }
            let gaps = judged_points(self, chain)
                .into_iter()
                .map(|point| self.gap(chain, &point));
            brep.gap = brep.gap.max(largest(gaps));
        }

        for (region, face) in self.trimmed() {
            let surface = self.surface(region);
            let edges = |chains: &Vec<(usize, bool)>| {
                let mut edges = Vec::new();
                for &(chain, is_forward) in chains {
                    let first = edges.len();
                    edges.extend(edges_of[chain].clone().map(|edge| (edge, is_forward)));
                    if !is_forward {
                        edges[first..].reverse();
                    }
                }
                edges
            };
            brep.faces.push(Face {
                object: match surface.rung {
                    Rung::Fitted(object) => Some(object),
                    Rung::Patch(_) => self.freeform_object(region),
                    Rung::Simple | Rung::Facet => None,
                },
                surface: face.geometry.clone(),
                outward: surface.sense > 0.0,
                loops: self.topology.regions[region]
                    .loops
                    .iter()
                    .map(edges)
                    .collect(),
            });
        }
        Ok(brep)
    }

    /// A chain's edges, as yet without their vertices. CAD programs integrate along an edge with a
    /// fixed number of points, so one that has many wiggles, or passes over many spans of a patch, is cut up.
    fn pieces(&self, chain: usize) -> Result<Vec<Edge>, Fault> {
        let Some(whole) = &self.edges[chain] else {
            return Ok(Vec::new());
        };
        let patch_of = |region: usize| match &self.surface(region).geometry {
            Geometry::Spline(patch) => Some((region, patch)),
            Geometry::Analytic(_) | Geometry::Piece(..) | Geometry::Quadric(_) => None,
        };
        let patches = || self.topology.chains[chain].regions().filter_map(patch_of);

        let spans = largest(patches().map(|(_, patch)| spans_passed(patch, &whole.polyline)));
        let wiggles = match &whole.curve {
            Curve::Spline(spline) if !self.labelling.source.is_export => {
                spline.controls.len() as f64
            }
            Curve::Spline(_) | Curve::Line(_) | Curve::Arc(..) => 0.0,
        };
        let count = (spans.max(wiggles) / MOST_SPANS).ceil().max(1.0);
        let mut pieces = Vec::new();
        for at in 0..count as usize {
            let curve = match count as usize {
                1 => whole.curve.clone(),
                _ => whole.curve.part(at as f64 / count, (at + 1) as f64 / count),
            };
            pieces.push(self.traced(chain, curve)?);
        }
        Ok(pieces)
    }

    /// The edge along a stretch of a chain, with its curves on the patches beside it.
    fn traced(&self, chain: usize, curve: Curve) -> Result<Edge, Fault> {
        let mut traces = Vec::new();
        for region in self.topology.chains[chain].regions() {
            let Geometry::Spline(patch) = &self.surface(region).geometry else {
                continue;
            };

            // A closed patch's parameters jump at its seam, which the importer adds.
            if patch.spline.bases.iter().any(|basis| basis.closed) {
                continue;
            }
            let fault = Fault {
                defect: Defect::Tangled,
                region,
                chain: Some(chain),
                place: curve.at(0.5),
            };
            let surface = self.surface(region);
            let traced = trace(&curve, patch, surface.widest_gap()).ok_or(fault)?;

            // A leap over a crease of the patch slips between the points that CAD programs integrate with.
            if patch.spline.controls.len() > LARGE_PATCH
                && !self.labelling.source.is_export
                && let Some(along) = leap_in(&traced)
            {
                return Err(Fault {
                    place: curve.at(along),
                    ..fault
                });
            }
            traces.push((region, traced));
        }
        Ok(Edge {
            ends: [0; 2],
            traces,
            curve,
        })
    }

    /// The freeform object that a patch stands for, if most of its triangles are that one's.
    fn freeform_object(&self, region: usize) -> Option<usize> {
        let source = self.labelling.source;
        let triangles = &self.topology.regions[region].triangles;
        let owned = |object: &usize| {
            triangles
                .iter()
                .filter(|&&at| source.objects[at] == Some(*object as u32))
                .count()
        };

        source
            .freeform_objects
            .iter()
            .copied()
            .find(|object| 2 * owned(object) > triangles.len())
    }

    /// The regions of each shell of the mesh.
    pub fn shells(&self) -> Vec<Vec<usize>> {
        let regions_of = |shell: &crate::mesh::Shell| {
            let mut regions: Vec<usize> = shell
                .triangles
                .iter()
                .map(|&at| self.topology.region_of[at as usize] as usize)
                .collect();
            regions.dedup();
            regions.sort_unstable();
            regions.dedup();
            regions
        };

        self.labelling
            .source
            .shells
            .iter()
            .map(regions_of)
            .collect()
    }

    pub fn bodies(&self) -> Vec<Body> {
        let nesting = &self.labelling.source.shells;
        let shells = self.shells();
        let body = |outer: usize| Body {
            outer: shells[outer].clone(),
            cavities: (0..shells.len())
                .filter(|&inner| nesting[inner].cavity_of == Some(outer))
                .map(|inner| shells[inner].clone())
                .collect(),
        };

        (0..shells.len())
            .filter(|&shell| nesting[shell].cavity_of.is_none())
            .map(body)
            .collect()
    }

    /// That which some faces enclose, negative for a cavity. It is taken about the middle of their
    /// vertices, as CAD programs do.
    pub fn volume_of(&self, regions: &[usize]) -> f64 {
        let faces = || {
            regions
                .iter()
                .filter_map(|&region| Some((region, self.faces[region].trimmed.as_ref().ok()?)))
        };
        let is_vertex = |id: usize| id < self.topology.corners.len();
        let vertices: Vec<Vec3> = faces()
            .flat_map(|(region, _)| &self.faces[region].stations)
            .filter(|station| is_vertex(station.id))
            .map(|station| station.place)
            .collect();

        let middle = vertices.iter().sum::<Vec3>() / vertices.len().max(1) as f64;
        faces()
            .map(|(region, face)| volume_under(self.surface(region), face, &middle))
            .sum()
    }
}

/// How far along it a trace leaps, if it does. Its controls are about evenly spaced along its edge.
fn leap_in(trace: &Spline) -> Option<f64> {
    let steps: Vec<f64> = trace
        .controls
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).norm())
        .collect();
    let mean = steps.iter().sum::<f64>() / steps.len() as f64;
    let at = steps.iter().position(|&step| step > LEAP * mean)?;
    Some((at as f64 + 0.5) / steps.len() as f64)
}

fn spans_passed(patch: &Locator, points: &[Vec3]) -> f64 {
    let bases = &patch.spline.bases;
    let in_spans = |point: &Vec3| {
        patch
            .guess(point)
            .map_with_location(|way, _, at| at * bases[way].spans() as f64)
    };
    let places: Vec<_> = points.iter().map(in_spans).collect();
    places
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).norm())
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::basis::Basis;

    #[test]
    fn a_leap_is_found_where_it_is() {
        let with_gap = |gap: f64| Spline {
            bases: [Basis::uniform(3, 101, false), Basis::uniform(3, 4, false)],
            controls: (0..101)
                .map(|at| Vec3::x() * (f64::from(at) + if at > 25 { gap } else { 0.0 }))
                .collect(),
        };

        assert_eq!(leap_in(&with_gap(2.0)), None);
        assert_eq!(leap_in(&with_gap(30.0)), Some(0.255));
    }
}
