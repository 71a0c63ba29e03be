//! First parameters for unordered points. A mean plane will not do for a patch that wraps round, so
//! several bases are offered, and the one that a coarse spline follows best is taken.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use nalgebra::DMatrix;

use super::super::spread::Spread;
use super::super::start::{best_start, circle_in_plane, thinned};
use crate::cloud::Neighbours;
use crate::geometry::spline::Parameters;
use crate::geometry::{Primitive, Shape, Vec3};

const LANDMARKS: usize = 24;

/// Parameters in the unit of length, over a box that starts at zero.
pub struct Base {
    pub parameters: Vec<Parameters>,
    pub size: Parameters,
    /// Whether each direction closes on itself.
    pub closed: [bool; 2],
}

impl Base {
    /// A direction with a period is closed.
    fn new(mut parameters: Vec<Parameters>, periods: [Option<f64>; 2]) -> Self {
        let (low, high) = parameters
            .iter()
            .fold((parameters[0], parameters[0]), |(low, high), at| {
                (low.inf(at), high.sup(at))
            });
        parameters.iter_mut().for_each(|at| *at -= low);
        Self {
            parameters,
            size: Parameters::from_fn(|way, _| periods[way].unwrap_or(high[way] - low[way])),
            closed: periods.map(|period| period.is_some()),
        }
    }

    /// Turned so that its box is as small as it can be, with the longer side first.
    fn squared(parameters: Vec<Parameters>) -> Self {
        let turned = |angle: f64| {
            Base::new(
                parameters
                    .iter()
                    .map(|at| nalgebra::Rotation2::new(angle) * at)
                    .collect(),
                [None; 2],
            )
        };
        let area = |base: &Base| {
            base.size.product()
                * if base.size.x < base.size.y {
                    1.001
                } else {
                    1.0
                }
        };
        (0..90)
            .map(|step| turned(f64::from(step) * TAU / 180.0))
            .min_by(|a, b| area(a).total_cmp(&area(b)))
            .unwrap_or_else(|| turned(0.0))
    }
}

pub fn for_surface(points: &[Vec3], spread: &Spread) -> Vec<Base> {
    let plane = spread.flat(Primitive::Plane);
    let mut bases = vec![Base::squared(
        points.iter().map(|point| plane.local(point).xy()).collect(),
    )];
    if spread.widths[2] > 0.02 * spread.widths[1] {
        let few = thinned(points, 400);
        let principal = spread.axes.map(|axis| {
            circle_in_plane(
                &Shape::new(Primitive::Plane, spread.middle, axis, [0.0; 2]),
                &few,
            )
        });
        let fitted =
            [Primitive::Cylinder, Primitive::Torus].map(|kind| Some(best_start(kind, &few).shape));
        bases.extend(
            fitted
                .iter()
                .chain(&principal)
                .flatten()
                .filter_map(|shape| around(shape, points)),
        );
        bases.extend(unrolled(points));
    }
    bases
}

/// Angles counted from the end of their widest gap, and a full turn if there is no gap to speak of.
pub fn unwrapped(angles: Vec<f64>) -> (Vec<f64>, Option<f64>) {
    let mut sorted = angles.clone();
    sorted.sort_by(f64::total_cmp);
    sorted.push(sorted[0] + TAU);
    let (gap, start) = sorted
        .windows(2)
        .map(|pair| (pair[1] - pair[0], pair[1]))
        .fold(
            (0.0, 0.0),
            |widest, next| if next.0 > widest.0 { next } else { widest },
        );
    let ordinary = crate::numeric::quantile(
        sorted
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&step| step > 0.1 * TAU / angles.len() as f64),
        0.9,
    );
    (
        angles
            .into_iter()
            .map(|angle| (angle - start + 1e-12).rem_euclid(TAU))
            .collect(),
        (gap < (6.0 * ordinary).clamp(0.12, 0.6)).then_some(TAU),
    )
}

