//! Exports of every kind, and files with more in them than the part.

use std::f64::consts::{PI, TAU};

use recfit::Report;

use crate::designs::{Design, Outline, Sweep};
use crate::mesh::Mesh;
use crate::scan::{V, v};
use crate::solids::{boxes, convert, solid};
use crate::support::{Bench, near, object, text};

pub fn kinds(report: &Report) -> Vec<&str> {
    let mut kinds: Vec<&str> = report
        .objects
        .iter()
        .map(|object| object.kind.as_str())
        .collect();
    kinds.sort_unstable();
    kinds
}

/// Of radius 10, with no two triangles in one plane.
fn ball() -> Mesh {
    const AROUND: usize = 24;
    const ROWS: usize = 11;

    let mut mesh = Mesh::default();
    for (row, at) in (1..=ROWS).flat_map(|row| (0..AROUND).map(move |at| (row, at))) {
        let (down, turn) = (
            PI * row as f64 / (ROWS + 1) as f64,
            TAU * (at as f64 + 0.5 * row as f64) / AROUND as f64,
        );
        mesh.vertices
            .push(v(down.sin() * turn.cos(), down.sin() * turn.sin(), down.cos()) * 10.0);
    }
    mesh.vertices.extend([V::z() * 10.0, V::z() * -10.0]);

    let (north, last) = (ROWS * AROUND, (ROWS - 1) * AROUND);
    for (at, next) in (0..AROUND).map(|at| (at, (at + 1) % AROUND)) {
        mesh.triangles
            .extend([[north, at, next], [north + 1, last + next, last + at]]);
        for row in (0..last).step_by(AROUND) {
            let below = row + AROUND;
            mesh.triangles.extend([
                [row + at, below + at, row + next],
                [row + next, below + at, below + next],
            ]);
        }
    }
    mesh
}

#[test]
fn a_ball_is_an_export_unless_the_user_says_otherwise() {
    let bench = Bench::new();
    let report = convert(&bench, "stl", ball().stl());
    near(solid(&report).volume, 4000.0 * PI / 3.0, 0.01);

    let summary = |flags: &str| {
        let output = bench.run(&format!("init in.stl -o part --force {flags}"));
        text(&output.stdout) + &text(&output.stderr)
    };
    assert!(summary("").contains("a CAD export"));
    assert!(!summary("--source scan").contains("a CAD export"));
}

/// A disc whose top edge has a fillet of radius 1. The last rows of that are twisted, so their triangles are askew.
fn disc_with_a_twisted_fillet() -> Mesh {
    const AROUND: usize = 60;
    const ROWS: usize = 9;

    let mut mesh = Mesh::default();
    for (row, at) in (0..ROWS).flat_map(|row| (0..AROUND).map(move |at| (row, at))) {
        let up = PI / 2.0 * row.saturating_sub(1) as f64 / (ROWS - 2) as f64;
        let turn = TAU * (at + 3 * row.saturating_sub(5)) as f64 / AROUND as f64;
        let height = if row == 0 { -5.0 } else { up.sin() };
        let radius = 19.0 + up.cos();
        mesh.vertices
            .push(v(radius * turn.cos(), radius * turn.sin(), height));
    }
    close_the_rows(&mut mesh, AROUND, [-5.0, 1.0]);
    mesh
}

/// Joins rings of vertices round the z axis, and closes them at two heights.
pub fn close_the_rows(mesh: &mut Mesh, around: usize, heights: [f64; 2]) {
    let bottom = mesh.vertices.len();
    let last = bottom - around;
    mesh.vertices.extend(heights.map(|height| V::z() * height));

    for (at, next) in (0..around).map(|at| (at, (at + 1) % around)) {
        mesh.triangles
            .extend([[bottom, next, at], [bottom + 1, last + at, last + next]]);
        for row in (0..last).step_by(around) {
            mesh.add_quad([row + at, row + next, row + around + next, row + around + at]);
        }
    }
}

#[test]
fn triangles_that_lie_askew_on_a_fillet_belong_to_it() {
    let report = convert(&Bench::new(), "stl", disc_with_a_twisted_fillet().stl());
    assert_eq!(kinds(&report), ["cylinder", "plane", "plane", "torus"]);
    assert_eq!(solid(&report).faces, 4);
}

#[test]
fn a_fillet_hardly_larger_than_the_sag_of_its_ring_is_a_torus() {
    const AROUND: usize = 51;
    const ROWS: usize = 14;
    const FILLET: f64 = 0.028;

    let mut mesh = Mesh::default();
    for (row, at) in (0..ROWS).flat_map(|row| (0..AROUND).map(move |at| (row, at))) {
        let up = PI / 2.0 * row.saturating_sub(1) as f64 / (ROWS - 2) as f64;
        let (sin, cos) = (TAU * at as f64 / AROUND as f64).sin_cos();
        let height = if row == 0 { -10.0 } else { FILLET * up.sin() };
        let radius = 8.0 + FILLET * (up.cos() - 1.0);
        mesh.vertices.push(v(radius * cos, radius * sin, height));
    }
    close_the_rows(&mut mesh, AROUND, [-10.0, FILLET]);

    let report = convert(&Bench::new(), "stl", mesh.stl());
    assert_eq!(kinds(&report), ["cylinder", "plane", "plane", "torus"]);
    assert_eq!(solid(&report).faces, 4);
}

