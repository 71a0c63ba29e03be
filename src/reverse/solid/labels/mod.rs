//! Gives every triangle of the mesh a surface. The labels decide which faces meet, and every repair
//! of the solid that changes its faces is a change of labels.

mod blends;
mod borders;
mod fillers;
mod gaps;
mod halves;
mod objects;
mod rims;
mod tidy;

use std::collections::BTreeSet;

pub use objects::Absence;

use super::input::InputMesh;
use super::support::{Origin, Support};
use crate::base::numeric::largest;
use crate::base::parallel::InParallel;

/// A face that is dissolved may be this many times as far from its neighbours as is usual.
const LENIENCE: f64 = 1.5;

pub struct Labels<'a> {
    pub source: &'a InputMesh,
    pub supports: Vec<Support>,
    /// By triangle. One that has none is open, which it is only while a change is under way.
    labels: Vec<Option<u32>>,
    /// By triangle: how often it has been cut out of its face.
    cuts: Vec<u8>,
    /// Objects on one surface with another, whose face is theirs too.
    pub twins: Vec<[usize; 2]>,
    /// The objects that cannot be faces, and why.
    pub absences: Vec<(usize, Absence)>,
    /// The pairs of labels whose edge has been tried as one blend.
    blended: BTreeSet<[u32; 2]>,
    /// Whether what is cut out gets the surface that meets its neighbours most surely, and not the one that
    /// makes fewest faces. That is its own facets on an export, and a patch on a scan.
    pub is_cautious: bool,
}

/// Labels that are kept apart from their mesh.
#[derive(Clone)]
pub struct SavedLabels {
    pub supports: Vec<Support>,
    labels: Vec<Option<u32>>,
    cuts: Vec<u8>,
    twins: Vec<[usize; 2]>,
    absences: Vec<(usize, Absence)>,
}

impl SavedLabels {
    /// `source` has the same triangles as the mesh that they were made for.
    pub fn on(self, source: &InputMesh) -> Labels<'_> {
        let Self {
            supports,
            labels,
            cuts,
            twins,
            absences,
        } = self;
        Labels {
            source,
            supports,
            labels,
            cuts,
            twins,
            absences,
            blended: BTreeSet::new(),
            is_cautious: false,
        }
    }
}

/// A surface, and the triangles that it stands for.
struct Cover {
    support: Support,
    triangles: Vec<usize>,
}

