//! Checks a draft against the mesh that it was made from, and says where it fails.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Tessellation;
use super::cusps::crossed_cusps;
use super::draft::Draft;
use super::faces::{MOST_SAG, Trimmed};
use super::source::{Provenance, Source};
use super::surface::Surface;
use super::vertices::SHORTEST_EXPORT_EDGE;
use crate::brep::Curve;
use crate::geometry::Vec3;
use crate::mesh::TriangleTree;
use crate::numeric::largest;
use crate::segment::evenly;

/// The solid and a scan are within the tolerance and this many spacings of each other. A sharp corner
/// is about 1.3 from its rounded one.
const SCAN_DEVIATION: f64 = 2.2;
/// The solid and an export are within this many times [`Surface::cover`].
const EXPORT_DEVIATION: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    /// A face's loops cross, or are wrongly nested.
    Tangled,
    /// A face winds round its surface so crookedly that CAD programs find no place for a seam.
    Seamless,
    /// A face touches itself at a vertex, where CAD programs may find its curves to cross.
    Pinched,
    /// An edge is off its surfaces.
    Gap,
    /// The solid and the mesh are apart.
    Deviation,
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub defect: Defect,
    pub region: usize,
    /// If it is on an edge.
    pub chain: Option<usize>,
    pub place: Vec3,
}

/// The faults that show without the mesh.
pub fn faults_of_form(draft: &Draft) -> Vec<Fault> {
    let mut faults: Vec<Fault> = (0..draft.edges.len())
        .into_par_iter()
        .flat_map_iter(|chain| faults_of_edge(draft, chain))
        .collect();
    for region in 0..draft.faces.len() {
        faults.extend(faults_of_face(draft, region));
    }
    faults
}

fn faults_of_face(draft: &Draft, region: usize) -> Vec<Fault> {
    let face = &draft.faces[region];
    let whole = |defect: Defect| {
        let first = draft.topology.regions[region].triangles[0];
        let place = draft.labelling.source.mesh.centroid(first);
        vec![Fault {
            defect,
            region,
            chain: None,
            place,
        }]
    };
    let tangled = |&at: &usize| Fault {
        defect: Defect::Tangled,
        region,
        chain: Some(face.stations[at].chain),
        place: face.stations[at].place,
    };

    match &face.trimmed {
        Err(stations) if stations.is_empty() => whole(Defect::Tangled),
        Err(stations) => stations.iter().map(tangled).collect(),
        Ok(trimmed) if trimmed.lacks_a_seam => whole(Defect::Seamless),
        Ok(_) if pinch(draft, region).is_some() => whole(Defect::Pinched),
        Ok(_) if is_lost_in_its_gaps(draft, region) => {
            (0..face.stations.len()).map(|at| tangled(&at)).collect()
        }
        Ok(_) => crossed_cusps(draft, region)
            .into_iter()
            .map(|(chain, place)| Fault {
                defect: Defect::Tangled,
                region,
                chain: Some(chain),
                place,
            })
            .collect(),
    }
}

/// Whether a face of an export is hardly wider than its curved edges are far from the patches beside it.
fn is_lost_in_its_gaps(draft: &Draft, region: usize) -> bool {
    const LEAST_WIDTH_IN_GAPS: f64 = 4.0;

    let is_curved = |chain: usize| {
        draft.edges[chain]
            .as_ref()
            .is_some_and(|edge| !matches!(edge.curve, Curve::Line(_)))
    };
    let patches = draft
        .chains_of(region)
        .filter(|&chain| is_curved(chain))
        .flat_map(|chain| &draft.borders[chain].meeting.sides)
        .filter(|surface| surface.shape().is_none());
    let gap = largest(patches.map(|patch| patch.widest_gap()));
    draft.labelling.source.is_export && gap > 0.0 && draft.width(region) < LEAST_WIDTH_IN_GAPS * gap
}

