//! What the tables of a report say, for the terminal and for its pages.

use std::collections::BTreeMap;

use super::digits::{Digits, decimals_for, fixed};
use crate::base::diagnostic::counted;
use crate::metrology::report::{
    Change, ChangeKind, Constraint, Expectation, Measurement, Object, Report, Status, Vector,
};

/// A constraint that is further off than this, in the spec's units, is shown as not held.
const HELD: f64 = 1e-6;

/// A table whose cells are already text. Every writer for people shows the same ones.
pub struct Table {
    pub title: &'static str,
    /// A heading that starts with `>` is set to the right.
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

/// A column of vectors with their coordinates lined up.
fn vector_column(vectors: Vec<Option<Vector>>, decimals: usize) -> Vec<String> {
    let width = |axis: usize| {
        vectors
            .iter()
            .flatten()
            .map(|vector| fixed(vector[axis], decimals).len())
            .max()
            .unwrap_or(0)
    };

    let widths = [0, 1, 2].map(width);
    let show = |vector: &Vector| {
        [0, 1, 2]
            .map(|axis| format!("{:>1$}", fixed(vector[axis], decimals), widths[axis]))
            .join(" ")
    };

    vectors
        .iter()
        .map(|vector| vector.as_ref().map_or(String::new(), show))
        .collect()
}

fn state(constraint: &Constraint) -> String {
    let status = match constraint.status {
        Status::Active => None,
        Status::Redundant => Some("redundant".to_owned()),
        Status::Dropped => Some("dropped".to_owned()),
        Status::Conflict => Some("conflict".to_owned()),
    };

    let band = match (constraint.at_limit, constraint.band_used) {
        (Some(true), _) => Some("at its limit".to_owned()),
        (_, Some(used)) => Some(format!("{:.0}% of band", 100.0 * used)),
        (inside, None) => inside.map(|_| "inside".to_owned()),
    };
    let held = if constraint
        .violation
        .is_some_and(|violation| violation > HELD)
    {
        "NOT HELD"
    } else {
        "exact"
    };

    Some(
        status
            .into_iter()
            .chain(band)
            .collect::<Vec<_>>()
            .join(", "),
    )
    .filter(|state| !state.is_empty())
    .unwrap_or(held.into())
}

pub fn tables(report: &Report) -> [Table; 4] {
    let digits = Digits::of(report);
    [
        objects(&report.objects, digits),
        constraints(&report.constraints, digits),
        measures(report, digits),
        expectations(report),
    ]
}

fn objects(objects: &[Object], digits: Digits) -> Table {
    let place_of = |o: &Object| o.position.or(o.origin).or(o.center).or(o.apex).or(o.start);
    let places = vector_column(objects.iter().map(place_of).collect(), digits.0);
    let directions = vector_column(
        objects.iter().map(|o| o.direction.or(o.normal)).collect(),
        (digits.0 + 1).clamp(4, 7),
    );

    let mut rows = Vec::new();
    for ((object, place), direction) in objects.iter().zip(places).zip(directions) {
        let points = match (object.points, object.outliers) {
            (0, _) => String::new(),
            (points, 0) => points.to_string(),
            (points, outliers) => format!("{points} +{outliers} stray"),
        };
        let [rms, worst] = [object.rms, object.max_deviation]
            .map(|value| value.map_or(String::new(), |value| digits.length(value)));
        rows.push(vec![
            object.name.clone(),
            match (&object.designation, object.hand.as_deref()) {
                (Some(name), Some("left")) => format!("{} {name} LH", object.kind),
                (Some(name), _) => format!("{} {name}", object.kind),
                (None, _) => object.kind.clone(),
            },
            digits.size(object),
            place,
            direction,
            points,
            rms,
            worst,
        ]);
    }

    Table {
        title: "Objects",
        headings: vec![
            "object",
            "kind",
            "size",
            "place",
            "direction",
            ">points",
            ">rms",
            ">worst",
        ],
        rows,
    }
}

fn constraints(constraints: &[Constraint], digits: Digits) -> Table {
    let row = |constraint: &Constraint| {
        vec![
            constraint.place.line.to_string(),
            constraint.text.clone(),
            digits.quantities(&constraint.measured),
            digits.quantities(&constraint.now),
            state(constraint),
        ]
    };

    Table {
        title: "Constraints",
        headings: vec![">line", "constraint", ">free fits", ">now", "state"],
        rows: constraints.iter().map(row).collect(),
    }
}

/// The variables come first.
fn measures(report: &Report, digits: Digits) -> Table {
    let row = |measure: &Measurement| vec![measure.name.clone(), digits.measurement(measure)];
    Table {
        title: "Measures",
        headings: vec!["measure", "value"],
        rows: report
            .variables
            .iter()
            .chain(&report.measures)
            .map(row)
            .collect(),
    }
}

/// As an inspection report has them. A column that is empty throughout is not shown.
fn expectations(report: &Report) -> Table {
    let digits = Digits::of(report).finer();
    let row = |(expect, label): (&Expectation, String)| {
        let quantity = |value: f64| digits.quantity(value, &expect.unit);
        vec![
            expect.place.line.to_string(),
            label,
            expect.nominal.map_or(String::new(), as_drawn),
            quantity(expect.value),
            expect
                .min
                .zip(expect.max)
                .map_or(String::new(), |(min, max)| {
                    format!("{} to {}", digits.length(min), digits.length(max))
                }),
            tolerance(expect),
            expect
                .bonus
                .filter(|&bonus| bonus > 0.0)
                .map_or(String::new(), |bonus| digits.length(bonus)),
            expect
                .used
                .map_or(String::new(), |used| format!("{:.0}%", 100.0 * used)),
            expect.fit.clone().unwrap_or_default(),
            if expect.passed { "pass" } else { "FAIL" }.into(),
        ]
    };

    Table {
        title: "Expectations",
        headings: vec![
            ">line",
            "expect",
            ">nominal",
            ">measured",
            ">range",
            ">tolerance",
            ">bonus",
            ">used",
            "fit",
            "verdict",
        ],
        rows: report
            .expects
            .iter()
            .zip(expect_labels(report))
            .map(row)
            .collect(),
    }
}

/// The text of each `expect`. The turns of a loop share one, so their objects tell them apart.
pub fn expect_labels(report: &Report) -> Vec<String> {
    let place = |expect: &Expectation| (expect.place.file.clone(), expect.place.line);
    let mut turns = BTreeMap::new();
    for expect in &report.expects {
        *turns.entry(place(expect)).or_insert(0) += 1;
    }

    let label = |expect: &Expectation| {
        let objects = (turns[&place(expect)] > 1 && !expect.objects.is_empty())
            .then(|| expect.objects.join(", "));
        let parts: Vec<String> = expect
            .label
            .clone()
            .into_iter()
            .chain(objects)
            .chain([expect.requirement.clone()])
            .collect();
        parts.join(": ")
    };
    report.expects.iter().map(label).collect()
}

/// A number of the spec, without the rounding of the sums that it went through.
pub fn as_drawn(value: f64) -> String {
    const DECIMALS: usize = 7;
    fixed(value, DECIMALS)
        .trim_end_matches('0')
        .trim_end_matches('.')
        .to_owned()
}

pub fn tolerance(expect: &Expectation) -> String {
    let signed = |deviation: f64| match as_drawn(deviation) {
        text if deviation > 0.0 && text != "0" => format!("+{text}"),
        text => text,
    };
    match (expect.nominal, expect.low, expect.high) {
        (Some(nominal), Some(low), Some(high))
            if as_drawn(high - nominal) == as_drawn(nominal - low) =>
        {
            format!("±{}", as_drawn(high - nominal))
        }
        (Some(nominal), Some(low), Some(high)) => {
            format!("{}/{}", signed(high - nominal), signed(low - nominal))
        }
        (_, Some(low), Some(high)) => format!("{} to {}", as_drawn(low), as_drawn(high)),
        (_, None, Some(high)) => format!("max {}", as_drawn(high)),
        (_, Some(low), None) => format!("min {}", as_drawn(low)),
        (_, None, None) => String::new(),
    }
}

pub fn summary(report: &Report) -> String {
    let points = report.objects.iter().map(|object| object.points).sum();
    let objects = counted(report.objects.len(), "object");
    let constraints = counted(report.constraints.len(), "constraint");
    format!(
        "{objects}, {}, {constraints}, {} of freedom; lengths in {}",
        counted(points, "point"),
        counted(report.dof, "degree"),
        report.units
    )
}

/// What differs from the scan, if anything.
pub fn change_table(report: &Report) -> Option<Table> {
    let digits = Digits::of(report);
    let row = |change: &Change| {
        let sizes = change.scanned.as_ref().zip(report.object(&change.object));
        let [was, now] = sizes
            .map(|(was, now)| [was, now].map(|one| digits.size(one)))
            .unwrap_or_default();
        let what = match change.kind {
            ChangeKind::Changed => "changed",
            ChangeKind::Follows => "follows its faces",
            ChangeKind::Removed => "removed",
            ChangeKind::Closes => "closes the part",
        };
        let shift = change.scanned.as_ref().map(|_| digits.length(change.shift));
        vec![
            change.object.clone(),
            what.into(),
            was,
            now,
            shift.unwrap_or_default(),
        ]
    };

    (!report.changes.is_empty()).then(|| Table {
        title: "Changes",
        headings: vec!["object", "change", "scanned", "now", ">surface moved"],
        rows: report.changes.iter().map(row).collect(),
    })
}

/// The steps of the history, if one was recovered.
pub fn history_table(report: &Report) -> Option<Table> {
    let history = report.history.as_ref()?;
    let row = |step: &crate::metrology::report::HistoryStep| {
        let sizes = step
            .parameters
            .iter()
            .map(|one| format!("{} = {}", one.name, as_drawn(one.value)));
        vec![
            step.name.clone(),
            step.kind.clone(),
            step.faces.len().to_string(),
            sizes.collect::<Vec<_>>().join(", "),
        ]
    };
    Some(Table {
        title: "History",
        headings: vec!["step", "kind", ">faces", "parameters"],
        rows: history.steps.iter().map(row).collect(),
    })
}

/// What solid was made, if any.
pub fn solid_table(report: &Report) -> Option<Table> {
    /// No length is shown more finely than to two figures of this share of the part's size, nor the volume of this one.
    const FINEST_SHARE: f64 = 1e-5;
    const VOLUME_SHARE: f64 = 1e-4;

    let solid = report.solid.as_ref()?.as_ref()?;

    let least = FINEST_SHARE * solid.volume.cbrt();
    let length = |value: f64| {
        format!(
            "{} {}",
            fixed(value, decimals_for(value.max(least))),
            report.units
        )
    };

    let row = vec![
        solid.bodies.to_string(),
        solid.faces.to_string(),
        percent(solid.freeform_area),
        percent(solid.faceted_area),
        format!(
            "{} {}³",
            fixed(solid.volume, decimals_for(VOLUME_SHARE * solid.volume)),
            report.units
        ),
        length(solid.max_deviation),
        length(solid.surface_deviation),
        length(solid.max_gap),
    ];

    Some(Table {
        title: "Solid",
        headings: vec![
            ">bodies",
            ">faces",
            ">freeform",
            ">faceted",
            ">volume",
            ">max deviation",
            ">surfaces apart",
            ">max gap",
        ],
        rows: vec![row],
    })
}

/// A share that is not zero is never shown as zero.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0%".into(),
        ..0.1 => "<0.1%".into(),
        percent => format!("{percent:.1}%"),
    }
}
