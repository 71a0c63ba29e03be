//! Made-up scans: labelled points on simple faces, with seeded noise. The tests and benchmarks use it too.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{Isometry3, Vector3};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub type V = Vector3<f64>;

pub fn v(x: f64, y: f64, z: f64) -> V {
    V::new(x, y, z)
}

pub struct Scan {
    pub rows: Vec<(V, usize)>,
    pub noise: f64,
    /// Each face is tilted by up to this many degrees, as a real part's would be.
    pub tilt: f64,
    /// Points for each face.
    pub count: usize,
    faces: usize,
    random: Xoshiro256PlusPlus,
}

impl Scan {
    pub fn new(seed: u64, count: usize, noise: f64, tilt: f64) -> Self {
        Self {
            rows: Vec::new(),
            noise,
            tilt,
            count,
            faces: 0,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.random::<f64>()
    }

    pub fn normal(&mut self) -> V {
        V::from_fn(|_, _| self.random.sample(StandardNormal))
    }

    /// The next label's points, from a function over the unit square that gives none where there is a hole.
    pub fn face(&mut self, place: impl Fn(f64, f64) -> Option<V>) -> &mut Self {
        let mut points = Vec::new();
        while points.len() < self.count {
            points.extend(place(self.between(0.0, 1.0), self.between(0.0, 1.0)));
        }
        let middle = points.iter().sum::<V>() / points.len() as f64;
        let turn = Isometry3::rotation(
            self.normal().normalize() * self.between(0.0, self.tilt).to_radians(),
        );
        self.faces += 1;
        for point in points {
            let error = self.normal() * self.noise;
            self.rows
                .push((middle + turn * (point - middle) + error, self.faces));
        }
        self
    }

    pub fn rectangle(&mut self, corner: V, first: V, second: V) -> &mut Self {
        self.face(|s, t| Some(corner + first * s + second * t))
    }

    /// A meridian, as radius and height over 0..1, swept through some turns about an axis.
    pub fn revolved(
        &mut self,
        origin: V,
        axis: V,
        turns: Range<f64>,
        meridian: impl Fn(f64) -> (f64, f64),
    ) -> &mut Self {
        let axis = axis.normalize();
        let across = axis
            .cross(&if axis.y.abs() < 0.9 { -V::y() } else { V::x() })
            .normalize();
        self.face(|s, t| {
            let ((radius, height), turn) = (
                meridian(t),
                TAU * (turns.start + s * (turns.end - turns.start)),
            );
            Some(
                origin
                    + axis * height
                    + (across * turn.cos() + axis.cross(&across) * turn.sin()) * radius,
            )
        })
    }

    /// A cylinder, cone or ring: a straight meridian from one radius and height to another.
    pub fn turned(&mut self, origin: V, axis: V, from: (f64, f64), to: (f64, f64)) -> &mut Self {
        self.revolved(origin, axis, 0.0..1.0, |t| {
            (from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1))
        })
    }

    pub fn moved(&mut self, pose: Isometry3<f64>) -> &mut Self {
        self.rows
            .iter_mut()
            .for_each(|(point, _)| *point = pose * *point + pose.translation.vector);
        self
    }

    /// Columns x, y, z and label.
    pub fn text(&self, decimals: usize) -> String {
        self.rows
            .iter()
            .map(|(p, label)| {
                format!(
                    "{:.decimals$} {:.decimals$} {:.decimals$} {label}\n",
                    p.x, p.y, p.z
                )
            })
            .collect()
    }
}
