//! The energy that segmentation lowers: twice the negative log-likelihood of the samples, plus a price
//! for each face, each parameter and each link across a border. See Isack and Boykov, "Energy-based
//! geometric multi-model fitting".
//!
//! A sample that moves alone is judged by its own cost. Many samples that move together are not that
//! many pieces of evidence, because they share their face's form error. [`Departure`] allows for that.

use super::model::{Band, CostModel, OUTLIER_COST};
use crate::fit::{OrientedPoints, SurfaceFit};
use crate::geometry::{Primitive, Shape};

/// The cost of a sample all of whose links cross a border.
pub const BORDER_PRICE: f64 = 4.0;
const FACE_PRICE: f64 = 20.0;
pub const PARAMETER_PRICE: f64 = 8.0;
/// A sample that would cost more than this stays out, whatever its neighbours.
const MAX_COST: f64 = 1.5 * OUTLIER_COST;

/// Form error slopes by this many times its share of the face's width.
const SLOPE_PER_WAVINESS: f64 = 2.5;
/// That share is within these multiples of the part's warp, as a share of its extent…
const WAVINESS_PER_WARP: [f64; 2] = [2.0, 8.0];
/// …or up to this much more.
const UNWARPED_WAVINESS: f64 = 5e-4;

/// What the parameters of a surface cost.
pub fn surface_price(kind: Primitive) -> f64 {
    PARAMETER_PRICE * kind.fewest_points() as f64
}

/// What a face costs, with its surface.
pub fn face_price(kind: Primitive) -> f64 {
    FACE_PRICE + surface_price(kind)
}

/// What it costs to give a face a later kind of the ladder. A sphere has fewer parameters than a cone,
/// but it fits any short ring, so no step is free.
pub fn step_price(simpler: Primitive, richer: Primitive) -> f64 {
    const MIN_PARAMETERS: f64 = 2.5;

    (surface_price(richer) - surface_price(simpler)).max(MIN_PARAMETERS * PARAMETER_PRICE)
}

/// The energy of a sample on a face; none if it is an outlier there. A tight face wins a sample that a
/// loose one fits no better.
pub fn on_face(model: &CostModel, band: &Band, sample: usize) -> Option<f64> {
    let cost = model.cost(band, sample);
    (cost <= MAX_COST).then(|| cost + 2.0 * (band.sigma / model.least_sigma()).ln())
}

/// The energy of a sample on no face, which is as likely to be anywhere within a spacing of the surface.
pub fn on_no_face(model: &CostModel) -> f64 {
    OUTLIER_COST.max(2.0 * (model.spacing / model.least_sigma()).ln())
}

/// How steep the form error of a face may be, given the `waviness` that it shows itself: its form error
/// as a share of its width. A part with little warp has true faces, and a wavy face on it is two.
pub fn form_slope(model: &CostModel, waviness: f64) -> f64 {
    let [least, most] = WAVINESS_PER_WARP.map(|factor| factor * model.warp_amplitude);
    SLOPE_PER_WAVINESS * waviness.min(most + UNWARPED_WAVINESS).max(least)
}

/// How much further some samples lie from another surface than from their own.
pub struct Departure {
    /// The growth of their mean square distance.
    pub variance: f64,
    /// The root mean square sine of the angle between the surfaces.
    pub turn: f64,
    /// The standard deviation about their own surface.
    pub deviation: f64,
    pub count: usize,
}

impl Departure {
    /// Whatever is within the user's tolerance is no departure.
    pub fn of(model: &CostModel, points: &OrientedPoints, own: &SurfaceFit, other: &Shape) -> Self {
        let tolerated = model
            .settings
            .tolerance
            .map_or(0.0, |_| model.least_sigma());
        Self {
            variance: points.rms(other).powi(2) - points.rms(&own.shape).max(tolerated).powi(2),
            turn: points.slope_between(&own.shape, other),
            deviation: own.deviation,
            count: points.points.len(),
        }
    }

    /// Counts whatever the samples' own deviation has over a limit as part of the departure.
    pub fn hold_to(&mut self, limit: f64) {
        let deviation = self.deviation.min(limit);
        self.variance += self.deviation.powi(2) - deviation.powi(2);
        self.deviation = deviation;
    }

    /// By how much the energy rises if the samples go to the other surface.
    ///
    /// Noise averages out over the samples, and form error does not. Form error grows with the distance
    /// over which it builds up, so a gentle bow across a whole face costs little, and a crease as high
    /// costs much. That distance is at most `width`.
    pub fn rise(&self, model: &CostModel, form_slope: f64, width: f64) -> f64 {
        if self.variance <= 0.0 {
            return 0.0;
        }
        let distance = (self.variance.sqrt() / self.turn).min(width);
        let from_noise = self.deviation.max(model.least_sigma()).powi(2) / self.count as f64;
        self.variance / (from_noise + (form_slope * distance).powi(2))
    }
}
