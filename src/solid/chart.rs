//! Lays a face's surface flat, so that its loops can be checked and its inside triangulated.
//! It also turns the surface's frame, so that seams and poles are away from the face.

use std::f64::consts::{FRAC_PI_4, PI, TAU};
use std::sync::Arc;

use crate::fit::Locator;
use crate::geometry::spline::Parameters;
use crate::geometry::{Primitive, Shape, Vec3, perpendiculars};
use crate::mesh::{Triangle, TriangleTree, Vec2};
use crate::numeric::largest;
use crate::part::Geometry;

/// A turn is cut into this many sectors in the search for one that the face leaves free.
const SECTORS: usize = 360;
/// A cylinder's whole length is drawn as long as this many radians, which makes its triangles run along it.
const DRAWN_LENGTH: f64 = 0.5;
/// Places on a sphere that are tried as its poles.
const POLE_CANDIDATES: usize = 200;
/// A pole is clear of a face from this share of the radius on.
const POLE_CLEARANCE: f64 = 0.1;

pub struct Chart {
    /// The surface in the frame in which it is written.
    pub geometry: Geometry,
    projection: Projection,
    pub periods: [Option<f64>; 2],
}

enum Projection {
    Flat(Shape),
    /// A cone seen along its axis, which copes with its apex.
    Axial(Shape),
    /// The angle round a cylinder or cone, and its height times this.
    Unrolled(Shape, f64),
    /// From the place on the sphere that its frame's axis points to.
    Stereographic(Shape),
    /// The angle round the axis, and that round the tube from this one on.
    Toroidal(Shape, f64),
    /// Its parameters times these lengths.
    Parametric(Arc<Locator>, Vec2),
}

/// Roughly where a face lies: its triangles in the mesh, and its loops.
pub struct Footprint<'a> {
    pub vertices: &'a [Vec3],
    pub triangles: Vec<Triangle>,
    pub loops: Vec<Vec<Vec3>>,
}

impl Footprint<'_> {
    fn segments(&self) -> impl Iterator<Item = [Vec3; 2]> {
        let sides = self
            .triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c]]);
        let of_loops = self
            .loops
            .iter()
            .flat_map(|ring| (0..ring.len()).map(|at| [ring[at], ring[(at + 1) % ring.len()]]));
        sides
            .map(|ends| ends.map(|end| self.vertices[end as usize]))
            .chain(of_loops)
    }

    /// The middle of the widest range of an angle that the face leaves free.
    fn free_angle(&self, angle: impl Fn(&Vec3) -> f64) -> Option<f64> {
        let sector =
            |point: &Vec3| (angle(point).rem_euclid(TAU) / TAU * SECTORS as f64) as usize % SECTORS;
        let mut is_taken = [false; SECTORS];
        for [from, to] in self.segments().map(|ends| ends.map(|end| sector(&end))) {
            let steps = (to + SECTORS - from) % SECTORS;
            let (first, steps) = if 2 * steps <= SECTORS {
                (from, steps)
            } else {
                (to, SECTORS - steps)
            };
            for step in 0..=steps {
                is_taken[(first + step) % SECTORS] = true;
            }
        }

        let free_from = |first: usize| {
            (first..first + SECTORS)
                .take_while(|at| !is_taken[at % SECTORS])
                .count()
        };
        let starts =
            (0..SECTORS).filter(|&at| !is_taken[at] && is_taken[(at + SECTORS - 1) % SECTORS]);
        let (count, first) = starts.map(|first| (free_from(first), first)).max()?;
        Some((first as f64 + count as f64 / 2.0) * TAU / SECTORS as f64)
    }

    /// The range of some length over the face.
    fn range(&self, length: impl Fn(&Vec3) -> f64) -> [f64; 2] {
        let lengths = self.segments().flatten().map(|end| length(&end));
        lengths.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], at| {
            [low.min(at), high.max(at)]
        })
    }
}

fn turn_of(shape: &Shape, point: &Vec3) -> f64 {
    let local = shape.local(point);
    local.y.atan2(local.x)
}

fn tube_angle(torus: &Shape, point: &Vec3) -> f64 {
    let local = torus.local(point);
    local.z.atan2(local.xy().norm() - torus.major_radius())
}

fn spun(shape: &Shape, angle: f64) -> Shape {
    let u = shape.u * angle.cos() + shape.v * angle.sin();
    Shape {
        u,
        v: shape.axis.cross(&u),
        ..*shape
    }
}

