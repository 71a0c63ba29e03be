//! From fitted surfaces to a checked solid.
//!
//! The part's mesh, or one made through its cloud, is closed, and each triangle labelled with a
//! surface. Regions become faces, their borders edges and their junctions vertices, so the result is
//! closed by construction. It is then checked against the mesh, and built again with a remedy for
//! each fault until it has none. Lengths are in a frame in which the part is one unit across.

mod assembly;
mod borders;
mod chart;
mod crossings;
mod cusps;
mod demotion;
mod draft;
mod edges;
mod faces;
mod fillers;
mod halves;
mod labelling;
mod meeting;
mod membrane;
mod misfit;
mod net;
mod owners;
mod patch;
mod piece;
mod remedies;
mod rim;
mod shaping;
mod source;
mod surface;
mod topology;
mod traces;
mod verify;
mod vertices;

use std::fmt;

pub use assembly::Tessellation;

use crate::brep::{Body, Brep};
use crate::geometry::{Similarity, Vec3};
use crate::mesh::{Mends, TriangleTree};
use crate::part::Part;
use crate::progress::Progress;
use draft::Draft;
use labelling::Labelling;
use remedies::Remedies;
use shaping::KnownFaces;
use source::{Provenance, Source};
use surface::Rung;

/// The volume of a tessellation is good to this share.
const TESSELLATED_VOLUME: f64 = 1e-3;

/// A spec whose surfaces hold less than this share of the area is about some faces, not the whole part.
const LEAST_COVERED: f64 = 0.5;
/// A mesh made through a cloud may leave out this share of its points.
const MOST_MISSED: f64 = 0.01;
const MOST_DRAFTS: usize = 80;
/// A sheet may have this many faces for each object of the spec.
const MOST_SHEET_FACES: usize = 6;
/// The solid's volume may differ from the mesh's by its area times this share of how far they may be apart.
const VOLUME_SHARE: f64 = 0.5;

/// Why a part gives no solid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoSolid {
    NoFaces,
    TooSparse,
    Probed,
    /// No mesh could be made that follows the cloud.
    Tangled,
    /// With the share of the area that has a surface.
    Partial(f64),
    /// With the area of its openings as a share of its own.
    Open(f64),
    /// With the number of faces still at fault.
    Unsound(usize),
    WrongVolume,
}

impl fmt::Display for NoSolid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            NoSolid::NoFaces => write!(f, "the spec fits no faces"),
            NoSolid::TooSparse => write!(f, "the points are too sparse to show how the faces join"),
            NoSolid::Probed => write!(
                f,
                "the points are the centres of a probe, and do not show how the faces join"
            ),
            NoSolid::Tangled => write!(
                f,
                "the points do not show which side the material is on; its walls may be thinner than their spacing"
            ),
            NoSolid::Partial(share) => write!(
                f,
                "the spec's surfaces cover only {:.0}% of the scan",
                100.0 * share
            ),
            NoSolid::Open(share) => write!(
                f,
                "the scan is a sheet or one side of a part: closing it would add {:.0}% to its area",
                100.0 * share
            ),
            NoSolid::Unsound(count) => write!(
                f,
                "{} could not be made to agree with the scan",
                crate::diagnostic::counted(count, "face")
            ),
            NoSolid::WrongVolume => write!(f, "the faces do not enclose the scan's volume"),
        }
    }
}

/// How much of the part the spec must account for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Most,
    /// The whole part is wanted, whatever has been fitted.
    Any,
}

/// Faces that have passed every check. They make solids, unless the scan is a sheet.
pub struct Rebuilt {
    pub frame: Similarity,
    pub brep: Brep,
    /// The faces of each connected piece.
    pub shells: Vec<Vec<usize>>,
    pub solid: Result<Solid, NoSolid>,
    pub tessellation: Tessellation,
    /// By face: whether it is a piece of the mesh itself.
    pub is_facet: Vec<bool>,
    /// The furthest that a measured point is from the faces.
    pub max_deviation: f64,
    pub mends: Mends,
    pub filled_holes: usize,
    /// As a share of the whole.
    pub filled_area: f64,
    pub dropped_pieces: usize,
    /// Whether it was made through a cloud whose points are too far apart for its walls.
    pub has_guessed_rims: bool,
    /// A place at which the mesh passes through itself, as the faces then do.
    pub crossing: Option<Vec3>,
}

pub struct Solid {
    pub bodies: Vec<Body>,
    pub volume: f64,
}

