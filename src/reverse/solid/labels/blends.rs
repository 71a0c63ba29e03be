//! An edge that is broken a little more deeply than a scanner rounds it. Its faces take most of it, and
//! leave a row of scraps where noise adds to the depth. Those are one blend, along the whole edge.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::{Cover, Labels};
use crate::reverse::solid::support::Origin;

/// This many scraps between two faces show a blend.
const MIN_SCRAPS: usize = 3;
/// The two faces have this share of a scrap's border.
const MOST_OF_BORDER: f64 = 0.85;
/// A triangle of a face is on the blend if it turns toward the other by more than the angle with this sine.
const TURNED_SINE: f64 = 0.25;

impl Labels<'_> {
    /// Gives one simple surface to each such edge that has an open scrap, if one fits all of it.
    pub(super) fn blend_broken_edges(&mut self) {
        if self.source.is_exact {
            return;
        }

        for (pair, scraps) in self.scraps_by_edge() {
            let scraps_of_one_edge = scraps.concat();
            let is_new = scraps_of_one_edge
                .iter()
                .any(|&at| self.labels[at].is_none());
            if scraps.len() >= MIN_SCRAPS && is_new && self.blended.insert(pair) {
                self.blend(pair, scraps_of_one_edge);
            }
        }
    }

    /// The pieces that are on no face of the spec, and lie between two.
    fn scraps_by_edge(&self) -> BTreeMap<[u32; 2], Vec<Vec<usize>>> {
        let is_between = |at: usize| {
            let origin = self.labels[at].map(|label| self.supports[label as usize].origin);
            matches!(origin, None | Some(Origin::Filler | Origin::Patch))
        };
        let mesh = &self.source.mesh;
        let pieces = mesh.components(0..self.labels.len(), |at| is_between(at).then_some(()));

        let mut by_edge = BTreeMap::<[u32; 2], Vec<Vec<usize>>>::new();
        for piece in pieces {
            let mut faces = self.neighbours_of(&piece);
            faces.retain(|&(label, _)| self.supports[label as usize].origin.object().is_some());
            let border: f64 = faces.iter().map(|(_, length)| length).sum();
            if let [(a, first), (b, second), ..] = faces[..]
                && first + second > MOST_OF_BORDER * border
            {
                by_edge.entry([a.min(b), a.max(b)]).or_default().push(piece);
            }
        }
        by_edge
    }

    fn blend(&mut self, pair: [u32; 2], scraps: Vec<usize>) {
        let source = self.source;
        let is_turned = |at: usize| {
            let normal_of = |label: u32| {
                self.supports[label as usize]
                    .outward(&source.centroids[at])
                    .1
            };
            let [a, b] = pair.map(normal_of);
            let (own, other) = if self.labels[at] == Some(pair[0]) {
                (a, b)
            } else {
                (b, a)
            };
            let toward = (other - own * own.dot(&other)).normalize();
            source.normals[at].dot(&toward) > TURNED_SINE
        };
        let mut strip: FxHashSet<usize> = scraps.iter().copied().collect();
        for &seed in &scraps {
            source.mesh.flood(seed, |other| {
                self.labels[other].is_some_and(|label| pair.contains(&label))
                    && is_turned(other)
                    && strip.insert(other)
            });
        }
        let mut all: Vec<usize> = strip.iter().copied().collect();
        all.sort_unstable();

        let is_in_the_strip = |at: usize| strip.contains(&at).then_some(());
        for triangles in source.mesh.components(all, is_in_the_strip) {
            let before: Vec<Option<u32>> = triangles.iter().map(|&at| self.labels[at]).collect();
            self.set(&triangles, None);

            if let Some(support) = self.simple_filler(&triangles) {
                self.add(vec![Cover {
                    support,
                    triangles: triangles.clone(),
                }]);
                self.move_borders(&triangles);
                self.tidy(&triangles);
            } else {
                for (&triangle, label) in triangles.iter().zip(before) {
                    self.labels[triangle] = label;
                }
            }
        }
    }
}
