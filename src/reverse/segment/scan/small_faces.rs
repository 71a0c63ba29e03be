//! A small or narrow face shows little of its surface, and much of that is bent by the scanner's blur,
//! so a rich kind fits it best by chance. Here the blur is allowed for, and the face takes the surface of
//! least energy: its own, or a plane, cylinder or cone, either free or about the axis of a large face.

use std::collections::BTreeSet;
use std::ops::Range;

use super::blur::{Blur, Blurred, Sited};
use super::energy::{PARAMETER_PRICE, surface_price};
use super::model::{CostModel, FITTED_SAMPLES, is_a_short_arc};
use super::regions::{MIN_SAMPLES, Region, Regions};
use crate::base::numeric::evenly;
use crate::base::parallel::InParallel;
use crate::fit::{OrientedPoints, PrincipalAxes, SurfaceFit, about_axis};
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3};
use crate::reverse::segment::graph::Visited;

/// A face is small if this share of its samples is near another face.
const MIN_RIM_SHARE: f64 = 0.25;
const JUDGED_SAMPLES: usize = 80;
/// Samples that are neighbours share their noise, so each counts for this much evidence.
const SAMPLE_WEIGHT: f64 = 0.5;
/// The blurs that are tried, as standard deviations in spacings.
const BLURS: [f64; 3] = [0.5, 0.75, 1.0];
const REFITS: usize = 3;
/// A fit is judged on this share of the samples. The rest may be at corners, which blur more.
const INLIER_SHARE: f64 = 0.9;
/// A surface that starts further than this many spacings from the samples is not followed up.
const HOPELESS: f64 = 0.8;
/// The axes of this many faces are tried, each with at least so many times the small face's samples.
const MAX_GUIDES: usize = 6;
const MIN_GUIDE_SIZE: usize = 2;
/// A small cone has a half angle in this range, in radians. Another is as well a cylinder or a plane.
const CONE_ANGLES: Range<f64> = 0.09..1.43;

/// A family of surfaces.
#[derive(Clone, Copy, PartialEq)]
struct Proposal {
    kind: Primitive,
    /// The face whose axis they have, or are square to.
    guide: Option<usize>,
}

impl Proposal {
    fn parameters(&self) -> usize {
        match (self.kind, self.guide) {
            (Primitive::Plane | Primitive::Cylinder, Some(_)) => 1,
            (_, Some(_)) => 2,
            (kind, None) => kind.fewest_points(),
        }
    }
}

/// A surface with fewer parameters that a face might have.
struct Rival {
    proposal: Proposal,
    fit: SurfaceFit,
    blur: Blur,
    /// A place on it, in the middle of the face.
    place: Vec3,
    /// Of the samples' energy, from the face's own surface to this one.
    rise: f64,
}

impl Rival {
    /// Any narrow strip is nearly a cone or a cylinder about some axis, so a guide saves only one
    /// parameter's price. But it is not by chance on the same one as many others of `all`, like the tips
    /// of teeth or the chamfered corners of a nut. Those share one price.
    fn price(&self, all: &[&Rival], spacing: f64) -> f64 {
        const MIN_SHARERS: usize = 6;
        /// In spacings.
        const SAME_SURFACE: f64 = 0.25;

        let price = surface_price(self.proposal.kind);
        if self.proposal.guide.is_none() || self.proposal.kind == Primitive::Plane {
            return price;
        }

        let is_shared = |other: &&&Rival| {
            other.proposal == self.proposal
                && self.fit.shape.distance(&other.place).abs() < SAME_SURFACE * spacing
        };
        match all.iter().filter(is_shared).count() {
            sharers @ MIN_SHARERS.. => PARAMETER_PRICE + price / sharers as f64,
            _ => price - PARAMETER_PRICE,
        }
    }
}

struct SmallFace<'a> {
    model: &'a CostModel<'a>,
    regions: &'a Regions,
    label: usize,
    sites: Vec<Sited>,
    spacing: f64,
}

pub fn simplify(model: &CostModel, regions: Regions) -> Regions {
    let guides = guides(&regions);
    let new_visited = || Visited::new(model.samples.len());
    let with_rivals = |visited: &mut Visited, label: usize| {
        let face = SmallFace::of(model, &regions, label, visited)?;
        let rivals = face.rivals(&guides);
        Some((face, rivals))
    };
    let faces: Vec<_> = (0..regions.all.len())
        .par_map_with(new_visited, with_rivals)
        .collect();

    let all: Vec<&Rival> = faces.iter().flatten().flat_map(|(_, own)| own).collect();
    let simplified = |visited: &mut Visited, face: &Option<(SmallFace, Vec<Rival>)>| {
        let (face, rivals) = face.as_ref()?;
        let energy = |rival: &Rival| rival.rise + rival.price(&all, face.spacing);
        let best = rivals
            .iter()
            .min_by(|a, b| energy(a).total_cmp(&energy(b)))?;
        (energy(best) < face.own_price()).then(|| face.on(best, visited))?
    };
    let found: Vec<_> = faces.iter().par_map_with(new_visited, simplified).collect();

    let each = regions.all.into_iter().zip(found);
    let all = each.map(|(region, simpler)| simpler.unwrap_or(region));
    Regions::new(all.collect(), model.samples.len())
}

