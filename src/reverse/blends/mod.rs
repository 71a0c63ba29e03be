//! Fillets and chamfers: which faces are such, what they join, and where they go when that moves.

mod contacts;
mod follow;

use std::collections::BTreeMap;

use crate::base::numeric::{evenly, largest, median};
use crate::geometry::intersect::crossing_point;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::metrology::part::Part;
use contacts::Face;

/// A ball touches a face if the distance of its centre is within this share of its radius.
const TOUCHING: f64 = 0.15;
/// A fillet joins only faces whose own radius is at least this many times its own.
const FLATTER: f64 = 1.2;
/// A chamfer leans by at least this many radians from each of its faces, and at most by the second.
const CHAMFER_LEANS: [f64; 2] = [0.25, 1.32];
/// It is narrower than this share of the wider of its faces, or a hexagon would be all chamfers.
const MAX_CHAMFER_SHARE: f64 = 0.75;
/// How far a blend has moved is judged at this many of its points.
const JUDGED_PLACES: usize = 24;

pub struct Blend {
    pub object: usize,
    kind: BlendKind,
    /// Some of its points.
    places: Vec<Vec3>,
}

enum BlendKind {
    /// Each face that it touches, with places of the ball's centre.
    Fillet(BTreeMap<usize, Vec<Vec3>>),
    /// The two faces, and places on the sharp edge that it breaks.
    Chamfer([usize; 2], Vec<Vec3>),
}

impl Blend {
    fn joins(&self) -> Vec<usize> {
        match &self.kind {
            BlendKind::Fillet(faces) => faces.keys().copied().collect(),
            BlendKind::Chamfer(faces, _) => faces.to_vec(),
        }
    }
}

pub fn blends_of(part: &Part) -> Vec<Blend> {
    let faces = contacts::faces_of(part);
    let blend = |(&object, face): (&usize, &Face)| {
        let kind = match face.shape.kind {
            Primitive::Plane | Primitive::Cone => as_chamfer(face, &faces),
            _ => as_fillet(face, &faces),
        };
        Some(Blend {
            object,
            kind: kind?,
            places: evenly(&face.points, JUDGED_PLACES).collect(),
        })
    };
    faces.iter().filter_map(blend).collect()
}

/// Moves each blend to its faces. `after` has every object where the changes have put it.
pub fn follow(blends: &[Blend], before: &[Shape], after: &mut [Shape]) {
    /// A fillet may run round another, and a ball round those.
    const MAX_NESTING: usize = 3;

    let asked = after.to_vec();
    for blend in std::iter::repeat_n(blends, MAX_NESTING).flatten() {
        // Each pass starts from what the changes ask of the blend, and not from its last answer.
        after[blend.object] = asked[blend.object];
        let has_moved = |id: usize| before[id] != after[id];
        if has_moved(blend.object) || blend.joins().into_iter().any(has_moved) {
            after[blend.object] = follow::followed(blend, before, after);
        }
    }
}

/// The centre of the ball that would leave the surface near a place.
fn ball_centre(shape: &Shape, radius: f64, place: &Vec3) -> Vec3 {
    shape.foot(place) - shape.normal(place) * radius
}

fn as_fillet(face: &Face, faces: &BTreeMap<usize, Face>) -> Option<BlendKind> {
    let radius = face.shape.tightest_radius()?;
    let is_flatter = |shape: &Shape| {
        shape.kind == Primitive::Cone
            || shape
                .tightest_radius()
                .is_none_or(|own| own > FLATTER * radius)
    };
    let touches = |shape: &Shape, centres: &[Vec3]| {
        is_flatter(shape)
            && median(
                centres
                    .iter()
                    .map(|centre| (shape.distance(centre).abs() / radius - 1.0).abs()),
            ) < TOUCHING
    };

    let mut joins = BTreeMap::new();
    for (other, places) in &face.contacts {
        let centres: Vec<Vec3> = places
            .iter()
            .map(|place| ball_centre(&face.shape, radius, place))
            .collect();
        let shape = &faces[other].shape;

        // The fillet at the end of a shaft is as far from the shaft's axis, but meets it all round.
        let aside = centres
            .iter()
            .zip(places)
            .map(|(centre, place)| (shape.foot(centre) - place).norm());
        if touches(shape, &centres) && median(aside) < radius {
            joins.insert(*other, centres);
        } else if face.shape.kind == Primitive::Sphere {
            // The ball in a corner meets other fillets, and touches their faces in a point each.
            let beyond = faces[other]
                .contacts
                .keys()
                .filter(|id| touches(&faces[id].shape, &centres));
            joins.extend(beyond.map(|&id| (id, vec![face.shape.origin])));
        }
    }
    (joins.len() >= 2).then_some(BlendKind::Fillet(joins))
}

fn as_chamfer(face: &Face, faces: &BTreeMap<usize, Face>) -> Option<BlendKind> {
    let leans = |(other, places): &(&usize, &Vec<Vec3>)| {
        let lean = |place: &Vec3| {
            crate::geometry::line_angle(
                &face.shape.normal(place),
                &faces[other].shape.normal(place),
            )
        };
        (CHAMFER_LEANS[0]..CHAMFER_LEANS[1]).contains(&median(places.iter().map(lean)))
    };
    let length = |places: &[Vec3]| largest(places.iter().map(|place| (place - places[0]).norm()));
    let mut longest_first: Vec<(&usize, &Vec<Vec3>)> = face.contacts.iter().filter(leans).collect();
    longest_first.sort_by(|a, b| length(b.1).total_cmp(&length(a.1)));
    let &[(&first, places), (&second, _), ..] = &longest_first[..] else {
        return None;
    };

    let joined = [&faces[&first], &faces[&second]];
    let edge: Vec<Vec3> = places
        .iter()
        .map(|place| crossing_point(&joined.map(|one| one.shape), place))
        .collect::<Option<_>>()?;

    // Each face goes on past the chamfer, away from the edge.
    let corner = edge[edge.len() / 2];
    let [a, b] = joined.map(|one| crossing_point(&[face.shape, one.shape], &corner));
    let (ends, width) = ([a?, b?], (a? - b?).norm());
    let reach = |side: usize| {
        let away = (ends[side] - corner).normalize();
        joined[side]
            .points
            .iter()
            .map(|point| away.dot(&(point - ends[side])))
            .fold(f64::MIN, f64::max)
    };
    let is_narrow =
        width < MAX_CHAMFER_SHARE * reach(0).max(reach(1)) && reach(0).min(reach(1)) > 0.0;
    let lies_between = (ends[0] - corner).dot(&(ends[0] - ends[1])) > 0.0
        && (ends[1] - corner).dot(&(ends[1] - ends[0])) > 0.0;
    (is_narrow && lies_between).then_some(BlendKind::Chamfer([first, second], edge))
}
