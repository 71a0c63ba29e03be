//! A surface that faces lie on, with how closely the mesh follows it. Every limit in the building of
//! a solid is reckoned from two lengths of its surfaces: their tolerance and their resolution.

use super::source::{Provenance, Source};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::numeric::{largest, quantile};
use crate::part::Geometry;
use crate::segment::evenly;

/// A scan's face is as wide as this share of its points show, so that a spike does not count.
const INLIER_SHARE: f64 = 0.98;
/// A scanner's rounding takes a point up to this many spacings from both faces of an edge.
const ROUNDING_DEPTH: f64 = 0.8;
/// A sharp corner is up to this many spacings from its rounded one.
const SCAN_REACH: f64 = 3.0;
/// A corner that a mesh boolean left on a chord is up to this many sags from the true one.
const EXPORT_REACH: f64 = 12.0;
/// The rounding of one coordinate leaves a corner up to this many times as far from a fitted surface.
const PRECISION_FACTOR: f64 = 4.0;
/// No face is further than this share of the part's size from its points, however badly it fits them.
const MOST_TOLERANCE: f64 = 0.02;
/// Some slivers do not make a scan finer than this share of its usual spacing.
const LEAST_LOCAL_SPACING: f64 = 0.15;
const JUDGED_TRIANGLES: usize = 600;

/// How far down the ladder a surface is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rung {
    /// An object of the spec.
    Fitted(usize),
    /// Fitted here, to triangles that no object accounts for.
    Simple,
    /// A freeform patch: a height over this shape, or else a membrane.
    Patch(Option<Shape>),
    /// The plane of some of the mesh's own triangles.
    Facet,
}

#[derive(Clone)]
pub struct Surface {
    pub geometry: Geometry,
    pub rung: Rung,
    /// 1 if its own normal points out of the material, else -1.
    pub sense: f64,
    /// How far the mesh's vertices are from it: noise and form error, or the file's rounding.
    pub tolerance: f64,
    /// The detail that the mesh cannot show: a scan's spacing, or the sag of an export's chords.
    pub resolution: f64,
    is_export: bool,
}

impl Surface {
    /// Measures a surface against the triangles that it stands for.
    pub fn new(geometry: Geometry, rung: Rung, source: &Source, triangles: &[usize]) -> Self {
        let mesh = &source.mesh;
        let most = if source.is_export {
            usize::MAX
        } else {
            JUDGED_TRIANGLES
        };
        let judged = || evenly(triangles, most);
        let corner_distances = judged()
            .flat_map(|at| mesh.corners(at))
            .map(|corner| geometry.distance(&corner).abs());

        let (tolerance, resolution) = if source.is_export {
            let middles = judged().flat_map(|at| {
                let [a, b, c] = mesh.corners(at);
                [
                    (a + b) / 2.0,
                    (b + c) / 2.0,
                    (c + a) / 2.0,
                    (a + b + c) / 3.0,
                ]
            });
            (
                largest(corner_distances),
                largest(middles.map(|middle| geometry.distance(&middle))),
            )
        } else {
            (
                quantile(corner_distances, INLIER_SHARE),
                spacing(source, triangles),
            )
        };

        Self {
            rung,
            sense: sense_of(&geometry, source, triangles),
            tolerance: tolerance.clamp(
                PRECISION_FACTOR * source.precision.min(MOST_TOLERANCE / PRECISION_FACTOR),
                MOST_TOLERANCE,
            ),
            resolution,
            is_export: source.is_export,
            geometry,
        }
    }

    /// The signed distance and the normal, both out of the material.
    pub fn distance_and_normal(&self, point: &Vec3) -> (f64, Vec3) {
        let (foot, normal) = self.geometry.nearest(point);
        let outward = normal * self.sense;
        ((point - foot).dot(&outward), outward)
    }

    /// Past the edge of a spline too.
    pub fn distance(&self, point: &Vec3) -> f64 {
        self.geometry.distance(point).abs()
    }

