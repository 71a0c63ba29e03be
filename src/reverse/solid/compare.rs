//! Compares the faces with the input. The margins come from the mesh alone: its precision, noise,
//! spacing and chords. The only other allowance is how far the spec's constraints moved each surface,
//! and the gaps that it leaves.

use super::exempt::Exempt;
use super::input::InputMesh;
use crate::base::numeric::{DisjointSets, largest, robust_sigma};
use crate::base::parallel::InParallel;
use crate::brep::{Brep, Shell, Tessellation};
use crate::geometry::Vec3;
use crate::mesh::{HalfEdgeMesh, TriangleTree};

/// In spacings: how far a scanner's rounding leaves its points from sharp faces, and how far it leaves
/// a sharp corner from its points.
const ROUNDING_DEPTH: f64 = 1.5;
const CORNER_DEPTH: f64 = 3.0;
/// In square spacings: the section that rounding takes from an edge, for each radian of its angle.
const ROUNDING_SECTION: f64 = 0.5;
/// In spacings: how far the mesh of a narrow cavity in a cloud lies from its points, on the whole.
const MESHING_ERROR: f64 = 0.3;
const SIGMAS: f64 = 4.0;
/// Facets of an export that meet at more than this angle, in radians, are not chords of one surface.
const MAX_CHORD_ANGLE: f64 = 0.7;
/// A mesh is coarse if this share of its area has sides longer than this share of the part's size.
const LONG_SHARE: f64 = 0.25;
const LONG_SIDE: f64 = 0.12;
/// No chord is taken to sag by more than this share of the part's size.
const MAX_SAG: f64 = 4e-3;
/// A corner that a mesh boolean left on chords is up to this many sags from the true one.
const CORNER_SAGS: f64 = 3.0;
/// The tessellation is within this share of the part's size of the faces, and CAD programs tell no
/// finer difference than the second.
const TESSELLATION_ERROR: f64 = 1e-3;
const RESOLUTION: f64 = 1e-5;
/// An edge may move this many times as far as its faces, where they meet at a shallow angle.
const EDGE_LEVERAGE: f64 = 2.0;

#[derive(Clone, Copy, Default)]
pub struct Distance {
    pub distance: f64,
    /// How much of it the input and the spec explain.
    pub allowed: f64,
    pub place: Vec3,
}

#[derive(Clone, Copy)]
pub struct Comparison {
    /// The furthest that a measured point is from the faces.
    pub of_points: f64,
    /// The furthest that the two surfaces are from each other.
    pub worst: Distance,
    /// The distance that is furthest beyond what is allowed, if any is.
    pub unexplained: Option<Distance>,
}

/// What the input's own sampling explains.
pub struct Margins<'a> {
    source: &'a InputMesh,
    exempt: &'a Exempt,
    /// Noise, or rounding and the sag of chords.
    length: f64,
    /// That of chords and rounded edges, for each shell.
    volumes: Vec<f64>,
}

