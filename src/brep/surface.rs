//! The surface of a face, with the parameters that ISO 10303-42 gives it.
//!
//! On a surface of revolution the first parameter is the angle about the axis. The second is the
//! height on a cylinder or cone, the latitude on a sphere, and the angle round the tube on a torus.
//! Where a spline closes on itself its parameter is an angle too, so that it gets a seam as they do.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use super::nurbs::Nurbs;
use crate::geometry::spline::{Parameters, Place};
use crate::geometry::{Primitive, Shape, Vec3};

#[derive(Clone, Debug)]
pub enum Surface {
    /// A plane, cylinder, sphere, torus, or a cone that widens along its axis.
    Analytic(Shape),
    /// In a finished face it is open both ways.
    Spline(Arc<Nurbs>),
}

impl Surface {
    pub fn analytic(shape: &Shape) -> Self {
        Surface::Analytic(match shape.kind {
            Primitive::Cone => shape.facing(&(shape.axis * shape.half_angle())),
            _ => *shape,
        })
    }

    pub fn shape(&self) -> Option<&Shape> {
        match self {
            Surface::Analytic(shape) => Some(shape),
            Surface::Spline(_) => None,
        }
    }

    pub fn is_plane(&self) -> bool {
        matches!(self, Surface::Analytic(shape) if shape.kind == Primitive::Plane)
    }

    pub fn place(&self, parameters: Parameters) -> Place {
        let shape = match self {
            Surface::Analytic(shape) => shape,
            Surface::Spline(nurbs) => return self.place_on_spline(nurbs, parameters),
        };
        if self.is_plane() {
            return Place {
                parameters,
                at: shape.world(&parameters.push(0.0)),
                along: [shape.u, shape.v],
            };
        }

        let [meridian, slope] = meridian(shape, parameters.y);
        let (sin, cos) = parameters.x.sin_cos();
        let radial = shape.u * cos + shape.v * sin;
        Place {
            parameters,
            at: shape.origin + radial * meridian.x + shape.axis * meridian.y,
            along: [
                shape.axis.cross(&radial) * meridian.x,
                radial * slope.x + shape.axis * slope.y,
            ],
        }
    }

    fn place_on_spline(&self, nurbs: &Nurbs, parameters: Parameters) -> Place {
        if !self.is_a_closed_spline() {
            return nurbs.place(parameters);
        }

        let ranges = self.spline_ranges();
        let own = |way: usize, _| {
            nurbs.spline.bases[way].confine(parameters[way] / ranges[way], f64::INFINITY)
        };
        let place = nurbs.place(Parameters::from_fn(own));
        Place {
            parameters,
            at: place.at,
            along: [0, 1].map(|way| place.along[way] / ranges[way]),
        }
    }

    /// What a spline's own parameters, which run from 0 to 1, are multiplied by.
    pub(super) fn spline_ranges(&self) -> Parameters {
        Parameters::from_fn(|way, _| if self.is_periodic(way) { TAU } else { 1.0 })
    }

    pub fn is_a_closed_spline(&self) -> bool {
        self.shape().is_none() && (self.is_periodic(0) || self.is_periodic(1))
    }

    /// The parameters of the nearest place. Those that wrap round are taken as near to `guess` as
    /// they can be, and on a spline the search starts from it.
    pub fn project(&self, point: &Vec3, guess: Option<Parameters>) -> Parameters {
        let mut found = match self {
            Surface::Analytic(shape) => foot_on(shape, point),
            Surface::Spline(nurbs) => {
                let ranges = self.spline_ranges();
                let start =
                    guess.map_or_else(|| nurbs.guess(point), |at| at.component_div(&ranges));
                nurbs.foot(point, start).component_mul(&ranges)
            }
        };
        for way in (0..2).filter(|&way| self.is_periodic(way)) {
            let turns = guess.map_or(0.0, |guess| (guess[way] - found[way]) / TAU);
            found[way] += TAU * turns.round();
        }
        found
    }

    /// Whether a parameter repeats after a whole turn.
    pub fn is_periodic(&self, way: usize) -> bool {
        match self {
            Surface::Spline(nurbs) => nurbs.spline.bases[way].closed,
            Surface::Analytic(shape) if way == 0 => shape.kind != Primitive::Plane,
            Surface::Analytic(shape) => {
                shape.kind == Primitive::Torus && shape.major_radius() > shape.minor_radius()
            }
        }
    }

