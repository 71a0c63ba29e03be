//! The one invariant: every triangle of the mesh is labelled with a surface that is near it. The
//! solid is this mesh with each region made a face, so every mend is a change of labels.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fillers::{Filler, facets, fillers};
use super::misfit::misfit;
use super::source::{Provenance, Source};
use super::surface::{Rung, Surface};
use crate::fit::Locator;
use crate::geometry::Shape;

use crate::part::{Geometry, Part};
use crate::segment::evenly;

/// A scrap goes to its neighbours even if it is this many times as far from them as is usual.
const SCRAP_LENIENCE: f64 = 1.5;
/// A region of a scan under this many square spacings is a scrap.
const SCRAP_AREA: f64 = 8.0;
/// A fitted spline is lengthened by this share at each open end, to meet its neighbours.
const SPLINE_EXTENSION: f64 = 0.06;
/// A spline that strays further than this share of the part's size from an export's corners, or ten
/// times that from its chords, is fitted again here.
const WORST_EXPORT_SPLINE: f64 = 2e-4;
/// So is any surface that is this far from its chords.
const WORST_EXPORT_SAG: f64 = 0.02;
/// A triangle that has been demoted this often is left as a facet.
const MOST_DEMOTIONS: u8 = 4;
const TIDYING_ROUNDS: usize = 4;

pub struct Labelling<'a> {
    pub source: &'a Source,
    pub surfaces: Vec<Surface>,
    /// By triangle. There is none only while a change is under way.
    labels: Vec<Option<u32>>,
    /// By triangle: how often it has been taken from its surface.
    demotions: Vec<u8>,
}

impl<'a> Labelling<'a> {
    /// Gives each object its own triangles, and those beside them that lie on it too.
    pub fn new(source: &'a Source, part: &Part) -> Self {
        let mut triangles_of = vec![Vec::new(); part.features.len()];
        for (triangle, object) in source.objects.iter().enumerate() {
            if let Some(object) = object {
                triangles_of[*object as usize].push(triangle);
            }
        }
        let fitted: Vec<Filler> = triangles_of
            .into_par_iter()
            .enumerate()
            .filter(|(_, triangles)| !triangles.is_empty())
            .filter_map(|(id, triangles)| {
                Some(Filler {
                    surface: surface_of(source, part, id, &triangles)?,
                    triangles,
                })
            })
            .collect();

        let count = source.mesh.triangles.len();
        let mut labelling = Self {
            source,
            surfaces: Vec::new(),
            labels: vec![None; count],
            demotions: vec![0; count],
        };
        labelling.add(fitted);

        let is_astray = |&triangle: &usize| {
            labelling.labels[triangle].is_none_or(|label| !labelling.holds(label, triangle))
        };
        let open: Vec<usize> = (0..count).into_par_iter().filter(is_astray).collect();
        labelling.hand_to_neighbours(&open, 1.0);
        if source.is_export {
            labelling.join_across_holes();
        }
        labelling
    }

    /// A hole may have cut a face in two.
    fn join_across_holes(&mut self) {
        let source = self.source;
        let filled =
            (0..self.labels.len()).filter(|&at| source.provenance[at] != Provenance::Measured);
        for (own, other) in
            filled.flat_map(|own| source.mesh.neighbours(own).map(move |other| (own, other)))
        {
            if self.labels[own] == self.labels[other] {
                continue;
            }

            for [guest, host] in [[own, other], [other, own]] {
                let (Some(from), Some(to)) = (self.labels[guest], self.labels[host]) else {
                    continue;
                };

                let surface = &self.surfaces[to as usize];
                let fits = |triangle: usize| misfit(source, surface, triangle, 1.0).is_some();
                if from == to || !fits(guest) {
                    continue;
                }

                let region = source
                    .mesh
                    .components([guest], |at| self.labels[at])
                    .concat();
                if region.iter().all(|&triangle| fits(triangle)) {
                    for triangle in region {
                        self.labels[triangle] = Some(to);
                    }
                }
            }
        }
    }

    pub fn label(&self, triangle: usize) -> usize {
        self.labels[triangle].unwrap_or_default() as usize
    }

    pub fn surface(&self, triangle: usize) -> &Surface {
        &self.surfaces[self.label(triangle)]
    }

    /// The share of the measured area that has a label so far.
    pub fn covered_share(&self) -> f64 {
        let measured = || {
            (0..self.labels.len()).filter(|&at| self.source.provenance[at] == Provenance::Measured)
        };
        self.source
            .area_of(measured().filter(|&at| self.labels[at].is_some()))
            / self.source.area_of(measured())
    }

    fn add(&mut self, found: Vec<Filler>) {
        for Filler { surface, triangles } in found {
            for triangle in triangles {
                self.labels[triangle] = Some(self.surfaces.len() as u32);
            }
            self.surfaces.push(surface);
        }
    }

