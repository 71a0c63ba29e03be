//! Each object on its own, bounded to its points.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use super::wireframe::curves::{arc_along, line_along, spline_along, tangents};
use crate::brep::{Brep, Coedge, Curve, Edge, Face, Nurbs, Shell, ShellKind, Surface};
use crate::fit::unwrapped;
use crate::geometry::spline::{Parameters, Spline};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::metrology::part::{Geometry, Observations, Part};

/// A shorter vector points nowhere but by rounding.
const NO_DIRECTION: f64 = 1e-6;

/// So many of a face's points give its bounds, and so many a plane's outline.
const BOUNDING_POINTS: usize = 4000;
const OUTLINE_POINTS: usize = 2000;

/// Half the length that an unbounded object is drawn with: without points, and as a share of their extent.
const BARE_HALF_LENGTH: f64 = 0.8;
const HALF_OF_EXTENT: f64 = 0.58;

const STEPS: usize = 64;
/// Of an edge, in the numerics' units.
const TOLERANCE: f64 = 1e-6;

/// A surface over the unit square, with its normal along the cross product of the two ways.
struct ParametricPatch<'a> {
    surface: Surface,
    at: Box<dyn Fn(f64, f64) -> Vec3 + 'a>,
    closed: [bool; 2],
}

/// How far the points reach in one parameter of a surface.
#[derive(Clone, Copy)]
struct Reach {
    start: f64,
    end: f64,
    /// Whether it goes all the way round.
    is_closed: bool,
}

impl Reach {
    fn of_lengths(lengths: impl Iterator<Item = f64>) -> Self {
        let (start, end) = lengths.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| {
            (low.min(at), high.max(at))
        });
        Self {
            start,
            end,
            is_closed: false,
        }
    }

    fn of_angles(angles: impl Iterator<Item = f64>) -> Self {
        let angles: Vec<f64> = angles.collect();
        let first = angles[0];

        // Unwrapping turns them all by one amount.
        let (turned, period) = unwrapped(angles);
        let open = Self::of_lengths(turned.iter().copied());
        let start = first - turned[0] + open.start;
        Self {
            start,
            end: start + period.unwrap_or(open.end - open.start),
            is_closed: period.is_some(),
        }
    }

    fn at(self, share: f64) -> f64 {
        self.start + share * (self.end - self.start)
    }
}

/// In radians. An edge at a sphere's very pole would have no length.
const SHORT_OF_THE_POLE: f64 = 0.01;

/// None for what is no surface, or has no points.
fn sheet(part: &Part, id: usize) -> Option<ParametricPatch<'_>> {
    let feature = &part.features[id];
    let observed = feature.observed.as_ref()?;

    match &feature.geometry {
        Geometry::Spline(locator) if !locator.spline.is_curve() => Some(ParametricPatch {
            surface: Surface::Spline(Arc::new(Nurbs::from(locator.spline.clamped()))),
            at: Box::new(|s, t| locator.spline.place(Parameters::new(s, t)).at),
            closed: locator.spline.bases.each_ref().map(|basis| basis.closed),
        }),
        Geometry::Analytic(shape) => analytic_sheet(shape, observed),
        Geometry::Spline(_) | Geometry::Piece(..) | Geometry::Quadric(_) | Geometry::Region(_) => {
            None
        }
    }
}

fn analytic_sheet(shape: &Shape, observed: &Observations) -> Option<ParametricPatch<'static>> {
    let sample = observed.points.sample(BOUNDING_POINTS);
    let shape = if shape.kind == Primitive::Plane {
        turned_along(shape, &observed.spread.axes[0])
    } else {
        with_seam_aside(shape, &sample)
    };

    let feet: Vec<Vec3> = sample
        .iter()
        .map(|point| shape.local(&shape.foot(point)))
        .collect();
    let along = |axis: usize| Reach::of_lengths(feet.iter().map(|foot| foot[axis]));
    let around = || Reach::of_angles(feet.iter().map(|foot| foot.y.atan2(foot.x)));
    let latitudes = |ring: f64| {
        feet.iter()
            .map(move |foot| foot.z.atan2(foot.xy().norm() - ring))
    };

    let (first, second) = match shape.kind {
        Primitive::Scalar | Primitive::Point | Primitive::Line | Primitive::Circle => return None,
        Primitive::Plane => (along(0), along(1)),
        Primitive::Cylinder | Primitive::Cone => (around(), along(2)),
        Primitive::Sphere => (around(), Reach::of_lengths(latitudes(0.0))),
        Primitive::Torus => (around(), Reach::of_angles(latitudes(shape.major_radius()))),
    };
    Some(ParametricPatch {
        surface: Surface::analytic(&shape),
        at: Box::new(move |s, t| point_at(&shape, first.at(s), second.at(t))),
        closed: [first.is_closed, second.is_closed],
    })
}

