//! Finds feet on a spline from nothing, through a grid on it.

use crate::geometry::Vec3;
use crate::geometry::cloud::Neighbours;
use crate::geometry::spline::{Parameters, Place, Spline};

/// Sites to a span, for a curve and for a surface.
const CURVE_SITES: usize = 12;
const SURFACE_SITES: usize = 4;

/// On a curve, this many of the nearest sites are looked at. In a thin section the very nearest may
/// be on the other side.
const RIVAL_SITES: usize = 6;

/// As a face, a spline is lengthened by this share at each open end, to meet its neighbours.
pub(super) const EXTENSION: f64 = 0.06;

pub struct Locator {
    pub spline: Spline,
    sites: Vec<Parameters>,
    neighbours: Neighbours,
}

impl Locator {
    pub fn new(spline: Spline) -> Self {
        let mut grid = spline.grid(if spline.is_curve() {
            CURVE_SITES
        } else {
            SURFACE_SITES
        });

        // From a pole there is no telling which way to go.
        let [first, last] = spline.poles();
        grid.retain(|site| {
            !(first && site.parameters.y == 0.0 || last && site.parameters.y == 1.0)
        });
        Self::starting_from(spline, &grid)
    }

    /// For a spline of which only a part is used. The rest may pass near to that part, so feet are
    /// sought only from these places on it.
    pub fn starting_from(spline: Spline, sites: &[Place]) -> Self {
        let places: Vec<Vec3> = sites.iter().map(|site| site.at).collect();
        Self {
            spline,
            sites: sites.iter().map(|site| site.parameters).collect(),
            neighbours: Neighbours::new(&places),
        }
    }

    /// For this surface, mapped, and lengthened at its open ends. Feet are still sought from the part that was
    /// fitted, since the rest may curl back toward it. A direction that is closed comes first.
    pub fn for_a_face(&self, map: impl Fn(&Vec3) -> Vec3) -> Self {
        let closed = self.spline.bases.each_ref().map(|basis| basis.closed);
        let has_no_rim = [
            [closed[0]; 2],
            self.spline.poles().map(|pole| pole || closed[1]),
        ];
        let shares = has_no_rim.map(|ends| ends.map(|end| if end { 0.0 } else { EXTENSION }));
        let spline = self.spline.mapped(map).extended(shares);
        let lengthened = |site: &Parameters| {
            Parameters::from_fn(|way, _| {
                let [before, after] = shares[way];
                (site[way] + before) / (1.0 + before + after)
            })
        };
        let sites = self.sites.iter().map(lengthened);

        let (spline, sites): (Spline, Vec<Parameters>) = if closed == [false, true] {
            (spline.transposed(), sites.map(|site| site.yx()).collect())
        } else {
            (spline, sites.collect())
        };
        let places: Vec<Place> = sites.into_iter().map(|site| spline.place(site)).collect();
        Self::starting_from(spline, &places)
    }

    pub fn guess(&self, point: &Vec3) -> Parameters {
        self.sites[self.neighbours.nearest(point)]
    }

    pub fn foot(&self, point: &Vec3) -> Place {
        self.foot_within(point, 0.0)
    }

    /// It may lie `overhang` past an open end.
    pub fn foot_within(&self, point: &Vec3, overhang: f64) -> Place {
        let nearest = self.neighbours.nearest(point);
        let mut best = self.spline.foot(point, self.sites[nearest], overhang);
        if !self.spline.is_curve() || !point.norm_squared().is_finite() {
            return best;
        }

        for site in self
            .neighbours
            .around(point, RIVAL_SITES)
            .filter(|site| site.abs_diff(nearest) > 1)
        {
            let other = self.spline.foot(point, self.sites[site], overhang);
            if (point - other.at).norm_squared() < (point - best.at).norm_squared() {
                best = other;
            }
        }
        best
    }

    /// Signed for a surface.
    pub fn distance(&self, point: &Vec3) -> f64 {
        let foot = self.foot(point);
        let way = point - foot.at;
        if self.spline.is_curve() {
            way.norm()
        } else {
            way.norm()
                .copysign(foot.along[0].cross(&foot.along[1]).dot(&way))
        }
    }
}
