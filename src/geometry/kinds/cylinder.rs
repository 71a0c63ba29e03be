//! A circular cylinder without ends.

use crate::geometry::meridian::Section;
use crate::geometry::primitive::{Description, Locus, Size, Slots};

pub const CYLINDER: Description = Description {
    pose: Slots::OF_AN_AXIS,
    sizes: &[Size::Radius],
    locus: Some(Locus::Axis),
    anchor: Locus::Axis,
    codimension: 1,
    fewest_points: 5,
    spanned_dimensions: 3,
    section: |[radius, _]| Section::sloping(radius, 0.0),
    is_proper: |[radius, _]| radius > 0.0,
    grown: |[radius, _], by| [radius + by, 0.0],
};
