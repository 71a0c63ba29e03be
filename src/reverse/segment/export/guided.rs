//! Faces with too few facets to show their surface alone: a nut's chamfers, the flanks of a tooth, the
//! corner between fillets. The faces found so far guide the search. A surface on a known axis, or
//! tangent to a neighbour, has few parameters left, so a few corners can confirm it.

use super::curved::{Search, continues};
use super::evidence::{
    Curved, SAG_RANGE, Tessellation, WEAK_SUPPORT, are_in_a_plane, face_of_each,
};
use super::facets::SOFT_ANGLE;
use crate::base::numeric::{largest, median};
use crate::fit::{about_axis, along_direction};
use crate::geometry::{PreparedShape, Primitive, Shape, Vec3, line_angle};
use crate::reverse::segment::patch::{Tie, TieKind};

/// The axes of this many of the largest faces are tried everywhere, and others only beside their faces.
const MAIN_AXES: usize = 6;
/// The facets of a seed, tried in turn.
const SEED_SIZES: [usize; 4] = [7, 4, 2, 1];
/// So many corners must lie on a surface beyond those that its parameters take up.
const MIN_SUPPORT: usize = 3;
/// A guided face may sag this many times as much as any face that was found without help.
const SAG_MARGIN: f64 = 2.0;
/// An arc is tangent to its neighbour if they differ by no more than rounding explains, which is taken to be
/// between these shares of its chord's lean. Circles through a spline's corners differ by more.
const TANGENT_SHARES: [f64; 2] = [0.005, 0.15];
/// At most this share of a face's outline may run on smoothly into facets that nothing explains.
const MAX_LOOSE_SHARE: f64 = 0.25;
/// Two directions are one within this many radians.
const SAME_DIRECTION: f64 = 1e-3;

/// What a known face says of the surface that is sought.
#[derive(Clone, Copy)]
enum Guide {
    /// It is of this kind, about the face's axis.
    Axis(Primitive),
    /// It is a cylinder parallel to the face's axis.
    Direction,
    /// It is a sphere that ends the face's cylinder.
    Ball,
}

const GUIDES: [Guide; 5] = [
    Guide::Axis(Primitive::Cylinder),
    Guide::Axis(Primitive::Cone),
    Guide::Ball,
    Guide::Direction,
    Guide::Axis(Primitive::Torus),
];

pub struct Guides<'a> {
    tessellation: &'a Tessellation<'a>,
    faces: &'a [Curved],
    face_of: Vec<Option<usize>>,
    /// The faces with the main axes.
    main: Vec<usize>,
    max_sag: f64,
}

impl Guide {
    fn kind(self) -> Primitive {
        match self {
            Guide::Axis(kind) => kind,
            Guide::Direction => Primitive::Cylinder,
            Guide::Ball => Primitive::Sphere,
        }
    }

    fn parameters(self) -> usize {
        match self {
            Guide::Axis(Primitive::Cylinder) | Guide::Ball => 1,
            Guide::Axis(Primitive::Cone) => 2,
            Guide::Axis(_) | Guide::Direction => 3,
        }
    }

    fn tie(self) -> TieKind {
        match self {
            Guide::Axis(_) => TieKind::Coaxial,
            Guide::Direction => TieKind::Parallel,
            Guide::Ball => TieKind::Tangent,
        }
    }

    fn fit(self, known: &Shape, points: &[Vec3]) -> Option<Shape> {
        let middle = points.iter().sum::<Vec3>() / points.len() as f64;
        let shape = match self {
            Guide::Axis(kind) => about_axis(kind, known, points)?,
            Guide::Direction => along_direction(Primitive::Cylinder, &known.axis, points, &middle)?,
            Guide::Ball if known.kind != Primitive::Cylinder => return None,
            Guide::Ball => {
                // The ball's equator is the end of the cylinder, so the corners there give its height.
                let local = points.iter().map(|point| known.local(point));
                let on_the_end = local.max_by(|a, b| a.xy().norm().total_cmp(&b.xy().norm()))?;
                let centre = known.origin + known.axis * on_the_end.z;
                Shape::new(Primitive::Sphere, centre, known.axis, known.size)
            }
        };
        (shape.is_finite() && shape.is_proper()).then_some(shape)
    }

    /// Where a point lies in the section that the surface is swept from.
    fn in_section(self, shape: &Shape, point: &Vec3) -> Vec3 {
        let local = shape.local(point);
        match self {
            Guide::Axis(_) => Vec3::new(local.xy().norm(), local.z, 0.0),
            Guide::Direction => local.xy().push(0.0),
            Guide::Ball => local,
        }
    }
}

