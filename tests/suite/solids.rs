//! `convert`, and the solids that `solve` writes.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use recfit::Report;
use recfit::report::Solid;

use crate::designs::{self, Design};
use crate::mesh::Mesh;
use crate::parts;
use crate::samples::{Form, Sample};
use crate::scan::{Scan, V, v};
use crate::support::{Bench, codes, near, seeded, text};

pub fn convert(bench: &Bench, ending: &str, bytes: Vec<u8>) -> Report {
    bench.write(&format!("in.{ending}"), bytes);
    let output = bench.run(&format!(
        "convert in.{ending} -o out.step -o out.stl --json"
    ));
    assert!(output.status.success(), "{}", text(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
pub fn solid(report: &Report) -> Solid {
    let solid = report.solid.clone().flatten();
    solid.unwrap_or_else(|| panic!("{:#?}", report.diagnostics))
}

/// The volume of a binary STL, in which each edge must be run once each way.
#[track_caller]
fn closed_volume(stl: &[u8]) -> f64 {
    let mut edges = Vec::new();
    let mut volume = 0.0;
    for record in stl[84..].chunks(50) {
        let corners = [12, 24, 36].map(|at| &record[at..at + 12]);
        edges.extend((0..3).map(|at| (corners[at], corners[(at + 1) % 3])));

        let number = |bytes: &[u8]| f64::from(f32::from_le_bytes(bytes.try_into().unwrap()));
        let [a, b, c] = corners.map(|corner| V::from_iterator(corner.chunks(4).map(number)));
        volume += a.dot(&b.cross(&c)) / 6.0;
    }

    let mut reversed: Vec<_> = edges.iter().map(|&(start, end)| (end, start)).collect();
    edges.sort_unstable();
    reversed.sort_unstable();
    assert!(edges == reversed, "the mesh is not closed");
    volume
}

/// `margin` is a share of the volume, and `spare` is how many faces too many it may have.
fn assert_rebuilt(seed: u64, form: Form, margin: f64, spare: usize) {
    let sample = Sample::new(seed, form);
    let bench = Bench::new();
    let solid = solid(&convert(&bench, sample.ending, sample.bytes));

    near(solid.volume / sample.volume, 1.0, margin);
    let meshed = closed_volume(&std::fs::read(bench.path("out.stl")).unwrap());
    near(meshed / solid.volume, 1.0, 0.005);
    assert_eq!((solid.bodies, solid.faceted_area), (1, 0.0));
    assert!(
        (sample.faces..=sample.faces + spare).contains(&solid.faces),
        "{} faces for {}",
        solid.faces,
        sample.faces
    );
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn a_spoiled_export_comes_back_face_for_face(seed in 0..10_000u64) {
        assert_rebuilt(seed, Form::SpoiledExport, 1e-4, 0);
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn a_scanned_mesh_comes_back_as_a_solid(seed in 0..10_000u64) {
        assert_rebuilt(seed, Form::ScannedMesh, 0.005, 3);
    }

    #[test]
    fn a_bare_cloud_comes_back_as_a_solid(seed in 0..10_000u64) {
        assert_rebuilt(seed, Form::Cloud, 0.005, 3);
    }
}

/// Boxes, each from one corner to another.
pub fn boxes(corners: &[[V; 2]]) -> Mesh {
    const SIDES: [[usize; 4]; 6] = [
        [0, 4, 6, 2],
        [1, 3, 7, 5],
        [0, 1, 5, 4],
        [2, 6, 7, 3],
        [0, 2, 3, 1],
        [4, 5, 7, 6],
    ];

    let mut mesh = Mesh::default();
    for ends in corners {
        let first = mesh.vertices.len();
        let corner = |at: usize| V::from_fn(|axis, _| ends[at >> axis & 1][axis]);
        mesh.vertices.extend((0..8).map(corner));
        for side in SIDES {
            mesh.add_quad(side.map(|at| first + at));
        }
    }
    mesh
}

#[test]
fn a_shell_within_another_is_a_cavity_and_one_beside_it_is_a_body() {
    let mesh = boxes(&[
        [V::zeros(), V::repeat(10.0)],
        [V::repeat(2.0), V::repeat(5.0)],
        [V::repeat(20.0), V::repeat(24.0)],
    ]);
    let bench = Bench::new();
    let solid = solid(&convert(&bench, "stl", mesh.stl()));

    assert_eq!((solid.bodies, solid.faces), (2, 18));
    near(solid.volume, 1000.0 - 27.0 + 64.0, 1e-6);
    assert_eq!(bench.read("out.step").matches("BREP_WITH_VOIDS").count(), 1);
}

#[test]
fn a_pointed_cone_is_one_face_on_its_base() {
    const SIDES: usize = 48;

    let turns = (0..SIDES).map(|at| TAU * at as f64 / SIDES as f64);
    let mut mesh = Mesh {
        vertices: turns
            .map(|turn| v(5.0 * turn.cos(), 5.0 * turn.sin(), 0.0))
            .collect(),
        triangles: (0..SIDES).map(|at| [at, (at + 1) % SIDES, SIDES]).collect(),
    };
    mesh.vertices.push(v(0.0, 0.0, 10.0));
    mesh.triangles.extend((2..SIDES).map(|at| [0, at, at - 1]));
    let solid = solid(&convert(&Bench::new(), "stl", mesh.stl()));

    assert_eq!(solid.faces, 2);
    near(solid.volume / (PI * 250.0 / 3.0), 1.0, 5e-4);
}

#[test]
fn bodies_that_overlap_are_told_of() {
    let first = [V::zeros(), v(10.0, 20.0, 30.0)];
    let second = [v(5.0, 6.0, 7.0), v(25.0, 12.0, 17.0)];
    let report = convert(&Bench::new(), "stl", boxes(&[first, second]).stl());

    assert_eq!(codes(&report), ["overlap"]);
    assert_eq!(solid(&report).faces, 12);
}

#[test]
fn a_thin_wall_in_a_bare_cloud_ends_where_its_points_do() {
    let [radius, height, wall] = [25.0, 40.0, 1.6];
    let inner = radius - wall;
    let outline = [
        (0.0, 0.0),
        (radius, 0.0),
        (radius, height),
        (inner, height),
        (inner, wall),
        (0.0, wall),
    ];

    // One point to the square millimetre.
    let mut chance = Scan::new(1, 0, 0.02, 0.0);
    let mut cloud = Mesh::default();
    for ends in outline.windows(2) {
        let [(r0, z0), (r1, z1)] = [ends[0], ends[1]];
        for _ in 0..(PI * (r0 + r1) * f64::hypot(r1 - r0, z1 - z0)) as usize {
            let share = chance.between(0.0, 1.0);
            let out = (r0 * r0 + share * (r1 * r1 - r0 * r0)).sqrt();
            let (sin, cos) = chance.between(0.0, TAU).sin_cos();
            cloud
                .vertices
                .push(v(out * cos, out * sin, z0 + share * (z1 - z0)) + chance.normal() * 0.02);
        }
    }

    let volume = PI * (radius * radius * height - inner * inner * (height - wall));
    near(
        solid(&convert(&Bench::new(), "ply", cloud.ply())).volume / volume,
        1.0,
        0.015,
    );
}

#[test]
fn a_filled_hole_is_told_of() {
    let mut mesh = boxes(&[[V::zeros(), v(10.0, 20.0, 30.0)]]);
    mesh.triangles.pop();
    let report = convert(&Bench::new(), "stl", mesh.stl());

    assert_eq!(codes(&report), ["mended"]);
    assert!(report.diagnostics[0].message.contains("filled 1 hole"));
    near(solid(&report).filled_area, 100.0 / 2200.0, 1e-6);
    near(solid(&report).volume, 6000.0, 1e-6);
}

#[test]
fn a_scan_of_one_side_gets_trimmed_faces_and_no_back() {
    let mut mesh = Mesh::scanned(designs::bracket(), 1.0, &mut Scan::new(1, 0, 0.0, 0.0));
    let is_seen = |corners: &[usize; 3]| {
        let [a, b, c] = corners.map(|at| mesh.vertices[at]);
        (b - a).cross(&(c - a)).normalize().dot(&v(0.7, 0.1, 0.7)) > 0.4
    };
    mesh.triangles = mesh.triangles.iter().copied().filter(is_seen).collect();
    let bench = Bench::new();
    let report = convert(&bench, "ply", mesh.ply());

    assert!(matches!(report.solid, Some(None)));
    let warning = report.diagnostics.iter().find(|one| one.code == "no-solid");
    assert!(warning.unwrap().message.contains("one side"), "{warning:?}");
    let step = bench.read("out.step");
    assert!(step.contains("OPEN_SHELL") && !step.contains("CLOSED_SHELL"));
}

#[test]
fn a_noisy_bush_has_circles_for_edges() {
    let bench = Bench::new();
    convert(&bench, "stl", parts::bush(&mut Scan::new(9, 0, 0.003, 0.0)));

    let count = |entity: &str| {
        bench
            .read("out.step")
            .matches(&format!("={entity}("))
            .count()
    };
    let entities = [
        "PLANE",
        "CYLINDRICAL_SURFACE",
        "CONICAL_SURFACE",
        "TOROIDAL_SURFACE",
        "CIRCLE",
    ];
    assert_eq!(entities.map(count), [3, 3, 1, 1, 9]);
}

#[test]
fn a_slit_too_narrow_for_a_cloud_to_show_its_sides_is_a_cavity() {
    let ball = (
        |at: V| at.norm() - 20.0,
        [V::repeat(-20.0), V::repeat(20.0)],
    );
    let mut chance = Scan::new(1, 500, 0.03, 0.0);
    let mut cloud = Mesh::scanned(ball, 1.0, &mut chance);
    cloud.triangles.clear();
    chance.rectangle(v(-10.0, -8.0, 1.0), V::x() * 20.0, V::y() * 16.0);
    cloud.vertices.extend(chance.rows.iter().map(|row| row.0));
    let bench = Bench::new();
    let solid = solid(&convert(&bench, "ply", cloud.ply()));

    assert_eq!(solid.bodies, 1);
    assert!(bench.read("out.step").contains("BREP_WITH_VOIDS") && solid.max_deviation < 1.0);
}

#[test]
fn a_scanned_sheet_one_spacing_thick_is_a_box_of_planes() {
    const CELLS: [usize; 2] = [60, 40];

    // Two grids share their outermost points, as a scanner rounds such a rim.
    let mut chance = Scan::new(1, 0, 0.0, 0.0);
    let mut mesh = Mesh::default();
    let mut numbers = std::collections::BTreeMap::new();
    let cells = (0..CELLS[0]).flat_map(|x| (0..CELLS[1]).map(move |y| (x, y)));
    for ((x, y), side) in cells.flat_map(|cell| [(cell, 1), (cell, -1)]) {
        let mut corners = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)].map(|(x, y)| {
            let is_on_the_rim = x % CELLS[0] == 0 || y % CELLS[1] == 0;
            let side = if is_on_the_rim { 0 } else { side };
            *numbers.entry((x, y, side)).or_insert_with(|| {
                let place = v(x as f64, y as f64, 0.6 * f64::from(side));
                mesh.vertices.push(place + chance.normal() * 0.03);
                mesh.vertices.len() - 1
            })
        });
        // No diagonal may join two points of the rim.
        corners.rotate_left(usize::from((2 * x < CELLS[0]) != (2 * y < CELLS[1])));
        if side < 0 {
            corners[1..].reverse();
        }
        let [a, b, c, d] = corners;
        mesh.triangles.extend([[a, b, c], [a, c, d]]);
    }

    let bench = Bench::new();
    let solid = solid(&convert(&bench, "ply", mesh.ply()));
    assert_eq!(solid.faces, 6);
    assert!(!bench.read("out.step").contains("B_SPLINE_SURFACE"));
    near(solid.volume / (59.0 * 39.0 * 1.2), 1.0, 0.005);
}

#[test]
fn points_too_sparse_to_show_how_faces_join_give_no_solid() {
    let spec = recfit::Spec::open("specs/flange.rec").unwrap();
    let mut solution = spec.solve(&recfit::Options::default()).unwrap();
    let bench = Bench::new();
    solution.write(bench.path("out.step")).unwrap();

    assert_eq!(codes(solution.report()), ["no-solid"]);
    assert_eq!(
        bench.read("out.step").matches("=ADVANCED_FACE(").count(),
        13
    );
}

#[test]
fn a_scanned_ball_is_one_face() {
    let ball = (
        |at: V| at.norm() - 20.0,
        [V::repeat(-20.0), V::repeat(20.0)],
    );
    let mesh = Mesh::scanned(ball, 1.0, &mut Scan::new(1, 0, 0.0, 0.0));
    let solid = solid(&convert(&Bench::new(), "ply", mesh.ply()));

    assert_eq!(solid.faces, 1);
    near(solid.volume / (4.0 / 3.0 * PI * 8000.0), 1.0, 0.005);
}

#[test]
fn what_the_allowed_kinds_cannot_fit_still_closes_the_solid() {
    let design = Design::random(&mut Scan::new(3, 0, 0.0, 0.0));
    let bench = Bench::new();
    bench.write("in.stl", design.export(TAU / 48.0).stl());
    let output = bench.run("convert in.stl -o out.step --kinds plane --json");
    let solid = solid(&serde_json::from_slice(&output.stdout).unwrap());

    assert!(!bench.read("out.step").contains("CYLINDRICAL_SURFACE"));
    near(solid.volume / design.volume(), 1.0, 0.005);
}

#[test]
fn converting_twice_gives_the_same_files_and_no_others() {
    let bench = Bench::new();
    bench.write("in.ply", Sample::new(1, Form::ScannedMesh).bytes);
    let files = |threads: usize| {
        let output = bench.run(&format!(
            "convert in.ply -o a.step -o a.3mf --threads {threads}"
        ));
        assert!(output.status.success(), "{}", text(&output.stderr));
        ["a.step", "a.3mf"].map(|name| std::fs::read(bench.path(name)).unwrap())
    };

    assert!(files(1) == files(3));
    assert_eq!(std::fs::read_dir(bench.path("")).unwrap().count(), 3);
    assert_eq!(bench.run("convert in.ply -o in.ply").status.code(), Some(2));
}
