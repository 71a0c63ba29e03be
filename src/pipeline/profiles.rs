//! Profiles in the solve: points brought into the plane, pieces put in chain order, joints started.

use std::f64::consts::TAU;

use super::free::{FreeFit, Handle};
use super::work::Work;
use crate::cloud::Points;
use crate::diagnostic::{Code, Diagnostic};
use crate::fit::ShapeCost;
use crate::geometry::{Primitive, Shape, Slots, Vec3, canonical_sense, perpendiculars};
use crate::inspect::brief;
use crate::ir::{ObjectId, Profile};
use crate::part::{Geometry, Part};

/// Where pieces are tangent or an end is free, a joint slides; a pull this light holds it and bends nothing.
const TETHER: f64 = 1e-7;

/// Takes a point of the scan into a profile's plane.
pub fn flatten(part: &Part, profile: &Profile, point: &Vec3) -> Vec3 {
    let plane = &part.shapes[profile.plane];
    match profile.about {
        None => plane.foot(point),
        // The half-plane's frame has `v` along the axis and `u` outward.
        Some(_) => {
            let local = plane.local(point);
            plane.world(&Vec3::new(local.xz().norm(), local.y, 0.0))
        }
    }
}

impl Work<'_> {
    /// Holds each profile's plane where the solid objects' solve put it, and fits the pieces in it.
    pub fn start_profiles(&mut self) -> Result<(), Vec<Diagnostic>> {
        let model = self.part.model.clone();
        for profile in &model.profiles {
            if let Some(about) = profile.about {
                let Shape { origin, axis, .. } = self.part.shapes[about];
                let (along, outward) = (
                    canonical_sense(&axis),
                    perpendiculars(&canonical_sense(&axis)).0,
                );
                self.part.shapes[profile.plane] = Shape {
                    kind: Primitive::Plane,
                    origin,
                    u: outward,
                    v: along,
                    axis: outward.cross(&along),
                    size: [0.0; 2],
                };
            }
            for carrier in profile.about.into_iter().chain([profile.plane]) {
                self.free[carrier] = Slots::NONE;
            }
        }
        let flat = |piece: ObjectId| {
            let (profile, points) = (
                &model.profiles[model.objects[piece].profile?],
                self.selections[piece].clone()?.in_frame(self.part.frame),
            );
            Some((
                piece,
                Points::from(points.map(|point| flatten(&self.part, profile, point))),
            ))
        };
        let mut fits = self.fit_all(
            model
                .profiles
                .iter()
                .flat_map(|profile| &profile.pieces)
                .filter_map(|&piece| flat(piece))
                .collect(),
        )?;
        for profile in &model.profiles {
            let own: Vec<_> = fits
                .extract_if(.., |(piece, _)| profile.pieces.contains(piece))
                .collect();
            self.start_chain(profile, own);
        }
        Ok(())
    }

    fn start_chain(&mut self, profile: &Profile, mut fits: Vec<(ObjectId, FreeFit)>) {
        let (model, plane) = (self.part.model.clone(), self.part.shapes[profile.plane]);
        let mut ends: Vec<[Vec3; 2]> = fits.iter().map(|(_, fit)| ends_of(fit)).collect();
        let mut reached: Vec<(ObjectId, Vec3)> = Vec::new();
        for (((piece, mut fit), backward), ends) in fits
            .drain(..)
            .zip(run_backward(&ends, profile.closed))
            .zip(&mut ends)
        {
            ends.rotate_left(usize::from(backward));
            if let (Handle::Controls(draft), true) = (&mut fit.handle, backward) {
                draft.reverse();
            }
            let joints = model.ends(piece);
            reached.extend(joints.into_iter().flatten().zip(*ends));
            self.adopt(piece, fit, joints);
        }
        for member in (0..model.objects.len()).filter(|&id| {
            model.objects[id]
                .profile
                .is_some_and(|own| model.profiles[own].span == profile.span)
        }) {
            let (near, object): (Vec<Vec3>, _) = (
                reached
                    .iter()
                    .filter(|end| end.0 == member)
                    .map(|end| end.1)
                    .collect(),
                &model.objects[member],
            );
            if !near.is_empty() {
                let at = near.iter().sum::<Vec3>() / near.len() as f64;
                self.place(member, Shape::point(at));
                self.footings[member].firm = true;
                self.add_objective(member, ShapeCost::tether(at), vec![member], TETHER);
            } else if object.fitting().is_none() && !object.is_fixed() {
                let shape = self.part.shapes[member];
                let axis = if shape.kind == Primitive::Line {
                    plane.u
                } else if shape.kind == Primitive::Circle {
                    plane.axis
                } else {
                    shape.axis
                };
                self.place(
                    member,
                    Shape::new(shape.kind, plane.foot(&Vec3::zeros()), axis, shape.size),
                );
            }
        }
    }

    /// Gives each segment and arc its ends.
    pub fn cut_pieces(&mut self) {
        let part = &mut self.part;
        for &piece in part
            .model
            .profiles
            .iter()
            .flat_map(|profile| &profile.pieces)
        {
            let (Some(joints), feature) = (part.model.ends(piece), &mut part.features[piece])
            else {
                continue;
            };
            let (Geometry::Analytic(shape), ends) = (
                &feature.geometry,
                joints.map(|joint| part.shapes[joint].origin),
            ) else {
                continue;
            };
            let sense = if shape.kind == Primitive::Line {
                ends[1] - ends[0]
            } else {
                // The arc is the way round that holds its points, or without points the shorter.
                let turn = |point: &Vec3| {
                    (bearing(shape, point) - bearing(shape, &ends[0])).rem_euclid(TAU)
                };
                let sample = feature
                    .evidence
                    .as_ref()
                    .map_or(vec![(ends[0] + ends[1]) / 2.0], |evidence| {
                        evidence.points.sample(101)
                    });
                shape.axis
                    * sample
                        .iter()
                        .map(|point| {
                            if turn(point) <= turn(&ends[1]) {
                                1.0
                            } else {
                                -1.0
                            }
                        })
                        .sum::<f64>()
            };
            feature.geometry = Geometry::Piece(shape.facing(&sense), ends);
        }
    }
}

