//! Points of which it is known whether there is material there. A history must agree with them all.

use super::body::Body;
use super::cells::OUTSIDE;
use super::families::Family;
use super::steps::{Motion, Sweep};
use crate::base::numeric::{GOLDEN, Random, evenly};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;

const PAIRS_BY_AREA: f64 = 1500.0;
const PAIRS_ON_ANY_FACE: usize = 8;
const POINTS_IN_CELLS: usize = 6000;

#[derive(Clone, Copy)]
pub struct Witness {
    pub place: Vec3,
    pub is_inside: bool,
    /// The nearest.
    pub face: usize,
    /// For one of a pair either side of a face: the other, and the pair's share of the faces.
    pub pair: Option<(usize, f64)>,
}

#[derive(Clone)]
pub struct Witnesses<'a> {
    body: &'a Body<'a>,
    /// By face: whether the points nearest to it count.
    counts: &'a [bool],
    lacks_a_freeform: bool,
    pub all: Vec<Witness>,
    /// By family and witness: the cell and the slab.
    pub addresses: Vec<Vec<(u32, u32)>>,
}

/// Pairs of places just inside and just outside each face.
pub fn pairs(body: &Body, face: usize) -> Vec<[Vec3; 2]> {
    let share = body.faces[face].area / body.faces.iter().map(|face| face.area).sum::<f64>();
    let points = body
        .nominal
        .points_on(face, PAIRS_ON_ANY_FACE + (share * PAIRS_BY_AREA) as usize);
    let pair = |point: &Vec3| {
        let place = body.place(point);
        let step = body.locate(&place)?.2 * body.clearance;
        Some([place - step, place + step])
    };
    points.iter().filter_map(pair).collect()
}

impl<'a> Witnesses<'a> {
    pub fn new(body: &'a Body, counts: &'a [bool], families: &[Family]) -> Self {
        let mut witnesses = Self {
            body,
            counts,
            lacks_a_freeform: body
                .faces
                .iter()
                .zip(counts)
                .any(|(face, counts)| !counts && face.shape.is_none()),
            all: Vec::new(),
            addresses: vec![Vec::new(); families.len()],
        };

        let of_face = |face: usize| {
            let judged = pairs(body, face)
                .into_iter()
                .filter_map(|[inner, outer]| witnesses.judge(inner).zip(witnesses.judge(outer)));
            judged
                .filter(|(inner, outer)| inner.is_inside && !outer.is_inside)
                .collect::<Vec<_>>()
        };
        let by_face: Vec<_> = (0..body.faces.len()).par_map(of_face).collect();
        let mut found = Vec::new();
        for own in by_face {
            // A small face counts for nearly as much as a large one.
            let weight = (own.len() as f64).powf(-0.75);
            for (inner, outer) in own {
                let at = found.len();
                found.extend([
                    Witness {
                        pair: Some((at + 1, weight)),
                        ..inner
                    },
                    Witness {
                        pair: Some((at, weight)),
                        ..outer
                    },
                ]);
            }
        }

        let in_cells: Vec<Vec3> = families
            .iter()
            .flat_map(|family| in_cells(family, POINTS_IN_CELLS / families.len()))
            .collect();
        found.extend(witnesses.judge_all(&in_cells));
        witnesses.add(found, families);
        witnesses
    }

    /// None for a place so near a face that rounding might decide, or near one that does not count.
    fn judge(&self, place: Vec3) -> Option<Witness> {
        /// A face that does not count leaves the space round it in doubt, as far as this many times its width.
        const IN_DOUBT: f64 = 0.5;

        let (face, distance, _) = self.body.locate(&place)?;
        let is_near =
            !self.counts[face] && distance.abs() < IN_DOUBT * self.body.faces[face].area.sqrt();

        // Nothing bounds what a freeform face that is left out may stand for.
        let is_left_out = |face: usize| !self.counts[face] && self.body.faces[face].shape.is_none();
        let reach = distance.abs() + self.body.clearance;
        let is_in_doubt =
            is_near || self.lacks_a_freeform && self.body.comes_within(reach, &place, is_left_out);
        (distance.abs() > self.body.clearance / 2.0 && !is_in_doubt).then_some(Witness {
            place,
            is_inside: distance < 0.0,
            face,
            pair: None,
        })
    }

    pub fn judge_all(&self, places: &[Vec3]) -> Vec<Witness> {
        places
            .iter()
            .par_flat_map(|place| self.judge(*place))
            .collect()
    }

