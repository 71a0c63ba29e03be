//! A nose or a ball is too deep to lie flat, but without a cap at each pole it is a band.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use rustc_hash::FxHashSet;

use super::evidence::{Curved, Tessellation};
use crate::base::numeric::largest;
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3};
use crate::mesh::HalfEdgeMesh;

/// The length of a cap's summed area vectors over its area. A hemisphere has a half.
const MIN_AGREEMENT: f64 = 0.8;
/// A cap has between these shares of its face's area.
const CAP_SHARES: [f64; 2] = [0.03, 0.3];
/// A cone stands for a pointed tip within this share of the part's size.
const TIP_TOLERANCE: f64 = 1e-4;
/// It has at least this many corners.
const MIN_TIP_CORNERS: usize = 24;

#[derive(Default)]
pub struct Capped {
    pub band: Vec<usize>,
    pub caps: Vec<Vec<usize>>,
    /// No spline comes to a point, so the cap at one is a cone.
    pub tips: Vec<Curved>,
}

/// A face with a rim has one pole, and a closed one has two.
pub fn cut_off_caps(tessellation: &Tessellation, face: &[usize]) -> Option<Capped> {
    let mesh = tessellation.mesh;
    let triangles = tessellation.triangles_of(face);
    let furthest_from = |seeds: &[usize]| Some(mesh.by_distance(&triangles, seeds).last()?.0);

    let outline = tessellation.outline(face);
    let rim: Vec<usize> = outline.iter().map(|side| side / 3).collect();
    let first = furthest_from(if rim.is_empty() {
        &triangles[..1]
    } else {
        &rim
    })?;
    let second = rim.is_empty().then(|| furthest_from(&[first])).flatten();
    let mut points = pointed_corners(tessellation, &triangles, &outline);

    let mut capped = Capped {
        band: face.to_vec(),
        ..Capped::default()
    };
    for end in [first].into_iter().chain(second) {
        let end = mesh.centroid(end);
        points.sort_by(|a, b| (b - end).norm().total_cmp(&(a - end).norm()));
        let point = points.pop();

        let pole = point.unwrap_or(end);
        let distance =
            |triangle: usize| largest(mesh.corners(triangle).map(|corner| (corner - pole).norm()));
        let mut nearest_first = triangles.clone();
        nearest_first.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let cap = cap_among(tessellation, &nearest_first);

        if let Some((band, tip)) = point.and_then(|_| tip_among(tessellation, &capped.band, cap)) {
            capped.band = band;
            capped.tips.push(tip);
        } else {
            let (band, cap) = without(tessellation, &capped.band, cap);
            capped.band = band;
            capped.caps.push(cap);
        }
    }
    Some(capped)
}

pub fn comes_to_a_point(tessellation: &Tessellation, face: &[usize]) -> bool {
    let triangles = tessellation.triangles_of(face);
    !pointed_corners(tessellation, &triangles, &tessellation.outline(face)).is_empty()
}

/// The inner corners round which the triangles fall far short of a full turn.
fn pointed_corners(
    tessellation: &Tessellation,
    triangles: &[usize],
    outline: &[usize],
) -> Vec<Vec3> {
    /// In radians. A cone with a half angle of 67° lacks as much.
    const MIN_LACK: f64 = 0.5;

    let mesh = tessellation.mesh;
    let mut turns = BTreeMap::<usize, f64>::new();
    for side in triangles.iter().flat_map(|&at| HalfEdgeMesh::sides(at)) {
        let [corner, next] = mesh.ends(side);
        let [_, last] = mesh.ends(HalfEdgeMesh::next(side));
        let way = |to: usize| mesh.vertices[to] - mesh.vertices[corner];
        *turns.entry(corner).or_default() += way(next).angle(&way(last));
    }
    for &side in outline {
        turns.remove(&mesh.ends(side)[0]);
    }
    turns.retain(|_, turn| *turn < TAU - MIN_LACK);
    turns
        .into_keys()
        .map(|corner| mesh.vertices[corner])
        .collect()
}

