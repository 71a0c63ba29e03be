//! The free fit of one analytic shape.

use std::sync::Arc;

use super::cost::{Metric, ShapeCost, Standoff};
use super::kernel::{Sums, over_points};
use super::outliers::{sift, trimmed_fit};
use super::refine::{Effort, Refined, is_proper, refine, restricted};
use super::spread::Spread;
use super::start::{alternatives, best_start, fallback};
use crate::cloud::Points;
use crate::diagnostic::counted;
use crate::geometry::{Primitive, Shape, Slots, Vec3, slot};

const SAMPLE: usize = 400;

pub struct Request {
    pub kind: Primitive,
    pub points: Points,
    /// A shape near the points; without one, a start is searched for.
    pub start: Option<Shape>,
    pub outliers: Option<f64>,
    pub standoff: Standoff,
    pub metric: Metric,
    /// Whether constraints will move it, so that the free fit is only a start.
    pub constrained: bool,
}

pub struct SingleFit {
    pub shape: Shape,
    pub points: Points,
    pub strays: Points,
    pub spread: Spread,
    pub cost: Arc<ShapeCost>,
    pub squares: f64,
    /// The residuals that are left over after the parameters.
    pub redundancy: usize,
    pub converged: bool,
    /// Why its points cannot determine it on their own.
    pub shortfall: Option<String>,
    /// Whether its points place it well enough to be trusted as a start; if not, other starts.
    pub firm: bool,
    pub alternatives: Vec<Shape>,
}

pub fn fit_shape(request: Request) -> Result<SingleFit, String> {
    let Request {
        kind,
        mut points,
        standoff,
        metric,
        constrained,
        ..
    } = request;
    let (free, mut strays, mut start) = (kind.slots(), Points::from(Vec::new()), request.start);
    if let Some(sigmas) = request
        .outliers
        .filter(|_| points.len() > kind.fewest_points() + 1)
    {
        let refit = |shape: &Shape, sound: &Points| {
            through(shape, sound, &Spread::of(sound), Effort::ROUGH).shape
        };
        // The distances from a curve have two components, and from a point three; this gives their deviation.
        let per_component = [1.0, 1.746, 2.281][components(kind) - 1];
        let sifted = sift(
            &points,
            sigmas / per_component * (components(kind) as f64).sqrt().min(1.2),
            free.count(),
            start.unwrap_or_else(|| trimmed_fit(kind, &points)),
            Shape::distance,
            refit,
        );
        (start, points, strays) = (Some(sifted.0), sifted.1, sifted.2);
    }
    let (spread, sample) = (Spread::of(&points), points.sample(SAMPLE));
    let shortfall = shortfall(kind.fewest_points(), dimensions(kind), &points, &spread);
    let start = match start {
        _ if kind.radii() == 0 => spread.flat(kind),
        Some(start) => start,
        None if spread.extent() == 0.0 || points.len() < 3 => fallback(kind, &spread),
        None => best_start(kind, &sample).shape,
    };
    let mut shape = standoff.behind(&start);
    if !is_proper(&shape) && is_proper(&start) && shortfall.is_none() {
        return Err(
            "the stylus is larger than the circle that its centres trace, so it cannot have touched a boss".into()
        );
    }
    let cost = Arc::new(ShapeCost::new(&shape, &points, &spread, standoff, metric));
    let mut moving = free;
    if kind == Primitive::Circle && !constrained {
        // As a CMM does it: the least-squares plane first, then the circle in that plane.
        let plane = spread.flat(Primitive::Plane);
        shape = Shape {
            origin: plane.foot(&shape.origin),
            ..shape.aligned_with(&plane)
        };
        moving = free
            .without(Slots::TILTS)
            .without(Slots::only(slot::SHIFT_AXIS));
    }
    let effort = match shortfall {
        Some(_) => Effort::GLANCE,
        None if constrained => Effort {
            iterations: 30,
            gain: 1e-5,
        },
        None => Effort::FULL,
    };
    let Refined {
        shape,
        sums,
        converged,
    } = refine(&shape, moving, &spread.middle, effort, |shape| {
        cost.sums(shape)
    });
    let redundancy = (components(kind) * points.len()).saturating_sub(free.count());
    let firm = shortfall.is_none() && is_firm(&shape, &sums, redundancy, &spread);
    let alternatives = if firm {
        Vec::new()
    } else {
        alternatives(&shape, &spread)
    };
    Ok(SingleFit {
        shape,
        points,
        strays,
        spread,
        cost,
        squares: sums.squares,
        redundancy,
        converged,
        shortfall,
        firm,
        alternatives,
    })
}

