//! Fits each object to its own points, and gathers those fits as the start of the constrained solve.

mod chain;
mod estimates;
mod facets;
mod free;
mod outline;
mod profiles;
mod splines;
mod targets;

use std::sync::Arc;

pub use chain::bearing;
pub use estimates::Estimates;

use crate::base::diagnostic::Diagnostic;
use crate::base::parallel::InParallel;
use crate::base::progress::Progress;
use crate::fit::{Ends, Metric};
use crate::geometry::cloud::Points;
use crate::geometry::{Shape, Similarity};
use crate::language::ir::{Claim, Model, ObjectId, Within};
use crate::pipeline::load::Loaded;
use free::{Fitter, FreeFit};
use targets::DatumTargets;

pub struct Estimator<'a> {
    model: Arc<Model>,
    loaded: &'a Loaded,
    frame: Similarity,
    metric: Metric,
    progress: &'a dyn Progress,
    /// By object: whether a constraint can move it, and whether a tolerance needs its extent.
    is_constrained: Vec<bool>,
    needs_spans: Vec<bool>,
}

impl<'a> Estimator<'a> {
    /// `is_dropped` tells of a constraint, by its place in rank order.
    pub fn new(
        model: &Arc<Model>,
        is_dropped: impl Fn(usize) -> bool,
        loaded: &'a Loaded,
        metric: Metric,
        progress: &'a dyn Progress,
    ) -> Self {
        let mut is_constrained: Vec<bool> = model
            .objects
            .iter()
            .map(|object| object.profile.is_some())
            .collect();
        for at in (0..model.constraints.len()).filter(|&at| !is_dropped(at)) {
            for object in model.constraints[at].claim.objects() {
                is_constrained[object] = true;
            }
        }

        let mut needs_spans = vec![false; model.objects.len()];
        let has_length_tolerance = |claim: &&Claim| {
            matches!(
                claim,
                Claim::Relation {
                    within: Some(Within::Length(_)),
                    ..
                }
            )
        };
        for object in model
            .claims()
            .filter(has_length_tolerance)
            .flat_map(Claim::objects)
        {
            needs_spans[object] = true;
        }

        let frame = outline::frame_of(&loaded.selections);
        Self {
            model: model.clone(),
            loaded,
            frame,
            metric,
            progress,
            is_constrained,
            needs_spans,
        }
    }

    /// Everything but the pieces of profiles, whose planes are not known yet.
    pub fn surfaces(&self) -> Result<Estimates, Vec<Diagnostic>> {
        let targets = self.datum_targets();
        let projected_on = |id: ObjectId| self.model.objects[id].fitting()?.on;
        let stands_alone = |&id: &ObjectId| {
            self.model.objects[id].profile.is_none()
                && projected_on(id).is_none()
                && targets.iter().all(|one| one.plane != id)
        };
        let mut estimates = Estimates::new(self.model.clone(), self.frame, self.loaded);
        let alone = (0..self.model.objects.len()).filter(stands_alone);
        for (id, fit) in self.fit_all(
            alone
                .filter_map(|id| Some((id, self.points_of(id)?)))
                .collect(),
        )? {
            estimates.add(id, *fit, self.needs_spans[id]);
        }

        // Datum targets take their direction from the datums before them, and a circle its plane from another object.
        for target in &targets {
            let completed = target.completed(&estimates.part.free_shapes);
            for (id, mut fit) in self.fit_all(vec![(target.plane, completed)])? {
                target.restore(&mut fit);
                estimates.add(id, *fit, self.needs_spans[id]);
            }
        }
        let projected = |id: ObjectId| {
            let plane: Shape = estimates.part.free_shapes[projected_on(id)?];
            Some((
                id,
                Points::from(self.points_of(id)?.map(|point| plane.foot(point))),
            ))
        };
        let circles: Vec<_> = (0..self.model.objects.len())
            .filter_map(projected)
            .collect();
        if !circles.is_empty() {
            for (id, fit) in self.fit_all(circles)? {
                estimates.add(id, *fit, self.needs_spans[id]);
            }
        }
        Ok(estimates)
    }

    /// Those that no constraint holds, the second datums before the third.
    fn datum_targets(&self) -> Vec<DatumTargets> {
        let frames = self.model.datum_frames();
        let mut targets: Vec<DatumTargets> = Vec::new();
        for place in [1, 2] {
            for frame in &frames {
                let found = DatumTargets::of(&self.model, frame, place, |id| self.points_of(id));
                let is_new = |one: &DatumTargets| {
                    !self.is_constrained[one.plane]
                        && targets.iter().all(|known| known.plane != one.plane)
                };
                let found = found.filter(is_new);
                targets.extend(found);
            }
        }
        targets
    }

    /// Holds each profile's plane where a solve has put it, and adds the pieces in it.
    pub fn profiles(&self, estimates: &mut Estimates) -> Result<(), Vec<Diagnostic>> {
        profiles::hold_planes(estimates);

        let flattened = |&piece: &ObjectId| {
            let in_plane = self
                .points_of(piece)?
                .map(|point| estimates.part.as_seen_by(piece, point));
            Some((piece, Points::from(in_plane)))
        };
        let pieces = self
            .model
            .profiles
            .iter()
            .flat_map(|profile| &profile.pieces);
        let mut fits = self.fit_all(pieces.filter_map(flattened).collect())?;

        for profile in 0..self.model.profiles.len() {
            let own = fits
                .extract_if(.., |(piece, _)| {
                    self.model.objects[*piece].profile == Some(profile)
                })
                .map(|(piece, fit)| (piece, *fit))
                .collect();
            profiles::add_chain(estimates, profile, own, &self.needs_spans);
        }
        estimates.has_profiles = true;
        Ok(())
    }

    fn points_of(&self, id: ObjectId) -> Option<Points> {
        Some(self.loaded.selections[id].clone()?.in_frame(self.frame))
    }

    fn fit_all(
        &self,
        subjects: Vec<(ObjectId, Points)>,
    ) -> Result<Vec<(ObjectId, Box<FreeFit>)>, Vec<Diagnostic>> {
        self.progress.phase("fitting", Some(subjects.len()));
        // A fit is large, and would otherwise be copied from list to list.
        let fit = |(id, points): (ObjectId, Points)| {
            let fitted = self.fitter(id)?.fit(points).map(Box::new);
            self.progress.step();
            Some((id, fitted))
        };
        let results: Vec<_> = subjects.into_iter().par_flat_map(fit).collect();

        let mut fits = Vec::new();
        let mut errors = Vec::new();
        for (id, result) in results {
            match result {
                Ok(fit) => fits.push((id, fit)),
                Err(error) => errors.push(*error),
            }
        }
        if errors.is_empty() {
            Ok(fits)
        } else {
            Err(errors)
        }
    }

    fn fitter(&self, id: ObjectId) -> Option<Fitter<'_>> {
        let object = &self.model.objects[id];
        let ends = match self.model.ends(id) {
            None => Ends::MayClose,
            Some([start, end]) if start == end => Ends::Meet,
            Some(_) => Ends::Apart,
        };

        Some(Fitter {
            object,
            fitting: object.fitting()?,
            clouds: &self.loaded.clouds,
            placements: &self.loaded.placements,
            frame: self.frame,
            unit: self.model.unit,
            metric: self.metric,
            is_constrained: self.is_constrained[id],
            earlier: self
                .loaded
                .earlier_fits
                .get(id)
                .filter(|_| object.profile.is_none()),
            ends,
        })
    }
}
