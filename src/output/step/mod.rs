//! STEP AP214: solids where they could be built, else trimmed or bounded faces; and curves beside either.

mod entities;

use std::io::{self, Write};

use crate::brep::{self, Body, Brep};
use crate::geometry::{Shape, Similarity, Vec3};
use crate::ir::{Kind, LengthUnit};
use crate::part::Part;
use crate::solid::Rebuilt;
use entities::{Entities, list, quoted, real};

/// No file claims to be more accurate than this share of a face's size.
const LEAST_UNCERTAINTY: f64 = 1e-7;

pub fn write(
    out: &mut dyn Write,
    part: &Part,
    rebuilt: Option<&Rebuilt>,
    file_name: &str,
) -> io::Result<()> {
    let title = quoted(part.model.title.as_deref().unwrap_or(file_name));
    let mut step = Entities::new(Similarity::IDENTITY);
    let patches = patches(part, rebuilt);

    let gap = widest_gap(part, &patches, rebuilt);
    let context = context(&mut step, part.model.unit, gap);
    let origin = step.placement(&Shape::point(Vec3::zeros()));
    step.alignment = part.alignment;

    let mut representations = Vec::new();
    let mut open_shells = Vec::new();
    if let Some(rebuilt) = rebuilt {
        step.frame = rebuilt.frame;
        let bodies = rebuilt
            .solid
            .as_ref()
            .map_or(&[][..], |solid| &solid.bodies);
        let faces = faces(&mut step, part, &rebuilt.brep, bodies);
        if bodies.is_empty() {
            open_shells.extend(
                rebuilt
                    .shells
                    .iter()
                    .map(|shell| list(shell.iter().map(|&face| faces[face].clone()))),
            );
        } else {
            let solids: Vec<String> = bodies
                .iter()
                .map(|body| solid(&mut step, &title, body, &faces))
                .collect();
            representations.push(("ADVANCED_BREP", solids.join(",")));
        }
    }

    step.frame = part.frame;
    open_shells.extend(
        patches
            .iter()
            .map(|patch| list(faces(&mut step, part, patch, &[]))),
    );
    if !open_shells.is_empty() {
        let shells = list(
            open_shells
                .iter()
                .map(|faces| step.add(format!("OPEN_SHELL('',{faces})"))),
        );
        representations.push((
            "MANIFOLD_SURFACE",
            step.add(format!("SHELL_BASED_SURFACE_MODEL({title},{shells})")),
        ));
    }
    representations.extend(
        construction(&mut step, part).map(|curves| ("GEOMETRICALLY_BOUNDED_WIREFRAME", curves)),
    );

    let whole = step.add(format!(
        "SHAPE_REPRESENTATION({title},({origin}),{context})"
    ));
    for (kind, items) in representations {
        let representation = step.add(format!(
            "{kind}_SHAPE_REPRESENTATION({title},({items}),{context})"
        ));
        step.add(format!(
            "SHAPE_REPRESENTATION_RELATIONSHIP('','',{whole},{representation})"
        ));
    }
    product(&mut step, &title, &whole);

    write_file(out, &title, &step.text)
}

/// How far an edge may lie from its faces, in the spec's unit: the accuracy that the file states.
fn widest_gap(part: &Part, patches: &[Brep], rebuilt: Option<&Rebuilt>) -> f64 {
    let of_patches = patches
        .iter()
        .map(|patch| patch.gap)
        .fold(LEAST_UNCERTAINTY, f64::max);
    let of_rebuilt = rebuilt.map_or(0.0, |rebuilt| rebuilt.brep.accuracy() * rebuilt.frame.scale);
    (of_patches * part.frame.scale).max(of_rebuilt)
}

/// With no time stamp, so that the same input gives the same file.
fn write_file(out: &mut dyn Write, title: &str, entities: &str) -> io::Result<()> {
    writeln!(out, "ISO-10303-21;\nHEADER;")?;
    writeln!(out, "FILE_DESCRIPTION(({title}),'2;1');")?;
    writeln!(
        out,
        "FILE_NAME({title},'1970-01-01T00:00:00',(''),(''),'recfit','recfit','');"
    )?;
    writeln!(
        out,
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));"
    )?;
    writeln!(out, "ENDSEC;\nDATA;\n{entities}ENDSEC;\nEND-ISO-10303-21;")
}

fn declared(part: &Part) -> impl Iterator<Item = usize> {
    (0..part.model.objects.len()).filter(|&id| !part.model.objects[id].implicit)
}

