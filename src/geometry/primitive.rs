//! The analytic kinds of shape, and the ways in which each can move.

use serde::Serialize;

/// Every shape steps in the same seven local parameters, and uses those that change it.
pub const SLOTS: usize = 7;

pub mod slot {
    pub const SHIFT_U: usize = 0;
    pub const SHIFT_V: usize = 1;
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Primitive {
    /// A lone number, held as the first size.
    Scalar,
    Point,
    Line,
    Plane,
    /// Size: the radius.
    Circle,
    /// Size: the radius.
    Sphere,
    /// Size: the radius.
    Cylinder,
    /// Sizes: the radius at the origin, and the signed half angle. Held by its apex, a slight
    /// taper would be a singularity.
    Cone,
    /// Sizes: the major and the minor radius.
    Torus,
}

impl Primitive {
    pub fn slots(self) -> Slots {
        let along = Slots::only(slot::SHIFT_AXIS);
        let (axis, radius) = (
            Slots::SHIFTS.without(along).with(Slots::TILTS),
            Slots::only(slot::SIZE),
        );
        match self {
            Primitive::Scalar => radius,
            Primitive::Point => Slots::SHIFTS,
            Primitive::Line => axis,
            Primitive::Plane => along.with(Slots::TILTS),
            Primitive::Circle => axis.with(along).with(radius),
            Primitive::Sphere => Slots::SHIFTS.with(radius),
            Primitive::Cylinder => axis.with(radius),
            Primitive::Cone => axis.with(Slots::SIZES),
            Primitive::Torus => Slots::ALL,
        }
    }

    pub fn has_direction(self) -> bool {
        self.slots().meets(Slots::TILTS)
    }

    /// How many of its sizes are radii.
    pub fn radii(self) -> usize {
        match self {
            Primitive::Scalar | Primitive::Point | Primitive::Line | Primitive::Plane => 0,
            Primitive::Circle | Primitive::Sphere | Primitive::Cylinder | Primitive::Cone => 1,
            Primitive::Torus => 2,
        }
    }

    /// The fewest points that can determine it.
    pub fn fewest_points(self) -> usize {
        match self {
            Primitive::Point => 1,
            Primitive::Line => 2,
            Primitive::Circle => 3,
            surface => surface.slots().count(),
        }
    }
}
