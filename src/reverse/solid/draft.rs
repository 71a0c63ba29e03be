//! A wireframe with its faces, as a boundary representation that has not been checked yet.

use std::f64::consts::PI;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};

use super::graph::Side;
use super::patch::{self, Patch, PatchBoundary};
use super::support::Form;
use super::wireframe::Wireframe;
use crate::base::numeric::{connected_sets, largest};
use crate::base::parallel::InParallel;
use crate::brep::{Brep, Coedge, Curve, Edge, Face, Nurbs, Shell, ShellKind, Surface};
use crate::geometry::{Primitive, Shape, Vec3, perpendiculars};

/// An edge's tolerance is this many times its gap.
const TOLERANCE_MARGIN: f64 = 1.1;
/// The patches of the last draft, by their label and their edges.
#[derive(Default)]
pub struct PatchCache(FxHashMap<u64, Patch>);

pub struct Draft<'a> {
    pub wireframe: Wireframe<'a>,
    /// Its faces are in the order of the regions.
    pub brep: Brep,
    /// By edge: the border that it is a part of. A seam has none.
    pub borders: Vec<Option<usize>>,
}

impl<'a> Draft<'a> {
    pub fn new(wireframe: Wireframe<'a>, cache: &mut PatchCache) -> Self {
        let mut draft = Self {
            wireframe,
            brep: Brep::default(),
            borders: Vec::new(),
        };

        let edge_of = draft.add_edges();
        let patches = draft.patches(&edge_of, cache);
        let form = |(region, patch): (usize, &Option<Patch>)| match patch {
            Some(patch) => Form::Spline(patch.locator.clone()),
            None => draft.wireframe.support(region).solved(),
        };
        let forms: Vec<Form> = patches.iter().enumerate().map(form).collect();
        draft.add_faces(&forms, &patches, &edge_of);
        draft.add_shells();

        let splits = draft.brep.add_seams();
        draft.borders.resize(draft.brep.edges.len(), None);
        for [whole, second] in splits {
            draft.borders[second] = draft.borders[whole];
        }

        let guess = |face: usize, point: &Vec3| match &forms[face] {
            Form::Spline(locator) => Some(locator.guess(point)),
            Form::Simple(_) => None,
        };
        draft.brep.add_pcurves(guess);
        draft.brep.cut_splines_open();
        draft.measure_tolerances();
        draft
    }

    /// Gives the edge of each border.
    fn add_edges(&mut self) -> Vec<usize> {
        /// Until its gap is measured, an edge's tolerance only sets how true its pcurves are.
        const FIRST_TOLERANCE: f64 = 10.0;

        let Wireframe {
            graph,
            meetings,
            vertices,
            ..
        } = &self.wireframe;
        let curve = |id: usize| {
            let border = &graph.borders[id];
            let ends = border.ends.map(|corner| vertices[corner].place);
            (!border.is_collapsed).then(|| meetings[id].curve((!border.is_ring).then_some(ends)))
        };
        let curves: Vec<Option<Curve>> = (0..graph.borders.len()).par_map(curve).collect();

        let mut vertex_of = vec![None; graph.corners.len()];
        let mut edge_of = vec![0; curves.len()];
        for (id, curve) in curves
            .into_iter()
            .enumerate()
            .filter_map(|(id, curve)| Some((id, curve?)))
        {
            let border = &graph.borders[id];
            let ends = border.ends.map(|corner| {
                let place = if border.is_ring {
                    curve.at(0.0)
                } else {
                    vertices[corner].place
                };
                *vertex_of[corner].get_or_insert_with(|| self.brep.add_vertex(place))
            });

            let tolerance = FIRST_TOLERANCE * meetings[id].limits.accuracy;
            edge_of[id] = self.brep.add_edge(Edge {
                ends,
                curve,
                tolerance,
            });
            self.borders.push(Some(id));
        }
        edge_of
    }

