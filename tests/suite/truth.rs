//! The solid is made of the spec's surfaces, and says where it is not.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use recfit::Report;

use crate::mesh::Mesh;
use crate::scan::{Scan, V, v};
use crate::solids::{boxes, convert, solid};
use crate::support::{Bench, check, codes, near, seeded, text};

/// The signed distance from a block about the origin, or near enough.
fn block(at: V, sides: V) -> f64 {
    (at.abs() - sides / 2.0).max()
}

fn scanned(distance: impl Fn(V) -> f64, sides: V, spacing: f64) -> Mesh {
    let bounds = [-sides / 2.0, sides / 2.0];
    Mesh::scanned((distance, bounds), spacing, &mut Scan::new(1, 0, 0.0, 0.0))
}

/// 40 by 30 by 8, with a bore of 12.
fn plate() -> Mesh {
    let sides = v(40.0, 30.0, 8.0);
    scanned(|at| block(at, sides).max(6.0 - at.xy().norm()), sides, 0.8)
}

/// A folder from `init`, and the names of the two planes that are square to z.
fn initialised(mesh: &Mesh) -> (Bench, Vec<String>) {
    let bench = Bench::new();
    bench.write("in.ply", mesh.ply());
    assert!(bench.run("init in.ply -o part").status.success());

    let objects = solved(&bench, "").objects.into_iter();
    let level = objects.filter(|object| object.normal.is_some_and(|normal| normal[2].abs() > 0.9));
    let names = level.map(|object| object.name).collect();
    (bench, names)
}

