//! Finds the places in the mesh that the defects of a draft come from.

use std::collections::{BTreeMap, BTreeSet};

use crate::brep::{Defect, Tessellation};
use crate::geometry::Vec3;
use crate::mesh::{HalfEdgeMesh, TriangleTree, distance_to_segment};
use crate::reverse::solid::draft::Draft;
use crate::reverse::solid::wireframe::Wireframe;
use crate::reverse::solid::wireframe::curves::length;

/// Where an edge's gap is too wide, the stretch with over this share of the limit is cut out, so that
/// the edges at its ends are well within it.
const CUT_SHARE: f64 = 0.7;
/// A border of which this share is that wide is cut out whole.
const WHOLE_BORDER: f64 = 0.4;
/// A patch of a scan under this many square spacings grows when it fails, and a larger one is halved.
pub const SMALL_PATCH: f64 = 40.0;
/// A shell with more faces than this is no sliver.
const MAX_SLIVER_FACES: usize = 20;

/// The defects of one face or one border, as places in the mesh.
#[derive(Default)]
pub struct Fault {
    /// The face that has it.
    pub region: usize,
    pub borders: BTreeSet<usize>,
    pub vertices: BTreeSet<u32>,
    /// Whether an edge is off its surface. Holding it to a scan would only widen that gap.
    pub is_a_gap: bool,
    /// Whether it passes through a face. A patch that is cut up follows the mesh more closely.
    pub is_a_crossing: bool,
    pub needs_a_seam: bool,
    /// Whether it is more than a rigid face that a patch passes through.
    pub is_to_blame: bool,
}

/// The lowest and the highest corner of the box round some triangles.
fn box_of(mesh: &HalfEdgeMesh, triangles: &[usize]) -> [Vec3; 2] {
    let empty = [f64::INFINITY, f64::NEG_INFINITY].map(Vec3::repeat);
    let corners = triangles.iter().flat_map(|&at| mesh.corners(at));
    corners.fold(empty, |[low, high], at| [low.inf(&at), high.sup(&at)])
}

