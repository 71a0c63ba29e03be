//! A circular arc turned about an axis. With a negative major radius the arc has its centre beyond
//! the axis, and the surface is a barrel.

use crate::geometry::meridian::Section;
use crate::geometry::primitive::{Description, Locus, Size, Slots};
use crate::geometry::shape::Shape;
use crate::geometry::vector::Real;

pub const TORUS: Description = Description {
    pose: Slots::SHIFTS.with(Slots::TILTS),
    sizes: &[Size::MajorRadius, Size::MinorRadius],
    locus: Some(Locus::Axis),
    anchor: Locus::Point,
    codimension: 1,
    fewest_points: 7,
    spanned_dimensions: 3,
    section: |[major, minor]| Section::ring(major, minor),
    is_proper: |[major, minor]| minor > 0.0 && major + minor > 0.0,
    grown: |[major, minor], by| [major, minor + by],
};

impl<T: Real> Shape<T> {
    pub fn major_radius(&self) -> T {
        self.size_of(Size::MajorRadius)
    }

    pub fn minor_radius(&self) -> T {
        self.size_of(Size::MinorRadius)
    }
}
