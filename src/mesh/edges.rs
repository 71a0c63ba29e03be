//! Which half-edges of a bare list of triangles share an edge, and which of them are twins.

use std::f64::consts::TAU;

use super::half_edges::{Triangle, UNPAIRED, ends};
use crate::geometry::{Vec3, perpendiculars};

/// Faces that lie on each other are taken to have a gap of this angle between them, not material.
const CONTACT_GAP: f64 = 1e-4;

/// The half-edges, grouped by their edge with a counting sort on the lower vertex.
pub struct Edges {
    /// The higher vertex, and the half-edge.
    uses: Vec<(u32, u32)>,
    /// Where the uses of each lower vertex begin.
    starts: Vec<u32>,
}

impl Edges {
    pub fn new(triangles: &[Triangle], vertex_count: usize) -> Self {
        let half_edges = 0..3 * triangles.len();

        let mut starts = vec![0u32; vertex_count + 1];
        for half_edge in half_edges.clone() {
            let [start, end] = ends(triangles, half_edge);
            starts[start.min(end) + 1] += 1;
        }
        for vertex in 0..vertex_count {
            starts[vertex + 1] += starts[vertex];
        }

        let mut uses = vec![(0, 0); half_edges.len()];
        let mut cursors = starts.clone();
        for half_edge in half_edges {
            let [start, end] = ends(triangles, half_edge);
            let cursor = &mut cursors[start.min(end)];
            uses[*cursor as usize] = (start.max(end) as u32, half_edge as u32);
            *cursor += 1;
        }
        for range in starts.windows(2) {
            uses[range[0] as usize..range[1] as usize].sort_unstable();
        }

        Self { uses, starts }
    }

    /// For each edge, the half-edges along it.
    fn each(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = usize>> {
        self.starts
            .windows(2)
            .flat_map(|range| {
                self.uses[range[0] as usize..range[1] as usize].chunk_by(|a, b| a.0 == b.0)
            })
            .map(|uses| uses.iter().map(|&(_, half_edge)| half_edge as usize))
    }

    /// For each half-edge, how many triangles are on its edge.
    pub fn valences(&self) -> Vec<u32> {
        let mut valences = vec![0; self.uses.len()];
        for edge in self.each() {
            let valence = edge.len() as u32;
            for half_edge in edge {
                valences[half_edge] = valence;
            }
        }
        valences
    }

    /// The half-edges that are alone on their edge.
    pub fn open(&self) -> Vec<usize> {
        self.each()
            .filter(|edge| edge.len() == 1)
            .flatten()
            .collect()
    }

    /// Whether two triangles have the same corners.
    pub fn has_repeats(&self, triangles: &[Triangle]) -> bool {
        let apex = |half_edge: usize| triangles[half_edge / 3][(half_edge + 2) % 3];
        self.each()
            .any(|mut edge| edge.len() > 2 || edge.next().map(apex) == edge.next().map(apex))
    }

    /// Whether every edge is between exactly two triangles.
    pub fn is_closed_manifold(&self) -> bool {
        self.each().all(|edge| edge.len() == 2)
    }

    /// Each half-edge's twin. Twins may still run the same way.
    pub fn twins(&self, vertices: &[Vec3], triangles: &[Triangle]) -> Vec<u32> {
        let mut twins = vec![UNPAIRED; self.uses.len()];
        let mut pair = |a: usize, b: usize| {
            twins[a] = b as u32;
            twins[b] = a as u32;
        };

        for mut edge in self.each() {
            if edge.len() > 2 {
                for wedge in in_wedges(edge.collect(), vertices, triangles).chunks_exact(2) {
                    pair(wedge[0], wedge[1]);
                }
            } else if let (Some(a), Some(b)) = (edge.next(), edge.next()) {
                pair(a, b);
            }
        }
        twins
    }
}

/// Orders the half-edges of one edge round it, so that each two enclose a wedge of material.
/// Bodies that only touch along the edge then stay apart.
fn in_wedges(mut half_edges: Vec<usize>, vertices: &[Vec3], triangles: &[Triangle]) -> Vec<usize> {
    let [start, end] = ends(triangles, half_edges[0]);
    let (u, v) = perpendiculars(&(vertices[end] - vertices[start]).normalize());
    let runs_forward = |half_edge: usize| ends(triangles, half_edge)[0] == start;

    // A triangle that runs forward has its material at smaller angles.
    let angle = |half_edge: usize| {
        let apex = triangles[half_edge / 3][(half_edge + 2) % 3];
        let outward = vertices[apex as usize] - vertices[start];
        let gap = if runs_forward(half_edge) {
            CONTACT_GAP
        } else {
            0.0
        };
        (outward.dot(&v).atan2(outward.dot(&u)) - gap).rem_euclid(TAU)
    };
    half_edges.sort_by(|&a, &b| angle(a).total_cmp(&angle(b)));

    let count = half_edges.len();
    let opens_a_wedge =
        |&at: &usize| !runs_forward(half_edges[at]) && runs_forward(half_edges[(at + 1) % count]);
    let first = (0..count).find(opens_a_wedge).unwrap_or(0);
    half_edges.rotate_left(first);
    half_edges
}
