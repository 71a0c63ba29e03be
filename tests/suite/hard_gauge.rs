//! `strict` verdicts on random misshapen holes, pins, slots and tabs, against gauges that work by brute force.

use std::f64::consts::TAU;

use nalgebra::{Isometry3, Vector2, Vector4};

use crate::scan::{Scan, V, v};
use crate::support::Bench;

const PARTS: u64 = 60;
const IN_A_RING: usize = 36;
const HEIGHTS: [f64; 5] = [0.0, 3.0, 6.0, 9.0, 12.0];
const LIMITS: [f64; 2] = [9.95, 10.05];
const POSITION: f64 = 0.04;

/// The gauges are good to this, so a verdict that is nearer to its limit is not compared.
const MARGIN: f64 = 1e-3;

/// What an inspector's tools find on a feature of size. Each gives how far it is out of tolerance.
trait Feature {
    fn random(chance: &mut Scan) -> Self;

    /// Its points about its true place, with labels from 4 on.
    fn rows(&self) -> Vec<(V, usize)>;

    /// The lines that declare it as `f`, in a scan with this pose.
    fn declaration(&self, pose: &Isometry3<f64>) -> String;

    /// Plus one for a pin or a tab, and minus one for a hole or a slot.
    fn outward(&self) -> f64;

    /// The distances between opposite points.
    fn two_point_sizes(&self) -> Vec<f64>;

    /// How far it cuts into a gauge round it (`side` is one) or inside it, which is shifted and leant by `seat`.
    fn interference(&self, side: f64, size: f64, seat: Vector4<f64>) -> f64;

    /// How far the middles of its sections are from their true place.
    fn offsets(&self) -> Vec<f64>;

    fn caliper(&self) -> f64 {
        let excess = |size: f64| (size - LIMITS[1]).max(LIMITS[0] - size);
        worst(self.two_point_sizes().into_iter().map(excess))
    }

    /// A gauge at most material that is free to find its seat.
    fn go_gauge(&self, chance: &mut Scan) -> f64 {
        let side = self.outward();
        let (mut seat, mut least) = (Vector4::zeros(), f64::MAX);
        for trial in 0..6000 {
            let reach = 0.05 * 0.999f64.powi(trial);
            let tried = seat + Vector4::from_fn(|_, _| chance.between(-reach, reach));
            let interference = self.interference(side, limit(side), tried);
            if interference < least {
                (seat, least) = (tried, interference);
            }
        }
        least
    }

    /// A gauge of the virtual size at the true position.
    fn fixed_gauge(&self, side: f64) -> f64 {
        self.interference(side, limit(side) + side * POSITION, Vector4::zeros())
    }

    fn position(&self) -> f64 {
        2.0 * worst(self.offsets()) - POSITION
    }
}

fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::MIN, f64::max)
}

/// The limit of size on one side.
fn limit(side: f64) -> f64 {
    LIMITS[usize::from(side > 0.0)]
}

/// Half of all parts are free of each kind of error.
fn error_up_to(most: f64, chance: &mut Scan) -> f64 {
    if chance.between(0.0, 1.0) < 0.5 {
        chance.between(-most, most)
    } else {
        0.0
    }
}

fn toward(direction: V, pose: &Isometry3<f64>) -> String {
    let [x, y, z] = (pose.rotation * direction).into();
    format!("toward ({x:.3}, {y:.3}, {z:.3})")
}

/// Rings of points about a true axis, which is z.
struct Round {
    rings: Vec<Vec<V>>,
    outward: f64,
}

