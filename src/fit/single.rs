//! The free fit of one analytic shape: leave out the outliers, find the minima, and refine the best.

use std::sync::Arc;

use super::cost::{Metric, ShapeCost};
use super::kernel::{Sums, over_points};
use super::outliers::{reject_outliers, residual_of, trimmed_fit};
use super::principal::PrincipalAxes;
use super::probe::ProbeOffset;
use super::refine::{Refined, Stopping, refine};
use super::rivals::{keep_facing, plausible};
use super::start::{alternatives, best_start, fallback, minima};
use super::support::{is_well_determined, shortfall};
use crate::base::numeric::Termination;
use crate::geometry::cloud::Points;
use crate::geometry::{Primitive, Shape, Slots, Vec3, slot};
use crate::solver::system::Scatter;

/// Starts are sought on this many points.
const SAMPLE: usize = 400;

pub struct Request<'a> {
    pub kind: Primitive,
    pub points: Points,
    /// A shape near the points; without one, a start is searched for.
    pub start: Option<Shape>,
    /// The limit, in sigmas.
    pub outliers: Option<f64>,
    pub probe: ProbeOffset,
    pub metric: Metric,
    /// Whether constraints will move it, so that the free fit is only a start.
    pub is_constrained: bool,
    /// Places with their normals, if the file has any. They are asked for only to choose among rivals.
    pub normals: &'a dyn Fn() -> Vec<(Vec3, Vec3)>,
}

pub struct SingleFit {
    pub shape: Shape,
    pub inliers: Points,
    pub outliers: Points,
    pub spread: PrincipalAxes,
    pub cost: Arc<ShapeCost>,
    /// For each component of the residuals.
    pub scatter: Vec<Scatter>,
    pub termination: Termination,
    /// Why its points cannot determine it on their own.
    pub shortfall: Option<String>,
    /// Whether its points place it well enough to be trusted as a start; if not, other starts.
    pub is_well_determined: bool,
    pub alternatives: Vec<Shape>,
    /// Clearly different shapes that fit as well.
    pub rivals: Vec<Shape>,
}

impl SingleFit {
    /// So few points, if they are placed evenly, can lie exactly on a shape with quite another axis.
    pub fn is_sparse(&self) -> bool {
        let kind = self.shape.kind;
        matches!(
            kind,
            Primitive::Cylinder | Primitive::Cone | Primitive::Torus
        ) && self.inliers.len() < 2 * kind.fewest_points()
    }
}

pub fn fit_shape(request: Request) -> Result<SingleFit, String> {
    let Request { kind, probe, .. } = request;
    let (near, inliers, outliers) = without_outliers(&request);
    let spread = PrincipalAxes::of(&inliers);
    let shortfall = shortfall(
        kind.fewest_points(),
        kind.description().spanned_dimensions,
        &inliers,
        &spread,
    );

    let mut starts = starts(&request, near, &inliers, &spread, shortfall.is_none());
    let is_reachable = |start: &Shape| probe.behind(start).is_proper() || !start.is_proper();
    if shortfall.is_none() {
        starts.retain(is_reachable);
    }
    if starts.len() > 1 {
        keep_facing(&mut starts, &(request.normals)());
    }
    let mut starts = starts.iter().map(|start| probe.behind(start));
    let Some(start) = starts.next() else {
        return Err("the stylus is larger than the circle that its centres trace, so it cannot have touched a boss".into());
    };

    let cost = Arc::new(ShapeCost::new(
        &start,
        &inliers,
        &spread,
        probe,
        request.metric,
    ));
    let stopping = match shortfall {
        Some(_) => Stopping::COARSE,
        None if request.is_constrained => Stopping::AS_A_START,
        None => Stopping::FINE,
    };
    let (start, moving) = if kind == Primitive::Circle && !request.is_constrained {
        in_own_plane(&start, &spread)
    } else {
        (start, kind.slots())
    };
    let Refined {
        shape,
        sums,
        termination,
    } = refine(&start, moving, &spread.centroid, stopping, &|shape| {
        cost.sums(shape)
    });

    let is_at_a_kink =
        termination == Termination::Stalled && has_a_point_at_its_apex(&shape, &inliers, &sums);
    let termination = if is_at_a_kink {
        Termination::Converged
    } else {
        termination
    };

    let scatter = scatter(&shape, &cost, &sums, inliers.len());
    let redundancy = scatter.iter().map(|component| component.redundancy).sum();
    let is_well_determined =
        shortfall.is_none() && is_well_determined(&shape, &sums, redundancy, &spread);
    let alternatives = if is_well_determined {
        Vec::new()
    } else {
        alternatives(&shape, &spread)
    };
    Ok(SingleFit {
        shape,
        inliers,
        outliers,
        spread,
        cost,
        scatter,
        termination,
        shortfall,
        is_well_determined,
        alternatives,
        rivals: starts.collect(),
    })
}

