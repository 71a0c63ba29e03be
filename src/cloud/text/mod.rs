//! Tables of text, as scanners, CMMs and spreadsheets save them.

mod cells;
mod header;
mod sniff;

use rayon::prelude::*;

pub use cells::{lines, strict_number};

use super::block::{Batch, Block, Tag};
use super::{Contents, ReadError, ReadOptions, ReadResult};
use crate::diagnostic::counted;
use crate::encoding::decode;
use crate::geometry::Vec3;
use cells::{is_comment, not_a_number};
use sniff::Table;

const CHUNK_BYTES: usize = 1 << 17;

pub fn read(bytes: &[u8], options: &ReadOptions) -> ReadResult<Contents> {
    let text = decode(bytes);
    let text = text.as_bytes();
    if text[..text.len().min(4096)].contains(&0) {
        return Err(
            ReadError::new("it is neither text nor a format that recfit knows")
                .help("recfit reads text columns, PLY, STL, OBJ, PCD, E57, LAS and LAZ"),
        );
    }
    let table = sniff::sniff(text, options)?;
    let mut chunks = Vec::new();
    let mut rest = &text[table.start.0..];
    while !rest.is_empty() {
        let end = rest
            .get(CHUNK_BYTES..)
            .and_then(|tail| memchr::memchr(b'\n', tail))
            .map_or(rest.len(), |at| CHUNK_BYTES + at + 1);
        chunks.extend(rest.split_off(..end));
    }
    let parsed: Vec<_> = chunks
        .par_iter()
        .map(|chunk| read_rows(chunk, &table))
        .collect();
    let mut blocks = Vec::new();
    let mut promised = table.promised;
    let mut line = table.start.1;
    for rows in parsed {
        let (block, lines, more) = rows.map_err(|error| ReadError {
            line: error.line.map(|within| line + within),
            ..error
        })?;
        promised = promised.map(|count| count.saturating_add(more));
        line = line + lines;
        blocks.push(block);
    }
    let found: usize = blocks.iter().map(|block| block.count + block.missing).sum();
    match promised {
        Some(count) if count != found as u64 => Err(ReadError::new(format!(
            "it says that it has {count} points, but it has {found}"
        ))
        .help("if no rows were lost, correct or remove the line with the count")),
        _ => Ok(Contents {
            blocks,
            mesh: None,
            unit: table.unit,
        }),
    }
}

/// The points, the number of lines, and the further points that lines among them promise.
/// Faults count lines from 0.
fn read_rows(text: &[u8], table: &Table) -> ReadResult<(Batch, usize, u64)> {
    let mut block = Block::with_capacity(text.len() / 24);
    let mut cells = Vec::new();
    let mut values = Vec::new();
    let mut count = 0;
    let mut promised = 0u64;
    let mut last_label = None;
    for (line, row) in lines(text).enumerate() {
        count = line + 1;
        let plain = table
            .dialect
            .split_plain(row, &mut cells, &mut values)
            .is_some()
            && (table.width.0..=table.width.1).contains(&values.len());
        let read = if plain {
            Ok(Vec3::from_fn(|axis, _| {
                table.coordinates.get(axis).map_or(0.0, |&at| values[at])
            }))
        } else {
            table.dialect.split(row, &mut cells);
            read_point(&cells, table, line)
        };
        let point = match read {
            Ok(point) if plain || !is_comment(row) => point,
            Err(error) if !(cells.is_empty() || is_comment(row) || Some(row) == table.header) => {
                // A .pts file of several scans has a count before each.
                let more = std::str::from_utf8(row)
                    .ok()
                    .and_then(|row| row.trim().parse().ok())
                    .filter(|_| table.promised.is_some());
                promised = promised.saturating_add(more.ok_or(error)?);
                continue;
            }
            _ => continue,
        };
        if let (true, Some(at)) = (block.push(point), table.label) {
            let label = cells.get(at).copied().unwrap_or_default();
            match block.runs.last_mut() {
                Some(run) if last_label == Some(label) => run.1 += 1,
                _ => block.label(Tag::of_text(
                    &String::from_utf8_lossy(label).replace("\"\"", "\""),
                )),
            }
            last_label = Some(label);
        }
    }
    Ok((block.finish(), count, promised))
}

#[inline]
fn read_point(cells: &[&[u8]], table: &Table, line: usize) -> ReadResult<Vec3> {
    let (fewest, most) = table.width;
    if cells.len() < fewest
        || cells
            .iter()
            .skip(most)
            .any(|cell| table.dialect.number(cell).is_some())
    {
        return Err(ReadError::at(
            line,
            format!(
                "this row has {}, where {} expected",
                counted(cells.len(), "cell"),
                if fewest == most {
                    format!("{most} are")
                } else {
                    format!("{fewest} to {most} are")
                }
            ),
        ));
    }
    let mut point = Vec3::zeros();
    for (coordinate, &at) in point.iter_mut().zip(&table.coordinates) {
        *coordinate = table
            .dialect
            .number(cells[at])
            .ok_or_else(|| not_a_number(cells[at], line))?;
    }
    Ok(point)
}
