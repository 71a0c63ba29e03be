//! The scraps of a curved face that its growth did not reach. A mesh boolean cuts the face's chords, so
//! their new corners lie inside the true surface. An exporter's long triangles lie askew on a narrow blend.

use std::collections::VecDeque;

use super::evidence::{Curved, MAX_IRREGULAR_SAG, Tessellation, WEAK_SUPPORT, face_of_each};
use super::joining::EXPORTER_ERROR;
use crate::base::numeric::largest;
use crate::geometry::{PreparedShape, Primitive};

/// A triangle that spans a narrow blend in one step may lean any way, and a few of them lie on some cone
/// by chance. No designer cuts a sphere or torus to such corners, so it takes all that have theirs on it.
pub fn absorb_askew(tessellation: &Tessellation, faces: &mut Vec<Curved>) {
    /// A chord across a third of a turn sags by this share of the radius.
    const MAX_SHARE_OF_RADIUS: f64 = 0.5;
    /// A real flat on a curved face has a curved edge, and so more corners than this.
    const MAX_CORNERS: usize = 4;

    let mut face_of = face_of_each(faces, tessellation.facets.len());
    let slack = tessellation.tolerance + EXPORTER_ERROR * tessellation.size;
    for host in 0..faces.len() {
        let Curved { shape, support, .. } = faces[host];
        let is_a_blend = matches!(shape.kind, Primitive::Sphere | Primitive::Torus);
        let Some(radius) = shape
            .tightest_radius()
            .filter(|_| is_a_blend && support > WEAK_SUPPORT)
        else {
            continue;
        };

        let surface = PreparedShape::new(shape);
        let max_sag = (MAX_SHARE_OF_RADIUS * radius).min(MAX_IRREGULAR_SAG * tessellation.size);
        let is_near =
            |&corner: &usize| surface.distance(&tessellation.mesh.vertices[corner]).abs() <= slack;
        let is_on_it = |&facet: &usize| {
            let corners = &tessellation.facets[facet].corners;
            corners.len() <= MAX_CORNERS
                && corners.iter().all(is_near)
                && tessellation.sag(&surface, facet) <= max_sag
        };

        let mut next = 0;
        while let Some(&own) = faces[host].facets.get(next) {
            for other in tessellation.facets[own]
                .contacts
                .iter()
                .map(|contact| contact.facet)
            {
                let taken = match face_of[other] {
                    None if is_on_it(&other) => vec![other],
                    Some(guest)
                        if guest != host
                            && may_be_a_piece(&faces[guest], shape.kind)
                            && faces[guest].facets.iter().all(is_on_it) =>
                    {
                        std::mem::take(&mut faces[guest].facets)
                    }
                    _ => continue,
                };

                let sags = taken.iter().map(|&facet| tessellation.sag(&surface, facet));
                faces[host].sag = faces[host].sag.max(largest(sags));
                taken.iter().for_each(|&facet| face_of[facet] = Some(host));
                faces[host].facets.extend(taken);
            }
            next += 1;
        }
    }
    faces.retain(|face| !face.facets.is_empty());
}

/// Each row of a torus is a cone. But a well-supported band across a ball is real: a bore has both rims on it.
fn may_be_a_piece(face: &Curved, kind: Primitive) -> bool {
    kind == Primitive::Torus || face.shape.kind == kind || face.support <= WEAK_SUPPORT
}

