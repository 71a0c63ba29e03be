//! Puts a scan on its model, from any pose, and says when no pose explains it or several do.
//!
//! The main directions of the two give a few rotations, and votes give each its shift. Robust steps
//! settle the best of those, and the winner must then beat the poses that the model's near symmetries offer.

mod directions;
mod rivals;
mod search;
mod settle;
mod survey;
mod sweeps;
mod turns;
mod votes;

use crate::base::numeric::thinned;
use crate::base::parallel::join;
use crate::fit::{PrincipalAxes, Table};
use crate::geometry::cloud::{Neighbours, Points};
use crate::geometry::{Pose, Vec3, out_of_pose};
use crate::metrology::nominal::Nominal;
use rivals::Found;
use search::Search;
use survey::{SURVEYED, Survey};

/// A point is explained within this share of the model's size, or of the scan's if that is less.
pub const EXPLAINED_WITHIN: f64 = 5e-3;
/// A pose must explain this share of the points.
const MIN_EXPLAINED: f64 = 0.8;
const SURELY_ALL: f64 = 0.95;
/// Most of any small flat part lies on some wall of a large model. So a scan under this share of the model's
/// size must be explained all but whole.
const MAX_FRAGMENT: f64 = 0.25;
/// And a small model fits into a corner of many a larger part, so clutter may not be most of a scan.
const MIN_AMONG_CLUTTER: f64 = 0.5;
/// Fewer points than this fit almost anywhere.
const MIN_POINTS: usize = 6;

pub struct Alignment {
    /// From the scan's coordinates to the model's.
    pub pose: Pose,
    /// In the scan's coordinates.
    pub table: Option<Table>,
    pub doubt: Option<Doubt>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    Unaligned {
        /// The share of the points that the best pose explains.
        explained: f64,
        /// The scan would fit if it were this many times as large.
        scale: Option<f64>,
    },
    Ambiguous,
}

/// One reading of the scan, with or without a table.
struct Attempt {
    alignment: Alignment,
    explained: f64,
}

pub fn align(nominal: &Nominal, points: &Points) -> Alignment {
    let sample = points.sample(2 * SURVEYED);
    let (search, table) = join(|| Search::new(nominal), || table_among(&sample));

    let mut best = best_attempt(&search, &sample, table);
    if let Some(Doubt::Unaligned { scale, .. }) = &mut best.alignment.doubt {
        *scale = wrong_scale(&search, &sample, table);
    }
    best.alignment
}

/// For points that are where they belong already. They may still be another part's.
pub fn in_place(nominal: &Nominal, points: &Points) -> Alignment {
    const JUDGED: usize = 8000;

    let sample = points.sample(JUDGED);
    let reach = 4.0 * EXPLAINED_WITHIN * nominal.size();
    let share_on = |points: &mut dyn Iterator<Item = &Vec3>| {
        let is_on: Vec<bool> = points
            .map(|point| nominal.locate(point, reach).is_some())
            .collect();
        is_on.iter().filter(|&&is_on| is_on).count() as f64 / is_on.len().max(1) as f64
    };

    // A face of the part bears the rest too, but it is on the model.
    let is_no_face = |table: &Table| {
        share_on(&mut sample.iter().filter(|point| table.has(point))) < MIN_EXPLAINED
    };
    let table = table_among(&sample).filter(is_no_face);
    let explained = share_on(
        &mut sample
            .iter()
            .filter(|point| table.is_none_or(|table| !table.has(point))),
    );
    Alignment {
        pose: Pose::identity(),
        table,
        doubt: (explained < MIN_EXPLAINED / 2.0).then_some(Doubt::Unaligned {
            explained,
            scale: None,
        }),
    }
}

fn table_among(sample: &[Vec3]) -> Option<Table> {
    const JUDGED: usize = 5000;

    Table::among(&thinned(sample, JUDGED))
}

/// A plane that bears the rest may be the part's own base, unless it is larger than the whole model.
fn best_attempt(search: &Search, sample: &[Vec3], table: Option<Table>) -> Attempt {
    if table.is_some_and(|table| table.extent > search.nominal.size()) {
        return attempt(search, sample, table);
    }
    let whole = attempt(search, sample, None);
    if table.is_none() || whole.explained >= SURELY_ALL {
        return whole;
    }
    let on_table = attempt(search, sample, table);
    if on_table.explained > whole.explained {
        on_table
    } else {
        whole
    }
}

