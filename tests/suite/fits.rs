//! Single objects, from the points alone.

use std::f64::consts::TAU;

use nalgebra::Isometry3;
use proptest::prelude::*;

use crate::scan::{Scan, V, v};
use crate::support::{Bench, SCAN, codes, near, object, seeded, text};

proptest! {
    #![proptest_config(seeded(60))]

    /// The true shape leaves about the noise, so the right minimum leaves no more.
    #[test]
    fn awkward_patches_reach_the_right_minimum(seed: u64, kind in 0..4usize, few: bool, clean: bool) {
        let mut scan = Scan::new(seed, if few { 30 } else { 250 }, if clean { 1e-7 } else { 0.004 }, 0.0);
        let (turns, length, slope) = (scan.between(0.17, 1.0).powi(2), scan.between(0.9, 7.0).powi(2), scan.between(0.02, 1.5));
        let (start, sweep, tube) = (scan.between(0.0, 6.3), scan.between(1.0, 3.0), scan.between(1.0, 6.0));
        let (origin, axis) = (scan.normal() * 100.0, scan.normal());
        scan.revolved(origin, axis, 0.0..turns, |t| match kind {
            0 => (10.0, length * t),
            1 => (10.0 + length * t * slope.sin(), length * t * slope.cos()),
            2 => (10.0 + tube * (start + sweep * t).cos(), tube * (start + sweep * t).sin()),
            _ => (10.0 * (0.1 + t * slope).sin(), 10.0 * (0.1 + t * slope).cos()),
        });
        let report = Bench::with(&scan).report(&format!("{} a from scan", ["cylinder", "cone", "torus", "sphere"][kind]));
        prop_assert!(report.objects.first().is_some_and(|a| a.rms.unwrap() < 1.4 * scan.noise) && !report.has_errors(), "{report:?}");
    }
}

#[test]
fn points_that_cannot_determine_a_shape_say_why_unless_constraints_make_up_for_them() {
    let mut scan = Scan::new(1, 3, 0.0, 0.0);
    scan.turned(v(1.0, 2.0, 0.0), V::z(), (5.0, 0.0), (5.0, 9.0))
        .count = 20;
    let bench = Bench::with(scan.rectangle(V::zeros(), V::x(), V::zeros()));
    for (spec, cause) in [
        ("cylinder a from scan[1]", "needs at least 5"),
        ("plane a from scan[2]", "on one line"),
        ("plane a from scan[7]", "label 7"),
    ] {
        assert!(
            bench.report(spec).diagnostics[0].message.contains(cause),
            "{spec}"
        );
    }
    near(
        object(
            &bench.solve("cylinder a from scan[1]\nparallel(a, z_axis)"),
            "a",
        )
        .radius
        .unwrap(),
        5.0,
        1e-6,
    );
    assert_eq!(
        codes(&bench.report("cylinder a from scan[1]\nradius(a) = 5")),
        ["points"]
    );
    assert_eq!(
        codes(&bench.report("spline a from scan[2] controls 30")),
        ["points"]
    );
}

#[test]
fn strays_are_left_out_of_every_kind() {
    let mut scan = Scan::new(2, 700, 0.01, 0.0);
    scan.turned(V::zeros(), V::z(), (6.0, 0.0), (9.0, 12.0))
        .count = 300;
    scan.noise = 3.0;
    let bench = Bench::with(scan.turned(V::zeros(), V::z(), (6.0, 0.0), (9.0, 12.0)));
    let cone = bench
        .solve("cone a from scan outliers 3 sigma")
        .objects
        .remove(0);
    near(cone.half_angle.unwrap(), 0.25f64.atan().to_degrees(), 0.03);
    near(cone.outliers as f64, 300.0, 12.0);
    assert_eq!(codes(&bench.solve("cone a from scan")), ["poor-fit"]);
    near(
        bench.solve("quadric a from scan outliers 3 sigma").objects[0]
            .rms
            .unwrap(),
        0.01,
        0.002,
    );
}

