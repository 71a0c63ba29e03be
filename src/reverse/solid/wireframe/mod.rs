//! Where the faces meet: each corner of the graph becomes a vertex on all of its solved surfaces, and
//! each border an edge on both of its own. Where the surfaces meet otherwise than the labels do, as at
//! a short edge that has turned round, the graph is edited to suit them.

pub mod curves;
mod gaps;
mod meeting;
mod snap;

use std::f64::consts::PI;

use smallvec::SmallVec;

pub use gaps::Unclosed;
pub use meeting::Meeting;
pub use snap::{at_the_same_distances, carry};

use super::graph::{Corner, Graph, Side};
use super::labels::Labels;
use super::limits::Limits;
use super::seams::Seams;
use super::support::{Form, Origin, Support};
use crate::base::numeric::largest;
use crate::base::parallel::InParallel;
use crate::geometry::intersect::Carrier;
use crate::geometry::{Primitive, Vec3, perpendiculars};
use snap::{Equations, Freedom, on_surfaces, snap};

/// How far the edges at a vertex of the mesh are held back from their ideal places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Restraint {
    #[default]
    None,
    /// They stay near the mesh.
    Near,
    /// The vertex is a vertex of the solid too.
    Pinned,
}

/// The graph, with its vertices placed.
pub struct Wireframe<'a> {
    pub labels: &'a Labels<'a>,
    /// By vertex of the mesh.
    restraints: &'a [Restraint],
    seams: Seams,
    pub graph: Graph,
    /// By border.
    pub meetings: Vec<Meeting>,
    /// By corner.
    pub vertices: Vec<Vertex>,
}

#[derive(Clone, Copy)]
pub struct Vertex {
    pub place: Vec3,
    /// How far it is from the furthest of its surfaces.
    pub gap: f64,
    pub limits: Limits,
}

impl<'a> Wireframe<'a> {
    pub fn new(labels: &'a Labels<'a>, restraints: &'a [Restraint]) -> Result<Self, Unclosed> {
        let seams = Seams::of(labels);
        let mut graph = Graph::new(labels, &seams, |vertex| {
            restraints[vertex] == Restraint::Pinned
        });
        gaps::close(&mut graph, labels)?;
        let mut wireframe = Self {
            graph,
            labels,
            restraints,
            seams,
            meetings: Vec::new(),
            vertices: Vec::new(),
        };

        let borders = 0..wireframe.graph.borders.len();
        wireframe.meetings = borders
            .par_map(|border| wireframe.meeting(border, None))
            .collect();
        let corners = 0..wireframe.graph.corners.len();
        wireframe.vertices = corners
            .par_map(|corner| wireframe.vertex_at(corner))
            .collect();

        wireframe.cut_tiny_handles();
        wireframe.collapse_short_edges();
        wireframe.split_strained_vertices();
        Ok(wireframe)
    }

