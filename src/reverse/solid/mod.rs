//! From fitted surfaces to a checked solid.
//!
//! ```text
//! source ─▶ labels ─▶ graph ─▶ gaps ─▶ geometry ─▶ draft ─▶ validate ─▶ compare
//!              ▲                           ▲                    │
//!              └────────── repair ─────────┴────────────────────┘
//! ```
//!
//! The labels of the mesh decide which faces meet, and the solved surfaces decide where. A defect is
//! repaired in its own neighbourhood, so a fitted surface is never given up for a fault elsewhere on
//! it. Lengths are in a frame in which the part is one unit across.

pub mod bounded;
mod build;
mod compare;
mod deform;
mod draft;
mod exempt;
mod graph;
mod input;
mod labels;
mod limits;
mod memo;
mod no_solid;
mod patch;
mod rebuilt;
mod repair;
mod seams;
mod support;
#[cfg(test)]
mod tests;
mod wireframe;

use std::sync::Arc;

pub use labels::Absence;
pub use memo::Memo;
pub use no_solid::NoSolid;
pub use rebuilt::Rebuilt;

use crate::base::parallel::join;
use crate::base::progress::Progress;
use crate::mesh::TriangleTree;
use crate::metrology::part::Part;
use build::{Builder, Built, names};
use exempt::Exempt;
use input::InputMesh;
use labels::Labels;
use memo::AsScanned;
use repair::{History, Stuck};

/// A spec whose surfaces hold less than this share of the area is about some faces, not the whole part.
const MIN_COVERED: f64 = 0.5;
/// A mesh made through a cloud may leave out this share of its points.
const MAX_MISSED: f64 = 0.01;
/// The drafts of the solid as it was scanned, and those after its changes.
const MAX_DRAFTS: usize = 64;
const MAX_CHANGED_DRAFTS: usize = 16;

/// How much of the part the spec must account for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Most,
    /// The whole part is wanted, whatever has been fitted.
    Any,
}

/// A changed part is first built as it was scanned, which settles its faces and checks them against the input.
pub fn rebuild(
    part: &Part,
    coverage: Coverage,
    memo: Option<&Memo>,
    progress: &dyn Progress,
) -> Result<Rebuilt, NoSolid> {
    let scanned = part.as_scanned();
    let is_changed = part.unchanged.is_some();
    if let Some(known) = memo
        .filter(|_| is_changed)
        .and_then(|memo| memo.recall(scanned))
    {
        return changed(part, &known, progress);
    }

    let (rebuilt, built) = as_scanned(scanned, coverage, progress)?;
    let built = Arc::new(built);
    if let Some(memo) = memo {
        memo.keep(scanned, built.clone());
    }
    if is_changed {
        changed(part, &built, progress)
    } else {
        Ok(rebuilt)
    }
}

fn as_scanned(
    part: &Part,
    coverage: Coverage,
    progress: &dyn Progress,
) -> Result<(Rebuilt, AsScanned), NoSolid> {
    progress.phase("closing the mesh", None);
    let source = InputMesh::of(part)?;
    let (tree, mut labels) = join(
        || TriangleTree::new(&source.mesh.vertices, &source.mesh.triangles),
        || Labels::new(&source, part),
    );
    let is_closed_cloud =
        source.is_reconstructed && source.openness.is_none() && source.closing_planes.is_empty();
    if is_closed_cloud && compare::missed_share(&source, &tree) > MAX_MISSED {
        return Err(NoSolid::Tangled);
    }

    if coverage == Coverage::Most && labels.covered_share() < MIN_COVERED {
        return Err(NoSolid::Partial(labels.covered_share()));
    }
    labels.complete();

    progress.phase("building the solid", None);
    let exempt = Exempt::of(&labels);
    let builder = Builder {
        part,
        scan: &source,
        tree: &tree,
        exempt: &exempt,
        shifts: &[],
        max_drafts: MAX_DRAFTS,
        progress,
    };
    let build = |labels: Labels| {
        let history = History::new(&labels);
        builder.build(labels, history)
    };

    let first = labels.saved();
    let built = build(labels).or_else(|failure| match failure {
        NoSolid::Unsound(_) => {
            let mut labels = first.on(&source);
            labels.is_cautious = true;
            build(labels)
        }
        failure => Err(failure),
    });
    let Built {
        rebuilt,
        labels,
        restraints,
    } = built?;

    let (absences, unexplained) = (rebuilt.absences.clone(), rebuilt.comparison.unexplained);
    Ok((
        rebuilt,
        AsScanned {
            source,
            exempt,
            labels,
            restraints,
            absences,
            unexplained,
        },
    ))
}

fn changed(part: &Part, scanned: &AsScanned, progress: &dyn Progress) -> Result<Rebuilt, NoSolid> {
    progress.phase("changing the solid", None);
    let AsScanned { source, exempt, .. } = scanned;
    let deformed = deform::deform(&scanned.labels.clone().on(source), part)
        .map_err(|Stuck(objects)| NoSolid::Changed(names(part, objects.into_iter())))?;
    let mut labels = deformed.labels.on(&deformed.source);
    labels.cover_again(&deformed.stale);

    let tree = TriangleTree::new(&source.mesh.vertices, &source.mesh.triangles);
    let builder = Builder {
        part,
        scan: source,
        tree: &tree,
        exempt,
        shifts: &deformed.shifts,
        max_drafts: MAX_CHANGED_DRAFTS,
        progress,
    };
    let mut history = History::new(&labels);
    history.restraints.clone_from(&scanned.restraints);

    let moved = || {
        input::faces(part)
            .map(|(id, _)| id)
            .filter(|&id| part.shift_of(id) > 0.0)
    };
    let mut rebuilt = match builder.build(labels, history) {
        Ok(built) => built.rebuilt,
        Err(NoSolid::Moved(names) | NoSolid::Unclosed(names)) => {
            return Err(NoSolid::Changed(names));
        }
        Err(_) => return Err(NoSolid::Changed(names(part, moved()))),
    };

    // A face that was in the solid must not give way to its neighbours because it has moved.
    let was_absent = |id: usize| scanned.absences.iter().any(|(absent, _)| *absent == id);
    let vanished = names(
        part,
        moved().filter(|&id| rebuilt.absence_of(id).is_some() && !was_absent(id)),
    );
    if !vanished.is_empty() {
        return Err(NoSolid::Changed(vanished));
    }
    rebuilt.comparison.unexplained = scanned.unexplained;
    Ok(rebuilt)
}
