//! The constrained solve.

use nalgebra::Isometry3;
use proptest::prelude::*;
use recfit::report::Status;
use recfit::{Metric, Options, Solver};

use crate::parts;
use crate::scan::{Scan, V, v};
use crate::support::{Bench, axis, codes, near, object, seeded};

fn example(name: &str) -> String {
    let text = std::fs::read_to_string(format!("specs/{name}.rec")).unwrap();
    text.lines()
        .filter(|line| !line.starts_with("points"))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn made(part: fn(&mut Scan), seed: u64) -> Scan {
    let mut scan = Scan::new(seed, 60, 0.01, 0.3);
    part(&mut scan);
    scan
}

fn options(solver: Solver, metric: Metric) -> Options {
    let mut options = Options::default();
    (options.solver, options.metric) = (solver, metric);
    options
}

fn slabs(heights: &[f64], lean: f64) -> Bench {
    let mut scan = Scan::new(1, 200, 0.001, 0.0);
    heights.iter().enumerate().for_each(|(at, &z)| {
        _ = scan.rectangle(
            v(0.0, 0.0, z),
            v(40.0, 0.0, lean * at as f64),
            V::y() * 20.0,
        )
    });
    Bench::with(&scan)
}

const SLABS: &str = "plane a from scan[1]\nplane b from scan[2]\n";

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_rigid_motion_a_unit_or_another_order_changes_nothing(seed: u64, part in 0..2usize) {
        let (spec, mut scan) = (example(["hinge", "shaft"][part]), made([parts::hinge, parts::shaft][part], seed));
        let squares = |scan: &Scan, spec: &str| Bench::with(scan).solve(spec).sum_of_squares.unwrap();
        let first = squares(&scan, &spec);
        near(squares(&scan, &spec.lines().rev().collect::<Vec<_>>().join("\n")) / first, 1.0, 1e-8);
        let pose = Isometry3::new(scan.normal() * 1e4, scan.normal());
        near(squares(scan.moved(pose), &spec) / first, 1.0, 1e-7);
        scan.rows.iter_mut().for_each(|row| row.0 /= 25.4);
        near(squares(&scan, &format!("units in\n{}", spec.replace("80 ± 0.1", "80 mm ± 0.1 mm"))) * 25.4 * 25.4 / first, 1.0, 1e-7);
    }

    #[test]
    fn every_method_and_metric_comes_to_the_same_fit(seed: u64, part in 0..3usize) {
        let (spec, bench) = (example(["hinge", "shaft", "flange"][part]), Bench::with(&made([parts::hinge, parts::shaft, parts::flange][part], seed)));
        let spec = spec.replace(" ->", ",");
        let best = bench.solve(&spec).sum_of_squares.unwrap();
        let (reduced, euclidean) = (Solver::Reduced, Metric::Euclidean);
        for (solver, metric, slack) in [(Solver::Penalty, euclidean, 1e-7), (Solver::Staged, euclidean, 1.5), (reduced, Metric::Faithful, 0.01), (reduced, Metric::Algebraic, 0.1)] {
            let report = bench.report_with(&spec, &options(solver, metric));
            prop_assert!(!report.has_errors() && report.constraints.iter().all(|c| c.violation.unwrap() < 1e-8), "{solver:?} {:?}", report.diagnostics);
            prop_assert!((1.0 - 1e-7..1.0 + slack).contains(&(report.sum_of_squares.unwrap() / best)), "{solver:?} {metric:?} {:?} {best}", report.sum_of_squares);
        }
    }
}

#[test]
fn a_band_is_free_inside_and_holds_at_its_limit() {
    let bench = slabs(&[0.0, 10.02], 0.0);
    let inside = bench
        .solve(&format!("{SLABS}distance(a, b) = 10 ± 0.05"))
        .constraints
        .remove(0);
    near(inside.band_used.unwrap(), 0.4, 0.01);
    let held = bench
        .solve(&format!("{SLABS}distance(a, b) = 10 +0.01/-0"))
        .constraints
        .remove(0);
    assert_eq!((inside.at_limit, held.at_limit), (Some(false), Some(true)));
    near(held.now.unwrap()[0].value, 10.01, 1e-9);
    let leaning = slabs(&[0.0, 10.0], 0.1).solve(&format!("{SLABS}parallel(a, b) within 0.02 mm"));
    near(
        axis(&leaning, "a").cross(&axis(&leaning, "b")).norm() * 40.0,
        0.02,
        0.001,
    );
}

#[test]
fn a_long_stack_of_bands_is_stretched_to_a_length_that_it_can_just_reach() {
    let heights: Vec<f64> = (0..=120).map(|at| 5.0 * at as f64).collect();
    let report = slabs(&heights, 0.0).solve(
        "for i in 1..121 {\nplane p[i] from scan[i]\n}\n\
         for i in 1..120 {\nparallel(p[i], p[i + 1])\ndistance(p[i], p[i + 1]) = 5 ± 0.1\n}\n\
         distance(p[1], p[121]) = 611.95",
    );

    // The planes move least if the two middle links give up the last 0.05 between them.
    let links: Vec<f64> = (report.constraints.iter())
        .filter(|constraint| constraint.band_used.is_some())
        .map(|link| link.now.as_ref().unwrap()[0].value)
        .collect();
    assert_eq!(links.len(), 120);
    near(links.iter().sum(), 611.95, 1e-7);
    near(links[59] + links[60], 10.15, 1e-7);
}

