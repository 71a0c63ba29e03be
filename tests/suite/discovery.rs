//! `init`, `suggest` and `near`.

use std::f64::consts::{SQRT_2, TAU};

use crate::mesh::Mesh;
use crate::scan::{Scan, V, v};
use crate::support::{Bench, SCAN, near, object, text};
use crate::{designs, parts};

#[test]
fn a_noisy_uneven_scan_with_strays_becomes_a_spec_of_its_faces() {
    // Every face has the same count, so the density varies tenfold.
    let mut scan = Scan::new(1, 1500, 0.02, 0.0);
    parts::shaft(&mut scan);
    (scan.count, scan.noise) = (200, 6.0);
    let bench = Bench::with(scan.turned(V::zeros(), V::x(), (15.0, 0.0), (15.0, 110.0)));
    assert!(bench.run("init scan.xyz -o out").status.success());
    let report: recfit::Report =
        serde_json::from_slice(&bench.run("solve out/part.rec --json").stdout).unwrap();
    let mut kinds: Vec<_> = report
        .objects
        .iter()
        .filter(|face| face.points.abs_diff(1500) < 220 && face.rms.unwrap() < 0.022)
        .map(|face| face.kind.as_str())
        .collect();
    kinds.sort_unstable();
    assert_eq!(
        (kinds, report.objects.len()),
        (
            vec![
                "cone", "cylinder", "cylinder", "cylinder", "plane", "plane", "torus"
            ],
            7
        ),
        "{}",
        bench.read("out/part.rec")
    );
    assert!(bench.run("fmt --check out").status.success());
    assert_eq!(bench.run("init scan.xyz -o out").status.code(), Some(2));
}

/// The result of the spec that `init` writes.
pub fn faces_found(file: &str, contents: impl AsRef<[u8]>, flags: &str) -> recfit::Report {
    let bench = Bench::new();
    let output = bench
        .write(file, contents)
        .run(&format!("init {file} -o out {flags}"));
    assert!(output.status.success(), "{}", text(&output.stderr));

    let report: recfit::Report =
        serde_json::from_slice(&bench.run("solve out/part.rec --json").stdout).unwrap();
    assert!(!report.has_errors(), "{:#?}", report.diagnostics);
    report
}

/// The kinds of the faces that `init` finds, in the order of the alphabet.
fn kinds_found(file: &str, contents: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let report = faces_found(file, contents, flags);
    let mut kinds: Vec<String> = report.objects.into_iter().map(|face| face.kind).collect();
    kinds.sort_unstable();
    kinds
}

#[test]
fn points_that_are_no_surface_are_refused_with_the_reason() {
    let mut blob = Scan::new(1, 3000, 10.0, 0.0);
    blob.face(|_, _| Some(V::zeros()));
    let mut helix = Scan::new(1, 3000, 0.0, 0.0);
    helix.face(|s, _| Some(v((6.0 * s).cos(), (6.0 * s).sin(), 3.0 * s)));

    for (scan, reason) in [(blob, "fill a volume"), (helix, "line or curve")] {
        let bench = Bench::with(&scan);
        let message = text(&bench.run("init scan.xyz -o out").stderr);
        assert!(
            message.contains("scan.xyz") && message.contains(reason),
            "{message}"
        );
        assert!(!bench.path("out").exists());
    }
}

#[test]
fn what_no_simple_surface_fits_is_a_freeform_face() {
    let mut scan = Scan::new(1, 8000, 0.01, 0.0);
    scan.face(|s, t| {
        Some(v(
            80.0 * s,
            60.0 * t,
            parts::cover_height(80.0 * s, 60.0 * t),
        ))
    });
    assert_eq!(kinds_found("scan.xyz", scan.text(4), ""), ["freeform"]);
}

#[test]
fn the_user_s_tolerance_and_kinds_decide_what_a_bent_sheet_is() {
    // It sags by 0.4 from its chord.
    let mut scan = Scan::new(1, 4000, 0.005, 0.0);
    scan.revolved(V::zeros(), V::z(), 0.0..0.0127, |t| (500.0, 40.0 * t));
    let found = |flags: &str| kinds_found("scan.xyz", scan.text(4), flags);

    assert_eq!(found(""), ["cylinder"]);
    assert_eq!(found("--tolerance 0.5"), ["plane"]);
    assert_eq!(found("--kinds freeform"), ["freeform"]);
}

#[test]
fn a_scanned_bracket_keeps_its_fillet_and_gains_no_face_at_a_rounded_edge() {
    let mesh = Mesh::scanned(designs::bracket(), 0.75, &mut Scan::new(2, 0, 0.0, 0.0));
    let kinds = kinds_found("scan.ply", mesh.ply(), "");
    assert_eq!(kinds, [vec!["cylinder"; 7], vec!["plane"; 7]].concat());
}

#[test]
fn the_two_sides_of_a_thin_tube_are_two_faces() {
    // The points are 1 apart.
    for inner in [24.0, 23.4] {
        let mut scan = Scan::new(1, 6000, 0.02, 0.0);
        for radius in [25.0, inner] {
            scan.turned(V::zeros(), V::z(), (radius, 0.0), (radius, 40.0));
        }
        assert_eq!(
            kinds_found("scan.xyz", scan.text(4), ""),
            ["cylinder"; 2],
            "{inner}"
        );
    }
}

