//! The kinds without curvature: a lone number, a point, a line and a plane.

use crate::geometry::meridian::Section;
use crate::geometry::primitive::{Description, Locus, Primitive, Size, Slots, slot};
use crate::geometry::shape::Shape;
use crate::geometry::vector::Vec3;

pub const SCALAR: Description = Description {
    pose: Slots::NONE,
    sizes: &[Size::Value],
    locus: None,
    anchor: Locus::Point,
    codimension: 1,
    fewest_points: 1,
    spanned_dimensions: 0,
    section: |_| Section::ball(0.0),
    is_proper: |_| true,
    grown: |sizes, _| sizes,
};

pub const POINT: Description = Description {
    pose: Slots::SHIFTS,
    sizes: &[],
    locus: Some(Locus::Point),
    anchor: Locus::Point,
    codimension: 3,
    fewest_points: 1,
    spanned_dimensions: 0,
    section: |_| Section::ball(0.0),
    is_proper: |_| true,
    grown: |sizes, _| sizes,
};

pub const LINE: Description = Description {
    pose: Slots::OF_AN_AXIS,
    sizes: &[],
    locus: Some(Locus::Axis),
    anchor: Locus::Axis,
    codimension: 2,
    fewest_points: 2,
    spanned_dimensions: 1,
    section: |_| Section::sloping(0.0, 0.0),
    is_proper: |_| true,
    grown: |sizes, _| sizes,
};

pub const PLANE: Description = Description {
    pose: Slots::TILTS.with(Slots::only(slot::SHIFT_AXIS)),
    sizes: &[],
    locus: Some(Locus::Plane),
    anchor: Locus::Plane,
    codimension: 1,
    fewest_points: 3,
    spanned_dimensions: 2,
    section: |_| Section::FLAT,
    is_proper: |_| true,
    grown: |sizes, _| sizes,
};

impl Shape {
    pub fn scalar(value: f64) -> Self {
        Shape::new(Primitive::Scalar, Vec3::zeros(), Vec3::z(), [value, 0.0])
    }

    pub fn point(at: Vec3) -> Self {
        Shape::new(Primitive::Point, at, Vec3::z(), [0.0; 2])
    }

    pub fn line(origin: Vec3, direction: Vec3) -> Self {
        Shape::new(Primitive::Line, origin, direction, [0.0; 2])
    }

    pub fn plane(origin: Vec3, normal: Vec3) -> Self {
        Shape::new(Primitive::Plane, origin, normal, [0.0; 2])
    }
}
