//! From the free fits to the constrained solution.

use std::sync::Arc;

use super::work::Work;
use crate::analysis::Verdict;
use crate::diagnostic::{Code, Diagnostic, listed};
use crate::equations::{Equation, Foot, size_bounds};
use crate::fit::Locator;
use crate::geometry::spline::Spline;
use crate::geometry::{Primitive, Shape, Slots, Vec3, canonical_sense};
use crate::inspect::brief;
use crate::ir::{Claim, Part as Portion, Relation};
use crate::part::{Geometry, Part};
use crate::report;
use crate::solve::{self, Solution, Task};
use crate::system::{Bodies, holds};

/// How often the feet of points on splines are moved before the solve gives up on them.
const MOST_FOOT_ROUNDS: usize = 40;

impl Work<'_> {
    /// None if the constraints cannot hold, which the verdicts or the diagnostics then say.
    pub fn constrain(&mut self) -> Option<Solution> {
        if self.has_conflict() {
            return None;
        }
        let mut solution = self.solve_with_feet(false)?;
        if self.part.model.snap.is_some() {
            self.assess(&solve::Doubts::of(&solution));
            self.add_snaps();
            solution = self.solve_with_feet(false)?;
        }
        if !self.part.model.profiles.is_empty() {
            self.start_profiles()
                .map_err(|errors| self.diagnostics.extend(errors))
                .ok()?;
            solution = self.solve_with_feet(true)?.preceded_by(solution);
        }
        self.orient_for_output();
        Some(solution)
    }

    fn has_conflict(&self) -> bool {
        self.part
            .model
            .constraints
            .iter()
            .zip(&self.analysis.verdicts)
            .any(|(constraint, verdict)| constraint.rank == 0 && verdict.is_rejected())
    }

    /// A point `on` a spline is held to the tangent at its foot; the foot is then found again, until it stays.
    fn solve_with_feet(&mut self, with_profiles: bool) -> Option<Solution> {
        self.part.splines.feet.clear();
        // A profile's plane stays where the first solve put it.
        let own_start = |(body, free): (usize, &Slots)| {
            if *free == Slots::NONE {
                self.part.shapes[body]
            } else {
                self.part.free_shapes[body]
            }
        };
        let mut start: Vec<Shape> = self.free.iter().enumerate().map(own_start).collect();
        for round in 0.. {
            let mut solution = self.solve_once(start, with_profiles)?;
            self.take_shapes(&solution.shapes);
            let before = std::mem::take(&mut self.part.splines.feet);
            self.find_feet();
            let feet = &self.part.splines.feet;
            let stayed = |(key, foot): (_, &Foot)| {
                before.get(key).is_some_and(|old: &Foot| {
                    (position(old, &solution.shapes) - position(foot, &solution.shapes)).norm()
                        < 1e-6
                })
            };
            if feet.is_empty()
                || feet.iter().all(stayed)
                    && holds(&self.equations(with_profiles), &solution.shapes)
            {
                return Some(solution);
            } else if round == MOST_FOOT_ROUNDS {
                solution
                    .unconverged
                    .extend(feet.keys().map(|key| key.0).min());
                return Some(solution);
            }
            start = solution.shapes;
            self.footings
                .iter_mut()
                .for_each(|footing| footing.firm = true);
        }
        None
    }

    /// Gives up preferred constraints, one at a time, until the rest hold on the sides that the scan has.
    fn solve_once(&mut self, start: Vec<Shape>, with_profiles: bool) -> Option<Solution> {
        let (model, objectives) = (self.part.model.clone(), self.weighed_objectives());
        let mut bodies = Bodies {
            shapes: start,
            free: self.free.clone(),
        };
        model
            .objects
            .iter()
            .zip(&mut bodies.free)
            .filter(|(object, _)| object.profile.is_some() && !with_profiles)
            .for_each(|(_, free)| *free = Slots::NONE);
        self.progress.phase("solving", None);
        loop {
            let (equations, arrows) = (self.equations(with_profiles), |constraint: usize, body| {
                model.constraints[constraint].arrows_after(body)
            });
            let (solver, seed, footings) = (self.options.solver, self.options.seed, &self.footings);
            let impasses = match solve::solve(&Task {
                bodies: &bodies,
                footings,
                equations: &equations,
                objectives: &objectives,
                arrows: &arrows,
                solver,
                seed,
                progress: self.progress,
            }) {
                Ok(solution) => return Some(solution),
                Err(impasses) => impasses,
            };
            let mut hopeless = false;
            for mut impasse in impasses {
                match impasse.constraints.pop() {
                    Some(last) => {
                        self.diagnostics.extend(
                            impasse
                                .behind_arrow
                                .then(|| behind_arrow(model.constraints[last].span)),
                        );
                        self.analysis.verdicts[last] = Verdict::Rejected(impasse.constraints);
                    }
                    None => {
                        self.diagnostics
                            .extend(super::profiles::cannot_join(&self.part, &impasse.bodies));
                        hopeless = true;
                    }
                }
            }
            if hopeless || self.has_conflict() {
                return None;
            }
        }
    }

    /// In rank order. Redundant constraints stay in: they cost little, and so they are sure to hold.
    fn equations(&self, with_profiles: bool) -> Vec<Equation> {
        let (model, setting) = (&self.part.model, self.part.setting());
        let mut equations: Vec<Equation> = (0..model.profiles.len())
            .filter(|_| with_profiles)
            .flat_map(|profile| setting.chain(profile))
            .collect();
        let waits = |claim: &Claim| {
            !with_profiles
                && !model.profiles.is_empty()
                && claim
                    .objects()
                    .into_iter()
                    .any(|object| model.objects[object].profile.is_some())
        };
        let enforced = (0..model.constraints.len()).filter(|&at| {
            !self.analysis.verdicts[at].is_rejected() && !waits(&model.constraints[at].claim)
        });
        equations.extend(enforced.flat_map(|at| setting.enforce(at)));
        let mut sized: Vec<usize> = equations
            .iter()
            .flat_map(Equation::reads)
            .filter(|(body, reads)| reads.among(self.free[*body]).meets(Slots::SIZES))
            .map(|(body, _)| body)
            .collect();
        sized.sort_unstable();
        sized.dedup();
        equations.extend(
            sized
                .into_iter()
                .flat_map(|body| size_bounds(body, self.part.shapes[body].kind)),
        );
        equations
    }

    fn take_shapes(&mut self, shapes: &[Shape]) {
        self.part.shapes = shapes.to_vec();
        for (id, feature) in self.part.features.iter_mut().enumerate() {
            match (&mut feature.geometry, self.part.splines.controls.get(&id)) {
                (Geometry::Analytic(shape), _) => *shape = shapes[id],
                (Geometry::Spline(locator), Some(controls)) => {
                    let controls = controls
                        .iter()
                        .map(|&control| shapes[control].origin)
                        .collect();
                    *locator = Arc::new(Locator::new(Spline {
                        bases: locator.spline.bases.clone(),
                        controls,
                    }));
                }
                _ => {}
            }
        }
    }

    fn find_feet(&mut self) {
        let Part {
            model,
            features,
            shapes,
            splines,
            ..
        } = &mut self.part;
        for claim in model
            .constraints
            .iter()
            .map(|constraint| &constraint.claim)
            .chain(model.expects.iter().map(|expect| &expect.claim))
        {
            let Claim::Relation {
                relation: Relation::On,
                operands,
                ..
            } = claim
            else {
                continue;
            };
            let lying = &shapes[operands[0].object];
            let point = if operands[0].part == Some(Portion::Apex) {
                lying.apex()
            } else {
                lying.origin
            };
            for carrier in &operands[1..] {
                let Geometry::Spline(locator) = &features[carrier.object].geometry else {
                    continue;
                };
                let place = locator.foot(&point);
                let mut foot = Foot {
                    base: place.at,
                    blend: Vec::new(),
                    normals: place.normals().to_vec(),
                };
                // Beyond an edge, the way to the point is no normal, and has to close as well.
                let beyond = (point - place.at) - place.across() * (point - place.at);
                foot.normals.extend(
                    (beyond.norm() > 1e-4 * (point - place.at).norm() + 1e-12)
                        .then(|| beyond.normalize()),
                );
                if let Some(controls) = splines.controls.get(&carrier.object) {
                    foot.blend = locator
                        .spline
                        .blend(&locator.spline.weights(&place.parameters))
                        .map(|(control, weight)| (controls[control], weight))
                        .collect();
                    foot.base = Vec3::zeros();
                }
                splines
                    .feet
                    .insert((operands[0].object, carrier.object), foot);
            }
        }
    }

    /// Anchors each shape at the middle of its points, and settles the sense of its direction.
    fn orient_for_output(&mut self) {
        let part = &mut self.part;
        let mut near: Vec<(Vec3, f64)> = vec![(Vec3::zeros(), 0.0); part.features.len()];
        for objects in part
            .model
            .constraints
            .iter()
            .map(|constraint| constraint.claim.objects())
        {
            let middles = objects
                .iter()
                .filter_map(|&object| part.outlines[object].as_ref());
            let (sum, count) = middles.fold((Vec3::zeros(), 0.0), |(sum, count), outline| {
                (sum + outline.middle, count + 1.0)
            });
            objects
                .into_iter()
                .for_each(|object| near[object] = (near[object].0 + sum, near[object].1 + count));
        }
        for (id, feature) in part
            .features
            .iter_mut()
            .enumerate()
            .filter(|(id, _)| !part.model.objects[*id].is_fixed())
        {
            let Geometry::Analytic(shape) = &mut feature.geometry else {
                continue;
            };
            // An auxiliary object has no points, so it takes the middle of its neighbours'.
            let middle = feature
                .evidence
                .as_ref()
                .map_or(near[id].0 / near[id].1.max(1.0), |evidence| {
                    evidence.spread.middle
                });
            let outward = shape.axis.dot(&middle);
            let sense = match (
                shape.kind,
                feature
                    .evidence
                    .as_ref()
                    .and_then(|evidence| evidence.standoff.side),
            ) {
                (Primitive::Cone, _) => shape.axis * shape.size[1],
                (_, Some(side)) => side,
                (Primitive::Plane, _) if outward.abs() > 0.02 => shape.axis * outward,
                _ => canonical_sense(&shape.axis),
            };
            *shape = shape.anchored_near(&middle).facing(&sense);
            if feature.evidence.is_none() {
                part.outlines[id] = Some(crate::equations::Outline {
                    middle,
                    spans: Vec::new(),
                });
            }
        }
        self.cut_pieces();
    }
}

