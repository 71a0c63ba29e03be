//! The second fit of a patch, which passes through its edges.
//!
//! The edges get their parameters from their feet on the first fit. Where those are out of order, as
//! in a crumpled corner of a scan, the loop is laid on a convex outline instead, which cannot cross itself. The
//! inside then follows by Tutte's embedding, from "How to draw a graph".

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Fineness, Piece};
use crate::base::numeric::{Symmetric, largest};
use crate::brep::{Curve, Knot};
use crate::fit::{CHORD_WEIGHT, Locator, Observation, Sheet, inner_points, side_lengths};
use crate::geometry::Vec3;
use crate::geometry::spline::Spline;
use crate::mesh::{Outline, Vec2};
use crate::reverse::solid::input::InputMesh;

/// The weights of a point on an edge and of one on the first fit, beside that of a vertex.
const EDGE_WEIGHT: f64 = 30.0;
const SHAPE_WEIGHT: f64 = 0.2;
/// An edge may lie this far past the first fit, in its parameters.
const OVERHANG: f64 = 0.3;
/// An edge is sampled in steps of this share of the finest span, and in no more steps than the next.
const EDGE_STEP: f64 = 0.3;
const MAX_EDGE_STEPS: f64 = 2000.0;

/// An edge of a patch.
pub struct PatchBoundary<'a> {
    pub curve: &'a Curve,
    pub is_forward: bool,
    /// Those of its border in the mesh, in the edge's direction.
    pub vertices: &'a [u32],
    /// How far it may be from the patch.
    pub max_gap: f64,
}

#[derive(Clone)]
pub struct Patch {
    pub locator: Arc<Locator>,
    /// By edge of its one loop, where they are not the feet of the edges.
    pub pcurves: Vec<Spline>,
}

struct Fit<'a> {
    source: &'a InputMesh,
    triangles: &'a [usize],
    first: &'a Locator,
    lengths: Vec2,
    fineness: Fineness,
    shape_weight: f64,
}

/// A patch like `first` that passes through its loops. If they have `moved` with the faces beside it,
/// it goes with them and keeps to the mesh only loosely.
pub fn through(
    source: &InputMesh,
    triangles: &[usize],
    first: &Locator,
    loops: &[Vec<PatchBoundary>],
    has_moved: bool,
) -> Option<Patch> {
    let lengths = side_lengths(&first.spline);
    let fit = Fit {
        source,
        triangles,
        first,
        lengths,
        fineness: Fineness::of(source, triangles, lengths.max()),
        shape_weight: SHAPE_WEIGHT * if has_moved { CHORD_WEIGHT } else { 1.0 },
    };

    match (fit.by_feet(loops), loops) {
        (Some((patch, true)), _) => Some(patch),
        (unsound, [rims]) if !source.is_exact => fit
            .on_a_convex_outline(rims)
            .or(unsound.map(|(patch, _)| patch)),
        (unsound, _) => unsound.map(|(patch, _)| patch),
    }
}

