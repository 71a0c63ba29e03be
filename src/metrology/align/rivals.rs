//! The contest between a good pose and others that are nearly as good.
//!
//! Two such poses may differ at a thousandth of the points, and there by little more than the noise. So rivals are
//! screened on a small sample with the noise taken out, in which each place that does not fit counts once.

use std::collections::BTreeMap;

use super::settle::{Fitted, SAME_POSE, SIGMAS_PER_SCALE, Sample, distance_between, ranked};
use super::survey::Survey;
use super::sweeps::Sweeps;
use crate::base::numeric::thinned;
use crate::fit::principal;
use crate::geometry::{Pose, Vec3, into_pose, out_of_pose};
use crate::metrology::nominal::{Nominal, are_one_surface};

/// A point, or the mean of some, that is this many standard errors from the model is not there by noise.
const MISFIT_SIGMAS: f64 = 4.5;
/// Deviations are averaged over each face's share of a cube, with this many cubes along the model's diagonal.
const CUBES: f64 = 24.0;
const SCREENED_FITS: usize = 64;
const SCREENED_MISFITS: usize = 48;
/// Costs on the small sample that differ by less than this are equal.
const EQUAL_ON_THE_SAMPLE: f64 = 1.5;
/// So are costs on all points that differ by less than this, and this share.
const EQUAL_COST: f64 = 8.0;
const EQUAL_SHARE: f64 = 5e-4;
/// This many rivals at most are tried on all points, in each round.
const MAX_TRIALS: usize = 3;

pub struct Contest<'a> {
    pub nominal: &'a Nominal,
    pub survey: &'a Survey,
    pub sweeps: &'a Sweeps,
}

pub struct Found {
    /// Of the survey's points.
    pub fitted: Fitted,
    /// Whether another pose is as good, and puts points on other surfaces.
    pub is_ambiguous: bool,
}

