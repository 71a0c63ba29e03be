//! Which of the spec's faces each piece of the scan was fitted to.

use smallvec::SmallVec;

use crate::base::parallel::InParallel;
use crate::geometry::cloud::{Cloud, Neighbours};
use crate::geometry::{Similarity, Vec3};
use crate::language::ir::{Kind, Selection};
use crate::mesh::HalfEdgeMesh;
use crate::metrology::part::{Observations, Part, tag_of};
use crate::reverse::meshing::{Faces, OnFace};

/// A point is on a face up to this many times the face's rms.
const SIGMAS: f64 = 3.5;
/// Its faces are sought among those of this many points.
const NEAREST_POINTS: usize = 5;

pub fn faces(part: &Part) -> impl Iterator<Item = (usize, &Observations)> {
    let is_face = |kind: Kind| {
        matches!(
            kind,
            Kind::Plane | Kind::Sphere | Kind::Cylinder | Kind::Cone | Kind::Torus | Kind::Freeform
        )
    };
    part.fitted()
        .filter(move |(_, feature, _)| is_face(feature.kind))
        .map(|(id, _, observed)| (id, observed))
}

/// By triangle of one file's mesh: the face that selects its label.
pub fn objects_by_label(part: &Part, cloud: &Cloud, count: usize) -> Vec<Option<u32>> {
    let mut objects = vec![None; count];
    for (id, _) in faces(part) {
        let sources = part.model.objects[id]
            .fitting()
            .into_iter()
            .flat_map(|fitting| &fitting.sources);
        for triangle in sources.flat_map(|source| labelled_triangles(part, cloud, source)) {
            objects[triangle] = Some(id as u32);
        }
    }
    objects
}

/// The triangles of one file's mesh that have a source's labels; none if the source is of another file.
pub fn labelled_triangles(part: &Part, cloud: &Cloud, source: &Selection) -> Vec<usize> {
    let is_of_this_file = part.clouds[source.file]
        .as_deref()
        .is_some_and(|own| std::ptr::eq(own, cloud));
    let mesh = cloud.mesh.as_ref().filter(|_| is_of_this_file);
    let triangles = source
        .labels
        .iter()
        .filter_map(|label| mesh?.labelled.get(&tag_of(label)));
    triangles.flatten().map(|&at| at as usize).collect()
}

/// The faces' points, to be looked up by place.
pub struct Owners<'a> {
    part: &'a Part,
    frame: Similarity,
    points: Vec<Vec3>,
    /// By point.
    objects: Vec<u32>,
    finder: Neighbours,
}

impl<'a> Owners<'a> {
    /// Places are in `frame`. One point in `stride` is kept.
    pub fn new(part: &'a Part, frame: &Similarity, stride: usize) -> Self {
        let mut points = Vec::new();
        let mut objects = Vec::new();
        for (id, observed) in faces(part) {
            let measured = observed
                .thread
                .as_ref()
                .map_or(&observed.points, |thread| &thread.measured);
            let sample = measured.sample(measured.len().div_ceil(stride));
            points.extend(
                sample
                    .iter()
                    .map(|point| frame.inward(&part.frame.outward(point))),
            );
            objects.resize(points.len(), id as u32);
        }

        Self {
            part,
            frame: *frame,
            finder: Neighbours::new(&points),
            points,
            objects,
        }
    }

    fn within(&self, place: &Vec3, reach: f64) -> Option<u32> {
        let nearest = self.finder.nearest(place);
        ((self.points[nearest] - place).norm() <= reach).then(|| self.objects[nearest])
    }

    /// By triangle: the face that has a point within `reach` of each corner.
    pub fn of_triangles(&self, mesh: &HalfEdgeMesh, reach: f64) -> Vec<Option<u32>> {
        let vertices = mesh.vertices.iter();
        let of_vertex: Vec<Option<u32>> = vertices
            .par_map(|vertex| self.within(vertex, reach))
            .collect();
        let unanimous = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| of_vertex[corner as usize]);
            a.filter(|_| a == b && b == c)
        };
        mesh.triangles.iter().map(unanimous).collect()
    }
}

impl Faces for Owners<'_> {
    fn under(&self, point: &Vec3) -> Option<OnFace> {
        let mut faces: SmallVec<[u32; NEAREST_POINTS]> = self
            .finder
            .around(point, NEAREST_POINTS)
            .map(|at| self.objects[at])
            .collect();
        faces.sort_unstable();
        faces.dedup();

        let point = self.part.frame.inward(&self.frame.outward(point));
        let candidate = |face: u32| {
            let feature = &self.part.features[face as usize];
            if feature.observed.as_ref()?.thread.is_some() {
                return None;
            }
            let (foot, normal) = feature.geometry.nearest(&point);
            let distance = (foot - point).norm();
            let noise = feature
                .observed
                .as_ref()?
                .free_rms()
                .max(f64::from(f32::EPSILON));
            (distance <= SIGMAS * noise).then_some((
                distance,
                OnFace {
                    face: face as usize,
                    normal,
                },
            ))
        };
        let best = faces
            .into_iter()
            .filter_map(candidate)
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(best.1)
    }

    fn foot(&self, face: usize, point: &Vec3) -> (Vec3, Vec3) {
        let point = self.part.frame.inward(&self.frame.outward(point));
        let (foot, normal) = self.part.features[face].geometry.nearest(&point);
        (self.frame.inward(&self.part.frame.outward(&foot)), normal)
    }
}
