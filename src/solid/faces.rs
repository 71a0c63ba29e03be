//! Trims a surface to its loops and triangulates it, which proves the loops simple and rightly nested.

use rustc_hash::FxHashMap;

use super::chart::{Chart, Footprint};
use super::surface::{Rung, Surface};
use super::vertices::SHORTEST_EXPORT_EDGE;
use crate::cloud::Neighbours;
use crate::geometry::Vec3;
use crate::mesh::{Outline, Vec2, area_vector, distance_to_segment};
use crate::numeric::largest;
use crate::part::Geometry;

/// An inner edge sags from its surface by at most this share of its length…
const MOST_RELATIVE_SAG: f64 = 0.025;
/// …unless that is under this share of the part's size; and never by more than the next.
const LEAST_SAG: f64 = 2e-5;
pub const MOST_SAG: f64 = 4e-4;

/// A point of a loop.
#[derive(Clone, Copy)]
pub struct Station {
    /// The same on every face that has it.
    pub id: usize,
    pub place: Vec3,
    /// The chain along which the loop goes on.
    pub chain: usize,
}

pub struct Trimmed {
    /// In the frame in which it is written.
    pub geometry: Geometry,
    /// All on the surface. Those of the loops come first.
    pub places: Vec<Vec3>,
    /// Which of the loops' stations those are. One that comes twice is listed once.
    pub stations: Vec<usize>,
    /// Counter-clockwise seen from outside.
    pub triangles: Vec<[usize; 3]>,
    /// Whether it goes round its surface, but no straight seam would cut it open in one stroke.
    pub lacks_a_seam: bool,
}

/// Fails with the stations at which the loops cross or are wrongly nested.
pub fn trim(
    surface: &Surface,
    footprint: &Footprint,
    loops: &[Vec<Station>],
) -> Result<Trimmed, Vec<usize>> {
    let all = || Vec::from_iter(0..loops.iter().map(Vec::len).sum());
    let chart = Chart::new(&surface.geometry, footprint).ok_or_else(all)?;
    if loops.is_empty() {
        return Ok(whole(chart.geometry, footprint));
    } else if let Some(short) = loops.iter().position(|ring| ring.len() < 3) {
        let first: usize = loops[..short].iter().map(Vec::len).sum();
        return Err((first..first + loops[short].len()).collect());
    }

    let is_mirrored = chart.is_mirrored() != (surface.sense < 0.0);
    let mut outline = Outline {
        periods: chart.periods,
        ..Outline::default()
    };
    let mut distinct = Vec::new();
    let mut point_of = FxHashMap::default();
    for ring in loops {
        let points: Vec<usize> = ring
            .iter()
            .zip(outline.sides.len()..)
            .map(|(station, at)| {
                *point_of.entry(station.id).or_insert_with(|| {
                    distinct.push(at);
                    outline.points.push(chart.flat(&station.place));
                    distinct.len() - 1
                })
            })
            .collect();
        for (at, &start) in points.iter().enumerate() {
            let end = points[(at + 1) % points.len()];
            outline.sides.push(if is_mirrored {
                [end, start]
            } else {
                [start, end]
            });
        }
    }
    outline
        .points
        .extend(chart.apex_within(&outline.points, &outline.sides));

    let is_too_long =
        |a: &Vec2, b: &Vec2| !surface.is_flat() && sags_too_much(surface, &chart, a, b);
    let found = outline.triangulate(is_too_long)?;
    let places: Vec<Vec3> = found.points.iter().map(|at| chart.place(at)).collect();
    if surface.rung != Rung::Facet && is_sliver(&places, &found.triangles, &outline.sides) {
        return Err(all());
    }

    if surface.rung != Rung::Facet && surface.unseen() > 0.0 {
        let stations = loops.concat();
        let gap = |(&at, place): (&usize, &Vec3)| (stations[at].place - place).norm();
        let gaps: Vec<f64> = distinct.iter().zip(&places).map(gap).collect();
        let necks = necks(&places, &found.triangles, &outline.sides, &gaps);
        if !necks.is_empty() {
            return Err(necks);
        }
    }
    if surface.unseen() > 0.0 && surface.shape().is_none() {
        let folds = folds(&places, &found.points, &outline.sides, surface.widest_gap());
        if !folds.is_empty() {
            return Err(folds);
        }
    }

    Ok(Trimmed {
        places,
        stations: distinct,
        triangles: found
            .triangles
            .into_iter()
            .map(|[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] })
            .collect(),
        lacks_a_seam: chart.lacks_a_seam(footprint),
        geometry: chart.geometry,
    })
}

/// Whether a face is so thin that CAD programs take its two sides for one.
fn is_sliver(places: &[Vec3], triangles: &[[usize; 3]], sides: &[[usize; 2]]) -> bool {
    let area_of = |corners: &[usize; 3]| area_vector(&corners.map(|at| places[at])).norm();
    let area: f64 = triangles.iter().map(area_of).sum();
    let perimeter: f64 = sides
        .iter()
        .map(|&[a, b]| (places[b] - places[a]).norm())
        .sum();
    2.0 * area < SHORTEST_EXPORT_EDGE / 4.0 * perimeter
}

