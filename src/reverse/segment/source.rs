//! Tells a CAD export from a scan.
//!
//! An export's vertices lie on simple or smooth surfaces as exactly as the file can say, and a scan's
//! have noise. Places all over the mesh are asked which holds there, and the larger area wins.

use rustc_hash::FxHashSet;

use crate::base::numeric::{breadth_first, dot, evenly, largest, least_squares, median};
use crate::base::parallel::InParallel;
use crate::geometry::cloud::Source;
use crate::geometry::{Shape, Vec3};
use crate::mesh::HalfEdgeMesh;

const JUDGED_PLACES: usize = 200;
/// Too few for a scan, whatever their shape.
const FEW_TRIANGLES: usize = 100;
/// In a triangle of fewer roundings across, any noise is lost in the rounding.
const TELLING_SIZE: f64 = 200.0;
/// No scanner makes a side longer than this share of the part's size.
const LONG_SIDE: f64 = 0.12;
/// With less exact area than this, the few exact places are chance or a filled hole.
const MIN_EXACT_SHARE: f64 = 0.1;

/// A patch has this many triangles, and within it neighbours meet at less than the angle with this cosine.
const PATCH_TRIANGLES: usize = 70;
const SMOOTH_COSINE: f64 = 0.8;
/// Its normals are within the angle with this cosine of its first triangle's.
const PATCH_COSINE: f64 = 0.75;
/// It must have this many vertices, and so many of them inside it, to show a surface both ways.
const MIN_VERTICES: usize = 32;
const MIN_INNER_VERTICES: usize = 5;
/// Vertices are exact if they scatter about a smooth surface by less than this share of their spacing.
const MAX_EXACT_SCATTER: f64 = 1e-3;

/// A coarse sweep bends too fast for a patch to fit it, but an exporter puts its vertices in rows. With
/// exact rows through this share of such patches, what looks like noise is shape. Scans have under 0.02.
const MIN_ROW_SHARE: f64 = 0.08;
/// It is a share of at least this much of the area, so that a few places cannot decide.
const MIN_NOISY_FOR_ROWS: f64 = 0.4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    Exact,
    Noisy,
    /// No smooth surface fits the patch, but a row of its vertices lies on a smooth curve.
    ExactRow,
    None,
}

struct Judge<'a> {
    mesh: &'a HalfEdgeMesh,
    precision: f64,
    size: f64,
}

/// `precision` is the rounding of the coordinates, and `size` is the part's.
pub fn source_of(mesh: &HalfEdgeMesh, precision: f64, size: f64) -> Source {
    if mesh.triangles.len() < FEW_TRIANGLES {
        return Source::Export;
    }

    let judge = Judge {
        mesh,
        precision,
        size,
    };
    let places = evenly_by_area(mesh).into_iter();
    let found: Vec<Evidence> = places
        .par_map(|triangle| judge.evidence(triangle))
        .collect();
    let share = |kind: Evidence| {
        found.iter().filter(|&&one| one == kind).count() as f64 / JUDGED_PLACES as f64
    };

    let exact = share(Evidence::Exact);
    let noisy = share(Evidence::Noisy) + share(Evidence::ExactRow);
    let in_rows = share(Evidence::ExactRow);
    let is_shape = in_rows > MIN_ROW_SHARE * noisy.max(MIN_NOISY_FOR_ROWS);
    if is_shape || exact > noisy.max(MIN_EXACT_SHARE) && !is_remeshed(mesh, noisy) {
        Source::Export
    } else {
        Source::Scan
    }
}

/// A large triangle comes several times.
fn evenly_by_area(mesh: &HalfEdgeMesh) -> Vec<usize> {
    let areas = || (0..mesh.triangles.len()).map(|at| mesh.area_vector(at).norm());
    let step = areas().sum::<f64>() / JUDGED_PLACES as f64;

    let mut chosen = Vec::new();
    let mut passed = 0.0;
    for (triangle, area) in areas().enumerate() {
        passed += area;
        while (chosen.len() as f64 + 0.5) * step < passed {
            chosen.push(triangle);
        }
    }
    chosen
}

