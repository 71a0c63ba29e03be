//! The seams of splines that close on themselves. Formats and the rest of this module want a spline to
//! have ends, so once its face has a seam, it is cut open there.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use crate::brep::hermite::{self, Knot};
use crate::brep::pcurves::{middle, polygon};
use crate::brep::{Brep, Curve, Face, Nurbs, Surface};
use crate::geometry::spline::Parameters;

impl Brep {
    /// Call it after [`Brep::add_pcurves`]. A spline stays closed if its face has got no seam and needs one.
    pub fn cut_splines_open(&mut self) {
        for face in &mut self.faces {
            if face.surface.is_a_closed_spline() && has_closed_loops(face) {
                cut_open(face);
            }
        }
    }
}

/// A loop may close along a pole.
fn has_closed_loops(face: &Face) -> bool {
    const ROUNDING: f64 = 1e-6;

    face.loops.iter().all(|coedges| {
        let [start, _] = coedges[0].ends_on_surface();
        let [_, end] = coedges[coedges.len() - 1].ends_on_surface();
        let is_at = |pole: f64| (start.y - pole).abs() < ROUNDING;
        (end - start).amax() < PI || face.surface.poles().into_iter().flatten().any(is_at)
    })
}

fn cut_open(face: &mut Face) {
    let Surface::Spline(nurbs) = &face.surface else {
        return;
    };
    let mut spline = nurbs.spline.clone();
    let mut start = Parameters::zeros();
    for way in (0..2).filter(|&way| face.surface.is_periodic(way)) {
        let spans = spline.bases[way].spans() as f64;
        let knot = (start_of(face, way) / TAU * spans).round();
        spline = spline.started_at(way, knot.rem_euclid(spans) as usize);
        start[way] = TAU * knot / spans;
    }

    let ranges = face.surface.spline_ranges();
    let coedges = face.loops.iter_mut().flatten();
    let pcurves = coedges.filter_map(|coedge| coedge.pcurve.as_mut());
    for control in pcurves.flat_map(|pcurve| &mut pcurve.controls) {
        *control = (control.xy() - start).component_div(&ranges).push(0.0);
    }
    face.surface = Surface::Spline(Arc::new(spline.clamped().into()));
}

/// The angle of the seam's lesser side, or without a seam, that of the far side from the face.
fn start_of(face: &Face, way: usize) -> f64 {
    let angles = || {
        face.coedges()
            .map(|coedge| (coedge.edge, coedge.on_surface(0.5)[way]))
    };
    let is_a_turn_before = |&(edge, angle): &(usize, f64)| {
        angles().any(|(other, later)| other == edge && later > angle + PI)
    };
    let far_side = || {
        let outline: Vec<Parameters> = face.loops.iter().flat_map(polygon).collect();
        middle(&outline)[way] - PI
    };
    let seam = angles().find(is_a_turn_before);
    seam.map_or_else(far_side, |(_, angle)| angle)
}

/// The curve on which the parameter `way` is `line`, between two values of the other. Those are the
/// spline's own, times `ranges`.
pub fn iso_curve(
    nurbs: &Nurbs,
    ranges: Parameters,
    way: usize,
    line: f64,
    ends: [f64; 2],
) -> Curve {
    let along = 1 - way;
    let knot = |parameter: f64| {
        let mut at = Parameters::repeat(parameter);
        at[way] = (line / ranges[way]).rem_euclid(1.0);
        let place = nurbs.place(at);
        Knot {
            parameter,
            point: place.at,
            derivative: place.along[along],
        }
    };

    // One cubic piece is exactly a span of a cubic spline. A higher degree needs several.
    let basis = &nurbs.spline.bases[along];
    let pieces = basis.degree.max(3) - 2;
    let spans = basis.knots[basis.degree..=basis.functions()].windows(2);
    let starts = spans.flat_map(|span| {
        (0..pieces).map(|piece| span[0] + (span[1] - span[0]) * piece as f64 / pieces as f64)
    });
    let breaks: Vec<f64> = starts.chain([1.0]).collect();
    hermite::part(knot, &breaks, ends.map(|end| end / ranges[along])).into()
}