/// Where a face touches itself at the end of a curved edge: a triangle on each side of the vertex.
pub fn pinch(draft: &Draft, region: usize) -> Option<[usize; 2]> {
    let topology = &draft.topology;
    let mut visits = FxHashMap::<usize, (usize, bool)>::default();

    for edges in &topology.regions[region].loops {
        let is_curved = |chain: usize| {
            let edge = draft.edges[chain].as_ref();
            edge.is_some_and(|edge| !matches!(edge.curve, Curve::Line(_)))
        };
        for (at, &(chain, is_forward)) in edges.iter().enumerate() {
            if draft.edges[chain].is_none() {
                continue;
            }
            let before = edges[(at + edges.len() - 1) % edges.len()].0;
            let has_a_curve = is_curved(before) || is_curved(chain);
            let chain = &topology.chains[chain];
            let vertex = draft.vertices.root(chain.ends[usize::from(!is_forward)]);
            let triangle = chain.first_triangles[usize::from(!is_forward)];

            if let Some((other, had_a_curve)) = visits.insert(vertex, (triangle, has_a_curve))
                && (has_a_curve || had_a_curve)
                && other != triangle
            {
                return Some([other, triangle]);
            }
        }
    }
    None
}

/// An edge's points, with more between them where they are far apart.
pub fn judged_points(draft: &Draft, chain: usize) -> Vec<Vec3> {
    const STEPS: usize = 16;

    match &draft.edges[chain] {
        Some(edge) if edge.polyline.len() > STEPS => edge.polyline.clone(),
        Some(edge) => edge.curve.points(STEPS),
        None => Vec::new(),
    }
}

fn faults_of_edge(draft: &Draft, chain: usize) -> Vec<Fault> {
    let region = draft.topology.chains[chain].left;
    let fault = |defect: Defect, place: Vec3| Fault {
        defect,
        region,
        chain: Some(chain),
        place,
    };
    let points = judged_points(draft, chain);
    if !points.is_empty()
        && points
            .iter()
            .all(|point| (point - points[0]).norm() < SHORTEST_EXPORT_EDGE / 4.0)
    {
        return vec![fault(Defect::Tangled, points[0])];
    }

    let widest = draft.borders[chain].meeting.most(Surface::widest_gap);
    let is_astray = |point: &Vec3| largest([draft.gap(chain, point)]) > widest;

    // An edge that is drawn from a vertex at fault is off all along, through no fault of its own.
    let ends = points.first().into_iter().chain(points.last());
    let mut astray: Vec<Vec3> = ends.copied().filter(is_astray).collect();
    if astray.is_empty() {
        astray = points.into_iter().filter(is_astray).collect();
    }
    astray
        .into_iter()
        .map(|place| fault(Defect::Gap, place))
        .collect()
}

/// How far the solid and the mesh may be apart at a region.
fn allowances(draft: &Draft) -> Vec<f64> {
    /// A face's tolerance holds most of its points, not all.
    const TOLERANCES: f64 = 1.5;

    let own = |region: usize| match draft.surface(region) {
        surface if draft.labelling.source.is_export => EXPORT_DEVIATION * surface.cover(),
        surface => TOLERANCES * surface.tolerance + SCAN_DEVIATION * surface.resolution,
    };

    // A flat face's edge is as far from the mesh's as its curved neighbour is.
    let mut allowances: Vec<f64> = (0..draft.faces.len()).map(own).collect();
    for chain in &draft.topology.chains {
        let widest = largest(chain.regions().map(own));
        for region in chain.regions() {
            allowances[region] = allowances[region].max(widest);
        }
    }
    allowances
}

/// Where the solid is far from the mesh. A filled hole is no evidence against it.
pub fn excesses(draft: &Draft, mesh_tree: &TriangleTree) -> Vec<Fault> {
    let provenance = &draft.labelling.source.provenance;
    let allowances = allowances(draft);
    let is_astray = |place: &Vec3, allowance: f64| {
        if mesh_tree.is_within(place, allowance) {
            return false;
        }
        let nearest = mesh_tree.nearest(place);
        let lenience = if provenance[nearest.triangle] == Provenance::Measured {
            1.0
        } else {
            3.0
        };
        nearest.distance > lenience * allowance
    };

    let on_edge = |chain: usize| {
        let region = draft.topology.chains[chain].left;
        let places = judged_points(draft, chain)
            .into_iter()
            .filter(|place| is_astray(place, allowances[region]));
        places
            .map(|place| Fault {
                defect: Defect::Deviation,
                region,
                chain: Some(chain),
                place,
            })
            .collect::<Vec<_>>()
    };
    let faults: Vec<Fault> = (0..draft.edges.len())
        .into_par_iter()
        .flat_map_iter(on_edge)
        .collect();
    if !faults.is_empty() {
        return faults;
    }

    let in_face = |(region, face): (usize, &Trimmed)| {
        let middles = face
            .triangles
            .iter()
            .map(|corners| corners.iter().map(|&at| face.places[at]).sum::<Vec3>() / 3.0);
        let places = middles.filter(|place| is_astray(place, allowances[region] + 2.0 * MOST_SAG));
        places
            .map(|place| Fault {
                defect: Defect::Deviation,
                region,
                chain: None,
                place,
            })
            .collect::<Vec<_>>()
    };
    let faces: Vec<(usize, &Trimmed)> = draft.trimmed().collect();
    faces.into_par_iter().flat_map_iter(in_face).collect()
}

