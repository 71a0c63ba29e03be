//! Triangulates a region of the plane, or of a cylinder or torus laid flat, from its outline.
//! That succeeds only if the outline is simple and rightly nested, so it is also the test of both.
//!
//! A region that wraps round is laid out three times side by side. The constrained Delaunay
//! triangulation of that repeats too, and one period of it is kept.

use crate::numeric::GOLDEN;
use nalgebra::Vector2;
use rustc_hash::{FxHashMap, FxHashSet};
use spade::handles::{FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation as _};

pub type Vec2 = Vector2<f64>;

/// Four points on a circle have two Delaunay triangulations. Shifting each by up to this share of
/// a period makes every copy choose the same.
const JITTER: f64 = 1e-10;
/// Each round of refinement halves the edges that are too long.
const MOST_ROUNDS: usize = 12;
/// Refinement stops at this many points.
const MOST_POINTS: usize = 60_000;

/// The region lies to the left of its sides. A side takes the short way round.
#[derive(Clone, Default)]
pub struct Outline {
    /// Those on no side are inside.
    pub points: Vec<Vec2>,
    pub sides: Vec<[usize; 2]>,
    pub periods: [Option<f64>; 2],
}

pub struct Triangulation {
    /// The outline's, and then those that refinement added.
    pub points: Vec<Vec2>,
    /// Counter-clockwise.
    pub triangles: Vec<[usize; 3]>,
}

/// One copy of a point.
#[derive(Clone, Copy)]
struct Site {
    at: Vec2,
    point: usize,
    /// In whole periods.
    shift: [i8; 2],
}

impl HasPosition for Site {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        Point2::new(self.at.x, self.at.y)
    }
}

struct Layout {
    delaunay: ConstrainedDelaunayTriangulation<Site>,
    periods: [Option<f64>; 2],
    shifts: Vec<[i8; 2]>,
    points: Vec<Vec2>,
    copies: FxHashMap<(usize, [i8; 2]), FixedVertexHandle>,
    /// The side that runs from one copy to another.
    sides: FxHashMap<[FixedVertexHandle; 2], usize>,
}

impl Outline {
    /// Halves every inner edge for which `is_too_long` holds. Fails with the sides at fault.
    pub fn triangulate(
        &self,
        is_too_long: impl Fn(&Vec2, &Vec2) -> bool,
    ) -> Result<Triangulation, Vec<usize>> {
        let mut layout = Layout::new(self.periods);
        let clashes: Vec<usize> = self
            .points
            .iter()
            .flat_map(|&point| layout.add_point(point))
            .collect();
        if !clashes.is_empty() {
            let is_at_a_clash =
                |&side: &usize| self.sides[side].iter().any(|end| clashes.contains(end));
            return Err((0..self.sides.len()).filter(is_at_a_clash).collect());
        }

        let crossed: Vec<usize> = (0..self.sides.len())
            .flat_map(|side| layout.add_side(side, self.sides[side]))
            .collect();
        if !crossed.is_empty() {
            return Err(crossed);
        }

        let mut inside = layout.inside()?;
        let mut judged = FxHashSet::default();
        for _ in 0..MOST_ROUNDS {
            let middles = layout.middles(&inside, &mut judged, &is_too_long);
            if middles.is_empty() || layout.points.len() + middles.len() > MOST_POINTS {
                break;
            }
            for middle in middles {
                layout.add_point(middle);
            }
            inside = layout.inside()?;
        }

        let triangles: Vec<[usize; 3]> = inside
            .into_iter()
            .filter_map(|face| layout.own_triangle(face))
            .collect();
        let loose = self.loose_sides(&triangles);
        if loose.is_empty() {
            Ok(Triangulation {
                points: layout.points,
                triangles,
            })
        } else {
            Err(loose)
        }
    }

    /// The sides that are not the triangles' border, or all if they have another border too.
    fn loose_sides(&self, triangles: &[[usize; 3]]) -> Vec<usize> {
        let mut surplus = FxHashMap::<[usize; 2], i32>::default();
        let edges = triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        for [a, b] in edges.chain(self.sides.iter().map(|&[a, b]| [b, a])) {
            *surplus.entry([a.min(b), a.max(b)]).or_default() += if a < b { 1 } else { -1 };
        }

        let all = 0..self.sides.len();
        let is_loose = |&side: &usize| {
            let [a, b] = self.sides[side];
            surplus[&[a.min(b), a.max(b)]] != 0
        };
        let loose: Vec<usize> = all.clone().filter(is_loose).collect();
        if loose.is_empty() && surplus.values().any(|&count| count != 0) {
            all.collect()
        } else {
            loose
        }
    }
}

