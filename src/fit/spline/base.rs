//! First parameters for unordered points. A mean plane will not do for a patch that wraps round, so
//! several bases are offered, and the one that a coarse spline follows best is taken.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use crate::base::numeric::{TINY, largest, quantile, thinned};
use crate::fit::principal::PrincipalAxes;
use crate::fit::start::{best_start, circle_in_plane};
use crate::geometry::cloud::Neighbours;
use crate::geometry::spline::Parameters;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::mesh::Layout;

use super::paths::{furthest, longest_path, paths, spaced_out, spanning_tree};

/// An ordinary step between points is one that this share of them are within.
const ORDINARY_SHARE: f64 = 0.9;

/// A patch that is thinner than this share of its width needs no base but its plane.
const SHALLOW: f64 = 0.02;

/// A point that is within this share of the mean radius of an axis would make a pole.
const NEAR_THE_AXIS: f64 = 0.15;

/// Distances along a surface are taken from this many points, over links to so many neighbours.
const LANDMARKS: usize = 24;
const LINKS: usize = 11;

/// The counts of points through which a curve's path is tried.
const PATH_NODES: [usize; 4] = [16, 40, 120, 600];

/// Parameters in the unit of length, over a box that starts at zero.
pub struct Base {
    pub parameters: Vec<Parameters>,
    pub size: Parameters,
    /// Whether each direction closes on itself.
    pub closed: [bool; 2],
    /// The points to which the two ends of the second direction shrink, if they do.
    pub poles: [Option<Vec3>; 2],
}

impl Base {
    /// A direction with a period is closed.
    fn new(mut parameters: Vec<Parameters>, periods: [Option<f64>; 2]) -> Self {
        let (low, high) = parameters
            .iter()
            .fold((parameters[0], parameters[0]), |(low, high), at| {
                (low.inf(at), high.sup(at))
            });
        for at in parameters.iter_mut() {
            *at -= low;
        }

        Self {
            parameters,
            size: Parameters::from_fn(|way, _| periods[way].unwrap_or(high[way] - low[way])),
            closed: periods.map(|period| period.is_some()),
            poles: [None; 2],
        }
    }

