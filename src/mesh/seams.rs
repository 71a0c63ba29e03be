//! Closes cracks: welds the corners on open edges, and splits edges at T-junctions.

use rustc_hash::FxHashMap;

use super::half_edges::ends;
use super::junk::Soup;
use crate::base::numeric::DisjointSets;
use crate::geometry::Vec3;
use crate::geometry::cloud::Neighbours;

/// A corner is sought on an edge among at most this many vertices near the edge's middle.
const MAX_CANDIDATES: usize = 256;
/// No vertex has more copies than this among the triangles round it.
const MAX_COPIES: usize = 1024;

/// The vertices on open edges, with a way to find them by place.
struct OpenEdges {
    vertices: Vec<usize>,
    finder: Neighbours,
}

impl OpenEdges {
    fn new(soup: &Soup, open: &[usize], places: &[Vec3]) -> Self {
        let mut vertices: Vec<usize> = open
            .iter()
            .flat_map(|&half_edge| ends(soup.triangles(), half_edge))
            .collect();
        vertices.sort_unstable();
        vertices.dedup();

        let points: Vec<Vec3> = vertices.iter().map(|&vertex| places[vertex]).collect();
        let finder = Neighbours::new(&points);
        Self { vertices, finder }
    }

    fn within(&self, place: &Vec3, radius: f64, most: usize) -> impl Iterator<Item = usize> {
        let found = self.finder.within(place, radius, most);
        found.map(|at| self.vertices[at])
    }
}

/// Makes open corners within `tolerance` of each other one, and notes in `welded_to` which stays.
/// Gives how many went.
pub fn weld(soup: &mut Soup, vertices: &[Vec3], welded_to: &mut [u32], tolerance: f64) -> usize {
    let open = soup.edges().open();
    if open.is_empty() {
        return 0;
    }
    let rim = OpenEdges::new(soup, &open, vertices);

    let mut target: Vec<u32> = (0..vertices.len() as u32).collect();
    let mut welded = 0;
    for &vertex in &rim.vertices {
        if target[vertex] as usize != vertex {
            continue;
        }
        for other in rim.within(&vertices[vertex], tolerance, MAX_COPIES) {
            if other > vertex && target[other] as usize == other {
                target[other] = vertex as u32;
                welded += 1;
            }
        }
    }

    if welded == 0 {
        return 0;
    }
    for vertex in soup.edit().0.as_flattened_mut().iter_mut().chain(welded_to) {
        *vertex = target[*vertex as usize];
    }
    welded
}

/// Cuts each open edge at the open corners that lie on it. Gives how many cuts it made.
pub fn split_t_junctions(soup: &mut Soup, vertices: &[Vec3], tolerance: f64) -> usize {
    let open = soup.edges().open();
    if open.is_empty() {
        return 0;
    }
    let rim = OpenEdges::new(soup, &open, vertices);

    let mut cuts = FxHashMap::default();
    for &half_edge in &open {
        let edge = ends(soup.triangles(), half_edge);
        let mut between = corners_between(edge, &rim, vertices, tolerance);
        between.retain(|corner| !soup.triangles()[half_edge / 3].contains(corner));
        if !between.is_empty() {
            cuts.insert(edge, between);
        }
    }
    let count = cuts.values().map(Vec::len).sum();
    if count == 0 {
        return 0;
    }
    let (triangles, sources) = soup.edit();

    // The pieces are appended, so that one with a second cut side is reached in its turn.
    let mut triangle = 0;
    while triangle < triangles.len() && !cuts.is_empty() {
        let cut_side = (3 * triangle..3 * triangle + 3)
            .find_map(|side| Some((side, cuts.remove(&ends(triangles, side))?)));
        let Some((side, between)) = cut_side else {
            triangle += 1;
            continue;
        };

        let [start, end] = ends(triangles, side).map(|vertex| vertex as u32);
        let apex = triangles[triangle][(side + 2) % 3];
        triangles[triangle] = [start, between[0], apex];
        for (at, &from) in between.iter().enumerate() {
            let to = between.get(at + 1).copied().unwrap_or(end);
            triangles.push([from, to, apex]);
            sources.push(sources[triangle]);
        }
    }
    count
}

/// The rim's corners on the inside of an edge, in order along it.
fn corners_between(
    edge: [usize; 2],
    rim: &OpenEdges,
    vertices: &[Vec3],
    tolerance: f64,
) -> Vec<u32> {
    let [start, end] = edge.map(|vertex| vertices[vertex]);
    let length = (end - start).norm();
    let direction = (end - start) / length;

    let mut found = Vec::new();
    for vertex in rim.within(&start.lerp(&end, 0.5), length / 2.0, MAX_CANDIDATES) {
        let offset = vertices[vertex] - start;
        let along = offset.dot(&direction);
        let is_inside = along > tolerance && along < length - tolerance;
        if is_inside && (offset - direction * along).norm() <= tolerance {
            found.push((along, vertex as u32));
        }
    }

    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().map(|(_, vertex)| vertex).collect()
}

/// Makes the ends of each side that has no length one corner, as at the pole of a revolved mesh whose last
/// ring has shrunk to a point. Notes in `welded_to` which stays, and gives how many went.
pub fn weld_poles(
    soup: &mut Soup,
    vertices: &[Vec3],
    welded_to: &mut [u32],
    tolerance: f64,
) -> usize {
    let sides = (0..3 * soup.triangles().len()).map(|side| ends(soup.triangles(), side));
    let is_a_point = |&[start, end]: &[usize; 2]| {
        start != end && (vertices[end] - vertices[start]).norm_squared() < tolerance * tolerance
    };
    let points: Vec<[usize; 2]> = sides.filter(is_a_point).collect();
    if points.is_empty() {
        return 0;
    }

    let mut corners = DisjointSets::new(vertices.len());
    let joined = points
        .into_iter()
        .filter_map(|[start, end]| corners.join(start, end));
    let welded = joined.count();
    for vertex in soup.edit().0.as_flattened_mut().iter_mut().chain(welded_to) {
        *vertex = corners.root(*vertex as usize) as u32;
    }
    welded
}
