//! Joins faces that are one surface to an exporter's own accuracy, which can be far worse than the
//! file's precision. Exact fits leave such a surface in strips.

use super::evidence::{Curved, EXPORTER_ERROR, Tessellation, WEAK_SUPPORT, face_of_each};
use crate::base::numeric::largest;
use crate::geometry::{PreparedShape, Primitive, Shape};

/// A curved surface needs this many more corners than it has parameters to take in another face.
const MIN_SUPPORT: usize = 8;

/// `faces` hold every facet that has a simple surface, flat ones too.
pub fn join_faces(tessellation: &Tessellation, faces: Vec<Curved>) -> Vec<Curved> {
    let mut face_of = face_of_each(&faces, tessellation.facets.len());
    let hosts = tessellation.by_area(&faces);

    let mut faces: Vec<Option<Curved>> = faces.into_iter().map(Some).collect();
    for at in hosts {
        let Some(mut host) = faces[at].take() else {
            continue;
        };
        let mut refused = Vec::new();
        let mut next = 0;
        while let Some(&facet) = host.facets.get(next) {
            for other in tessellation
                .links
                .around(facet)
                .filter_map(|other| face_of[other])
            {
                let Some(guest) = faces[other].as_ref().filter(|_| !refused.contains(&other))
                else {
                    continue;
                };
                match union(tessellation, &host, guest) {
                    Some(joined) => (host, faces[other]) = (joined, None),
                    None => refused.push(other),
                }
            }
            next += 1;
        }

        for &facet in &host.facets {
            face_of[facet] = Some(at);
        }
        faces[at] = Some(host);
    }
    faces.into_iter().flatten().collect()
}

/// Whether each face shows a kind of its own, however little they differ: a slight taper after a shank.
fn differ_by_design(tessellation: &Tessellation, pair: [&Curved; 2]) -> bool {
    /// So little support will do, if no corner is off the surface.
    const MIN_IF_EXACT: usize = 5;

    let kinds = pair.map(|face| face.shape.kind);
    let support = pair[0].support.min(pair[1].support);
    let are_exact = || pair.iter().all(|face| tessellation.is_exact(face));
    kinds[0] != kinds[1]
        && !kinds.contains(&Primitive::Plane)
        && (support > WEAK_SUPPORT || support >= MIN_IF_EXACT && are_exact())
}

fn union(tessellation: &Tessellation, host: &Curved, guest: &Curved) -> Option<Curved> {
    /// A guest this many tolerances from the host's surface is not tried.
    const HOPELESS: f64 = 50.0;

    let tolerance = tessellation
        .tolerance
        .max(EXPORTER_ERROR * tessellation.size);
    let departure = |shape: &Shape, corners: &[usize]| {
        let surface = PreparedShape::new(*shape);
        largest(
            corners
                .iter()
                .map(|&corner| surface.distance(&tessellation.mesh.vertices[corner])),
        )
    };
    if departure(&host.shape, &tessellation.corners_of(&guest.facets)) > HOPELESS * tolerance {
        return None;
    }

    if differ_by_design(tessellation, [host, guest]) {
        return None;
    }

    let facets = [&host.facets[..], &guest.facets[..]].concat();
    let corners = tessellation.corners_of(&facets);
    let points = tessellation.oriented(&corners, &facets);
    let is_flat = [host, guest]
        .iter()
        .all(|face| face.shape.kind == Primitive::Plane);

    // A cylinder may turn out to be a strip of a cone. Beyond that, a richer kind would fit too much.
    let mut kinds = vec![host.shape.kind];
    kinds.extend((guest.shape.kind != Primitive::Plane).then_some(guest.shape.kind));
    kinds.extend(
        (host.shape.kind == Primitive::Cylinder && guest.shape.kind != Primitive::Plane)
            .then_some(Primitive::Cone),
    );
    kinds.dedup();

    kinds
        .into_iter()
        .filter(|&kind| tessellation.settings.allows(kind) && (is_flat || kind != Primitive::Plane))
        .find_map(|kind| {
            let support = corners
                .len()
                .checked_sub(kind.fewest_points())
                .filter(|&support| is_flat || support >= MIN_SUPPORT)?;
            let shape = points
                .fit(kind, &[host.shape, guest.shape])
                .map(|fit| fit.shape)
                .filter(|shape| departure(shape, &corners) <= tolerance)?;
            let surface = PreparedShape::new(shape);
            let sag = largest(
                facets
                    .iter()
                    .map(|&facet| tessellation.sag(&surface, facet)),
            );
            (sag <= 2.0 * host.sag.max(guest.sag) + tolerance).then(|| Curved {
                shape,
                facets: facets.clone(),
                support,
                sag,
                ties: Vec::new(),
            })
        })
}
