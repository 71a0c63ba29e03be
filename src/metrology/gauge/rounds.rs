//! What the cross-sections of a circle, cylinder or cone show: their centres, which are the median line
//! of ISO 17450-3, their two-point sizes after ISO 14405-1, and their roundness.

use super::form::form_error;
use super::minimax::Unsettled;
use super::sections::{Sections, Station, order_by_bin};
use crate::base::numeric::{largest, least_squares};
use crate::base::parallel::InParallel;
use crate::geometry::cloud::Points;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::mesh::Vec2;

/// A section's centre is near the axis, so Gauss–Newton finds it in few steps. After one that is under this
/// share of the radius, the next would be under its square.
const MAX_CENTRING_STEPS: usize = 4;
const LAST_STEP: f64 = 2e-4;

/// Bearings are in quarter turns.
const TURN: f64 = 4.0;

/// Across a wider gap between two points than this, nothing is known of the surface. A ring of three passes.
const MAX_BRIDGED_GAP: f64 = 1.45;

pub struct Rounds {
    /// The shape of least squares, in whose coordinates the sections are.
    shape: Shape,
    sections: Sections,
    /// By section.
    centres: Vec<Vec3>,
}

impl Rounds {
    /// None if the points span half a turn or less.
    pub fn of(shape: Shape, points: &Points) -> Option<Self> {
        // A circle is one section, however far its points stray from its plane.
        let flattened = (shape.kind == Primitive::Circle).then(|| {
            let plane = Shape::plane(shape.origin, shape.axis);
            Points::from(points.map(|point| plane.foot(point)))
        });
        let sections = Sections::of(
            flattened.as_ref().unwrap_or(points),
            &shape.pose(),
            Station::Height,
        )?;
        let centres = sections
            .iter()
            .par_map(|section| centre_of(section, slope(&shape)))
            .collect();
        Some(Self {
            shape,
            sections,
            centres,
        })
    }

    pub fn count(&self) -> usize {
        self.centres.len()
    }

    /// The centres, carried on along the axis to the ends of the points.
    pub fn median_line(&self) -> Vec<Vec3> {
        let [low, high] = self.sections.ends();
        let ends = [
            self.centres[0].xy().push(low.z),
            self.centres[self.count() - 1].xy().push(high.z),
        ];
        self.centres
            .iter()
            .chain(&ends)
            .map(|centre| self.shape.world(centre))
            .collect()
    }

    /// The least and the greatest distance between opposite points, through their section's centre.
    pub fn two_point_sizes(&self) -> [f64; 2] {
        let ranges = self
            .sections
            .iter()
            .zip(&self.centres)
            .par_map(|(section, centre)| diameters(section, centre));
        ranges.fold([f64::INFINITY, 0.0], |all, one| {
            [all[0].min(one[0]), all[1].max(one[1])]
        })
    }

    /// The minimum zone of the worst section.
    pub fn circularity(&self) -> Result<f64, Unsettled> {
        let of_section = |(section, centre): (&[Vec3], &Vec3)| {
            let level = |point| spoke(point, centre, slope(&self.shape)).push(0.0);
            let points: Vec<Vec3> = section.iter().map(level).collect();
            let circle = Shape::new(
                Primitive::Circle,
                Vec3::zeros(),
                Vec3::z(),
                [points[0].norm(), 0.0],
            );
            form_error(&circle, &points.into())
        };
        let widths: Result<Vec<f64>, _> = self
            .sections
            .iter()
            .zip(&self.centres)
            .par_map(of_section)
            .collect();
        Ok(largest(widths?))
    }
}

/// How fast the radius grows along the axis.
fn slope(shape: &Shape) -> f64 {
    if shape.kind == Primitive::Cone {
        shape.half_angle().tan()
    } else {
        0.0
    }
}

/// From a centre to a point, once that has slid along the surface to the centre's height.
fn spoke(point: &Vec3, centre: &Vec3, slope: f64) -> Vec2 {
    let offset = point - centre;
    if slope == 0.0 {
        return offset.xy();
    }
    offset.xy() * (1.0 - slope * offset.z / offset.xy().norm())
}

/// That of the circle of least squares.
fn centre_of(section: &[Vec3], slope: f64) -> Vec3 {
    let height = section.iter().map(|point| point.z).sum::<f64>() / section.len() as f64;
    let mut centre = Vec3::new(0.0, 0.0, height);
    for _ in 0..MAX_CENTRING_STEPS {
        let row = |point: &Vec3| {
            let spoke = spoke(point, &centre, slope);
            let radius = spoke.norm();
            ([spoke.x / radius, spoke.y / radius, 1.0], radius)
        };
        let step = least_squares(section.iter().map(row)).unwrap_or_default();
        centre += step.xy().push(0.0);
        if step.xy().norm() < LAST_STEP * step.z {
            break;
        }
    }
    centre
}

/// From zero to a turn. It orders spokes and finds opposites as their angle does, at a fraction of the cost.
fn bearing_of(spoke: &Vec2) -> f64 {
    let rise = spoke.y / (spoke.x.abs() + spoke.y.abs());
    if spoke.x < 0.0 {
        3.0 - rise
    } else {
        1.0 + rise
    }
}

/// Sorts bearings with their radii. They spread round the turn, so as many bins as spokes leave few in each.
fn by_bearing(spokes: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let density = (spokes.len() - 1) as f64 / TURN;
    let bin = |spoke: &(f64, f64)| (spoke.0 * density) as usize;

    let order = order_by_bin(spokes.iter().map(bin), spokes.len());
    let mut sorted: Vec<(f64, f64)> = order.iter().map(|&at| spokes[at as usize]).collect();
    for neighbours in sorted.chunk_by_mut(|a, b| bin(a) == bin(b)) {
        neighbours.sort_unstable_by_key(|spoke| spoke.0.to_bits());
    }
    sorted
}

/// The least and the greatest. Where no point lies just opposite, the radius there is interpolated.
fn diameters(section: &[Vec3], centre: &Vec3) -> [f64; 2] {
    let polar = |point: &Vec3| {
        let spoke = (point - centre).xy();
        (bearing_of(&spoke), spoke.norm())
    };
    let spokes = by_bearing(&section.iter().map(polar).collect::<Vec<_>>());
    let count = spokes.len();
    let unrolled = |at: usize| match spokes.get(at) {
        Some(&spoke) => spoke,
        None => (spokes[at - count].0 + TURN, spokes[at - count].1),
    };

    let mut range = [f64::INFINITY, 0.0f64];
    let mut beyond = 1;
    for &(bearing, radius) in &spokes {
        while unrolled(beyond).0 < bearing + TURN / 2.0 {
            beyond += 1;
        }
        let [before, after] = [unrolled(beyond - 1), unrolled(beyond)];
        if after.0 - before.0 <= MAX_BRIDGED_GAP {
            let share = (bearing + TURN / 2.0 - before.0) / (after.0 - before.0);
            let diameter = radius + before.1 + share * (after.1 - before.1);
            range = [range[0].min(diameter), range[1].max(diameter)];
        }
    }
    range
}