    pub fn shape(&self) -> Option<&Shape> {
        self.geometry.shape()
    }

    /// Whether edges must come to it. A patch, or a facet of a scan, goes to its edges instead.
    pub fn is_rigid(&self) -> bool {
        match self.rung {
            Rung::Fitted(_) | Rung::Simple => true,
            Rung::Patch(_) => false,
            Rung::Facet => self.is_export,
        }
    }

    /// How far an edge may be from it before that is a fault.
    pub fn widest_gap(&self) -> f64 {
        /// Where a mesh boolean has cut an export's chords, the true surfaces miss each other by a little over a sag.
        const SAGS: f64 = 1.25;
        /// On a scan: this share of the tolerance, and from this to that many spacings.
        const SHARE_OF_TOLERANCE: f64 = 0.6;
        const SPACINGS: [f64; 2] = [0.08, 0.16];
        /// For a spline on an export: this share of the part's size.
        const SPLINE_GAP: f64 = 2e-4;

        match self.shape() {
            None if !self.is_export => SPACINGS[1] * self.resolution,
            Some(_) if !self.is_export => (SHARE_OF_TOLERANCE * self.tolerance)
                .clamp(SPACINGS[0] * self.resolution, SPACINGS[1] * self.resolution),
            Some(_) => SAGS * self.cover(),
            None => SPLINE_GAP,
        }
    }

    pub fn is_flat(&self) -> bool {
        self.shape()
            .is_some_and(|shape| shape.kind == Primitive::Plane)
    }

    /// How far a triangle of its face may be from it.
    pub fn cover(&self) -> f64 {
        self.tolerance + self.resolution * if self.is_export { 1.0 } else { ROUNDING_DEPTH }
    }

    /// How far an edge or corner of its face may be from the mesh's own.
    pub fn reach(&self) -> f64 {
        if self.is_export {
            EXPORT_REACH * self.resolution.max(self.tolerance)
        } else {
            SCAN_REACH * self.resolution + 2.0 * self.tolerance
        }
    }

    /// Detail of a scan's face that is not worth drawing.
    pub fn unseen(&self) -> f64 {
        const SPACINGS: f64 = 0.03;

        if self.is_export {
            0.0
        } else {
            SPACINGS * self.resolution
        }
    }

    /// How far an edge should be from it, at most.
    pub fn closeness(&self) -> f64 {
        /// An edge need be no truer than this share of the noise.
        const SHARE_OF_NOISE: f64 = 0.05;

        if self.is_export {
            self.tolerance
                .min(PRECISION_FACTOR * f64::from(f32::EPSILON))
        } else {
            SHARE_OF_NOISE * self.tolerance
        }
    }
}

/// 1 if a surface's own normal points the way of these triangles', else -1.
pub fn sense_of(geometry: &Geometry, source: &Source, triangles: &[usize]) -> f64 {
    let agreement = |at: usize| {
        geometry
            .nearest(&source.mesh.centroid(at))
            .1
            .dot(&source.mesh.area_vector(at))
    };
    evenly(triangles, JUDGED_TRIANGLES)
        .map(agreement)
        .sum::<f64>()
        .signum()
}

/// The distance between a scan's vertices at some triangles, or round them if they only fill a hole.
pub fn spacing(source: &Source, triangles: &[usize]) -> f64 {
    let mesh = &source.mesh;
    let near = evenly(triangles, JUDGED_TRIANGLES)
        .flat_map(|at| mesh.triangles[at])
        .flat_map(|corner| source.fan(corner as usize));
    let measured = near
        .map(|half_edge| half_edge / 3)
        .filter(|&at| source.provenance[at] == Provenance::Measured);
    let local = source.spacing_of(measured);
    local.map_or(source.spacing, |local| {
        local.max(LEAST_LOCAL_SPACING * source.spacing)
    })
}
