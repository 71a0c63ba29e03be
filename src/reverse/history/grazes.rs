//! Steps whose walls run along a face that is already there. The history is right, but a CAD kernel must
//! then find that two surfaces are one. Between planes that are square to the axes it always does. On
//! others it may leave a shaving, or fail.

use super::body::Body;
use super::sketch::{Curve, Stroke};
use super::steps::{Motion, Sweep, is_material};
use super::witnesses::reach_of;

/// A wall is probed at these shares of its length and its height.
const ALONG: [f64; 3] = [0.23, 0.52, 0.81];
const ACROSS: usize = 24;

/// The places of those steps among the sweeps.
pub fn grazing_steps(body: &Body, sweeps: &[Sweep]) -> Vec<usize> {
    let grazes = |&at: &usize| {
        let sweep = &sweeps[at];
        let mut strokes = sweep.sketch.iter().flat_map(|outline| &outline.0);
        strokes.any(|stroke| {
            !is_square(sweep, stroke) && runs_along(body, sweep, stroke, &sweeps[..at])
        })
    };
    (1..sweeps.len()).filter(grazes).collect()
}

/// Whether a stroke sweeps a plane that is square to one of the body's axes.
fn is_square(sweep: &Sweep, stroke: &Stroke) -> bool {
    let Curve::Line { normal, offset } = stroke.curve else {
        return false;
    };
    let [u, v, w] = sweep.frame.axes().map(|axis| axis.is_some());
    match sweep.motion {
        Motion::Extrusion => {
            sweep.draft.is_none() && (u && normal.x == 1.0 || v && normal.y == 1.0)
        }
        Motion::Revolution(_) => w && normal.y == 1.0 || normal.x == 1.0 && offset == 0.0,
    }
}

fn runs_along(body: &Body, sweep: &Sweep, stroke: &Stroke, earlier: &[Sweep]) -> bool {
    let range = reach_of(body, sweep);
    let sides = |along: f64, way: f64| {
        let growth = sweep.growth(range[0] + way * (range[1] - range[0]));
        [body.clearance, -body.clearance].map(|side| {
            let flat = stroke.beside(along, side - growth);
            is_material(
                earlier,
                &sweep.motion.unflatten(&sweep.frame, &flat, range, way),
            )
        })
    };

    let mut ways = (0..ACROSS).map(|step| (step as f64 + 0.5) / ACROSS as f64);
    ways.any(|way| {
        let [first, others @ ..] = ALONG.map(|along| sides(along, way));
        first[0] != first[1] && others.contains(&first)
    })
}
