//! Answers each defect of a draft with an edit in its own neighbourhood. The rest of every face stays.
//!
//! A sliver beside the defect is handed to its neighbours. Edges that went far to reach their surfaces
//! are held nearer to the mesh. Failing both, a few triangles are cut out, and get a surface of their
//! own that bridges the faces round them.

mod faults;
mod history;

pub use history::{History, Stuck};

use std::collections::BTreeSet;

use super::draft::Draft;
use super::support::Origin;
use super::wireframe::Wireframe;
use crate::base::numeric::largest;
use crate::brep::Defect;
use faults::{Fault, SMALL_PATCH};
use history::Repair;

/// A face of a scan under this many square spacings may be dissolved, even if it is not narrow.
const SMALL_FACE: f64 = 15.0;
/// A cut goes one ring of triangles further for every so many times that its place has failed.
const STRIKES_PER_RING: u8 = 2;
const MAX_RINGS: u8 = 6;
/// A rigid face of a scan gives way too, once a patch has crossed it in one place this often.
const PATIENCE: u8 = 3;

/// A face that a constraint has moved by more than this many times its own thickness in the mesh is too
/// far from its triangles for any to be cut out. That thickness counts as at least the second number.
const MAX_BRIDGED_SHIFT: f64 = 2.0;
const MIN_COVER: f64 = 5e-4;

/// Gaps may falsify the volume that a CAD program finds by this share of it.
const MAX_LEAK: f64 = 0.005;

