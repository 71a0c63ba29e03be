//! One solve in the making: the free fits, gathered into bodies and objectives.

use std::sync::Arc;

use rayon::prelude::*;

use super::free::{Fitter, FreeFit, Handle};
use super::load::Loaded;
use super::outline::{frame_of, outline_of};
use super::select::Selections;
use super::{Checked, Options};
use crate::analysis::Analysis;
use crate::cloud::Points;
use crate::diagnostic::Diagnostic;
use crate::fit::{Draft, Ends, SplineCost};
use crate::geometry::{Shape, Slots, Step};
use crate::ir::{Claim, Kind, ObjectId, Within};
use crate::part::{Feature, Geometry, Part, Precision};
use crate::solve::{Doubts, Footing, Objective, Progress};
use crate::system::{Bodies, Cost};

/// An object with fewer residuals than this borrows an estimate of the noise from the others.
const OWN_NOISE: f64 = 8.0;

pub struct Work<'a> {
    pub options: &'a Options,
    pub progress: &'a Arc<dyn Progress>,
    pub selections: &'a Selections,
    earlier_fits: &'a [Feature],
    pub part: Part,
    pub analysis: Analysis,
    /// By body.
    pub free: Vec<Slots>,
    pub footings: Vec<Footing>,
    /// Each with the object that it speaks for.
    pub objectives: Vec<(ObjectId, Objective)>,
    /// The objects whose free fits, which are final, did not converge.
    pub unsettled: Vec<ObjectId>,
    pub diagnostics: Vec<Diagnostic>,
    /// By object: whether a constraint names it, and whether one needs its extent.
    constrained: Vec<bool>,
    spanned: Vec<bool>,
}

impl<'a> Work<'a> {
    /// Fits everything but the pieces of profiles, whose planes are not known yet.
    pub fn fit_freely(
        checked: &Checked,
        options: &'a Options,
        progress: &'a Arc<dyn Progress>,
        loaded: &'a Loaded,
    ) -> Result<Self, Vec<Diagnostic>> {
        let Loaded {
            clouds,
            selections,
            earlier_fits,
            ..
        } = loaded;
        let (model, frame) = (checked.model.clone(), frame_of(selections));
        let (Bodies { shapes, free }, count) = (Bodies::of(&model, &frame), model.objects.len());
        let (mut constrained, mut spanned): (Vec<bool>, _) = (
            model
                .objects
                .iter()
                .map(|object| object.profile.is_some())
                .collect(),
            vec![false; count],
        );
        let enforced = model
            .constraints
            .iter()
            .zip(&checked.analysis().verdicts)
            .filter(|(_, verdict)| !verdict.is_rejected());
        enforced
            .flat_map(|(constraint, _)| constraint.claim.objects())
            .for_each(|object| constrained[object] = true);
        let claims = model
            .constraints
            .iter()
            .map(|constraint| &constraint.claim)
            .chain(model.expects.iter().map(|expect| &expect.claim));
        claims
            .filter(|claim| {
                matches!(
                    claim,
                    Claim::Relation {
                        within: Some(Within::Length(_)),
                        ..
                    }
                )
            })
            .flat_map(Claim::objects)
            .for_each(|object| spanned[object] = true);
        let features = model
            .objects
            .iter()
            .zip(&shapes)
            .map(|(object, &shape)| Feature {
                kind: object.kind,
                geometry: Geometry::Analytic(shape),
                evidence: None,
            })
            .collect();
        let part = Part {
            model,
            frame,
            features,
            outlines: vec![None; count],
            free_shapes: shapes.clone(),
            shapes,
            splines: Default::default(),
            precisions: Vec::new(),
            clouds: clouds.clone(),
        };
        let (footings, analysis) = (vec![Footing::default(); count], checked.analysis().clone());
        let mut work = Work {
            options,
            progress,
            selections,
            earlier_fits,
            part,
            analysis,
            free,
            footings,
            objectives: Vec::new(),
            unsettled: Vec::new(),
            diagnostics: Vec::new(),
            constrained,
            spanned,
        };
        let solid = (0..count).filter(|&id| checked.model.objects[id].profile.is_none());
        let fits = work.fit_all(
            solid
                .filter_map(|id| Some((id, selections[id].clone()?.in_frame(frame))))
                .collect(),
        )?;
        fits.into_iter()
            .for_each(|(id, fit)| work.adopt(id, fit, None));
        Ok(work)
    }

