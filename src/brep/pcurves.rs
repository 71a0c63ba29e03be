//! Finds each edge's curve in the parameters of its faces, so that every loop closes there.

use std::f64::consts::{PI, TAU};

use super::hermite::{self, Knot};
use super::nurbs::in_parameters;
use super::{Brep, Coedge, Edge, Face, FaceId, Loop, Surface};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::geometry::spline::{Parameters, Spline};

/// A pcurve follows the foot of its edge to this share of the edge's tolerance.
const ACCURACY: f64 = 0.05;
/// A piece of a pcurve is halved at most this often.
const MAX_HALVINGS: usize = 6;
/// The angle about the axis is not defined at a pole, so it is taken this far along the edge.
const STEP_FROM_POLE: f64 = 1e-3;

impl Coedge {
    /// The place in its face's parameters, at a parameter of the edge.
    pub fn on_surface(&self, parameter: f64) -> Parameters {
        let place = |pcurve| Knot::of(pcurve, parameter).point.xy();
        self.pcurve.as_ref().map_or_else(Parameters::zeros, place)
    }

    /// Where it starts and ends in its face's parameters.
    pub fn ends_on_surface(&self) -> [Parameters; 2] {
        [0.0, 1.0].map(|share| self.on_surface(self.parameter(share)))
    }

    fn shift(&mut self, offset: Parameters) {
        for control in self.pcurve.iter_mut().flat_map(|one| &mut one.controls) {
            *control += offset.push(0.0);
        }
    }
}

impl Brep {
    /// `guess` may say where on a face's spline a point is, for one that passes near to itself.
    pub fn add_pcurves(&mut self, guess: impl Fn(FaceId, &Vec3) -> Option<Parameters> + Sync) {
        let edges = &self.edges;
        let faces = self.faces.iter_mut().enumerate();
        faces.par_for_each(|(id, face)| {
            let ranges = face.surface.spline_ranges();
            for coedge in face.loops.iter_mut().flatten() {
                let projection = Projection {
                    surface: &face.surface,
                    edge: &edges[coedge.edge],
                    guess: &|point| Some(guess(id, point)?.component_mul(&ranges)),
                };
                coedge.pcurve.get_or_insert_with(|| projection.pcurve());
            }

            if face.surface.is_periodic(0) {
                unwrap_face(face, edges);
            }
        });
    }

    /// The furthest that an edge is from where a coedge has it on its surface, and the place.
    pub fn gap(&self, face: &Face, coedge: &Coedge) -> (f64, Vec3) {
        const STEPS_PER_SPAN: usize = 3;

        let curve = &self.edges[coedge.edge].curve;
        let breaks: Vec<f64> = coedge.pcurve.iter().flat_map(hermite::breaks).collect();
        let middles = breaks.windows(2).map(|span| span[0].midpoint(span[1]));
        let gap_at = |parameter: f64| {
            let point = curve.at(parameter);
            let foot = face.surface.place(coedge.on_surface(parameter)).at;
            ((foot - point).norm(), point)
        };

        let parameters = curve.parameters(STEPS_PER_SPAN).into_iter().chain(middles);
        let gaps = parameters.map(gap_at);
        gaps.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

struct Projection<'a> {
    surface: &'a Surface,
    edge: &'a Edge,
    guess: &'a dyn Fn(&Vec3) -> Option<Parameters>,
}

impl Projection<'_> {
    fn pcurve(&self) -> Spline {
        let mut knots: Vec<Knot> = Vec::new();
        for parameter in self.edge.curve.breaks() {
            let before = knots.last().copied();
            let knot = self.knot(parameter, before.map(|knot| knot.point.xy()));
            if let Some(before) = before {
                self.subdivide(&before, &knot, MAX_HALVINGS, &mut knots);
            }
            knots.push(knot);
        }

        let ends = [knots[0].point, knots[knots.len() - 1].point];
        let is_on_the_segment = |at: f64| self.follows(at, ends[0].lerp(&ends[1], at).xy());
        if self
            .edge
            .curve
            .parameters(3)
            .into_iter()
            .all(is_on_the_segment)
        {
            hermite::segment(ends)
        } else {
            Knot::spline(&knots)
        }
    }

    /// Adds the knots that are needed between two.
    fn subdivide(&self, from: &Knot, to: &Knot, halvings: usize, knots: &mut Vec<Knot>) {
        const JUDGED_SHARES: [f64; 2] = [0.3, 0.7];

        let follows = |share: f64| {
            let parameter = from.parameter + share * (to.parameter - from.parameter);
            self.follows(parameter, from.toward(to, share).xy())
        };
        if halvings == 0 || JUDGED_SHARES.into_iter().all(follows) {
            return;
        }

        let guess = from.point.lerp(&to.point, 0.5).xy();
        let middle = self.knot(from.parameter.midpoint(to.parameter), Some(guess));
        self.subdivide(from, &middle, halvings - 1, knots);
        knots.push(middle);
        self.subdivide(&middle, to, halvings - 1, knots);
    }

    /// Whether a place on the surface is the foot of the edge at a parameter.
    fn follows(&self, parameter: f64, at: Parameters) -> bool {
        let place = self.surface.place(at);
        let offset = self.edge.curve.at(parameter) - place.at;
        let step = in_parameters(&place.along, &offset);
        let along_the_surface = place.along[0] * step.x + place.along[1] * step.y;
        along_the_surface.norm() <= ACCURACY * self.edge.tolerance
    }

