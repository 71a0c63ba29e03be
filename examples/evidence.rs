//! Measures the claims of docs/accuracy.md on made-up data whose right answers are known.

// Each example uses some of the makers.
#![allow(dead_code)]

#[path = "make_scans/designs.rs"]
mod designs;
#[path = "make_scans/mesh.rs"]
mod mesh;
#[path = "make_scans/samples.rs"]
mod samples;
#[path = "make_scans/scan.rs"]
mod scan;

use std::error::Error;
use std::f64::consts::TAU;

use nalgebra::{Isometry3, Matrix3};
use recfit::{Options, PointData, Report, ScanOptions, Spec};

use samples::{Form, Sample};
use scan::{Scan, V, v};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const ROUND_KINDS: [&str; 4] = ["sphere", "cylinder", "cone", "torus"];
const RADIUS: f64 = 20.0;
const MINOR_RADIUS: f64 = 4.0;
const HALF_ANGLE: f64 = 0.3;

fn main() -> Outcome {
    single_fits()?;
    starts()?;
    constrained_optimum()?;
    zones_and_envelopes()?;
    uncertainty()?;
    solids()
}

/// The spec calls its sets of points "0", "1" and so on.
fn solve(text: &str, sets: &[Vec<V>]) -> Outcome<Report> {
    let mut options = Options::default();
    for (name, points) in sets.iter().enumerate() {
        let data = PointData::new(points.iter().map(|&point| point.into()).collect());
        options.points.insert(name.to_string(), data.into());
    }
    Ok(Spec::from_text("evidence.rec", text)?
        .solve(&options)?
        .report()
        .clone())
}

fn anywhere(chance: &mut Scan) -> Isometry3<f64> {
    Isometry3::new(chance.normal() * 200.0, chance.normal())
}

fn moved(pose: &Isometry3<f64>, point: V) -> V {
    pose.rotation * point + pose.translation.vector
}

/// Places with their normals, over some share of a turn about z.
fn patch(kind: &str, turns: f64, count: usize, chance: &mut Scan) -> Vec<(V, V)> {
    let place = |_| {
        let (sin, cos) = chance.between(0.0, turns * TAU).sin_cos();
        let outward = v(cos, sin, 0.0);
        let along = chance.between(0.0, 1.0);
        let leaning = |angle: f64| outward * angle.cos() + V::z() * angle.sin();
        match kind {
            "sphere" => (leaning(along) * RADIUS, leaning(along)),
            "cylinder" => (outward * RADIUS + V::z() * 15.0 * along, outward),
            "cone" => (
                outward * (RADIUS + 15.0 * along * HALF_ANGLE.tan()) + V::z() * 15.0 * along,
                leaning(-HALF_ANGLE),
            ),
            _ => (
                outward * RADIUS + leaning(2.0 * along) * MINOR_RADIUS,
                leaning(2.0 * along),
            ),
        }
    };
    (0..count).map(place).collect()
}

/// Points in pairs, equally far to each side of a surface, have that surface for their least squares.
fn single_fits() -> Outcome {
    let mut chance = Scan::new(1, 0, 0.0, 0.0);
    let (mut worst_length, mut worst_angle) = (0.0f64, 0.0f64);
    for kind in ROUND_KINDS.repeat(50) {
        let pose = anywhere(&mut chance);
        let mut points = Vec::new();
        for (place, normal) in patch(kind, chance.between(0.3, 1.0), 100, &mut chance) {
            let error = normal * chance.between(0.0, 0.05);
            points.extend([place + error, place - error].map(|point| moved(&pose, point)));
        }

        let found = solve(&format!("{kind} it from \"0\""), &[points])?
            .objects
            .remove(0);
        let sizes = [
            found.radius.map(|radius| radius - RADIUS),
            found.minor_radius.map(|radius| radius - MINOR_RADIUS),
        ];
        let centre = found
            .center
            .map(|centre| (V::from(centre) - pose.translation.vector).norm());
        let tilt = found
            .direction
            .map(|axis| V::from(axis).cross(&(pose.rotation * V::z())).norm());
        let taper = found
            .half_angle
            .map(|degrees| degrees.to_radians() - HALF_ANGLE);
        worst_length = sizes
            .into_iter()
            .flatten()
            .chain(centre)
            .fold(worst_length, |worst, off| worst.max(off.abs()));
        worst_angle = tilt
            .into_iter()
            .chain(taper)
            .fold(worst_angle, |worst, off| worst.max(off.abs()));
    }
    println!("single fits: 200 within {worst_length:.0e} mm and {worst_angle:.0e} rad");
    Ok(())
}

/// A fit that is worse than the true surface is in a wrong minimum.
fn starts() -> Outcome {
    let mut chance = Scan::new(2, 0, 0.0, 0.0);
    let mut right = 0;
    for kind in ROUND_KINDS.repeat(250) {
        let pose = anywhere(&mut chance);
        let count = chance.between(30.0, 300.0) as usize;
        let mut true_squares = 0.0;
        let mut points = Vec::new();
        for (place, normal) in patch(kind, chance.between(0.05, 0.5), count, &mut chance) {
            let error = 0.01 * chance.normal().x;
            true_squares += error * error;
            points.push(moved(&pose, place + normal * error));
        }

        let squares = solve(&format!("{kind} it from \"0\""), &[points])
            .ok()
            .and_then(|report| report.sum_of_squares);
        right += usize::from(squares.is_some_and(|squares| squares <= true_squares));
    }
    println!("starts: {right} of 1000 patches of 18° to 180° reach the right minimum");
    Ok(())
}

