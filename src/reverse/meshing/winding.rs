//! How often a cloud's surface winds round a place: one inside a closed part, and zero outside. A few
//! wrong normals hardly change it. See Barill, Dickson, Schmidt, Levin and Jacobson, "Fast winding
//! numbers for soups and clouds".

use std::f64::consts::PI;

use super::disc::Disc;
use crate::geometry::Vec3;

/// A cluster acts as one dipole from this many of its radii away.
const FAR: f64 = 2.0;
/// A sample is blurred over this share of the side of the square that it stands for.
const BLUR: f64 = 0.5;

/// A sample, or a cluster of them.
#[derive(Clone, Copy)]
struct Dipole {
    place: Vec3,
    /// The normal times the area.
    moment: Vec3,
}

struct Node {
    dipole: Dipole,
    radius: f64,
    /// The first node after its descendants, which follow it.
    end: usize,
}

pub struct Winding {
    nodes: Vec<Node>,
}

impl Winding {
    pub fn new<'a>(discs: impl IntoIterator<Item = &'a Disc>) -> Self {
        let dipole = |disc: &Disc| Dipole {
            place: disc.place,
            moment: disc.normal * disc.area,
        };
        let mut samples: Vec<Dipole> = discs.into_iter().map(dipole).collect();

        let mut winding = Self { nodes: Vec::new() };
        if !samples.is_empty() {
            winding.add(&mut samples);
        }
        winding
    }

    fn add(&mut self, samples: &mut [Dipole]) {
        let places = || samples.iter().map(|sample| sample.place);
        let place = places().sum::<Vec3>() / samples.len() as f64;
        let extent = places().fold(Vec3::zeros(), |extent, at| extent.sup(&(at - place).abs()));

        let own = self.nodes.len();
        self.nodes.push(Node {
            dipole: Dipole {
                place,
                moment: samples.iter().map(|sample| sample.moment).sum(),
            },
            radius: places().map(|at| (at - place).norm()).fold(0.0, f64::max),
            end: 0,
        });

        if samples.len() > 1 {
            let axis = extent.iamax();
            let middle = samples.len() / 2;
            samples.select_nth_unstable_by(middle, |a, b| a.place[axis].total_cmp(&b.place[axis]));
            let (first, second) = samples.split_at_mut(middle);
            self.add(first);
            self.add(second);
        }
        self.nodes[own].end = self.nodes.len();
    }

    pub fn at(&self, place: &Vec3) -> f64 {
        let mut solid_angle = 0.0;
        let mut next = 0;
        while let Some(Node {
            dipole,
            radius,
            end,
        }) = self.nodes.get(next)
        {
            let way = dipole.place - place;
            let mut square = way.norm_squared();
            if *end == next + 1 {
                square += BLUR * BLUR * dipole.moment.norm();
            } else if square <= (FAR * radius).powi(2) {
                next += 1;
                continue;
            }
            solid_angle +=
                dipole.moment.dot(&way) / (square * square.sqrt()).max(f64::MIN_POSITIVE);
            next = *end;
        }
        solid_angle / (4.0 * PI)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::Random;

    #[test]
    fn it_is_one_within_a_ball_and_zero_without() {
        let mut random = Random::new(1);
        let sample = |_| {
            let place = random.normal_vector().normalize();
            Disc {
                place,
                normal: place,
                area: 4.0 * PI / 8000.0,
            }
        };
        let winding = Winding::new(&(0..8000).map(sample).collect::<Vec<_>>());

        assert!((winding.at(&Vec3::repeat(0.3)) - 1.0).abs() < 0.08);
        assert!(winding.at(&Vec3::repeat(0.9)).abs() < 0.08);
    }
}
