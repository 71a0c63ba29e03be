//! The model of a scan's faces: one object for each, fitted to the points with its number.

use std::collections::BTreeSet;

use super::points_file::POINTS_FILE;
use super::wording;
use crate::base::diagnostic::{Span, brief, excerpt};
use crate::language::ir::{
    Fitting, Kind, Label, LabelSource, LengthUnit, Locus, Model, Object, ObjectId, PointFile,
    Relation, Role, Selection, Side,
};
use crate::pipeline::listing::Listing;
use crate::reverse::segment::{Origin, Segment, Segmentation, TieKind};
use crate::reverse::suggest::{Group, Suggestion, relation};

/// Left to refine itself, a scan's freeform face with this many points would take most of the time. It gets
/// a control for every so many samples, and between these many each way.
const LARGE_FREEFORM: usize = 1000;
const SAMPLES_PER_CONTROL: usize = 16;
const CONTROLS: [usize; 2] = [6, 24];
/// An export's is refined to this share of the part's size. A finer net would stray between the corners.
const SPLINE_TOLERANCE: f64 = 1e-4;

/// Leaves out the corners that a mesh boolean cut, in sigmas.
const OUTLIER_LIMIT: f64 = 4.0;

/// The faces whose numbers are `left_out` get a comment and no object.
pub fn of_faces(
    name: &str,
    found: &Segmentation,
    unit: LengthUnit,
    left_out: &BTreeSet<i64>,
) -> Listing {
    let mut listing = Listing::default();
    for line in wording::summary(found, unit) {
        listing.text += &format!("# {line}\n");
    }

    let title = excerpt(name).replace('"', "'");
    listing.text += &format!("\npart \"{title}\"\nunits {}\n\n", unit.name());
    listing.model.title = Some(title);
    listing.model.unit = unit;

    add_point_file(&mut listing, found.origin);
    listing.text.push('\n');
    for (number, face) in (1..).zip(&found.faces) {
        add_face(
            &mut listing,
            number,
            face,
            found,
            left_out.contains(&number),
        );
    }
    add_ties(&mut listing, &found.faces, left_out);
    listing
}

/// Unless it `is_wanted`, the line is a comment.
pub fn add_closing(listing: &mut Listing, number: i64, is_wanted: bool) {
    let Some(table) = listing
        .model
        .objects
        .iter()
        .position(|object| number_of(object) == Some(number))
    else {
        return;
    };
    let statement = format!("close {}", listing.model.objects[table].name);
    if is_wanted {
        listing.text +=
            &format!("\n# The part stands on this table, and ends there.\n{statement}\n");
        listing.model.redesign.closing_planes.push(table);
    } else {
        listing.text += &format!(
            "\n## The part seems to stand on this table. Take the `#` from the line to end it there.\n# {statement}\n"
        );
    }
}

fn add_ties(listing: &mut Listing, faces: &[Segment], left_out: &BTreeSet<i64>) {
    let mut objects = 0..;
    let object_of: Vec<Option<ObjectId>> = (1..=faces.len() as i64)
        .map(|number| {
            if left_out.contains(&number) {
                None
            } else {
                objects.next()
            }
        })
        .collect();

    let mut tied = BTreeSet::new();
    for (face, &own) in faces.iter().zip(&object_of) {
        for tie in &face.ties {
            let Some((own, other)) = own.zip(object_of[tie.to]) else {
                continue;
            };
            let Some(tie) = as_relation(&listing.model, tie.kind, [other, own]) else {
                continue;
            };
            if tied.is_empty() {
                listing.text += "\n# These faces show too little to be fitted alone.\n";
            }
            if tied.insert([own.min(other), own.max(other)]) {
                let statement = tie.wording(&listing.model);
                listing.add_constraint(tie.claim, 0, &statement, "");
            }
        }
    }
}