    /// Whether a triangle may keep the label that the spec gives it.
    fn holds(&self, label: u32, triangle: usize) -> bool {
        let surface = &self.surfaces[label as usize];
        if self.source.is_export {
            self.source
                .mesh
                .corners(triangle)
                .iter()
                .all(|corner| surface.distance(corner) <= surface.tolerance)
        } else {
            misfit(self.source, surface, triangle, 1.0).is_some()
        }
    }

    /// Takes the triangles' labels, and gives them those of their neighbours that are near enough.
    fn hand_to_neighbours(&mut self, triangles: &[usize], lenience: f64) {
        for &triangle in triangles {
            self.labels[triangle] = None;
        }
        let cost = |label: u32, triangle: usize| {
            let surface = &self.surfaces[label as usize];
            let was_at_fault = self.demotions[triangle] > 0 && surface.is_rigid();
            let may_take = surface.rung != Rung::Facet && !was_at_fault;
            misfit(self.source, surface, triangle, lenience).filter(|_| may_take)
        };
        self.source
            .mesh
            .spread_labels(&mut self.labels, triangles, cost);
    }

    /// Hands a region to its neighbours, if they can take all of it.
    pub fn dissolve(&mut self, triangles: &[usize]) -> bool {
        let before: Vec<Option<u32>> = triangles
            .iter()
            .map(|&triangle| self.labels[triangle])
            .collect();
        self.hand_to_neighbours(triangles, SCRAP_LENIENCE);

        let is_whole = triangles
            .iter()
            .all(|&triangle| self.labels[triangle].is_some());
        if !is_whole {
            for (&triangle, label) in triangles.iter().zip(before) {
                self.labels[triangle] = label;
            }
        }
        is_whole
    }

    pub fn is_demoted(&self, triangle: usize) -> bool {
        self.demotions[triangle] > 0
    }

    /// Takes the triangles one step down the ladder. They have no label until [`Labelling::complete`].
    pub fn demote(&mut self, triangles: &[usize]) {
        for &triangle in triangles {
            if self.labels[triangle].take().is_some() {
                self.demotions[triangle] = self.demotions[triangle].saturating_add(1);
            }
        }
    }

    /// Takes the triangles' labels, so that they are fitted anew with the demoted ones beside them.
    pub fn release(&mut self, triangles: &[usize]) {
        for &triangle in triangles {
            self.labels[triangle] = None;
        }
    }

    /// Finds surfaces for the triangles that have none, and smooths a scan's borders.
    pub fn complete(&mut self) {
        let source = self.source;
        let open_pieces = |labelling: &Self| {
            let key = |at: usize| {
                labelling.labels[at]
                    .is_none()
                    .then_some(labelling.demotions[at] >= MOST_DEMOTIONS)
            };
            source.mesh.components(0..labelling.labels.len(), key)
        };
        if !source.is_export {
            for piece in open_pieces(self) {
                if !piece.iter().any(|&triangle| self.is_demoted(triangle)) {
                    self.dissolve(&piece);
                }
            }
        }

        let cover = |piece: Vec<usize>| match piece
            .iter()
            .map(|&at| self.demotions[at])
            .max()
            .unwrap_or(0)
        {
            MOST_DEMOTIONS.. => facets(source, &piece),
            demotions => {
                let hints = self.first_shapes(&piece);
                fillers(source, piece, demotions.into(), &hints)
            }
        };
        let found: Vec<Filler> = open_pieces(self)
            .into_par_iter()
            .flat_map_iter(cover)
            .collect();
        self.add(found);

        if !source.is_export {
            self.tidy();
        }
    }

    /// The shapes that the spec gives to some of these triangles.
    fn first_shapes(&self, triangles: &[usize]) -> Vec<Shape> {
        const JUDGED_TRIANGLES: usize = 8;

        let objects: Vec<Rung> = evenly(triangles, JUDGED_TRIANGLES)
            .filter_map(|at| Some(Rung::Fitted(self.source.objects[at]? as usize)))
            .collect();
        self.surfaces
            .iter()
            .filter(|surface| objects.contains(&surface.rung))
            .filter_map(Surface::shape)
            .copied()
            .collect()
    }

    /// Gives some of a face's triangles a label of their own, on the same surface.
    pub fn split_off(&mut self, triangles: Vec<usize>) {
        self.add(vec![Filler {
            surface: self.surface(triangles[0]).clone(),
            triangles,
        }]);
    }

