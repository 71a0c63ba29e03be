//! Swept, lofted and revolved faces of exports. Each is one `freeform`, and one face of the solid.

use std::f64::consts::{PI, TAU};

use crate::designs::Sweep;
use crate::exports::{close_the_rows, export_of, kinds};
use crate::mesh::Mesh;
use crate::scan::{V, v};
use crate::solids::{convert, solid};
use crate::support::{Bench, codes, near, text};

/// Rings at equal steps of height, each from its share of the height and its turn.
fn swept(around: usize, rows: usize, place: impl Fn(f64, f64) -> V) -> Mesh {
    let mut mesh = Mesh::default();
    for (row, at) in (0..=rows).flat_map(|row| (0..around).map(move |at| (row, at))) {
        mesh.vertices.push(place(
            row as f64 / rows as f64,
            TAU * at as f64 / around as f64,
        ));
    }
    close_the_rows(&mut mesh, around, [0.0, 1.0].map(|end| place(end, 0.0).z));
    mesh
}

#[test]
fn a_coarse_winding_sweep_is_an_export_with_one_free_face() {
    let rod = swept(28, 60, |share, turn| {
        let middle = 12.0 * (1.0 - (TAU * share).cos());
        v(middle + 6.0 * turn.cos(), 3.0 * turn.sin(), 90.0 * share)
    });
    let report = convert(&Bench::new(), "stl", rod.stl());

    assert_eq!(kinds(&report), ["freeform", "plane", "plane"]);
    assert_eq!(solid(&report).faces, 3);
    near(solid(&report).volume / (PI * 18.0 * 90.0), 1.0, 2e-3);
}

#[test]
fn a_revolved_curve_is_not_a_stack_of_tori() {
    let vase = swept(40, 60, |share, turn| {
        let radius = 15.0 + 6.0 * (TAU * share).cos();
        v(radius * turn.cos(), radius * turn.sin(), 70.0 * share)
    });
    let report = convert(&Bench::new(), "stl", vase.stl());

    assert_eq!(kinds(&report), ["freeform", "plane", "plane"]);
    assert_eq!(solid(&report).faces, 3);
    near(solid(&report).volume / (PI * 243.0 * 70.0), 1.0, 1e-3);
}

#[test]
fn the_freeform_of_an_extruded_curve_keeps_to_its_wall_between_the_rims() {
    const STEPS: usize = 40;
    const SWEEP: f64 = 4.4;

    let on_a_spiral = |step: usize| {
        let turn = SWEEP * step as f64 / STEPS as f64;
        let radius = 10.0 + 1.5 * turn + (2.0 * turn).sin();
        (radius * turn.cos(), radius * turn.sin(), 0.0)
    };
    let corners: Vec<_> = (0..=STEPS).map(on_a_spiral).collect();
    let mut cam = export_of(&corners, Sweep::Extruded { height: 30.0 });
    for vertex in &mut cam.vertices {
        vertex.z *= 1.0 + vertex.x / 60.0;
    }

    let report = convert(&Bench::new(), "stl", cam.stl());
    assert_eq!(kinds(&report), ["freeform", "plane", "plane", "plane"]);
    assert!(!codes(&report).contains(&"not-in-solid"));
    assert_eq!(solid(&report).faces, 4);
}

#[test]
fn a_wall_that_runs_right_round_keeps_to_its_triangles_between_the_rims() {
    let radius = |turn: f64| 15.0 + 3.0 * turn.cos() + 1.5 * (3.0 * turn).sin();
    let cam = swept(120, 1, |share, turn| {
        v(turn.cos(), turn.sin(), 0.0) * radius(turn) + V::z() * 25.0 * share
    });
    let report = convert(&Bench::new(), "stl", cam.stl());

    assert_eq!(kinds(&report), ["freeform", "plane", "plane"]);
    assert_eq!(solid(&report).faces, 3);
    assert!(solid(&report).surface_deviation < 0.03);
    let area = PI * (225.0 + 4.5 + 1.125);
    near(solid(&report).volume / (25.0 * area), 1.0, 5e-4);
}

#[test]
fn a_loft_with_no_vertices_near_its_ends_keeps_its_shape_there() {
    const ROWS: usize = 21;
    const AROUND: usize = 41;
    const GAP: f64 = 0.07;

    // Its sections are halves of ellipses, whose middles drift aside.
    let mut loft = Mesh::default();
    for (row, at) in (0..=ROWS).flat_map(|row| (0..AROUND).map(move |at| (row, at))) {
        let share = match row {
            0 => 0.0,
            ROWS => 1.0,
            _ => GAP + (1.0 - 2.0 * GAP) * (row - 1) as f64 / (ROWS - 2) as f64,
        };
        let (sin, cos) = (PI * at as f64 / (AROUND - 1) as f64).sin_cos();
        let width = 20.0 - 15.0 * share;
        let height = width * (1.0 + 0.3 * share);
        loft.vertices
            .push(v(width * cos, height * sin - 15.0 * share, 100.0 * share));
    }
    close_the_rows(&mut loft, AROUND, [0.0, 100.0]);
    let middles = loft.vertices.len() - 2;
    loft.vertices[middles].y = 8.0;
    loft.vertices[middles + 1].y = -13.0;

    let report = convert(&Bench::new(), "stl", loft.stl());
    assert_eq!(solid(&report).faces, 4);
    near(solid(&report).volume / (50.0 * PI * 191.875), 1.0, 3e-4);
}

#[test]
fn a_pointed_nose_is_one_face_up_to_its_tip() {
    let nose = swept(48, 40, |share, turn| {
        let radius = 12.0 * (PI / 2.0 * share).cos();
        v(radius * turn.cos(), radius * turn.sin(), 40.0 * share)
    });
    let report = convert(&Bench::new(), "stl", nose.stl());

    assert_eq!(kinds(&report), ["freeform", "plane"]);
    assert_eq!(solid(&report).faces, 2);
    assert!(!codes(&report).contains(&"deviates"));
    near(solid(&report).volume / (PI * 72.0 * 40.0), 1.0, 5e-4);
}

#[test]
fn an_ellipsoid_is_one_face_with_one_seam() {
    let egg = swept(48, 36, |share, turn| {
        let (sin, cos) = (PI * share).sin_cos();
        v(12.0 * sin * turn.cos(), 9.0 * sin * turn.sin(), -20.0 * cos)
    });
    let bench = Bench::new();
    let report = convert(&bench, "stl", egg.stl());

    assert_eq!(kinds(&report), ["freeform"]);
    assert_eq!(solid(&report).faces, 1);
    near(solid(&report).volume / (4.0 / 3.0 * PI * 2160.0), 1.0, 5e-4);

    let output = bench.run("compare in.stl out.step");
    assert!(output.status.success(), "{}", text(&output.stderr));

    // Beside a few probed points there is no solid, and the open face is bounded by its seam alone.
    bench.run("init in.stl -o part");
    bench.write("part/table.xyz", "0 0 -30\n9 0 -30\n0 9 -30\n9 9 -30\n");
    let table = "\nplane table from \"table.xyz\" probe 2 toward (0, 0, 1)\n";
    let spec = bench.read("part/part.rec") + table;
    bench.write("part/part.rec", spec);
    let output = bench.run("solve part/part.rec -o open.step");
    assert!(text(&output.stderr).contains("no-solid"));
    assert_eq!(bench.read("open.step").matches("SEAM_CURVE").count(), 1);
}
