//! Each object on its own: a start from the points, its free fit, and the cost that it hands to the
//! solvers. Knows nothing of constraints.

mod batches;
mod cost;
mod kernel;
mod outliers;
mod principal;
mod probe;
mod quadric;
mod refine;
mod rivals;
mod simplest;
mod single;
mod spline;
mod start;
mod support;
mod table;
mod thread;

pub use cost::Metric;
pub use kernel::{extremes, over_points, over_slice};
pub use outliers::{reject_outliers, without_isolated};
pub use principal::{PrincipalAxes, box_diagonal, principal};
pub use probe::ProbeOffset;
pub use quadric::{FittedQuadric, QUADRIC_FREEDOM, fit_quadric};
pub use refine::{Stopping, refine, refine_on};
pub use simplest::simplest_analytic;
pub use single::{Request, fit_shape};
pub use spline::{
    CHORD_WEIGHT, Ends, Locator, Observation, ParametrisedFit, Remainder, Sheet, SplineCost,
    SplineFit, SplineRequest, along_its_length, better_sheet, fit_spline, inner_points,
    side_lengths, unwrapped,
};
pub use start::{
    OrientedPoints, SurfaceFit, about_axis, along_direction, best_start, circle_in_plane,
    local_roughness,
};
pub use support::shortfall;
pub use table::{Table, bears_the_rest};
pub use thread::Thread;
