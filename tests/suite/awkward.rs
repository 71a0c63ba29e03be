//! Sparse and awkward data get the right value, or a warning.

use std::f64::consts::{PI, TAU};

use nalgebra::Isometry3;
use proptest::prelude::*;

use crate::scan::{Scan, V, v};
use crate::support::{Bench, axis, check, codes, near, object, seeded};

/// Adds points under a label, each with the scan's noise.
fn probe(scan: &mut Scan, label: usize, points: impl IntoIterator<Item = V>) {
    for point in points {
        let error = scan.normal() * scan.noise;
        scan.rows.push((point + error, label));
    }
}

/// Evenly from `start` to `end` of a parameter.
fn along(count: usize, start: f64, end: f64, place: impl Fn(f64) -> V) -> impl Iterator<Item = V> {
    (0..count).map(move |at| place(start + (end - start) * (at as f64 + 0.5) / count as f64))
}

fn round(radius: f64, turn: f64, height: f64) -> V {
    v(radius * turn.cos(), radius * turn.sin(), height)
}

fn two_rings_of_four() -> Bench {
    let mut scan = Scan::new(1, 30, 0.001, 0.0);
    scan.rectangle(v(-20.0, -20.0, 0.0), V::x() * 40.0, V::y() * 40.0);
    for height in [2.0, 11.0] {
        probe(
            &mut scan,
            2,
            along(4, 0.0, TAU, |turn| round(10.0, turn, height)),
        );
    }
    Bench::with(&scan)
}

#[test]
fn two_rings_of_four_name_their_rival_unless_a_constraint_chooses() {
    let bench = two_rings_of_four();
    let objects = "plane base from scan[1]\ncylinder bore from scan[2]\n";

    let open = bench.solve(objects);
    assert_eq!(codes(&open), ["undetermined"]);
    assert!(open.diagnostics[0].message.contains("another cylinder"));

    for choice in ["perpendicular(base, bore)", "diameter(bore) = 20"] {
        let chosen = bench.solve(&format!("{objects}{choice}"));
        assert!(
            chosen.diagnostics.is_empty(),
            "{choice}: {:?}",
            chosen.diagnostics
        );
        near(object(&chosen, "bore").radius.unwrap(), 10.0, 0.005);
        near(axis(&chosen, "bore").z.abs(), 1.0, 1e-6);
    }
}

#[test]
fn a_loose_face_is_named_among_sure_ones_unless_they_hold_it() {
    let mut scan = Scan::new(1, 40, 0.01, 0.0);
    scan.rectangle(V::zeros(), V::x() * 20.0, V::y() * 20.0);
    scan.rectangle(V::z() * 5.0, V::x() * 20.0, V::y() * 20.0);
    scan.rectangle(V::z() * 9.0, V::x() * 20.0, V::y() * 0.001);
    let bench = Bench::with(&scan);
    let planes = "plane a from scan[1]\nplane b from scan[2]\nplane strip from scan[3]\n";

    let open = bench.solve(&format!("{planes}parallel(a, b)"));
    assert_eq!(codes(&open), ["undetermined"]);
    assert!(open.diagnostics[0].message.contains("`strip`: it can turn"));
    assert!(codes(&bench.solve(&format!("{planes}parallel(a, b, strip)"))).is_empty());
}

#[test]
fn half_a_turn_of_a_helix_gives_its_cylinder() {
    let mut scan = Scan::new(2, 0, 0.0005, 0.0);
    probe(
        &mut scan,
        1,
        along(40, 0.0, PI, |turn| round(9.7, turn, 6.0 * turn)),
    );

    let report = Bench::with(&scan).solve("cylinder bore from scan");
    near(object(&report, "bore").radius.unwrap(), 9.7, 0.02);
}

#[test]
fn a_cone_that_is_pressed_through_flat_opens_the_other_way() {
    // A narrow strip that rises at 2 degrees, and so falls at 2 from an axis that leans away by 4.
    let mut scan = Scan::new(5, 0, 0.0002, 0.0);
    for turn in [-0.1, -0.05, 0.0, 0.05, 0.1] {
        let rising = |radius: f64| round(radius, turn, radius * 2f64.to_radians().tan());
        probe(&mut scan, 1, along(20, 10.0, 20.0, rising));
    }

    let (sin, cos) = 4f64.to_radians().sin_cos();
    let report = Bench::with(&scan).solve(&format!(
        "cone seat from scan\nline leaning = line((0, 0, 0), (-{sin}, 0, {cos}))\ncoaxial(seat, leaning)"
    ));
    near(object(&report, "seat").half_angle.unwrap(), 88.0, 0.05);
    near(axis(&report, "seat").z, -cos, 1e-6);
}

