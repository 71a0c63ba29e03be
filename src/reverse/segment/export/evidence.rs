//! What makes some facets the tessellation of a curved surface: their corners lie on it, and they
//! all sag from it about equally, as an exporter's chord tolerance makes them.

use rustc_hash::FxHashSet;

use super::facets::{Contact, Facet, SOFT_ANGLE, facets_of};
use super::ties::largest_first;
use crate::base::numeric::{breadth_first, evenly, largest, median};
use crate::fit::{OrientedPoints, PrincipalAxes};
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3};
use crate::mesh::HalfEdgeMesh;
use crate::reverse::segment::Settings;
use crate::reverse::segment::graph::Adjacency;
use crate::reverse::segment::patch::Tie;

/// Exporters keep corners within this share of the part's size of their surfaces.
pub const EXPORTER_ERROR: f64 = 2e-5;
/// A polygon that departs from its circle by more than this share of the part's size is a polygon.
pub const MAX_SAG: f64 = 0.0025;
/// No designer draws a polygon of irregular triangles, so those may depart by this much.
pub const MAX_IRREGULAR_SAG: f64 = 0.012;
/// A face with no more support than this could be a coincidence.
pub const WEAK_SUPPORT: usize = 16;
/// A real flat on a curved face has a curved edge, and so more corners than this.
pub const MAX_CHORD_CORNERS: usize = 4;
/// A flat face is this many times as wide as the facets of a curve that is tangent to it.
const FLAT_WIDTH_RATIO: f64 = 3.0;
/// A greater radius than this many times the part's size is a plane's rounding.
const MAX_RADIUS: f64 = 200.0;
/// One facet may sag this many times as much as is usual on its face. More is a flat, as on a D-shaft.
pub const SAG_RANGE: f64 = 6.0;
/// Any flat between two equal chamfers has its corners on a cylinder, so three facets must be this alike.
const SAG_RANGE_OF_THREE: f64 = 1.5;
/// A surface is fitted to at most this many corners.
const FITTED_CORNERS: usize = 200;
/// Corners whose angles about a torus differ by less than this, in radians, are in one row.
const SAME_ROW: f64 = 2e-3;

pub struct Tessellation<'a> {
    pub mesh: &'a HalfEdgeMesh,
    pub facets: Vec<Facet>,
    /// By triangle.
    pub facet_of: Vec<usize>,
    /// Between facets with a soft contact.
    pub links: Adjacency,
    /// How far a corner on a surface may be from it.
    pub tolerance: f64,
    pub size: f64,
    pub settings: &'a Settings,
}

/// How far a corner may be from the plane of its facet, and from the surface of its face.
#[derive(Clone, Copy)]
pub struct Tolerances {
    pub facet: f64,
    pub surface: f64,
}

/// Facets, and the curved surface that they stand for.
#[derive(Clone)]
pub struct Curved {
    pub shape: Shape,
    pub facets: Vec<usize>,
    /// How many more corners lie on it than it has parameters.
    pub support: usize,
    /// The greatest sag of its facets.
    pub sag: f64,
    /// The relations to other faces by which it was found.
    pub ties: Vec<Tie>,
}

/// By facet: the face that has it.
pub fn face_of_each(faces: &[Curved], facet_count: usize) -> Vec<Option<usize>> {
    let mut face_of = vec![None; facet_count];
    for (at, face) in faces.iter().enumerate() {
        for &facet in &face.facets {
            face_of[facet] = Some(at);
        }
    }
    face_of
}

impl<'a> Tessellation<'a> {
    pub fn new(
        mesh: &'a HalfEdgeMesh,
        settings: &'a Settings,
        tolerances: Tolerances,
        size: f64,
    ) -> Self {
        let (facets, facet_of) = facets_of(mesh, tolerances.facet);
        let soft_pairs = (0..).zip(&facets).flat_map(|(own, facet)| {
            facet
                .soft_contacts()
                .map(move |contact| (own, contact.facet as u32))
        });
        Self {
            mesh,
            links: Adjacency::new(facets.len(), soft_pairs),
            facets,
            facet_of,
            tolerance: tolerances.surface,
            size,
            settings,
        }
    }

    /// In order, and once for each facet that has it.
    fn corners_with_repeats(&self, facets: &[usize]) -> Vec<usize> {
        let each = facets.iter().flat_map(|&facet| &self.facets[facet].corners);
        let mut corners: Vec<usize> = each.copied().collect();
        corners.sort_unstable();
        corners
    }

    pub fn corners_of(&self, facets: &[usize]) -> Vec<usize> {
        let mut corners = self.corners_with_repeats(facets);
        corners.dedup();
        corners
    }

