//! A watertight mesh of the faces. Each edge is cut into steps once, for all of its faces, and each
//! face is triangulated in its parameters.

use std::f64::consts::TAU;

use super::{Brep, Coedge, Curve, Edge, EdgeId, Face, FaceId, Surface};
use crate::base::parallel::InParallel;
use crate::geometry::spline::Parameters;
use crate::geometry::{Primitive, Vec3};
use crate::mesh::{Outline, Triangle, area_vector, distance_to_segment};

/// A step turns by at most this, in radians.
const MAX_TURN: f64 = 0.2;
/// Chords may cross where their curves do not. The steps of such edges are halved up to this often.
const MAX_REFINEMENTS: u32 = 3;
/// A face follows its surface to two chord errors, or with wide tolerances to at most this many.
const MAX_SAG: f64 = 3.0;
/// A step of a curve is halved at most this often.
const MAX_HALVINGS: u32 = 8;

#[derive(Default)]
pub struct Tessellation {
    /// Those of the B-rep come first.
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    /// By triangle.
    pub faces: Vec<u32>,
    /// By triangle: its middle, in its face's parameters.
    pub parameters: Vec<Parameters>,
    /// By edge.
    pub edges: Vec<Vec<Vec3>>,
    /// How far a step is from its edge, unless the edge's own tolerance is wider.
    pub chord_error: f64,
}

/// A face whose loops are not simple, or not rightly nested.
pub struct Tangle {
    pub face: FaceId,
    /// The steps that are at fault: each one's edge, and its middle.
    pub steps: Vec<(EdgeId, Vec3)>,
}

/// The parameters at which each edge is cut, with which every face's loops are sound.
pub struct Outlines<'a> {
    brep: &'a Brep,
    chord_error: f64,
    cuts: Vec<Vec<f64>>,
    /// By face. The triangles that prove a plane's loops sound are its mesh too.
    flat_meshes: Vec<Option<FaceMesh>>,
}

/// A point of a face's outline.
#[derive(Clone, Copy)]
struct Corner {
    edge: EdgeId,
    /// Its place among the cuts of that edge.
    cut: usize,
    at: Parameters,
}

impl Tessellation {
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        self.triangles[triangle].map(|corner| self.vertices[corner as usize])
    }

    pub fn area_vector(&self, triangle: usize) -> Vec3 {
        area_vector(&self.corners(triangle))
    }

    /// By face, of which there are this many.
    pub fn areas(&self, faces: usize) -> Vec<f64> {
        let mut areas = vec![0.0; faces];
        for (triangle, &face) in self.faces.iter().enumerate() {
            areas[face as usize] += self.area_vector(triangle).norm();
        }
        areas
    }
}

impl Brep {
    /// The diagonal of the box round the edges.
    pub fn size(&self) -> f64 {
        let mut points = self.edges.iter().flat_map(|edge| edge.curve.points(4));
        let first = points.next().unwrap_or_default();
        let (low, high) = points.fold((first, first), |(low, high), at| {
            (low.inf(&at), high.sup(&at))
        });
        (high - low).norm()
    }

    /// Fails with the faces that cannot be triangulated.
    pub fn outlines(&self) -> Result<Outlines<'_>, Vec<Tangle>> {
        /// As a share of the size.
        const CHORD_ERROR: f64 = 2e-4;

        let mut outlines = Outlines {
            brep: self,
            chord_error: CHORD_ERROR * self.size(),
            cuts: Vec::new(),
            flat_meshes: self.faces.iter().map(|_| None).collect(),
        };
        let first_steps = self.first_steps();
        let cuts = |outlines: &Outlines, edge: EdgeId, refinements: u32| {
            let first_steps = self.edges[edge].ends.map(|end| first_steps[end]);
            outlines.cuts_of(&self.edges[edge], first_steps, refinements)
        };
        outlines.cuts = (0..self.edges.len())
            .par_map(|edge| cuts(&outlines, edge, 0))
            .collect();

