//! A scan against its CAD model: `compare`, `against`, `init --against` and QIF.

use nalgebra::Isometry3;
use proptest::prelude::*;
use recfit::{CompareOptions, Comparison, PointData, Report};

use crate::mount::{self, Faults};
use crate::scan::{Scan, V, v};
use crate::support::{Bench, codes, near, seeded, text};

const MODEL: &str = "specs/mount.step";
const SOUND: Faults = Faults {
    far_hole_shift: 0.0,
    top_shift: 0.0,
};

fn posed(points: &[V], seed: u64) -> PointData {
    let mut chance = Scan::new(seed, 0, 0.0, 0.0);
    let pose = Isometry3::new(chance.normal() * 200.0, chance.normal() * 2.0);
    PointData::new(
        points
            .iter()
            .map(|at| (pose * at + pose.translation.vector).into())
            .collect(),
    )
}

fn compared(points: &[V], seed: u64) -> Comparison {
    recfit::compare(posed(points, seed), MODEL, &CompareOptions::default()).unwrap()
}

fn said(comparison: &Comparison) -> Vec<&str> {
    let messages = comparison.report().diagnostics.iter();
    messages.map(|message| message.code.as_str()).collect()
}

/// How far the first points are from where they were before they were posed.
fn misplacement(comparison: &Comparison, points: &[V]) -> f64 {
    let rows = comparison.report().alignment;
    let moved = |at: [f64; 3]| {
        V::from_fn(|row, _| V::from(at).dot(&V::from_row_slice(&rows[row][..3])) + rows[row][3])
    };
    comparison
        .points()
        .zip(points)
        .map(|(at, truth)| (moved(at) - truth).norm())
        .fold(0.0, f64::max)
}

fn bench_with(faults: Faults) -> Bench {
    let bench = Bench::new();
    bench.write("mount.step", mount::model());
    bench.write("scan.ply", mount::scanned(faults, 400, 3).ply());
    bench
}

fn solved(bench: &Bench, words: &str) -> Report {
    serde_json::from_slice(&bench.run(&format!("solve {words} --json")).stdout).unwrap()
}

fn against(faults: Faults, spec: &str) -> Report {
    let bench = bench_with(faults);
    bench.write(
        "a.rec",
        format!("points scan = \"scan.ply\" against \"mount.step\"\n{spec}"),
    );
    solved(&bench, "a.rec")
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_scan_from_above_on_a_table_is_aligned_from_any_pose(seed in 0..10_000u64) {
        let mut points = mount::points(SOUND, 600, seed);
        points.retain(|at| at.z > 0.1 && at.y < 49.9);
        let own = points.len();
        let mut table = Scan::new(seed, own, 0.003, 0.0);
        table.rectangle(v(-30.0, -40.0, 0.0), V::x() * 140.0, V::y() * 130.0);
        points.extend(table.rows.iter().map(|row| row.0));

        let comparison = compared(&points, seed);
        prop_assert_eq!(said(&comparison), ["left-out"]);
        prop_assert!(misplacement(&comparison, &points[..own]) < 0.005);
        prop_assert!(comparison.deviations()[own..].iter().all(|deviation| deviation.is_nan()));
    }
}

#[test]
fn a_swelling_and_a_fixture_do_not_pull_the_pose() {
    let mut points = mount::points(SOUND, 600, 1);
    let is_swollen =
        |at: &V| at.z > 11.9 && (2.0..14.0).contains(&at.x) && (2.0..48.0).contains(&at.y);
    points
        .iter_mut()
        .filter(|at| is_swollen(at))
        .for_each(|at| at.z += 0.4);
    let own = points.len();
    let mut clamp = Scan::new(2, 3000, 0.003, 0.0);
    clamp.turned(v(100.0, 20.0, -10.0), V::z(), (8.0, 0.0), (8.0, 40.0));
    points.extend(clamp.rows.iter().map(|row| row.0));

    let comparison = compared(&points, 4);
    assert_eq!(said(&comparison), ["left-out"]);
    assert!(misplacement(&comparison, &points[..own]) < 0.005);
    near(comparison.report().worst[0].deviation, 0.4, 0.02);
}

#[test]
fn a_small_ribbed_tile_is_not_taken_for_a_piece_of_a_face() {
    let mut tile = Scan::new(2, 4400, 0.003, 0.0);
    tile.rectangle(V::zeros(), V::x() * 10.0, V::y() * 10.0);
    tile.count = 600;
    tile.rectangle(v(5.0, 0.0, -1.5), V::y() * 10.0, V::z() * 3.0);

    let points: Vec<V> = tile.rows.iter().map(|row| row.0).collect();
    assert!(said(&compared(&points, 4)).contains(&"unaligned"));
}

