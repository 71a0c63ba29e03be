//! A mesh through a bare cloud, after Hoppe, DeRose, Duchamp, McDonald and Stuetzle, "Surface
//! reconstruction from unorganized points": orient the normals, and trace the zero level of the
//! distance from their tangent planes. Where those disagree, the winding number decides. Small holes
//! are closed by the faces round them, and large ones are left open.

mod cubes;
mod disc;
mod faces;
mod field;
mod holes;
mod orient;
mod pieces;
mod slits;
mod walls;
mod winding;

use rustc_hash::FxHashMap;

use crate::base::numeric::{median, quantile};
use crate::base::parallel::InParallel;
use crate::geometry::Vec3;
use crate::geometry::cloud::{Neighbours, Points};
use crate::mesh::Triangle;
use crate::reverse::segment::{NoSurface, Samples, sample_cloud_within};
use disc::{discs_of, places_of};
pub use faces::{Faces, OnFace};
use field::{Field, SIDEWAYS_REACH};
use holes::Skin;
use slits::Slits;
use walls::{face_outward, forget_small_faces, wall_thickness};
use winding::Winding;

/// A sample this many spacings from the tangent planes of most of its neighbours is a stray.
const STRAY_HEIGHT: f64 = 0.5;
/// On a thin wall, as few as this share of its neighbours are on a sample's own side.
const OWN_SIDE_SHARE: f64 = 0.3;
/// The side of a cube of the grid, in spacings.
const CELL: f64 = 0.8;
/// On a thin wall, samples are thinned to this share of its thickness, and cubes are at most the next.
const WALL_SPACING: f64 = 0.3;
const WALL_CELL: f64 = 0.55;
/// Each side is this many times as sparse as the cloud seems.
const WALL_SPARSENESS: f64 = 1.6;
/// A cloud of very uneven density gets larger cubes, so that about this many cover it.
const MAX_CELLS: f64 = 400_000.0;

pub struct Reconstruction {
    pub vertices: Vec<Vec3>,
    /// Wound alike, but either way.
    pub triangles: Vec<Triangle>,
    /// By vertex: whether it is far from every sample.
    pub is_guessed: Vec<bool>,
    /// Whether much of it is thin walls, whose rims the points hardly show.
    pub has_thin_walls: bool,
    /// The points that it was made from: no strays, and no more than are needed.
    pub samples: Vec<Vec3>,
    /// The usual distance between those.
    pub spacing: f64,
}

/// A face gives truer normals than a point's neighbours do, above all on a thin wall.
pub fn reconstruct(
    points: &Points,
    faces: Option<&dyn Faces>,
) -> Result<Reconstruction, NoSurface> {
    let on_face = |point: &Vec3| faces?.under(point);
    let sample = |widest: f64| {
        let (samples, _) = sample_cloud_within(points, widest)?;
        let known: Vec<Option<OnFace>> = samples.points.iter().par_map(on_face).collect();
        Ok((samples, known))
    };
    let (mut samples, mut known) = sample(f64::INFINITY)?;
    let wall = wall_thickness(&samples, &known);
    if let Some(wall) = wall {
        (samples, known) = sample(WALL_SPACING * wall)?;
        forget_small_faces(&mut known);
    }

    let clusters = take_normals_of_faces(&mut samples, &known);
    let mut normals = orient::oriented_normals(&samples, clusters.clone());
    if wall.is_some() {
        face_outward(&samples, &known, &mut normals);
    }
    let is_sound: Vec<bool> = (0..samples.len())
        .par_map(|at| known[at].is_some() || wall.is_none() && !is_stray(&samples, at))
        .collect();
    // The winding number cannot be read inside a thin wall.
    let closed = wall
        .is_none()
        .then(|| pieces::closed_part(&samples, &mut normals, &clusters, &is_sound))
        .flatten();
    let (skin, slits, mut winding) = match closed {
        Some(part) => (part.skin, part.slits, Some(part.winding)),
        None => (
            (0..samples.len()).filter(|&at| is_sound[at]).collect(),
            Vec::new(),
            None,
        ),
    };
    if skin.is_empty() {
        return Err(NoSurface::Volume);
    }

    let spacing = median(samples.areas.iter().copied()).sqrt();
    let wall = wall.unwrap_or(f64::INFINITY);
    let cell = (CELL * spacing)
        .min(WALL_CELL * wall)
        .max((samples.area_of(&skin) / MAX_CELLS).sqrt());
    if cell > wall || spacing > 2.0 * wall {
        return Err(NoSurface::Volume);
    }

    // On a thin wall, half of a sample's neighbours are on the other side.
    let least_spacing = if wall.is_finite() {
        cell.max(WALL_SPARSENESS * spacing)
    } else {
        cell
    };
    let mut discs = discs_of(&samples, &normals, &skin);
    let measured = Neighbours::new(&places_of(&discs));
    if let (Some(faces), Some(closed)) = (faces, &winding) {
        let edges: Vec<usize> = (0..skin.len())
            .filter(|&at| is_lopsided(&samples, skin[at]))
            .collect();
        let with_holes = Skin {
            discs: &discs,
            known: &skin.iter().map(|&at| known[at]).collect::<Vec<_>>(),
            finder: &measured,
            winding: closed,
            faces,
        };
        discs.extend(with_holes.fillings(&edges));
        winding = Some(Winding::new(&discs));
    }

    let mut field = Field::new(&discs, least_spacing, winding);
    field.has_thin_walls = wall.is_finite();
    let hollows = Slits::new(&samples.points_of(&slits), cell);
    let depth = |place: &Vec3| hollows.as_ref()?.depth(place);

    let value = |place: &Vec3| {
        [field.value(place), depth(place)]
            .into_iter()
            .flatten()
            .reduce(f64::max)
    };
    let mut seeds = field.points.clone();
    seeds.extend(hollows.iter().flat_map(Slits::seeds));
    let (vertices, triangles) = cubes::zero_level(value, &seeds, cell);

    let is_guessed = |vertex: &Vec3| {
        let nearest = &discs[measured.nearest(vertex)];
        let reach = SIDEWAYS_REACH * nearest.area.sqrt().max(least_spacing);
        depth(vertex).is_none() && (vertex - nearest.place).norm() > reach
    };
    let is_guessed = vertices.iter().par_map(is_guessed).collect();
    Ok(Reconstruction {
        vertices,
        triangles,
        is_guessed,
        has_thin_walls: wall.is_finite(),
        samples: samples.points_of(&[skin, slits].concat()),
        spacing: spacing.max(cell),
    })
}

