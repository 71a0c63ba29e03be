//! Quick fits to points whose normals are roughly known. The normals give each kind's axis in
//! closed form, so that a fit takes some tens of microseconds, and segmentation can try thousands.

use nalgebra::Matrix3;

use super::axes::axis_of_normals;
use super::revolved::{about_axis, along_direction, from_cylinder};
use super::round;
use crate::fit::principal::{PrincipalAxes, principal};
use crate::fit::refine::{Stopping, refine_on};
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3};

/// Noisy points stop early on the small gain. Exact ones go on until they fit exactly.
const STOPPING: Stopping = Stopping {
    trials: 24,
    tolerance: 4e-3,
};

/// Points with normals of either sense.
#[derive(Clone)]
pub struct OrientedPoints {
    pub points: Vec<Vec3>,
    pub spread: PrincipalAxes,
    /// Places with their normals; they need not be the points.
    pub normals: Vec<(Vec3, Vec3)>,
}

#[derive(Clone, Copy, Debug)]
pub struct SurfaceFit {
    pub shape: Shape,
    /// The standard deviation about the shape, allowing for what its parameters take up.
    pub deviation: f64,
}

impl OrientedPoints {
    pub fn new(points: Vec<Vec3>, normals: Vec<(Vec3, Vec3)>) -> Self {
        Self {
            spread: PrincipalAxes::of_slice(&points),
            points,
            normals,
        }
    }

    pub fn rms(&self, shape: &Shape) -> f64 {
        let surface = PreparedShape::new(*shape);
        let squares = self
            .points
            .iter()
            .map(|point| surface.distance(point).powi(2));
        (squares.sum::<f64>() / self.points.len() as f64).sqrt()
    }

    /// The root mean square sine of the angle between two surfaces at these points.
    pub fn slope_between(&self, first: &Shape, second: &Shape) -> f64 {
        let [first, second] = [*first, *second].map(PreparedShape::new);
        let squared_sine = |point| {
            first
                .normal(point)
                .cross(&second.normal(point))
                .norm_squared()
        };
        (self.points.iter().map(squared_sine).sum::<f64>() / self.points.len() as f64).sqrt()
    }

    /// The least-squares shape of the same kind, from a start near it.
    pub fn refit(&self, start: &Shape) -> SurfaceFit {
        let count = self.points.len() as f64;
        let (shape, squares) = if start.kind == Primitive::Plane {
            (self.spread.plane(), count * self.spread.widths[2].powi(2))
        } else {
            let refined = refine_on(start, &self.points, &self.spread.centroid, STOPPING);
            (refined.shape, refined.sums.squares)
        };

        let redundancy = (count - shape.kind.fewest_points() as f64).max(1.0);
        SurfaceFit {
            shape,
            deviation: (squares / redundancy).sqrt(),
        }
    }

    /// The best shape of a kind. `hints` are shapes of any kind that fit some of the points.
    pub fn fit(&self, kind: Primitive, hints: &[Shape]) -> Option<SurfaceFit> {
        let mut starts = self.starts_from_normals(kind);
        for hint in hints {
            starts.extend(self.starts_from_hint(kind, hint));
        }

        let (_, start) = starts
            .iter()
            .filter(|start| start.is_proper())
            .map(|start| (self.rms(start), start))
            .filter(|(rms, _)| rms.is_finite())
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(self.refit(start))
    }

    fn starts_from_normals(&self, kind: Primitive) -> Vec<Shape> {
        let Self {
            points,
            spread,
            normals,
        } = self;
        match kind {
            Primitive::Plane => vec![spread.plane()],
            Primitive::Sphere => Vec::from_iter(round::sphere(points, spread)),
            Primitive::Cylinder => {
                // A narrow strip's normals say little, but then it runs along its axis.
                let moments = normals
                    .iter()
                    .map(|(_, normal)| normal * normal.transpose());
                let across_normals = principal(moments.sum::<Matrix3<f64>>()).0[2];
                [across_normals, spread.axes[0]]
                    .iter()
                    .filter_map(|axis| along_direction(kind, axis, points, &spread.centroid))
                    .collect()
            }
            Primitive::Cone | Primitive::Torus => axis_of_normals(normals)
                .iter()
                .take(2)
                .filter_map(|axis| about_axis(kind, axis, points))
                .collect(),
            Primitive::Scalar | Primitive::Point | Primitive::Line | Primitive::Circle => {
                Vec::new()
            }
        }
    }

    fn starts_from_hint(&self, kind: Primitive, hint: &Shape) -> Vec<Shape> {
        let Self { points, spread, .. } = self;
        let is_revolved = |kind| {
            matches!(
                kind,
                Primitive::Cylinder | Primitive::Cone | Primitive::Torus
            )
        };

        let mut starts = Vec::from_iter((hint.kind == kind).then_some(*hint));
        if kind == Primitive::Torus && hint.kind == Primitive::Cylinder {
            // The tube bent as the points show, after the torus about the same axis.
            starts.extend(
                from_cylinder(kind, hint, points, spread)
                    .into_iter()
                    .take(2),
            );
        } else if is_revolved(kind) && is_revolved(hint.kind) {
            starts.extend(about_axis(kind, hint, points));
        }
        starts
    }
}
