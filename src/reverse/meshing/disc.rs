//! A sample of a cloud, as the piece of surface that it stands for.

use crate::geometry::Vec3;
use crate::reverse::segment::Samples;

#[derive(Clone, Copy)]
pub struct Disc {
    pub place: Vec3,
    pub normal: Vec3,
    pub area: f64,
}

/// `normals` are by sample, and oriented.
pub fn discs_of(samples: &Samples, normals: &[Vec3], members: &[usize]) -> Vec<Disc> {
    let disc = |&at: &usize| Disc {
        place: samples.points[at],
        normal: normals[at],
        area: samples.areas[at],
    };
    members.iter().map(disc).collect()
}

pub fn places_of(discs: &[Disc]) -> Vec<Vec3> {
    discs.iter().map(|disc| disc.place).collect()
}