/// The cut rim of a sphere or torus is a band whose corners lie exactly on some cone. It is no face.
pub fn absorb_rims(tessellation: &Tessellation, faces: &mut Vec<Curved>) {
    let face_of = face_of_each(faces, tessellation.facets.len());
    let slack = tessellation.tolerance + EXPORTER_ERROR * tessellation.size;

    for band in 0..faces.len() {
        let facets = &faces[band].facets;
        if !matches!(
            faces[band].shape.kind,
            Primitive::Cone | Primitive::Cylinder
        ) || tessellation.inner_corners(facets) > 0
        {
            continue;
        }
        let is_its_rim = |&host: &usize| {
            let Curved { shape, sag, .. } = faces[host];
            let surface = PreparedShape::new(shape);
            matches!(shape.kind, Primitive::Sphere | Primitive::Torus)
                && facets
                    .iter()
                    .all(|&facet| is_scrap(tessellation, &surface, facet, sag, slack))
        };
        let beside = tessellation
            .links
            .around(facets[0])
            .filter_map(|facet| face_of[facet]);
        if let Some(host) = beside.into_iter().find(is_its_rim) {
            let mut facets = std::mem::take(&mut faces[band].facets);
            faces[host].facets.append(&mut facets);
        }
    }
    faces.retain(|face| !face.facets.is_empty());
}

/// Gives each curved face the open facets beside it that are no further from it than its own are.
pub fn absorb_scraps(tessellation: &Tessellation, faces: &mut [Curved]) {
    let mut face_of = face_of_each(faces, tessellation.facets.len());
    let mut waiting: VecDeque<(usize, usize)> = (0..face_of.len())
        .filter_map(|facet| Some((facet, face_of[facet]?)))
        .collect();
    let slack = tessellation.tolerance + EXPORTER_ERROR * tessellation.size;

    while let Some((facet, at)) = waiting.pop_front() {
        let face = &mut faces[at];
        let surface = PreparedShape::new(face.shape);
        for other in tessellation.facets[facet]
            .contacts
            .iter()
            .map(|contact| contact.facet)
        {
            if face_of[other].is_none() && is_scrap(tessellation, &surface, other, face.sag, slack)
            {
                face_of[other] = Some(at);
                face.facets.push(other);
                waiting.push_back((other, at));
            }
        }
    }
}

/// Chords lie on the hollow side of a surface, so a facet with a corner on the other side is a
/// tangent face, however narrow.
fn is_scrap(
    tessellation: &Tessellation,
    surface: &PreparedShape,
    facet: usize,
    sag: f64,
    slack: f64,
) -> bool {
    /// How many of the face's sags a facet may have: with its corners on the surface, and on its chords.
    const SAGS_IF_EXACT: f64 = 2.0;
    const SAGS_ON_CHORDS: f64 = 1.05;

    let distances = || {
        let corners = tessellation.facets[facet].corners.iter();
        corners.map(|&corner| surface.distance(&tessellation.mesh.vertices[corner]))
    };
    let is_exact = distances().all(|distance| distance.abs() <= slack);
    let is_on_chords = distances().all(|distance| distance <= slack);

    let limit = if is_exact {
        SAGS_IF_EXACT * sag
    } else {
        SAGS_ON_CHORDS * sag
    };
    // A narrow wall across the surface is within its sag too, but is not a sliver of it.
    let sliver_scale = if is_exact { sag } else { slack };
    is_on_chords
        && (is_exact || is_a_cut_chord(tessellation, surface, facet, sag, slack))
        && tessellation.sag(surface, facet) <= limit + slack
        && tessellation.lies_along(surface, facet, sliver_scale)
}

/// A piece of a cylinder's chord lies in the plane of a whole one. A narrow flat beside a fillet does not.
fn is_a_cut_chord(
    tessellation: &Tessellation,
    surface: &PreparedShape,
    facet: usize,
    sag: f64,
    slack: f64,
) -> bool {
    const SAG_MARGIN: f64 = 1.2;
    /// The plane of a facet that is narrower than this many times the slack is not known.
    const SLIVER: f64 = 20.0;

    let (cylinder, facet) = (&surface.shape, &tessellation.facets[facet]);
    if cylinder.kind != Primitive::Cylinder || facet.width() < SLIVER * slack {
        return true;
    }
    let from_the_axis = facet
        .normal
        .dot(&(facet.centroid - cylinder.anchor_near(&facet.centroid)))
        .abs();
    cylinder.radius() - from_the_axis <= SAG_MARGIN * sag + slack
}
