//! A draft without faults, as a boundary representation and as triangles.

use rayon::iter::Either;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::surface::Rung;
use super::verify::{Fault, judged_points, volume_under};
use crate::brep::{Body, Brep, Edge, Face};
use crate::geometry::Vec3;
use crate::mesh::{Triangle, area_vector};
use crate::numeric::largest;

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
