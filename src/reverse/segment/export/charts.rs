//! Cuts free shapes into faces: at the designer's edges, and where one spline could not cover more.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::evidence::Tessellation;
use super::facets::SOFT_ANGLE;
use super::free::{FreeShapes, MIN_FREE_FACETS};
use crate::base::numeric::largest;
use crate::fit::principal;
use crate::geometry::Vec3;
use crate::mesh::{HalfEdgeMesh, Layout, Triangle};
use crate::reverse::segment::graph::Adjacency;

/// An edge goes on along a side that turns from it by less than this, in radians.
const MAX_EDGE_TURN: f64 = 0.25;
/// A face is a sheet if its normals are within the angle with this cosine of their mean. One that
/// is not is cut into charts that keep within the second.
const SHEET_COSINE: f64 = 0.2;
const CHART_COSINE: f64 = 0.45;
/// A face is a piece of a tube if its normals lean along some axis by less than the angle with this sine.
const TUBE_SINE: f64 = 0.65;
/// From a chart's seed to its edge, the normals turn by at most this in all, so that it cannot curl over itself.
const MAX_CHART_TURN: f64 = 3.0;

/// The facets of each face.
pub fn charts(tessellation: &Tessellation, mut shapes: FreeShapes) -> Vec<Vec<usize>> {
    let links = without_edges(tessellation, &shapes);
    let mut faces = links.components(|facet| shapes.is_free[facet].then_some(()));
    absorb_leftovers(tessellation, &shapes, &mut faces);

    let mut charts = Vec::new();
    for face in faces {
        if is_flat(tessellation, &face) {
            face.iter().for_each(|&facet| shapes.is_free[facet] = false);
        } else if can_be_one_spline(tessellation, &face) {
            charts.push(face);
        } else {
            charts.extend(cut_up(tessellation, &links, face));
        }
    }
    absorb_leftovers(tessellation, &shapes, &mut charts);
    charts
}

/// The exporter's error breaks a narrow flat face into many facets.
fn is_flat(tessellation: &Tessellation, face: &[usize]) -> bool {
    let corners = tessellation.corners_of(face);
    let plane = tessellation.oriented(&corners, face).spread.plane();
    let mut places = corners
        .iter()
        .map(|&corner| &tessellation.mesh.vertices[corner]);
    places.all(|place| plane.distance(place).abs() <= tessellation.slack())
}

fn can_be_one_spline(tessellation: &Tessellation, face: &[usize]) -> bool {
    let has_a_layout = || {
        let mesh = tessellation.mesh;
        let triangles = tessellation.triangles_of(face).into_iter();
        let triangles: Vec<Triangle> = triangles.map(|at| mesh.triangles[at]).collect();
        Layout::of_exact(|corner| mesh.vertices[corner], &triangles)
            .is_some_and(|one| one.is_even())
    };
    !overlaps_itself(tessellation, face)
        && (is_a_sheet(tessellation, face) || is_a_tube(tessellation, face) || has_a_layout())
}

/// Gives the few facets between charts to a neighbour.
fn absorb_leftovers(
    tessellation: &Tessellation,
    shapes: &FreeShapes,
    charts: &mut Vec<Vec<usize>>,
) {
    charts.retain(|chart| chart.len() >= MIN_FREE_FACETS);
    let mut is_open = shapes.is_free.clone();
    charts
        .iter()
        .flatten()
        .for_each(|&facet| is_open[facet] = false);
    // A sliver's normal means nothing, so it may have no soft contact at all.
    for chart in charts.iter_mut() {
        *chart = tessellation.flood(chart, |facet| std::mem::take(&mut is_open[facet]));
    }
    for chart in charts {
        let is_left = |facet: usize| std::mem::take(&mut is_open[facet]);
        *chart = tessellation.flood_over_creases(std::mem::take(chart), is_left);
    }
}