/// The first triangles, for as far as they face one way as a whole.
fn cap_among<'a>(tessellation: &Tessellation, nearest_first: &'a [usize]) -> &'a [usize] {
    let area_vectors = || {
        nearest_first
            .iter()
            .map(|&at| tessellation.mesh.area_vector(at))
    };
    let whole: f64 = area_vectors().map(|vector| vector.norm()).sum();
    let [least, most] = CAP_SHARES.map(|share| share * whole);

    let (mut sum, mut area) = (Vec3::zeros(), 0.0);
    let cap = area_vectors().take_while(|vector| {
        sum += vector;
        area += vector.norm();
        area < least || area < most && sum.norm() > MIN_AGREEMENT * area
    });
    &nearest_first[..cap.count()]
}

/// The largest cone that the first of some triangles lie on, after what it leaves of the face.
fn tip_among(
    tessellation: &Tessellation,
    face: &[usize],
    nearest_first: &[usize],
) -> Option<(Vec<usize>, Curved)> {
    let tip_of = |count: usize| {
        let (band, facets) = without(tessellation, face, &nearest_first[..count]);
        let corners = tessellation.corners_of(&facets);
        let points = tessellation.oriented(&corners, &facets);

        // The slivers at a tip have no normals to speak of, but all together they face along its axis.
        let area_vectors = tessellation
            .triangles_of(&facets)
            .into_iter()
            .map(|at| tessellation.mesh.area_vector(at));
        let axis = Shape::new(
            Primitive::Cylinder,
            points.spread.centroid,
            area_vectors.sum::<Vec3>().normalize(),
            [0.0; 2],
        );
        let shape = points.fit(Primitive::Cone, &[axis])?.shape;
        let surface = PreparedShape::new(shape);

        let misfit = largest(
            corners
                .iter()
                .map(|&corner| surface.distance(&tessellation.mesh.vertices[corner])),
        );
        let tip = Curved {
            shape,
            support: corners.len().saturating_sub(shape.kind.fewest_points()),
            sag: largest(
                facets
                    .iter()
                    .map(|&facet| tessellation.sag(&surface, facet)),
            ),
            facets,
            ties: Vec::new(),
        };
        (corners.len() >= MIN_TIP_CORNERS && misfit <= TIP_TOLERANCE * tessellation.size)
            .then_some((band, tip))
    };
    let counts = std::iter::successors(Some(nearest_first.len()), |count| Some(count / 2));
    counts
        .take_while(|&count| count > 0 && tessellation.settings.allows(Primitive::Cone))
        .find_map(tip_of)
}

/// The largest piece of a face that has no corner of these triangles, and the rest. Whole fans of facets go,
/// so that the new rim does not touch itself.
fn without(
    tessellation: &Tessellation,
    face: &[usize],
    triangles: &[usize],
) -> (Vec<usize>, Vec<usize>) {
    let corners = triangles
        .iter()
        .flat_map(|&at| tessellation.mesh.triangles[at]);
    let corners: FxHashSet<usize> = corners.map(|corner| corner as usize).collect();
    let is_clear = |&facet: &usize| {
        !tessellation.facets[facet]
            .corners
            .iter()
            .any(|corner| corners.contains(corner))
    };
    let mut open: FxHashSet<usize> = face.iter().copied().filter(is_clear).collect();

    let mut pieces = Vec::new();
    for &seed in face {
        if open.remove(&seed) {
            pieces.push(tessellation.flood_over_creases(vec![seed], |facet| open.remove(&facet)));
        }
    }
    let largest: FxHashSet<usize> = pieces
        .into_iter()
        .max_by_key(Vec::len)
        .into_iter()
        .flatten()
        .collect();
    face.iter().partition(|facet| largest.contains(facet))
}