/// The least squares of parallel planes is the least eigenvalue of their summed moments.
fn constrained_optimum() -> Outcome {
    let mut worst = 0.0f64;
    for seed in 0..100 {
        let mut scan = Scan::new(seed, 80, 0.02, 1.0);
        for height in [0.0, 10.0, 35.0] {
            scan.rectangle(V::z() * height, V::x() * (20.0 + height), V::y() * 30.0);
        }
        let faces: Vec<Vec<V>> = scan
            .rows
            .chunks(80)
            .map(|face| face.iter().map(|row| row.0).collect())
            .collect();

        let mut moments = Matrix3::zeros();
        for face in &faces {
            let middle = face.iter().sum::<V>() / face.len() as f64;
            moments += face
                .iter()
                .map(|point| (point - middle) * (point - middle).transpose())
                .sum::<Matrix3<f64>>();
        }
        let text = "plane a from \"0\"\nplane b from \"1\"\nplane c from \"2\"\nparallel(a, b, c)";
        let found = solve(text, &faces)?
            .sum_of_squares
            .ok_or("there is no sum")?;
        worst = worst.max((found / moments.symmetric_eigenvalues().min() - 1.0).abs());
    }
    println!("constrained fits: 100 sums of squares within {worst:.0e} of the closed form");
    Ok(())
}

/// Lobes set the zone and both envelopes, wherever the other points pull least squares.
fn zones_and_envelopes() -> Outcome {
    const LOBE: f64 = 0.02;

    let mut chance = Scan::new(3, 0, 0.0, 0.0);
    let mut worst = 0.0f64;
    for _ in 0..100 {
        let pose = anywhere(&mut chance);
        let mut points = Vec::new();
        for (place, normal) in patch("cylinder", 0.4, 300, &mut chance) {
            points.push(place + normal * chance.between(0.0, LOBE));
        }
        for at in 0..12 {
            let (sin, cos) = (TAU * f64::from(at) / 6.0).sin_cos();
            let radius = RADIUS + if at % 2 == 0 { LOBE } else { -LOBE };
            points.push(v(
                radius * cos,
                radius * sin,
                if at < 6 { 0.0 } else { 15.0 },
            ));
        }

        let text = "cylinder c from \"0\"\nmeasure a = cylindricity(c)\nmeasure b = inscribed(c)\nmeasure d = circumscribed(c)";
        let report = solve(
            text,
            &[points
                .into_iter()
                .map(|point| moved(&pose, point))
                .collect()],
        )?;
        for (measure, truth) in report
            .measures
            .iter()
            .zip([LOBE, RADIUS - LOBE, RADIUS + LOBE])
        {
            worst = worst.max((measure.value - 2.0 * truth).abs());
        }
    }
    println!("minimum zones and envelopes: 300 within {worst:.0e} mm");
    Ok(())
}

fn uncertainty() -> Outcome {
    let mut chance = Scan::new(4, 0, 0.0, 0.0);
    let mut covered = 0;
    for _ in 0..2000 {
        let sets = [0.3, 0.6].map(|turns| {
            let places = patch("cylinder", turns, 60, &mut chance).into_iter();
            places
                .map(|(place, _)| place + chance.normal() * 0.01)
                .collect()
        });
        let text =
            "cylinder a from \"0\"\ncylinder b from \"1\"\ncoaxial(a, b)\nmeasure r = radius(a)";
        let found = solve(text, &sets)?.measures.remove(0);
        covered += usize::from(
            found
                .uncertainty
                .is_some_and(|u| (found.value - RADIUS).abs() <= 2.0 * u),
        );
    }
    println!("uncertainty: ±2u covers a constrained radius in {covered} of 2000 scans");
    Ok(())
}

fn solids() -> Outcome {
    let folder = tempfile::tempdir()?;
    for (name, form, count) in [
        ("flawed exports", Form::SpoiledExport, 40),
        ("scanned meshes", Form::ScannedMesh, 10),
        ("bare clouds", Form::Cloud, 10),
    ] {
        let (mut made, mut exact, mut worst) = (0, 0, 0.0f64);
        for seed in 0..count {
            let sample = Sample::new(seed, form);
            let path = folder.path().join("part").with_extension(sample.ending);
            std::fs::write(&path, sample.bytes)?;

            let mut solution = recfit::convert(&path, &ScanOptions::default())?;
            solution.write(path.with_extension("step"))?;
            if let Some(Some(solid)) = &solution.report().solid {
                made += 1;
                exact += usize::from(solid.faces == sample.faces);
                worst = worst.max((solid.volume / sample.volume - 1.0).abs());
            }
        }
        println!(
            "{name}: {made} of {count} give a solid, {exact} with the design's count of faces; volumes within {worst:.0e}"
        );
    }
    Ok(())
}
