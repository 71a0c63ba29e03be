//! Recognises the figures of a sketch.

use std::f64::consts::{PI, TAU};

use super::body::round_number;
use super::features::{Figure, Leg, ORIGIN, Place, Turn, Value};
use super::naming::{Names, Quantity};
use super::sketch::{Curve, Outline, Stroke};
use super::splines;
use crate::mesh::Vec2;

/// Strokes that meet at less than this angle are tangent, in radians.
const TANGENT: f64 = 0.01;

pub struct Sketcher<'a> {
    pub names: &'a mut Names,
    /// The body's axes that the sketch's x and y are.
    pub axes: [Option<usize>; 2],
    /// Whether its x is a radius.
    pub is_revolved: bool,
}

impl Sketcher<'_> {
    pub fn tidy(&self, number: f64) -> f64 {
        round_number(number, self.names.tolerance).unwrap_or(number)
    }

    /// For a number that follows from others, and would part from them if it moved.
    fn barely_tidy(&self, number: f64) -> f64 {
        const NOISE: f64 = 0.01;

        round_number(number, NOISE * self.names.tolerance).unwrap_or(number)
    }

    pub fn degrees(&self, way: &Vec2, period: f64) -> f64 {
        const ROUND_ANGLE: f64 = 0.01;

        let degrees = way.y.atan2(way.x).to_degrees();
        round_number(degrees, ROUND_ANGLE)
            .unwrap_or(degrees)
            .rem_euclid(period)
    }

    fn coordinate(&mut self, axis: usize, number: f64) -> Value {
        match self.is_revolved && axis == 0 {
            true => self.names.radius_of_a_diameter(number),
            false => self.names.coordinate(self.axes[axis], number),
        }
    }

    pub fn place(&mut self, place: &Vec2) -> Place {
        [0, 1].map(|axis| self.coordinate(axis, self.tidy(place[axis])))
    }

    fn fixed(&mut self, place: &Vec2) -> Place {
        [0, 1].map(|axis| match self.axes[axis] {
            _ if self.is_revolved && axis == 0 => self.names.fix(Quantity::Radius, place.x),
            Some(own) => self.names.fix(Quantity::Coordinate(own), place[axis]),
            None => Value::Number(place[axis]),
        })
    }

    /// Notes that the part has a corner here, which is not written.
    pub fn note(&mut self, place: &Vec2) {
        for (axis, number) in self.axes.into_iter().zip(place) {
            self.names.note_coordinate(axis, *number);
        }
    }

    /// Keeps the coordinate of a line from becoming a parameter.
    pub fn hold(&mut self, stroke: &Stroke) {
        if let Curve::Line { normal, offset } = stroke.curve
            && let Some(axis) = self.axes[normal.iamax()].filter(|_| normal.max() == 1.0)
        {
            self.names.fix(Quantity::Coordinate(axis), offset);
        }
    }

    /// Where two strokes of an outline meet. A coordinate is a parameter if one of them is a line that holds it.
    fn corner(&mut self, place: &Vec2, strokes: [&Stroke; 2], outline: &[Stroke]) -> Place {
        const SIDES: [[&str; 2]; 3] = [["left", "right"], ["front", "back"], ["bottom", "top"]];

        [0, 1].map(|axis| {
            let number = self.tidy(place[axis]);
            let holds_it = |stroke: &&Stroke| matches!(stroke.curve, Curve::Line { normal, .. } if normal[axis] == 1.0);
            let is_outermost = |sense: f64| outline.iter().all(|stroke| (stroke.ends[0][axis] - number) * sense <= self.names.tolerance);
            let side = [-1.0, 1.0].into_iter().position(is_outermost);
            match self.axes[axis].zip(side) {
                _ if !strokes.iter().any(holds_it) => Value::Number(self.barely_tidy(place[axis])),
                Some((own, side)) => self.names.coordinate_called(Some(SIDES[own][side]), Some(own), number),
                None => self.coordinate(axis, number),
            }
        })
    }

    /// With its centre, if it is drawn about one.
    pub fn figure(&mut self, outline: &Outline) -> (Figure, Option<Vec2>) {
        let strokes = &outline.0[..];
        if let [
            Stroke {
                curve: Curve::Circle { centre, radius },
                ..
            },
        ] = strokes
        {
            self.names.note_round(self.axes, (*centre).into(), *radius);
            return (
                Figure::Circle {
                    radius: self.names.radius_of_a_diameter(*radius),
                },
                Some(*centre),
            );
        }
        let centred = (!self.is_revolved)
            .then(|| self.slot(strokes).or_else(|| self.regular_polygon(strokes)))
            .flatten();
        match centred {
            Some((figure, centre)) => (figure, Some(centre)),
            None => (self.outline(outline), None),
        }
    }

    /// Corner by corner, where it lies.
    pub fn outline(&mut self, outline: &Outline) -> Figure {
        let has_no_spline = outline.0.iter().all(|stroke| stroke.spline.is_none());
        let polygon = has_no_spline.then(|| self.polygon(&outline.0)).flatten();
        polygon.unwrap_or_else(|| self.path(outline))
    }

    /// For an outline about the origin of a sketch that has none of the body's axes.
    pub fn figure_with_its_own_sizes(&mut self, outline: &Outline) -> Figure {
        match self.figure(outline).0 {
            Figure::Rectangle {
                sides: [Value::Number(length), Value::Number(width)],
                corner_radius,
            } => Figure::Rectangle {
                sides: [
                    self.names.length("length", length),
                    self.names.length("width", width),
                ],
                corner_radius,
            },
            other => other,
        }
    }

    fn slot(&mut self, strokes: &[Stroke]) -> Option<(Figure, Vec2)> {
        let ends: Vec<Curve> = strokes
            .iter()
            .filter(|stroke| (stroke.sweep() - PI).abs() < TANGENT)
            .map(|stroke| stroke.curve)
            .collect();
        let (
            [
                Curve::Circle { centre: a, radius },
                Curve::Circle {
                    centre: b,
                    radius: other,
                },
            ],
            4,
        ) = (&ends[..], strokes.len())
        else {
            return None;
        };
        if (radius - other).abs() > self.names.tolerance
            || strokes
                .iter()
                .filter(|stroke| stroke.sweep() == 0.0)
                .count()
                != 2
        {
            return None;
        }
        for end in [a, b] {
            self.names.note_round(self.axes, (*end).into(), *radius);
        }
        let figure = Figure::Slot {
            between_centres: self
                .names
                .length("between_centres", self.tidy((b - a).norm())),
            width: self.names.radius_of_a_diameter(*radius).times(2.0),
            bearing: self.degrees(&(b - a), 180.0),
        };
        Some((figure, a.lerp(b, 0.5)))
    }

    fn regular_polygon(&mut self, strokes: &[Stroke]) -> Option<(Figure, Vec2)> {
        let centre =
            strokes.iter().map(|stroke| stroke.ends[0]).sum::<Vec2>() / strokes.len() as f64;
        let reach = (strokes[0].ends[0] - centre).norm();
        let half_angle = PI / strokes.len() as f64;
        let is_even = |stroke: &Stroke| {
            let errors = [
                (stroke.ends[0] - centre).norm() - reach,
                stroke.length() - 2.0 * reach * half_angle.sin(),
            ];
            stroke.sweep() == 0.0
                && errors
                    .iter()
                    .all(|error| error.abs() <= 2.0 * self.names.tolerance)
        };
        if strokes.len() == 4 || !strokes.iter().all(is_even) {
            return None;
        }
        let figure = Figure::RegularPolygon {
            across_flats: self
                .names
                .value(
                    Quantity::Radius,
                    self.tidy(reach * half_angle.cos()),
                    "across_flats",
                    2.0,
                )
                .times(2.0),
            corners: strokes.len(),
            bearing: self.degrees(
                &(strokes[0].ends[0] - centre),
                2.0 * half_angle.to_degrees(),
            ),
        };
        Some((figure, centre))
    }

    /// Lines whose corners are sharp or rounded.
    fn polygon(&mut self, strokes: &[Stroke]) -> Option<Figure> {
        const MAX_ROUNDING: f64 = 0.9 * PI;

        let at = |place: usize| &strokes[place % strokes.len()];
        let is_smooth = |place: usize| {
            at(place)
                .direction(1.0)
                .angle(&at(place + 1).direction(0.0))
                < TANGENT
        };
        let mut corners = Vec::new();
        for own in (0..strokes.len()).filter(|&own| at(own).sweep() == 0.0) {
            let (next, after) = (at(own + 1), at(own + 2));
            if next.sweep() == 0.0 {
                corners.push((next.ends[0], [at(own), next], None));
            } else if after.sweep() == 0.0
                && next.sweep().abs() < MAX_ROUNDING
                && is_smooth(own)
                && is_smooth(own + 1)
            {
                corners.push((
                    *at(own).curve.meets(&after.curve, 0.0).first()?,
                    [at(own), after],
                    next.curve.radius(),
                ));
            } else {
                return None;
            }
        }

        // A rounded corner may lie on another corner. Drawn sharp first, the outline would touch itself there.
        let is_repeated = |at: usize| {
            let is_there =
                |earlier: &(Vec2, _, _)| (earlier.0 - corners[at].0).norm() < self.names.tolerance;
            corners[..at].iter().any(is_there)
        };
        if (0..corners.len()).any(is_repeated) {
            return None;
        }

        let corner = |(place, sides, radius): &(Vec2, [&Stroke; 2], Option<f64>)| {
            (
                self.corner(place, *sides, strokes),
                radius.map(|radius| {
                    self.names
                        .value(Quantity::Radius, radius, "corner_radius", 1.0)
                }),
            )
        };
        let mut said: Vec<(Place, Option<Value>)> = corners.iter().map(corner).collect();

        for from in 0..corners.len() {
            let to = (from + 1) % corners.len();
            if let Some(ends) =
                self.chamfer([corners[from].0, corners[to].0], [said[from].0, said[to].0])
            {
                [said[from].0, said[to].0] = ends;
            }
        }
        (said.len() >= 3).then(|| as_a_rectangle(&said).unwrap_or(Figure::Polygon(said)))
    }

    /// The ends of a line at 45° that cuts off the corner of two faces, so that it follows them when they move.
    /// Each end has one coordinate from its own face already.
    fn chamfer(&mut self, ends: [Vec2; 2], mut said: [Place; 2]) -> Option<[Place; 2]> {
        let step = ends[1] - ends[0];
        let held = said.map(|place| match place {
            [Value::Times(parameter, factor), Value::Number(_)] => Some((0, (parameter, factor))),
            [Value::Number(_), Value::Times(parameter, factor)] => Some((1, (parameter, factor))),
            _ => None,
        });
        let held = [held[0]?, held[1]?];
        if held[0].0 == held[1].0 || (step.x.abs() - step.y.abs()).abs() > self.names.tolerance {
            return None;
        }

        let Value::Times(size, _) = self.names.length("chamfer", self.tidy(step.x.abs())) else {
            return None;
        };
        for (end, sense) in [(0, -1.0), (1, 1.0)] {
            let (axis, face) = held[1 - end];
            said[end][axis] = Value::Sum([face, (size, sense * step[axis].signum())]);
        }
        Some(said)
    }

    /// Its arcs and splines are drawn through fixed places, so nothing that they touch can be a parameter.
    fn path(&mut self, outline: &Outline) -> Figure {
        /// Three rounded places cannot fix an arc that bulges less than this share of the tolerance.
        const LEAST_BULGE: f64 = 0.05;

        let legs: Vec<&[Stroke]> = outline.legs().collect();
        let is_straight = |leg: &[Stroke]| leg.len() == 1 && leg[0].sweep() == 0.0;
        let least_bulge = LEAST_BULGE * self.names.tolerance;
        let is_as_good_as_straight =
            |arc: &Stroke| arc.length() * arc.sweep().abs() / 8.0 < least_bulge;
        let plain = |place: &Vec2| <[f64; 2]>::from(*place).map(Value::Number);

        let corner = |at: usize| {
            let (before, own) = (legs[(at + legs.len() - 1) % legs.len()], legs[at]);
            let place = match is_straight(before) && is_straight(own) {
                true => self.corner(&own[0].ends[0], [&before[0], &own[0]], &outline.0),
                false => self.fixed(&own[0].ends[0]),
            };
            let leg = match own[0].curve {
                Curve::Circle { .. } if is_as_good_as_straight(&own[0]) => Leg::Line,
                Curve::Circle { centre, radius } => {
                    self.names.fix(Quantity::Radius, radius);
                    self.fixed(&centre);
                    Leg::Arc(plain(&own[0].at(0.5)), turn_of(&own[0], &centre, radius))
                }
                _ if is_straight(own) => Leg::Line,
                _ => {
                    let places = splines::places_of(own);
                    Leg::Spline(places[1..places.len() - 1].iter().map(plain).collect())
                }
            };
            (place, leg)
        };
        Figure::Path((0..legs.len()).map(corner).collect())
    }
}