    /// A scan's borders are ragged: it has scraps, spikes, and regions that touch themselves at a vertex.
    fn tidy(&mut self) {
        /// A region of more need not have its area summed.
        const MOST_SCRAP_TRIANGLES: usize = 20 * SCRAP_AREA as usize;

        let source = self.source;
        for _ in 0..TIDYING_ROUNDS {
            let mut has_changed = self.smooth_borders();
            for region in source
                .mesh
                .components(0..self.labels.len(), |at| self.labels[at])
            {
                let surface = self.surface(region[0]);
                let is_scrap = region.len() < MOST_SCRAP_TRIANGLES
                    && source.area_of(region.iter().copied())
                        < SCRAP_AREA * surface.resolution.powi(2);
                let is_last_resort = region
                    .iter()
                    .any(|&at| self.demotions[at] + 1 >= MOST_DEMOTIONS);
                has_changed |= is_scrap && !is_last_resort && self.dissolve(&region);
            }

            if !has_changed {
                break;
            }
        }
    }

    fn smooth_borders(&mut self) -> bool {
        let mesh = &self.source.mesh;
        let is_on_a_border = |&at: &usize| {
            mesh.neighbours(at)
                .any(|other| self.labels[other] != self.labels[at])
        };
        let border: Vec<usize> = (0..self.labels.len())
            .into_par_iter()
            .filter(is_on_a_border)
            .collect();

        let mut has_changed = false;
        for &triangle in &border {
            let beside: SmallVec<[usize; 3]> = mesh
                .neighbours(triangle)
                .map(|other| self.label(other))
                .collect();
            let majority = (1..beside.len()).find(|&at| beside[..at].contains(&beside[at]));
            has_changed |= majority.is_some_and(|at| self.offer(beside[at], &[triangle]));
        }

        let mut vertices: Vec<u32> = border
            .iter()
            .flat_map(|&triangle| mesh.triangles[triangle])
            .collect();
        vertices.sort_unstable();
        vertices.dedup();
        for vertex in vertices {
            has_changed |= self.unpinch(vertex as usize);
        }
        has_changed
    }

    /// Gives a label to the triangles, if it is near enough to all. Facets stay, and so does what has been
    /// taken from a rigid surface.
    fn offer(&mut self, label: usize, triangles: &[usize]) -> bool {
        let surface = &self.surfaces[label];
        let may_change = |&at: &usize| {
            self.label(at) != label
                && self.surface(at).rung != Rung::Facet
                && !(self.is_demoted(at) && surface.is_rigid())
                && misfit(self.source, surface, at, SCRAP_LENIENCE).is_some()
        };

        let is_taken = surface.rung != Rung::Facet && triangles.iter().all(may_change);
        if is_taken {
            for &triangle in triangles {
                self.labels[triangle] = Some(label as u32);
            }
        }
        is_taken
    }

    /// Where a label comes twice round a vertex, one of its two wedges goes to the label beside it.
    fn unpinch(&mut self, vertex: usize) -> bool {
        let mut round: SmallVec<[usize; 12]> = self
            .source
            .fan(vertex)
            .map(|half_edge| half_edge / 3)
            .collect();
        let Some(change) =
            (1..round.len()).find(|&at| self.label(round[at]) != self.label(round[at - 1]))
        else {
            return false;
        };
        round.rotate_left(change);
        let wedges: SmallVec<[&[usize]; 6]> = round
            .chunk_by(|&a, &b| self.label(a) == self.label(b))
            .collect();
        if wedges.len() < 4 {
            return false;
        }

        let mut counts = FxHashMap::<usize, usize>::default();
        for wedge in &wedges {
            *counts.entry(self.label(wedge[0])).or_default() += 1;
        }
        let mut repeated: Vec<usize> = (0..wedges.len())
            .filter(|&at| counts[&self.label(wedges[at][0])] > 1)
            .collect();
        repeated.sort_by_key(|&at| wedges[at].len());
        repeated.into_iter().any(|at| {
            [1, wedges.len() - 1].into_iter().any(|step| {
                self.offer(
                    self.label(wedges[(at + step) % wedges.len()][0]),
                    wedges[at],
                )
            })
        })
    }
}

/// None for a surface that does not follow an export closely enough.
fn surface_of(source: &Source, part: &Part, id: usize, triangles: &[usize]) -> Option<Surface> {
    /// A patch over coarser triangles than this is a guess.
    const COARSEST: f64 = 10.0 * WORST_EXPORT_SPLINE;

    let geometry = part.features[id]
        .geometry
        .reframed(&part.frame, &source.frame)?;
    let Geometry::Spline(fitted) = &geometry else {
        let surface = Surface::new(geometry, Rung::Fitted(id), source, triangles);
        return (!source.is_export || surface.resolution < WORST_EXPORT_SAG).then_some(surface);
    };

    let extended = Geometry::Spline(Arc::new(Locator::new(
        fitted.spline.extended(SPLINE_EXTENSION),
    )));
    let surface = Surface::new(extended, Rung::Fitted(id), source, triangles);
    let is_close = surface.tolerance < WORST_EXPORT_SPLINE && surface.resolution < COARSEST;
    (is_close || !source.is_export).then_some(surface)
}