/// The shape through the points themselves, from a start near it.
pub fn through(start: &Shape, points: &Points, spread: &Spread, effort: Effort) -> Refined {
    if start.kind.radii() == 0 {
        let shape = spread.flat(start.kind);
        return Refined {
            shape,
            sums: ShapeCost::new(
                &shape,
                points,
                spread,
                Standoff::default(),
                Metric::Euclidean,
            )
            .sums(&shape),
            converged: true,
        };
    }
    refine(start, start.kind.slots(), &spread.middle, effort, |shape| {
        over_points(shape, points, 0.0)
    })
}

/// How many numbers a point's distance from it has.
fn components(kind: Primitive) -> usize {
    match kind {
        Primitive::Point => 3,
        Primitive::Line | Primitive::Circle => 2,
        _ => 1,
    }
}

/// How many dimensions its points must span.
fn dimensions(kind: Primitive) -> usize {
    match kind {
        Primitive::Point | Primitive::Scalar => 0,
        Primitive::Line => 1,
        Primitive::Plane | Primitive::Circle => 2,
        _ => 3,
    }
}

/// Why these points cannot determine something that needs so many, spanning so many dimensions.
pub fn shortfall(
    fewest: usize,
    dimensions: usize,
    points: &Points,
    spread: &Spread,
) -> Option<String> {
    let mut distinct: Vec<Vec3> = Vec::new();
    for point in points.iter() {
        if distinct.len() >= fewest {
            break;
        } else if !distinct.contains(&point) {
            distinct.push(point);
        }
    }
    let spanned = spread
        .widths
        .iter()
        .filter(|&&width| width > 1e-7 * spread.widths[0])
        .count();
    if points.len() < fewest {
        Some(format!(
            "it has {}, and needs at least {fewest}",
            counted(points.len(), "point")
        ))
    } else if distinct.len() == 1 && fewest > 1 {
        Some(format!("its {} points are all in one place", points.len()))
    } else if distinct.len() < fewest {
        Some(format!(
            "only {} of its points are distinct, and it needs at least {fewest}",
            distinct.len()
        ))
    } else {
        (spanned < dimensions).then(|| {
            format!(
                "its points all lie {}",
                if spanned < 2 {
                    "on one line"
                } else {
                    "in one plane"
                }
            )
        })
    }
}

fn is_firm(shape: &Shape, sums: &Sums, redundancy: usize, spread: &Spread) -> bool {
    let Some(factor) = restricted(&sums.hessian, shape.kind.slots(), 1e-14).cholesky() else {
        return false;
    };
    // With no residual to go by, the noise is taken to be a thousandth of the size.
    let variance = if redundancy > 1 {
        sums.squares / redundancy as f64
    } else {
        (1e-3 * spread.extent()).powi(2)
    };
    let doubt = (factor.inverse() * variance).diagonal().map(f64::sqrt);
    let limit = |at: usize| match at {
        slot::TILT_U | slot::TILT_V => 0.02,
        _ if at == slot::SIZE + 1 && shape.kind == Primitive::Cone => 0.02,
        _ if shape.kind.radii() > 0 => {
            0.03 * shape.size[shape.kind.radii() - 1].min(30.0 * spread.extent())
        }
        _ => f64::INFINITY,
    };
    let few = shape.kind.radii() > 0
        && shape.kind.has_direction()
        && shape.kind != Primitive::Circle
        && redundancy < 2;
    !few && shape.kind.slots().iter().all(|at| doubt[at] <= limit(at))
}
