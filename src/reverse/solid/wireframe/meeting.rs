//! How the surfaces on the two sides of a border meet, and the edge that they make there.

use std::f64::consts::TAU;

use smallvec::SmallVec;

use super::curves::{
    arc_along, circle_through, length, line_along, resampled, smoothed, spline_along, tangents,
    without_hairpins,
};
use super::snap::{Freedom, carry, on_surfaces, snap};
use crate::base::numeric::largest;
use crate::brep::{Curve, Knot};
use crate::geometry::Vec3;
use crate::geometry::intersect::{Carrier, Tolerances, carrier};
use crate::reverse::solid::limits::Limits;
use crate::reverse::solid::support::{Form, Support};

/// A line or an arc may be this many times as far from the surfaces as the best curve would be.
const SIMPLE_CURVE_MARGIN: f64 = 1.5;
/// An edge moves at most this share of the way that a vertex may, since a corner is rounded more.
const EDGE_REACH: f64 = 0.7;
/// A step of a spline is halved at most this often, until it follows its surfaces.
const MAX_HALVINGS: usize = 4;
/// The gap of a line or an arc is judged in this many steps.
const JUDGED_STEPS: usize = 24;

pub struct Meeting {
    /// The solved surfaces that the edge must lie on.
    pub forms: SmallVec<[Form; 2]>,
    pub limits: Limits,
    /// The border of the labels, carried along with the surfaces.
    pub guide: Vec<Vec3>,
    pub carrier: Option<Carrier>,
    /// Whether the surfaces are patches, which will come to the edge wherever it is.
    pub is_free: bool,
    /// Whether the edge is to be the mesh's own chord.
    pub is_straight: bool,
    /// How far the edge may leave the guide along the surfaces, without crowding a narrow face.
    leeway: f64,
}

/// Whether two faces meet at under 60° near a point.
fn is_a_wedge(faces: &[&Support], point: &Vec3) -> bool {
    let normals = faces
        .iter()
        .map(|one| one.solved().distance_and_normal(point).1 * one.sense);
    faces.len() == 2 && normals.sum::<Vec3>().norm() < 1.0
}

impl Meeting {
    /// `width` is that of the narrower face.
    pub fn new(supports: &[&Support], border: &[Vec3], mut limits: Limits, width: f64) -> Self {
        /// An edge may take this share of a face's width.
        const SHARE_OF_WIDTH: f64 = 0.25;

        let rigid: SmallVec<[&Support; 2]> = supports
            .iter()
            .copied()
            .filter(|one| one.is_rigid())
            .collect();
        let is_free = rigid.is_empty();
        let forms: SmallVec<[Form; 2]> = match limits.step {
            // The chords of an export lie off its true surface, which the patches know better.
            None if is_free => supports.iter().map(|one| one.solved()).collect(),
            _ => rigid.iter().map(|one| one.solved()).collect(),
        };

        // The middles of a scan's steps zigzag half as much as their ends.
        let mut guide = border.to_vec();
        if limits.step.is_some() {
            let middles = border.windows(2).map(|pair| pair[0].lerp(&pair[1], 0.5));
            guide.splice(1..border.len() - 1, middles);
        }
        for point in &mut guide {
            *point = carry(point, &rigid);
        }

        // The two sides of a curled rim would run on into a horn that the part does not have.
        let middle = guide[guide.len() / 2];
        if limits.step.is_some()
            && rigid.iter().all(|one| !one.is_plane())
            && is_a_wedge(&rigid, &middle)
        {
            limits.reach /= 2.0;
        }

        let shift = largest(supports.iter().map(|one| one.shift));
        let tolerances = Tolerances {
            accuracy: limits.accuracy,
            gap: limits.gap,
            reach: limits.reach.max(limits.leeway) + 2.0 * shift,
        };
        let shapes = match &forms[..] {
            [a, b] => a.shape().zip(b.shape()),
            _ => None,
        };

        // A line of tangency may be far along the faces, but a knife edge must not stand far out from the mesh.
        let carrier = shapes
            .and_then(|(a, b)| carrier([a, b], &guide, tolerances))
            .filter(|carrier| {
                let (foot, _) = carrier.foot(&middle);
                !is_a_wedge(&rigid, &foot)
                    || (foot - middle).norm() <= EDGE_REACH * tolerances.reach
            });
        Self {
            carrier,
            leeway: limits
                .step
                .map_or(limits.leeway, |_| limits.leeway.min(SHARE_OF_WIDTH * width)),
            forms,
            limits,
            guide,
            is_free,
            is_straight: false,
        }
    }