/// None if the kinds that the faces ended with do not take it.
fn as_relation(model: &Model, kind: TieKind, pair: [ObjectId; 2]) -> Option<Suggestion> {
    let kinds = pair.map(|object| model.objects[object].kind);
    let have_axes = kinds.iter().all(|kind| kind.locus() == Some(Locus::Axis));
    let word = match (kind, kinds) {
        (TieKind::Coaxial, _) if have_axes => Relation::Coaxial,
        (TieKind::Parallel, _) if have_axes => Relation::Parallel,
        (TieKind::Tangent, [Kind::Plane | Kind::Cylinder, Kind::Cylinder | Kind::Sphere]) => {
            Relation::Tangent
        }
        _ => return None,
    };
    Some(relation(model, Group::Shared, word, &pair))
}

/// The number of the face that an object of [`of_faces`] stands for.
pub fn number_of(object: &Object) -> Option<i64> {
    match object.fitting()?.sources.first()?.labels.first()? {
        Label::Number(number) => Some(*number),
        Label::Text(_) => None,
    }
}

fn add_point_file(listing: &mut Listing, origin: Origin) {
    // An export's corner belongs to every face that touches it. A scan's rounded edges belong to none.
    let label = match origin {
        Origin::Export => "face",
        Origin::Scan { .. } => "segment",
    };
    let span = listing.add_line(
        &format!("points scan = \"{POINTS_FILE}\" label {label}"),
        "",
    );

    listing.model.files.push(PointFile {
        name: Some("scan".into()),
        folder: Default::default(),
        path: POINTS_FILE.into(),
        label: Some(LabelSource::Name(label.into())),
        columns: None,
        unit: None,
        reassign: false,
        against: None,
        span,
    });
}

fn add_face(
    listing: &mut Listing,
    number: i64,
    face: &Segment,
    found: &Segmentation,
    is_left_out: bool,
) {
    let name = format!("{}{number}", face.role);
    let head = format!("{} {name} from ", wording::word_for(face));
    let selected = format!("scan[{number}]");

    let start = listing.text.len() + head.len();
    let selection = Selection {
        file: 0,
        labels: vec![Label::Number(number)],
        crops: Vec::new(),
        near: None,
        span: Span::new(0, start..start + selected.len()),
    };
    let fitting = fitting_of(face, found, selection);
    let statement = head + &selected + &options_of(&fitting);

    if is_left_out {
        listing.add_line(
            &format!("# does not solve: {statement}"),
            &wording::facts(face),
        );
        return;
    }
    let kind = match face.shape {
        _ if face.thread.is_some() => Kind::Cylinder,
        Some(shape) => Kind::of(shape.kind),
        None => Kind::Freeform,
    };
    let object = Object {
        name,
        kind,
        role: Role::Fitted(Box::new(fitting)),
        profile: None,
        implicit: false,
        span: Span::DETACHED,
    };
    listing.add_object(object, &statement, &wording::facts(face));
}

fn fitting_of(face: &Segment, found: &Segmentation, selection: Selection) -> Fitting {
    let mut fitting = Fitting::of(vec![selection]);
    if let Some(thread) = face.thread {
        fitting.is_thread = true;
        fitting.side = Some(if thread.is_a_hole {
            Side::Inner
        } else {
            Side::Outer
        });
    } else if face.shape.is_some() {
        fitting.outliers = face.has_cut_corners.then_some(OUTLIER_LIMIT);
    } else if matches!(found.origin, Origin::Export) {
        fitting.tolerance = brief(SPLINE_TOLERANCE * found.size).parse().ok();
    } else if face.points >= LARGE_FREEFORM {
        let side = (face.samples / SAMPLES_PER_CONTROL).isqrt();
        fitting.controls = Some([side.clamp(CONTROLS[0], CONTROLS[1]); 2]);
    }
    fitting
}

/// Those that [`fitting_of`] sets, as a spec has them.
fn options_of(fitting: &Fitting) -> String {
    match (fitting.side, fitting.outliers, fitting.controls) {
        (Some(Side::Inner), ..) => " inner".into(),
        (Some(Side::Outer), ..) => " outer".into(),
        (_, Some(limit), _) => format!(" outliers {limit} sigma"),
        (_, _, Some([along, across])) => format!(" controls {along} x {across}"),
        _ => fitting
            .tolerance
            .map(|tolerance| format!(" tolerance {tolerance}"))
            .unwrap_or_default(),
    }
}