    /// The second parameter where the surface shrinks to a point, at the lower end and at the upper.
    pub fn poles(&self) -> [Option<f64>; 2] {
        let shape = match self {
            Surface::Analytic(shape) => shape,
            Surface::Spline(nurbs) => {
                let [first, last] = nurbs.spline.poles();
                return [first.then_some(0.0), last.then_some(1.0)];
            }
        };
        match shape.kind {
            Primitive::Cone => [Some(-shape.radius() / shape.half_angle().tan()), None],
            Primitive::Sphere => [Some(-FRAC_PI_2), Some(FRAC_PI_2)],
            Primitive::Torus if !self.is_periodic(1) => {
                let angle = (-shape.major_radius() / shape.minor_radius()).acos();
                [Some(-angle), Some(angle)]
            }
            _ => [None; 2],
        }
    }

    /// The second parameter of a pole that is within `tolerance` of a point.
    pub fn pole_at(&self, point: &Vec3, tolerance: f64) -> Option<f64> {
        let is_near =
            |&pole: &f64| (self.place(Parameters::new(0.0, pole)).at - point).norm() <= tolerance;
        self.poles().into_iter().flatten().find(is_near)
    }

    /// The distance along the surface's own normal. A spline's foot is sought from `guess`.
    pub fn signed_distance(&self, point: &Vec3, guess: Parameters) -> f64 {
        match self {
            Surface::Analytic(shape) => shape.distance(point),
            Surface::Spline(nurbs) => {
                let foot = nurbs.place(nurbs.foot(point, guess));
                foot.normals()[0].dot(&(point - foot.at))
            }
        }
    }

    /// Turns a surface of revolution in itself, so that its first parameter starts at `angle`.
    pub fn spin(&mut self, angle: f64) {
        if let Surface::Analytic(shape) = self {
            shape.u = shape.u * angle.cos() + shape.v * angle.sin();
            shape.v = shape.axis.cross(&shape.u);
        }
    }
}

/// The parameters of the nearest place, with angles within half a turn of zero.
fn foot_on(shape: &Shape, point: &Vec3) -> Parameters {
    let local = shape.local(point);
    let radius = local.xy().norm();
    let second = match shape.kind {
        Primitive::Plane => return local.xy(),
        Primitive::Sphere => local.z.atan2(radius),
        Primitive::Torus => local.z.atan2(radius - shape.major_radius()),
        Primitive::Cone => {
            let (sin, cos) = shape.half_angle().sin_cos();
            ((radius - shape.radius()) * sin + local.z * cos) * cos
        }
        _ => local.z,
    };
    Parameters::new(local.y.atan2(local.x), second)
}

/// The radius and height at a second parameter, and their derivatives.
fn meridian(shape: &Shape, at: f64) -> [Parameters; 2] {
    let round = |centre: f64, radius: f64| {
        let (sin, cos) = at.sin_cos();
        [
            Parameters::new(centre + radius * cos, radius * sin),
            Parameters::new(-sin, cos) * radius,
        ]
    };
    let straight = |slope: f64| {
        [
            Parameters::new(shape.radius() + at * slope, at),
            Parameters::new(slope, 1.0),
        ]
    };

    match shape.kind {
        Primitive::Sphere => round(0.0, shape.radius()),
        Primitive::Torus => round(shape.major_radius(), shape.minor_radius()),
        Primitive::Cone => straight(shape.half_angle().tan()),
        _ => straight(0.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_off_a_surface_projects_to_its_foot_and_the_normals_agree() {
        use Primitive::{Cone, Cylinder, Plane, Sphere, Torus};

        for kind in [Plane, Cylinder, Cone, Sphere, Torus] {
            let shape = Shape::new(kind, Vec3::x(), Vec3::new(1.0, 2.0, 3.0), [2.0, 0.5]);
            let surface = Surface::analytic(&shape);
            let at = Parameters::new(5.0, 0.7);
            let place = surface.place(at);
            let point = place.at + place.normals()[0] * 0.1;

            assert!((shape.distance(&point) - 0.1).abs() < 1e-12, "{kind:?}");
            assert!((surface.project(&point, Some(at)) - at).norm() < 1e-12);
        }
    }
}
