//! A history as a designer would state it: named steps, whose numbers are parameters where they may change.

use super::sketch::Outline;
use super::steps::Frame;
use crate::geometry::Vec3;

pub struct History {
    /// Where the axes of the steps lie in the result's.
    pub origin: Vec3,
    pub parameters: Vec<Parameter>,
    pub steps: Vec<Step>,
    /// The faces of the solid that it does not rebuild.
    pub missed: Vec<usize>,
    /// A length that takes a cut right through, from anywhere.
    pub through: u64,
}

#[derive(Clone)]
pub struct Parameter {
    /// Only ASCII letters, digits and underscores.
    pub name: String,
    pub value: f64,
    pub is_a_count: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    /// A parameter, by its place in the list, times a factor.
    Times(usize, f64),
    /// Two parameters, each times a factor.
    Sum([(usize, f64); 2]),
}

pub type Place = [Value; 2];

pub struct Step {
    pub name: String,
    pub operation: Operation,
    pub effect: Effect,
    /// Whether it runs along a curved or slanted face that is already there, on which a kernel may fail.
    pub grazes: bool,
    /// Those of the solid that it makes.
    pub faces: Vec<usize>,
    /// The places in the list of those that it uses.
    pub parameters: Vec<usize>,
    /// Its sketch in plain numbers.
    pub outlines: Vec<Outline>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Add,
    Cut,
    /// Cuts away all but itself.
    Trim,
}

impl Effect {
    pub fn of(is_cut: bool) -> Self {
        if is_cut { Effect::Cut } else { Effect::Add }
    }
}

pub enum Operation {
    Extrude {
        frame: Frame,
        sketch: Vec<Region>,
        /// Along the frame's third axis. None where a cut goes right out.
        ends: [Option<Value>; 2],
        draft: Option<Taper>,
    },
    Hole(Box<Drilling>),
    /// An earlier step, in the plane through the origin across an axis.
    Mirror {
        of: usize,
        axis: usize,
    },
    /// The sketch's x is the radius, and its y runs along the frame's third axis.
    Revolve {
        frame: Frame,
        sketch: Vec<Region>,
        axes: Pattern,
        /// How far round the axis the sketch is drawn, in degrees.
        seam: u32,
    },
    Blend {
        is_round: bool,
        size: Value,
        /// A place on each edge.
        edges: Vec<[Value; 3]>,
    },
}

/// The sketch lies at the wide end, and the walls lean inward from it.
#[derive(Clone, Copy)]
pub struct Taper {
    pub degrees: Value,
    /// 0 for the lower end, and 1 for the upper.
    pub wide_end: usize,
    pub is_convex: bool,
}

pub struct Drilling {
    pub frame: Frame,
    pub places: Pattern,
    /// The height of the mouths.
    pub level: Value,
    pub is_from_below: bool,
    pub radius: Value,
    pub mouth: Mouth<Value>,
    pub reach: Reach,
    /// The drill's whole angle, in degrees.
    pub tip: Option<Value>,
}

#[derive(Clone, Copy)]
pub enum Mouth<T> {
    Plain,
    Counterbore { radius: T, depth: T },
    Countersink { radius: T, degrees: T },
}

#[derive(Clone, Copy)]
pub enum Reach {
    Through,
    Depth(Value),
    /// The height of the face at which it comes out.
    UpTo(Value),
}

/// Copies of one figure, which are added to a sketch or taken from it.
pub struct Region {
    pub figure: Figure,
    pub places: Pattern,
    pub is_taken_away: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Figure {
    Circle {
        radius: Value,
    },
    Rectangle {
        sides: [Value; 2],
        corner_radius: Option<Value>,
    },
    /// With a corner at this bearing, in degrees.
    RegularPolygon {
        across_flats: Value,
        corners: usize,
        bearing: f64,
    },
    Slot {
        between_centres: Value,
        width: Value,
        bearing: f64,
    },
    /// Counter-clockwise. Each corner has the radius that rounds it.
    Polygon(Vec<(Place, Option<Value>)>),
    /// Counter-clockwise. Each corner has the leg that leaves it.
    Path(Vec<(Place, Leg)>),
}

/// The angles are in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    pub centre: Place,
    pub radius: f64,
    pub bearing: f64,
    pub sweep: f64,
}

/// With the places that it goes through between its ends.
#[derive(Clone, Debug, PartialEq)]
pub enum Leg {
    Line,
    /// With its circle too, if both ends lie exactly on that. It is then the very circle that other steps have.
    Arc(Place, Option<Turn>),
    Spline(Vec<Place>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Places(Vec<Place>),
    Grid {
        centre: Place,
        pitches: [Value; 2],
        counts: [Value; 2],
    },
    /// With the first at this bearing, in degrees.
    Ring {
        centre: Place,
        radius: Value,
        count: Value,
        bearing: f64,
        /// Whether the copies turn as they go round.
        turns: bool,
    },
    /// For the sketch's x and its y: whether there is an image in which that has the other sign.
    Mirrored([bool; 2]),
}

pub const ORIGIN: Place = [Value::Number(0.0); 2];

impl Value {
    pub fn times(self, factor: f64) -> Self {
        match self {
            Value::Number(number) => Value::Number(number * factor + 0.0),
            Value::Times(parameter, own) => Value::Times(parameter, own * factor),
            Value::Sum(terms) => {
                Value::Sum(terms.map(|(parameter, own)| (parameter, own * factor)))
            }
        }
    }
}

impl Pattern {
    pub fn once() -> Self {
        Pattern::Places(vec![ORIGIN])
    }
}

impl Step {
    pub fn kind(&self) -> &'static str {
        match (&self.operation, self.effect) {
            (Operation::Hole(_), _) => "hole",
            (Operation::Mirror { .. }, _) => "mirror",
            (Operation::Extrude { .. }, Effect::Add) => "extrusion",
            (Operation::Extrude { .. }, Effect::Trim) => "extruded trim",
            (Operation::Extrude { .. }, Effect::Cut) => "extruded cut",
            (Operation::Revolve { .. }, Effect::Add) => "revolution",
            (Operation::Revolve { .. }, _) => "revolved cut",
            (Operation::Blend { is_round: true, .. }, _) => "fillet",
            (Operation::Blend { .. }, _) => "chamfer",
        }
    }
}
