//! Drafts and repairs until the faces are valid, and compares them with the input.

use super::compare::{Margins, compare};
use super::draft::{Draft, PatchCache};
use super::exempt::Exempt;
use super::input::InputMesh;
use super::labels::{Labels, SavedLabels};
use super::no_solid::NoSolid;
use super::rebuilt::{Rebuilt, Solid};
use super::repair::{History, Stuck};
use super::support::Origin;
use super::wireframe::{Restraint, Unclosed, Wireframe};
use crate::base::progress::Progress;
use crate::brep::{Tessellation, Validation, validate};
use crate::geometry::Vec3;
use crate::mesh::TriangleTree;
use crate::metrology::part::Part;

const MAX_VALID_DRAFTS: usize = 3;

pub struct Builder<'a> {
    pub part: &'a Part,
    /// The mesh as it was scanned, with its tree.
    pub scan: &'a InputMesh,
    pub tree: &'a TriangleTree,
    pub exempt: &'a Exempt,
    /// By label: how far a change has moved its surface.
    pub shifts: &'a [f64],
    pub max_drafts: usize,
    pub progress: &'a dyn Progress,
}

/// A valid draft, with what it was made from.
pub struct Built {
    pub rebuilt: Rebuilt,
    pub labels: SavedLabels,
    pub restraints: Vec<Restraint>,
}

impl Builder<'_> {
    /// Goes on until the gaps of the edges leak no volume either. If the leaks cannot be stopped, the valid
    /// draft that leaks least stands.
    pub fn build(&self, mut labels: Labels, mut history: History) -> Result<Built, NoSolid> {
        let mut patches = PatchCache::default();
        let mut valid: Vec<(f64, Result<Built, NoSolid>)> = Vec::new();
        let mut failure = NoSolid::WrongVolume;

        for _ in 0..self.max_drafts {
            let draft = match Wireframe::new(&labels, &history.restraints) {
                Ok(wireframe) => Draft::new(wireframe, &mut patches),
                Err(Unclosed(faces)) => {
                    failure = NoSolid::Unclosed(names(
                        self.part,
                        faces
                            .iter()
                            .filter_map(|&label| labels.supports[label].origin.object()),
                    ));
                    break;
                }
            };
            let Validation {
                mut defects,
                tessellation,
            } = validate(&draft.brep);
            defects.extend(
                tessellation
                    .iter()
                    .flat_map(|mesh| draft.vanished_faces(mesh)),
            );
            let crossing = draft.take_inherited_crossings(&mut defects, &self.scan.mesh, self.tree);

            let repairs = if let Some(tessellation) = tessellation.filter(|_| defects.is_empty()) {
                let (leak, repairs) = draft.leak(&history);
                let built = |rebuilt| Built {
                    rebuilt,
                    labels: labels.saved(),
                    restraints: history.restraints.clone(),
                };
                valid.push((
                    leak,
                    self.conclude(draft, tessellation, crossing).map(built),
                ));
                repairs
            } else {
                draft.repairs(&defects, &history)
            };
            if repairs.is_empty() || valid.len() == MAX_VALID_DRAFTS {
                break;
            }

            failure = labels
                .source
                .openness
                .map_or(NoSolid::Unsound(repairs.len()), NoSolid::Open);
            if let Err(Stuck(objects)) = history.apply(repairs, &mut labels) {
                failure = NoSolid::Moved(names(self.part, objects.into_iter()));
                break;
            }
            self.progress.step();
        }

        let best = valid
            .into_iter()
            .min_by(|a, b| a.1.is_err().cmp(&b.1.is_err()).then(a.0.total_cmp(&b.0)));
        best.map_or(Err(failure), |(_, built)| built)
    }

    /// Compares a valid draft with the input. Its volume is that of the mesh which it was built on.
    fn conclude(
        &self,
        draft: Draft,
        tessellation: Tessellation,
        crossing: Option<Vec3>,
    ) -> Result<Rebuilt, NoSolid> {
        let Draft {
            wireframe,
            mut brep,
            ..
        } = draft;
        let convexities = brep.convexities();
        brep.split_rough_edges();
        let (labels, source) = (wireframe.labels, self.scan);
        let supports = || (0..brep.faces.len()).map(|face| wireframe.support(face));
        let shifts: Vec<f64> = supports().map(|support| support.shift).collect();

        let solid = if let Some(share) = source.openness {
            Err(NoSolid::Open(share))
        } else {
            let (areas, volumes): (Vec<f64>, Vec<f64>) = brep
                .measures()
                .iter()
                .map(|face| (face.area, face.volume))
                .unzip();
            if !Margins::of(labels.source, self.exempt)
                .explain_volumes(&brep, &volumes, &areas, &shifts)
            {
                return Err(NoSolid::WrongVolume);
            }
            Ok(Solid {
                volume: volumes.iter().sum(),
                areas,
            })
        };

        let objects: Vec<Option<usize>> =
            supports().map(|support| support.origin.object()).collect();
        let absences = labels.absences_among(self.part, &objects);
        let moved = labels
            .supports
            .iter()
            .filter(|one| one.moved.is_some())
            .filter_map(|one| one.origin.object());
        let replaced = names(
            self.part,
            moved.filter(|id| absences.iter().any(|(absent, _)| absent == id)),
        );
        if !replaced.is_empty() {
            return Err(NoSolid::Moved(replaced));
        }

        let changed = wireframe
            .graph
            .regions
            .iter()
            .map(|region| self.shifts.get(region.label).unwrap_or(&0.0));
        let shifts: Vec<f64> = shifts
            .iter()
            .zip(changed)
            .map(|(own, changed)| own + changed)
            .collect();
        let all = || 0..source.mesh.triangles.len();
        Ok(Rebuilt {
            frame: source.frame,
            solid,
            absences,
            objects,
            is_facet: supports()
                .map(|support| support.origin == Origin::Facet)
                .collect(),
            comparison: compare(
                &Margins::of(source, self.exempt),
                self.tree,
                &brep,
                &tessellation,
                &shifts,
            ),
            brep,
            tessellation,
            convexities,
            mends: source.mends,
            filled_holes: source.filled_holes,
            filled_area: source
                .area_of(all().filter(|&at| source.is_guessed[at]))
                .abs()
                / source.area_of(all()),
            dropped_pieces: source.dropped_pieces,
            has_guessed_rims: source.has_guessed_rims,
            crossing,
        })
    }
}

/// In the spec's order, each once.
pub fn names(part: &Part, objects: impl Iterator<Item = usize>) -> Vec<String> {
    let objects: std::collections::BTreeSet<usize> = objects.collect();
    objects
        .into_iter()
        .map(|id| part.model.objects[id].name.clone())
        .collect()
}
