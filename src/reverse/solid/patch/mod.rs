//! Spline patches for triangles that no simple surface stands for.
//!
//! A patch is fitted twice. The first fit follows the triangles, laid flat. Once the edges are placed,
//! their feet on that first surface give them parameters, and the second fit passes through them.

mod through_edges;

pub use through_edges::{Patch, PatchBoundary, through};

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::input::InputMesh;
use crate::base::numeric::largest;
use crate::fit::{Locator, Observation, PrincipalAxes, Sheet, along_its_length};
use crate::geometry::{Shape, Vec3};
use crate::mesh::{HalfEdgeMesh, Triangle, Vec2, unfold};

/// Triangles within the angle with this cosine of their mean normal are laid flat by projection.
const FLAT_COSINE: f64 = 0.7;
/// Triangles that cover less than this share of their rectangle would leave most of the patch unheld.
const MIN_COVER: f64 = 0.12;
/// No more than this share of the area may face away from the patch.
const MAX_FOLDED: f64 = 0.02;

/// How closely a patch can follow the mesh.
struct Fineness {
    /// How far a vertex may be from it.
    tolerance: f64,
    /// How far the middle of a triangle may be.
    sag: f64,
    /// How far an edge should be from it.
    closeness: f64,
    /// The shortest span.
    span: f64,
}

impl Fineness {
    fn of(source: &InputMesh, triangles: &[usize], extent: f64) -> Self {
        if source.is_exact {
            return Self {
                tolerance: 1.5e-4,
                sag: sag_of_chords(source, triangles),
                closeness: 4e-5,
                span: extent / 50.0,
            };
        }
        let spacing = source.spacing_at(triangles);
        Self {
            tolerance: 0.45 * spacing,
            sag: 0.6 * spacing,
            closeness: 0.04 * spacing,
            span: 1.2 * spacing,
        }
    }
}

/// How far a smooth surface may lie from the middles of an export's triangles, by how they are creased.
pub fn sag_of_chords(source: &InputMesh, triangles: &[usize]) -> f64 {
    /// As shares of the part's size.
    const SAG: [f64; 2] = [2e-3, 1.2e-2];

    let mesh = &source.mesh;
    let own: FxHashSet<usize> = triangles.iter().copied().collect();
    let sag = |side: usize| {
        let other = mesh
            .twin(side)
            .map(|twin| twin / 3)
            .filter(|other| own.contains(other))?;
        let width = 2.0 * source.areas[side / 3] / mesh.length(side);
        Some(width * source.normals[side / 3].angle(&source.normals[other]) / 2.0)
    };
    let sides = triangles.iter().flat_map(|&at| HalfEdgeMesh::sides(at));
    largest(sides.filter_map(sag)).clamp(SAG[0], SAG[1])
}

/// The coarsest patch that follows connected triangles and faces their way. None if there is none.
pub fn over(source: &InputMesh, triangles: &[usize]) -> Option<Arc<Locator>> {
    let Piece {
        places,
        triangles: corners,
        ..
    } = Piece::new(source, triangles);
    let extent = PrincipalAxes::of_slice(&places).extent();
    let fineness = Fineness::of(source, triangles, extent);
    let flat = along_its_length(lay_flat(source, triangles, &places, &corners)?);

    let step = fineness.span.max(extent / 30.0);
    let mut layout = Sheet::of_triangles(&flat, &places, &corners, step, fineness.span)?;
    let laid = |layout: &Sheet, triangle: &Triangle| {
        triangle.map(|corner| layout.observations[corner as usize].at)
    };
    let areas = corners.iter().map(|triangle| {
        let [a, b, c] = laid(&layout, triangle);
        (b - a).perp(&(c - a)) / 2.0
    });
    let (area, folded) = areas.fold((0.0, 0.0), |(sum, folded), area| {
        (sum + area, folded - area.min(0.0))
    });
    let is_a_thin_curve = area < MIN_COVER && layout.lengths.min() > 8.0 * fineness.span;
    if folded > MAX_FOLDED * area || is_a_thin_curve {
        return None;
    }

    let limit = |at: usize| {
        if at < places.len() {
            fineness.tolerance
        } else {
            fineness.sag
        }
    };
    let (spline, is_near) = layout.fit(
        layout.lengths.max() / 2.0,
        fineness.span,
        fineness.span / 2.0,
        limit,
    )?;

    let faces_away = |&(triangle, &member): &(&Triangle, &usize)| {
        let middle = laid(&layout, triangle).iter().sum::<Vec2>() / 3.0;
        spline.place(middle).normals()[0].dot(&source.normals[member]) <= 0.0
    };
    let away = corners
        .iter()
        .zip(triangles)
        .filter(faces_away)
        .map(|(_, &member)| member);
    let faces_their_way =
        source.area_of(away) <= MAX_FOLDED * source.area_of(triangles.iter().copied());
    (is_near && faces_their_way).then(|| layout.locator(spline))
}

