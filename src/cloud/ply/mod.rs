//! PLY, in all three encodings, with labels on vertices or on faces.

mod header;

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use rayon::prelude::*;

use super::binary::{Record, Scalar};
use super::block::{BLOCK_POINTS, Batch, Block, Tag};
use super::mesh_builder::MeshBuilder;
use super::text::{lines, strict_number, words};
use crate::cloud::contents::Contents;
use crate::cloud::error::{ReadError, ReadResult};
use crate::cloud::options::ReadOptions;
use crate::geometry::Vec3;
use header::{Element, Format, Header};

pub fn read(path: &Path, options: &ReadOptions) -> ReadResult<Contents> {
    let mut file = BufReader::new(File::open(path)?);
    let header = header::read(&mut file)?;
    let named = |name: &str| {
        header
            .elements
            .iter()
            .find(|element| element.name == name && element.count > 0)
    };

    let vertices = named("vertex").ok_or(ReadError::new("it holds no points"))?;
    let faces = named("face");
    let least = |element: &Element| {
        if header.format == Format::Ascii {
            element.properties.len()
        } else {
            element.least_length()
        }
    };

    let needed = header.elements.iter().fold(0u64, |sum, element| {
        sum.saturating_add(element.count.saturating_mul(least(element) as u64))
    });
    if needed
        > file
            .get_ref()
            .metadata()?
            .len()
            .saturating_sub(header.bytes)
    {
        return Err(ReadError::new(format!(
            "its header promises {} points, but the file is too short for them",
            vertices.count
        ))
        .help("it may have been cut off while it was copied"));
    }

    options.admit(vertices.count)?;
    let coordinates = options.coordinates_among(&vertices.names())?;
    let (on_vertices, on_faces) = match (
        options.label_among(&vertices.names()),
        faces,
        &options.label,
    ) {
        (Err(_), Some(faces), Some(super::options::LabelField::Name(name))) => {
            let missing =
                || ReadError::no_field(name, vertices.names().into_iter().chain(faces.names()));
            (
                None,
                options.label_among(&faces.names()).map_err(|_| missing())?,
            )
        }
        (found, ..) => (found?, None),
    };

    let plain = faces.is_none()
        && header.elements[0].name == "vertex"
        && vertices
            .properties
            .iter()
            .all(|property| property.list.is_none());

    if let (true, Format::Binary { big_endian }) = (plain, header.format) {
        let field = |at: usize| {
            (
                vertices.properties[at].kind,
                vertices.properties[..at]
                    .iter()
                    .map(|property| property.kind.size())
                    .sum(),
            )
        };
        let record = Record {
            length: vertices.least_length(),
            coordinates: coordinates.into_iter().map(field).collect(),
            label: on_vertices.map(field),
            big_endian,
        };
        return read_in_blocks(path, header.bytes, vertices.count as usize, &record);
    }

    let mut body = Vec::new();
    file.read_to_end(&mut body)?;
    let mut mesh = MeshBuilder::default();
    let mut block = Block::default();
    let mut polygons = Vec::new();
    let corner_list = faces.and_then(|faces| {
        faces
            .properties
            .iter()
            .position(|property| property.list.is_some() && property.name.starts_with("vertex_ind"))
    });

    each_record(&header, &body, corner_list, |element, values, corners| {
        let tag = |at: Option<usize>| at.map(|at| Tag::of_number(values[at]));
        let point = || Vec3::from_fn(|axis, _| coordinates.get(axis).map_or(0.0, |&at| values[at]));
        if std::ptr::eq(element, vertices) {
            if faces.is_some() {
                mesh.vertex(point(), tag(on_vertices))
            } else {
                block.push_labelled(point(), tag(on_vertices))
            }
        } else if faces.is_some_and(|faces| std::ptr::eq(element, faces)) {
            polygons.push((
                smallvec::SmallVec::<[usize; 4]>::from_slice(corners),
                tag(on_faces),
            ));
        }
    })?;

    for (at, (corners, tag)) in polygons.iter().enumerate() {
        mesh.face(corners, tag.as_slice()).map_err(|_| {
            ReadError::new(format!(
                "face {} has a corner that is none of its {} vertices",
                at + 1,
                vertices.count
            ))
        })?;
    }

    Ok(if faces.is_some() {
        mesh.finish(options)
    } else {
        Contents {
            blocks: vec![block.finish()],
            ..Contents::default()
        }
    })
}

/// Each thread reads its own stretch of the file, so the file is never in memory whole.
fn read_in_blocks(path: &Path, start: u64, count: usize, record: &Record) -> ReadResult<Contents> {
    let per_block = (count / 4).clamp(BLOCK_POINTS, 64 * BLOCK_POINTS);
    let read_block = |at: usize| -> ReadResult<Batch> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(
            start + (at * per_block * record.length) as u64,
        ))?;
        Ok(record.read(per_block.min(count - at * per_block), file)?)
    };

    let blocks = (0..count.div_ceil(per_block))
        .into_par_iter()
        .with_max_len(1)
        .map(read_block)
        .collect::<ReadResult<_>>()?;
    Ok(Contents {
        blocks,
        ..Contents::default()
    })
}

/// Gives each record's scalar values by property, and the items of a face's list of corners.
fn each_record(
    header: &Header,
    body: &[u8],
    corner_list: Option<usize>,
    mut take: impl FnMut(&Element, &[f64], &[usize]),
) -> ReadResult<()> {
    let mut rows = (header.lines + 1..)
        .zip(lines(body))
        .filter(|(_, line)| !line.trim_ascii().is_empty());
    let mut rest = body;
    let mut values = Vec::new();
    let mut corners = Vec::new();

    for element in header
        .elements
        .iter()
        .filter(|element| !element.properties.is_empty())
    {
        for record in 0..element.count {
            let cut_off = || {
                ReadError::new(format!(
                    "it ends after {record} of the {} `{}` records that its header promises",
                    element.count, element.name
                ))
            };

            let (line, row) = if header.format == Format::Ascii {
                rows.next().ok_or_else(cut_off)?
            } else {
                (0, &[][..])
            };
            let mut words = words(row);

            let mut next = |kind: Scalar| match header.format {
                Format::Ascii => strict_number(words.next(), line),
                Format::Binary { big_endian } => rest
                    .split_off(..kind.size())
                    .map(|bytes| kind.read(bytes, big_endian))
                    .ok_or_else(cut_off),
            };

            values.clear();
            corners.clear();
            for (at, property) in element.properties.iter().enumerate() {
                values.push(next(property.list.unwrap_or(property.kind))?);
                for _ in 0..property.list.map_or(0, |_| values[at] as usize) {
                    let item = next(property.kind)?;
                    corners.extend((corner_list == Some(at)).then_some(if item >= 0.0 {
                        item as usize
                    } else {
                        usize::MAX
                    }));
                }
            }

            if words.next().is_some() {
                return Err(ReadError::at(
                    line,
                    "this row has more values than the header describes",
                ));
            }

            take(element, &values, &corners);
        }
    }

    match rows.next().filter(|_| header.format == Format::Ascii) {
        Some((line, _)) => Err(ReadError::at(
            line,
            "the file goes on after all that its header describes",
        )),
        None => Ok(()),
    }
}
