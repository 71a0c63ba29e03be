//! LAS and LAZ. Withheld points count as missing.

use std::path::Path;

use super::block::{BLOCK_POINTS, Block, Tag};
use super::{Contents, ReadError, ReadOptions, ReadResult};
use crate::geometry::Vec3;

const FIELDS: [&str; 8] = [
    "x",
    "y",
    "z",
    "classification",
    "user_data",
    "point_source_id",
    "intensity",
    "return_number",
];

pub fn read(path: &Path, options: &ReadOptions) -> ReadResult<Contents> {
    let damaged =
        |error: ::las::Error| ReadError::new(format!("it is not a sound LAS file ({error})"));
    let label = options.label_among(&FIELDS)?;
    let mut reader = ::las::Reader::from_path(path).map_err(damaged)?;
    let count = options.admit(reader.header().number_of_points())?;
    let mut blocks = Vec::new();
    let mut found = 0;

    while found < count {
        let batch = reader.read_points(BLOCK_POINTS as u64).map_err(damaged)?;
        if batch.is_empty() {
            return Err(ReadError::new(format!(
                "its header promises {count} points, but it has {found}"
            )));
        }

        let mut block = Block::with_capacity(batch.len());
        for point in batch.points() {
            let p = point.map_err(damaged)?;
            let values = [
                p.x,
                p.y,
                p.z,
                u8::from(p.classification).into(),
                p.user_data.into(),
                p.point_source_id.into(),
                p.intensity.into(),
                p.return_number.into(),
            ];

            let at = if p.is_withheld {
                Vec3::repeat(f64::NAN)
            } else {
                Vec3::new(p.x, p.y, p.z)
            };
            block.push_labelled(at, label.map(|at| Tag::of_number(values[at])));
        }

        found += batch.len();
        blocks.push(block.finish());
    }

    Ok(Contents {
        blocks,
        ..Contents::default()
    })
}
