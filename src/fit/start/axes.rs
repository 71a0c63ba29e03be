//! Guesses at the axis of a surface of revolution.

use nalgebra::{Matrix3, Vector2};

use super::super::kernel::extremes;
use super::super::quadric::algebraic_quadric;
use super::super::spread::{Spread, principal};
use super::round::least_squares;
use super::thinned;
use crate::cloud::Share;
use crate::geometry::{Primitive, Shape, Vec3, line_angle};

/// The best few shapes, well apart, from directions spread evenly over a hemisphere.
pub fn best_directions(
    points: &[Vec3],
    spread: &Spread,
    kind: Primitive,
    shape_along: impl Fn(&Vec3) -> Option<Shape>,
) -> Vec<Shape> {
    // A handful of points leaves many near misses, and makes each try cheap.
    let sparse = points.len() < 4 * kind.fewest_points();
    let (count, kept) = match kind {
        _ if sparse => (400, 24),
        Primitive::Cylinder => (40, 2),
        _ => (150, 6),
    };
    let direction = |at: usize| {
        let (height, turn) = (
            (at as f64 + 0.5) / count as f64,
            at as f64 * 2.399_963_229_728_653,
        );
        (spread.axes[1] * turn.cos() + spread.axes[2] * turn.sin()) * (1.0 - height * height).sqrt()
            + spread.axes[0] * height
    };
    let scored = |shape: Shape| (extremes(&shape, &Share::of(points), 0.0).0, shape);
    let mut shapes: Vec<_> = (0..count)
        .filter_map(|at| shape_along(&direction(at)))
        .map(scored)
        .filter(|(squares, _)| squares.is_finite())
        .collect();
    shapes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut best: Vec<Shape> = Vec::new();
    for (_, shape) in shapes {
        if best.len() < kept
            && best.iter().all(|other| {
                line_angle(&other.axis, &shape.axis) > if sparse { 0.15 } else { 0.35 }
            })
        {
            best.push(shape);
        }
    }
    best
}

/// The principal directions of the best general quadric.
pub fn of_quadric(points: &[Vec3], spread: &Spread) -> Vec<Vec3> {
    let quadric = (points.len() >= 9)
        .then(|| algebraic_quadric(points.iter().copied(), spread))
        .flatten();
    quadric.map_or(Vec::new(), |quadric| principal(quadric.matrix()).0.to_vec())
}

/// Axes from normals, which are estimated over both small and large neighbourhoods.
pub fn of_revolution(points: &[Vec3]) -> Vec<Shape> {
    let (sites, mut axes) = (thinned(points, 48), Vec::new());
    for count in [8, 24]
        .into_iter()
        .filter(|&count| 2 * count <= points.len())
    {
        let mut near = points.to_vec();
        let mut normal_at = |site: &Vec3| {
            near.select_nth_unstable_by(count, |a, b| {
                (a - site)
                    .norm_squared()
                    .total_cmp(&(b - site).norm_squared())
            });
            let patch = Spread::of_slice(&near[..count]);
            Bowl::of(&near[..count], &patch)
                .filter(|_| count > 8)
                .map_or((patch.middle, patch.axes[2]), |bowl| (bowl.at, bowl.normal))
        };
        axes.extend(axis_of_normals(
            &sites.iter().map(&mut normal_at).collect::<Vec<_>>(),
        ));
    }
    axes
}

/// The lines that come nearest to meeting all the normals, best first, after Pottmann and Randrup,
/// "Rotational and helical surface approximation for reverse engineering".
pub fn axis_of_normals(normals: &[(Vec3, Vec3)]) -> Vec<Shape> {
    let middle = normals.iter().map(|(at, _)| at).sum::<Vec3>() / normals.len() as f64;
    let (mut moments, mut mixed, mut directions) = (
        Matrix3::zeros(),
        Matrix3::zeros(),
        Matrix3::identity() * 1e-9,
    );
    for (at, normal) in normals {
        let moment = (at - middle).cross(normal);
        moments += moment * moment.transpose();
        mixed += normal * moment.transpose();
        directions += normal * normal.transpose();
    }
    let Some(moment_of) = directions.try_inverse().map(|inverse| -inverse * mixed) else {
        return Vec::new();
    };
    let line = |direction: &Vec3| {
        Shape::new(
            Primitive::Line,
            middle + direction.cross(&(moment_of * direction)),
            *direction,
            [0.0; 2],
        )
    };
    principal(moments + mixed.transpose() * moment_of)
        .0
        .iter()
        .rev()
        .map(line)
        .collect()
}