    pub fn add(&mut self, found: Vec<Witness>, families: &[Family]) {
        self.addresses
            .iter_mut()
            .zip(families)
            .par_for_each(|(addresses, family)| {
                let addressed = found.iter().map(|witness| family.address(&witness.place));
                addresses.extend(addressed.map(|(cell, slab)| (cell as u32, slab as u32)));
            });
        self.all.extend(found);
    }
}

/// About one place in each cell of each slab, or this many of those.
fn in_cells(family: &Family, most: usize) -> Vec<Vec3> {
    const PLACES_ROUND_AN_AXIS: usize = 4;

    // A cell's place is near the middle of its pieces. The weights are uneven, or it would often lie on a curve or a chord.
    let mut random = Random::new(5);
    let cells = &family.cells;
    let mut sums = vec![(crate::mesh::Vec2::zeros(), 0.0); cells.count];
    for (piece, cell) in cells
        .pieces
        .iter()
        .flat_map(|piece| piece.cells.map(|cell| (piece, cell)))
    {
        let weight = random.between(0.7, 1.0);
        let place = piece.stroke.at(random.between(0.4, 0.6));
        sums[cell] = (sums[cell].0 + place * weight, sums[cell].1 + weight);
    }
    let middles = sums
        .iter()
        .skip(OUTSIDE + 1)
        .filter(|sum| sum.1 > 0.0)
        .map(|(sum, count)| sum / *count);

    let ranges: Vec<[f64; 2]> = match family.motion {
        Motion::Extrusion => family
            .levels
            .windows(2)
            .map(|pair| [pair[0], pair[1]])
            .collect(),
        Motion::Revolution(_) => vec![[0.0; 2]; PLACES_ROUND_AN_AXIS],
    };
    let both = middles.flat_map(|middle| ranges.iter().map(move |range| (middle, *range)));
    let place = |(at, (middle, range)): (usize, _)| {
        family.motion.unflatten(
            &family.frame,
            &middle,
            range,
            0.1 + 0.8 * (at as f64 * GOLDEN).fract(),
        )
    };
    evenly(&both.enumerate().map(place).collect::<Vec<_>>(), most).collect()
}

/// Places just either side of all of a sweep's own surface, where a face that the body lacks would show.
pub fn round_a_sweep(body: &Body, sweep: &Sweep, seed: u64) -> Vec<Vec3> {
    const PLACES_BY_AREA: f64 = 1500.0;
    const PLACES_ON_A_STROKE: usize = 12;
    const PLACES_ON_A_CAP: usize = 400;

    let mut random = Random::new(seed);
    let mut share = || random.between(0.0, 1.0);
    let range = reach_of(body, sweep);
    let step = body.clearance;

    let mut places = Vec::new();
    let strokes = || sweep.sketch.iter().flat_map(|outline| &outline.0);
    let length: f64 = strokes().map(|stroke| stroke.length()).sum();
    for stroke in strokes() {
        for _ in 0..PLACES_ON_A_STROKE + (PLACES_BY_AREA * stroke.length() / length) as usize {
            let (along, way) = (share(), share());
            let growth = sweep.growth(range[0] + way * (range[1] - range[0]));
            places.extend([-step - growth, step - growth].map(|side| {
                sweep
                    .motion
                    .unflatten(&sweep.frame, &stroke.beside(along, side), range, way)
            }));
        }
    }

    // Places on a cap are drawn between two places on its rim, so that a small outline gets its share.
    let heights = sweep.range.into_iter().filter(|height| height.is_finite());
    for (height, outline) in
        heights.flat_map(|height| sweep.sketch.iter().map(move |outline| (height, &outline.0)))
    {
        for _ in 0..PLACES_ON_A_CAP
            .div_ceil(sweep.sketch.len())
            .max(PLACES_ON_A_STROKE)
        {
            let [a, b] =
                [0; 2].map(|_| outline[(share() * outline.len() as f64) as usize].at(share()));
            let aside = crate::mesh::Vec2::new(share() - 0.5, share() - 0.5) * step;
            let flat = a.lerp(&b, share().powi(2)) + aside;
            places.extend([-step, step].map(|side| sweep.frame.world(&flat, height + side)));
        }
    }
    places
}

/// The heights between which a sweep can meet the body.
pub fn reach_of(body: &Body, sweep: &Sweep) -> [f64; 2] {
    let [low, high] = body
        .bounds
        .map(|corner| corner.dot(&sweep.frame.0[2].abs()));
    let reach = if sweep.frame.axes()[2].is_some() {
        [low, high]
    } else {
        [-body.size(), body.size()]
    };
    [0, 1].map(|end| {
        if sweep.range[end].is_finite() {
            sweep.range[end]
        } else {
            reach[end]
        }
    })
}