/// The angle round an axis; and the height along it, or for a torus the angle round its tube.
/// There is none if the axis passes through the points: that would put a pole in the surface.
fn around(shape: &Shape, points: &[Vec3]) -> Option<Base> {
    let local: Vec<Vec3> = points.iter().map(|point| shape.local(point)).collect();
    let radius = local.iter().map(|p| p.xy().norm()).sum::<f64>() / points.len() as f64;
    let (turns, period) = unwrapped(local.iter().map(|p| p.y.atan2(p.x)).collect());
    let ((across, across_period), scale) = match shape.kind {
        Primitive::Torus => (
            unwrapped(
                local
                    .iter()
                    .map(|p| p.z.atan2(p.xy().norm() - shape.size[0]))
                    .collect(),
            ),
            shape.size[1],
        ),
        _ => ((local.iter().map(|p| p.z).collect(), None), 1.0),
    };
    let parameters = turns
        .iter()
        .zip(across)
        .map(|(turn, across)| Parameters::new(turn * radius, across * scale))
        .collect();
    let periods = [
        period.map(|period| period * radius),
        across_period.map(|period| period * scale),
    ];
    local
        .iter()
        .all(|p| p.xy().norm() > 0.15 * radius)
        .then(|| Base::new(parameters, periods))
}

type Graph = Vec<Vec<usize>>;

/// The shortest tree that joins the points, which bridges any gap among them.
fn spanning_tree(points: &[Vec3]) -> Graph {
    let (mut graph, mut last) = (vec![Vec::new(); points.len()], 0);
    let mut outside: Vec<(f64, usize, usize)> =
        (1..points.len()).map(|at| (f64::INFINITY, 0, at)).collect();
    while !outside.is_empty() {
        for entry in &mut outside {
            let square = (points[entry.2] - points[last]).norm_squared();
            *entry = if square < entry.0 {
                (square, last, entry.2)
            } else {
                *entry
            };
        }
        let (_, from, to) = outside.swap_remove(
            (0..outside.len())
                .min_by(|&a, &b| outside[a].0.total_cmp(&outside[b].0))
                .unwrap_or(0),
        );
        graph[from].push(to);
        graph[to].push(from);
        last = to;
    }
    graph
}

/// The lengths of the shortest paths from a point, and each point's predecessor on its path.
fn paths(points: &[Vec3], graph: &Graph, from: usize) -> (Vec<f64>, Vec<usize>) {
    let (mut lengths, mut before) = (vec![f64::INFINITY; points.len()], vec![from; points.len()]);
    // The bits of a positive number sort as the number does.
    let mut waiting = BinaryHeap::from([Reverse((0f64.to_bits(), from, from))]);
    while let Some(Reverse((length, at, previous))) = waiting.pop() {
        if lengths[at].is_infinite() {
            (lengths[at], before[at]) = (f64::from_bits(length), previous);
            let onward = graph[at]
                .iter()
                .filter(|&&next| lengths[next].is_infinite());
            waiting.extend(onward.map(|&next| {
                Reverse((
                    (lengths[at] + (points[next] - points[at]).norm()).to_bits(),
                    next,
                    at,
                ))
            }));
        }
    }
    (lengths, before)
}

fn furthest(lengths: &[f64]) -> usize {
    (0..lengths.len())
        .max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))
        .unwrap_or(0)
}