    /// Takes the zigzag out of a seam's guide.
    pub fn straighten(&mut self, is_ring: bool) {
        /// The guide keeps one point in so many, but at least the next number of steps.
        const THINNING: usize = 3;
        const FEW_STEPS: usize = 12;

        let steps = self.guide.len() - 1;
        for steps in [steps, (steps / THINNING).max(FEW_STEPS.min(steps))] {
            self.guide = smoothed(&resampled(&self.guide, steps), f64::INFINITY, is_ring);

            // The ends of an open border are its corners, and stay.
            let kept = usize::from(!is_ring);
            for point in &mut self.guide[kept..=steps - kept] {
                let (distance, normal) = self.forms[0].distance_and_normal(point);
                *point -= normal * distance;
            }
        }
    }

    /// How far a point is from the further of the surfaces.
    pub fn gap(&self, point: &Vec3) -> f64 {
        largest(self.forms.iter().map(|form| form.distance(point)))
    }

    pub fn snap(&self, point: &Vec3) -> Vec3 {
        let freedom = Freedom {
            reach: (EDGE_REACH * self.limits.reach).max(2.0 * self.limits.gap),
            grazing: if self.is_free {
                1.0
            } else {
                self.limits.grazing
            },
        };
        snap(point, freedom, |point| on_surfaces(&self.forms, point))
    }

    /// The direction in which the surfaces clearly cross near a point, in the sense of `rough`.
    fn crossing(&self, point: &Vec3, rough: &Vec3) -> Option<Vec3> {
        let [a, b] = &self.forms[..] else {
            return None;
        };
        let [a, b] = [a, b].map(|form| form.distance_and_normal(point).1);
        let way = a
            .cross(&b)
            .try_normalize(self.limits.grazing)
            .filter(|_| !self.is_free)?;
        Some(way * way.dot(rough).signum())
    }

    /// The direction of the edge near a point, in the sense of `rough`.
    pub fn direction(&self, point: &Vec3, rough: &Vec3) -> Vec3 {
        let exact = self
            .carrier
            .map(|carrier| carrier.foot(point).1)
            .or_else(|| self.crossing(point, rough));
        let way = exact.unwrap_or_else(|| rough.try_normalize(0.0).unwrap_or_default());
        way * way.dot(rough).signum()
    }

    /// The direction in which the edge leaves its start or its end.
    pub fn leaving(&self, is_the_start: bool) -> Vec3 {
        const STEPS: usize = 3;

        let last = self.guide.len() - 1;
        let steps = if self.limits.step.is_some() {
            STEPS.min(last)
        } else {
            1
        };
        let [from, to] = if is_the_start {
            [0, steps]
        } else {
            [last, last - steps]
        };
        self.direction(&self.guide[from], &(self.guide[to] - self.guide[from]))
    }

    /// `ends` are none for a whole ring, which may start anywhere.
    pub fn curve(&self, ends: Option<[Vec3; 2]>) -> Curve {
        if let Some(ends) = ends.filter(|_| self.is_straight) {
            return Curve::Line(ends);
        }
        let exact = self
            .carrier
            .and_then(|carrier| self.along_carrier(carrier, ends));
        exact.unwrap_or_else(|| self.fitted_curve(ends))
    }