    /// The corners that two or more of the facets share. A mesh boolean leaves new corners on the
    /// chords, inside the true surface, but those on a cylinder's or cone's ridges stay on it.
    pub fn ridge_corners_of(&self, facets: &[usize]) -> Vec<usize> {
        self.corners_with_repeats(facets)
            .chunk_by(|a, b| a == b)
            .filter(|run| run.len() > 1)
            .map(|run| run[0])
            .collect()
    }

    pub fn oriented(&self, corners: &[usize], facets: &[usize]) -> OrientedPoints {
        let normal = |facet: usize| (self.facets[facet].centroid, self.facets[facet].normal);
        OrientedPoints::new(
            evenly(corners, FITTED_CORNERS)
                .map(|corner| self.mesh.vertices[corner])
                .collect(),
            evenly(facets, FITTED_CORNERS).map(normal).collect(),
        )
    }

    pub fn is_on(&self, surface: &PreparedShape, corner: usize) -> bool {
        surface.distance(&self.mesh.vertices[corner]).abs() <= self.tolerance
    }

    /// Whether all of a face's corners lie on its surface.
    pub fn is_exact(&self, face: &Curved) -> bool {
        let surface = PreparedShape::new(face.shape);
        let mut corners = self.corners_of(&face.facets).into_iter();
        corners.all(|corner| self.is_on(&surface, corner))
    }

    /// The furthest that a facet is from a surface.
    pub fn sag(&self, surface: &PreparedShape, facet: usize) -> f64 {
        let places = self.facets[facet].triangles.iter().flat_map(|&triangle| {
            let [a, b, c] = self.mesh.corners(triangle);
            [
                a,
                (a + b) / 2.0,
                (b + c) / 2.0,
                (c + a) / 2.0,
                (a + b + c) / 3.0,
            ]
        });
        largest(places.map(|place| surface.distance(&place)))
    }

    /// Whether a facet lies along a surface. A sliver's normal means nothing, so it does anywhere.
    pub fn lies_along(&self, surface: &PreparedShape, facet: usize, sag: f64) -> bool {
        /// A cone has no normal at its apex, so each is taken from this share of the way in.
        const WAY_IN: f64 = 0.05;
        /// A triangle that spans a step both ways leans further than half a step.
        const MAX_LEAN: f64 = 0.75 * SOFT_ANGLE;
        const SLIVER_SAGS: f64 = 4.0;

        let facet = &self.facets[facet];
        let sine = |corner: &usize| {
            let place = self.mesh.vertices[*corner].lerp(&facet.centroid, WAY_IN);
            surface.normal(&place).cross(&facet.normal).norm()
        };

        facet.width() < SLIVER_SAGS * sag.max(self.tolerance)
            || largest(facet.corners.iter().map(sine)) < MAX_LEAN.sin()
    }

    /// The facets as a face of this shape, if they bear it out.
    pub fn confirm(&self, shape: Shape, mut facets: Vec<usize>) -> Option<Curved> {
        let surface = PreparedShape::new(shape);
        if facets
            .iter()
            .any(|&facet| self.is_a_tangent_flat(&surface, facet))
        {
            // A flat may have been the only way between two faces of one surface.
            facets.retain(|&facet| !self.is_a_tangent_flat(&surface, facet));
            facets = self.flood(facets.get(..1)?, |facet| facets.contains(&facet));
        }

        let on_it: Vec<Vec3> = self
            .corners_of(&facets)
            .into_iter()
            .filter(|&corner| self.is_on(&surface, corner))
            .map(|corner| self.mesh.vertices[corner])
            .collect();
        let support = on_it.len().checked_sub(shape.kind.fewest_points())?;

        let sags: Vec<f64> = facets
            .iter()
            .map(|&facet| self.sag(&surface, facet))
            .collect();
        let sag = largest(sags.iter().copied());
        let holds = facets.len() >= 3
            && support >= least_support(shape.kind)
            && sag <= self.max_sag(&facets)
            && self.is_a_chord(&shape, sag)
            && !are_in_a_plane(&on_it)
            && self.sags_alike(&sags)
            && (shape.kind == Primitive::Cylinder || !self.is_extrusion(&facets))
            && facets
                .iter()
                .all(|&facet| self.lies_along(&surface, facet, sag))
            && (shape.kind != Primitive::Torus || spans_a_torus(&shape, &on_it));
        holds.then_some(Curved {
            shape,
            facets,
            support,
            sag,
            ties: Vec::new(),
        })
    }

