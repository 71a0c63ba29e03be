//! The kinds of shape, each described in a file of its own.

mod circle;
mod cone;
mod cylinder;
mod flats;
mod sphere;
mod torus;

use super::primitive::{Description, Primitive, Size, Slots};

impl Primitive {
    #[inline]
    pub const fn description(self) -> &'static Description {
        match self {
            Primitive::Scalar => &flats::SCALAR,
            Primitive::Point => &flats::POINT,
            Primitive::Line => &flats::LINE,
            Primitive::Plane => &flats::PLANE,
            Primitive::Circle => &circle::CIRCLE,
            Primitive::Sphere => &sphere::SPHERE,
            Primitive::Cylinder => &cylinder::CYLINDER,
            Primitive::Cone => &cone::CONE,
            Primitive::Torus => &torus::TORUS,
        }
    }

    /// All those that change it.
    #[inline]
    pub fn slots(self) -> Slots {
        let Description { pose, sizes, .. } = self.description();
        sizes
            .iter()
            .fold(*pose, |slots, size| slots.with(Slots::only(size.slot())))
    }

    pub fn has_direction(self) -> bool {
        self.description().pose.meets(Slots::TILTS)
    }

    pub fn sizes(self) -> &'static [Size] {
        self.description().sizes
    }

    pub fn radii(self) -> impl Iterator<Item = Size> {
        self.sizes()
            .iter()
            .copied()
            .filter(|size| size.is_a_radius())
    }

    pub fn is_round(self) -> bool {
        self.radii().next().is_some()
    }

    pub fn fewest_points(self) -> usize {
        self.description().fewest_points
    }

    pub fn codimension(self) -> usize {
        self.description().codimension
    }
}
