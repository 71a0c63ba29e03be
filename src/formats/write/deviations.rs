//! A comparison with a model, as tables for people.

use super::digits::{decimals_for, fixed};
use super::table::Table;
use super::terminal::lay_out;
use crate::base::diagnostic::{brief, counted};
use crate::metrology::comparison::report::{
    ComparisonReport, Deviations, FaceDeviations, WorstPlace,
};

/// A terminal shows this many faces.
const SHOWN_FACES: usize = 15;

fn decimals(report: &ComparisonReport) -> usize {
    const LEAST_SHARE_OF_REACH: f64 = 1e-4;

    decimals_for(
        report
            .deviations
            .rms
            .unwrap_or(0.0)
            .max(LEAST_SHARE_OF_REACH * report.reach),
    )
}

fn signed(report: &ComparisonReport, deviation: f64) -> String {
    let digits = fixed(deviation, decimals(report));
    if digits.starts_with('-') {
        digits
    } else {
        format!("+{digits}")
    }
}

fn worst(deviations: &Deviations) -> f64 {
    deviations
        .min
        .zip(deviations.max)
        .map_or(-1.0, |(low, high)| high.max(-low))
}

/// The worst first, and those without points last.
pub fn ranked(report: &ComparisonReport) -> Vec<&FaceDeviations> {
    let mut faces: Vec<&FaceDeviations> = report.faces.iter().collect();
    faces.sort_by(|a, b| worst(&b.deviations).total_cmp(&worst(&a.deviations)));
    faces
}

pub fn summary(report: &ComparisonReport) -> String {
    let all = &report.deviations;
    let seen = report
        .faces
        .iter()
        .filter(|face| face.deviations.points > 0)
        .count();
    let mut summary = format!(
        "{} on {seen} of the model's {}",
        counted(all.points, "point"),
        counted(report.faces.len(), "face")
    );
    if let (Some(low), Some(high), Some(rms)) = (all.min, all.max, all.rms) {
        let [low, high] = [low, high].map(|end| signed(report, end));
        summary += &format!(
            ", from {low} to {high} {}, rms {}",
            report.units,
            fixed(rms, decimals(report))
        );
    }
    summary
}

/// None without a tolerance.
pub fn verdict(report: &ComparisonReport) -> Option<String> {
    let band = format!("±{} {}", brief(report.tolerance?), report.units);
    Some(match (report.passed?, report.deviations.beyond?) {
        (true, _) => format!("pass: every point on the model is within {band}"),
        (false, 0) => "FAIL: the scan does not lie on the model".into(),
        (false, beyond) => format!("FAIL: {} beyond {band}", counted(beyond, "point")),
    })
}

pub fn face_table(report: &ComparisonReport, faces: &[&FaceDeviations]) -> Table {
    let row = |face: &&FaceDeviations| {
        let own = &face.deviations;
        let [mean, low, high] = [own.mean, own.min, own.max]
            .map(|value| value.map_or(String::new(), |value| signed(report, value)));
        let verdict = match own.beyond {
            None => "",
            Some(_) if own.points == 0 => "no points",
            Some(0) => "pass",
            Some(_) => "FAIL",
        };
        vec![
            face.name.as_ref().map_or(face.face.to_string(), |name| {
                format!("{} \"{name}\"", face.face)
            }),
            face.kind.clone(),
            own.points.to_string(),
            mean,
            own.rms
                .map_or(String::new(), |rms| fixed(rms, decimals(report))),
            low,
            high,
            verdict.into(),
        ]
    };
    Table {
        title: "Faces, the worst first",
        headings: vec![
            "face", "kind", ">points", ">mean", ">rms", ">min", ">max", "verdict",
        ],
        rows: faces.iter().map(row).collect(),
    }
}

pub fn worst_table(report: &ComparisonReport) -> Table {
    let row = |(mark, place): (usize, &WorstPlace)| {
        let cells = [
            mark.to_string(),
            signed(report, place.deviation),
            place.face.to_string(),
        ];
        cells
            .into_iter()
            .chain(
                place
                    .position
                    .map(|at| fixed(at, decimals(report).saturating_sub(1))),
            )
            .collect()
    };
    Table {
        title: "Worst places",
        headings: vec![">mark", ">deviation", ">face", ">x", ">y", ">z"],
        rows: (1..).zip(&report.worst).map(row).collect(),
    }
}

pub fn render(report: &ComparisonReport, colour: bool) -> String {
    let faces = ranked(report);
    let mut text = format!("{}\n\n", summary(report));
    text += &lay_out(
        &face_table(report, &faces[..faces.len().min(SHOWN_FACES)]),
        colour,
    );
    if faces.len() > SHOWN_FACES {
        text += &format!(
            "and {} more, which `-o faces.csv` lists\n",
            faces.len() - SHOWN_FACES
        );
    }
    text += &format!("\n{}", lay_out(&worst_table(report), colour));
    text + &verdict(report).map_or(String::new(), |verdict| format!("\n{verdict}\n"))
}
