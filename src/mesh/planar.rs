//! Triangulates a region of the plane from its outline. That succeeds only if the outline is simple
//! and rightly nested, so it is also the test of both. All its decisions rest on exact predicates.

use nalgebra::Vector2;
use rustc_hash::{FxHashMap, FxHashSet};
use spade::handles::{FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

pub type Vec2 = Vector2<f64>;

/// Each round of refinement halves the edges that are too long. Beside a fine rim it may gain only a step of that.
const MAX_ROUNDS: usize = 40;
/// Refinement stops at this many points.
const MAX_POINTS: usize = 60_000;

/// The region lies to the left of its sides.
#[derive(Clone, Default)]
pub struct Outline {
    /// Those on no side are inside.
    pub points: Vec<Vec2>,
    pub sides: Vec<[usize; 2]>,
}

pub struct Triangulation {
    /// The outline's, and then those that refinement added.
    pub points: Vec<Vec2>,
    /// Counter-clockwise.
    pub triangles: Vec<[usize; 3]>,
}

/// The vertices of the triangulation have the numbers of the points.
#[derive(Default)]
struct Layout {
    delaunay: ConstrainedDelaunayTriangulation<Point2<f64>>,
    /// The side that runs from one point to another.
    sides: FxHashMap<[usize; 2], usize>,
}

impl Outline {
    /// Halves every inner edge for which `is_too_long` holds. Fails with the sides at fault.
    pub fn triangulate(
        &self,
        is_too_long: impl Fn(&Vec2, &Vec2) -> bool,
    ) -> Result<Triangulation, Vec<usize>> {
        let mut layout = Layout::default();
        for (point, at) in self.points.iter().enumerate() {
            let found = layout.add_point(at);
            if found != Some(point) {
                let clashes = |end: &usize| *end == point || Some(*end) == found;
                let is_at_fault = |&side: &usize| self.sides[side].iter().any(clashes);
                return Err((0..self.sides.len()).filter(is_at_fault).collect());
            }
        }

        let crossed: Vec<usize> = (0..self.sides.len())
            .flat_map(|side| layout.add_side(side, self.sides[side]))
            .collect();
        if !crossed.is_empty() {
            return Err(crossed);
        }

        let mut inside = layout.inside(&self.sides)?;
        let mut judged = FxHashSet::default();
        for _ in 0..MAX_ROUNDS {
            let middles = layout.middles(&inside, &mut judged, &is_too_long);
            let before = layout.delaunay.num_vertices();
            if before + middles.len() > MAX_POINTS {
                break;
            }
            for middle in middles {
                layout.add_inner_point(&middle);
            }
            if layout.delaunay.num_vertices() == before {
                break;
            }
            inside = layout.inside(&self.sides)?;
        }

        let delaunay = &layout.delaunay;
        let corners = |face| delaunay.face(face).vertices().map(|at| at.index());
        Ok(Triangulation {
            points: delaunay.vertices().map(|at| place(at.position())).collect(),
            triangles: inside.into_iter().map(corners).collect(),
        })
    }
}

fn place(point: Point2<f64>) -> Vec2 {
    Vec2::new(point.x, point.y)
}

impl Layout {
    /// Gives its number, which is that of an earlier point in the same place. None if it is no place.
    fn add_point(&mut self, at: &Vec2) -> Option<usize> {
        let point = spade::mitigate_underflow(Point2::new(at.x, at.y));
        Some(self.delaunay.insert(point).ok()?.index())
    }

    /// Rounding can put the middle of an edge of a sliver on a side, which must stay whole.
    fn add_inner_point(&mut self, at: &Vec2) {
        use spade::PositionInTriangulation::OnEdge;

        let found = self.delaunay.locate(Point2::new(at.x, at.y));
        if !matches!(found, OnEdge(edge) if self.delaunay.is_constraint_edge(edge.as_undirected()))
        {
            self.add_point(at);
        }
    }

    /// Gives the sides at fault if it crosses one, or runs through a point.
    fn add_side(&mut self, side: usize, ends: [usize; 2]) -> Vec<usize> {
        let [from, to] = ends.map(FixedVertexHandle::from_index);
        if from == to {
            return vec![side];
        }

        let crossed = self
            .delaunay
            .get_conflicting_edges_between_vertices(from, to);
        let mut at_fault: Vec<usize> = crossed
            .map(|edge| edge.vertices().map(|end| end.index()))
            .chain([ends])
            .flat_map(|[a, b]| [[a, b], [b, a]])
            .filter_map(|ends| self.sides.get(&ends).copied())
            .collect();
        if at_fault.is_empty() && self.delaunay.try_add_constraint(from, to).len() == 1 {
            self.sides.insert(ends, side);
        } else {
            at_fault.push(side);
        }
        at_fault
    }

    /// The triangles that are reached from the left of the sides. It fails if that leads to the
    /// right of a side, or out into the open.
    fn inside(&self, sides: &[[usize; 2]]) -> Result<Vec<FixedFaceHandle<InnerTag>>, Vec<usize>> {
        let mut is_reached = vec![false; self.delaunay.num_all_faces()];
        let mut reached = Vec::new();
        let mut at_fault = Vec::new();

        for (source, ends) in sides.iter().enumerate() {
            let [from, to] = ends.map(FixedVertexHandle::from_index);
            let mut waiting = Vec::from_iter(self.delaunay.get_edge_from_neighbors(from, to));
            while let Some(entry) = waiting.pop() {
                let Some(face) = entry.face().as_inner() else {
                    at_fault.push(source);
                    continue;
                };
                if std::mem::replace(&mut is_reached[face.index()], true) {
                    continue;
                }

                reached.push(face.fix());
                for edge in face.adjacent_edges() {
                    if !edge.is_constraint_edge() {
                        waiting.push(edge.rev());
                    } else if let Some(&side) =
                        self.sides.get(&[edge.to().index(), edge.from().index()])
                    {
                        at_fault.extend([side, source]);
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

    /// For each triangle with inner edges that are too long, the middle of the longest.
    fn middles(
        &self,
        inside: &[FixedFaceHandle<InnerTag>],
        passed: &mut FxHashSet<[usize; 2]>,
        is_too_long: impl Fn(&Vec2, &Vec2) -> bool,
    ) -> Vec<Vec2> {
        let mut halved = FxHashSet::default();
        let mut middles = Vec::new();

        for &face in inside {
            let mut edges = self.delaunay.face(face).adjacent_edges();
            edges.sort_by(|a, b| b.length_2().total_cmp(&a.length_2()));

            for edge in edges.into_iter().filter(|edge| !edge.is_constraint_edge()) {
                let [a, b] = edge.vertices().map(|end| end.index());
                let key = [a.min(b), a.max(b)];
                if halved.contains(&key) {
                    break;
                } else if passed.contains(&key) {
                    continue;
                }

                let [a, b] = edge.positions().map(place);
                if is_too_long(&a, &b) {
                    halved.insert(key);
                    middles.push(a.lerp(&b, 0.5));
                    break;
                }
                passed.insert(key);
            }
        }
        middles
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(loops: &[&[(f64, f64)]]) -> Outline {
        let mut outline = Outline::default();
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
        assert_eq!(triangle_count(&outline(&[SQUARE, hole])), Ok(7));
        assert!(triangle_count(&outline(&[SQUARE, backward])).is_err());
        assert!(triangle_count(&outline(&[SQUARE, outside])).is_err());
    }

    #[test]
    fn sides_that_cross_are_named() {
        let bow_tie: &[_] = &[(0.0, 0.0), (4.0, 4.0), (4.0, 0.0), (0.0, 4.0)];
        assert_eq!(triangle_count(&outline(&[bow_tie])), Err(vec![0, 2]));
    }

    #[test]
    fn refinement_adds_points_inside() {
        let found = outline(&[SQUARE])
            .triangulate(|a, b| (a - b).norm() > 5.0)
            .unwrap();
        assert_eq!(found.points[4..], [Vec2::new(2.0, 2.0)]);
    }
}
