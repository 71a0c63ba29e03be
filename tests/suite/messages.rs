//! Each spec in `tests/messages` carries, after `#:`, the message that its line must get, and gets no other.

use crate::support::{Bench, check, codes, text};

#[test]
fn specs_get_exactly_their_expected_messages() {
    let mut faults = Vec::new();
    for entry in std::fs::read_dir("tests/messages").unwrap() {
        let (path, source) = entry
            .map(|entry| (entry.path(), std::fs::read_to_string(entry.path()).unwrap()))
            .unwrap();
        let found = check(&source).diagnostics;
        for (number, line) in (1..).zip(source.lines()) {
            let here = found.iter().filter(|message| message.place.line == number);
            let said: Vec<String> = here
                .map(|m| {
                    format!(
                        "{}: {}; {}",
                        m.code,
                        m.message,
                        m.help.as_deref().unwrap_or("")
                    )
                })
                .collect();
            let fits = |wanted: &str| {
                said.len() == 1 && wanted.split('…').all(|part| said[0].contains(part.trim()))
            };
            if !line
                .split_once("#:")
                .map_or(said.is_empty(), |(_, wanted)| fits(wanted))
            {
                faults.push(format!("{}:{number}: {said:?}", path.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn input_past_a_limit_is_refused() {
    let deep = format!("let a = {}1{}", "(".repeat(65), ")".repeat(65));
    let loops = "for i in 1..2000 {\nfor j in 1..2000 {\npoint p[i, j]\n}\n}";
    for spec in [
        &deep[..],
        loops,
        "for i in 1..1e12 {\n}",
        &"#".repeat((16 << 20) + 1),
        &"for i in 1..1 {\n".repeat(65),
    ] {
        assert_eq!(codes(&check(spec)), ["limit"]);
    }
    assert!(
        check(&format!("let a = {}1{}", "(".repeat(64), ")".repeat(64)))
            .diagnostics
            .is_empty()
    );
}

#[test]
fn imports_are_taken_once_and_a_cycle_is_named() {
    let bench = Bench::new();
    bench
        .write(
            "a.rec",
            "import \"lib\\b.rec\"\nimport \"lib/b.rec\"\nplane q\nparallel(p, q)",
        )
        .write("lib/b.rec", "plane p");
    assert!(text(&bench.run("check a.rec").stdout).contains("4 degrees of freedom"));
    bench.write("lib/b.rec", "import \"../a.rec\"\nplane p");
    assert!(text(&bench.run("check a.rec").stderr).contains("a.rec → b.rec → a.rec"));
}

#[test]
fn word_processors_marks_and_inches_are_read_as_meant() {
    let report = check(
        "cylinder Ø12 from “a.xyz”\r\nradius(Ø12) − 1 in = −0.4 mm\r\ndiameter(Ø12) in 1.9 in .. 2 in\r\n",
    );
    assert_eq!(codes(&report), ["redundant"]);
}
