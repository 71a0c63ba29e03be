//! Moves the borders between regions, and removes the regions that their neighbours account for.
//!
//! Iterated conditional modes stand in for graph cuts, since the regions start near the answer.

use smallvec::SmallVec;

use super::energy::{BORDER_PRICE, face_price, on_face, on_no_face};
use super::model::CostModel;
use super::regions::{Region, Regions};
use crate::base::numeric::evenly;
use crate::base::parallel::InParallel;
use crate::reverse::segment::graph::Visited;

/// A border moves by at most this many samples before the surfaces are fitted again.
const MAX_STEPS: usize = 40;
/// A region is judged on this many of its samples.
const JUDGED_SAMPLES: usize = 100;
const SAMPLES_FOR_A_THREAD: usize = 256;

/// Each sample goes to the best of the regions beside it, until the borders stand still.
pub fn move_borders(model: &CostModel, mut regions: Regions) -> Regions {
    let links = &model.samples.links;
    let is_on_a_border = |&sample: &usize| {
        links
            .around(sample)
            .any(|other| regions.label(other) != regions.label(sample))
    };
    let mut active: Vec<usize> = (0..links.len()).par_filter(is_on_a_border).collect();

    let mut is_queued = Visited::new(links.len());
    for _ in 0..MAX_STEPS {
        is_queued.clear();
        let mut next = Vec::new();

        // Most samples stay, so all are judged at once, and again only where a neighbour has since moved.
        let judge = |&sample: &usize| best_label(model, &regions, sample);
        let judged = active.iter().par_map_by(SAMPLES_FOR_A_THREAD, judge);
        for (sample, mut best) in active.into_iter().zip(judged) {
            if is_queued.contains(sample) {
                best = best_label(model, &regions, sample);
            }
            if best != regions.label(sample) {
                regions.relabel(sample, best);
                next.extend(
                    links
                        .around(sample)
                        .filter(|&other| is_queued.insert(other)),
                );
            }
        }
        active = next;
    }
    regions.regrouped(model)
}

fn best_label(model: &CostModel, regions: &Regions, sample: usize) -> Option<usize> {
    let around = model.samples.links.around(sample);
    let link_price = BORDER_PRICE / around.len() as f64;

    let mut rivals = SmallVec::<[(usize, f64); 8]>::new();
    rivals.extend(regions.label(sample).map(|own| (own, 0.0)));
    for label in around.filter_map(|other| regions.label(other)) {
        match rivals.iter_mut().find(|rival| rival.0 == label) {
            Some(rival) => rival.1 += link_price,
            None => rivals.push((label, link_price)),
        }
    }

    rivals
        .into_iter()
        .filter_map(|(label, saving)| {
            Some((
                label,
                on_face(model, &regions.all[label].band, sample)? - saving,
            ))
        })
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(label, _)| label)
}

/// Removes each region that saves less than its price, such as a strip along a tangent edge.
/// Only larger neighbours stand in for one, so that two regions do not go for each other's sake.
pub fn drop_redundant(model: &CostModel, regions: Regions) -> Regions {
    let is_worth_its_price = |label: usize| {
        let region = &regions.all[label];
        let larger: Vec<&Region> = regions
            .borders_of(model, label)
            .into_keys()
            .filter(|&other| (regions.all[other].len(), other) > (region.len(), label))
            .map(|other| &regions.all[other])
            .collect();

        let unexplained = on_no_face(model);
        let saving = |sample: usize| {
            let elsewhere = larger
                .iter()
                .filter_map(|other| on_face(model, &other.band, sample));
            elsewhere.fold(unexplained, f64::min)
                - on_face(model, &region.band, sample).unwrap_or(unexplained)
        };
        let judged = region.len().min(JUDGED_SAMPLES);
        let mean_saving = evenly(&region.members, judged).map(saving).sum::<f64>() / judged as f64;
        mean_saving * region.len() as f64 > face_price(region.shape().kind)
    };

    let keep: Vec<bool> = (0..regions.all.len()).par_map(is_worth_its_price).collect();
    regions.retained(|label| keep[label])
}
