//! What an object's own triangles add to its points, where those are the vertices of a labelled mesh.

use crate::base::numeric::evenly;
use crate::fit::OrientedPoints;
use crate::geometry::cloud::{Mesh, Points, Source};
use crate::geometry::{Shape, Similarity, Vec3};
use crate::language::ir::Fitting;
use crate::mesh::{Layout, Triangle, area_vector};
use crate::metrology::part::tag_of;
use crate::pipeline::load::Clouds;

pub struct Facets<'a> {
    mesh: &'a Mesh,
    triangles: Vec<Triangle>,
    frame: Similarity,
    /// Whether the object takes all of their vertices.
    is_whole: bool,
}

impl<'a> Facets<'a> {
    pub fn of(fitting: &Fitting, clouds: &'a Clouds, frame: Similarity) -> Option<Self> {
        let [source] = &fitting.sources[..] else {
            return None;
        };
        let mesh = clouds[source.file].as_ref()?.mesh.as_ref()?;
        let labelled = source
            .labels
            .iter()
            .filter_map(|label| mesh.labelled.get(&tag_of(label)));
        let triangles = labelled.flatten().map(|&at| mesh.triangles[at as usize]);
        Some(Self {
            mesh,
            triangles: triangles.collect(),
            frame,
            is_whole: source.crops.is_empty() && source.near.is_none(),
        })
    }

    fn place_of(&self, corner: usize) -> Vec3 {
        self.frame.inward(&self.mesh.vertices[corner])
    }

    /// First parameters for a freeform. Constraints move each control on its own, and would tear a pole open.
    pub fn layout(&self, is_constrained: bool) -> Option<Layout> {
        /// More would take longer to lay flat than to fit, and are dense enough to show their own order.
        const MAX_TRIANGLES: usize = 200_000;

        let place_of = |corner| self.place_of(corner);
        if self.triangles.len() > MAX_TRIANGLES {
            None
        } else if self.are_exact() && !is_constrained {
            Layout::of_exact(place_of, &self.triangles)
        } else {
            Layout::of(place_of, &self.triangles)
        }
    }

    /// Whether they are an export's, and stand for just the object's points.
    pub fn are_exact(&self) -> bool {
        self.is_whole && self.mesh.source == Some(Source::Export)
    }

    /// An export's corners lie on a few curves, through which quite other shapes pass too. If `fitted` is
    /// one of those, this gives a shape of its kind that follows the triangles.
    pub fn better_start(&self, fitted: &Shape, points: &Points) -> Option<Shape> {
        const JUDGED: usize = 200;
        /// In radians. A chord leans from its surface by less.
        const MAX_LEAN: f64 = 0.3;

        if !self.are_exact() {
            return None;
        }
        let facet = |triangle: Triangle| {
            let corners = triangle.map(|corner| self.place_of(corner as usize));
            (corners.iter().sum::<Vec3>() / 3.0, area_vector(&corners))
        };
        let facets: Vec<(Vec3, Vec3)> = evenly(&self.triangles, JUDGED).map(facet).collect();
        let area: f64 = facets.iter().map(|(_, area)| area.norm()).sum();
        let follows = |shape: &Shape| {
            let lean = |(middle, area): &(Vec3, Vec3)| shape.normal(middle).cross(area).norm();
            facets.iter().map(lean).sum::<f64>() <= MAX_LEAN * area
        };
        if follows(fitted) {
            return None;
        }

        let normals = facets
            .iter()
            .filter_map(|(middle, area)| Some((*middle, area.try_normalize(0.0)?)));
        let oriented = OrientedPoints::new(points.sample(JUDGED), normals.collect());
        Some(oriented.fit(fitted.kind, &[])?.shape).filter(follows)
    }
}
