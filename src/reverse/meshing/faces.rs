//! What the meshing of a cloud asks of the faces that were fitted to it.

use crate::geometry::Vec3;

/// What is known of a point that lies on a fitted face.
#[derive(Clone, Copy)]
pub struct OnFace {
    pub face: usize,
    /// Of one sense all over the face.
    pub normal: Vec3,
}

pub trait Faces: Sync {
    /// Of the faces round a point, the one that it lies on best.
    fn under(&self, point: &Vec3) -> Option<OnFace>;

    /// The nearest place on a face's surface, which runs on past the face, and the normal there.
    fn foot(&self, face: usize, point: &Vec3) -> (Vec3, Vec3);
}
