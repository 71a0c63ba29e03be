//! The borders of an export that no designer drew: between the charts of a free shape that one spline
//! cannot cover. The surfaces agree all about such a border, so its edge need not zigzag with the mesh.

use std::collections::{BTreeMap, BTreeSet};

use super::labels::Labels;
use super::support::Support;
use crate::geometry::Vec3;

/// The normals agree within the angle with this cosine at nearly all of a seam's vertices.
const TANGENT_COSINE: f64 = 0.995;
const NEARLY_ALL: f64 = 0.9;
/// At least this share of them are kinks, which turn by more than the angle with the next cosine.
const MIN_KINKS: f64 = 0.2;
const KINK_COSINE: f64 = 0.8;
const MIN_VERTICES: usize = 8;

/// Pairs of labels, the lower first.
#[derive(Default)]
pub struct Seams(BTreeSet<[usize; 2]>);

impl Seams {
    pub fn of(labels: &Labels) -> Self {
        let mesh = &labels.source.mesh;
        let is_a_spline = |support: &Support| support.scanned.shape().is_none();
        if !labels.source.is_exact || !labels.supports.iter().any(is_a_spline) {
            return Self::default();
        }

        // By pair of labels and vertex: the next vertex along their border.
        let mut borders = BTreeMap::<[usize; 2], BTreeMap<usize, usize>>::new();
        for (side, twin) in mesh
            .half_edges()
            .filter_map(|side| Some((side, mesh.twin(side)?)))
        {
            let pair = [side, twin].map(|side| labels.label(side / 3));
            let supports = pair.map(|label| &labels.supports[label]);
            let is_curved_object =
                |one: &&Support| one.origin.object().is_some() && !one.is_plane();
            if pair[0] < pair[1]
                && supports.iter().all(is_curved_object)
                && supports.into_iter().any(is_a_spline)
            {
                let [start, end] = mesh.ends(side);
                borders.entry(pair).or_default().insert(start, end);
            }
        }

        let is_a_seam = |pair: &[usize; 2], onward: &BTreeMap<usize, usize>| {
            let way = |from: usize| {
                Some((mesh.vertices[*onward.get(&from)?] - mesh.vertices[from]).normalize())
            };
            let is_a_kink = |&(&from, &to): &(&usize, &usize)| {
                way(from)
                    .zip(way(to))
                    .is_some_and(|(a, b): (Vec3, Vec3)| a.dot(&b) < KINK_COSINE)
            };
            let is_tangent = |&&vertex: &&usize| {
                let [a, b] =
                    pair.map(|label| labels.supports[label].outward(&mesh.vertices[vertex]).1);
                a.dot(&b) > TANGENT_COSINE
            };
            let count = onward.len() as f64;
            onward.len() >= MIN_VERTICES
                && onward.iter().filter(is_a_kink).count() as f64 >= MIN_KINKS * count
                && onward.keys().filter(is_tangent).count() as f64 >= NEARLY_ALL * count
        };
        borders.retain(|pair, onward| is_a_seam(pair, onward));
        Self(borders.into_keys().collect())
    }

    pub fn has(&self, [a, b]: [usize; 2]) -> bool {
        self.0.contains(&[a.min(b), a.max(b)])
    }
}