impl<'a> Guides<'a> {
    pub fn new(tessellation: &'a Tessellation<'a>, faces: &'a [Curved]) -> Self {
        let mut by_area = tessellation.by_area(faces);
        by_area.retain(|&face| faces[face].shape.kind != Primitive::Sphere);

        let unguided = faces.iter().filter(|face| face.ties.is_empty());
        let mut guides = Self {
            tessellation,
            faces,
            face_of: face_of_each(faces, tessellation.facets.len()),
            main: Vec::new(),
            max_sag: SAG_MARGIN * largest(unguided.map(|face| face.sag)),
        };
        for face in by_area {
            let is_new = guides
                .main
                .iter()
                .all(|&known| !guides.are_coaxial(known, face));
            if is_new && guides.main.len() < MAIN_AXES {
                guides.main.push(face);
            }
        }
        guides
    }

    pub fn main_axes(&self) -> Vec<Shape> {
        self.main
            .iter()
            .map(|&face| self.faces[face].shape)
            .collect()
    }

    /// The few corners of a short arc lie on other cylinders too, so a fit to them needs its direction.
    pub fn direction_of(&self, face: usize) -> Option<Tie> {
        let own = &self.faces[face];
        let is_parallel = |&&main: &&usize| {
            let other = &self.faces[main];
            other.support > WEAK_SUPPORT
                && line_angle(&other.shape.axis, &own.shape.axis) < SAME_DIRECTION
        };
        let needs_one = own.shape.kind == Primitive::Cylinder
            && own.support <= WEAK_SUPPORT
            && own.ties.is_empty();
        let main = self.main.iter().filter(|_| needs_one).find(is_parallel)?;
        Some(self.tie(TieKind::Parallel, *main))
    }

    fn are_coaxial(&self, a: usize, b: usize) -> bool {
        let [a, b] = [a, b].map(|face| &self.faces[face].shape);
        line_angle(&a.axis, &b.axis) < SAME_DIRECTION
            && a.local(&b.origin).xy().norm() < SAME_DIRECTION * self.tessellation.size
    }

    /// Surfaces for the open facets. They may overlap.
    pub fn candidates(&self, search: &Search) -> Vec<Curved> {
        let mut is_covered = search.is_claimed.clone();
        let mut candidates = Vec::new();
        for seed in 0..is_covered.len() {
            if is_covered[seed] {
                continue;
            }
            let strip = search.strip(seed);
            let mut sizes = SEED_SIZES.map(|size| size.min(strip.len())).to_vec();
            sizes.dedup();

            let Some(found) = sizes.iter().find_map(|&size| self.best_for(&strip[..size])) else {
                continue;
            };
            found
                .facets
                .iter()
                .for_each(|&facet| is_covered[facet] = true);
            candidates.extend(Some(found).filter(|found| self.has_real_edges(found)));
        }
        candidates
    }

    fn best_for(&self, seed: &[usize]) -> Option<Curved> {
        let mut known: Vec<usize> = self.faces_beside(seed).collect();
        known.sort_unstable();
        known.dedup();
        known.retain(|face| {
            !self.main.contains(face) && self.faces[*face].shape.kind != Primitive::Sphere
        });

        let points = self.points_of(seed);
        GUIDES
            .into_iter()
            .filter(|guide| self.tessellation.settings.allows(guide.kind()))
            .find_map(|guide| {
                let each = self.main.iter().chain(&known);
                each.filter_map(|&face| self.grown(guide, face, seed, &points))
                    .max_by_key(|found| found.support)
            })
    }

    fn faces_beside<'s>(&'s self, facets: &'s [usize]) -> impl Iterator<Item = usize> + 's {
        let contacts = facets
            .iter()
            .flat_map(|&facet| &self.tessellation.facets[facet].contacts);
        contacts.filter_map(|contact| self.face_of[contact.facet])
    }

    fn points_of(&self, facets: &[usize]) -> Vec<Vec3> {
        let corners = self.tessellation.corners_of(facets).into_iter();
        corners
            .map(|corner| self.tessellation.mesh.vertices[corner])
            .collect()
    }

