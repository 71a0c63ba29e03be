//! Recovers a feature history from a solid's exact faces: sketches that are extruded or revolved, added or
//! cut, and then fillets and chamfers.
//!
//! ```text
//! body ─▶ regular ─▶ blends ─▶ families ─▶ witnesses ─▶ search ─▶ trim ─▶ replay ─▶ idioms ─▶ wording
//!                                              ▲                             │
//!                                              └──── where it is wrong ──────┘
//! ```
//!
//! The search has a fixed amount of work and no chance in it. A face that the replay does not show is named.

mod blends;
mod body;
mod cells;
mod families;
pub mod features;
mod figures;
mod grazes;
mod holes;
mod idioms;
mod naming;
mod recover;
mod regions;
mod regular;
mod repeats;
mod search;
mod sketch;
pub mod splines;
mod steps;
mod trim;
mod witnesses;
mod wording;

pub use features::History;
pub use sketch::{Curve, Stroke};
pub use steps::Frame;

use crate::geometry::{Pose, Similarity};
use crate::metrology::nominal::Nominal;

/// The result's axes are reached out of `frame`, and then by `pose`. The faces' names become those of parameters.
pub fn history(solid: &Nominal, frame: Similarity, pose: Pose) -> History {
    let mut body = body::Body::new(solid, frame, pose);
    let shapes = regular::regular_shapes(&body);
    for (face, shape) in body.faces.iter_mut().zip(shapes) {
        face.shape = shape;
    }

    let names: Vec<Option<String>> = solid
        .faces
        .iter()
        .map(|face| face.name.name.clone())
        .collect();
    wording::word(&body, recover::recover(&body), &names)
}
