//! Gives each step of a search the plainest sketch that still does its job, the first step first.

use super::cells::{OUTSIDE, Piece};
use super::search::{Move, Search, State};
use super::sketch::Curve;
use super::steps::{Frame, Sweep};
use crate::base::numeric::Choice;

/// The cost of an outline, for each share of the size: where it lies on a face, and where it does not.
const ALONG_A_FACE: f64 = 10.0;
const ELSEWHERE: f64 = 200.0;
/// Round the edge of the rectangle, for a cut.
const IN_THE_OPEN: f64 = 2.0;
const OF_ANY_PIECE: f64 = 0.1;
/// Where a cut takes material right up to a curved or slanted face, which leaves shavings.
const SHAVING: f64 = 2000.0;
const FORBIDDEN: f64 = 1e5;

/// In the order in which they are made. None if rounding has left an outline open.
pub fn sweeps(search: &Search, found: &State, size: f64) -> Option<Vec<Sweep>> {
    let all = &search.witnesses.all;
    let mut later = vec![search.replayed([])];
    for step in &found.moves {
        later.push(search.after(&later[later.len() - 1], *step));
    }

    let mut is_material = vec![false; all.len()];
    let mut sweeps = Vec::new();
    for (at, step) in found.moves.iter().enumerate().rev() {
        let (family, addresses) = (
            &search.families[step.family],
            &search.witnesses.addresses[step.family],
        );
        let is_open = |witness: usize| !later[at].is_settled[witness];
        let is_own = |witness: usize| is_open(witness) && later[at + 1].is_settled[witness];
        let needed: Vec<usize> = (0..all.len())
            .filter(|&one| is_own(one) && is_material[one] == step.is_cut)
            .collect();
        let draft = family.profile.as_ref().and_then(|profile| profile.draft);
        let Some(slabs) = slabs_for(
            step,
            step.is_cut && draft.is_none(),
            needed.iter().map(|&one| addresses[one].1 as usize),
            family.slabs(),
        ) else {
            continue;
        };
        let is_within =
            |witness: usize| (slabs[0]..=slabs[1]).contains(&(addresses[witness].1 as usize));

        let mut choice = Choice {
            preferences: vec![0.0; family.cells.count],
            links: Vec::new(),
        };
        for witness in (0..all.len())
            .filter(|&one| is_open(one) && is_within(one) && all[one].is_inside == step.is_cut)
        {
            choice.preferences[addresses[witness].0 as usize] = -FORBIDDEN;
        }
        for &witness in &needed {
            choice.preferences[addresses[witness].0 as usize] = FORBIDDEN;
        }
        choice.preferences[OUTSIDE] = -10.0 * FORBIDDEN;
        let mut is_empty = vec![false; family.cells.count];
        for witness in (0..all.len()).filter(|&one| is_within(one) && !is_material[one]) {
            is_empty[addresses[witness].0 as usize] = true;
        }
        let contents = |cell: usize| match choice.preferences[cell] {
            _ if cell == OUTSIDE => Contents::Beyond,
            preference if preference < 0.0 => Contents::Kept,
            preference if preference == 0.0 && is_empty[cell] => Contents::Air,
            preference if preference > 0.0 => Contents::Needed,
            _ => Contents::Waste,
        };
        let link = |(piece, &is_supported): (&Piece, &bool)| {
            let plain = if is_supported {
                ALONG_A_FACE
            } else {
                ELSEWHERE
            };
            let is_an_extruded_cut = step.is_cut && !family.levels.is_empty();
            let rate = if is_an_extruded_cut {
                let is_square = is_square(&family.frame, &piece.stroke.curve);
                rate_of_a_cut(piece.cells.map(contents), is_square, plain)
            } else {
                plain
            };
            (
                piece.cells,
                OF_ANY_PIECE + rate * piece.stroke.length() / size,
            )
        };
        choice.links = family
            .cells
            .pieces
            .iter()
            .zip(&family.is_supported)
            .map(link)
            .collect();

        let is_chosen = choice.solve();
        for witness in
            (0..all.len()).filter(|&one| is_within(one) && is_chosen[addresses[one].0 as usize])
        {
            is_material[witness] = !step.is_cut;
        }
        let level = |at: Option<usize>, otherwise: f64| {
            at.and_then(|at| family.levels.get(at))
                .copied()
                .unwrap_or(otherwise)
        };
        sweeps.push(Sweep {
            frame: family.frame,
            motion: family.motion.clone(),
            sketch: family.cells.outlines(&is_chosen)?,
            range: [
                level(slabs[0].checked_sub(1), f64::NEG_INFINITY),
                level(Some(slabs[1]), f64::INFINITY),
            ],
            draft,
            is_cut: step.is_cut,
        });
    }
    Some(sweeps)
}

/// Of a cell, just before a cut.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Kept,
    /// Material that must go.
    Needed,
    /// Material that may go, or nothing that is known.
    Waste,
    Air,
    /// Outside the family's rectangle.
    Beyond,
}

/// A cut that runs along a face which is already there leaves cusps, and kernels fail on those. Only a square plane is safe.
fn rate_of_a_cut(either_side: [Contents; 2], is_square: bool, plain: f64) -> f64 {
    let has = |contents| either_side.contains(&contents);
    match (has(Contents::Kept), has(Contents::Air)) {
        _ if has(Contents::Beyond) => IN_THE_OPEN,
        (true, false) => plain,
        (false, true) if is_square => ALONG_A_FACE,
        (false, true) if has(Contents::Needed) && plain == ALONG_A_FACE => SHAVING,
        _ => ELSEWHERE,
    }
}

fn is_square(frame: &Frame, curve: &Curve) -> bool {
    let is_along = |axis: usize| matches!(curve, Curve::Line { normal, .. } if normal[axis] == 1.0);
    (0..2).any(|axis| is_along(axis) && frame.axes()[axis].is_some())
}

/// No more than the `needed` ones, but one that `may_run_out` of the body does. None if there are none.
fn slabs_for(
    step: &Move,
    may_run_out: bool,
    needed: impl Iterator<Item = usize> + Clone,
    count: usize,
) -> Option<[usize; 2]> {
    let [first, last] = [needed.clone().min()?, needed.max()?];
    Some([
        if may_run_out && step.slabs[0] == 0 {
            0
        } else {
            first
        },
        if may_run_out && step.slabs[1] == count - 1 {
            count - 1
        } else {
            last
        },
    ])
}