fn bearing(circle: &Shape, point: &Vec3) -> f64 {
    let local = circle.local(point);
    local.y.atan2(local.x)
}

/// The two ends of a piece's points, in no particular order.
fn ends_of(fit: &FreeFit) -> [Vec3; 2] {
    let (Some(shape), Some(evidence)) = (fit.feature.geometry.shape(), &fit.feature.evidence)
    else {
        let Handle::Controls(draft) = &fit.handle else {
            return [Vec3::zeros(); 2];
        };
        return [
            draft.spline.controls[0],
            draft.spline.controls[draft.spline.controls.len() - 1],
        ];
    };
    let curved = shape.kind == Primitive::Circle && fit.footing.firm;
    let mut ordered: Vec<(f64, Vec3)> = evidence
        .points
        .iter()
        .map(|point| {
            (
                if curved {
                    bearing(shape, &point)
                } else {
                    evidence.spread.axes[0].dot(&point)
                },
                point,
            )
        })
        .collect();
    ordered.sort_by(|a, b| a.0.total_cmp(&b.0));
    let gap_after =
        |at: usize| (ordered[(at + 1) % ordered.len()].0 - ordered[at].0).rem_euclid(TAU);
    let last = if curved {
        (0..ordered.len())
            .max_by(|&a, &b| gap_after(a).total_cmp(&gap_after(b)))
            .unwrap_or(0)
    } else {
        ordered.len() - 1
    };
    [ordered[(last + 1) % ordered.len()].1, ordered[last].1].map(|end| {
        if evidence.shortfall.is_some() {
            end
        } else {
            shape.foot(&end)
        }
    })
}

