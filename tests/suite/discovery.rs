//! `init` and `suggest`.

use crate::parts;
use crate::scan::{Scan, V};
use crate::support::{Bench, SCAN, text};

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

#[test]
fn a_scan_with_nothing_regular_in_it_says_so() {
    let bench = Bench::new();
    let lumpy = |s: f64, t: f64| {
        crate::scan::v(
            60.0 * s,
            60.0 * t,
            2.0 * (17.0 * s + 3.0 * (9.0 * t).sin()).sin() + (23.0 * t + 5.0 * s).cos(),
        )
    };
    for scan in [
        Scan::new(1, 3000, 10.0, 0.0)
            .face(|_, _| Some(V::zeros()))
            .text(4),
        Scan::new(1, 6000, 0.01, 0.0)
            .face(|s, t| Some(lumpy(s, t)))
            .text(4),
    ] {
        let output = bench.write("scan.xyz", scan).run("init scan.xyz -o out");
        assert!(
            text(&output.stderr).contains("no faces were found") && !bench.path("out").exists(),
            "{}",
            text(&output.stdout)
        );
    }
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
    scan.face(|s, t| Some(crate::scan::v(100.0 * s, 100.0 * t, 0.0)));
    scan.noise = 0.03;
    scan.face(|s, t| Some(crate::scan::v(100.0 * s, 100.0 * t, -50.0)));
    // Each pad holds under a fiftieth of the points.
    scan.count = 200;
    for pad in (0..6).map(f64::from) {
        scan.face(|s, t| {
            Some(crate::scan::v(
                16.0 * pad + 12.0 * s,
                12.0 * t,
                20.0 + 7.0 * pad,
            ))
        });
    }
    let found = text(&Bench::with(&scan).run("init scan.xyz -o out").stdout);
    assert!(found.starts_with("8 faces"), "{found}");
}