    /// By region: its patch through its edges, unless its surface is rigid.
    fn patches(&self, edge_of: &[usize], cache: &mut PatchCache) -> Vec<Option<Patch>> {
        let regions = 0..self.wireframe.graph.regions.len();
        let found: Vec<_> = regions
            .par_map(|region| self.patch(region, edge_of, cache))
            .collect();

        cache.0 = found.iter().flatten().cloned().collect();
        found.into_iter().map(|found| Some(found?.1)).collect()
    }

    /// With its key in the cache.
    fn patch(&self, id: usize, edge_of: &[usize], cache: &PatchCache) -> Option<(u64, Patch)> {
        const HASHED_STEPS: usize = 4;

        let Wireframe {
            graph,
            meetings,
            labels,
            ..
        } = &self.wireframe;
        let support = self.wireframe.support(id);
        let (Form::Spline(first), false) = (&support.scanned, support.is_rigid()) else {
            return None;
        };

        let region = &graph.regions[id];
        let rim = |&(border, is_forward): &Side| PatchBoundary {
            curve: &self.brep.edges[edge_of[border]].curve,
            is_forward,
            vertices: &graph.borders[border].vertices,
            max_gap: meetings[border].limits.gap,
        };
        let loops: Vec<Vec<PatchBoundary>> = region
            .loops
            .iter()
            .map(|sides| sides.iter().map(rim).collect())
            .collect();

        let mut hasher = FxHasher::default();
        region.label.hash(&mut hasher);
        for point in loops
            .iter()
            .flatten()
            .flat_map(|rim| rim.curve.points(HASHED_STEPS))
        {
            point.map(f64::to_bits).hash(&mut hasher);
        }
        let key = hasher.finish();

        let mut beside = graph
            .borders_of(id)
            .flat_map(|border| graph.borders[border].regions());
        let has_moved = beside.any(|region| self.wireframe.support(region).moved.is_some());
        let fit = || patch::through(labels.source, &region.triangles, first, &loops, has_moved);
        Some((key, cache.0.get(&key).cloned().or_else(fit)?))
    }

    fn add_faces(&mut self, forms: &[Form], patches: &[Option<Patch>], edge_of: &[usize]) {
        let face = |(id, form): (usize, &Form)| {
            let mut pcurves = patches[id].iter().flat_map(|patch| &patch.pcurves);
            let mut coedge = |&(border, is_forward): &Side| Coedge {
                edge: edge_of[border],
                is_forward,
                pcurve: pcurves.next().cloned(),
            };
            let region = &self.wireframe.graph.regions[id];
            let loops: Vec<Vec<Coedge>> = region
                .loops
                .iter()
                .map(|sides| sides.iter().map(&mut coedge).collect())
                .collect();

            let surface = match form {
                Form::Spline(locator) => {
                    Surface::Spline(Arc::new(Nurbs::from(locator.spline.clone())))
                }
                Form::Simple(prepared) if prepared.shape.kind == Primitive::Sphere => {
                    let curves = loops
                        .iter()
                        .flatten()
                        .map(|one| &self.brep.edges[one.edge].curve);
                    Surface::Analytic(with_poles_aside(
                        &prepared.shape,
                        &curves.collect::<Vec<_>>(),
                    ))
                }
                Form::Simple(prepared) => Surface::analytic(&prepared.shape),
            };
            Face {
                surface,
                is_outward: self.wireframe.support(id).sense > 0.0,
                loops,
            }
        };
        self.brep.faces = forms.iter().enumerate().par_map(face).collect();
    }

