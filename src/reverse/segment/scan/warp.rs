//! One warp for the whole part. A scanner's optics and the joining of its views bend a scan gently,
//! and the same bend is on every face that passes through a place. So it is found from all the faces
//! together, and taken out of the samples before any face is judged by its own form.
//!
//! The warp is a Gaussian process with a squared exponential kernel, as its first few Taylor terms.
//! Its amplitude is the one of greatest evidence (MacKay, "Bayesian interpolation").

use nalgebra::{DMatrix, DVector};

use super::model::{Band, CostModel};
use super::regions::{Region, Regions};
use crate::base::numeric::evenly;
use crate::base::parallel::InParallel;
use crate::fit::{OrientedPoints, PrincipalAxes};
use crate::geometry::{PreparedShape, Primitive, SLOTS, Vec3};

const DEGREE: usize = 4;
/// The monomials in three variables up to that degree.
const TERMS: usize = (DEGREE + 1) * (DEGREE + 2) * (DEGREE + 3) / 6;
/// The warp is fitted to about this many samples.
const FITTED_SAMPLES: usize = 2400;
/// The distance over which the warp changes, as a share of the part's extent.
const WAVELENGTH: f64 = 0.3;
/// A bend of more than this share of the extent is the part's shape.
const MAX_AMPLITUDE: f64 = 2e-3;
/// So is a curve whose radius is under this many times the extent.
const TIGHTEST_BOW: f64 = 30.0;

/// Takes the warp out of the model's samples, and fits the regions to them again. `scanned` has the
/// samples as they were. A user's tolerance is about those, so then they stay as they are.
pub fn straighten(model: &mut CostModel, regions: Regions, scanned: &[Vec3]) -> Regions {
    if model.settings.tolerance.is_some() {
        return regions;
    }
    let Some(warp) = Warp::of(model, &regions, scanned) else {
        return regions;
    };
    model.warp_amplitude = warp.amplitude;
    model.samples.points = scanned.iter().par_map(|point| warp.undone(point)).collect();
    regions.regrouped(model)
}

/// A region's band about the samples as they were scanned: moved by the warp, and wider by as much as
/// that bends it.
pub fn scanned_band(model: &CostModel, region: &Region, scanned: &[Vec3]) -> Band {
    if model.warp_amplitude == 0.0 {
        return region.band;
    }
    let warped_foot = |member: usize| {
        let straightened = &model.samples.points[member];
        region.shape().foot(straightened) + (scanned[member] - straightened)
    };
    let feet = evenly(&region.members, super::model::FITTED_SAMPLES).map(warped_foot);
    let bent = OrientedPoints::new(feet.collect(), Vec::new()).refit(region.shape());
    model.band(bent.shape, region.band.sigma.hypot(bent.deviation))
}

/// A region's band, or a flat one if the region curves no more than a warp would bend a plane.
fn unbowed(model: &CostModel, region: &Region, extent: f64) -> Band {
    let plane = region.core.spread.plane();
    let turn = region.core.slope_between(region.shape(), &plane);
    if turn * TIGHTEST_BOW * extent < region.core.spread.widths[0] {
        model.band(plane, region.deviation)
    } else {
        region.band
    }
}

struct Warp {
    centre: Vec3,
    length: f64,
    /// By term.
    weights: Vec<Vec3>,
    /// The standard deviation of its movements, as a share of the part's extent.
    amplitude: f64,
}

impl Warp {
    /// The warp that takes the regions' surfaces to `points`, which are the samples as they were
    /// scanned. None if the faces are explained as well without one.
    fn of(model: &CostModel, regions: &Regions, points: &[Vec3]) -> Option<Self> {
        let spread = PrincipalAxes::of_slice(&Vec::from_iter(evenly(points, FITTED_SAMPLES)));
        let extent = 12f64.sqrt() * Vec3::from(spread.widths).norm();
        let mut warp = Self {
            centre: spread.centroid,
            length: WAVELENGTH * extent,
            weights: Vec::new(),
            amplitude: 0.0,
        };

        let moments = |region: &Region| {
            let count = FITTED_SAMPLES * region.len() / points.len();
            let inner = evenly(&region.members, count).filter(|&at| regions.is_inner(model, at));
            let inner = Vec::from_iter(inner.map(|at| points[at]));
            let rows = warp.rows(&unbowed(model, region, extent), &inner)?;
            Some(rows.transpose() * rows)
        };
        let moments = regions
            .all
            .iter()
            .par_flat_map(moments)
            .reduce(|a, b| a + b)?;

        let (weights, amplitude) = likeliest_weights(&moments, MAX_AMPLITUDE * extent)?;
        warp.weights = Vec::from_iter(weights.as_slice().chunks(3).map(Vec3::from_column_slice));
        warp.amplitude = amplitude / extent;
        Some(warp)
    }