impl<'a> Margins<'a> {
    pub fn of(source: &'a InputMesh, exempt: &'a Exempt) -> Self {
        let mesh = &source.mesh;

        // No scanner makes long triangles, so a mesh of them has chords and no rounded edges.
        let all = || 0..mesh.triangles.len();
        let is_long =
            |&at: &usize| HalfEdgeMesh::sides(at).any(|side| mesh.length(side) > LONG_SIDE);
        let is_coarse = source.is_exact
            || source.area_of(all().filter(is_long)) > LONG_SHARE * source.area_of(all());

        let flat_widths = if is_coarse {
            flat_widths(source)
        } else {
            Vec::new()
        };

        // For each side: how far chords sag beside it, and the volume that they or a rounding take.
        let chord = |side: usize| {
            let other = mesh.twin(side)? / 3;
            let length = mesh.length(side);
            if !is_coarse {
                let angle = source.normals[side / 3].angle(&source.normals[other]);
                let spacing = source.spacings[mesh.ends(side)[0]];
                return Some((
                    0.0,
                    ROUNDING_SECTION * spacing.powi(2) * angle * length / 2.0,
                ));
            }

            let angle = mesh.area_vector(side / 3).angle(&mesh.area_vector(other));
            // A mesh boolean cuts a chord into narrower triangles, which sag as the whole did.
            let uncut = flat_widths[side / 3].min(flat_widths[other]);
            let width = (2.0 * source.areas[side / 3] / length).max(uncut);
            let sag = (width * angle / 4.0).min(MAX_SAG);
            let narrower = width.min(2.0 * source.areas[other] / length);
            (angle < MAX_CHORD_ANGLE)
                .then_some((sag.min(narrower * angle), sag * width * length / 2.0))
        };

        let noise = if source.is_exact {
            source.precision
        } else {
            noise(source)
        };

        let mut sag = 0.0f64;
        let mut volumes = Vec::new();
        for shell in &source.shells {
            let triangles = || shell.triangles.iter().map(|&at| at as usize);
            let is_a_guessed_cavity = source.is_reconstructed && shell.cavity_of.is_some();
            let meshing_error = f64::from(is_a_guessed_cavity) * MESHING_ERROR * source.spacing;
            let mut volume = source.area_of(triangles()) * (RESOLUTION + meshing_error);
            for (own_sag, own_volume) in triangles().flat_map(HalfEdgeMesh::sides).filter_map(chord)
            {
                sag = sag.max(own_sag);
                volume += own_volume;
            }

            // The faces that run on across a hole may rise above it by about its own width.
            let guessed = source.area_of(triangles().filter(|&at| source.is_guessed[at]));
            // Triangles that a change has stretched carry the rounding of their edges all along them.
            let stretched = triangles().filter(|&at| source.is_distorted[at] && !source.is_exact);
            volume += source.area_of(stretched) * ROUNDING_SECTION * source.spacing;

            volumes.push(volume + guessed.powf(1.5) / 4.0);
        }

        Self {
            source,
            exempt,
            length: (SIGMAS * noise + CORNER_SAGS * sag).max(RESOLUTION),
            volumes,
        }
    }

    /// `depth` is in spacings.
    fn at(&self, triangle: usize, depth: f64) -> f64 {
        let source = self.source;
        self.length
            + if source.is_exact {
                0.0
            } else {
                depth * source.spacing_at(&[triangle])
            }
    }

    /// Whether each shell encloses what the mesh's does. `volumes`, `areas` and `shifts` are by face.
    pub fn explain_volumes(
        &self,
        brep: &Brep,
        volumes: &[f64],
        areas: &[f64],
        shifts: &[f64],
    ) -> bool {
        let source = self.source;
        let excess = |(at, built): (usize, &Shell)| {
            let triangles = source
                .shells
                .get(at)
                .into_iter()
                .flat_map(|shell| &shell.triangles);
            let meshed = source.volume_of(triangles.map(|&at| at as usize));
            let volume: f64 = built.faces.iter().map(|&face| volumes[face]).sum();

            // A face that has moved may also have shrunk, by a band as wide as its move.
            let swept =
                |&face: &usize| (areas[face].sqrt() + 2.0 * shifts[face]).powi(2) * shifts[face];
            let moved: f64 = built.faces.iter().map(swept).sum();
            (
                volume - meshed,
                self.volumes.get(at).unwrap_or(&0.0) + EDGE_LEVERAGE * moved,
            )
        };
        let mut each = brep.shells.iter().enumerate().map(excess);

        // A gap may part a shell, so then only the whole can be judged.
        if self.exempt.is_empty() {
            return each.all(|(excess, margin)| excess.abs() <= margin);
        }
        let (excess, margin) = each.fold((0.0, self.exempt.volume()), |sum, one| {
            (sum.0 + one.0, sum.1 + one.1)
        });
        excess.abs() <= margin
    }
}

