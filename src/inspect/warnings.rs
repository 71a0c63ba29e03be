//! What only the points show: motions that nothing holds, and surfaces that do not sit on their points.

use std::collections::BTreeMap;

use nalgebra::Matrix3;

use super::constraints::{in_the_scan, misfit};
use super::{Residuals, brief};
use crate::analysis::Verdict;
use crate::diagnostic::{Code, Diagnostic, Sources, listed};
use crate::fit::principal;
use crate::geometry::{Primitive, Shape, Step, Vec3, canonical_sense, slot};
use crate::ir::{Claim, Dimension, LengthUnit};
use crate::numeric::median;
use crate::part::{Geometry, Part};

/// A motion is as good as free when noise could tilt it by this many radians, or shift it by this share of its size.
const FREE_TILT: f64 = 0.1;
const FREE_SHARE: f64 = 0.25;
/// A surface is strained when constraints move it this many times its noise.
const STRAIN: f64 = 5.0;

/// A warning for each object with a free motion; an error if that is for want of points.
pub fn undetermined(part: &Part, errors: &[Vec<Step>]) -> Vec<(usize, Diagnostic)> {
    let mut found = Vec::new();
    for (id, (object, feature)) in part
        .model
        .objects
        .iter()
        .zip(&part.features)
        .enumerate()
        .filter(|(_, (object, _))| !object.implicit)
    {
        let motions = match &feature.geometry {
            Geometry::Quadric(fitted) if fitted.ambiguous => {
                vec!["become a quite different quadric".to_owned()]
            }
            geometry if geometry.shape().is_some() => free_motions(&part.shapes[id], &errors[id]),
            _ => Vec::new(),
        };
        let (name, free) = (&object.name, listed(&motions, "and"));
        let diagnostic = match feature
            .evidence
            .as_ref()
            .map(|evidence| &evidence.shortfall)
        {
            _ if motions.is_empty() => continue,
            Some(Some(cause)) => Diagnostic::new(
                Code::Points,
                object.span,
                format!("the points cannot determine `{name}`: {cause}"),
            )
            .help(format!(
                "its constraints do not make up for that: it can still {free}"
            )),
            Some(None) => Diagnostic::new(
                Code::Undetermined,
                object.span,
                format!("the points barely determine `{name}`: it can {free}"),
            )
            .help("measure more of it, or tie it to a neighbour with a constraint"),
            None => Diagnostic::new(
                Code::Undetermined,
                object.span,
                format!("nothing fixes `{name}` fully: it can {free}"),
            )
            .help("add a constraint that holds it"),
        };
        found.push((id, diagnostic));
    }
    found
}

/// A warning for an auxiliary object that could as well be `rival`.
pub fn ambiguous(part: &Part, id: usize, rival: &Shape) -> Diagnostic {
    let (object, place) = (
        &part.model.objects[id],
        part.frame
            .outward(&rival.anchor_near(&part.shapes[id].origin)),
    );
    let place: Vec<String> = place.iter().map(|&coordinate| brief(coordinate)).collect();
    let message = format!(
        "its constraints allow `{}` more than one place: it could as well go through ({})",
        object.name,
        place.join(", ")
    );
    Diagnostic::new(Code::Undetermined, object.span, message).help("it has no points to choose a side; add a bound that rules out the others, such as one on `x`, `y`, `z` or a `distance`")
}

