//! Freeform patches over a scan's own triangles, laid flat. They follow what is no height over any
//! simple surface, such as a thin rim or a crumpled hollow.

use nalgebra::{Matrix2, Rotation2};

use super::net::{self, Observation};
use super::patch::{EDGE_WEIGHT, FAIRING, Patch, REFINEMENT, bases_for};
use super::rim::{Rim, stretched};
use super::source::Source;
use crate::geometry::Vec3;
use crate::geometry::spline::{Parameters, Spline};
use crate::mesh::{Triangle, Vec2, unfold};

/// Triangles that cover less than this share of their rectangle would leave most of the patch unheld.
const LEAST_COVER: f64 = 0.2;
/// No more than this share of the area may be turned over, or face away from the patch.
const MOST_FOLDED: f64 = 0.01;
/// The patch goes on for this many spacings past its triangles.
const MARGIN: f64 = 0.3;
/// The shortest spans, in spacings: to follow the vertices, and to meet the edges.
const FINEST_SPAN: f64 = 1.0;
const FINEST_SPAN_AT_EDGES: f64 = 0.5;
const COARSEST_SPAN: f64 = 8.0;
/// Parameters stay within this many spacings of the unfolding, which keeps them in order.
const FURTHEST_SLIDE: f64 = 0.4;

/// The coarsest patch that is within `tolerance` of every vertex, and faces the way the mesh does.
pub fn near(source: &Source, triangles: &[usize], spacing: f64, tolerance: f64) -> Option<Patch> {
    let place = |vertex: usize| source.mesh.vertices[vertex];
    let membrane = Membrane::new(source, triangles, spacing, place).filter(Membrane::lies_flat)?;

    let patch = membrane.refined(FINEST_SPAN, |_| tolerance)?;
    (patch.meets_its_tolerances && membrane.faces_the_same_way(&patch.spline)).then_some(patch)
}

/// The coarsest that is also within `closeness` of its edges, or else the finest. The triangles are
/// stretched to the edges before they are laid flat, so every point of an edge has a place of its own.
pub fn through(
    source: &Source,
    triangles: &[usize],
    rims: &[Rim],
    spacing: f64,
    [tolerance, closeness]: [f64; 2],
) -> Option<Patch> {
    let places = stretched(source, triangles, rims);
    let mut membrane = Membrane::new(source, triangles, spacing, |vertex| places[&vertex])?;
    let inner = membrane.observations.len();

    for rim in rims {
        let parameters_of =
            |&vertex: &usize| membrane.observations[membrane.local(vertex)].at.push(0.0);
        let at_vertices: Vec<Vec3> = rim.vertices.iter().map(parameters_of).collect();
        let observe = |(at, &value): (Vec3, &Vec3)| Observation {
            at: at.xy(),
            value,
            weight: EDGE_WEIGHT,
        };
        membrane
            .observations
            .extend(rim.spread(&at_vertices).zip(&rim.points).map(observe));
    }

    let limit = |at: usize| if at < inner { tolerance } else { closeness };
    membrane.refined(FINEST_SPAN_AT_EDGES, limit)
}

struct Membrane<'a> {
    source: &'a Source,
    members: &'a [usize],
    spacing: f64,
    /// Their numbers in the mesh, ascending.
    vertices: Vec<usize>,
    /// Those of the vertices come first.
    observations: Vec<Observation>,
    /// The sides of the rectangle that the parameters span.
    lengths: Vec2,
}

impl<'a> Membrane<'a> {
    fn new(
        source: &'a Source,
        members: &'a [usize],
        spacing: f64,
        place: impl Fn(usize) -> Vec3,
    ) -> Option<Self> {
        let corners = members.iter().flat_map(|&at| source.mesh.triangles[at]);
        let mut vertices: Vec<usize> = corners.map(|corner| corner as usize).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let places: Vec<Vec3> = vertices.iter().map(|&vertex| place(vertex)).collect();
        let mut membrane = Self {
            source,
            members,
            spacing,
            vertices,
            observations: Vec::new(),
            lengths: Vec2::zeros(),
        };

        let triangles: Vec<Triangle> = membrane.triangles().collect();
        let flat = along_its_length(unfold(&places, &triangles)?);
        let low = flat.iter().copied().reduce(|low, at| low.inf(&at))?;
        let high = flat.iter().copied().reduce(|high, at| high.sup(&at))?;

        let margin = MARGIN * spacing;
        let lengths = (high - low).add_scalar(2.0 * margin);
        let observe = |(at, value): (Vec2, Vec3)| Observation {
            at: (at - low).add_scalar(margin).component_div(&lengths),
            value,
            weight: 1.0,
        };
        membrane.observations = flat.into_iter().zip(places).map(observe).collect();
        membrane.lengths = lengths;
        Some(membrane)
    }