impl Layout {
    fn new(periods: [Option<f64>; 2]) -> Self {
        let [along, across] = periods.map(|period| {
            if period.is_some() {
                &[0, -1, 1][..]
            } else {
                &[0][..]
            }
        });

        Self {
            delaunay: ConstrainedDelaunayTriangulation::new(),
            periods,
            shifts: along
                .iter()
                .flat_map(|&u| across.iter().map(move |&v| [u, v]))
                .collect(),
            points: Vec::new(),
            copies: FxHashMap::default(),
            sides: FxHashMap::default(),
        }
    }

    /// Gives the points that clash: this one if it is no place, and with it any in the same place.
    fn add_point(&mut self, at: Vec2) -> Vec<usize> {
        let point = self.points.len();
        let jitter = JITTER * ((point * point) as f64 * GOLDEN).fract();
        let wrap = |way: usize, _| match self.periods[way] {
            Some(period) => at[way].rem_euclid(period) + jitter * period,
            None => at[way],
        };
        let at = Vec2::from_fn(wrap);
        self.points.push(at);

        for &shift in &self.shifts {
            let offset =
                Vec2::from_fn(|way, _| f64::from(shift[way]) * self.periods[way].unwrap_or(0.0));
            let place = spade::mitigate_underflow(Point2::new(at.x + offset.x, at.y + offset.y));
            let site = Site {
                at: Vec2::new(place.x, place.y),
                point,
                shift,
            };
            if !site
                .at
                .iter()
                .all(|value| value.abs() < spade::MAX_ALLOWED_VALUE)
            {
                return vec![point];
            }
            if let Some(earlier) = self.delaunay.locate_vertex(site.position()) {
                return vec![point, earlier.data().point];
            }
            let Ok(handle) = self.delaunay.insert(site) else {
                return vec![point];
            };
            self.copies.insert((point, shift), handle);
        }
        Vec::new()
    }

    /// Gives the sides at fault if it crosses one, or runs through a point.
    fn add_side(&mut self, side: usize, [start, end]: [usize; 2]) -> Vec<usize> {
        let step = self.points[end] - self.points[start];
        let wraps = [0, 1]
            .map(|way| self.periods[way].map_or(0, |period| -(step[way] / period).round() as i8));

        for &shift in &self.shifts {
            let from = self.copies[&(start, shift)];
            let Some(&to) = self
                .copies
                .get(&(end, [0, 1].map(|way| shift[way] + wraps[way])))
            else {
                continue;
            };
            if from == to {
                return vec![side];
            }

            let crossed = self
                .delaunay
                .get_conflicting_edges_between_vertices(from, to);
            let mut at_fault: Vec<usize> = crossed
                .map(|edge| [edge.from().fix(), edge.to().fix()])
                .chain([[from, to]])
                .flat_map(|[a, b]| [[a, b], [b, a]])
                .filter_map(|ends| self.sides.get(&ends).copied())
                .collect();
            if !at_fault.is_empty() || self.delaunay.try_add_constraint(from, to).len() != 1 {
                at_fault.push(side);
                return at_fault;
            }
            self.sides.insert([from, to], side);
        }
        Vec::new()
    }

    /// Whether a triangle is far enough from the outermost copies to be as it would be among endless ones.
    fn is_central(&self, face: FixedFaceHandle<InnerTag>) -> bool {
        let centre = self.delaunay.face(face).center();
        let is_near = |(at, period): (f64, Option<f64>)| {
            period.is_none_or(|period| (at / period - 0.5).abs() < 1.0)
        };
        [centre.x, centre.y]
            .into_iter()
            .zip(self.periods)
            .all(is_near)
    }

    /// The triangles that are reached from the left of the sides. It fails if that leads to the
    /// right of a side, or out into the open.
    fn inside(&self) -> Result<Vec<FixedFaceHandle<InnerTag>>, Vec<usize>> {
        let side_of =
            |from: FixedVertexHandle, to: FixedVertexHandle| self.sides.get(&[from, to]).copied();
        let mut is_reached = vec![false; self.delaunay.num_all_faces()];
        let mut reached = Vec::new();
        let mut at_fault = Vec::new();

        for start in self
            .delaunay
            .directed_edges()
            .filter(|edge| edge.is_constraint_edge())
        {
            let Some(source) = side_of(start.from().fix(), start.to().fix()) else {
                continue;
            };
            let mut waiting = vec![start];
            while let Some(entry) = waiting.pop() {
                let Some(face) = entry.face().as_inner() else {
                    at_fault.push(source);
                    continue;
                };
                if !self.is_central(face.fix())
                    || std::mem::replace(&mut is_reached[face.fix().index()], true)
                {
                    continue;
                }

                reached.push(face.fix());
                for edge in face.adjacent_edges() {
                    if edge.is_constraint_edge() {
                        at_fault.extend(
                            side_of(edge.to().fix(), edge.from().fix())
                                .into_iter()
                                .flat_map(|side| [side, source]),
                        );
                    } else {
                        waiting.push(edge.rev());
                    }
                }
            }
        }

        at_fault.sort_unstable();
        at_fault.dedup();
        if at_fault.is_empty() {
            Ok(reached)
        } else {
            Err(at_fault)
        }
    }

