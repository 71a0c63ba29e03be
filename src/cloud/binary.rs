//! Numbers in binary records, as PLY, PCD and STL store them.

use std::io::{self, Read};

use super::block::{Batch, Block, Stored, Tag};
use crate::geometry::Vec3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Scalar {
    pub fn size(self) -> usize {
        match self {
            Scalar::Signed(size) | Scalar::Unsigned(size) => size,
            Scalar::Single => 4,
            Scalar::Double => 8,
        }
    }

    /// `bytes` must be long enough.
    #[inline(always)]
    pub fn read(self, bytes: &[u8], big_endian: bool) -> f64 {
        #[inline(always)]
        fn little<const N: usize>(bytes: &[u8], big_endian: bool) -> [u8; N] {
            let mut ordered = *bytes.first_chunk::<N>().unwrap_or(&[0; N]);
            if big_endian {
                ordered.reverse();
            }
            ordered
        }

        match self {
            Scalar::Single => f32::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Double => f64::from_le_bytes(little(bytes, big_endian)),
            Scalar::Signed(1) => i8::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Signed(2) => i16::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Signed(4) => i32::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Signed(_) => i64::from_le_bytes(little(bytes, big_endian)) as f64,
            Scalar::Unsigned(1) => u8::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Unsigned(2) => u16::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Unsigned(4) => u32::from_le_bytes(little(bytes, big_endian)).into(),
            Scalar::Unsigned(_) => u64::from_le_bytes(little(bytes, big_endian)) as f64,
        }
    }
}

/// A field's type and its offset in the record.
pub type Field = (Scalar, usize);

/// Where a point's values lie in records of one length.
pub struct Record {
    pub length: usize,
    pub coordinates: Vec<Field>,
    pub label: Option<Field>,
    pub big_endian: bool,
}

impl Record {
    /// Reads `count` records, a little at a time, so that they are still in the cache when they are taken apart.
    pub fn read(&self, count: usize, source: impl Read) -> io::Result<Batch> {
        let coordinate = |record: &[u8], axis: usize| {
            self.coordinates
                .get(axis)
                .map_or(0.0, |&(kind, at)| kind.read(&record[at..], self.big_endian))
        };
        match self.coordinates[..] {
            // Spelling out the usual layout lets the compiler drop every match from the loop.
            [
                (Scalar::Single, x),
                (Scalar::Single, y),
                (Scalar::Single, z),
            ] if !self.big_endian && (y, z) == (x + 4, x + 8) => {
                self.read_as(count, source, |record| {
                    let words = record[x..x + 12].as_chunks::<4>().0;
                    [
                        f32::from_le_bytes(words[0]),
                        f32::from_le_bytes(words[1]),
                        f32::from_le_bytes(words[2]),
                    ]
                })
            }
            _ => self.read_as(count, source, |record| {
                Vec3::from_fn(|axis, _| coordinate(record, axis))
            }),
        }
    }

    fn read_as<P: Stored>(
        &self,
        count: usize,
        mut source: impl Read,
        point: impl Fn(&[u8]) -> P,
    ) -> io::Result<Batch> {
        /// Half of a core's own cache.
        const BYTES_AT_ONCE: usize = 1 << 18;

        let mut block = Block::with_capacity(count);
        let mut buffer = Vec::new();
        let per_read = (BYTES_AT_ONCE / self.length).max(1);
        for first in (0..count).step_by(per_read) {
            buffer.resize(per_read.min(count - first) * self.length, 0);
            source.read_exact(&mut buffer)?;
            self.gather(&mut block, &buffer, &point);
        }
        Ok(block.finish())
    }

    /// Takes the records a run of one label at a time.
    #[inline(always)]
    fn gather<P: Stored>(
        &self,
        block: &mut Block<P>,
        mut bytes: &[u8],
        point: impl Fn(&[u8]) -> P,
    ) {
        while bytes.len() >= self.length {
            let records = bytes.chunks_exact(self.length);
            let before = block.points.len();
            let count = match self.label {
                None => records.len(),
                Some((kind, at)) if kind.size() == 4 => records
                    .take_while(|record| {
                        record[at..].first_chunk::<4>() == bytes[at..].first_chunk::<4>()
                    })
                    .count(),
                Some((kind, at)) => records
                    .take_while(|record| record[at..][..kind.size()] == bytes[at..][..kind.size()])
                    .count(),
            };

            let run = &bytes[..count * self.length];
            block
                .points
                .extend(run.chunks_exact(self.length).map(&point));

            // Without an early exit, the loop works on several points at once.
            let are_ordinary = block.points[before..]
                .iter()
                .fold(true, |all, point| all & point.is_ordinary());
            if !are_ordinary {
                for point in block.points.split_off(before) {
                    block.push(point);
                }
            }
            if let Some((kind, at)) = self.label.filter(|_| block.points.len() > before) {
                block.label(Tag::of_number(kind.read(&bytes[at..], self.big_endian)));
            }
            bytes = &bytes[run.len()..];
        }
    }
}
