//! The one surface that stands for some connected triangles, if there is one.

use super::chart::{Chart, Footprint};
use super::membrane;
use super::patch::{self, EDGE_WEIGHT, Patch, Target};
use super::rim::Rim;
use super::source::{Provenance, Source};
use super::surface::{Rung, Surface, spacing};
use crate::fit::{OrientedPoints, PrincipalAxes};
use crate::geometry::{Primitive, Shape, Vec3, perpendiculars};
use crate::part::Geometry;
use crate::segment::{SIMPLE_KINDS, evenly};

/// On a scan, a filler is within this many spacings of its vertices…
const SCAN_TOLERANCE: f64 = 0.45;
/// …and on an export within this share of the part's size.
const EXPORT_TOLERANCE: f64 = 1.5e-4;
/// An export's triangles sag from a curved filler by at most this share of the part's size.
const MOST_SAG: f64 = 2e-3;
/// Each triangle's normal is within the angle with this cosine of its filler's, and of its base's.
/// Triangles that have been demoted more often are held to the later ones, which cuts them up.
const LEAST_AGREEMENT: [f64; 4] = [0.3, 0.3, 0.55, 0.8];
/// A base that sees every triangle within the angle with this cosine is as good as any.
const GOOD_VIEW: f64 = 0.65;
/// A radius far beyond the part's size is a plane's, and spoils the digits of its points.
const LARGEST_RADIUS: f64 = 5.0;
/// Fewer triangles of an export than this are better left flat.
pub const LEAST_CURVED: usize = 6;
/// The weight of the inside of an export's triangle, which is only a chord.
const CHORD_WEIGHT: f64 = 0.02;
const FITTED_POINTS: usize = 200;

/// On a scan, a patch meets its edges to this many spacings.
const SCAN_CLOSENESS: f64 = 0.04;

/// A region's membrane, fitted again so that it passes through its edges.
pub fn membrane_through(source: &Source, triangles: &[usize], rims: &[Rim]) -> Option<Geometry> {
    let spacing = spacing(source, triangles);
    let limits = [SCAN_TOLERANCE, SCAN_CLOSENESS].map(|share| share * spacing);
    membrane::through(source, triangles, rims, spacing, limits).map(Patch::into_geometry)
}

/// The same for a height over a base.
pub fn patch_through(
    source: &Source,
    base: Shape,
    footprint: &Footprint,
    triangles: &[usize],
    edges: &[Vec3],
) -> Option<Geometry> {
    let piece = Piece::new(source, triangles, 0);
    let tolerance = if source.is_export {
        EXPORT_TOLERANCE / 4.0
    } else {
        SCAN_CLOSENESS * piece.spacing
    };

    let mut targets = piece.targets();
    if !source.is_export {
        // The edges have moved away from the vertices beside them.
        let finder = crate::cloud::Neighbours::new(edges);
        targets.retain(|target| {
            (edges[finder.nearest(&target.place)] - target.place).norm() > piece.spacing
        });
    }
    targets.extend(edges.iter().map(|&place| Target {
        place,
        weight: EDGE_WEIGHT,
        tolerance,
    }));

    let chart = Chart::new(&Geometry::Analytic(base), footprint)?;
    let patch = patch::fit(&chart, &targets, piece.finest_span() / 2.0)?;
    Some(patch.into_geometry())
}

pub struct Piece<'a> {
    source: &'a Source,
    triangles: &'a [usize],
    corners: Vec<Vec3>,
    spread: PrincipalAxes,
    spacing: f64,
    tolerance: f64,
    least_agreement: f64,
    is_demoted: bool,
}

impl<'a> Piece<'a> {
    pub fn new(source: &'a Source, triangles: &'a [usize], demotions: usize) -> Self {
        let mut corners: Vec<u32> = triangles
            .iter()
            .flat_map(|&at| source.mesh.triangles[at])
            .collect();
        corners.sort_unstable();
        corners.dedup();
        let corners: Vec<Vec3> = corners
            .into_iter()
            .map(|at| source.mesh.vertices[at as usize])
            .collect();

        let spacing = spacing(source, triangles);
        Self {
            source,
            triangles,
            spread: PrincipalAxes::of_slice(&corners),
            corners,
            spacing,
            tolerance: if source.is_export {
                EXPORT_TOLERANCE
            } else {
                SCAN_TOLERANCE * spacing
            },
            least_agreement: LEAST_AGREEMENT[demotions.min(LEAST_AGREEMENT.len() - 1)],
            is_demoted: demotions > 0,
        }
    }

