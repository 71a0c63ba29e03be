//! All the faces at one tolerance: grown from seeds, then merged, and their borders settled.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::grow::{Grower, Region};
use crate::fit::local_roughness;
use crate::numeric::DisjointSets;
use crate::solve::Progress;

const OPEN: usize = usize::MAX;
/// Seeds are fitted this many at a time, on all threads.
const SEED_BATCH: usize = 32;
/// A pass gives up after this many seeds in a row have come to nothing.
const MOST_BARREN: usize = 400;

pub struct Labelling<'a> {
    grower: Grower<'a>,
    pub regions: Vec<Region>,
    labels: Vec<usize>,
}

impl<'a> Labelling<'a> {
    /// A `quick` one leaves out the search for narrow faces.
    pub fn find(grower: Grower<'a>, quick: bool, progress: &dyn Progress) -> Self {
        let mut labelling = Self {
            grower,
            regions: Vec::new(),
            labels: vec![OPEN; grower.sites.count()],
        };
        let (wide, usual) = if grower.sites.is_mesh() {
            (120, 40)
        } else {
            (80, 30)
        };
        // Where noise is large beside the spacing, a small patch fits anything.
        let coarse = (grower.noise() / grower.sites.spacing / 0.1)
            .powi(2)
            .clamp(1.0, 8.0);
        let passes = [
            (wide, false),
            (usual, false),
            (14, false),
            (30, true),
            (usual, false),
            (10, false),
            (16, true),
            (2, false),
        ];
        let passes = &passes[..if quick {
            2
        } else {
            passes.len() - usize::from(!grower.sites.is_mesh())
        }];
        for (pass, &(size, by_consensus)) in passes.iter().enumerate() {
            labelling.sow((size as f64 * coarse) as usize, by_consensus);
            if pass % 2 == 1 || pass + 1 == passes.len() {
                labelling.tidy();
            }
            progress.step();
        }
        labelling.regions = std::mem::take(&mut labelling.regions)
            .into_par_iter()
            .map(|region| grower.simplified(region))
            .collect();
        labelling
    }