impl Fit<'_> {
    fn steps(&self, rim: &PatchBoundary) -> usize {
        let steps = rim.curve.length() / (EDGE_STEP * self.fineness.span);
        steps.ceil().clamp(3.0, MAX_EDGE_STEPS) as usize
    }

    /// The first `on_edges` of the observations must be met.
    fn fit(&self, layout: &mut Sheet, on_edges: usize, slide: f64) -> Option<Spline> {
        let span = self.lengths.y / self.first.spline.bases[1].spans() as f64;
        let limit = |at: usize| {
            if at < on_edges {
                self.fineness.closeness
            } else {
                f64::INFINITY
            }
        };
        Some(layout.fit(span, self.fineness.span / 2.0, slide, limit)?.0)
    }

    /// Says too whether the edges are near the patch, and in order on it.
    fn by_feet(&self, loops: &[Vec<PatchBoundary>]) -> Option<(Patch, bool)> {
        let mut observations = Vec::new();
        let mut sides = Vec::new();
        let mut max_gaps = Vec::new();
        for rims in loops {
            let start = observations.len();
            for rim in rims {
                let steps = self.steps(rim);
                let shares = (0..steps).map(|step| step as f64 / steps as f64);
                observations.extend(shares.map(|share| {
                    let value = rim
                        .curve
                        .at(if rim.is_forward { share } else { 1.0 - share });
                    let at = self
                        .first
                        .foot_within(&value, OVERHANG)
                        .parameters
                        .component_mul(&self.lengths);
                    Observation {
                        at,
                        value,
                        weight: EDGE_WEIGHT,
                    }
                }));
                max_gaps.resize(observations.len(), rim.max_gap);
            }
            let end = observations.len();
            sides.extend((start..end).map(|at| [at, if at + 1 < end { at + 1 } else { start }]));
        }

        let on_edges = observations.len();
        let step = self.fineness.span.max(self.lengths.max() / 30.0);
        for &triangle in self.triangles {
            let corners = self.source.mesh.corners(triangle).map(|value| Observation {
                at: Vec2::zeros(),
                value,
                weight: 0.0,
            });
            observations.extend(inner_points(corners, step).map(|inner| {
                let foot = self.first.foot(&inner.value);
                Observation {
                    at: foot.parameters.component_mul(&self.lengths),
                    value: foot.at,
                    weight: self.shape_weight,
                }
            }));
        }

        let mut layout = Sheet::new(observations, self.fineness.span / 4.0)?;
        let spline = self.fit(&mut layout, on_edges, self.fineness.span / 4.0)?;

        // Where a foot has jumped, the patch leaves the edge between that point and the next.
        let seen = &layout.observations;
        let is_near = sides.iter().all(|&[from, to]| {
            let [a, b] = [&seen[from], &seen[to]];
            let gap = |share: f64| {
                (spline.place(a.at.lerp(&b.at, share)).at - a.value.lerp(&b.value, share)).norm()
            };
            largest([0.0, 0.5].map(gap)) <= max_gaps[from] / 2.0
        });
        let points = seen[..on_edges].iter().map(|one| one.at).collect();
        let is_sound = is_near && Outline { points, sides }.triangulate(|_, _| false).is_ok();

        let patch = Patch {
            locator: layout.locator(spline),
            pcurves: Vec::new(),
        };
        Some((patch, is_sound))
    }

    fn on_a_convex_outline(&self, rims: &[PatchBoundary]) -> Option<Patch> {
        let outline = self.convex_outline(rims);
        let mut observations = Vec::new();
        for (rim, side) in rims.iter().zip(&outline) {
            let steps = self.steps(rim);
            observations.extend((0..=steps).map(|step| {
                let share = step as f64 / steps as f64;
                Observation {
                    at: side.at(share),
                    value: rim.curve.at(share),
                    weight: EDGE_WEIGHT,
                }
            }));
        }

        let on_edges = observations.len();
        observations.extend(self.inner_vertices(rims, &outline)?);
        let origin = observations[0].at;
        let mut layout = Sheet::new(observations, self.fineness.span / 4.0)?;
        let spline = self.fit(&mut layout, on_edges, 0.0)?;

        let in_the_patch =
            |at: Vec2| (at - origin).component_div(&layout.lengths) + layout.observations[0].at;
        let pcurves = outline
            .iter()
            .map(|side| side.pcurve(in_the_patch))
            .collect();
        Some(Patch {
            locator: layout.locator(spline),
            pcurves,
        })
    }

    /// The vertices go on an ellipse that is about as long and as wide as the patch.
    fn convex_outline(&self, rims: &[PatchBoundary]) -> Vec<Side> {
        /// The ellipse is at most this many times as long as it is wide.
        const MAX_ELONGATION: f64 = 4.0;

        let lengths: Vec<f64> = rims.iter().map(|rim| rim.curve.length()).collect();
        let perimeter: f64 = lengths.iter().sum();
        let area = self.source.area_of(self.triangles.iter().copied());
        let radius = perimeter / TAU;
        let elongation = (radius * radius * TAU / 2.0 / area).clamp(1.0, MAX_ELONGATION);
        let half_axes = Vec2::new(1.0, elongation) * (2.0 * radius / (1.0 + elongation));

        // One end of the ellipse goes to the place on the loop that is furthest from the middle.
        let starts = lengths.iter().scan(0.0, |passed, length| {
            Some(std::mem::replace(passed, *passed + length))
        });
        let starts: Vec<f64> = starts.collect();
        let middle = self.first.spline.place(Vec2::repeat(0.5)).at;
        let places =
            (0..rims.len()).flat_map(|rim| [0.0, 0.25, 0.5, 0.75].map(|share| (rim, share)));
        let distances = places.map(|(rim, share)| {
            let place = rims[rim].curve.at(if rims[rim].is_forward {
                share
            } else {
                1.0 - share
            });
            ((place - middle).norm(), starts[rim] + share * lengths[rim])
        });
        let (_, tip) = distances
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();

        let side = |at: usize| {
            let mut angles = [starts[at], starts[at] + lengths[at]]
                .map(|along| (along - tip) / radius + TAU / 4.0);
            if !rims[at].is_forward {
                angles.reverse();
            }
            Side {
                half_axes,
                angles,
                bulge: if rims.len() == 1 { 1.0 } else { 0.6 },
            }
        };
        (0..rims.len()).map(side).collect()
    }

    /// The vertices of the mesh inside the loop, each at the mean of its neighbours.
    fn inner_vertices(&self, rims: &[PatchBoundary], outline: &[Side]) -> Option<Vec<Observation>> {
        /// The weight that holds a vertex of the loop in its place.
        const HOLD: f64 = 1e4;

        let piece = Piece::new(self.source, self.triangles);
        let mut held: Vec<Option<Vec2>> = vec![None; piece.places.len()];
        for (rim, side) in rims.iter().zip(outline) {
            for (at, &vertex) in rim.vertices.iter().enumerate() {
                let share = at as f64 / (rim.vertices.len() - 1) as f64;
                held[piece.own(vertex).min(piece.places.len() - 1)] = Some(side.at(share));
            }
        }

        let mut laplacian = Symmetric::new(held.len());
        for &[a, b, c] in &piece.triangles {
            for [start, end] in [[a, b], [b, c], [c, a]] {
                laplacian.add_square(&[(start as usize, -1.0), (end as usize, 1.0)], 1.0);
            }
        }
        let factor = laplacian.factor(|at| held[at].map_or(0.0, |_| HOLD))?;
        let [x, y] = [0, 1].map(|way| {
            factor.solve(
                held.iter()
                    .map(|at| at.map_or(0.0, |at| HOLD * at[way]))
                    .collect(),
            )
        });

        let inner = (0..held.len()).filter(|&at| held[at].is_none());
        let observe = |at: usize| Observation {
            at: Vec2::new(x[at], y[at]),
            value: piece.places[at],
            weight: self.shape_weight,
        };
        Some(inner.map(observe).collect())
    }
}

