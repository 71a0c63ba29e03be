//! Triangle meshes, with each vertex once.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Contents;
use super::block::{Block, Stored, Tag};
use crate::geometry::Vec3;

#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
    /// The triangles that carry each label.
    pub labelled: BTreeMap<Tag, Vec<u32>>,
}

impl Mesh {
    pub(super) fn vertices_of<'t>(&self, tags: &[&'t Tag]) -> Result<Vec<Vec3>, &'t Tag> {
        let mut corners = Vec::new();
        for &tag in tags {
            corners.extend(
                self.labelled
                    .get(tag)
                    .ok_or(tag)?
                    .iter()
                    .flat_map(|&triangle| self.triangles[triangle as usize]),
            );
        }

        corners.sort_unstable();
        corners.dedup();
        Ok(corners
            .into_iter()
            .map(|corner| self.vertices[corner as usize])
            .collect())
    }
}

#[derive(Default)]
pub struct MeshBuilder {
    mesh: Mesh,
    block: Block,
    known: FxHashMap<[u64; 3], u32>,
    /// For each vertex of the file, the distinct one that it is; none if it is marked as missing.
    distinct: Vec<Option<u32>>,
}

impl MeshBuilder {
    pub fn vertex_count(&self) -> usize {
        self.distinct.len()
    }

    pub fn vertex(&mut self, at: Vec3, tag: Option<Tag>) {
        // Adding zero makes −0 and 0 the same place; the swap mixes in the bits that vary.
        let key = at
            .map(|coordinate| (coordinate + 0.0).to_bits().swap_bytes())
            .into();
        let next = self.block.points.len() as u32;
        let distinct = at
            .is_present()
            .then(|| *self.known.entry(key).or_insert(next));
        if distinct.is_none_or(|vertex| vertex == next) {
            self.block.push_labelled(at, tag);
        }
        self.distinct.push(distinct);
    }

    /// A polygon, cut into a fan. Fails with a corner that is no vertex of the file.
    pub fn face(&mut self, corners: &[usize], tags: &[Tag]) -> Result<(), usize> {
        if let Some(&unknown) = corners
            .iter()
            .find(|&&corner| corner >= self.distinct.len())
        {
            return Err(unknown);
        }

        let corners: SmallVec<[Option<u32>; 4]> = corners
            .iter()
            .map(|&corner| self.distinct[corner])
            .collect();
        for at in 2..corners.len() {
            if let (Some(a), Some(b), Some(c)) = (corners[0], corners[at - 1], corners[at])
                && a != b
                && b != c
                && c != a
            {
                for tag in tags.iter() {
                    self.mesh
                        .labelled
                        .entry(tag.clone())
                        .or_default()
                        .push(self.mesh.triangles.len() as u32);
                }
                self.mesh.triangles.push([a, b, c]);
            }
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Contents {
        let mesh = (!self.mesh.triangles.is_empty()).then(|| Mesh {
            vertices: self.block.points.clone(),
            ..self.mesh
        });
        Contents {
            blocks: vec![self.block.finish()],
            mesh,
            unit: None,
        }
    }
}
