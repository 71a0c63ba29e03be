//! The parts of `specs/`. Faces are labelled in the order in which they are made.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::scan::{Scan, V, v};

/// Seventeen faces, A to Q, that suit the constraints of the hinge of Belsky, Karniel and Reich.
pub fn hinge(scan: &mut Scan) {
    let (x, y, z) = (V::x(), V::y(), V::z());
    scan.rectangle(v(0.0, 0.0, 0.0), x * 40.0, y * 60.0)
        .rectangle(v(60.0, 0.0, 0.0), x * 30.0, y * 60.0)
        .rectangle(v(0.0, 0.0, 0.0), y * 60.0, z * 20.0);
    for at in [0.0, 50.0] {
        scan.rectangle(v(30.0, at, 5.0), x * 20.0, z * 20.0);
    }
    scan.turned(v(15.0, 30.0, 0.0), z, (4.0, 0.0), (4.0, 12.0))
        .turned(v(45.0, 0.0, 15.0), y, (4.0, 0.0), (4.0, 60.0))
        .turned(v(45.0, 0.0, 15.0), y, (9.0, 0.0), (9.0, 60.0));
    for at in [20.0, 40.0] {
        scan.rectangle(v(55.0, at, 0.0), x * 25.0, z * 15.0);
    }
    for at in [15.0, 45.0] {
        scan.turned(v(80.0, at, 0.0), z, (3.0, 0.0), (3.0, 12.0));
    }
    for (from, at) in [(60.0, 0.0), (60.0, 60.0), (30.0, 60.0), (30.0, 10.0)] {
        scan.rectangle(v(from, at, 0.0), x * 25.0, z * 20.0);
    }
    scan.rectangle(v(0.0, 0.0, 12.0), x * 30.0, y * 60.0);
}

/// Back, face, rim, hub, hub's end, bore, fillet, and six bolt holes.
pub fn flange(scan: &mut Scan) {
    let (o, z) = (V::zeros(), V::z());
    let hole = |at: u8| {
        v(
            (f64::from(at) * TAU / 6.0).cos(),
            (f64::from(at) * TAU / 6.0).sin(),
            0.0,
        ) * 37.5
    };
    for (height, inner) in [(0.0, 12.5), (12.0, 26.0)] {
        let ring = |p: V| {
            (inner..50.0).contains(&p.norm()) && (0..6).all(|at| (p - hole(at)).norm() > 4.5)
        };
        scan.face(|s, t| {
            Some(v(100.0 * s - 50.0, 100.0 * t - 50.0, 0.0))
                .filter(|&p| ring(p))
                .map(|p| p + z * height)
        });
    }
    scan.turned(o, z, (50.0, 0.0), (50.0, 12.0))
        .turned(o, z, (22.0, 16.0), (22.0, 32.0))
        .turned(o, z, (12.5, 32.0), (22.0, 32.0))
        .turned(o, z, (12.505, 0.0), (12.505, 32.0))
        .revolved(o, z, 0.0..1.0, |t| {
            (
                26.0 - 4.0 * (t * FRAC_PI_2).sin(),
                16.0 - 4.0 * (t * FRAC_PI_2).cos(),
            )
        });
    for at in 0..6 {
        scan.turned(hole(at), z, (4.5, 0.0), (4.5, 12.0));
    }
}

/// Seat, shoulder, body, taper, journal, end, and the fillet between seat and shoulder.
pub fn shaft(scan: &mut Scan) {
    let corners = [
        (12.5, 0.0),
        (12.5, 28.0),
        (14.5, 30.0),
        (20.0, 30.0),
        (20.0, 70.0),
        (10.0, 80.0),
        (10.0, 110.0),
        (0.0, 110.0),
    ];
    for at in [0, 2, 3, 4, 5, 6] {
        scan.turned(V::zeros(), V::x(), corners[at], corners[at + 1]);
    }
    scan.revolved(V::zeros(), V::x(), 0.0..1.0, |t| {
        (
            14.5 - 2.0 * (t * FRAC_PI_2).cos(),
            28.0 + 2.0 * (t * FRAC_PI_2).sin(),
        )
    });
}