#[test]
fn a_few_touches_near_their_place_are_aligned() {
    let touches: Vec<V> = mount::points(SOUND, 4, 5);
    let nudge = Isometry3::new(v(1.0, -0.7, 0.5), v(0.01, 0.0, -0.015));
    let nudged = touches
        .iter()
        .map(|at| (nudge * at + nudge.translation.vector).into());
    let comparison = recfit::compare(
        PointData::new(nudged.collect()),
        MODEL,
        &CompareOptions::default(),
    )
    .unwrap();
    assert!(misplacement(&comparison, &touches) < 0.03);
}

#[test]
fn another_part_and_a_wrong_unit_are_said() {
    let points = mount::points(SOUND, 300, 1);
    let thicker: Vec<V> = points
        .iter()
        .map(|at| at.component_mul(&v(1.0, 1.1, 1.5)))
        .collect();
    assert!(said(&compared(&thicker, 1)).contains(&"unaligned"));

    let inches: Vec<V> = points.iter().map(|at| at / 25.4).collect();
    let comparison = compared(&inches, 1);
    let doubt = &comparison.report().diagnostics[0];
    assert!(
        doubt.code == "unaligned" && doubt.help.as_ref().unwrap().contains("--units in"),
        "{doubt:?}"
    );
}

#[test]
fn a_scan_of_one_corner_is_ambiguous() {
    let mut points = mount::points(SOUND, 6000, 1);
    points.retain(|at| at.x < 10.0 && at.y < 10.0);
    assert_eq!(said(&compared(&points, 2)), ["ambiguous"]);
}

#[test]
fn the_command_fails_a_part_beyond_its_tolerance_and_writes_its_files() {
    let bench = bench_with(Faults {
        top_shift: -0.3,
        ..SOUND
    });
    let output =
        bench.run("compare scan.ply mount.step --tolerance 0.2 -o a.html -o a.csv -o a.ply");
    assert_eq!(output.status.code(), Some(3), "{}", text(&output.stderr));
    assert!(
        bench.read("a.html").contains("beyond ±0.2 mm")
            && bench.read("a.csv").contains(",far hole,cylinder,")
    );
    assert!(
        bench
            .run("compare scan.ply mount.step --tolerance 0.4")
            .status
            .success()
    );

    let swapped = bench.run("compare mount.step scan.ply");
    assert!(
        swapped.status.code() == Some(1) && text(&swapped.stderr).contains("the scan comes first")
    );
}

#[test]
fn true_places_and_forms_are_the_models_in_its_own_datums() {
    let report = against(
        Faults {
            far_hole_shift: 0.25,
            top_shift: -0.3,
        },
        r#"standard gauss
        plane base from scan["base"]
        plane front from scan["front"]
        plane left from scan["left"]
        plane slant from scan["corner"]
        cylinder a from scan["near hole"]
        cylinder b from scan["far hole"]
        region top from scan["top"]
        frame F = datums(base, front, left)
        expect position(b, F) <= 0.2
        expect position(a, b, base) <= 0.2
        expect position(a, b, datums()) <= 0.2
        expect surface_profile(top, F) = 0 +0.1/-0.4
        expect surface_profile(top) <= 0.1
        expect angularity(slant, datums(front, base)) <= 0.05
        expect flatness(front) <= 0.03"#,
    );
    assert!(!report.has_errors(), "{:#?}", report.diagnostics);

    // The two holes are 20.0016 apart, so on their own they are nearly right.
    let wanted = [
        (0.5, false),
        (0.0, true),
        (0.0, true),
        (-0.3, true),
        (0.02, true),
        (0.02, true),
        (0.02, true),
    ];
    assert_eq!(report.expects.len(), wanted.len());
    for (expect, (value, passed)) in report.expects.iter().zip(wanted) {
        assert!(
            (expect.value - value).abs() < 0.015 && expect.passed == passed,
            "{expect:?}"
        );
    }
}

#[test]
fn targets_on_opposed_faces_centre_the_part_between_them() {
    let position = |front: f64, back: f64| {
        let mut points = mount::points(SOUND, 400, 1);
        for point in points.iter_mut().filter(|at| (1.0..11.0).contains(&at.z)) {
            point.y += match point.y {
                ..0.02 => -front,
                49.98.. => back,
                _ => 0.0,
            };
        }
        points.retain(|at| (0.1..49.9).contains(&at.y) || (1.0..11.0).contains(&at.z));

        let bench = bench_with(SOUND);
        let rows = points
            .iter()
            .map(|at| format!("{} {} {}\n", at.x, at.y, at.z));
        bench.write("scan.xyz", rows.collect::<String>());
        bench.write(
            "a.rec",
            r#"standard gauss
            points scan = "scan.xyz" against "mount.step" in place
            plane base from scan["base"]
            plane left from scan["left"]
            region sides from scan["front", "back"]
            region corner from scan["front", "corner"]
            cylinder bore from scan["bore"]
            expect position(bore, datums(base, sides, left)) <= 1
            expect position(bore, datums(base, corner)) <= 1"#,
        );
        let report = solved(&bench, "a.rec");
        assert!(codes(&report).contains(&"frame") && report.expects.len() == 1);
        report.expects[0].value
    };

    // Stock on one side moves the middle by half of it, and a position is twice the miss.
    near(position(0.2, 0.2), 0.0, 0.02);
    near(position(0.2, 0.0), 0.2, 0.02);
}

