//! Where a patch's own border on the mesh must go to lie along its edges.

use rustc_hash::FxHashMap;

use super::source::Source;
use crate::geometry::Vec3;

/// A vertex goes to the nearest point of its edge within this many spacings of its even place…
const FURTHEST_SLIDE: f64 = 4.0;
/// …less this share of the way, so that no two come together.
const EVENNESS: f64 = 0.25;
/// The vertices inside follow over this many rings, by this share from one to the next.
const FOLLOWING_RINGS: usize = 6;
const FOLLOWING: f64 = 0.9;

/// A chain of the mesh, and its edge.
pub struct Rim<'a> {
    pub vertices: &'a [usize],
    /// Close together along the edge; or only one, if that has collapsed.
    pub points: Vec<Vec3>,
    /// By vertex: how far along the edge it goes.
    stops: Vec<f64>,
    /// By point.
    lengths: Vec<f64>,
}

impl<'a> Rim<'a> {
    /// `smoothed` has a place for each vertex.
    pub fn new(vertices: &'a [usize], smoothed: &[Vec3], points: Vec<Vec3>, spacing: f64) -> Self {
        let lengths = lengths_along(&points);
        let whole = lengths[lengths.len() - 1];
        let own = lengths_along(smoothed);
        let stretch = whole / own[own.len() - 1].max(f64::MIN_POSITIVE);

        let nearest_stop = |(place, length): (&Vec3, &f64)| {
            let [from, to] = [-FURTHEST_SLIDE, FURTHEST_SLIDE].map(|slide| {
                lengths.partition_point(|&at| at < stretch * length + slide * spacing)
            });
            let distance = |at: &usize| (points[*at] - place).norm_squared();
            let nearest = (from..to).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.map_or(stretch * length, |at| lengths[at])
        };
        let mut stops: Vec<f64> = smoothed.iter().zip(&own).map(nearest_stop).collect();
        stops.sort_by(f64::total_cmp);

        for (stop, length) in stops.iter_mut().zip(&own) {
            *stop += EVENNESS * (stretch * length - *stop);
        }
        stops[0] = 0.0;
        stops[vertices.len() - 1] = whole;
        Self {
            vertices,
            points,
            stops,
            lengths,
        }
    }

    /// A value at each point, from those at the vertices.
    pub fn spread<'b>(&'b self, values: &'b [Vec3]) -> impl Iterator<Item = Vec3> + 'b {
        self.lengths
            .iter()
            .map(|&length| interpolated(&self.stops, values, length))
    }
}

/// The places of some triangles' vertices once their border lies on its rims.
pub fn stretched(source: &Source, triangles: &[usize], rims: &[Rim]) -> FxHashMap<usize, Vec3> {
    let mesh = &source.mesh;
    let mut held = FxHashMap::default();
    for rim in rims {
        for (&vertex, &stop) in rim.vertices.iter().zip(&rim.stops) {
            held.insert(
                vertex,
                interpolated(&rim.lengths, &rim.points, stop) - mesh.vertices[vertex],
            );
        }
    }

    let mut shifts = held.clone();
    for _ in 0..FOLLOWING_RINGS {
        let mut sums = FxHashMap::<usize, (Vec3, f64)>::default();
        for side in triangles
            .iter()
            .flat_map(|&triangle| 3 * triangle..3 * triangle + 3)
        {
            let [start, end] = mesh.ends(side);
            let (sum, count) = sums.entry(start).or_default();
            *sum += shifts.get(&end).copied().unwrap_or_default();
            *count += 1.0;
        }
        let follow = |(vertex, (sum, count)): (usize, (Vec3, f64))| {
            (
                vertex,
                held.get(&vertex)
                    .copied()
                    .unwrap_or(sum * FOLLOWING / count),
            )
        };
        shifts = sums.into_iter().map(follow).collect();
    }

    for (vertex, shift) in &mut shifts {
        *shift += mesh.vertices[*vertex];
    }
    shifts
}

fn lengths_along(points: &[Vec3]) -> Vec<f64> {
    let mut lengths = vec![0.0];
    for pair in points.windows(2) {
        lengths.push(lengths[lengths.len() - 1] + (pair[1] - pair[0]).norm());
    }
    lengths
}

/// `sites` ascend.
fn interpolated(sites: &[f64], values: &[Vec3], at: f64) -> Vec3 {
    match sites.partition_point(|&site| site < at) {
        0 => values[0],
        next if next == sites.len() => values[next - 1],
        next => {
            let share = (at - sites[next - 1]) / (sites[next] - sites[next - 1]);
            values[next - 1].lerp(&values[next], share)
        }
    }
}
