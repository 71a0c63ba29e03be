//! The typed model: everything that a spec says, by ids.

use std::path::PathBuf;

use serde::Serialize;

use super::ObjectId;
use super::claim::{Claim, Constraint, Expr, Operand};
use super::drawing::{Expectation, FitBand, Frame, Side};
use super::units::{Dimension, LengthUnit};
use super::vocabulary::{Kind, Part, Standard};
use crate::base::diagnostic::Span;
use crate::geometry::{Shape, Vec3};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Model {
    pub title: Option<String>,
    pub unit: LengthUnit,
    pub files: Vec<PointFile>,
    pub objects: Vec<Object>,
    pub profiles: Vec<Profile>,
    /// In rank order.
    pub constraints: Vec<Constraint>,
    pub measures: Vec<Measurement>,
    pub expects: Vec<Expectation>,
    pub snap: Option<Snap>,
    pub standard: Standard,
    pub is_strict: bool,
    pub general_tolerances: Option<super::iso2768::Class>,
    #[serde(skip)]
    pub fit_bands: Vec<FitBand>,
    /// Those that have names.
    pub frames: Vec<Frame>,
    pub align: Option<Frame>,
    /// Whether `align` names a frame, whose axes stand on datums and not on the solved objects.
    pub aligns_to_datums: bool,
    #[serde(skip_serializing_if = "Redesign::is_empty")]
    pub redesign: Redesign,
    /// Where a `surface` was used as if its kind were known.
    #[serde(skip)]
    pub vague_uses: Vec<(ObjectId, Span)>,
}

/// How the part is to differ from its scan.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Redesign {
    pub changes: Vec<Constraint>,
    pub removed_faces: Vec<ObjectId>,
    pub removed_points: Vec<Selection>,
    pub closing_planes: Vec<ObjectId>,
}

