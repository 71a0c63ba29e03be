//! The facets that stand for a free shape, such as a loft or a sweep.
//!
//! Any smooth shape is near some simple surface over a few facets, so the search finds false faces in
//! one. They give themselves away at their borders, which are ragged or creased where a designer's
//! would be smooth curves.

use rustc_hash::{FxHashMap, FxHashSet};

use super::evidence::{Curved, Tessellation, WEAK_SUPPORT, face_of_each};
use super::facets::SOFT_ANGLE;
use crate::base::numeric::{median, quantile};
use crate::geometry::{Primitive, Vec3, line_angle};
use crate::mesh::HalfEdgeMesh;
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
    let face_of = &judge.face_of;

    let is_loose = |facet: usize| match face_of[facet] {
        Some(face) => {
            is_doubtful[face] || faces[face].support <= WEAK_SUPPORT && !is_tied(&faces[face])
        }
        None => !tessellation.is_flat_face(facet),
    };
    let mut is_loose: Vec<bool> = (0..facets.len()).map(is_loose).collect();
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

    if !is_free.contains(&true) {
        return FreeShapes { is_free, links };
    }

    let mut islands = tessellation
        .links
        .components(|facet| (!is_free[facet]).then_some(()));
    islands.retain(|facets| judge.is_an_island(facets, &is_free));
    for facet in islands.into_iter().flatten() {
        (is_free[facet], is_loose[facet]) = (true, true);
    }
    let links = smooth_links(tessellation, &is_loose);

    // A face goes as a whole, the way that most of it does.
    faces.retain(|face| {
        let free = face.facets.iter().filter(|&&facet| is_free[facet]).count();
        let stays = 2 * free <= face.facets.len();
        face.facets
            .iter()
            .for_each(|&facet| is_free[facet] = !stays);
        stays
    });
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
        let smooth = onward.filter(|contact| tessellation.is_chordal(own, contact));
        pairs.extend(smooth.map(|contact| (own as u32, contact.facet as u32)));
    }
    Adjacency::new(facets.len(), pairs.iter().copied())
}

