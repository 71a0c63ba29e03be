//! An export's faces do not depend on its pose, its unit or the order of its triangles.

use nalgebra::Isometry3;
use proptest::prelude::*;

use crate::designs::Design;
use crate::exports::kinds;
use crate::mesh::Mesh;
use crate::scan::Scan;
use crate::solids::{convert, solid};
use crate::support::{Bench, seeded};

/// The kinds of its objects, and how many faces its solid has.
fn faces_of(mesh: &Mesh) -> (String, usize) {
    let report = convert(&Bench::new(), "stl", mesh.stl());
    (kinds(&report).join(" "), solid(&report).faces)
}

fn saved_anew(mesh: Mesh, unit: f64, chance: &mut Scan) -> Mesh {
    let mut mesh = mesh.moved(Isometry3::new(chance.normal() * 20.0, chance.normal()));
    mesh.vertices.iter_mut().for_each(|vertex| *vertex *= unit);
    for at in 1..mesh.triangles.len() {
        mesh.triangles[at].rotate_left(at % 3);
        mesh.triangles
            .swap(at, chance.between(0.0, at as f64) as usize);
    }
    mesh
}

/// As a mesh boolean leaves it: some sides have a new corner, which lies on a chord and not on the surface.
fn with_cut_chords(mut mesh: Mesh, chance: &mut Scan) -> Mesh {
    for _ in 0..mesh.triangles.len() / 20 {
        let own = chance.between(0.0, mesh.triangles.len() as f64) as usize;
        let [start, end, _] = mesh.triangles[own];
        let cut = mesh.vertices.len();
        let place = mesh.vertices[start].lerp(&mesh.vertices[end], chance.between(0.3, 0.7));
        mesh.vertices.push(place);

        for at in 0..mesh.triangles.len() {
            let whole = mesh.triangles[at];
            if whole.contains(&start) && whole.contains(&end) {
                let half = |gone: usize| whole.map(|one| if one == gone { cut } else { one });
                mesh.triangles[at] = half(start);
                mesh.triangles.push(half(end));
            }
        }
    }
    mesh
}

fn with_six_digits(mut mesh: Mesh) -> Mesh {
    for value in mesh.vertices.iter_mut().flatten() {
        *value = format!("{value:.5e}").parse().unwrap();
    }
    mesh
}

fn units() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.001, 1.0, 25.4])
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn an_exact_export_keeps_its_faces(seed in 0..10_000u64, unit in units()) {
        let mut chance = Scan::new(seed, 0, 0.0, 0.0);
        let mesh = Design::random(&mut chance).export(0.2);
        let before = faces_of(&mesh);
        prop_assert_eq!(before, faces_of(&saved_anew(mesh, unit, &mut chance)));
    }

    /// Moving it hides the rounding of its first file.
    #[test]
    fn a_cut_export_that_was_once_text_keeps_its_faces(seed in 0..10_000u64, unit in units()) {
        let mut chance = Scan::new(seed, 0, 0.0, 0.0);
        let mesh = Design::random(&mut chance).export(0.12);
        let mesh = with_six_digits(with_cut_chords(mesh, &mut chance));
        let before = faces_of(&mesh);
        prop_assert_eq!(before, faces_of(&saved_anew(mesh, unit, &mut chance)));
    }
}
