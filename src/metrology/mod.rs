//! A fitted part and what is measured on it: `part` holds the geometry with its points, `gauge`
//! judges a drawing's tolerances, and `report` is the result as data. `nominal` is a CAD model to
//! measure against, `align` puts a scan on it, and `comparison` measures each point.
//!
//! A gauge reads an object's own points, so no constraint can make a bad part pass.

pub mod align;
pub mod comparison;
mod feature;
pub mod gauge;
pub mod nominal;
pub mod part;
mod recovered;
pub mod report;