#[test]
fn a_datum_is_not_pulled() {
    let bench = slabs(&[0.0, 10.0], 0.1);
    let (free, tied) = (
        bench.solve(SLABS),
        bench.solve(&format!("{SLABS}parallel(a -> b)")),
    );
    near(axis(&free, "a").cross(&axis(&tied, "b")).norm(), 0.0, 1e-12);
}

#[test]
fn the_points_show_conflicts_slips_and_free_motions() {
    let (bench, three) = (
        slabs(&[0.0, 10.0, 14.0], 0.0),
        format!("{SLABS}plane c from scan[3]\ndistance(a, b) = 10\ndistance(b, c) = 4\n"),
    );
    let conflict = bench
        .report(&format!("{three}distance(a, c) = 6"))
        .diagnostics
        .remove(0);
    assert!(
        conflict.code == "conflict"
            && conflict
                .help
                .unwrap()
                .contains("line 7: in the scan it measures 14")
    );
    assert_eq!(
        bench
            .solve(&format!("{three}prefer distance(a, c) = 6"))
            .constraints[2]
            .status,
        Status::Dropped
    );
    assert!(
        bench
            .solve(&format!("{SLABS}distance(a, b) = 0.394"))
            .diagnostics[0]
            .help
            .as_ref()
            .unwrap()
            .contains("inches")
    );
    assert!(
        bench
            .solve(&format!("{SLABS}point p\non(p, a, yz_plane)"))
            .diagnostics[0]
            .message
            .contains("slide along (0, 1, 0)")
    );
}

#[test]
fn auxiliary_objects_and_unknowns_find_their_places() {
    let report = slabs(&[0.0, 10.0], 0.0).solve(&format!(
        "{SLABS}plane mid\nvar half = 1 mm\nsymmetric(a, b, mid)\ndistance(a, mid) = half"
    ));
    near(object(&report, "mid").origin.unwrap()[2], 5.0, 0.001);
    near(report.variables[0].value, 5.0, 0.001);
    assert!(report.diagnostics.is_empty());
    let (bench, offset) = (
        slabs(&[0.0, 10.0], 0.0),
        format!("{SLABS}plane p\ndistance(a, p) = 3\n"),
    );
    assert!(
        bench.solve(&offset).diagnostics[0]
            .message
            .contains("more than one place")
    );
    let chosen = bench.solve(&format!(
        "{offset}distance(p, origin) >= 2\ndistance(p, (0, 0, 10)) <= 9"
    ));
    assert!(chosen.diagnostics.is_empty(), "{:?}", chosen.diagnostics);
    near(object(&chosen, "p").origin.unwrap()[2], 3.0, 0.001);
}

#[test]
fn a_triangle_that_its_sides_force_flat_still_solves() {
    let mut scan = Scan::new(1, 5, 0.01, 0.0);
    [0.0, 3.0, 7.0]
        .into_iter()
        .for_each(|x| _ = scan.face(|_, _| Some(V::x() * x)));
    let report = Bench::with(&scan).solve("for i in 1..3 {\npoint p[i] from scan[i]\n}\ndistance(p[1], p[2]) = 3\ndistance(p[2], p[3]) = 4\ndistance(p[1], p[3]) = 7");
    assert!(report.sum_of_squares.unwrap() < 45.0 * 2e-4);
}

#[test]
fn evolve_leaves_a_local_minimum_in_which_reduced_stays() {
    // The nearer side for `b` tears it from `c`, which is held far more firmly; the other side costs less.
    let bench = slabs(&[0.0, 0.1, -9.0], 0.0);
    let spec = "plane a from scan[1] weight 100\nplane b from scan[2]\nplane c from scan[3] weight 100\ndistance(a, b) = 4\ndistance(b, c) = 5";
    let [local, global] = [Solver::Reduced, Solver::Evolve].map(|solver| {
        bench
            .report_with(spec, &options(solver, Metric::Euclidean))
            .sum_of_squares
            .unwrap()
    });
    near(global, 200.0 * 4.1 * 4.1, 40.0);
    assert!(local > 10.0 * global);
}

#[test]
fn mislabelled_points_near_an_edge_find_their_face() {
    let mut scan = Scan::new(1, 400, 0.002, 0.0);
    scan.rectangle(V::zeros(), V::x() * 20.0, V::y() * 20.0)
        .rectangle(V::zeros(), V::z() * 20.0, V::y() * 20.0);
    scan.rows
        .iter_mut()
        .filter(|row| row.0.z < 1.5)
        .for_each(|row| row.1 = 1);
    let bench = Bench::with(&scan);
    assert!(object(&bench.solve(SLABS), "a").rms.unwrap() > 0.1);
    let report = bench
        .solve("points s = \"scan.xyz\" label 4 reassign\nplane a from s[1]\nplane b from s[2]\nperpendicular(a, b)");
    assert!(
        report
            .objects
            .iter()
            .all(|face| face.rms.unwrap() < 0.0025 && face.points.abs_diff(400) <= 1)
    );
}

