//! How far each vertex of the mesh moves.
//!
//! A vertex keeps its distance from each face that it is on, and from those across a rounded edge. Within
//! that, the vertices of a scan slide so that their shifts are as even as they can be. A wall that is made
//! taller or lower is thus stretched over its height, and its triangles still show it.

use std::collections::BTreeSet;

use nalgebra::Matrix3;

use crate::base::numeric::largest;
use crate::base::parallel::InParallel;
use crate::fit::principal;
use crate::geometry::Vec3;
use crate::reverse::solid::labels::Labels;
use crate::reverse::solid::repair::Stuck;
use crate::reverse::solid::support::{Origin, Support};
use crate::reverse::solid::wireframe::{at_the_same_distances, carry};

/// A rounded edge is at most this many rings of triangles wide.
const EDGE_RINGS: usize = 6;
/// A move is spread over this many times its length, and over at least the next number of rings.
const SPREAD: f64 = 5.0;
const MIN_RINGS: usize = 12;
/// In sizes of the part. A vertex that goes further is on faces that no longer meet anywhere near.
const LONGEST_MOVE: f64 = 10.0;
/// The shifts are evened by over-relaxation, in this many sweeps for each ring.
const SWEEPS_PER_RING: usize = 4;
const OVER_RELAXATION: f64 = 1.8;
/// Faces hold a vertex in a direction if their normals have more than this of it.
const GRAZING: f64 = 0.15;

/// By vertex. `movers` are the supports of the labels, `moved` to where the changes put them.
pub fn shifts(labels: &Labels, movers: &[Support]) -> Result<Vec<Vec3>, Stuck> {
    let field = Field { labels, movers };
    let source = labels.source;
    let all = 0..source.mesh.vertices.len();
    let is_on_a_mover =
        |&vertex: &usize| field.faces_at(vertex).any(|label| field.has_moved(label));
    let on_movers: Vec<usize> = all.clone().filter(is_on_a_mover).collect();

    let carried = field.around(on_movers, EDGE_RINGS, |at| field.is_between(at));
    let mut shifts = vec![Vec3::zeros(); all.len()];
    let each = carried.iter().par_map(|&vertex| field.carried(vertex));
    for (&vertex, shift) in carried.iter().zip(each) {
        shifts[vertex] = shift;
    }

    let has_run_off = |&&vertex: &&usize| !(0.0..LONGEST_MOVE).contains(&shifts[vertex].norm());
    let lost: Vec<usize> = carried.iter().filter(has_run_off).copied().collect();
    if !lost.is_empty() {
        let faces = lost.iter().flat_map(|&vertex| field.faces_at(vertex));
        let objects = faces.filter_map(|label| movers[label].origin.object());
        return Err(Stuck(objects.collect()));
    }

    let furthest = largest(carried.iter().map(|&vertex| shifts[vertex].norm()));
    let rings = MIN_RINGS.max((SPREAD * furthest / source.spacing) as usize);
    let stretched = field.around(carried, rings, |at| {
        !source.is_exact || field.is_between(at)
    });
    let sliders: Vec<Slider> = stretched
        .iter()
        .par_flat_map(|&vertex| field.slider(vertex, &shifts))
        .collect();
    even_out(&sliders, SWEEPS_PER_RING * rings, &mut shifts);

    // A slide along a tangent leaves a curved face.
    let settled = |slider: &Slider| field.back_on_its_faces(slider.vertex, shifts[slider.vertex]);
    let settled: Vec<Vec3> = sliders.iter().par_map(settled).collect();
    for (slider, shift) in sliders.iter().zip(settled) {
        shifts[slider.vertex] = shift;
    }
    Ok(shifts)
}

/// A vertex whose faces leave it some freedom.
struct Slider {
    vertex: usize,
    neighbours: Vec<usize>,
    /// Projects a step onto the directions in which it may go.
    freedom: Matrix3<f64>,
}

fn even_out(sliders: &[Slider], sweeps: usize, shifts: &mut [Vec3]) {
    for slider in std::iter::repeat_n(sliders, sweeps).flatten() {
        let sum: Vec3 = slider.neighbours.iter().map(|&at| shifts[at]).sum();
        let step = sum / slider.neighbours.len() as f64 - shifts[slider.vertex];
        shifts[slider.vertex] += slider.freedom * step * OVER_RELAXATION;
    }
}

