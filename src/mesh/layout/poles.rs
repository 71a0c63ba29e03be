//! A nose or a ball is too deep to lie flat. Without the triangles round each pole it is a band, and the
//! poles lie past the ends of that.

use std::f64::consts::TAU;

use super::{Face, Layout, RIM_WEIGHT, Unrolled, evened_out};
use crate::base::numeric::largest;
use crate::mesh::half_edges::{HalfEdgeMesh, Triangle, ends};
use crate::mesh::planar::Vec2;

/// At a point, the triangles fall short of a full turn by this many radians, as on a cone with a half angle of 67°.
const MIN_LACK: f64 = 0.5;
/// A point that is less than this share as deep as the deepest vertex is no pole.
const MIN_DEPTH: f64 = 0.5;
/// The length of a band is summed over this many rings.
const RINGS: usize = 64;

impl Face {
    /// A face with a rim has one pole, and a closed one has two.
    pub(super) fn about_poles(&self, rim: Option<&[usize]>) -> Option<Layout> {
        let poles = match rim {
            None => {
                let first = self.pole_away_from(&[self.pole_away_from(&[0])?])?;
                [Some(first), Some(self.pole_away_from(&[first])?)]
            }
            Some(rim) => [None, Some(self.pole_away_from(&self.starts_of(rim))?)],
        };

        let is_a_pole = |vertex: usize| poles.contains(&Some(vertex));
        let is_clear = |one: &&Triangle| !one.iter().any(|&corner| is_a_pole(corner as usize));
        let clear: Vec<Triangle> = self.triangles.iter().filter(is_clear).copied().collect();
        let band = Face::new(|vertex| self.places[vertex], &clear)?;
        let mut rings: [Vec<usize>; 2] = band.rims()?.try_into().ok()?;

        // The band's second rim is the one round the last pole.
        let poles = poles.map(|pole| pole.map(|pole| self.places[pole]));
        let reach = |ring: &[usize], end: usize| {
            let starts = band.starts_of(ring).into_iter();
            let distances = starts.filter_map(|at| Some((band.places[at] - poles[end]?).norm()));
            distances.sum::<f64>() / ring.len() as f64
        };
        rings.sort_by(|a, b| reach(b, 1).total_cmp(&reach(a, 1)));
        let reaches = [0, 1].map(|end| reach(&rings[end], end));

        let mut unrolled = band.unrolled([&rings[0], &rings[1]])?;
        let lengths = band.lengths_along(&unrolled);
        let length = reaches[0] + largest(lengths.iter().copied()) + reaches[1];
        unrolled.along = lengths
            .iter()
            .map(|at| (reaches[0] + at) / length)
            .collect();

        let mut places = band.places;
        for (pole, end) in poles.into_iter().zip([0.0, 1.0]) {
            places.extend(pole);
            unrolled.round.extend(pole.map(|_| 0.0));
            unrolled.along.extend(pole.map(|_| end));
        }

        let girth = unrolled.area / length;
        let along = evened_out(&unrolled.along);
        let laid = |(round, along): (&f64, f64)| Vec2::new(round * girth, along * length);
        girth.is_normal().then(|| Layout {
            places,
            parameters: unrolled.round.iter().zip(along).map(laid).collect(),
            girth: Some(girth),
            poles,
            rims: usize::from(rim.is_some()),
            triangles: band.triangles,
        })
    }

    fn starts_of(&self, sides: &[usize]) -> Vec<usize> {
        let start = |&side: &usize| ends(&self.triangles, side)[0];
        sides.iter().map(start).collect()
    }

    /// The deepest point, or else the deepest vertex. Its depth is how far a membrane would bulge there under
    /// pressure if it were held at these vertices. On a revolved face that is greatest on the axis.
    fn pole_away_from(&self, held: &[usize]) -> Option<usize> {
        let mut matrix = self.laplacian();
        for &vertex in held {
            matrix.add(vertex, vertex, RIM_WEIGHT);
        }
        let mut loads = vec![0.0; self.places.len()];
        for triangle in &self.triangles {
            for &corner in triangle {
                loads[corner as usize] += self.area(triangle);
            }
        }
        let depths = matrix.factor(|_| 0.0)?.solve(loads);

        let turns = self.turns();
        let least_depth = MIN_DEPTH * largest(depths.iter().copied());
        let is_a_point = |at: usize| turns[at] < TAU - MIN_LACK && depths[at] > least_depth;
        (0..depths.len()).max_by(|&a, &b| {
            let by_depth = depths[a].total_cmp(&depths[b]);
            is_a_point(a).cmp(&is_a_point(b)).then(by_depth)
        })
    }

    /// By vertex: the sum of the triangles' angles at it.
    fn turns(&self) -> Vec<f64> {
        let mut turns = vec![0.0; self.places.len()];
        for side in 0..self.twins.len() {
            let [corner, next] = ends(&self.triangles, side);
            let [_, last] = ends(&self.triangles, HalfEdgeMesh::next(side));
            let way = |to: usize| self.places[to] - self.places[corner];
            turns[corner] += way(next).angle(&way(last));
        }
        turns
    }

    /// By vertex of a band: its distance from the first rim. Harmonic coordinates keep angles, so they
    /// stretch without end toward a pole, where a spline must run at an even speed.
    fn lengths_along(&self, unrolled: &Unrolled) -> Vec<f64> {
        let level = |vertex: usize| unrolled.along[vertex].clamp(0.0, 1.0) * RINGS as f64;
        let passed = |level: f64, ring: usize| (level - ring as f64).clamp(0.0, 1.0);

        // Each triangle shares its area among the rings that it spans, and at least one ring's width of them.
        let mut areas = [0.0; RINGS];
        for triangle in &self.triangles {
            let mut levels = triangle.map(|corner| level(corner as usize));
            levels.sort_by(f64::total_cmp);
            let low = levels[0].min(RINGS as f64 - 1.0);
            let high = levels[2].max(low + 1.0);
            let density = self.area(triangle) / (high - low);
            for (ring, area) in areas.iter_mut().enumerate() {
                *area += density * (passed(high, ring) - passed(low, ring));
            }
        }

        // All the rings are equally slender, so the area of each gives its width.
        let widths = areas.map(|area| (area * unrolled.slenderness / RINGS as f64).sqrt());
        let length = |vertex: usize| {
            let part = |(ring, width): (usize, &f64)| width * passed(level(vertex), ring);
            widths.iter().enumerate().map(part).sum()
        };
        (0..self.places.len()).map(length).collect()
    }
}
