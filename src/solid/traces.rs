//! A chain as the edges that are written, each with its curves on the patches beside it.
//!
//! CAD programs find a face's area, and so a solid's volume, by integrating along its edges with a
//! fixed number of points. An edge with more detail than those can follow is cut up.

use super::draft::Draft;
use super::surface::Surface;
use super::verify::{Defect, Fault};
use crate::brep::{Curve, Edge, trace};
use crate::fit::Locator;
use crate::geometry::Vec3;
use crate::geometry::spline::{Parameters, Spline};
use crate::numeric::largest;
use crate::part::Geometry;

/// An edge passes over at most this many spans of a patch, and on a scan has at most this many controls.
const MOST_SPANS: f64 = 24.0;

/// Integration may misjudge the area beside one edge by this much, on a part that is one unit across.
const AREA_ERROR: f64 = 2e-4;
/// An edge is halved only if it is this many times as long as its gap may be. Importers weld much shorter ones.
const LEAST_LENGTH_IN_GAPS: f64 = 8.0;
/// One that is too short for that is a fault if it costs a patch this much.
const GROSS_AREA_ERROR: f64 = 10.0 * AREA_ERROR;

impl Draft<'_> {
    /// A chain's edges, as yet without their vertices.
    pub fn pieces(&self, chain: usize) -> Result<Vec<Edge>, Fault> {
        let Some(whole) = &self.edges[chain] else {
            return Ok(Vec::new());
        };

        let regions = self.topology.chains[chain].regions();
        let patches = regions.filter_map(|region| self.patch(region));
        let spans = largest(patches.map(|patch| spans_passed(patch, &whole.polyline)));
        let wiggles = match &whole.curve {
            Curve::Spline(spline) if !self.labelling.source.is_export => {
                spline.controls.len() as f64
            }
            Curve::Spline(_) | Curve::Line(_) | Curve::Arc(..) => 0.0,
        };

        let count = (spans.max(wiggles) / MOST_SPANS).ceil().max(1.0);
        let mut pieces = Vec::new();
        for at in 0..count as usize {
            let curve = match count as usize {
                1 => whole.curve.clone(),
                _ => whole.curve.part(at as f64 / count, (at + 1) as f64 / count),
            };
            self.add_integrable(chain, self.traced(chain, curve)?, &mut pieces)?;
        }
        Ok(pieces)
    }

    fn patch(&self, region: usize) -> Option<&Locator> {
        match &self.surface(region).geometry {
            Geometry::Spline(patch) => Some(patch),
            Geometry::Analytic(_) | Geometry::Piece(..) | Geometry::Quadric(_) => None,
        }
    }

    /// The edge along a stretch of a chain.
    fn traced(&self, chain: usize, curve: Curve) -> Result<Edge, Fault> {
        let mut traces = Vec::new();
        for region in self.topology.chains[chain].regions() {
            // A closed patch's parameters jump at its seam, which the importer adds.
            let is_open = |patch: &&Locator| patch.spline.bases.iter().all(|basis| !basis.closed);
            if let Some(patch) = self.patch(region).filter(is_open) {
                let traced = trace(&curve, patch, self.surface(region).widest_gap());
                traces.push((region, traced.ok_or(tangled(region, chain, &curve))?));
            }
        }
        Ok(Edge {
            ends: [0; 2],
            traces,
            curve,
        })
    }

    /// Adds the edge, or else its halves.
    fn add_integrable(
        &self,
        chain: usize,
        edge: Edge,
        pieces: &mut Vec<Edge>,
    ) -> Result<(), Fault> {
        // Where a patch is creased, a trace jumps about however smooth its edge is.
        let on_its_patch = |(region, trace): &(usize, Spline)| {
            let area = self.patch(*region).map_or(0.0, whole_area);
            (*region, area * quadrature_error(trace))
        };
        let errors: Vec<(usize, f64)> = edge.traces.iter().map(on_its_patch).collect();
        let in_space = match &edge.curve {
            Curve::Spline(spline) => quadrature_error(spline),
            Curve::Line(_) | Curve::Arc(..) => 0.0,
        };

        let is_rough = in_space > AREA_ERROR || errors.iter().any(|one| one.1 > AREA_ERROR);
        let gap = self.borders[chain].meeting.most(Surface::widest_gap);
        if is_rough && edge.curve.rough_length() > LEAST_LENGTH_IN_GAPS * gap {
            self.add_integrable(chain, edge.part(0.0, 0.5), pieces)?;
            return self.add_integrable(chain, edge.part(0.5, 1.0), pieces);
        }

        if let Some(&(region, _)) = errors.iter().find(|one| one.1 > GROSS_AREA_ERROR) {
            return Err(tangled(region, chain, &edge.curve));
        }
        pieces.push(edge);
        Ok(())
    }
}

