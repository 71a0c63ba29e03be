//! Spline surfaces over triangles that have been laid flat. The parameters are known, so the fit is linear,
//! and light points inside the triangles hold the surface where there are no vertices.

use std::sync::Arc;

use nalgebra::{Matrix2, Rotation2};

use super::locator::Locator;
use super::net::{self, DEGREE, Observation};
use crate::geometry::Vec3;
use crate::geometry::basis::Basis;
use crate::geometry::spline::{Parameters, Place, Spline};
use crate::mesh::{Layout, Triangle, Vec2};

/// Each attempt has this many times as many spans each way as the last.
const REFINEMENT: f64 = 1.6;
/// CAD programs integrate over a face with a fixed number of points, which can follow so many spans
/// in its first direction. Edges are cut up to follow the second.
const MAX_SPANS: [f64; 2] = [24.0, 64.0];
/// The fewest and the most round a band.
const BAND_SPANS: [f64; 2] = [8.0, 48.0];
const MAX_CONTROLS: f64 = 1200.0;
/// The weights of bending, and of a point inside a triangle, beside that of a vertex.
const FAIRING: f64 = 4e-3;
pub const CHORD_WEIGHT: f64 = 0.02;

/// Points in a rectangle of parameters, to which nets of ever more spans are fitted.
pub struct Sheet {
    pub observations: Vec<Observation>,
    /// The sides of the rectangle on the surface.
    pub lengths: Vec2,
    /// The weight of bending, beside that of a vertex.
    pub fairing: f64,
    /// Whether the first direction runs right round.
    is_a_band: bool,
    poles: [Option<Vec3>; 2],
}

impl Sheet {
    /// The parameters come as lengths, and the rectangle goes on past them by `margin`.
    pub fn new(mut observations: Vec<Observation>, margin: f64) -> Option<Self> {
        let places = || observations.iter().map(|one| one.at);
        let low = places().reduce(|low, at| low.inf(&at))?.add_scalar(-margin);
        let lengths = places()
            .reduce(|high, at| high.sup(&at))?
            .add_scalar(margin)
            - low;
        for one in &mut observations {
            one.at = (one.at - low).component_div(&lengths);
        }
        (lengths.min() > 0.0 && lengths.max().is_finite()).then_some(Self {
            observations,
            lengths,
            fairing: FAIRING,
            is_a_band: false,
            poles: [None; 2],
        })
    }

    /// The vertices come first, at their `flat` parameters, and then points about `step` apart inside the triangles.
    pub fn of_triangles(
        flat: &[Vec2],
        vertices: &[Vec3],
        triangles: &[Triangle],
        step: f64,
        margin: f64,
    ) -> Option<Self> {
        let mut observations = at_vertices(flat, vertices);
        for triangle in triangles {
            let own = triangle.map(|corner| observations[corner as usize].clone());
            observations.extend(inner_points(own, step));
        }
        Self::new(observations, margin)
    }

    /// The same for a band. It has no margin at a pole.
    pub fn of_band(layout: &Layout, step: f64, margin: f64) -> Option<Self> {
        let girth = layout.girth?;
        let mut observations = at_vertices(&layout.parameters, &layout.places);
        for triangle in &layout.triangles {
            let mut own = triangle.map(|corner| observations[corner as usize].clone());
            let first = own[0].at.x;
            for corner in &mut own {
                corner.at.x += girth * ((first - corner.at.x) / girth).round();
            }
            observations.extend(inner_points(own, step));
        }

        let heights = || layout.parameters.iter().map(|at| at.y);
        let [before, after] = layout.poles.map(|pole| pole.map_or(margin, |_| 0.0));
        let low = heights().reduce(f64::min)? - before;
        let lengths = Vec2::new(girth, heights().reduce(f64::max)? + after - low);
        for one in &mut observations {
            one.at = Vec2::new(
                (one.at.x / girth).rem_euclid(1.0),
                (one.at.y - low) / lengths.y,
            );
        }
        Some(Self {
            observations,
            lengths,
            fairing: FAIRING,
            is_a_band: true,
            poles: layout.poles,
        })
    }

    /// The net whose spans are about this long.
    pub fn with_spans(&self, span: f64) -> Option<Spline> {
        net::fit(
            self.bases(span),
            self.poles,
            &self.observations,
            self.fairing,
        )
    }

