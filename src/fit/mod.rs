//! Each object on its own: a start from the points, its free fit, and the cost that it hands to the
//! solvers. Knows nothing of constraints.

mod batches;
mod cost;
mod kernel;
mod outliers;
mod quadric;
mod refine;
mod simplest;
mod single;
mod spline;
mod spread;
mod start;

pub use cost::{Metric, ShapeCost, Standoff};
pub use kernel::{extremes, pose_slopes};
pub use outliers::{sift, without_strays};
pub use quadric::{FittedQuadric, fit_quadric};
pub use refine::Effort;
pub use simplest::simplest_analytic;
pub use single::{Request, SingleFit, fit_shape, shortfall};
pub use spline::{Draft, Ends, Locator, SplineCost, SplineRequest, fit_spline, unwrapped};
pub use spread::{Spread, principal};
pub use start::{
    OrientedPoints, SurfaceFit, about_axis, along_direction, best_start, circle_in_plane,
    local_roughness, refine_on,
};