#[test]
fn a_barrel_has_a_negative_major_radius_and_relates() {
    let mut scan = Scan::new(3, 600, 0.002, 0.0);
    scan.revolved(V::zeros(), V::z(), 0.0..1.0, |t| {
        let turn = 0.6 * (t - 0.5);
        (50.0 * turn.cos() - 40.0, 50.0 * turn.sin())
    });

    let bench = Bench::with(&scan);
    let report = bench.solve("torus roller from scan\ncoaxial(roller, z_axis)");
    near(object(&report, "roller").major_radius.unwrap(), -40.0, 0.05);
    near(object(&report, "roller").minor_radius.unwrap(), 50.0, 0.05);
}

#[test]
fn a_hook_and_a_belt_cover_their_own_points() {
    let mut scan = Scan::new(4, 0, 0.005, 0.0);
    probe(&mut scan, 1, along(40, -30.0, 0.0, |x| v(x, -5.0, 0.0)));
    probe(
        &mut scan,
        2,
        along(40, -PI / 2.0, PI / 2.0, |turn| round(5.0, turn, 0.0)),
    );
    probe(&mut scan, 3, along(40, -30.0, 0.0, |x| v(x, 5.0, 0.0)));
    probe(
        &mut scan,
        4,
        along(40, PI / 2.0, PI, |turn| {
            round(5.0, turn, 0.0) - V::x() * 30.0
        }),
    );
    let bench = Bench::with(&scan);

    let hook = "segment a from scan[1]\narc b from scan[2]\ntangent(a, b)\n";
    let rest =
        "segment c from scan[3]\narc d from scan[4]\ntangent(b, c)\ntangent(c, d)\ntangent(d, a)\n";
    for spec in [
        format!("profile p {{\n{hook}}}"),
        format!("profile p closed {{\n{hook}{rest}}}"),
    ] {
        let report = bench.solve(&spec);
        let bend = object(&report, "b");
        near(
            (V::from(bend.start.unwrap()) - v(0.0, -5.0, 0.0)).norm(),
            0.0,
            0.3,
        );
        near(
            (V::from(bend.end.unwrap()) - v(0.0, 5.0, 0.0)).norm(),
            0.0,
            0.3,
        );
        near(bend.normal.unwrap()[2], 1.0, 1e-9);
    }
}

#[test]
fn a_rhombus_and_a_mirrored_slot_keep_their_freedom() {
    let side = |n: usize| format!("distance(start(s[{n}]), end(s[{n}]))");
    let equal: String = (1..4)
        .map(|n| format!("{} = {}\n", side(n), side(n + 1)))
        .collect();
    let rhombus = check(&format!(
        "profile p closed {{\nfor i in 1..4 {{\nsegment s[i] from \"a\"\n}}\n{equal}}}"
    ));
    assert_eq!((codes(&rhombus), rhombus.dof), (vec![], 5));

    let slot = check(
        "profile p closed {\nsegment a from \"a\"\narc b from \"b\"\nsegment c from \"c\"\narc d from \"d\"\n\
         tangent(a, b)\ntangent(b, c)\ntangent(c, d)\ntangent(d, a)\nsymmetric(b, d, yz_plane)\n}",
    );
    assert_eq!((codes(&slot), slot.dof), (vec![], 3));
}

#[test]
fn a_least_draft_opens_exactly_parallel_faces() {
    let mut scan = Scan::new(5, 50, 0.0, 0.0);
    scan.rectangle(V::zeros(), V::x() * 20.0, V::y() * 20.0)
        .rectangle(V::z() * 10.0, V::x() * 20.0, V::y() * 20.0);

    let spec = "plane a from scan[1]\nplane b from scan[2]\nangle(a, b) >= 1 deg\nmeasure draft = angle(a, b)";
    near(Bench::with(&scan).solve(spec).measures[0].value, 1.0, 1e-6);
}

#[test]
fn a_shaft_and_a_bush_of_one_size_touch_all_round() {
    let mut scan = Scan::new(6, 200, 0.005, 0.0);
    scan.turned(V::zeros(), V::z(), (4.9, 0.0), (4.9, 20.0))
        .turned(V::x() * 0.01, V::z(), (4.9, 5.0), (4.9, 15.0));

    let report = Bench::with(&scan).solve(
        "cylinder a from scan[1]\ncylinder b from scan[2]\nradius(a) = 4.9\nradius(b) = 4.9\ntangent(a, b)\nmeasure apart = distance(a, b)",
    );
    near(report.measures[0].value, 0.0, 1e-7);
}

