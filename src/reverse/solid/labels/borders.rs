//! Moves a scan's borders to where their surfaces meet.
//!
//! One energy is lowered: each triangle's misfit, plus the length of the borders, which costs more
//! where the two surfaces miss each other. Each pair of neighbours exchanges triangles by a minimum
//! cut, after Boykov, Veksler and Zabih, "Fast approximate energy minimization via graph cuts". Edges
//! then have little way to go from the borders, and so keep their order.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Labels;
use crate::base::numeric::Choice;
use crate::geometry::Vec3;
use crate::geometry::intersect::{Carrier, Tolerances, carrier};
use crate::mesh::HalfEdgeMesh;
use crate::reverse::solid::limits::Limits;
use crate::reverse::solid::support::Origin;

/// A border moves by at most this many triangles in one exchange.
const BAND: usize = 3;
const MAX_SWEEPS: usize = 5;
/// The cost of a border that is one spacing long, beside a misfit of 1 on one square spacing.
const BORDER_COST: f64 = 0.5;
/// A border costs at most this many times as much where its surfaces miss each other.
const MAX_MISS_COST: f64 = 10.0;
/// The misfit of a triangle that the spec gives to another object, and of one that is off the surface.
const FOREIGN_COST: f64 = 0.3;
const FORBIDDEN_COST: f64 = 100.0;
/// Two tangent faces fit alike for some way on either side of the line in which they touch. Their border
/// is drawn to that line from up to this many spacings, at this cost for each spacing.
const TANGENT_REACH: f64 = 20.0;
const TANGENT_PULL: f64 = 2.0;

/// How far two surfaces are from meeting near a point: over 1 if no edge there could be on both.
/// Each comes as its signed distance and its normal.
pub fn miss([(a, a_normal), (b, b_normal)]: [(f64, Vec3); 2], spacing: f64) -> f64 {
    let limits = Limits::of_scan(spacing, 0.0);
    let sine = a_normal.cross(&b_normal).norm();
    let apart = if a_normal.dot(&b_normal) < 0.0 {
        (a - b).abs().max((a + b).abs() / 2.0)
    } else {
        (a - b).abs()
    };
    apart / (limits.gap + sine * spacing)
}