/// Each corner has the radius of its fillet.
pub fn export_of(corners: &[(f64, f64, f64)], sweep: Sweep) -> Mesh {
    let corners = corners
        .iter()
        .map(|&(x, y, fillet)| ([x, y].into(), fillet));
    let outlines = vec![Outline::Polygon(corners.collect())];
    Design { outlines, sweep }.export(0.11)
}

#[test]
fn a_narrow_flat_that_touches_a_fillet_is_a_face() {
    let corners = [
        (0.0, 0.0, 0.0),
        (1000.0, 0.0, 0.0),
        (1000.0, 50.0, 45.0),
        (0.0, 50.0, 45.0),
    ];
    let table = export_of(&corners, Sweep::Extruded { height: 2000.0 });
    let solid = solid(&convert(&Bench::new(), "stl", table.stl()));

    assert_eq!(solid.faces, 8);
    near(
        solid.volume,
        2000.0 * (50_000.0 - 2025.0 * (2.0 - PI / 2.0)),
        50.0,
    );
}

#[test]
fn a_slight_taper_after_a_shank_is_a_face_of_its_own() {
    let meridian = [
        (2.0, 0.0),
        (4.997, 0.0),
        (5.0, 150.0),
        (5.0, 180.0),
        (2.0, 180.0),
    ];
    let pin = export_of(
        &meridian.map(|(radius, height)| (radius, height, 0.0)),
        Sweep::Turned,
    );
    let report = convert(&Bench::new(), "stl", pin.stl());
    assert_eq!(
        kinds(&report),
        ["cone", "cylinder", "cylinder", "plane", "plane"]
    );
}

#[test]
fn a_cone_with_most_of_its_corners_on_one_cut_rim_is_not_taken_for_that_plane() {
    const AROUND: usize = 50;

    let ring = |radius: f64, height: f64, at: usize| {
        let (sin, cos) = (TAU * at as f64 / AROUND as f64).sin_cos();
        v(radius * cos, radius * sin, height)
    };

    // A mesh boolean has left a corner in the middle of each lower chord.
    let mut mesh = Mesh::default();
    for at in 0..AROUND {
        let cut = ring(3.0, 0.0, at).lerp(&ring(3.0, 0.0, at + 1), 0.5);
        mesh.vertices
            .extend([ring(3.0, 0.0, at), cut, ring(2.7, 0.7, at)]);
    }
    mesh.vertices.extend([V::zeros(), V::z() * 0.7]);
    let (bottom, top) = (3 * AROUND, 3 * AROUND + 1);
    for at in 0..AROUND {
        let [low, cut, high] = [0, 1, 2].map(|corner| 3 * at + corner);
        let [next_low, next_high] = [low, high].map(|corner| (corner + 3) % (3 * AROUND));
        mesh.add_quad([cut, next_low, next_high, high]);
        mesh.add_quad([bottom, next_low, cut, low]);
        mesh.triangles
            .extend([[low, cut, high], [top, high, next_high]]);
    }

    let report = convert(&Bench::new(), "stl", mesh.stl());
    assert_eq!(kinds(&report), ["cone", "plane", "plane"]);
    assert_eq!(solid(&report).faces, 3);
    near(
        solid(&report).volume,
        PI * 0.7 * (9.0 + 8.1 + 7.29) / 3.0,
        1e-4,
    );
}

#[test]
fn near_picks_a_face_of_twelve_triangles() {
    let bench = Bench::new();
    bench.write("box.stl", boxes(&[[V::zeros(), v(30.0, 20.0, 7.0)]]).stl());
    let report = bench.solve("plane top from \"box.stl\" near (10, 10, 7)");
    near(object(&report, "top").origin.unwrap()[2], 7.0, 1e-9);
}

#[test]
fn a_concave_polygon_of_an_obj_file_keeps_its_notch() {
    let outline = [(20, 0), (20, 5), (5, 5), (5, 20), (0, 20), (0, 0)];
    let mut file: String = [0, 4]
        .iter()
        .flat_map(|z| outline.map(|(x, y)| format!("v {x} {y} {z}\n")))
        .collect();
    file += "f 6 5 4 3 2 1\nf 8 9 10 11 12 7\n";
    file.extend((1..=6).map(|at| format!("f {at} {} {} {}\n", at % 6 + 1, at % 6 + 7, at + 6)));

    let solid = solid(&convert(&Bench::new(), "obj", file.into()));
    assert_eq!(solid.faces, 8);
    near(solid.volume, 700.0, 1e-6);
}
