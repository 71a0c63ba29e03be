//! Makes a region's face once its edges are known. A rigid surface is only trimmed; any other is
//! first brought to its edges.

use std::hash::{DefaultHasher, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::chart::Footprint;
use super::faces::{Station, Trimmed, trim};
use super::piece::{membrane_through, patch_through};
use super::rim::Rim;
use super::source::Source;
use super::surface::{Rung, Surface, sense_of};
use super::topology::Region;
use crate::geometry::{Primitive, Shape, Vec3};
use crate::mesh::area_vector;
use crate::part::Geometry;

/// A face's surface, and its triangles or the stations at fault.
pub type Shaped = (Surface, Result<Arc<Trimmed>, Vec<usize>>);

pub fn shape<'a>(
    source: &Source,
    region: &Region,
    surface: &Surface,
    loops: &[Vec<Station>],
    rims: impl FnOnce() -> Vec<Rim<'a>>,
) -> Shaped {
    let needs_triangles = !surface.is_flat() || loops.is_empty();
    let needed = region.triangles.iter().filter(|_| needs_triangles);
    let places = |ring: &Vec<Station>| ring.iter().map(|station| station.place).collect();
    let footprint = Footprint {
        vertices: &source.mesh.vertices,
        triangles: needed
            .map(|&triangle| source.mesh.triangles[triangle])
            .collect(),
        loops: loops.iter().map(places).collect(),
    };

    let trimmed = |surface: Surface| {
        let face = trim(&surface, &footprint, loops).map(Arc::new);
        (surface, face)
    };
    let on = |geometry: Geometry, sense: f64| {
        let mut brought = surface.clone();
        brought.geometry = geometry;
        brought.sense = sense;
        trimmed(brought)
    };

    let brought = match (surface.rung, &footprint.loops.concat()[..]) {
        (Rung::Patch(base), [_, ..]) => {
            let rims = rims();
            let edges: Vec<Vec3> = rims.iter().flat_map(|rim| &rim.points).copied().collect();
            let is_sound = |(patch, face): &Shaped| {
                face.is_ok()
                    && edges
                        .iter()
                        .all(|point| patch.distance(point) <= patch.widest_gap())
            };

            let height = base
                .and_then(|base| patch_through(source, base, &footprint, &region.triangles, &edges))
                .map(|patch| (sense_of(&patch, source, &region.triangles), patch))
                .map(|(sense, patch)| on(patch, sense));
            if source.is_export || height.as_ref().is_some_and(is_sound) {
                height
            } else {
                membrane_through(source, &region.triangles, &rims).map(|patch| on(patch, 1.0))
            }
        }
        (Rung::Facet, &[a, b, c]) if !surface.is_rigid() => {
            let plane = Shape::new(Primitive::Plane, a, area_vector(&[a, b, c]), [0.0; 2]);
            Some(on(Geometry::Analytic(plane), 1.0))
        }
        _ => None,
    };
    brought.unwrap_or_else(|| trimmed(surface.clone()))
}

/// Most faces stay the same from one draft to the next.
#[derive(Default)]
pub struct KnownFaces(Mutex<FxHashMap<u64, Shaped>>);

impl KnownFaces {
    pub fn get_or_make(
        &self,
        region: &Region,
        loops: &[Vec<Station>],
        make: impl FnOnce() -> Shaped,
    ) -> Shaped {
        let mut hasher = DefaultHasher::new();
        hasher.write_usize(region.label);
        hasher.write_usize(region.triangles[0]);
        for value in loops.iter().flatten().flat_map(|station| &station.place) {
            hasher.write_u64(value.to_bits());
        }
        let key = hasher.finish();

        let table = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = table().get(&key).cloned();
        known.unwrap_or_else(|| {
            let made = make();
            table().insert(key, made.clone());
            made
        })
    }
}