/// By triangle: the width of the flat polygon that it is in, between the slight creases that bound it.
fn flat_widths(source: &InputMesh) -> Vec<f64> {
    /// In radians.
    const FLAT: f64 = 1e-3;

    let mesh = &source.mesh;
    let count = mesh.triangles.len();
    let mut polygons = DisjointSets::new(count);
    let mut creases = vec![0.0; count];
    for (side, twin) in mesh
        .half_edges()
        .filter_map(|side| Some((side, mesh.twin(side)?)))
    {
        let angle = mesh
            .area_vector(side / 3)
            .angle(&mesh.area_vector(twin / 3));
        if angle < FLAT {
            polygons.join(side / 3, twin / 3);
        } else if angle < MAX_CHORD_ANGLE {
            creases[side / 3] += mesh.length(side);
        }
    }

    let mut widths = vec![0.0; count];
    for polygon in polygons.sets() {
        let length: f64 = polygon.iter().map(|&at| creases[at]).sum();
        if length > 0.0 {
            let width = 2.0 * source.area_of(polygon.iter().copied()) / length;
            polygon.iter().for_each(|&at| widths[at] = width);
        }
    }
    widths
}

/// How far a scan's vertices stand out from their neighbours, as a standard deviation.
fn noise(source: &InputMesh) -> f64 {
    const JUDGED_TRIANGLES: usize = 2000;
    /// In spacings. More is the shape of a coarse mesh.
    const MAX_NOISE: f64 = 0.3;

    let mesh = &source.mesh;
    let height = |triangle: usize| {
        let vertex = mesh.triangles[triangle][0] as usize;
        let around: Vec<Vec3> = source
            .fan(vertex)
            .map(|side| mesh.vertices[mesh.ends(side)[1]])
            .collect();
        let mean = around.iter().sum::<Vec3>() / around.len() as f64;
        source.normals[triangle].dot(&(mesh.vertices[vertex] - mean))
    };
    let stride = mesh.triangles.len().div_ceil(JUDGED_TRIANGLES);
    robust_sigma((0..mesh.triangles.len()).step_by(stride).map(height))
        .clamp(0.0, MAX_NOISE * source.spacing)
}

/// The greatest distance so far, and the one that is furthest beyond what is allowed.
#[derive(Clone, Copy, Default)]
struct Extremes {
    worst: Distance,
    unexplained: Distance,
}

impl Extremes {
    fn with(mut self, other: Self) -> Self {
        let excess = |one: &Distance| one.distance - one.allowed;
        if other.worst.distance > self.worst.distance {
            self.worst = other.worst;
        }
        if excess(&other.unexplained) > excess(&self.unexplained) {
            self.unexplained = other.unexplained;
        }
        self
    }

    /// `measure` gets an item and a distance. It may give none if the item is nearer than that, which is
    /// far quicker to tell.
    fn of(
        count: usize,
        least_allowed: f64,
        measure: impl Fn(usize, f64) -> Option<Distance> + Sync,
    ) -> Self {
        /// The items go in this many interleaved runs, so that each run soon finds a great distance.
        const RUNS: usize = 8;

        let run = |first: usize| {
            (first..count)
                .step_by(RUNS)
                .fold(Self::default(), |so_far, item| {
                    let found = measure(item, so_far.worst.distance.min(least_allowed));
                    found.map_or(so_far, |one| {
                        so_far.with(Self {
                            worst: one,
                            unexplained: one,
                        })
                    })
                })
        };
        let runs: Vec<Self> = (0..RUNS).par_map(run).collect();
        runs.into_iter().fold(Self::default(), Self::with)
    }
}