    /// The corners of a low wall lie on a cylinder whose axis is in the wall, and those of a flat on a vast
    /// one. Neither is a chord.
    pub fn is_a_chord(&self, shape: &Shape, sag: f64) -> bool {
        const MAX_SHARE_OF_RADIUS: f64 = 0.25;

        /// The chords round a ring this many times as wide as its tube may sag by nearly the tube's radius.
        /// Where they sag by more, the mesh is too coarse for the fillet to be a face.
        const THIN_RING: f64 = 30.0;
        const MAX_SHARE_OF_TUBE: f64 = 0.9;

        let is_a_thin_ring = shape.kind == Primitive::Torus
            && shape.major_radius() > THIN_RING * shape.minor_radius();
        let share = if is_a_thin_ring {
            MAX_SHARE_OF_TUBE
        } else {
            MAX_SHARE_OF_RADIUS
        };
        let is_deep = |radius: f64| shape.kind != Primitive::Cone && sag > share * radius;
        shape.radii().all(|radius| radius < MAX_RADIUS * self.size)
            && !shape.tightest_radius().is_some_and(is_deep)
    }

    /// The chords of a cylinder or cone are inside it, so a facet with a corner outside is a flat that
    /// touches it.
    fn is_a_tangent_flat(&self, surface: &PreparedShape, facet: usize) -> bool {
        let is_outside =
            |&corner: &usize| surface.distance(&self.mesh.vertices[corner]) > self.slack();
        matches!(surface.shape.kind, Primitive::Cylinder | Primitive::Cone)
            && self.facets[facet].corners.iter().any(is_outside)
    }

    /// How far an exporter may have put a corner from its surface, with the file's rounding.
    pub fn slack(&self) -> f64 {
        self.tolerance + EXPORTER_ERROR * self.size
    }

    /// How far these facets may be from a surface that they stand for.
    pub fn max_sag(&self, facets: &[usize]) -> f64 {
        const MIN_IRREGULAR: usize = 6;

        let triangles = facets
            .iter()
            .filter(|&&facet| self.facets[facet].corners.len() == 3)
            .count();
        let is_irregular = triangles >= MIN_IRREGULAR
            && 2 * triangles > facets.len()
            && self.inner_corners(facets) > 1;
        let share = if is_irregular {
            MAX_IRREGULAR_SAG
        } else {
            MAX_SAG
        };
        (share * self.size).max(self.tolerance)
    }

    /// The half-edges between these facets and others.
    pub fn outline(&self, facets: &[usize]) -> Vec<usize> {
        let own: FxHashSet<usize> = facets.iter().copied().collect();
        let triangles = facets
            .iter()
            .flat_map(|&facet| &self.facets[facet].triangles);
        let sides = triangles.flat_map(|&triangle| HalfEdgeMesh::sides(triangle));
        sides
            .filter(|&side| {
                self.facet_beyond(side)
                    .is_none_or(|other| !own.contains(&other))
            })
            .collect()
    }

    pub fn length_of(&self, sides: impl IntoIterator<Item = usize>) -> f64 {
        sides.into_iter().map(|side| self.mesh.length(side)).sum()
    }

    pub fn triangles_of(&self, facets: &[usize]) -> Vec<usize> {
        let each = facets
            .iter()
            .flat_map(|&facet| &self.facets[facet].triangles);
        each.copied().collect()
    }

    pub fn area_of(&self, facets: &[usize]) -> f64 {
        facets.iter().map(|&facet| self.facets[facet].area).sum()
    }

    /// The places of the faces, largest first.
    pub fn by_area(&self, faces: &[Curved]) -> Vec<usize> {
        let sides = faces.iter().map(|face| self.area_of(&face.facets).sqrt());
        largest_first(&sides.collect::<Vec<_>>(), self.tolerance)
    }

    /// The facets, and those that they reach over soft contacts with facets that `admits` lets in.
    pub fn flood(&self, facets: &[usize], mut admits: impl FnMut(usize) -> bool) -> Vec<usize> {
        let mut seen: FxHashSet<usize> = facets.iter().copied().collect();
        let joins = |other: usize| seen.insert(other) && admits(other);
        breadth_first(
            facets.to_vec(),
            usize::MAX,
            |facet| self.links.around(facet),
            joins,
        )
    }

    /// The same over all contacts. `takes` must refuse a facet that it has had.
    pub fn flood_over_creases(
        &self,
        facets: Vec<usize>,
        takes: impl FnMut(usize) -> bool,
    ) -> Vec<usize> {
        breadth_first(
            facets,
            usize::MAX,
            |facet| self.facets[facet].neighbours(),
            takes,
        )
    }

