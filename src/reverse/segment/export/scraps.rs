//! The scraps of a curved face that its growth did not reach. A mesh boolean cuts the face's chords, so
//! their new corners lie inside the true surface. An exporter's long triangles lie askew on a narrow blend.

use std::collections::VecDeque;

use super::evidence::{
    Curved, MAX_CHORD_CORNERS, MAX_IRREGULAR_SAG, MAX_SAG, SAG_RANGE, Tessellation, WEAK_SUPPORT,
    face_of_each,
};
use crate::base::numeric::largest;
use crate::geometry::{PreparedShape, Primitive, line_angle};

/// A triangle that spans a narrow blend in one step may lean any way, and a few of them lie on some cone
/// by chance. No designer cuts a sphere or torus to such corners, so it takes all that have theirs on it.
pub fn absorb_askew(tessellation: &Tessellation, faces: &mut Vec<Curved>) {
    /// A chord across a third of a turn sags by this share of the radius.
    const MAX_SHARE_OF_RADIUS: f64 = 0.5;

    absorb_beside(tessellation, faces, |host, facets, guest| {
        let shape = host.shape;
        let is_a_blend = matches!(shape.kind, Primitive::Sphere | Primitive::Torus);
        let Some(radius) = shape.tightest_radius().filter(|_| is_a_blend) else {
            return false;
        };

        let max_sag = (MAX_SHARE_OF_RADIUS * radius).min(MAX_IRREGULAR_SAG * tessellation.size);
        let is_near = |&corner: &usize| {
            host.distance(&tessellation.mesh.vertices[corner]).abs() <= tessellation.slack()
        };
        let is_on_it = |&facet: &usize| {
            let corners = &tessellation.facets[facet].corners;
            corners.len() <= MAX_CHORD_CORNERS
                && corners.iter().all(is_near)
                && tessellation.sag(host, facet) <= max_sag
        };
        guest.is_none_or(|guest| may_be_a_piece(guest, shape.kind)) && facets.iter().all(is_on_it)
    });
}

/// Where a cylinder or cone is narrower than its chords sag, its triangles lean any way. They still have
/// all their corners on it, and they join the wider parts of it into one face.
pub fn absorb_necks(tessellation: &Tessellation, faces: &mut Vec<Curved>) {
    /// In tolerances. A narrower neck is only rounding.
    const NARROWEST: f64 = 2.0;

    let usual_sag = largest(faces.iter().map(|face| face.sag));
    let max_sag = (SAG_RANGE * usual_sag).min(MAX_SAG * tessellation.size);

    absorb_beside(tessellation, faces, |host, facets, guest| {
        let mut corners = facets
            .iter()
            .flat_map(|&facet| &tessellation.facets[facet].corners);
        let may_be_a_piece = || match guest {
            Some(guest) => guest.shape.kind == host.shape.kind || guest.support <= WEAK_SUPPORT,
            None => {
                let own = &tessellation.facets[facets[0]];
                own.corners.len() == 3
                    && !is_an_end(tessellation, host, facets[0])
                    && own.width() > NARROWEST * tessellation.tolerance
                    && tessellation.sag(host, facets[0]) <= max_sag
            }
        };
        corners.all(|&corner| tessellation.is_on(host, corner)) && may_be_a_piece()
    });
}

/// Lets each well-supported face take what touches it, at whatever angle. `takes` is asked with its
/// surface, and either one open facet or all those of another face.
fn absorb_beside(
    tessellation: &Tessellation,
    faces: &mut Vec<Curved>,
    takes: impl Fn(&PreparedShape, &[usize], Option<&Curved>) -> bool,
) {
    let mut face_of = face_of_each(faces, tessellation.facets.len());
    for host in 0..faces.len() {
        if faces[host].support <= WEAK_SUPPORT {
            continue;
        }
        let surface = PreparedShape::new(faces[host].shape);

        let mut next = 0;
        while let Some(&own) = faces[host].facets.get(next) {
            for other in tessellation.facets[own].neighbours() {
                let taken = match face_of[other] {
                    None if takes(&surface, &[other], None) => vec![other],
                    Some(guest)
                        if guest != host
                            && takes(&surface, &faces[guest].facets, Some(&faces[guest])) =>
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
    let slack = tessellation.slack();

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
    let slack = tessellation.slack();

    while let Some((facet, at)) = waiting.pop_front() {
        let face = &mut faces[at];
        let surface = PreparedShape::new(face.shape);
        for other in tessellation.facets[facet].neighbours() {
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
        && !(is_exact && is_an_end(tessellation, surface, facet))
        && (is_exact || is_a_cut_chord(tessellation, surface, facet, sag, slack))
        && tessellation.sag(surface, facet) <= limit + slack
        && tessellation.lies_along(surface, facet, sliver_scale)
}

/// Whether a facet is square to a cylinder, as the small step beside a flat on a shaft is.
fn is_an_end(tessellation: &Tessellation, surface: &PreparedShape, facet: usize) -> bool {
    /// In radians.
    const SQUARE: f64 = 1e-3;
    /// In slacks.
    const NARROWEST: f64 = 4.0;

    let facet = &tessellation.facets[facet];
    surface.shape.kind == Primitive::Cylinder
        && line_angle(&facet.normal, &surface.shape.axis) < SQUARE
        && facet.width() > NARROWEST * tessellation.slack()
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

/// Where an arc bends into another, their last chords may lie in one plane, and are then one facet. It is no
/// face. Gives the faces that are left, and the one among them for each of those facets' triangles.
pub fn share_out_chords(
    tessellation: &Tessellation,
    mut faces: Vec<Curved>,
) -> (Vec<Curved>, Vec<(usize, usize)>) {
    let face_of = face_of_each(&faces, tessellation.facets.len());
    let chord_of = |triangle: usize| {
        let corners = tessellation.mesh.corners(triangle);
        let mut beside = tessellation.links.around(tessellation.facet_of[triangle]);
        beside.find(|&facet| {
            face_of[facet].is_some_and(|face| {
                let shape = &faces[face].shape;
                shape.kind == Primitive::Cylinder
                    && corners
                        .iter()
                        .all(|corner| shape.distance(corner).abs() <= tessellation.tolerance)
            })
        })
    };
    let as_chords = |face: &Curved| -> Option<Vec<(usize, usize)>> {
        let [facet] = face.facets[..] else {
            return None;
        };
        let triangles = tessellation.facets[facet].triangles.iter();
        let chords: Vec<_> = triangles
            .map(|&at| Some((at, chord_of(at)?)))
            .collect::<Option<_>>()?;
        let is_of_two_arcs = chords
            .iter()
            .any(|chord| face_of[chord.1] != face_of[chords[0].1]);
        (face.shape.kind == Primitive::Plane && is_of_two_arcs).then_some(chords)
    };
    let found: Vec<_> = faces.iter().map(as_chords).collect();

    let mut is_kept = found.iter().map(Option::is_none);
    faces.retain(|_| is_kept.next() == Some(true));
    let face_of = face_of_each(&faces, tessellation.facets.len());
    let chords = found.into_iter().flatten().flatten();
    let shared = chords.filter_map(|(triangle, facet)| Some((triangle, face_of[facet]?)));
    let shared = shared.collect();
    (faces, shared)
}
