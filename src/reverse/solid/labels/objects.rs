//! The first labels: each object of the spec gets its own triangles, and those beside them that lie
//! on it too.

use std::sync::Arc;

use super::{Cover, Labels};
use crate::base::numeric::{evenly, largest};
use crate::base::parallel::InParallel;
use crate::geometry::{Shape, Vec3};
use crate::language::ir::Kind;
use crate::mesh::HalfEdgeMesh;
use crate::metrology::part::{Geometry, Part};
use crate::reverse::solid::input::{self, InputMesh};
use crate::reverse::solid::patch::sag_of_chords;
use crate::reverse::solid::support::{Form, Origin, Support};

/// As shares of the part's size: how far a spline may be from an export's vertices, and how far a
/// simple surface may be from its chords.
const MAX_SPLINE_TOLERANCE: f64 = 2e-4;
const MAX_SAG: f64 = 0.02;
/// A spline that misses its vertices may be wrong between them too, unless it keeps this near to all the
/// chords. It may then be this far from the vertices.
const SNUG_SAG: f64 = 2e-3;
const SNUG_TOLERANCE: f64 = 5e-4;
/// A constraint that moves a surface by less than this share of the part's size leaves the labels as they
/// are.
const MIN_SHIFT: f64 = 2e-4;
const JUDGED_TRIANGLES: usize = 200;
const JUDGED_POINTS: usize = 100;

/// Why an object with points is no face of the solid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    /// No triangle lies wholly among its points, or another object has them too.
    NoTriangles,
    /// It strays from the mesh between its points.
    OffTheMesh,
    /// It gave way to its neighbours.
    TooSmall,
    /// STEP has no general quadric.
    Quadric,
    /// It is a closing plane, and no face runs toward it.
    NothingToClose,
}

impl<'a> Labels<'a> {
    pub fn new(source: &'a InputMesh, part: &Part) -> Self {
        let count = source.mesh.triangles.len();
        let mut labels = Self {
            source,
            supports: Vec::new(),
            labels: vec![None; count],
            cuts: vec![0; count],
            twins: Vec::new(),
            absences: Vec::new(),
            blended: Default::default(),
            is_cautious: false,
        };

        let mut triangles_of = vec![Vec::new(); part.features.len()];
        for (triangle, object) in source.objects.iter().enumerate() {
            if let Some(object) = object {
                triangles_of[*object as usize].push(triangle);
            }
        }
        let objects = triangles_of.iter().enumerate();
        let found: Vec<_> = objects
            .par_map(|(id, own)| cover_of(source, part, id, own.clone()))
            .collect();
        for (id, cover) in found.into_iter().enumerate() {
            match cover {
                Ok(cover) => labels.add(vec![cover]),
                Err(why) => labels.absences.push((id, why)),
            }
        }

        // The patches that stand in for an export's face keep its edges.
        let strays = labels
            .absences
            .iter()
            .filter(|(_, why)| *why == Absence::OffTheMesh);
        let pieces = strays.flat_map(|&(id, _)| {
            let is_own = |at: usize| (source.objects[at] == Some(id as u32)).then_some(());
            source.mesh.components(triangles_of[id].clone(), is_own)
        });
        let pieces: Vec<Vec<usize>> = pieces.collect();
        labels.add(
            pieces
                .into_iter()
                .par_flat_map(|piece| labels.covers(piece))
                .collect(),
        );

        labels.spread();
        labels.mark_gaps();
        labels
    }

    /// The spec's surfaces that are none of these faces, each with its reason.
    pub fn absences_among(&self, part: &Part, faces: &[Option<usize>]) -> Vec<(usize, Absence)> {
        let mut is_present = vec![false; part.features.len()];
        faces.iter().flatten().for_each(|&id| is_present[id] = true);
        for &[absorbed, kept] in self.twins.iter().rev() {
            is_present[absorbed] |= is_present[kept];
        }

        let quadrics = part
            .fitted()
            .filter(|(_, feature, _)| feature.kind == Kind::Quadric);
        let closing = || self.source.closing_planes.iter().map(|plane| plane.object);
        let surfaces = input::faces(part)
            .map(|(id, _)| id)
            .chain(quadrics.map(|(id, ..)| id))
            .filter(|id| !self.source.gone.contains(id) && closing().all(|plane| plane != *id));
        let reason = |id: usize| {
            let known = self.absences.iter().find(|&&(other, _)| other == id);
            known.copied().unwrap_or((id, Absence::TooSmall))
        };
        let absent = surfaces
            .map(reason)
            .chain(closing().map(|id| (id, Absence::NothingToClose)));
        absent.filter(|&(id, _)| !is_present[id]).collect()
    }

    /// Opens the triangles that are off their surfaces, and lets each surface take what lies on it.
    fn spread(&mut self) {
        let (source, supports) = (self.source, &self.supports);
        let misfit =
            |label: u32, triangle: usize| supports[label as usize].misfit(source, triangle);

        // An export's slivers have normals that mean nothing, and its labels are exact.
        let holds = |triangle: usize| {
            self.labels[triangle]
                .is_some_and(|label| source.is_exact || misfit(label, triangle).is_some())
        };
        let all = 0..self.labels.len();
        let open: Vec<usize> = all.par_filter(|&triangle| !holds(triangle)).collect();

        for &triangle in &open {
            self.labels[triangle] = None;
        }
        source.mesh.spread_labels(&mut self.labels, &open, misfit);
    }
}

