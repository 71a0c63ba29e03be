//! Takes the labelled mesh along with the faces that `change` has moved, so that the builder finds the same
//! borders in their new places.
//!
//! A vertex keeps its distance from each face that it is on. The rounded edges between faces, which no
//! object stands for, keep theirs from the faces on both sides.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::input::InputMesh;
use super::labels::{Labels, SavedLabels};
use super::support::{Form, Origin, Support};
use super::wireframe::carry;
use crate::base::numeric::largest;
use crate::base::parallel::InParallel;
use crate::fit::Locator;
use crate::geometry::Vec3;
use crate::geometry::cloud::Neighbours;
use crate::metrology::part::Part;

/// A rounded edge is at most this many rings of triangles wide. What is wider is stretched over the next number.
const EDGE_RINGS: usize = 6;
const STRETCHED_RINGS: usize = 24;
const SMOOTHING_SWEEPS: usize = 200;
/// Shifts that differ by less than this share of the part's size are the same.
const SAME_SHIFT: f64 = 1e-7;

pub struct Deformed {
    pub source: InputMesh,
    pub labels: SavedLabels,
    /// The triangles whose simple surfaces no longer fit them.
    pub stale: Vec<usize>,
    /// By label: how far its surface has moved.
    pub shifts: Vec<f64>,
}

pub fn deform(labels: &Labels, part: &Part) -> Deformed {
    let source = labels.source;
    let changed = |support: &Support| {
        let id = support
            .origin
            .object()
            .filter(|&id| part.shapes[id] != part.as_scanned().shapes[id])?;
        let shape = part.shapes[id].outward(&part.frame).inward(&source.frame);
        Some(shape.facing(&support.scanned.shape()?.axis))
    };
    let movers: Vec<Support> = labels
        .supports
        .iter()
        .map(|one| Support {
            moved: changed(one),
            ..one.clone()
        })
        .collect();
    let shifts = Field {
        labels,
        movers: &movers,
    }
    .shifts();

    let mut triangles_of = vec![Vec::new(); movers.len()];
    (0..source.mesh.triangles.len()).for_each(|at| triangles_of[labels.label(at)].push(at));

    let mut deformed = Deformed {
        source: source.deformed(&shifts),
        labels: labels.saved(),
        stale: Vec::new(),
        shifts: Vec::new(),
    };
    for ((support, mover), triangles) in deformed
        .labels
        .supports
        .iter_mut()
        .zip(&movers)
        .zip(triangles_of)
    {
        let vertices: BTreeSet<usize> = triangles
            .iter()
            .flat_map(|&at| source.mesh.triangles[at])
            .map(|at| at as usize)
            .collect();
        let own: Vec<(Vec3, Vec3)> = vertices
            .iter()
            .map(|&at| (source.mesh.vertices[at], shifts[at]))
            .collect();
        let furthest = largest(own.iter().map(|(_, shift)| shift.norm()));
        deformed.shifts.push(furthest + support.shift);

        match (support.origin, mover.moved) {
            (_, Some(shape)) => {
                *support = Support {
                    scanned: shape.into(),
                    moved: None,
                    shift: 0.0,
                    ..support.clone()
                }
            }
            (Origin::Filler | Origin::Facet | Origin::Patch, _) if furthest > SAME_SHIFT => {
                match taken_along(&support.scanned, &own) {
                    Some(form) => support.scanned = form,
                    None => deformed.stale.extend(triangles),
                }
            }
            _ => {}
        }
    }
    deformed
}

/// A surface under vertices that have these shifts. None for a simple one that would have to bend.
fn taken_along(form: &Form, vertices: &[(Vec3, Vec3)]) -> Option<Form> {
    match form {
        Form::Simple(prepared) => {
            let shape = crate::geometry::Shape {
                origin: prepared.shape.origin + vertices[0].1,
                ..prepared.shape
            };
            let miss = |(place, shift): &(Vec3, Vec3)| {
                shape.distance(&(place + shift)) - prepared.shape.distance(place)
            };
            (largest(vertices.iter().map(miss)) < SAME_SHIFT).then(|| shape.into())
        }
        Form::Spline(locator) => {
            let finder =
                Neighbours::new(&vertices.iter().map(|(place, _)| *place).collect::<Vec<_>>());
            let spline = locator
                .spline
                .mapped(|control| control + vertices[finder.nearest(control)].1);
            Some(Form::Spline(Arc::new(Locator::new(spline))))
        }
    }
}

struct Field<'a> {
    labels: &'a Labels<'a>,
    /// By label: the supports, `moved` to where the changes put them.
    movers: &'a [Support],
}

impl Field<'_> {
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

    /// The vertices within some rings of these, over triangles that are of no face of the spec.
    fn around(&self, seeds: Vec<usize>, rings: usize) -> Vec<usize> {
        let source = self.labels.source;
        let is_between = |&side: &usize| {
            matches!(
                self.labels.support(side / 3).origin,
                Origin::Filler | Origin::Facet | Origin::Patch
            )
        };
        let beside = |&vertex: &usize| {
            source
                .fan(vertex)
                .filter(is_between)
                .flat_map(|side| source.mesh.triangles[side / 3])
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

    fn carried(&self, place: &Vec3, faces: impl Iterator<Item = usize>) -> Vec3 {
        let faces: BTreeSet<usize> = faces.collect();
        carry(
            place,
            &faces
                .iter()
                .map(|&label| &self.movers[label])
                .collect::<Vec<_>>(),
        )
    }

    /// By vertex.
    fn shifts(&self) -> Vec<Vec3> {
        let source = self.labels.source;
        let vertices = &source.mesh.vertices;
        let is_on_a_mover = |&vertex: &usize| {
            self.faces_at(vertex)
                .any(|label| self.movers[label].moved.is_some())
        };
        let on_movers: Vec<usize> = (0..vertices.len()).filter(is_on_a_mover).collect();

        // A vertex goes with the faces nearby, and then back onto its own.
        let on_faces = self
            .around(on_movers.clone(), EDGE_RINGS)
            .into_iter()
            .filter(|&at| self.faces_at(at).next().is_some());
        let shift = |vertex: usize| {
            let nearby = self.around(vec![vertex], EDGE_RINGS);
            let place = self.carried(
                &vertices[vertex],
                nearby.iter().flat_map(|&at| self.faces_at(at)),
            );
            (
                vertex,
                self.back_on_its_faces(vertex, place) - vertices[vertex],
            )
        };
        let mut shifts = vec![Vec3::zeros(); vertices.len()];
        for (vertex, shift) in on_faces.collect::<Vec<_>>().into_iter().par_map(shift) {
            shifts[vertex] = shift;
        }

        let mut between = self.around(on_movers, STRETCHED_RINGS);
        between.retain(|&at| self.faces_at(at).next().is_none());
        for &vertex in std::iter::repeat_n(&between, SMOOTHING_SWEEPS).flatten() {
            let around = || {
                source
                    .fan(vertex)
                    .map(|side| shifts[source.mesh.ends(side)[1]])
            };
            shifts[vertex] = around().sum::<Vec3>() / around().count() as f64;
        }
        shifts
    }

    fn back_on_its_faces(&self, vertex: usize, place: Vec3) -> Vec3 {
        let scanned = self.labels.source.mesh.vertices[vertex];
        let own = self.faces_at(vertex).collect::<BTreeSet<usize>>();
        let supports: Vec<&Support> = own.iter().map(|&label| &self.movers[label]).collect();
        super::wireframe::at_the_same_distances(&scanned, &place, &supports, 1.0)
    }
}