    /// Where a scanner without a warp would have put a point.
    fn undone(&self, point: &Vec3) -> Vec3 {
        let terms = self.weights.iter().zip(self.terms(point));
        point - terms.map(|(weight, term)| weight * term).sum::<Vec3>()
    }

    /// They are scaled so that equal and independent weights give the kernel.
    fn terms(&self, point: &Vec3) -> [f64; TERMS] {
        let place = (point - self.centre) / self.length;
        let mut powers = [Vec3::repeat(1.0); DEGREE + 1];
        for power in 1..=DEGREE {
            powers[power] = powers[power - 1].component_mul(&place) / (power as f64).sqrt();
        }

        let envelope = (-0.5 * place.norm_squared()).exp();
        let mut terms = [0.0; TERMS];
        let mut next = 0;
        for x in 0..=DEGREE {
            for y in 0..=DEGREE - x {
                for z in 0..=DEGREE - x - y {
                    terms[next] = envelope * powers[x].x * powers[y].y * powers[z].z;
                    next += 1;
                }
            }
        }
        terms
    }

    /// A row for each point: how each weight moves it off the surface, and last how far off it is.
    /// What a change of the surface itself would explain is taken out.
    fn rows(&self, band: &Band, points: &[Vec3]) -> Option<DMatrix<f64>> {
        /// A step that is small enough for a derivative.
        const STEP: f64 = 1e-6;
        /// A large face has such a share of the samples. One that has more is nearly all that shows the warp.
        const LARGE_SHARES: std::ops::Range<f64> = 0.05..0.5;

        if points.len() < 2 * SLOTS {
            return None;
        }
        let surface = &band.surface;
        let mut rows = DMatrix::zeros(points.len(), 3 * TERMS + 1);
        for (mut row, point) in rows.row_iter_mut().zip(points) {
            let (distance, normal) = surface.distance_and_normal(point);
            // At the point itself, its noise would be in the terms too, and would seem to explain itself.
            let terms = self.terms(&(point - normal * distance));
            for (at, term) in terms.into_iter().enumerate() {
                for axis in 0..3 {
                    row[3 * at + axis] = term * normal[axis];
                }
            }
            row[3 * TERMS] = distance;
        }

        let of_slot = |slot: usize| {
            let step = std::array::from_fn(|at| if at == slot { STEP } else { 0.0 });
            let moved = PreparedShape::new(surface.shape.stepped(&step));
            let change = |point| (moved.distance(point) - surface.distance(point)) / STEP;
            Vec::from_iter(points.iter().map(change))
        };
        let mut changes: Vec<Vec<f64>> = surface.shape.kind.slots().iter().map(of_slot).collect();
        let is_large = LARGE_SHARES.contains(&(points.len() as f64 / FITTED_SAMPLES as f64));
        if surface.shape.kind == Primitive::Cylinder && is_large {
            // It may yet prove to be a cone, and its taper would pass for a warp of the whole part.
            changes.push(
                points
                    .iter()
                    .map(|point| surface.shape.local(point).z)
                    .collect(),
            );
        }

        let mut freedoms: Vec<DVector<f64>> = Vec::new();
        for mut freedom in changes.into_iter().map(DVector::from_vec) {
            for earlier in &freedoms {
                freedom.axpy(-earlier.dot(&freedom), earlier, 1.0);
            }
            freedoms.extend(freedom.try_normalize(STEP));
        }
        for mut column in rows.column_iter_mut() {
            for freedom in &freedoms {
                column.axpy(-column.dot(freedom), freedom, 1.0);
            }
        }
        Some(rows / band.sigma)
    }
}

/// The weights and their amplitude, from the sums of the products of the rows' entries.
fn likeliest_weights(moments: &DMatrix<f64>, max_amplitude: f64) -> Option<(DVector<f64>, f64)> {
    /// Each amplitude that is tried is half of the one before.
    const AMPLITUDES: i32 = 6;
    /// A warp must lower the energy by this much.
    const MIN_EVIDENCE: f64 = 10.0;

    let count = 3 * TERMS;
    let pull = moments.column(count).rows(0, count).into_owned();
    let with_evidence = |halvings: i32| {
        let amplitude = max_amplitude * 0.5f64.powi(halvings);
        let stiffness = moments.view((0, 0), (count, count)) * amplitude.powi(2);
        let factor = (stiffness + DMatrix::identity(count, count)).cholesky()?;
        let weights = factor.solve(&pull) * amplitude.powi(2);
        let evidence = weights.dot(&pull) - factor.ln_determinant();
        Some((evidence, weights, amplitude))
    };

    let tried = (0..AMPLITUDES).filter_map(with_evidence);
    let (evidence, weights, amplitude) = tried.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (evidence > MIN_EVIDENCE).then_some((weights, amplitude))
}
