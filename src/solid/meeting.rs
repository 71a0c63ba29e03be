//! How two surfaces meet along a border, and the place near a point at which several such meetings hold.

use nalgebra::Matrix3;
use smallvec::SmallVec;

use super::surface::Surface;
use crate::geometry::Vec3;
use crate::numeric::{largest, median, quantile};

/// A point has settled when its step is under this length, and this share of its reach.
const SETTLED: f64 = 1e-10;
const SETTLED_SHARE: f64 = 1e-5;

/// Surfaces whose curvatures differ by less than this do not show where they touch.
const LEAST_BEND: f64 = 1e-3;

/// This share of a border's points decides how far its surfaces' crossing is.
const MOST_OF_A_BORDER: f64 = 0.75;

/// Surfaces at more than the angle with this sine cross, whatever their curvature.
const STEEP: f64 = 0.35;
/// Below this one, the place at which they cross is lost in the error of their fits.
const GRAZING: f64 = 0.02;
/// Surfaces cross from this sine on. An export is exact enough for a much smaller one.
const CLEARLY_CROSSING: f64 = 5.0 * GRAZING;
const CROSSING_IN_AN_EXPORT: f64 = GRAZING / 10.0;
/// The step of the differences that give curvature, as a share of the part's size.
const STEP: f64 = 1e-5;
/// The line of tangency is sought no further off than this share of the part's size.
const FURTHEST_TANGENCY: f64 = 0.05;
/// Lying on that line counts this much beside lying on the surfaces.
const TANGENCY_WEIGHT: f64 = 0.02;
/// Weights of staying near the start. The least that keeps a point within reach is taken.
const DAMPINGS: [f64; 5] = [1e-9, 1e-4, 3e-3, 0.05, 1.0];
const ITERATIONS: usize = 12;
const JUDGED_POINTS: usize = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contact {
    /// The edge is where they cross.
    Crossing,
    /// The edge is where their normals agree.
    Tangent,
    /// They only pass near each other, so the edge runs between them where the mesh's border does.
    Loose,
}

