//! The faces of a mesh that a CAD program exported. Its corners are few, and exact to the file's
//! precision, so the evidence is in its facets and how they join. Every triangle gets a face.
//!
//! The steps follow Bénière, Subsol, Gesquière, Le Breton and Puech, "A comprehensive process of
//! reverse engineering from 3D meshes to CAD models", with exact fits in place of their curvatures.

mod charts;
mod curved;
mod evidence;
mod facets;
mod free;
mod guided;
mod joining;
mod poles;
mod rows;
mod scraps;

use super::Settings;
use super::graph::Adjacency;
use super::patch::{Patch, Tie};
use crate::base::numeric::{evenly, quantile};
use crate::base::progress::Progress;
use crate::geometry::{Primitive, Shape};
use crate::mesh::HalfEdgeMesh;
use curved::Search;
use evidence::{Curved, EXPORTER_ERROR, Tessellation, WEAK_SUPPORT, face_of_each};
use guided::Guides;
use joining::join_faces;

/// A corner may be this many times the rounding of one coordinate from a surface fitted to such corners.
const PRECISION_FACTOR: f64 = 4.0;
/// A mesh that was moved or saved again hides the rounding of its first file. That is measured instead,
/// up to this share of the part's size, so that the faces do not depend on the pose.
const MAX_HIDDEN_ROUNDING: f64 = 1e-5;
/// What is left between the faces of one round is a better seed in the next.
const ROUNDS: usize = 4;
/// A face with this many corners more than its kind has parameters needs no ties to be fitted.
const SUPPORT_WITHOUT_TIES: usize = 12;
/// How often [`find_faces`] reports a step.
pub const STEPS: usize = 3;

/// The patches' members are triangles. `size` is the part's.
pub fn find_faces(
    mesh: &HalfEdgeMesh,
    settings: &Settings,
    precision: f64,
    size: f64,
    progress: &dyn Progress,
) -> Vec<Patch> {
    let tessellation = tessellation_of(mesh, settings, precision, size);
    progress.step();

    let mut curved = curved_faces(&tessellation);
    progress.step();

    rows::join_rows(&tessellation, &mut curved);
    scraps::absorb_necks(&tessellation, &mut curved);
    scraps::absorb_rims(&tessellation, &mut curved);
    scraps::absorb_scraps(&tessellation, &mut curved);
    scraps::absorb_askew(&tessellation, &mut curved);
    let mut curved = join_faces(&tessellation, curved);
    let free = if settings.freeform {
        let shapes = free::free_shapes(&tessellation, &mut curved);
        charts::charts(&tessellation, shapes, &mut curved)
    } else {
        Vec::new()
    };

    let flat = flat_faces(&tessellation, &curved, &free);
    curved.extend(flat);
    let simple = join_faces(&tessellation, curved);
    progress.step();
    let (simple, shared) = scraps::share_out_chords(&tessellation, simple);
    let mut patches = patches(&tessellation, &simple, &free);
    for (triangle, face) in shared {
        patches[face].members.push(triangle);
    }
    patches
}

fn tessellation_of<'a>(
    mesh: &'a HalfEdgeMesh,
    settings: &'a Settings,
    precision: f64,
    size: f64,
) -> Tessellation<'a> {
    // Coarse rounding must not flatten the chords of a curve. A plane that it breaks up is joined again later.
    let exact = PRECISION_FACTOR * precision;
    let (facets, facet_of) = facets::facets_of(mesh, exact.min(EXPORTER_ERROR * size));
    let soft_pairs = (0..).zip(&facets).flat_map(|(own, facet)| {
        facet
            .soft_contacts()
            .map(move |contact| (own, contact.facet as u32))
    });
    let links = Adjacency::new(facets.len(), soft_pairs);

    let mut tessellation = Tessellation {
        mesh,
        facets,
        facet_of,
        links,
        tolerance: exact,
        size,
        settings,
    };
    tessellation.tolerance = settings
        .tolerance
        .unwrap_or_else(|| exact.max(PRECISION_FACTOR * hidden_rounding(&tessellation)));
    tessellation
}

