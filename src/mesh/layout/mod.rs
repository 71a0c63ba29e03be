//! Parameters for the triangles of one face, from how they join. A sheet is laid flat. A band, such as a
//! swept pipe or a revolved wall, is unrolled along its two harmonic coordinates, after Gu and Yau,
//! "Global conformal surface parameterization".

mod poles;

use rustc_hash::FxHashMap;

use super::half_edges::{HalfEdgeMesh, Triangle, area_vector, corners, ends};
use super::planar::Vec2;
use super::unfold::unfold;
use crate::base::numeric::{Symmetric, breadth_first, largest};
use crate::geometry::Vec3;

/// The weight that holds a rim to its place, beside the edges' weights of about one.
const RIM_WEIGHT: f64 = 1e8;
/// A faint pull to zero settles where the way round a band starts.
const ANCHORING: f64 = 1e-9;
/// A triangle counts as at least this high for its length, so that no weight is infinite.
const THINNEST: f64 = 1e-4;

#[derive(Clone, Debug)]
pub struct Layout {
    /// The face's own vertices.
    pub places: Vec<Vec3>,
    /// For each of them, in the unit of length.
    pub parameters: Vec<Vec2>,
    /// A band's first parameter runs round it, and starts again after this much.
    pub girth: Option<f64>,
    /// Where a band closes to a point, at the least and at the greatest of its second parameter.
    pub poles: [Option<Vec3>; 2],
    /// How many loops bound it.
    pub rims: usize,
    /// Over `places`.
    pub triangles: Vec<Triangle>,
}

impl Layout {
    /// None unless the triangles are connected, and have a rim and no handle.
    pub fn of(place_of: impl Fn(usize) -> Vec3, triangles: &[Triangle]) -> Option<Self> {
        let face = Face::new(place_of, triangles)?;
        let rims = face.rims()?;
        match &rims[..] {
            [] => None,
            [first, second] if !face.is_a_sheet() => face.as_a_band([first, second]),
            _ => face.laid_flat(rims.len()),
        }
    }

    /// The same for a face of an export, which is a band wherever it may have been revolved: if it has two
    /// rims, or is too deep to lie flat, as a nose or a ball is. A scan's noise would pass for their points.
    pub fn of_exact(place_of: impl Fn(usize) -> Vec3, triangles: &[Triangle]) -> Option<Self> {
        let face = Face::new(place_of, triangles)?;
        let rims = face.rims()?;
        match &rims[..] {
            [] => face.about_poles(None),
            [rim] => match face.laid_flat(1) {
                Some(flat) if flat.is_even() => Some(flat),
                strained => face.about_poles(Some(rim)).or(strained),
            },
            [first, second] => face.as_a_band([first, second]),
            _ => face.laid_flat(rims.len()),
        }
    }

    /// Whether one spline can follow it: it is a band, or has one rim and lies flat with little strain.
    pub fn is_even(&self) -> bool {
        /// At most this share of a sheet may grow or shrink by more than this factor.
        const MAX_STRAINED: f64 = 0.02;
        const MAX_STRETCH: f64 = 3.0;

        self.girth.is_some() || self.rims == 1 && self.strained_share(MAX_STRETCH) <= MAX_STRAINED
    }

    /// The share of a sheet's area that is folded over, or has grown or shrunk by more than `factor`.
    fn strained_share(&self, factor: f64) -> f64 {
        let (mut strained, mut whole) = (0.0, 0.0);
        for triangle in &self.triangles {
            let area = area_vector(&corners(&self.places, triangle)).norm();
            let [a, b, c] = triangle.map(|corner| self.parameters[corner as usize]);
            let laid = (b - a).perp(&(c - a)) / 2.0;

            whole += area;
            if !(area / factor..=area * factor).contains(&laid) {
                strained += area;
            }
        }
        strained / whole
    }
}

/// A band's vertices in its harmonic coordinates.
struct Unrolled {
    /// By vertex: its share of a turn, and of the way from the first rim to the second.
    round: Vec<f64>,
    along: Vec<f64>,
    /// Its length over its girth.
    slenderness: f64,
    area: f64,
}

/// Connected triangles with their own numbering of vertices.
struct Face {
    places: Vec<Vec3>,
    triangles: Vec<Triangle>,
    /// By half-edge.
    twins: Vec<Option<usize>>,
}

