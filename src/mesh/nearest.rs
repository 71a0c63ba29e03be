//! The nearest triangle to a point, and those that a segment pierces, through a tree of bounding boxes.

use std::ops::Range;

use nalgebra::Vector6;

use super::half_edges::{Triangle, corners};
use crate::geometry::Vec3;

const LEAF_SIZE: usize = 6;

#[derive(Clone, Copy)]
struct Bounds {
    low: Vec3,
    high: Vec3,
}

impl Bounds {
    fn of(points: impl Iterator<Item = Vec3>) -> Self {
        let mut low = Vec3::repeat(f64::INFINITY);
        let mut high = -low;
        for point in points {
            low = low.inf(&point);
            high = high.sup(&point);
        }
        Self { low, high }
    }

    /// The two corners as one point, by which boxes are sorted.
    fn coordinates(&self) -> Vector6<f64> {
        Vector6::from_iterator(self.low.iter().chain(&self.high).copied())
    }

    fn meets(&self, other: &Bounds) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    /// Whether the line through two points passes it, as seen along each axis. A long slanting segment
    /// misses most of what its own box holds.
    fn meets_line(&self, [start, end]: &[Vec3; 2]) -> bool {
        /// Covers rounding, where the line runs along a side of the box.
        const MARGIN: f64 = 1e-9;

        let way = end - start;
        let half = (self.high - self.low) / 2.0;
        let aside = way.cross(&(self.low + half - start));
        let (way, half) = (way.abs(), half.add_scalar(MARGIN * way.amax()));
        [(0, 1, 2), (1, 2, 0), (2, 0, 1)]
            .into_iter()
            .all(|(axis, a, b)| aside[axis].abs() <= way[a] * half[b] + way[b] * half[a])
    }

    fn squared_distance(&self, point: &Vec3) -> f64 {
        (point.sup(&self.low).inf(&self.high) - point).norm_squared()
    }
}

/// Node `n` has the children `2n + 1` and `2n + 2`, which halve its run of `order`.
pub struct TriangleTree {
    order: Vec<u32>,
    /// In that order.
    corners: Vec<[Vec3; 3]>,
    bounds: Vec<Bounds>,
}

#[derive(Clone, Copy, Debug)]
pub struct Nearest {
    pub triangle: usize,
    pub distance: f64,
}

/// The two halves of a node's run, each with its own node.
fn children(node: usize, run: Range<usize>) -> [(usize, Range<usize>); 2] {
    let middle = run.start + run.len() / 2;
    [
        (2 * node + 1, run.start..middle),
        (2 * node + 2, middle..run.end),
    ]
}

impl TriangleTree {
    pub fn new(vertices: &[Vec3], triangles: &[Triangle]) -> Self {
        Self::of(triangles.len(), |at| corners(vertices, &triangles[at]))
    }

    /// Of this many triangles.
    pub fn of(count: usize, corners_of: impl Fn(usize) -> [Vec3; 3]) -> Self {
        let boxed = |triangle| Bounds::of(corners_of(triangle).into_iter()).coordinates();
        let mut boxes: Vec<(Vector6<f64>, u32)> = (0..count).map(boxed).zip(0..).collect();
        split(&mut boxes);

        let order: Vec<u32> = boxes.into_iter().map(|(_, triangle)| triangle).collect();
        let leaves = count.div_ceil(LEAF_SIZE).next_power_of_two();
        let mut tree = Self {
            corners: order.iter().map(|&at| corners_of(at as usize)).collect(),
            order,
            bounds: vec![Bounds::of(std::iter::empty()); 2 * leaves],
        };
        tree.measure(0, 0..count);
        tree
    }

    fn measure(&mut self, node: usize, run: Range<usize>) -> Bounds {
        self.bounds[node] = if run.len() <= LEAF_SIZE {
            Bounds::of(self.corners[run].iter().flatten().copied())
        } else {
            let [first, second] = children(node, run).map(|(child, run)| self.measure(child, run));
            Bounds {
                low: first.low.inf(&second.low),
                high: first.high.sup(&second.high),
            }
        };
        self.bounds[node]
    }

