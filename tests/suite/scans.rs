//! What a scanner does to a part, undone: its holes, and its blur.

use std::f64::consts::PI;

use recfit::Report;

use crate::designs;
use crate::mesh::Mesh;
use crate::scan::{Scan, V, v};
use crate::solids::{convert, solid};
use crate::support::{Bench, codes, near};

/// The mean of a distance over a ball of about one spacing, as a scanner's software takes it.
fn blurred(distance: impl Fn(V) -> f64, spacing: f64) -> impl Fn(V) -> f64 {
    let steps = [-0.85 * spacing, 0.0, 0.85 * spacing];
    move |at| {
        let places = steps.map(|x| steps.map(|y| steps.map(|z| at + v(x, y, z))));
        let distances = places.as_flattened().as_flattened().iter();
        distances.map(|&place| distance(place)).sum::<f64>() / 27.0
    }
}

fn count(report: &Report, kind: &str) -> usize {
    let objects = report.objects.iter();
    objects.filter(|one| one.kind == kind).count()
}

#[test]
fn holes_in_a_cloud_are_closed_by_the_faces_round_them() {
    let half = v(25.0, 18.0, 3.0);
    let plate = (|at: V| (at.abs() - half).max(), [-half, half]);
    let holes = [v(5.0, 2.0, 3.0), v(-9.0, 17.0, 3.0), v(25.0, -6.0, -2.0)];
    let is_seen = |at: V| holes.iter().all(|hole| (at - hole).norm() > 3.4);
    let mut cloud = Mesh::scanned(plate, 0.8, &mut Scan::new(2, 0, 0.0, 0.0)).cropped(is_seen);
    cloud.triangles.clear();

    let report = convert(&Bench::new(), "ply", cloud.ply());
    assert_eq!(solid(&report).faces, 6);
    assert!(solid(&report).filled_area > 0.005);
    assert!(!codes(&report).contains(&"deviates"));
}

#[test]
fn the_narrow_rim_of_a_blurred_disc_is_a_cylinder() {
    let [rim, half] = [20.0, 1.25];
    let disc = move |at: V| (at.xy().norm() - rim).max(at.z.abs() - half);
    let bounds = [-1.0, 1.0].map(|side| v(rim, rim, half) * side);
    let chance = &mut Scan::new(3, 0, 0.0, 0.0);
    let mesh = Mesh::scanned((blurred(disc, 0.5), bounds), 0.5, chance);

    let report = convert(&Bench::new(), "ply", mesh.ply());
    assert_eq!(
        ["plane", "cylinder"].map(|kind| count(&report, kind)),
        [2, 1]
    );
    assert_eq!(solid(&report).faces, 3);
    let volume = PI * rim * rim * 2.0 * half;
    near(solid(&report).volume / volume, 1.0, 0.01);
}

#[test]
fn the_corners_of_a_scanned_nut_are_cones_on_its_bore() {
    let nut = |at: V| {
        let flat = |side: i32| {
            let (sin, cos) = (f64::from(side) * PI / 3.0).sin_cos();
            (at.x * cos + at.y * sin).abs() - 15.0
        };
        let radius = at.xy().norm();
        let chamfer = 0.5 * (radius - 14.5) + 0.75f64.sqrt() * (at.z - 5.0);
        let others = [chamfer, 8.0 - radius, at.z.abs() - 5.0];
        (0..3).map(flat).chain(others).fold(f64::MIN, f64::max)
    };
    let bounds = [-1.0, 1.0].map(|side| v(17.5, 15.0, 5.0) * side);
    let chance = &mut Scan::new(4, 0, 0.0, 0.0);
    let mesh = Mesh::scanned((blurred(nut, 0.4), bounds), 0.4, chance);

    let report = convert(&Bench::new(), "ply", mesh.ply());
    assert!(count(&report, "cone") >= 5, "{:#?}", report.objects);
    assert!(!codes(&report).contains(&"undetermined"));
}

#[test]
fn a_scanned_fillet_ends_in_straight_lines() {
    let mesh = Mesh::scanned(designs::bracket(), 0.5, &mut Scan::new(5, 0, 0.0, 0.0));
    let bench = Bench::new();
    convert(&bench, "ply", mesh.ply());

    let step = bench.read("out.step");
    let curve_of = |edge: &str| edge.split(',').nth(3).unwrap().to_owned();
    let entity = |id: &str| step.split(&format!("\n{id}=")).nth(1).unwrap();
    for edge in step.lines().filter(|line| line.contains("=EDGE_CURVE(")) {
        let mut curve = entity(&curve_of(edge));
        if curve.starts_with("SURFACE_CURVE") || curve.starts_with("SEAM_CURVE") {
            curve = entity(curve.split(',').nth(1).unwrap());
        }
        assert!(
            curve.starts_with("LINE") || curve.starts_with("CIRCLE"),
            "{edge}"
        );
    }
}