    /// Turned so that its box is as small as it can be, with the longer side first.
    fn squared(parameters: Vec<Parameters>) -> Self {
        /// Of two equal rectangles, this prefers the one whose long side comes first.
        const UPRIGHT_PENALTY: f64 = 1.001;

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
                    UPRIGHT_PENALTY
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

/// Each point takes the parameters of the mesh's vertex that it is.
pub fn of_layout(points: &[Vec3], layout: &Layout) -> Base {
    let vertices = Neighbours::new(&layout.places);
    let of = |point: &Vec3| layout.parameters[vertices.nearest(point)];
    // A sample of the points may lack the poles, and the box must still reach to them.
    let parameters = points.iter().chain(layout.poles.iter().flatten()).map(of);
    let parameters = parameters.collect();
    let mut base = match layout.girth {
        Some(girth) => Base::new(parameters, [Some(girth), None]),
        None => Base::squared(parameters),
    };
    base.parameters.truncate(points.len());
    base.poles = layout.poles;
    base
}

pub fn for_surface(points: &[Vec3], spread: &PrincipalAxes) -> Vec<Base> {
    /// An axis to unroll the points about is sought on so many.
    const AXIS_POINTS: usize = 400;

    let plane = spread.plane();
    let mut bases = vec![Base::squared(
        points.iter().map(|point| plane.local(point).xy()).collect(),
    )];
    if spread.widths[2] > SHALLOW * spread.widths[1] {
        let few = thinned(points, AXIS_POINTS);
        let principal = spread.axes.map(|axis| {
            circle_in_plane(
                &Shape::new(Primitive::Plane, spread.centroid, axis, [0.0; 2]),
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
    /// A gap is this many ordinary steps, but between these many radians.
    const GAP_STEPS: f64 = 6.0;
    const GAP_RANGE: [f64; 2] = [0.12, 0.6];
    const ROUNDING: f64 = 1e-12;

    let mut sorted = angles.clone();
    sorted.sort_by(f64::total_cmp);
    sorted.push(sorted[0] + TAU);
    let steps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let widest = furthest(&steps);

    // The points of one scan line share their angle, and make no step.
    let mean_step = TAU / angles.len() as f64;
    let ordinary = quantile(
        steps
            .iter()
            .copied()
            .filter(|&step| step > mean_step / 10.0),
        ORDINARY_SHARE,
    );
    let is_full = steps[widest] < (GAP_STEPS * ordinary).clamp(GAP_RANGE[0], GAP_RANGE[1]);

    let from_gap = angles
        .into_iter()
        .map(|angle| (angle - sorted[widest + 1] + ROUNDING).rem_euclid(TAU));
    (from_gap.collect(), is_full.then_some(TAU))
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
                    .map(|p| p.z.atan2(p.xy().norm() - shape.major_radius()))
                    .collect(),
            ),
            shape.minor_radius(),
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
        .all(|p| p.xy().norm() > NEAR_THE_AXIS * radius)
        .then(|| Base::new(parameters, periods))
}

/// A flattening that keeps distances along the surface: landmark Isomap, after de Silva and Tenenbaum.
fn unrolled(points: &[Vec3]) -> Option<Base> {
    const EIGEN_TOLERANCE: f64 = 1e-12;
    const MAX_SWEEPS: usize = 1000;

    let mut graph = spanning_tree(points);
    let neighbours = Neighbours::new(points);
    for (at, point) in points.iter().enumerate() {
        for other in neighbours.around(point, LINKS).filter(|&other| other != at) {
            graph[at].push(other);
            graph[other].push(at);
        }
    }

    let mut nearest = paths(points, &graph, 0).0;
    let mut marks = Vec::new();
    let mut squares = Vec::<Vec<f64>>::new();
    for count in 0..LANDMARKS.min(points.len()) {
        marks.push(furthest(&nearest));
        let lengths = paths(points, &graph, marks[count]).0;
        for (nearest, &length) in nearest.iter_mut().zip(&lengths) {
            *nearest = if count == 0 {
                length
            } else {
                nearest.min(length)
            };
        }
        squares.push(lengths.iter().map(|length| length * length).collect());
    }

    let among = DMatrix::from_fn(marks.len(), marks.len(), |i, j| squares[i][marks[j]]);
    let means = among.column_mean();
    let mean = among.mean();
    let eigen = DMatrix::from_fn(marks.len(), marks.len(), |i, j| {
        -0.5 * (among[(i, j)] - means[i] - means[j] + mean)
    })
    .try_symmetric_eigen(EIGEN_TOLERANCE, MAX_SWEEPS)?;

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
    let nodes = spaced_out(points, PATH_NODES[PATH_NODES.len() - 1]);
    let mut counts = PATH_NODES.map(|count| count.min(nodes.len())).to_vec();
    counts.dedup();

    let base_of = |count: usize| {
        let corners = longest_path(&nodes[..count]);
        let is_closed = may_close && is_a_loop(&corners, points, count == points.len());
        along_path(corners, points, is_closed)
    };
    counts.into_iter().map(base_of).collect()
}

/// A loop's two ends are close, and there are points between them.
fn is_a_loop(corners: &[Vec3], points: &[Vec3], has_every_point: bool) -> bool {
    const MIN_CORNERS: usize = 6;
    /// The widest opening, in longest steps: with points in it, and where none are left to be in it.
    const BRIDGED: f64 = 2.5;
    const UNBRIDGED: f64 = 1.5;

    let longest = largest(corners.windows(2).map(|pair| (pair[1] - pair[0]).norm()));
    let opening = corners[corners.len() - 1] - corners[0];
    let midway = corners[0] + opening / 2.0;
    let is_bridged = points
        .iter()
        .any(|point| (point - midway).norm() < opening.norm() / 4.0);

    let widest = if is_bridged {
        BRIDGED
    } else if has_every_point {
        UNBRIDGED
    } else {
        0.0
    };
    corners.len() >= MIN_CORNERS && opening.norm() < widest * longest
}

fn along_path(mut corners: Vec<Vec3>, points: &[Vec3], is_closed: bool) -> Base {
    corners.extend(is_closed.then_some(corners[0]));

    let parameter = |point: &Vec3| {
        let mut least_square = f64::INFINITY;
        let mut nearest = 0.0;
        let mut travelled = 0.0;
        for pair in corners.windows(2) {
            let way = pair[1] - pair[0];
            let length = way.norm().max(TINY);
            let along = (way.dot(&(point - pair[0])) / length).clamp(0.0, length);
            let square = (point - pair[0] - way * (along / length)).norm_squared();
            if square < least_square {
                least_square = square;
                nearest = travelled + along;
            }
            travelled += length;
        }
        Parameters::new(nearest, 0.0)
    };

    let period = is_closed.then(|| {
        corners
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).norm())
            .sum()
    });
    Base::new(points.iter().map(parameter).collect(), [period, None])
}