/// The sides that another part of the outline passes so near that their `gaps` from the surface
/// could hide the space between them. CAD programs would take them to touch.
fn necks(
    places: &[Vec3],
    triangles: &[[usize; 3]],
    sides: &[[usize; 2]],
    gaps: &[f64],
) -> Vec<usize> {
    let side_from: FxHashMap<[usize; 2], usize> = sides.iter().copied().zip(0..).collect();
    let turns = triangles
        .iter()
        .flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
    let neck = |[start, end, apex]: [usize; 3]| {
        let side = *side_from.get(&[start, end])?;
        let clearance = gaps.get(apex)? + gaps[start].max(gaps[end]);
        let along = places[end] - places[start];
        let offset = places[apex] - places[start];
        let is_beside = (0.0..=along.norm_squared()).contains(&along.dot(&offset));
        (is_beside && along.cross(&offset).norm() < clearance * along.norm()).then_some(side)
    };
    turns.filter_map(neck).collect()
}

/// The sides at which a patch is so folded that its outline comes within `gap` of itself in space,
/// though not on the chart. The chart's lengths are about true.
fn folds(places: &[Vec3], flat: &[Vec2], sides: &[[usize; 2]], gap: f64) -> Vec<usize> {
    /// Sides that are so many gaps apart on the chart are different parts of the outline.
    const APART: f64 = 2.5;
    /// A side is tried in so many steps, against so many of the nearest.
    const STEPS: u32 = 8;
    const MOST_COMPARED: usize = 32;

    let is_fold = |[a, b]: [usize; 2], [c, d]: [usize; 2]| {
        let is_apart =
            |(one, other): (usize, usize)| (flat[one] - flat[other]).norm() >= APART * gap;
        let touches = |step: u32| {
            let point = places[a].lerp(&places[b], f64::from(step) / f64::from(STEPS));
            distance_to_segment(&point, &places[c], &places[d]) < gap
        };
        [(a, c), (a, d), (b, c), (b, d)].into_iter().all(is_apart) && (0..=STEPS).any(touches)
    };

    let starts: Vec<Vec3> = sides.iter().map(|&[start, _]| places[start]).collect();
    let longest = largest(sides.iter().map(|&[a, b]| (places[b] - places[a]).norm()));
    let finder = Neighbours::new(&starts);
    let mut folded = Vec::new();
    for (side, start) in starts.iter().enumerate() {
        let mut near = finder.within(start, 2.0 * longest + gap, MOST_COMPARED);
        if near.any(|other| is_fold(sides[side], sides[other])) {
            folded.push(side);
        }
    }
    folded
}

fn sags_too_much(surface: &Surface, chart: &Chart, a: &Vec2, b: &Vec2) -> bool {
    const FEWEST_STEPS_ROUND: f64 = 8.0;

    let spans_a_period = (0..2).any(|way| {
        chart.periods[way]
            .is_some_and(|period| (a[way] - b[way]).abs() > period / FEWEST_STEPS_ROUND)
    });
    if spans_a_period {
        return true;
    }

    let [start, end] = [a, b].map(|at| chart.place(at));
    let middle = start.lerp(&end, 0.5);
    let length = (end - start).norm();
    let least = LEAST_SAG.max(surface.unseen()).min(MOST_SAG);
    let limit = (MOST_RELATIVE_SAG * length).clamp(least, MOST_SAG);

    // The way to the middle on the chart is no shorter than the sag, and is quicker to find.
    let way = (chart.place(&a.lerp(b, 0.5)) - middle).norm();
    if way <= least {
        return false;
    }

    // An edge that passes right through a ring has its middle near the surface too.
    let is_far_round = way > length / 2.0;
    (way > limit || is_far_round)
        && surface.distance(&middle) > if is_far_round { least } else { limit }
}

/// A whole sphere or torus has no loops. The mesh's own triangles serve, moved onto it and divided
/// until there are enough of them.
fn whole(geometry: Geometry, footprint: &Footprint) -> Trimmed {
    const ENOUGH_TRIANGLES: usize = 4000;

    let mut places = Vec::new();
    let mut place_of = FxHashMap::default();
    let mut add = |places: &mut Vec<Vec3>, key: [usize; 3], point: Vec3| {
        *place_of.entry(key).or_insert_with(|| {
            places.push(geometry.nearest(&point).0);
            places.len() - 1
        })
    };

    let mut triangles: Vec<[usize; 3]> = Vec::new();
    for corners in &footprint.triangles {
        triangles.push(corners.map(|at| {
            add(
                &mut places,
                [at as usize, 0, 0],
                footprint.vertices[at as usize],
            )
        }));
    }
    while triangles.len() < ENOUGH_TRIANGLES {
        let mut finer = Vec::new();
        for [a, b, c] in triangles {
            let [ab, bc, ca] = [[a, b], [b, c], [c, a]].map(|[from, to]| {
                let middle = places[from].lerp(&places[to], 0.5);
                add(&mut places, [from.min(to), from.max(to), 1], middle)
            });
            finer.extend([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]);
        }
        triangles = finer;
    }
    Trimmed {
        geometry,
        places,
        stations: Vec::new(),
        triangles,
        lacks_a_seam: false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strip_that_is_wrung_to_a_point_is_folded_there_and_a_flat_one_nowhere() {
        let along = (-5..=5).map(|at| Vec2::new(f64::from(at), -1.0));
        let flat: Vec<Vec2> = along.clone().chain(along.map(|at| -at)).collect();
        let sides: Vec<[usize; 2]> = (0..22).map(|at| [at, (at + 1) % 22]).collect();
        let folds_of = |place: fn(&Vec2) -> Vec3| {
            folds(&Vec::from_iter(flat.iter().map(place)), &flat, &sides, 0.1)
        };

        assert!(folds_of(|at| at.push(0.0)).is_empty());
        assert_eq!(
            folds_of(|at| Vec3::new(at.x, at.y * (at.x - 0.5), 0.0)),
            [5, 15]
        );
    }
}
