//! Writes the made-up scans that the specs in `specs/` read: `cargo run --example make_scans`.

mod parts;
mod scan;

use nalgebra::Isometry3;
use scan::{Scan, v};

fn main() -> std::io::Result<()> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("specs/scans");
    std::fs::create_dir_all(&folder)?;
    let all = [
        ("hinge", parts::hinge as fn(&mut Scan), 150),
        ("flange", parts::flange, 600),
        ("shaft", parts::shaft, 250),
        ("cam", parts::cam, 200),
        ("cover", parts::cover, 250),
    ];
    for (seed, (name, make, count)) in (1..).zip(all) {
        let mut scan = Scan::new(seed, count, 0.01, if name == "hinge" { 0.1 } else { 0.01 });
        make(&mut scan);
        scan.moved(Isometry3::new(v(120.0, 40.0, 15.0), v(0.02, -0.03, 0.1)));
        let heading = "# Made up by examples/make_scans; not a measurement. Millimetres, with noise of 0.01.\n";
        std::fs::write(
            folder.join(format!("{name}.xyz")),
            heading.to_owned() + &scan.text(3),
        )?;
    }
    std::fs::write(
        folder.join("bush.stl"),
        parts::bush(&mut Scan::new(9, 0, 0.003, 0.0)),
    )
}
