//! Numbers in binary records, as PLY, PCD and STL store them.

use super::block::{Block, Tag};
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
    pub fn block(&self, bytes: &[u8]) -> Block {
        match self.coordinates[..] {
            // Spelling out the usual layout lets the compiler drop every match from the loop.
            [(Scalar::Single, x), (Scalar::Single, y), (Scalar::Single, z)] if !self.big_endian => {
                self.gather(bytes, |record| [x, y, z].map(|at| Scalar::Single.read(&record[at..], false)).into())
            }
            _ => self.gather(bytes, |record| {
                Vec3::from_fn(|axis, _| {
                    self.coordinates.get(axis).map_or(0.0, |&(kind, at)| kind.read(&record[at..], self.big_endian))
                })
            }),
        }
    }

    #[inline(always)]
    fn gather(&self, bytes: &[u8], point: impl Fn(&[u8]) -> Vec3) -> Block {
        let (mut block, mut open): (_, Option<f64>) = (Block::with_capacity(bytes.len() / self.length), None);
        let close = |block: &mut Block, label: Option<f64>| {
            if let Some(label) = label.filter(|_| block.runs.last().map_or(0, |run| run.1) < block.points.len()) {
                block.label(Tag::of_number(label));
            }
        };
        for record in bytes.chunks_exact(self.length) {
            let label = self.label.map(|(kind, at)| kind.read(&record[at..], self.big_endian));
            if label != open {
                close(&mut block, std::mem::replace(&mut open, label));
            }
            block.push(point(record));
        }
        close(&mut block, open);
        block.finish()
    }
}
