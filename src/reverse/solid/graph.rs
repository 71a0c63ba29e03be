//! Which faces meet: the regions of the labels, the borders between them, and the corners where
//! borders end. Each edit keeps every border used once each way, so a closed shell stays closed.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::labels::Labels;
use super::seams::Seams;
use super::support::Origin;
use crate::geometry::Vec3;
use crate::mesh::HalfEdgeMesh;

/// On an export, a border that no two simple surfaces define has a corner where it turns by more than
/// the angle with this cosine.
const KINK_COSINE: f64 = 0.8;

/// A border, and whether a loop runs it forward.
pub type Side = (usize, bool);

pub struct Graph {
    pub regions: Vec<Region>,
    pub borders: Vec<Border>,
    pub corners: Vec<Corner>,
    /// By triangle.
    pub region_of: Vec<u32>,
}

pub struct Region {
    pub label: usize,
    pub triangles: Vec<usize>,
    pub loops: Vec<Vec<Side>>,
    /// Twice its area over its perimeter, which for a strip is its width.
    pub width: f64,
}

#[derive(Clone)]
pub struct Border {
    pub ends: [usize; 2],
    pub left: usize,
    /// None at the edge of a sheet.
    pub right: Option<usize>,
    /// Those of the mesh, from end to end.
    pub vertices: Vec<u32>,
    /// Where it runs, if a gap has taken it off the mesh. Its vertices are then only near it.
    pub path: Option<Vec<Vec3>>,
    /// Whether it goes all the way round without meeting another.
    pub is_ring: bool,
    pub is_collapsed: bool,
}

#[derive(Clone, Default)]
pub struct Corner {
    /// Those of the mesh that it stands for.
    pub vertices: SmallVec<[u32; 2]>,
    /// Where it is, if it is in a gap.
    pub place: Option<Vec3>,
    /// The borders that leave it: forward if they start here.
    pub sides: SmallVec<[Side; 4]>,
}

impl Border {
    pub fn places(&self, mesh: &HalfEdgeMesh) -> Vec<Vec3> {
        let on_the_mesh = || {
            self.vertices
                .iter()
                .map(|&at| mesh.vertices[at as usize])
                .collect()
        };
        self.path.clone().unwrap_or_else(on_the_mesh)
    }

    pub fn regions(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        [self.left].into_iter().chain(self.right)
    }
}

impl Graph {
    /// `is_pinned` says which vertices must be corners, whatever meets there.
    pub fn new(labels: &Labels, seams: &Seams, is_pinned: impl Fn(usize) -> bool) -> Self {
        let source = labels.source;
        let mesh = &source.mesh;
        let mut graph = Self {
            regions: Vec::new(),
            borders: Vec::new(),
            corners: Vec::new(),
            region_of: vec![0; mesh.triangles.len()],
        };
        for triangles in mesh.components(0..mesh.triangles.len(), |at| Some(labels.label(at))) {
            for &triangle in &triangles {
                graph.region_of[triangle] = graph.regions.len() as u32;
            }
            graph.regions.push(Region {
                label: labels.label(triangles[0]),
                triangles,
                loops: Vec::new(),
                width: 0.0,
            });
        }

        let mut tracer = Tracer {
            labels,
            seams,
            graph,
            side_at: FxHashMap::default(),
            corner_at: FxHashMap::default(),
        };
        let mut is_traced = vec![false; 3 * mesh.triangles.len()];
        let mut perimeters = vec![0.0; tracer.graph.regions.len()];
        for first in mesh.half_edges() {
            if !is_traced[first] && tracer.is_on_a_border(first) {
                let ring = tracer.ring(first);
                for &half_edge in &ring {
                    is_traced[half_edge] = true;
                    perimeters[tracer.region(half_edge)] += mesh.length(half_edge);
                }
                tracer.add_loop(ring, &is_pinned);
            }
        }

        let mut graph = tracer.graph;
        for (region, perimeter) in graph.regions.iter_mut().zip(perimeters) {
            region.width = 2.0 * source.area_of(region.triangles.iter().copied()) / perimeter;
        }
        graph
    }

