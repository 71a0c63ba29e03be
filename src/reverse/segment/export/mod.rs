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
mod rounding;
mod rows;
mod scraps;
mod ties;

use nalgebra::Matrix3;

use super::Settings;
use super::patch::{Patch, Tie};
use crate::base::parallel::join;
use crate::base::progress::Progress;
use crate::fit::{box_diagonal, principal};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::mesh::HalfEdgeMesh;
use curved::Search;
use evidence::{Curved, Tessellation, WEAK_SUPPORT, face_of_each};
use guided::Guides;
use joining::join_faces;
use rounding::Rounding;

/// What is left between the faces of one round is a better seed in the next.
const ROUNDS: usize = 4;
/// A face with this many corners more than its kind has parameters needs no ties to be fitted.
const SUPPORT_WITHOUT_TIES: usize = 12;
/// How often [`find_faces`] reports a step.
pub const STEPS: usize = 2;

/// The mesh must be in its own order, and `precision` is the rounding of its coordinates. The patches'
/// members are triangles.
pub fn find_faces(
    mesh: &HalfEdgeMesh,
    settings: &Settings,
    precision: f64,
    progress: &dyn Progress,
) -> Vec<Patch> {
    let size = size_of(&mesh.vertices);
    let rounding = Rounding::of(mesh, settings, precision, size);
    progress.step();

    // The right tolerance gives the simplest faces: a tighter one breaks them up, and a wider one finds false ones.
    let with = |tolerances| faces_of(&Tessellation::new(mesh, settings, tolerances, size));
    let (fine, coarse) = join(|| with(rounding.fine), || rounding.coarse.map(with));
    let simplest = coarse
        .filter(|coarse| are_simpler(coarse, &fine))
        .unwrap_or(fine);

    let as_written = rounding.as_written.map(with);
    progress.step();
    as_written
        .filter(|faces| large_faces(faces) > large_faces(&simplest))
        .unwrap_or(simplest)
}

/// The diagonal of the box along the points' principal axes. The first point counts a little more, so that
/// a symmetric part's axes follow from the order of its points, and not from its pose.
fn size_of(points: &[Vec3]) -> f64 {
    const FIRST_WEIGHT: f64 = 1e-3;

    let count = points.len() as f64;
    let mean = points.iter().sum::<Vec3>() / count;
    let moment = |point: &Vec3| (point - mean) * (point - mean).transpose();
    let moments = points.iter().map(moment).sum::<Matrix3<f64>>() / count;
    let (axes, _) = principal(moments + FIRST_WEIGHT * moment(&points[0]));
    box_diagonal(&axes, points)
}

/// Whether the first faces take less to describe, without the loss of a large one.
fn are_simpler(first: &[Patch], second: &[Patch]) -> bool {
    /// In simple faces.
    const FREEFORM: usize = 5;

    let cost = |patches: &[Patch]| -> usize {
        let each = |patch: &Patch| patch.shape.map_or(FREEFORM, |_| 1);
        patches.iter().map(each).sum()
    };
    cost(first) < cost(second) && large_faces(first) >= large_faces(second)
}

/// How many simple faces have too many triangles to be there by chance.
fn large_faces(patches: &[Patch]) -> usize {
    const MANY_TRIANGLES: usize = 100;

    let is_large = |patch: &&Patch| patch.shape.is_some() && patch.members.len() >= MANY_TRIANGLES;
    patches.iter().filter(is_large).count()
}

fn faces_of(tessellation: &Tessellation) -> Vec<Patch> {
    let mut curved = curved_faces(tessellation);
    rows::join_rows(tessellation, &mut curved);
    scraps::absorb_necks(tessellation, &mut curved);
    scraps::absorb_rims(tessellation, &mut curved);
    scraps::absorb_scraps(tessellation, &mut curved);
    scraps::absorb_askew(tessellation, &mut curved);
    let mut curved = join_faces(tessellation, curved);

    let free = if tessellation.settings.freeform {
        let shapes = free::free_shapes(tessellation, &mut curved);
        charts::charts(tessellation, shapes)
    } else {
        Vec::new()
    };

    let flat = flat_faces(tessellation, &curved, &free);
    curved.extend(flat);
    let simple = join_faces(tessellation, curved);
    let (simple, shared) = scraps::share_out_chords(tessellation, simple);
    let mut patches = patches(tessellation, &simple, &free);
    for (triangle, face) in shared {
        patches[face].members.push(triangle);
    }
    patches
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
