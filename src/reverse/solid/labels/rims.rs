//! The rim of a wall or a slit that is too thin for the scan to show. It is one rounded edge between two
//! opposed planes, and no spline follows so tight a bend, so it gets faces that are square to them.

use rustc_hash::FxHashSet;

use super::{Cover, Labels};
use crate::base::numeric::{evenly, largest, quantile};
use crate::fit::{PrincipalAxes, along_direction};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::reverse::solid::support::{Origin, Support};

/// In spacings: the thickest wall whose rim is all rounding, how deep that rounding is, and the shortest
/// straight side.
const MAX_THICKNESS: f64 = 2.5;
const DEPTH: f64 = 1.0;
const MIN_SIDE: f64 = 5.0;
/// The walls' normals are opposed to within the angle with this cosine.
const OPPOSED: f64 = 0.99;
/// The walls have this share of a rim's border, and its faces lie on this share of its triangles.
const MOST_OF_BORDER: f64 = 0.8;
const NEARLY_ALL: f64 = 0.95;
/// A side is sought from this many triangles, and fitted again this often as it grows.
const SEEDS: usize = 16;
const REFITS: usize = 3;
const MAX_SIDES: usize = 16;

struct Rim<'a> {
    labels: &'a Labels<'a>,
    /// The normal of a wall.
    across: Vec3,
    spacing: f64,
}

impl Labels<'_> {
    /// None if the triangles are no such rim, or are neither round nor made of straight sides.
    pub(super) fn rim_covers(&self, triangles: &[usize]) -> Option<Vec<Cover>> {
        let rim = self.as_rim(triangles)?;
        let faces = rim.round(triangles).or_else(|| rim.straight(triangles))?;

        let cover = |(shape, triangles): (Shape, Vec<usize>)| Cover {
            support: Support::new(Origin::Filler, shape.into(), self.source, &triangles),
            triangles,
        };
        Some(faces.into_iter().map(cover).collect())
    }

    fn as_rim(&self, triangles: &[usize]) -> Option<Rim<'_>> {
        let neighbours = self.neighbours_of(triangles);
        let &[(first, first_length), (second, second_length), ..] = &neighbours[..] else {
            return None;
        };
        let walls = [first, second].map(|label| &self.supports[label as usize]);
        let border: f64 = neighbours.iter().map(|(_, length)| length).sum();

        let place = self.source.centroids[triangles[0]];
        let [(to_first, across), (to_second, back)] = walls.map(|wall| wall.outward(&place));
        let spacing = self.source.spacing_at(triangles);
        let is_a_rim = walls.iter().all(|wall| wall.is_plane())
            && first_length + second_length > MOST_OF_BORDER * border
            && across.dot(&back) < -OPPOSED
            && (to_first + to_second).abs() < MAX_THICKNESS * spacing;
        is_a_rim.then_some(Rim {
            labels: self,
            across,
            spacing,
        })
    }
}

impl Rim<'_> {
    fn place(&self, triangle: usize) -> Vec3 {
        self.labels.source.centroids[triangle]
    }

    fn places(&self, triangles: &[usize]) -> Vec<Vec3> {
        triangles.iter().map(|&at| self.place(at)).collect()
    }

    /// In depths of the rounding.
    fn misfit(&self, shape: &Shape, triangle: usize) -> f64 {
        shape.distance(&self.place(triangle)).abs() / (DEPTH * self.spacing)
    }

    fn fits(&self, faces: &[(Shape, Vec<usize>)]) -> bool {
        let misfits = faces
            .iter()
            .flat_map(|(shape, own)| own.iter().map(|&at| self.misfit(shape, at)));
        quantile(misfits, NEARLY_ALL) <= 1.0
    }

    /// One cylinder, unless a plane does as well.
    fn round(&self, triangles: &[usize]) -> Option<Vec<(Shape, Vec<usize>)>> {
        if self.fits(&[(self.plane(triangles)?, triangles.to_vec())]) {
            return None;
        }
        let places = self.places(triangles);
        let cylinder = along_direction(Primitive::Cylinder, &self.across, &places, &places[0])?;
        Some(vec![(cylinder, triangles.to_vec())]).filter(|faces| self.fits(faces))
    }

    /// The longest straight sides are taken in turn, and then share the corners between them.
    fn straight(&self, triangles: &[usize]) -> Option<Vec<(Shape, Vec<usize>)>> {
        let mesh = &self.labels.source.mesh;
        let mut side_of = vec![None; mesh.triangles.len()];
        let mut planes = Vec::new();
        let mut open = triangles.to_vec();
        while planes.len() < MAX_SIDES {
            let among: FxHashSet<usize> = open.iter().copied().collect();
            let sides = evenly(&open, SEEDS).filter_map(|seed| self.side_from(seed, &among));
            let Some((plane, own)) = sides.max_by_key(|(_, own)| own.len()) else {
                break;
            };
            own.iter()
                .for_each(|&at| side_of[at] = Some(planes.len() as u32));
            planes.push(plane);
            open.retain(|&at| side_of[at].is_none());
        }

        let misfit =
            |side: u32, triangle: usize| Some(self.misfit(&planes[side as usize], triangle));
        mesh.spread_labels(&mut side_of, &open, misfit);
        let mut faces: Vec<_> = planes
            .into_iter()
            .map(|plane| (plane, Vec::new()))
            .collect();
        for &triangle in triangles {
            faces[side_of[triangle]? as usize].1.push(triangle);
        }
        self.fits(&faces).then_some(faces)
    }

    /// The straight stretch of the open triangles that passes through one.
    fn side_from(&self, seed: usize, open: &FxHashSet<usize>) -> Option<(Shape, Vec<usize>)> {
        let grown = |admits: &dyn Fn(usize) -> bool| {
            let mut seen = FxHashSet::from_iter([seed]);
            let takes = |other: usize| open.contains(&other) && admits(other) && seen.insert(other);
            self.labels.source.mesh.flood(seed, takes)
        };
        let from_the_seed = |at: usize| (self.place(at) - self.place(seed)).norm();

        let mut own = grown(&|at| from_the_seed(at) < MIN_SIDE * self.spacing);
        for _ in 0..REFITS {
            let plane = self.plane(&own)?;
            own = grown(&|at| self.misfit(&plane, at) <= 1.0);
        }
        let length = largest(
            own.iter()
                .map(|&at| (self.place(at) - self.place(own[own.len() - 1])).norm()),
        );
        Some((self.plane(&own)?, own)).filter(|_| length > MIN_SIDE * self.spacing)
    }

    /// It is square to the walls, and leaves out as much material as it adds.
    fn plane(&self, triangles: &[usize]) -> Option<Shape> {
        let along = PrincipalAxes::of_slice(&self.places(triangles)).axes[0];
        let normal = along.cross(&self.across).try_normalize(f64::EPSILON)?;

        let seen_area = |at: usize| self.labels.source.mesh.area_vector(at).dot(&normal).abs();
        let area: f64 = triangles.iter().map(|&at| seen_area(at)).sum();
        let moment: Vec3 = triangles
            .iter()
            .map(|&at| self.place(at) * seen_area(at))
            .sum();
        Some(Shape::plane(moment / area, normal)).filter(Shape::is_finite)
    }
}
