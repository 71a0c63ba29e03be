//! What no simple surface fits. Any smooth shape is near some simple surface over a small patch, so
//! growth covers it with a patchwork. This finds such patches, and cuts what they and the open
//! samples cover into charts that a B-spline can follow.

use super::model::{CostModel, OUTLIER_COST};
use super::regions::{Region, Regions};
use crate::base::numeric::evenly;
use crate::base::parallel::InParallel;
use crate::geometry::{Primitive, Vec3};
use crate::reverse::segment::graph::Visited;
use crate::reverse::segment::patch::Patch;

/// A true face gains little when its tolerance is widened by this factor…
const TRIAL_WIDENING: f64 = 4.0;
/// …whereas a patch of a free shape grows by more than this one.
const MAX_TRUE_GROWTH: f64 = 1.5;
/// A region whose deviation is within this factor of the noise is true, whatever lies beside it.
const TRUE_TO_THE_NOISE: f64 = 1.3;
/// A deviation up to this many times the roughness is ordinary for a face, and up to the next for one
/// that lies amid a free shape.
const ROUGHEST_ORDINARY: f64 = 10.0;
const ROUGHEST_ISLAND: f64 = 2.0;
/// A freeform face has at least this many samples.
const MIN_CHART: usize = 40;
/// A chart's normals are within the angle with this cosine of their mean, so that it is a height field.
const CHART_COSINE: f64 = 0.45;
/// A chart stops where the normal turns by the angle with this cosine from one sample to the next.
const CREASE_COSINE: f64 = 0.8;

/// Removes each region whose extent is set by its tolerance, and not by edges.
pub fn drop_patchwork(model: &CostModel, regions: Regions) -> Regions {
    let is_true: Vec<bool> = regions
        .all
        .iter()
        .map(|region| !is_free_shape(model, region))
        .collect();
    let regions = regions.retained(|label| is_true[label]);

    // The roughness of a curved region may be a free shape's own curvature, so it counts only so far.
    let is_rough = |region: &Region| match region.shape().kind {
        Primitive::Plane => region.waviness() > 0.0,
        _ => region.deviation > TRUE_TO_THE_NOISE * region.roughness.min(2.0 * model.least_sigma()),
    };
    let is_doubtful: Vec<bool> = regions.all.iter().map(is_rough).collect();
    let regions = drop_unstable(model, regions, &is_doubtful);

    // Amid a free shape, a patch may be true to the noise by chance, or have merged with others.
    let is_doubtful: Vec<bool> = regions
        .all
        .iter()
        .par_map(|region| is_island(model, &regions, region))
        .collect();
    let regions = drop_unstable(model, regions, &is_doubtful);

    let is_false = |region: &Region| {
        has_form_error(model, region, ROUGHEST_ISLAND) && is_island(model, &regions, region)
    };
    let is_false: Vec<bool> = regions.all.iter().map(is_false).collect();
    regions.retained(|label| !is_false[label])
}

/// Whether a region's deviation is over so many times its roughness, where the user has left that to us.
fn has_form_error(model: &CostModel, region: &Region, times: f64) -> bool {
    model.settings.freeform
        && model.settings.tolerance.is_none()
        && region.deviation > times * region.roughness
}

/// Patches of a free shape can merge step by step into one face with a vast form error. The richer a
/// kind is, the better it passes for any shape, and so the less form error it is allowed.
fn is_free_shape(model: &CostModel, region: &Region) -> bool {
    /// As shares of a face's width.
    const OF_A_PLANE: f64 = 0.06;
    const OF_A_QUADRIC: f64 = 0.025;
    const OF_A_TORUS: f64 = 0.012;

    let share_of_width = match region.shape().kind {
        Primitive::Plane => OF_A_PLANE,
        Primitive::Cylinder | Primitive::Cone | Primitive::Sphere => OF_A_QUADRIC,
        Primitive::Torus
        | Primitive::Scalar
        | Primitive::Point
        | Primitive::Line
        | Primitive::Circle => OF_A_TORUS,
    };
    has_form_error(model, region, ROUGHEST_ORDINARY) && region.waviness() > share_of_width
}

/// A region that could only spread over true faces, as a fillet can, is true itself. So the doubt is
/// lifted from one region after another.
fn drop_unstable(model: &CostModel, regions: Regions, is_doubtful: &[bool]) -> Regions {
    const MAX_ROUNDS: usize = 3;

    let mut is_doubtful = is_doubtful.to_vec();
    for _ in 0..MAX_ROUNDS {
        let is_unstable = unstable(model, &regions, &is_doubtful);
        if std::mem::replace(&mut is_doubtful, is_unstable) == is_doubtful {
            break;
        }
    }
    regions.retained(|label| !is_doubtful[label])
}

