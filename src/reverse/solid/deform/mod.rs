//! Takes the labelled mesh along with the faces that `change` has moved, so that the builder finds the same
//! borders in their new places.

mod field;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::input::InputMesh;
use super::labels::{Labels, SavedLabels};
use super::repair::Stuck;
use super::support::{Form, Origin, Support};
use crate::base::numeric::largest;
use crate::fit::Locator;
use crate::geometry::Vec3;
use crate::geometry::cloud::Neighbours;
use crate::metrology::part::Part;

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

pub fn deform(labels: &Labels, part: &Part) -> Result<Deformed, Stuck> {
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
    let shifts = field::shifts(labels, &movers)?;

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
    Ok(deformed)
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