    fn bases(&self, span: f64) -> [Basis; 2] {
        let span = span.max((self.lengths.product() / MAX_CONTROLS).sqrt());
        [0, 1].map(|way| {
            let spans = (self.lengths[way] / span).ceil();
            if way == 0 && self.is_a_band {
                let spans = spans.clamp(BAND_SPANS[0], BAND_SPANS[1]);
                return Basis::uniform(DEGREE, spans as usize, true);
            }
            Basis::uniform(
                DEGREE,
                DEGREE + spans.clamp(1.0, MAX_SPANS[way]) as usize,
                false,
            )
        })
    }

    /// Refines the net until each observation is within its `limit`, or the spans are `finest` long.
    /// Says which. Between fits the parameters slide to the feet, by at most `slide`, so that the net
    /// follows the surface and not the wobble of the layout.
    pub fn fit(
        &mut self,
        mut span: f64,
        finest: f64,
        slide: f64,
        limit: impl Fn(usize) -> f64,
    ) -> Option<(Spline, bool)> {
        let starts: Vec<Parameters> = self.observations.iter().map(|one| one.at).collect();
        loop {
            span = span.max(finest);
            let spline = self.with_spans(span)?;

            let mut is_near = true;
            for (at, (seen, start)) in self.observations.iter_mut().zip(&starts).enumerate() {
                let foot = if slide > 0.0 {
                    spline.foot(&seen.value, seen.at, 0.0)
                } else {
                    spline.place(seen.at)
                };
                is_near &= (foot.at - seen.value).norm() <= limit(at);

                let mut way = foot.parameters - start;
                way.x -= f64::from(self.is_a_band) * way.x.round();
                let way = way.component_mul(&self.lengths).cap_magnitude(slide);
                seen.at = start + way.component_div(&self.lengths);
                seen.at.x = spline.bases[0].confine(seen.at.x, f64::INFINITY);
            }

            if is_near || span <= finest || self.bases(finest) == spline.bases {
                return Some((spline, is_near));
            }
            span /= REFINEMENT;
        }
    }

    /// A patch may pass near to itself where it is not used, so feet are sought from the observations.
    pub fn locator(&self, spline: Spline) -> Arc<Locator> {
        let sites = self.observations.iter().map(|one| spline.place(one.at));
        let sites: Vec<Place> = sites.collect();
        Arc::new(Locator::starting_from(spline, &sites))
    }
}

fn at_vertices(parameters: &[Vec2], places: &[Vec3]) -> Vec<Observation> {
    let vertex = |(&at, &value): (&Vec2, &Vec3)| Observation {
        at,
        value,
        weight: 1.0,
    };
    parameters.iter().zip(places).map(vertex).collect()
}

/// How long a surface is in each direction, along its middle.
pub fn side_lengths(spline: &Spline) -> Vec2 {
    const STEPS: u32 = 8;

    Vec2::from_fn(|way, _| {
        let speed = |step: u32| {
            let mut at = Parameters::repeat(0.5);
            at[way] = (f64::from(step) + 0.5) / f64::from(STEPS);
            spline.place(at).along[way].norm()
        };
        (0..STEPS).map(speed).sum::<f64>() / f64::from(STEPS)
    })
}

/// The points, turned so that they spread most along y.
pub fn along_its_length(points: Vec<Vec2>) -> Vec<Vec2> {
    let middle = points.iter().sum::<Vec2>() / points.len() as f64;
    let moments: Matrix2<f64> = points
        .iter()
        .map(|at| (at - middle) * (at - middle).transpose())
        .sum();
    let length = 0.5 * (2.0 * moments.m12).atan2(moments.m11 - moments.m22);
    let turn = Rotation2::new(std::f64::consts::FRAC_PI_2 - length);
    points.iter().map(|at| turn * at).collect()
}

/// The middle of a triangle, and on a long one, points about `step` apart from there to each corner.
pub fn inner_points(corners: [Observation; 3], step: f64) -> impl Iterator<Item = Observation> {
    let middle = Observation {
        at: corners.iter().map(|one| one.at).sum::<Vec2>() / 3.0,
        value: corners.iter().map(|one| one.value).sum::<Vec3>() / 3.0,
        weight: CHORD_WEIGHT,
    };
    let Observation { at, value, weight } = middle;
    let spokes = corners.into_iter().flat_map(move |corner| {
        let count = ((corner.value - value).norm() / step).ceil();
        (1..count as usize).map(move |step| Observation {
            at: at.lerp(&corner.at, step as f64 / count),
            value: value.lerp(&corner.value, step as f64 / count),
            weight,
        })
    });
    [middle].into_iter().chain(spokes)
}
