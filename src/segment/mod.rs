//! From a raw scan to labelled faces, with no settings.

mod grow;
mod labelling;
mod near;
mod sites;

use rayon::prelude::*;

pub use near::face_near;

use crate::cloud::{Mesh, Points};
use crate::fit::Spread;
use crate::geometry::{Primitive, Shape, Similarity, Vec3};
use crate::solve::Progress;
use grow::{Grower, KINDS, Region, SIGMAS};
use labelling::Labelling;
use sites::Sites;

/// Faces are found on this many points, or triangles; the rest then go to the nearest.
const MOST_SITES: usize = 80_000;
/// A face whose rms is above this share of the tolerance fills its band: what it leaves over is shape, not noise.
const FILLED: f64 = 0.37;
/// The tolerance may grow, for a part with form error, up to this share of its size.
const LOOSEST: f64 = 0.003;

pub struct Face {
    pub kind: Primitive,
    /// In the scan's own coordinates.
    pub shape: Shape,
    pub points: usize,
    pub rms: f64,
}

/// Labels count from 1 in the order of `faces`, largest first; 0 is none.
pub struct Segmentation {
    pub faces: Vec<Face>,
    pub point_labels: Vec<u32>,
    pub triangle_labels: Vec<u32>,
    pub noise: f64,
    pub spacing: f64,
}

/// The points in a frame that suits them, and how finely single precision would round them there.
fn framed(points: &Points) -> (Points, f64) {
    let sample = points.sample(2000);
    let spread = Spread::of_slice(&sample);
    let frame = Similarity::new(spread.middle, spread.extent());
    let single = sample
        .iter()
        .flatten()
        .all(|&value| f64::from(value as f32) == value);
    let reach = if single {
        crate::numeric::largest(sample.iter().map(Vec3::amax)) / frame.scale
    } else {
        0.0
    };
    (points.clone().in_frame(frame), (1e-7 * reach).max(1e-6))
}

/// The regions, and the tolerance at which they were found.
fn find_regions(sites: &Sites, progress: &dyn Progress) -> (Vec<Region>, f64) {
    let share = |regions: &[Region], keep: &dyn Fn(&Region) -> bool| {
        regions
            .iter()
            .filter(|region| keep(region))
            .map(|region| region.sites.len())
            .sum::<usize>() as f64
            / sites.count() as f64
    };
    let mut grower = Grower {
        sites,
        tolerance: SIGMAS * sites.noise,
        kinds: &KINDS,
    };
    // A real part is less true than its scan is precise. Too tight a tolerance shows as faces that fill their bands.
    let exact = grower.tolerance < 1e-4 * sites.size;
    while !exact && grower.tolerance * 2.0 <= LOOSEST * sites.size {
        let regions = Labelling::find(grower, true, progress).regions;
        if share(&regions, &|region| {
            region.rms < FILLED * grower.tolerance && 100 * region.sites.len() > sites.count()
        }) > 0.5 * share(&regions, &|_| true).max(0.5)
        {
            break;
        }
        grower.tolerance *= 2.0;
    }
    let mut regions = Labelling::find(grower, false, progress).regions;
    // Any smooth shape is near some simple surface over a small patch. Such a patch fills its band, or has hardly more points than it took to find it.
    let credible = |region: &Region| match region.rms / grower.tolerance {
        filled if filled < 0.02 && region.sites.len() > 8 || exact && filled < FILLED => true,
        filled => {
            region.sites.len()
                >= if filled < FILLED && region.rms <= 1.3 * sites.noise {
                    20
                } else {
                    sites.count() / 50
                }
        }
    };
    regions.retain(credible);
    regions.sort_by_key(|region| std::cmp::Reverse(region.sites.len()));
    (regions, grower.tolerance)
}

/// The label of the nearest surface among those of the nearest sites, if it is within the tolerance.
fn label_points(
    points: &Points,
    sites: &Sites,
    site_labels: &[u32],
    shapes: &[Shape],
    tolerance: f64,
) -> Vec<u32> {
    points.map(|point| {
        let near = sites.finder.nearest(point);
        let labels = std::iter::once(near)
            .chain(sites.around[near].iter().map(|&other| other as usize))
            .map(|site| site_labels[site])
            .filter(|&label| label > 0);
        let lead = |label: u32| {
            if label == site_labels[near] {
                0.2 * tolerance
            } else {
                0.0
            }
        };
        let misfits = labels.map(|label| {
            (
                shapes[label as usize - 1].distance(point).abs() - lead(label),
                label,
            )
        });
        misfits
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|best| best.0 <= 1.1 * tolerance)
            .map_or(0, |best| best.1)
    })
}