fn solved(bench: &Bench, more: &str) -> Report {
    bench.write("part/more.rec", bench.read("part/part.rec") + more);
    let output = bench.run("solve part/more.rec -o out.step --json");
    assert!(output.status.success(), "{}", text(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn hole_in(report: &Report) -> &str {
    let mut holes = report
        .objects
        .iter()
        .filter(|object| object.kind == "cylinder");
    &holes.next().unwrap().name
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn constraints_move_the_faces_of_a_scan(thickness in 4.0..14.0, bore in 8.0..17.0f64) {
        let (bench, planes) = initialised(&plate());
        let hole = hole_in(&solved(&bench, "")).to_owned();
        let more = format!(
            "distance({}) = {thickness}\nperpendicular({}, {hole})\ndiameter({hole}) = {bore}\n",
            planes.join(", "),
            planes[0]
        );
        let report = solved(&bench, &more);

        prop_assert_eq!(solid(&report).faces, 7);
        near(solid(&report).volume / (thickness * (1200.0 - PI * bore * bore / 4.0)), 1.0, 0.003);
        prop_assert!(!codes(&report).contains(&"deviates"));
    }

    #[test]
    fn a_constraint_moves_the_face_of_an_export(thickness in 1.0..30.0) {
        let (bench, planes) = initialised(&boxes(&[[V::zeros(), v(10.0, 20.0, 6.0)]]));
        let report = solved(&bench, &format!("distance({}) = {thickness}\n", planes.join(", ")));
        near(solid(&report).volume, 200.0 * thickness, 1e-4);
    }
}

#[test]
fn a_bore_that_breaks_through_the_sides_gives_no_solid_and_is_named() {
    let (bench, _) = initialised(&plate());
    let hole = hole_in(&solved(&bench, "")).to_owned();
    let report = solved(&bench, &format!("diameter({hole}) = 34\n"));

    assert!(matches!(report.solid, Some(None)));
    let warning = report.diagnostics.iter().find(|one| one.code == "no-solid");
    assert!(warning.unwrap().message.contains(&hole), "{warning:?}");
}

#[test]
fn an_object_that_is_no_face_is_named() {
    let (bench, _) = initialised(&plate());
    let report = solved(&bench, "plane dab from scan[1] in ball((15, 10, 0), 4.3)\n");

    let absent: Vec<_> = report
        .diagnostics
        .iter()
        .filter(|one| one.code == "not-in-solid")
        .collect();
    assert!(
        matches!(absent[..], [one] if one.message.contains("`dab`")),
        "{absent:?}"
    );
    assert_eq!(solid(&report).faces, 7);
}

#[test]
fn a_dome_that_is_taken_for_a_plane_deviates_at_its_rim() {
    let sides = v(40.0, 40.0, 4.0);
    let domed = |at: V| block(at, sides).max(at.z - 2.0 + at.xy().norm_squared() / 1000.0);
    let bench = Bench::new();
    bench.write("in.ply", scanned(domed, sides, 0.2).ply());
    let output = bench.run("convert in.ply -o out.step --kinds plane --tolerance 0.8 --json");
    let report: Report = serde_json::from_slice(&output.stdout).unwrap();

    assert!(codes(&report).contains(&"deviates"), "{:?}", solid(&report));
    let [x, y, z] = solid(&report).worst_place;
    assert!(x.hypot(y) > 20.0 && z > 0.0, "{:?}", solid(&report));
    assert!(solid(&report).surface_deviation > 0.35);
}

#[test]
fn the_faces_round_a_hole_in_a_scan_run_on_across_it() {
    let sides = v(40.0, 30.0, 20.0);
    let mut mesh = scanned(|at| block(at, sides), sides, 0.8);
    let is_seen = |&at: &usize| {
        let lost = [sides / 2.0, v(0.0, -15.0, 10.0)];
        lost.iter()
            .all(|place| (mesh.vertices[at] - place).norm() > 4.5)
    };
    mesh.triangles = mesh
        .triangles
        .iter()
        .copied()
        .filter(|one| one.iter().all(is_seen))
        .collect();
    let report = convert(&Bench::new(), "ply", mesh.ply());

    assert_eq!(
        (solid(&report).faces, solid(&report).freeform_area),
        (6, 0.0)
    );
    near(solid(&report).volume / sides.product(), 1.0, 0.002);
    assert_eq!(codes(&report), ["mended"]);
}

/// A block of 20 by 20 by 12 with a tapped hole: M10, whose crests are 8.376 apart.
fn nut(hand: f64) -> Mesh {
    let sides = v(20.0, 20.0, 12.0);
    let tapped = |at: V| {
        let tooth = ((at.z / 1.5 - hand * at.y.atan2(at.x) / TAU).rem_euclid(1.0) - 0.5).abs();
        let radius = (5.162 - tooth * 1.5 * 3f64.sqrt()).clamp(4.188, 5.0);
        block(at, sides).max((radius - at.xy().norm()) / 2.0)
    };
    scanned(tapped, sides, 0.25)
}

#[test]
fn a_tapped_hole_becomes_a_thread_and_a_cylinder_at_its_crests() {
    for (hand, word) in [(1.0, "right"), (-1.0, "left")] {
        let report = convert(&Bench::new(), "ply", nut(hand).ply());
        let thread = report
            .objects
            .iter()
            .find(|object| object.kind == "thread")
            .unwrap();

        assert_eq!(
            (thread.hand.as_deref(), thread.designation.as_deref()),
            (Some(word), Some("M10"))
        );
        near(thread.pitch.unwrap(), 1.5, 0.005);
        near(thread.radius.unwrap(), 4.188, 0.05);
        assert_eq!(solid(&report).faces, 7);
        near(
            solid(&report).volume / (12.0 * (400.0 - PI * 4.188 * 4.188)),
            1.0,
            0.005,
        );
    }
}

#[test]
fn a_plain_bore_is_no_thread() {
    let bench = Bench::new();
    bench.write("in.ply", plate().ply());
    bench.write(
        "part.rec",
        "thread t from \"in.ply\" in box((-7, -7, -3), (7, 7, 3))\n",
    );
    let output = bench.run("solve part.rec");

    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).contains("no helix"));
}

#[test]
fn thread_is_still_a_name() {
    let report = check("cylinder thread\nvar pitch = 1\nthread: radius(thread) = 3 * pitch\n");
    assert!(!report.has_errors(), "{:?}", report.diagnostics);
    assert!(!check("var thread = 1\nthread = 2\n").has_errors());
}

#[test]
fn repeated_holes_are_offered_as_patterns() {
    let sides = v(70.0, 44.0, 8.0);
    let in_a_row = (0..4).map(|at| (-27.0, -15.0 + 10.0 * f64::from(at), 2.5));
    let on_a_circle = (0..5)
        .map(|at| TAU * f64::from(at) / 5.0)
        .map(|turn| (8.0 + 15.0 * turn.cos(), 15.0 * turn.sin(), 3.5));
    let holes: Vec<(f64, f64, f64)> = in_a_row.chain(on_a_circle).collect();
    let drilled = |at: V| {
        let depths = holes
            .iter()
            .map(|(x, y, radius)| radius - (at.x - x).hypot(at.y - y));
        depths.fold(block(at, sides), f64::max)
    };

    let (bench, _) = initialised(&scanned(drilled, sides, 0.6));
    let suggestions = text(&bench.run("suggest part/part.rec").stdout);
    let holes_in = |word: &str| {
        let line = suggestions.lines().find(|line| line.starts_with(word));
        line.map_or(0, |line| line.matches("hole").count())
    };
    assert_eq!(
        ["linear_pattern", "circular_pattern"].map(holes_in),
        [4, 5],
        "{suggestions}"
    );
}

#[test]
fn a_slanted_bore_has_ellipses_a_seam_and_parameter_curves() {
    let sides = v(30.0, 30.0, 8.0);
    let axis = v(0.5, 0.0, 1.0).normalize();
    let bench = Bench::new();
    convert(
        &bench,
        "ply",
        scanned(
            |at| block(at, sides).max(5.0 - at.cross(&axis).norm()),
            sides,
            0.7,
        )
        .ply(),
    );

    let step = bench.read("out.step");
    let count = |entity: &str| step.matches(&format!("={entity}(")).count();
    let entities = [
        "LINE",
        "ELLIPSE",
        "SEAM_CURVE",
        "PCURVE",
        "PRODUCT_RELATED_PRODUCT_CATEGORY",
    ];
    assert_eq!(entities.map(count), [15, 2, 1, 4, 1]);
}
