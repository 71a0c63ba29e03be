//! `near`: the one face at a place.

use super::grow::{Grower, KINDS, SIGMAS};
use super::sites::Sites;
use super::{FILLED, LOOSEST, MOST_SITES, framed, label_points};
use crate::cloud::Points;
use crate::fit::Spread;
use crate::geometry::{Primitive, Vec3};

/// A smooth face ends where the normal turns by more than this from one point to the next, in radians.
const SHARPEST_TURN: f64 = 0.2;

/// Without a kind, the face is whatever is smooth there. Fails with advice.
pub fn face_near(all: &Points, place: &Vec3, kind: Option<Primitive>) -> Result<Points, String> {
    if kind.is_some_and(|kind| !KINDS.contains(&kind)) {
        return Err(
            "`near` grows a surface; crop a point, line or circle with `in ball` or `in box`"
                .into(),
        );
    } else if all.len() < 30 {
        return Err("there are too few points to grow a face over; use a label or a crop".into());
    }
    let (points, precision) = framed(all);
    let (sites, place) = (
        Sites::of_cloud(points.sample(MOST_SITES), precision),
        points.frame.inward(place),
    );
    let seed = sites.finder.nearest(&place);
    let gap = (sites.points[seed] - place).norm();
    if gap > (0.1 * sites.size).max(5.0 * sites.spacing) {
        return Err(format!(
            "the nearest point is {:.3} away: give a place on the face",
            gap * points.frame.scale
        ));
    }
    let mut site_labels = vec![0; sites.count()];
    let labels = match kind {
        Some(kind) => {
            let (region, tolerance) = grow_surface(&sites, seed, kind).ok_or(
                "the points there do not lie on a surface of that kind: give a place away from the face's edges",
            )?;
            region.sites.iter().for_each(|&site| site_labels[site] = 1);
            label_points(&points, &sites, &site_labels, &[region.shape], tolerance)
        }
        None => {
            grow_smooth(&sites, seed)
                .into_iter()
                .for_each(|site| site_labels[site] = 1);
            points.map(|point| site_labels[sites.finder.nearest(point)])
        }
    };
    Ok(all
        .iter()
        .zip(labels)
        .filter(|(_, label)| *label > 0)
        .map(|(point, _)| point)
        .collect::<Vec<_>>()
        .into())
}

fn grow_surface(sites: &Sites, seed: usize, kind: Primitive) -> Option<(super::Region, f64)> {
    let (mut tolerance, mut best) = (SIGMAS * sites.noise, None);
    loop {
        let grower = Grower {
            sites,
            tolerance,
            kinds: &[kind],
        };
        let seeds = sites
            .patch(seed, 30, |_| true)
            .into_iter()
            .step_by(6)
            .flat_map(|site| [200, 60, 24, 12].map(|size| sites.patch(site, size, |_| true)));
        let grown = seeds.filter_map(|patch| grower.grow(grower.seed(&patch)?, patch, |_| true));
        let holding = grown.filter(|region| {
            sites
                .patch(seed, 4, |_| true)
                .iter()
                .any(|site| region.sites.contains(site))
        });
        best = holding
            .take(3)
            .max_by_key(|region| region.sites.len())
            .map(|region| (region, tolerance))
            .or(best);
        tolerance *= 2.0;
        if best
            .as_ref()
            .is_some_and(|(region, at)| region.rms < FILLED * at)
            || tolerance > LOOSEST * sites.size
        {
            return best;
        }
    }
}

fn grow_smooth(sites: &Sites, seed: usize) -> Vec<usize> {
    let patches: Vec<Spread> = (0..sites.count())
        .map(|site| Spread::of_slice(&sites.points_of(&sites.patch(site, 20, |_| true), 20)))
        .collect();
    let calm =
        |site: usize| patches[site].widths[2] < 2.0 * sites.noise + 0.08 * patches[site].widths[1];
    let (mut members, mut seen, mut next) = (vec![seed], vec![false; sites.count()], 0);
    seen[seed] = true;
    while let Some(&site) = members.get(next) {
        let goes_on = |other: &usize| {
            calm(*other)
                && patches[*other].axes[2].dot(&patches[site].axes[2]).abs() > SHARPEST_TURN.cos()
        };
        members.extend(
            sites.around[site]
                .iter()
                .map(|&other| other as usize)
                .filter(goes_on)
                .filter(|&other| !std::mem::replace(&mut seen[other], true)),
        );
        next += 1;
    }
    members
}