impl Face {
    fn new(place_of: impl Fn(usize) -> Vec3, triangles: &[Triangle]) -> Option<Self> {
        let mut own: Vec<u32> = triangles.iter().flatten().copied().collect();
        own.sort_unstable();
        own.dedup();
        let renumbered = |corner: u32| own.partition_point(|&other| other < corner) as u32;
        let triangles: Vec<Triangle> = triangles.iter().map(|one| one.map(renumbered)).collect();

        let sides = || (0..3 * triangles.len()).map(|side| ends(&triangles, side));
        let side_along: FxHashMap<[usize; 2], usize> = sides().zip(0..).collect();
        let twins = sides()
            .map(|[start, end]| side_along.get(&[end, start]).copied())
            .collect();
        let is_a_surface = !triangles.is_empty() && side_along.len() == 3 * triangles.len();

        let face = Self {
            places: own.iter().map(|&at| place_of(at as usize)).collect(),
            triangles,
            twins,
        };
        (is_a_surface && face.ways_from(0).iter().all(Option::is_some)).then_some(face)
    }

    /// By triangle: the half-edge through which the shortest walk from `first` enters it.
    fn ways_from(&self, first: usize) -> Vec<Option<usize>> {
        let mut entries = vec![None; self.triangles.len()];
        entries[first / 3] = Some(first);
        let onward =
            |entry: usize| HalfEdgeMesh::sides(entry / 3).filter_map(|side| self.twins[side]);
        breadth_first(vec![first], usize::MAX, onward, |entry| {
            let is_new = entries[entry / 3].is_none();
            entries[entry / 3].get_or_insert(entry);
            is_new
        });
        entries
    }

    /// The half-edges of each loop of the outline. None where two loops touch, or the face has a handle.
    fn rims(&self) -> Option<Vec<Vec<usize>>> {
        let open = || (0..self.twins.len()).filter(|&side| self.twins[side].is_none());
        let start = |side: usize| ends(&self.triangles, side)[0];
        let mut leaving: FxHashMap<usize, usize> = open().map(|side| (start(side), side)).collect();
        if leaving.len() < open().count() {
            return None;
        }

        let mut rims = Vec::new();
        for side in open() {
            let mut rim = Vec::new();
            let mut vertex = start(side);
            while let Some(next) = leaving.remove(&vertex) {
                rim.push(next);
                vertex = ends(&self.triangles, next)[1];
            }
            rims.extend((!rim.is_empty()).then_some(rim));
        }

        let edges = (3 * self.triangles.len() + open().count()) / 2;
        (self.places.len() + self.triangles.len() + rims.len() == edges + 2).then_some(rims)
    }

    fn laid_flat(&self, rims: usize) -> Option<Layout> {
        Some(Layout {
            places: self.places.clone(),
            parameters: unfold(&self.places, &self.triangles)?,
            girth: None,
            poles: [None; 2],
            rims,
            triangles: self.triangles.clone(),
        })
    }

    fn as_a_band(&self, rims: [&[usize]; 2]) -> Option<Layout> {
        let Unrolled {
            round,
            along,
            slenderness,
            area,
        } = self.unrolled(rims)?;
        let girth = (area / slenderness).sqrt();
        let laid = |(round, along)| Vec2::new(round, along * slenderness) * girth;
        girth.is_normal().then(|| Layout {
            places: self.places.clone(),
            parameters: round
                .into_iter()
                .zip(evened_out(&along))
                .map(laid)
                .collect(),
            girth: Some(girth),
            poles: [None; 2],
            rims: 2,
            triangles: self.triangles.clone(),
        })
    }

    fn area(&self, triangle: &Triangle) -> f64 {
        area_vector(&corners(&self.places, triangle)).norm()
    }

    /// Whether it faces much one way, as a panel with a hole does.
    fn is_a_sheet(&self) -> bool {
        const MIN_AGREEMENT: f64 = 0.8;

        let areas = || {
            self.triangles
                .iter()
                .map(|one| area_vector(&corners(&self.places, one)))
        };
        areas().sum::<Vec3>().norm() > MIN_AGREEMENT * areas().map(|area| area.norm()).sum::<f64>()
    }

    /// Half the cotangent of the angle across from a half-edge.
    fn weight(&self, side: usize) -> f64 {
        let [start, end] = ends(&self.triangles, side).map(|corner| self.places[corner]);
        let apex = self.places[self.triangles[side / 3][(side + 2) % 3] as usize];
        let [a, b] = [start - apex, end - apex];
        let longest = largest([a.norm_squared(), b.norm_squared(), (a - b).norm_squared()]);
        a.dot(&b) / a.cross(&b).norm().max(THINNEST * longest) / 2.0
    }

    fn laplacian(&self) -> Symmetric {
        let mut matrix = Symmetric::new(self.places.len());
        for side in 0..self.twins.len() {
            let [start, end] = ends(&self.triangles, side);
            matrix.add_square(&[(start, -1.0), (end, 1.0)], self.weight(side));
        }
        matrix
    }

