//! Where each object's points lie, and the frame in which the numerics work.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::cloud::Points;
use crate::equations::Outline;
use crate::fit::PrincipalAxes;
use crate::geometry::{Primitive, Shape, Similarity, Vec3};
use crate::numeric::{TINY, median};
use crate::part::Observations;

/// A plane's extent is taken along this many directions.
const DIRECTIONS: usize = 16;

/// Enough points of an object to tell about where and how large it is.
const GLIMPSE: usize = 32;

/// The whole part spans at most this many of the frame's units.
const LARGEST_PART: f64 = 100.0;

/// Centred on the part, and scaled to a typical face: a whole assembly would make every face look tiny.
pub fn frame_of(selections: &[Option<Points>]) -> Similarity {
    let faces: Vec<PrincipalAxes> = selections
        .par_iter()
        .flatten()
        .map(|points| PrincipalAxes::of_slice(&points.sample(GLIMPSE)))
        .collect();
    let whole =
        PrincipalAxes::of_slice(&faces.iter().map(|face| face.centroid).collect::<Vec<_>>());

    let typical = median(faces.iter().map(PrincipalAxes::extent));
    Similarity::new(whole.centroid, typical.max(whole.extent() / LARGEST_PART))
}

/// Only a tolerance given as a length needs the spans.
pub fn outline_of(shape: Option<&Shape>, observed: &Observations, with_spans: bool) -> Outline {
    let spread = &observed.spread;
    let middle = spread.centroid;
    let on_a_line = |direction: Vec3| {
        vec![
            ends_along(observed, &direction)
                .map(|end| Shape::line(middle, direction).anchor_near(&end)),
        ]
    };
    let in_the_plane = |at: usize| {
        let (sin, cos) = (at as f64 * PI / DIRECTIONS as f64).sin_cos();
        spread.axes[0] * (cos / spread.widths[0].max(TINY))
            + spread.axes[1] * (sin / spread.widths[1].max(TINY))
    };

    let spans = shape
        .filter(|_| with_spans)
        .map_or(Vec::new(), |shape| match shape.kind {
            Primitive::Scalar | Primitive::Point | Primitive::Sphere => Vec::new(),
            Primitive::Plane => (0..DIRECTIONS)
                .map(|at| ends_along(observed, &in_the_plane(at)))
                .collect(),
            // A ring has no length; it leans over its width.
            Primitive::Circle | Primitive::Torus => on_a_line(spread.axes[0]),
            Primitive::Line | Primitive::Cylinder | Primitive::Cone => on_a_line(shape.axis),
        });
    Outline { middle, spans }
}

fn ends_along(observed: &Observations, direction: &Vec3) -> [Vec3; 2] {
    let [mut low, mut high] = [observed.spread.centroid; 2];
    for point in observed.points.iter() {
        if direction.dot(&(point - low)) < 0.0 {
            low = point;
        }
        if direction.dot(&(point - high)) > 0.0 {
            high = point;
        }
    }
    [low, high]
}
