//! A face in its parameters, and the ways that a straight seam can take through it.

use std::f64::consts::TAU;

use crate::brep::pcurves::{middle, signed_area};
use crate::brep::{Brep, Coedge, EdgeId, FaceId, Surface};
use crate::geometry::spline::Parameters;

/// Beside the vertices of the loops, this many evenly spaced lines are tried.
const EVEN_CANDIDATES: u32 = 17;
const MAX_VERTEX_CANDIDATES: usize = 12;
/// A seam should pass holes and vertices by this angle, in radians.
const CLEARANCE: f64 = 0.03;
/// A vertex within this angle of a line is on it.
pub const ON_THE_LINE: f64 = 1e-7;
/// The cost of a seam that cuts an edge, of each piece of it, and of one that grazes something.
const SPLIT_COST: u32 = 1;
const PIECE_COST: u32 = 3;
const GRAZING_COST: u32 = 20;

/// A point of a loop in the face's parameters, which run on round the loop without a jump.
#[derive(Clone, Copy)]
struct Sample {
    at: Parameters,
    edge: EdgeId,
    parameter: f64,
}

/// Where a line of constant parameter enters or leaves the face.
#[derive(Clone, Copy)]
pub struct Crossing {
    /// The loop that it is on. A pole counts as a loop after the face's own.
    pub ring: usize,
    /// None at a pole.
    pub on_edge: Option<(EdgeId, f64)>,
    /// The other parameter.
    pub along: f64,
    enters: bool,
}

impl Crossing {
    /// Its place on the `line` on which the parameter `way` is constant.
    pub fn on(&self, way: usize, line: f64) -> Parameters {
        let mut at = Parameters::repeat(self.along);
        at[way] = line;
        at
    }
}

/// A face, seen along the parameter `way` that is constant on its seam.
pub struct Unrolled<'a> {
    brep: &'a Brep,
    pub surface: &'a Surface,
    way: usize,
    sense: f64,
    loops: Vec<Vec<Sample>>,
}

impl<'a> Unrolled<'a> {
    pub fn new(brep: &'a Brep, face: FaceId, way: usize) -> Self {
        const STEPS_PER_SPAN: usize = 4;

        let face = &brep.faces[face];
        let sample = |coedges: &Vec<Coedge>| {
            let mut samples: Vec<Sample> = Vec::new();
            for coedge in coedges {
                let curve = &brep.edges[coedge.edge].curve;
                let mut parameters = curve.parameters(STEPS_PER_SPAN);
                if !coedge.is_forward {
                    parameters.reverse();
                }
                for parameter in parameters {
                    let before = samples.last().map(|sample| sample.at);
                    samples.push(Sample {
                        at: face.surface.project(&curve.at(parameter), before),
                        edge: coedge.edge,
                        parameter,
                    });
                }
            }
            opened_at_a_pole(samples, brep, &face.surface)
        };

        Self {
            brep,
            surface: &face.surface,
            way,
            sense: face.sense(),
            loops: face.loops.iter().map(sample).collect(),
        }
    }

    /// How often a loop goes round in one parameter: 1 if the face lies toward greater values of the
    /// other, and -1 if toward lesser.
    fn winding(&self, ring: usize, way: usize) -> f64 {
        let samples = &self.loops[ring];
        let turns = (samples[samples.len() - 1].at[way] - samples[0].at[way]) / TAU;
        let leftward = [1.0, -1.0][way];
        f64::from(self.surface.is_periodic(way)) * turns.round() * leftward * self.sense
    }

    pub fn has_rings(&self, way: usize) -> bool {
        (0..self.loops.len()).any(|ring| self.winding(ring, way) != 0.0)
    }

    /// Whether the face is the whole of a closed surface, but for some holes.
    pub fn is_closed_surface(&self) -> bool {
        let is_hole = |samples: &Vec<Sample>| {
            let polygon: Vec<Parameters> = samples.iter().map(|sample| sample.at).collect();
            self.sense * signed_area(&polygon) < 0.0
        };
        !self.has_rings(0) && !self.has_rings(1) && self.loops.iter().all(is_hole)
    }

    /// Of the first parameter, over the widest loop.
    pub fn middle(&self) -> f64 {
        let extent = |samples: &Vec<Sample>| {
            let places: Vec<Parameters> = samples.iter().map(|sample| sample.at).collect();
            let middle = middle(&places).x;
            let greatest = places.iter().fold(middle, |most, at| most.max(at.x));
            (greatest - middle, middle)
        };
        let widest = self
            .loops
            .iter()
            .map(extent)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        widest.map_or(0.0, |(_, middle)| middle)
    }