    fn unrolled(&self, rims: [&[usize]; 2]) -> Option<Unrolled> {
        let (round, slenderness) = self.way_round(rims)?;
        Some(Unrolled {
            round,
            along: self.way_along(rims)?,
            slenderness,
            area: self.triangles.iter().map(|one| self.area(one)).sum(),
        })
    }

    /// By vertex: from zero on one rim to one on the other.
    fn way_along(&self, rims: [&[usize]; 2]) -> Option<Vec<f64>> {
        let mut matrix = self.laplacian();
        let mut pulls = vec![0.0; self.places.len()];
        for (rim, level) in rims.into_iter().zip([0.0, 1.0]) {
            for &side in rim {
                let [vertex, _] = ends(&self.triangles, side);
                matrix.add(vertex, vertex, RIM_WEIGHT);
                pulls[vertex] = RIM_WEIGHT * level;
            }
        }
        Some(matrix.factor(|_| 0.0)?.solve(pulls))
    }

    /// By vertex: its share of a turn. With the band's length over its girth, which is that field's energy.
    fn way_round(&self, rims: [&[usize]; 2]) -> Option<(Vec<f64>, f64)> {
        // A walk from rim to rim is the seam, and each edge that it crosses steps by a whole turn.
        let entries = self.ways_from(rims[0][0]);
        let mut steps = vec![0.0; self.twins.len()];
        let mut exit = Some(rims[1][0]);
        while let Some(side) = exit {
            let entry = entries[side / 3]?;
            steps[side] += 1.0;
            steps[entry] -= 1.0;
            exit = self.twins[entry];
        }

        let mut pulls = vec![0.0; self.places.len()];
        for (side, step) in steps.iter().enumerate() {
            let [start, end] = ends(&self.triangles, side);
            pulls[start] += self.weight(side) * step;
            pulls[end] -= self.weight(side) * step;
        }
        let turns = self.laplacian().factor(|_| ANCHORING)?.solve(pulls);

        let energy = steps.iter().enumerate().map(|(side, step)| {
            let [start, end] = ends(&self.triangles, side);
            self.weight(side) * (turns[end] - turns[start] + step).powi(2)
        });
        Some((
            turns.iter().map(|turn| turn.rem_euclid(1.0)).collect(),
            energy.sum(),
        ))
    }
}

/// Values from zero to one, spread out smoothly where they crowd. An exporter puts its vertices where a
/// shape bends, and a spline needs its spans there too.
fn evened_out(values: &[f64]) -> Vec<f64> {
    const STEPS: usize = 32;
    /// Each value counts over about this share of the range.
    const BLUR: f64 = 0.04;

    let crowding = |step: usize| {
        let middle = (step as f64 + 0.5) / STEPS as f64;
        let near = values
            .iter()
            .map(|value| (-((value - middle) / BLUR).powi(2) / 2.0).exp());
        (near.sum::<f64>() + BLUR * values.len() as f64).sqrt()
    };
    let widths: Vec<f64> = (0..STEPS).map(crowding).collect();
    let whole: f64 = widths.iter().sum();

    let spread = |value: &f64| {
        let passed = |(width, step): (&f64, usize)| {
            width * (value * STEPS as f64 - step as f64).clamp(0.0, 1.0)
        };
        widths.iter().zip(0..).map(passed).sum::<f64>() / whole
    };
    values.iter().map(spread).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const AROUND: u32 = 20;

    /// Of radius one, with rings at these heights.
    fn tube(heights: &[f64]) -> Option<Layout> {
        let place = |at: usize| {
            let turn = TAU * at as f64 / f64::from(AROUND);
            Vec3::new(turn.cos(), turn.sin(), heights[at / AROUND as usize])
        };
        let quad = |at: u32| {
            let next = at - at % AROUND + (at + 1) % AROUND;
            [[at, next, next + AROUND], [at, next + AROUND, at + AROUND]]
        };
        let quads = (0..AROUND * (heights.len() as u32 - 1)).flat_map(quad);
        Layout::of(place, &quads.collect::<Vec<_>>())
    }

    #[test]
    fn a_tube_unrolls_to_its_girth_and_length_in_equal_steps() {
        let layout = tube(&[0.0, 0.1, 3.0, 9.0]).unwrap();
        let girth = layout.girth.unwrap();
        let step = 2.0 * (TAU / 40.0).sin();
        assert!((girth - 20.0 * step).abs() < 1e-6);

        for pair in layout.parameters[..AROUND as usize].windows(2) {
            let apart = (pair[1].x - pair[0].x).abs();
            assert!((apart.min(girth - apart) - step).abs() < 1e-6);
        }
        let length = layout.parameters[60].y - layout.parameters[0].y;
        assert!((length.abs() - 9.0).abs() < 1e-4);
    }
}
