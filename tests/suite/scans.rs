//! What a scanner does to a part, undone: its holes, its warp and its blur.

use std::f64::consts::{PI, TAU};

use recfit::Report;

use crate::designs;
use crate::discovery::faces_found;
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

/// A blurred scan of a part that lies within `half` of the origin each way.
fn scan_of(distance: impl Fn(V) -> f64, half: V, spacing: f64) -> Mesh {
    let chance = &mut Scan::new(6, 0, 0.0, 0.0);
    Mesh::scanned((blurred(distance, spacing), [-half, half]), spacing, chance)
}

/// How many planes, cylinders and cones `init` finds.
fn census(mesh: &Mesh) -> [usize; 3] {
    let report = faces_found("scan.ply", mesh.ply(), "");
    ["plane", "cylinder", "cone"].map(|kind| count(&report, kind))
}

#[test]
fn on_a_warped_scan_a_plane_stays_a_plane_and_a_cone_a_cone() {
    let half = v(30.0, 18.0, 8.0);
    let block = |at: V| {
        let tapered_bore = 8.0 + 0.03 * at.z - at.xy().norm();
        (at.abs() - half).max().max(tapered_bore)
    };
    let mut mesh = scan_of(block, half, 0.6);
    // The ends rise by about five times the noise.
    for vertex in &mut mesh.vertices {
        vertex.z += 0.15 * (vertex.x / half.x).powi(2);
    }
    assert_eq!(census(&mesh), [6, 0, 1]);
}

#[test]
fn a_step_too_low_to_show_its_wall_still_parts_two_planes() {
    let half = v(24.0, 15.0, 5.0);
    let block = |at: V| {
        let recess = at.x.min(at.z - 4.75);
        (at.abs() - half).max().max(recess)
    };
    assert_eq!(census(&scan_of(block, half, 0.6)), [7, 0, 0]);
}

#[test]
fn a_narrow_face_goes_on_across_a_hole_in_the_scan_but_not_across_a_slot() {
    let half = v(25.0, 15.0, 1.75);
    let plate = |at: V| {
        let slot = (2.0 - at.x.abs()).min(-5.0 - at.y);
        (at.abs() - half).max().max(slot)
    };
    let is_seen = |at: V| (at - v(4.0, 15.0, 0.0)).norm() > 2.0;
    let mesh = scan_of(plate, half, 0.5).cropped(is_seen);

    // The slot has three walls, and cuts one side in two.
    assert_eq!(census(&mesh), [10, 0, 0]);
}

#[test]
fn the_tips_of_teeth_are_pieces_of_one_cylinder() {
    const TEETH: usize = 16;

    let wheel = |at: V| {
        let pitch = TAU / TEETH as f64;
        let turn = (at.y.atan2(at.x) + pitch / 2.0).rem_euclid(pitch) - pitch / 2.0;
        let radius = at.xy().norm();
        let groove = 2.0 - (radius * turn.cos() - 18.0).hypot(radius * turn.sin());
        let others = [groove, radius - 18.0, 6.0 - radius];
        others.into_iter().fold(at.z.abs() - 4.0, f64::max)
    };
    let mesh = scan_of(wheel, v(18.0, 18.0, 4.0), 0.45);
    let report = faces_found("scan.ply", mesh.ply(), "");
    let is_a_tip = |face: &&recfit::report::Object| {
        face.kind == "cylinder"
            && face
                .radius
                .is_some_and(|radius| (radius - 18.0).abs() < 0.2)
    };
    let tips = report.objects.iter().filter(is_a_tip).count();
    assert!((TEETH - 1..=TEETH).contains(&tips), "{tips}");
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
