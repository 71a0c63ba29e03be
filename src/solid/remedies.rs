//! What is done about a draft's faults, from the mildest remedy to the harshest. Each brings the
//! solid nearer to the mesh itself at the place of the fault, and the mesh is sound, so this ends.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::FxHashSet;

use super::demotion::{Demotion, demotion};
use super::draft::Draft;
use super::labelling::Labelling;
use super::meeting::{Contact, Meeting};
use super::surface::Surface;
use super::topology::Chain;
use super::verify::{Defect, Fault, pinch};
use crate::numeric::largest;

/// A face of a scan that is under this many spacings wide may be handed to its neighbours…
const NARROW_FACE: f64 = 2.5;
/// …and one that is under this many becomes a patch sooner than have a patch cut into it.
const BENDABLE_FACE: f64 = 4.0;
/// A face of a scan is halved only if it keeps this many spacings from its axis.
const AXIS_CLEARANCE: f64 = 1.5;

/// What has been done so far, short of changing labels.
#[derive(Default)]
pub struct Remedies {
    /// Chains that are drawn in shorter steps.
    pub refined: FxHashSet<(usize, usize)>,
    /// Chains that stay with the mesh.
    pub loosened: FxHashSet<(usize, usize)>,
    /// Vertices of the mesh that stay where they are, as vertices of the solid.
    pub pinned: FxHashSet<usize>,
    /// A triangle of each region that has been offered to its neighbours.
    offered: FxHashSet<usize>,
    /// The triangles of the faces that have been halved for want of a seam.
    halved: FxHashSet<usize>,
    /// The triangles on the two sides of each pinch that has been cut.
    parted: FxHashSet<[usize; 2]>,
}

/// Changes to the labels.
#[derive(Default)]
pub struct Relabelling {
    dissolved: Vec<Vec<usize>>,
    split_off: Vec<Vec<usize>>,
    demoted: Vec<usize>,
    released: Vec<usize>,
}

impl Relabelling {
    pub fn apply(self, labelling: &mut Labelling) {
        if self.dissolved.is_empty() && self.demoted.is_empty() && self.split_off.is_empty() {
            return;
        }

        for half in self.split_off {
            labelling.split_off(half);
        }
        for region in &self.dissolved {
            labelling.dissolve(region);
        }

        labelling.demote(&self.demoted);
        labelling.release(&self.released);
        labelling.complete();
    }
}

impl Remedies {
    pub fn respond(&mut self, draft: &Draft, faults: &[Fault]) -> Relabelling {
        let mut by_region = BTreeMap::<usize, Vec<Fault>>::new();
        for fault in faults {
            by_region.entry(fault.region).or_default().push(*fault);
        }

        // Each face gets one remedy at a time, judged by what stood when the draft was made.
        let mut changes = Relabelling::default();
        let mut next = Remedies::default();
        for (&region, faults) in &by_region {
            let is_answered = self.dissolve(draft, faults, &mut next, &mut changes)
                || self.keep_to_the_mesh(draft, faults, &mut next)
                || self.part_at_a_pinch(draft, region, faults, &mut changes)
                || self.do_without_a_seam(draft, region, faults, &mut changes)
                || bend(draft, faults, &mut changes);
            if !is_answered {
                let Demotion { demoted, released } = demotion(draft, region, faults);
                changes.demoted.extend(demoted);
                changes.released.extend(released);
            }
        }

        self.refined.extend(next.refined);
        self.loosened.extend(next.loosened);
        self.pinned.extend(next.pinned);
        self.offered.extend(next.offered);
        changes
    }

    /// A narrow face is often only a piece of a rounded edge, or a sliver between a chord and its arc.
    fn dissolve(
        &self,
        draft: &Draft,
        faults: &[Fault],
        next: &mut Remedies,
        changes: &mut Relabelling,
    ) -> bool {
        let is_untried = |region: usize| {
            let triangles = &draft.topology.regions[region].triangles;
            !triangles.iter().any(|triangle| {
                self.offered.contains(triangle) || draft.labelling.is_demoted(*triangle)
            })
        };
        let limit = |region: usize| match draft.labelling.source.is_export {
            true => largest(
                draft
                    .chains_of(region)
                    .map(|chain| draft.borders[chain].meeting.most(Surface::cover)),
            ),
            false => NARROW_FACE * draft.surface(region).resolution,
        };
        let Some(narrowest) = narrowest(draft, faults, |region| {
            is_untried(region) && draft.width(region) < limit(region)
        }) else {
            return false;
        };

        let triangles = &draft.topology.regions[narrowest].triangles;
        if next.offered.insert(triangles[0]) {
            changes.dissolved.push(triangles.clone());
        }
        true
    }

    /// Cuts a face in two, one on each side of the vertex at which it touches itself.
    fn part_at_a_pinch(
        &mut self,
        draft: &Draft,
        region: usize,
        faults: &[Fault],
        changes: &mut Relabelling,
    ) -> bool {
        let is_all = faults.iter().all(|fault| fault.defect == Defect::Pinched);
        let Some(seeds) = pinch(draft, region).filter(|_| is_all) else {
            return false;
        };

        // A small half may be tidied back into the other.
        let triangles = &draft.topology.regions[region].triangles;
        if self.parted.insert(seeds) {
            let [_, half] = draft.labelling.source.mesh.split_between(triangles, seeds);
            changes.split_off.push(half);
        } else {
            changes.demoted.extend(seeds);
        }
        true
    }