/// A closed prism or frustum on a regular polygon.
fn prism(sides: usize, top_radius: f64) -> Vec<u8> {
    let mut mesh = Mesh::default();
    for (radius, z) in [(10.0, 0.0), (top_radius, 20.0)] {
        let turns = (0..sides).map(|at| TAU * at as f64 / sides as f64);
        mesh.vertices
            .extend(turns.map(|turn| v(radius * turn.cos(), radius * turn.sin(), z)));
    }
    for at in 0..sides {
        let next = (at + 1) % sides;
        mesh.add_quad([at, next, next + sides, at + sides]);
    }
    for at in 2..sides {
        mesh.triangles.push([0, at, at - 1]);
        mesh.triangles.push([sides, sides + at - 1, sides + at]);
    }
    mesh.stl()
}

#[test]
fn a_hexagon_is_six_planes_and_a_polygon_of_24_sides_is_round() {
    assert_eq!(kinds_found("a.stl", prism(6, 10.0), ""), ["plane"; 8]);
    assert_eq!(
        kinds_found("a.stl", prism(24, 10.0), ""),
        ["cylinder", "plane", "plane"]
    );
}

#[test]
fn an_exact_draft_survives_the_suggestions() {
    let inset = 20.0 * 0.6f64.to_radians().tan();
    let bench = Bench::new();
    bench.write("a.stl", prism(4, 10.0 - inset * SQRT_2));
    let output = bench.run("convert a.stl -o a.step --json");
    let report: recfit::Report = serde_json::from_slice(&output.stdout).unwrap();

    let tilts = report
        .objects
        .iter()
        .map(|face| face.normal.unwrap()[2].abs().asin().to_degrees());
    assert_eq!(tilts.filter(|tilt| (tilt - 0.6).abs() < 1e-3).count(), 4);
    assert!(!report.constraints.is_empty());
}

#[test]
fn near_takes_one_side_of_a_thin_plate_in_scan_lines() {
    // The lines are 1 apart, their points 0.05, and the plate is 0.4 thick.
    let mut scan = Scan::new(1, 24_000, 0.005, 0.0);
    for z in [0.0, 0.4] {
        scan.face(|s, t| Some(v(40.0 * s, (30.0 * t).floor(), z)));
    }
    let report = Bench::with(&scan).solve("plane top from scan near (20, 15, 0.4)");

    let top = object(&report, "top");
    near(top.origin.unwrap()[2], 0.4, 1e-3);
    assert!(top.points > 23_000 && top.rms.unwrap() < 0.0055, "{top:?}");
}

#[test]
fn suggestions_find_the_design_and_append_cleanly() {
    let mut scan = Scan::new(1, 300, 0.01, 0.05);
    parts::flange(&mut scan);
    let faces = "plane back from scan[1]\nplane face from scan[2]\ncylinder rim from scan[3]\ncylinder hub from scan[4]\ntorus fillet from scan[7]\nfor i in 1..6 {\ncylinder hole[i] from scan[7 + i]\n}\n";
    let bench = Bench::with(&scan);
    let offered = text(
        &bench
            .write("a.rec", format!("{SCAN}{faces}"))
            .run("suggest a.rec")
            .stdout,
    );
    for wanted in [
        "coaxial(rim, hub, fillet)",
        "circular_pattern(",
        "tangent(hub, fillet)",
        "= 9 mm",
        "= 12 mm",
    ] {
        assert!(offered.contains(wanted), "{wanted} is not in {offered}");
    }
    assert!(
        bench
            .solve(&format!("{faces}{offered}"))
            .diagnostics
            .is_empty()
    );
    assert!(
        bench
            .write("a.rec", format!("{SCAN}{faces}{offered}"))
            .run("suggest a.rec")
            .stdout
            .is_empty()
    );
}

#[test]
fn small_faces_are_kept_when_a_rougher_face_widens_the_tolerance() {
    let mut scan = Scan::new(1, 12_000, 0.045, 0.0);
    scan.face(|s, t| Some(v(100.0 * s, 100.0 * t, 0.0)));
    scan.noise = 0.03;
    scan.face(|s, t| Some(v(100.0 * s, 100.0 * t, -50.0)));
    // Each pad holds under a fiftieth of the points.
    scan.count = 200;
    for pad in (0..6).map(f64::from) {
        scan.face(|s, t| Some(v(16.0 * pad + 12.0 * s, 12.0 * t, 20.0 + 7.0 * pad)));
    }
    let found = text(&Bench::with(&scan).run("init scan.xyz -o out").stdout);
    assert!(found.starts_with("8 faces"), "{found}");
}

#[test]
fn the_groove_of_a_pulley_is_no_thread() {
    let pulley = |at: V| {
        let radius = at.xy().norm();
        let groove = f64::hypot(radius - 13.5, at.z) - 2.0;
        (radius - 12.5).max(at.z.abs() - 5.0).max(-groove)
    };
    let half = v(12.5, 12.5, 5.0);
    let mesh = Mesh::scanned(
        (pulley, [-half, half]),
        0.25,
        &mut Scan::new(1, 0, 0.0, 0.0),
    );
    let bench = Bench::new();
    bench.write("in.ply", mesh.ply());

    assert!(bench.run("init in.ply -o part").status.success());
    let spec = bench.read("part/part.rec");
    assert!(
        spec.contains("\ntorus ") && !spec.contains("thread"),
        "{spec}"
    );
}
