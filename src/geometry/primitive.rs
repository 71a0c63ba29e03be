//! The analytic kinds of shape, and the ways in which each can move.
//!
//! All that geometry knows of a kind is its [`Description`], which has a file of its own in `kinds`.

use serde::Serialize;

use super::meridian::Section;

/// Every shape steps in the same seven local parameters, and uses those that change it.
pub const SLOTS: usize = 7;

pub mod slot {
    /// The shifts along `u` and `v` come before it.
    pub const SHIFT_AXIS: usize = 2;
    pub const TILT_U: usize = 3;
    pub const TILT_V: usize = 4;
    /// The first size; the second follows it.
    pub const SIZE: usize = 5;
}

/// A set of slots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots(u8);

impl Slots {
    pub const NONE: Slots = Slots(0);
    pub const SHIFTS: Slots = Slots(0b000_0111);
    pub const TILTS: Slots = Slots(0b001_1000);
    pub const SIZES: Slots = Slots(0b110_0000);
    pub const ALL: Slots = Slots(0b111_1111);
    /// The motions that change an axis: all but the slide along it.
    pub const OF_AN_AXIS: Slots = Slots(0b001_1011);

    pub const fn only(slot: usize) -> Slots {
        Slots(1 << slot)
    }

    pub const fn with(self, other: Slots) -> Slots {
        Slots(self.0 | other.0)
    }

    pub const fn without(self, other: Slots) -> Slots {
        Slots(self.0 & !other.0)
    }

    pub fn among(self, other: Slots) -> Slots {
        Slots(self.0 & other.0)
    }

    pub fn meets(self, other: Slots) -> bool {
        self.0 & other.0 != 0
    }

    pub fn has(self, slot: usize) -> bool {
        self.meets(Slots::only(slot))
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        (0..SLOTS).filter(move |&slot| self.has(slot))
    }
}

/// One of the numbers that a shape has beside its pose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Size {
    /// Of a lone number.
    Value,
    /// For a cone, at its origin.
    Radius,
    /// Signed: positive if the cone opens along its axis.
    HalfAngle,
    /// Negative for a barrel, whose arc has its centre beyond the axis.
    MajorRadius,
    MinorRadius,
}

impl Size {
    /// Its place among a shape's two sizes.
    pub const fn index(self) -> usize {
        match self {
            Size::Value | Size::Radius | Size::MajorRadius => 0,
            Size::HalfAngle | Size::MinorRadius => 1,
        }
    }

    pub const fn slot(self) -> usize {
        slot::SIZE + self.index()
    }

    pub fn is_a_radius(self) -> bool {
        match self {
            Size::Radius | Size::MajorRadius | Size::MinorRadius => true,
            Size::Value | Size::HalfAngle => false,
        }
    }
}

/// What a shape stands for in a relation, and along which its origin may slide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Locus {
    Point,
    Axis,
    Plane,
}

/// What makes a kind of shape what it is.
pub struct Description {
    /// The shifts and tilts that change it.
    pub pose: Slots,
    pub sizes: &'static [Size],
    /// What it stands for in a relation.
    pub locus: Option<Locus>,
    /// Where its origin may be put without changing it.
    pub anchor: Locus,
    /// How many numbers the way from it to a point has: one for a surface, two for a curve.
    pub codimension: usize,
    /// The fewest points that can determine it, and how many dimensions they must span.
    pub fewest_points: usize,
    pub spanned_dimensions: usize,
    /// Its section through its axis, from its sizes.
    pub section: fn([f64; 2]) -> Section,
    /// Whether these sizes are those of a real shape.
    pub is_proper: fn([f64; 2]) -> bool,
    /// Its sizes once its surface has moved outward by a length.
    pub grown: fn([f64; 2], f64) -> [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Primitive {
    /// A lone number.
    Scalar,
    Point,
    Line,
    Plane,
    Circle,
    Sphere,
    Cylinder,
    Cone,
    Torus,
}
