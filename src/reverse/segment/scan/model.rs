//! The samples of a scan with what is known of their errors, and the cost of a sample on a surface.

use super::noise::Noise;
use super::samples::Samples;
use crate::base::numeric::{evenly, quantile};
use crate::fit::{OrientedPoints, SurfaceFit};
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3};
use crate::reverse::segment::Settings;

/// A face's tolerance is this many of its standard deviations.
pub const SIGMAS: f64 = 3.2;
/// The cost at which a sample is better off on no face.
pub const OUTLIER_COST: f64 = SIGMAS * SIGMAS;
/// A normal that is off by the angle with this sine costs as much as an outlier.
const OUTLIER_SINE: f64 = 0.55;
/// With a tolerance under this share of the spacing, few samples are near a surface by chance.
/// Distance alone then decides, since normals are wrong beside every edge.
const SHARP_TOLERANCE: f64 = 0.06;
/// A surface is fitted to at most this many samples.
pub const FITTED_SAMPLES: usize = 160;
/// A curved fit needs this many more samples than it has parameters.
const MIN_REDUNDANCY: usize = 4;
/// A radius is at most this many times the extent of its points.
const FLATTEST_RADIUS: f64 = 200.0;

pub struct CostModel<'a> {
    /// Without the part's warp, once that is known.
    pub samples: Samples,
    pub noise: Noise,
    pub settings: &'a Settings,
    /// The usual distance between samples.
    pub spacing: f64,
    /// As a share of the part's extent; zero until there are faces to show it.
    pub warp_amplitude: f64,
    /// Whether neighbourhoods reach across walls, which spoils their normals.
    pub has_thin_walls: bool,
}

/// A surface, with how far samples may be from it.
#[derive(Clone, Copy)]
pub struct Band {
    pub surface: PreparedShape,
    /// The standard deviation that is expected about it.
    pub sigma: f64,
    /// From 0 to 1: how much a sample's normal counts.
    normal_weight: f64,
}

impl Band {
    pub fn shape(&self) -> &Shape {
        &self.surface.shape
    }

    pub fn tolerance(&self) -> f64 {
        SIGMAS * self.sigma
    }
}

impl<'a> CostModel<'a> {
    pub fn new(samples: &Samples, settings: &'a Settings, precision: f64) -> Self {
        Self {
            samples: samples.clone(),
            noise: Noise::of(samples, precision),
            settings,
            warp_amplitude: 0.0,
            has_thin_walls: false,
            spacing: crate::base::numeric::median(samples.areas.iter().copied()).sqrt(),
        }
    }

    /// The standard deviation of the best faces, or the one that the user's tolerance stands for.
    pub fn least_sigma(&self) -> f64 {
        self.settings
            .tolerance
            .map_or(self.noise.level, |tolerance| tolerance / SIGMAS)
    }

    /// Whether the samples are so precise that only those of a face lie on its surface.
    pub fn is_sharp(&self) -> bool {
        SIGMAS * self.least_sigma() < SHARP_TOLERANCE * self.spacing
    }

    pub fn band(&self, shape: Shape, deviation: f64) -> Band {
        let sigma = match self.settings.tolerance {
            Some(_) => self.least_sigma(),
            None => deviation.max(self.least_sigma()),
        };
        let bluntness = SIGMAS * sigma / (SHARP_TOLERANCE * self.spacing);
        Band {
            surface: PreparedShape::new(shape),
            sigma,
            normal_weight: if self.has_thin_walls {
                0.0
            } else {
                bluntness.powi(2).min(1.0)
            },
        }
    }

    /// The squared distance of a sample in standard deviations, and the like for its normal.
    #[inline]
    pub fn cost(&self, band: &Band, sample: usize) -> f64 {
        let (distance, normal) = band
            .surface
            .distance_and_normal(&self.samples.points[sample]);
        let squared_sine = normal.cross(&self.samples.normals[sample]).norm_squared();
        (distance / band.sigma).powi(2)
            + band.normal_weight * squared_sine * (OUTLIER_COST / (OUTLIER_SINE * OUTLIER_SINE))
    }

    /// The noise on a face: the part of its deviation that no smooth surface would take away.
    pub fn roughness_of(&self, members: &[usize]) -> f64 {
        // Probes at the face's edge reach over it.
        const INNER_SHARE: f64 = 0.35;

        let each = evenly(members, FITTED_SAMPLES).map(|member| self.noise.roughness[member]);
        quantile(each, INNER_SHARE).max(self.noise.level)
    }

    /// A fit that the points are enough to support, and of a size that they can show.
    pub fn fit(
        &self,
        kind: Primitive,
        points: &OrientedPoints,
        hints: &[Shape],
    ) -> Option<SurfaceFit> {
        if kind != Primitive::Plane && points.points.len() < kind.fewest_points() + MIN_REDUNDANCY {
            return None;
        }
        points
            .fit(kind, hints)
            .filter(|fit| Self::is_plausible(fit, points))
    }

    pub fn is_plausible(fit: &SurfaceFit, points: &OrientedPoints) -> bool {
        let sizes = SIGMAS * fit.deviation..FLATTEST_RADIUS * points.spread.extent();
        // A torus with hardly a hole is a sphere, which the points decide on, not the bounds. A barrel
        // would pass for any bulging face.
        let is_sized = fit.shape.radii().all(|radius| radius < sizes.end)
            && fit
                .shape
                .tightest_radius()
                .is_none_or(|radius| sizes.contains(&radius));
        is_sized && !fit.shape.is_barrel() && points.spread.widths[1] > fit.deviation
    }
}

/// The part of a face's deviation that is clearly more than noise, as a share of its width.
pub fn waviness(deviation: f64, roughness: f64, points: &OrientedPoints) -> f64 {
    /// Noise that is smooth from point to point shows at this much less than its size.
    const HIDDEN_NOISE: f64 = 1.4;

    let form_variance = deviation.powi(2) - (HIDDEN_NOISE * roughness).powi(2);
    form_variance.max(0.0).sqrt() / points.spread.widths[1]
}

/// Whether points go so little way round an axis that they show it poorly.
pub fn is_a_short_arc(shape: &Shape, points: &[Vec3]) -> bool {
    /// The middle of a short arc is further than this share of its radius from the axis.
    const SHORT_ARC: f64 = 0.85;

    let outward = |point: &Vec3| shape.local(point).xy().normalize();
    let sum = points.iter().map(outward).reduce(|a, b| a + b);
    sum.unwrap_or_default().norm() > SHORT_ARC * points.len() as f64
}