    pub fn support(&self, region: usize) -> &'a Support {
        &self.labels.supports[self.graph.regions[region].label]
    }

    fn limits(&self, supports: &[&Support], vertices: &[u32]) -> Limits {
        let limits = Limits::new(self.labels.source, supports, vertices);
        let is_free = vertices
            .iter()
            .all(|&at| self.restraints[at as usize] == Restraint::None);
        if is_free && !supports.iter().any(|one| one.origin == Origin::Facet) {
            limits
        } else {
            limits.restrained()
        }
    }

    /// `path` is that of a border that the mesh does not have.
    fn meeting(&self, id: usize, path: Option<[Vec3; 2]>) -> Meeting {
        let border = &self.graph.borders[id];
        let supports: SmallVec<[&Support; 2]> = border
            .regions()
            .map(|region| self.support(region))
            .collect();
        let widths = border
            .regions()
            .map(|region| self.graph.regions[region].width);

        // A restraint on one end is the vertex's, and need not spoil a long edge.
        let count = border.vertices.len();
        let own = if count > 2 {
            &border.vertices[1..count - 1]
        } else {
            &border.vertices
        };
        let limits = self.limits(&supports, own);

        let width = widths.fold(f64::INFINITY, f64::min);
        let places = border.places(&self.labels.source.mesh);
        let mut meeting = Meeting::new(&supports, &places, limits, width);
        let label = |region: usize| self.graph.regions[region].label;
        if border
            .right
            .is_some_and(|right| self.seams.has([border.left, right].map(label)))
        {
            meeting.straighten(border.is_ring);
        }
        let is_pinned = |&at: &u32| self.restraints[at as usize] == Restraint::Pinned;
        let is_of_a_facet = supports.iter().any(|one| one.origin == Origin::Facet);
        meeting.is_straight = border.path.is_none()
            && (border.vertices.iter().all(is_pinned) || is_of_a_facet && count == 2);
        if let Some(path) = path {
            meeting.guide = path.into();
        }
        meeting
    }

    fn vertex_at(&self, corner: usize) -> Vertex {
        let corner = &self.graph.corners[corner];
        self.vertex(corner, &corner.sides, &self.graph.regions_at(&corner.sides))
    }

    /// The place near a corner at which these regions meet.
    fn vertex(&self, corner: &Corner, sides: &[Side], regions: &[usize]) -> Vertex {
        let vertices = &corner.vertices[..];
        let supports: Vec<&Support> = regions.iter().map(|&region| self.support(region)).collect();
        let rigid: Vec<&Support> = supports
            .iter()
            .copied()
            .filter(|one| one.is_rigid())
            .collect();
        let forms: Vec<Form> = rigid.iter().map(|one| one.solved()).collect();
        let limits = self.limits(&supports, vertices);

        let mesh = &self.labels.source.mesh;
        let places = vertices.iter().map(|&at| mesh.vertices[at as usize]);
        let scanned = corner
            .place
            .unwrap_or_else(|| places.sum::<Vec3>() / vertices.len() as f64);
        let shift = largest(
            rigid
                .iter()
                .filter(|one| one.moved.is_some())
                .map(|one| one.shift),
        );
        let freedom = Freedom {
            reach: limits.reach + 2.0 * shift,
            grazing: limits.grazing,
        };

        // Surfaces that touch do not show where along them the vertex is, but their carriers do.
        let mut place = carry(&scanned, &rigid);
        let carriers = sides
            .iter()
            .filter_map(|&(border, _)| self.meetings[border].carrier);
        let carriers: SmallVec<[Carrier; 4]> = carriers.collect();
        if !carriers.is_empty() {
            place = snap(&place, freedom, |point| {
                let mut equations = on_surfaces(&forms, point);
                equations.extend(
                    carriers
                        .iter()
                        .flat_map(|carrier| on_carrier(carrier, point)),
                );
                equations
            });
        }

        let is_exact = |place: &Vec3| {
            forms
                .iter()
                .all(|form| form.distance(place) <= limits.accuracy / 2.0)
        };
        if carriers.is_empty() || !is_exact(&place) {
            place = snap(&place, freedom, |point| on_surfaces(&forms, point));
        }

        // Where the surfaces cannot all be met, those that are known more exactly come first. A
        // facet is exact at the vertex of the mesh.
        let source = self.labels.source;
        let is_exact =
            |one: &&&Support| Limits::new(source, &[one], vertices).gap < limits.gap / 2.0;
        let exact: Vec<Form> = rigid
            .iter()
            .filter(is_exact)
            .map(|one| one.solved())
            .collect();
        let freedom = Freedom {
            reach: freedom.reach.max(limits.gap),
            ..freedom
        };
        if rigid.iter().all(|one| one.origin != Origin::Facet) {
            place = snap(&place, freedom, |point| on_surfaces(&exact, point));
        }

        // A cone has no normal at its apex, so no search ends exactly there.
        let cones = forms
            .iter()
            .filter_map(Form::shape)
            .filter(|shape| shape.kind == Primitive::Cone);
        let mut apexes = cones.map(|cone| cone.apex());
        let place = apexes
            .find(|apex| (apex - place).norm() <= limits.gap.max(limits.min_length))
            .unwrap_or(place);

        Vertex {
            place,
            gap: largest(forms.iter().map(|form| form.distance(&place))),
            limits,
        }
    }

    /// The length of a short edge between its vertices, which is negative if they have passed each other.
    fn advance(&self, border: usize) -> Option<f64> {
        let meeting = &self.meetings[border];
        let chord = meeting.guide[meeting.guide.len() - 1] - meeting.guide[0];
        let [start, end] = self.graph.borders[border]
            .ends
            .map(|corner| self.vertices[corner].place);

        let is_bent =
            curves::length(&meeting.guide) > 2.0 * chord.norm() + meeting.limits.min_length;
        let direction = meeting.direction(&start.lerp(&end, 0.5), &chord);
        (!is_bent).then(|| (end - start).dot(&direction))
    }

    /// Where a wall runs out to nothing, a scan has pinholes in it.
    fn cut_tiny_handles(&mut self) {
        let source = self.labels.source;
        for id in 0..self.graph.borders.len() {
            let border = &self.graph.borders[id];
            let places = border.places(&source.mesh);
            let is_tiny = curves::length(&places) < PI * self.meetings[id].limits.min_width;
            if border.is_ring && is_tiny && !source.is_exact {
                self.graph.cut_handle(id);
            }
        }
    }

    fn collapse_short_edges(&mut self) {
        let lengths = self
            .meetings
            .iter()
            .map(|meeting| curves::length(&meeting.guide));
        let mut by_length: Vec<(f64, usize)> = lengths.zip(0..).collect();
        by_length.sort_by(|a, b| a.0.total_cmp(&b.0));

        for (length, border) in by_length {
            let limits = self.meetings[border].limits;
            let ends = self.graph.borders[border]
                .ends
                .map(|corner| self.vertices[corner].limits);
            let reach = ends[0].reach + ends[1].reach + limits.min_length;
            let is_short = self
                .advance(border)
                .is_some_and(|advance| advance < limits.min_length);

            if is_short && length <= 1.5 * reach && self.graph.may_collapse(border) {
                let corner = self.graph.collapse(border);
                self.vertices[corner] = self.vertex_at(corner);
            }
        }
    }

    /// Four surfaces seldom meet in a point. Where they do not, the vertex becomes two.
    fn split_strained_vertices(&mut self) {
        let mut waiting: Vec<usize> = (0..self.vertices.len()).collect();
        while let Some(corner) = waiting.pop() {
            let Vertex { gap, limits, .. } = self.vertices[corner];
            let is_strained = self.graph.corners[corner].sides.len() > 3 && gap > limits.accuracy;
            let Some((runs, vertices)) = is_strained.then(|| self.best_split(corner)).flatten()
            else {
                continue;
            };

            if let Some(border) = self.graph.split(corner, [&runs[0], &runs[1]]) {
                self.vertices[corner] = vertices[0];
                self.vertices.push(vertices[1]);
                self.meetings
                    .push(self.meeting(border, Some(vertices.map(|vertex| vertex.place))));
                waiting.extend(self.graph.borders[border].ends);
            }
        }
    }

    /// Two runs of a corner's fan and their vertices, if a sound edge between those closes the gap.
    fn best_split(&self, corner: usize) -> Option<([Vec<Side>; 2], [Vertex; 2])> {
        /// A split must leave at most this share of the gap, and a larger fan is left whole.
        const GAIN: f64 = 0.7;
        const MAX_FAN: usize = 8;

        let fan = self.graph.fan(corner).filter(|fan| fan.len() <= MAX_FAN)?;
        let whole = &self.vertices[corner];
        let mut best = None;
        let mut least_gap = GAIN * whole.gap;

        for (from, to) in (0..fan.len()).flat_map(|to| (0..to).map(move |from| (from, to))) {
            let runs = [fan[from..to].to_vec(), [&fan[to..], &fan[..from]].concat()];
            let beside = runs
                .each_ref()
                .map(|run| self.graph.left_of(run[run.len() - 1]));
            if runs.iter().any(|run| run.len() < 2) || beside[0] == beside[1] {
                continue;
            }

            let own = &self.graph.corners[corner];
            let vertices = runs
                .each_ref()
                .map(|run| self.vertex(own, run, &self.graph.regions_at(run)));
            let edge = vertices[1].place - vertices[0].place;

            // Each vertex must lie toward its own edges, or those would cross.
            let [first, second] = runs.each_ref().map(|run| {
                let directions = run
                    .iter()
                    .map(|&(border, starts_here)| self.meetings[border].leaving(starts_here));
                directions.sum::<Vec3>() / run.len() as f64
            });
            let gap = vertices[0].gap.max(vertices[1].gap);
            let min_length = if whole.gap > whole.limits.gap {
                whole.limits.min_length / 2.0
            } else {
                whole.limits.min_length
            };
            if gap < least_gap && edge.norm() >= min_length && edge.dot(&(second - first)) > 0.0 {
                least_gap = gap;
                best = Some((runs, vertices));
            }
        }
        best
    }
}

fn on_carrier(carrier: &Carrier, point: &Vec3) -> Equations {
    let (foot, tangent) = carrier.foot(point);
    let across: [Vec3; 2] = perpendiculars(&tangent).into();
    across
        .iter()
        .map(|way| (way.dot(&(point - foot)), *way))
        .collect()
}
