//! Triangle meshes, with each vertex once.

use std::borrow::Cow;
use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::block::Tag;
use crate::geometry::Vec3;

#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
    /// The triangles that carry each label.
    pub labelled: BTreeMap<Tag, Vec<u32>>,
    /// Where that has been settled already, by the user or by `init`.
    pub source: Option<Source>,
}

/// What made a mesh, which says how far its vertices can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Source {
    /// A CAD program: the vertices are exact, and the triangles are chords.
    Export,
    /// A scanner: the vertices have noise, and the edges are rounded.
    Scan,
}

impl Source {
    /// As `--source` takes it.
    pub fn word(self) -> &'static str {
        match self {
            Source::Export => "export",
            Source::Scan => "scan",
        }
    }
}

impl Mesh {
    /// Keeps the labels on the triangles that stay.
    pub fn retain_triangles(&mut self, keeps: impl Fn(&[u32; 3]) -> bool) {
        let mut count = 0;
        let mut new_number = |corners: &[u32; 3]| {
            keeps(corners).then(|| {
                count += 1;
                count - 1
            })
        };
        let numbers: Vec<Option<u32>> = self.triangles.iter().map(&mut new_number).collect();

        for triangles in self.labelled.values_mut() {
            *triangles = triangles
                .iter()
                .filter_map(|&at| numbers[at as usize])
                .collect();
        }
        self.labelled.retain(|_, triangles| !triangles.is_empty());
        self.triangles.retain(keeps);
    }

    /// The vertices and triangles to work on. An export's vertices are numbered as its triangles use them, so
    /// that their order in the file decides nothing.
    pub fn for_rebuilding(&self) -> (Cow<'_, [Vec3]>, Cow<'_, [[u32; 3]]>) {
        if self.source != Some(Source::Export) {
            return (Cow::from(&self.vertices), Cow::from(&self.triangles));
        }

        let mut vertices = Vec::new();
        let mut numbers = vec![None; self.vertices.len()];
        let mut number = |corner: u32| {
            *numbers[corner as usize].get_or_insert_with(|| {
                vertices.push(self.vertices[corner as usize]);
                vertices.len() as u32 - 1
            })
        };
        let renumbered = self
            .triangles
            .iter()
            .map(|corners| corners.map(&mut number));
        let triangles: Vec<[u32; 3]> = renumbered.collect();
        (vertices.into(), triangles.into())
    }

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

        // `init` orders an export's triangles by its shape, and its points follow them.
        if self.source == Some(Source::Export) {
            let mut seen = FxHashSet::default();
            corners.retain(|&corner| seen.insert(corner));
        } else {
            corners.sort_unstable();
            corners.dedup();
        }
        Ok(corners
            .into_iter()
            .map(|corner| self.vertices[corner as usize])
            .collect())
    }
}

/// Adding zero makes −0 and 0 the same place; the swap mixes in the bits that vary.
pub fn key_of(point: &Vec3) -> [u64; 3] {
    point
        .map(|coordinate| (coordinate + 0.0).to_bits().swap_bytes())
        .into()
}