impl Chart {
    pub fn new(geometry: &Geometry, footprint: &Footprint) -> Option<Self> {
        let shape = match geometry {
            Geometry::Analytic(shape) => shape,
            Geometry::Spline(locator) => return Some(Self::of_spline(locator)),
            Geometry::Piece(..) | Geometry::Quadric(_) => return None,
        };
        Some(match shape.kind {
            Primitive::Plane => Self::of_shape(*shape, Projection::Flat(*shape)),
            Primitive::Cylinder | Primitive::Cone | Primitive::Torus => {
                Self::of_revolved(shape, footprint)
            }
            Primitive::Sphere => Self::of_sphere(shape, footprint),
            Primitive::Scalar | Primitive::Point | Primitive::Line | Primitive::Circle => {
                return None;
            }
        })
    }

    fn of_shape(shape: Shape, projection: Projection) -> Self {
        Self {
            geometry: Geometry::Analytic(shape),
            projection,
            periods: [None; 2],
        }
    }

    fn of_spline(locator: &Arc<Locator>) -> Self {
        let middle = locator.spline.place(Parameters::repeat(0.5));
        let lengths = Vec2::from(
            middle
                .along
                .map(|along| along.norm().max(f64::MIN_POSITIVE)),
        );
        Self {
            geometry: Geometry::Spline(locator.clone()),
            projection: Projection::Parametric(locator.clone(), lengths),
            periods: [0, 1].map(|way| locator.spline.bases[way].closed.then_some(lengths[way])),
        }
    }

    fn of_revolved(shape: &Shape, footprint: &Footprint) -> Self {
        // STEP wants a cone to widen along its axis.
        let shape = if shape.kind == Primitive::Cone {
            shape.facing(&(shape.axis * shape.half_angle()))
        } else {
            *shape
        };
        let free = footprint.free_angle(|point| turn_of(&shape, point));
        let shape = spun(
            &shape,
            free.unwrap_or_else(|| {
                footprint
                    .loops
                    .first()
                    .map_or(0.0, |ring| turn_of(&shape, &ring[0]))
            }),
        );
        let round_the_axis = free.is_none().then_some(TAU);

        if shape.kind == Primitive::Torus {
            let free = footprint.free_angle(|point| tube_angle(&shape, point));
            let periods = [round_the_axis, free.is_none().then_some(TAU)];
            return Self {
                periods,
                ..Self::of_shape(shape, Projection::Toroidal(shape, free.unwrap_or(0.0)))
            };
        }

        let [narrowest, widest] = footprint.range(|point| shape.local(point).xy().norm());
        if shape.kind == Primitive::Cone
            && (2.0 * narrowest < widest || shape.half_angle() > FRAC_PI_4)
        {
            return Self::of_shape(shape, Projection::Axial(shape));
        }
        let [low, high] = footprint.range(|point| shape.local(point).z);
        let projection =
            Projection::Unrolled(shape, DRAWN_LENGTH / (high - low).max(f64::MIN_POSITIVE));
        Self {
            periods: [round_the_axis, None],
            ..Self::of_shape(shape, projection)
        }
    }

    fn of_sphere(sphere: &Shape, footprint: &Footprint) -> Self {
        let radius = sphere.radius();
        let tree = TriangleTree::new(footprint.vertices, &footprint.triangles);
        let clearance = |way: &Vec3| tree.nearest(&(sphere.origin + way * radius)).distance;

        // A small opening lies where its loop's area vector points away from.
        let openings = footprint.loops.iter().filter_map(|ring| {
            let spoke = |at: usize| ring[at % ring.len()] - sphere.origin;
            (0..ring.len())
                .map(|at| spoke(at).cross(&spoke(at + 1)))
                .sum::<Vec3>()
                .try_normalize(0.0)
        });
        let mut ways: Vec<Vec3> = openings.flat_map(|way| [way, -way]).collect();
        let best = |ways: &[Vec3], merit: &dyn Fn(&Vec3) -> f64| {
            ways.iter()
                .map(|way| (merit(way), *way))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .unwrap_or((0.0, sphere.axis))
        };
        let (_, through_an_opening) = best(&ways, &clearance);
        ways.extend((0..POLE_CANDIDATES).map(fibonacci_direction));

        let (_, away) = best(&ways, &clearance);
        let (both_clear, axis) = best(&ways, &|way| clearance(way).min(clearance(&-way)));
        let axis = if both_clear > POLE_CLEARANCE * radius {
            axis
        } else {
            through_an_opening
        };

        let upright = Shape::new(Primitive::Sphere, sphere.origin, axis, sphere.size);
        let free = footprint.free_angle(|point| turn_of(&upright, point));
        let seam = free.unwrap_or_else(|| {
            footprint
                .loops
                .first()
                .map_or(0.0, |ring| turn_of(&upright, &ring[0]))
        });
        let (u, v) = perpendiculars(&away);
        Self::of_shape(
            spun(&upright, seam),
            Projection::Stereographic(Shape {
                axis: away,
                u,
                v,
                ..*sphere
            }),
        )
    }

