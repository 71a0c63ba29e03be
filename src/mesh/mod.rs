//! Triangle meshes with their adjacency, and the repair of meshes as files hold them.
//! Knows nothing of shapes or of file formats.

mod cut;
mod edges;
mod half_edges;
mod holes;
mod junk;
mod layout;
mod nearest;
mod orient;
mod own_order;
mod planar;
mod polygon;
mod precision;
mod refine;
mod relax;
mod repair;
#[cfg(test)]
pub mod samples;
mod seams;
mod unfold;
mod walks;
mod wild;

pub use half_edges::{HalfEdgeMesh, Triangle, area_vector};
pub use layout::Layout;
pub use nearest::{TriangleTree, distance_to_segment, nearest_on_triangle};
pub use orient::{Shell, orient};
pub use planar::{Outline, Vec2};
pub use polygon::triangulate_polygon;
pub use precision::rounding_error;
pub use repair::{Mends, repair};
pub use unfold::unfold;
pub use wild::wild_vertices;
