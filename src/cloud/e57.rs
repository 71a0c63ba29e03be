//! ASTM E57: every scan in the file, each moved by its pose, and labelled with its number from 1.

use std::path::Path;

use ::e57::{CartesianCoordinate, E57Reader};

use super::block::{Block, Tag};
use super::{Contents, ReadError, ReadOptions, ReadResult};
use crate::geometry::Vec3;

pub fn read(path: &Path, options: &ReadOptions) -> ReadResult<Contents> {
    let damaged =
        |error: ::e57::Error| ReadError::new(format!("it is not a sound E57 file ({error})"));
    let mut reader = E57Reader::from_file(path).map_err(damaged)?;
    let scans = reader.pointclouds();
    let mut blocks = Vec::new();
    options.admit(
        scans
            .iter()
            .fold(0, |sum, scan| scan.records.saturating_add(sum)),
    )?;

    for (number, scan) in (1..).zip(&scans) {
        let mut points = reader.pointcloud_simple(scan).map_err(damaged)?;
        let mut block = Block::default();
        points.spherical_to_cartesian(true);
        points.apply_pose(true);
        for point in points {
            let at = match point.map_err(damaged)?.cartesian {
                CartesianCoordinate::Valid { x, y, z } => Vec3::new(x, y, z),
                _ => Vec3::repeat(f64::NAN),
            };
            block.push_labelled(at, Some(Tag::Number(number)));
        }
        blocks.push(block.finish());
    }

    Ok(Contents {
        blocks,
        mesh: None,
        unit: Some((1_000_000, "m")),
    })
}
