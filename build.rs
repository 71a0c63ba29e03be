//! Links the command statically on Linux with glibc. Loading the shared libraries takes a tenth of an
//! ordinary solve's time, and without them the program also runs on a machine with an older glibc.
//!
//! Cargo has no setting for one binary: `crt-static` would reach the macros and the Python module too,
//! which must stay shared. So the linker is given stand-ins for the shared libraries, which name the
//! static ones. Where a small program cannot be built and run in that way, the command links as usual.

use std::path::Path;
use std::process::Command;
use std::{env, fs, io};

/// The shared libraries that Rust's standard library asks for.
const SHARED: [&str; 7] = ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"];

/// A linker script.
const STAND_IN: &str = "GROUP(-l:libgcc_eh.a -l:libgcc.a -l:libutil.a -l:librt.a \
                        -l:libpthread.a -l:libm.a -l:libdl.a -l:libc.a)";

/// Threads, unwinding and mathematics, which are what the command needs of them.
const PROBE: &str = r#"fn main() {
    let unwinding = std::thread::spawn(|| panic!("{}", std::hint::black_box(1f64).sin()));
    assert!(unwinding.join().is_err());
}"#;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if !is_wanted() {
        return Ok(());
    }

    let folder = setting("OUT_DIR");
    for library in SHARED {
        fs::write(format!("{folder}/lib{library}.so"), STAND_IN)?;
    }

    let arguments = ["-static-pie".to_owned(), format!("-L{folder}")];
    if probe(folder.as_ref(), &arguments).unwrap_or(false) {
        for argument in arguments {
            println!("cargo::rustc-link-arg-bins={argument}");
        }
    }
    Ok(())
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

fn is_wanted() -> bool {
    let is_asked_for = cfg!(feature = "static") && cfg!(feature = "cli");
    let can_be_probed = setting("HOST") == setting("TARGET");
    is_asked_for && can_be_probed && setting("TARGET").ends_with("-linux-gnu")
}

/// Whether a program works when it is linked with these arguments, and with the user's linker and flags.
fn probe(folder: &Path, arguments: &[String]) -> io::Result<bool> {
    let program = folder.join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, PROBE)?;

    let mut rustc = Command::new(setting("RUSTC"));
    rustc.arg(source).arg("-o").arg(&program);
    rustc.args(setting("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    for argument in arguments {
        rustc.arg(format!("-Clink-arg={argument}"));
    }

    Ok(rustc.output()?.status.success() && Command::new(program).output()?.status.success())
}
