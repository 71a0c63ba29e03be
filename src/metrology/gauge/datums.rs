//! A frame of datums, set up on the part: its axes, and how far a modifier lets them shift.

use super::axes::{Axes, AxisDatum};
use super::common::common_datum;
use super::features::{Features, GaugedFeature, Outcome};
use super::hold::Hold;
use super::minimax::{Bound, Target};
use super::subjects::Gauged;
use super::targets::TargetPlane;
use crate::geometry::{Primitive, Shape, Vec3, into_pose};
use crate::language::ir::{Frame, Kind, Modifier, Subject};

pub struct Datums<'a> {
    pub features: &'a Features<'a>,
    pub frame: &'a Frame,
}

/// The motion that a frame's modifiers give back, in its own axes.
#[derive(Default)]
pub struct Play {
    pub shifts: [bool; 3],
    pub turns: [bool; 3],
    /// The datums that limit it. Each is allowed half its clearance.
    pub stops: Vec<Target>,
}

impl AxisDatum for Datums<'_> {
    /// No made part is this far out: the drawing means another face, or an inclined datum.
    const MAX_SKEW: f64 = 10f64.to_radians();

    fn rough(&self, datum: usize) -> Outcome<Shape> {
        if let Some(targets) = self.targets(datum) {
            return Ok(targets?.nominal);
        } else if matches!(self.frame.datums[datum], Subject::Common { .. }) {
            return self.held(datum, Hold::Free);
        }

        // Points too few to stand alone take their direction from the constraints.
        let gauged = self.gauged(datum)?;
        Ok(gauged
            .least_squares(Hold::Free)
            .unwrap_or(gauged.first().solved))
    }

    fn held(&self, datum: usize, hold: Hold) -> Outcome<Shape> {
        if let Some(targets) = self.targets(datum) {
            return targets?.held(hold);
        }
        let Subject::Common { common } = &self.frame.datums[datum] else {
            return self.gauged(datum)?.datum(hold);
        };
        let members = common
            .iter()
            .map(|&id| self.features.get(id, self.frame.span));
        common_datum(&members.collect::<Outcome<Vec<GaugedFeature>>>()?, hold)
    }
}

impl<'a> Datums<'a> {
    pub fn gauged(&self, datum: usize) -> Outcome<Gauged<'a>> {
        Gauged::new(self.features, &self.frame.datums[datum], self.frame.span)
    }

    /// None unless the datum is a region.
    pub fn targets(&self, datum: usize) -> Option<Outcome<TargetPlane<'a>>> {
        TargetPlane::of(
            self.features.part,
            self.frame.datums[datum].objects()[0],
            self.frame.span,
        )
    }

    fn is_a_region(&self, datum: usize) -> bool {
        let first = self.frame.datums.get(datum).map(|datum| datum.objects()[0]);
        first.is_some_and(|id| self.features.part.model.objects[id].kind == Kind::Region)
    }

    pub fn axes(&self) -> Outcome<Axes> {
        let mut axes = Axes::build(self.frame, &self.features.part.model, self)?;
        if self.frame.is_oriented {
            axes.placed = [false; 3];
        }
        Ok(axes)
    }

    /// A datum's side gives an axis its sense, and says which point the plane touches. A width has neither need.
    pub fn check_sides(&self) -> Outcome<()> {
        for datum in (0..self.frame.datums.len()).filter(|&datum| !self.is_a_region(datum)) {
            if let Gauged::Object(plane) = self.gauged(datum)?
                && plane.solved.kind == Primitive::Plane
                && plane.material().is_none()
            {
                return Err(plane.side_unknown());
            }
        }
        Ok(())
    }

    pub fn is_a_plane(&self, datum: usize) -> bool {
        let first = self.frame.datums.get(datum).map(|datum| datum.objects()[0]);
        self.is_a_region(datum)
            || first.is_some_and(|id| self.features.part.shapes[id].kind == Primitive::Plane)
    }

    pub fn play(&self, axes: &Axes) -> Outcome<Play> {
        let part = self.features.part;
        let mut play = Play::default();
        for (datum, lock) in axes.locks.iter().enumerate() {
            let modifier =
                self.frame.modifiers[datum].zip(part.model.size_limits(&self.frame.datums[datum]));

            // Without a modifier, only a hole that stops the spin follows the shift of an earlier datum.
            let follows = !play.stops.is_empty()
                && lock.spin
                && lock.shifts == [false; 3]
                && !self.is_a_plane(datum);
            if modifier.is_none() && !follows {
                continue;
            }

            let (stop, seated) = self.stop(datum, modifier, axes)?;
            play.stops.push(stop);
            play.shifts = [0, 1, 2].map(|axis| play.shifts[axis] || lock.shifts[axis]);
            play.turns[2] |= lock.spin;
            if datum == 0 && seated != Primitive::Circle {
                play.turns[..2].fill(true);
            }
        }
        Ok(play)
    }

    /// How far one datum lets the frame move, and the kind of shape that it is seated as.
    fn stop(
        &self,
        datum: usize,
        modifier: Option<(Modifier, [f64; 2])>,
        axes: &Axes,
    ) -> Outcome<(Target, Primitive)> {
        let gauged = self.gauged(datum)?;
        let along = (axes.pose.rotation.inverse() * self.rough(datum)?.axis).iamax();
        let hold = if datum == 0 {
            Hold::Free
        } else {
            Hold::Along(axes.direction(along))
        };
        let seated = self.held(datum, hold)?;

        let (shape, clearance) = match modifier {
            Some((modifier, limits)) => {
                let limits = limits.map(|limit| limit / self.features.part.frame.scale);
                let condition = gauged.condition(modifier, limits, hold)?;
                (
                    gauged.envelope(condition.envelope, hold)?.0,
                    condition.bonus,
                )
            }
            None => (seated, 0.0),
        };

        let place = into_pose(&axes.pose, &seated.origin);
        let (form, bound) = gauge_pin(seated.kind, place, along, axes.locks[datum].shifts);
        let stop = Target::new(form, &gauged.extent_of(&shape).into(), bound);
        Ok((stop.allowing(clearance / 2.0), seated.kind))
    }
}

/// The middle of what a gauge holds a datum by, in the frame's axes. The datum lies `along` one of those, and
/// locks some `shifts`.
fn gauge_pin(kind: Primitive, place: Vec3, along: usize, shifts: [bool; 3]) -> (Shape, Bound) {
    let slab = |normal: Vec3| (Shape::plane(place, normal), Bound::Both);
    match (kind, along) {
        (Primitive::Plane, axis) => slab(Vec3::ith(axis, 1.0)),
        _ if shifts[0] && shifts[1] => (Shape::line(place, Vec3::z()), Bound::Outside),
        // A pin that only stops the spin, or one slide, is relieved the other way.
        (Primitive::Sphere | Primitive::Point, _) | (_, 2) => {
            match shifts.iter().position(|&is_locked| is_locked) {
                Some(axis) => slab(Vec3::ith(axis, 1.0)),
                None => slab(Vec3::z().cross(&place).normalize()),
            }
        }
        (_, axis) => slab(Vec3::ith(1 - axis, 1.0)),
    }
}
