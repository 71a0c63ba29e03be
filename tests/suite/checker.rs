//! The checker, on specs made from geometry that is known to exist.

use proptest::prelude::*;
use recfit::report::Status;

use crate::scan::{Scan, V, v};
use crate::support::{check, codes, seeded};

/// Declarations, and true statements about some planes and cylinders on a small lattice.
fn true_statements(seed: u64) -> (String, Vec<String>) {
    let mut dice = Scan::new(seed, 0, 0.0, 0.0);
    let mut roll = |sides: usize| dice.between(0.0, sides as f64) as usize;
    let ways = [V::x(), V::y(), V::z(), v(1.0, 1.0, 0.0).normalize()];
    let things: Vec<(bool, V, V, usize)> = (0..7)
        .map(|_| {
            (
                roll(2) == 0,
                ways[roll(4)],
                v(roll(4) as f64, roll(4) as f64, roll(4) as f64) * 5.0,
                1 + roll(2),
            )
        })
        .collect();
    let mut statements = Vec::new();
    while statements.len() < 14 {
        let (i, j) = (roll(7), roll(7));
        let ((flat, a, p, r), (also_flat, b, q, s)) = (things[i], things[j]);
        let between = a.angle(&b).to_degrees().round();
        let angle = if flat == also_flat {
            between
        } else {
            90.0 - between
        };
        let gap = if flat {
            a.dot(&(q - p)).abs()
        } else if also_flat {
            b.dot(&(q - p)).abs()
        } else {
            a.cross(&(q - p)).norm()
        };
        statements.push(match roll(3) {
            _ if i == j => continue,
            0 if angle == 0.0 => format!("distance(o{i}, o{j}) = {gap}"),
            1 if !flat && !also_flat => format!("radius(o{i}) * {s} = radius(o{j}) * {r}"),
            _ if angle == 0.0 => format!("parallel(o{i}, o{j})"),
            _ if angle == 90.0 => format!("perpendicular(o{i}, o{j})"),
            _ => format!("angle(o{i}, o{j}) = {angle}"),
        });
    }
    (
        things
            .iter()
            .enumerate()
            .map(|(at, thing)| format!("{} o{at}\n", if thing.0 { "plane" } else { "cylinder" }))
            .collect(),
        statements,
    )
}

/// The status of the last statement, and the statements named as its causes.
fn verdict(head: &str, statements: &[String]) -> (Status, Vec<String>) {
    let (report, last) = (
        check(&format!("{head}{}", statements.join("\n"))),
        7 + statements.len(),
    );
    let related = report
        .diagnostics
        .iter()
        .filter(|message| message.place.line == last)
        .flat_map(|message| &message.related);
    (
        report.constraints.last().unwrap().status,
        related
            .map(|place| statements[place.line - 8].clone())
            .collect(),
    )
}

fn assert_named_minimally(
    head: &str,
    mut statements: Vec<String>,
    planted: String,
    wanted: Status,
) {
    statements.push(planted.clone());
    let (status, causes) = verdict(head, &statements);
    assert_eq!(status, wanted, "{head}{statements:#?}");
    let with =
        |causes: &[String]| verdict(head, &[causes, std::slice::from_ref(&planted)].concat()).0;
    assert_eq!(with(&causes), wanted);
    for left_out in 0..causes.len() {
        assert_ne!(
            with(&[&causes[..left_out], &causes[left_out + 1..]].concat()),
            wanted,
            "{causes:?} then {planted}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn true_relations_are_accepted(seed: u64) {
        let (head, statements) = true_statements(seed);
        prop_assert!(!check(&format!("{head}{}", statements.join("\n"))).has_errors(), "{head}{statements:#?}");
    }

    #[test]
    fn a_planted_consequence_or_falsehood_is_named_with_a_minimal_set(seed: u64) {
        let (head, statements) = true_statements(seed);
        if let Some(pair) = statements.iter().find_map(|statement| statement.strip_prefix("perpendicular")) {
            assert_named_minimally(&head, statements.clone(), format!("angle{pair} = 90"), Status::Redundant);
            assert_named_minimally(&head, statements.clone(), format!("angle{pair} = 20"), Status::Conflict);
        }
    }
}

#[test]
fn each_relation_takes_the_freedom_that_it_should() {
    let cases = [
        ("plane a\ncone b\ntangent(a, b)", 7),
        ("plane a\ntorus b\ntangent(b, a)", 7),
        ("cylinder a\nsphere b\ntangent(a, b)", 6),
        ("cone a\nsphere b\ntangent(a, b)", 7),
        ("cone a\ntorus b\ntangent(a, b)", 8),
        ("sphere a\nsphere b\ntangent(a, b)", 7),
        ("cone a\ncone b\nplane m\nsymmetric(a, b, m)", 9),
        ("cylinder a\ncylinder b\nsymmetric(a, b, xy_plane)", 5),
        (
            "line a\nline b\nline c\ncircular_pattern(z_axis, a, b, c)",
            4,
        ),
        ("plane a\nplane b\nplane c\nlinear_pattern(a, b, c)", 4),
        ("line a\nline b\nskew_distance(a, b) = 3", 7),
        ("line a\nline b\ncoplanar(a, b)", 7),
        ("cone a\ncoincident(apex(a), origin)", 3),
        ("var t = 3\nsphere a\nradius(a) = 2 * t\nx(a) = t", 3),
        (
            "profile p closed {\nsegment a\nsegment b\nsegment c\nperpendicular(a, b)\n}",
            5,
        ),
    ];
    for (spec, dof) in cases {
        let report = check(spec);
        assert_eq!((report.dof, codes(&report)), (dof, vec![]), "{spec}");
    }
}

#[test]
fn a_dense_web_of_true_distances_ends_without_a_conflict_and_hides_no_plain_mistake() {
    let mut dice = Scan::new(1, 0, 0.0, 0.0);
    let heights: Vec<f64> = (0..200)
        .map(|_| dice.between(0.0, 5000.0).round())
        .collect();
    let pairs = (0..200).flat_map(|i| [1, 7, 16, 61].map(|step| (i, (i + step) % 200)));
    let web: String = pairs
        .map(|(i, j)| {
            format!(
                "distance(p[{i}], p[{j}]) = {}\n",
                (heights[i] - heights[j]).abs()
            )
        })
        .collect();
    let report = check(&format!(
        "for i in 0..199 {{\nplane p[i]\n}}\nsphere s\n{web}radius(s) = 1\nradius(s) = 2"
    ));
    let conflicts: Vec<_> = report
        .constraints
        .iter()
        .filter(|c| c.status == Status::Conflict)
        .map(|c| c.text.as_str())
        .collect();
    assert_eq!(conflicts, ["radius(s) = 2"]);
}

#[test]
fn a_conflict_names_each_line_of_a_loop_once() {
    let planes = "for i in 1..4 {\nplane p[i]\nplane q[i]\n}";
    let chain = "for i in 1..3 {\nparallel(p[i], q[i])\nparallel(q[i], p[i + 1])\n}";
    let report = check(&format!("{planes}\n{chain}\nperpendicular(p[1], p[4])"));
    assert_eq!(
        report.diagnostics[0].message,
        "`perpendicular(p[1], p[4])` cannot hold with line 6 and line 7"
    );
}
