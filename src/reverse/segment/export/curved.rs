//! Finds the curved faces among a mesh's facets. Small patches propose surfaces, each is grown as far
//! as the corners lie on it, and those with the most corners win. A band of a torus is exactly a cone,
//! so only this contest tells them apart.

use std::collections::BinaryHeap;

use super::evidence::{Curved, SAG_RANGE, Tessellation};
use super::ties::first_best;
use crate::base::numeric::{evenly, largest};
use crate::fit::{Stopping, best_start, refine_on};
use crate::geometry::{PreparedShape, Primitive, Shape};
use crate::reverse::segment::graph::Visited;

/// The facets in a round seed, which must hold four rings of a torus.
const DISC_SIZE: usize = 22;
/// The facets in a strip, tried in turn.
const STRIP_SIZES: [usize; 2] = [7, 3];
/// A seed takes no neighbour with this many times its first facet's area: that would be a flat face.
const MAX_AREA_RATIO: f64 = 12.0;
/// A cone or cylinder is tried as a part of a torus or sphere in this many directions.
const PROMOTIONS: usize = 4;

pub struct Search<'a> {
    pub tessellation: &'a Tessellation<'a>,
    pub is_claimed: Vec<bool>,
    visited: Visited,
}

impl<'a> Search<'a> {
    pub fn new(tessellation: &'a Tessellation<'a>) -> Self {
        let count = tessellation.facets.len();
        Self {
            tessellation,
            is_claimed: vec![false; count],
            visited: Visited::new(count),
        }
    }
}