    /// Grows a face from each patch that one surface fits, smoothest patches first.
    fn sow(&mut self, size: usize, by_consensus: bool) {
        let (grower, sites) = (self.grower, self.grower.sites);
        let patch_at =
            |site: usize, labels: &[usize]| sites.patch(site, size, |other| labels[other] == OPEN);
        let (mut covered, mut seeds) = (vec![false; sites.count()], Vec::new());
        for site in (0..sites.count()).filter(|&site| self.labels[site] == OPEN) {
            if !covered[site] {
                sites
                    .patch(site, size / 5, |other| self.labels[other] == OPEN)
                    .into_iter()
                    .for_each(|near| covered[near] = true);
                seeds.push(site);
            }
        }
        let roughness = |site: usize| {
            (
                local_roughness(&sites.points_of(&patch_at(site, &self.labels), size)),
                site,
            )
        };
        let mut seeds: Vec<(f64, usize)> = seeds.into_par_iter().map(roughness).collect();
        seeds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut seeds, mut barren) = (seeds.into_iter().map(|seed| seed.1), 0);
        while barren < MOST_BARREN {
            let batch: Vec<usize> = seeds
                .by_ref()
                .filter(|&site| self.labels[site] == OPEN)
                .take(SEED_BATCH.min(2 + barren))
                .collect();
            if batch.is_empty() {
                break;
            }
            let sprout = |&site: &usize| match patch_at(site, &self.labels) {
                patch if by_consensus => (patch.len() >= 7)
                    .then(|| grower.seed_by_consensus(&patch))
                    .flatten(),
                patch => grower.seed(&patch).map(|shape| (shape, patch)),
            };
            let grown = |site: &usize| {
                sprout(site).and_then(|(shape, patch)| {
                    grower.grow(shape, patch, |site| self.labels[site] == OPEN)
                })
            };
            let mut found: Vec<Region> =
                batch.par_iter().with_max_len(1).filter_map(grown).collect();
            found.sort_by_key(|region| std::cmp::Reverse(region.sites.len()));
            barren = if found.is_empty() {
                barren + batch.len()
            } else {
                0
            };
            for mut region in found {
                let count = region.sites.len();
                region.sites.retain(|&site| self.labels[site] == OPEN);
                if 10 * region.sites.len() >= 7 * count {
                    region
                        .sites
                        .iter()
                        .for_each(|&site| self.labels[site] = self.regions.len());
                    self.regions.push(region);
                }
            }
        }
    }

    fn tidy(&mut self) {
        self.merge();
        self.dissolve();
        for _ in 0..3 {
            self.reassign();
            self.regroup();
        }
        self.merge();
    }

    fn set_regions(&mut self, regions: Vec<Region>) {
        self.labels.fill(OPEN);
        regions.iter().enumerate().for_each(|(label, region)| {
            region
                .sites
                .iter()
                .for_each(|&site| self.labels[site] = label)
        });
        self.regions = regions;
    }

    fn labels_around(&self, site: usize) -> impl Iterator<Item = usize> + '_ {
        self.grower.sites.around[site]
            .iter()
            .map(|&other| self.labels[other as usize])
            .filter(|&label| label != OPEN)
    }

    fn neighbours_of(&self, label: usize) -> BTreeSet<usize> {
        self.regions[label]
            .sites
            .iter()
            .flat_map(|&site| self.labels_around(site))
            .filter(|&other| other != label)
            .collect()
    }

    fn merge(&mut self) {
        let mut refused = BTreeSet::new();
        loop {
            let key = |label: usize| {
                (
                    self.regions[label].sites[0],
                    self.regions[label].sites.len(),
                )
            };
            let touching = (0..self.regions.len()).flat_map(|a| {
                self.neighbours_of(a)
                    .into_iter()
                    .map(move |b| (a.min(b), a.max(b)))
            });
            let pairs: BTreeSet<(usize, usize)> = touching
                .filter(|&(a, b)| refused.insert((key(a), key(b))))
                .collect();
            let mut unions: Vec<_> = pairs
                .into_par_iter()
                .filter_map(|(a, b)| {
                    Some((self.grower.union(&self.regions[a], &self.regions[b])?, a, b))
                })
                .collect();
            if unions.is_empty() {
                return;
            }
            unions.sort_by_key(|union| std::cmp::Reverse(union.0.sites.len()));
            let (mut rest, mut merged): (Vec<_>, _) = (
                std::mem::take(&mut self.regions)
                    .into_iter()
                    .map(Some)
                    .collect(),
                Vec::new(),
            );
            for (union, a, b) in unions {
                if rest[a].is_some() && rest[b].is_some() {
                    (rest[a], rest[b]) = (None, None);
                    merged.push(union);
                }
            }
            self.set_regions(rest.into_iter().flatten().chain(merged).collect());
        }
    }

    /// Removes each region that larger neighbours account for, such as a strip along a tangent edge.
    fn dissolve(&mut self) {
        let Grower {
            sites, tolerance, ..
        } = self.grower;
        let stands = |label: &usize| {
            let region = &self.regions[*label];
            let larger: Vec<&Region> = self
                .neighbours_of(*label)
                .into_iter()
                .map(|other| &self.regions[other])
                .filter(|other| other.sites.len() > region.sites.len())
                .collect();
            let own = region
                .sites
                .iter()
                .filter(|&&site| {
                    larger
                        .iter()
                        .all(|other| sites.misfit(&other.shape, site) > tolerance)
                })
                .count();
            4 * own > region.sites.len() && (sites.is_mesh() || own >= 5)
        };
        let standing = (0..self.regions.len())
            .into_par_iter()
            .filter(stands)
            .map(|label| self.regions[label].clone())
            .collect();
        self.set_regions(standing);
    }

    /// Each site goes to the nearest surface among its neighbours', until the borders stand still.
    fn reassign(&mut self) {
        let Grower {
            sites, tolerance, ..
        } = self.grower;
        let mut restless: Vec<usize> = (0..sites.count()).collect();
        for _ in 0..40 {
            let choose = |&site: &usize| {
                let (own, mut votes) = (self.labels[site], BTreeMap::<usize, f64>::new());
                if own != OPEN && self.labels_around(site).all(|label| label == own) {
                    return None;
                }
                self.labels_around(site).for_each(|label| {
                    *votes.entry(label).or_default() += 1.0 / sites.around[site].len() as f64
                });
                votes.extend((own != OPEN).then(|| (own, votes.get(&own).unwrap_or(&0.0) + 0.1)));
                // Within the noise, distances cannot decide, and the neighbours do.
                let costs = votes.into_iter().map(|(label, share)| {
                    (
                        sites.misfit(&self.regions[label].shape, site) / tolerance,
                        share,
                        label,
                    )
                });
                let best = costs
                    .filter(|cost| cost.0 <= 1.3)
                    .min_by(|a, b| (a.0 * a.0 - 0.3 * a.1).total_cmp(&(b.0 * b.0 - 0.3 * b.1)));
                Some((site, best.map_or(OPEN, |best| best.2))).filter(|&(_, label)| label != own)
            };
            let changes: Vec<(usize, usize)> = restless.par_iter().filter_map(choose).collect();
            changes
                .iter()
                .for_each(|&(site, label)| self.labels[site] = label);
            restless = changes
                .iter()
                .flat_map(|&(site, _)| sites.around[site].iter().map(|&other| other as usize))
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect();
        }
    }

    /// Makes a region of each connected piece of a label, and refits it.
    fn regroup(&mut self) {
        let (sites, mut pieces) = (self.grower.sites, DisjointSets::new(self.labels.len()));
        for (site, around) in sites
            .around
            .iter()
            .enumerate()
            .filter(|(site, _)| self.labels[*site] != OPEN)
        {
            around
                .iter()
                .filter(|&&other| self.labels[other as usize] == self.labels[site])
                .for_each(|&other| _ = pieces.join(site, other as usize));
        }
        let labelled = pieces
            .sets()
            .into_par_iter()
            .filter(|piece| self.labels[piece[0]] != OPEN);
        let regions = labelled
            .filter_map(|piece| {
                self.grower
                    .region(self.regions[self.labels[piece[0]]].shape, piece)
            })
            .collect();
        self.set_regions(regions);
    }
}