    pub fn candidates(&self) -> Vec<f64> {
        // A spline can be cut open only at a knot.
        if let Surface::Spline(nurbs) = self.surface {
            let spans = nurbs.spline.bases[self.way].spans();
            return (0..spans)
                .map(|at| TAU * at as f64 / spans as f64)
                .collect();
        }

        let rings = (0..self.loops.len()).filter(|&ring| self.winding(ring, self.way) != 0.0);
        let vertices = rings.flat_map(|ring| {
            let starts = self.loops[ring].iter().filter(|one| one.parameter == 0.0);
            starts
                .take(MAX_VERTEX_CANDIDATES)
                .map(|one| one.at[self.way])
        });
        let even = (0..EVEN_CANDIDATES).map(|at| TAU * f64::from(at) / f64::from(EVEN_CANDIDATES));
        vertices.chain(even).collect()
    }

    /// A line that meets no loop.
    pub fn free_line(&self) -> Option<f64> {
        let is_free = |&line: &f64| {
            let beside = [line - CLEARANCE, line + CLEARANCE];
            beside.iter().all(|&line| self.crossings(line).is_empty())
        };
        self.candidates().into_iter().find(is_free)
    }

    /// None if no seam can follow this line.
    pub fn cost(&self, line: f64, is_movable: &[bool]) -> Option<u32> {
        /// A loop that leaves the line more steeply than this runs along it.
        const MAX_SLOPE: f64 = 4.0;

        let route = self.route(line)?;
        let mut cost = PIECE_COST * route.len() as u32;

        let place = |crossing: &Crossing| self.surface.place(crossing.on(self.way, line));
        for aside in [line - CLEARANCE, line + CLEARANCE] {
            let is_alike = |(own, other): (&Crossing, &Crossing)| {
                let [own, other] = [own, other].map(place);
                (own.at - other.at).norm() <= MAX_SLOPE * CLEARANCE * own.along[self.way].norm()
            };
            let other = self.route(aside).filter(|other| other.len() == route.len());
            let is_clear = other.is_some_and(|other| {
                route
                    .iter()
                    .flatten()
                    .zip(other.iter().flatten())
                    .all(is_alike)
            });
            cost += if is_clear { 0 } else { GRAZING_COST };
        }

        for crossing in route.iter().flatten() {
            let Some((edge, parameter)) = crossing.on_edge else {
                continue;
            };
            let edge = &self.brep.edges[edge];
            let nearer = edge.ends[usize::from(parameter > 0.5)];
            let vertex = self.brep.vertices[nearer];
            let angle = self
                .surface
                .project(&vertex, Some(crossing.on(self.way, line)))[self.way];
            let is_on_it = (angle - line).abs() <= ON_THE_LINE && is_at_an_end(parameter);
            if !is_on_it && is_movable.get(nearer) != Some(&true) {
                // Importers weld an edge that is not much longer than its tolerance.
                let stub = (edge.curve.at(parameter) - vertex).norm();
                let is_short =
                    stub < MAX_SLOPE * edge.tolerance || (angle - line).abs() < CLEARANCE;
                cost += if is_short { GRAZING_COST } else { SPLIT_COST };
            }
        }
        Some(cost)
    }

    /// The pieces of a line that lead through the face, from the loop or pole at its one end to that
    /// at its other.
    pub fn route(&self, line: f64) -> Option<Vec<[Crossing; 2]>> {
        let mut crossings = self.crossings(line);
        let [lower_pole, upper_pole] = self.surface.poles();
        let pole = |ring: usize, along: f64, enters: bool| Crossing {
            ring,
            on_edge: None,
            along,
            enters,
        };
        if crossings.first().is_none_or(|first| !first.enters) {
            crossings.splice(
                0..0,
                lower_pole.map(|along| pole(self.loops.len(), along, true)),
            );
        }
        if crossings.last()?.enters {
            let wrapped = self.surface.is_periodic(1 - self.way).then(|| Crossing {
                along: crossings[0].along + TAU,
                ..crossings[0]
            });
            crossings.extend(
                upper_pole
                    .map(|along| pole(self.loops.len() + 1, along, false))
                    .or(wrapped),
            );
        }

        let is_end = |crossing: &Crossing, winding: f64| {
            crossing.on_edge.is_none() || self.winding(crossing.ring, self.way) == winding
        };
        let pieces = crossings.windows(2).map(|pair| [pair[0], pair[1]]);
        let pieces: Vec<[Crossing; 2]> = pieces
            .filter(|[from, to]| from.enters && !to.enters)
            .collect();

        // A search by breadth, from loop to loop, finds the route of fewest pieces.
        let starts = pieces.iter().filter(|[from, _]| is_end(from, 1.0));
        let mut routes: Vec<Vec<[Crossing; 2]>> = starts.map(|&piece| vec![piece]).collect();
        let mut reached = Vec::new();
        let mut next = 0;
        while let Some(route) = routes.get(next).cloned() {
            let [_, last] = route[route.len() - 1];
            if is_end(&last, -1.0) {
                return Some(route);
            }
            if last.ring != route[0][0].ring && !reached.contains(&last.ring) {
                reached.push(last.ring);
                let onward = pieces.iter().filter(|[from, _]| from.ring == last.ring);
                routes.extend(onward.map(|&piece| [&route[..], &[piece]].concat()));
            }
            next += 1;
        }
        None
    }

