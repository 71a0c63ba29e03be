//! A sphere.

use crate::geometry::meridian::Section;
use crate::geometry::primitive::{Description, Locus, Primitive, Size, Slots};
use crate::geometry::shape::Shape;
use crate::geometry::vector::Vec3;

pub const SPHERE: Description = Description {
    pose: Slots::SHIFTS,
    sizes: &[Size::Radius],
    locus: Some(Locus::Point),
    anchor: Locus::Point,
    codimension: 1,
    fewest_points: 4,
    spanned_dimensions: 3,
    section: |[radius, _]| Section::ball(radius),
    is_proper: |[radius, _]| radius > 0.0,
    grown: |[radius, _], by| [radius + by, 0.0],
};

impl Shape {
    pub fn sphere(centre: Vec3, radius: f64) -> Self {
        Shape::new(Primitive::Sphere, centre, Vec3::z(), [radius, 0.0])
    }
}
