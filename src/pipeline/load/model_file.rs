//! Reads the model that a scan is measured against: a STEP file, a mesh, or a master part's labelled points.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::formats::read::{
    LabelField, ReadError, ReadOptions, Scan, is_step, read_cloud, read_step,
};
use crate::geometry::Vec3;
use crate::geometry::cloud::{Cloud, Mesh, Neighbours, Tag, is_inside_out, key_of};
use crate::language::ir::LengthUnit;
use crate::mesh::area_vector;
use crate::metrology::nominal::{FaceName, MeshFace, Model, Nominal};
use crate::reverse::meshing::reconstruct;

/// The fields in which `init` writes its labels: on an export's triangles, or else on the points.
const LABEL_FIELDS: [&str; 2] = ["face", "segment"];

/// In `unit`. A mesh that states no unit is taken to be in it.
pub fn read_model(path: &Path, unit: LengthUnit, max_points: usize) -> Result<Nominal, ReadError> {
    let model = if is_step(path) {
        read_step(path, unit.convert(1.0, LengthUnit::Mm))?
    } else {
        Model {
            meshes: mesh_faces(&read_labelled(path, unit, max_points)?)?,
            ..Model::default()
        }
    };
    Nominal::of(model).ok_or_else(|| ReadError::new("none of its faces has any area"))
}

fn read_labelled(path: &Path, unit: LengthUnit, max_points: usize) -> Result<Cloud, ReadError> {
    let read = |field: Option<&str>| {
        let options = ReadOptions {
            label: field.map(|name| LabelField::Name(name.into())),
            wanted_unit: unit.micrometres() as u32,
            max_points,
            ..ReadOptions::default()
        };
        read_cloud(&Scan::from(path), &options)
    };
    let is_ply = path
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("ply"));
    let mut fields = LABEL_FIELDS.into_iter().filter(|_| is_ply);
    fields
        .find_map(|field| read(Some(field)).ok())
        .map_or_else(|| read(None), Ok)
}

fn mesh_faces(cloud: &Cloud) -> Result<Vec<MeshFace>, ReadError> {
    let made;
    let mesh = match &cloud.mesh {
        Some(mesh) => mesh,
        None => {
            made = mesh_through(cloud)?;
            &made
        }
    };

    let turns_over = is_inside_out(mesh);
    let corners = |triangle: &u32| {
        let [a, b, c] =
            mesh.triangles[*triangle as usize].map(|corner| mesh.vertices[corner as usize]);
        if turns_over { [a, c, b] } else { [a, b, c] }
    };

    let groups = grouped_triangles(cloud, mesh);
    let highest = groups.keys().filter_map(number_of).max().unwrap_or(0);
    let face = |(spare, (tag, triangles)): (u64, (Tag, Vec<u32>))| MeshFace {
        name: match &tag {
            Tag::Text(text) => FaceName::new(spare, text.to_string()),
            Tag::Number(_) => FaceName::new(number_of(&tag).unwrap_or(spare), String::new()),
        },
        triangles: triangles.iter().map(corners).collect(),
    };
    Ok((highest + 1..).zip(groups).map(face).collect())
}

fn number_of(tag: &Tag) -> Option<u64> {
    match tag {
        Tag::Number(number) => u64::try_from(*number).ok(),
        Tag::Text(_) => None,
    }
}

/// By label. A mesh without any is one face, and a triangle with none has the label 0.
fn grouped_triangles(cloud: &Cloud, mesh: &Mesh) -> BTreeMap<Tag, Vec<u32>> {
    let mut labels: Vec<Option<&Tag>> = vec![None; mesh.triangles.len()];
    if !mesh.labelled.is_empty() {
        for (tag, triangles) in &mesh.labelled {
            triangles
                .iter()
                .for_each(|&at| labels[at as usize] = Some(tag));
        }
    } else if !cloud.labels().is_empty() {
        let of_vertices = vertex_labels(cloud, &mesh.vertices);
        for (label, corners) in labels.iter_mut().zip(&mesh.triangles) {
            let [a, b, c] = corners.map(|corner| of_vertices[corner as usize]);
            *label = Some(if b == c { b } else { a });
        }
    }

    let unlabelled = Tag::Number(i64::from(labels.iter().all(Option::is_none)));
    let mut groups = BTreeMap::<Tag, Vec<u32>>::new();
    for (triangle, label) in (0..).zip(labels) {
        groups
            .entry(label.unwrap_or(&unlabelled).clone())
            .or_default()
            .push(triangle);
    }
    groups
}

/// For each vertex, the label of the cloud's point that is there or nearest.
fn vertex_labels<'c>(cloud: &'c Cloud, vertices: &[Vec3]) -> Vec<&'c Tag> {
    let (mut points, mut tags) = (Vec::new(), Vec::new());
    for tag in cloud.labels() {
        points.extend(
            cloud
                .select(std::slice::from_ref(tag))
                .unwrap_or_default()
                .iter(),
        );
        tags.resize(points.len(), tag);
    }

    let known: FxHashMap<_, usize> = points.iter().map(key_of).zip(0..).collect();
    let neighbours = std::cell::LazyCell::new(|| Neighbours::new(&points));
    let nearest = |vertex: &Vec3| {
        known
            .get(&key_of(vertex))
            .copied()
            .unwrap_or_else(|| neighbours.nearest(vertex))
    };
    vertices
        .iter()
        .map(|vertex| tags[nearest(vertex)])
        .collect()
}

/// A master part that is only points. Its triangles are turned to face away from its middle.
fn mesh_through(cloud: &Cloud) -> Result<Mesh, ReadError> {
    let found = reconstruct(&cloud.all, None).map_err(|why| {
        ReadError::new(format!("its points make no surface: {why}")).help(
            "a model is a STEP file, a mesh, or the `points.ply` that `init` made of a master part",
        )
    })?;

    let mut mesh = Mesh {
        vertices: found.vertices,
        triangles: found.triangles,
        ..Mesh::default()
    };
    let middle = mesh.vertices.iter().sum::<Vec3>() / mesh.vertices.len() as f64;
    let outwardness = |corners: &[u32; 3]| {
        let corners = corners.map(|corner| mesh.vertices[corner as usize]);
        area_vector(&corners).dot(&(corners[0] - middle))
    };
    if mesh.triangles.iter().map(outwardness).sum::<f64>() < 0.0 {
        mesh.triangles
            .iter_mut()
            .for_each(|corners| corners.reverse());
    }
    Ok(mesh)
}