    fn knot(&self, parameter: f64, before: Option<Parameters>) -> Knot {
        /// Of the differences that give the derivative on an analytic surface.
        const STEP: f64 = 1e-5;

        let curve = &self.edge.curve;
        let on_edge = curve.knot(parameter);
        let guess = (self.guess)(&on_edge.point).or(before);
        let mut at = self.surface.project(&on_edge.point, guess);

        // Of two feet that are about equally near, the one that goes on from the last keeps the curve whole.
        if let (Surface::Spline(_), Some(before)) =
            (self.surface, before.filter(|&before| Some(before) != guess))
        {
            let onward = self.surface.project(&on_edge.point, Some(before));
            let distance = |at: Parameters| (self.surface.place(at).at - on_edge.point).norm();
            if distance(onward) <= distance(at) + self.edge.tolerance {
                at = onward;
            }
        }

        let is_an_end = parameter == 0.0 || parameter == 1.0;
        let pole = self.surface.pole_at(&on_edge.point, self.edge.tolerance);
        let mut regular = parameter;
        if is_an_end && pole.is_some() {
            regular = parameter.clamp(STEP_FROM_POLE, 1.0 - STEP_FROM_POLE);
            at.x = self.surface.project(&curve.at(regular), guess).x;
        }

        let derivative = match self.surface {
            Surface::Spline(_) => in_parameters(&self.surface.place(at).along, &on_edge.derivative),
            Surface::Analytic(_) => {
                let beside = |step: f64| self.surface.project(&curve.at(regular + step), Some(at));
                (beside(STEP) - beside(-STEP)) / (2.0 * STEP)
            }
        };
        Knot {
            parameter,
            point: at.push(0.0),
            derivative: derivative.push(0.0),
        }
    }
}

/// Shifts pcurves by whole turns, until each starts where the last ended and the loops lie together.
fn unwrap_face(face: &mut Face, edges: &[Edge]) {
    let sense = face.sense();
    for coedges in &mut face.loops {
        unwrap_loop(coedges, &face.surface, sense, edges);
    }

    let polygons: Vec<Vec<Parameters>> = face.loops.iter().map(polygon).collect();
    let areas = polygons.iter().map(|polygon| sense * signed_area(polygon));
    let Some((outer, _)) = areas.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else {
        return;
    };

    let is_periodic = Parameters::new(1.0, f64::from(face.surface.is_periodic(1)));
    let whole_turns =
        |offset: Parameters| (offset / TAU).map(f64::round).component_mul(&is_periodic) * TAU;
    let outer_middle = middle(&polygons[outer]);
    let to_first_turn = whole_turns(Parameters::repeat(PI) - outer_middle);

    for (coedges, own) in face.loops.iter_mut().zip(&polygons) {
        // With a crooked outer loop, the turn that is nearest to its middle may lie outside it.
        let nearest = whole_turns(outer_middle - middle(own));
        let beside = [[0.0, 0.0], [TAU, 0.0], [-TAU, 0.0], [0.0, TAU], [0.0, -TAU]];
        let offset = beside
            .map(|turn| nearest + whole_turns(turn.into()))
            .into_iter()
            .filter(|_| !std::ptr::eq(own, &polygons[outer]))
            .find(|offset| encloses(&polygons[outer], &(own[0] + offset)));

        for coedge in coedges {
            coedge.shift(offset.unwrap_or(nearest) + to_first_turn);
        }
    }
}

fn unwrap_loop(coedges: &mut Loop, surface: &Surface, sense: f64, edges: &[Edge]) {
    /// The two sides of a seam meet at a pole in one direction, and are a whole turn apart there.
    const MIN_TURN_AT_POLE: f64 = 1e-3;

    for next in 1..coedges.len() {
        let [_, end] = coedges[next - 1].ends_on_surface();
        let [start, _] = coedges[next].ends_on_surface();
        let mut turns = ((end - start) / TAU).map(f64::round);
        if !surface.is_periodic(1) {
            turns.y = 0.0;
        }

        // To keep the face on its left, a loop runs forward along the lower pole and back along the upper.
        let edge = &edges[coedges[next].edge];
        let vertex = edge.curve.at(coedges[next].parameter(0.0));
        if let Some(pole) = surface.pole_at(&vertex, edge.tolerance) {
            let way = sense
                * if surface.poles()[0] == Some(pole) {
                    1.0
                } else {
                    -1.0
                };
            turns.x = way * ((way * (end.x - start.x) + MIN_TURN_AT_POLE) / TAU).ceil();
        }
        coedges[next].shift(turns * TAU);
    }
}

/// A loop's rough outline in its face's parameters.
pub(super) fn polygon(coedges: &Loop) -> Vec<Parameters> {
    const STEPS: u32 = 12;

    let points = |coedge| {
        let at = move |step| Coedge::parameter(coedge, f64::from(step) / f64::from(STEPS));
        (0..=STEPS).map(move |step| coedge.on_surface(at(step)))
    };
    coedges.iter().flat_map(points).collect()
}

fn sides(polygon: &[Parameters]) -> impl Iterator<Item = (&Parameters, &Parameters)> {
    polygon.iter().zip(polygon.iter().cycle().skip(1))
}

pub(super) fn signed_area(polygon: &[Parameters]) -> f64 {
    sides(polygon).map(|(from, to)| from.perp(to) / 2.0).sum()
}

fn encloses(polygon: &[Parameters], point: &Parameters) -> bool {
    let crosses_the_ray = |(from, to): &(&Parameters, &Parameters)| {
        (from.y < point.y) != (to.y < point.y)
            && from.x + (point.y - from.y) / (to.y - from.y) * (to.x - from.x) > point.x
    };
    sides(polygon).filter(crosses_the_ray).count() % 2 == 1
}

/// The middle of the box round some places.
pub(super) fn middle(places: &[Parameters]) -> Parameters {
    let low = places.iter().fold(places[0], |low, at| low.inf(at));
    let high = places.iter().fold(places[0], |high, at| high.sup(at));
    (low + high) / 2.0
}