    fn grown(&self, guide: Guide, known: usize, seed: &[usize], points: &[Vec3]) -> Option<Curved> {
        let tessellation = self.tessellation;
        let through = |points: &[Vec3]| {
            let surface = PreparedShape::new(guide.fit(&self.faces[known].shape, points)?);
            let is_on_it = |point: &Vec3| surface.distance(point).abs() <= tessellation.tolerance;
            points.iter().all(is_on_it).then_some(surface)
        };
        let mut surface = through(points)?;
        let mut facets = seed.to_vec();
        let sag_of = |surface: &PreparedShape, facets: &[usize]| {
            largest(facets.iter().map(|&facet| tessellation.sag(surface, facet)))
        };

        loop {
            let sag = sag_of(&surface, &facets);
            let lies_along = |&facet: &usize| tessellation.lies_along(&surface, facet, sag);
            if sag > self.max_sag.min(tessellation.max_sag(&facets))
                || !facets.iter().all(lies_along)
            {
                return None;
            }

            // No corners lie on chords here, so a facet with corners off the surface is another face.
            let max_sag = (SAG_RANGE * sag + tessellation.tolerance).min(self.max_sag);
            let admits = |facet: usize| {
                let mut corners = tessellation.facets[facet].corners.iter();
                self.face_of[facet].is_none()
                    && corners.all(|&corner| tessellation.is_on(&surface, corner))
                    && continues(tessellation, &surface, facet, sag, max_sag)
            };
            let grown = tessellation.flood(&facets, admits);
            let refitted = (grown.len() > facets.len()).then(|| through(&self.points_of(&grown)));
            match refitted.flatten() {
                Some(refitted) => (surface, facets) = (refitted, grown),
                None => return self.confirm(guide, known, &surface, facets, sag),
            }
        }
    }

    fn confirm(
        &self,
        guide: Guide,
        known: usize,
        surface: &PreparedShape,
        facets: Vec<usize>,
        sag: f64,
    ) -> Option<Curved> {
        let points = self.points_of(&facets);
        let support = points.len().checked_sub(guide.parameters())?;
        let distinct = self.distinct_in_section(guide, &surface.shape, &points);
        let mut ties = vec![self.tie(guide.tie(), known)];

        let is_shown = match guide {
            Guide::Ball => {
                support >= MIN_SUPPORT - 1 && self.faces_beside(&facets).any(|face| face == known)
            }
            _ if support < MIN_SUPPORT || facets.len() > 1 && are_in_a_plane(&points) => false,
            // Any flat that is square to a radius has its corners on a cylinder or a cone.
            Guide::Axis(kind) if facets.len() == 1 => {
                kind == Primitive::Cylinder && self.is_turned(facets[0], known)
            }
            Guide::Axis(Primitive::Torus) => distinct > guide.parameters() + 1,
            Guide::Axis(Primitive::Cone) => self.is_curved(surface, &points),
            Guide::Axis(_) => true,
            Guide::Direction if facets.len() == 1 || sag <= self.tessellation.tolerance => false,
            // Any three rulings lie on a cylinder, so those must be evenly spaced, and either run into a
            // neighbour or repeat the radius of another face.
            Guide::Direction if distinct == 3 => {
                ties.extend(self.tangents(surface, &facets, sag).into_iter().take(1));
                (ties.len() > 1 || self.repeats_a_radius(&surface.shape, sag))
                    && self.sags_equally(surface, &facets)
            }
            Guide::Direction => distinct > 3,
        };
        (is_shown && self.tessellation.is_a_chord(&surface.shape, sag)).then_some(Curved {
            shape: surface.shape,
            facets,
            support,
            sag,
            ties,
        })
    }

    fn tie(&self, kind: TieKind, face: usize) -> Tie {
        Tie {
            kind,
            to: self.faces[face].facets[0],
        }
    }

    fn distinct_in_section(&self, guide: Guide, shape: &Shape, points: &[Vec3]) -> usize {
        /// More than this many need not be counted.
        const ENOUGH: usize = 6;
        /// Nearer places than this many tolerances say nothing new.
        const APART: f64 = 10.0;

        let mut distinct: Vec<Vec3> = Vec::new();
        for place in points.iter().map(|point| guide.in_section(shape, point)) {
            let is_new =
                |known: &Vec3| (known - place).norm() > APART * self.tessellation.tolerance;
            if distinct.len() < ENOUGH && distinct.iter().all(is_new) {
                distinct.push(place);
            }
        }
        distinct.len()
    }

    /// Whether the surface turns between the corners, as one that only mimics a plane does not.
    fn is_curved(&self, surface: &PreparedShape, points: &[Vec3]) -> bool {
        let first = surface.normal(&points[0]);
        points
            .iter()
            .any(|point| surface.normal(point).angle(&first) > SAME_DIRECTION)
    }

