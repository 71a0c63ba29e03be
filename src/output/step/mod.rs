//! STEP AP214: a solid where one can be built, else bounded faces; and curves beside either.

mod entities;

use std::io::{self, Write};

use crate::brep;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::geometry::{Shape, Vec3};
use crate::ir::{Kind, LengthUnit};
use crate::part::Part;
use entities::{Entities, list, quoted, real};

/// Gives a warning if there are faces, and they make no solid.
pub fn write(out: &mut dyn Write, part: &Part, file_name: &str) -> io::Result<Option<Diagnostic>> {
    let (model, mut step) = (&part.model, Entities::new(part.frame));
    let (title, name) = (
        quoted(model.title.as_deref().unwrap_or(file_name)),
        |id: usize| model.objects[id].name.as_str(),
    );
    let declared = || (0..model.objects.len()).filter(|&id| !model.objects[id].implicit);
    let (solid, mut representations) = (brep::solid(part), Vec::new());
    let patches: Vec<_> = declared()
        .filter(|_| solid.is_err())
        .filter_map(|id| brep::patch(part, id))
        .collect();
    let context = context(
        &mut step,
        model.unit,
        solid
            .iter()
            .chain(&patches)
            .map(|shell| shell.gap)
            .fold(1e-7, f64::max),
    );
    if let Ok(shell) = &solid {
        let faces = step.faces(shell, name);
        let closed = step.add(format!("CLOSED_SHELL('',{faces})"));
        representations.push((
            "ADVANCED_BREP",
            step.add(format!("MANIFOLD_SOLID_BREP({title},{closed})")),
        ));
    } else if !patches.is_empty() {
        let shells = list(
            patches
                .iter()
                .map(|shell| {
                    Some(step.faces(shell, name))
                        .map(|faces| step.add(format!("OPEN_SHELL('',{faces})")))
                })
                .collect::<Option<Vec<_>>>()
                .unwrap_or_default(),
        );
        representations.push((
            "MANIFOLD_SURFACE",
            step.add(format!("SHELL_BASED_SURFACE_MODEL({title},{shells})")),
        ));
    }
    let mut construction = Vec::new();
    for id in declared() {
        let point = part.features[id]
            .geometry
            .shape()
            .filter(|_| part.features[id].kind == Kind::Point);
        construction.extend(point.map(|point| step.point(name(id), &point.origin)));
        construction.extend(
            brep::curves_of(part, id)
                .iter()
                .map(|curve| step.bounded_curve(name(id), curve)),
        );
    }
    if !construction.is_empty() {
        representations.push((
            "GEOMETRICALLY_BOUNDED_WIREFRAME",
            step.add(format!(
                "GEOMETRIC_CURVE_SET('construction',{})",
                list(construction)
            )),
        ));
    }
    let origin = step.placement(&Shape::point(part.frame.inward(&Vec3::zeros())));
    let whole = step.add(format!(
        "SHAPE_REPRESENTATION({title},({origin}),{context})"
    ));
    for (kind, item) in representations {
        let representation = step.add(format!(
            "{kind}_SHAPE_REPRESENTATION({title},({item}),{context})"
        ));
        step.add(format!(
            "SHAPE_REPRESENTATION_RELATIONSHIP('','',{whole},{representation})"
        ));
    }
    product(&mut step, &title, &whole);
    // No time stamp: the same input gives the same file.
    writeln!(
        out,
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION(({title}),'2;1');\nFILE_NAME({title},'1970-01-01T00:00:00',(''),(''),'recfit','recfit','');"
    )?;
    write!(
        out,
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\nENDSEC;\nDATA;\n{}ENDSEC;\nEND-ISO-10303-21;\n",
        step.text
    )?;
    let has_quadrics = part
        .features
        .iter()
        .any(|feature| feature.kind == Kind::Quadric);
    let warn = |why: String| {
        let help = if has_quadrics {
            "each surface is a face bounded to its points; a `quadric` is left out"
        } else {
            "each surface is a face bounded to its points"
        };
        Diagnostic::new(
            Code::NoSolid,
            Span::default(),
            format!("the STEP file holds no solid: {why}"),
        )
        .help(help)
    };
    Ok(solid
        .err()
        .filter(|_| !patches.is_empty() || has_quadrics)
        .map(warn))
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