#[test]
fn profiles_close_and_pieces_that_cannot_meet_say_so() {
    let mut scan = Scan::new(1, 150, 0.01, 0.0);
    parts::cam(&mut scan);
    let bench = Bench::with(&scan);
    let report = bench.solve(&example("cam"));
    assert_eq!(object(&report, "base").end, object(&report, "nose").start);
    near(report.measures[0].value, 10.0, 0.02);
    assert_eq!(
        codes(&bench.report("profile p {\narc a from scan[2]\nsegment b from scan[4]\n}")),
        ["points"]
    );
    assert_eq!(
        codes(
            &slabs(&[0.0], 0.0)
                .write("line.xy", "0 0\n1 1\n2 2\n3 3\n")
                .report("profile p {\narc a from \"line.xy\"\n}")
        ),
        ["points"]
    );
}

#[test]
fn a_surface_goes_through_a_fixed_point_on_it() {
    let mut scan = Scan::new(1, 100, 0.01, 0.0);
    parts::cover(&mut scan);
    let spec = format!(
        "freeform skin from scan[1] controls 8 x 8\non((0, 0, {}), skin)",
        parts::cover_height(0.0, 0.0) + 0.1
    );
    let constraint = Bench::with(&scan).solve(&spec).constraints.remove(0);
    assert!(constraint.now.unwrap()[0].value < 1e-8);
}

#[test]
fn snap_squares_what_is_nearly_square_and_keeps_draft() {
    let mut scan = Scan::new(1, 200, 0.005, 0.3);
    scan.rectangle(V::zeros(), V::x() * 50.0, V::y() * 40.0)
        .rectangle(V::zeros(), V::x() * 50.0, V::z() * 20.0)
        .rectangle(V::zeros(), V::y() * 40.0, v(1.0, 0.0, 20.0));
    let report =
        Bench::with(&scan).solve(&format!("{SLABS}plane c from scan[3]\nsnap orientations"));
    near(axis(&report, "a").dot(&axis(&report, "b")), 0.0, 1e-10);
    near(
        axis(&report, "a").dot(&axis(&report, "c")).abs(),
        0.05,
        0.01,
    );
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn pieces_that_almost_touch_meet_and_one_spline_closes_a_profile(seed: u64) {
        let (mut scan, around) = (Scan::new(seed, 80, 0.02, 0.0), |centre: V, turn: f64| Some(centre + v(turn.cos(), turn.sin(), 0.0) * 5.0));
        scan.rectangle(V::zeros(), V::x() * 20.0, V::zeros()).face(|s, _| around(v(20.0, 5.0, 0.0), 1.57 * (s - 1.0))).face(|s, _| around(v(30.0, 5.0, 0.0), 1.57 * (s + 1.0))).count = 400;
        scan.face(|s, _| around(V::zeros(), s * std::f64::consts::TAU).map(|at| v(4.0 * at.x, 2.0 * at.y, 0.0)));
        let bench = Bench::with(&scan);
        for spec in ["profile p {\nsegment a from scan[1]\narc b from scan[2]\narc c from scan[3]\n}", "profile p closed {\nspline a from scan[4] controls 16\ntangent(a, a)\n}"] {
            let report = bench.solve(spec);
            prop_assert!(report.objects.iter().all(|piece| piece.rms.unwrap() < 0.027), "{spec} {:?}", report.objects.iter().map(|piece| piece.rms).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_sliver_of_eight_corners_takes_its_axis_from_a_torus_and_does_not_pull_it() {
    let mut scan = Scan::new(1, 0, 0.0, 0.0);
    let round = |radius: f64, turn: f64, height: f64| {
        let (sin, cos) = (0.3 + turn).sin_cos();
        v(radius * cos, radius * sin, height)
    };
    for at in 0..64 {
        let [along, up] = [at / 8, at % 8].map(|step| f64::from(step) / 7.0);
        let (sin, cos) = (1.0 + 0.5 * up).sin_cos();
        scan.rows.push((
            round(124.0 + 51.0 * cos, 0.2 * along - 0.1, 51.0 * sin - 50.0),
            1,
        ));
    }
    for step in [-1.5, -0.5, 0.5, 1.5] {
        scan.rows
            .extend([0.0, 17.0].map(|height| (round(150.0, 0.024 * step, height), 2)));
    }

    // Rounded to four decimals, the corners fit a small cylinder across them better than their own.
    let bench = Bench::new();
    bench.write("scan.xyz", scan.text(4));
    let report =
        bench.solve("torus flank from scan[1]\ncylinder tip from scan[2]\ncoaxial(flank, tip)");
    near(object(&report, "tip").radius.unwrap(), 150.0, 0.05);
}