/// The largest faces that go well round their axes, and so fix them.
fn guides(regions: &Regions) -> Vec<usize> {
    let has_a_sure_axis = |&label: &usize| {
        let Region { core, band, .. } = &regions.all[label];
        let kinds = [Primitive::Cylinder, Primitive::Cone, Primitive::Torus];
        kinds.contains(&band.shape().kind) && !is_a_short_arc(band.shape(), &core.points)
    };
    let mut guides: Vec<usize> = (0..regions.all.len()).filter(has_a_sure_axis).collect();
    guides.sort_by_key(|&label| std::cmp::Reverse(regions.all[label].len()));
    guides
}

impl<'a> SmallFace<'a> {
    fn of(
        model: &'a CostModel<'a>,
        regions: &'a Regions,
        label: usize,
        visited: &mut Visited,
    ) -> Option<Self> {
        let region = &regions.all[label];
        let sites: Vec<Sited> = evenly(&region.members, JUDGED_SAMPLES)
            .map(|sample| Sited::of(model, regions, sample, visited))
            .collect();

        let is_on_the_rim = |site: &&Sited| site.neighbours().next().is_some();
        let rim = sites.iter().filter(is_on_the_rim).count();
        (rim as f64 >= MIN_RIM_SHARE * sites.len() as f64).then(|| Self {
            model,
            regions,
            label,
            sites,
            spacing: model.samples.spacing_of(&region.members),
        })
    }

    fn region(&self) -> &Region {
        &self.regions.all[self.label]
    }

    /// A curved surface can take up some of the blur, which is worth about one parameter more to it.
    fn own_price(&self) -> f64 {
        match self.region().shape().kind {
            Primitive::Plane => surface_price(Primitive::Plane),
            curved => surface_price(curved) + PARAMETER_PRICE,
        }
    }

    fn rivals(&self, guides: &[usize]) -> Vec<Rival> {
        let own = Proposal {
            kind: self.region().shape().kind,
            guide: None,
        };
        let mut proposals = self.proposals(guides);
        proposals.retain(|other| other.parameters() < own.parameters());
        if own.kind == Primitive::Plane {
            // A plane can give way only to the cylinder that a ring of teeth shares.
            proposals.retain(|other| other.kind == Primitive::Cylinder);
        }
        if proposals.is_empty() {
            return Vec::new();
        }

        let sharp = Blur {
            deviation: 0.0,
            tangent: self.sites.iter().flat_map(Sited::neighbours).collect(),
        };
        let unblurred = self.deviation(&self.region().band.surface, &sharp);
        let blurred = self.fit(own).map_or(unblurred, |(fit, _)| fit.deviation);
        let own_deviation = unblurred.min(blurred).max(self.model.least_sigma());
        let evidence = SAMPLE_WEIGHT * self.sites.len() as f64;

        let rival = |proposal: Proposal| {
            let (fit, blur) = self.fit(proposal)?;
            let is_of_its_kind = proposal.kind != Primitive::Cone
                || CONE_ANGLES.contains(&fit.shape.half_angle().abs());
            is_of_its_kind.then(|| Rival {
                proposal,
                fit,
                blur,
                place: fit.shape.foot(&self.region().core.spread.centroid),
                rise: 2.0 * evidence * (fit.deviation / own_deviation).ln(),
            })
        };
        proposals.into_iter().filter_map(rival).collect()
    }

    fn proposals(&self, guides: &[usize]) -> Vec<Proposal> {
        let is_larger = |&&guide: &&usize| {
            self.regions.all[guide].len() >= MIN_GUIDE_SIZE * self.region().len()
        };
        let guides = guides.iter().filter(is_larger).take(MAX_GUIDES);
        let coaxial = |kind| guides.clone().map(move |&guide| (kind, Some(guide)));

        let all = [(Primitive::Plane, None)]
            .into_iter()
            .chain(coaxial(Primitive::Plane))
            .chain(coaxial(Primitive::Cylinder))
            .chain(coaxial(Primitive::Cone))
            .chain([(Primitive::Cylinder, None), (Primitive::Cone, None)]);
        all.filter(|&(kind, _)| self.model.settings.allows(kind))
            .map(|(kind, guide)| Proposal { kind, guide })
            .collect()
    }