#[test]
fn a_quadric_says_which_it_is() {
    let mut scan = Scan::new(3, 400, 0.002, 0.0);
    scan.face(|s, t| {
        Some(v(
            9.0 * (6.3 * s).cos() * (3.0 * t).sin(),
            6.0 * (6.3 * s).sin() * (3.0 * t).sin(),
            4.0 * (3.0 * t).cos(),
        ))
    })
    .face(|s, t| Some(v(10.0 * s, 10.0 * t, 5.0 * s * t)))
    .turned(V::zeros(), V::x(), (4.0, 0.0), (4.0, 9.0))
    .revolved(V::zeros(), V::z(), 0.0..1.0, |t| {
        (3f64.hypot(8.0 * t - 4.0), 8.0 * t)
    });
    let report = Bench::with(scan.moved(Isometry3::new(v(50.0, 0.0, 9.0), v(0.3, 0.5, 0.1))))
        .solve("for i in 1..4 {\nquadric q[i] from scan[i]\n}");
    let forms: Vec<_> = report
        .objects
        .iter()
        .map(|quadric| quadric.form.as_deref().unwrap())
        .collect();
    assert_eq!(
        forms,
        [
            "ellipsoid",
            "hyperbolic paraboloid",
            "cylinder",
            "hyperboloid of one sheet"
        ]
    );
}

#[test]
fn splines_follow_bands_scrolls_and_loops_to_the_noise() {
    let mut scan = Scan::new(4, 2500, 0.01, 0.0);
    scan.face(|s, t| {
        Some(v(
            (TAU * s).cos() * (14.0 + (3.0 * t).sin()),
            (TAU * s).sin() * 10.0,
            12.0 * t,
        ))
    })
    .face(|s, t| {
        Some(v(
            (8.0 * s).cos() * (8.0 + 9.0 * s),
            (8.0 * s).sin() * (8.0 + 9.0 * s),
            20.0 * t,
        ))
    })
    .count = 500;
    scan.face(|s, _| {
        Some(v(
            (TAU * s).cos() * 14.0,
            (TAU * s).sin() * 9.0,
            2.0 * (2.0 * TAU * s).sin(),
        ))
    });
    let bench = Bench::with(&scan);
    for spec in [
        "freeform a from scan[1]",
        "freeform a from scan[2]",
        "spline a from scan[3] controls 20",
    ] {
        assert!(
            bench.solve(spec).objects[0].rms.unwrap()
                < if spec.starts_with('s') { 0.016 } else { 0.012 },
            "{spec}"
        );
    }
    assert!(
        bench
            .solve("spline a from scan[3] tolerance 0.001")
            .diagnostics[0]
            .message
            .contains("below the noise")
    );
}

#[test]
fn a_surface_is_the_simplest_kind_and_a_relation_on_it_names_that_kind() {
    let mut scan = Scan::new(5, 500, 0.005, 0.0);
    crate::parts::shaft(&mut scan);
    let bench = Bench::with(scan.face(|s, t| Some(v(40.0 * s, 30.0 * t, s * s * s + t * t * s))));
    let kinds: Vec<_> = bench
        .solve("for i in 1..8 {\nsurface s[i] from scan[i]\n}")
        .objects
        .into_iter()
        .map(|face| face.kind)
        .collect();
    assert_eq!(
        kinds,
        [
            "cylinder", "plane", "cylinder", "cone", "cylinder", "plane", "torus", "freeform"
        ]
    );
    bench.write(
        "a.rec",
        format!("{SCAN}surface s from scan[4]\nparallel(s, x_axis)"),
    );
    assert!(text(&bench.run("solve a.rec").stderr).contains("`cone s`"));
}

#[test]
fn crops_and_near_pick_one_face() {
    let mut scan = Scan::new(6, 1500, 0.005, 0.0);
    crate::parts::shaft(&mut scan);
    let report = Bench::with(&scan).solve("cylinder a from scan near (50, 0, 20)\ncylinder b from scan in box((85, -20, -20), (105, 20, 20))\nplane c from scan in ball((112, 0, 0), 8)");
    near(object(&report, "a").radius.unwrap(), 20.0, 0.002);
    near(object(&report, "a").points as f64, 1500.0, 30.0);
    near(object(&report, "b").radius.unwrap(), 10.0, 0.002);
    near(object(&report, "c").origin.unwrap()[0], 110.0, 0.002);
}

#[test]
fn outliers_do_not_flatten_a_cylinder_most_of_whose_points_are_in_one_ring() {
    let mut scan = Scan::new(1, 70, 0.0, 0.0);
    scan.turned(V::zeros(), V::z(), (4.9999, 0.0), (5.0001, 0.0));
    scan.count = 30;
    scan.turned(V::zeros(), V::z(), (4.9999, 8.0), (5.0001, 8.0));

    let report = Bench::with(&scan).solve("cylinder bore from scan outliers 4 sigma");
    near(object(&report, "bore").radius.unwrap(), 5.0, 1e-4);
}