/// `shifts` says for each face how far the spec's constraints moved it.
pub fn compare(
    margins: &Margins,
    mesh_tree: &TriangleTree,
    brep: &Brep,
    solid: &Tessellation,
    shifts: &[f64],
) -> Comparison {
    let source = margins.source;
    let solid_tree = TriangleTree::new(&solid.vertices, &solid.triangles);
    let moves = moves(brep, shifts);
    let least_allowed = margins.length
        + f64::from(!source.is_exact)
            * ROUNDING_DEPTH
            * source.spacings.iter().fold(f64::INFINITY, |a, &b| a.min(b));

    // Near the tessellation, it is the surface itself that gives the distance.
    let to_the_solid = |place: Vec3, enough: f64, triangle: Option<usize>| {
        let is_near = enough > 2.0 * TESSELLATION_ERROR
            && solid_tree.is_within(&place, enough - TESSELLATION_ERROR);
        let nearest = (!is_near).then(|| solid_tree.nearest(&place))?;
        let face = solid.faces[nearest.triangle] as usize;
        let exact = brep.faces[face]
            .surface
            .signed_distance(&place, solid.parameters[nearest.triangle])
            .abs();
        Some(Distance {
            distance: if nearest.distance > exact + TESSELLATION_ERROR {
                nearest.distance
            } else {
                exact.min(nearest.distance + TESSELLATION_ERROR)
            },
            allowed: triangle.map_or(f64::INFINITY, |at| {
                margins.at(at, ROUNDING_DEPTH) + moves[face]
            }),
            place,
        })
    };
    let of_points = Extremes::of(source.points.len(), f64::INFINITY, |at, enough| {
        let point = source.points[at];
        let is_left_out = || {
            let nearest = mesh_tree.nearest(&point);
            margins.exempt.holds(&point, nearest.triangle)
                || nearest.distance > CORNER_DEPTH * source.spacing
        };
        to_the_solid(point, enough, None).filter(|_| margins.exempt.is_empty() || !is_left_out())
    });

    // A scan's triangles are small, so their middles and the points stand for all of its surface.
    let places_on_a_triangle = if source.is_exact { 4 } else { 1 };
    let of_mesh = Extremes::of(
        places_on_a_triangle * source.centroids.len(),
        least_allowed,
        |item, enough| {
            let [triangle, which] = [item / places_on_a_triangle, item % places_on_a_triangle];
            let corners = source.mesh.corners(triangle);
            let place = if which == 0 {
                source.centroids[triangle]
            } else {
                corners[which % 3].lerp(&corners[which - 1], 0.5)
            };
            (!source.is_guessed[triangle] && !margins.exempt.holds(&place, triangle))
                .then(|| to_the_solid(place, enough, Some(triangle)))?
        },
    );

    let of_solid = Extremes::of(2 * solid.triangles.len(), least_allowed, |item, enough| {
        let triangle = item / 2;
        let face = solid.faces[triangle] as usize;
        let middle = || {
            brep.faces[face]
                .surface
                .place(solid.parameters[triangle])
                .at
        };
        let place = if item % 2 == 0 {
            middle()
        } else {
            solid.corners(triangle)[triangle % 3]
        };

        let nearest = (!mesh_tree.is_within(&place, enough)).then(|| mesh_tree.nearest(&place))?;
        let mut beside = source
            .mesh
            .neighbours(nearest.triangle)
            .chain([nearest.triangle]);
        let allowed = margins.at(nearest.triangle, CORNER_DEPTH) + moves[face];
        (!beside.any(|at| source.is_guessed[at]) && !margins.exempt.reaches(&place)).then_some(
            Distance {
                distance: nearest.distance,
                allowed,
                place,
            },
        )
    });

    let Extremes { worst, unexplained } = of_points.with(of_mesh).with(of_solid);
    Comparison {
        of_points: of_points.worst.distance,
        worst,
        unexplained: (unexplained.distance > unexplained.allowed).then_some(unexplained),
    }
}

/// By face: how far it or its edges may have gone with the spec's constraints.
fn moves(brep: &Brep, shifts: &[f64]) -> Vec<f64> {
    let users = brep.faces_of_edges();
    let of_face = |face: usize| {
        let beside = brep.faces[face]
            .coedges()
            .flat_map(|coedge| &users[coedge.edge]);
        EDGE_LEVERAGE * largest(beside.map(|&other| shifts[other])).max(shifts[face])
    };
    (0..brep.faces.len()).map(of_face).collect()
}

/// The share of a cloud's points that the mesh made through it leaves out.
pub fn missed_share(source: &InputMesh, mesh_tree: &TriangleTree) -> f64 {
    const JUDGED_POINTS: usize = 5000;

    let judged = crate::base::numeric::evenly(&source.points, JUDGED_POINTS);
    let missed = judged
        .clone()
        .filter(|point| !mesh_tree.is_within(point, CORNER_DEPTH * source.spacing));
    missed.count() as f64 / judged.count() as f64
}
