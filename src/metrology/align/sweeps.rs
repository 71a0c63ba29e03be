//! A part that is nearly symmetric fits well in a wrong pose, but for a few points at a keyway or a
//! small hole. This turns and slides the model in the ways that would leave most of it as it is, to see
//! where those few points fit too.

use std::f64::consts::{PI, TAU};

use nalgebra::Rotation3;

use super::settle::loss;
use crate::base::numeric::{evenly, median};
use crate::base::parallel::InParallel;
use crate::geometry::{Pose, Primitive, Shape, Vec3, line_angle, out_of_pose};
use crate::metrology::nominal::{Nominal, Site};

const SPINS: usize = 360;
/// Slides go this share of the model's size each way, in so many steps.
const MAX_SLIDE: f64 = 0.3;
const SLIDES: usize = 240;
/// The scale of the loss and its reach, as shares of the model's size. A step is about one scale.
const SCALE: f64 = 2e-3;
const REACH: f64 = 8e-3;
/// The dips of a sweep that are kept: the best few, and as many more as a gear has teeth if they are nearly as good.
const KEPT_OF_A_SWEEP: [usize; 2] = [3, 40];
const NEARLY_AS_GOOD: f64 = 2.0;
const RIPPLE: f64 = 2e-3;
const MAX_ROUND_AXES: usize = 2;
const MAX_DIRECTIONS: usize = 3;

/// Motions of the model.
pub struct Sweeps {
    /// Each list in small steps.
    sweeps: Vec<Vec<Pose>>,
    /// Shifts by the thickness of its walls, where those are too thin for a slide to tell their sides apart.
    pub across_walls: Vec<Pose>,
}

impl Sweeps {
    pub fn of(nominal: &Nominal, sites: &[Site], directions: &[Vec3]) -> Self {
        let centroid = sites.iter().map(|site| site.place).sum::<Vec3>() / sites.len() as f64;
        let directions = &directions[..directions.len().min(MAX_DIRECTIONS)];
        let mut axes = round_axes(nominal);
        for direction in directions {
            let line = Shape::line(centroid, *direction);
            if !axes.iter().any(|known| are_coaxial(known, &line, nominal)) {
                axes.push(line);
            }
        }

        let mut sweeps = Vec::new();
        for axis in axes {
            let heights = || sites.iter().map(|site| axis.local(&site.place).z);
            let halfway = heights()
                .fold(f64::MAX, f64::min)
                .midpoint(heights().fold(f64::MIN, f64::max));
            let middle = axis.origin + axis.axis * halfway;
            let about = |turn: Vec3| {
                let rotation = Rotation3::new(turn);
                Pose::from_parts((middle - rotation * middle).into(), rotation)
            };
            for flip in [Pose::identity(), about(axis.u * PI)] {
                let spin =
                    |step: usize| about(axis.axis * (TAU * step as f64 / SPINS as f64)) * flip;
                sweeps.push((0..SPINS).map(spin).collect());
            }
        }
        sweeps.extend(
            directions
                .iter()
                .map(|direction| slides(direction, nominal)),
        );

        let mut shifts = vec![Vec3::zeros()];
        for direction in directions {
            if let Some(thickness) = thin_wall(sites, direction, nominal) {
                shifts = shifts
                    .iter()
                    .flat_map(|shift| [0.0, -thickness, thickness].map(|by| shift + direction * by))
                    .collect();
            }
        }
        Self {
            sweeps,
            across_walls: shifts[1..].iter().map(|&shift| shift.into()).collect(),
        }
    }