    pub fn flat(&self, point: &Vec3) -> Vec2 {
        match &self.projection {
            Projection::Flat(shape) => shape.local(point).xy(),
            Projection::Axial(cone) => cone.local(&cone.foot(point)).xy(),
            Projection::Unrolled(shape, scale) => Vec2::new(
                turn_of(shape, point).rem_euclid(TAU),
                shape.local(&shape.foot(point)).z * scale,
            ),
            Projection::Stereographic(sphere) => {
                let way = sphere.local(point).normalize();
                way.xy() / (1.0 - way.z)
            }
            Projection::Toroidal(torus, from) => {
                Vec2::new(turn_of(torus, point), tube_angle(torus, point) - from)
                    .map(|angle| angle.rem_euclid(TAU))
            }
            Projection::Parametric(locator, lengths) => {
                locator.foot(point).parameters.component_mul(lengths)
            }
        }
    }

    pub fn place(&self, at: &Vec2) -> Vec3 {
        let revolved = |shape: &Shape, radius: f64, height: f64| {
            shape.world(&Vec3::new(radius * at.x.cos(), radius * at.x.sin(), height))
        };
        match &self.projection {
            Projection::Flat(shape) => shape.world(&at.push(0.0)),
            Projection::Axial(cone) => {
                cone.world(&at.push((at.norm() - cone.radius()) / cone.half_angle().tan()))
            }
            Projection::Unrolled(shape, scale) => {
                let height = at.y / scale;
                let slope = if shape.kind == Primitive::Cone {
                    shape.half_angle().tan()
                } else {
                    0.0
                };
                revolved(shape, shape.radius() + height * slope, height)
            }
            Projection::Stereographic(sphere) => {
                let square = at.norm_squared();
                sphere.world(&((at * 2.0).push(square - 1.0) * (sphere.radius() / (square + 1.0))))
            }
            Projection::Toroidal(torus, from) => {
                let [major, minor] = torus.size;
                let (sin, cos) = (at.y + from).sin_cos();
                revolved(torus, major + minor * cos, minor * sin)
            }
            Projection::Parametric(locator, lengths) => {
                let bases = &locator.spline.bases;
                locator
                    .spline
                    .place(Parameters::from_fn(|way, _| {
                        bases[way].confine(at[way] / lengths[way], 0.0)
                    }))
                    .at
            }
        }
    }

    /// Whether counter-clockwise on the chart is clockwise about the surface's own normal.
    pub fn is_mirrored(&self) -> bool {
        matches!(
            self.projection,
            Projection::Axial(_) | Projection::Stereographic(_)
        )
    }

    /// Whether a loop that goes round the axis or the tube doubles back.
    pub fn lacks_a_seam(&self, footprint: &Footprint) -> bool {
        /// In radians.
        const MOST_BACKTRACKING: f64 = 0.02;

        let Some(shape) = self
            .geometry
            .shape()
            .filter(|shape| shape.kind != Primitive::Plane)
        else {
            return false;
        };
        let steps = |ring: &[Vec3], angle: fn(&Shape, &Vec3) -> f64| {
            let step = |at: usize| {
                (angle(shape, &ring[(at + 1) % ring.len()]) - angle(shape, &ring[at]) + PI)
                    .rem_euclid(TAU)
                    - PI
            };
            (0..ring.len())
                .map(step)
                .fold([0.0; 2], |[net, total], step| {
                    [net + step, total + step.abs()]
                })
        };
        let is_crooked =
            |[net, total]: [f64; 2]| net.abs() > PI && total > TAU + 2.0 * MOST_BACKTRACKING;
        footprint.loops.iter().any(|ring| {
            is_crooked(steps(ring, turn_of))
                || shape.kind == Primitive::Torus && is_crooked(steps(ring, tube_angle))
        })
    }

    /// A cone's apex, if the loops go round it an odd number of times.
    pub fn apex_within(&self, points: &[Vec2], sides: &[[usize; 2]]) -> Option<Vec2> {
        const NEARLY_ROUND: f64 = 1.5 * PI;
        /// An apex within this share of the face's size of its border is a corner of it.
        const AT_THE_BORDER: f64 = 1e-3;

        let turn: f64 = sides
            .iter()
            .map(|&[a, b]| points[a].perp(&points[b]).atan2(points[a].dot(&points[b])))
            .sum();
        let size = largest(points.iter().map(Vec2::norm));
        let is_clear = points
            .iter()
            .all(|point| point.norm() > AT_THE_BORDER * size);
        (matches!(self.projection, Projection::Axial(_)) && is_clear && turn > NEARLY_ROUND)
            .then(Vec2::zeros)
    }
}

/// One of [`POLE_CANDIDATES`] directions that are spread evenly.
fn fibonacci_direction(at: usize) -> Vec3 {
    let height = 1.0 - (2 * at + 1) as f64 / POLE_CANDIDATES as f64;
    let (sin, cos) = (at as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
    (Vec2::new(cos, sin) * (1.0 - height * height).sqrt()).push(height)
}