/// The distance from a cone has a kink at its apex. A minimum there has no zero gradient, and looks like
/// a stall.
fn has_a_point_at_its_apex(shape: &Shape, points: &Points, sums: &Sums) -> bool {
    /// In root mean square distances.
    const NEAR: f64 = 4.0;

    let reach = NEAR * (sums.squares / points.len() as f64).sqrt();
    shape.kind == Primitive::Cone
        && points
            .iter()
            .any(|point| (point - shape.apex()).norm() <= reach)
}

/// A shape near the inliers if one is known, the inliers, and the outliers.
fn without_outliers(request: &Request) -> (Option<Shape>, Points, Points) {
    let Request { kind, points, .. } = request;
    let Some(sigmas) = request
        .outliers
        .filter(|_| points.len() > kind.fewest_points() + 1)
    else {
        return (request.start, points.clone(), Points::default());
    };

    let refit = |shape: &Shape, inliers: &Points| {
        let spread = PrincipalAxes::of(inliers);
        let sums_at = |shape: &Shape| over_points(shape, inliers, 0.0);
        spread.flat(*kind).unwrap_or_else(|| {
            refine(
                shape,
                kind.slots(),
                &spread.centroid,
                Stopping::MEDIUM,
                &sums_at,
            )
            .shape
        })
    };
    let start = request.start.unwrap_or_else(|| trimmed_fit(*kind, points));
    let split = reject_outliers(
        points,
        sigmas,
        kind.slots().count(),
        start,
        residual_of,
        refit,
    );
    (Some(split.fit), split.inliers, split.outliers)
}

/// Shapes through the points themselves: the best, and then its rivals.
fn starts(
    request: &Request,
    near: Option<Shape>,
    points: &Points,
    spread: &PrincipalAxes,
    are_enough: bool,
) -> Vec<Shape> {
    let kind = request.kind;
    if let Some(start) = spread.flat(kind).or(request.start.and(near)) {
        return vec![start];
    }
    if spread.extent() == 0.0 || points.len() < 3 {
        return vec![fallback(kind, spread)];
    }

    let sample = points.sample(SAMPLE);
    if !are_enough {
        return vec![near.unwrap_or_else(|| best_start(kind, &sample).shape)];
    }

    let mut found = minima(kind, &sample);
    if let Some(near) = near {
        found.push(super::refine::refine_on(
            &near,
            &sample,
            &spread.centroid,
            Stopping::MEDIUM,
        ));
        found.sort_by(|a, b| a.sums.squares.total_cmp(&b.sums.squares));
    }
    plausible(&found, &sample)
}

/// As a CMM does it: the least-squares plane first, then the circle in that plane.
fn in_own_plane(circle: &Shape, spread: &PrincipalAxes) -> (Shape, Slots) {
    let plane = spread.plane();
    let start = Shape {
        origin: plane.foot(&circle.origin),
        ..circle.aligned_with(&plane)
    };
    (
        start,
        circle
            .kind
            .slots()
            .without(Slots::TILTS)
            .without(Slots::only(slot::SHIFT_AXIS)),
    )
}

/// The parameters are shared evenly among the components: three and three for a circle, say.
fn scatter(shape: &Shape, cost: &ShapeCost, sums: &Sums, count: usize) -> Vec<Scatter> {
    let components = shape.kind.codimension();
    let redundancy = count.saturating_sub(shape.kind.slots().count() / components);
    let by_component = if components == 1 {
        vec![*sums]
    } else {
        cost.sums_by_component(shape)
    };

    by_component
        .iter()
        .map(|sums| Scatter {
            squares: sums.squares,
            redundancy,
        })
        .collect()
}