impl Redesign {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty() && !self.opens_gaps()
    }

    /// Whether any of the scan is left out.
    pub fn opens_gaps(&self) -> bool {
        !(self.removed_faces.is_empty()
            && self.removed_points.is_empty()
            && self.closing_planes.is_empty())
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct PointFile {
    /// That of its `points` statement, if it has one.
    pub name: Option<String>,
    /// The folder of the spec that names it.
    pub folder: PathBuf,
    pub path: PathBuf,
    pub label: Option<LabelSource>,
    /// Counted from 1.
    pub columns: Option<Vec<usize>>,
    pub unit: Option<LengthUnit>,
    pub reassign: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub against: Option<Against>,
    pub span: Span,
}

/// The model that a file's points are moved onto, and take their labels from.
#[derive(Clone, Debug, Serialize)]
pub struct Against {
    pub path: PathBuf,
    pub is_in_place: bool,
    pub reach: Option<f64>,
    pub span: Span,
}

impl PointFile {
    /// Every part of a series has the same model, so it stays beside the spec.
    pub fn model_path(&self) -> Option<PathBuf> {
        Some(self.folder.join(&self.against.as_ref()?.path))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LabelSource {
    /// Counted from 1.
    Column(usize),
    Name(String),
}

#[derive(Clone, Debug, Serialize)]
pub struct Object {
    pub name: String,
    pub kind: Kind,
    pub role: Role,
    pub profile: Option<usize>,
    /// Built in, or a profile's joint or plane: no statement declares it.
    pub implicit: bool,
    /// Of its name.
    pub span: Span,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Fitted(Box<Fitting>),
    Auxiliary,
    Fixed(Box<Shape>),
    /// Without a dimension it takes that of whatever it is added to.
    Variable {
        start: f64,
        dimension: Option<Dimension>,
    },
}

#[derive(Clone, Debug, Serialize)]
pub struct Fitting {
    pub sources: Vec<Selection>,
    pub weight: f64,
    pub outliers: Option<f64>,
    /// The radius of the stylus whose centres the points are, or zero.
    pub stylus: f64,
    pub side: Option<Side>,
    pub degree: Option<usize>,
    pub controls: Option<[usize; 2]>,
    pub tolerance: Option<f64>,
    /// Of a circle: the plane onto which its points are projected.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on: Option<ObjectId>,
    /// Whether the points are on a screw thread, whose crests the cylinder is.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_thread: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Selection {
    pub file: usize,
    /// None at all takes the whole file.
    pub labels: Vec<Label>,
    pub crops: Vec<Crop>,
    pub near: Option<Vec3>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Label {
    Number(i64),
    Text(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Crop {
    Box(Vec3, Vec3),
    Ball(Vec3, f64),
}

#[derive(Clone, Debug, Serialize)]
pub struct Profile {
    pub name: String,
    pub closed: bool,
    /// The plane in which it lies: for a revolution, one through the axis.
    pub plane: ObjectId,
    /// The axis of a revolution.
    pub about: Option<ObjectId>,
    pub pieces: Vec<ObjectId>,
    /// Piece `i` runs from joint `i` to the next; a closed chain repeats its first joint last.
    pub joints: Vec<ObjectId>,
    pub span: Span,
}

#[derive(Clone, Debug, Serialize)]
pub struct Measurement {
    pub name: String,
    pub expr: Expr,
    pub dimension: Dimension,
    pub span: Span,
}

/// Angles in degrees.
#[derive(Clone, Debug, Serialize)]
pub struct Snap {
    pub within: f64,
    pub to: Vec<f64>,
    /// Spare lines, for axes of the part's frame that no object lies along.
    pub axes: [ObjectId; 2],
    pub span: Span,
}

impl Selection {
    /// Whether it takes every point that has its labels.
    pub fn is_whole(&self) -> bool {
        self.crops.is_empty() && self.near.is_none()
    }
}

impl Fitting {
    /// With no options.
    pub fn of(sources: Vec<Selection>) -> Self {
        Self {
            sources,
            weight: 1.0,
            outliers: None,
            stylus: 0.0,
            side: None,
            degree: None,
            controls: None,
            tolerance: None,
            on: None,
            is_thread: false,
        }
    }
}

impl Object {
    pub fn fitting(&self) -> Option<&Fitting> {
        match &self.role {
            Role::Fitted(fitting) => Some(fitting),
            _ => None,
        }
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.role, Role::Fixed(_))
    }
}

impl Model {
    /// An arc, or a circle drawn in a profile.
    pub fn is_round_in_profile(&self, operand: &Operand) -> bool {
        matches!(self.kind_of(operand), Kind::Arc | Kind::Circle)
            && self.objects[operand.object].profile.is_some()
    }

    /// The claims of the constraints, the changes and the expects.
    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        let expected = self.expects.iter().map(|expect| &expect.claim);
        self.constraints
            .iter()
            .chain(&self.redesign.changes)
            .map(|constraint| &constraint.claim)
            .chain(expected)
    }

    /// Every set of points that an object is fitted to, or that is removed.
    pub fn sources(&self) -> impl Iterator<Item = &Selection> {
        self.objects
            .iter()
            .filter_map(Object::fitting)
            .flat_map(|fitting| &fitting.sources)
            .chain(&self.redesign.removed_points)
    }

    /// The joints at which a profile's piece starts and ends.
    pub fn ends(&self, piece: ObjectId) -> Option<[ObjectId; 2]> {
        let profile = &self.profiles[self.objects[piece].profile?];
        let at = profile.pieces.iter().position(|&other| other == piece)?;
        Some([*profile.joints.get(at)?, *profile.joints.get(at + 1)?])
    }

    /// Two pieces in chain order, if one ends where the other starts.
    pub fn neighbours(&self, a: ObjectId, b: ObjectId) -> Option<[ObjectId; 2]> {
        let [a_start, a_end] = self.ends(a)?;
        let [b_start, b_end] = self.ends(b)?;
        (a_end == b_start)
            .then_some([a, b])
            .or((b_end == a_start).then_some([b, a]))
    }

    /// An operand as it would be written.
    pub fn name_of(&self, operand: &Operand) -> String {
        let name = &self.objects[operand.object].name;
        operand
            .part
            .map_or_else(|| name.clone(), |part| format!("{}({name})", part.word()))
    }

    /// The kind of a whole object, or that which a part amounts to.
    pub fn kind_of(&self, operand: &Operand) -> Kind {
        match operand.part {
            None => self.objects[operand.object].kind,
            Some(Part::Axis) => Kind::Line,
            Some(_) => Kind::Point,
        }
    }
}