        let users = self.faces_of_edges();
        let mut doubtful: Vec<FaceId> = (0..self.faces.len()).collect();
        let mut refinements = 0;
        loop {
            let tried = doubtful
                .iter()
                .par_map(|&face| outlines.triangulate(face, false));
            let mut tangles = Vec::new();
            for (&face, tried) in doubtful.iter().zip(tried) {
                let mesh = tried.map_err(|tangle| tangles.push(tangle)).ok();
                outlines.flat_meshes[face] = mesh.filter(|_| self.faces[face].surface.is_plane());
            }
            if tangles.is_empty() {
                return Ok(outlines);
            } else if refinements == MAX_REFINEMENTS {
                return Err(tangles);
            }

            refinements += 1;
            let steps = tangles.iter().flat_map(|tangle| &tangle.steps);
            let edges = sorted(steps.map(|&(edge, _)| edge));
            for &edge in &edges {
                outlines.cuts[edge] = cuts(&outlines, edge, refinements);
            }
            let beside = edges.iter().flat_map(|&edge| users[edge].iter().copied());
            doubtful = sorted(beside.chain(tangles.iter().map(|tangle| tangle.face)));
        }
    }

    /// By vertex: the length of the first step of each curve that leaves it. Curves that leave in
    /// nearly one direction keep their order if their first chords are equally long.
    fn first_steps(&self) -> Vec<f64> {
        const SHARE_OF_SHORTEST_EDGE: f64 = 0.1;

        let mut steps = vec![f64::INFINITY; self.vertices.len()];
        for edge in &self.edges {
            let step = SHARE_OF_SHORTEST_EDGE * edge.curve.length();
            for end in edge.ends {
                steps[end] = steps[end].min(step);
            }
        }
        steps
    }
}

