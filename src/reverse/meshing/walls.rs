//! Walls so thin that a point's neighbours lie on both sides. Only the fitted faces tell the sides apart.

use rustc_hash::FxHashMap;

use super::faces::OnFace;
use crate::base::numeric::median;
use crate::geometry::Vec3;
use crate::reverse::segment::Samples;

/// Where neighbourhoods reach across walls, only a large face gives a sample a normal to trust.
pub fn forget_small_faces(known: &mut [Option<OnFace>]) {
    const MIN_SAMPLES: usize = 100;

    let mut sizes = FxHashMap::<usize, usize>::default();
    for known in known.iter().flatten() {
        *sizes.entry(known.face).or_default() += 1;
    }
    for known in known {
        known.take_if(|known| sizes[&known.face] < MIN_SAMPLES);
    }
}

/// None unless much of the part is walls so thin that samples have neighbours on the other side.
pub fn wall_thickness(samples: &Samples, known: &[Option<OnFace>]) -> Option<f64> {
    const JUDGED_SAMPLES: usize = 2000;
    const MIN_SHARE: f64 = 0.2;

    let judged = (0..samples.len()).step_by(samples.len().div_ceil(JUDGED_SAMPLES));
    let across = judged
        .clone()
        .filter_map(|at| way_across(samples, known, at));
    let found: Vec<f64> = across.map(|way| way.norm()).collect();
    (found.len() as f64 > MIN_SHARE * judged.len() as f64).then(|| median(found))
}

/// Turns each side of a wall away from the other. The links round a corner cannot decide that, for
/// they reach all four sides that meet there.
pub fn face_outward(samples: &Samples, known: &[Option<OnFace>], normals: &mut [Vec3]) {
    let on_faces = || (0..samples.len()).filter_map(|at| Some((at, known[at]?.face)));

    let mut inwardness = FxHashMap::<usize, f64>::default();
    for (at, face) in on_faces() {
        let way = way_across(samples, known, at).unwrap_or_default();
        *inwardness.entry(face).or_default() += way.dot(&normals[at]);
    }

    for (at, face) in on_faces() {
        if inwardness[&face] > 0.0 {
            normals[at] = -normals[at];
        }
    }
}

/// From a sample, along its normal, to a parallel face that one of its neighbours is on.
fn way_across(samples: &Samples, known: &[Option<OnFace>], at: usize) -> Option<Vec3> {
    const PARALLEL_COSINE: f64 = 0.9;
    /// The sine of the least slope of a link across a wall.
    const ACROSS: f64 = 0.3;

    let own = known[at]?;
    samples.links.around(at).find_map(|other| {
        let theirs = known[other].filter(|theirs| theirs.face != own.face)?;
        let step = samples.points[other] - samples.points[at];
        let height = own.normal.dot(&step);
        let is_parallel = own.normal.dot(&theirs.normal).abs() > PARALLEL_COSINE;
        (is_parallel && height.abs() > ACROSS * step.norm()).then(|| own.normal * height)
    })
}