    /// The distance is infinite if there are no triangles.
    pub fn nearest(&self, point: &Vec3) -> Nearest {
        let mut best = Nearest {
            triangle: 0,
            distance: f64::INFINITY,
        };
        self.visit_near(point, f64::INFINITY, |triangle, corners| {
            let distance = distance_to_triangle(point, corners);
            if distance < best.distance {
                best = Nearest { triangle, distance };
            }
            best.distance
        });
        best
    }

    /// Far quicker than finding the nearest.
    pub fn is_within(&self, point: &Vec3, radius: f64) -> bool {
        let mut is_found = false;
        self.visit_near(point, radius, |_, corners| {
            is_found |= distance_to_triangle(point, corners) < radius;
            if is_found { 0.0 } else { radius }
        });
        is_found
    }

    /// Shows `visit` every triangle that may be within `radius`, the nearer ones mostly first. It
    /// answers with the radius that it is still interested in.
    pub fn visit_near(
        &self,
        point: &Vec3,
        mut radius: f64,
        mut visit: impl FnMut(usize, &[Vec3; 3]) -> f64,
    ) {
        let mut waiting = smallvec::SmallVec::<[(f64, usize, Range<usize>); 32]>::new();
        waiting.push((
            self.bounds[0].squared_distance(point),
            0,
            0..self.order.len(),
        ));

        while let Some((square, node, run)) = waiting.pop() {
            if square >= radius * radius {
                continue;
            }
            if run.len() <= LEAF_SIZE {
                for at in run {
                    radius = visit(self.order[at] as usize, &self.corners[at]);
                }
                continue;
            }

            // Of two boxes that hold the point, the smaller is likelier to have a triangle at it.
            let [first, second] = children(node, run)
                .map(|(child, run)| (self.bounds[child].squared_distance(point), child, run));
            let girth = |child: usize| (self.bounds[child].high - self.bounds[child].low).sum();
            let is_second_nearer =
                second.0 < first.0 || second.0 == first.0 && girth(second.1) < girth(first.1);
            let (near, far) = if is_second_nearer {
                (second, first)
            } else {
                (first, second)
            };
            waiting.push(far);
            waiting.push(near);
        }
    }

    /// What `accept` makes of the first triangle that `counts`, and that the segment passes through.
    pub fn pierced<T>(
        &self,
        ends: &[Vec3; 2],
        counts: impl Fn(usize) -> bool,
        accept: impl Fn(usize) -> Option<T>,
    ) -> Option<T> {
        let reach = Bounds::of(ends.iter().copied());
        let may_pass = |bounds: &Bounds| bounds.meets(&reach) && bounds.meets_line(ends);
        let mut waiting = smallvec::SmallVec::<[(usize, Range<usize>); 32]>::new();
        waiting.push((0, 0..self.order.len()));

        while let Some((node, run)) = waiting.pop() {
            if !may_pass(&self.bounds[node]) {
                continue;
            }
            if run.len() > LEAF_SIZE {
                waiting.extend(children(node, run));
                continue;
            }
            for at in run {
                let triangle = self.order[at] as usize;
                if counts(triangle)
                    && may_pass(&Bounds::of(self.corners[at].into_iter()))
                    && pierces(ends, &self.corners[at])
                    && let Some(found) = accept(triangle)
                {
                    return Some(found);
                }
            }
        }
        None
    }
}

/// Halves the boxes along the coordinate in which they differ most, again and again. Sorting by both
/// corners keeps long slivers apart from the small triangles among them.
fn split(boxes: &mut [(Vector6<f64>, u32)]) {
    if boxes.len() <= LEAF_SIZE {
        return;
    }

    let mut low = boxes[0].0;
    let mut high = low;
    for (coordinates, _) in &*boxes {
        low = low.inf(coordinates);
        high = high.sup(coordinates);
    }
    let axis = (high - low).iamax();

    let middle = boxes.len() / 2;
    boxes.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = boxes.split_at_mut(middle);
    split(first);
    split(second);
}