#[derive(Clone)]
pub struct Meeting<'a> {
    /// One at the edge of a sheet.
    pub sides: SmallVec<[&'a Surface; 2]>,
    /// Those of them that the edge must come to.
    pub surfaces: SmallVec<[&'a Surface; 2]>,
    pub contact: Contact,
    /// How far the edge may be from the mesh's border.
    pub reach: f64,
}

/// A linear equation for a step: `normal · step = -residual`.
struct Equation {
    normal: Vec3,
    residual: f64,
    weight: f64,
}

/// Where two surfaces would be parallel, from a point near both.
struct Tangency {
    /// Across the line of tangency, with the point's signed distance from it.
    across: Vec3,
    offset: f64,
    /// The distance between the surfaces there.
    gap: f64,
    /// The difference of their curvatures.
    curvature: f64,
}

impl<'a> Meeting<'a> {
    /// `border` is the mesh's own, with the direction in which it runs at each point.
    pub fn new(
        surfaces: SmallVec<[&'a Surface; 2]>,
        border: &[(Vec3, Vec3)],
        is_export: bool,
    ) -> Self {
        /// A vertex may move this much further than the border lies from the line of tangency.
        const OFFSET_MARGIN: f64 = 1.5;

        let mut meeting = Self::loose(surfaces);
        let [first, second] = meeting.surfaces[..] else {
            return meeting;
        };
        let count = JUDGED_POINTS.min(border.len());
        let judged = || (0..count).map(|at| &border[(2 * at + 1) * border.len() / (2 * count)]);

        let angles_and_gaps: Vec<(f64, f64, f64)> = judged()
            .map(|(point, _)| {
                let [(a, a_normal), (b, b_normal)] =
                    [first, second].map(|surface| surface.distance_and_normal(point));
                (
                    a_normal.cross(&b_normal).norm(),
                    a_normal.dot(&b_normal),
                    (a - b).abs(),
                )
            })
            .collect();
        let sine = median(angles_and_gaps.iter().map(|found| found.0));
        let is_folded = median(angles_and_gaps.iter().map(|found| found.1)) < 0.0;
        if sine > STEEP || is_folded {
            meeting.contact = Contact::Crossing;
            return meeting;
        }

        let tolerance = if is_export {
            first.tolerance.min(second.tolerance)
        } else {
            first.widest_gap().max(second.widest_gap())
        };
        let is_touching = |found: &Tangency| {
            let uncertain = (4.0 * tolerance / found.curvature)
                .sqrt()
                .min(FURTHEST_TANGENCY);
            found.gap <= tolerance && found.offset.abs() <= meeting.reach + uncertain
        };
        let touching: Vec<Tangency> = judged()
            .filter_map(|(point, along)| meeting.tangency(point, along))
            .filter(is_touching)
            .collect();

        let way_to_the_crossing = quantile(
            angles_and_gaps
                .iter()
                .map(|(sine, _, gap)| gap / sine.max(f64::MIN_POSITIVE)),
            MOST_OF_A_BORDER,
        );
        if 3 * touching.len() > 2 * count {
            meeting.contact = Contact::Tangent;
            meeting.reach += OFFSET_MARGIN * largest(touching.iter().map(|found| found.offset));
        } else if way_to_the_crossing < meeting.reach / 2.0
            && sine
                > if is_export {
                    CROSSING_IN_AN_EXPORT
                } else {
                    CLEARLY_CROSSING
                }
        {
            meeting.contact = Contact::Crossing;
        }
        meeting
    }

    pub fn loose(sides: SmallVec<[&'a Surface; 2]>) -> Self {
        Self {
            reach: largest(sides.iter().map(|surface| surface.reach())),
            surfaces: sides
                .iter()
                .copied()
                .filter(|surface| surface.is_rigid())
                .collect(),
            sides,
            contact: Contact::Loose,
        }
    }

    /// The greatest of some length of its two sides.
    pub fn most(&self, length: impl Fn(&Surface) -> f64) -> f64 {
        largest(self.sides.iter().map(|surface| length(surface)))
    }

    /// How far a point is from the further of the rigid surfaces.
    pub fn gap(&self, point: &Vec3) -> f64 {
        largest(self.surfaces.iter().map(|surface| surface.distance(point)))
    }

    /// The direction of the line in which they cross, in either sense.
    pub fn direction(&self, point: &Vec3) -> Option<Vec3> {
        let [first, second] = self.surfaces[..] else {
            return None;
        };
        let [a, b] = [first, second].map(|surface| surface.distance_and_normal(point).1);
        a.cross(&b)
            .try_normalize(CLEARLY_CROSSING)
            .filter(|_| self.contact == Contact::Crossing)
    }

    fn tangency(&self, point: &Vec3, along: &Vec3) -> Option<Tangency> {
        let [first, second] = self.surfaces[..] else {
            return None;
        };
        let (distance, normal) = first.distance_and_normal(point);
        let (other_distance, other_normal) = second.distance_and_normal(point);
        let sideways = normal.cross(along).try_normalize(0.0)?;

        let slope_at = |place: Vec3| {
            (first.distance_and_normal(&place).1 - second.distance_and_normal(&place).1)
                .dot(&sideways)
        };
        let slope = (normal - other_normal).dot(&sideways);
        let gradient: Vec3 = [sideways, sideways.cross(&normal)]
            .iter()
            .map(|way| way * (slope_at(point + way * STEP) - slope) / STEP)
            .sum();

        let across = gradient.try_normalize(LEAST_BEND)?;
        let offset = slope / gradient.norm();
        let gap = distance - other_distance - (normal - other_normal).dot(&across) * offset / 2.0;
        Some(Tangency {
            across,
            offset,
            gap: gap.abs(),
            curvature: gradient.norm(),
        })
    }

    fn equations(&self, point: &Vec3, along: &Vec3) -> SmallVec<[Equation; 2]> {
        let on_each = self.surfaces.iter().map(|surface| {
            let (residual, normal) = surface.distance_and_normal(point);
            Equation {
                normal,
                residual,
                weight: 1.0,
            }
        });
        let mut equations: SmallVec<[Equation; 2]> = on_each.collect();

        if let [a, b] = &equations[..]
            && self.contact != Contact::Crossing
        {
            let between = Equation {
                normal: (a.normal + b.normal) / 2.0,
                residual: (a.residual + b.residual) / 2.0,
                weight: 1.0,
            };
            equations = smallvec::smallvec![between];
        }
        if self.contact == Contact::Tangent {
            let on_the_line = |found: Tangency| Equation {
                normal: found.across,
                residual: found.offset,
                weight: TANGENCY_WEIGHT,
            };
            equations.extend(self.tangency(point, along).map(on_the_line));
        }
        equations
    }
}

/// The place within `reach` of `start` at which the meetings hold best. Each comes with the
/// direction of its border there.
pub fn snap(start: &Vec3, meetings: &[(&Meeting, Vec3)], reach: f64) -> Vec3 {
    let settle = |damping: f64| {
        let mut point = *start;
        for _ in 0..ITERATIONS {
            let mut matrix = Matrix3::identity() * damping;
            let mut pull = (start - point) * damping;
            for Equation {
                normal,
                residual,
                weight,
            } in meetings
                .iter()
                .flat_map(|(meeting, along)| meeting.equations(&point, along))
            {
                matrix += normal * normal.transpose() * weight;
                pull -= normal * (residual * weight);
            }

            let step = matrix.cholesky()?.solve(&pull);
            point += step;
            if (point - start).norm() > 2.0 * reach {
                return None;
            } else if step.norm() < SETTLED + SETTLED_SHARE * reach {
                break;
            }
        }
        ((point - start).norm() <= reach).then_some(point)
    };
    DAMPINGS.into_iter().find_map(settle).unwrap_or(*start)
}
