//! Measured points in memory, with their labels, triangles and normals. Knows nothing of files.

mod block;
mod mesh;
mod neighbours;
mod normals;
mod note;
mod points;
mod store;
mod strays;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

pub use block::{BLOCK_POINTS, Batch, Block, Stored, Tag};
pub use mesh::{Mesh, Source, key_of};
pub use neighbours::Neighbours;
pub use normals::is_inside_out;
pub use note::Note;
pub use points::Points;
pub use store::{Chunk, Stretch};

use store::Run;

/// Gives a normal for each point, if the scan has any.
pub type NormalSource = Box<dyn Fn() -> Option<Points> + Send + Sync>;

#[derive(Default)]
pub struct Cloud {
    /// In the file's order, unless it has labels.
    pub all: Points,
    labelled: BTreeMap<Tag, Vec<Run>>,
    pub mesh: Option<Mesh>,
    /// What the reader inferred, converted or left out.
    pub notes: Vec<Note>,
    /// Few solves need normals, so this is called only when they are first asked for.
    pub normal_source: Option<NormalSource>,
    normals: OnceLock<Option<Points>>,
}

impl Cloud {
    /// `labelled_vertices` carry labels, but are not counted among all the points.
    pub fn of_batches(
        batches: Vec<Batch>,
        labelled_vertices: Option<Batch>,
        mesh: Option<Mesh>,
    ) -> Cloud {
        let mut labelled = BTreeMap::<Tag, Vec<Run>>::new();
        let mut take_in = |block: Batch| {
            let store = Arc::new(block.store);
            let mut start = 0;
            for (tag, end) in block.runs {
                labelled
                    .entry(tag)
                    .or_default()
                    .push(Run::new(&store, start..end));
                start = end;
            }
            Run::new(&store, 0..block.count)
        };

        let all = Points::of_runs(batches.into_iter().map(&mut take_in).collect());
        if let Some(vertices) = labelled_vertices {
            take_in(vertices);
        }
        Cloud {
            all,
            labelled,
            mesh,
            ..Cloud::default()
        }
    }

    /// Points with a number each, and the mesh that they are the vertices of.
    pub fn labelled(points: &Points, labels: &[u32], mesh: Option<Mesh>) -> Cloud {
        let tagged = |(label, run): (usize, Run)| (Tag::Number(label as i64), vec![run]);
        let groups = points.grouped(labels).into_iter().enumerate();
        Cloud {
            all: points.clone(),
            labelled: groups
                .filter(|(_, run)| !run.is_empty())
                .map(tagged)
                .collect(),
            mesh,
            ..Cloud::default()
        }
    }

    /// Points in numbered groups, each group under any number of tags. A tag with no points is known all the same.
    pub fn tagged(points: &Points, groups: &[u32], tags: &[Vec<Tag>], mesh: Option<Mesh>) -> Cloud {
        let runs = points.grouped(groups);
        let mut labelled = BTreeMap::<Tag, Vec<Run>>::new();
        for (group, tags) in tags.iter().enumerate() {
            for tag in tags {
                let run = runs.get(group).filter(|run| !run.is_empty());
                labelled
                    .entry(tag.clone())
                    .or_default()
                    .extend(run.cloned());
            }
        }
        Cloud {
            all: points.clone(),
            labelled,
            mesh,
            ..Cloud::default()
        }
    }

    /// A mesh with a number for each triangle. `points` are its vertices.
    pub fn of_labelled_triangles(points: &Points, mesh: Mesh, labels: &[u32]) -> Cloud {
        Cloud {
            all: points.clone(),

            mesh: Some(Mesh {
                labelled: by_label(labels),
                ..mesh
            }),
            ..Cloud::default()
        }
    }

    pub fn labels(&self) -> Vec<&Tag> {
        let on_faces = self.mesh.iter().flat_map(|mesh| mesh.labelled.keys());
        self.labelled.keys().chain(on_faces).collect()
    }

    /// The points with any of these labels, or else the first label that the file lacks.
    pub fn select<'t>(&self, tags: &'t [Tag]) -> Result<Points, &'t Tag> {
        let mut tags: Vec<&Tag> = tags.iter().collect();
        tags.sort();
        tags.dedup();
        if let Some(mesh) = self.mesh.as_ref().filter(|mesh| !mesh.labelled.is_empty()) {
            return mesh.vertices_of(&tags).map(Points::from);
        }

        let runs: Result<Vec<_>, _> = tags
            .into_iter()
            .map(|tag| self.labelled.get(tag).ok_or(tag))
            .collect();
        Ok(Points::of_runs(
            runs?.into_iter().flatten().cloned().collect(),
        ))
    }
}

/// The places of each number in a list.
fn by_label(labels: &[u32]) -> BTreeMap<Tag, Vec<u32>> {
    let mut places = vec![Vec::new(); labels.iter().max().map_or(0, |&most| most as usize + 1)];
    for (at, &label) in (0..).zip(labels) {
        places[label as usize].push(at);
    }
    (0..)
        .map(Tag::Number)
        .zip(places)
        .filter(|(_, places)| !places.is_empty())
        .collect()
}
