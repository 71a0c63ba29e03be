//! Starting shapes from the points alone. No one estimate serves slivers, short cylinders, flat cones
//! and fillets alike, so each kind offers several, and the best after a few steps wins.

mod axes;
mod oriented;
mod revolved;
mod round;

use super::kernel::over_slice;
use super::refine::{Effort, Refined, is_proper, refine};
use super::spread::Spread;
use crate::geometry::{Primitive, Shape, Vec3};

pub use axes::local_roughness;
pub use oriented::{OrientedPoints, SurfaceFit};
pub use revolved::{about_axis, along_direction};
pub use round::{circle_in_plane, least_squares};

/// Candidates are compared on this many points.
const SCREEN: usize = 64;

/// Every so many of the points, evenly through them.
pub fn thinned(points: &[Vec3], count: usize) -> Vec<Vec3> {
    let count = count.min(points.len());
    // The golden ratio keeps the stride from falling into step with a scan's rows.
    let place = |at: usize| {
        (at as f64 + (at as f64 * 0.618_033_988_75).fract()) * points.len() as f64 / count as f64
    };
    if count == points.len() {
        points.to_vec()
    } else {
        (0..count)
            .map(|at| points[(place(at) as usize).min(points.len() - 1)])
            .collect()
    }
}

pub fn refine_on(shape: &Shape, points: &[Vec3], middle: &Vec3, effort: Effort) -> Refined {
    refine(shape, shape.kind.slots(), middle, effort, |shape| {
        over_slice(shape, points, 0.0)
    })
}

/// The best shape for a sample of a few hundred points.
pub fn best_start(kind: Primitive, sample: &[Vec3]) -> Refined {
    let (spread, few) = (Spread::of_slice(sample), thinned(sample, SCREEN));
    let glance = |shape: &Shape| refine_on(shape, &few, &spread.middle, Effort::GLANCE);
    if kind == Primitive::Cylinder && sample.len() >= 30 {
        // Most cylinders are plain from their quadric, and a fit this much thinner than the points has no rival.
        let shapes = axes::of_quadric(&few, &spread)
            .into_iter()
            .filter_map(|axis| along_direction(kind, &axis, &few, &spread.middle));
        let scored = shapes
            .map(|shape| (over_slice(&shape, &few, 0.0).squares, shape))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let plain =
            scored.map(|(_, shape)| refine_on(&shape, sample, &spread.middle, Effort::GLANCE));
        if let Some(plain) = plain.filter(|fit| {
            fit.converged
                && fit.sums.squares < (0.04 * spread.widths[2]).powi(2) * sample.len() as f64
        }) {
            return plain;
        }
    }
    let mut tried: Vec<Refined> = candidates(kind, sample, &few, &spread)
        .iter()
        .filter(|shape| is_proper(shape))
        .map(glance)
        .collect();
    tried.retain(|tried| tried.sums.squares.is_finite());
    tried.sort_by(|a, b| a.sums.squares.total_cmp(&b.sums.squares));
    tried.dedup_by(|next, kept| {
        next.converged
            && next.sums.squares < kept.sums.squares * 1.002
            && next.shape.axis.cross(&kept.shape.axis).norm() < 0.02
    });
    // A start that has settled far above the best will not overtake it on more points.
    let bar = tried.first().map_or(0.0, |best| 4.0 * best.sums.squares);
    let finalists = tried
        .iter()
        .filter(|tried| tried.sums.squares <= bar || !tried.converged)
        .take(if kind == Primitive::Cylinder { 3 } else { 5 });
    let finished =
        finalists.map(|tried| refine_on(&tried.shape, sample, &spread.middle, Effort::ROUGH));
    // Few points may lie on several shapes exactly; the smallest is the likeliest.
    let exact = 1e-22 * spread.extent().powi(2) * sample.len() as f64;
    let best = finished.min_by(|a, b| {
        a.sums
            .squares
            .max(exact)
            .total_cmp(&b.sums.squares.max(exact))
            .then(a.shape.size[0].total_cmp(&b.shape.size[0]))
    });
    best.unwrap_or_else(|| {
        refine_on(
            &fallback(kind, &spread),
            sample,
            &spread.middle,
            Effort::GLANCE,
        )
    })
}