fn tangled(region: usize, chain: usize, curve: &Curve) -> Fault {
    Fault {
        defect: Defect::Tangled,
        region,
        chain: Some(chain),
        place: curve.at(0.5),
    }
}

/// How far one would stray from a curve in summing its derivative at a fixed number of points. No
/// step's error may cancel another's, for it would not do so at other points.
fn quadrature_error(curve: &Spline) -> f64 {
    /// With two Gauss points in each, the points lie as close as the middle ones of Open CASCADE's 61.
    const STEPS: u32 = 20;

    let length = f64::from(STEPS).recip();
    let offset = length / 12f64.sqrt();
    let place = |at: f64| curve.place(Parameters::new(at, 0.0));

    let error = |step: u32| {
        let [start, end] = [step, step + 1].map(|end| f64::from(end) / f64::from(STEPS));
        let middle = start.midpoint(end);
        let summed = place(middle - offset).along[0] + place(middle + offset).along[0];
        (place(end).at - place(start).at - summed * (length / 2.0)).norm()
    };
    (0..STEPS).map(error).sum()
}

/// Untrimmed, and roughly.
fn whole_area(patch: &Locator) -> f64 {
    const MIDDLES: [f64; 4] = [0.125, 0.375, 0.625, 0.875];

    let mut area = 0.0;
    for u in MIDDLES {
        for v in MIDDLES {
            let [along_u, along_v] = patch.spline.place(Parameters::new(u, v)).along;
            area += along_u.cross(&along_v).norm();
        }
    }
    area / MIDDLES.len().pow(2) as f64
}

fn spans_passed(patch: &Locator, points: &[Vec3]) -> f64 {
    let bases = &patch.spline.bases;
    let in_spans = |point: &Vec3| {
        patch
            .guess(point)
            .map_with_location(|way, _, at| at * bases[way].spans() as f64)
    };
    let places: Vec<_> = points.iter().map(in_spans).collect();
    places
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).norm())
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::basis::Basis;

    /// A half circle of 128 pieces, with a sideways leap of this length.
    fn edge_with_leap(leap: f64, place: usize) -> Edge {
        let basis = Basis::uniform(3, 131, false);
        let control = |at: usize| {
            let (sin, cos) = (basis.site(at) * std::f64::consts::PI).sin_cos();
            Vec3::new(cos, sin, if at > place { leap } else { 0.0 }) / 2.0
        };
        let trace = Spline {
            controls: (0..basis.controls()).map(control).collect(),
            bases: [basis, Basis::constant()],
        };
        Edge {
            ends: [0, 1],
            curve: Curve::Line([Vec3::zeros(), Vec3::x()]),
            traces: vec![(0, trace)],
        }
    }

    fn error_of(edge: &Edge) -> f64 {
        quadrature_error(&edge.traces[0].1)
    }

    #[test]
    fn a_leap_is_noticed_wherever_it_is_and_a_long_smooth_trace_is_not() {
        assert!(error_of(&edge_with_leap(0.0, 0)) < AREA_ERROR);
        for place in 2..128 {
            let error = error_of(&edge_with_leap(0.06, place));
            assert!(error > AREA_ERROR, "{place}: {error}");
        }
    }

    #[test]
    fn a_short_part_of_an_edge_follows_the_leap_and_can_be_integrated() {
        let whole = edge_with_leap(0.06, 40);
        let part = whole.part(0.25, 0.375);
        assert!(error_of(&whole) > GROSS_AREA_ERROR && error_of(&part) < AREA_ERROR);

        let place = |edge: &Edge, at: f64| edge.traces[0].1.place(Parameters::new(at, 0.0)).at;
        for share in [0.0, 0.43, 0.47, 1.0] {
            let along = 0.25 + share / 8.0;
            assert!((place(&part, share) - place(&whole, along)).norm() < 1e-12);
            assert!((part.curve.at(share) - whole.curve.at(along)).norm() < 1e-12);
        }
    }
}
