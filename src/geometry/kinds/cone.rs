//! A circular cone, held by its radius at the origin and its half angle. Held by its apex, a slight
//! taper would be a singularity.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::geometry::meridian::Section;
use crate::geometry::primitive::{Description, Locus, Primitive, Size, Slots};
use crate::geometry::shape::Shape;
use crate::geometry::vector::{Real, Vec3};

pub const CONE: Description = Description {
    pose: Slots::OF_AN_AXIS,
    sizes: &[Size::Radius, Size::HalfAngle],
    locus: Some(Locus::Axis),
    anchor: Locus::Axis,
    codimension: 1,
    fewest_points: 6,
    spanned_dimensions: 3,
    section: |[radius, half_angle]| Section::sloping(radius, half_angle),
    is_proper: |[radius, half_angle]| radius > 0.0 && half_angle.abs() < FRAC_PI_2,
    grown: |[radius, half_angle], by| [radius + by / half_angle.cos(), half_angle],
};

impl<T: Real> Shape<T> {
    pub fn half_angle(&self) -> T {
        self.size_of(Size::HalfAngle)
    }

    pub fn apex(&self) -> Vec3<T> {
        self.origin - self.axis * (self.radius() / self.half_angle().tan())
    }
}

impl Shape {
    /// Whether it is a cone that has been opened until flat, and further.
    pub fn is_inside_out(&self) -> bool {
        self.kind == Primitive::Cone && self.half_angle().abs() > FRAC_PI_2
    }

    /// The same surface. A cone that is inside out becomes the one that opens the other way.
    pub fn right_side_out(mut self) -> Self {
        if self.is_inside_out() {
            self.size[Size::HalfAngle.index()] -= PI * (self.half_angle() / PI).round();
        }
        self
    }
}
