//! Distances. Every shape here is one of revolution, so a point's distance depends only on its
//! radius from the axis and its height along it.

use super::{Primitive, Shape};

/// A distance with its derivatives.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub distance: f64,
    pub by_radius: f64,
    pub by_height: f64,
    pub by_size: [f64; 2],
}

/// A shape's section through its axis. A type for each kind lets the loops over points vectorise.
pub trait Meridian: Copy {
    fn read(self, radius: f64, height: f64) -> Reading;
}

/// A straight meridian: a plane, cylinder or cone.
#[derive(Clone, Copy)]
pub struct Straight {
    radius: f64,
    sin: f64,
    cos: f64,
}

impl Straight {
    pub const PLANE: Straight = Straight {
        radius: 0.0,
        sin: -1.0,
        cos: 0.0,
    };

    pub fn cylinder(radius: f64) -> Self {
        Straight {
            radius,
            sin: 0.0,
            cos: 1.0,
        }
    }
}

impl Meridian for Straight {
    #[inline(always)]
    fn read(self, radius: f64, height: f64) -> Reading {
        let out = radius - self.radius;
        Reading {
            distance: out * self.cos - height * self.sin,
            by_radius: self.cos,
            by_height: -self.sin,
            by_size: [-self.cos, -out * self.sin - height * self.cos],
        }
    }
}

/// A round meridian: a torus or sphere, or with no radius a circle or point.
#[derive(Clone, Copy)]
pub struct Round {
    centre: f64,
    radius: f64,
    /// Whether the first size is the distance of the centre from the axis.
    ring: bool,
}

impl Meridian for Round {
    #[inline(always)]
    fn read(self, radius: f64, height: f64) -> Reading {
        let out = radius - self.centre;
        let reach = (out * out + height * height + 1e-300).sqrt();
        let inverse = 1.0 / reach;
        let by_size = [if self.ring { -out * inverse } else { -1.0 }, -1.0];
        Reading {
            distance: reach - self.radius,
            by_radius: out * inverse,
            by_height: height * inverse,
            by_size,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Section {
    Straight(Straight),
    Round(Round),
}

pub fn section(shape: &Shape) -> Section {
    let [first, second] = shape.size;
    let round = |centre, radius, ring| {
        Section::Round(Round {
            centre,
            radius,
            ring,
        })
    };
    match shape.kind {
        Primitive::Plane => Section::Straight(Straight::PLANE),
        Primitive::Line => Section::Straight(Straight::cylinder(0.0)),
        Primitive::Cylinder => Section::Straight(Straight::cylinder(first)),
        Primitive::Cone => Section::Straight(Straight {
            radius: first,
            sin: second.sin(),
            cos: second.cos(),
        }),
        Primitive::Scalar | Primitive::Point => round(0.0, 0.0, false),
        Primitive::Sphere => round(0.0, first, false),
        Primitive::Circle => round(first, 0.0, true),
        Primitive::Torus => round(first, second, true),
    }
}

pub fn reading(shape: &Shape, radius: f64, height: f64) -> Reading {
    match section(shape) {
        Section::Straight(meridian) => meridian.read(radius, height),
        Section::Round(meridian) => meridian.read(radius, height),
    }
}