impl Search<'_> {
    pub fn open_facets_near(&self, claimed: &[usize]) -> Vec<usize> {
        const STEPS: usize = 2;

        let mut near = claimed.to_vec();
        for _ in 0..STEPS {
            let around: Vec<usize> = near
                .iter()
                .flat_map(|&facet| self.tessellation.links.around(facet))
                .collect();
            near.extend(around);
            near.retain(|&facet| !self.is_claimed[facet]);
            near.sort_unstable();
            near.dedup();
        }
        near
    }

    pub fn candidates(&mut self, seeds: &[usize]) -> Vec<Curved> {
        let mut is_covered = self.is_claimed.clone();
        let mut candidates = Vec::new();

        let mut is_near_a_failure = vec![false; is_covered.len()];
        for &seed in seeds {
            if is_covered[seed] || is_near_a_failure[seed] {
                continue;
            }
            let disc = self.disc(seed);
            match self.propose(&disc, &[]) {
                Some(found) => keep(found, &mut candidates, &mut is_covered),
                None => {
                    for &facet in disc.iter().take(DISC_SIZE / 5) {
                        is_near_a_failure[facet] = true;
                    }
                }
            }
        }

        for &seed in seeds {
            if is_covered[seed] {
                continue;
            }
            let strip = self.strip(seed);
            let found = STRIP_SIZES
                .iter()
                .find_map(|&size| self.propose(&strip[..size.min(strip.len())], &[]));
            if let Some(found) = found {
                let promoted = self.promote(&found);
                for found in promoted.into_iter().chain([found]) {
                    keep(found, &mut candidates, &mut is_covered);
                }
            }
        }
        candidates
    }

    fn may_join_seed(&self, seed: usize, other: usize) -> bool {
        let facets = &self.tessellation.facets;
        !self.is_claimed[other] && facets[other].area < MAX_AREA_RATIO * facets[seed].area
    }

    pub fn disc(&mut self, seed: usize) -> Vec<usize> {
        let mut visited = std::mem::replace(&mut self.visited, Visited::new(0));
        let disc = self
            .tessellation
            .links
            .flood(&[seed], DISC_SIZE, &mut visited, |other| {
                self.may_join_seed(seed, other)
            });
        self.visited = visited;
        disc
    }

    /// Goes across the edges that are most of both facets' outlines, as a cylinder's rulings are.
    pub fn strip(&self, seed: usize) -> Vec<usize> {
        const SAME_SHARE: f64 = 1e-4;

        let facets = &self.tessellation.facets;
        let mut strip = vec![seed];
        while strip.len() < STRIP_SIZES[0] {
            let ways = strip.iter().flat_map(|&own| {
                facets[own].soft_contacts().map(move |contact| {
                    let outline = facets[own].perimeter.max(facets[contact.facet].perimeter);
                    (contact.length / outline, contact.facet)
                })
            });

            let open = ways
                .filter(|&(_, other)| !strip.contains(&other) && self.may_join_seed(seed, other));
            match first_best(open, SAME_SHARE) {
                Some(other) => strip.push(other),
                None => break,
            }
        }
        strip
    }

    /// The simplest surface through a patch's corners, grown as far as it goes.
    fn propose(&mut self, patch: &[usize], hints: &[Shape]) -> Option<Curved> {
        /// Ridges alone show a cylinder or cone from this many facets on.
        const MIN_FOR_RIDGES: usize = 6;

        if patch.len() < 3 {
            return None;
        }
        let tessellation = self.tessellation;
        let all = tessellation.corners_of(patch);
        let seed = self
            .exact_fit(&all, patch, hints, Primitive::Torus)
            .or_else(|| {
                let ridges = tessellation.ridge_corners_of(patch);
                let is_cut = patch
                    .iter()
                    .any(|&facet| tessellation.facets[facet].corners.len() > 3);
                (is_cut && patch.len() >= MIN_FOR_RIDGES)
                    .then(|| self.exact_fit(&ridges, patch, hints, Primitive::Cone))?
            })?;
        self.grow(seed)
    }

    /// Tries the kinds up to `richest`.
    fn exact_fit(
        &self,
        corners: &[usize],
        patch: &[usize],
        hints: &[Shape],
        richest: Primitive,
    ) -> Option<Curved> {
        let tessellation = self.tessellation;
        let points = tessellation.oriented(corners, patch);
        let mut hints = hints.to_vec();

        for kind in tessellation
            .settings
            .ladder()
            .filter(|&kind| kind != Primitive::Plane)
        {
            let fit = (corners.len() > kind.fewest_points() + 1)
                .then(|| points.fit(kind, &hints))
                .flatten();
            if let Some(fit) = fit {
                hints.push(fit.shape);
                let found = self.confirm_exactly(fit.shape, corners, patch);
                if found.is_some() {
                    return found;
                }
            }
            if kind == richest {
                break;
            }
        }
        None
    }

    fn confirm_exactly(&self, shape: Shape, corners: &[usize], patch: &[usize]) -> Option<Curved> {
        let surface = PreparedShape::new(shape);
        let is_exact = corners
            .iter()
            .all(|&corner| self.tessellation.is_on(&surface, corner));
        is_exact.then(|| self.tessellation.confirm(shape, patch.to_vec()))?
    }

    /// Tries a cone or cylinder with a little of what lies beyond it, as one torus or sphere.
    fn promote(&mut self, band: &Curved) -> Option<Curved> {
        /// Two more rows of facets, each of up to two triangles.
        const STEPS_BEYOND: usize = 4;

        if !matches!(band.shape.kind, Primitive::Cylinder | Primitive::Cone) {
            return None;
        }
        let tessellation = self.tessellation;
        let surface = PreparedShape::new(band.shape);
        let is_beyond = |own: usize, other: usize| {
            self.may_join_seed(own, other) && !band.facets.contains(&other)
        };
        let exits: Vec<(usize, usize)> = evenly(&band.facets, 8 * PROMOTIONS)
            .flat_map(|own| {
                tessellation
                    .links
                    .around(own)
                    .map(move |other| (own, other))
            })
            .filter(|&(own, other)| is_beyond(own, other))
            .collect();

        let mut patches = Vec::new();
        for (own, first) in evenly(&exits, PROMOTIONS) {
            let mut patch: Vec<usize> = evenly(&band.facets, DISC_SIZE).chain([first]).collect();
            let depth = |facet: usize| surface.distance(&tessellation.facets[facet].centroid).abs();
            for _ in 1..STEPS_BEYOND {
                let onward = tessellation.links.around(patch[patch.len() - 1]);
                let onward =
                    onward.filter(|&other| is_beyond(own, other) && !patch.contains(&other));
                let depths = onward.map(|other| (depth(other), other));
                patch.extend(first_best(depths, tessellation.tolerance));
                patches.push(patch.clone());
            }
        }
        patches
            .iter()
            .filter_map(|patch| self.propose(patch, &[band.shape]))
            .find(|found| found.support > band.support)
    }

    /// Fits each set of open facets that is left alone as a whole, with a search for its axis.
    pub fn remnants(&mut self, seeds: &[usize], hints: &[Shape]) -> Vec<Curved> {
        let tessellation = self.tessellation;
        let is_open = |facet: usize| {
            !self.is_claimed[facet] && tessellation.facets[facet].triangles.len() <= 2
        };
        let mut remnants = tessellation
            .links
            .components(|facet| is_open(facet).then_some(()));
        remnants.retain(|facets| {
            facets.len() >= 3
                && facets
                    .iter()
                    .any(|facet| seeds.binary_search(facet).is_ok())
        });

        let thorough = |search: &Self, facets: &[usize]| {
            let corners = tessellation.corners_of(facets);
            let points = tessellation.oriented(&corners, facets);
            let kinds = tessellation
                .settings
                .ladder()
                .filter(|&kind| kind != Primitive::Plane);
            kinds
                .filter(|kind| corners.len() > kind.fewest_points() + 1)
                .find_map(|kind| {
                    let start = best_start(kind, &points.points).shape;
                    search.confirm_exactly(start, &corners, facets)
                })
        };
        let is_first_round = seeds.len() == self.is_claimed.len();
        remnants
            .iter()
            .filter_map(|facets| {
                self.propose(facets, hints).or_else(|| {
                    let seed = (!is_first_round).then(|| thorough(self, facets))??;
                    self.grow(seed)
                })
            })
            .collect()
    }

    fn grow(&mut self, seed: Curved) -> Option<Curved> {
        let tessellation = self.tessellation;
        let Curved {
            mut shape,
            mut facets,
            mut sag,
            ..
        } = seed;

        // Each fit to more corners reaches further.
        loop {
            let surface = PreparedShape::new(shape);
            let most_sag =
                (SAG_RANGE * sag + tessellation.tolerance).min(tessellation.max_sag(&facets));
            let admits = |facet: usize| {
                !self.is_claimed[facet] && continues(tessellation, &surface, facet, sag, most_sag)
            };
            let grown = tessellation
                .links
                .flood(&facets, usize::MAX, &mut self.visited, admits);
            if grown.len() == facets.len() {
                return tessellation
                    .confirm(shape, facets)
                    .map(|found| self.simplest(found));
            }

            sag = sag.max(largest(
                grown[facets.len()..]
                    .iter()
                    .map(|&facet| tessellation.sag(&surface, facet)),
            ));
            facets = grown;
            let mut corners = tessellation.corners_of(&facets);
            corners.retain(|&corner| tessellation.is_on(&surface, corner));
            let points = tessellation.oriented(&corners, &facets);
            shape = refine_on(
                &shape,
                &points.points,
                &points.spread.centroid,
                Stopping::MEDIUM,
            )
            .shape;
        }
    }

    /// Any two rings of a cone or cylinder lie on a sphere too, which has a parameter less.
    fn simplest(&self, found: Curved) -> Curved {
        if found.shape.kind != Primitive::Sphere {
            return found;
        }
        let corners = self.tessellation.corners_of(&found.facets);
        let axes = self
            .tessellation
            .oriented(&corners, &found.facets)
            .spread
            .axes;
        let hints = axes.map(|axis| {
            Shape::new(
                Primitive::Cylinder,
                found.shape.origin,
                axis,
                found.shape.size,
            )
        });
        self.exact_fit(&corners, &found.facets, &hints, Primitive::Cone)
            .unwrap_or(found)
    }

    /// Takes the best supported first. One that has lost facets to a better one waits for its turn again.
    pub fn claim_best(&mut self, mut candidates: Vec<Curved>) -> Vec<Curved> {
        let mut waiting: BinaryHeap<(usize, usize)> = candidates
            .iter()
            .map(|found| found.support)
            .zip(0..)
            .collect();
        let mut faces = Vec::new();

        while let Some((_, at)) = waiting.pop() {
            let Curved { shape, facets, .. } = &candidates[at];
            let open: Vec<usize> = facets
                .iter()
                .copied()
                .filter(|&facet| !self.is_claimed[facet])
                .collect();
            if open.len() == facets.len() {
                for facet in open {
                    self.is_claimed[facet] = true;
                }
                faces.push(candidates[at].clone());
            } else if let Some(rest) = self.tessellation.confirm(*shape, open) {
                waiting.push((rest.support, at));
                candidates[at] = rest;
            }
        }
        faces
    }
}

fn keep(found: Curved, candidates: &mut Vec<Curved>, is_covered: &mut [bool]) {
    for &facet in &found.facets {
        is_covered[facet] = true;
    }
    candidates.push(found);
}

/// Whether a facet has its corners on a surface. One that a boolean has cut need have only two
/// ridges there, with the rest on the chord between them.
pub fn continues(
    tessellation: &Tessellation,
    surface: &PreparedShape,
    facet: usize,
    sag: f64,
    most_sag: f64,
) -> bool {
    /// A facet with corners off the surface may sag only this much more than the face's own.
    const SAG_MARGIN: f64 = 1.1;

    let corners = &tessellation.facets[facet].corners;
    let on_it = corners
        .iter()
        .filter(|&&corner| tessellation.is_on(surface, corner))
        .count();
    let limit = match on_it {
        _ if on_it == corners.len() => most_sag,
        4.. => most_sag.min(SAG_MARGIN * sag + tessellation.tolerance),
        _ => return false,
    };
    tessellation.sag(surface, facet) <= limit && tessellation.lies_along(surface, facet, sag)
}