struct Field<'a> {
    labels: &'a Labels<'a>,
    movers: &'a [Support],
}

impl Field<'_> {
    fn place(&self, vertex: usize) -> Vec3 {
        self.labels.source.mesh.vertices[vertex]
    }

    fn has_moved(&self, label: usize) -> bool {
        self.movers[label].moved.is_some()
    }

    fn supports(&self, labels: &BTreeSet<usize>) -> Vec<&Support> {
        labels.iter().map(|&label| &self.movers[label]).collect()
    }

    /// Whether a triangle is of no face of the spec.
    fn is_between(&self, triangle: usize) -> bool {
        let origin = self.labels.support(triangle).origin;
        matches!(origin, Origin::Filler | Origin::Facet | Origin::Patch)
    }

    /// The labels of the spec's faces at a vertex. A cap counts as its plane.
    fn faces_at(&self, vertex: usize) -> impl Iterator<Item = usize> + '_ {
        let labels = self
            .labels
            .source
            .fan(vertex)
            .map(|side| self.labels.label(side / 3));
        labels.filter_map(|label| match self.movers[label].origin {
            Origin::Object(_) => Some(label),
            Origin::Cap(plane) => Some(plane as usize),
            _ => None,
        })
    }

    /// Those, and the faces across a rounded edge. None for a vertex that is on no face.
    fn faces_near(&self, vertex: usize) -> BTreeSet<usize> {
        if self.faces_at(vertex).next().is_none() {
            return BTreeSet::new();
        }
        let nearby = self.around(vec![vertex], EDGE_RINGS, |at| self.is_between(at));
        nearby.iter().flat_map(|&at| self.faces_at(at)).collect()
    }

    /// The vertices within some rings of these, over the triangles that `may_cross` allows.
    fn around(
        &self,
        seeds: Vec<usize>,
        rings: usize,
        may_cross: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let source = self.labels.source;
        let beside = |&vertex: &usize| {
            let triangles = source.fan(vertex).map(|side| side / 3);
            triangles
                .filter(|&at| may_cross(at))
                .flat_map(|at| source.mesh.triangles[at])
        };

        let mut seen: BTreeSet<usize> = seeds.iter().copied().collect();
        let mut ring = seeds;
        for _ in 0..rings {
            ring = ring
                .iter()
                .flat_map(beside)
                .map(|at| at as usize)
                .filter(|&at| seen.insert(at))
                .collect();
        }
        seen.into_iter().collect()
    }

    /// The shift of a vertex that goes with the faces nearby, and then back onto its own.
    fn carried(&self, vertex: usize) -> Vec3 {
        let place = carry(
            &self.place(vertex),
            &self.supports(&self.faces_near(vertex)),
        );
        self.back_on_its_faces(vertex, place - self.place(vertex))
    }

    fn back_on_its_faces(&self, vertex: usize, shift: Vec3) -> Vec3 {
        let scanned = self.place(vertex);
        let own = self.supports(&self.faces_at(vertex).collect());
        at_the_same_distances(&scanned, &(scanned + shift), &own, 1.0) - scanned
    }

    /// The corners of an export stay where they are carried. So do the vertices of a round face that has
    /// moved, or they would all trail behind it.
    fn slider(&self, vertex: usize, shifts: &[Vec3]) -> Option<Slider> {
        let source = self.labels.source;
        let faces = self.supports(&self.faces_near(vertex));
        let holds_fast =
            |face: &&Support| source.is_exact || face.moved.is_some() && !face.is_plane();
        if faces.iter().any(holds_fast) {
            return None;
        }

        let place = self.place(vertex) + shifts[vertex];
        let normals = faces
            .iter()
            .map(|face| face.solved().distance_and_normal(&place).1);
        let (directions, firmness) =
            principal(normals.map(|normal| normal * normal.transpose()).sum());
        let free = directions
            .into_iter()
            .zip(firmness)
            .filter(|&(_, firmness)| firmness < GRAZING.powi(2));
        Some(Slider {
            vertex,
            neighbours: source
                .fan(vertex)
                .map(|side| source.mesh.ends(side)[1])
                .collect(),
            freedom: free
                .map(|(direction, _)| direction * direction.transpose())
                .sum(),
        })
    }
}
