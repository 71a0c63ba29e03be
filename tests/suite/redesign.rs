//! `change`, `remove` and `close` give the solid of the part that was designed so.

use std::f64::consts::PI;

use proptest::prelude::*;
use recfit::Report;
use recfit::report::{ChangeKind, Object, Status};

use crate::designs::{self, Design, Outline, Sweep};
use crate::mesh::Mesh;
use crate::scan::{Scan, V, v};
use crate::solids::solid;
use crate::support::{Bench, check, codes, near, object, seeded, text};

/// A folder from `init`.
struct Part {
    bench: Bench,
    objects: Vec<Object>,
}

impl Part {
    fn of(mesh: &Mesh) -> Self {
        let bench = Bench::new();
        bench.write("in.ply", mesh.ply());
        assert!(bench.run("init in.ply -o part").status.success());
        let output = bench.run("solve part/part.rec --json");
        let report: Report = serde_json::from_slice(&output.stdout).unwrap();
        Self {
            bench,
            objects: report.objects,
        }
    }

    fn scanned(distance: impl Fn(V) -> f64, sides: V) -> Self {
        Self::of(&Mesh::scanned(
            (distance, [-sides / 2.0, sides / 2.0]),
            0.7,
            &mut Scan::new(1, 0, 0.0, 0.0),
        ))
    }

