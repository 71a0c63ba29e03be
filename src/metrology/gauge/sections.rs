//! Cross-sections of points that go round an axis: the rings in which they were probed, or else slices.

use std::f64::consts::{FRAC_PI_4, PI};
use std::ops::Range;

use super::minimax::range_of;
use crate::base::numeric::evenly;
use crate::base::pages::ask_for_huge_pages;
use crate::base::parallel::{InParallel, join};
use crate::geometry::cloud::Points;
use crate::geometry::{Pose, Vec3, into_pose, widest_gap};

/// A gap of half a turn, less what the rounding of printed coordinates could hide.
pub const HALF_TURN: f64 = PI - 1e-6;

/// Rings are parted by gaps of at least this many times the width of the widest.
const CLEAR_GAP: f64 = 3.0;

/// A gap under this share of the radius is the drift of a probe within one ring.
const MAX_DRIFT: f64 = 0.002;

/// Points narrower than this share of their radius are one ring.
const THIN_RING: f64 = 0.02;

/// A slice has at least this many points, and at least twice the root of all of them. It grows until its
/// widest gap is within this angle of the whole surface's.
const MIN_IN_A_SLICE: usize = 36;
const MAX_EXTRA_GAP: f64 = FRAC_PI_4;

/// A section's gaps are judged on this many of its points.
const JUDGED: usize = 1024;

/// What is the same all round a section.
#[derive(Clone, Copy)]
pub enum Station {
    /// On a cylinder or a cone.
    Height,
    /// On an end face.
    Radius,
}

pub struct Sections {
    /// In the coordinates of the axis, which is z, and sorted by station.
    points: Vec<Vec3>,
    ranges: Vec<Range<usize>>,
}

impl Station {
    fn of(self, point: &Vec3) -> f64 {
        match self {
            Station::Height => point.z,
            Station::Radius => point.xy().norm(),
        }
    }
}

impl Sections {
    /// None if the points span half a turn or less about the z axis of `pose`.
    pub fn of(points: &Points, pose: &Pose, station: Station) -> Option<Self> {
        let gap = gap_about(points, pose);
        if gap >= HALF_TURN {
            return None;
        }

        let points = by_station(points, pose, station);
        let ranges = rings(&points, station).unwrap_or_else(|| slices(&points, gap));
        Some(Self { points, ranges })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Vec3]> {
        self.ranges.iter().map(|range| &self.points[range.clone()])
    }

    /// The first point and the last, by station.
    pub fn ends(&self) -> [Vec3; 2] {
        [self.points[0], self.points[self.points.len() - 1]]
    }
}

/// The points in the coordinates of `pose`. Many are only counted into narrow bins, which orders them
/// far more finely than a slice is thick.
fn by_station(points: &Points, pose: &Pose, station: Station) -> Vec<Vec3> {
    const BINS: usize = 1 << 14;

    let local = |point: &Vec3| into_pose(pose, point);
    if points.len() <= BINS {
        let mut points = points.map(local);
        points.sort_by(|a, b| station.of(a).total_cmp(&station.of(b)));
        return points;
    }

    let [low, high] = range_of(points, |point| station.of(&local(point)));
    let density = (BINS - 1) as f64 / (high - low).max(f64::EPSILON);
    let bins = points.map(|point| ((station.of(&local(point)) - low) * density) as u16);
    let room = || {
        let mut sorted = Vec::with_capacity(points.len());
        ask_for_huge_pages(&mut sorted);
        sorted.resize(points.len(), Vec3::zeros());
        sorted
    };
    let (order, mut sorted) = join(
        || order_by_bin(bins.iter().map(|&bin| bin.into()), BINS),
        room,
    );

    sorted
        .chunks_mut(BINS)
        .zip(order.chunks(BINS))
        .par_for_each(|(places, order)| {
            for (place, &at) in places.iter_mut().zip(order) {
                *place = local(&points.get(at as usize));
            }
        });
    sorted
}

/// A counting sort: the places of some items, in the order of their bins, of which there are `count`.
pub fn order_by_bin(bins: impl ExactSizeIterator<Item = usize> + Clone, count: usize) -> Vec<u32> {
    let mut next = vec![0u32; count + 1];
    for bin in bins.clone() {
        next[bin + 1] += 1;
    }
    for bin in 1..=count {
        next[bin] += next[bin - 1];
    }

    let mut order = vec![0; bins.len()];
    for (at, bin) in (0..).zip(bins) {
        order[next[bin] as usize] = at;
        next[bin] += 1;
    }
    order
}