    /// In their order along the line.
    fn crossings(&self, line: f64) -> Vec<Crossing> {
        /// The two sides of a seam that is already there are crossed in one place, and left first.
        const TIE_BREAK: f64 = 1e-9;

        // A vertex on the line must count as past it for both of its edges, however each rounds.
        let way = self.way;
        let turn = |sample: &Sample| ((sample.at[way] - line + ON_THE_LINE) / TAU).floor();

        let mut crossings = Vec::new();
        for (ring, samples) in self.loops.iter().enumerate() {
            let last = samples.len() - 1;
            let mut turns: Vec<f64> = samples.iter().map(turn).collect();
            turns[last] = turns[0] + ((samples[last].at[way] - samples[0].at[way]) / TAU).round();

            for step in (0..last).filter(|&step| turns[step] != turns[step + 1]) {
                let [from, to] = [samples[step], samples[step + 1]];
                let found = self.bisect(from, to, line + TAU * turns[step].max(turns[step + 1]));
                let enters = (turns[step + 1] - turns[step]) * [1.0, -1.0][way] * self.sense > 0.0;

                let mut along = found.at[1 - way] + if enters { TIE_BREAK } else { 0.0 };
                if self.surface.is_periodic(1 - way) {
                    along = (along + TIE_BREAK).rem_euclid(TAU) - TIE_BREAK;
                }
                crossings.push(Crossing {
                    ring,
                    on_edge: Some((found.edge, found.parameter)),
                    along,
                    enters,
                });
            }
        }
        crossings.sort_by(|a, b| a.along.total_cmp(&b.along));
        crossings
    }

    /// The place between two samples at which the parameter is `line`, by false position.
    fn bisect(&self, mut from: Sample, mut to: Sample, line: f64) -> Sample {
        const MAX_STEPS: usize = 20;

        let miss = |sample: &Sample| sample.at[self.way] - line;
        let is_one_edge = from.edge == to.edge
            && (from.parameter - to.parameter).abs() < 1.0
            && miss(&from) != miss(&to);
        let mut found = to;
        for _ in (0..MAX_STEPS).take_while(|_| is_one_edge) {
            let share = (miss(&from) / (miss(&from) - miss(&to))).clamp(0.0, 1.0);
            found.parameter = from.parameter + share * (to.parameter - from.parameter);
            let point = self.brep.edges[found.edge].curve.at(found.parameter);
            found.at = self.surface.project(&point, Some(from.at));

            if miss(&found).abs() < ON_THE_LINE / 8.0 || share.fract() == 0.0 {
                break;
            } else if miss(&found) * miss(&from) > 0.0 {
                from = found;
            } else {
                to = found;
            }
        }
        found
    }
}

/// A loop through a pole does not go round the axis: it closes along the pole.
fn opened_at_a_pole(mut samples: Vec<Sample>, brep: &Brep, surface: &Surface) -> Vec<Sample> {
    let is_at_a_pole = |sample: &Sample| {
        let edge = &brep.edges[sample.edge];
        let point = edge.curve.at(sample.parameter);
        is_at_an_end(sample.parameter) && surface.pole_at(&point, edge.tolerance).is_some()
    };
    let Some(first) = samples.iter().position(is_at_a_pole) else {
        return samples;
    };

    let pole = samples[first];
    samples.rotate_left(first);
    samples.retain(|sample| !is_at_a_pole(sample));
    for next in 1..samples.len() {
        let turns = (samples[next - 1].at.x - samples[next].at.x) / TAU;
        samples[next].at.x += TAU * turns.round();
    }

    let ends = [samples.last().copied(), samples.first().copied()];
    let along_the_pole = ends.into_iter().flatten().map(|end| Sample {
        at: Parameters::new(end.at.x, pole.at.y),
        ..end
    });
    samples.extend(along_the_pole);
    samples
}

pub fn is_at_an_end(parameter: f64) -> bool {
    const NEARNESS: f64 = 1e-3;
    !(NEARNESS..1.0 - NEARNESS).contains(&parameter)
}
