//! A placed shape and its local step.

use serde::Serialize;

use super::meridian;
use super::{Primitive, Real, SLOTS, Similarity, Vec3, lift, perpendiculars, slot};

pub type Step<T = f64> = [T; SLOTS];

/// A shape in a right-handed frame of its own. `u` and `v` turn along with the axis, so that steps
/// and the rows of a constraint keep their meaning from one iteration to the next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(bound = "T: Serialize")]
pub struct Shape<T: nalgebra::Scalar = f64> {
    pub kind: Primitive,
    pub origin: Vec3<T>,
    #[serde(skip)]
    pub u: Vec3<T>,
    #[serde(skip)]
    pub v: Vec3<T>,
    pub axis: Vec3<T>,
    pub size: [T; 2],
}

impl<T: Real> Shape<T> {
    pub fn moved(&self, step: &Step<T>) -> Self {
        let [along_u, along_v, along_axis, alpha, beta, first, second] = *step;
        // The Cayley form of the least rotation toward `axis + alpha u + beta v` needs no root.
        let quarter = (alpha * alpha + beta * beta) * 0.25;
        let axis = (self.axis * (-quarter + 1.0) + self.u * alpha + self.v * beta)
            * (quarter + 1.0).recip();
        let middle = (self.axis + axis) * T::from(0.5);
        Shape {
            kind: self.kind,
            origin: self.origin + self.u * along_u + self.v * along_v + self.axis * along_axis,
            u: self.u - middle * alpha,
            v: self.v - middle * beta,
            axis,
            size: [self.size[0] + first, self.size[1] + second],
        }
    }

    /// A cone's apex.
    pub fn apex(&self) -> Vec3<T> {
        self.origin - self.axis * (self.size[0] / self.size[1].tan())
    }

    /// The foot of `point` on the plane or the axis; a centred shape gives its centre.
    pub fn anchor_near(&self, point: &Vec3<T>) -> Vec3<T> {
        let along = self.axis * self.axis.dot(&(point - self.origin));
        match self.kind {
            Primitive::Plane => point - along,
            Primitive::Line | Primitive::Cylinder | Primitive::Cone => self.origin + along,
            _ => self.origin,
        }
    }
}

impl Shape {
    pub fn new(kind: Primitive, origin: Vec3, axis: Vec3, size: [f64; 2]) -> Self {
        let axis = axis.try_normalize(0.0).unwrap_or(Vec3::z());
        let (u, v) = perpendiculars(&axis);
        Shape {
            kind,
            origin,
            u,
            v,
            axis,
            size,
        }
    }

    pub fn point(at: Vec3) -> Self {
        Shape::new(Primitive::Point, at, Vec3::z(), [0.0; 2])
    }

    pub fn scalar(value: f64) -> Self {
        Shape::new(Primitive::Scalar, Vec3::zeros(), Vec3::z(), [value, 0.0])
    }

    pub fn lifted<T: Real>(&self) -> Shape<T> {
        let Shape {
            kind,
            origin,
            u,
            v,
            axis,
            size,
        } = self;
        Shape {
            kind: *kind,
            origin: lift(origin),
            u: lift(u),
            v: lift(v),
            axis: lift(axis),
            size: size.map(T::from),
        }
    }

    /// [`Shape::moved`] to first order, which is all that derivatives at a zero step need, and much cheaper.
    pub fn nudged<T: Real>(&self, step: &Step<T>) -> Shape<T> {
        let Shape {
            kind,
            origin,
            u,
            v,
            axis,
            size,
        } = *self;
        let [along_u, along_v, along_axis, alpha, beta, first, second] = *step;
        let vector = |part: &dyn Fn(usize) -> T| Vec3::new(part(0), part(1), part(2));
        Shape {
            kind,
            origin: vector(&|at| {
                along_u * u[at] + along_v * v[at] + along_axis * axis[at] + origin[at]
            }),
            u: vector(&|at| alpha * -axis[at] + u[at]),
            v: vector(&|at| beta * -axis[at] + v[at]),
            axis: vector(&|at| alpha * u[at] + beta * v[at] + axis[at]),
            size: [first + size[0], second + size[1]],
        }
    }

    /// Takes a step, and clears the frame of the rounding that many steps would pile up.
    pub fn stepped(&self, step: &Step) -> Self {
        let mut shape = self.moved(step);
        if step[slot::TILT_U] != 0.0 || step[slot::TILT_V] != 0.0 {
            shape.axis.normalize_mut();
            shape.u = (shape.u - shape.axis * shape.axis.dot(&shape.u)).normalize();
            shape.v = shape.axis.cross(&shape.u);
        }
        shape
    }

    /// The same shape turned about its origin into another's frame.
    pub fn aligned_with(&self, other: &Shape) -> Self {
        let mut shape = Shape {
            u: other.u,
            v: other.v,
            axis: other.axis,
            ..*self
        };
        if self.kind == Primitive::Cone && self.axis.dot(&other.axis) < 0.0 {
            shape.size[1] = -shape.size[1];
        }
        shape
    }

    /// The same shape with its axis in the sense of `toward`.
    pub fn facing(&self, toward: &Vec3) -> Self {
        if self.axis.dot(toward) >= 0.0 {
            *self
        } else {
            self.aligned_with(&Shape {
                v: -self.v,
                axis: -self.axis,
                ..*self
            })
        }
    }

    /// The same shape with its origin slid as near to `point` as its kind allows.
    pub fn anchored_near(&self, point: &Vec3) -> Self {
        let mut shape = Shape {
            origin: self.anchor_near(point),
            ..*self
        };
        if self.kind == Primitive::Cone {
            shape.size[0] += self.axis.dot(&(shape.origin - self.origin)) * self.size[1].tan();
        }
        shape
    }

    pub fn local(&self, point: &Vec3) -> Vec3 {
        let offset = point - self.origin;
        Vec3::new(
            self.u.dot(&offset),
            self.v.dot(&offset),
            self.axis.dot(&offset),
        )
    }

    pub fn world(&self, local: &Vec3) -> Vec3 {
        self.origin + self.u * local.x + self.v * local.y + self.axis * local.z
    }

    /// Signed for a surface: positive along a plane's normal, and outside the others.
    pub fn distance(&self, point: &Vec3) -> f64 {
        let local = self.local(point);
        meridian::reading(self, local.xy().norm(), local.z).distance
    }

    /// The direction in which the distance grows at `point`.
    pub fn normal(&self, point: &Vec3) -> Vec3 {
        let local = self.local(point);
        let out = (self.u * local.x + self.v * local.y)
            .try_normalize(0.0)
            .unwrap_or(self.u);
        let reading = meridian::reading(self, local.xy().norm(), local.z);
        out * reading.by_radius + self.axis * reading.by_height
    }

    pub fn foot(&self, point: &Vec3) -> Vec3 {
        point - self.normal(point) * self.distance(point)
    }

    pub fn is_finite(&self) -> bool {
        self.origin
            .iter()
            .chain(&self.axis)
            .chain(&self.size)
            .all(|x| x.is_finite())
    }

    pub fn inward(&self, frame: &Similarity) -> Self {
        self.rescaled(frame.inward(&self.origin), frame.scale.recip())
    }

    pub fn outward(&self, frame: &Similarity) -> Self {
        self.rescaled(frame.outward(&self.origin), frame.scale)
    }

    fn rescaled(&self, origin: Vec3, factor: f64) -> Self {
        let mut shape = Shape { origin, ..*self };
        shape.size[..self.kind.radii()]
            .iter_mut()
            .for_each(|radius| *radius *= factor);
        shape
    }
}