impl Contest<'_> {
    /// Starts from the first pose, and takes a rival's place for as long as one explains more.
    pub fn winner(&self, poses: &[Pose]) -> Found {
        const MAX_CHANGES: usize = 4;
        /// Of the loss in each step, as shares of the model's size. Zero is the noise's own.
        const CLOSE_SCALES: [f64; 3] = [5e-4, 0.0, 0.0];
        const WIDE_SCALES: [f64; 4] = [1e-2, 1e-2, 2e-3, 0.0];

        let mut best = self.on_all_points(&poses[0]);
        let mut rivals = Vec::new();
        for _ in 0..MAX_CHANGES {
            rivals = self.rivals(&best, poses);
            let promising = rivals
                .iter()
                .filter(|(excess, _)| *excess < -EQUAL_ON_THE_SAMPLE)
                .take(MAX_TRIALS);
            let tried = promising
                .map(|(_, pose)| self.on_all_points(pose))
                .map(|fitted| (self.excess(&fitted, &best), fitted));
            match tried.min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((excess, better)) if excess < -1.0 => best = better,
                _ => break,
            }
        }

        // A scan of one side of a sheet lies almost as well on the other side, but for its bends and rims.
        // And a few points that alone fix a turn may be too far off to pull, until the loss is wider.
        let across_walls = (&self.sweeps.across_walls[..], &CLOSE_SCALES[..]);
        let loosened = (&[Pose::identity()][..], &WIDE_SCALES[..]);
        for (motions, scales) in [across_walls, loosened] {
            if let Some(better) = self.settled_again(&best, motions, scales) {
                best = better;
                rivals = self.rivals(&best, poses);
            }
        }
        rivals.retain(|(excess, _)| *excess < EQUAL_ON_THE_SAMPLE);
        self.among_equals(best, rivals.into_iter().map(|(_, pose)| pose).collect())
    }

    /// The best pose after some motions, each settled at these scales, if that is better.
    fn settled_again(&self, best: &Fitted, motions: &[Pose], scales: &[f64]) -> Option<Fitted> {
        const POINTS: usize = 1200;

        let nominal = self.nominal;
        let poses: Vec<Pose> = motions.iter().map(|shift| shift * best.pose).collect();
        if poses.is_empty() || self.misfits(best).is_empty() {
            return None;
        }
        let points = self.survey.probes(POINTS);
        let found = ranked(
            nominal,
            Sample::of(&points),
            &poses,
            scales,
            SIGMAS_PER_SCALE * best.noise(nominal),
        );
        Some(self.on_all_points(&found[0].1)).filter(|rival| self.excess(rival, best) < -1.0)
    }

    fn on_all_points(&self, pose: &Pose) -> Fitted {
        Fitted::settled(self.nominal, Sample::of(&self.survey.points), pose, &[0.0])
    }

    /// How much more a rival costs than the best, counted in the margin within which costs are equal.
    fn excess(&self, rival: &Fitted, best: &Fitted) -> f64 {
        let scale = SIGMAS_PER_SCALE * best.noise(self.nominal);
        (rival.cost(scale) - best.cost(scale)) / (EQUAL_COST + EQUAL_SHARE * best.cost(scale))
    }

    /// Of equals, the pose that moves the scan least is the likeliest to be meant.
    fn among_equals(&self, mut best: Fitted, mut rivals: Vec<Pose>) -> Found {
        let few = self.survey.probes(SCREENED_FITS);
        let motion = |pose: &Pose| distance_between(pose, &Pose::identity(), &few);
        rivals.sort_by(|a, b| motion(a).total_cmp(&motion(b)));

        let mut is_ambiguous = false;
        let mut trials = 0;
        for pose in rivals {
            let (differs, moves_less) = (
                self.label_differently(&best.pose, &pose),
                motion(&pose) < motion(&best.pose),
            );
            if trials == MAX_TRIALS || !(moves_less || differs && !is_ambiguous) {
                continue;
            }
            trials += 1;
            let rival = self.on_all_points(&pose);
            let excess = self.excess(&rival, &best);
            is_ambiguous = excess.abs() < 1.0 && differs || is_ambiguous && excess > -1.0;
            if excess < -1.0 || excess < 1.0 && moves_less {
                best = rival;
            }
        }
        Found {
            fitted: best,
            is_ambiguous,
        }
    }

    /// Other poses, each with how much more than the best it costs on the small sample, the least first.
    fn rivals(&self, best: &Fitted, others: &[Pose]) -> Vec<(f64, Pose)> {
        const SWEPT_FITS: usize = 16;
        const SWEPT_MISFITS: usize = 24;
        const MIN_SCALE: f64 = 1e-4;

        let nominal = self.nominal;
        let (fits, misfits) = (self.fits(best), self.misfits(best));
        let mut poses = others.to_vec();
        if !misfits.is_empty() {
            let fits = &fits[..fits.len().min(SWEPT_FITS)];
            poses.extend(self.sweeps.rivals(
                nominal,
                &best.pose,
                fits,
                &thinned(&misfits, SWEPT_MISFITS),
                &self.loosest_direction(best),
            ));
        }

        let points = [&fits[..], &thinned(&misfits, SCREENED_MISFITS)].concat();
        let sample = Sample {
            points: &points,
            trusted: fits.len(),
        };
        let scale = best.noise(nominal).max(MIN_SCALE * nominal.size());
        let own = Fitted::settled(nominal, sample, &best.pose, &[MIN_SCALE]).cost(scale);
        let all = ranked(nominal, sample, &poses, &[0.002, 0.0005, MIN_SCALE], scale).into_iter();
        let distinct = all.filter(|(_, pose)| {
            distance_between(pose, &best.pose, &points) > SAME_POSE * nominal.size()
        });
        distinct.map(|(cost, pose)| (cost - own, pose)).collect()
    }

    /// The direction of the model in which the points that fit resist a shift least.
    fn loosest_direction(&self, best: &Fitted) -> Vec3 {
        let limit = MISFIT_SIGMAS * best.noise(self.nominal);
        let contacts = best.contacts.iter().flatten();
        let fitting = contacts.filter(|contact| contact.deviation.abs() < limit);
        let moments = fitting.map(|contact| contact.normal * contact.normal.transpose());
        principal(moments.sum()).0[2]
    }

    /// Points that fit, each moved exactly onto the model.
    fn fits(&self, best: &Fitted) -> Vec<Vec3> {
        let reach = 2.0 * best.noise(self.nominal);
        let foot = |point: &Vec3| {
            Some(
                self.nominal
                    .locate(&out_of_pose(&best.pose, point), reach)?
                    .foot,
            )
        };
        let feet = self
            .survey
            .balanced
            .iter()
            .filter_map(|site| foot(&site.place));
        feet.take(SCREENED_FITS)
            .map(|foot| into_pose(&best.pose, &foot))
            .collect()
    }

    /// A point for each place that does not fit: one that stands out by itself, or one at the mean deviation there.
    fn misfits(&self, best: &Fitted) -> Vec<Vec3> {
        let (noise, side) = (best.noise(self.nominal), self.nominal.size() / CUBES);
        let mut places = BTreeMap::<(Option<usize>, [i32; 3]), Vec<usize>>::new();
        for (at, (point, contact)) in self.survey.points.iter().zip(&best.contacts).enumerate() {
            let cube = (out_of_pose(&best.pose, point) / side).map(|along| along.floor() as i32);
            places
                .entry((contact.map(|contact| contact.face), cube.into()))
                .or_default()
                .push(at);
        }

        let misfit = |members: Vec<usize>| {
            if let Some(&at) = members
                .iter()
                .find(|&&at| best.deviations[at].abs() > MISFIT_SIGMAS * noise)
            {
                return Some(self.survey.points[at]);
            }
            let count = members.len() as f64;
            let mean = members.iter().map(|&at| best.deviations[at]).sum::<f64>() / count;
            let at = *members.iter().max_by(|&&a, &&b| {
                (best.deviations[a] * mean).total_cmp(&(best.deviations[b] * mean))
            })?;
            let outward = best.pose.rotation.inverse() * best.contacts[at]?.normal;
            (mean.abs() * count.sqrt() > MISFIT_SIGMAS * noise)
                .then(|| self.survey.points[at] + outward * (mean - best.deviations[at]))
        };
        places.into_values().filter_map(misfit).collect()
    }

    fn label_differently(&self, a: &Pose, b: &Pose) -> bool {
        /// Fewer points than this change their face where they lie on an edge.
        const MIN_SHARE: f64 = 0.08;
        const COMPARED_POINTS: usize = 100;
        const REACH: f64 = 0.01;

        let nominal = self.nominal;
        let face = |pose: &Pose, point: &Vec3| {
            Some(
                nominal
                    .locate(&out_of_pose(pose, point), REACH * nominal.size())?
                    .face,
            )
        };
        let points = self.survey.probes(COMPARED_POINTS);
        let faces = points
            .iter()
            .filter_map(|point| face(a, point).zip(face(b, point)));
        faces
            .filter(|&(a, b)| !are_one_surface(nominal, a, b))
            .count() as f64
            > MIN_SHARE * points.len() as f64
    }
}
