//! Surfaces for open triangles: the rim of a thin wall, or a fillet or another simple surface that meets
//! its neighbours, else a spline patch, else the same for each half.

use rustc_hash::FxHashSet;

use super::borders::miss;
use super::halves::halves;
use super::{Cover, Labels};
use crate::base::numeric::{evenly, median, quantile};
use crate::base::parallel::InParallel;
use crate::fit::{OrientedPoints, about_axis};
use crate::geometry::intersect::{Carrier, crossing_near};
use crate::geometry::{Primitive, Shape, Vec3};
use crate::mesh::HalfEdgeMesh;
use crate::reverse::segment::SIMPLE_KINDS;
use crate::reverse::solid::patch;
use crate::reverse::solid::support::{Form, Origin, Support};

/// A simple surface is within this many spacings of nearly all of its triangles.
const SIMPLE_TOLERANCE: f64 = 0.3;
/// A lid on a hole has only the hole's rim to go by, which may be this many spacings off it.
const LID_TOLERANCE: f64 = 2.5;
/// What "nearly all" means, for the triangles and the borders.
const NEARLY_ALL: f64 = 0.95;
/// Beside a rounded edge the normals turn away, so only this share of them is judged.
const MOST: f64 = 0.75;
/// The triangles' normals are within the angle with this cosine of a simple surface's.
const MIN_AGREEMENT: f64 = 0.5;
/// Triangles that have been cut out more often than this get a patch, which can meet any edges.
const MAX_SIMPLE_CUTS: u8 = 1;
/// A radius far beyond the part's size is a plane's, and spoils the digits of its points.
const MAX_RADIUS: f64 = 5.0;
/// Fewer triangles of an export than this are better left flat.
const MIN_CURVED: usize = 6;
const FITTED_POINTS: usize = 120;