    fn add_shells(&mut self) {
        let source = self.wireframe.labels.source;
        let graph = &self.wireframe.graph;
        let around = |region: usize| {
            graph
                .borders_of(region)
                .flat_map(|border| graph.borders[border].regions())
        };

        // A removed link parts a body in two, and a plugged hole may shut a cavity in. Such pieces come last.
        let mut parted = Vec::new();
        for (id, shell) in source.shells.iter().enumerate() {
            let regions = shell
                .triangles
                .iter()
                .map(|&at| graph.region_of[at as usize] as usize);
            let mut pieces = connected_sets(graph.regions.len(), regions, around, |_| Some(()));
            pieces.iter_mut().for_each(|faces| faces.sort_unstable());

            let volume = |faces: &[usize]| {
                source.volume_about_the_middle(
                    faces
                        .iter()
                        .flat_map(|&face| graph.regions[face].triangles.iter().copied()),
                )
            };
            if pieces.len() > 1 {
                pieces.sort_by(|a, b| volume(b).total_cmp(&volume(a)));
            }
            let kind = match shell.cavity_of {
                _ if source.openness.is_some() => ShellKind::Open,
                Some(body) => ShellKind::Cavity(body),
                None => ShellKind::Outer,
            };
            for faces in pieces.split_off(1) {
                let kind = if kind == ShellKind::Outer && volume(&faces) < 0.0 {
                    ShellKind::Cavity(id)
                } else {
                    kind
                };
                parted.push(Shell { faces, kind });
            }
            self.brep.shells.push(Shell {
                faces: pieces.concat(),
                kind,
            });
        }
        self.brep.shells.extend(parted);
    }

    /// Gives each edge the tolerance that it needs, but no more than the input can explain.
    fn measure_tolerances(&mut self) {
        let brep = &self.brep;
        let gaps_of = |face: &Face| {
            let gaps = face
                .coedges()
                .map(|coedge| (coedge.edge, brep.gap(face, coedge).0));
            gaps.collect::<Vec<_>>()
        };
        let of_faces: Vec<(usize, f64)> = brep.faces.iter().par_flat_map(gaps_of).collect();

        let off_its_vertices = |edge: &Edge| {
            largest(
                [0, 1]
                    .map(|end| (edge.curve.at(end as f64) - brep.vertices[edge.ends[end]]).norm()),
            )
        };
        let mut gaps: Vec<f64> = brep.edges.iter().map(off_its_vertices).collect();
        for (edge, gap) in of_faces {
            gaps[edge] = gaps[edge].max(gap);
        }

        for ((edge, gap), border) in self.brep.edges.iter_mut().zip(gaps).zip(&self.borders) {
            let needed = TOLERANCE_MARGIN * gap;
            edge.tolerance = match border.map(|border| self.wireframe.meetings[border].limits) {
                Some(limits) => needed.min(limits.gap).max(limits.accuracy / 4.0),
                // A seam is on its surface, and as far from its vertices as the edges there allow.
                None => needed.max(f64::from(f32::EPSILON) / 8.0),
            };
        }
    }
}

/// The same sphere, with its poles well away from the edges of its face.
fn with_poles_aside(sphere: &Shape, edges: &[&Curve]) -> Shape {
    /// The cosine of the angle that is clearance enough.
    const CLEAR: f64 = 0.97;
    const SPREAD_AXES: u32 = 100;

    let toward = |point: Vec3| (point - sphere.origin).normalize();
    let points = edges
        .iter()
        .flat_map(|curve| curve.parameters(3).into_iter().map(|at| curve.at(at)));
    let directions: Vec<Vec3> = points.map(toward).collect();

    // A dome is best turned about the axis of its rim, and a small face lies on the equator.
    let of_circles = edges.iter().filter_map(|curve| match curve {
        Curve::Arc(circle, sweep) if *sweep > PI => Some(circle.axis),
        _ => None,
    });
    let middle = directions
        .iter()
        .sum::<Vec3>()
        .try_normalize(0.0)
        .unwrap_or(Vec3::x());
    let across: [Vec3; 2] = perpendiculars(&middle).into();
    let spread = (0..SPREAD_AXES).map(|at| {
        let height = (f64::from(at) + 0.5) / f64::from(SPREAD_AXES);
        let (sin, cos) = (f64::from(at) * 2.0 * PI * crate::base::numeric::GOLDEN).sin_cos();
        Vec3::new(cos, sin, 0.0) * (1.0 - height * height).sqrt() + Vec3::z() * height
    });

    let nearness = |axis: Vec3| {
        (
            largest(directions.iter().map(|way| way.dot(&axis))).max(CLEAR),
            axis,
        )
    };
    let axes = of_circles.chain(across).chain(spread).map(nearness);
    let axis = axes
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(sphere.axis, |(_, axis)| axis);
    Shape::new(Primitive::Sphere, sphere.origin, axis, sphere.size)
}