fn free_motions(shape: &Shape, errors: &[Step]) -> Vec<String> {
    let spread = |vector: &dyn Fn(&Step) -> Vec3| {
        principal(
            errors
                .iter()
                .map(vector)
                .map(|v| v * v.transpose())
                .sum::<Matrix3<f64>>()
                / errors.len().max(1) as f64,
        )
    };
    let named = |direction: &Vec3| {
        format!(
            "({})",
            canonical_sense(direction)
                .iter()
                .map(|&part| brief((part * 1e3).round() / 1e3))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    let radii = &shape.size[..shape.kind.radii()];
    let reach = (FREE_SHARE
        * radii.iter().copied().fold(
            if shape.kind == Primitive::Cone || radii.is_empty() {
                1.0
            } else {
                0.0
            },
            f64::max,
        ))
    .min(1.0);
    let (shifts, turns) = (
        spread(&|e| shape.u * e[0] + shape.v * e[1] + shape.axis * e[2]),
        spread(&|e| shape.v * e[3] - shape.u * e[4]),
    );
    let mut motions = Vec::new();
    match shifts
        .1
        .iter()
        .filter(|variance| variance.sqrt() > reach)
        .count()
    {
        0 => {}
        1 => motions.push(format!("slide along {}", named(&shifts.0[0]))),
        2 => motions.push(format!("slide at right angles to {}", named(&shifts.0[2]))),
        _ => motions.push("slide in any direction".into()),
    }
    match turns
        .1
        .iter()
        .filter(|variance| variance.sqrt() > FREE_TILT)
        .count()
    {
        0 => {}
        1 => motions.push(format!("turn about {}", named(&turns.0[0]))),
        _ => motions.push("tilt in any direction".into()),
    }
    let sizes: &[(&str, f64)] = match shape.kind {
        Primitive::Scalar => &[("take any value", FREE_SHARE)],
        Primitive::Cone => &[("change its width", reach), ("change its angle", FREE_TILT)],
        Primitive::Torus => &[
            ("change its major radius", reach),
            (
                "change its minor radius",
                (FREE_SHARE * shape.size[1]).min(1.0),
            ),
        ],
        _ => &[("change its radius", reach)],
    };
    let loose = sizes.iter().enumerate().filter(|&(at, (_, limit))| {
        spread(&|e| Vec3::x() * e[slot::SIZE + at]).1[0].sqrt() > *limit
    });
    motions.extend(loose.map(|(_, (motion, _))| motion.to_string()));
    motions
}

/// A warning at each constraint that pulls surfaces far beyond their noise.
pub fn strains(
    part: &Part,
    residuals: &[Option<Residuals>],
    verdicts: &[Verdict],
    sources: &Sources,
) -> Vec<Diagnostic> {
    let typical = median(
        part.fitted()
            .filter(|(_, _, evidence)| evidence.redundancy > 3)
            .map(|(_, _, evidence)| evidence.free_rms()),
    );
    let mut moved = BTreeMap::new();
    for (id, _, evidence) in part.fitted() {
        let shift = (residuals[id].unwrap_or_default().rms.powi(2) - evidence.free_rms().powi(2))
            .max(0.0)
            .sqrt();
        let noise = evidence
            .free_rms()
            .max(typical)
            .max(1e-5 * evidence.spread.extent());
        moved.extend(
            (shift > STRAIN * noise && (typical > 0.0 || shift > 0.01))
                .then_some((id, (shift, noise))),
        );
    }
    // Each strained object blames the constraint on it that its free fit was furthest from.
    let mut blame: BTreeMap<usize, (f64, usize)> = BTreeMap::new();
    for (at, constraint) in part
        .model
        .constraints
        .iter()
        .enumerate()
        .filter(|(at, _)| !verdicts[*at].is_rejected() && !moved.is_empty())
    {
        for object in constraint
            .claim
            .objects()
            .into_iter()
            .filter(|object| moved.contains_key(object))
        {
            let candidate = (misfit(part, at).unwrap_or(moved[&object].0), at);
            blame
                .entry(object)
                .and_modify(|worst| {
                    *worst = if candidate.0 > worst.0 * 1.001 {
                        candidate
                    } else {
                        *worst
                    }
                })
                .or_insert(candidate);
        }
    }
    // An object that only follows its strained neighbours needs no message of its own.
    let direct = |object: &usize, misfit: f64| misfit >= 0.5 * moved[object].0;
    let any_direct = blame
        .iter()
        .any(|(object, blamed)| direct(object, blamed.0));
    let mut victims: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    blame
        .iter()
        .filter(|(object, blamed)| direct(object, blamed.0) || !any_direct)
        .for_each(|(&object, blamed)| victims.entry(blamed.1).or_default().push(object));
    let warn = |(at, objects): (usize, Vec<usize>)| {
        let constraint = &part.model.constraints[at];
        let (shift, noise) =
            objects
                .iter()
                .map(|object| moved[object])
                .fold(
                    (0.0, 1.0),
                    |worst, next| if next.0 > worst.0 { next } else { worst },
                );
        let names = listed(
            objects
                .iter()
                .map(|&object| format!("`{}`", part.model.objects[object].name)),
            "and",
        );
        let (length, unit) = (brief(shift * part.frame.scale), part.model.unit.name());
        let message = format!(
            "`{}` moves {names} by {length} {unit} rms, {:.0} times the noise",
            constraint.text(sources),
            shift / noise
        );
        let help = misfit(part, at).map(|_| {
            format!(
                "{}; {}",
                in_the_scan(part, at),
                likely_slip(part, &constraint.claim)
            )
        });
        Diagnostic::new(Code::Strained, constraint.span, message).maybe_help(help)
    };
    victims.into_iter().map(warn).collect()
}

fn likely_slip(part: &Part, claim: &Claim) -> &'static str {
    let Claim::Range {
        expr,
        dimension,
        low,
        high,
    } = claim
    else {
        return "if that is design, such as draft, state it as a value or give it a tolerance";
    };
    let measured = part
        .setting()
        .value_of(expr, *dimension)
        .values(&part.free_shapes)
        .x
        * dimension.scale(&part.frame);
    let near = |ratio: f64| {
        [low, high].iter().any(|&&bound| {
            [measured / bound, bound / measured]
                .iter()
                .any(|found| (found / ratio - 1.0).abs() < 0.03)
        })
    };
    match *dimension {
        Dimension::LENGTH if near(LengthUnit::In.convert(1.0, LengthUnit::Mm)) => {
            "the two differ as inches do from millimetres"
        }
        Dimension::LENGTH if near(10.0) || near(1000.0) => {
            "the two differ by a power of ten: check the units"
        }
        _ if near(2.0) => "one is twice the other, as a diameter is its radius",
        _ => "check the value, or give it a tolerance",
    }
}

/// A warning for each object whose own points are far from it: the wrong kind, or points of other faces.
pub fn poor_fits(part: &Part) -> Vec<Diagnostic> {
    let rms_of_all = || {
        part.fitted()
            .filter(|(_, _, evidence)| evidence.redundancy > 3)
            .map(|(_, _, evidence)| evidence.free_rms())
    };
    let typical = if rms_of_all().count() > 2 {
        median(rms_of_all())
    } else {
        0.0
    };
    let poor = part.fitted().filter(|(id, feature, evidence)| {
        let share = if typical > 0.0 { 0.01 } else { 0.04 };
        let is_cloud = feature.kind == crate::ir::Kind::Point
            || part.model.objects[*id]
                .fitting()
                .is_some_and(|fitting| fitting.tolerance.is_some());
        !is_cloud
            && evidence.shortfall.is_none()
            && evidence.free_rms() > (10.0 * typical).max(share * evidence.spread.extent())
    });
    let warn = |(id, feature, evidence): (usize, &crate::part::Feature, &crate::part::Evidence)| {
        let (object, rms) = (
            &part.model.objects[id],
            brief(evidence.free_rms() * part.frame.scale),
        );
        let message = format!(
            "the points of `{}` are {} {} rms from {} even without constraints",
            object.name,
            rms,
            part.model.unit.name(),
            feature.kind.with_article()
        );
        Diagnostic::new(Code::PoorFit, object.span, message)
            .help("check its kind and its source; `outliers 3 sigma` leaves out stray points")
    };
    poor.map(warn).collect()
}