impl Labels<'_> {
    /// Moves the borders that run beside these triangles.
    pub(super) fn move_borders(&mut self, triangles: &[usize]) {
        if self.source.is_exact {
            return;
        }

        let mut active = triangles.to_vec();
        for _ in 0..MAX_SWEEPS {
            let mut changed = Vec::new();
            for (pair, seeds) in self.borders_beside(&active) {
                changed.extend(self.exchange(pair, &seeds));
            }
            active = changed;
        }
    }

    /// Each pair of rigid surfaces that meet there, with the triangles on the two sides.
    pub(super) fn borders_beside(&self, triangles: &[usize]) -> BTreeMap<[u32; 2], Vec<usize>> {
        let rigid =
            |at: usize| self.labels[at].filter(|&label| self.supports[label as usize].is_rigid());

        let mut borders = BTreeMap::<[u32; 2], Vec<usize>>::new();
        for &triangle in triangles {
            for other in self.source.mesh.neighbours(triangle) {
                if self.labels[triangle] != self.labels[other]
                    && let (Some(a), Some(b)) = (rigid(triangle), rigid(other))
                {
                    borders
                        .entry([a.min(b), a.max(b)])
                        .or_default()
                        .extend([triangle, other]);
                }
            }
        }
        borders
    }

    /// Gives the triangles that changed their label.
    fn exchange(&mut self, pair: [u32; 2], seeds: &[usize]) -> Vec<usize> {
        let (band, item_of) = self.band(pair, seeds);
        let choice = self.choice(pair, &band, &item_of, self.line_of_tangency(pair, seeds));

        let mut changed = Vec::new();
        for (triangle, is_first) in band.into_iter().zip(choice.solve()) {
            let label = Some(pair[usize::from(!is_first)]);
            if std::mem::replace(&mut self.labels[triangle], label) != label {
                changed.push(triangle);
            }
        }
        changed
    }

    /// None unless the pair's surfaces touch in a line or a circle near the seeds.
    fn line_of_tangency(&self, pair: [u32; 2], seeds: &[usize]) -> Option<Carrier> {
        const TANGENT_SINE: f64 = 0.1;

        let source = self.source;
        let [a, b] = pair.map(|label| self.supports[label as usize].scanned.shape());
        let (a, b) = (a?, b?);
        let spacing = source.spacing_at(seeds);
        let limits = Limits::of_scan(spacing, 0.0);
        let tolerances = Tolerances {
            accuracy: limits.gap,
            gap: limits.gap,
            reach: TANGENT_REACH * spacing,
        };

        let places: Vec<Vec3> = seeds.iter().map(|&at| source.centroids[at]).collect();
        carrier([a, b], &places, tolerances).filter(|line| {
            let (foot, _) = line.foot(&places[0]);
            a.normal(&foot).cross(&b.normal(&foot)).norm() < TANGENT_SINE
        })
    }

    /// The triangles of the pair that are near the seeds, and the place of each in that list.
    fn band(&self, pair: [u32; 2], seeds: &[usize]) -> (Vec<usize>, FxHashMap<usize, usize>) {
        let mut band = Vec::new();
        let mut item_of = FxHashMap::default();
        let mut front = seeds.to_vec();

        for _ in 0..=BAND {
            let first_new = band.len();
            for triangle in front {
                if self.labels[triangle].is_some_and(|label| pair.contains(&label)) {
                    item_of.entry(triangle).or_insert_with(|| {
                        band.push(triangle);
                        band.len() - 1
                    });
                }
            }
            let beside = band[first_new..]
                .iter()
                .flat_map(|&at| self.source.mesh.neighbours(at));
            front = beside.collect();
        }
        (band, item_of)
    }

    fn choice(
        &self,
        pair: [u32; 2],
        band: &[usize],
        item_of: &FxHashMap<usize, usize>,
        tangency: Option<Carrier>,
    ) -> Choice {
        let source = self.source;
        let outward = |label: u32, triangle: usize| {
            self.supports[label as usize].outward(&source.centroids[triangle])
        };
        let seen: Vec<[(f64, Vec3); 2]> = band
            .iter()
            .map(|&at| pair.map(|label| outward(label, at)))
            .collect();

        let mut choice = Choice::default();
        for (item, &triangle) in band.iter().enumerate() {
            let spacing = source.spacings[source.mesh.triangles[triangle][0] as usize];
            let [first, second] =
                [0, 1].map(|side| self.cost(pair[side], triangle, seen[item][side], spacing));
            let mut preference = second - first;

            for side in HalfEdgeMesh::sides(triangle) {
                let Some(other) = source.mesh.twin(side).map(|twin| twin / 3) else {
                    continue;
                };
                let border = |surfaces: [(f64, Vec3); 2]| {
                    let factor = (1.0 + miss(surfaces, spacing).powi(2)).min(MAX_MISS_COST);
                    BORDER_COST * factor * source.mesh.length(side) / spacing
                };

                match (item_of.get(&other), self.labels[other]) {
                    (Some(&beside), _) if item < beside => {
                        let between = |side: usize| {
                            let [own, theirs] = [seen[item][side], seen[beside][side]];
                            (own.0.midpoint(theirs.0), own.1)
                        };
                        let middle = source.centroids[triangle].lerp(&source.centroids[other], 0.5);
                        let aside =
                            tangency.map_or(0.0, |line| (line.foot(&middle).0 - middle).norm());
                        let pull =
                            TANGENT_PULL * aside * source.mesh.length(side) / spacing.powi(2);
                        let cost = border([between(0), between(1)]) + BORDER_COST * pull;
                        choice.links.push(([item, beside], cost));
                    }
                    (None, Some(third)) if self.supports[third as usize].is_rigid() => {
                        let theirs = outward(third, triangle);
                        let cost = |side: usize| {
                            f64::from(pair[side] != third) * border([seen[item][side], theirs])
                        };
                        preference += cost(1) - cost(0);
                    }
                    _ => {}
                }
            }
            choice.preferences.push(preference);
        }
        choice
    }

    fn cost(&self, label: u32, triangle: usize, seen: (f64, Vec3), spacing: f64) -> f64 {
        /// Of a triangle that was dissolved into a surface that it does not lie on.
        const STRAY_MISFIT: f64 = 4.0;

        let source = self.source;
        let support = &self.supports[label as usize];
        let misfit = support.misfit_at(source, triangle, seen);
        let misfit = if self.labels[triangle] == Some(label) {
            misfit.or(Some(STRAY_MISFIT))
        } else {
            misfit.filter(|_| self.may_take(label, triangle))
        };

        let owner = source.objects[triangle].map(|object| Origin::Object(object as usize));
        let foreign = f64::from(owner.is_some_and(|owner| owner != support.origin)) * FOREIGN_COST;
        let area = source.areas[triangle] / spacing.powi(2);
        misfit.map_or(FORBIDDEN_COST, |misfit| area * (misfit + foreign))
    }
}