fn sorted(items: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut items: Vec<usize> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

impl Outlines<'_> {
    fn cuts_of(&self, edge: &Edge, first_steps: [f64; 2], refinements: u32) -> Vec<f64> {
        /// The steps from the two ends cover at most this share of a curve each.
        const MAX_END_SHARE: f64 = 0.3;

        let curve = &edge.curve;
        let mut breaks = curve.breaks();
        if matches!(curve, Curve::Line(_)) && refinements == 0 {
            return breaks;
        }

        let shares = [0, 1].map(|end| {
            let speed = curve.knot(end as f64).derivative.norm();
            (first_steps[end] / speed / f64::from(1 << refinements)).min(MAX_END_SHARE)
        });
        let beyond = breaks[1..breaks.len() - 1].iter().copied();
        let inner = beyond.filter(|at| (1.5 * shares[0]..1.0 - 1.5 * shares[1]).contains(at));
        breaks = [0.0, shares[0]]
            .into_iter()
            .chain(inner)
            .chain([1.0 - shares[1], 1.0])
            .collect();

        let mut cuts = vec![0.0];
        let fineness = f64::from(1 << refinements).recip();
        for span in breaks.windows(2) {
            // At the last try the first steps stay whole, and so as long as those of the other edges.
            let is_a_first_step = span[0] == 0.0 || span[1] == 1.0;
            let halvings = if is_a_first_step && refinements == MAX_REFINEMENTS {
                0
            } else {
                MAX_HALVINGS
            };
            self.subdivide(edge, [span[0], span[1]], fineness, halvings, &mut cuts);
        }
        cuts
    }

    /// Adds the cuts after the start of a span.
    fn subdivide(
        &self,
        edge: &Edge,
        [from, to]: [f64; 2],
        fineness: f64,
        halvings: u32,
        cuts: &mut Vec<f64>,
    ) {
        let halfway = from.midpoint(to);
        let [start, middle, end] = [from, halfway, to].map(|at| edge.curve.knot(at));
        let turn =
            start.derivative.angle(&middle.derivative) + middle.derivative.angle(&end.derivative);
        let sag = distance_to_segment(&middle.point, &start.point, &end.point);

        // Detail well within the edge's tolerance means nothing.
        let is_coarse = turn > MAX_TURN * fineness || sag > self.chord_error * fineness.powi(2);
        if halvings > 0 && is_coarse && sag > edge.tolerance / 4.0 * fineness.powi(2) {
            self.subdivide(edge, [from, halfway], fineness, halvings - 1, cuts);
            self.subdivide(edge, [halfway, to], fineness, halvings - 1, cuts);
        } else {
            cuts.push(to);
        }
    }

    /// The corners of a loop, in its order.
    fn corners(&self, face: &Face, coedges: &[Coedge]) -> Vec<Corner> {
        let mut corners = Vec::new();
        for (coedge, next) in coedges.iter().zip(coedges.iter().cycle().skip(1)) {
            let cuts = &self.cuts[coedge.edge];
            let corner = |step: usize| {
                let cut = if coedge.is_forward {
                    step
                } else {
                    cuts.len() - 1 - step
                };
                Corner {
                    edge: coedge.edge,
                    cut,
                    at: coedge.on_surface(cuts[cut]),
                }
            };
            corners.extend((0..cuts.len() - 1).map(corner));

            // A pole is one vertex in space, and a side of the outline in the parameters.
            let last = corner(cuts.len() - 1);
            let edge = &self.brep.edges[coedge.edge];
            let vertex = &self.brep.vertices[self.brep.ends(coedge)[1]];
            if face.surface.pole_at(vertex, edge.tolerance).is_some() {
                let [onward, _] = next.ends_on_surface();
                let radians = face.surface.shape().map_or(TAU, |_| 1.0);
                let steps = ((onward.x - last.at.x).abs() * radians / MAX_TURN).ceil();
                corners.extend((0..steps as usize).map(|step| Corner {
                    at: last.at.lerp(&onward, step as f64 / steps),
                    ..last
                }));
            }
        }
        corners
    }

    fn place(&self, corner: &Corner) -> Vec3 {
        self.brep.edges[corner.edge]
            .curve
            .at(self.cuts[corner.edge][corner.cut])
    }

    fn triangulate(&self, id: FaceId, follows_the_surface: bool) -> Result<FaceMesh, Tangle> {
        let face = &self.brep.faces[id];
        let mut corners: Vec<Corner> = Vec::new();
        let mut outline = Outline::default();
        for coedges in &face.loops {
            let first = corners.len();
            corners.extend(self.corners(face, coedges));
            let last = corners.len() - 1;
            outline
                .sides
                .extend((first..=last).map(|at| [at, if at == last { first } else { at + 1 }]));
        }

        let scale = drawing_scale(face, &corners);
        outline.points = corners
            .iter()
            .map(|one| one.at.component_mul(&scale))
            .collect();
        let tolerances = face
            .coedges()
            .map(|coedge| self.brep.edges[coedge.edge].tolerance / 2.0);
        let max_sag = tolerances
            .fold(2.0 * self.chord_error, f64::max)
            .min(MAX_SAG * self.chord_error);
        let is_too_long = |a: &Parameters, b: &Parameters| {
            let ends = [a, b].map(|end| end.component_div(&scale));
            follows_the_surface && leaves_the_surface(&face.surface, ends, max_sag)
        };

        match outline.triangulate(is_too_long) {
            Ok(found) => Ok(FaceMesh {
                points: found
                    .points
                    .iter()
                    .map(|at| at.component_div(&scale))
                    .collect(),
                corners,
                triangles: found.triangles,
            }),
            Err(sides) => {
                let step = |side: usize| {
                    let [from, to] = outline.sides[side].map(|end| self.place(&corners[end]));
                    (corners[side].edge, from.lerp(&to, 0.5))
                };
                Err(Tangle {
                    face: id,
                    steps: sides.into_iter().map(step).collect(),
                })
            }
        }
    }

    fn vertex_of(&self, corner: &Corner) -> Option<usize> {
        let [start, end] = self.brep.edges[corner.edge].ends;
        match corner.cut {
            0 => Some(start),
            cut => (cut + 1 == self.cuts[corner.edge].len()).then_some(end),
        }
    }

    pub fn tessellate(mut self) -> Result<Tessellation, Vec<Tangle>> {
        let known = std::mem::take(&mut self.flat_meshes)
            .into_iter()
            .enumerate();
        let meshes =
            known.par_map(|(face, known)| known.map_or_else(|| self.triangulate(face, true), Ok));
        let meshes: Vec<Result<FaceMesh, Tangle>> = meshes.collect();

        let mut mesh = Tessellation {
            vertices: self.brep.vertices.clone(),
            chord_error: self.chord_error,
            ..Tessellation::default()
        };
        let mut first_inner = Vec::new();
        for (edge, cuts) in self.brep.edges.iter().zip(&self.cuts) {
            let polyline: Vec<Vec3> = cuts.iter().map(|&cut| edge.curve.at(cut)).collect();
            first_inner.push(mesh.vertices.len());
            mesh.vertices.extend(&polyline[1..polyline.len() - 1]);
            mesh.edges.push(polyline);
        }

        for (id, found) in meshes.into_iter().enumerate() {
            let found = found.map_err(|tangle| vec![tangle])?;
            let inner = &found.points[found.corners.len()..];
            let on_edge = |corner: &Corner| {
                let vertex = self.vertex_of(corner);
                vertex.unwrap_or_else(|| first_inner[corner.edge] + corner.cut - 1)
            };
            let numbers = found.corners.iter().map(on_edge);
            let numbers = numbers.chain(mesh.vertices.len()..mesh.vertices.len() + inner.len());
            let numbers: Vec<u32> = numbers.map(|number| number as u32).collect();

            let surface = &self.brep.faces[id].surface;
            mesh.vertices
                .extend(inner.iter().map(|&at| surface.place(at).at));
            for triangle in &found.triangles {
                // Those with a side on a pole have no area.
                let [a, b, c] = triangle.map(|corner| numbers[corner]);
                if a != b && b != c && c != a {
                    let sum: Parameters = triangle.iter().map(|&corner| found.points[corner]).sum();
                    mesh.triangles.push([a, b, c]);
                    mesh.faces.push(id as u32);
                    mesh.parameters.push(sum / 3.0);
                }
            }
        }
        Ok(mesh)
    }
}

