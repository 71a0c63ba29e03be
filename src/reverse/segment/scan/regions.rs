//! The state of a scan's segmentation: regions of samples, each with its surface.

use std::collections::BTreeMap;

use super::kinds::choose_surface;
use super::model::{Band, CostModel, FITTED_SAMPLES, waviness};
use crate::base::numeric::{connected_sets, evenly};
use crate::base::parallel::InParallel;
use crate::fit::{OrientedPoints, SurfaceFit};
use crate::geometry::{Primitive, Shape};

/// Fewer samples than this are no face, even if they are exact.
pub const MIN_SAMPLES: usize = 6;
/// A region is fitted to its inner samples alone if they are at least this share of it.
const MIN_CORE_SHARE: f64 = 0.4;
/// A curved fit needs this many of them.
const MIN_CORE: usize = 20;

#[derive(Clone)]
pub struct Region {
    pub members: Vec<usize>,
    pub band: Band,
    /// The samples that it is fitted to. Its rim is left out, which a scanner rounds.
    pub core: OrientedPoints,
    /// The standard deviation of the core about the surface.
    pub deviation: f64,
    /// The part of that which is noise.
    pub roughness: f64,
    /// A sample of the face that it must be coaxial with, if it is too short an arc to be fitted alone.
    pub guide: Option<usize>,
}

impl Region {
    pub fn new(
        model: &CostModel,
        members: Vec<usize>,
        core: OrientedPoints,
        fit: SurfaceFit,
    ) -> Self {
        Self {
            band: model.band(fit.shape, fit.deviation),
            deviation: fit.deviation,
            roughness: model.roughness_of(&members),
            members,
            core,
            guide: None,
        }
    }

    pub fn shape(&self) -> &Shape {
        self.band.shape()
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn fit(&self) -> SurfaceFit {
        SurfaceFit {
            shape: *self.shape(),
            deviation: self.deviation,
        }
    }

    pub fn set_fit(&mut self, model: &CostModel, fit: SurfaceFit) {
        self.band = model.band(fit.shape, fit.deviation);
        self.deviation = fit.deviation;
    }

    /// Its form error as a share of its width.
    pub fn waviness(&self) -> f64 {
        waviness(self.deviation, self.roughness, &self.core)
    }
}

pub struct Regions {
    pub all: Vec<Region>,
    /// By sample.
    labels: Vec<Option<u32>>,
}

/// Some of the samples of a region that are linked to another, and how many links there are.
#[derive(Default)]
pub struct Border {
    pub samples: Vec<usize>,
}

impl Regions {
    pub fn new(all: Vec<Region>, sample_count: usize) -> Self {
        let mut regions = Self {
            all: Vec::new(),
            labels: vec![None; sample_count],
        };
        for region in all {
            regions.push(region);
        }
        regions
    }

    pub fn push(&mut self, region: Region) {
        for &member in &region.members {
            self.labels[member] = Some(self.all.len() as u32);
        }
        self.all.push(region);
    }

    #[inline]
    pub fn label(&self, sample: usize) -> Option<usize> {
        self.labels[sample].map(|label| label as usize)
    }

    #[inline]
    pub fn is_open(&self, sample: usize) -> bool {
        self.labels[sample].is_none()
    }

    /// Whether none of a sample's links crosses a border.
    pub fn is_inner(&self, model: &CostModel, sample: usize) -> bool {
        let mut around = model.samples.links.around(sample);
        around.all(|other| self.labels[other] == self.labels[sample])
    }

    /// The regions' members are out of date until [`Regions::regrouped`].
    pub fn relabel(&mut self, sample: usize, label: Option<usize>) {
        self.labels[sample] = label.map(|label| label as u32);
    }

    /// Keeps the regions that pass; the samples of the others become open.
    pub fn retained(self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = self
            .all
            .into_iter()
            .enumerate()
            .filter(|(label, _)| keep(*label));
        Self::new(kept.map(|(_, region)| region).collect(), self.labels.len())
    }