/// The links that cross no edge. A crease may fade out, as at the corner of a loft from square to
/// round, but the designer's edge runs on until it meets another.
fn without_edges(tessellation: &Tessellation, shapes: &FreeShapes) -> Adjacency {
    let mesh = tessellation.mesh;
    let facets = &tessellation.facets;
    let pair_at = |side: usize| {
        Some([
            tessellation.facet_of[side / 3],
            tessellation.facet_beyond(side)?,
        ])
    };
    let way = |side: usize| {
        let [start, end] = mesh.ends(side);
        mesh.vertices[end] - mesh.vertices[start]
    };

    // By vertex: the sides that leave it within a free shape, and the ways in which known edges leave it.
    let mut smooth_sides = FxHashMap::<usize, Vec<usize>>::default();
    let mut edges = FxHashMap::<usize, Vec<Vec3>>::default();
    for side in mesh.half_edges() {
        let Some([own, other]) = pair_at(side).filter(|pair| pair[0] != pair[1]) else {
            continue;
        };
        let start = mesh.ends(side)[0];
        let [is_own_free, is_other_free] = [own, other].map(|facet| shapes.is_free[facet]);
        if is_own_free && is_other_free && shapes.links.around(own).any(|linked| linked == other) {
            smooth_sides.entry(start).or_default().push(side);
        } else if is_own_free || is_other_free {
            edges.entry(start).or_default().push(way(side));
        }
    }

    let crease =
        |side: usize| pair_at(side).map_or(0.0, |[a, b]| facets[a].normal.angle(&facets[b].normal));
    let mut waiting: Vec<usize> = edges.keys().copied().collect();
    waiting.sort_unstable();
    let mut cut = FxHashSet::default();
    while let Some(vertex) = waiting.pop() {
        let sides = smooth_sides.get(&vertex).into_iter().flatten().copied();
        let next = match edges[&vertex][..] {
            [only] => {
                let turn = |side: usize| way(side).angle(&-only);
                sides
                    .filter(|&side| turn(side) < MAX_EDGE_TURN)
                    .min_by(|&a, &b| turn(a).total_cmp(&turn(b)))
            }
            // An edge has a corner only where another ends, and that one is creased if this corner is.
            [first, second] if first.angle(&-second) > SOFT_ANGLE => sides
                .filter(|&side| crease(side) > SOFT_ANGLE / 2.0)
                .max_by(|&a, &b| crease(a).total_cmp(&crease(b))),
            _ => None,
        };
        let Some((side, [a, b])) = next.and_then(|side| Some((side, pair_at(side)?))) else {
            continue;
        };

        let end = mesh.ends(side)[1];
        cut.extend([(a as u32, b as u32), (b as u32, a as u32)]);
        edges.entry(vertex).or_default().push(way(side));
        edges.entry(end).or_default().push(-way(side));
        waiting.push(end);
    }

    let linked = |own: usize| {
        shapes
            .links
            .around(own)
            .map(move |other| (own as u32, other as u32))
    };
    let pairs = (0..facets.len()).flat_map(linked);
    Adjacency::new(facets.len(), pairs.filter(|pair| !cut.contains(pair)))
}

/// The area vectors of the facets that are no slivers.
fn normals<'a>(
    tessellation: &'a Tessellation,
    face: &'a [usize],
) -> impl Iterator<Item = Vec3> + 'a {
    const SLIVER_SHARE: f64 = 0.02;

    let usual = tessellation.area_of(face) / face.len() as f64;
    let facets = face.iter().map(|&facet| &tessellation.facets[facet]);
    facets
        .filter(move |facet| facet.area > SLIVER_SHARE * usual)
        .map(|facet| facet.normal * facet.area)
}

fn is_a_sheet(tessellation: &Tessellation, face: &[usize]) -> bool {
    let mean = normals(tessellation, face).sum::<Vec3>().normalize();
    normals(tessellation, face).all(|normal| normal.normalize().dot(&mean) > SHEET_COSINE)
}

fn is_a_tube(tessellation: &Tessellation, face: &[usize]) -> bool {
    let moments = normals(tessellation, face).map(|normal| normal * normal.normalize().transpose());
    let axis = principal(moments.sum()).0[2];
    normals(tessellation, face).all(|normal| normal.normalize().dot(&axis).abs() < TUBE_SINE)
}

/// The flank of a thread faces one way all along, but passes over itself at every turn. Its outline is
/// then far longer than that of any shape of its extent.
fn overlaps_itself(tessellation: &Tessellation, face: &[usize]) -> bool {
    /// In diagonals of the face's box. The two rims of a short tube have about 4.5.
    const MAX_OUTLINE: f64 = 5.5;

    let mesh: &HalfEdgeMesh = tessellation.mesh;
    let corners = tessellation.corners_of(face);
    let middle = corners
        .iter()
        .map(|&corner| mesh.vertices[corner])
        .sum::<Vec3>()
        / corners.len() as f64;
    let radius = largest(
        corners
            .iter()
            .map(|&corner| (mesh.vertices[corner] - middle).norm()),
    );
    let outline: f64 = tessellation
        .outline(face)
        .into_iter()
        .map(|side| mesh.length(side))
        .sum();
    outline > MAX_OUTLINE * 2.0 * std::f64::consts::SQRT_2 * radius
}

fn cut_up(tessellation: &Tessellation, links: &Adjacency, mut face: Vec<usize>) -> Vec<Vec<usize>> {
    let facets = &tessellation.facets;
    let mut open: FxHashSet<usize> = face.iter().copied().collect();
    let mut charts = Vec::new();

    // The facets are numbered in order of width, so a chart starts where the shape is flattest.
    face.sort_unstable();
    for seed in face {
        if !open.remove(&seed) {
            continue;
        }
        let mut chart = vec![seed];
        let mut sum: Vec3 = facets[seed].normal * facets[seed].area;
        let mut waiting = VecDeque::from([(seed, 0.0)]);
        while let Some((facet, turned)) = waiting.pop_front() {
            for other in links.around(facet) {
                let turned: f64 = turned + facets[facet].normal.angle(&facets[other].normal);
                let faces_its_way = facets[other].normal.dot(&sum) > CHART_COSINE * sum.norm();
                if faces_its_way && turned < MAX_CHART_TURN && open.remove(&other) {
                    chart.push(other);
                    sum += facets[other].normal * facets[other].area;
                    waiting.push_back((other, turned));
                }
            }
        }
        charts.push(chart);
    }
    charts
}
