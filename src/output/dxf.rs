//! Profiles as DXF: true lines, arcs and splines, drawn in each profile's own plane, a layer for each.

use std::io::{self, Write};

use dxf::entities::{Arc, Circle, Entity, EntityType, Line, ModelPoint, Spline};
use dxf::enums::{AcadVersion, Units};
use dxf::{Drawing, Point};

use crate::geometry::{Primitive, Shape, Vec3};
use crate::ir::LengthUnit;
use crate::part::{Geometry, Part};

pub fn write(mut out: &mut dyn Write, part: &Part) -> io::Result<()> {
    let (model, mut drawing) = (&part.model, Drawing::new());
    if model.profiles.is_empty() {
        return Err(io::Error::other(
            "a DXF holds profiles, and this spec has none; write .step for solid faces",
        ));
    }
    drawing.header.version = AcadVersion::R2007;
    drawing.header.default_drawing_units = match model.unit {
        LengthUnit::Um => Units::Microns,
        LengthUnit::Mm => Units::Millimeters,
        LengthUnit::Cm => Units::Centimeters,
        LengthUnit::M => Units::Meters,
        LengthUnit::In => Units::Inches,
    };
    // The dates would make each run's file differ.
    (drawing.header.creation_date, drawing.header.update_date) = Default::default();
    (
        drawing.header.creation_date_universal,
        drawing.header.update_date_universal,
    ) = Default::default();
    (drawing.header.fingerprint_guid, drawing.header.version_guid) = Default::default();
    for (object, feature) in model
        .objects
        .iter()
        .zip(&part.features)
        .filter(|(object, _)| !object.implicit)
    {
        let Some(profile) = object.profile.map(|profile| &model.profiles[profile]) else {
            continue;
        };
        let sheet = part.sheet(profile);
        let Some(mut entity) = entity(&feature.geometry, &sheet, part.frame.scale).map(Entity::new)
        else {
            continue;
        };
        let layer: String = profile
            .name
            .chars()
            .map(|c| if c.is_alphanumeric() { c } else { '_' })
            .take(200)
            .collect();
        entity.common.layer = if matches!(feature.geometry, Geometry::Analytic(_)) {
            layer + "_construction"
        } else {
            layer
        };
        drawing.add_entity(entity);
    }
    drawing
        .save(&mut out)
        .map_err(|error| io::Error::other(error.to_string()))
}

fn entity(geometry: &Geometry, sheet: &Shape, scale: f64) -> Option<EntityType> {
    let flat = |point: &Vec3| {
        Point::new(
            sheet.local(point).x * scale,
            sheet.local(point).y * scale,
            0.0,
        )
    };
    Some(match geometry {
        Geometry::Piece(line, [start, end]) if line.kind == Primitive::Line => {
            EntityType::Line(Line::new(flat(start), flat(end)))
        }
        Geometry::Piece(circle, ends) => {
            let bearing = |end: Vec3| {
                (end - circle.origin)
                    .dot(&sheet.v)
                    .atan2((end - circle.origin).dot(&sheet.u))
                    .to_degrees()
                    .rem_euclid(360.0)
            };
            // A DXF arc always runs counter-clockwise.
            let [from, to] = if circle.axis.dot(&sheet.axis) > 0.0 {
                *ends
            } else {
                [ends[1], ends[0]]
            }
            .map(bearing);
            EntityType::Arc(Arc::new(
                flat(&circle.origin),
                circle.size[0] * scale,
                from,
                to,
            ))
        }
        Geometry::Spline(locator) => EntityType::Spline(Spline {
            degree_of_curve: locator.spline.bases[0].degree as i32,
            knot_values: locator.spline.bases[0].knots.clone(),
            control_points: locator.spline.net().concat().iter().map(flat).collect(),
            ..Spline::default()
        }),
        Geometry::Analytic(shape) => match shape.kind {
            Primitive::Circle => {
                EntityType::Circle(Circle::new(flat(&shape.origin), shape.size[0] * scale))
            }
            Primitive::Line => EntityType::Line(Line::new(
                flat(&(shape.origin - shape.axis)),
                flat(&(shape.origin + shape.axis)),
            )),
            _ => EntityType::ModelPoint(ModelPoint::new(flat(&shape.origin))),
        },
        Geometry::Quadric(_) => return None,
    })
}