fn attempt(search: &Search, sample: &[Vec3], table: Option<Table>) -> Attempt {
    let nominal = search.nominal;
    let is_own = |point: &Vec3| table.is_none_or(|table| !table.has(point));
    let own: Vec<Vec3> = sample.iter().copied().filter(is_own).collect();
    let survey = Survey::of(thinned(&own, SURVEYED));
    let found = search.best(&survey);

    let limit = EXPLAINED_WITHIN * nominal.size().min(survey.spread.extent());
    let near = found
        .fitted
        .deviations
        .iter()
        .filter(|one| one.abs() <= limit);
    let explained = near.count() as f64 / survey.points.len() as f64;
    let is_a_fragment = survey.spread.extent() < MAX_FRAGMENT * nominal.size();
    let enough = if is_a_fragment {
        SURELY_ALL
    } else {
        MIN_EXPLAINED
    };
    let is_aligned = explained >= enough
        || explained >= MIN_AMONG_CLUTTER
            && is_among_clutter(search, &survey.points, &found, limit);
    let doubt = if !is_aligned {
        Some(Doubt::Unaligned {
            explained,
            scale: None,
        })
    } else {
        (found.is_ambiguous || own.len() < MIN_POINTS).then_some(Doubt::Ambiguous)
    };

    let pose = found.fitted.pose;
    Attempt {
        alignment: Alignment { pose, table, doubt },
        explained,
    }
}

/// Whether the part is all there, and the points that it does not explain are well clear of it, as a fixture's are.
fn is_among_clutter(search: &Search, points: &[Vec3], found: &Found, limit: f64) -> bool {
    /// Of the points within reach, this share must be explained.
    const MIN_CLEAN: f64 = 0.85;
    /// And they must cover this share of the model, each as far round it as that share of its size.
    const MIN_COVERED: f64 = 0.4;
    const COVERS: f64 = 0.02;
    const SITES: usize = 1000;

    let fitted = &found.fitted;
    let with_deviations = points.iter().zip(&fitted.deviations);
    let near = with_deviations.filter(|(_, deviation)| deviation.abs() <= limit);
    let explained: Vec<Vec3> = near
        .map(|(point, _)| out_of_pose(&fitted.pose, point))
        .collect();
    if explained.len() as f64 <= MIN_CLEAN * fitted.contacts.iter().flatten().count() as f64 {
        return false;
    }

    let neighbours = Neighbours::new(&explained);
    let gap = |place: &Vec3| (explained[neighbours.nearest(place)] - place).norm();
    let sites = thinned(&search.sites, SITES);
    let covered = sites
        .iter()
        .filter(|site| gap(&site.place) < COVERS * search.nominal.size());
    covered.count() as f64 >= MIN_COVERED * sites.len() as f64
}

/// The ratio of two units of length by which the scan would fit, if there is one.
fn wrong_scale(search: &Search, sample: &[Vec3], table: Option<Table>) -> Option<f64> {
    const RATIOS: [f64; 7] = [2.54, 10.0, 25.4, 1000.0 / 25.4, 100.0, 1000.0, 25_400.0];
    /// A scan has between these shares of its model's extent.
    const EXTENTS: [f64; 2] = [0.5, 1.3];

    let places: Vec<Vec3> = search.sites.iter().map(|site| site.place).collect();
    let is_own = |point: &Vec3| table.is_none_or(|table| !table.has(point));
    let own: Vec<Vec3> = sample.iter().copied().filter(is_own).collect();
    let [whole, without_table, model] =
        [sample, &own, &places].map(|points| PrincipalAxes::of_slice(points).extent());

    let is_plausible = |scale: &f64| {
        [whole, without_table]
            .iter()
            .any(|extent| (EXTENTS[0]..EXTENTS[1]).contains(&(extent * scale / model)))
    };
    let fits = |&scale: &f64| {
        let scaled: Vec<Vec3> = sample.iter().map(|point| point * scale).collect();
        best_attempt(search, &scaled, table_among(&scaled)).explained >= MIN_EXPLAINED
    };
    RATIOS
        .iter()
        .flat_map(|ratio| [*ratio, ratio.recip()])
        .filter(is_plausible)
        .find(fits)
}