    pub fn fit_all(
        &self,
        subjects: Vec<(ObjectId, Points)>,
    ) -> Result<Vec<(ObjectId, FreeFit)>, Vec<Diagnostic>> {
        let model = &self.part.model;
        self.progress.phase("fitting", Some(subjects.len()));
        let fit = |(id, points): (ObjectId, Points)| {
            let (object, frame, metric) =
                (&model.objects[id], self.part.frame, self.options.metric);
            let ends = model.ends(id).map_or(Ends::MayClose, |[start, end]| {
                if start == end {
                    Ends::Meet
                } else {
                    Ends::Apart
                }
            });
            let fitted = Fitter {
                object,
                fitting: object.fitting()?,
                frame,
                unit: model.unit,
                metric,
                constrained: self.constrained[id],
                earlier: self
                    .earlier_fits
                    .get(id)
                    .filter(|_| object.profile.is_none()),
                ends,
            }
            .fit(points);
            self.progress.step();
            Some(fitted.map(|fitted| (id, fitted)))
        };
        let (fits, errors): (Vec<_>, Vec<_>) = subjects
            .into_par_iter()
            .with_max_len(8)
            .filter_map(fit)
            .partition(Result::is_ok);
        if errors.is_empty() {
            Ok(fits.into_iter().flatten().collect())
        } else {
            Err(errors
                .into_iter()
                .filter_map(Result::err)
                .map(|error| *error)
                .collect())
        }
    }

    /// Makes a free fit the start of its object. A profile's spline ends at its `joints`.
    pub fn adopt(&mut self, id: ObjectId, fit: FreeFit, joints: Option<[ObjectId; 2]>) {
        let shape = fit.feature.geometry.shape().copied();
        self.part.outlines[id] = fit
            .feature
            .evidence
            .as_ref()
            .map(|evidence| outline_of(shape.as_ref(), evidence, self.spanned[id]));
        (self.part.features[id], self.footings[id]) = (fit.feature, fit.footing);
        self.unsettled.extend((!fit.converged).then_some(id));
        self.diagnostics.extend(fit.warning);
        match (fit.handle, shape) {
            (Handle::Shape(cost), Some(shape)) => {
                self.place(id, shape);
                self.free[id] = shape.kind.slots();
                self.add_objective(id, cost, vec![id], 1.0);
            }
            (Handle::Controls(draft), _) if self.constrained[id] => {
                self.add_controls(id, *draft, joints)
            }
            _ => {}
        }
    }

    pub fn place(&mut self, body: usize, shape: Shape) {
        (self.part.free_shapes[body], self.part.shapes[body]) = (shape, shape);
    }

    pub fn add_objective(
        &mut self,
        id: ObjectId,
        cost: Arc<dyn Cost>,
        bodies: Vec<usize>,
        share: f64,
    ) {
        let weight = share
            * self.part.model.objects[id]
                .fitting()
                .map_or(1.0, |fitting| fitting.weight);
        self.objectives.push((
            id,
            Objective {
                cost,
                bodies,
                weight,
                variance: 0.0,
            },
        ));
    }

    fn add_controls(&mut self, id: ObjectId, draft: Draft, joints: Option<[ObjectId; 2]>) {
        let (last, mut bodies) = (draft.spline.controls.len() - 1, Vec::new());
        for (at, &control) in draft.spline.controls.iter().enumerate() {
            bodies.push(
                joints
                    .filter(|_| at == 0 || at == last)
                    .map_or(self.free.len(), |joints| joints[at.min(1)]),
            );
            if bodies[at] == self.free.len() {
                self.part.free_shapes.push(Shape::point(control));
                self.part.shapes.push(Shape::point(control));
                self.free.push(Slots::SHIFTS);
                self.footings.push(Footing {
                    firm: true,
                    alternatives: Vec::new(),
                });
            }
        }
        let points = self.part.features[id]
            .evidence
            .as_ref()
            .map_or(Vec::new(), |evidence| evidence.points.to_vec());
        self.part.splines.controls.insert(id, bodies.clone());
        self.add_objective(id, Arc::new(SplineCost::new(draft, points)), bodies, 1.0);
    }

    /// Notes how precisely a solution places each object, and gives the errors that were drawn to tell.
    pub fn assess(&mut self, doubts: &Doubts) -> Vec<Vec<Step>> {
        let errors = doubts.likely_errors();
        self.part.precisions = self
            .part
            .shapes
            .iter()
            .zip(&errors)
            .map(|(shape, errors)| Precision::of(shape.kind, errors))
            .collect();
        errors
    }

    /// The objectives, each with the variance of its points.
    pub fn weighed_objectives(&self) -> Vec<Objective> {
        // A point's scatter says nothing of the noise on the faces.
        let faces = self
            .part
            .fitted()
            .filter(|(_, feature, _)| feature.kind != Kind::Point);
        let (squares, redundancy) = faces.fold((0.0, 0.0), |sum, (_, _, evidence)| {
            (
                sum.0 + evidence.free_squares,
                sum.1 + evidence.redundancy as f64,
            )
        });
        let weighed = |(id, objective): &(ObjectId, Objective)| {
            let (own, count) = self.part.features[*id]
                .evidence
                .as_ref()
                .map_or((0.0, 0.0), |evidence| {
                    (evidence.free_squares, evidence.redundancy as f64)
                });
            let borrowed = (OWN_NOISE - count).clamp(0.0, redundancy);
            let variance =
                (own + borrowed * squares / redundancy.max(1.0)) / (count + borrowed).max(1.0);
            Objective {
                variance,
                ..objective.clone()
            }
        };
        self.objectives.iter().map(weighed).collect()
    }
}