/// Where the mesh is far from the solid.
pub fn omissions(draft: &Draft, solid_tree: &TriangleTree) -> Vec<Fault> {
    let source = draft.labelling.source;
    let allowances = allowances(draft);
    let omitted = |vertex: usize| {
        let triangle = source
            .fan(vertex)
            .map(|half_edge| half_edge / 3)
            .find(|&at| source.provenance[at] == Provenance::Measured)?;
        let region = draft.topology.region_of[triangle] as usize;
        let place = source.mesh.vertices[vertex];
        let is_omitted = !solid_tree.is_within(&place, allowances[region] + 2.0 * MOST_SAG);
        is_omitted.then_some(Fault {
            defect: Defect::Deviation,
            region,
            chain: None,
            place,
        })
    };

    (0..source.mesh.vertices.len())
        .into_par_iter()
        .filter_map(omitted)
        .collect()
}

/// The share of the measured points that are far from the mesh, which may have been made through them.
pub fn missed_share(source: &Source, mesh_tree: &TriangleTree) -> f64 {
    const JUDGED_POINTS: usize = 4000;
    const FAR_SPACINGS: f64 = 3.0;

    let judged = || evenly(&source.points, JUDGED_POINTS);
    let is_missed = |point: &Vec3| !mesh_tree.is_within(point, FAR_SPACINGS * source.spacing);
    judged().filter(is_missed).count() as f64 / judged().count() as f64
}

/// The furthest that a measured point is from the solid. Over a face it is measured to the surface itself.
pub fn max_deviation(draft: &Draft, tessellation: &Tessellation, solid_tree: &TriangleTree) -> f64 {
    let deviation = |point: &Vec3| {
        let nearest = solid_tree.nearest(point);
        let to_the_surface = draft
            .surface(tessellation.faces[nearest.triangle] as usize)
            .distance(point);
        if (nearest.distance - to_the_surface).abs() <= 2.0 * MOST_SAG {
            to_the_surface
        } else {
            nearest.distance
        }
    };

    let source = draft.labelling.source;
    if !source.is_export {
        return source
            .points
            .par_iter()
            .map(deviation)
            .reduce(|| 0.0, f64::max);
    }

    // The faces of an export's corner are known, which saves a search among long triangles.
    let of_corner = |vertex: usize| {
        let point = &source.mesh.vertices[vertex];
        let regions = source
            .fan(vertex)
            .map(|side| draft.topology.region_of[side / 3] as usize);
        let least = regions
            .map(|region| draft.surface(region).distance(point))
            .reduce(f64::min)?;
        Some(if solid_tree.is_within(point, least + 2.0 * MOST_SAG) {
            least
        } else {
            deviation(point)
        })
    };
    (0..source.mesh.vertices.len())
        .into_par_iter()
        .filter_map(of_corner)
        .reduce(|| 0.0, f64::max)
}

/// What a face adds to the volume, as a cone from `apex` and the bulge of the surface over its triangles.
pub fn volume_under(surface: &Surface, face: &Trimmed, apex: &Vec3) -> f64 {
    let under = |corners: &[usize; 3]| {
        let [a, b, c] = corners.map(|at| face.places[at]);
        let area_vector = crate::mesh::area_vector(&[a, b, c]);
        let depths = [a + b, b + c, c + a].map(|sum| {
            if surface.is_flat() {
                0.0
            } else {
                -surface.distance_and_normal(&(sum / 2.0)).0
            }
        });
        area_vector.dot(&(a - apex)) / 3.0 + area_vector.norm() * depths.iter().sum::<f64>() / 3.0
    };
    face.triangles.iter().map(under).sum()
}
