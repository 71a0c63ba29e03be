//! How a scanner's blur bends a face near its edges. A blurred solid is the mean of the sharp one over
//! a small ball, so at an edge the greater of the two faces' distances becomes a smooth maximum.

use smallvec::SmallVec;

use super::model::CostModel;
use super::regions::Regions;
use crate::geometry::{PreparedShape, Vec3};
use crate::reverse::segment::graph::Visited;

/// The faces beside a sample are sought among this many samples round it.
const SEARCHED_SAMPLES: usize = 40;
/// Faces that meet at less than the angle with this sine have no edge to round.
const CREASE_SINE: f64 = 0.3;
/// The softness of a logistic curve that follows a normal distribution, in standard deviations.
const LOGISTIC_SCALE: f64 = 0.58;

/// How a face's edges are rounded.
#[derive(Clone)]
pub struct Blur {
    /// The standard deviation of the ball.
    pub deviation: f64,
    /// The neighbours that the face runs into without an edge.
    pub tangent: Vec<usize>,
}

/// A sample, with the other faces that it is near.
pub struct Sited {
    pub point: Vec3,
    beside: SmallVec<[Neighbour; 2]>,
}

struct Neighbour {
    label: usize,
    /// The middle of its samples there.
    middle: Vec3,
    /// The distance from its surface and the normal of that, which points away from the sample's face.
    distance: f64,
    normal: Vec3,
}

impl Sited {
    pub fn of(model: &CostModel, regions: &Regions, sample: usize, visited: &mut Visited) -> Self {
        let samples = &model.samples;
        let point = samples.points[sample];
        let near = samples
            .links
            .flood(&[sample], SEARCHED_SAMPLES, visited, |_| true);
        let middle_of = |label: Option<usize>| {
            let own = near.iter().filter(|&&other| regions.label(other) == label);
            own.clone().map(|&at| samples.points[at]).sum::<Vec3>() / own.count() as f64
        };
        let own_middle = middle_of(regions.label(sample));

        let mut labels: Vec<usize> = near.iter().filter_map(|&at| regions.label(at)).collect();
        labels.retain(|&label| Some(label) != regions.label(sample));
        labels.sort_unstable();
        labels.dedup();

        let neighbour = |label: usize| {
            let surface = &regions.all[label].band.surface;
            let sense = -surface.distance(&own_middle).signum();
            let (distance, normal) = surface.distance_and_normal(&point);
            Neighbour {
                label,
                middle: middle_of(Some(label)),
                distance: sense * distance,
                normal: sense * normal,
            }
        };
        Self {
            point,
            beside: labels.into_iter().map(neighbour).collect(),
        }
    }

    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.beside.iter().map(|other| other.label)
    }

    pub fn on(&self, surface: &PreparedShape, blur: &Blur) -> Blurred {
        let (sharp, normal) = surface.distance_and_normal(&self.point);

        let mut level = sharp;
        let mut gradient = normal;
        for other in &self.beside {
            let is_creased = normal.cross(&other.normal).norm() > CREASE_SINE;
            if !is_creased || blur.tangent.contains(&other.label) {
                continue;
            }
            // The other face turns away to one side of this one, whichever side the material is on.
            let sense = -surface.distance(&other.middle).signum();
            let turn = other.normal - sense * normal;
            let softness = LOGISTIC_SCALE * blur.deviation * turn.norm();
            let lead = (other.distance - sense * sharp) / softness;

            level += sense * softness * (lead.max(0.0) + (-lead.abs()).exp().ln_1p());
            gradient += sense * turn / (1.0 + (-lead).exp());
        }
        Blurred {
            distance: level / gradient.norm(),
            sharpened: self.point + normal * (level - sharp),
        }
    }
}

pub struct Blurred {
    /// From the blurred face.
    pub distance: f64,
    /// Where a scanner without blur would have put the sample.
    pub sharpened: Vec3,
}
