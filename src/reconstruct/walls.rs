//! Walls so thin that a point's neighbours lie on both sides. Only the fitted faces tell the sides apart.

use rustc_hash::FxHashMap;

use crate::geometry::Vec3;
use crate::numeric::median;
use crate::segment::Samples;

/// What is known of a point that lies on a fitted face.
#[derive(Clone, Copy)]
pub struct OnFace {
    pub face: usize,
    /// Of one sense all over the face.
    pub normal: Vec3,
}

/// Where neighbourhoods reach across walls, only a large face gives a sample a normal to trust.
pub fn forget_small_faces(known: &mut [Option<OnFace>]) {
    const LEAST_SAMPLES: usize = 100;

    let mut sizes = FxHashMap::<usize, usize>::default();
    for known in known.iter().flatten() {
        *sizes.entry(known.face).or_default() += 1;
    }
    for known in known {
        known.take_if(|known| sizes[&known.face] < LEAST_SAMPLES);
    }
}

/// None unless much of the part is walls so thin that samples have neighbours on the other side.
pub fn wall_thickness(samples: &Samples, known: &[Option<OnFace>]) -> Option<f64> {
    const JUDGED_SAMPLES: usize = 2000;
    const LEAST_SHARE: f64 = 0.2;
    const PARALLEL_COSINE: f64 = 0.9;
    /// The sine of the least slope of a link across a wall.
    const ACROSS: f64 = 0.3;

    let thickness_at = |at: usize| {
        let own = known[at]?;
        samples.links.around(at).find_map(|other| {
            let theirs = known[other].filter(|theirs| theirs.face != own.face)?;
            let step = samples.points[other] - samples.points[at];
            let height = own.normal.dot(&step).abs();
            (own.normal.dot(&theirs.normal).abs() > PARALLEL_COSINE
                && height > ACROSS * step.norm())
            .then_some(height)
        })
    };
    let judged = (0..samples.len()).step_by(samples.len().div_ceil(JUDGED_SAMPLES));
    let found: Vec<f64> = judged.clone().filter_map(thickness_at).collect();
    (found.len() as f64 > LEAST_SHARE * judged.len() as f64).then(|| median(found))
}
