//! Redundancy, conflict and freedom, from the spec alone.
//!
//! Rank means something only where the constraints hold, and a coincidence in a scan must not change
//! a verdict. So the checker builds geometry of its own, a *witness*, and reasons about that.

mod conflicts;
mod facts;
mod messages;
mod redundancy;
mod search;
mod witness;
mod world;

pub use messages::describe;

use crate::ir::{Kind, Model};
use world::World;

/// Each finding lists the constraints that cause it, by their place in rank order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Active,
    Redundant(Vec<usize>),
    /// It cannot hold with these: a conflict if it is required, and dropped if it is preferred.
    Rejected(Vec<usize>),
    /// No geometry was found in which it holds with these, but none was ruled out.
    Undecided(Vec<usize>),
}

impl Verdict {
    pub fn is_rejected(&self) -> bool {
        matches!(self, Verdict::Rejected(_))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Analysis {
    pub verdicts: Vec<Verdict>,
    pub dof: usize,
}

pub fn analyse(model: &Model) -> Analysis {
    let world = World::new(model);
    let (mut verdicts, witness) = conflicts::settle(&world);
    let rank = redundancy::mark(&world, &witness, &mut verdicts);
    let slots: usize = world.bodies.free.iter().map(|slots| slots.count()).sum();
    let quadrics = model
        .objects
        .iter()
        .filter(|object| object.kind == Kind::Quadric)
        .count();
    // Which half-plane a revolution is drawn in is no freedom of the part.
    let half_planes = model
        .profiles
        .iter()
        .filter(|profile| profile.about.is_some())
        .count();
    // Nor is the place of a line that `snap` keeps for its direction, or any motion of one that it does not use.
    let used = |axis: &usize| {
        model
            .constraints
            .iter()
            .any(|constraint| constraint.claim.objects().contains(axis))
    };
    let spare: usize = model
        .snap
        .iter()
        .flat_map(|snap| &snap.axes)
        .map(|axis| if used(axis) { 2 } else { 4 })
        .sum();
    Analysis {
        verdicts,
        dof: (slots + 9 * quadrics).saturating_sub(rank + half_planes + spare),
    }
}

/// Each constraint's equations, as far as they are known without points.
pub fn equations(model: &Model) -> Vec<Vec<crate::equations::Equation>> {
    World::new(model).equations
}
