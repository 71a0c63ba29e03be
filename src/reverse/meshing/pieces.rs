//! Sorts the separate pieces of a cloud into closed surfaces, and slits within them that are too
//! narrow for its points to show both sides.

use super::disc::discs_of;
use super::winding::Winding;
use crate::base::numeric::{evenly, median};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::reverse::segment::Samples;

/// A piece with fewer samples is stray.
const MIN_SAMPLES: usize = 20;
/// The winding number is read this many spacings to each side of this many samples.
const PROBE_DEPTH: f64 = 1.5;
const PROBES: usize = 60;
/// That of a closed piece is within this of zero on one side, and of one on the other.
const WINDING_MARGIN: f64 = 0.25;
const MAX_DIGS: usize = 5;

pub struct ClosedPart {
    /// The samples of the surfaces of its bodies and cavities.
    pub skin: Vec<usize>,
    pub slits: Vec<usize>,
    pub winding: Winding,
}

/// None unless most of the `sound` samples are on closed pieces. Turns their normals out of the material.
/// Samples of one face are of one of the `clusters`.
pub fn closed_part(
    samples: &Samples,
    normals: &mut [Vec3],
    clusters: &[usize],
    is_sound: &[bool],
) -> Option<ClosedPart> {
    let mut pieces = samples.links.components(|at| is_sound[at].then_some(()));
    pieces.retain(|piece| piece.len() >= MIN_SAMPLES);
    pieces.sort_by_key(|piece| std::cmp::Reverse(piece.len()));

    let windings: Vec<Winding> = pieces
        .iter()
        .par_map(|piece| winding_of(samples, normals, piece))
        .collect();
    let mut closed: Vec<&Winding> = Vec::new();
    let mut skin = Vec::new();
    let mut slits = Vec::new();
    for (piece, winding) in pieces.iter().zip(&windings) {
        let depth = |at: usize| {
            closed
                .iter()
                .map(|outer| outer.at(&samples.points[at]).abs())
                .sum::<f64>()
        };
        let is_in_material = median(evenly(piece, PROBES).map(depth)).round() % 2.0 == 1.0;

        match enclosure(samples, normals, piece, winding) {
            Some(sense) => {
                for &at in piece {
                    normals[at] *= if is_in_material { -sense } else { sense };
                }
                skin.extend(piece);
                closed.push(winding);
            }
            None if is_in_material => slits.extend(piece),
            None => {}
        }
    }

    let total: usize = pieces.iter().map(Vec::len).sum();
    if 2 * skin.len() <= total {
        return None;
    }

    // A slit's own samples upset the winding number, so what is left of it shows only once the rest is gone.
    let mut is_buried = vec![false; samples.len()];
    let mut is_turned = false;
    for _ in 0..MAX_DIGS {
        if !mark_buried(samples, normals, &skin, &mut is_buried) {
            break;
        }
        if !is_turned && turn_pockets(samples, normals, clusters, &skin, &is_buried) {
            is_turned = true;
            is_buried.fill(false);
        }
        slits.extend(skin.extract_if(.., |at| is_buried[*at]));
    }
    Some(ClosedPart {
        winding: winding_of(samples, normals, &skin),
        skin,
        slits,
    })
}

/// A slit may pass so near to the skin as to be one piece with it, but it has material on both sides.
/// Says whether it found more.
fn mark_buried(
    samples: &Samples,
    normals: &[Vec3],
    skin: &[usize],
    is_buried: &mut [bool],
) -> bool {
    /// The mean of the two sides is a half on the skin, and one in a slit.
    const MIN_MEAN: f64 = 0.75;
    const MIN_SLIT: usize = 100;

    let winding = winding_of(samples, normals, skin);
    let has_two_inner_sides = |&at: &usize| {
        let sides = [PROBE_DEPTH, -PROBE_DEPTH]
            .map(|depth| winding.at(&probe(samples, normals, at, depth)));
        (sides[0] + sides[1]) / 2.0 > MIN_MEAN
    };
    let mut is_suspect = is_buried.to_vec();
    for at in skin
        .iter()
        .copied()
        .par_filter(has_two_inner_sides)
        .collect::<Vec<_>>()
    {
        is_suspect[at] = true;
    }

    let is_in_a_slit = |at: usize| {
        let around = samples.links.around(at);
        let suspects = around.clone().filter(|&other| is_suspect[other]).count();
        (is_buried[at] || 2 * suspects > around.len()).then_some(())
    };
    let sheets = samples.links.components(is_in_a_slit);

    let mut has_found_more = false;
    for at in sheets
        .into_iter()
        .filter(|sheet| sheet.len() >= MIN_SLIT)
        .flatten()
    {
        has_found_more |= !std::mem::replace(&mut is_buried[at], true);
    }
    has_found_more
}

