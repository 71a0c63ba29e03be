//! What a scan's faces are found on: points with normals, areas and neighbours.

use crate::base::numeric::evenly;
use crate::fit::OrientedPoints;
use crate::geometry::Vec3;
use crate::reverse::segment::graph::Adjacency;

/// Faces are found on about this many samples at most. The scan's other points follow them.
pub const MAX_SAMPLES: usize = 200_000;

#[derive(Clone)]
pub struct Samples {
    pub points: Vec<Vec3>,
    /// Of unit length, or zero where there is none.
    pub normals: Vec<Vec3>,
    /// The area that each stands for.
    pub areas: Vec<f64>,
    pub links: Adjacency,
    /// Whether the links are a mesh's edges, and the normals point out of the material.
    pub is_mesh: bool,
}

impl Samples {
    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn area_of(&self, members: &[usize]) -> f64 {
        members.iter().map(|&member| self.areas[member]).sum()
    }

    /// The side of the square that one of these samples stands for, on average.
    pub fn spacing_of(&self, members: &[usize]) -> f64 {
        (self.area_of(members) / members.len() as f64).sqrt()
    }

    pub fn points_of(&self, members: &[usize]) -> Vec<Vec3> {
        members.iter().map(|&member| self.points[member]).collect()
    }

    /// Up to `most` of the members, evenly through them.
    pub fn oriented(&self, members: &[usize], most: usize) -> OrientedPoints {
        let chosen = evenly(members, most);
        OrientedPoints::new(
            chosen.clone().map(|member| self.points[member]).collect(),
            chosen
                .map(|member| (self.points[member], self.normals[member]))
                .collect(),
        )
    }
}
