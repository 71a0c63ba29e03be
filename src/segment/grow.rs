//! One face: a surface from a small patch, grown over its neighbours, and given a richer kind when that fits better.

use rustc_hash::FxHashSet;

use super::sites::Sites;
use crate::fit::{Effort, Spread, best_start, local_roughness, refine_on, thinned};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::numeric::Random;

/// The tolerance is this many times the noise.
pub const SIGMAS: f64 = 3.5;
/// Two rings of points lie on a sphere too, so a cylinder and a cone are tried before it.
pub const KINDS: [Primitive; 5] = [
    Primitive::Plane,
    Primitive::Cylinder,
    Primitive::Cone,
    Primitive::Sphere,
    Primitive::Torus,
];
const FITTED_SITES: usize = 1500;

#[derive(Clone, Debug)]
pub struct Region {
    pub shape: Shape,
    pub sites: Vec<usize>,
    pub rms: f64,
}

#[derive(Clone, Copy)]
pub struct Grower<'a> {
    pub sites: &'a Sites,
    pub tolerance: f64,
    pub kinds: &'a [Primitive],
}

/// The standard deviation about a shape, allowing for what its parameters take up.
fn scatter(shape: &Shape, points: &[Vec3]) -> f64 {
    let spare = (points.len() as f64 - shape.kind.fewest_points() as f64).max(0.5);
    (points
        .iter()
        .map(|point| shape.distance(point).powi(2))
        .sum::<f64>()
        / spare)
        .sqrt()
}

fn refitted(shape: &Shape, points: &[Vec3], effort: Effort) -> Shape {
    let spread = Spread::of_slice(points);
    if shape.kind == Primitive::Plane {
        spread.flat(shape.kind)
    } else {
        refine_on(shape, points, &spread.middle, effort).shape
    }
}