/// Fails with the reason why the scan has no faces to find.
pub fn segment(
    points: &Points,
    mesh: Option<&Mesh>,
    progress: &dyn Progress,
) -> Result<Segmentation, String> {
    let (points, precision) = framed(points);
    if points.len() < if mesh.is_some() { 4 } else { 30 } || Spread::of(&points).widths[1] < 1e-6 {
        return Err("its points are too few, or lie along one line".into());
    }
    progress.phase("finding faces", None);
    let sites = match mesh.filter(|mesh| mesh.triangles.len() <= 2 * MOST_SITES) {
        Some(mesh) => Sites::of_mesh(mesh, points.to_vec(), precision),
        None => Sites::of_cloud(points.sample(MOST_SITES), precision),
    };
    let (regions, tolerance) = if sites.is_sheet {
        find_regions(&sites, progress)
    } else {
        return Err("its points fill a volume rather than lie on surfaces".into());
    };
    // A free shape is covered in part, by many small patches; a part with free faces has a large regular one too.
    let (covered, largest) = (
        regions
            .iter()
            .map(|region| region.sites.len())
            .sum::<usize>(),
        regions.first().map_or(0, |region| region.sites.len()),
    );
    if 5 * covered < 3 * sites.count() && 16 * largest < sites.count() {
        return Err("hardly any of it lies on planes, cylinders, cones, spheres or tori".into());
    }
    let (mut site_labels, shapes): (_, Vec<Shape>) = (
        vec![0; sites.count()],
        regions.iter().map(|region| region.shape).collect(),
    );
    regions.iter().zip(1..).for_each(|(region, label)| {
        region
            .sites
            .iter()
            .for_each(|&site| site_labels[site] = label)
    });
    let misfit = |label: u32, corner: u32| {
        shapes
            .get((label as usize).wrapping_sub(1))
            .map_or(f64::INFINITY, |shape| {
                shape.distance(&points.get(corner as usize)).abs()
            })
    };
    let (point_labels, triangle_labels) = match mesh {
        Some(mesh) if sites.is_mesh() => {
            let mut labels = vec![0; points.len()];
            for (corner, &label) in mesh
                .triangles
                .iter()
                .zip(&site_labels)
                .flat_map(|(corners, label)| corners.iter().map(move |&corner| (corner, label)))
            {
                let own = &mut labels[corner as usize];
                *own = if misfit(label, corner) < misfit(*own, corner) {
                    label
                } else {
                    *own
                };
            }
            (labels, site_labels)
        }
        _ => {
            let labels = if points.len() == sites.count() {
                site_labels
            } else {
                label_points(&points, &sites, &site_labels, &shapes, tolerance)
            };
            let worst = |label: u32, corners: &[u32; 3]| {
                crate::numeric::largest(corners.map(|corner| misfit(label, corner)))
            };
            let best = |corners: &[u32; 3]| {
                corners
                    .map(|corner| labels[corner as usize])
                    .into_iter()
                    .min_by(|&a, &b| worst(a, corners).total_cmp(&worst(b, corners)))
                    .unwrap_or(0)
            };
            let triangles = mesh.map_or(Vec::new(), |mesh| {
                mesh.triangles.par_iter().map(best).collect()
            });
            (labels, triangles)
        }
    };
    let frame = points.frame;
    let face = |(region, label): (&Region, u32)| Face {
        kind: region.shape.kind,
        shape: region.shape.outward(&frame),
        points: if sites.is_mesh() {
            sites.points_of(&region.sites, usize::MAX).len()
        } else {
            point_labels.iter().filter(|&&own| own == label).count()
        },
        rms: region.rms * frame.scale,
    };
    let faces = regions.iter().zip(1..).map(face).collect();
    Ok(Segmentation {
        faces,
        point_labels,
        triangle_labels,
        noise: sites.noise * frame.scale,
        spacing: sites.spacing * frame.scale,
    })
}