    pub fn borders_of(&self, region: usize) -> impl Iterator<Item = usize> + '_ {
        self.regions[region]
            .loops
            .iter()
            .flatten()
            .map(|&(border, _)| border)
    }

    /// The regions round a corner, each once.
    pub fn regions_at(&self, sides: &[Side]) -> SmallVec<[usize; 4]> {
        let each = sides
            .iter()
            .flat_map(|&(border, _)| self.borders[border].regions());
        let mut regions: SmallVec<[usize; 4]> = each.collect();
        regions.sort_unstable();
        regions.dedup();
        regions
    }

    /// Whether the loops of a border have three sides without it, or two of which one is long.
    pub fn may_collapse(&self, id: usize) -> bool {
        const LONG_BORDER: usize = 8;

        let border = &self.borders[id];
        let stays_whole = |sides: &Vec<Side>| {
            let is_long = |&(other, _): &Side| {
                other != id && self.borders[other].vertices.len() > LONG_BORDER
            };
            sides.iter().all(|side| side.0 != id) || sides.len() > 3 || sides.iter().any(is_long)
        };
        let mut loops = border
            .regions()
            .flat_map(|region| &self.regions[region].loops);

        // A third face at both ends would come to touch itself.
        let [first, second] = border
            .ends
            .map(|corner| self.regions_at(&self.corners[corner].sides));
        let pinches = first
            .iter()
            .any(|region| second.contains(region) && border.regions().all(|own| own != *region));
        border.ends[0] != border.ends[1] && !pinches && loops.all(stays_whole)
    }

    /// Shrinks a border to a corner, which it gives.
    pub fn collapse(&mut self, id: usize) -> usize {
        let [kept, absorbed] = self.borders[id].ends;
        self.borders[id].is_collapsed = true;
        for region in self.borders[id].regions() {
            for sides in &mut self.regions[region].loops {
                sides.retain(|&(border, _)| border != id);
            }
        }

        let Corner {
            vertices,
            place,
            sides,
        } = std::mem::take(&mut self.corners[absorbed]);
        self.corners[kept].place = self.corners[kept].place.or(place);
        self.corners[kept].vertices.extend(vertices);
        self.attach(&sides, kept);
        self.corners[kept].sides.retain(|side| side.0 != id);
        kept
    }

    /// Plugs a ring on both sides, if its two regions also meet elsewhere. It was then the neck of a
    /// handle, and the shell stays in one piece.
    pub fn cut_handle(&mut self, id: usize) {
        let Border { left, right, .. } = self.borders[id];
        let joins_the_same = |other: usize| {
            other != id && self.borders[other].regions().any(|one| Some(one) == right)
        };
        if !self.borders_of(left).any(joins_the_same) {
            return;
        }

        self.borders[id].is_collapsed = true;
        self.corners[self.borders[id].ends[0]].sides.clear();
        for region in self.borders[id].regions() {
            self.regions[region].loops.retain(|sides| sides[0].0 != id);
        }
    }

    fn attach(&mut self, sides: &[Side], corner: usize) {
        for &(border, starts_here) in sides {
            self.borders[border].ends[usize::from(!starts_here)] = corner;
        }
        self.corners[corner].sides.extend_from_slice(sides);
    }

    /// The region on the left of a side.
    pub fn left_of(&self, (border, is_forward): Side) -> Option<usize> {
        let border = &self.borders[border];
        if is_forward {
            Some(border.left)
        } else {
            border.right
        }
    }

    /// The sides that leave a corner, counter-clockwise. None at the edge of a sheet.
    pub fn fan(&self, corner: usize) -> Option<Vec<Side>> {
        let sides = &self.corners[corner].sides;
        let mut fan = vec![*sides.first()?];
        while fan.len() < sides.len() {
            // The loop that leaves by one side has arrived by the next.
            let leaving = fan[fan.len() - 1];
            let (ring, at) = self.place_in_loop(leaving)?;
            let ring = &self.regions[self.left_of(leaving)?].loops[ring];
            let (border, is_forward) = ring[(at + ring.len() - 1) % ring.len()];
            fan.push((border, !is_forward));
        }
        fan.iter()
            .all(|&side| self.left_of(side).is_some())
            .then_some(fan)
    }

    fn place_in_loop(&self, side: Side) -> Option<(usize, usize)> {
        let loops = self.regions[self.left_of(side)?].loops.iter().enumerate();
        let mut places =
            loops.map(|(ring, sides)| Some((ring, sides.iter().position(|&one| one == side)?)));
        places.find_map(|place| place)
    }

    /// Pulls a corner apart. Two runs of its fan get a corner each, with a new border between them.
    /// The first run keeps the old corner. Gives the new border.
    pub fn split(&mut self, corner: usize, [first, second]: [&[Side]; 2]) -> Option<usize> {
        let [last_of_first, last_of_second] = [*first.last()?, *second.last()?];
        let [left, right] = [self.left_of(last_of_second)?, self.left_of(last_of_first)?];
        let id = self.borders.len();

        // The region after each run now passes from the other corner to that run's.
        for (region, before, is_forward) in
            [(left, last_of_second, true), (right, last_of_first, false)]
        {
            let (ring, at) = self.place_in_loop(before)?;
            self.regions[region].loops[ring].insert(at, (id, is_forward));
        }

        let vertices = self.corners[corner].vertices.clone();
        let other = self.corners.len();
        self.borders.push(Border {
            ends: [corner, other],
            left,
            right: Some(right),
            vertices: vec![vertices[0], vertices[vertices.len() - 1]],
            path: None,
            is_ring: false,
            is_collapsed: false,
        });
        self.corners.push(Corner {
            vertices,
            place: self.corners[corner].place,
            sides: SmallVec::new(),
        });
        self.corners[corner].sides.clear();
        self.attach(&[first, &[(id, true)]].concat(), corner);
        self.attach(&[second, &[(id, false)]].concat(), other);
        Some(id)
    }
}