fn position(foot: &Foot, shapes: &[Shape]) -> Vec3 {
    foot.blend
        .iter()
        .fold(foot.base, |sum, &(control, weight)| {
            sum + shapes[control].origin * weight
        })
}

fn behind_arrow(span: crate::diagnostic::Span) -> Diagnostic {
    Diagnostic::new(Code::Datum, span, "an arrow keeps some of these objects from adapting")
        .help("what stands before an arrow is solved first and then held: tie those objects to each other, or replace the arrow with a comma")
}

/// Rewords a rejection that the spec alone did not show.
pub fn as_seen_in_the_scan(mut finding: Diagnostic, by_the_spec: Option<&Verdict>) -> Diagnostic {
    if by_the_spec.is_some_and(|verdict| !verdict.is_rejected()) {
        finding.message += " on the sides that the scan has";
    }
    finding
}

/// `constraints` are in rank order.
pub fn not_converged(
    part: &Part,
    bodies: &[usize],
    constraints: &[report::Constraint],
) -> Option<Diagnostic> {
    let model = &part.model;
    let objects: Vec<usize> = bodies
        .iter()
        .copied()
        .filter(|&body| {
            model
                .objects
                .get(body)
                .is_some_and(|object| !object.implicit)
        })
        .collect();
    let names = listed(
        objects
            .iter()
            .map(|&object| format!("`{}`", model.objects[object].name)),
        "and",
    );
    let span = objects
        .first()
        .map(|&object| model.objects[object].span)
        .or(bodies.first().map(|_| Default::default()))?;
    let involved = (0..constraints.len()).filter(|&at| {
        constraints[at].status != report::Status::Dropped
            && model.constraints[at]
                .claim
                .objects()
                .iter()
                .any(|object| objects.contains(object))
    });
    // Where all of them hold, the furthest off are those that the free fits were furthest from.
    let mut furthest: Vec<(f64, f64, usize)> = involved
        .map(|at| {
            (
                constraints[at]
                    .violation
                    .filter(|&by| by > 1e-8)
                    .unwrap_or(0.0),
                crate::inspect::misfit(part, at).unwrap_or(0.0),
                at,
            )
        })
        .collect();
    furthest.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
    let mut diagnostic = Diagnostic::new(
        Code::NotConverged,
        span,
        format!("the solve did not converge for {names}"),
    );
    for &(violation, _, at) in furthest.iter().take(3) {
        let label = if violation > 0.0 {
            format!("off by {}", brief(violation))
        } else {
            "among the furthest from the free fits".into()
        };
        diagnostic = diagnostic.related(model.constraints[at].span, label);
    }
    Some(diagnostic.help("the geometry shown is the last that it reached; check the kinds and the marked constraints, or try `--solver evolve`"))
}
