//! The facets that stand for a free shape, such as a loft or a sweep.
//!
//! Any smooth shape is near some simple surface over a few facets, so the search finds false faces in
//! one. They give themselves away at their borders, which are ragged or creased where a designer's
//! would be smooth curves.

use rustc_hash::FxHashMap;

use super::evidence::{
    Curved, MAX_IRREGULAR_SAG, MAX_SAG, Tessellation, WEAK_SUPPORT, face_of_each,
};
use super::facets::{Contact, SOFT_ANGLE};
use crate::geometry::{PreparedShape, Primitive, Vec3, line_angle};
use crate::reverse::segment::graph::Adjacency;
use crate::reverse::segment::patch::TieKind;

/// A free shape has at least this many facets; fewer are flat faces.
pub const MIN_FREE_FACETS: usize = 5;

/// By facet: whether it is a part of a free shape. Those that are linked are parts of the same one.
pub struct FreeShapes {
    pub is_free: Vec<bool>,
    pub links: Adjacency,
}

struct Judge<'a> {
    tessellation: &'a Tessellation<'a>,
    faces: &'a [Curved],
    face_of: Vec<Option<usize>>,
    /// By face: whether it is one row of facets.
    is_a_band: Vec<bool>,
}

/// Curved faces that are only a coincidence amid a free shape are taken out of `faces`.
pub fn free_shapes(tessellation: &Tessellation, faces: &mut Vec<Curved>) -> FreeShapes {
    let facets = &tessellation.facets;
    let judge = Judge {
        tessellation,
        faces,
        face_of: face_of_each(faces, facets.len()),
        is_a_band: faces
            .iter()
            .map(|face| tessellation.inner_corners(&face.facets) == 0)
            .collect(),
    };
    let is_doubtful: Vec<bool> = (0..faces.len())
        .map(|face| judge.is_doubtful(face))
        .collect();
    let face_of = judge.face_of;

    let is_loose = |facet: usize| match face_of[facet] {
        Some(face) => {
            is_doubtful[face] || faces[face].support <= WEAK_SUPPORT && !is_tied(&faces[face])
        }
        None => !tessellation.is_flat_face(facet),
    };
    let is_loose: Vec<bool> = (0..facets.len()).map(is_loose).collect();
    let links = smooth_links(tessellation, &is_loose);

    let mut is_free = vec![false; facets.len()];
    for patch in links.components(|facet| is_loose[facet].then_some(())) {
        let is_unexplained = |&&facet: &&usize| {
            face_of[facet].is_none_or(|face| is_doubtful[face] && faces[face].facets[0] == facet)
        };
        let is_sure = |&&facet: &&usize| face_of[facet].is_some_and(|face| !is_doubtful[face]);
        let pieces = patch.iter().filter(is_unexplained).count();
        if pieces >= MIN_FREE_FACETS && 3 * pieces >= patch.iter().filter(is_sure).count() {
            patch.iter().for_each(|&facet| is_free[facet] = true);
        }
    }

    faces.retain(|face| {
        2 * face.facets.iter().filter(|&&facet| is_free[facet]).count() <= face.facets.len()
    });
    for &facet in faces.iter().flat_map(|face| &face.facets) {
        is_free[facet] = false;
    }
    FreeShapes { is_free, links }
}

/// Whether it has its place from another face. Any extruded shape has the direction of one.
fn is_tied(face: &Curved) -> bool {
    face.ties.iter().any(|tie| tie.kind != TieKind::Parallel)
}

fn smooth_links(tessellation: &Tessellation, is_loose: &[bool]) -> Adjacency {
    let facets = &tessellation.facets;
    let mut pairs = Vec::new();
    for own in (0..facets.len()).filter(|&facet| is_loose[facet]) {
        let onward = facets[own]
            .soft_contacts()
            .filter(|contact| is_loose[contact.facet]);
        let smooth = onward.filter(|contact| is_chordal(tessellation, own, contact));
        pairs.extend(smooth.map(|contact| (own as u32, contact.facet as u32)));
    }
    Adjacency::new(facets.len(), pairs.iter().copied())
}

/// Whether a smooth surface through two facets would be as near to them as an exporter keeps it.
fn is_chordal(tessellation: &Tessellation, own: usize, contact: &Contact) -> bool {
    /// In radians. No spline follows so coarse a mesh between its corners.
    const MAX_CREASE: f64 = 0.5;

    let pair = [own, contact.facet].map(|facet| &tessellation.facets[facet]);
    let are_triangles = pair.iter().all(|facet| facet.corners.len() == 3);
    let max_sag = if are_triangles {
        MAX_IRREGULAR_SAG
    } else {
        MAX_SAG
    };
    let chord = 2.0 * pair[0].width().max(pair[1].width());
    contact.angle <= MAX_CREASE && chord * contact.angle / 8.0 <= max_sag * tessellation.size / 2.0
}