/// A flat patch across triangles of any shape, if one loop bounds them.
pub fn lid(source: &InputMesh, triangles: &[usize]) -> Option<Arc<Locator>> {
    let piece = Piece::new(source, triangles);
    let spread = PrincipalAxes::of_slice(&piece.places);
    let area_vector: Vec3 = triangles
        .iter()
        .map(|&at| source.mesh.area_vector(at))
        .sum();
    let plane = Shape::plane(spread.centroid, area_vector);

    let flat = along_its_length(
        piece
            .places
            .iter()
            .map(|place| plane.local(place).xy())
            .collect(),
    );
    let observe = |(at, place): (Vec2, &Vec3)| Observation {
        at,
        value: plane.foot(place),
        weight: 1.0,
    };
    let observations = flat.into_iter().zip(&piece.places).map(observe).collect();
    let layout = Sheet::new(
        observations,
        Fineness::of(source, triangles, spread.extent()).span,
    )?;

    let spline = layout.with_spans(f64::INFINITY)?;
    piece.has_one_loop().then(|| layout.locator(spline))
}

/// Some triangles as a mesh of their own.
struct Piece {
    /// Their numbers in the whole mesh, ascending.
    vertices: Vec<u32>,
    places: Vec<Vec3>,
    triangles: Vec<Triangle>,
}

impl Piece {
    fn new(source: &InputMesh, triangles: &[usize]) -> Self {
        let corners = || triangles.iter().map(|&at| source.mesh.triangles[at]);
        let mut vertices: Vec<u32> = corners().flatten().collect();
        vertices.sort_unstable();
        vertices.dedup();

        let places = vertices
            .iter()
            .map(|&at| source.mesh.vertices[at as usize])
            .collect();
        let mut piece = Self {
            vertices,
            places,
            triangles: Vec::new(),
        };
        piece.triangles = corners()
            .map(|triangle| triangle.map(|at| piece.own(at) as u32))
            .collect();
        piece
    }

    fn has_one_loop(&self) -> bool {
        let sides: FxHashSet<[u32; 2]> = self
            .triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
            .collect();
        let open = || {
            sides
                .iter()
                .filter(|&&[start, end]| !sides.contains(&[end, start]))
        };
        let onward: FxHashMap<u32, u32> = open().map(|&[start, end]| (start, end)).collect();

        let Some(&first) = onward
            .keys()
            .min()
            .filter(|_| onward.len() == open().count())
        else {
            return false;
        };
        let next = |at: &u32| onward.get(at).copied().filter(|&next| next != first);
        std::iter::successors(Some(first), next)
            .take(onward.len() + 1)
            .count()
            == onward.len()
    }

    fn own(&self, vertex: u32) -> usize {
        self.vertices.partition_point(|&other| other < vertex)
    }
}

fn lay_flat(
    source: &InputMesh,
    triangles: &[usize],
    places: &[Vec3],
    corners: &[Triangle],
) -> Option<Vec<Vec2>> {
    /// Triangles whose area vectors cancel to this share close on themselves, and cannot lie flat.
    const NEARLY_CLOSED: f64 = 0.15;

    let sum: Vec3 = triangles
        .iter()
        .map(|&at| source.mesh.area_vector(at))
        .sum();
    let plane = Shape::plane(places[0], sum);
    if triangles
        .iter()
        .all(|&at| source.normals[at].dot(&plane.axis) > FLAT_COSINE)
    {
        return Some(places.iter().map(|place| plane.local(place).xy()).collect());
    }

    let is_open = sum.norm() > NEARLY_CLOSED * source.area_of(triangles.iter().copied());
    is_open.then(|| unfold(places, corners))?
}