    pub fn facet_beyond(&self, side: usize) -> Option<usize> {
        self.mesh.twin(side).map(|twin| self.facet_of[twin / 3])
    }

    /// How many corners are not on the outline. A band of one row of facets has none.
    pub fn inner_corners(&self, facets: &[usize]) -> usize {
        self.corners_of(facets)
            .len()
            .saturating_sub(self.outline(facets).len())
    }

    /// Whether a smooth surface through two facets would be as near to them as an exporter keeps it.
    pub fn is_chordal(&self, own: usize, contact: &Contact) -> bool {
        /// In radians. No spline follows so coarse a mesh between its corners.
        const MAX_CREASE: f64 = 0.5;

        let pair = [own, contact.facet].map(|facet| &self.facets[facet]);
        let are_triangles = pair.iter().all(|facet| facet.corners.len() == 3);
        let max_sag = if are_triangles {
            MAX_IRREGULAR_SAG
        } else {
            MAX_SAG
        };
        let chord = 2.0 * pair[0].width().max(pair[1].width());
        contact.angle <= MAX_CREASE && chord * contact.angle / 8.0 <= max_sag * self.size / 2.0
    }

    /// An exporter makes triangles and quadrilaterals of a curved face, or strips of like width.
    pub fn is_flat_face(&self, facet: usize) -> bool {
        let own = &self.facets[facet];
        let is_alike = |contact: &Contact| {
            own.width() < FLAT_WIDTH_RATIO * self.facets[contact.facet].width()
                && (own.corners.len() <= MAX_CHORD_CORNERS || self.is_chordal(facet, contact))
        };
        own.corners.len() > 3 && !own.soft_contacts().any(is_alike)
    }

    /// Whether the facets all run along one direction. A shallow extrusion of a few points lies on
    /// some torus or cone, but it is none.
    fn is_extrusion(&self, facets: &[usize]) -> bool {
        const FLATNESS: f64 = 1e-3;

        let moments = facets
            .iter()
            .map(|&facet| self.facets[facet].normal)
            .map(|normal| normal * normal.transpose());
        let [_, across, along] = crate::fit::principal(moments.sum()).1;
        along < FLATNESS.powi(2) * across
    }

    fn sags_alike(&self, sags: &[f64]) -> bool {
        /// On a face of this many facets, the corners are proof enough.
        const MANY_FACETS: usize = 24;

        let range = if sags.len() == 3 {
            SAG_RANGE_OF_THREE
        } else {
            SAG_RANGE
        };
        let usual = median(sags.iter().copied()) + self.tolerance;
        sags.len() >= MANY_FACETS || sags.iter().all(|&sag| sag <= range * usual)
    }
}

/// Three facets of a cylinder or cone have eight corners. The rest need more, as symmetry alone puts
/// many corners on a sphere or torus.
fn least_support(kind: Primitive) -> usize {
    match kind {
        Primitive::Cylinder | Primitive::Cone => 2,
        _ => 5,
    }
}

/// Rounding can break a flat face into facets, whose corners then lie on some vast curved surface too.
pub fn are_in_a_plane(corners: &[Vec3]) -> bool {
    /// Their depth over their width. An arc of a tenth of a degree has more.
    const MAX_DEPTH: f64 = 1e-4;

    let [_, width, depth] = PrincipalAxes::of_slice(corners).widths;
    depth < MAX_DEPTH * width
}

/// Any three coaxial rings lie on a torus, and so do the two ends of a mitred tube.
fn spans_a_torus(torus: &Shape, corners: &[Vec3]) -> bool {
    let round_the_axis = corners.iter().map(|corner| torus.local(corner));
    rings_of(torus, corners) >= 4 && distinct_angles(round_the_axis.map(|at| at.y.atan2(at.x))) >= 3
}

/// On how many circles round its axis the corners of a torus lie.
pub fn rings_of(torus: &Shape, corners: &[Vec3]) -> usize {
    let local = corners.iter().map(|corner| torus.local(corner));
    distinct_angles(local.map(|at| at.z.atan2(at.xy().norm() - torus.major_radius())))
}

fn distinct_angles(angles: impl Iterator<Item = f64>) -> usize {
    let mut angles: Vec<f64> = angles.collect();
    angles.sort_by(f64::total_cmp);
    let gaps = angles
        .windows(2)
        .filter(|pair| pair[1] - pair[0] > SAME_ROW)
        .count();
    let wraps = angles[angles.len() - 1] - angles[0] > std::f64::consts::TAU - SAME_ROW;
    gaps + usize::from(!wraps)
}
