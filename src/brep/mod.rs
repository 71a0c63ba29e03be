//! From fitted surfaces to a boundary representation: topology from a mesh's labels, then surfaces,
//! then contours, then faces. Lengths are in the part's frame.

mod contours;
mod patches;
mod topology;

pub use contours::Curve;
pub use patches::{curves_of, patch, wires};

use crate::geometry::{Primitive, Shape, Vec3};
use crate::part::{Geometry, Part};
use contours::{contour, onto_all};

pub struct Edge {
    pub ends: [usize; 2],
    pub curve: Curve,
}

pub struct Face {
    pub object: usize,
    pub surface: Geometry,
    /// Whether the surface's own normal points out of the material.
    pub outward: bool,
    /// Each edge with whether it is run forward. Seen from outside, the face is on the left.
    pub loops: Vec<Vec<(usize, bool)>>,
}

#[derive(Default)]
pub struct Shell {
    pub vertices: Vec<Vec3>,
    pub edges: Vec<Edge>,
    pub faces: Vec<Face>,
    /// The furthest that an edge is from one of its surfaces.
    pub gap: f64,
}

/// One closed shell, or the reason why there is none.
pub fn solid(part: &Part) -> Result<Shell, String> {
    let map = topology::of_part(part)?;
    let surface = |region: usize| &part.features[map.regions[region].object].geometry;
    let noise = |region: usize| {
        part.features[map.regions[region].object]
            .evidence
            .as_ref()
            .map_or(0.0, |evidence| evidence.free_rms())
    };
    let name = |region: usize| format!("`{}`", part.model.objects[map.regions[region].object].name);
    let mut shell = Shell::default();
    for (corner, regions) in &map.corners {
        shell.vertices.push(onto_all(
            &map.points[*corner],
            &regions
                .iter()
                .map(|&region| surface(region))
                .collect::<Vec<_>>(),
        ));
    }
    for chain in &map.chains {
        let (sides, mut points) = (
            chain.regions.map(surface),
            chain
                .vertices
                .iter()
                .map(|&vertex| map.points[vertex])
                .collect::<Vec<_>>(),
        );
        let last = points.len() - 1;
        (points[0], points[last]) = (shell.vertices[chain.ends[0]], shell.vertices[chain.ends[1]]);
        let noise = noise(chain.regions[0]).max(noise(chain.regions[1]));
        let (curve, gap) = contour(&points, &sides, (0.3 * noise).max(1e-7));
        if gap.is_nan() || gap > (10.0 * noise).max(2e-3) {
            let apart = crate::inspect::brief(gap * part.frame.scale);
            return Err(format!(
                "{} and {} stay {apart} {} apart along their edge",
                name(chain.regions[0]),
                name(chain.regions[1]),
                part.model.unit.name()
            ));
        }
        if map.corners[chain.ends[0]].1.len() == 2 && chain.ends[0] == chain.ends[1] {
            shell.vertices[chain.ends[0]] = curve.at(0.0);
        }
        shell.gap = shell.gap.max(gap);
        shell.edges.push(Edge {
            ends: chain.ends,
            curve,
        });
    }
    for (at, region) in map.regions.iter().enumerate() {
        let agreement: f64 = region
            .facets
            .iter()
            .map(|(middle, area)| surface(at).nearest(middle).1.dot(area))
            .sum();
        let whole_rings = region.loops.iter().all(|edges| edges.len() == 1);
        let surface = with_seam_aside(
            surface(at),
            &region
                .facets
                .iter()
                .map(|facet| facet.0)
                .collect::<Vec<_>>(),
            whole_rings,
        );
        shell.faces.push(Face {
            object: region.object,
            surface,
            outward: agreement > 0.0,
            loops: region.loops.clone(),
        });
    }
    Ok(shell)
}

/// The same surface, with its frame turned so that its seam, and a sphere's poles, are away from the face.
fn with_seam_aside(surface: &Geometry, on_face: &[Vec3], whole_rings: bool) -> Geometry {
    let Some(shape) = surface
        .shape()
        .filter(|shape| shape.kind != Primitive::Plane)
    else {
        return surface.clone();
    };
    let toward = on_face.iter().sum::<Vec3>() / on_face.len() as f64 - shape.origin;
    let axis = match shape.kind {
        Primitive::Sphere if whole_rings => toward.try_normalize(1e-9).unwrap_or(shape.axis),
        Primitive::Sphere => {
            crate::geometry::perpendiculars(&toward.try_normalize(1e-9).unwrap_or(shape.u)).0
        }
        _ => shape.axis,
    };
    let u = (axis * axis.dot(&toward) - toward)
        .try_normalize(1e-6)
        .unwrap_or(crate::geometry::perpendiculars(&axis).0);
    Geometry::Analytic(Shape {
        axis,
        u,
        v: axis.cross(&u),
        ..*shape
    })
}