/// A flat, a nose, a free curve and a second flat, round a plate 8 thick; then its top.
pub fn cam(scan: &mut Scan) {
    let flank = |t: f64| {
        let [a, b, c, d] = [
            v(50.0, 10.0, 0.0),
            v(50.0, 28.0, 0.0),
            v(0.0, 50.0, 0.0),
            v(0.0, 20.0, 0.0),
        ];
        a * (1.0 - t).powi(3) + (b * (1.0 - t) + c * t) * (3.0 * t * (1.0 - t)) + d * t.powi(3)
    };
    scan.rectangle(V::zeros(), V::x() * 40.0, V::z() * 8.0)
        .face(|s, t| {
            Some(v(
                40.0 + 10.0 * (s * FRAC_PI_2).sin(),
                10.0 - 10.0 * (s * FRAC_PI_2).cos(),
                8.0 * t,
            ))
        })
        .face(|s, t| Some(flank(s) + V::z() * (8.0 * t)))
        .rectangle(V::zeros(), V::y() * 20.0, V::z() * 8.0)
        .rectangle(v(2.0, 2.0, 8.0), V::x() * 36.0, V::y() * 18.0);
}

pub fn cover_height(x: f64, y: f64) -> f64 {
    12.0 + 6.0 * (x / 25.0).cos() * (y / 30.0).cos() + 2.0 * (x / 14.0).sin()
}

/// A free skin with a hole in it, the hole's wall, and the rim that it stands on.
pub fn cover(scan: &mut Scan) {
    let count = scan.count;
    scan.count = 8 * count;
    scan.face(|s, t| {
        Some((80.0 * s - 40.0, 60.0 * t - 30.0))
            .filter(|(x, y)| x.hypot(*y) > 6.0)
            .map(|(x, y)| v(x, y, cover_height(x, y)))
    });
    scan.count = count;
    scan.turned(V::zeros(), V::z(), (6.0, 6.0), (6.0, 16.0))
        .turned(V::zeros(), V::z(), (45.0, 0.0), (50.0, 0.0));
}

/// A closed binary STL of a flanged bush, with a chamfer and a fillet.
pub fn bush(scan: &mut Scan) -> Vec<u8> {
    const AROUND: usize = 56;
    let straight = |from: (f64, f64), to: (f64, f64), steps: u8| {
        (0..steps)
            .map(move |at| f64::from(at) / f64::from(steps))
            .map(move |t| (from.0 + t * (to.0 - from.0), from.1 + t * (to.1 - from.1)))
    };
    let fillet = (0..5)
        .map(|at| f64::from(at) / 5.0 * FRAC_PI_2)
        .map(|turn| (15.0 - 3.0 * turn.sin(), 8.0 - 3.0 * turn.cos()));
    let lower = straight((8.0, 0.0), (20.0, 0.0), 6)
        .chain(straight((20.0, 0.0), (20.0, 5.0), 4))
        .chain(straight((20.0, 5.0), (15.0, 5.0), 4));
    let upper = straight((12.0, 8.0), (12.0, 20.0), 7)
        .chain(straight((12.0, 20.0), (10.0, 22.0), 3))
        .chain(straight((10.0, 22.0), (8.0, 22.0), 3));
    let meridian = lower
        .chain(fillet)
        .chain(upper)
        .chain(straight((8.0, 22.0), (8.0, 0.0), 12));
    let ring = |(radius, z): (f64, f64)| {
        (0..AROUND)
            .map(move |at| at as f64 * TAU / AROUND as f64)
            .map(move |turn| v(radius * turn.cos(), radius * turn.sin(), z))
    };
    let vertices: Vec<V> = meridian
        .flat_map(ring)
        .map(|at| at + scan.normal() * scan.noise)
        .collect();
    let mut bytes = format!(
        "{:80}",
        "Made up by examples/make_scans; not a measurement."
    )
    .into_bytes();
    bytes.extend((2 * vertices.len() as u32).to_le_bytes());
    for at in 0..vertices.len() {
        let next = at - at % AROUND + (at + 1) % AROUND;
        for triangle in [[at, next, next + AROUND], [at, next + AROUND, at + AROUND]] {
            let corners = triangle.map(|corner| vertices[corner % vertices.len()]);
            bytes.extend(
                [V::zeros()]
                    .iter()
                    .chain(&corners)
                    .flatten()
                    .flat_map(|&value| (value as f32).to_le_bytes())
                    .chain([0, 0]),
            );
        }
    }
    bytes
}