/// On a surface of revolution, `s` is the angle about its axis, and `t` a height or a latitude.
fn point_at(shape: &Shape, s: f64, t: f64) -> Vec3 {
    let (radius, height) = match shape.kind {
        Primitive::Scalar
        | Primitive::Point
        | Primitive::Line
        | Primitive::Circle
        | Primitive::Plane => return shape.world(&Vec3::new(s, t, 0.0)),
        Primitive::Cylinder => (shape.radius(), t),
        Primitive::Cone => (shape.radius() + t * shape.half_angle().tan(), t),
        Primitive::Sphere => {
            let (sin, cos) = t.min(FRAC_PI_2 - SHORT_OF_THE_POLE).sin_cos();
            (shape.radius() * cos, shape.radius() * sin)
        }
        Primitive::Torus => (
            shape.major_radius() + shape.minor_radius() * t.cos(),
            shape.minor_radius() * t.sin(),
        ),
    };
    shape.world(&Vec3::new(radius * s.cos(), radius * s.sin(), height))
}

/// The same plane, with its first direction as near to this one as can be.
fn turned_along(plane: &Shape, direction: &Vec3) -> Shape {
    let in_plane = plane.foot(&(plane.origin + direction)) - plane.origin;
    let u = in_plane.try_normalize(NO_DIRECTION).unwrap_or(plane.u);
    Shape {
        u,
        v: plane.axis.cross(&u),
        ..*plane
    }
}

/// The same surface, with its frame turned so that its seam is away from the points, and a sphere's
/// pole among them.
fn with_seam_aside(shape: &Shape, points: &[Vec3]) -> Shape {
    /// Points whose middle is this near to a sphere's centre lie all round it.
    const AT_THE_CENTRE: f64 = 1e-9;

    let toward = points.iter().sum::<Vec3>() / points.len() as f64 - shape.origin;
    let axis = toward
        .try_normalize(AT_THE_CENTRE)
        .filter(|_| shape.kind == Primitive::Sphere)
        .unwrap_or(shape.axis);
    let away = axis * axis.dot(&toward) - toward;
    let u = away
        .try_normalize(NO_DIRECTION)
        .unwrap_or(crate::geometry::perpendiculars(&axis).0);

    Shape {
        axis,
        u,
        v: axis.cross(&u),
        ..*shape
    }
}

fn simplest_curve(points: &[Vec3]) -> Curve {
    let exact = |(curve, departure): (Curve, f64)| (departure <= TOLERANCE).then_some(curve);
    let simple = line_along(points)
        .and_then(exact)
        .or_else(|| arc_along(points).and_then(exact));
    simple.unwrap_or_else(|| {
        let directed: Vec<(Vec3, Vec3)> = points.iter().copied().zip(tangents(points)).collect();
        spline_along(&directed, TOLERANCE)
    })
}

impl ParametricPatch<'_> {
    fn line(&self, from: [f64; 2], to: [f64; 2], steps: usize) -> Vec<Vec3> {
        (0..=steps)
            .map(|step| step as f64 / steps as f64)
            .map(|share| {
                (self.at)(
                    from[0] + share * (to[0] - from[0]),
                    from[1] + share * (to[1] - from[1]),
                )
            })
            .collect()
    }
}

/// A surface as a shell of one face.
pub fn patch(part: &Part, id: usize) -> Option<Brep> {
    let sheet = sheet(part, id)?;
    if let Geometry::Spline(locator) = &part.features[id].geometry
        && locator.spline.poles().contains(&true)
    {
        return Some(about_poles(&sheet, &locator.spline));
    }

    let mut shell = Brep::default();
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

    // Where it closes one way, the two sides that run the other way are one seam.
    let is_first =
        |corner: usize| (0..2).all(|way| corners[corner][way] == 0.0 || !sheet.closed[way]);
    let same_corner = |corner: usize| {
        let place = [0, 1].map(|way| {
            if sheet.closed[way] {
                0.0
            } else {
                corners[corner][way]
            }
        });
        (0..4)
            .filter(|&other| is_first(other))
            .position(|other| corners[other] == place)
    };
    let firsts = (0..4).filter(|&corner| is_first(corner));
    shell.vertices = firsts
        .map(|at| (sheet.at)(corners[at][0], corners[at][1]))
        .collect();

    let mut coedges = Vec::new();
    for side in 0..4 {
        let [from, to] = [corners[side], corners[(side + 1) % 4]];
        let is_seam = side >= 2 && sheet.closed[1 - side % 2];
        let edge = if is_seam {
            side - 2
        } else {
            let ends = [same_corner(side)?, same_corner((side + 1) % 4)?];
            let mut points = sheet.line(from, to, STEPS);
            [points[0], points[STEPS]] = ends.map(|end| shell.vertices[end]);
            let curve = simplest_curve(&points);
            shell.add_edge(Edge {
                ends,
                curve,
                tolerance: TOLERANCE,
            })
        };
        coedges.push(Coedge::new(edge, !is_seam));
    }

    // A closed spline's parameters jump at its seam, so there they are left to the reader.
    let has_pcurves = sheet.surface.shape().is_some() || sheet.closed == [false; 2];
    shell.faces.push(Face {
        surface: sheet.surface,
        is_outward: true,
        loops: vec![coedges],
    });
    shell.shells.push(Shell {
        faces: vec![0],
        kind: ShellKind::Open,
    });
    if has_pcurves {
        shell.add_pcurves(|_, _| None);
    }
    Some(shell)
}