/// The widest angle about the z axis of `pose` that has no points. It is exact near half a turn.
pub fn gap_about(points: &Points, pose: &Pose) -> f64 {
    const WIDE_GAP: f64 = 0.8 * PI;

    let local = |point: Vec3| into_pose(pose, &point);
    match widest_gap(points.sample(JUDGED).into_iter().map(local)) {
        gap if gap < WIDE_GAP => gap,
        _ => widest_gap(points.iter().map(local)),
    }
}

/// The finest split of sorted points into rings that each go round.
fn rings(points: &[Vec3], station: Station) -> Option<Vec<Range<usize>>> {
    let radius = points[points.len() / 2].xy().norm();
    let width =
        |ring: &Range<usize>| station.of(&points[ring.end - 1]) - station.of(&points[ring.start]);

    let before = |at: usize| (at, width(&(at - 1..at + 1)));
    let gaps: Vec<(usize, f64)> = (1..points.len())
        .map(before)
        .filter(|&(_, gap)| gap > MAX_DRIFT * radius)
        .collect();
    let mut sizes: Vec<f64> = gaps.iter().map(|&(_, gap)| gap).chain([0.0]).collect();
    sizes.sort_unstable_by(f64::total_cmp);

    // A ring is at least as wide as a gap inside it, so the cut lies at a leap in the sorted gaps.
    let leaps = sizes
        .windows(2)
        .filter(|pair| pair[1] >= CLEAR_GAP * pair[0]);
    let parted = leaps.map(|pair| pair[1]).find_map(|min_gap| {
        let cuts = gaps
            .iter()
            .filter(|&&(_, gap)| gap >= min_gap)
            .map(|&(at, _)| at);
        let bounds: Vec<usize> = [0].into_iter().chain(cuts).chain([points.len()]).collect();
        let rings: Vec<Range<usize>> = bounds.windows(2).map(|pair| pair[0]..pair[1]).collect();

        let is_a_ring = |ring: &Range<usize>| {
            CLEAR_GAP * width(ring) <= min_gap
                && widest_gap(points[ring.clone()].iter().copied()) < HALF_TURN
        };
        rings.iter().all(is_a_ring).then_some(rings)
    });

    let all = 0..points.len();
    parted.or_else(|| (width(&all) <= THIN_RING * radius).then(|| vec![all]))
}

/// `gap` is that of all the points.
fn slices(points: &[Vec3], gap: f64) -> Vec<Range<usize>> {
    let step = (2 * points.len().isqrt()).max(MIN_IN_A_SLICE);
    let max_gap = (gap + MAX_EXTRA_GAP).min(HALF_TURN);

    let goes_round = |slice: &[Vec3]| widest_gap(evenly(slice, JUDGED / 8)) < max_gap;

    let mut slices: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    let alone = points.chunks_exact(step).par_map(goes_round);
    for (end, is_enough_alone) in (step..).step_by(step).zip(alone) {
        if is_enough_alone || end - start > step && goes_round(&points[start..end]) {
            slices.push(start..end);
            start = end;
        }
    }

    // What is left over cannot stand alone.
    let start = slices.pop().map_or(0, |last| last.start);
    slices.push(start..points.len());
    slices
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of points on a unit cylinder, 24 to a turn.
    fn sizes(count: usize, height: impl Fn(usize) -> f64) -> Option<Vec<usize>> {
        let point = |at: usize| {
            let (sin, cos) = (2.0 * PI * at as f64 / 24.0).sin_cos();
            Vec3::new(cos, sin, height(at))
        };
        let points: Points = (0..count).map(point).collect::<Vec<_>>().into();
        Some(
            Sections::of(&points, &Pose::identity(), Station::Height)?
                .iter()
                .map(<[Vec3]>::len)
                .collect(),
        )
    }

    #[test]
    fn a_ring_that_drifts_by_a_printed_digit_is_one_ring() {
        let height = |at: usize| [0.0, 1.0, 9.0][at / 24] + 1e-4 * (at % 24 / 8) as f64;
        assert_eq!(sizes(72, height), Some(vec![24; 3]));
    }

    #[test]
    fn rings_are_found_among_many_points_too() {
        assert_eq!(
            sizes(48_000, |at| (at / 12_000) as f64),
            Some(vec![12_000; 4])
        );
    }

    #[test]
    fn a_spiral_is_sliced_and_half_a_turn_is_not() {
        assert_eq!(
            sizes(150, |at| 0.01 * at as f64),
            Some(vec![36, 36, 36, 42])
        );
        assert_eq!(sizes(13, |_| 0.0), None);
    }
}