/// For each point, x²/2, xy, y²/2, x, y and 1, and its height over the points' own plane.
fn heights<'a>(
    points: &'a [Vec3],
    spread: &'a Spread,
) -> impl Iterator<Item = ([f64; 6], f64)> + 'a {
    let local = points
        .iter()
        .map(|point| spread.axes.map(|axis| axis.dot(&(point - spread.middle))));
    local.map(|[x, y, z]| ([0.5 * x * x, x * y, 0.5 * y * y, x, y, 1.0], z))
}

/// The standard deviation of a small patch about a paraboloid: its noise, where the surface is smooth.
pub fn local_roughness(points: &[Vec3]) -> f64 {
    let spread = Spread::of_slice(points);
    let Some(fit) = least_squares(heights(points, &spread)).filter(|_| points.len() > 7) else {
        return spread.widths[2];
    };
    let squares: f64 = heights(points, &spread)
        .map(|(row, z)| (z - crate::numeric::dot(&row, fit.as_slice())).powi(2))
        .sum();
    (squares / (points.len() - 6) as f64).sqrt()
}

/// The paraboloid through a shallow patch: its curvatures and their directions.
pub struct Bowl {
    at: Vec3,
    normal: Vec3,
    /// The sharper first.
    bends: [(f64, Vec3); 2],
}

impl Bowl {
    pub fn of(points: &[Vec3], spread: &Spread) -> Option<Bowl> {
        let ([e1, e2, e3], fit) = (spread.axes, least_squares(heights(points, spread))?);
        let normal = (e3 - e1 * fit[3] - e2 * fit[4]).normalize();
        let (turn, mean, half) = (
            0.5 * f64::atan2(2.0 * fit[1], fit[0] - fit[2]),
            0.5 * (fit[0] + fit[2]),
            Vector2::new(0.5 * (fit[0] - fit[2]), fit[1]).norm(),
        );
        let first = normal
            .cross(&(e1 * turn.cos() + e2 * turn.sin()))
            .normalize();
        let least = 1e-5 / spread.extent();
        let mut bends = [(mean + half, first.cross(&normal)), (mean - half, first)]
            .map(|(bend, way)| (bend.abs().max(least).copysign(bend), way));
        bends.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        Some(Bowl {
            at: spread.middle + e3 * fit[5],
            normal,
            bends,
        })
    }

    pub fn sphere(&self) -> Shape {
        let radius = 2.0 / (self.bends[0].0 + self.bends[1].0);
        Shape::new(
            Primitive::Sphere,
            self.at + self.normal * radius,
            Vec3::z(),
            [radius.abs(), 0.0],
        )
    }

    /// Shapes that curve as it does. Where on a cone or torus the patch lies, its curvatures do not say.
    pub fn shapes(&self, kind: Primitive) -> Vec<Shape> {
        let mut shapes = Vec::new();
        let slopes: &[f64] = if kind == Primitive::Cylinder {
            &[0.0]
        } else {
            &[0.0, 0.7, -0.7, 1.3, -1.3]
        };
        for (girth, meridian) in [
            (self.bends[0], self.bends[1]),
            (self.bends[1], self.bends[0]),
        ]
        .into_iter()
        .take(if kind == Primitive::Cone { 1 } else { 2 })
        {
            for slope in slopes {
                let (on_axis, direction) = (
                    self.at + self.normal / girth.0,
                    meridian.1 * slope.cos() + self.normal * slope.sin(),
                );
                let axis = Shape::new(kind, on_axis, direction, [0.0; 2]);
                let ring = axis.local(&if kind == Primitive::Torus {
                    self.at + self.normal / meridian.0
                } else {
                    self.at
                });
                let second = if kind == Primitive::Torus {
                    meridian.0.recip().abs()
                } else {
                    slope * girth.0.signum()
                };
                shapes.push(Shape {
                    origin: on_axis + direction * ring.z,
                    size: [ring.xy().norm(), second],
                    ..axis
                });
            }
        }
        shapes
    }
}
