//! One object of a fitted part: its geometry, and the points that it was fitted to.

use std::sync::Arc;

use crate::fit::{FittedQuadric, Locator, PrincipalAxes, ProbeOffset, Thread};
use crate::geometry::cloud::Points;
use crate::geometry::{Shape, Vec3};
use crate::language::ir::Kind;
use crate::metrology::nominal::Region;
use crate::solver::system::Scatter;

#[derive(Clone)]
pub struct Feature {
    /// For a `surface`, the kind that it became.
    pub kind: Kind,
    pub geometry: Geometry,
    pub observed: Option<Observations>,
}

#[derive(Clone)]
pub enum Geometry {
    Analytic(Shape),
    /// A line or circle, from one end to the other. An arc runs counter-clockwise about its axis.
    Piece(Shape, [Vec3; 2]),
    Quadric(Arc<FittedQuadric>),
    Spline(Arc<Locator>),
    Region(Region),
}

/// An object's points, and what they say on their own.
#[derive(Clone)]
pub struct Observations {
    pub points: Points,
    pub outliers: Points,
    pub spread: PrincipalAxes,
    pub probe: ProbeOffset,
    pub free_squares: f64,
    /// The same, for each component of the residuals; the one that matters most is first.
    pub scatter: Vec<Scatter>,
    /// The residuals that are left over after the parameters.
    pub redundancy: usize,
    /// Why the points cannot determine it alone.
    pub shortfall: Option<String>,
    /// For a `thread`, whose `points` have been moved along the radius to its crests.
    pub thread: Option<Threading>,
}

#[derive(Clone)]
pub struct Threading {
    pub form: Thread,
    /// The points where they were measured.
    pub measured: Points,
}

impl Geometry {
    /// The nearest place on it, and a surface's own normal there.
    pub fn nearest(&self, point: &Vec3) -> (Vec3, Vec3) {
        match self {
            Geometry::Analytic(shape) | Geometry::Piece(shape, _) => {
                (shape.foot(point), shape.normal(point))
            }
            Geometry::Spline(locator) => {
                let foot = locator.foot(point);
                (foot.at, foot.normals()[0])
            }
            Geometry::Region(region) => {
                let (height, normal) = region.height_and_normal(point);
                (point - normal * height, normal)
            }
            Geometry::Quadric(fitted) => {
                let foot = fitted
                    .quadric
                    .local_foot(&fitted.quadric.frame.inward(point));
                (
                    fitted.quadric.frame.outward(&foot),
                    fitted.quadric.gradient(&foot).normalize(),
                )
            }
        }
    }

    pub fn shape(&self) -> Option<&Shape> {
        match self {
            Geometry::Analytic(shape) | Geometry::Piece(shape, _) => Some(shape),
            _ => None,
        }
    }

    /// Signed for a surface.
    pub fn distance(&self, point: &Vec3) -> f64 {
        match self {
            Geometry::Analytic(shape) | Geometry::Piece(shape, _) => shape.distance(point),
            Geometry::Quadric(fitted) => fitted.quadric.distance(point),
            Geometry::Spline(locator) => locator.distance(point),
            Geometry::Region(region) => region.height_and_normal(point).0,
        }
    }
}

impl Feature {
    /// How far a measured point is from where it should be, allowing for a stylus.
    pub fn deviation(&self, point: &Vec3) -> f64 {
        match (self.geometry.shape(), &self.observed) {
            (Some(shape), Some(observed)) => observed.probe.deviation(shape, point),
            _ => self.geometry.distance(point),
        }
    }
}

impl Observations {
    /// With no stylus, and enough of them.
    pub fn new(
        points: Points,
        outliers: Points,
        spread: PrincipalAxes,
        scatter: Vec<Scatter>,
    ) -> Self {
        Self {
            points,
            outliers,
            spread,
            probe: ProbeOffset::default(),
            free_squares: scatter.iter().map(|component| component.squares).sum(),
            redundancy: scatter.iter().map(|component| component.redundancy).sum(),
            scatter,
            shortfall: None,
            thread: None,
        }
    }

    pub fn free_rms(&self) -> f64 {
        (self.free_squares / self.points.len() as f64).sqrt()
    }
}
