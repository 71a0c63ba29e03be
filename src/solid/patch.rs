//! Freeform patches: a B-spline surface that is a height over a simple one. It cannot fold, and it
//! can be made to pass through any edges, so it closes gaps that rigid surfaces would leave.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::chart::Chart;
use super::net::{self, DEGREE, Observation};
use crate::fit::Locator;
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Place, Spline};
use crate::mesh::Vec2;
use crate::numeric::largest;
use crate::part::Geometry;

/// A patch goes on past its points by at most this share of their extent.
const MOST_PADDING: f64 = 0.08;

/// Each attempt has this many times as many spans each way as the last.
pub const REFINEMENT: f64 = 1.7;
const MOST_CONTROLS: usize = 3000;
/// A span of a curved base turns by at most this, in radians.
const MOST_SPAN_TURN: f64 = 0.5;
/// The weight of bending, beside that of a point.
pub const FAIRING: f64 = 2e-3;
/// The weight of a point on a patch's edges, beside that of a vertex inside it.
pub const EDGE_WEIGHT: f64 = 30.0;

/// A point to pass near.
#[derive(Clone, Copy)]
pub struct Target {
    pub place: Vec3,
    pub weight: f64,
    /// The net is refined until it is this near.
    pub tolerance: f64,
}

pub struct Patch {
    pub spline: Spline,
    /// The parameters of the points that it was fitted to.
    pub sites: Vec<Parameters>,
    pub meets_its_tolerances: bool,
}

impl Patch {
    /// CAD programs integrate along the first direction with a fixed number of points, so that is
    /// made the shorter.
    pub fn into_geometry(mut self) -> Geometry {
        let [first, second] = &self.spline.bases;
        if first.spans() > second.spans() {
            self.spline = self.spline.quarter_turned();
            for site in &mut self.sites {
                *site = Parameters::new(1.0 - site.y, site.x);
            }
        }

        let sites: Vec<Place> = self
            .sites
            .iter()
            .map(|&site| self.spline.place(site))
            .collect();
        Geometry::Spline(Arc::new(Locator::starting_from(self.spline, &sites)))
    }
}

/// With at least so many spans each way; none if that takes too many controls.
pub fn bases_for(spans: Vec2) -> Option<[Basis; 2]> {
    let controls = spans.map(|spans| DEGREE as f64 + spans.ceil().max(1.0));
    (controls.product() <= MOST_CONTROLS as f64)
        .then(|| [0, 1].map(|way| Basis::uniform(DEGREE, controls[way] as usize, false)))
}

/// The coarsest patch that meets its targets, with no spans shorter than `finest`.
pub fn fit(base: &Chart, targets: &[Target], finest: f64) -> Option<Patch> {
    let flat: Vec<Vec2> = targets
        .iter()
        .map(|target| base.flat(&target.place))
        .collect();
    let domain = Domain::round(base, &flat, finest / 2.0)?;
    let observe = |(target, at): (&Target, &Vec2)| Observation {
        at: (at - domain.low).component_div(&domain.size),
        value: Vec3::z() * base.geometry.distance(&target.place),
        weight: target.weight,
    };
    let observations: Vec<Observation> = targets.iter().zip(&flat).map(observe).collect();

    let net_of =
        |span: f64| bases_for((domain.lengths / span).sup(&(domain.turns / MOST_SPAN_TURN)));

    let mut span = domain.lengths.max();
    loop {
        let heights = net::fit(net_of(span)?, &observations, FAIRING)?;
        let meets = |(target, seen): (&Target, &Observation)| {
            (heights.place(seen.at).at.z - seen.value.z).abs() <= target.tolerance
        };
        let meets_its_tolerances = targets.iter().zip(&observations).all(meets);

        let finer = (span / REFINEMENT).max(finest);
        if meets_its_tolerances || span <= finest || net_of(finer).is_none() {
            return Some(Patch {
                spline: domain.lifted(base, &heights)?,
                sites: observations.iter().map(|seen| seen.at).collect(),
                meets_its_tolerances,
            });
        }
        span = finer;
    }
}

/// A rectangle of a chart.
struct Domain {
    low: Vec2,
    size: Vec2,
    /// Along its middle lines, on the surface.
    lengths: Vec2,
    /// How far those lines turn.
    turns: Vec2,
}