/// How far the corners of strips scatter about their cylinders, where they lie on any.
fn hidden_rounding(tessellation: &Tessellation) -> f64 {
    const STRIPS: usize = 200;
    const MIN_STRIPS: usize = 5;
    const MIN_CORNERS: usize = 12;
    /// A strip along an axis is rounded in fewer coordinates, and scatters less.
    const MOST: f64 = 0.7;

    let search = Search::new(tessellation);
    let scatter = |seed: usize| {
        let strip = search.strip(seed);
        let corners = tessellation.ridge_corners_of(&strip);
        if corners.len() < MIN_CORNERS {
            return None;
        }
        let fit = tessellation
            .oriented(&corners, &strip)
            .fit(Primitive::Cylinder, &[])?;
        (fit.deviation < MAX_HIDDEN_ROUNDING * tessellation.size).then_some(fit.deviation)
    };

    let is_a_chord = |&facet: &usize| {
        tessellation.facets[facet].corners.len() > 3 && !tessellation.is_flat_face(facet)
    };
    let chords: Vec<usize> = (0..tessellation.facets.len()).filter(is_a_chord).collect();
    let found: Vec<f64> = evenly(&chords, STRIPS).filter_map(scatter).collect();
    if found.len() < MIN_STRIPS {
        return 0.0;
    }
    quantile(found, MOST)
}

/// The well-supported faces come first, and then guide the search for the small ones.
fn curved_faces(tessellation: &Tessellation) -> Vec<Curved> {
    let mut search = Search::new(tessellation);
    let mut seeds: Vec<usize> = (0..tessellation.facets.len()).collect();
    let mut candidates = search.candidates(&seeds);
    candidates.extend(search.remnants(&seeds, &[]));

    let (strong, mut weak): (Vec<_>, Vec<_>) = candidates
        .into_iter()
        .partition(|found| found.support > WEAK_SUPPORT);
    let mut faces = search.claim_best(strong);
    let mut newest = 0;
    for _ in 1..ROUNDS {
        // A seed is tried again only if a face has since been found near it.
        let claimed: Vec<usize> = faces[newest..]
            .iter()
            .flat_map(|face| &face.facets)
            .copied()
            .collect();
        seeds = search.open_facets_near(&claimed);
        newest = faces.len();

        let guides = Guides::new(tessellation, &faces);
        let mut candidates = std::mem::take(&mut weak);
        candidates.extend(guides.candidates(&search));
        candidates.extend(search.candidates(&seeds));
        candidates.extend(search.remnants(&seeds, &guides.main_axes()));
        faces.extend(search.claim_best(candidates));
        if faces.len() == newest {
            break;
        }
    }

    let guides = Guides::new(tessellation, &faces);
    let directions: Vec<Option<Tie>> = (0..faces.len())
        .map(|face| guides.direction_of(face))
        .collect();
    for (face, direction) in faces.iter_mut().zip(directions) {
        face.ties.extend(direction);
    }
    faces
}

/// A plane for each facet that is left.
fn flat_faces(tessellation: &Tessellation, curved: &[Curved], free: &[Vec<usize>]) -> Vec<Curved> {
    let mut is_open =
        vec![tessellation.settings.allows(Primitive::Plane); tessellation.facets.len()];
    for &facet in curved
        .iter()
        .flat_map(|face| &face.facets)
        .chain(free.iter().flatten())
    {
        is_open[facet] = false;
    }

    let open = tessellation
        .facets
        .iter()
        .enumerate()
        .filter(|&(at, _)| is_open[at]);
    open.map(|(at, facet)| Curved {
        shape: Shape::new(Primitive::Plane, facet.centroid, facet.normal, [0.0; 2]),
        facets: vec![at],
        support: facet.corners.len().saturating_sub(3),
        sag: 0.0,
        ties: Vec::new(),
    })
    .collect()
}

fn patches(tessellation: &Tessellation, simple: &[Curved], free: &[Vec<usize>]) -> Vec<Patch> {
    let patch = |shape: Option<Shape>, facets: &[usize], ties: Vec<Tie>| {
        let triangles = facets
            .iter()
            .flat_map(|&facet| &tessellation.facets[facet].triangles);
        Patch {
            shape,
            thread: None,
            tolerance: tessellation.tolerance,
            members: triangles.copied().collect(),
            ties,
        }
    };

    let face_of = face_of_each(simple, tessellation.facets.len());
    let needed_ties = |(at, face): (usize, &Curved)| {
        let is_placed = || {
            tessellation.corners_of(&face.facets).len()
                >= face.shape.kind.fewest_points() + SUPPORT_WITHOUT_TIES
        };
        let to_a_face = |tie: &Tie| {
            Some(Tie {
                to: face_of[tie.to].filter(|&other| other != at)?,
                ..*tie
            })
        };
        face.ties
            .iter()
            .filter(|_| !is_placed())
            .filter_map(to_a_face)
            .collect()
    };
    let of_simple = |(at, face): (usize, &Curved)| {
        patch(Some(face.shape), &face.facets, needed_ties((at, face)))
    };
    let of_free = |facets: &Vec<usize>| patch(None, facets, Vec::new());
    simple
        .iter()
        .enumerate()
        .map(of_simple)
        .chain(free.iter().map(of_free))
        .collect()
}
