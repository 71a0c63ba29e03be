//! Which regions of a labelled mesh meet along which chains of its edges, and at which corners.

use rustc_hash::{FxHashMap, FxHashSet};

use super::labelling::Labelling;
use super::surface::Rung;
use crate::mesh::HalfEdgeMesh;

/// An export's border has a corner where it turns by more than this, in radians.
const KINK: f64 = 0.7;

/// Connected triangles with one label.
pub struct Region {
    pub label: usize,
    pub triangles: Vec<usize>,
    /// Each chain with whether it is run forward. Seen from outside, the region is on the left.
    pub loops: Vec<Vec<(usize, bool)>>,
}

pub struct Chain {
    /// Stays the same from one labelling to the next, unless the chain changes.
    pub key: (usize, usize),
    pub vertices: Vec<usize>,
    /// Among the corners.
    pub ends: [usize; 2],
    pub left: usize,
    /// None at the edge of a sheet.
    pub right: Option<usize>,
    /// The first triangle on its left, when it is run forward and when it is run back.
    pub first_triangles: [usize; 2],
}

pub struct Corner {
    pub vertex: usize,
    /// Whether it is only where a whole ring happens to start.
    pub is_arbitrary: bool,
}

pub struct Topology {
    pub regions: Vec<Region>,
    pub chains: Vec<Chain>,
    pub corners: Vec<Corner>,
    /// By triangle.
    pub region_of: Vec<u32>,
}

impl Chain {
    pub fn regions(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        [Some(self.left), self.right].into_iter().flatten()
    }
}

impl Topology {
    /// A border also has a corner at each of the `forced` vertices.
    pub fn new(labelling: &Labelling, forced: &FxHashSet<usize>) -> Self {
        let mesh = &labelling.source.mesh;
        let mut topology = Self {
            regions: Vec::new(),
            chains: Vec::new(),
            corners: Vec::new(),
            region_of: vec![0; mesh.triangles.len()],
        };
        for triangles in mesh.components(0..mesh.triangles.len(), |at| Some(labelling.label(at))) {
            for &triangle in &triangles {
                topology.region_of[triangle] = topology.regions.len() as u32;
            }
            topology.regions.push(Region {
                label: labelling.label(triangles[0]),
                triangles,
                loops: Vec::new(),
            });
        }

        let mut walker = Walker {
            labelling,
            forced,
            topology,
            chain_along: FxHashMap::default(),
            corner_at: FxHashMap::default(),
        };
        let mut is_walked = vec![false; mesh.half_edges().len()];
        for start in mesh.half_edges() {
            if !is_walked[start] && walker.is_border(start) {
                let ring = walker.ring_from(start);
                for &half_edge in &ring {
                    is_walked[half_edge] = true;
                }
                walker.add_loop(ring);
            }
        }
        walker.topology
    }
}

struct Walker<'a> {
    labelling: &'a Labelling<'a>,
    forced: &'a FxHashSet<usize>,
    topology: Topology,
    /// For the half-edges on the right of the chains so far.
    chain_along: FxHashMap<usize, usize>,
    corner_at: FxHashMap<usize, usize>,
}

impl Walker<'_> {
    fn mesh(&self) -> &HalfEdgeMesh {
        &self.labelling.source.mesh
    }

    fn region(&self, half_edge: usize) -> usize {
        self.topology.region_of[half_edge / 3] as usize
    }

    fn beyond(&self, half_edge: usize) -> Option<usize> {
        self.mesh().twin(half_edge).map(|twin| self.region(twin))
    }

    fn is_border(&self, half_edge: usize) -> bool {
        self.beyond(half_edge) != Some(self.region(half_edge))
    }

    fn ring_from(&self, start: usize) -> Vec<usize> {
        let onward = |&half_edge: &usize| {
            let next = self
                .mesh()
                .fan(HalfEdgeMesh::next(half_edge))
                .find(|&other| self.is_border(other));
            next.filter(|&next| next != start)
        };
        std::iter::successors(Some(start), onward).collect()
    }

    /// Whether there is a corner between two half-edges that follow each other on a border.
    fn is_corner(&self, before: usize, after: usize) -> bool {
        let source = self.labelling.source;
        let [from, vertex] = self.mesh().ends(before);
        let to = self.mesh().ends(after)[1];
        let is_facet = |half_edge: usize| self.labelling.surface(half_edge / 3).rung == Rung::Facet;

        // On an open border the fan leaves out one of the two edges there.
        let borders = source.fan(vertex).map(|other| {
            usize::from(self.is_border(other)) + usize::from(self.mesh().twin(other).is_none())
        });
        let [a, b, c] = [from, vertex, to].map(|at| self.mesh().vertices[at]);
        borders.sum::<usize>() > 2
            || self.forced.contains(&vertex)
            || source.fan(vertex).any(is_facet)
            || source.is_export && (b - a).angle(&(c - b)) > KINK
    }

    fn add_loop(&mut self, mut ring: Vec<usize>) {
        let count = ring.len();
        let mut starts: Vec<usize> = (0..count)
            .filter(|&at| self.is_corner(ring[(at + count - 1) % count], ring[at]))
            .collect();
        let is_whole_ring = starts.is_empty();
        let first = starts.first().copied().unwrap_or(0);
        ring.rotate_left(first);
        starts = if is_whole_ring {
            vec![0]
        } else {
            starts.into_iter().map(|at| at - first).collect()
        };
        starts.push(count);

        let edges = starts
            .windows(2)
            .map(|pair| self.chain(&ring[pair[0]..pair[1]], is_whole_ring))
            .collect();
        let region = self.region(ring[0]);
        self.topology.regions[region].loops.push(edges);
    }

    fn chain(&mut self, run: &[usize], is_whole_ring: bool) -> (usize, bool) {
        if let Some(&chain) = self.chain_along.get(&run[0]) {
            return (chain, false);
        }

        let mesh = &self.labelling.source.mesh;
        let chain = self.topology.chains.len();
        let twins = run.iter().filter_map(|&half_edge| mesh.twin(half_edge));
        self.chain_along
            .extend(twins.clone().map(|twin| (twin, chain)));

        let mut vertices = vec![mesh.ends(run[0])[0]];
        vertices.extend(run.iter().map(|&half_edge| mesh.ends(half_edge)[1]));
        let ends = [vertices[0], vertices[run.len()]].map(|vertex| {
            *self.corner_at.entry(vertex).or_insert_with(|| {
                self.topology.corners.push(Corner {
                    vertex,
                    is_arbitrary: is_whole_ring,
                });
                self.topology.corners.len() - 1
            })
        });

        let lowest = run.iter().copied().chain(twins).min().unwrap_or_default();
        self.topology.chains.push(Chain {
            key: (lowest, run.len()),
            vertices,
            ends,
            left: self.region(run[0]),
            right: self.beyond(run[0]),
            first_triangles: [run[0], mesh.twin(run[run.len() - 1]).unwrap_or(run[0])]
                .map(|side| side / 3),
        });
        (chain, true)
    }
}