#[test]
fn what_needs_a_model_says_so() {
    assert_eq!(codes(&against(SOUND, "plane a from scan[1]")), ["points"]);
    for spec in [
        "region a from \"a.xyz\"",
        "points a = \"a.xyz\" reach 2",
        "plane a from \"a.xyz\"\nexpect surface_profile(a) <= 1",
    ] {
        assert!(crate::support::check(spec).has_errors(), "{spec}");
    }
}

#[test]
fn the_manuals_mount_is_inspected_and_one_spec_serves_a_series() {
    let bench = Bench::new();
    bench.write("mount.step", std::fs::read(MODEL).unwrap());
    bench.write("mount.ply", std::fs::read("specs/scans/mount.ply").unwrap());
    let page = std::fs::read_to_string("docs/models.md").unwrap();
    let commands: Vec<&str> = page
        .lines()
        .filter_map(|line| line.strip_prefix("recfit "))
        .take(3)
        .collect();
    let statuses: Vec<_> = commands
        .iter()
        .map(|command| bench.run(command).status.code())
        .collect();
    assert_eq!(statuses, [Some(0), Some(0), Some(3)]);

    let spec = bench.read("inspection/part.rec");
    let quoted = page
        .split("```text\n")
        .nth(2)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    assert!(quoted.lines().all(|line| spec.contains(line)), "{spec}");
    let report = solved(&bench, "inspection/part.rec");
    let failed: Vec<_> = report
        .expects
        .iter()
        .filter(|expect| !expect.passed)
        .collect();
    assert!(
        report.expects.len() == 8 && failed.len() == 1 && failed[0].requirement.ends_with("mmc"),
        "{failed:?}"
    );

    let qif = bench.read("mount.qif");
    assert_eq!(
        ["PASS", "FAIL"].map(|status| qif
            .matches(&format!("<CharacteristicStatusEnum>{status}"))
            .count()),
        [7, 1]
    );
    assert_eq!(
        qif.matches("<PositionCharacteristicMeasurement ").count(),
        2
    );

    for seed in [1, 2] {
        bench.write(
            &format!("{seed}/mount.ply"),
            mount::scanned(SOUND, 500, seed).ply(),
        );
    }
    assert!(
        bench
            .run("solve inspection/part.rec --data 1 2")
            .status
            .success()
    );
}

#[test]
fn a_master_part_lends_its_labels() {
    let bench = Bench::new();
    bench.write(
        "scan.ply",
        std::fs::read("specs/scans/bracket.ply").unwrap(),
    );
    assert!(bench.run("init scan.ply -o master").status.success());
    let master = solved(&bench, "master/part.rec");

    let field = crate::designs::bracket();
    let next = crate::mesh::Mesh::scanned(field, 0.9, &mut Scan::new(3, 0, 0.0, 0.0));
    bench.write(
        "next.ply",
        next.moved(Isometry3::new(v(-50.0, 9.0, 3.0), v(1.0, 2.0, -0.5)))
            .ply(),
    );
    let spec = bench.read("master/part.rec").replace(
        "\"points.ply\" label segment",
        "\"../next.ply\" against \"points.ply\"",
    );
    bench.write("master/next.rec", spec);

    let report = solved(&bench, "master/next.rec");
    assert_eq!(
        report.objects.len(),
        master.objects.len(),
        "{:#?}",
        report.diagnostics
    );
    for (own, known) in report.objects.iter().zip(&master.objects) {
        near(own.radius.unwrap_or(0.0), known.radius.unwrap_or(0.0), 0.15);
        assert!(own.rms.unwrap() < 0.12, "{own:?}");
    }
}

#[test]
fn our_own_step_files_are_read_back() {
    for seed in [0, 3, 6] {
        let (bench, sample) = (
            Bench::new(),
            crate::samples::Sample::new(seed, crate::samples::Form::SpoiledExport),
        );
        bench.write("part.stl", sample.bytes);
        let mut solution = recfit::convert(bench.path("part.stl"), &Default::default()).unwrap();
        solution.write(bench.path("part.step")).unwrap();

        let comparison = recfit::compare(
            bench.path("part.stl"),
            bench.path("part.step"),
            &CompareOptions::default(),
        )
        .unwrap();
        assert_eq!(comparison.report().faces.len(), sample.faces);
        assert!(
            comparison.report().deviations.rms.unwrap() < 0.01
                && !said(&comparison).contains(&"unread"),
            "{seed}"
        );
    }
}
