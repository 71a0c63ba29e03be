//! The bodies of a model.

use crate::geometry::{Shape, Similarity, Slots, Vec3};
use crate::ir::{Dimension, Model, Role};

/// Shapes, and the slots in which each may move.
#[derive(Clone, Debug, Default)]
pub struct Bodies {
    pub shapes: Vec<Shape>,
    pub free: Vec<Slots>,
}

impl Bodies {
    /// A body for each object. Only fixed objects and variables are in their right places yet;
    /// kinds without an analytic shape get one that nothing reads or moves.
    pub fn of(model: &Model, frame: &Similarity) -> Self {
        let mut bodies = Bodies::default();
        for object in &model.objects {
            let (shape, moves) = match (&object.role, object.kind.primitive()) {
                (Role::Fixed(shape), _) => (shape.inward(frame), false),
                (Role::Variable { start, dimension }, _) => (
                    Shape::scalar(start / dimension.unwrap_or(Dimension::LENGTH).scale(frame)),
                    true,
                ),
                (_, Some(kind)) => (
                    Shape::new(kind, Vec3::zeros(), Vec3::z(), [1.0, 0.25]),
                    true,
                ),
                (_, None) => (Shape::scalar(0.0), false),
            };
            bodies.push(
                shape,
                if moves {
                    shape.kind.slots()
                } else {
                    Slots::NONE
                },
            );
        }
        bodies
    }

    pub fn push(&mut self, shape: Shape, free: Slots) -> usize {
        self.shapes.push(shape);
        self.free.push(free);
        self.shapes.len() - 1
    }

    pub fn count(&self) -> usize {
        self.shapes.len()
    }
}