impl Labels<'_> {
    /// Covers connected triangles.
    pub(super) fn covers(&self, triangles: Vec<usize>) -> Vec<Cover> {
        let source = self.source;
        let cuts = triangles.iter().map(|&at| self.cuts[at]).max().unwrap_or(0);
        let is_flat = || self.facets(&triangles).len() == 1;
        let plays_safe = cuts > 0 && self.is_cautious;
        let is_left_flat = triangles.len() < MIN_CURVED || plays_safe;
        if source.is_exact && (is_left_flat || is_flat()) {
            return self.facets(&triangles);
        }

        let may_be_simple = !source.is_exact && cuts <= MAX_SIMPLE_CUTS && !plays_safe;
        if let Some(rim) = may_be_simple.then(|| self.rim_covers(&triangles)).flatten() {
            return rim;
        }

        let simple = may_be_simple
            .then(|| self.simple_filler(&triangles))
            .flatten();
        match simple.or_else(|| self.patch(&triangles, cuts)) {
            Some(support) => vec![Cover { support, triangles }],
            None if triangles.len() == 1 => self.facets(&triangles),
            None => {
                let halves = halves(source, &triangles).into_iter().rev();
                halves.par_flat_map(|half| self.covers(half)).collect()
            }
        }
    }

    /// A crumpled scrap of a scan gets a smooth patch over it, and not many small ones that follow it.
    /// The more often its place has failed, the larger it may be.
    fn patch(&self, triangles: &[usize], cuts: u8) -> Option<Support> {
        /// In square spacings.
        const SCRAP_AREA: f64 = 10.0;

        let source = self.source;
        let is_a_scrap = || {
            !source.is_exact && self.is_smaller_than(triangles, SCRAP_AREA * f64::from(cuts.max(1)))
        };
        let lid =
            || (is_a_scrap() || triangles.len() == 1).then(|| patch::lid(source, triangles))?;
        let form = Form::Spline(patch::over(source, triangles).or_else(lid)?);
        Some(Support {
            sense: 1.0,
            ..Support::new(Origin::Patch, form, source, triangles)
        })
    }

    /// One plane for each flat polygon among the triangles.
    fn facets(&self, triangles: &[usize]) -> Vec<Cover> {
        let source = self.source;
        let mesh = &source.mesh;
        let mut open: FxHashSet<usize> = triangles.iter().copied().collect();
        let mut largest_first = triangles.to_vec();
        largest_first.sort_by(|&a, &b| source.areas[b].total_cmp(&source.areas[a]));

        let mut covers = Vec::new();
        for seed in largest_first {
            if !open.remove(&seed) {
                continue;
            }
            let plane = Shape::plane(source.centroids[seed], mesh.area_vector(seed));
            let is_in_plane = |other: usize| {
                let is_on_it =
                    |corner: &Vec3| plane.distance(corner).abs() <= 2.0 * source.precision;
                source.normals[other].dot(&plane.axis) > 0.0
                    && mesh.corners(other).iter().all(is_on_it)
            };
            let triangles = mesh.flood(seed, |other| is_in_plane(other) && open.remove(&other));
            let support = Support::new(Origin::Facet, plane.into(), source, &triangles);
            covers.push(Cover { support, triangles });
        }
        covers
    }

    /// The first that fits and meets its neighbours: a fillet between them, a surface on the axis of
    /// one, or the simplest of any place.
    pub(super) fn simple_filler(&self, triangles: &[usize]) -> Option<Support> {
        let source = self.source;
        let places = evenly(triangles, FITTED_POINTS).map(|at| source.mesh.corners(at)[at % 3]);
        let normals =
            evenly(triangles, FITTED_POINTS).map(|at| (source.centroids[at], source.normals[at]));
        let points = OrientedPoints::new(places.collect(), normals.collect());

        let neighbours = self.neighbours_of(triangles);
        let neighbours = neighbours
            .iter()
            .map(|&(label, _)| &self.supports[label as usize]);
        let neighbours: Vec<&Support> = neighbours
            .filter(|one| one.scanned.shape().is_some())
            .take(2)
            .collect();

        let has_enough = |kind: &Primitive| triangles.len() >= 4 * kind.fewest_points();
        let axes = neighbours
            .iter()
            .filter(|one| !one.is_plane())
            .filter_map(|one| one.scanned.shape());
        let coaxial = axes.flat_map(|axis| {
            let kinds = [Primitive::Cone, Primitive::Torus]
                .into_iter()
                .filter(has_enough);
            kinds.filter_map(|kind| about_axis(kind, axis, &points.points))
        });
        let curved = SIMPLE_KINDS[1..].iter().copied().filter(has_enough);
        let free = curved.filter_map(|kind| Some(points.fit(kind, &[])?.shape));

        let first = [
            rolling_ball(&neighbours, &points),
            Some(points.spread.plane()),
        ];
        let mut shapes = first.into_iter().flatten().chain(coaxial).chain(free);
        shapes.find_map(|shape| self.accept(shape, triangles, &points))
    }

    fn accept(
        &self,
        shape: Shape,
        triangles: &[usize],
        points: &OrientedPoints,
    ) -> Option<Support> {
        /// A torus's major radius over its minor.
        const MIN_RING: f64 = 1.2;

        let source = self.source;
        let spacing = source.spacing_at(triangles);
        let is_sized = shape.is_proper()
            && shape
                .radii()
                .all(|radius| (spacing / 2.0..MAX_RADIUS).contains(&radius))
            && (shape.kind != Primitive::Torus
                || shape.major_radius() > MIN_RING * shape.minor_radius());

        let guessed = triangles
            .iter()
            .copied()
            .filter(|&at| source.is_guessed[at]);
        let is_a_lid = 2.0 * source.area_of(guessed) > source.area_of(triangles.iter().copied());
        let tolerance = spacing
            * if is_a_lid && shape.kind == Primitive::Plane {
                LID_TOLERANCE
            } else {
                SIMPLE_TOLERANCE
            };
        let distances = points
            .normals
            .iter()
            .map(|(middle, _)| shape.distance(middle).abs());
        if !is_sized || quantile(distances, NEARLY_ALL) > tolerance {
            return None;
        }

        let support = Support::new(Origin::Filler, shape.into(), source, triangles);
        let turns = points
            .normals
            .iter()
            .map(|(at, normal)| -support.outward(at).1.dot(normal));
        let faces_its_way = is_a_lid || -quantile(turns, MOST) > MIN_AGREEMENT;
        (faces_its_way && self.meets_its_neighbours(&support, triangles, spacing.max(tolerance)))
            .then_some(support)
    }

    fn meets_its_neighbours(&self, support: &Support, triangles: &[usize], spacing: f64) -> bool {
        const MAX_MISS: f64 = 1.3;

        let mesh = &self.source.mesh;
        let miss_at = |side: usize| {
            let neighbour = &self.supports[self.labels[mesh.twin(side)? / 3]? as usize];
            let middle = mesh
                .ends(side)
                .map(|end| mesh.vertices[end])
                .iter()
                .sum::<Vec3>()
                / 2.0;
            let seen = || [support, neighbour].map(|one| one.outward(&middle));
            neighbour.is_rigid().then(|| miss(seen(), spacing))
        };
        let sides = triangles.iter().flat_map(|&at| HalfEdgeMesh::sides(at));
        quantile(sides.filter_map(miss_at), NEARLY_ALL) <= MAX_MISS
    }
}

/// The cylinder or torus that a ball leaves as it rolls between two surfaces, with the radius that
/// the points show.
fn rolling_ball(neighbours: &[&Support], points: &OrientedPoints) -> Option<Shape> {
    let [a, b] = neighbours[..] else {
        return None;
    };

    // The centre lies one radius behind a point of the fillet, and as far behind both surfaces.
    let radius_at = |(place, normal): &(Vec3, Vec3)| {
        let [(to_a, a_normal), (to_b, b_normal)] = [a, b].map(|one| one.outward(place));
        (to_a + to_b) / (normal.dot(&(a_normal + b_normal)) - 2.0).min(-f64::EPSILON)
    };
    let radius = median(points.normals.iter().map(radius_at));

    let offset = |one: &Support| {
        Some(one.scanned.shape()?.grown(-radius * one.sense)).filter(Shape::is_proper)
    };
    let centres: Vec<Vec3> = points
        .normals
        .iter()
        .map(|(place, normal)| place - normal * radius)
        .collect();
    match crossing_near([&offset(a)?, &offset(b)?], &centres)? {
        Carrier::Line(axis) => Some(Shape {
            kind: Primitive::Cylinder,
            size: [radius.abs(), 0.0],
            ..axis
        }),
        Carrier::Circle(spine) => Some(Shape {
            kind: Primitive::Torus,
            size: [spine.radius(), radius.abs()],
            ..spine
        }),
        Carrier::Ellipse(_) => None,
    }
}