/// By region: whether it is doubtful, and would spread over open samples and other doubtful ones.
fn unstable(model: &CostModel, regions: &Regions, is_doubtful: &[bool]) -> Vec<bool> {
    let is_unstable = |visited: &mut Visited, label: usize| {
        let region = &regions.all[label];
        if !is_doubtful[label] {
            return false;
        }

        let mut band = region.band;
        band.sigma *= TRIAL_WIDENING;
        let most = (MAX_TRUE_GROWTH * region.len() as f64) as usize;
        let admits = |sample: usize| {
            regions.label(sample).is_none_or(|other| is_doubtful[other])
                && model.cost(&band, sample) <= OUTLIER_COST
        };
        model
            .samples
            .links
            .flood(&region.members, most, visited, admits)
            .len()
            >= most
    };
    (0..regions.all.len())
        .par_map_with(|| Visited::new(model.samples.len()), is_unstable)
        .collect()
}

/// Whether a region is bordered mostly by a wide expanse of open samples, and not by other faces.
fn is_island(model: &CostModel, regions: &Regions, region: &Region) -> bool {
    /// Few of a region's members are at its border.
    const SEARCHED_MEMBERS: usize = 20 * JUDGED_PLACES;
    const JUDGED_PLACES: usize = 12;
    /// About five steps, which is further than an edge is rounded.
    const SURROUNDINGS: usize = 90;
    const MIN_SHARE: f64 = 0.75;

    let links = &model.samples.links;
    let own = regions.label(region.members[0]);
    let around = evenly(&region.members, SEARCHED_MEMBERS).flat_map(|member| links.around(member));
    let beyond: Vec<usize> = around
        .filter(|&other| regions.label(other) != own)
        .collect();

    let mut visited = Visited::new(links.len());
    let is_remote = |&start: &usize| {
        let near = links.flood(&[start], SURROUNDINGS, &mut visited, |_| true);
        near.iter()
            .all(|&other| regions.is_open(other) || regions.label(other) == own)
    };
    let shore: Vec<usize> = evenly(&beyond, JUDGED_PLACES).filter(is_remote).collect();
    if shore.is_empty() || (shore.len() as f64) < MIN_SHARE * JUDGED_PLACES.min(beyond.len()) as f64
    {
        return false;
    }

    // A dent in a face is no such expanse.
    let wide = SURROUNDINGS.max(region.len() / 2);
    links
        .flood(&shore, wide, &mut visited, |other| regions.is_open(other))
        .len()
        >= wide
}

/// Smooth patches of the open samples. One that is mostly rounded edge is none.
pub fn charts(
    model: &CostModel,
    regions: &Regions,
    is_rounded: &[bool],
    threads: &[Patch],
) -> Vec<Vec<usize>> {
    let mut is_taken: Vec<bool> = (0..model.samples.len())
        .map(|sample| !regions.is_open(sample))
        .collect();
    for &member in threads.iter().flat_map(|thread| &thread.members) {
        is_taken[member] = true;
    }
    let mut charts = Vec::new();

    for seed in model.noise.probes.iter().map(|probe| probe.centre) {
        if is_taken[seed] || is_rounded[seed] {
            continue;
        }
        let chart = grow_chart(model, seed, &mut is_taken);
        let own = chart.iter().filter(|&&sample| !is_rounded[sample]).count();
        if chart.len() >= MIN_CHART && 2 * own >= chart.len() {
            charts.push(chart);
        }
    }
    charts
}

fn grow_chart(model: &CostModel, seed: usize, is_taken: &mut [bool]) -> Vec<usize> {
    let samples = &model.samples;
    is_taken[seed] = true;

    // A cloud's normals have no sense, so each takes that of the one that it was reached from.
    let mut members = vec![(seed, samples.normals[seed])];
    let mut sum = samples.normals[seed];
    let mut next = 0;
    while let Some(&(member, normal)) = members.get(next) {
        let mean = sum.try_normalize(0.0).unwrap_or_else(Vec3::zeros);
        for other in samples.links.around(member) {
            let mut theirs = samples.normals[other];
            if !samples.is_mesh && theirs.dot(&normal) < 0.0 {
                theirs = -theirs;
            }
            let step = (samples.points[other] - samples.points[member]).normalize();
            let stays_on_the_sheet = samples.is_mesh || step.cross(&normal).norm() > CREASE_COSINE;

            if !is_taken[other]
                && stays_on_the_sheet
                && theirs.dot(&normal) > CREASE_COSINE
                && theirs.dot(&mean) > CHART_COSINE
            {
                is_taken[other] = true;
                members.push((other, theirs));
                sum += theirs;
            }
        }
        next += 1;
    }
    members.into_iter().map(|(member, _)| member).collect()
}
