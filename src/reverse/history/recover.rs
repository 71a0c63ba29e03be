//! From a body to sweeps and blends that rebuild it, checked by replay.

use super::blends::blends;
use super::body::Body;
use super::families::{Family, Profile, families, profiles};
use super::grazes::{Graze, grazes};
use super::search::{Habit, Search};
use super::sketch::Outline;
use super::steps::{Blend, Sweep, is_material, last_to_hold};
use super::trim;
use super::witnesses::{Witness, Witnesses, pairs, round_a_sweep};
use crate::base::parallel::InParallel;

/// A history that its replay faults is sought again, with those places as witnesses, this often.
const MAX_ROUNDS: u64 = 8;
/// The faces that no step makes are set aside, and the rest tried again, this often.
const MAX_ATTEMPTS: usize = 3;

#[derive(Default)]
pub struct Recovered {
    pub sweeps: Vec<Sweep>,
    pub blends: Vec<Blend>,
    /// By sweep: the faces that it makes.
    pub made: Vec<Vec<usize>>,
    /// The faces that are not rebuilt, or next to which the history has a face of its own.
    pub missed: Vec<usize>,
    /// The sweeps that run along a curved or slanted face of earlier ones.
    pub grazing: Vec<Graze>,
}

pub fn recover(body: &Body) -> Recovered {
    let blends = blends(body);
    let profiles = profiles(body);
    let mut counts = can_be_made(body, &profiles);
    blends
        .iter()
        .flat_map(|blend| &blend.faces)
        .for_each(|&face| counts[face] = false);

    let (mut sweeps, mut faults) = (Vec::new(), Vec::new());
    for _ in 0..MAX_ATTEMPTS {
        let unmade;
        Attempt {
            sweeps,
            unmade,
            faults,
        } = plainest(body, &counts, &profiles);
        if unmade.is_empty() {
            break;
        }
        unmade.into_iter().for_each(|face| counts[face] = false);
    }

    let mut recovered = Recovered {
        made: vec![Vec::new(); sweeps.len()],
        missed: faults,
        ..Recovered::default()
    };
    for face in
        (0..body.faces.len()).filter(|face| blends.iter().all(|blend| !blend.faces.contains(face)))
    {
        let pairs = pairs(body, face);
        let is_astride =
            |[inner, outer]: &&[_; 2]| is_material(&sweeps, inner) && !is_material(&sweeps, outer);
        let maker = |pair: &[_; 2]| {
            pair.iter()
                .filter_map(|place| last_to_hold(&sweeps, place))
                .max()
        };
        let makers: Vec<usize> = pairs.iter().filter(is_astride).filter_map(maker).collect();
        recovered
            .missed
            .extend((!counts[face] && makers.len() < pairs.len()).then_some(face));
        for maker in makers {
            if recovered.made[maker].last() != Some(&face) {
                recovered.made[maker].push(face);
            }
        }
    }
    recovered.missed.sort_unstable();
    recovered.missed.dedup();

    // A blend needs its sharp edges, and a kernel that does not find them fails the whole script.
    if recovered.missed.is_empty() {
        let with_sharp_edges = |blend| still_to_make(body, &sweeps, blend);
        recovered.blends = blends.into_iter().filter_map(with_sharp_edges).collect();
    } else {
        recovered
            .missed
            .extend(blends.into_iter().flat_map(|blend| blend.faces));
        drop_pinched(body, &mut sweeps, &mut recovered);
    }
    Recovered {
        grazing: grazes(body, &sweeps),
        sweeps,
        ..recovered
    }
}

/// A blend, less the edges that a sketch has rounded already. None if that leaves none.
fn still_to_make(body: &Body, sweeps: &[Sweep], mut blend: Blend) -> Option<Blend> {
    blend.edges.retain(|edge| {
        body.locate(edge).is_none_or(|(_, height, normal)| {
            is_material(sweeps, &(edge - normal * height / 2.0)) == (height > 0.0)
        })
    });
    (!blend.edges.is_empty()).then_some(blend)
}

/// Where a history is not exact, the scraps of faces give outlines that all but touch themselves. No kernel
/// makes a face of one, so such a window is left out, or else its step, and the rest of the script still runs.
fn drop_pinched(body: &Body, sweeps: &mut Vec<Sweep>, recovered: &mut Recovered) {
    for at in (1..sweeps.len()).rev() {
        let sketch = &mut sweeps[at].sketch;
        let is_pinched = |outline: &mut Outline| outline.is_pinched(body.tolerance);
        let pinched: Vec<Outline> = sketch.extract_if(.., is_pinched).collect();
        if !pinched.is_empty() {
            recovered.missed.append(&mut recovered.made[at]);
        }
        if pinched.iter().any(|outline| outline.area() > 0.0) {
            sweeps.remove(at);
            recovered.made.remove(at);
        }
    }
    recovered.missed.sort_unstable();
    recovered.missed.dedup();
}