impl Grower<'_> {
    pub fn noise(&self) -> f64 {
        self.tolerance / SIGMAS
    }

    /// Whether the points are enough to vouch for a shape, and it is of a size that the scan can show.
    fn vouches(&self, shape: &Shape, points: &[Vec3]) -> bool {
        let (spread, radii) = (Spread::of_slice(points), &shape.size[..shape.kind.radii()]);
        let spare = if self.sites.is_mesh() && shape.kind == Primitive::Plane {
            0
        } else {
            4
        };
        let sized = radii
            .iter()
            .all(|&radius| radius > 3.0 * self.tolerance && radius < 30.0 * self.sites.size);
        points.len() >= shape.kind.fewest_points() + spare
            && sized
            && spread.widths[1] > 0.5 * self.tolerance
            && (radii.is_empty() || spread.widths[2] > 0.1 * self.noise())
    }

    /// The simplest shape through all of a patch.
    pub fn seed(&self, patch: &[usize]) -> Option<Shape> {
        let (points, limit) = (self.sites.points_of(patch, patch.len()), 1.3 * self.noise());
        // A patch with a crease in it is no use, and trying every kind on it would be most of the work.
        let spread = Spread::of_slice(&points);
        let smooth = self.sites.is_mesh()
            || patch.len() < 20
            || local_roughness(&points) < 2.0 * limit + 0.25 * spread.widths[2];
        let worth_trying = |kind: &&Primitive| {
            **kind == Primitive::Plane || smooth && points.len() >= kind.fewest_points() + 4
        };
        let mut shapes = self.kinds.iter().filter(worth_trying).map(|&kind| {
            if kind == Primitive::Plane {
                spread.flat(kind)
            } else {
                best_start(kind, &points).shape
            }
        });
        shapes.find(|shape| {
            scatter(shape, &points) <= limit
                && self.vouches(shape, &points)
                && patch
                    .iter()
                    .all(|&site| self.sites.misfit(shape, site) <= 1.5 * self.tolerance)
        })
    }

    /// A shape through the patch's first site and many others, by random sample consensus: for
    /// faces so narrow that every patch holds parts of several.
    pub fn seed_by_consensus(&self, patch: &[usize]) -> Option<(Shape, Vec<usize>)> {
        let (random, mut best) = (
            &mut Random::new(patch[0] as u64),
            None::<(usize, Shape, Vec<usize>)>,
        );
        for (kind, trials) in [(Primitive::Plane, 30), (Primitive::Cylinder, 12)]
            .into_iter()
            .filter(|(kind, _)| self.kinds.contains(kind))
        {
            for trial in 0..trials {
                let reach = patch.len().min(kind.fewest_points() + 3 + trial);
                let mut drawn: Vec<usize> = patch[..reach].to_vec();
                while drawn.len() > kind.fewest_points() + usize::from(kind != Primitive::Plane) {
                    drawn.swap_remove(1 + random.below(drawn.len() - 1));
                }
                let points = self.sites.points_of(&drawn, drawn.len());
                let shape = if kind == Primitive::Plane {
                    Spread::of_slice(&points).flat(kind)
                } else {
                    best_start(kind, &points).shape
                };
                let agreeing: Vec<usize> = patch
                    .iter()
                    .copied()
                    .filter(|&site| self.sites.misfit(&shape, site) <= self.tolerance)
                    .collect();
                let support = agreeing.len().saturating_sub(kind.fewest_points());
                if support >= (patch.len() / 4).max(4)
                    && best.as_ref().is_none_or(|best| support > best.0)
                    && self.vouches(&shape, &self.sites.points_of(&agreeing, agreeing.len()))
                {
                    best = Some((support, shape, agreeing));
                }
            }
        }
        best.map(|(_, shape, sites)| (shape, sites))
    }

    /// The open sites within tolerance that are connected to those of `from`, up to `most`.
    fn flood(
        &self,
        shape: &Shape,
        from: &[usize],
        most: usize,
        is_open: &impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let fits = |site: usize| is_open(site) && self.sites.misfit(shape, site) <= self.tolerance;
        let mut members: Vec<usize> = from.iter().copied().filter(|&site| fits(site)).collect();
        let (mut seen, mut next): (FxHashSet<usize>, _) = (from.iter().copied().collect(), 0);
        while next < members.len() && members.len() < most {
            let around = &self.sites.around[members[next]];
            members.extend(
                around
                    .iter()
                    .map(|&other| other as usize)
                    .filter(|&other| seen.insert(other) && fits(other)),
            );
            next += 1;
        }
        members
    }

    pub fn grow(
        &self,
        mut shape: Shape,
        mut members: Vec<usize>,
        is_open: impl Fn(usize) -> bool,
    ) -> Option<Region> {
        for _ in 0..60 {
            // Doubling keeps the surface from being trusted far beyond the points that gave it.
            let grown = self.flood(&shape, &members, 2 * members.len(), &is_open);
            let stalled = grown.len() as f64 <= 1.01 * members.len() as f64;
            members = grown;
            let points = self.sites.points_of(&members, FITTED_SITES);
            if points.len() < shape.kind.fewest_points() {
                return None;
            }
            shape = refitted(&shape, &points, Effort::GLANCE);
            if stalled {
                match self.better_kind(&shape, &points) {
                    Some(better) => shape = better,
                    None => break,
                }
            }
        }
        self.region(shape, members)
    }

    /// A shape of any kind that fits clearly better, unless this one already fits to the noise.
    fn better_kind(&self, shape: &Shape, points: &[Vec3]) -> Option<Shape> {
        let present = scatter(shape, points);
        let simplest = (present > 0.8 * self.noise())
            .then(|| self.simplest(points, 0.0))
            .flatten();
        simplest.filter(|other| scatter(other, points) < present / self.margin(points.len()))
    }

    /// How much better than another a fit must be for that to be more than chance.
    fn margin(&self, count: usize) -> f64 {
        1.06 + 6.0 / count as f64
    }

    /// The first kind that comes within `enough`, or that no later kind clearly beats.
    pub fn simplest(&self, points: &[Vec3], enough: f64) -> Option<Shape> {
        let (few, mut fits) = (thinned(points, 250), Vec::new());
        for &kind in self
            .kinds
            .iter()
            .filter(|&&kind| kind == Primitive::Plane || points.len() >= kind.fewest_points() + 4)
        {
            let shape = refitted(
                &if kind == Primitive::Plane {
                    Shape::new(kind, points[0], Vec3::z(), [0.0; 2])
                } else {
                    best_start(kind, &few).shape
                },
                points,
                Effort::GLANCE,
            );
            fits.extend(
                self.vouches(&shape, points)
                    .then(|| (scatter(&shape, points), shape)),
            );
            if fits.last().is_some_and(|fit| fit.0 <= enough) {
                break;
            }
        }
        let least = fits.iter().map(|fit| fit.0).fold(f64::INFINITY, f64::min);
        fits.into_iter()
            .find(|fit| fit.0 <= least * self.margin(points.len()))
            .map(|fit| fit.1)
    }

    /// The shape refitted to these sites, if they can vouch for it.
    pub fn region(&self, shape: Shape, sites: Vec<usize>) -> Option<Region> {
        let points = self.sites.points_of(&sites, FITTED_SITES);
        let shape = (points.len() >= shape.kind.fewest_points())
            .then(|| refitted(&shape, &points, Effort::ROUGH))?;
        self.vouches(&shape, &points).then(|| Region {
            rms: scatter(&shape, &points),
            shape,
            sites,
        })
    }

    /// The region with the simplest kind that fits it as well.
    pub fn simplified(&self, region: Region) -> Region {
        let points = self.sites.points_of(&region.sites, FITTED_SITES);
        let enough = (region.rms * self.margin(points.len())).max(0.3 * self.noise());
        let simpler = (region.shape.kind != Primitive::Plane)
            .then(|| self.simplest(&points, enough))
            .flatten();
        let as_good = simpler.filter(|shape| {
            scatter(shape, &points) <= enough
                && region
                    .sites
                    .iter()
                    .all(|&site| self.sites.misfit(shape, site).is_finite())
        });
        as_good.map_or(region.clone(), |shape| Region {
            rms: scatter(&shape, &points),
            shape,
            ..region
        })
    }

    /// The two as one, if one surface fits them about as well.
    pub fn union(&self, a: &Region, b: &Region) -> Option<Region> {
        let (larger, smaller) = if a.sites.len() >= b.sites.len() {
            (a, b)
        } else {
            (b, a)
        };
        let [large, small] =
            [larger, smaller].map(|region| self.sites.points_of(&region.sites, 300));
        let both = [&large[..], &small[..]].concat();
        let fits = |shape: &Shape| {
            [(larger, &large), (smaller, &small)]
                .iter()
                .all(|(region, points)| {
                    let squares: f64 = points
                        .iter()
                        .map(|point| shape.distance(point).powi(2))
                        .sum();
                    (squares / points.len() as f64).sqrt() <= 1.25 * region.rms.max(self.noise())
                })
        };
        // Faces that meet at an angle are not worth a fit.
        let nearest = small.iter().min_by(|p, q| {
            larger
                .shape
                .distance(p)
                .abs()
                .total_cmp(&larger.shape.distance(q).abs())
        })?;
        if larger
            .shape
            .normal(nearest)
            .dot(&smaller.shape.normal(nearest))
            .abs()
            < 0.9
        {
            return None;
        }
        let continued = [larger, smaller]
            .into_iter()
            .map(|region| refitted(&region.shape, &both, Effort::GLANCE))
            .find(fits);
        // Where the tolerance is wide beside a face's curve, the face comes apart in strips of simpler kinds.
        let in_strips = larger.rms.max(smaller.rms) > 0.5 * self.noise()
            && self.noise() > 2e-5 * self.sites.size;
        let shape = continued.or_else(|| {
            in_strips
                .then(|| self.simplest(&both, self.noise()))
                .flatten()
                .filter(fits)
        })?;
        self.region(shape, [&larger.sites[..], &smaller.sites[..]].concat())
    }
}
