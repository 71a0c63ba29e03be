//! What segmentation labels: the points of a cloud, or the triangles of a mesh, each with its neighbours.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cloud::{Mesh, Neighbours};
use crate::fit::{Spread, local_roughness, thinned};
use crate::geometry::{Shape, Vec3};
use crate::numeric::{median, quantile};

const NEIGHBOURS: usize = 12;
/// Triangles that meet at a sharper angle than this, in radians, are not on one smooth face.
const CREASE: f64 = 0.6;

pub struct Sites {
    pub points: Vec<Vec3>,
    /// For a mesh: the points of each site, and its normal.
    triangles: Option<Vec<([u32; 3], Vec3)>>,
    pub around: Vec<Vec<u32>>,
    pub finder: Neighbours,
    pub spacing: f64,
    pub size: f64,
    /// The standard deviation of the points about the surface.
    pub noise: f64,
    /// Whether the points lie on surfaces at all, rather than filling a volume.
    pub is_sheet: bool,
}

impl Sites {
    /// `precision` is the rounding of the coordinates.
    pub fn of_cloud(points: Vec<Vec3>, precision: f64) -> Self {
        let finder = Neighbours::new(&points);
        let near = |(at, point): (usize, &Vec3)| {
            finder
                .around(point, NEIGHBOURS + 1)
                .filter(|&other| other != at)
                .map(|other| other as u32)
                .collect()
        };
        let around = points.par_iter().enumerate().map(near).collect();
        Self::measured(points, None, around, finder, precision)
    }

    pub fn of_mesh(mesh: &Mesh, points: Vec<Vec3>, precision: f64) -> Self {
        let normal = |[a, b, c]: [u32; 3]| {
            (points[b as usize] - points[a as usize])
                .cross(&(points[c as usize] - points[a as usize]))
        };
        let triangles: Vec<_> = mesh
            .triangles
            .iter()
            .map(|&corners| {
                (
                    corners,
                    normal(corners).try_normalize(0.0).unwrap_or_default(),
                )
            })
            .collect();
        let (mut around, mut edges, mut steps) = (
            vec![Vec::new(); triangles.len()],
            FxHashMap::default(),
            Vec::new(),
        );
        for (at, (corners, normal)) in triangles.iter().enumerate() {
            for side in 0..3 {
                let (a, b, far) = (
                    corners[side],
                    corners[(side + 1) % 3],
                    corners[(side + 2) % 3],
                );
                let other = *edges.entry((a.min(b), a.max(b))).or_insert(at);
                if other != at
                    && (normal.dot(&triangles[other].1).abs() > CREASE.cos()
                        || *normal == Vec3::zeros()
                        || triangles[other].1 == Vec3::zeros())
                {
                    around[at].push(other as u32);
                    around[other].push(at as u32);
                    steps.push(
                        triangles[other]
                            .1
                            .dot(&(points[far as usize] - points[a as usize]))
                            .abs(),
                    );
                }
            }
        }
        let finder = Neighbours::new(&points);
        let mut sites = Self::measured(points, Some(triangles), around, finder, precision);
        // A mesh from CAD has too few vertices to show its noise, but many triangles that are exactly coplanar.
        if quantile(steps, 0.15) < 3.0 * precision {
            (sites.noise, sites.is_sheet) = (precision, true);
        }
        sites
    }

    fn measured(
        points: Vec<Vec3>,
        triangles: Option<Vec<([u32; 3], Vec3)>>,
        around: Vec<Vec<u32>>,
        finder: Neighbours,
        precision: f64,
    ) -> Self {
        let (probes, size) = (thinned(&points, 1500), Spread::of_slice(&points).extent());
        let patch = |probe: &Vec3, count: usize| {
            finder
                .around(probe, count)
                .map(|at| points[at])
                .collect::<Vec<_>>()
        };
        let spacing = median(probes.iter().map(|probe| {
            patch(probe, 7)
                .last()
                .map_or(0.0, |last| (last - probe).norm() / 1.4)
        }));
        // Edges and tight curves spoil many patches, so it is the smoothest that show the noise. Where
        // points are denser than they are precise, only a wider patch is a sheet.
        let estimate = |count: usize| {
            let roughness: Vec<f64> = probes
                .par_iter()
                .map(|probe| local_roughness(&patch(probe, count)))
                .collect();
            // The second estimate is for a scan so sparse that hardly a patch lies on one face.
            let [usual, sparse] = [(0.15, 0.78), (0.02, 1.45)].map(|(share, below)| {
                quantile(roughness.iter().copied(), share)
                    / (1.0 - below / (count as f64 - 6.0).sqrt())
            });
            let noise = if sparse < 0.1 * usual { sparse } else { usual };
            (noise, noise < 0.11 * spacing * (count as f64).sqrt() / 2.0)
        };
        let (noise, is_sheet) = [16, 60, 240]
            .into_iter()
            .map(estimate)
            .find(|estimate| estimate.1)
            .unwrap_or((spacing, false));
        Self {
            points,
            triangles,
            around,
            finder,
            spacing,
            size,
            noise: noise.max(precision),
            is_sheet,
        }
    }

    pub fn count(&self) -> usize {
        self.around.len()
    }

    pub fn is_mesh(&self) -> bool {
        self.triangles.is_some()
    }

    pub fn middle(&self, site: usize) -> Vec3 {
        self.triangles.as_ref().map_or_else(
            || self.points[site],
            |triangles| {
                triangles[site]
                    .0
                    .iter()
                    .map(|&corner| self.points[corner as usize])
                    .sum::<Vec3>()
                    / 3.0
            },
        )
    }

    /// How far a site is from a surface; infinitely, if it faces another way.
    pub fn misfit(&self, shape: &Shape, site: usize) -> f64 {
        let Some((corners, normal)) = self.triangles.as_ref().map(|triangles| &triangles[site])
        else {
            return shape.distance(&self.points[site]).abs();
        };
        let askew = *normal != Vec3::zeros()
            && shape.normal(&self.middle(site)).dot(normal).abs() < CREASE.cos();
        if askew {
            f64::INFINITY
        } else {
            crate::numeric::largest(
                corners.map(|corner| shape.distance(&self.points[corner as usize])),
            )
        }
    }

    /// The distinct points of about `most` of these sites.
    pub fn points_of(&self, sites: &[usize], most: usize) -> Vec<Vec3> {
        let chosen =
            (0..sites.len().min(most)).map(|at| sites[at * sites.len() / sites.len().min(most)]);
        let Some(triangles) = &self.triangles else {
            return chosen.map(|site| self.points[site]).collect();
        };
        let mut seen = FxHashSet::default();
        chosen
            .flat_map(|site| triangles[site].0)
            .filter(|&corner| seen.insert(corner))
            .map(|corner| self.points[corner as usize])
            .collect()
    }

    /// Up to `count` open sites that are connected to `seed`, nearest first.
    pub fn patch(&self, seed: usize, count: usize, is_open: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut patch, mut seen, centre) =
            (Vec::new(), FxHashSet::from_iter([seed]), self.middle(seed));
        let mut waiting = std::collections::BinaryHeap::from([std::cmp::Reverse((0, seed))]);
        while let Some(std::cmp::Reverse((_, site))) = waiting.pop().filter(|_| patch.len() < count)
        {
            patch.push(site);
            let next = self.around[site]
                .iter()
                .map(|&other| other as usize)
                .filter(|&other| is_open(other) && seen.insert(other));
            waiting.extend(next.map(|other| {
                std::cmp::Reverse((
                    (self.middle(other) - centre).norm_squared().to_bits(),
                    other,
                ))
            }));
        }
        patch
    }
}