/// A remeshed model is exact on its flat faces, and its triangles are all alike. If the vertices of its
/// curved faces lie on the chords of an earlier mesh, they must be treated as a scan's.
fn is_remeshed(mesh: &HalfEdgeMesh, noisy_share: f64) -> bool {
    const MIN_TRIANGLES: usize = 2000;
    /// The longest side of all is at most this many times the usual longest one.
    const MAX_UNEVENNESS: f64 = 4.0;
    const MIN_NOISY_SHARE: f64 = 0.08;

    if mesh.triangles.len() < MIN_TRIANGLES || noisy_share < MIN_NOISY_SHARE {
        return false;
    }
    let all = 0..mesh.triangles.len();
    let longest_sides: Vec<f64> = all.map(|triangle| longest_side(mesh, triangle)).collect();
    let usual = median(evenly(&longest_sides, MIN_TRIANGLES));
    largest(longest_sides) < MAX_UNEVENNESS * usual
}

fn longest_side(mesh: &HalfEdgeMesh, triangle: usize) -> f64 {
    largest(HalfEdgeMesh::sides(triangle).map(|side| mesh.length(side)))
}

impl Judge<'_> {
    fn evidence(&self, triangle: usize) -> Evidence {
        if self.has_a_coplanar_neighbour(triangle) {
            return Evidence::Exact;
        }

        let is_long = longest_side(self.mesh, triangle) > LONG_SIDE * self.size;
        match self.scatter_around(triangle) {
            Some((scatter, spacing))
                if scatter > (MAX_EXACT_SCATTER * spacing).max(self.precision) =>
            {
                let mut rows = HalfEdgeMesh::sides(triangle);
                if rows.any(|side| self.starts_an_exact_row(side)) {
                    Evidence::ExactRow
                } else {
                    Evidence::Noisy
                }
            }
            Some((_, spacing)) if spacing > TELLING_SIZE * self.precision => Evidence::Exact,
            _ if is_long => Evidence::Exact,
            _ => Evidence::None,
        }
    }

    /// Whether the straightest way on from a side passes vertices that lie on one curve of degree five.
    fn starts_an_exact_row(&self, first: usize) -> bool {
        const VERTICES: usize = 7;
        /// In radians.
        const MAX_TURN: f64 = 0.5;
        /// As a share of a step.
        const MAX_SCATTER: f64 = 1e-4;

        let mesh = self.mesh;
        let way = |side: usize| {
            let [start, end] = mesh.ends(side);
            mesh.vertices[end] - mesh.vertices[start]
        };
        let onward = |&side: &usize| {
            let turn = |other: usize| way(other).angle(&way(side));
            let ahead = mesh
                .fan(HalfEdgeMesh::next(side))
                .filter(|&other| turn(other) < MAX_TURN);
            ahead.min_by(|&a, &b| turn(a).total_cmp(&turn(b)))
        };

        // Each vertex has its distance along the row, and its place from the row's start.
        let mut row = vec![(0.0, Vec3::zeros())];
        for side in std::iter::successors(Some(first), onward).take(VERTICES - 1) {
            let (travelled, place) = row[row.len() - 1];
            row.push((travelled + mesh.length(side), place + way(side)));
        }
        if row.len() < VERTICES {
            return false;
        }

        // The highest divided difference is zero on such a curve. With unit weights it is a scatter.
        let weight = |at: usize| {
            let others = (0..VERTICES).filter(|&other| other != at);
            1.0 / others
                .map(|other| row[at].0 - row[other].0)
                .product::<f64>()
        };
        let weights: [f64; VERTICES] = std::array::from_fn(weight);
        let difference: Vec3 = row
            .iter()
            .zip(weights)
            .map(|((_, place), weight)| place * weight)
            .sum();
        let (length, chord) = row[VERTICES - 1];
        let scatter = difference.cross(&chord.normalize()).norm() / dot(&weights, &weights).sqrt();
        scatter.max(self.precision) < MAX_SCATTER * length / (VERTICES - 1) as f64
    }

    fn has_a_coplanar_neighbour(&self, triangle: usize) -> bool {
        let mesh = self.mesh;
        let area_vector = mesh.area_vector(triangle);
        let (normal, centroid) = (area_vector.normalize(), mesh.centroid(triangle));
        let is_in_the_plane =
            |corner: &Vec3| normal.dot(&(corner - centroid)).abs() <= 2.0 * self.precision;

        area_vector.norm().sqrt() > TELLING_SIZE * self.precision
            && mesh
                .neighbours(triangle)
                .any(|other| mesh.corners(other).iter().all(is_in_the_plane))
    }

    /// The standard deviation of the vertices about a smooth surface, and their spacing. None where
    /// creases leave no room for a patch.
    fn scatter_around(&self, seed: usize) -> Option<(f64, f64)> {
        let mesh = self.mesh;
        let triangles = self.patch(seed);
        let mut vertices: Vec<u32> = triangles
            .iter()
            .flat_map(|&at| mesh.triangles[at])
            .collect();
        vertices.sort_unstable();
        vertices.dedup();

        // Euler's formula counts the inner vertices of a disc.
        let inner = (triangles.len() + 2).saturating_sub(vertices.len());
        if vertices.len() < MIN_VERTICES || inner < MIN_INNER_VERTICES {
            return None;
        }

        let areas = || triangles.iter().map(|&at| mesh.area_vector(at));
        let area: f64 = areas().map(|vector| vector.norm()).sum();
        let plane = Shape::plane(mesh.centroid(seed), areas().sum());
        let scale = area.sqrt();
        let local = |&vertex: &u32| plane.local(&mesh.vertices[vertex as usize]) / scale;
        let points: Vec<Vec3> = vertices.iter().map(local).collect();

        let spacing = (2.0 * area / triangles.len() as f64).sqrt();
        Some((scatter_about_a_smooth_surface(&points)? * scale, spacing))
    }

    fn patch(&self, seed: usize) -> Vec<usize> {
        let mesh = self.mesh;
        let normal = |triangle: usize| mesh.area_vector(triangle).normalize();
        let onward = |triangle: usize| {
            let is_smooth =
                move |&other: &usize| normal(other).dot(&normal(triangle)) > SMOOTH_COSINE;
            mesh.neighbours(triangle).filter(is_smooth)
        };

        let mut seen = FxHashSet::from_iter([seed]);
        let joins =
            |other: usize| normal(other).dot(&normal(seed)) > PATCH_COSINE && seen.insert(other);
        breadth_first(vec![seed], PATCH_TRIANGLES, onward, joins)
    }
}

/// The surface is a polynomial height of degree four. Three more terms hold the height itself, so that
/// every sphere, cylinder and cone fits exactly.
fn scatter_about_a_smooth_surface(points: &[Vec3]) -> Option<f64> {
    const TERMS: usize = 18;
    const DEGREE: i32 = 4;

    let terms = |point: &Vec3| {
        let mut terms = [point.x * point.z, point.y * point.z, point.z * point.z]
            .into_iter()
            .chain(
                (0..=DEGREE)
                    .flat_map(|i| (0..=DEGREE - i).map(move |j| point.x.powi(i) * point.y.powi(j))),
            );
        std::array::from_fn::<f64, TERMS, _>(|_| terms.next().unwrap_or_default())
    };
    let fit = least_squares(points.iter().map(|point| (terms(point), point.z)))?;

    let residual = |point: &Vec3| dot(fit.as_slice(), &terms(point)) - point.z;
    let squares: f64 = points.iter().map(|point| residual(point).powi(2)).sum();
    Some((squares / (points.len() - TERMS) as f64).sqrt())
}