    /// Cuts a face that needs a seam into two that do not. Failing that, it becomes a patch.
    fn do_without_a_seam(
        &mut self,
        draft: &Draft,
        region: usize,
        faults: &[Fault],
        changes: &mut Relabelling,
    ) -> bool {
        if faults.iter().any(|fault| fault.defect != Defect::Seamless) {
            return false;
        }

        let triangles = &draft.topology.regions[region].triangles;
        let is_whole = !triangles
            .iter()
            .any(|triangle| self.halved.contains(triangle));
        match half_of(draft, region).filter(|_| is_whole) {
            Some(half) => changes.split_off.push(half),
            None => changes.demoted.extend(triangles),
        }
        self.halved.extend(triangles);
        true
    }

    /// On a scan, an edge stops seeking the line of tangency, and one between patches is no longer
    /// smoothed. On an export, it is first drawn in shorter
    /// steps, since chords can cross where their curves do not; then its ends, and last all its
    /// points, stay where the mesh has them.
    fn keep_to_the_mesh(&self, draft: &Draft, faults: &[Fault], next: &mut Remedies) -> bool {
        let chains = |wanted: &dyn Fn(&Fault, &Meeting) -> bool| -> Vec<&Chain> {
            let at_fault = faults.iter().filter_map(|fault| {
                fault
                    .chain
                    .filter(|&chain| wanted(fault, &draft.borders[chain].meeting))
            });
            at_fault
                .map(|chain| &draft.topology.chains[chain])
                .collect()
        };
        if !draft.labelling.source.is_export {
            let tangent = chains(&|fault, meeting| {
                fault.defect != Defect::Gap && meeting.contact == Contact::Tangent
            });
            let is_amid_patches = |&vertex: &usize| {
                let mut sides = draft.labelling.source.fan(vertex);
                sides.all(|side| !draft.labelling.surface(side / 3).is_rigid())
            };
            let tangled = chains(&|fault, meeting| {
                fault.defect == Defect::Tangled && meeting.surfaces.is_empty()
            });
            let amid_patches = tangled
                .iter()
                .flat_map(|chain| &chain.vertices)
                .copied()
                .filter(is_amid_patches);
            return add_new(
                &self.loosened,
                &mut next.loosened,
                tangent.iter().map(|chain| chain.key),
            ) || add_new(&self.pinned, &mut next.pinned, amid_patches);
        }

        let tangled = chains(&|fault, _| fault.defect == Defect::Tangled);
        let simple = chains(&|_, meeting| {
            meeting
                .sides
                .iter()
                .all(|surface| surface.shape().is_some())
        });
        let ends = simple
            .iter()
            .flat_map(|chain| chain.ends)
            .map(|corner| &draft.topology.corners[corner]);
        add_new(
            &self.refined,
            &mut next.refined,
            tangled.iter().map(|chain| chain.key),
        ) || add_new(
            &self.pinned,
            &mut next.pinned,
            ends.filter(|corner| !corner.is_arbitrary)
                .map(|corner| corner.vertex),
        ) || add_new(
            &self.pinned,
            &mut next.pinned,
            simple
                .iter()
                .flat_map(|chain| chain.vertices.iter().copied()),
        )
    }
}

/// Adds the items that are not `known`, and says whether there were any.
fn add_new<T: Eq + Hash>(
    known: &FxHashSet<T>,
    next: &mut FxHashSet<T>,
    items: impl Iterator<Item = T>,
) -> bool {
    let new: Vec<T> = items.filter(|item| !known.contains(item)).collect();
    let has_any = !new.is_empty();
    next.extend(new);
    has_any
}

/// Of the regions beside the edges at fault that qualify.
fn narrowest(draft: &Draft, faults: &[Fault], qualifies: impl Fn(usize) -> bool) -> Option<usize> {
    let mut beside: Vec<usize> = faults
        .iter()
        .filter_map(|fault| fault.chain)
        .flat_map(|chain| draft.topology.chains[chain].regions())
        .collect();
    beside.sort_unstable();
    beside.dedup();

    let widths = beside
        .into_iter()
        .filter(|&region| qualifies(region))
        .map(|region| (draft.width(region), region));
    widths
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, region)| region)
}

/// The triangles to one side of a plane through the axis, or else of the plane across it. None if a
/// scan's face comes so near to the axis that a half would still wind round it.
fn half_of(draft: &Draft, region: usize) -> Option<Vec<usize>> {
    let source = draft.labelling.source;
    let shape = draft.faces[region]
        .trimmed
        .as_ref()
        .ok()?
        .geometry
        .shape()?;
    let triangles = &draft.topology.regions[region].triangles;
    let local = |triangle: usize| shape.local(&source.mesh.centroid(triangle));

    let clearance = AXIS_CLEARANCE * draft.surface(region).resolution;
    if !source.is_export
        && triangles
            .iter()
            .any(|&at| local(at).xy().norm() < clearance)
    {
        return None;
    }
    [1, 2].into_iter().find_map(|axis| {
        let half: Vec<usize> = triangles
            .iter()
            .copied()
            .filter(|&at| local(at)[axis] > 0.0)
            .collect();
        (1..triangles.len()).contains(&half.len()).then_some(half)
    })
}

/// A blend or freeform face that does not meet its neighbours becomes a patch, which does.
fn bend(draft: &Draft, faults: &[Fault], changes: &mut Relabelling) -> bool {
    let is_bendable = |region: usize| {
        let surface = draft.surface(region);
        let is_narrow = !draft.labelling.source.is_export
            && draft.width(region) < BENDABLE_FACE * surface.resolution;
        surface.is_rigid() && (surface.shape().is_none() || is_narrow)
    };

    let bent = narrowest(draft, faults, is_bendable);
    changes.demoted.extend(
        bent.into_iter()
            .flat_map(|region| &draft.topology.regions[region].triangles),
    );
    bent.is_some()
}
