//! Carries out repairs, mildest first, and remembers what has been tried at each place.

use std::collections::{BTreeMap, BTreeSet};

use crate::reverse::solid::labels::Labels;
use crate::reverse::solid::support::Origin;
use crate::reverse::solid::wireframe::Restraint;

/// What is to be done about one fault: the first of these that can be.
#[derive(Default)]
pub struct Repair {
    /// Regions, narrowest first.
    pub slivers: Vec<Vec<usize>>,
    pub vertices: Vec<u32>,
    pub may_restrain: bool,
    pub halved: Option<Vec<usize>>,
    pub cut: Vec<usize>,
    /// The objects that a constraint has moved, and that the cut would take triangles from.
    pub moved: Vec<usize>,
}

/// What has been tried so far.
pub struct History {
    /// By vertex of the mesh.
    pub restraints: Vec<Restraint>,
    /// By vertex: in how many drafts a fault has been there.
    pub strikes: Vec<u8>,
    /// By triangle: whether its region has been offered to its neighbours.
    is_offered: Vec<bool>,
    /// By label: the drafts after which a piece of it has gone to its neighbours.
    nibbles: BTreeMap<usize, BTreeSet<usize>>,
    drafts: usize,
}

/// These objects no longer meet their neighbours where their constraints have moved them.
pub struct Stuck(pub Vec<usize>);

impl History {
    pub fn new(labels: &Labels) -> Self {
        let mesh = &labels.source.mesh;
        Self {
            restraints: vec![Restraint::None; mesh.vertices.len()],
            strikes: vec![0; mesh.vertices.len()],
            is_offered: vec![false; mesh.triangles.len()],
            nibbles: BTreeMap::new(),
            drafts: 0,
        }
    }

    pub fn apply(&mut self, repairs: Vec<Repair>, labels: &mut Labels) -> Result<(), Stuck> {
        // Each place gets one edit in a round, for that may mend the other faults there too.
        let before = self.restraints.clone();
        let last = if labels.source.is_exact {
            Restraint::Pinned
        } else {
            Restraint::Near
        };
        let mut is_changed = vec![false; self.is_offered.len()];
        let mut cut = Vec::new();
        self.drafts += 1;

        let struck = repairs.iter().flat_map(|repair| &repair.vertices);
        let around = struck.flat_map(|&vertex| labels.source.fan(vertex as usize));
        let around: BTreeSet<usize> = around
            .flat_map(|side| labels.source.mesh.ends(side))
            .collect();
        for vertex in around {
            self.strikes[vertex] = self.strikes[vertex].saturating_add(1);
        }

        for repair in repairs {
            let mut regions = repair.slivers.iter().chain(&repair.halved);
            if regions.any(|region| is_changed[region[0]]) {
                continue;
            }

            let least = repair.vertices.iter().map(|&at| before[at as usize]).min();
            if let Some(sliver) = repair
                .slivers
                .iter()
                .find(|sliver| self.offer(sliver, labels))
            {
                sliver
                    .iter()
                    .for_each(|&triangle| is_changed[triangle] = true);
            } else if let Some(least) = least.filter(|&least| least < last && repair.may_restrain) {
                let next = if least == Restraint::None {
                    Restraint::Near
                } else {
                    Restraint::Pinned
                };
                for &vertex in &repair.vertices {
                    self.restraints[vertex as usize] = before[vertex as usize].max(next);
                }
            } else if let Some(region) = &repair.halved {
                labels.halve(region);
                region
                    .iter()
                    .for_each(|&triangle| is_changed[triangle] = true);
            } else if !repair.moved.is_empty() {
                return Err(Stuck(repair.moved));
            } else {
                cut.extend(repair.cut);
            }
        }

        cut.sort_unstable();
        cut.dedup();
        labels.cut(&cut);
        labels.fill();
        Ok(())
    }

    /// Says whether the neighbours took the region. Each is offered once, but for an export's facet, which
    /// every cut makes anew.
    fn offer(&mut self, region: &[usize], labels: &mut Labels) -> bool {
        /// A fault that outlasts this many bites from a narrow face only moves along it.
        const MAX_NIBBLES: usize = 4;

        let nibbles = self.nibbles.entry(labels.label(region[0])).or_default();
        if nibbles.len() >= MAX_NIBBLES && !labels.source.is_exact {
            return false;
        }

        let is_a_facet =
            labels.source.is_exact && labels.support(region[0]).origin == Origin::Facet;
        let is_new = is_a_facet || region.iter().any(|&triangle| !self.is_offered[triangle]);
        region
            .iter()
            .for_each(|&triangle| self.is_offered[triangle] = true);
        let is_dissolved = is_new && labels.dissolve(region);
        if is_dissolved {
            nibbles.insert(self.drafts);
            labels.tidy(region);

            // The edges that were held back for a blend of an export went with it.
            if labels.source.is_exact && !is_a_facet {
                for vertex in region
                    .iter()
                    .flat_map(|&at| labels.source.mesh.triangles[at])
                {
                    self.restraints[vertex as usize] = Restraint::None;
                }
            }
        }
        is_dissolved
    }
}