impl Draft<'_> {
    pub fn repairs(&self, defects: &[Defect], history: &History) -> Vec<Repair> {
        let faults = self.faults(defects);
        faults
            .iter()
            .map(|fault| self.repair(fault, history))
            .collect()
    }

    /// For a valid draft of a scan: how far its gaps falsify its volume, as a share of it, and what
    /// would mend that.
    pub fn leak(&self, history: &History) -> (f64, Vec<Repair>) {
        let source = self.wireframe.labels.source;
        if source.is_exact || source.openness.is_some() {
            return (0.0, Vec::new());
        }

        let volume = source.volume_of(0..source.mesh.triangles.len());
        let leaks = self.brep.leaks();
        let faults = self.leaky_borders(&leaks, MAX_LEAK * volume);
        let repairs = faults.iter().map(|fault| self.repair(fault, history));
        (leaks.iter().sum::<f64>().abs() / volume, repairs.collect())
    }

    fn repair(&self, fault: &Fault, history: &History) -> Repair {
        let Wireframe { graph, labels, .. } = &self.wireframe;
        let source = labels.source;
        let triangles = &graph.regions[fault.region].triangles;
        let is_a_patch = !self.wireframe.support(fault.region).is_rigid();

        let is_large = source.is_exact || !labels.is_smaller_than(triangles, SMALL_PATCH);
        let strikes = fault
            .vertices
            .iter()
            .map(|&at| history.strikes[at as usize])
            .max()
            .unwrap_or(0);

        let vertices = fault.vertices.iter().copied().collect();
        if !fault.is_to_blame && (source.is_exact || strikes < PATIENCE) {
            return Repair {
                vertices,
                ..Repair::default()
            };
        }

        // Halving alone could go round in circles, since the next cut joins the halves again.
        let is_halved = fault.needs_a_seam
            || is_a_patch
                && (fault.is_a_crossing || is_large && (source.is_exact || strikes % 3 != 2));
        let is_at_an_edge = !fault.borders.is_empty() || fault.needs_a_seam;
        let may_restrain =
            is_at_an_edge && (source.is_exact || is_a_patch && !is_large || !fault.is_a_gap);

        let rings = if source.is_exact {
            strikes.saturating_sub(2)
        } else {
            strikes
        } / STRIKES_PER_RING;
        let cut = self.neighbourhood(fault, rings.min(MAX_RINGS));
        let has_moved = |at: usize| {
            let support = labels.support(at);
            let is_far = source.is_distorted[at]
                || support.shift > MAX_BRIDGED_SHIFT * support.cover().max(MIN_COVER);
            support.origin.object().filter(|_| is_far)
        };
        let mut moved: Vec<usize> = cut.iter().filter_map(|&at| has_moved(at)).collect();
        moved.sort_unstable();
        moved.dedup();

        Repair {
            slivers: self.slivers(fault, strikes),
            vertices,
            may_restrain,
            halved: (is_halved && triangles.len() > 1).then(|| triangles.clone()),
            cut,
            moved,
        }
    }

    /// The regions at a fault that are too narrow or too small for the mesh to show.
    fn slivers(&self, fault: &Fault, strikes: u8) -> Vec<Vec<usize>> {
        /// A curved face of an export with more triangles than this is real, however narrow. It gives way
        /// only once its edges have been held back in vain.
        const FEW_TRIANGLES: usize = 4;
        const RESTRAINTS: u8 = 2;
        const SLIVER_RINGS: u8 = 2;

        let Wireframe {
            graph,
            meetings,
            labels,
            ..
        } = &self.wireframe;
        let around = fault
            .vertices
            .iter()
            .flat_map(|&vertex| labels.source.fan(vertex as usize));
        let regions: BTreeSet<usize> = around
            .map(|side| graph.region_of[side / 3] as usize)
            .collect();

        let is_a_sliver = |&region: &usize| {
            let min_width = largest(
                graph
                    .borders_of(region)
                    .map(|border| meetings[border].limits.min_width),
            );
            let is_small = !labels.source.is_exact
                && labels.is_smaller_than(&graph.regions[region].triangles, SMALL_FACE);
            let is_a_narrow_blend = labels.source.is_exact
                && !self.wireframe.support(region).is_plane()
                && graph.regions[region].triangles.len() > FEW_TRIANGLES
                && strikes < RESTRAINTS;
            (graph.regions[region].width < min_width && !is_a_narrow_blend || is_small)
                && self.wireframe.support(region).moved.is_none()
        };
        let mut slivers: Vec<usize> = regions.into_iter().filter(is_a_sliver).collect();
        slivers.sort_by(|&a, &b| graph.regions[a].width.total_cmp(&graph.regions[b].width));
        // A long, narrow face of the spec gives way only where it is at fault.
        let near = self.neighbourhood(fault, SLIVER_RINGS);
        let part_at_fault = |region: usize| {
            let triangles = &graph.regions[region].triangles;
            let is_an_object = matches!(self.wireframe.support(region).origin, Origin::Object(_));
            if labels.source.is_exact
                || !is_an_object
                || labels.is_smaller_than(triangles, SMALL_PATCH)
            {
                return triangles.clone();
            }
            near.iter()
                .copied()
                .filter(|&at| graph.region_of[at] as usize == region)
                .collect()
        };
        slivers.into_iter().map(part_at_fault).collect()
    }

    /// The triangles round a fault. On an export only those of the face at fault go, or if that is a plane
    /// and so exact as it is, those of the curved faces beside it.
    fn neighbourhood(&self, fault: &Fault, rings: u8) -> Vec<usize> {
        let labels = self.wireframe.labels;
        let source = labels.source;
        let around = |vertices: &BTreeSet<u32>| -> BTreeSet<usize> {
            vertices
                .iter()
                .flat_map(|&vertex| source.fan(vertex as usize))
                .map(|side| side / 3)
                .collect()
        };

        let mut triangles = around(&fault.vertices);
        for _ in 0..rings {
            triangles = around(
                &triangles
                    .iter()
                    .flat_map(|&at| source.mesh.triangles[at])
                    .collect(),
            );
        }

        if source.is_exact {
            triangles
                .retain(|&at| !labels.support(at).is_plane() || labels.support(at).moved.is_some());
            let is_own = |&at: &usize| self.wireframe.graph.region_of[at] as usize == fault.region;
            if triangles.iter().any(is_own) {
                triangles.retain(is_own);
            }
        }
        triangles.into_iter().collect()
    }
}