impl Feature for Round {
    fn random(chance: &mut Scan) -> Self {
        let mut some = |most: f64| error_up_to(most, chance);
        let [size, lobe, taper, bump, phase] = [0.015, 0.015, 0.015, 0.04, 3.0].map(&mut some);
        let [shift, lean, bend] =
            [0.03, 0.025, 0.05].map(|most| Vector2::new(some(most), some(most)));
        let lobes = chance.between(2.0, 6.0).floor();
        let bumped = chance.between(0.0, (IN_A_RING * HEIGHTS.len()) as f64) as usize;

        let ring = |(level, height): (usize, f64)| {
            let along = height / 6.0 - 1.0;
            let centre = shift + lean * along + bend * (along * along - 0.5);
            let point = |at: usize| {
                let turn = TAU * at as f64 / IN_A_RING as f64;
                let bump = if level * IN_A_RING + at == bumped {
                    bump
                } else {
                    0.0
                };
                let radius =
                    5.0 + size + taper * along + lobe * (lobes * turn + phase).cos() + bump;
                (centre + Vector2::new(turn.cos(), turn.sin()) * radius).push(height)
            };
            (0..IN_A_RING).map(point).collect()
        };
        Self {
            rings: HEIGHTS.into_iter().enumerate().map(ring).collect(),
            outward: 1f64.copysign(chance.between(-1.0, 1.0)),
        }
    }

    fn rows(&self) -> Vec<(V, usize)> {
        self.rings.iter().flatten().map(|&at| (at, 4)).collect()
    }

    fn declaration(&self, _: &Isometry3<f64>) -> String {
        let side = if self.outward > 0.0 { "outer" } else { "inner" };
        format!("cylinder f from scan[4] {side}\n")
    }

    fn outward(&self) -> f64 {
        self.outward
    }

    fn two_point_sizes(&self) -> Vec<f64> {
        let halves = self.rings.iter().map(|ring| ring.split_at(IN_A_RING / 2));
        let pairs = halves.flat_map(|(near, far)| near.iter().zip(far));
        pairs.map(|(near, far)| (near - far).norm()).collect()
    }

    fn interference(&self, side: f64, size: f64, seat: Vector4<f64>) -> f64 {
        let radius = |point: &V| {
            (point.xy() - seat.xy() - Vector2::new(seat.z, seat.w) * (point.z / 6.0 - 1.0)).norm()
        };
        let points = self.rings.iter().flatten();
        worst(points.map(|point| side * (2.0 * radius(point) - size)))
    }

    /// To the first order, a ring's centre is twice its mean point less that of a true ring about the axis.
    fn offsets(&self) -> Vec<f64> {
        let error = |point: &V| point.xy() * (1.0 - 5.0 / point.xy().norm());
        let centre =
            |ring: &Vec<V>| ring.iter().map(error).sum::<Vector2<f64>>() * 2.0 / IN_A_RING as f64;
        self.rings.iter().map(|ring| centre(ring).norm()).collect()
    }
}

/// Pairs of opposite points on two walls, about a true median plane which is square to x.
struct Width {
    pairs: Vec<[V; 2]>,
    outward: f64,
}

impl Feature for Width {
    fn random(chance: &mut Scan) -> Self {
        const IN_A_ROW: usize = 7;

        let mut some = |most: f64| error_up_to(most, chance);
        let [size, wave, taper, bump, shift, lean, skew, bend] =
            [0.015, 0.015, 0.015, 0.04, 0.03, 0.02, 0.02, 0.06].map(&mut some);
        let bumped = chance.between(0.0, (IN_A_ROW * IN_A_ROW) as f64) as usize;

        let pair = |at: usize| {
            let [along, up] = [at % IN_A_ROW, at / IN_A_ROW].map(|step| step as f64 / 3.0 - 1.0);
            let middle = shift + lean * up + skew * along + bend * (along * along - 0.5);
            let half = 5.0 + size + taper * up + wave * (4.0 * along).cos();
            let bump = if at == bumped { bump } else { 0.0 };
            [middle - half, middle + half + bump].map(|x| v(x, 6.0 * along, 6.0 + 6.0 * up))
        };
        Self {
            pairs: (0..IN_A_ROW * IN_A_ROW).map(pair).collect(),
            outward: 1f64.copysign(chance.between(-1.0, 1.0)),
        }
    }

    fn rows(&self) -> Vec<(V, usize)> {
        let rows = self.pairs.iter().flat_map(|&[a, b]| [(a, 4), (b, 5)]);
        rows.collect()
    }

