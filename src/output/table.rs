//! The report as tables for a terminal.

use std::fmt::Write;

use crate::diagnostic::{counted, excerpt};
use crate::numeric::median;
use crate::report::{
    Constraint, ControlPoints, Measurement, Object, Quantity, Report, Status, Vector,
};

/// A table whose cells are already text. Every writer for people shows the same ones.
pub struct Table {
    pub title: &'static str,
    /// A heading that starts with `>` is set to the right.
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

/// How many decimals suit a part's noise.
#[derive(Clone, Copy)]
pub struct Digits(usize);

pub fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    text.strip_prefix('-')
        .filter(|rest| rest.trim_matches(['0', '.']).is_empty())
        .unwrap_or(&text)
        .to_owned()
}

/// The decimals that show `error` to two figures.
fn decimals_for(error: f64) -> usize {
    (1.0 - error.log10().floor()).clamp(0.0, 9.0) as usize
}

impl Digits {
    pub fn of(report: &Report) -> Self {
        let noise = median(report.objects.iter().filter_map(|object| object.rms));
        Digits(if noise > 1e-9 {
            decimals_for(noise).min(7)
        } else {
            6
        })
    }

    pub fn length(self, value: f64) -> String {
        fixed(value, self.0)
    }

    pub fn quantity(self, value: f64, unit: &str) -> String {
        match unit {
            "deg" => format!("{}°", fixed(value, 3)),
            "" => fixed(value, 5),
            _ => format!("{} {unit}", self.length(value)),
        }
    }