/// Follows the borders of the labels through the mesh.
struct Tracer<'a> {
    labels: &'a Labels<'a>,
    seams: &'a Seams,
    graph: Graph,
    /// The far side of each border, by the half-edge with which it starts.
    side_at: FxHashMap<usize, Side>,
    corner_at: FxHashMap<usize, usize>,
}

impl Tracer<'_> {
    fn mesh(&self) -> &HalfEdgeMesh {
        &self.labels.source.mesh
    }

    fn region(&self, half_edge: usize) -> usize {
        self.graph.region_of[half_edge / 3] as usize
    }

    fn region_beyond(&self, half_edge: usize) -> Option<usize> {
        self.mesh().twin(half_edge).map(|twin| self.region(twin))
    }

    fn is_on_a_border(&self, half_edge: usize) -> bool {
        self.region_beyond(half_edge) != Some(self.region(half_edge))
    }

    /// The half-edges of one loop of a region.
    fn ring(&self, first: usize) -> Vec<usize> {
        let onward = |&half_edge: &usize| {
            let mut fan = self.mesh().fan(HalfEdgeMesh::next(half_edge));
            fan.find(|&next| self.is_on_a_border(next))
                .filter(|&next| next != first)
        };
        std::iter::successors(Some(first), onward).collect()
    }

    /// Whether a border ends where one half-edge of a loop meets the next.
    fn has_corner_between(&self, before: usize, after: usize) -> bool {
        let source = self.labels.source;
        let [vertex, _] = source.mesh.ends(after);
        let borders = source.fan(vertex).filter(|&side| self.is_on_a_border(side));
        let is_on_an_open_border = source
            .fan(vertex)
            .any(|side| source.mesh.twin(side).is_none());
        if borders.count() + usize::from(is_on_an_open_border) > 2 {
            return true;
        }

        let is_simple = |side: usize| {
            let support = self.labels.support(side / 3);
            support.scanned.shape().is_some() && support.origin != Origin::Facet
        };
        let is_defined = is_simple(after) && source.mesh.twin(after).is_some_and(is_simple);
        let [a, b] = [before, after].map(|side| {
            let [start, end] = source.mesh.ends(side).map(|at| source.mesh.vertices[at]);
            (end - start).normalize()
        });
        let is_a_seam = source.mesh.twin(after).is_some_and(|twin| {
            self.seams
                .has([after, twin].map(|side| self.labels.label(side / 3)))
        });
        source.is_exact && !is_defined && !is_a_seam && a.dot(&b) < KINK_COSINE
    }

    fn add_loop(&mut self, mut ring: Vec<usize>, is_pinned: impl Fn(usize) -> bool) {
        let start_of = |half_edge: usize| self.mesh().ends(half_edge)[0];
        let starts_a_border = |at: usize| {
            let before = ring[(at + ring.len() - 1) % ring.len()];
            is_pinned(start_of(ring[at])) || self.has_corner_between(before, ring[at])
        };
        let mut starts: Vec<usize> = (0..ring.len()).filter(|&at| starts_a_border(at)).collect();

        // Both sides of a ring start it at its lowest vertex.
        let is_ring = starts.is_empty();
        if is_ring {
            starts.extend((0..ring.len()).min_by_key(|&at| start_of(ring[at])));
        }
        let first = starts[0];
        ring.rotate_left(first);
        starts.push(first + ring.len());

        let runs = starts
            .windows(2)
            .map(|run| &ring[run[0] - first..run[1] - first]);
        let sides = runs.map(|run| self.side(run, is_ring)).collect();
        let region = self.region(ring[0]);
        self.graph.regions[region].loops.push(sides);
    }

    fn side(&mut self, run: &[usize], is_ring: bool) -> Side {
        if let Some(&side) = self.side_at.get(&run[0]) {
            return side;
        }

        let id = self.graph.borders.len();
        let last = run[run.len() - 1];
        if let Some(twin) = self.mesh().twin(last) {
            self.side_at.insert(twin, (id, false));
        }

        let mesh = &self.labels.source.mesh;
        let vertices = run
            .iter()
            .map(|&side| mesh.ends(side)[0])
            .chain([mesh.ends(last)[1]]);
        let vertices: Vec<u32> = vertices.map(|vertex| vertex as u32).collect();
        let ends =
            [(vertices[0], true), (vertices[run.len()], false)].map(|(vertex, starts_here)| {
                let corners = &mut self.graph.corners;
                let corner = *self.corner_at.entry(vertex as usize).or_insert_with(|| {
                    corners.push(Corner {
                        vertices: smallvec::smallvec![vertex],
                        ..Corner::default()
                    });
                    corners.len() - 1
                });
                corners[corner].sides.push((id, starts_here));
                corner
            });

        self.graph.borders.push(Border {
            ends,
            left: self.region(run[0]),
            right: self.region_beyond(run[0]),
            vertices,
            path: None,
            is_ring,
            is_collapsed: false,
        });
        (id, true)
    }
}
