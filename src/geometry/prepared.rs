//! A surface made ready for many queries of distance and normal.

use super::meridian::{Meridian, Reading, Section, section};
use super::{Primitive, Shape, Vec3};

/// Keeps what [`Shape::distance`] would work out again for each point.
#[derive(Clone, Copy)]
pub struct PreparedShape {
    pub shape: Shape,
    section: Section,
}

impl PreparedShape {
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            section: section(&shape),
        }
    }

    #[inline]
    fn read(&self, radius: f64, height: f64) -> Reading {
        match self.section {
            Section::Straight(meridian) => meridian.read(radius, height),
            Section::Round(meridian) => meridian.read(radius, height),
        }
    }

    #[inline]
    pub fn distance(&self, point: &Vec3) -> f64 {
        self.distance_and_normal(point).0
    }

    #[inline]
    pub fn normal(&self, point: &Vec3) -> Vec3 {
        self.distance_and_normal(point).1
    }

    /// The signed distance, and the direction in which it grows.
    #[inline(always)]
    pub fn distance_and_normal(&self, point: &Vec3) -> (f64, Vec3) {
        let Shape {
            kind,
            origin,
            axis,
            u,
            ..
        } = &self.shape;
        let offset = point - origin;
        let height = offset.dot(axis);
        if *kind == Primitive::Plane {
            return (height, *axis);
        }

        let radial = offset - axis * height;
        let radius = radial.norm();
        let outward = if radius > 0.0 {
            radial * radius.recip()
        } else {
            *u
        };
        let reading = self.read(radius, height);
        (
            reading.distance,
            outward * reading.by_radius + axis * reading.by_height,
        )
    }
}
