//! The Point Cloud Library's PCD: text, binary and compressed.

use super::binary::{Record, Scalar};
use super::block::{Batch, Block, Tag};
use super::contents::Contents;
use super::error::{ReadError, ReadResult};
use super::options::ReadOptions;
use super::text::{lines, strict_number};
use crate::geometry::Vec3;

/// LZF cannot shrink anything by more than this factor.
const BEST_COMPRESSION: usize = 100;

struct Header<'a> {
    names: Vec<&'a str>,
    /// Each field's type, and how many values it has.
    fields: Vec<(Scalar, usize)>,
    points: u64,
    encoding: &'a str,
    lines: usize,
    body: &'a [u8],
}

fn header(mut bytes: &[u8]) -> ReadResult<Header<'_>> {
    const MOST_HEADER_LINES: usize = 1000;

    let mut entries: Vec<Vec<&str>> = Vec::new();
    while entries
        .last()
        .is_none_or(|words| words.first() != Some(&"DATA"))
    {
        let end = memchr::memchr(b'\n', bytes)
            .filter(|_| entries.len() < MOST_HEADER_LINES)
            .ok_or(ReadError::new("it has no PCD header that ends in `DATA`"))?;
        entries.push(
            std::str::from_utf8(&bytes[..end])
                .unwrap_or("#")
                .split_whitespace()
                .collect(),
        );
        bytes = &bytes[end + 1..];
    }

    let entry = |key: &str| {
        entries
            .iter()
            .find(|words| words.first() == Some(&key))
            .map_or(&[][..], |words| &words[1..])
    };

    let number = |key: &str| entry(key).first().and_then(|word| word.parse::<u64>().ok());
    let field = |at: usize| {
        let kind = match (
            entry("TYPE").get(at).copied()?,
            entry("SIZE").get(at)?.parse().ok()?,
        ) {
            ("F", 4) => Scalar::Single,
            ("F", 8) => Scalar::Double,
            ("I", size @ (1 | 2 | 4 | 8)) => Scalar::Signed(size),
            ("U", size @ (1 | 2 | 4 | 8)) => Scalar::Unsigned(size),
            _ => return None,
        };
        Some((
            kind,
            entry("COUNT").get(at).map_or(Some(1), |count| {
                count
                    .parse()
                    .ok()
                    .filter(|count| (1..=1 << 16).contains(count))
            })?,
        ))
    };

    let names = entry("FIELDS").to_vec();
    let fields = (0..names.len())
        .map(field)
        .collect::<Option<_>>()
        .ok_or(ReadError::new(
            "its `FIELDS`, `SIZE`, `TYPE` and `COUNT` do not agree",
        ))?;

    let points = number("POINTS")
        .or_else(|| number("WIDTH")?.checked_mul(number("HEIGHT")?))
        .ok_or(ReadError::new("its header gives no count of points"))?;
    Ok(Header {
        names,
        fields,
        points,
        encoding: entry("DATA").first().copied().unwrap_or(""),
        lines: entries.len(),
        body: bytes,
    })
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> ReadResult<Contents> {
    let header = header(bytes)?;
    let coordinates = options.coordinates_among(&header.names)?;
    let label = options.label_among(&header.names)?;
    let count = options.admit(header.points)?;
    let cut_off = || {
        ReadError::new(format!(
            "its header promises {count} points, but the file does not hold that many"
        ))
    };

    let offset = |at: usize| {
        header.fields[..at]
            .iter()
            .map(|(kind, values)| kind.size() * values)
            .sum::<usize>()
    };

    let length = offset(header.fields.len());
    let total = count.checked_mul(length).ok_or_else(cut_off)?;
    let blocks = match header.encoding {
        "ascii" => vec![read_text(&header, &coordinates, label)?],
        "binary" => {
            let field = |at: usize| (header.fields[at].0, offset(at));
            let record = Record {
                length,
                coordinates: coordinates.into_iter().map(field).collect(),
                label: label.map(field),
                big_endian: false,
            };
            vec![record.read(count, header.body.get(..total).ok_or_else(cut_off)?)?]
        }
        "binary_compressed" => {
            let size = |at: usize| {
                header
                    .body
                    .get(at..at + 4)
                    .map(|bytes| Scalar::Unsigned(4).read(bytes, false) as usize)
                    .ok_or_else(cut_off)
            };
            let packed = header
                .body
                .get(8..8 + size(0)?)
                .filter(|packed| total <= packed.len() * BEST_COMPRESSION)
                .ok_or_else(cut_off)?;
            let whole = size(4)? == total;
            let data = lzf::decompress(packed, total)
                .ok()
                .filter(|data| whole && data.len() == total)
                .ok_or(ReadError::new("its compressed data are damaged"))?;
            // Unpacked, it holds all the values of one field, then all of the next.
            let value = |at: usize, point: usize| {
                header.fields[at].0.read(
                    &data[count * offset(at) + point * (offset(at + 1) - offset(at))..],
                    false,
                )
            };
            let mut block = Block::default();
            for point in 0..count {
                block.push_labelled(
                    Vec3::from_fn(|axis, _| {
                        coordinates.get(axis).map_or(0.0, |&at| value(at, point))
                    }),
                    label.map(|at| Tag::of_number(value(at, point))),
                );
            }
            vec![block.finish()]
        }
        other => {
            return Err(ReadError::at(
                header.lines,
                format!(
                    "`{}` is not a PCD encoding",
                    crate::diagnostic::excerpt(other)
                ),
            ));
        }
    };

    match blocks
        .iter()
        .map(|block| block.count + block.missing)
        .sum::<usize>()
    {
        found if found == count => Ok(Contents {
            blocks,
            ..Contents::default()
        }),
        found => Err(ReadError::new(format!(
            "its header promises {count} points, but it has {found}"
        ))),
    }
}

fn read_text(header: &Header, coordinates: &[usize], label: Option<usize>) -> ReadResult<Batch> {
    let mut block = Block::default();
    let place = |at: usize| {
        header.fields[..at]
            .iter()
            .map(|field| field.1)
            .sum::<usize>()
    };

    for (number, line) in (header.lines + 1..)
        .zip(lines(header.body))
        .filter(|(_, line)| !line.trim_ascii().is_empty())
    {
        let words = line
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty());
        let values = words
            .map(|word| strict_number(Some(word), number))
            .collect::<ReadResult<Vec<_>>>()?;

        if values.len() != place(header.fields.len()) {
            return Err(ReadError::at(
                number,
                format!(
                    "this row has {} values, and the header describes {}",
                    values.len(),
                    place(header.fields.len())
                ),
            ));
        }

        block.push_labelled(
            Vec3::from_fn(|axis, _| coordinates.get(axis).map_or(0.0, |&at| values[place(at)])),
            label.map(|at| Tag::of_number(values[place(at)])),
        );
    }
    Ok(block.finish())
}