/// A spline that closes to a point has no edge there. Its face has a seam, and one rim or none.
fn about_poles(sheet: &ParametricPatch, spline: &Spline) -> Brep {
    let mut shell = Brep::default();
    let mut loops = Vec::new();
    for (end, _) in [0.0, 1.0]
        .into_iter()
        .zip(spline.poles())
        .filter(|(_, is_a_pole)| !is_a_pole)
    {
        let mut points = sheet.line([end, end], [1.0 - end, end], STEPS);
        points[STEPS] = points[0];
        let vertex = shell.add_vertex(points[0]);
        let rim = shell.add_edge(Edge {
            ends: [vertex; 2],
            curve: simplest_curve(&points),
            tolerance: TOLERANCE,
        });
        loops.push(vec![Coedge::new(rim, true)]);
    }

    shell.faces.push(Face {
        surface: Surface::Spline(Arc::new(spline.clone().into())),
        is_outward: true,
        loops,
    });
    shell.shells.push(Shell {
        faces: vec![0],
        kind: ShellKind::Open,
    });
    shell.add_seams();
    shell.add_pcurves(|_, _| None);
    shell.cut_splines_open();
    shell
}

/// A curve, a piece, or what stands for an auxiliary surface: its axis, its circles, or a square.
pub fn curves_of(part: &Part, id: usize) -> Vec<Curve> {
    let feature = &part.features[id];
    let half = feature
        .observed
        .as_ref()
        .map_or(BARE_HALF_LENGTH, |observed| {
            HALF_OF_EXTENT * observed.spread.extent()
        });
    let shape = match &feature.geometry {
        Geometry::Piece(line, ends) if line.kind == Primitive::Line => {
            return vec![Curve::Line(*ends)];
        }
        Geometry::Piece(circle, [start, end]) => return vec![Curve::arc(circle, start, end)],
        Geometry::Spline(locator) if locator.spline.is_curve() => {
            return vec![locator.spline.clone().into()];
        }
        Geometry::Analytic(shape)
            if feature.observed.is_none()
                || matches!(shape.kind, Primitive::Line | Primitive::Circle) =>
        {
            shape
        }
        _ => return Vec::new(),
    };

    let corner = |at: usize| {
        shape.world(
            &(Vec3::new(
                [1.0, -1.0, -1.0, 1.0][at % 4],
                [1.0, 1.0, -1.0, -1.0][at % 4],
                0.0,
            ) * half),
        )
    };

    let outline = (0..4)
        .filter(|_| shape.kind == Primitive::Plane)
        .map(|at| Curve::Line([corner(at), corner(at + 1)]));
    let has_axis = matches!(
        shape.kind,
        Primitive::Line | Primitive::Cylinder | Primitive::Cone | Primitive::Torus
    );

    let axis = has_axis.then(|| {
        Curve::Line([
            shape.origin - shape.axis * half,
            shape.origin + shape.axis * half,
        ])
    });

    outline
        .chain(axis)
        .chain(
            (shape.radii().next().is_some_and(|radius| radius > 0.0))
                .then_some(Curve::Arc(*shape, TAU)),
        )
        .collect()
}

/// Polylines that show an object.
pub fn wires(part: &Part, id: usize) -> Vec<Vec<Vec3>> {
    /// Anything else is drawn as a grid of so many cells each way, with so many steps to a line.
    const CELLS: u32 = 4;
    const GRID_STEPS: usize = 24;

    let Some(sheet) = sheet(part, id) else {
        return curves_of(part, id)
            .iter()
            .map(|curve| {
                curve.points(if matches!(curve, Curve::Line(_)) {
                    1
                } else {
                    STEPS
                })
            })
            .collect();
    };

    if let (Some(plane), Some(observed)) = (
        sheet
            .surface
            .shape()
            .filter(|shape| shape.kind == Primitive::Plane),
        &part.features[id].observed,
    ) {
        // Its convex outline: the furthest point in each of many directions.
        let sample = observed.points.sample(OUTLINE_POINTS);
        let furthest = |turn: f64| {
            Some(plane.u * turn.cos() + plane.v * turn.sin()).and_then(|way| {
                sample
                    .iter()
                    .max_by(|a, b| way.dot(a).total_cmp(&way.dot(b)))
            })
        };
        return vec![
            (0..=STEPS)
                .filter_map(|step| furthest(TAU * step as f64 / STEPS as f64))
                .map(|point| plane.foot(point))
                .collect(),
        ];
    }

    (0..=CELLS)
        .map(|at| f64::from(at) / f64::from(CELLS))
        .flat_map(|at| {
            [
                sheet.line([at, 0.0], [at, 1.0], GRID_STEPS),
                sheet.line([0.0, at], [1.0, at], GRID_STEPS),
            ]
        })
        .collect()
}