    fn with(&self, lines: &str) -> Report {
        self.bench
            .write("part/more.rec", self.bench.read("part/part.rec") + lines);
        let output = self.bench.run("solve part/more.rec -o out.step --json");
        assert!(output.status.success(), "{lines}: {}", text(&output.stdout));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn names(&self, is_wanted: impl Fn(&Object) -> bool) -> Vec<&str> {
        self.objects
            .iter()
            .filter(|object| is_wanted(object))
            .map(|object| &*object.name)
            .collect()
    }

    /// The plane that is square to an axis, at this place along it.
    fn plane(&self, axis: usize, place: f64) -> &str {
        self.names(|one| {
            one.normal.is_some_and(|normal| normal[axis].abs() > 0.99)
                && (one.origin.unwrap()[axis] - place).abs() < 0.2
        })[0]
    }

    fn cylinder(&self, radius: f64) -> &str {
        let miss = |one: &&Object| one.radius.map_or(f64::INFINITY, |own| (own - radius).abs());
        &self
            .objects
            .iter()
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
            .unwrap()
            .name
    }
}

#[track_caller]
fn assert_solid(report: &Report, volume: f64, margin: f64, faces: usize) {
    let warnings: Vec<&str> = codes(report)
        .into_iter()
        .filter(|&code| code != "mended")
        .collect();
    assert_eq!((warnings, solid(report).faces), (vec![], faces));
    near(solid(report).volume / volume, 1.0, margin);
}

fn block(at: V, sides: V) -> f64 {
    (at.abs() - sides / 2.0).max()
}

/// Gives the design other sizes, and the lines that ask for them.
fn resize(design: &mut Design, part: &Part, chance: &mut Scan) -> String {
    let mut lines = String::new();
    let mut change_radius = |radius: &mut f64, new: f64| {
        lines += &format!("change radius({}) = {new}\n", part.cylinder(*radius));
        *radius = new;
    };

    let height = match (&mut design.sweep, &mut design.outlines[..]) {
        (Sweep::Extruded { height }, outlines) => {
            for outline in outlines {
                if let Outline::Hole { radius, .. } = outline {
                    change_radius(radius, chance.between(1.5, 9.0));
                }
            }
            let new = chance.between(2.0, 90.0);
            [std::mem::replace(height, new), new]
        }
        (Sweep::Turned, [Outline::Polygon(corners)]) => {
            let last = corners.len() - 1;
            change_radius(&mut corners[0].0.x, chance.between(2.0, 9.0));
            corners[last].0.x = corners[0].0.x;

            // The top step is turned down, and takes the fillet at its foot along.
            if corners[last - 2].0.y == corners[last - 3].0.y {
                let radius = corners[last - 1].0.x + chance.between(-2.0, 3.0);
                change_radius(&mut corners[last - 1].0.x, radius.max(10.5));
                corners[last - 2].0.x = corners[last - 1].0.x;
            }
            let old = corners[last].0.y;
            let new = old + chance.between(-3.0, 40.0);
            [corners[last].0.y, corners[last - 1].0.y] = [new; 2];
            [old, new]
        }
        _ => unreachable!(),
    };
    lines
        + &format!(
            "change distance({} -> {}) = {}\n",
            part.plane(2, 0.0),
            part.plane(2, height[0]),
            height[1]
        )
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn random_sizes_of_random_parts_give_the_part_that_has_those_sizes(seed: u64) {
        let mut chance = Scan::new(seed, 0, 0.0, 0.0);
        let mut design = Design::random(&mut chance);
        let is_a_scan = seed % 4 == 0;
        let part = Part::of(&if is_a_scan { Mesh::scanned(design.field(), 1.0, &mut chance) } else { design.export(0.2) });

        let report = part.with(&resize(&mut design, &part, &mut chance));
        near(solid(&report).volume / design.volume(), 1.0, if is_a_scan { 0.01 } else { 1e-4 });
        prop_assert!(is_a_scan || solid(&report).faces == design.faces());
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn without_its_holes_and_fillets_a_part_is_its_blank(seed: u64) {
        let mut design = Design::random(&mut Scan::new(seed, 0, 0.0, 0.0));
        let part = Part::of(&design.export(0.2));
        let is_a_plate = matches!(design.sweep, Sweep::Extruded { .. });
        let removed = part.names(|one| one.kind == if is_a_plate { "cylinder" } else { "torus" });
        prop_assume!(!removed.is_empty());

        design.outlines.truncate(1);
        if let Outline::Polygon(corners) = &mut design.outlines[0] {
            corners.iter_mut().for_each(|corner| corner.1 = 0.0);
        }
        assert_solid(&part.with(&format!("remove {}", removed.join(", "))), design.volume(), 1e-4, design.faces());
    }
}

#[test]
fn chamfers_follow_their_faces_and_can_all_be_removed() {
    let sides = v(40.0, 30.0, 20.0);
    let chamfered = |at: V| {
        let out = at.abs() - sides / 2.0;
        let edges = [out.x + out.y, out.y + out.z, out.z + out.x];
        edges.into_iter().fold(out.max(), |distance, edge| {
            distance.max((edge + 4.0) / 2f64.sqrt())
        })
    };
    let part = Part::scanned(chamfered, sides);
    let before = solid(&part.with("")).volume;

    let taller = part.with(&format!(
        "change distance({} -> {}) = 50",
        part.plane(2, -10.0),
        part.plane(2, 10.0)
    ));
    near(
        solid(&taller).volume / (before + 30.0 * (1200.0 - 32.0)),
        1.0,
        0.003,
    );
    assert_eq!(
        taller
            .changes
            .iter()
            .filter(|change| change.kind == ChangeKind::Follows)
            .count(),
        4
    );

    let chamfers = part.names(|one| one.normal.is_none_or(|normal| V::from(normal).amax() < 0.9));
    assert_solid(
        &part.with(&format!("remove {}", chamfers.join(", "))),
        24_000.0,
        0.003,
        6,
    );
}

#[test]
fn a_slot_that_parts_a_face_is_filled_and_a_boss_is_cut_off() {
    let sides = v(50.0, 30.0, 12.0);
    let distance = |at: V| {
        let slot = block(at - v(-10.0, 0.0, 6.0), v(8.0, 50.0, 10.0));
        let boss = ((at.x - 12.0).hypot(at.y) - 6.0).max((at.z - 7.0).abs() - 7.0);
        block(at, sides).max(-slot).min(boss)
    };
    let part = Part::scanned(distance, v(50.0, 30.0, 30.0));
    let slot = [
        part.plane(0, -14.0),
        part.plane(0, -6.0),
        part.plane(2, 1.0),
    ]
    .join(", ");
    let tops = part
        .names(|one| one.normal.is_some() && (one.origin.unwrap()[2] - 6.0).abs() < 0.2)
        .join(", ");

    let report = part.with(&format!(
        "coplanar({tops})\nremove {slot}\nremove {}, {}",
        part.cylinder(6.0),
        part.plane(2, 14.0)
    ));
    assert_solid(&report, 18_000.0, 0.003, 6);
}

#[test]
fn a_plane_cuts_an_export_short_or_says_that_it_misses_it() {
    let design = (0..)
        .map(|seed| Design::random(&mut Scan::new(seed, 0, 0.0, 0.0)))
        .find(|design| design.outlines.len() > 2)
        .unwrap();
    let Sweep::Extruded { height } = design.sweep else {
        unreachable!()
    };
    let part = Part::of(&design.export(0.2));
    let closed_at = |z: f64| {
        part.with(&format!(
            "plane cut = plane((0, 0, {z}), (0, 0, 1))\nclose cut"
        ))
    };

    assert_solid(
        &closed_at(height / 4.0),
        0.75 * design.volume(),
        1e-4,
        design.faces(),
    );
    assert_eq!(codes(&closed_at(-5.0)), ["not-in-solid"]);
}

#[test]
fn a_cloud_on_a_table_is_closed_there() {
    let mut cloud = crate::samples::clamp_on_a_table();
    cloud.triangles.clear();
    let bench = Bench::new();
    bench.write("in.ply", cloud.ply());
    assert!(text(&bench.run("init in.ply -o part").stdout).contains("stand on a table"));

    let output = bench.run("convert in.ply --on-table -o out.step --json");
    let chip = PI * 125.0 / 6.0;
    near(
        solid(&serde_json::from_slice(&output.stdout).unwrap()).volume
            / (15_000.0 - 450.0 * PI - chip),
        1.0,
        0.005,
    );
}

#[test]
fn a_bore_that_breaks_through_gives_no_solid_and_is_named() {
    let part = Part::of(&Mesh::scanned(
        designs::bracket(),
        0.75,
        &mut Scan::new(6, 0, 0.0, 0.0),
    ));
    let bore = part.cylinder(8.0);
    let report = part.with(&format!("change diameter({bore}) = 40"));
    assert_eq!(report.solid.as_ref().map(Option::is_none), Some(true));
    assert!(
        report
            .diagnostics
            .iter()
            .any(|one| one.code == "no-solid" && one.message.contains(bore))
    );
}

/// A link 40 long, 10 wide and 6 high, with one end rounded right across.
fn link() -> Part {
    let arc = (0..=16).map(|step| PI * (f64::from(step) / 16.0 - 0.5));
    let arc = arc.map(|turn| [40.0 + 5.0 * turn.cos(), 5.0 * turn.sin()]);
    let corners = [[0.0, 5.0], [0.0, -5.0]].into_iter().chain(arc);
    let design = Design {
        outlines: vec![Outline::Polygon(
            corners.map(|at| (at.into(), 0.0)).collect(),
        )],
        sweep: Sweep::Extruded { height: 6.0 },
    };
    Part::of(&design.export(0.2))
}

#[test]
fn a_full_round_grows_with_the_faces_that_it_joins() {
    let part = link();
    let [first, second] = [-5.0, 5.0].map(|place| part.plane(1, place));
    let report = part.with(&format!("change distance({first} -> {second}) = 14"));

    near(
        object(&report, part.cylinder(5.0)).radius.unwrap(),
        7.0,
        1e-5,
    );
    assert_eq!(solid(&report).faces, 6);
}

#[test]
fn a_face_that_runs_off_gives_no_solid_and_is_named() {
    let part = link();
    let [base, top] = [0.0, 6.0].map(|place| part.plane(2, place));
    let report = part.with(&format!("change distance({base} -> {top}) = 1000000"));

    let mut refusals = report
        .diagnostics
        .iter()
        .filter(|one| one.code == "no-solid");
    assert!(refusals.any(|one| one.message.contains(top)));
}

#[test]
fn a_change_outranks_a_constraint_but_not_another_change() {
    let objects =
        "cylinder a from \"a\"\ncylinder b from \"b\"\nradius(a) = radius(b)\nradius(a) = 5\n";
    let report = check(&format!("{objects}change radius(b) = 6"));
    let states: Vec<Status> = report.constraints.iter().map(|one| one.status).collect();
    assert_eq!(states, [Status::Active, Status::Dropped, Status::Active]);

    assert!(
        codes(&check(&format!(
            "{objects}change radius(b) = 6\nchange diameter(b) = 6"
        )))
        .contains(&"conflict")
    );
}

#[test]
fn an_expect_judges_the_part_as_it_was_scanned() {
    let mut scan = Scan::new(1, 200, 0.01, 0.0);
    crate::parts::flange(&mut scan);
    let lines = "change diameter(bore) = 20\nexpect diameter(bore) = 20 ± 0.1";
    let report = Bench::with(&scan).solve(&format!("cylinder bore from scan[6]\n{lines}"));
    near(report.objects[0].radius.unwrap(), 10.0, 1e-9);
    assert!(!report.expects[0].passed);
}

#[test]
fn the_new_words_are_still_names() {
    let spec = "plane close from \"a\"\nplane remove from \"b\"\nvar change = 1\nchange - 1 = distance(close, remove)\nclose close\nremove remove";
    assert_eq!(check(spec).constraints.len(), 1);
    assert!(codes(&check(spec)).is_empty());
}
