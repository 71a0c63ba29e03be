//! The flat polygons of a mesh, and the edges at which they could be parts of one curved face.

use rustc_hash::FxHashMap;

use super::ties::largest_first;
use crate::geometry::Vec3;
use crate::mesh::HalfEdgeMesh;

/// Exporters cut a curve into steps of 30° or less, in radians and with a margin. An octagon's are 45°.
pub const SOFT_ANGLE: f64 = 0.66;

pub struct Facet {
    pub triangles: Vec<usize>,
    /// Each once.
    pub corners: Vec<usize>,
    pub centroid: Vec3,
    pub normal: Vec3,
    pub area: f64,
    pub perimeter: f64,
    pub contacts: Vec<Contact>,
}

/// All that a facet shares with one neighbour.
pub struct Contact {
    pub facet: usize,
    pub length: f64,
    /// The angle between the two normals.
    pub angle: f64,
}

impl Facet {
    /// The contacts across which a curved face could go on.
    pub fn soft_contacts(&self) -> impl Iterator<Item = &Contact> + Clone {
        self.contacts
            .iter()
            .filter(|contact| contact.angle < SOFT_ANGLE)
    }

    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.contacts.iter().map(|contact| contact.facet)
    }

    /// About the width of a long facet, and half that of a square one.
    pub fn width(&self) -> f64 {
        2.0 * self.area / self.perimeter
    }
}

/// Joins the triangles whose corners are within `tolerance` of one plane. Gives each triangle's facet too.
pub fn facets_of(mesh: &HalfEdgeMesh, tolerance: f64) -> (Vec<Facet>, Vec<usize>) {
    // The widest triangles give the surest planes.
    let height = |triangle: usize| {
        let base = HalfEdgeMesh::sides(triangle)
            .map(|side| mesh.length(side))
            .fold(0.0, f64::max);
        2.0 * mesh.area_vector(triangle).norm() / base
    };
    let heights: Vec<f64> = (0..mesh.triangles.len()).map(height).collect();

    let mut facet_of = vec![None; mesh.triangles.len()];
    let mut facets = Vec::new();
    for seed in largest_first(&heights, tolerance) {
        if facet_of[seed].is_none() {
            facets.push(grow_facet(
                mesh,
                seed,
                tolerance,
                facets.len(),
                &mut facet_of,
            ));
        }
    }

    for at in 0..facets.len() {
        let mut lengths = FxHashMap::<usize, f64>::default();
        for side in facets[at]
            .triangles
            .iter()
            .flat_map(|&triangle| HalfEdgeMesh::sides(triangle))
            .collect::<Vec<_>>()
        {
            let beyond = mesh.twin(side).and_then(|twin| facet_of[twin / 3]);
            if beyond == Some(at) {
                continue;
            }
            facets[at].perimeter += mesh.length(side);
            if let Some(other) = beyond {
                *lengths.entry(other).or_default() += mesh.length(side);
            }
        }

        let mut contacts: Vec<Contact> = lengths
            .into_iter()
            .map(|(facet, length)| Contact {
                facet,
                length,
                angle: facets[at].normal.angle(&facets[facet].normal),
            })
            .collect();
        contacts.sort_by_key(|contact| contact.facet);
        facets[at].contacts = contacts;
    }
    (facets, facet_of.into_iter().flatten().collect())
}

fn grow_facet(
    mesh: &HalfEdgeMesh,
    seed: usize,
    tolerance: f64,
    label: usize,
    facet_of: &mut [Option<usize>],
) -> Facet {
    facet_of[seed] = Some(label);
    let mut triangles = vec![seed];
    let mut area_vector = mesh.area_vector(seed);
    let mut area = area_vector.norm();
    let mut centroid = mesh.centroid(seed);

    // The plane gets surer as the facet grows, so a neighbour that was refused is tried again.
    let mut size_before = 0;
    while triangles.len() > size_before {
        size_before = triangles.len();
        let mut next = 0;
        while let Some(&triangle) = triangles.get(next) {
            for other in mesh.neighbours(triangle) {
                let normal = area_vector.try_normalize(0.0).unwrap_or_else(Vec3::z);
                let is_in_plane =
                    |corner: &Vec3| normal.dot(&(corner - centroid)).abs() <= tolerance;
                if facet_of[other].is_some() || !mesh.corners(other).iter().all(is_in_plane) {
                    continue;
                }

                let own = mesh.area_vector(other);
                let longest = HalfEdgeMesh::sides(other)
                    .map(|side| mesh.length(side))
                    .fold(0.0, f64::max);
                let is_folded_back = own.dot(&normal) < -tolerance * longest;
                if !is_folded_back {
                    facet_of[other] = Some(label);
                    triangles.push(other);
                    area_vector += own;
                    area += own.norm();
                    centroid = centroid.lerp(
                        &mesh.centroid(other),
                        own.norm() / area.max(f64::MIN_POSITIVE),
                    );
                }
            }
            next += 1;
        }
    }

    let mut corners: Vec<usize> = triangles
        .iter()
        .flat_map(|&at| mesh.triangles[at])
        .map(|at| at as usize)
        .collect();
    corners.sort_unstable();
    corners.dedup();
    Facet {
        triangles,
        corners,
        centroid,
        normal: area_vector.try_normalize(0.0).unwrap_or_else(Vec3::z),
        area,
        perimeter: 0.0,
        contacts: Vec::new(),
    }
}
