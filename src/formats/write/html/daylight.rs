//! A guess at where the material is when no normals tell: on the side of a face from which fewer rays get out.
//! It only colours a page, and no verdict rests on it.

use super::skin;
use crate::base::numeric::{Random, evenly};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::metrology::part::Part;

const MAX_DISCS: usize = 4000;
const RAYS: usize = 64;
/// Rays leave a face steeply, so that its own discs do not stop them.
const MIN_COSINE: f64 = 0.25;

struct Disc {
    object: usize,
    centre: Vec3,
    normal: Vec3,
    radius: f64,
}

/// The part's surfaces, as discs round some of their points.
pub struct Shade<'a> {
    part: &'a Part,
    discs: Vec<Disc>,
}

impl<'a> Shade<'a> {
    pub fn new(part: &'a Part, surfaces: &[usize]) -> Self {
        let mut discs = Vec::new();
        for &object in surfaces {
            let feature = &part.features[object];
            let places = feature.observed.as_ref().map_or(Vec::new(), |own| {
                own.points.sample(MAX_DISCS / surfaces.len())
            });
            let Some(radius) = skin::disc_radius(&places) else {
                continue;
            };
            discs.extend(places.into_iter().map(|centre| Disc {
                object,
                centre,
                normal: feature.geometry.nearest(&centre).1,
                radius,
            }));
        }
        Self { part, discs }
    }

    /// 1 if an object's signed deviation grows toward the open, or if neither side is darker; else -1.
    pub fn outward_sign(&self, object: usize) -> f64 {
        const STEP: f64 = 1e-5;

        let own: Vec<&Disc> = self
            .discs
            .iter()
            .filter(|disc| disc.object == object)
            .collect();
        let mut random = Random::new(3);
        let is_steep = |from: &Disc, ray: &Vec3| ray.dot(&from.normal).abs() >= MIN_COSINE;
        let with_a_ray = |from| {
            let mut rays = std::iter::repeat_with(|| random.normal_vector().normalize());
            Some((from, rays.find(|ray| is_steep(from, ray))?))
        };
        let rays: Vec<(&Disc, Vec3)> = evenly(&own, RAYS).filter_map(with_a_ray).collect();

        let vote = |(from, ray): (&Disc, Vec3)| {
            let deviation = |place: &Vec3| self.part.signed_deviation(object, place);
            let sense = (deviation(&(from.centre + ray * STEP)) - deviation(&from.centre)).signum();
            let [ahead, behind] = [ray, -ray].map(|ray| f64::from(self.gets_out(from, &ray)));
            sense * (ahead - behind)
        };
        if rays.into_iter().par_map(vote).sum::<f64>() < 0.0 {
            -1.0
        } else {
            1.0
        }
    }

    fn gets_out(&self, from: &Disc, ray: &Vec3) -> bool {
        let stops = |disc: &Disc| {
            let length = (disc.centre - from.centre).dot(&disc.normal) / ray.dot(&disc.normal);
            let least = if disc.object == from.object {
                from.radius
            } else {
                0.0
            };
            length > least && (from.centre + ray * length - disc.centre).norm() < disc.radius
        };
        !self.discs.iter().any(stops)
    }
}
