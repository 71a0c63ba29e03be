//! An edge in the parameters of a freeform face. A CAD program that must find this for itself takes
//! a few points of the edge, and may put them on the wrong part of a patch that curls.

use super::curve::{Curve, cubic};
use crate::fit::Locator;
use crate::geometry::Vec3;
use crate::geometry::spline::{Parameters, Spline};
use crate::numeric::largest;

/// Bounds on the cubic pieces of a trace.
const FEWEST_PIECES: usize = 4;
const MOST_PIECES: usize = 128;
/// Pieces are added until the trace misses by no more than this share of the gap.
const CLOSENESS: f64 = 0.15;

/// A plane curve that keeps pace with `curve`. None if that is further than `gap` from it on the
/// patch, as it is where the foot jumps.
pub fn trace(curve: &Curve, patch: &Locator, gap: f64) -> Option<Spline> {
    let mut pieces = FEWEST_PIECES;
    loop {
        // Every other foot is kept back, to judge the curve through the rest.
        let feet: Vec<Parameters> = curve
            .points(2 * pieces)
            .iter()
            .map(|point| patch.foot(point).parameters)
            .collect();
        let traced = through(&feet);

        let misses = (0..pieces).map(|piece| {
            let middle = traced.place(Parameters::new((piece as f64 + 0.5) / pieces as f64, 0.0));
            let [found, wanted] =
                [middle.at.xy(), feet[2 * piece + 1]].map(|at| patch.spline.place(at).at);
            (found - wanted).norm()
        });
        let miss = largest(misses);
        if miss <= CLOSENESS * gap || pieces >= MOST_PIECES {
            return (miss <= gap).then_some(traced);
        }
        pieces *= 2;
    }
}

/// Cubic Hermite pieces through the even points, with slopes from the odd ones.
fn through(points: &[Parameters]) -> Spline {
    let last = points.len() - 1;
    let handle = |at: usize| match at {
        0 => (points[1] * 4.0 - points[0] * 3.0 - points[2]) / 3.0,
        _ if at == last => (points[last] * 3.0 - points[last - 1] * 4.0 + points[last - 2]) / 3.0,
        _ => (points[at + 1] - points[at - 1]) / 3.0,
    };

    let mut controls = vec![points[0]];
    let mut knots = vec![0.0; 4];
    for end in (2..=last).step_by(2) {
        controls.extend([points[end - 2] + handle(end - 2), points[end] - handle(end)]);
        knots.extend([end as f64 / last as f64; 2]);
    }
    controls.push(points[last]);
    knots.extend([1.0; 2]);

    let within_the_patch =
        |at: &Parameters| Vec3::new(at.x.clamp(0.0, 1.0), at.y.clamp(0.0, 1.0), 0.0);
    cubic(knots, controls.iter().map(within_the_patch).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::basis::Basis;
    use crate::geometry::{Primitive, Shape};

    #[test]
    fn a_circle_on_a_flat_patch_is_traced_at_its_own_pace() {
        let corners = [(0.0, 0.0), (0.0, 4.0), (8.0, 0.0), (8.0, 4.0)];
        let patch = Locator::new(Spline {
            bases: [Basis::uniform(1, 2, false), Basis::uniform(1, 2, false)],
            controls: corners.map(|(x, y)| Vec3::new(x, y, 0.0)).into(),
        });
        let circle = Shape::new(
            Primitive::Circle,
            Vec3::new(3.0, 2.0, 0.0),
            Vec3::z(),
            [1.0, 0.0],
        );
        let arc = Curve::Arc(circle, 5.0);

        let traced = trace(&arc, &patch, 1e-4).unwrap();
        for share in [0.0, 0.013, 0.37, 1.0] {
            let at = traced.place(Parameters::new(share, 0.0)).at.xy();
            assert!((patch.spline.place(at).at - arc.at(share)).norm() < 1e-4);
        }
    }
}