    fn quantities(self, quantities: &Option<Vec<Quantity>>) -> String {
        quantities
            .iter()
            .flatten()
            .map(|quantity| self.quantity(quantity.value, &quantity.unit))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn measurement(self, measurement: &Measurement) -> String {
        match measurement
            .uncertainty
            .filter(|&uncertainty| uncertainty > 1e-9 * measurement.value.abs().max(1e-3))
        {
            Some(u) => format!(
                "{} ± {} {}",
                fixed(measurement.value, decimals_for(u)),
                fixed(u, decimals_for(u)),
                measurement.unit
            )
            .replace(" deg", "°"),
            None => Digits(self.0 + 1).quantity(measurement.value, &measurement.unit),
        }
    }

    pub fn size(self, object: &Object) -> String {
        match object {
            Object {
                radius: Some(radius),
                ..
            } if object.kind == "arc" => format!("R {}", self.length(*radius)),
            Object {
                radius: Some(radius),
                ..
            } => format!("Ø {}", self.length(2.0 * radius)),
            Object {
                half_angle: Some(angle),
                ..
            } => format!("half {}", self.quantity(*angle, "deg")),
            Object {
                major_radius: Some(major),
                minor_radius: Some(minor),
                ..
            } => {
                format!("R {} r {}", self.length(*major), self.length(*minor))
            }
            Object {
                start: Some(start),
                end: Some(end),
                ..
            } => {
                format!(
                    "L {}",
                    self.length(
                        (nalgebra::Vector3::from(*end) - nalgebra::Vector3::from(*start)).norm()
                    )
                )
            }
            Object {
                control_points: Some(ControlPoints::Curve(controls)),
                ..
            } => counted(controls.len(), "control"),
            Object {
                control_points: Some(ControlPoints::Surface(net)),
                ..
            } => {
                format!(
                    "{} x {} controls",
                    net.len(),
                    net.first().map_or(0, Vec::len)
                )
            }
            _ => object.form.clone().unwrap_or_default(),
        }
    }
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
        .is_some_and(|violation| violation > 1e-6)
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
    let objects = &report.objects;
    let places = vector_column(
        objects
            .iter()
            .map(|o| o.position.or(o.origin).or(o.center).or(o.apex).or(o.start))
            .collect(),
        digits.0,
    );

    let directions = vector_column(
        objects.iter().map(|o| o.direction.or(o.normal)).collect(),
        (digits.0 + 1).clamp(4, 7),
    );
    let object_row = |((object, place), direction): ((&Object, String), String)| {
        let points = match (object.points, object.outliers) {
            (0, _) => String::new(),
            (points, 0) => points.to_string(),
            (points, outliers) => format!("{points} +{outliers} stray"),
        };
        let [rms, worst] = [object.rms, object.max_deviation]
            .map(|value| value.map_or(String::new(), |value| digits.length(value)));
        vec![
            object.name.clone(),
            object.kind.clone(),
            digits.size(object),
            place,
            direction,
            points,
            rms,
            worst,
        ]
    };

    let constraint_row = |c: &Constraint| {
        vec![
            c.place.line.to_string(),
            c.text.clone(),
            digits.quantities(&c.measured),
            digits.quantities(&c.now),
            state(c),
        ]
    };

    let measure_row =
        |measure: &Measurement| vec![measure.name.clone(), digits.measurement(measure)];
    let expect_row = |e: &crate::report::Expectation| {
        let text = e.text.strip_prefix("expect ").unwrap_or(&e.text).to_owned();
        vec![
            e.place.line.to_string(),
            text,
            Digits(digits.0 + 1).quantity(e.value, &e.unit),
            if e.passed { "pass" } else { "FAIL" }.into(),
        ]
    };

    [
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
            rows: objects
                .iter()
                .zip(places)
                .zip(directions)
                .map(object_row)
                .collect(),
        },
        Table {
            title: "Constraints",
            headings: vec![">line", "constraint", ">free fits", ">now", "state"],
            rows: report.constraints.iter().map(constraint_row).collect(),
        },
        Table {
            title: "Measures",
            headings: vec!["measure", "value"],
            rows: report
                .variables
                .iter()
                .chain(&report.measures)
                .map(measure_row)
                .collect(),
        },
        Table {
            title: "Expectations",
            headings: vec![">line", "expect", ">value", "verdict"],
            rows: report.expects.iter().map(expect_row).collect(),
        },
    ]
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

pub fn render(report: &Report, colour: bool) -> String {
    let title = report.title.as_ref().map_or(String::new(), |title| {
        format!("{}: ", paint(&excerpt(title), "1", colour))
    });
    let warning = if report.converged == Some(false) {
        format!(
            "{}\n",
            paint("NOT CONVERGED: this is no result", "1;31", colour)
        )
    } else {
        String::new()
    };

    let shown = tables(report)
        .into_iter()
        .filter(|table| !table.rows.is_empty());
    let mut text = format!("{title}{}\n{warning}", summary(report));
    for table in shown.chain(solid_table(report)) {
        text += &format!("\n{}", lay_out(&table, colour));
    }
    text
}

/// What solid was made, if any.
pub fn solid_table(report: &Report) -> Option<Table> {
    let solid = report.solid.as_ref()?.as_ref()?;

    // What is under a millionth of the part's size is rounding.
    let least = 1e-6 * solid.volume.cbrt();
    let length = |value: f64| {
        format!(
            "{} {}",
            fixed(value, decimals_for(value.max(10.0 * least))),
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
            fixed(solid.volume, decimals_for(solid.volume / 1e4)),
            report.units
        ),
        length(solid.max_deviation),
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

fn paint(text: &str, style: &str, colour: bool) -> String {
    if colour && !style.is_empty() {
        format!("\x1b[{style}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

pub fn lay_out(table: &Table, colour: bool) -> String {
    let headings: Vec<String> = table
        .headings
        .iter()
        .map(|heading| heading.trim_start_matches('>').to_owned())
        .collect();
    let width = |column: usize| {
        table
            .rows
            .iter()
            .map(|row| row[column].chars().count())
            .max()
            .filter(|&width| width > 0)
            .map(|width| width.max(headings[column].len()))
    };

    let widths: Vec<_> = (0..headings.len()).map(width).collect();
    let mut text = String::new();
    for (at, row) in std::iter::once(&headings).chain(&table.rows).enumerate() {
        let mut line = String::new();
        for (column, cell, width) in row
            .iter()
            .zip(&widths)
            .enumerate()
            .filter_map(|(column, (cell, width))| Some((column, cell, (*width)?)))
        {
            let style = match cell.as_str() {
                _ if at == 0 => "1",
                _ if column + 1 < row.len() => "",
                "pass" => "32",
                "FAIL" | "NOT HELD" | "conflict" | "error" => "1;31",
                "at its limit" | "dropped" => "33",
                "redundant" => "2",
                _ => "",
            };

            let padding = " ".repeat(width - cell.chars().count());
            let cell = paint(cell, style, colour);
            let _ = if table.headings[column].starts_with('>') {
                write!(line, "{padding}{cell}  ")
            } else {
                write!(line, "{cell}{padding}  ")
            };
        }

        text += line.trim_end();
        text.push('\n');
    }
    text
}
