//! The faces of a scan: a mesh or cloud with noise, form error and rounded edges.
//!
//! Regions grow from seeds at the tolerance of the noise. They show the warp of the whole part, which
//! is taken out. Then every move lowers the one energy of [`energy`]: borders move, redundant regions
//! go, pieces merge, flats are split off, and each face gets its kind. What is left becomes freeform
//! faces.

mod blur;
mod borders;
mod bridges;
mod consensus;
mod energy;
mod freeform;
mod grow;
mod kinds;
mod merge;
mod model;
mod necks;
mod noise;
mod of_cloud;
mod of_mesh;
mod regions;
mod rounding;
mod samples;
mod sheets;
mod small_faces;
mod split;
mod threads;
mod warp;

pub use of_cloud::{sample_cloud, sample_cloud_within};
pub use of_mesh::sample_mesh;
pub use samples::Samples;

use super::Settings;
use super::patch::{Patch, Tie, TieKind};
use crate::base::progress::Progress;
use borders::{drop_redundant, move_borders};
use grow::{Sweep, grow_regions};
use merge::merge_regions;
use model::CostModel;
use regions::{Region, Regions};

/// Wide seeds first, since they are the surest; then narrow ones in what those leave.
const FIRST_SWEEPS: [Sweep; 2] = [
    Sweep {
        seed_size: 60,
        roughest: 2.5,
    },
    Sweep {
        seed_size: 24,
        roughest: 2.5,
    },
];
/// For faces much rougher than the rest, and for the smallest ones.
const LAST_SWEEPS: [Sweep; 2] = [
    Sweep {
        seed_size: 60,
        roughest: 12.0,
    },
    Sweep {
        seed_size: 14,
        roughest: 3.0,
    },
];
/// How often [`find_faces`] reports a step.
pub const STEPS: usize = 6;

pub struct ScanFaces {
    /// Their members are samples.
    pub patches: Vec<Patch>,
    /// By sample: whether it is on no face because it is on an edge that the scanner rounded.
    pub is_rounded: Vec<bool>,
    pub noise: f64,
    pub spacing: f64,
}

pub fn find_faces(
    samples: &Samples,
    settings: &Settings,
    precision: f64,
    progress: &dyn Progress,
) -> ScanFaces {
    let mut model = CostModel::new(samples, settings, precision);
    let mut regions = Regions::new(Vec::new(), samples.len());
    progress.step();

    for sweep in FIRST_SWEEPS {
        grow_regions(&model, &mut regions, sweep);
    }
    progress.step();

    regions = warp::straighten(&mut model, regions, &samples.points);
    regions = settle(&model, regions);
    if !samples.is_mesh && settings.tolerance.is_none() {
        regions = sheets::split_thin_walls(&mut model, regions);
    }
    progress.step();

    if model.is_sharp() {
        consensus::find_narrow_faces(&model, &mut regions);
    }
    for sweep in LAST_SWEEPS {
        grow_regions(&model, &mut regions, sweep);
    }
    progress.step();

    regions = settle(&model, regions);
    let threads = threads::find_threads(&model, &regions);
    regions = warp::straighten(&mut model, regions, &samples.points);
    regions = split::split_off_flats(&model, regions);
    regions = rounding::drop_rounded_edges(&model, regions);
    regions = settle(&model, regions);
    progress.step();

    regions = freeform::drop_patchwork(&model, regions);
    regions = move_borders(&model, regions).with_kinds_chosen(&model);
    if model.is_sharp() && !samples.is_mesh {
        regions = bridges::part_touching_faces(&model, regions);
        regions = bridges::bridge_gaps(&model, regions);
    }
    regions = threads::without_threads(&model, regions, &threads);
    if !model.is_sharp() {
        regions = small_faces::simplify(&model, regions);
        regions = necks::join_across_necks(&model, regions);
    }
    let faces = conclude(&model, samples, regions, threads);
    progress.step();
    faces
}

/// Lowers the energy by each kind of move in turn.
fn settle(model: &CostModel, mut regions: Regions) -> Regions {
    regions = merge_regions(model, regions);
    regions = drop_redundant(model, regions);
    regions = move_borders(model, regions).with_kinds_chosen(model);
    regions = merge_regions(model, regions);
    move_borders(model, regions).with_kinds_chosen(model)
}

/// The faces on the samples as they were `scanned`.
fn conclude(
    model: &CostModel,
    scanned: &Samples,
    regions: Regions,
    threads: Vec<Patch>,
) -> ScanFaces {
    let mut is_rounded = rounding::rounded_edges(model, &regions);
    let charts = if model.settings.freeform {
        freeform::charts(model, &regions, &is_rounded, &threads)
    } else {
        Vec::new()
    };

    let mut patches = threads;
    for &member in patches.iter().flat_map(|thread| &thread.members) {
        is_rounded[member] = false;
    }
    let first = patches.len();
    let guide_of = |region: &Region| regions.label(region.guide?);
    let guides: Vec<Option<usize>> = regions.all.iter().map(guide_of).collect();
    for (region, guide) in regions.all.into_iter().zip(guides) {
        let band = warp::scanned_band(model, &region, &scanned.points);
        let tie = guide.map(|guide| Tie {
            kind: TieKind::Coaxial,
            to: first + guide,
        });
        patches.push(Patch {
            shape: Some(*band.shape()),
            thread: None,
            ties: Vec::from_iter(tie),
            tolerance: band.tolerance(),
            members: region.members,
        });
    }
    for members in charts {
        for &member in &members {
            is_rounded[member] = false;
        }
        let tolerance = model::SIGMAS * model.roughness_of(&members);
        patches.push(Patch {
            shape: None,
            thread: None,
            ties: Vec::new(),
            tolerance,
            members,
        });
    }
    ScanFaces {
        patches,
        is_rounded,
        noise: model.noise.level,
        spacing: model.spacing,
    }
}