    /// The poses in which both the `fitting` points and the `misfits` of `pose` lie best. The model also slides
    /// in the direction that the fitting points hold `least`, which need not be one of its own.
    pub fn rivals(
        &self,
        nominal: &Nominal,
        pose: &Pose,
        fitting: &[Vec3],
        misfits: &[Vec3],
        least: &Vec3,
    ) -> Vec<Pose> {
        /// A motion is given up once its points cost this much more than this share of the worst.
        const GRACE: f64 = 2.0;
        const MAX_SHARE: f64 = 0.45;

        let [scale, reach] = [SCALE, REACH].map(|share| share * nominal.size());
        let cost = |motion: &Pose| {
            let pose = motion * pose;
            let mut sum = 0.0;
            for (count, point) in fitting.iter().chain(misfits).enumerate() {
                let contact = nominal.locate(&out_of_pose(&pose, point), reach);
                sum += loss(contact.map_or(reach, |contact| contact.deviation), scale)
                    / loss(reach, scale);
                if count < fitting.len() && sum > GRACE + MAX_SHARE * count as f64 {
                    return f64::INFINITY;
                }
            }
            sum
        };

        let best_of = |motions: &Vec<Pose>| {
            let costs: Vec<f64> = motions.iter().map(cost).collect();
            // Ripples of rounding are no dips.
            let costs: Vec<f64> = costs
                .iter()
                .map(|cost| (cost / RIPPLE).round() * RIPPLE)
                .collect();
            let beside = |at: usize, by: usize| costs[(at + by) % costs.len()];
            let is_a_dip =
                |&at: &usize| costs[at] < beside(at, 1) && costs[at] <= beside(at, costs.len() - 1);
            let mut dips: Vec<usize> = (0..costs.len()).filter(is_a_dip).collect();
            dips.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
            let good = dips
                .iter()
                .take_while(|&&at| costs[at] < costs[dips[0]] + NEARLY_AS_GOOD);
            dips.iter()
                .take(good.count().clamp(KEPT_OF_A_SWEEP[0], KEPT_OF_A_SWEEP[1]))
                .map(|&at| motions[at] * pose)
                .collect::<Vec<_>>()
        };
        let loosest = slides(least, nominal);
        let all: Vec<&Vec<Pose>> = self.sweeps.iter().chain([&loosest]).collect();
        all.into_iter().par_flat_map(best_of).collect()
    }
}

fn slides(direction: &Vec3, nominal: &Nominal) -> Vec<Pose> {
    let slide = |step: usize| {
        let share = 2.0 * step as f64 / SLIDES as f64 - 1.0;
        Pose::from(direction * MAX_SLIDE * nominal.size() * share)
    };
    (0..=SLIDES).map(slide).collect()
}

/// The usual thickness of the walls across a direction, if that is within a sweep's reach.
fn thin_wall(sites: &[Site], direction: &Vec3, nominal: &Nominal) -> Option<f64> {
    const ALONG: f64 = 0.9999;
    const PROBES: usize = 50;

    let [fronts, backs] = [1.0, -1.0].map(|sense| {
        let facing = sites
            .iter()
            .filter(|site| sense * site.normal.dot(direction) > ALONG);
        facing
            .map(|site| site.place.dot(direction))
            .collect::<Vec<f64>>()
    });
    let thickness = |front: f64| {
        backs
            .iter()
            .map(|back| front - back)
            .filter(|&depth| depth > 0.0)
            .fold(f64::INFINITY, f64::min)
    };
    Some(median(evenly(&fronts, PROBES).map(thickness)))
        .filter(|&usual| usual > 0.0 && usual < REACH * nominal.size())
}

fn are_coaxial(a: &Shape, b: &Shape, nominal: &Nominal) -> bool {
    const SAME_AXIS: f64 = 1e-3;

    line_angle(&a.axis, &b.axis) < SAME_AXIS
        && a.local(&b.origin).xy().norm() < SAME_AXIS * nominal.size()
}

/// Those with the most area round them.
fn round_axes(nominal: &Nominal) -> Vec<Shape> {
    const MAX_FACES: usize = 200;

    let is_round = |shape: &&Shape| {
        matches!(
            shape.kind,
            Primitive::Cylinder | Primitive::Cone | Primitive::Torus
        )
    };
    let round = nominal
        .faces
        .iter()
        .filter_map(|face| Some((face.area, face.shape().filter(is_round)?)));
    let mut faces: Vec<(f64, &Shape)> = round.collect();
    faces.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut axes: Vec<(f64, Shape)> = Vec::new();
    for (area, shape) in faces.into_iter().take(MAX_FACES) {
        match axes
            .iter_mut()
            .find(|(_, known)| are_coaxial(known, shape, nominal))
        {
            Some((total, _)) => *total += area,
            None => axes.push((area, *shape)),
        }
    }
    axes.sort_by(|a, b| b.0.total_cmp(&a.0));
    axes.into_iter()
        .take(MAX_ROUND_AXES)
        .map(|(_, axis)| axis)
        .collect()
}