    /// None if the vertices are off the carrier, or have passed each other.
    fn along_carrier(&self, carrier: Carrier, ends: Option<[Vec3; 2]>) -> Option<Curve> {
        const EXACT: f64 = 1e-12;
        const NEARLY_CLOSED: f64 = 0.9 * TAU;

        let is_on_it = |end: &Vec3| (carrier.foot(end).0 - end).norm() <= self.limits.accuracy;
        if !ends.iter().flatten().all(is_on_it) {
            return None;
        } else if let Carrier::Line(_) = carrier {
            return ends.filter(|[start, end]| start != end).map(Curve::Line);
        }

        let [start, end] = ends.unwrap_or([self.guide[0]; 2]);
        let path = [start]
            .into_iter()
            .chain(self.guide.iter().copied())
            .chain([end]);
        let sweep = carrier.sweep(path);
        let carrier = if sweep < 0.0 {
            carrier.reversed()
        } else {
            carrier
        };

        let from = carrier.parameter(&start);
        let curve = match carrier {
            Carrier::Ellipse(frame) => Curve::Ellipse(frame, [from, from + sweep.abs()]),
            Carrier::Circle(frame) | Carrier::Line(frame) => {
                Curve::Arc(frame, TAU).part(from / TAU, (from + sweep.abs()) / TAU)
            }
        };
        if sweep == 0.0 || sweep.abs() > TAU * (1.0 + f64::EPSILON.sqrt()) {
            return None;
        }

        // Arcs that touch at a vertex would cross beside it, if they missed it by however little.
        let miss = (curve.at(0.0) - start)
            .norm()
            .max((curve.at(1.0) - end).norm());
        let is_adjusted =
            matches!(curve, Curve::Arc(..)) && miss > EXACT && sweep.abs() < NEARLY_CLOSED;
        let adjusted = is_adjusted
            .then(|| circle_through([start, curve.at(0.5), end]))
            .flatten();
        Some(adjusted.map_or(curve, |circle| Curve::arc(&circle, &start, &end)))
    }

    fn fitted_curve(&self, ends: Option<[Vec3; 2]>) -> Curve {
        let limits = &self.limits;
        let places = self.course(ends);
        let achieved = largest(places.iter().map(|place| self.gap(place)));
        let enough = limits
            .accuracy
            .max(SIMPLE_CURVE_MARGIN * achieved)
            .min(achieved.max(limits.gap));

        let points = self.refined(&places, limits.accuracy.max(achieved / 2.0));
        let dense: Vec<Vec3> = points.iter().map(|&(place, _)| place).collect();

        // On an export, an edge that two surfaces do not define must keep to the mesh's own vertices.
        let is_defined = self.forms.len() == 2 && !self.is_free;
        let leeway = if limits.step.is_some() || is_defined {
            self.leeway / 2.0
        } else {
            limits.gap / 10.0
        };
        let fits = |(curve, departure): (Curve, f64)| {
            let is_on_the_surfaces = || {
                curve
                    .points(JUDGED_STEPS)
                    .iter()
                    .all(|point| self.gap(point) <= enough)
            };
            let meets_its_vertex =
                ends.is_none_or(|[start, _]| (curve.at(0.0) - start).norm() <= limits.accuracy);
            (departure <= leeway.max(enough) && meets_its_vertex && is_on_the_surfaces())
                .then_some(curve)
        };

        let for_the_arc = if places.len() > 2 { &places } else { &dense };
        let simple = line_along(&places)
            .and_then(fits)
            .or_else(|| arc_along(for_the_arc).and_then(fits));
        simple.unwrap_or_else(|| spline_along(&points, limits.accuracy.max(achieved / 4.0)))
    }

    /// Points on the surfaces, in order from one vertex to the other.
    fn course(&self, ends: Option<[Vec3; 2]>) -> Vec<Vec3> {
        const MIN_STEPS: [usize; 2] = [2, 8];

        let onto_the_edge = |point: &Vec3| {
            self.carrier
                .map_or_else(|| self.snap(point), |carrier| carrier.foot(point).0)
        };
        let mut places = self.between_the_vertices(ends, &onto_the_edge);

        if let Some(step) = self.limits.step {
            // Where the faces touch along a line, a tongue of the labels is pressed flat onto it.
            let is_closed = places[0] == places[places.len() - 1];
            if !is_closed {
                places = without_hairpins(&places);
            }
            let steps =
                ((length(&places) / step).ceil() as usize).max(MIN_STEPS[usize::from(is_closed)]);
            let smooth = smoothed(&resampled(&places, steps), self.leeway, ends.is_none());
            places = smooth.iter().map(onto_the_edge).collect();

            // A vertex may lie off the edge's own best line, which then bends to it.
            for (end, vertex) in [0, places.len() - 1]
                .into_iter()
                .zip(ends.into_iter().flatten())
            {
                let offset = vertex - places[end];
                let span = (3.0 * offset.norm().max(step) / step).min(places.len() as f64 - 1.0);
                for (at, place) in places.iter_mut().enumerate() {
                    let share = (1.0 - at.abs_diff(end) as f64 / span).max(0.0);
                    *place += offset * (share * share);
                }
                places[end] = vertex;
            }
        }

        places.dedup();
        if places.len() < 2 {
            places.push(places[0] + Vec3::repeat(f64::EPSILON));
        }
        places
    }