struct FaceMesh {
    corners: Vec<Corner>,
    /// The corners' parameters, and then those of the points inside.
    points: Vec<Parameters>,
    triangles: Vec<[usize; 3]>,
}

/// Factors for the two parameters, with which triangles that look well shaped follow the surface
/// well. The second is negative for a face that is seen from behind.
fn drawing_scale(face: &Face, corners: &[Corner]) -> Parameters {
    /// A cylinder's whole length is drawn as long as this many radians, so its triangles run along it.
    const DRAWN_LENGTH: f64 = 0.5;

    let scale = match &face.surface {
        Surface::Analytic(shape) if matches!(shape.kind, Primitive::Cylinder | Primitive::Cone) => {
            let heights = || corners.iter().map(|corner| corner.at.y);
            let length = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
            Parameters::new(1.0, DRAWN_LENGTH / length.max(f64::EPSILON))
        }
        Surface::Analytic(_) => Parameters::repeat(1.0),
        Surface::Spline(nurbs) => {
            let along = nurbs.place(Parameters::repeat(0.5)).along;
            along.map(|along| along.norm().max(f64::EPSILON)).into()
        }
    };
    Parameters::new(scale.x, scale.y * face.sense())
}

fn leaves_the_surface(surface: &Surface, [from, to]: [Parameters; 2], max_sag: f64) -> bool {
    /// A long chord may have its middle on a spline by chance, so it spans no more than this many spans.
    const MAX_SPANS: f64 = 3.0;

    if surface.is_plane() {
        return false;
    }
    let middle = surface.place(from.lerp(&to, 0.5));
    let chord_middle = surface.place(from).at.lerp(&surface.place(to).at, 0.5);
    let sag = middle.normals()[0].dot(&(chord_middle - middle.at)).abs();

    let step = (to - from).abs();
    let is_long = match surface {
        Surface::Analytic(shape) => {
            let is_round_both_ways = matches!(shape.kind, Primitive::Sphere | Primitive::Torus);
            step.x.max(f64::from(is_round_both_ways) * step.y) > 2.0 * MAX_TURN
        }
        Surface::Spline(nurbs) => {
            (0..2).any(|way| step[way] * nurbs.spline.bases[way].spans() as f64 > MAX_SPANS)
        }
    };
    is_long || sag > max_sag
}
