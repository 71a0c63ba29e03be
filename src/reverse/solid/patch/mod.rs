//! Spline patches for triangles that no simple surface stands for.
//!
//! A patch is fitted twice. The first fit follows the triangles, laid flat. Once the edges are placed,
//! their feet on that first surface give them parameters, and the second fit passes through them.

mod net;
mod through_edges;

pub use through_edges::{Patch, PatchBoundary, through};

use std::sync::Arc;

use nalgebra::{Matrix2, Rotation2};
use rustc_hash::{FxHashMap, FxHashSet};

use super::input::InputMesh;
use crate::base::numeric::largest;
use crate::fit::{Locator, PrincipalAxes};
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Place, Spline};
use crate::geometry::{Shape, Vec3};
use crate::mesh::{HalfEdgeMesh, Triangle, Vec2, unfold};
use net::{DEGREE, Observation};

/// Each attempt has this many times as many spans each way as the last.
const REFINEMENT: f64 = 1.6;
/// CAD programs integrate over a face with a fixed number of points, which can follow so many spans
/// in its first direction. Edges are cut up to follow the second.
const MAX_SPANS: [f64; 2] = [24.0, 64.0];
const MAX_CONTROLS: f64 = 1200.0;
/// The weights of bending, and of a point inside a triangle, beside that of a vertex.
const FAIRING: f64 = 4e-3;
const CHORD_WEIGHT: f64 = 0.02;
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

/// Points in a rectangle of parameters, to which nets of ever more spans are fitted.
struct PatchLayout {
    observations: Vec<Observation>,
    /// The sides of the rectangle on the surface.
    lengths: Vec2,
}

impl PatchLayout {
    /// The parameters come as lengths, and the rectangle goes on past them by `margin`.
    fn new(mut observations: Vec<Observation>, margin: f64) -> Option<Self> {
        let places = || observations.iter().map(|one| one.at);
        let low = places().reduce(|low, at| low.inf(&at))?.add_scalar(-margin);
        let lengths = places()
            .reduce(|high, at| high.sup(&at))?
            .add_scalar(margin)
            - low;
        for one in &mut observations {
            one.at = (one.at - low).component_div(&lengths);
        }
        (lengths.min() > 0.0 && lengths.max().is_finite()).then_some(Self {
            observations,
            lengths,
        })
    }

    fn bases(&self, span: f64) -> [Basis; 2] {
        let span = span.max((self.lengths.product() / MAX_CONTROLS).sqrt());
        [0, 1].map(|way| {
            let spans = (self.lengths[way] / span).ceil().clamp(1.0, MAX_SPANS[way]);
            Basis::uniform(DEGREE, DEGREE + spans as usize, false)
        })
    }

    /// Refines the net until each observation is within its `limit`, or the spans are `finest` long.
    /// Says which. Between fits the parameters slide to the feet, by at most `slide`, so that the net
    /// follows the surface and not the wobble of the layout.
    fn fit(
        &mut self,
        mut span: f64,
        finest: f64,
        slide: f64,
        limit: impl Fn(usize) -> f64,
    ) -> Option<(Spline, bool)> {
        let starts: Vec<Parameters> = self.observations.iter().map(|one| one.at).collect();
        loop {
            span = span.max(finest);
            let spline = net::fit(self.bases(span), &self.observations, FAIRING)?;

            let mut is_near = true;
            for (at, (seen, start)) in self.observations.iter_mut().zip(&starts).enumerate() {
                let foot = if slide > 0.0 {
                    spline.foot(&seen.value, seen.at, 0.0)
                } else {
                    spline.place(seen.at)
                };
                is_near &= (foot.at - seen.value).norm() <= limit(at);

                let way = (foot.parameters - start).component_mul(&self.lengths);
                seen.at = start + way.cap_magnitude(slide).component_div(&self.lengths);
            }

            if is_near || span <= finest || self.bases(finest) == spline.bases {
                return Some((spline, is_near));
            }
            span /= REFINEMENT;
        }
    }

    /// A patch may pass near to itself where it is not used, so feet are sought from the observations.
    fn locator(&self, spline: Spline) -> Arc<Locator> {
        let sites: Vec<Place> = self
            .observations
            .iter()
            .map(|one| spline.place(one.at))
            .collect();
        Arc::new(Locator::starting_from(spline, &sites))
    }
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

    let vertex = |(&at, &value): (&Vec2, &Vec3)| Observation {
        at,
        value,
        weight: 1.0,
    };
    let mut observations: Vec<Observation> = flat.iter().zip(&places).map(vertex).collect();
    for triangle in &corners {
        let own = triangle.map(|corner| observations[corner as usize].clone());
        observations.extend(inner_points(own, fineness.span.max(extent / 30.0)));
    }

    let mut layout = PatchLayout::new(observations, fineness.span)?;
    let laid = |layout: &PatchLayout, triangle: &Triangle| {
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
    let layout = PatchLayout::new(
        observations,
        Fineness::of(source, triangles, spread.extent()).span,
    )?;

    let spline = net::fit(layout.bases(f64::INFINITY), &layout.observations, FAIRING)?;
    piece.has_one_loop().then(|| layout.locator(spline))
}

/// How long a patch is in each direction, along its middle.
fn side_lengths(spline: &Spline) -> Vec2 {
    const STEPS: u32 = 8;

    Vec2::from_fn(|way, _| {
        let speed = |step: u32| {
            let mut at = Parameters::repeat(0.5);
            at[way] = (f64::from(step) + 0.5) / f64::from(STEPS);
            spline.place(at).along[way].norm()
        };
        (0..STEPS).map(speed).sum::<f64>() / f64::from(STEPS)
    })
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

/// The points, turned so that they spread most along y.
fn along_its_length(points: Vec<Vec2>) -> Vec<Vec2> {
    let middle = points.iter().sum::<Vec2>() / points.len() as f64;
    let moments: Matrix2<f64> = points
        .iter()
        .map(|at| (at - middle) * (at - middle).transpose())
        .sum();
    let length = 0.5 * (2.0 * moments.m12).atan2(moments.m11 - moments.m22);
    let turn = Rotation2::new(std::f64::consts::FRAC_PI_2 - length);
    points.iter().map(|at| turn * at).collect()
}

/// The middle of a triangle, and on a long one, points about `step` apart from there to each corner.
fn inner_points(corners: [Observation; 3], step: f64) -> impl Iterator<Item = Observation> {
    let middle = Observation {
        at: corners.iter().map(|one| one.at).sum::<Vec2>() / 3.0,
        value: corners.iter().map(|one| one.value).sum::<Vec3>() / 3.0,
        weight: CHORD_WEIGHT,
    };
    let Observation { at, value, weight } = middle;
    let spokes = corners.into_iter().flat_map(move |corner| {
        let count = ((corner.value - value).norm() / step).ceil();
        (1..count as usize).map(move |step| Observation {
            at: at.lerp(&corner.at, step as f64 / count),
            value: value.lerp(&corner.value, step as f64 / count),
            weight,
        })
    });
    [middle].into_iter().chain(spokes)
}
