//! Uncertainty, probes and form errors.

use crate::scan::{Scan, V, v};
use crate::support::{Bench, near};

#[test]
fn two_standard_uncertainties_cover_the_truth_nineteen_times_in_twenty() {
    const TRIALS: u64 = 1000;
    let objects = "plane a from scan[1]\nplane b from scan[2] weight 3\ncylinder c from scan[3]\nmeasure d = distance(a, b)\nmeasure r = radius(c)\nmeasure x = distance(yz_plane, c)\n";
    let (ties, truth) = (
        [
            "",
            "parallel(a, b)\nperpendicular(a, c)",
            "parallel(a -> b)\nperpendicular(b -> c)",
        ],
        [10.0, 6.0, 50.0],
    );
    let mut covered = [[0; 3]; 3];
    for seed in 0..TRIALS {
        let mut scan = Scan::new(seed, 60, 0.01, 0.0);
        scan.rectangle(V::zeros(), V::x() * 30.0, V::y() * 20.0)
            .noise = 0.03;
        scan.rectangle(v(20.0, 0.0, 10.0), V::x() * 30.0, V::y() * 20.0)
            .revolved(v(50.0, 0.0, 0.0), V::z(), 0.0..0.4, |t| (6.0, 10.0 * t));
        let bench = Bench::with(&scan);
        for (ties, covered) in ties.iter().zip(&mut covered) {
            for ((measure, truth), covered) in bench
                .solve(&format!("{objects}{ties}"))
                .measures
                .iter()
                .zip(truth)
                .zip(covered)
            {
                *covered +=
                    u64::from((measure.value - truth).abs() <= 2.0 * measure.uncertainty.unwrap());
            }
        }
    }
    println!("covered, of {TRIALS}: {covered:?}");
    assert!(
        covered
            .as_flattened()
            .iter()
            .all(|count| (930..=970).contains(count)),
        "{covered:?}"
    );
}

#[test]
fn a_stylus_is_allowed_for_in_results_and_in_constraints() {
    let mut scan = Scan::new(1, 30, 0.0, 0.0);
    scan.turned(V::zeros(), V::z(), (4.0, 0.0), (4.0, 9.0))
        .turned(V::zeros(), V::z(), (9.0, 0.0), (9.0, 9.0))
        .rectangle(V::z() * 11.0, V::x(), V::y());
    let spec = "cylinder hole from scan[1] probe 1 inner\ncylinder boss from scan[2] probe 1 outer\nplane top from scan[3] probe 1 toward (0, 0, -1)\n";
    let report = Bench::with(&scan).solve(&format!("{spec}radius(boss) - radius(hole) = 3\nmeasure r = radius(hole)\nmeasure h = distance(origin, top)\nexpect cylindricity(boss) <= 1 um\nexpect r >= 5.1"));
    near(report.sum_of_squares.unwrap(), 0.0, 1e-15);
    near(report.measures[0].value, 5.0, 1e-9);
    near(report.measures[1].value, 10.0, 1e-8);
    assert_eq!(
        [report.expects[0].passed, report.expects[1].passed],
        [true, false]
    );
}