    /// Of a triangle's copies, the one in which its first point is not shifted is kept.
    fn own_triangle(&self, face: FixedFaceHandle<InnerTag>) -> Option<[usize; 3]> {
        let sites = self
            .delaunay
            .face(face)
            .vertices()
            .map(|vertex| *vertex.data());
        let first = sites.iter().min_by_key(|site| (site.point, site.shift))?;
        (first.shift == [0; 2]).then(|| sites.map(|site| site.point))
    }

    /// For each triangle with inner edges that are too long, the middle of the longest.
    fn middles(
        &self,
        inside: &[FixedFaceHandle<InnerTag>],
        passed: &mut FxHashSet<[FixedVertexHandle; 2]>,
        is_too_long: impl Fn(&Vec2, &Vec2) -> bool,
    ) -> Vec<Vec2> {
        let mut halved = FxHashSet::default();
        let mut middles = Vec::new();

        for &face in inside
            .iter()
            .filter(|&&face| self.own_triangle(face).is_some())
        {
            let mut edges = self.delaunay.face(face).adjacent_edges();
            edges.sort_by(|a, b| b.length_2().total_cmp(&a.length_2()));

            for edge in edges.into_iter().filter(|edge| !edge.is_constraint_edge()) {
                let [a, b] = edge.vertices();
                let key = [a.fix().min(b.fix()), a.fix().max(b.fix())];
                if passed.contains(&key) {
                    continue;
                }
                let [a, b] = [a, b].map(|vertex| *vertex.data());
                if !is_too_long(&a.at, &b.at) {
                    passed.insert(key);
                    continue;
                }

                // Two copies of one edge must not both be halved.
                let [low, high] = if (a.point, a.shift) < (b.point, b.shift) {
                    [a, b]
                } else {
                    [b, a]
                };
                if halved.insert((
                    low.point,
                    high.point,
                    [0, 1].map(|way| high.shift[way] - low.shift[way]),
                )) {
                    middles.push(a.at.lerp(&b.at, 0.5));
                }
                break;
            }
        }
        middles
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(loops: &[&[(f64, f64)]], period: Option<f64>) -> Outline {
        let mut outline = Outline {
            periods: [period, None],
            ..Outline::default()
        };
        for corners in loops {
            let first = outline.points.len();
            outline
                .points
                .extend(corners.iter().map(|&(x, y)| Vec2::new(x, y)));
            outline.sides.extend(
                (0..corners.len()).map(|at| [first + at, first + (at + 1) % corners.len()]),
            );
        }
        outline
    }

    fn triangle_count(outline: &Outline) -> Result<usize, Vec<usize>> {
        outline
            .triangulate(|_, _| false)
            .map(|found| found.triangles.len())
    }

    const SQUARE: &[(f64, f64)] = &[(0.0, 0.0), (4.0, 0.0), (4.0, 4.0), (0.0, 4.0)];

    #[test]
    fn a_hole_runs_clockwise_and_lies_inside() {
        let hole: &[_] = &[(1.0, 1.0), (1.0, 2.0), (2.0, 1.0)];
        let backward: &[_] = &[(1.0, 1.0), (2.0, 1.0), (1.0, 2.0)];
        let outside: &[_] = &[(6.0, 1.0), (6.0, 2.0), (7.0, 1.0)];
        assert_eq!(triangle_count(&outline(&[SQUARE, hole], None)), Ok(7));
        assert!(triangle_count(&outline(&[SQUARE, backward], None)).is_err());
        assert!(triangle_count(&outline(&[SQUARE, outside], None)).is_err());
    }

    #[test]
    fn sides_that_cross_are_named() {
        let bow_tie: &[_] = &[(0.0, 0.0), (4.0, 4.0), (4.0, 0.0), (0.0, 4.0)];
        assert_eq!(triangle_count(&outline(&[bow_tie], None)), Err(vec![0, 2]));
    }

    #[test]
    fn a_band_between_two_rings_wraps_round() {
        let below: &[_] = &[(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (3.0, 0.0)];
        let above: &[_] = &[(3.0, 1.0), (2.0, 1.0), (1.0, 1.0), (0.0, 1.0)];
        assert_eq!(triangle_count(&outline(&[below, above], Some(4.0))), Ok(8));
    }

    #[test]
    fn refinement_adds_points_inside() {
        let found = outline(&[SQUARE], None)
            .triangulate(|a, b| (a - b).norm() > 5.0)
            .unwrap();
        assert_eq!(found.points[4..], [Vec2::new(2.0, 2.0)]);
    }
}
