//! A circle in space.

use crate::geometry::meridian::Section;
use crate::geometry::primitive::{Description, Locus, Primitive, Size, Slots};
use crate::geometry::shape::Shape;
use crate::geometry::vector::Vec3;

pub const CIRCLE: Description = Description {
    pose: Slots::SHIFTS.with(Slots::TILTS),
    sizes: &[Size::Radius],
    locus: Some(Locus::Axis),
    anchor: Locus::Point,
    codimension: 2,
    fewest_points: 3,
    spanned_dimensions: 2,
    section: |[radius, _]| Section::ring(radius, 0.0),
    is_proper: |[radius, _]| radius > 0.0,
    grown: |[radius, _], by| [radius + by, 0.0],
};

impl Shape {
    pub fn circle(centre: Vec3, normal: Vec3, radius: f64) -> Self {
        Shape::new(Primitive::Circle, centre, normal, [radius, 0.0])
    }
}