    fn declaration(&self, pose: &Isometry3<f64>) -> String {
        let [a, b] = [1.0, -1.0].map(|sense| toward(V::x() * sense * self.outward, pose));
        format!("plane a from scan[4] {a}\nplane b from scan[5] {b}\nwidth f = (a, b)\n")
    }

    fn outward(&self) -> f64 {
        self.outward
    }

    fn two_point_sizes(&self) -> Vec<f64> {
        self.pairs.iter().map(|[a, b]| b.x - a.x).collect()
    }

    fn interference(&self, side: f64, size: f64, seat: Vector4<f64>) -> f64 {
        let aside = |point: &V| {
            (point.x - seat.x - seat.y * point.y / 6.0 - seat.z * (point.z / 6.0 - 1.0)).abs()
        };
        let points = self.pairs.iter().flatten();
        worst(points.map(|point| side * (2.0 * aside(point) - size)))
    }

    fn offsets(&self) -> Vec<f64> {
        let middles = self.pairs.iter().map(|[a, b]| a.x.midpoint(b.x));
        middles.map(f64::abs).collect()
    }
}

fn verdicts(feature: &impl Feature, chance: &mut Scan, standard: &str) -> Vec<bool> {
    let mut scan = Scan::new(1, 12, 0.0, 0.0);
    let [x, y, z] = [V::x() * 50.0, V::y() * 30.0, V::z() * 12.0];
    scan.rectangle(V::zeros(), x, y)
        .rectangle(V::zeros(), x, z)
        .rectangle(V::zeros(), y, z);
    let rows = feature.rows().into_iter();
    scan.rows
        .extend(rows.map(|(point, label)| (point + v(20.0, 15.0, 0.0), label)));
    let pose = Isometry3::new(chance.normal() * 100.0, chance.normal());
    scan.moved(pose);

    let mut spec = format!("standard {standard} strict\nframe F = datums(d[1..3])\n");
    for (label, inward) in (1..).zip([V::z(), V::y(), V::x()]) {
        spec += &format!(
            "plane d[{label}] from scan[{label}] {}\n",
            toward(inward, &pose)
        );
    }
    spec += &feature.declaration(&pose);
    spec += "expect size(f) = 10 ± 0.05\nexpect size(f) = 10 ± 0.05 envelope\n";
    let position = format!("expect position(f at (20, 15, 0), F) <= {POSITION}");
    spec += &format!("{position} mmc\n{position} lmc\n{position}");
    Bench::with(&scan)
        .solve(&spec)
        .expects
        .iter()
        .map(|expect| expect.passed)
        .collect()
}

#[test]
fn strict_verdicts_on_holes_and_pins_are_those_of_hard_gauges() {
    compare_with_hard_gauges::<Round>();
}

#[test]
fn strict_verdicts_on_slots_and_tabs_are_those_of_hard_gauges() {
    compare_with_hard_gauges::<Width>();
}

fn compare_with_hard_gauges<F: Feature>() {
    let mut seen = [[0; 2]; 5];
    for seed in 0..PARTS {
        let mut chance = Scan::new(seed, 0, 0.0, 0.0);
        let feature = F::random(&mut chance);
        let caliper = feature.caliper();
        let envelope = caliper.max(feature.go_gauge(&mut chance));
        let [most, least] = [1.0, -1.0].map(|side| feature.fixed_gauge(side * feature.outward()));

        let iso = vec![caliper, envelope, most, least, feature.position()];
        for (standard, excesses) in [
            ("iso", iso),
            ("asme", vec![envelope, envelope, most, least]),
        ] {
            let verdicts = verdicts(&feature, &mut chance, standard);
            for (at, excess) in excesses
                .into_iter()
                .enumerate()
                .filter(|(_, excess)| excess.abs() > MARGIN)
            {
                assert_eq!(
                    verdicts[at],
                    excess < 0.0,
                    "seed {seed}, {standard}, expect {at}: {excess}"
                );
                seen[at][usize::from(verdicts[at])] += 1;
            }
        }
    }
    assert!(
        seen.iter().flatten().all(|&count| count >= 5),
        "each must both pass and fail: {seen:?}"
    );
}
