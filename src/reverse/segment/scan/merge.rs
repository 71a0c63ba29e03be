//! Joins neighbouring regions that are one face.
//!
//! Growth stops where a face leaves the noise, so a face with form error comes in pieces. Two pieces
//! join if their samples lose less energy on one surface than the second face costs.

use rustc_hash::FxHashSet;

use super::energy::{Departure, face_price, form_slope};
use super::model::{CostModel, FITTED_SAMPLES};
use super::regions::{Border, Region, Regions};
use crate::base::numeric::{evenly, median};
use crate::base::parallel::InParallel;
use crate::fit::{OrientedPoints, SurfaceFit};
use crate::geometry::{Primitive, Vec3};

/// Regions whose surfaces meet at more than the angle with this sine are not tried.
const CREASE_SINE: f64 = 0.4;
/// Nor are planes with a step of this many standard deviations between them.
pub const MAX_STEP: f64 = 3.5;
/// A piece under this share of its neighbour's size changes neither that one's kind nor its fit.
const MINOR_SHARE: f64 = 0.1;

/// A scrap that is over this many times as rough as its neighbour fits badly, and that is no noise.
const ROUGHEST_PIECE: f64 = 8.0;

/// What stays the same of a region while nothing happens that could change a refusal.
type Signature = (usize, u32);

pub struct Union {
    larger: usize,
    smaller: usize,
    /// The rise in the samples' energy, as a share of the price that is saved.
    strain: f64,
    core: OrientedPoints,
    pub fit: SurfaceFit,
}

pub fn merge_regions(model: &CostModel, mut regions: Regions) -> Regions {
    let mut refused = FxHashSet::<(Signature, Signature)>::default();
    loop {
        let signature = |label: usize| {
            let region = &regions.all[label];
            (
                region.members[0],
                (region.len() as f64).log(1.0 + 2.0 * MINOR_SHARE) as u32,
            )
        };
        let smooth_pairs = |smaller: usize| {
            let rank = |label: usize| (regions.all[label].len(), label);
            let borders = regions.borders_of(model, smaller).into_iter();
            borders
                .filter(|&(larger, _)| rank(larger) > rank(smaller))
                .filter(|&(larger, _)| !refused.contains(&(signature(larger), signature(smaller))))
                .filter(|(larger, border)| {
                    is_smooth(model, &regions.all[*larger], &regions.all[smaller], border)
                })
                .map(|(larger, _)| (larger, smaller))
                .collect::<Vec<_>>()
        };
        let pairs: Vec<(usize, usize)> =
            (0..regions.all.len()).par_flat_map(smooth_pairs).collect();
        let tried: Vec<Option<Union>> = pairs
            .iter()
            .par_map(|&(larger, smaller)| try_union(model, &regions, larger, smaller))
            .collect();

        let mut unions = Vec::new();
        for (&(larger, smaller), union) in pairs.iter().zip(tried) {
            match union {
                Some(union) => unions.push(union),
                None => _ = refused.insert((signature(larger), signature(smaller))),
            }
        }
        if unions.is_empty() {
            return regions;
        }
        regions = apply(model, regions, unions);
    }
}

/// Whether two regions meet without a crease or a step. Form error has neither.
fn is_smooth(model: &CostModel, larger: &Region, smaller: &Region, border: &Border) -> bool {
    const JUDGED_SAMPLES: usize = 15;

    let places = evenly(&border.samples, JUDGED_SAMPLES).map(|at| &model.samples.points[at]);
    let sine = |place: &Vec3| {
        let normals = [larger, smaller].map(|region| region.band.surface.normal(place));
        normals[0].cross(&normals[1]).norm()
    };
    let step = median(places.clone().map(|place| step_at(larger, smaller, place)));

    // Curved pieces of one face bend away from each other at their rims, which looks like a step.
    let are_flat = [larger, smaller].map(|region| region.shape().kind) == [Primitive::Plane; 2];
    median(places.map(sine)) < CREASE_SINE && !(are_flat && step >= MAX_STEP)
}

/// How far apart the surfaces of two regions are at a place, in their standard deviations.
pub fn step_at(a: &Region, b: &Region, place: &Vec3) -> f64 {
    a.shape().distance(&b.shape().foot(place)).abs() / a.band.sigma.max(b.band.sigma)
}

fn is_minor(smaller: &Region, larger: &Region) -> bool {
    (smaller.len() as f64) < MINOR_SHARE * larger.len() as f64
}

pub fn try_union(
    model: &CostModel,
    regions: &Regions,
    larger: usize,
    smaller: usize,
) -> Option<Union> {
    let pieces = [&regions.all[larger], &regions.all[smaller]];
    let core = joint_core(pieces);
    let slope = form_slope(model, pieces[0].waviness().max(pieces[1].waviness()));
    let strain_of = |fit: &SurfaceFit| {
        let rise = |piece: &Region| {
            let mut departure = Departure::of(model, &piece.core, &piece.fit(), &fit.shape);
            departure.hold_to(ROUGHEST_PIECE * pieces[0].band.sigma);
            departure.rise(model, slope, core.spread.widths[1])
        };
        let price = |piece: &Region| face_price(piece.shape().kind);
        let saved = price(pieces[0]) + price(pieces[1]) - face_price(fit.shape.kind);
        (rise(pieces[0]) + rise(pieces[1])) / saved
    };

    let mut fit = core.refit(pieces[0].shape());
    if strain_of(&fit) > 1.0 && !is_minor(pieces[1], pieces[0]) {
        // Any kind will do here. The simplest that is true to the whole face is chosen at the end.
        let mut hints = vec![fit.shape, *pieces[1].shape()];
        fit = model.settings.ladder().find_map(|kind| {
            let other = model.fit(kind, &core, &hints)?;
            hints.push(other.shape);
            (strain_of(&other) <= 1.0).then_some(other)
        })?;
    }

    let strain = strain_of(&fit);
    (strain <= 1.0).then_some(Union {
        larger,
        smaller,
        strain,
        core,
        fit,
    })
}

/// Samples of both cores, in proportion to the regions' sizes.
fn joint_core(pieces: [&Region; 2]) -> OrientedPoints {
    let total = pieces[0].len() + pieces[1].len();
    let normals: Vec<_> = pieces
        .iter()
        .flat_map(|piece| {
            evenly(
                &piece.core.normals,
                (FITTED_SAMPLES * piece.len()).div_ceil(total),
            )
        })
        .collect();
    OrientedPoints::new(normals.iter().map(|&(point, _)| point).collect(), normals)
}

/// Carries out the least strained unions first. A region takes in any number of minor ones at once.
pub fn apply(model: &CostModel, regions: Regions, mut unions: Vec<Union>) -> Regions {
    unions.sort_by(|a, b| a.strain.total_cmp(&b.strain));

    let mut all: Vec<Option<Region>> = regions.all.into_iter().map(Some).collect();
    let mut has_grown = vec![false; all.len()];
    let mut has_changed = vec![false; all.len()];
    for Union {
        larger,
        smaller,
        core,
        fit,
        ..
    } in unions
    {
        let (Some(host), Some(guest)) = (&all[larger], &all[smaller]) else {
            continue;
        };
        let is_minor = is_minor(guest, host);
        if has_grown[smaller] || has_changed[larger] || has_grown[larger] && !is_minor {
            continue;
        }

        let members = [&host.members[..], &guest.members[..]].concat();
        all[larger] = Some(Region::new(model, members, core, fit));
        all[smaller] = None;
        has_grown[larger] = true;
        has_changed[larger] = !is_minor;
    }
    Regions::new(all.into_iter().flatten().collect(), model.samples.len())
}