/// A flattening that keeps distances along the surface: landmark Isomap, after de Silva and Tenenbaum.
fn unrolled(points: &[Vec3]) -> Option<Base> {
    let (mut graph, neighbours) = (spanning_tree(points), Neighbours::new(points));
    for (at, point) in points.iter().enumerate() {
        for other in neighbours.around(point, 11).filter(|&other| other != at) {
            graph[at].push(other);
            graph[other].push(at);
        }
    }
    let (mut nearest, mut marks, mut squares) = (
        paths(points, &graph, 0).0,
        Vec::new(),
        Vec::<Vec<f64>>::new(),
    );
    for count in 0..LANDMARKS.min(points.len()) {
        marks.push(furthest(&nearest));
        let lengths = paths(points, &graph, marks[count]).0;
        nearest
            .iter_mut()
            .zip(&lengths)
            .for_each(|(nearest, &length)| {
                *nearest = if count == 0 {
                    length
                } else {
                    nearest.min(length)
                }
            });
        squares.push(lengths.iter().map(|length| length * length).collect());
    }
    let among = DMatrix::from_fn(marks.len(), marks.len(), |i, j| squares[i][marks[j]]);
    let (means, mean) = (among.column_mean(), among.mean());
    let eigen = DMatrix::from_fn(marks.len(), marks.len(), |i, j| {
        -0.5 * (among[(i, j)] - means[i] - means[j] + mean)
    })
    .try_symmetric_eigen(1e-12, 1000)?;
    let mut order: Vec<usize> = (0..marks.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let coordinate = |at: usize, way: usize| {
        (0..marks.len())
            .map(|mark| -0.5 * eigen.eigenvectors[(mark, way)] * (squares[mark][at] - means[mark]))
            .sum::<f64>()
            / eigen.eigenvalues[way].sqrt()
    };
    (eigen.eigenvalues[*order.get(1)?] > 0.0).then(|| {
        Base::squared(
            (0..points.len())
                .map(|at| Parameters::new(coordinate(at, order[0]), coordinate(at, order[1])))
                .collect(),
        )
    })
}

/// The length along the longest path through the points, thinned to several degrees: noise makes a
/// path through every point zigzag, and too few points cut corners.
pub fn for_curve(points: &[Vec3], may_close: bool) -> Vec<Base> {
    let (mut picked, mut nearest) = (
        Vec::new(),
        points
            .iter()
            .map(|point| (point - points[0]).norm_squared())
            .collect::<Vec<_>>(),
    );
    while picked.len() < points.len().min(600)
        && (picked.len() < 2 || nearest[furthest(&nearest)] > 0.0)
    {
        let (next, first) = (points[furthest(&nearest)], picked.is_empty());
        nearest.iter_mut().zip(points).for_each(|(nearest, point)| {
            *nearest =
                (point - next)
                    .norm_squared()
                    .min(if first { f64::INFINITY } else { *nearest })
        });
        picked.push(next);
    }
    let mut counts = [16, 40, 120, 600]
        .map(|count: usize| count.min(picked.len()))
        .to_vec();
    counts.dedup();
    counts
        .into_iter()
        .map(|count| along_path(&picked[..count], points, may_close))
        .collect()
}

fn along_path(nodes: &[Vec3], points: &[Vec3], may_close: bool) -> Base {
    let tree = spanning_tree(nodes);
    let start = furthest(&paths(nodes, &tree, 0).0);
    let (lengths, before) = paths(nodes, &tree, start);
    let path: Vec<usize> = std::iter::successors(Some(furthest(&lengths)), |&at| {
        (at != start).then(|| before[at])
    })
    .collect();
    let mut corners: Vec<Vec3> = path.into_iter().map(|at| nodes[at]).collect();
    let longest = corners
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).norm())
        .fold(0.0, f64::max);
    let opening = corners[corners.len() - 1] - corners[0];
    // A loop's two ends are close, and there are points between them.
    let bridged = |share: f64| {
        points
            .iter()
            .any(|point| (point - corners[0] - opening * share).norm() < 0.25 * opening.norm())
    };
    let closed = may_close
        && corners.len() > 5
        && opening.norm() < 2.5 * longest
        && (bridged(0.5) || nodes.len() == points.len() && opening.norm() < 1.5 * longest);
    corners.extend(closed.then_some(corners[0]));
    let parameter = |point: &Vec3| {
        let (mut best, mut travelled) = ((f64::INFINITY, 0.0), 0.0);
        for pair in corners.windows(2) {
            let (way, length) = (pair[1] - pair[0], (pair[1] - pair[0]).norm().max(1e-100));
            let along = (way.dot(&(point - pair[0])) / length).clamp(0.0, length);
            let square = (point - pair[0] - way * (along / length)).norm_squared();
            best = if square < best.0 {
                (square, travelled + along)
            } else {
                best
            };
            travelled += length;
        }
        Parameters::new(best.1, 0.0)
    };
    let period = closed.then(|| {
        corners
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).norm())
            .sum()
    });
    Base::new(points.iter().map(parameter).collect(), [period, None])
}