impl Judge<'_> {
    fn is_doubtful(&self, face: usize) -> bool {
        self.is_a_row_of_chords(face)
            || self.lacks_edges(face)
            || !is_tied(&self.faces[face]) && (self.is_slight(face) || self.is_ragged(face))
    }

    /// A true face fits its own corners far better than the next ones beyond its edge. A likeness was
    /// grown until it no longer fitted, so the next ones miss it only a little more than its own do.
    fn lacks_edges(&self, face: usize) -> bool {
        /// In tolerances. Half the corners of a true face are nearer, whatever a mesh boolean did to the rest.
        const ROUNDING: f64 = 0.1;
        /// In misfits, each of which is the distance that this share of its corners are within.
        const NEAR_MISS: f64 = 30.0;
        const NEARLY_ALL: f64 = 0.9;
        /// Of its outline. A likeness at the end of a shape has about a half, and one amid it nearly all.
        const MIN_SHARE: f64 = 0.25;

        let tessellation = self.tessellation;
        let mesh = tessellation.mesh;
        let Curved { shape, facets, .. } = &self.faces[face];
        let distance = |corner: usize| shape.distance(&mesh.vertices[corner]).abs();
        let distances: Vec<f64> = tessellation
            .corners_of(facets)
            .into_iter()
            .map(distance)
            .collect();
        if median(distances.iter().copied()) < ROUNDING * tessellation.tolerance {
            return false;
        }
        let near_misses = tessellation.tolerance..NEAR_MISS * quantile(distances, NEARLY_ALL);

        let misses_narrowly = |&(side, _): &(usize, usize)| {
            let beyond = mesh
                .twin(side)
                .map(|twin| mesh.ends(HalfEdgeMesh::next(twin))[1]);
            beyond.is_some_and(|corner| near_misses.contains(&distance(corner)))
        };
        let unfinished = self
            .sides_amid_its_like(face)
            .into_iter()
            .filter(misses_narrowly);
        tessellation.length_of(unfinished.map(|(side, _)| side))
            > MIN_SHARE * tessellation.length_of(tessellation.outline(facets))
    }

    /// Whether some connected facets are scraps that a free shape surrounds, whatever they were taken for.
    fn is_an_island(&self, facets: &[usize], is_free: &[bool]) -> bool {
        /// Of its outline.
        const SURROUNDED: f64 = 0.75;
        /// A chord is at most this many times as large as is usual round it.
        const MAX_AREA_RATIO: f64 = 30.0;
        /// As a share of the part's size. Smaller facets, as at a pole, have any shape and lean any way.
        const SPECK: f64 = 1e-3;

        let tessellation = self.tessellation;
        let is_a_speck =
            |facet: usize| tessellation.facets[facet].area.sqrt() < SPECK * tessellation.size;
        let may_be_a_flat = |facet: usize| {
            self.face_of[facet].is_none() && tessellation.facets[facet].corners.len() > 3
        };
        let free_beyond = |side: usize| {
            let own = tessellation.facet_of[side / 3];
            let other = tessellation
                .facet_beyond(side)
                .filter(|&other| is_free[other])?;
            let leans_any_way =
                self.face_of[own].is_none() && (is_a_speck(own) || !may_be_a_flat(own));
            let is_soft = tessellation.links.around(own).any(|linked| linked == other);
            (is_soft || leans_any_way).then(|| tessellation.facets[other].area)
        };
        let outline = tessellation.outline(facets);
        let shore = outline
            .iter()
            .copied()
            .filter(|&side| free_beyond(side).is_some());
        if tessellation.length_of(shore)
            <= SURROUNDED * tessellation.length_of(outline.iter().copied())
        {
            return false;
        }

        let usual_area = median(outline.into_iter().filter_map(free_beyond));
        let is_sure = |face: usize| {
            let own = &self.faces[face];
            // Where a curve turns from hollow to full, two rows lie on one cone by symmetry.
            let has_many_rows = 2 * tessellation.inner_corners(&own.facets)
                > tessellation.outline(&own.facets).len();
            own.support > WEAK_SUPPORT && has_many_rows && tessellation.is_exact(own)
        };
        let faces: FxHashSet<usize> = facets
            .iter()
            .filter_map(|&facet| self.face_of[facet])
            .collect();
        let is_a_scrap = |&facet: &usize| {
            let ratio = if may_be_a_flat(facet) {
                1.0
            } else {
                MAX_AREA_RATIO
            };
            is_a_speck(facet) || tessellation.facets[facet].area <= ratio * usual_area
        };
        facets.iter().all(is_a_scrap) && !faces.into_iter().any(is_sure)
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

    /// Those with curved facets of about its own size beyond them. A large face may have a ragged border
    /// with the tiny facets of a blend, whose corners are near to any surface that they touch.
    fn sides_amid_its_like(&self, face: usize) -> Vec<(usize, usize)> {
        const MAX_AREA_RATIO: f64 = 8.0;

        let tessellation = self.tessellation;
        let facets = &self.faces[face].facets;
        let usual_area = tessellation.area_of(facets) / facets.len() as f64;
        let mut sides = self.soft_sides(face);
        sides.retain(|&(_, other)| {
            let is_flat = self.face_of[other].is_none() && tessellation.is_flat_face(other);
            !is_flat && usual_area < MAX_AREA_RATIO * tessellation.facets[other].area
        });
        sides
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
        self.tessellation
            .length_of(along_rows.map(|(side, _)| side))
            > MIN_SHARE * self.tessellation.length_of(outline)
    }

    /// A designer's edge turns sharply only where a third face joins it.
    fn is_ragged(&self, face: usize) -> bool {
        const MIN_CORNERS: usize = 6;
        const MAX_SHARP_SHARE: f64 = 0.3;

        let tessellation = self.tessellation;
        let mesh = tessellation.mesh;
        let sides = self.sides_amid_its_like(face);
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