#[test]
fn a_knurl_is_followed_to_its_noise() {
    let mut scan = Scan::new(7, 0, 0.005, 0.0);
    probe(
        &mut scan,
        1,
        along(3000, 0.0, TAU, |turn| {
            round(20.0 + 0.2 * (40.0 * turn).sin(), turn, 0.0)
        }),
    );

    let report = Bench::with(&scan).solve("spline rim from scan");
    near(object(&report, "rim").rms.unwrap(), 0.007, 0.002);
}

#[test]
fn three_sigma_on_a_flat_circle_is_three_sigma_and_its_uncertainty_is_right() {
    const COUNT: usize = 4000;
    let mut scan = Scan::new(8, 0, 0.01, 0.0);
    probe(
        &mut scan,
        1,
        along(COUNT, 0.0, TAU, |turn| round(10.0, turn, 0.0)),
    );
    for (point, _) in &mut scan.rows {
        point.z = 0.0;
    }

    // A normal error passes 3σ 11 times in 4,000, and 2σ 182 times.
    let report =
        Bench::with(&scan).solve("circle rim from scan outliers 3 sigma\nmeasure r = radius(rim)");
    near(object(&report, "rim").outliers as f64, 11.0, 10.0);
    near(
        report.measures[0].uncertainty.unwrap() * (COUNT as f64).sqrt(),
        0.01,
        0.0006,
    );
}

/// A relation, and two faces that meet it: a kind, a place and a direction for each.
type Case = (&'static str, [(&'static str, [f64; 3], [f64; 3]); 2]);

const UP: [f64; 3] = [0.0, 0.0, 1.0];
const ACROSS: [f64; 3] = [1.0, 0.0, 0.0];
const PLACED: [Case; 5] = [
    (
        "coaxial",
        [
            ("cylinder", [0.0; 3], UP),
            ("cylinder", [0.0, 0.0, 12.0], UP),
        ],
    ),
    (
        "concentric",
        [
            ("cylinder", [0.0; 3], UP),
            ("cylinder", [0.0, 0.0, 12.0], UP),
        ],
    ),
    (
        "coplanar",
        [
            ("plane", [0.0; 3], ACROSS),
            ("plane", [0.0, 0.0, 12.0], ACROSS),
        ],
    ),
    (
        "on",
        [("cylinder", [0.0; 3], UP), ("plane", [0.0; 3], ACROSS)],
    ),
    (
        "tangent",
        [
            ("plane", [-5.0, 0.0, 0.0], ACROSS),
            ("cylinder", [0.0; 3], UP),
        ],
    ),
];
const DIRECTED: [Case; 2] = [
    (
        "parallel",
        [
            ("cylinder", [0.0; 3], UP),
            ("cylinder", [20.0, 0.0, 0.0], UP),
        ],
    ),
    (
        "perpendicular",
        [("plane", [0.0; 3], UP), ("cylinder", [0.0; 3], UP)],
    ),
];

proptest! {
    #![proptest_config(seeded(120))]

    /// The second face is left alone, shifted along x, or tilted about y.
    #[test]
    fn an_expected_relation_fails_just_where_its_meaning_does(seed: u64, case in 0..7usize, fault in 0..3usize, by_angle: bool) {
        let (relation, faces) = [&PLACED[..], &DIRECTED[..]].concat()[case];
        let faults = [Isometry3::identity(), Isometry3::translation(2.0, 0.0, 0.0), Isometry3::rotation(V::y() * 0.1)];

        let mut scan = Scan::new(seed, 80, 0.001, 0.0);
        for ((kind, place, direction), motion) in faces.into_iter().zip([faults[0], faults[fault]]) {
            let inner = if kind == "plane" { (0.0, 0.0) } else { (5.0, -5.0) };
            let outer = if kind == "plane" { (5.0, 0.0) } else { (5.0, 5.0) };
            scan.turned(V::from(place) + motion.translation.vector, motion * V::from(direction), inner, outer);
        }
        let pose = Isometry3::new(scan.normal() * 50.0, scan.normal());

        let limit = if by_angle { "0.5 deg" } else { "0.1 mm" };
        let spec = format!("{} a from scan[1]\n{} b from scan[2]\nexpect {relation}(a, b) within {limit}", faces[0].0, faces[1].0);
        let holds = fault == 0 || fault == 1 && case >= PLACED.len();
        prop_assert_eq!(Bench::with(scan.moved(pose)).solve(&spec).expects[0].passed, holds, "{}", spec);
    }
}
