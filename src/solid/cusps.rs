//! Two edges that leave a vertex almost together can cross just beyond it, while their chords do not.

use super::draft::{Draft, DraftEdge};
use crate::geometry::Vec3;

/// Edges that leave within this many radians of each other make a cusp.
const CUSP: f64 = 0.5;
/// Edges that overlap by a smaller angle are tangent, to the rounding of their vertex.
const TANGENT: f64 = 0.005;
/// A tangent is taken over this share of its edge.
const TANGENT_SHARE: f64 = 1e-4;

/// The chains of a face that cross at a cusp, each with the vertex.
pub fn crossed_cusps(draft: &Draft, region: usize) -> Vec<(usize, Vec3)> {
    let mut crossed = Vec::new();
    for ring in &draft.topology.regions[region].loops {
        let drawn = |&(chain, is_forward): &(usize, bool)| {
            Some((chain, draft.edges[chain].as_ref()?, is_forward))
        };
        let edges: Vec<(usize, &DraftEdge, bool)> = ring.iter().filter_map(drawn).collect();

        for (at, &(before, arriving, was_forward)) in edges.iter().enumerate() {
            let (after, leaving, is_forward) = edges[(at + 1) % edges.len()];
            let back = Departure::along(arriving, !was_forward);
            let on = Departure::along(leaving, is_forward);
            let normal = || draft.surface(region).distance_and_normal(&on.vertex).1;
            if back.crosses(&on, normal) {
                crossed.extend([(before, on.vertex), (after, on.vertex)]);
            }
        }
    }
    crossed
}

/// How an edge leaves one of its vertices.
struct Departure {
    vertex: Vec3,
    tangent: Vec3,
    /// To its next station.
    chord: Vec3,
}

impl Departure {
    fn along(edge: &DraftEdge, from_its_start: bool) -> Self {
        let last = edge.polyline.len() - 1;
        let (stations, shares) = if from_its_start {
            ([0, 1], [0.0, TANGENT_SHARE])
        } else {
            ([last, last - 1], [1.0, 1.0 - TANGENT_SHARE])
        };

        let [vertex, next] = stations.map(|at| edge.polyline[at]);
        let [end, beside] = shares.map(|share| edge.curve.at(share));
        Self {
            vertex,
            tangent: (beside - end).try_normalize(0.0).unwrap_or_default(),
            chord: next - vertex,
        }
    }

    /// Whether it sets out on one side of the other, and is on the other side by its next station.
    fn crosses(&self, other: &Self, normal: impl FnOnce() -> Vec3) -> bool {
        if self.tangent.angle(&other.tangent) > CUSP {
            return false;
        }
        let normal = normal();
        let side = self.chord.cross(&other.chord).dot(&normal).signum();
        side * self.tangent.cross(&other.tangent).dot(&normal) < -TANGENT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setting_out(tangent: f64, chord: f64) -> Departure {
        let heading = |angle: f64| Vec3::new(angle.cos(), angle.sin(), 0.0);
        Departure {
            vertex: Vec3::zeros(),
            tangent: heading(tangent),
            chord: heading(chord),
        }
    }

    #[test]
    fn an_arc_that_dips_under_a_line_before_it_curves_away_crosses_it() {
        let line = setting_out(0.0, 0.0);
        let crosses = |tangent: f64| setting_out(tangent, 0.1).crosses(&line, Vec3::z);

        assert!(crosses(-0.045));
        assert!(!crosses(-1e-4) && !crosses(0.0) && !crosses(0.045));
    }
}