fn cover_of(
    source: &InputMesh,
    part: &Part,
    id: usize,
    triangles: Vec<usize>,
) -> Result<Cover, Absence> {
    let support = match &part.features[id].geometry {
        Geometry::Quadric(_) => return Err(Absence::Quadric),
        Geometry::Region(_) => return Err(Absence::NoTriangles),
        _ if triangles.is_empty() => return Err(Absence::NoTriangles),
        Geometry::Analytic(solved) | Geometry::Piece(solved, _) => {
            let [free, solved] = [&part.free_shapes[id], solved]
                .map(|shape| shape.outward(&part.frame).inward(&source.frame));
            let observed = part.features[id].observed.iter();
            let points = observed.flat_map(|one| one.points.sample(JUDGED_POINTS));
            let places = points.map(|point| source.frame.inward(&part.frame.outward(&point)));
            let misfit = largest(places.map(|place| solved.distance(&place)));
            simple_support(source, id, [free, solved], misfit, &triangles)
        }
        Geometry::Spline(fitted) => {
            let reframed = |control: &Vec3| source.frame.inward(&part.frame.outward(control));
            let form = Form::Spline(Arc::new(fitted.for_a_face(reframed)));
            Support::new(Origin::Object(id), form, source, &triangles)
        }
    };

    let follows_the_mesh = || match support.scanned {
        Form::Simple(_) => support.sag < MAX_SAG,
        Form::Spline(_) => {
            let is_snug = support.sag < SNUG_SAG && support.tolerance < SNUG_TOLERANCE;
            (support.tolerance < MAX_SPLINE_TOLERANCE || is_snug)
                && support.sag < sag_of_chords(source, &triangles)
                && faces_its_way(source, &support, &triangles)
        }
    };
    if source.is_exact && !follows_the_mesh() {
        return Err(Absence::OffTheMesh);
    }
    Ok(Cover { support, triangles })
}

/// A spline through a few vertices may fold between them.
fn faces_its_way(source: &InputMesh, support: &Support, triangles: &[usize]) -> bool {
    const MIN_AGREEMENT: f64 = 0.7;
    /// A triangle that is lower than this many times the face's thickness may lean any way.
    const SLIVER: f64 = 4.0;
    /// Of the area. An exporter leaves a few triangles askew on a large face.
    const MAX_ASKEW: f64 = 0.02;

    let has_a_normal = |&at: &usize| {
        let longest = largest(HalfEdgeMesh::sides(at).map(|side| source.mesh.length(side)));
        2.0 * source.areas[at] > SLIVER * support.cover() * longest
    };
    let faces_away = |&at: &usize| {
        let corners = source.mesh.corners(at).into_iter();
        let mut places = corners.chain([source.centroids[at]]);
        places.any(|place| support.outward(&place).1.dot(&source.normals[at]) <= MIN_AGREEMENT)
    };
    let judged = || evenly(triangles, JUDGED_TRIANGLES).filter(has_a_normal);
    source.area_of(judged().filter(faces_away)) <= MAX_ASKEW * source.area_of(judged())
}

/// The solved shape serves for the labels too, unless a constraint has taken it off its points.
/// `misfit` is how far it is from those.
fn simple_support(
    source: &InputMesh,
    id: usize,
    [free, solved]: [Shape; 2],
    misfit: f64,
    triangles: &[usize],
) -> Support {
    let measure = |shape: Shape| Support::new(Origin::Object(id), shape.into(), source, triangles);
    let as_solved = measure(solved);
    // The free fit of a few corners may be any of many surfaces through them.
    if free == solved || source.is_exact && as_solved.tolerance <= MIN_SHIFT / 10.0 {
        return as_solved;
    }

    let as_scanned = measure(free);
    let allowed = as_scanned.tolerance + (as_scanned.cover() / 2.0).max(MIN_SHIFT);
    let corners = || evenly(triangles, JUDGED_TRIANGLES).flat_map(|at| source.mesh.corners(at));
    let shift = largest(corners().map(|corner| solved.distance(&free.foot(&corner))));
    if shift <= allowed || as_solved.cover() <= as_scanned.cover() && shift <= as_scanned.cover() {
        return Support { shift, ..as_solved };
    }

    // The free fit of a narrow face follows the rounding of its edges, and may be far from a solved
    // surface that lies on its points as well.
    if !source.is_exact && misfit <= as_scanned.cover() {
        let shift = shift.min(as_scanned.cover());
        return Support { shift, ..as_solved };
    }

    // A plane's normal may have been turned round in the solve, and the sense is the free fit's.
    let solved = solved.facing(&free.axis);
    Support {
        moved: Some(solved),
        shift,
        ..as_scanned
    }
}