/// A side of a convex outline. It lies between an arc of an ellipse and its chord, so that the outline
/// has a corner at each vertex, as the loop has.
struct Side {
    half_axes: Vec2,
    angles: [f64; 2],
    /// From 0 on the chord to 1 on the ellipse.
    bulge: f64,
}

impl Side {
    fn at(&self, share: f64) -> Vec2 {
        let [from, to] = self.angles;
        let on_the_ellipse =
            |angle: f64| Vec2::new(angle.cos(), angle.sin()).component_mul(&self.half_axes);
        let on_the_chord = on_the_ellipse(from).lerp(&on_the_ellipse(to), share);
        on_the_chord.lerp(&on_the_ellipse(from + share * (to - from)), self.bulge)
    }

    fn pcurve(&self, in_the_patch: impl Fn(Vec2) -> Vec2) -> Spline {
        const MAX_TURN: f64 = 0.4;
        const STEP: f64 = 1e-5;

        let steps = ((self.angles[1] - self.angles[0]).abs() / MAX_TURN)
            .ceil()
            .max(1.0);
        let place = |share: f64| in_the_patch(self.at(share)).push(0.0);
        let knot = |step: usize| {
            let parameter = step as f64 / steps;
            let derivative: Vec3 =
                (place(parameter + STEP) - place(parameter - STEP)) / (2.0 * STEP);
            Knot {
                parameter,
                point: place(parameter),
                derivative,
            }
        };
        Knot::spline(&(0..=steps as usize).map(knot).collect::<Vec<_>>())
    }
}