pub fn rebuild(
    part: &Part,
    coverage: Coverage,
    progress: &dyn Progress,
) -> Result<Rebuilt, NoSolid> {
    progress.phase("closing the mesh", None);
    let source = Source::of(part)?;
    let mut labelling = Labelling::new(&source, part);
    if coverage == Coverage::Most && labelling.covered_share() < LEAST_COVERED {
        return Err(NoSolid::Partial(labelling.covered_share()));
    }
    labelling.complete();

    progress.phase("building the solid", None);
    let mesh_tree = TriangleTree::new(&source.mesh.vertices, &source.mesh.triangles);
    if source.is_reconstructed
        && source.openness.is_none()
        && verify::missed_share(&source, &mesh_tree) > MOST_MISSED
    {
        return Err(NoSolid::Tangled);
    }

    let mut remedies = Remedies::default();
    let known = KnownFaces::default();
    let mut faces_at_fault = Vec::new();
    for _ in 0..MOST_DRAFTS {
        let draft = Draft::new(&labelling, &remedies, &known);
        let faults = match check(&draft, &mesh_tree) {
            Ok(rebuilt) => return rebuilt,
            Err(faults) => faults,
        };

        // A sheet that falls to bits is better given as one face for each surface.
        if let Some(share) = source.openness
            && draft.faces.len() > MOST_SHEET_FACES * part.features.len().max(MOST_SHEET_FACES)
        {
            return Err(NoSolid::Open(share));
        }

        faces_at_fault = faults.iter().map(|fault| fault.region).collect();
        let changes = remedies.respond(&draft, &faults);
        drop(draft);
        changes.apply(&mut labelling);
        progress.step();
    }

    if let Some(share) = source.openness {
        return Err(NoSolid::Open(share));
    }
    faces_at_fault.sort_unstable();
    faces_at_fault.dedup();
    Err(NoSolid::Unsound(faces_at_fault.len()))
}

/// The cheaper checks come first. Fails with the faults, which can be mended.
fn check(
    draft: &Draft,
    mesh_tree: &TriangleTree,
) -> Result<Result<Rebuilt, NoSolid>, Vec<verify::Fault>> {
    let none = |faults: Vec<verify::Fault>| {
        if faults.is_empty() {
            Ok(())
        } else {
            Err(faults)
        }
    };
    none(verify::faults_of_form(draft))?;
    none(verify::excesses(draft, mesh_tree))?;

    let tessellation = draft.tessellation();
    let solid_tree = TriangleTree::new(&tessellation.vertices, &tessellation.triangles);
    none(verify::omissions(draft, &solid_tree))?;
    let crossing = crossings::inherited_crossing(draft, &tessellation, &solid_tree, mesh_tree)?;
    let brep = draft.brep()?;

    let source = draft.labelling.source;
    let solid = match source.openness {
        Some(share) => Err(NoSolid::Open(share)),
        None => match enclosed_volume(draft) {
            Some(volume) => Ok(Solid {
                bodies: draft.bodies(),
                volume,
            }),
            None => return Ok(Err(NoSolid::WrongVolume)),
        },
    };

    let all = 0..source.mesh.triangles.len();
    let filled = all
        .clone()
        .filter(|&at| source.provenance[at] != Provenance::Measured);
    Ok(Ok(Rebuilt {
        frame: source.frame,
        brep,
        shells: draft.shells(),
        solid,
        is_facet: (0..draft.faces.len())
            .map(|region| draft.surface(region).rung == Rung::Facet)
            .collect(),
        max_deviation: verify::max_deviation(draft, &tessellation, &solid_tree),
        tessellation,
        mends: source.mends,
        filled_holes: source.filled_holes,
        filled_area: source.area_of(filled).abs() / source.area_of(all),
        dropped_pieces: source.dropped_pieces,
        has_guessed_rims: source.has_guessed_rims,
        crossing,
    }))
}

/// None unless each shell encloses what the mesh's does.
fn enclosed_volume(draft: &Draft) -> Option<f64> {
    let source = draft.labelling.source;
    let mut total = 0.0;
    for (shell, regions) in source.shells.iter().zip(draft.shells()) {
        let mut meshed = 0.0;
        let mut leeway = 0.0;
        for triangle in shell.triangles.iter().map(|&triangle| triangle as usize) {
            let area_vector = source.mesh.area_vector(triangle);
            let share = if source.is_export { 2.0 } else { VOLUME_SHARE };
            meshed += area_vector.dot(&source.mesh.centroid(triangle)) / 3.0;
            leeway += area_vector.norm() * share * draft.labelling.surface(triangle).cover();
        }

        let volume = draft.volume_of(&regions);
        if (volume - meshed).abs() > leeway + TESSELLATED_VOLUME * meshed.abs()
            || volume * meshed <= 0.0
        {
            return None;
        }
        total += volume;
    }
    Some(total)
}
