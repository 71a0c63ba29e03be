//! Paths through unordered points.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::geometry::Vec3;

/// The neighbours of each point.
pub type Graph = Vec<Vec<usize>>;

/// The shortest tree that joins the points, which bridges any gap among them. It is Prim's method.
pub fn spanning_tree(points: &[Vec3]) -> Graph {
    struct Outside {
        point: usize,
        nearest_inside: usize,
        square: f64,
    }

    let mut graph = vec![Vec::new(); points.len()];
    let mut outside: Vec<Outside> = (1..points.len())
        .map(|point| Outside {
            point,
            nearest_inside: 0,
            square: f64::INFINITY,
        })
        .collect();
    let mut last = 0;
    while !outside.is_empty() {
        for entry in &mut outside {
            let square = (points[entry.point] - points[last]).norm_squared();
            if square < entry.square {
                entry.square = square;
                entry.nearest_inside = last;
            }
        }

        let nearest =
            (0..outside.len()).min_by(|&a, &b| outside[a].square.total_cmp(&outside[b].square));
        let Outside {
            point,
            nearest_inside,
            ..
        } = outside.swap_remove(nearest.unwrap_or(0));
        graph[nearest_inside].push(point);
        graph[point].push(nearest_inside);
        last = point;
    }
    graph
}

/// The lengths of the shortest paths from a point, and each point's predecessor on its path. It is Dijkstra's method.
pub fn paths(points: &[Vec3], graph: &Graph, from: usize) -> (Vec<f64>, Vec<usize>) {
    let mut lengths = vec![f64::INFINITY; points.len()];
    let mut before = vec![from; points.len()];

    // The bits of a positive number sort as the number does.
    let mut waiting = BinaryHeap::from([Reverse((0f64.to_bits(), from, from))]);
    while let Some(Reverse((length, at, previous))) = waiting.pop() {
        if lengths[at].is_finite() {
            continue;
        }
        lengths[at] = f64::from_bits(length);
        before[at] = previous;
        for &next in graph[at]
            .iter()
            .filter(|&&next| lengths[next].is_infinite())
        {
            let length = lengths[at] + (points[next] - points[at]).norm();
            waiting.push(Reverse((length.to_bits(), next, at)));
        }
    }
    (lengths, before)
}

pub fn furthest(lengths: &[f64]) -> usize {
    (0..lengths.len())
        .max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))
        .unwrap_or(0)
}

/// Up to `most` of the points, each as far as can be from those before it.
pub fn spaced_out(points: &[Vec3], most: usize) -> Vec<Vec3> {
    let from_first: Vec<f64> = points
        .iter()
        .map(|point| (point - points[0]).norm_squared())
        .collect();
    let mut next = furthest(&from_first);

    let mut picked = Vec::new();
    let mut squares = vec![f64::INFINITY; points.len()];
    while picked.len() < points.len().min(most) && (picked.len() < 2 || squares[next] > 0.0) {
        picked.push(points[next]);
        for (square, point) in squares.iter_mut().zip(points) {
            *square = square.min((point - points[next]).norm_squared());
        }
        next = furthest(&squares);
    }
    picked
}

/// The longest path in the points' spanning tree.
pub fn longest_path(points: &[Vec3]) -> Vec<Vec3> {
    let tree = spanning_tree(points);
    let start = furthest(&paths(points, &tree, 0).0);
    let (lengths, before) = paths(points, &tree, start);
    std::iter::successors(Some(furthest(&lengths)), |&at| {
        (at != start).then(|| before[at])
    })
    .map(|at| points[at])
    .collect()
}
