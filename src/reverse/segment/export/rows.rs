//! A narrow fillet round a large ring. Its long triangles lean too much for a seed to show the torus, but
//! each row of them lies on a cone. In a section through the cones' axis, the corners lie on one circle.

use rustc_hash::FxHashSet;

use super::evidence::{
    Curved, MAX_CHORD_CORNERS, MAX_IRREGULAR_SAG, Tessellation, WEAK_SUPPORT, face_of_each,
    rings_of,
};
use crate::base::numeric::{breadth_first, largest};
use crate::fit::about_axis;
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3};

/// Any three rings of corners lie on a torus, and so do four if they are mirrored.
const MIN_RINGS: usize = 5;
/// The rings are sought among this many facets round a row.
const SEED_FACETS: usize = 24;
/// A torus leaves its row's cone by this many tolerances. With less, it is that cone in coarse rounding.
const MIN_BEND: f64 = 10.0;

/// Puts one torus in the place of its rows and of the open facets among them.
pub fn join_rows(tessellation: &Tessellation, faces: &mut Vec<Curved>) {
    if !tessellation.settings.allows(Primitive::Torus) {
        return;
    }
    let is_a_row = |face: &Curved| {
        face.shape.kind == Primitive::Cone && tessellation.inner_corners(&face.facets) == 0
    };
    let is_weak = |face: &Curved| face.support <= WEAK_SUPPORT;
    let face_of = face_of_each(faces, tessellation.facets.len());
    let may_give: Vec<bool> = faces
        .iter()
        .map(|face| is_a_row(face) || is_weak(face))
        .collect();
    let is_loose = |facet: usize| {
        tessellation.facets[facet].corners.len() <= MAX_CHORD_CORNERS
            && face_of[facet].is_none_or(|face| may_give[face])
    };
    let mut is_loose: Vec<bool> = (0..face_of.len()).map(is_loose).collect();

    let mut tori = Vec::new();
    let mut is_taken = vec![false; face_of.len()];
    for row in faces.iter().filter(|face| is_a_row(face)) {
        let Some(torus) = torus_around(tessellation, row, &is_loose) else {
            continue;
        };
        for &facet in &torus.facets {
            is_loose[facet] = false;
            is_taken[facet] = true;
        }
        tori.push(torus);
    }

    for face in faces.iter_mut() {
        face.facets.retain(|&facet| !is_taken[facet]);
    }
    faces.retain(|face| !face.facets.is_empty());
    faces.extend(tori);
}

fn torus_around(tessellation: &Tessellation, row: &Curved, is_loose: &[bool]) -> Option<Curved> {
    let first = Some(row.facets[0]).filter(|&facet| is_loose[facet])?;
    let reach = |most: usize, admits: &dyn Fn(usize) -> bool| {
        let mut seen = FxHashSet::from_iter([first]);
        let beside = |facet: usize| tessellation.facets[facet].neighbours();
        breadth_first(vec![first], most, beside, |other| {
            seen.insert(other) && is_loose[other] && admits(other)
        })
    };
    let places = |facets: &[usize]| -> Vec<Vec3> {
        let corners = tessellation.corners_of(facets).into_iter();
        corners
            .map(|corner| tessellation.mesh.vertices[corner])
            .collect()
    };

    let seed = places(&reach(SEED_FACETS, &|_| true));
    let shape = about_axis(Primitive::Torus, &row.shape, &seed).filter(Shape::is_proper)?;
    let surface = PreparedShape::new(shape);
    if seed
        .iter()
        .any(|place| surface.distance(place).abs() > tessellation.tolerance)
    {
        return None;
    }

    let facets = reach(usize::MAX, &|facet| {
        let mut corners = tessellation.facets[facet].corners.iter();
        corners.all(|&corner| tessellation.is_on(&surface, corner))
    });
    let corners = places(&facets);
    let sag = largest(
        facets
            .iter()
            .map(|&facet| tessellation.sag(&surface, facet)),
    );
    let is_off_the_row =
        |corner: &Vec3| row.shape.distance(corner).abs() > MIN_BEND * tessellation.tolerance;
    let holds = rings_of(&shape, &corners) >= MIN_RINGS
        && corners.iter().any(is_off_the_row)
        && sag <= MAX_IRREGULAR_SAG * tessellation.size;
    holds.then(|| Curved {
        shape,
        support: corners.len().saturating_sub(shape.kind.fewest_points()),
        facets,
        sag,
        ties: row.ties.clone(),
    })
}
