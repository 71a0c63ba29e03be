//! Splines for the faces of an export, whose vertices may be too few to hold a surface between them, or to
//! carry the controls that a tolerance needs. The triangles hold it too.

use std::sync::Arc;

use super::locator::{EXTENSION, Locator};
use super::sheet::{Sheet, along_its_length, side_lengths};
use crate::base::numeric::largest;
use crate::fit::principal::PrincipalAxes;
use crate::geometry::Vec3;
use crate::mesh::{Layout, Vec2};

/// A spline that is this many times as far from the triangles as another has gone astray.
const ASTRAY: f64 = 2.0;
/// As shares of the face's extent: the finest span, and the step between points inside a triangle.
const FINEST_SPAN: f64 = 0.02;
const INNER_STEP: f64 = 0.03;
/// Exact vertices need no smoothing, and more would pull the spline off them where it bends sharply.
const FAIRING: f64 = 4e-4;

/// A spline over the triangles, with its largest distances.
struct Held {
    locator: Arc<Locator>,
    from_vertices: f64,
    from_chords: f64,
    /// The points inside the triangles.
    chords: Vec<Vec3>,
}

/// A spline to take the place of `fitted`, if that strays between the vertices or misses its tolerance.
pub fn better_sheet(layout: &Layout, fitted: &Locator, tolerance: f64) -> Option<Arc<Locator>> {
    if layout.girth.is_some() {
        return None;
    }
    let unfolded = Held::over(
        layout,
        &along_its_length(layout.parameters.clone()),
        tolerance,
    )?;

    let chord_limit = tolerance.max(ASTRAY * unfolded.from_chords);
    let is_astray = furthest(fitted, &unfolded.chords) > chord_limit;
    if !is_astray && furthest(fitted, &layout.places) <= tolerance {
        return None;
    }
    if unfolded.from_vertices <= tolerance {
        return Some(unfolded.locator);
    }

    // Laid flat, a face that tapers gets few spans at its narrow end, where it bends most. The first
    // fit has found parameters that suit the shape.
    let refitted = Held::over(layout, &feet_on(fitted, &layout.places), tolerance);
    let best = refitted
        .filter(|one| one.from_chords <= chord_limit && one.from_vertices < unfolded.from_vertices)
        .unwrap_or(unfolded);
    (is_astray || best.from_vertices <= tolerance).then_some(best.locator)
}

impl Held {
    /// `flat` has the parameters of each vertex, as lengths.
    fn over(layout: &Layout, flat: &[Vec2], tolerance: f64) -> Option<Self> {
        let extent = PrincipalAxes::of_slice(&layout.places).extent();
        let (finest, step) = (FINEST_SPAN * extent, INNER_STEP * extent);
        let mut sheet = Sheet::of_triangles(flat, &layout.places, &layout.triangles, step, finest)?;

        sheet.fairing = FAIRING;

        let vertices = layout.places.len();
        let limit = |at: usize| {
            if at < vertices {
                tolerance
            } else {
                f64::INFINITY
            }
        };
        let (spline, _) = sheet.fit(sheet.lengths.max() / 2.0, finest, finest / 2.0, limit)?;
        let locator = sheet.locator(spline);

        let inner = sheet.observations[vertices..].iter();
        let chords: Vec<Vec3> = inner.map(|one| one.value).collect();
        Some(Self {
            from_vertices: furthest(&locator, &layout.places),
            from_chords: furthest(&locator, &chords),
            locator,
            chords,
        })
    }
}

/// A long straight rim has no vertices between its ends, and may pass outside a spline there.
fn furthest(locator: &Locator, points: &[Vec3]) -> f64 {
    let gap = |point: &Vec3| (point - locator.foot_within(point, EXTENSION).at).norm();
    largest(points.iter().map(gap))
}

/// The parameters of the points as lengths, with the longer side second.
fn feet_on(locator: &Locator, points: &[Vec3]) -> Vec<Vec2> {
    let lengths = side_lengths(&locator.spline);
    let foot = |point: &Vec3| {
        let at = locator.foot(point).parameters.component_mul(&lengths);
        if lengths.x > lengths.y {
            Vec2::new(-at.y, at.x)
        } else {
            at
        }
    };
    points.iter().map(foot).collect()
}
