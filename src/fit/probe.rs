//! A CMM records the centre of its stylus, so its points lie on a surface parallel to the true one.

use crate::geometry::{Primitive, Shape, Vec3};

#[derive(Clone, Copy, Debug, Default)]
pub struct ProbeOffset {
    /// Positive outside a round shape.
    pub radius: f64,
    /// For a plane, the side on which the points are.
    pub side: Option<Vec3>,
}

impl ProbeOffset {
    /// The distance that a perfect point would have.
    pub fn from(&self, shape: &Shape) -> f64 {
        self.side.map_or(self.radius, |side| {
            self.radius.copysign(side.dot(&shape.axis))
        })
    }

    pub fn deviation(&self, shape: &Shape, point: &Vec3) -> f64 {
        if shape.kind == Primitive::Circle {
            shape.grown(self.radius).distance(point)
        } else {
            shape.distance(point) - self.from(shape)
        }
    }

    /// The true shape, from the one through the points.
    pub fn behind(&self, through_points: &Shape) -> Shape {
        through_points.grown(-self.from(through_points))
    }

    /// The shape through the points, from the true one.
    pub fn through_points(&self, shape: &Shape) -> Shape {
        shape.grown(self.from(shape))
    }
}