/// Where there is no solid, each surface that has no trimmed face is bounded to its points.
fn patches(part: &Part, rebuilt: Option<&Rebuilt>) -> Vec<Brep> {
    let mut is_wanted =
        vec![rebuilt.is_none_or(|rebuilt| rebuilt.solid.is_err()); part.model.objects.len()];
    for object in rebuilt
        .iter()
        .flat_map(|rebuilt| &rebuilt.brep.faces)
        .filter_map(|face| face.object)
    {
        is_wanted[object] = false;
    }

    declared(part)
        .filter(|&id| is_wanted[id])
        .filter_map(|id| brep::patch(part, id))
        .collect()
}

/// Each face is named after its object.
fn faces(step: &mut Entities, part: &Part, brep: &Brep, bodies: &[Body]) -> Vec<String> {
    let mut is_in_a_cavity = vec![false; brep.faces.len()];
    for &face in bodies.iter().flat_map(|body| &body.cavities).flatten() {
        is_in_a_cavity[face] = true;
    }
    let name = |face: usize| {
        brep.faces[face]
            .object
            .map_or("", |id| part.model.objects[id].name.as_str())
    };
    step.faces(brep, name, |face| is_in_a_cavity[face])
}

fn solid(step: &mut Entities, title: &str, body: &Body, faces: &[String]) -> String {
    let mut closed_shell = |shell: &Vec<usize>| {
        step.add(format!(
            "CLOSED_SHELL('',{})",
            list(shell.iter().map(|&face| faces[face].clone()))
        ))
    };
    let outer = closed_shell(&body.outer);
    let cavities: Vec<String> = body.cavities.iter().map(closed_shell).collect();
    if cavities.is_empty() {
        return step.add(format!("MANIFOLD_SOLID_BREP({title},{outer})"));
    }

    let voids = list(
        cavities
            .iter()
            .map(|shell| step.add(format!("ORIENTED_CLOSED_SHELL('',*,{shell},.F.)"))),
    );
    step.add(format!("BREP_WITH_VOIDS({title},{outer},{voids})"))
}

/// Points, curves, and what stands for the auxiliary objects.
fn construction(step: &mut Entities, part: &Part) -> Option<String> {
    let mut items = Vec::new();
    for id in declared(part) {
        let name = &part.model.objects[id].name;
        let point = part.features[id]
            .geometry
            .shape()
            .filter(|_| part.features[id].kind == Kind::Point);
        items.extend(point.map(|point| step.point(name, &point.origin)));
        items.extend(
            brep::curves_of(part, id)
                .iter()
                .map(|curve| step.bounded_curve(name, curve)),
        );
    }

    (!items.is_empty()).then(|| {
        step.add(format!(
            "GEOMETRIC_CURVE_SET('construction',{})",
            list(items)
        ))
    })
}

fn context(step: &mut Entities, unit: LengthUnit, gap: f64) -> String {
    let prefix = [".MICRO.", ".MILLI.", ".CENTI.", "$", ".MILLI."][unit as usize];
    let mut length = step.add(format!(
        "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({prefix},.METRE.))"
    ));
    if unit == LengthUnit::In {
        let inch = step.add(format!(
            "LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({}),{length})",
            real(25.4)
        ));
        let exponents = step.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)");
        length = step.add(format!(
            "(CONVERSION_BASED_UNIT('INCH',{inch})LENGTH_UNIT()NAMED_UNIT({exponents}))"
        ));
    }

    let angle = step.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))");
    let solid_angle = step.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())");
    let accuracy = step.add(format!(
        "UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({}),{length},'distance_accuracy_value','')",
        step.length(gap)
    ));
    let units = format!("GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))");
    step.add(format!("(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({accuracy})){units}REPRESENTATION_CONTEXT('','3D'))"))
}

fn product(step: &mut Entities, title: &str, shape: &str) {
    let application =
        step.add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
    step.add(format!(
        "APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,{application})"
    ));

    let mechanical = step.add(format!("PRODUCT_CONTEXT('',{application},'mechanical')"));
    let product = step.add(format!("PRODUCT({title},{title},'',({mechanical}))"));
    let formation = step.add(format!("PRODUCT_DEFINITION_FORMATION('','',{product})"));
    let design = step.add(format!(
        "PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')"
    ));
    let definition = step.add(format!(
        "PRODUCT_DEFINITION('design','',{formation},{design})"
    ));
    let definition_shape = step.add(format!("PRODUCT_DEFINITION_SHAPE('','',{definition})"));
    step.add(format!(
        "SHAPE_DEFINITION_REPRESENTATION({definition_shape},{shape})"
    ));
}