impl Domain {
    fn round(base: &Chart, points: &[Vec2], margin: f64) -> Option<Self> {
        /// A patch keeps clear of closing on itself.
        const MOST_TURN: f64 = 0.8 * TAU;
        const STEPS: usize = 16;

        let low = points.iter().copied().reduce(|low, at| low.inf(&at))?;
        let size = points.iter().copied().reduce(|high, at| high.sup(&at))? - low;
        let [along, across] = [0, 1].map(|way| {
            let share = |step: usize| {
                Vec2::from_fn(|other, _| {
                    if other == way {
                        step as f64 / STEPS as f64
                    } else {
                        0.5
                    }
                })
            };
            let line: Vec<Vec3> = (0..=STEPS)
                .map(|step| base.place(&(low + share(step).component_mul(&size))))
                .collect();
            let steps: Vec<Vec3> = line.windows(2).map(|pair| pair[1] - pair[0]).collect();
            (
                steps.iter().map(Vec3::norm).sum::<f64>(),
                steps
                    .windows(2)
                    .map(|pair| pair[0].angle(&pair[1]))
                    .sum::<f64>(),
            )
        });

        let lengths = Vec2::new(along.0, across.0);
        let turns = Vec2::new(along.1, across.1);
        let padding = size.zip_map(&lengths, |size, length| {
            size * (margin / length).min(MOST_PADDING)
        });
        let is_sound = base.periods == [None; 2]
            && lengths.min() > 0.0
            && largest(turns.iter().copied()) < MOST_TURN;
        is_sound.then(|| Self {
            low: low - padding,
            size: size + 2.0 * padding,
            lengths,
            turns,
        })
    }

    /// The surface at these heights over the base, on the same knots.
    fn lifted(&self, base: &Chart, heights: &Spline) -> Option<Spline> {
        const FAINT_FAIRING: f64 = 1e-10;

        let [rows, columns] = heights.bases.each_ref().map(|basis| 2 * basis.spans() + 2);
        let observe = |at: usize| {
            let at = Parameters::new(
                (at / columns) as f64 / (rows - 1) as f64,
                (at % columns) as f64 / (columns - 1) as f64,
            );
            let foot = base.place(&(self.low + at.component_mul(&self.size)));
            Observation {
                at,
                value: foot + base.geometry.nearest(&foot).1 * heights.place(at).at.z,
                weight: 1.0,
            }
        };
        net::fit(
            heights.bases.clone(),
            &(0..rows * columns).map(observe).collect::<Vec<_>>(),
            FAINT_FAIRING,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::super::chart::Footprint;
    use super::*;
    use crate::geometry::{Primitive, Shape};

    /// More than half of a rippled drum, which is no height over any plane.
    fn rippled(turn: f64, height: f64) -> Vec3 {
        let radius = 1.0 + 0.1 * (3.0 * turn).sin() * (2.0 * height).cos();
        Vec3::new(radius * turn.cos(), radius * turn.sin(), height)
    }

    #[test]
    fn ripples_are_followed_between_the_points_unless_the_spans_must_be_too_long() {
        let places: Vec<Vec3> = (0..1800)
            .map(|at| rippled(f64::from(at / 30) / 15.0, f64::from(at % 30) / 15.0))
            .collect();
        let targets: Vec<Target> = places
            .iter()
            .map(|&place| Target {
                place,
                weight: 1.0,
                tolerance: 1e-3,
            })
            .collect();
        let drum = Geometry::Analytic(Shape::new(
            Primitive::Cylinder,
            Vec3::zeros(),
            Vec3::z(),
            [1.0, 0.0],
        ));
        let there_and_back = places.iter().chain(places.iter().rev()).copied().collect();
        let base = Chart::new(
            &drum,
            &Footprint {
                vertices: &[],
                triangles: Vec::new(),
                loops: vec![there_and_back],
            },
        )
        .unwrap();

        let patch = fit(&base, &targets, 0.05).unwrap();
        assert!(patch.meets_its_tolerances);
        assert!(
            Locator::new(patch.spline)
                .distance(&rippled(3.71, 1.23))
                .abs()
                < 1.5e-3
        );
        assert!(!fit(&base, &targets, 2.0).unwrap().meets_its_tolerances);
    }
}