/// For each piece, whether its second end comes first: the choice that leaves the least gaps in the chain.
fn run_backward(ends: &[[Vec3; 2]], closed: bool) -> Vec<bool> {
    let gap = |from: usize, from_backward: bool, to: usize, to_backward: bool| {
        (ends[from][usize::from(!from_backward)] - ends[to][usize::from(to_backward)]).norm()
    };
    let cheapest = |a: (f64, Vec<bool>), b: (f64, Vec<bool>)| if b.0 < a.0 { b } else { a };
    let starting = |first: bool| {
        let mut best = [false, true].map(|backward| {
            (
                if backward == first {
                    0.0
                } else {
                    f64::INFINITY
                },
                vec![backward],
            )
        });
        for at in 1..ends.len() {
            best = [false, true].map(|backward| {
                let [a, b] = [false, true].map(|before| {
                    (
                        best[usize::from(before)].0 + gap(at - 1, before, at, backward),
                        [&best[usize::from(before)].1[..], &[backward]].concat(),
                    )
                });
                cheapest(a, b)
            });
        }
        let [a, b] = best.map(|(length, choice)| {
            (
                length
                    + if closed {
                        gap(ends.len() - 1, choice[ends.len() - 1], 0, first)
                    } else {
                        0.0
                    },
                choice,
            )
        });
        cheapest(a, b)
    };
    if ends.is_empty() {
        Vec::new()
    } else {
        cheapest(starting(false), starting(true)).1
    }
}

fn cannot_meet(part: &Part, [before, after]: [ObjectId; 2], how: &str) -> Diagnostic {
    let [before, after] = [before, after].map(|piece| &part.model.objects[piece]);
    Diagnostic::new(
        Code::Points,
        after.span,
        format!("`{}` cannot meet `{}`{how}", after.name, before.name),
    )
    .related(before.span, "the piece before it")
    .help("list the pieces in the order in which they follow one another, and leave none out")
}

fn pairs(profile: &Profile) -> impl Iterator<Item = (ObjectId, [ObjectId; 2])> + '_ {
    let count = profile.pieces.len();
    (usize::from(!profile.closed)..count).map(move |at| {
        (
            profile.joints[at],
            [profile.pieces[(at + count - 1) % count], profile.pieces[at]],
        )
    })
}

/// The error for a chain that could not be joined up around these bodies.
pub fn cannot_join(part: &Part, bodies: &[usize]) -> Option<Diagnostic> {
    let joints = || part.model.profiles.iter().flat_map(pairs);
    let found = joints()
        .find(|(joint, _)| bodies.contains(joint))
        .or_else(|| joints().find(|(_, pieces)| pieces.iter().any(|piece| bodies.contains(piece))));
    let span = bodies
        .first()
        .and_then(|&body| part.model.objects.get(body))
        .map_or(Default::default(), |object| object.span);
    Some(found.map_or_else(
        || Diagnostic::new(Code::Points, span, "no real shape fits these points"),
        |(_, pieces)| cannot_meet(part, pieces, ""),
    ))
}

/// Errors for the joints that close only far from the points, or by tearing a piece from its own.
pub fn unmet_joints(part: &Part) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for (joint, pieces) in part.model.profiles.iter().flat_map(pairs) {
        let [Some(before), Some(after)] =
            pieces.map(|piece| part.features[piece].evidence.as_ref())
        else {
            continue;
        };
        let (at, size) = (
            part.shapes[joint].origin,
            before.spread.extent().max(after.spread.extent()),
        );
        let reach = [before, after].map(|evidence| {
            evidence
                .points
                .iter()
                .map(|point| (point - at).norm())
                .fold(f64::INFINITY, f64::min)
        });
        let torn = pieces
            .iter()
            .zip([before, after])
            .any(|(&piece, evidence)| {
                let worst = crate::numeric::largest(
                    evidence
                        .points
                        .sample(200)
                        .iter()
                        .map(|point| part.features[piece].geometry.distance(point)),
                );
                worst > (0.03 * evidence.spread.extent()).max(30.0 * evidence.free_rms())
            });
        let furthest = reach[0].max(reach[1]);
        if furthest > size || torn && furthest > 0.1 * size {
            errors.push(cannot_meet(
                part,
                pieces,
                &format!(
                    " near their points: the joint would be {} {} from them",
                    brief(furthest * part.frame.scale),
                    part.model.unit.name()
                ),
            ));
        }
    }
    errors
}