/// Gives the cluster of each sample: the first one on its face, or itself. A cluster's normals already agree.
fn take_normals_of_faces(samples: &mut Samples, known: &[Option<OnFace>]) -> Vec<usize> {
    let mut first_of_face = FxHashMap::default();
    let mut clusters: Vec<usize> = (0..samples.len()).collect();
    for (at, known) in known.iter().enumerate() {
        if let Some(OnFace { face, normal }) = *known {
            samples.normals[at] = normal;
            clusters[at] = *first_of_face.entry(face).or_insert(at);
        }
    }
    clusters
}

/// Whether a sample's neighbours lie to one side of it, as they do at the edge of a hole.
fn is_lopsided(samples: &Samples, at: usize) -> bool {
    /// In spacings.
    const MIN_OFFSET: f64 = 0.5;

    let around = samples.links.around(at);
    let count = around.len() as f64;
    let middle = around.map(|other| samples.points[other]).sum::<Vec3>() / count;
    (middle - samples.points[at]).norm() > MIN_OFFSET * samples.areas[at].sqrt()
}

fn is_stray(samples: &Samples, at: usize) -> bool {
    let height = |other: usize| {
        samples.normals[other]
            .dot(&(samples.points[at] - samples.points[other]))
            .abs()
    };
    let around: Vec<usize> = samples.links.around(at).collect();
    around.is_empty()
        || quantile(around.iter().copied().map(height), OWN_SIDE_SHARE)
            > STRAY_HEIGHT * samples.spacing_of(&around)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;
    use crate::mesh::repair;

    #[test]
    fn a_hollow_ball_keeps_its_two_sides_apart() {
        let mut random = Random::new(1);
        let on_either_side = |at: usize| random.normal_vector().normalize() * [1.0, 0.88][at % 2];
        let points: Vec<Vec3> = (0..16_000).map(on_either_side).collect();

        let found = reconstruct(&points.into(), None).unwrap();
        let repaired = repair(found.vertices, found.triangles, 1e-12);
        let mesh = &repaired.mesh;
        let cone = |triangle| mesh.area_vector(triangle).dot(&mesh.centroid(triangle)) / 3.0;
        let volume: f64 = (0..mesh.triangles.len()).map(cone).sum();
        assert!((volume / 1.334 - 1.0).abs() < 0.03, "{volume}");

        let large = repaired
            .shells
            .iter()
            .filter(|shell| shell.triangles.len() > 200);
        let mut are_cavities: Vec<bool> = large.map(|shell| shell.cavity_of.is_some()).collect();
        are_cavities.sort_unstable();
        assert_eq!(are_cavities, [false, true]);
    }
}