impl Draft<'_> {
    /// Takes out the crossings of faces that the scanned mesh has too, which no repair could mend. Gives a place
    /// of one.
    pub fn take_inherited_crossings(
        &self,
        defects: &mut Vec<Defect>,
        mesh: &HalfEdgeMesh,
        mesh_tree: &TriangleTree,
    ) -> Option<Vec3> {
        let graph = &self.wireframe.graph;
        let pierces = |first: usize, second: usize| {
            let is_of_second = |triangle: usize| graph.region_of[triangle] as usize == second;
            let [low, high] = box_of(mesh, &graph.regions[second].triangles);
            let is_near = |[from, to]: &&[Vec3; 2]| from.sup(to) >= low && from.inf(to) <= high;
            graph.regions[first].triangles.iter().any(|&triangle| {
                let [a, b, c] = mesh.corners(triangle);
                [[a, b], [b, c], [c, a]]
                    .iter()
                    .filter(is_near)
                    .any(|side| mesh_tree.pierced(side, is_of_second, Some).is_some())
            })
        };

        let mut is_inherited = BTreeMap::new();
        let mut place = None;
        defects.retain(|defect| {
            let &Defect::FacesCross { faces: [a, b], at } = defect else {
                return true;
            };
            let inherited = *is_inherited
                .entry([a, b])
                .or_insert_with(|| pierces(a, b) || pierces(b, a));
            place = place.or(inherited.then_some(at));
            !inherited
        });
        place
    }

    /// The valid faces whose regions have no width left. Where the edges of a narrow band on a torus have passed
    /// each other, the face goes the long way round the tube. On a scan, a face that touches its neighbour
    /// can have both its edges on that line.
    pub fn vanished_faces(&self, tessellation: &Tessellation) -> Vec<Defect> {
        const MAX_GROWTH: f64 = 2.0;
        /// Each edge takes this share of its greatest gap from the face's width.
        const MIN_BAND: f64 = 0.25;

        let Wireframe {
            graph,
            meetings,
            labels,
            ..
        } = &self.wireframe;
        let areas = tessellation.areas(self.brep.faces.len());
        let is_turned = |&face: &usize| {
            let surface = &self.brep.faces[face].surface;
            let support = self.wireframe.support(face);
            let leeway = |border: usize| {
                length(&meetings[border].guide) * (meetings[border].limits.leeway + support.shift)
            };
            let meshed = labels
                .source
                .area_of(graph.regions[face].triangles.iter().copied());
            surface.is_periodic(1)
                && areas[face]
                    > MAX_GROWTH * meshed + graph.borders_of(face).map(leeway).sum::<f64>()
        };
        let is_flattened = |&face: &usize| {
            let band =
                |border: usize| length(&meetings[border].guide) * meetings[border].limits.gap;
            !labels.source.is_exact
                && areas[face] < MIN_BAND * graph.borders_of(face).map(band).sum::<f64>()
        };
        (0..areas.len())
            .filter(|face| is_turned(face) || is_flattened(face))
            .map(Defect::NarrowFace)
            .collect()
    }

    /// The whole borders whose gaps do most to falsify the volume, if it is further off than `allowed`.
    pub(super) fn leaky_borders(&self, leaks: &[f64], allowed: f64) -> Vec<Fault> {
        let mut leak: f64 = leaks.iter().sum();
        let sign = leak.signum();
        let mut worst_first: Vec<usize> = (0..leaks.len()).collect();
        worst_first.sort_by(|&a, &b| (sign * leaks[b]).total_cmp(&(sign * leaks[a])));

        let mut faults = Vec::new();
        for edge in worst_first {
            if sign * leak <= allowed {
                break;
            }
            leak -= leaks[edge];
            faults.extend(self.borders[edge].map(|id| {
                let border = &self.wireframe.graph.borders[id];
                Fault {
                    region: border.left,
                    borders: BTreeSet::from([id]),
                    vertices: border.vertices.iter().copied().collect(),
                    is_a_gap: true,
                    is_to_blame: true,
                    ..Fault::default()
                }
            }));
        }
        faults
    }

    pub(super) fn faults(&self, defects: &[Defect]) -> Vec<Fault> {
        // The crossings of a face are one fault, and each wide gap is one of its own.
        let mut faults = BTreeMap::<(usize, Option<usize>), Fault>::new();
        for defect in defects {
            for (region, border, place) in self.sites(defect) {
                let is_a_gap = matches!(
                    defect,
                    Defect::EdgeOffSurface { .. } | Defect::VertexOffEdge { .. }
                );
                let fault = faults
                    .entry((region, border.filter(|_| is_a_gap)))
                    .or_default();
                fault.region = region;
                fault.is_a_gap = is_a_gap;
                fault.is_a_crossing = matches!(defect, Defect::FacesCross { .. });
                fault.is_to_blame |= self.is_to_blame(region, defect);
                fault.needs_a_seam |= matches!(defect, Defect::MissingSeam(_));
                fault.borders.extend(border);
                fault
                    .vertices
                    .extend(self.vertices_at(region, border, place));
                if is_a_gap {
                    fault.vertices.extend(
                        border
                            .into_iter()
                            .flat_map(|border| self.wide_stretch(border)),
                    );
                }
            }
        }

        // Without its seam, all the loops of a face seem to cross, which says nothing of the place.
        for fault in faults.values_mut().filter(|fault| fault.needs_a_seam) {
            let on_the_axis = self.vertices_on_the_axis(fault.region);
            fault.needs_a_seam = on_the_axis.is_empty();
            fault.is_a_gap = !fault.needs_a_seam;
            fault.vertices = if fault.needs_a_seam {
                let borders = self.wireframe.graph.borders_of(fault.region);
                borders
                    .flat_map(|border| self.vertices_at(fault.region, Some(border), None))
                    .collect()
            } else {
                on_the_axis
            };
        }
        faults.into_values().collect()
    }

    /// A patch can go another way, so it is the first to give way to a rigid face.
    fn is_to_blame(&self, region: usize, defect: &Defect) -> bool {
        let is_rigid = |face: usize| self.wireframe.support(face).is_rigid();
        match *defect {
            Defect::FacesCross { faces, .. } => {
                !is_rigid(region) || faces.into_iter().all(is_rigid)
            }
            _ => true,
        }
    }

    /// The regions that have a defect, each with its border and place if it has such.
    fn sites(&self, defect: &Defect) -> Vec<(usize, Option<usize>, Option<Vec3>)> {
        let graph = &self.wireframe.graph;
        let of_edge = |edge: usize, place: Vec3| {
            let border = self.borders[edge].into_iter();
            border
                .map(|border| (graph.borders[border].left, Some(border), Some(place)))
                .collect()
        };

        match *defect {
            Defect::EdgeOffSurface { edge, face, at, .. }
            | Defect::LoopsCross { face, edge, at } => {
                vec![(face, self.borders[edge], Some(at))]
            }
            Defect::PinchedFace { face, edge, vertex } => {
                vec![(face, self.borders[edge], Some(self.brep.vertices[vertex]))]
            }
            Defect::ShortEdge(edge) | Defect::UnpairedEdge(edge) => {
                of_edge(edge, self.brep.edges[edge].curve.at(0.5))
            }
            Defect::FoldedEdge { edge, at } => of_edge(edge, at),
            Defect::VertexOffEdge { vertex, edge } => of_edge(edge, self.brep.vertices[vertex]),
            Defect::FacesCross { faces, at } => faces
                .map(|face| (face, self.border_near(face, &at), Some(at)))
                .into(),
            Defect::NarrowHole { face, edge } => vec![(face, self.borders[edge], None)],
            Defect::NarrowFace(face) => graph
                .borders_of(face)
                .map(|border| (face, Some(border), None))
                .collect(),
            Defect::MissingSeam(face)
            | Defect::OpenLoop { face, .. }
            | Defect::MissingPcurve { face, .. } => {
                vec![(face, None, None)]
            }
            Defect::InsideOut(shell) => {
                // A sliver of a body can be turned over by its edges, and nothing else can.
                let faces = &self.brep.shells[shell].faces;
                let own = faces.iter().filter(|_| faces.len() <= MAX_SLIVER_FACES);
                own.flat_map(|&face| self.sites(&Defect::NarrowFace(face)))
                    .collect()
            }
        }
    }

    /// The border of a region that could have moved to a place. On an export that is the nearest.
    fn border_near(&self, region: usize, place: &Vec3) -> Option<usize> {
        let Wireframe {
            graph, meetings, ..
        } = &self.wireframe;
        let distances = graph.borders_of(region).filter_map(|border| {
            let steps = meetings[border].guide.windows(2);
            let each = steps.map(|step| distance_to_segment(place, &step[0], &step[1]));
            let distance = each.fold(f64::INFINITY, f64::min);
            let limits = meetings[border].limits;
            (limits.step.is_none() || distance <= limits.reach).then_some((distance, border))
        });
        distances
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, border)| border)
    }

    /// The vertices of the mesh that stand for a place on a border or in a region.
    fn vertices_at(&self, region: usize, border: Option<usize>, place: Option<Vec3>) -> Vec<u32> {
        let graph = &self.wireframe.graph;
        let mesh = &self.wireframe.labels.source.mesh;
        let position = |vertex: u32| mesh.vertices[vertex as usize];

        match (border.map(|border| &graph.borders[border]), place) {
            (Some(border), Some(place)) => {
                let distance = |step: &&[u32]| {
                    distance_to_segment(&place, &position(step[0]), &position(step[1]))
                };
                let nearest = border
                    .vertices
                    .windows(2)
                    .min_by(|a, b| distance(a).total_cmp(&distance(b)));
                nearest.unwrap_or_default().to_vec()
            }
            (Some(border), None) => border.vertices.clone(),
            (None, Some(place)) => {
                let corners = graph.regions[region]
                    .triangles
                    .iter()
                    .flat_map(|&at| mesh.triangles[at]);
                let distance = |&vertex: &u32| (position(vertex) - place).norm();
                Vec::from_iter(corners.min_by(|a, b| distance(a).total_cmp(&distance(b))))
            }
            (None, None) => Vec::new(),
        }
    }

    /// Where a face of a scan spans the hole of its own torus, or passes by the tip of its cone. A small
    /// face is near its axis everywhere.
    fn vertices_on_the_axis(&self, region: usize) -> BTreeSet<u32> {
        let source = self.wireframe.labels.source;
        let Some(shape) = self
            .wireframe
            .support(region)
            .scanned
            .shape()
            .filter(|_| !source.is_exact)
        else {
            return BTreeSet::new();
        };

        let triangles = &self.wireframe.graph.regions[region].triangles;
        let is_small = self
            .wireframe
            .labels
            .is_smaller_than(triangles, SMALL_PATCH);
        let is_near = |&vertex: &u32| {
            let place = shape.local(&source.mesh.vertices[vertex as usize]);
            is_small || place.xy().norm() < source.spacings[vertex as usize]
        };
        triangles
            .iter()
            .flat_map(|&at| source.mesh.triangles[at])
            .filter(is_near)
            .collect()
    }

    /// The vertices of a border at which its two surfaces are too far apart, or nearly so.
    fn wide_stretch(&self, id: usize) -> Vec<u32> {
        let Wireframe {
            graph,
            meetings,
            labels,
            ..
        } = &self.wireframe;
        let meeting = &meetings[id];
        let gap = |&vertex: &u32| {
            meeting.gap(&meeting.snap(&labels.source.mesh.vertices[vertex as usize]))
                / meeting.limits.gap
        };
        let gaps: Vec<(u32, f64)> = graph.borders[id]
            .vertices
            .iter()
            .map(|vertex| (*vertex, gap(vertex)))
            .collect();

        // A border that is too wide in many places is better bridged in one piece.
        let wide = gaps.iter().filter(|&&(_, gap)| gap > CUT_SHARE).count();
        if wide as f64 > WHOLE_BORDER * gaps.len() as f64 {
            return graph.borders[id].vertices.clone();
        }

        let stretches = gaps.split(|&(_, gap)| gap <= CUT_SHARE);
        let too_wide =
            stretches.filter(|stretch| stretch.iter().any(|&(_, gap)| gap > CUT_SHARE.sqrt()));
        too_wide.flatten().map(|&(vertex, _)| vertex).collect()
    }
}