    /// Whether a narrow facet ends in a cone or torus on this axis. A flat would cut that in a longer curve.
    fn is_turned(&self, facet: usize, axis: usize) -> bool {
        let own = &self.tessellation.facets[facet];
        let known = &self.faces[axis].shape;
        let outward = |place: &Vec3| known.local(place).xy();
        let turn = |&corner: &usize| {
            outward(&self.tessellation.mesh.vertices[corner]).angle(&outward(&own.centroid))
        };

        let is_a_turned_end = |face: usize| {
            matches!(
                self.faces[face].shape.kind,
                Primitive::Cone | Primitive::Torus
            ) && self.are_coaxial(face, axis)
        };
        largest(own.corners.iter().map(turn)) < SOFT_ANGLE / 4.0
            && self.faces_beside(&[facet]).any(is_a_turned_end)
    }

    /// Whether a parallel cylinder has this one's radius, as nearly as chords with this sag can tell.
    fn repeats_a_radius(&self, cylinder: &Shape, sag: f64) -> bool {
        /// A radius that is less sure than this share matches others by chance.
        const MAX_DOUBT: f64 = 0.01;

        let doubt = MAX_DOUBT.min(self.tessellation.tolerance / sag);
        self.faces.iter().map(|face| &face.shape).any(|other| {
            other.kind == Primitive::Cylinder
                && line_angle(&other.axis, &cylinder.axis) < SAME_DIRECTION
                && (other.radius() / cylinder.radius() - 1.0).abs() <= doubt
        })
    }

    fn sags_equally(&self, surface: &PreparedShape, facets: &[usize]) -> bool {
        const SAME_SAG: f64 = 0.05;

        let sags = || {
            facets
                .iter()
                .map(|&facet| self.tessellation.sag(surface, facet))
        };
        let usual = median(sags());
        sags().all(|sag| (sag - usual).abs() <= SAME_SAG * usual)
    }

    /// The planes and cylinders that a cylinder's facets run into without a crease.
    fn tangents(&self, surface: &PreparedShape, facets: &[usize], sag: f64) -> Vec<Tie> {
        let tessellation = self.tessellation;
        let share = (tessellation.tolerance / sag).clamp(TANGENT_SHARES[0], TANGENT_SHARES[1]);
        let tangent = |side: usize| {
            let other = tessellation.facet_beyond(side)?;
            let place = tessellation.mesh.vertices[tessellation.mesh.ends(side)[0]];
            let normal = surface.normal(&place);
            let lean = line_angle(
                &normal,
                &tessellation.facets[tessellation.facet_of[side / 3]].normal,
            );
            (line_angle(&normal, &self.normal_beyond(other, &place)?) < share * lean).then_some(
                Tie {
                    kind: TieKind::Tangent,
                    to: other,
                },
            )
        };
        tessellation
            .outline(facets)
            .into_iter()
            .filter_map(tangent)
            .collect()
    }

    /// The true normal of the plane or cylinder that a facet is a part of.
    fn normal_beyond(&self, facet: usize, place: &Vec3) -> Option<Vec3> {
        match self.face_of[facet].map(|face| &self.faces[face].shape) {
            Some(shape) => (shape.kind == Primitive::Cylinder).then(|| shape.normal(place)),
            None => Some(self.tessellation.facets[facet].normal),
        }
    }

    /// Amid a free shape, a few facets lie on such a surface by chance, and the shape goes on round them.
    fn has_real_edges(&self, face: &Curved) -> bool {
        let tessellation = self.tessellation;
        let is_loose = |&side: &usize| {
            let own = &tessellation.facets[tessellation.facet_of[side / 3]];
            tessellation.facet_beyond(side).is_some_and(|other| {
                let beyond = &tessellation.facets[other];
                self.face_of[other].is_none()
                    && beyond.corners.len() == 3
                    && beyond.normal.angle(&own.normal) < SOFT_ANGLE
            })
        };
        let length = |side: usize| tessellation.mesh.length(side);
        let outline = tessellation.outline(&face.facets);
        let loose: f64 = outline.iter().copied().filter(is_loose).map(length).sum();
        let is_extruded =
            face.ties[0].kind == TieKind::Parallel && tessellation.inner_corners(&face.facets) == 0;
        is_extruded || loose <= MAX_LOOSE_SHARE * outline.into_iter().map(length).sum::<f64>()
    }
}
