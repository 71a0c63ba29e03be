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

pub struct Graze {
    /// Its place among the sweeps.
    pub step: usize,
    /// For a revolution: where its sketch is best drawn, in degrees round its axis. A kernel fails if
    /// that seam is on the earlier face.
    pub seam: u32,
}

pub fn grazes(body: &Body, sweeps: &[Sweep]) -> Vec<Graze> {
    let graze = |step: usize| {
        let sweep = &sweeps[step];
        let strokes = sweep.sketch.iter().flat_map(|outline| &outline.0);
        let ways: Vec<f64> = strokes
            .filter(|stroke| !is_square(sweep, stroke))
            .flat_map(|stroke| ways_along(body, sweep, stroke, &sweeps[..step]))
            .collect();

        let has_one_axis = matches!(&sweep.motion, Motion::Revolution(axes) if axes.len() == 1);
        let seam = if has_one_axis { clearest(&ways) } else { 0 };
        (!ways.is_empty()).then_some(Graze { step, seam })
    };
    (1..sweeps.len()).filter_map(graze).collect()
}

/// The quarter turn that is furthest from some shares of a turn, in degrees. Of equals, it is the first.
fn clearest(ways: &[f64]) -> u32 {
    let clearance = |degrees: &u32| {
        let apart =
            |way: &f64| (way * 360.0 - f64::from(*degrees) + 180.0).rem_euclid(360.0) - 180.0;
        ways.iter().map(|way| apart(way).abs() as u32).min()
    };
    [270, 180, 90, 0]
        .into_iter()
        .max_by_key(clearance)
        .unwrap_or(0)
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

/// The shares of a sweep's way at which a stroke is on a face of the earlier ones.
fn ways_along<'a>(
    body: &'a Body,
    sweep: &'a Sweep,
    stroke: &'a Stroke,
    earlier: &'a [Sweep],
) -> impl Iterator<Item = f64> + 'a {
    let range = reach_of(body, sweep);
    let sides = move |along: f64, way: f64| {
        let growth = sweep.growth(range[0] + way * (range[1] - range[0]));
        [body.clearance, -body.clearance].map(|side| {
            let flat = stroke.beside(along, side - growth);
            is_material(
                earlier,
                &sweep.motion.unflatten(&sweep.frame, &flat, range, way),
            )
        })
    };

    let ways = (0..ACROSS).map(|step| (step as f64 + 0.5) / ACROSS as f64);
    ways.filter(move |&way| {
        let [first, others @ ..] = ALONG.map(|along| sides(along, way));
        first[0] != first[1] && others.contains(&first)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seam_keeps_clear_of_a_half_round_end() {
        let ways = |from: f64, turns: f64| -> Vec<f64> {
            let count = (turns * ACROSS as f64) as usize;
            let way = |step: usize| (from + (step as f64 + 0.5) / ACROSS as f64).rem_euclid(1.0);
            (0..count).map(way).collect()
        };

        assert_eq!(clearest(&ways(-0.25, 0.5)), 180);
        assert_eq!(clearest(&ways(0.0, 0.5)), 270);
        assert_eq!(clearest(&ways(0.0, 1.0)), 0);
    }
}
