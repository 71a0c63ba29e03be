//! The command: exit statuses, streams and files.

use std::process::{Command, Stdio};

use recfit::Report;

use crate::scan::{Scan, V};
use crate::support::{Bench, SCAN, codes, text};

fn bore(radius: f64, count: usize) -> String {
    Scan::new(1, count, 0.002, 0.0)
        .turned(V::zeros(), V::z(), (radius, 0.0), (radius, 9.0))
        .text(5)
}

fn bench() -> Bench {
    let bench = Bench::new();
    bench.write("scan.xyz", bore(5.0, 50)).write(
        "a.rec",
        format!("{SCAN}cylinder c from scan\nmeasure d = diameter(c)\nexpect d = 10 ± 0.1\n"),
    );
    bench
        .write("good/scan.xyz", bore(5.0, 50))
        .write("=wide/scan.xyz", bore(5.2, 50))
        .write("torn/scan.xyz", "1 2\n3");
    bench
}

#[test]
fn each_outcome_has_its_status_and_json_is_always_one_object() {
    let bench = bench();
    for (words, status) in [
        ("", 0),
        ("--data torn", 1),
        ("--solver magic", 2),
        ("-o a.doc", 2),
        ("--data =wide", 3),
    ] {
        let output = bench.run(&format!("solve a.rec --json {words}"));
        assert_eq!(output.status.code(), Some(status), "{words}");
        assert_eq!(
            serde_json::from_slice::<recfit::Report>(&output.stdout)
                .unwrap()
                .format,
            1
        );
    }
    bench.write("b.rec", "plane a\nparallel(a, a)");
    assert_eq!(
        [
            bench.run("check .").status.code(),
            bench.run("check . --deny warnings").status.code()
        ],
        [Some(0), Some(1)]
    );
    assert!(
        text(&bench.run("check b.rec --message-format short").stderr)
            .starts_with("b.rec:2:1: warning[redundant]: ")
    );
}

#[test]
fn a_batch_goes_on_past_a_bad_part_and_keeps_text_as_text() {
    let bench = bench();
    assert_eq!(
        bench
            .run("solve a.rec --data good torn =wide -o all.csv")
            .status
            .code(),
        Some(1)
    );
    let starts: Vec<String> = bench
        .read("all.csv")
        .lines()
        .map(|row| row.split(',').take(2).collect::<Vec<_>>().join(","))
        .collect();
    assert_eq!(
        starts,
        [
            "\u{FEFF}part,result",
            "good,pass",
            "torn,error",
            "'=wide,FAIL"
        ]
    );

    // The `±` needs the mark, and a script that keeps it in the first name finds `part` again last.
    let table = bench.read("all.csv");
    let ends: Vec<_> = table
        .lines()
        .filter_map(|row| row.rsplit(',').next())
        .collect();
    assert_eq!(ends, ["part", "good", "torn", "'=wide"]);
}

#[test]
fn an_input_is_never_overwritten_and_a_failed_write_leaves_the_earlier_file() {
    let bench = bench();
    bench
        .write("scan.csv", bore(5.0, 50))
        .write("b.rec", "cylinder c from \"scan.csv\"")
        .write("old.dxf", "earlier");
    assert_eq!(
        bench.run("solve b.rec -o ./scan.csv").status.code(),
        Some(2)
    );
    assert_eq!(
        bench.run("solve b.rec -o old.dxf -o out.ply").status.code(),
        Some(1)
    );
    assert_eq!(
        [bench.read("scan.csv"), bench.read("old.dxf")],
        [bore(5.0, 50), "earlier".into()]
    );
    assert!(bench.read("out.ply").contains("element vertex 50\n"));
}

#[test]
fn threads_change_no_digit() {
    let bench = bench();
    bench.write("scan.xyz", bore(5.0, 70_000));
    assert_eq!(
        bench.run("solve a.rec --json --threads 1").stdout,
        bench.run("solve a.rec --json --threads 5").stdout
    );
}

