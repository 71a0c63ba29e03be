//! The objects, widths and frames that a spec's expects need, each declared once.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::surfaces::{Patch, Surfaces, opposed_pairs};
use crate::base::diagnostic::{brief, position};
use crate::geometry::Primitive;
use crate::language::ir::Kind;
use crate::metrology::nominal::annotations::{Datum, DatumReference, Material, Target};
use crate::metrology::nominal::are_one_surface;

/// By name or label: why that statement cannot stand.
pub type Refusals = BTreeMap<String, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Faces,
    Widths,
    Frames,
}

pub struct Declaration {
    pub section: Section,
    pub name: String,
    pub keyword: &'static str,
    /// What follows the name.
    pub body: String,
    pub remark: Option<String>,
}

pub struct Declarations<'a> {
    pub surfaces: &'a Surfaces<'a>,
    pub refusals: &'a Refusals,
    /// By face: how many points of the scan are on it.
    pub counts: &'a [usize],
    pub all: Vec<Declaration>,
}

pub fn modifier(material: Option<Material>) -> &'static str {
    match material {
        Some(Material::Maximum) => " mmc",
        Some(Material::Least) => " lmc",
        None => "",
    }
}

impl Declarations<'_> {
    /// Gives its name, which is `stem` unless something else has that.
    fn declare(
        &mut self,
        section: Section,
        keyword: &'static str,
        stem: &str,
        body: String,
        remark: Option<String>,
    ) -> Result<String, String> {
        let known = self
            .all
            .iter()
            .find(|known| (known.keyword, &known.body) == (keyword, &body));
        let name = match known {
            Some(known) => known.name.clone(),
            None => {
                let names = std::iter::once(stem.to_owned())
                    .chain((2..).map(|turn| format!("{stem}_{turn}")));
                let mut free =
                    names.filter(|name| self.all.iter().all(|known| known.name != *name));
                let name = free.next().unwrap_or_default();
                self.all.push(Declaration {
                    section,
                    name: name.clone(),
                    keyword,
                    body,
                    remark,
                });
                name
            }
        };
        self.refusals
            .get(&name)
            .map_or(Ok(name), |reason| Err(reason.clone()))
    }

    fn faces(
        &mut self,
        keyword: &'static str,
        stem: &str,
        faces: &[usize],
    ) -> Result<String, String> {
        const NUMBERS_PER_LINE: usize = 16;

        let all = &self.surfaces.nominal.faces;
        let mut numbers: Vec<u64> = faces.iter().map(|&face| all[face].name.number).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let line = |numbers: &[u64]| {
            numbers
                .iter()
                .map(u64::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        };
        let lines: Vec<String> = numbers.chunks(NUMBERS_PER_LINE).map(line).collect();

        let remark = all[faces[0]]
            .name
            .name
            .clone()
            .filter(|_| numbers.len() == 1);
        let body = format!("from scan[{}]", lines.join(",\n    "));
        self.declare(
            Section::Faces,
            keyword,
            &format!("{stem}{}", numbers[0]),
            body,
            remark,
        )
    }

    pub fn region(&mut self, faces: &[usize]) -> Result<String, String> {
        self.faces(Kind::Region.word(), Kind::Region.word(), faces)
    }

    /// A region, unless it is one simple surface.
    pub fn object(&mut self, patch: &Patch) -> Result<String, String> {
        let Some(shape) = patch
            .shape
            .filter(|_| !self.surfaces.is_repeated(patch.faces[0]))
        else {
            return self.region(&patch.faces);
        };
        let kind = Kind::of(shape.kind).word();
        let stem = match shape.kind {
            Primitive::Cylinder if patch.goes_round(self.surfaces.nominal) => {
                ["boss", "hole"][usize::from(patch.is_hollow)]
            }
            _ => kind,
        };
        self.faces(kind, stem, &patch.faces)
    }

    pub fn width(&mut self, mut walls: [&Patch; 2]) -> Result<String, String> {
        let number = |wall: &Patch| self.surfaces.nominal.faces[wall.faces[0]].name.number;
        walls.sort_by_key(|wall| number(wall));
        let stem = format!("width{}", number(walls[0]));
        let body = format!("= ({}, {})", self.object(walls[0])?, self.object(walls[1])?);
        self.declare(Section::Widths, "width", &stem, body, None)
    }

    pub fn frame(&mut self, references: &[DatumReference]) -> Result<String, String> {
        let (mut stem, mut datums) = (String::new(), Vec::new());
        for reference in references {
            let letters: Vec<&str> = reference
                .datums
                .iter()
                .map(|datum| datum.letter.as_str())
                .collect();
            let letters = letters.join("-");
            if let Some(modifier) = reference.modifiers.first() {
                return Err(format!(
                    "datum {letters} has the modifier \"{modifier}\", which the language lacks"
                ));
            }
            let datum = self
                .datum(&reference.datums)
                .map_err(|reason| format!("of datum {letters}, {reason}"))?;
            datums.push(datum + modifier(reference.material));

            stem.extend(
                letters
                    .chars()
                    .filter(char::is_ascii_alphabetic)
                    .map(|letter| letter.to_ascii_uppercase()),
            );
            stem.extend(modifier(reference.material).trim().chars().take(1));
        }
        let stem = if stem.starts_with(|first: char| first.is_ascii_uppercase()) {
            stem
        } else {
            format!("F{stem}")
        };
        self.declare(
            Section::Frames,
            "frame",
            &stem,
            format!("= datums({})", datums.join(", ")),
            None,
        )
    }

    /// The points near each target: a plane for pads on one plane, and otherwise a region.
    fn on_targets(&mut self, targets: &[Target]) -> Result<String, String> {
        /// A target that is a point takes a patch of about this many of the scan's points, and of at least this share of the size.
        const POINTS_PER_TARGET: f64 = 10.0;
        const MIN_RADIUS: f64 = 5e-3;

        let nominal = self.surfaces.nominal;
        let mut faces = Vec::new();
        let mut sources = Vec::new();
        for target in targets {
            let at = nominal
                .locate(&target.place, MIN_RADIUS * nominal.size())
                .ok_or("a target is not on the model")?
                .face;
            let face = &nominal.faces[at];
            let patch =
                (POINTS_PER_TARGET * face.area / (PI * self.counts[at].max(1) as f64)).sqrt();
            let radius = target
                .radius
                .unwrap_or(patch.max(MIN_RADIUS * nominal.size()));
            sources.push(format!(
                "scan[{}] in ball({}, {})",
                face.name.number,
                position(&target.place),
                brief(radius)
            ));
            faces.push(at);
        }

        let is_on_the_plane = |&face: &usize| are_one_surface(nominal, faces[0], face);
        let is_flat = |&face: &usize| Patch::of(nominal, vec![face]).is(Primitive::Plane);
        if !faces.iter().all(is_flat) {
            return Err("the targets are not on flat faces".into());
        }

        // A plane rests on the highest of its points, which on a drafted face is not where a point target touches.
        let are_areas = targets.iter().all(|target| target.radius.is_some());
        let kind = if are_areas && faces.iter().all(is_on_the_plane) {
            Kind::Plane
        } else {
            Kind::Region
        };
        let stem = format!("targets{}", nominal.faces[faces[0]].name.number);
        self.declare(
            Section::Faces,
            kind.word(),
            &stem,
            format!("from {}", sources.join(",\n    ")),
            None,
        )
    }

    /// Several datums are one common datum.
    fn datum(&mut self, datums: &[Datum]) -> Result<String, String> {
        let mut patches = Vec::new();
        for datum in datums {
            if let ([_], [_, ..]) = (datums, &datum.targets[..]) {
                return self.on_targets(&datum.targets);
            } else if !datum.targets.is_empty() {
                return Err("the language has no common datum on targets".into());
            }
            patches.extend(self.surfaces.main_patches(&datum.feature)?);
        }

        let nominal = self.surfaces.nominal;
        let are_all = |kind: Primitive| patches.iter().all(|patch| patch.is(kind));
        let are_coaxial = are_all(Primitive::Cylinder)
            && patches
                .iter()
                .all(|one| one.is_coaxial_with(&patches[0], nominal));
        let are_level = are_all(Primitive::Plane)
            && patches
                .iter()
                .all(|one| one.is_parallel_to(&patches[0]) && !one.is_opposed_to(&patches[0]));
        match (&patches[..], opposed_pairs(&patches).as_deref()) {
            ([only], _) if only.shape.is_some() => self.object(only),
            (_, Some(&[walls])) => self.width(walls),
            ([_, _, ..], _) if are_coaxial || are_level => {
                let members: Result<Vec<String>, String> =
                    patches.iter().map(|patch| self.object(patch)).collect();
                Ok(format!("common({})", members?.join(", ")))
            }
            _ if are_all(Primitive::Cylinder) => {
                Err("it is a pattern, and the language has no such datum".into())
            }
            _ => Err("the faces are not one plane, axis or width".into()),
        }
    }
}