/// By exact predicates. A segment that ends in the triangle's plane only touches it.
fn pierces([start, end]: &[Vec3; 2], corners: &[Vec3; 3]) -> bool {
    let [a, b, c] = corners;
    if corners.contains(start)
        || corners.contains(end)
        || orientation([a, b, c, start]) * orientation([a, b, c, end]) >= 0.0
    {
        return false;
    }

    let turns = [(a, b), (b, c), (c, a)].map(|(from, to)| orientation([start, end, from, to]));
    turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0)
}

/// Its sign is exactly that of the volume between four points.
fn orientation(points: [&Vec3; 4]) -> f64 {
    let [a, b, c, d] = points.map(|at| robust::Coord3D {
        x: at.x,
        y: at.y,
        z: at.z,
    });
    robust::orient3d(a, b, c, d)
}

pub fn distance_to_segment(point: &Vec3, start: &Vec3, end: &Vec3) -> f64 {
    let along = end - start;
    let share = along.dot(&(point - start)) / along.norm_squared().max(f64::MIN_POSITIVE);
    (start + along * share.clamp(0.0, 1.0) - point).norm()
}

fn distance_to_triangle(point: &Vec3, corners: &[Vec3; 3]) -> f64 {
    (nearest_on_triangle(point, corners).0 - point).norm()
}

/// The nearest place, and how far it is from the first corner toward the second and toward the third.
/// The cases are the Voronoi regions of the corners, the sides and the inside.
#[inline]
pub fn nearest_on_triangle(point: &Vec3, [a, b, c]: &[Vec3; 3]) -> (Vec3, [f64; 2]) {
    let [ab, ac, ap] = [b - a, c - a, point - a];
    let [bb, bc, cc] = [ab.dot(&ab), ab.dot(&ac), ac.dot(&ac)];
    let [pb, pc] = [ab.dot(&ap), ac.dot(&ap)];
    let share = |along: f64, square: f64| (along / square.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    let at = |shares: [f64; 2]| (a + ab * shares[0] + ac * shares[1], shares);

    let [s, t, whole] = [cc * pb - bc * pc, bb * pc - bc * pb, bb * cc - bc * bc];
    let is_beyond = [t <= 0.0, s <= 0.0, s + t >= whole];
    if is_beyond == [false; 3] {
        return at([s / whole, t / whole]);
    }

    // Beyond two sides, the nearest place is on the one along which the point lies from their corner.
    let from_b = share(pc - pb + bb - bc, bb + cc - 2.0 * bc);
    match is_beyond {
        [true, true, false] if pb > 0.0 => at([share(pb, bb), 0.0]),
        [true, false, true] if pb < bb => at([share(pb, bb), 0.0]),
        [false, true, true] if pc < cc => at([0.0, share(pc, cc)]),
        [true, false, false] => at([share(pb, bb), 0.0]),
        [_, true, false] => at([0.0, share(pc, cc)]),
        [true, true, true] => {
            // It has no area, and is as long as its longest side.
            let sides = [
                [share(pb, bb), 0.0],
                [0.0, share(pc, cc)],
                [1.0 - from_b, from_b],
            ]
            .map(at);
            let gap = |side: &(Vec3, [f64; 2])| (side.0 - point).norm_squared();
            sides.into_iter().fold(
                sides[0],
                |best, side| if gap(&side) < gap(&best) { side } else { best },
            )
        }
        _ => at([1.0 - from_b, from_b]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;
    use crate::mesh::samples::turned;

    #[test]
    fn the_tree_finds_what_trying_every_triangle_does() {
        let vase = turned(&[(0.0, 0.0), (2.0, 0.0), (1.0, 1.0), (1.5, 3.0)], 17);
        let tree = TriangleTree::new(&vase.vertices, &vase.triangles);
        let mut random = Random::new(1);

        for _ in 0..200 {
            let point = random.normal_vector() * 2.0;
            let each = vase
                .triangles
                .iter()
                .map(|triangle| distance_to_triangle(&point, &corners(&vase.vertices, triangle)));
            assert!(
                (tree.nearest(&point).distance - each.fold(f64::INFINITY, f64::min)).abs() < 1e-12
            );
        }
        let below = Vec3::new(0.1, 0.2, -3.0);
        assert!(tree.is_within(&below, 3.01) && !tree.is_within(&below, 2.99));
        assert!((tree.nearest(&below).distance - 3.0).abs() < 1e-12);
    }
}
