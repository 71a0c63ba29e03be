//! Closes the holes in a cloud by letting the faces round them run on, ring by ring, until they meet.
//! The winding number alone would span a hole with a dent, or with a tunnel where the wall is thin.

use std::f64::consts::TAU;

use super::disc::Disc;
use super::faces::{Faces, OnFace};
use super::winding::Winding;
use crate::base::numeric::DisjointSets;
use crate::base::parallel::InParallel;
use crate::geometry::cloud::Neighbours;
use crate::geometry::{Vec3, perpendiculars};

/// In spacings: how far a new sample is from its parent, and at least from any other.
const STEP: f64 = 1.4;
const CLEARANCE: f64 = 1.2;
/// New samples are tried in this many directions from each.
const DIRECTIONS: usize = 8;
/// An opening that is not closed after this many rings is no hole, but a side that was not scanned.
const MAX_RINGS: usize = 8;
/// Where a piece of the surface is missing, the winding number is within this of a half. Over the
/// mouth of a bore, or past an edge, it is near to none or one.
const WINDING_MARGIN: f64 = 0.33;
/// The faces that may end a face's growth are sought among this many samples.
const NEAREST_SAMPLES: usize = 32;
/// Faces whose normals have a cosine over this do not cross each other.
const PARALLEL_COSINE: f64 = 0.9;

/// A cloud's closed surface.
pub struct Skin<'a> {
    pub discs: &'a [Disc],
    /// By disc.
    pub known: &'a [Option<OnFace>],
    pub finder: &'a Neighbours,
    pub winding: &'a Winding,
    pub faces: &'a dyn Faces,
}

/// A sample that a face grows from.
#[derive(Clone, Copy)]
struct Shoot {
    disc: Disc,
    face: usize,
    /// That of the measured sample that it comes from.
    spacing: f64,
}

impl Skin<'_> {
    /// New samples for the holes beside the `edges`, which are discs.
    pub fn fillings(&self, edges: &[usize]) -> Vec<Disc> {
        let shoot = |&at: &usize| {
            Some(Shoot {
                disc: self.discs[at],
                face: self.known[at]?.face,
                spacing: self.discs[at].area.sqrt(),
            })
        };
        let mut front: Vec<Shoot> = edges.iter().filter_map(shoot).collect();
        let mut grown: Vec<Shoot> = Vec::new();

        for _ in 0..MAX_RINGS {
            let added = Winding::new(grown.iter().map(|shoot| &shoot.disc));
            let offspring = |parent: &Shoot| self.offspring(parent, &added);
            let candidates: Vec<Shoot> = front.iter().par_flat_map(offspring).collect();

            front = well_apart(&grown, &candidates);
            grown.extend(&front);
            if front.is_empty() {
                break;
            }
        }
        of_closed_holes(&grown, front.len())
    }

    /// The places round a sample where its face is missing.
    fn offspring(&self, parent: &Shoot, added: &Winding) -> Vec<Shoot> {
        let Disc { place, normal, .. } = parent.disc;
        let (u, v) = perpendiculars(&normal);
        let step = STEP * parent.spacing;
        let is_clear = |place: &Vec3| {
            let nearest = &self.discs[self.finder.nearest(place)];
            (nearest.place - place).norm() > CLEARANCE * parent.spacing
        };
        let is_missing =
            |place: &Vec3| (self.winding.at(place) + added.at(place) - 0.5).abs() < WINDING_MARGIN;

        let turns = (0..DIRECTIONS).map(|at| TAU * at as f64 / DIRECTIONS as f64);
        turns
            .map(|turn| place + (u * turn.cos() + v * turn.sin()) * step)
            .filter(is_clear)
            .map(|place| self.faces.foot(parent.face, &place))
            .filter(|(foot, _)| is_missing(foot) && !self.crosses_an_edge(parent, foot))
            .map(|(foot, own)| Shoot {
                disc: Disc {
                    place: foot,
                    normal: own * own.dot(&normal).signum(),
                    area: step * step,
                },
                ..*parent
            })
            .collect()
    }

    /// Whether the way from a sample to a place passes through the surface of another face nearby.
    fn crosses_an_edge(&self, parent: &Shoot, place: &Vec3) -> bool {
        let near = self.finder.around(place, NEAREST_SAMPLES);
        let mut others: Vec<usize> = near.filter_map(|at| Some(self.known[at]?.face)).collect();
        others.sort_unstable();
        others.dedup();

        others.into_iter().any(|face| {
            let (foot, normal) = self.faces.foot(face, place);
            let [from, to] = [&parent.disc.place, place].map(|end| normal.dot(&(end - foot)));
            from * to < 0.0 && normal.dot(&parent.disc.normal).abs() < PARALLEL_COSINE
        })
    }
}

fn finder_of(shoots: &[Shoot]) -> Neighbours {
    let places: Vec<Vec3> = shoots.iter().map(|shoot| shoot.disc.place).collect();
    Neighbours::new(&places)
}

/// The candidates that are clear of what has grown, and of those taken before them.
fn well_apart(grown: &[Shoot], candidates: &[Shoot]) -> Vec<Shoot> {
    if candidates.is_empty() {
        return Vec::new();
    }
    let all = [grown, candidates].concat();
    let finder = finder_of(&all);

    let mut is_taken = vec![true; grown.len()];
    for candidate in candidates {
        let reach = CLEARANCE * candidate.spacing;
        let mut near = finder.within(&candidate.disc.place, reach, 2 * NEAREST_SAMPLES);
        is_taken.push(!near.any(|at| is_taken.get(at) == Some(&true)));
    }
    let each = candidates.iter().zip(&is_taken[grown.len()..]);
    each.filter_map(|(shoot, is_taken)| is_taken.then_some(*shoot))
        .collect()
}

/// Leaves out the fillings that reach the last `growing` samples, and so have not closed.
fn of_closed_holes(grown: &[Shoot], growing: usize) -> Vec<Disc> {
    let mut fillings = DisjointSets::new(grown.len() + 1);
    let open = grown.len();

    if growing > 0 {
        let finder = finder_of(grown);
        for (at, shoot) in grown.iter().enumerate() {
            let reach = 2.0 * CLEARANCE * shoot.spacing;
            for other in finder.within(&shoot.disc.place, reach, NEAREST_SAMPLES) {
                fillings.join(at, other);
            }
        }
        for at in open - growing..open {
            fillings.join(at, open);
        }
    }
    (0..open)
        .filter(|&at| !fillings.together(at, open))
        .map(|at| grown[at].disc)
        .collect()
}