    fn local(&self, vertex: usize) -> usize {
        self.vertices.partition_point(|&other| other < vertex)
    }

    fn triangles(&self) -> impl Iterator<Item = Triangle> {
        let corners = self
            .members
            .iter()
            .map(|&at| self.source.mesh.triangles[at]);
        corners.map(|corners| corners.map(|corner| self.local(corner as usize) as u32))
    }

    fn laid_triangles(&self) -> impl Iterator<Item = [Parameters; 3]> {
        self.triangles()
            .map(|corners| corners.map(|at| self.observations[at as usize].at))
    }

    fn lies_flat(&self) -> bool {
        let areas = || {
            self.laid_triangles()
                .map(|[a, b, c]| (b - a).perp(&(c - a)) / 2.0)
        };
        let area: f64 = areas().sum();
        let folded: f64 = areas().map(|area| (-area).max(0.0)).sum();
        folded <= MOST_FOLDED * area && area >= LEAST_COVER
    }

    fn faces_the_same_way(&self, spline: &Spline) -> bool {
        let faces_away = |&([a, b, c], &member): &([Parameters; 3], &usize)| {
            let [along, across] = spline.place((a + b + c) / 3.0).along;
            along.cross(&across).dot(&self.source.normals[member]) <= 0.0
        };
        let folded = self.laid_triangles().zip(self.members).filter(faces_away);
        self.source.area_of(folded.map(|(_, &member)| member))
            <= MOST_FOLDED * self.source.area_of(self.members.iter().copied())
    }

    /// Fits ever finer nets until each observation is within its `limit`, or the spans are `finest`
    /// spacings long. Between fits the parameters slide to the feet, so that the net
    /// follows the surface and not the wobble of the unfolding.
    fn refined(&self, finest: f64, limit: impl Fn(usize) -> f64) -> Option<Patch> {
        let finest = finest * self.spacing;
        let net_of = |span: f64| bases_for(self.lengths / span);
        let mut observations = self.observations.clone();

        let mut span = (self.lengths.max() / 2.0)
            .min(COARSEST_SPAN * self.spacing)
            .max(finest);
        while net_of(span).is_none() && span.is_finite() {
            span *= REFINEMENT;
        }
        loop {
            let spline = net::fit(net_of(span)?, &observations, FAIRING)?;

            let mut is_near = true;
            for (at, (seen, unfolded)) in
                observations.iter_mut().zip(&self.observations).enumerate()
            {
                let foot = spline.foot(&seen.value, seen.at, 0.0);
                is_near &= (foot.at - seen.value).norm() <= limit(at);

                let slide = (foot.parameters - unfolded.at).component_mul(&self.lengths);
                let slide = slide.cap_magnitude(FURTHEST_SLIDE * self.spacing);
                seen.at = unfolded.at + slide.component_div(&self.lengths);
            }

            let finer = (span / REFINEMENT).max(finest);
            if is_near || span <= finest || net_of(finer).is_none() {
                let sites = observations.iter().map(|seen| seen.at).collect();
                return Some(Patch {
                    spline,
                    sites,
                    meets_its_tolerances: is_near,
                });
            }
            span = finer;
        }
    }
}

/// The points, turned so that they spread most along x.
fn along_its_length(points: Vec<Vec2>) -> Vec<Vec2> {
    let middle = points.iter().sum::<Vec2>() / points.len() as f64;
    let moments: Matrix2<f64> = points
        .iter()
        .map(|at| (at - middle) * (at - middle).transpose())
        .sum();
    let turn = Rotation2::new(-0.5 * (2.0 * moments.m12).atan2(moments.m11 - moments.m22));
    points.iter().map(|at| turn * at).collect()
}