    /// A simple surface, else a patch. `hints` are shapes that some of the triangles were on.
    pub fn surface(&self, hints: &[Shape]) -> Option<Surface> {
        let shapes = self.shapes(hints);
        let mut simple = shapes.iter().filter(|_| !self.is_demoted);
        if let Some(surface) = simple.find_map(|shape| self.simple_surface(shape)) {
            return Some(surface);
        }

        // An export's long triangles would give a membrane uneven parameters.
        if self.source.is_export {
            return self.patch(&shapes, self.least_agreement);
        }
        self.patch(&shapes, self.least_agreement.max(GOOD_VIEW))
            .or_else(|| self.membrane())
    }

    fn membrane(&self) -> Option<Surface> {
        let geometry = membrane::near(self.source, self.triangles, self.spacing, self.tolerance)?
            .into_geometry();
        Some(Surface::new(
            geometry,
            Rung::Patch(None),
            self.source,
            self.triangles,
        ))
    }

    /// The best shape of each kind, simplest first.
    fn shapes(&self, hints: &[Shape]) -> Vec<Shape> {
        /// A torus's major radius over its minor.
        const LEAST_RING: f64 = 1.2;

        let source = self.source;
        let normals = evenly(self.triangles, FITTED_POINTS)
            .map(|at| (source.mesh.centroid(at), source.normals[at]));
        let points = OrientedPoints::new(
            evenly(&self.corners, FITTED_POINTS).collect(),
            normals.collect(),
        );

        let mut hints = hints.to_vec();
        let mut shapes = Vec::new();
        for kind in SIMPLE_KINDS.into_iter().filter(|&kind| {
            kind == Primitive::Plane || self.corners.len() >= 2 * kind.fewest_points()
        }) {
            let Some(shape) = points.fit(kind, &hints).map(|fit| fit.shape) else {
                continue;
            };
            let is_sized = shape
                .radii()
                .all(|radius| (self.tolerance..LARGEST_RADIUS).contains(&radius));
            let has_a_hole = kind != Primitive::Torus
                || shape.major_radius() > LEAST_RING * shape.minor_radius();
            hints.push(shape);
            shapes.extend((is_sized && has_a_hole).then_some(shape));
        }
        shapes
    }

    fn simple_surface(&self, shape: &Shape) -> Option<Surface> {
        let source = self.source;

        // An export's curved surfaces have all been found, and a hole's rim shows none.
        let may_be_curved = !source.is_export
            && self
                .triangles
                .iter()
                .any(|&at| source.provenance[at] == Provenance::Measured);
        let tolerance = if source.is_export {
            4.0 * source.precision
        } else {
            self.tolerance / 2.0
        };
        let is_near = self
            .corners
            .iter()
            .all(|corner| shape.distance(corner).abs() <= tolerance);
        let geometry = Geometry::Analytic(*shape);
        let is_true = is_near
            && (may_be_curved || shape.kind == Primitive::Plane)
            && self.agreement(&geometry) > self.least_agreement;
        is_true.then(|| Surface::new(geometry, Rung::Simple, source, self.triangles))
    }

    /// The least cosine between a surface's normals and the triangles'. It is negative if they fold over on it.
    fn agreement(&self, geometry: &Geometry) -> f64 {
        let source = self.source;
        let telling = self.triangles.iter().filter(|&&at| !self.is_sliver(at));
        let cosines = telling.map(|&at| {
            geometry
                .nearest(&source.mesh.centroid(at))
                .1
                .dot(&source.normals[at])
        });

        let [least, most] = cosines.fold([1.0, -1.0], |[least, most]: [f64; 2], cosine| {
            [least.min(cosine), most.max(cosine)]
        });
        least.max(-most)
    }

    /// An export's thinnest triangles have normals that mean nothing.
    fn is_sliver(&self, triangle: usize) -> bool {
        let [a, b, c] = self.source.mesh.corners(triangle);
        let longest = (b - a).norm().max((c - b).norm()).max((a - c).norm());
        self.source.is_export && self.source.area_of([triangle]) < self.tolerance * longest / 4.0
    }

    fn finest_span(&self) -> f64 {
        /// Across an export's piece; and a scan's span, in spacings.
        const MOST_SPANS: f64 = 60.0;
        const SCAN_SPAN: f64 = 1.4;

        if self.source.is_export {
            self.spread.extent() / MOST_SPANS
        } else {
            SCAN_SPAN * self.spacing
        }
    }

