//! The signed distance from a cloud: a weighted mean of the distances from its nearest tangent planes.

use smallvec::SmallVec;

use super::disc::{Disc, places_of};
use super::winding::Winding;
use crate::geometry::Vec3;
use crate::geometry::cloud::Neighbours;

const NEAREST_SAMPLES: usize = 14;
/// The surface is smooth if this many of them are alike.
const JUDGED_SAMPLES: usize = 10;
/// Samples whose normals have a cosine under this are on two sheets.
const OPPOSED_COSINE: f64 = -0.6;
/// A plane's weight falls off over this many spacings.
const BLENDING: f64 = 0.8;
/// A tangent plane speaks for the surface this many spacings to the side of its sample.
pub const SIDEWAYS_REACH: f64 = 1.8;
/// A thin wall ends at the convex hull of this many samples. Fewer would leave pinholes by chance.
const HULL_SAMPLES: usize = 32;
/// Planes whose normals have cosines over this need no second opinion.
const SMOOTH_COSINE: f64 = 0.7;
/// Other planes have some say up to this many spacings from their samples…
const TRUSTED_REACH: f64 = 1.5;
/// …and the winding number up to this many.
const FURTHEST: f64 = 6.0;

pub struct Field {
    pub points: Vec<Vec3>,
    normals: Vec<Vec3>,
    spacings: Vec<f64>,
    finder: Neighbours,
    /// Only a closed part has one.
    winding: Option<Winding>,
    pub has_thin_walls: bool,
}

impl Field {
    /// No disc is taken to be nearer to the next than `least_spacing`.
    pub fn new(discs: &[Disc], least_spacing: f64, winding: Option<Winding>) -> Self {
        let points = places_of(discs);
        Self {
            winding,
            has_thin_walls: false,
            finder: Neighbours::new(&points),
            points,
            normals: discs.iter().map(|disc| disc.normal).collect(),
            spacings: discs
                .iter()
                .map(|disc| disc.area.sqrt().max(least_spacing))
                .collect(),
        }
    }

    /// None beyond the edge of the cloud.
    pub fn value(&self, place: &Vec3) -> Option<f64> {
        let near: SmallVec<[usize; NEAREST_SAMPLES]> =
            self.finder.around(place, NEAREST_SAMPLES).collect();
        let nearest = *near.first()?;
        let spacing = self.spacings[nearest];
        let away = (place - self.points[nearest]).norm() / spacing;
        if away > FURTHEST {
            return None;
        }
        let by_planes = self.by_tangent_planes(&near, place);
        if self.has_thin_walls {
            // Where no tangent plane reaches, the wall has ended.
            let beyond = self.beyond_the_rim(place, &self.normals[nearest]);
            return Some(by_planes.unwrap_or(away * spacing).max(beyond));
        }

        let is_alike =
            |&other: &usize| self.normals[other].dot(&self.normals[nearest]) > SMOOTH_COSINE;
        let Some(winding) = self
            .winding
            .as_ref()
            .filter(|_| by_planes.is_none() || !near.iter().take(JUDGED_SAMPLES).all(is_alike))
        else {
            return by_planes;
        };

        // A plane that faces the wrong way would send a sheet far out, so its say fades with distance.
        let trust = (1.0 - away / TRUSTED_REACH).max(0.0);
        let by_winding = (0.5 - winding.at(place)) * spacing;
        Some(trust * by_planes.unwrap_or(0.0) + (1.0 - trust) * by_winding)
    }

    fn by_tangent_planes(&self, near: &[usize], place: &Vec3) -> Option<f64> {
        let nearest = near[0];
        let own = self.seen_from(nearest, near, place);
        let Some(&opposite) = near.iter().find(|&&other| self.are_opposed(nearest, other)) else {
            return own;
        };

        // The nearest sample may be on the far side of a thin wall or slot. The nearer surface counts.
        let sides = [own, self.seen_from(opposite, near, place)]
            .into_iter()
            .flatten();
        let value = sides.min_by(|a, b| a.abs().total_cmp(&b.abs()));
        if self.winding.is_some() {
            return value;
        }

        let to_the_nearest = (place - self.points[nearest]).norm() - self.spacings[nearest];
        let beyond = self.beyond_the_rim(place, &self.normals[nearest]);
        Some(value.unwrap_or(to_the_nearest).max(beyond))
    }

    /// How far a place is past the last sample of a thin wall, going along the wall and away from
    /// the middle of the samples around. It is negative among them.
    fn beyond_the_rim(&self, place: &Vec3, normal: &Vec3) -> f64 {
        let around = self.finder.around(place, HULL_SAMPLES);
        let ways: SmallVec<[Vec3; HULL_SAMPLES]> =
            around.map(|at| place - self.points[at]).collect();

        let away: Vec3 = ways.iter().sum();
        let outward = (away - normal * normal.dot(&away)).normalize();
        let past_each = ways.iter().map(|way| way.dot(&outward));
        past_each.fold(f64::INFINITY, f64::min)
    }

    fn are_opposed(&self, a: usize, b: usize) -> bool {
        self.normals[a].dot(&self.normals[b]) < OPPOSED_COSINE
    }

    /// The distance from the sheet of one sample, by those of the `near` ones that do not face away from it.
    fn seen_from(&self, sample: usize, near: &[usize], place: &Vec3) -> Option<f64> {
        let offset = place - self.points[sample];
        let spacing = self.spacings[sample];
        if offset.cross(&self.normals[sample]).norm() > SIDEWAYS_REACH * spacing {
            return None;
        }

        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for &at in near
            .iter()
            .filter(|&&other| !self.are_opposed(sample, other))
        {
            let way = place - self.points[at];
            let weight =
                ((offset.norm_squared() - way.norm_squared()) / (BLENDING * spacing).powi(2)).exp();
            sum += weight * self.normals[at].dot(&way);
            total_weight += weight;
        }
        Some(sum / total_weight)
    }
}