fn turn_of(arc: &Stroke, centre: &Vec2, radius: f64) -> Option<Turn> {
    /// Less than the gap that a kernel closes.
    const EXACTLY: f64 = 2e-8;

    let [from, to] = arc.ends.map(|end| arc.curve.parameter(&end));
    let sweep = to - from + TAU * ((arc.sweep() - to + from) / TAU).round();
    arc.ends
        .iter()
        .all(|end| arc.curve.side(end).abs() < EXACTLY)
        .then(|| Turn {
            centre: <[f64; 2]>::from(*centre).map(Value::Number),
            radius,
            bearing: from.to_degrees(),
            sweep: sweep.to_degrees(),
        })
}

/// Four like corners evenly about the origin.
fn as_a_rectangle(corners: &[(Place, Option<Value>)]) -> Option<Figure> {
    let [a, b, c, d] = corners else {
        return None;
    };
    let opposite = |place: &Place| place.map(|value| value.times(-1.0));
    let is_square =
        (a.0[0] == b.0[0]) != (a.0[1] == b.0[1]) && a.0.iter().all(|value| *value != ORIGIN[0]);
    let is_even =
        c.0 == opposite(&a.0) && d.0 == opposite(&b.0) && (b.0[0] == c.0[0] || b.0[1] == c.0[1]);
    let doubled = |value: Value| match value {
        Value::Number(number) => Value::Number(2.0 * number.abs()),
        Value::Times(parameter, factor) => Value::Times(parameter, 2.0 * factor.abs()),
        Value::Sum(_) => value.times(2.0),
    };
    (is_square && is_even && corners.iter().all(|corner| corner.1 == a.1)).then(|| {
        Figure::Rectangle {
            sides: a.0.map(doubled),
            corner_radius: a.1,
        }
    })
}