impl Judge<'_> {
    fn is_doubtful(&self, face: usize) -> bool {
        let is_a_likeness =
            || !self.tessellation.is_exact(&self.faces[face]) && self.lacks_edges(face);
        self.is_a_row_of_chords(face)
            || !is_tied(&self.faces[face])
                && (self.is_slight(face) || self.is_ragged(face) || is_a_likeness())
    }

    /// Whether the shape goes on round a face: with its curvature along a part of its outline, or without
    /// a crease or another face along nearly all of it.
    fn lacks_edges(&self, face: usize) -> bool {
        /// As shares of the outline.
        const SAME_CURVATURE: f64 = 0.2;
        const ISLAND: f64 = 0.75;

        let tessellation = self.tessellation;
        let length = |side: usize| tessellation.mesh.length(side);
        let outline = tessellation.outline(&self.faces[face].facets).into_iter();
        let outline: f64 = outline.map(length).sum();
        let soft = self.soft_sides(face);
        let share_where = |holds: &dyn Fn(usize, usize) -> bool| {
            let sides = soft.iter().filter(|&&(side, other)| holds(side, other));
            sides.map(|&(side, _)| length(side)).sum::<f64>() / outline
        };

        let surface = PreparedShape::new(self.faces[face].shape);
        let is_open =
            |facet: usize| self.face_of[facet].is_none() && !tessellation.is_flat_face(facet);
        share_where(&|side, _| self.goes_on_beyond(&surface, side)) > SAME_CURVATURE
            || share_where(&|_, other| is_open(other)) > ISLAND
    }

    /// Whether the triangle beyond a side bends nearly as the surface does. Where a fillet ends, the
    /// curvature jumps by all of itself.
    fn goes_on_beyond(&self, surface: &PreparedShape, side: usize) -> bool {
        /// As a share of the curvature.
        const MAX_JUMP: f64 = 0.125;

        let mesh = self.tessellation.mesh;
        let Some(twin) = mesh.twin(side) else {
            return false;
        };
        let [start, end] = mesh.ends(side).map(|corner| mesh.vertices[corner]);
        let far = 3.0 * mesh.centroid(twin / 3) - start - end;
        let along = (end - start).normalize();
        let near = start + along * along.dot(&(far - start));

        // An arc leaves its tangent by half its length times its turn.
        let turn = surface.normal(&near).angle(&surface.normal(&far));
        surface.distance(&far).abs() <= MAX_JUMP * (far - near).norm() * turn / 2.0
    }

    /// Whether any smooth shape would give such a face: one of three facets, or a short piece of a ring.
    fn is_slight(&self, face: usize) -> bool {
        /// Such a piece is under this share of its ring's radius across.
        const SHORT_PIECE: f64 = 0.3;

        let Curved { shape, facets, .. } = &self.faces[face];
        let extent = || {
            let corners = self.tessellation.corners_of(facets);
            self.tessellation.oriented(&corners, facets).spread.extent()
        };
        facets.len() <= 3
            || shape.kind == Primitive::Torus && extent() < SHORT_PIECE * shape.major_radius()
    }

    /// The sides of a face's outline at which the surface goes on without a sharp crease, each with the
    /// facet beyond it.
    fn soft_sides(&self, face: usize) -> Vec<(usize, usize)> {
        /// One shape is cut into facets of like size. Beyond a far smaller one lies a tiny blend.
        const MAX_AREA_RATIO: f64 = 100.0;

        let tessellation = self.tessellation;
        let soft = |side: usize| {
            let other = tessellation.facet_beyond(side)?;
            let [own, beyond] =
                [tessellation.facet_of[side / 3], other].map(|facet| &tessellation.facets[facet]);
            let goes_on = beyond.normal.angle(&own.normal) < SOFT_ANGLE
                && own.area < MAX_AREA_RATIO * beyond.area;
            goes_on.then_some((side, other))
        };
        tessellation
            .outline(&self.faces[face].facets)
            .into_iter()
            .filter_map(soft)
            .collect()
    }

    /// A swept or revolved shape is cut into rows, each of which lies on a cone or cylinder of its own.
    /// Such rows meet at a slight crease, as chords do.
    fn is_a_row_of_chords(&self, face: usize) -> bool {
        /// In radians. Faces that a designer made tangent meet at less.
        const MIN_CREASE: f64 = 0.01;
        /// Of its outline. The mitre between two long fillets is less.
        const MIN_SHARE: f64 = 0.2;

        let mesh = self.tessellation.mesh;
        let meets_another_row = |(side, facet): (usize, usize)| {
            let place = mesh.vertices[mesh.ends(side)[0]];
            let normal = |face: usize| self.faces[face].shape.normal(&place);
            self.face_of[facet].is_some_and(|other| {
                self.is_a_band[other] && line_angle(&normal(face), &normal(other)) > MIN_CREASE
            })
        };
        if !self.is_a_band[face] {
            return false;
        }

        let along_rows = self
            .soft_sides(face)
            .into_iter()
            .filter(|&side| meets_another_row(side));
        let outline = self.tessellation.outline(&self.faces[face].facets);
        let length = |side: usize| mesh.length(side);
        along_rows.map(|(side, _)| length(side)).sum::<f64>()
            > MIN_SHARE * outline.into_iter().map(length).sum::<f64>()
    }

    /// A designer's edge turns sharply only where a third face joins it.
    fn is_ragged(&self, face: usize) -> bool {
        const MIN_CORNERS: usize = 6;
        const MAX_SHARP_SHARE: f64 = 0.3;

        let tessellation = self.tessellation;
        let mesh = tessellation.mesh;
        let mut sides = self.soft_sides(face);
        sides.retain(|&(_, other)| {
            self.face_of[other].is_some() || !tessellation.is_flat_face(other)
        });
        let leaving: FxHashMap<usize, (usize, usize)> = sides
            .iter()
            .map(|&side| (mesh.ends(side.0)[0], side))
            .collect();

        let way = |side: usize| -> Vec3 {
            let [start, end] = mesh.ends(side);
            mesh.vertices[end] - mesh.vertices[start]
        };
        let turn = |&(side, other): &(usize, usize)| {
            let &(next, next_other) = leaving.get(&mesh.ends(side)[1])?;
            (self.face_of[other] == self.face_of[next_other]).then(|| way(side).angle(&way(next)))
        };
        let turns: Vec<f64> = sides.iter().filter_map(turn).collect();
        let sharp = turns.iter().filter(|&&turn| turn > SOFT_ANGLE).count();
        turns.len() >= MIN_CORNERS && sharp as f64 > MAX_SHARP_SHARE * turns.len() as f64
    }
}