/// The sense of the normals can be lost over a knife edge, and a pocket beyond it then seems buried. Unlike
/// a slit, it closes the skin once it is turned over. Says whether there was such a one.
fn turn_pockets(
    samples: &Samples,
    normals: &mut [Vec3],
    clusters: &[usize],
    skin: &[usize],
    is_buried: &[bool],
) -> bool {
    let mut votes = vec![0i32; samples.len()];
    for &at in skin {
        votes[clusters[at]] += if is_buried[at] { 1 } else { -1 };
    }
    let sheets = samples
        .links
        .components(|at| (votes[clusters[at]] > 0).then_some(()));

    let mut has_any = false;
    for sheet in sheets.iter().filter(|sheet| sheet.len() >= MIN_SAMPLES) {
        let turn = |normals: &mut [Vec3]| sheet.iter().for_each(|&at| normals[at] *= -1.0);
        turn(normals);
        if enclosure(samples, normals, sheet, &winding_of(samples, normals, skin)) == Some(1.0) {
            has_any = true;
        } else {
            turn(normals);
        }
    }
    has_any
}

fn probe(samples: &Samples, normals: &[Vec3], at: usize, depth: f64) -> Vec3 {
    samples.points[at] + normals[at] * depth * samples.areas[at].sqrt()
}

fn winding_of(samples: &Samples, normals: &[Vec3], members: &[usize]) -> Winding {
    Winding::new(&discs_of(samples, normals, members))
}

/// 1 if a piece is closed with its normals outward, and -1 if it is closed with them inward.
fn enclosure(
    samples: &Samples,
    normals: &[Vec3],
    piece: &[usize],
    winding: &Winding,
) -> Option<f64> {
    let [ahead, behind] = [PROBE_DEPTH, -PROBE_DEPTH].map(|depth| {
        median(evenly(piece, PROBES).map(|at| winding.at(&probe(samples, normals, at, depth))))
    });
    let is_near = |value: f64, wanted: f64| (value - wanted).abs() < WINDING_MARGIN;

    if is_near(ahead, 0.0) && is_near(behind, 1.0) {
        Some(1.0)
    } else {
        (is_near(ahead, -1.0) && is_near(behind, 0.0)).then_some(-1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;
    use crate::reverse::segment::sample_cloud_within;

    #[test]
    fn a_pocket_whose_normals_face_inward_is_turned_over() {
        let (centre, radius) = (Vec3::z() * 0.7, 0.45);
        let mut random = Random::new(1);
        let mut way = || random.normal_vector().normalize();
        let mut points: Vec<Vec3> = (0..15_000).map(|_| way()).collect();
        points.retain(|point| (point - centre).norm() > radius);
        let pocket = (0..3000).map(|_| centre + way() * radius);
        points.extend(pocket.filter(|point| point.norm() < 1.0));

        let (samples, _) = sample_cloud_within(&points.into(), f64::INFINITY).unwrap();
        let is_in_the_pocket = |point: &Vec3| ((point - centre).norm() - radius).abs() < 1e-9;
        let from_its_centre = |point: &Vec3| match is_in_the_pocket(point) {
            true => (point - centre) / radius,
            false => *point,
        };
        let mut normals: Vec<Vec3> = samples.points.iter().map(from_its_centre).collect();
        let each = samples.points.iter().map(is_in_the_pocket);
        let clusters: Vec<usize> = each.map(usize::from).collect();

        let is_sound = vec![true; samples.len()];
        let part = closed_part(&samples, &mut normals, &clusters, &is_sound).unwrap();
        assert!(part.slits.is_empty());
        assert!(part.winding.at(&centre).abs() < WINDING_MARGIN);
    }
}