    /// Its corners; and where its triangles are large, some points on them as a guide.
    fn targets(&self) -> Vec<Target> {
        /// Large triangles are sampled at up to so many steps across the piece.
        const MOST_STEPS: f64 = 30.0;

        let source = self.source;
        let mut targets: Vec<Target> = self
            .corners
            .iter()
            .map(|&place| Target {
                place,
                weight: 1.0,
                tolerance: self.tolerance,
            })
            .collect();

        let step = self.finest_span().max(self.spread.extent() / MOST_STEPS);
        for &triangle in self
            .triangles
            .iter()
            .filter(|&&at| source.is_export || source.provenance[at] != Provenance::Measured)
        {
            let guide = |place: Vec3| Target {
                place,
                weight: CHORD_WEIGHT,
                tolerance: f64::INFINITY,
            };
            targets.extend(inner_points(source.mesh.corners(triangle), step).map(guide));
        }
        targets
    }

    /// Over a plane if that sees every triangle well, and else over whichever shape sees them best.
    fn patch(&self, shapes: &[Shape], least_agreement: f64) -> Option<Surface> {
        /// Within this sine, the piece's longest axis gives no direction across it.
        const ALONG_THE_NORMAL: f64 = 1e-6;

        let source = self.source;
        if source.is_export && self.triangles.len() < LEAST_CURVED {
            return None;
        }
        let plane = self.middle_normal().map(|up| {
            let across = self.spread.axes[0];
            let u = (across - up * up.dot(&across))
                .try_normalize(ALONG_THE_NORMAL)
                .unwrap_or(perpendiculars(&up).0);
            Shape {
                u,
                v: up.cross(&u),
                ..Shape::new(Primitive::Plane, self.spread.centroid, up, [0.0; 2])
            }
        });

        // Heights that near a curved base's centre of curvature would fold.
        let is_clear = |shape: &&Shape| {
            let tightest = shape.tightest_radius().unwrap_or_default();
            !matches!(shape.kind, Primitive::Plane | Primitive::Cone)
                && self
                    .corners
                    .iter()
                    .all(|corner| shape.distance(corner) > -tightest / 2.0)
        };
        let mut bases: Vec<(f64, &Shape)> = plane
            .iter()
            .chain(shapes.iter().filter(is_clear))
            .map(|base| (self.agreement(&Geometry::Analytic(*base)), base))
            .collect();
        bases.retain(|(agreement, _)| *agreement > least_agreement);
        bases.sort_by(|a, b| b.0.min(GOOD_VIEW).total_cmp(&a.0.min(GOOD_VIEW)));

        let footprint = Footprint {
            vertices: &source.mesh.vertices,
            triangles: self
                .triangles
                .iter()
                .map(|&at| source.mesh.triangles[at])
                .collect(),
            loops: Vec::new(),
        };
        bases.into_iter().find_map(|(_, base)| {
            let chart = Chart::new(&Geometry::Analytic(*base), &footprint)?;
            let patch = patch::fit(&chart, &self.targets(), self.finest_span())?;
            let geometry = patch.meets_its_tolerances.then(|| patch.into_geometry())?;
            let surface = Surface::new(geometry, Rung::Patch(Some(*base)), source, self.triangles);
            (!source.is_export || surface.resolution <= MOST_SAG).then_some(surface)
        })
    }

    /// The direction from which every triangle is seen best.
    fn middle_normal(&self) -> Option<Vec3> {
        const STEPS: u32 = 30;

        let normals: Vec<Vec3> = self
            .triangles
            .iter()
            .filter(|&&at| !self.is_sliver(at))
            .map(|&at| self.source.normals[at])
            .collect();
        let steepest = |up: &Vec3| {
            normals
                .iter()
                .min_by(|a, b| a.dot(up).total_cmp(&b.dot(up)))
        };

        // Bădoiu and Clarkson's steps toward the centre of the least ball round the normals.
        let mut up: Vec3 = normals.iter().sum::<Vec3>() / normals.len() as f64;
        for step in 0..STEPS {
            up = up.lerp(steepest(&up)?, 1.0 / f64::from(step + 4));
        }
        up.try_normalize(0.0)
    }
}

/// Points over a triangle, about `step` apart along its length.
fn inner_points([a, b, c]: [Vec3; 3], step: f64) -> impl Iterator<Item = Vec3> {
    let middle = (a + b + c) / 3.0;
    [a, b, c].into_iter().flat_map(move |corner| {
        let count = ((corner - middle).norm() / step).ceil().max(1.0) as usize;
        (0..count).map(move |at| middle.lerp(&corner, at as f64 / count as f64))
    })
}
