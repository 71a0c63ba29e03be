//! `reassign`: each point goes to the nearest of the surfaces that are bound to its file.

use super::profiles::flatten;
use super::select::Selections;
use crate::cloud::Points;
use crate::geometry::Vec3;
use crate::part::Part;

/// A surface claims points up to this share of its extent beyond its own. Without a bound, a plane would
/// take a stripe from every face that it cuts through, however far away.
const REACH: f64 = 0.1;

struct Claimant {
    id: usize,
    /// The box of its points, along their principal directions.
    low: Vec3,
    high: Vec3,
}

/// The selections after one round, if any point has moved.
pub fn nearer(part: &Part, selections: &Selections) -> Option<Selections> {
    let (model, mut moved) = (&part.model, None::<Selections>);
    let seen_by = |id: usize, point: &Vec3| {
        model.objects[id].profile.map_or(*point, |profile| {
            flatten(part, &model.profiles[profile], point)
        })
    };
    let along = |id: usize, point: &Vec3| {
        part.features[id]
            .evidence
            .as_ref()
            .map_or(*point, |evidence| {
                evidence.spread.axes.map(|axis| axis.dot(point)).into()
            })
    };
    for file in (0..model.files.len()).filter(|&file| model.files[file].reassign) {
        let bound = part.fitted().filter(|(id, ..)| {
            model.objects[*id]
                .fitting()
                .is_some_and(|fitting| fitting.sources.iter().all(|source| source.file == file))
        });
        let claimant = |(id, _, evidence): (usize, _, &crate::part::Evidence)| {
            let coordinates: Vec<Vec3> = evidence
                .points
                .sample(2000)
                .iter()
                .map(|point| along(id, point))
                .collect();
            let end = |share: f64| {
                Vec3::from_fn(|axis, _| {
                    crate::numeric::quantile(coordinates.iter().map(|at| at[axis]), share)
                })
            };
            Claimant {
                id,
                low: end(0.01).add_scalar(-REACH * evidence.spread.extent()),
                high: end(0.99).add_scalar(REACH * evidence.spread.extent()),
            }
        };
        let claimants: Vec<Claimant> = bound.map(claimant).collect();
        let (mut gathered, mut changes) = (vec![Vec::new(); claimants.len()], 0);
        for (own, points) in claimants
            .iter()
            .enumerate()
            .filter_map(|(at, claimant)| Some((at, selections[claimant.id].as_ref()?)))
        {
            let nearest = |point: &Vec3| {
                let distance = |at: usize| {
                    let (Claimant { id, low, high }, point) = (
                        &claimants[at],
                        seen_by(claimants[at].id, &part.frame.inward(point)),
                    );
                    let within =
                        at == own || *low <= along(*id, &point) && along(*id, &point) <= *high;
                    // A tie, as between coplanar faces, leaves the point where it is.
                    if within {
                        part.features[*id].deviation(&point).abs()
                            - if at == own { 1e-9 } else { 0.0 }
                    } else {
                        f64::INFINITY
                    }
                };
                (0..claimants.len())
                    .map(|at| (distance(at), at))
                    .min_by(|a, b| a.0.total_cmp(&b.0))
                    .map_or(own, |nearest| nearest.1)
            };
            for (point, to) in points.iter().zip(points.map(nearest)) {
                gathered[to].push(point);
                changes += usize::from(to != own);
            }
        }
        if changes > 0 && gathered.iter().all(|points| !points.is_empty()) {
            let next = moved.get_or_insert_with(|| selections.clone());
            claimants
                .iter()
                .zip(gathered)
                .for_each(|(claimant, points)| next[claimant.id] = Some(Points::from(points)));
        }
    }
    moved
}