impl Labels<'_> {
    pub fn saved(&self) -> SavedLabels {
        SavedLabels {
            supports: self.supports.clone(),
            labels: self.labels.clone(),
            cuts: self.cuts.clone(),
            twins: self.twins.clone(),
            absences: self.absences.clone(),
        }
    }

    /// Finds new surfaces for whole regions.
    pub fn cover_again(&mut self, triangles: &[usize]) {
        self.set(triangles, None);
        self.fill();
    }

    pub fn label(&self, triangle: usize) -> usize {
        self.labels[triangle].unwrap_or_default() as usize
    }

    pub fn support(&self, triangle: usize) -> &Support {
        &self.supports[self.label(triangle)]
    }

    /// The share of the measured area that has a label so far.
    pub fn covered_share(&self) -> f64 {
        let measured = || {
            (0..self.labels.len())
                .filter(|&at| !self.source.is_guessed[at] && !self.is_in_a_gap(at))
        };
        let covered = measured().filter(|&at| self.labels[at].is_some());
        self.source.area_of(covered) / self.source.area_of(measured())
    }

    /// Tidies the labels, and finds surfaces for the open triangles.
    pub fn complete(&mut self) {
        let all: Vec<usize> = (0..self.labels.len()).collect();
        self.merge_coincident();
        self.move_borders(&all);
        self.tidy(&all);
        self.fill();
        self.part_at_pinches(&all);
    }

    /// Finds surfaces for the open triangles.
    pub fn fill(&mut self) {
        self.blend_broken_edges();
        let open = self.open_triangles();
        self.tidy_openings(&open);
        let open = self.open_triangles();

        let pieces = self.open_pieces(&open).into_iter();
        let covers: Vec<Cover> = pieces.par_flat_map(|piece| self.covers(piece)).collect();
        self.add(covers);
        self.part_at_pinches(&open);
    }

    fn open_triangles(&self) -> Vec<usize> {
        (0..self.labels.len())
            .filter(|&at| self.labels[at].is_none())
            .collect()
    }

    fn add(&mut self, covers: Vec<Cover>) {
        for Cover { support, triangles } in covers {
            self.set(&triangles, Some(self.supports.len() as u32));
            self.supports.push(support);
        }
    }

    fn set(&mut self, triangles: &[usize], label: Option<u32>) {
        for &triangle in triangles {
            self.labels[triangle] = label;
        }
    }

    /// Whether a surface may take a triangle that is not its own. A patch is made for its own
    /// triangles, and an object does not take back what was cut out.
    fn may_take(&self, label: u32, triangle: usize) -> bool {
        match self.supports[label as usize].origin {
            Origin::Object(_) => self.cuts[triangle] == 0,
            Origin::Filler => true,
            Origin::Patch | Origin::Facet | Origin::Removed | Origin::Cap(_) => false,
        }
    }

    /// Hands triangles of one region to its neighbours, if they can take them all.
    pub fn dissolve(&mut self, triangles: &[usize]) -> bool {
        if triangles.iter().any(|&at| self.is_in_a_gap(at)) {
            return false;
        }

        let before: Vec<Option<u32>> = triangles.iter().map(|&at| self.labels[at]).collect();

        // A facet is the last resort, so one that is too narrow for a face may go to whatever lies along it.
        let is_a_facet = self.source.is_exact && self.support(triangles[0]).origin == Origin::Facet;
        let longest_border = || {
            self.neighbours_of(triangles)
                .first()
                .map(|&(label, _)| label)
        };
        let alongside = is_a_facet.then(longest_border).flatten();
        self.set(triangles, None);

        let mut labels = std::mem::take(&mut self.labels);
        let cost = |label: u32, triangle: usize| {
            (before[0] != Some(label)
                && (alongside == Some(label) || self.may_take(label, triangle)))
            .then(|| self.lenient_misfit(label, triangle))?
        };
        self.source.mesh.spread_labels(&mut labels, triangles, cost);
        self.labels = labels;

        let is_whole = triangles.iter().all(|&at| self.labels[at].is_some());
        if !is_whole {
            for (&triangle, label) in triangles.iter().zip(before) {
                self.labels[triangle] = label;
            }
        }
        is_whole
    }

    /// Detail that is too fine for the mesh may face any way, so only its distance counts.
    fn lenient_misfit(&self, label: u32, triangle: usize) -> Option<f64> {
        let support = &self.supports[label as usize];
        let (height, normal) = support.outward(&self.source.centroids[triangle]);
        let turn = 1.0 - normal.dot(&self.source.normals[triangle]);

        let corners = self.source.mesh.corners(triangle);
        let distance = largest(corners.map(|corner| support.scanned.distance(&corner)));
        let distance = distance / support.cover_at(self.source, triangle, 0.0);
        let is_guessed = self.source.is_guessed[triangle] && !self.source.is_exact;
        let is_near = distance <= LENIENCE || is_guessed && turn < 1.0;
        (is_near && support.is_clear_of_its_centre(height)).then_some(distance + turn.max(0.0))
    }

    /// Takes triangles out of their faces. [`Labels::fill`] gives them new surfaces, together with the
    /// patches beside them.
    pub fn cut(&mut self, triangles: &[usize]) {
        for &triangle in triangles {
            if self.labels[triangle].is_some() && !self.is_in_a_gap(triangle) {
                self.cuts[triangle] = self.cuts[triangle].saturating_add(1);
            }
            self.open(triangle);
        }
    }

    /// Opens a triangle, and the patch that it is in. On a scan, the patches beside it are opened too.
    /// Where cuts have failed before, a large patch stays: joining its halves again would go in circles.
    fn open(&mut self, triangle: usize) {
        /// In square spacings.
        const LARGE_PATCH: f64 = 60.0;

        if self.is_in_a_gap(triangle) {
            return;
        }

        let is_a_scan = !self.source.is_exact;
        let mesh = &self.source.mesh;
        let beside = mesh.neighbours(triangle).filter(|_| is_a_scan);
        for seed in beside.chain([triangle]) {
            let label = self.labels[seed];
            if label.is_none_or(|label| self.supports[label as usize].origin != Origin::Patch) {
                continue;
            }

            self.labels[seed] = None;
            let patch = mesh.flood(seed, |other| {
                self.labels[other]
                    .take_if(|own| Some(*own) == label)
                    .is_some()
            });
            if is_a_scan && self.cuts[triangle] > 1 && !self.is_smaller_than(&patch, LARGE_PATCH) {
                patch.iter().for_each(|&at| self.labels[at] = label);
            }
        }
        self.labels[triangle] = None;
    }

    /// Makes two faces of one.
    pub fn halve(&mut self, triangles: &[usize]) {
        self.replace_by(halves::halves(self.source, triangles));
        self.part_at_pinches(triangles);
    }

    /// Makes a face of each part of one. A rigid surface serves them all, and a patch is fitted again to each.
    fn replace_by(&mut self, parts: Vec<Vec<usize>>) {
        let support = self.support(parts[0][0]).clone();
        if support.is_a_gap() {
            return;
        }
        for part in parts {
            let covers = if support.is_rigid() {
                vec![Cover {
                    support: support.clone(),
                    triangles: part,
                }]
            } else {
                self.covers(part)
            };
            self.add(covers);
        }
    }
}