/// The library checks a spec before it solves, and the command does both at once.
#[test]
fn a_solve_beside_the_checker_gives_what_one_after_it_does() {
    let mut scan = Scan::new(1, 40, 0.002, 0.0);
    for height in [0.0, 5.0, 12.0] {
        scan.rectangle(V::z() * height, V::x() * 20.0, V::y() * 20.0);
    }
    let bench = Bench::with(&scan);
    let planes =
        "plane a from scan[1]\nplane b from scan[2]\nplane c from scan[3]\nparallel(a, b, c)\n";

    for (constraints, wanted) in [
        ("parallel(a, c)", "redundant"),
        ("perpendicular(a, c)", "conflict"),
        ("prefer perpendicular(a, c)", "dropped"),
        (
            "distance(a, b) = 5\ndistance(b, c) = 7\ndistance(a, c) = 2",
            "conflict",
        ),
    ] {
        let spec = format!("{planes}{constraints}\n");
        bench.write("part.rec", format!("{SCAN}{spec}"));
        let printed = bench.run("solve part.rec --json").stdout;
        let beside: Report = serde_json::from_slice(&printed).unwrap();
        let after = bench.report(&spec);

        let verdicts =
            |report: &Report| Vec::from_iter(report.constraints.iter().map(|one| one.status));
        assert_eq!(codes(&beside), [wanted]);
        assert_eq!(verdicts(&beside), verdicts(&after));
        assert_eq!(beside.dof, after.dof);
        assert_eq!(beside.sum_of_squares, after.sum_of_squares);
    }
}

#[test]
fn each_subcommand_s_help_begins_as_the_list_of_them_describes_it() {
    let bench = Bench::new();
    let list = text(&bench.run("--help").stdout);
    for name in ["convert", "solve", "check", "suggest", "init", "fmt"] {
        let listed = list
            .lines()
            .find_map(|line| line.trim().strip_prefix(name))
            .map(str::trim);
        let help = text(&bench.run(&format!("{name} --help")).stdout);
        assert_eq!(help.lines().next(), listed, "{name}");
    }
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Command::new(env!("CARGO_BIN_EXE_recfit"))
        .args(["solve", "specs/hinge.rec"])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), text(&output.stderr)),
        (Some(0), String::new())
    );
}

#[test]
fn watch_solves_again_after_each_change_and_outlives_errors() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let ball = |radius: f64| format!("{radius} 0 0\n-{radius} 0 0\n0 {radius} 0\n0 0 {radius}\n");
    let bench = Bench::new();
    bench
        .write("a.rec", "sphere ball from \"a.xyz\"")
        .write("a.xyz", ball(1.0));
    let mut child = Command::new(env!("CARGO_BIN_EXE_recfit"))
        .args(["solve", "a.rec", "--watch", "--json"])
        .current_dir(bench.path(""))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();

    let (sender, reports) = std::sync::mpsc::channel();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    std::thread::spawn(move || {
        lines
            .map_while(Result::ok)
            .try_for_each(|line| sender.send(line))
    });
    let next = || {
        let line = reports
            .recv_timeout(std::time::Duration::from_secs(60))
            .ok()?;
        let report: recfit::Report = serde_json::from_str(&line).ok()?;
        let radius = report.objects.first().and_then(|ball| ball.radius);
        Some(radius.map_or_else(
            || report.diagnostics[0].code.clone(),
            |radius| format!("{radius:.1}"),
        ))
    };

    let mut seen = vec![next()];
    for (file, text) in [
        ("a.xyz", ball(2.0)),
        ("a.rec", "sphere ball from".into()),
        ("a.rec", "import \"b.rec\"".into()),
        ("b.rec", "sphere ball from \"b.xyz\"".into()),
        ("b.xyz", ball(3.0)),
    ] {
        // As an editor saves it.
        std::fs::rename(bench.write("new", text).path("new"), bench.path(file)).unwrap();
        seen.push(next());
    }
    child.kill().unwrap();
    child.wait().unwrap();

    assert_eq!(
        seen,
        ["1.0", "2.0", "syntax", "import", "points", "3.0"].map(|said| Some(said.to_owned()))
    );
}

#[cfg(target_os = "linux")]
#[test]
fn under_a_tight_limit_on_memory_a_small_part_solves_and_a_large_one_says_why_not() {
    let bench = Bench::new();
    bench.write("ball.rec", "sphere ball from \"ball.xyz\"");
    let solve = |copies: usize| {
        bench.write("ball.xyz", "2 0 0\n-2 0 0\n0 2 0\n0 0 2\n".repeat(copies));
        Command::new("sh")
            .args([
                "-c",
                "ulimit -v 100000 && exec \"$0\" solve \"$1\" --threads 1",
            ])
            .arg(env!("CARGO_BIN_EXE_recfit"))
            .arg(bench.path("ball.rec"))
            .output()
            .unwrap()
    };

    let small = solve(1);
    assert_eq!(small.status.code(), Some(0), "{}", text(&small.stderr));

    let large = solve(1_500_000);
    assert_eq!(large.status.code(), Some(1));
    assert!(text(&large.stderr).contains("there is not the memory"));
}