    /// A region's border with each of its neighbours.
    pub fn borders_of(&self, model: &CostModel, label: usize) -> BTreeMap<usize, Border> {
        let mut borders = BTreeMap::<usize, Border>::new();
        for &member in &self.all[label].members {
            let others = model
                .samples
                .links
                .around(member)
                .filter_map(|other| self.label(other));
            for other in others.filter(|&other| other != label) {
                let samples = &mut borders.entry(other).or_default().samples;
                if samples.last() != Some(&member) {
                    samples.push(member);
                }
            }
        }
        borders
    }

    /// Makes a region of each connected piece of a label, and fits its surface again.
    pub fn regrouped(self, model: &CostModel) -> Self {
        let refit = |members: Vec<usize>| {
            let earlier = &self.all[self.label(members[0])?];
            let core = self.core_of(model, &members);
            let mut fit = core.refit(earlier.shape());
            if !CostModel::is_plausible(&fit, &core) {
                // A curved surface that has gone flat must not take its face with it.
                fit = choose_surface(model, &core, earlier.roughness, &[])?;
            }
            let is_supported = members.len() >= MIN_SAMPLES.max(fit.shape.kind.fewest_points() + 2);
            (is_supported && CostModel::is_plausible(&fit, &core))
                .then(|| Region::new(model, members, core, fit))
        };

        let pieces = self.pieces(model).into_iter();
        let large = pieces.par_filter(|piece| piece.len() >= MIN_SAMPLES);
        Self::new(large.par_flat_map(refit).collect(), self.labels.len())
    }

    /// The connected pieces of all the labels, in the order of their first samples.
    fn pieces(&self, model: &CostModel) -> Vec<Vec<usize>> {
        let mut labelled = vec![Vec::new(); self.all.len()];
        for sample in 0..self.labels.len() {
            if let Some(label) = self.label(sample) {
                labelled[label].push(sample);
            }
        }

        let pieces_of = |(label, seeds): (usize, Vec<usize>)| {
            let around = |sample: usize| model.samples.links.around(sample);
            let is_own = |sample: usize| (self.label(sample) == Some(label)).then_some(());
            connected_sets(self.labels.len(), seeds, around, is_own)
        };
        let each = labelled.into_iter().enumerate().par_flat_map(pieces_of);
        let mut pieces: Vec<Vec<usize>> = each.collect();
        pieces.sort_unstable_by_key(|piece| piece[0]);
        pieces
    }

    /// Gives each region the simplest kind that is true to its core.
    pub fn with_kinds_chosen(mut self, model: &CostModel) -> Self {
        let choose = |label: usize| {
            let region = &self.all[label];
            let hints = self.hints_for(model, label);
            choose_surface(model, &region.core, region.roughness, &hints)
        };
        let chosen = (0..self.all.len()).par_map(choose);

        for (region, fit) in self.all.iter_mut().zip(chosen) {
            region.set_fit(model, fit.unwrap_or(region.fit()));
        }
        self
    }

    /// A curved region's own surface, and those of its largest curved neighbours. A short arc of a cone
    /// shows its axis poorly, but it mostly has that of a neighbour.
    fn hints_for(&self, model: &CostModel, label: usize) -> Vec<Shape> {
        const MAX_NEIGHBOURS: usize = 2;

        let is_curved = |region: &&Region| region.shape().kind != Primitive::Plane;
        let own = &self.all[label];
        let mut beside = Vec::new();
        if is_curved(&own) {
            let neighbours = self.borders_of(model, label).into_keys();
            beside.extend(neighbours.map(|other| &self.all[other]).filter(is_curved));
            beside.sort_by_key(|region| std::cmp::Reverse(region.len()));
        }
        let lenders = [own].into_iter().chain(beside).take(1 + MAX_NEIGHBOURS);
        lenders.map(|region| *region.shape()).collect()
    }

    fn core_of(&self, model: &CostModel, members: &[usize]) -> OrientedPoints {
        let is_inner = |&member: &usize| self.is_inner(model, member);
        let tried: Vec<usize> = evenly(members, 2 * FITTED_SAMPLES).collect();
        let inner: Vec<usize> = tried.iter().copied().filter(is_inner).collect();

        let is_enough =
            inner.len() >= MIN_CORE && inner.len() as f64 >= MIN_CORE_SHARE * tried.len() as f64;
        let chosen = if is_enough && !model.is_sharp() {
            &inner
        } else {
            &tried
        };
        model.samples.oriented(chosen, FITTED_SAMPLES)
    }
}