    /// The best surface of a family, with its blur.
    fn fit(&self, proposal: Proposal) -> Option<(SurfaceFit, Blur)> {
        let core = &self.region().core;
        let own = self.region().shape();
        let start = match proposal {
            Proposal { kind, guide: None } if kind == own.kind => *own,
            Proposal { kind, guide: None } => self.model.fit(kind, core, &[*own])?.shape,
            _ => self.through(proposal, own, core.points.clone())?,
        };
        if core.rms(&start) > HOPELESS * self.spacing {
            return None;
        }

        let with_blur = |deviation: f64| {
            let mut surface = PreparedShape::new(start);
            let mut blur = Blur {
                deviation,
                tangent: Vec::new(),
            };
            for _ in 0..REFITS {
                blur = self.with_edges_told(&surface, deviation);
                let inliers = self.inliers(&surface, &blur).into_iter();
                let sharpened = inliers.map(|site| site.sharpened).collect();
                surface = PreparedShape::new(self.through(proposal, &surface.shape, sharpened)?);
            }
            let fit = SurfaceFit {
                shape: surface.shape,
                deviation: self.deviation(&surface, &blur),
            };
            Some((fit, blur)).filter(|_| fit.deviation.is_finite())
        };
        BLURS
            .into_iter()
            .filter_map(|blur| with_blur(blur * self.spacing))
            .min_by(|a, b| a.0.deviation.total_cmp(&b.0.deviation))
    }

    /// A neighbour is across an edge only if rounding that edge brings the surface nearer to the samples.
    fn with_edges_told(&self, surface: &PreparedShape, deviation: f64) -> Blur {
        let blur = |tangent: Vec<usize>| Blur { deviation, tangent };
        let neighbours: BTreeSet<usize> = self.sites.iter().flat_map(Sited::neighbours).collect();

        let is_tangent = |&label: &usize| {
            let beside = self.sites.iter();
            let beside = beside.filter(|site| site.neighbours().any(|other| other == label));
            let [with, without] = [Vec::new(), vec![label]].map(blur).map(|blur| {
                let distances = beside.clone().map(|site| site.on(surface, &blur).distance);
                distances.map(f64::abs).sum::<f64>()
            });
            without < with
        };
        blur(neighbours.into_iter().filter(is_tangent).collect())
    }

    fn inliers(&self, surface: &PreparedShape, blur: &Blur) -> Vec<Blurred> {
        let mut sites: Vec<Blurred> = self
            .sites
            .iter()
            .map(|site| site.on(surface, blur))
            .collect();
        sites.sort_by(|a, b| a.distance.abs().total_cmp(&b.distance.abs()));
        sites.truncate((INLIER_SHARE * sites.len() as f64).ceil() as usize);
        sites
    }

    fn deviation(&self, surface: &PreparedShape, blur: &Blur) -> f64 {
        /// That of a normal distribution, over that of its inliers.
        const TRIMMING: f64 = 1.27;

        let inliers = self.inliers(surface, blur);
        let squares: f64 = inliers.iter().map(|site| site.distance.powi(2)).sum();
        TRIMMING * (squares / inliers.len() as f64).sqrt()
    }

    /// The surface of a family that is nearest to some points.
    fn through(&self, proposal: Proposal, near: &Shape, points: Vec<Vec3>) -> Option<Shape> {
        match (proposal.kind, proposal.guide) {
            (Primitive::Plane, Some(guide)) => {
                let middle = points.iter().sum::<Vec3>() / points.len() as f64;
                Some(Shape::plane(middle, self.regions.all[guide].shape().axis))
            }
            (kind, Some(guide)) => about_axis(kind, self.regions.all[guide].shape(), &points),
            (Primitive::Plane, None) => Some(PrincipalAxes::of_slice(&points).plane()),
            _ => Some(OrientedPoints::new(points, Vec::new()).refit(near).shape),
        }
    }

    /// The face on a new surface, less the samples that the blur has taken off it, and the guide that it
    /// needs. None if it is much the same surface as before.
    fn on(&self, rival: &Rival, visited: &mut Visited) -> Option<Region> {
        /// In standard deviations of the face.
        const MAX_BEND: f64 = 2.0;
        /// As a share of the radius.
        const SAME_RADIUS: f64 = 0.2;

        let Rival {
            proposal,
            fit,
            blur,
            ..
        } = rival;
        let own = self.region().shape();
        let is_as_wide = (own.radius() / fit.shape.radius() - 1.0).abs() < SAME_RADIUS;
        if own.kind == proposal.kind && (own.kind == Primitive::Cone || is_as_wide) {
            return None;
        }

        let surface = PreparedShape::new(fit.shape);
        let mut members = self.region().members.clone();
        members.retain(|&sample| {
            let site = Sited::of(self.model, self.regions, sample, visited);
            (site.on(&surface, blur).sharpened - site.point).norm() < MAX_BEND * fit.deviation
        });

        if members.len() < 2 * MIN_SAMPLES {
            return None;
        }

        let core = self.model.samples.oriented(&members, FITTED_SAMPLES);
        let needs_a_guide =
            proposal.kind != Primitive::Plane && is_a_short_arc(&fit.shape, &core.points);
        let sample_of = |guide: usize| {
            let members = &self.regions.all[guide].members;
            members[members.len() / 2]
        };
        Some(Region {
            guide: proposal.guide.filter(|_| needs_a_guide).map(sample_of),
            ..Region::new(self.model, members, core, *fit)
        })
    }
}