    /// The guide on the surfaces, less the points that a vertex has passed and those that turn back.
    fn between_the_vertices(
        &self,
        ends: Option<[Vec3; 2]>,
        onto_the_edge: &dyn Fn(&Vec3) -> Vec3,
    ) -> Vec<Vec3> {
        let guide = &self.guide;
        let last = guide.len() - 1;
        let [start, end] = ends.unwrap_or_else(|| [onto_the_edge(&guide[0]); 2]);
        let is_smoothed = self.limits.step.is_some();

        // Each comes with the direction of the edge there, and the least step that is no jitter.
        let step = |at: usize| {
            let span = if is_smoothed { 2 } else { 1 };
            let place = onto_the_edge(&guide[at]);
            let rough = guide[(at + span).min(last)] - guide[at.saturating_sub(span)];
            let clearance = self.limits.step.map_or(
                2.0 * (place - guide[at]).norm() + self.limits.accuracy,
                |step| step / 4.0,
            );
            (place, self.direction(&place, &rough), clearance)
        };
        let mut steps: Vec<(Vec3, Vec3, f64)> = (1..last).map(step).collect();

        let is_passed = |vertex: Vec3,
                         corner: Vec3,
                         sense: f64,
                         &(place, along, clearance): &(Vec3, Vec3, f64)| {
            let is_near = (place - corner).norm()
                <= (vertex - corner).norm() + self.limits.leeway + 2.0 * clearance;
            is_near && sense * (place - vertex).dot(&along) < clearance
        };
        while steps
            .pop_if(|step| is_passed(end, guide[last], -1.0, step))
            .is_some()
        {}
        let passed = steps
            .iter()
            .take_while(|step| is_passed(start, guide[0], 1.0, step))
            .count();

        let mut places = vec![start];
        for &(place, along, clearance) in &steps[passed..] {
            let way = place - places[places.len() - 1];
            if way.dot(&along) > clearance || way.norm() > self.limits.reach + clearance {
                places.push(place);
            }
        }

        // A closed edge needs two more points to go round.
        if start == end && places.len() < 3 {
            places.splice(1.., guide[1..last].iter().copied());
        }
        places.push(end);
        places
    }

    /// Adds points until cubic pieces between them are within `tolerance` of the surfaces. Gives their
    /// tangents too.
    fn refined(&self, places: &[Vec3], tolerance: f64) -> Vec<(Vec3, Vec3)> {
        /// The surfaces give the tangent where that is within the angle with this cosine of the points'.
        const AGREEMENT: f64 = 0.9;

        let directed = |place: Vec3, rough: Vec3| {
            let is_exact = self.gap(&place) <= self.limits.accuracy;
            let exact = self
                .crossing(&place, &rough)
                .filter(|way| is_exact && way.dot(&rough) > AGREEMENT);
            (place, exact.unwrap_or(rough))
        };
        let each = places.iter().zip(tangents(places));
        let mut points: Vec<(Vec3, Vec3)> =
            each.map(|(&place, rough)| directed(place, rough)).collect();

        for _ in 0..MAX_HALVINGS {
            let mut finer = vec![points[0]];
            for pair in points.windows(2) {
                let [start, end] = [pair[0].0, pair[1].0];
                let chord = (end - start).norm();
                let knot = |parameter: f64, (point, derivative): (Vec3, Vec3)| Knot {
                    parameter,
                    point,
                    derivative,
                };
                let middle = knot(0.0, pair[0]).toward(&knot(chord, pair[1]), 0.5);

                if chord > 3.0 * tolerance
                    && self.gap(&middle) > tolerance + self.gap(&start).max(self.gap(&end))
                {
                    let place = middle + (self.snap(&middle) - middle).cap_magnitude(chord / 4.0);
                    finer.push(directed(place, (end - start) / chord));
                }
                finer.push(pair[1]);
            }
            if finer.len() == points.len() {
                break;
            }
            points = finer;
        }
        points
    }
}
