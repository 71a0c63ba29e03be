//! Splines for the faces of an export, whose vertices may be too few to hold a surface between them, or to
//! carry the controls that a tolerance needs. The triangles hold it too.

use std::sync::Arc;

use super::locator::{EXTENSION, Locator};
use super::sheet::{Sheet, along_its_length, side_lengths};
use crate::base::numeric::largest;
use crate::fit::principal::PrincipalAxes;
use crate::geometry::Vec3;
use crate::mesh::{Layout, Vec2};

/// A spline that is this many times as far from the triangles as another has gone astray. The true surface
/// is up to about that much further from them than one that they hold.
const ASTRAY: f64 = 2.0;
/// As shares of the face's extent: the finest span, and the step between points inside a triangle.
const FINEST_SPAN: f64 = 0.02;
const INNER_STEP: f64 = 0.03;
/// Exact vertices need no smoothing, and more would pull the spline off them where it bends sharply.
const FAIRING: f64 = 4e-4;
/// Between vertices that are less than this many spans apart, a spline has no room to stray.
const HELD_SPANS: f64 = 0.5;

/// A spline that the triangles hold, with its largest distances.
struct Held {
    locator: Arc<Locator>,
    /// The points inside the triangles.
    chords: Vec<Vec3>,
    from_vertices: f64,
    from_chords: f64,
}

/// A spline to take the place of `fitted`, if that strays between the vertices or misses its tolerance.
pub fn better_sheet(layout: &Layout, fitted: &Locator, tolerance: f64) -> Option<Arc<Locator>> {
    let misses = furthest(fitted, &layout.places) > tolerance;
    if !misses && !has_room_to_stray(layout, fitted) {
        return None;
    }

    let mut upright = layout.clone();
    if layout.girth.is_none() {
        upright.parameters = along_its_length(upright.parameters);
    }
    let mut best = Held::over(&upright, tolerance)?;

    // Laid flat, a face that tapers gets few spans at its narrow end, and a ragged rim warps a band. The first
    // fit has found parameters that suit the shape.
    if best.from_vertices > tolerance {
        let is_better = |other: &Held| {
            other.from_vertices < best.from_vertices
                && other.from_chords <= best.chord_limit(tolerance)
        };
        let refitted = Held::over(&laid_on(fitted, layout), tolerance);
        best = refitted.filter(is_better).unwrap_or(best);
    }

    let is_astray = furthest(fitted, &best.chords) > best.chord_limit(tolerance);
    (is_astray || misses && best.from_vertices <= tolerance).then_some(best.locator)
}

fn has_room_to_stray(layout: &Layout, fitted: &Locator) -> bool {
    let feet = layout
        .places
        .iter()
        .map(|place| fitted.foot(place).parameters);
    let feet: Vec<Vec2> = feet.collect();
    let is_long = |[from, to]: [u32; 2]| {
        let step = feet[to as usize] - feet[from as usize];
        fitted.spline.bases.iter().zip(&step).any(|(basis, step)| {
            let shortest = step - f64::from(basis.closed) * step.round();
            shortest.abs() * basis.spans() as f64 > HELD_SPANS
        })
    };
    let triangles = layout.triangles.iter();
    let mut sides = triangles.flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    sides.any(is_long)
}

/// A long straight rim has no vertices between its ends, and may pass outside a spline there.
fn furthest(locator: &Locator, points: &[Vec3]) -> f64 {
    let gap = |point: &Vec3| (point - locator.foot_within(point, EXTENSION).at).norm();
    largest(points.iter().map(gap))
}

impl Held {
    /// How far from the triangles another spline may be.
    fn chord_limit(&self, tolerance: f64) -> f64 {
        tolerance.max(ASTRAY * self.from_chords)
    }

    fn over(layout: &Layout, tolerance: f64) -> Option<Self> {
        let Layout {
            places,
            parameters,
            triangles,
            ..
        } = layout;
        let extent = PrincipalAxes::of_slice(places).extent();
        let (finest, step) = (FINEST_SPAN * extent, INNER_STEP * extent);
        let mut sheet = match layout.girth {
            Some(_) => Sheet::of_band(layout, step, finest)?,
            None => Sheet::of_triangles(parameters, places, triangles, step, finest)?,
        };
        sheet.fairing = FAIRING;

        let limit = |at: usize| {
            if at < places.len() {
                tolerance
            } else {
                f64::INFINITY
            }
        };
        let (spline, _) = sheet.fit(sheet.lengths.max() / 2.0, finest, finest / 2.0, limit)?;
        let locator = sheet.locator(spline);

        let inner = sheet.observations[places.len()..].iter();
        let chords: Vec<Vec3> = inner.map(|one| one.value).collect();
        Some(Self {
            from_vertices: furthest(&locator, places),
            from_chords: furthest(&locator, &chords),
            locator,
            chords,
        })
    }
}

/// The same triangles, with the parameters of their feet as lengths. The longer side of a sheet comes second.
fn laid_on(locator: &Locator, layout: &Layout) -> Layout {
    let lengths = side_lengths(&locator.spline);
    let girth = locator.spline.bases[0].closed.then_some(lengths.x);
    let foot = |point: &Vec3| {
        let at = locator.foot(point).parameters.component_mul(&lengths);
        if girth.is_none() && lengths.x > lengths.y {
            Vec2::new(-at.y, at.x)
        } else {
            at
        }
    };
    let has_poles = locator.spline.poles();
    Layout {
        parameters: layout.places.iter().map(foot).collect(),
        girth,
        poles: [0, 1].map(|end| layout.poles[end].filter(|_| has_poles[end])),
        ..layout.clone()
    }
}