/// By face. A freeform face cannot, unless it is a profile's wall; nor can a face that only such faces surround.
fn can_be_made(body: &Body, profiles: &[Profile]) -> Vec<bool> {
    let mut is_swept: Vec<bool> = body.faces.iter().map(|face| face.shape.is_some()).collect();
    for &wall in profiles.iter().flat_map(|profile| &profile.walls) {
        is_swept[wall] = true;
    }

    let mut is_surrounded = vec![None; is_swept.len()];
    for users in body.nominal.brep.faces_of_edges() {
        let [a, b] = users[..] else { continue };
        for (own, other) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
            *is_surrounded[own].get_or_insert(true) &= !is_swept[other];
        }
    }
    let both = is_swept.into_iter().zip(is_surrounded);
    both.map(|(is_swept, is_surrounded)| is_swept && is_surrounded != Some(true))
        .collect()
}

struct Attempt {
    sweeps: Vec<Sweep>,
    /// The faces that no step could make.
    unmade: Vec<usize>,
    /// Those at which the replay differs from the body.
    faults: Vec<usize>,
}

impl Attempt {
    /// The faults, and then the length in strokes. What is added to the first step counts double, since it often only plugs a gap.
    /// A step that grazes a face counts as one more.
    fn cost(&self, body: &Body) -> (usize, usize) {
        const STROKES_TO_A_STEP: usize = 8;

        let length = |(at, sweep): (usize, &Sweep)| {
            let strokes = sweep
                .sketch
                .iter()
                .flat_map(|outline| outline.legs())
                .count();
            (STROKES_TO_A_STEP + strokes) * if at > 0 && !sweep.is_cut { 2 } else { 1 }
        };
        let grazes = grazes(body, &self.sweeps).len();
        (
            self.faults.len(),
            self.sweeps.iter().enumerate().map(length).sum::<usize>() + grazes * STROKES_TO_A_STEP,
        )
    }
}

fn plainest(body: &Body, counts: &[bool], profiles: &[Profile]) -> Attempt {
    let families = families(body, counts, profiles);
    let witnesses = Witnesses::new(body, counts, &families);
    let first = attempt(body, &families, witnesses.clone(), Habit::FewestSteps);
    if first.faults.is_empty() && first.sweeps.iter().skip(1).all(|sweep| sweep.is_cut) {
        return first;
    }
    std::cmp::min_by_key(
        first,
        attempt(body, &families, witnesses, Habit::CutsLast),
        |attempt| attempt.cost(body),
    )
}

fn attempt(body: &Body, families: &[Family], mut witnesses: Witnesses, habit: Habit) -> Attempt {
    let mut best = Attempt {
        sweeps: Vec::new(),
        unmade: Vec::new(),
        faults: (0..body.faces.len()).collect(),
    };
    let mut moves = Vec::new();

    for round in 0..MAX_ROUNDS {
        let search = Search {
            families,
            habit,
            witnesses: &witnesses,
        };

        let found = search.best(&moves);
        let Some(sweeps) = trim::sweeps(&search, &found, body.size()) else {
            break;
        };
        let is_unmade = |(at, witness): &(usize, &Witness)| {
            witness
                .pair
                .is_some_and(|(other, _)| !found.is_settled[*at] && !found.is_settled[other])
        };
        let unmade = faces_of(
            witnesses
                .all
                .iter()
                .enumerate()
                .filter(is_unmade)
                .map(|(_, witness)| witness),
        );

        let places: Vec<_> = sweeps
            .iter()
            .flat_map(|sweep| round_a_sweep(body, sweep, round))
            .collect();
        let is_wrong =
            |witness: &Witness| is_material(&sweeps, &witness.place) != witness.is_inside;
        let new: Vec<Witness> = witnesses
            .judge_all(&places)
            .into_iter()
            .par_filter(is_wrong)
            .collect();
        let old: Vec<&Witness> = witnesses
            .all
            .iter()
            .par_filter(|witness| is_wrong(witness))
            .collect();
        let faults = faces_of(old.into_iter().chain(&new));

        let is_final = new.is_empty() || !unmade.is_empty();
        best = Attempt {
            sweeps,
            unmade,
            faults,
        };
        moves = found.moves;
        if is_final {
            break;
        }
        witnesses.add(new, families);
    }
    best
}

fn faces_of<'a>(witnesses: impl Iterator<Item = &'a Witness>) -> Vec<usize> {
    let mut faces: Vec<usize> = witnesses.map(|witness| witness.face).collect();
    faces.sort_unstable();
    faces.dedup();
    faces
}