/// Some shape of the right kind near the points, for when they suggest none.
pub fn fallback(kind: Primitive, spread: &Spread) -> Shape {
    let radius = if spread.extent() > 0.0 {
        0.5 * spread.extent()
    } else {
        0.5
    };
    let origin = if kind.radii() > 0 {
        spread.middle + spread.axes[2] * radius
    } else {
        spread.middle
    };
    Shape::new(
        kind,
        origin,
        if kind.has_direction() {
            spread.axes[0]
        } else {
            Vec3::z()
        },
        [
            radius,
            if kind == Primitive::Torus {
                0.3 * radius
            } else {
                0.3
            },
        ],
    )
}

fn candidates(kind: Primitive, sample: &[Vec3], few: &[Vec3], spread: &Spread) -> Vec<Shape> {
    let bowl = || axes::Bowl::of(sample, spread);
    let mut shapes = Vec::new();
    match kind {
        Primitive::Circle => {
            shapes.extend(circle_in_plane(&spread.flat(Primitive::Plane), sample));
            shapes.extend(round::shallow_arc(sample, spread));
        }
        Primitive::Sphere => shapes.extend(
            round::sphere(sample, spread)
                .into_iter()
                .chain(bowl().map(|bowl| bowl.sphere())),
        ),
        Primitive::Cylinder | Primitive::Cone | Primitive::Torus => {
            let searched = axes::best_directions(few, spread, kind, |direction| {
                along_direction(kind, direction, few, &spread.middle)
            });
            let directions = spread
                .axes
                .into_iter()
                .chain(axes::of_quadric(sample, spread));
            shapes.extend(
                directions.filter_map(|direction| {
                    along_direction(kind, &direction, sample, &spread.middle)
                }),
            );
            shapes.extend(searched);
            shapes.extend(bowl().into_iter().flat_map(|bowl| bowl.shapes(kind)));
            if kind != Primitive::Cylinder {
                shapes.extend(
                    axes::of_revolution(sample)
                        .iter()
                        .filter_map(|axis| about_axis(kind, axis, sample)),
                );
                shapes.extend(revolved::from_cylinder(
                    kind,
                    &best_start(Primitive::Cylinder, sample).shape,
                    sample,
                    spread,
                ));
            }
            if kind == Primitive::Torus {
                shapes.extend(about_axis(
                    kind,
                    &best_start(Primitive::Cone, sample).shape,
                    sample,
                ));
            }
        }
        _ => shapes.push(spread.flat(kind)),
    }
    shapes
}

/// Other shapes that fit about as well where the points barely show a curve: bent either way, more or less.
pub fn alternatives(shape: &Shape, spread: &Spread) -> Vec<Shape> {
    if !matches!(
        shape.kind,
        Primitive::Circle | Primitive::Sphere | Primitive::Cylinder | Primitive::Cone
    ) {
        return Vec::new();
    }
    let (out, axes) = match shape.kind {
        Primitive::Circle => (spread.axes[1], vec![spread.axes[2]]),
        Primitive::Sphere => (spread.axes[2], vec![shape.axis]),
        _ => (spread.axes[2], vec![spread.axes[0], spread.axes[1]]),
    };
    let size = (3.0 * spread.widths[1])
        .max(0.1 * spread.extent())
        .max(1e-3);
    let bent = |axis: Vec3| {
        [2.0, -2.0, 12.0, -12.0].map(|times: f64| {
            Shape::new(
                shape.kind,
                spread.middle + out * (times * size),
                axis,
                [times.abs() * size, 0.1],
            )
        })
    };
    axes.into_iter().flat_map(bent).collect()
}
