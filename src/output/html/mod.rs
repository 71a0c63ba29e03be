//! The report as one HTML file that works offline.

mod batch;
mod plots;
mod scene;
mod zones;

use std::collections::BTreeMap;
use std::io::{self, Write};

pub use batch::write_batch;

use super::Subject;
use super::table::{Table, solid_table, summary, tables};
use crate::diagnostic::Code;
use crate::diagnostic::brief;
use crate::part::Part;
use crate::report::Place;
use crate::solid::Rebuilt;

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// The start of a page. `badge` and `summary` are markup.
fn heading(title: &str, badge: &str, summary: &str) -> String {
    const START: &str = "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">";

    let (title, style) = (escape(title), include_str!("report.css"));
    format!(
        "{START}<title>{title}</title><style>{style}</style><header><h1>{title}</h1>{badge}<p>{summary}</p></header>"
    )
}

/// What a row or a line stands for: the objects to light up, and its own place in the spec.
fn marks(objects: &[usize], place: &Place) -> String {
    let objects: Vec<String> = objects.iter().map(usize::to_string).collect();
    format!(
        r#" data-objects="{}" data-place="{}:{}""#,
        objects.join(" "),
        escape(&place.file),
        place.line
    )
}

/// `extra` gives each row's attributes and the markup of one more cell.
fn table(table: &Table, last_heading: &str, extra: impl Fn(usize) -> (String, String)) -> String {
    let class = |column: usize| {
        if table.headings[column].starts_with('>') {
            "number"
        } else {
            table.headings[column]
        }
    };

    let heading: String = table
        .headings
        .iter()
        .enumerate()
        .map(|(at, name)| {
            format!(
                r#"<th class="{}">{}</th>"#,
                class(at),
                name.trim_start_matches('>')
            )
        })
        .collect();

    let row = |(at, cells): (usize, &Vec<String>)| {
        let (attributes, last) = extra(at);
        let cell = |(column, text): (usize, &String)| {
            format!(
                r#"<td class="{} {}">{}</td>"#,
                class(column),
                if ["verdict", "result"].contains(&class(column)) {
                    text
                } else {
                    ""
                },
                escape(text)
            )
        };
        format!(
            "<tr{attributes}>{}<td>{last}</td></tr>\n",
            cells.iter().enumerate().map(cell).collect::<String>()
        )
    };

    let rows: String = table.rows.iter().enumerate().map(row).collect();
    if rows.is_empty() {
        rows
    } else {
        format!(
            "<section><h2>{}</h2><table><thead><tr>{heading}<th>{last_heading}</th></tr></thead>{rows}</table></section>",
            table.title
        )
    }
}

/// The view, with the ways to show the part and the key to each one's colours.
fn viewer(rebuilt: Option<&Rebuilt>, end_of_scale: &str) -> String {
    let mut choices = String::new();
    if let Some(rebuilt) = rebuilt {
        let mut kinds: Vec<&str> = (0..rebuilt.brep.faces.len())
            .map(|face| scene::kind_of(rebuilt, face))
            .collect();
        kinds.sort_unstable();
        kinds.dedup();
        let key: String = kinds
            .iter()
            .map(|kind| format!(r#"<span style="--paint: var(--{kind})">{kind}</span>"#))
            .collect();
        choices = format!(
            r#"<nav><button value="kind">Faces by kind</button><button value="deviation">Faces by deviation</button><button value="points">Points</button></nav><div class="kinds">{key}</div>"#
        );
    }

    format!(
        r#"<aside><canvas></canvas><p class="caption"></p>{choices}<div class="scale"><span>−{end_of_scale}</span><i></i><span>+{end_of_scale}</span></div><p class="hint">Drag to turn, shift-drag to move, scroll to zoom. Click a face, a row or a line to find it everywhere.</p></aside>"#
    )
}

pub fn write(out: &mut dyn Write, part: &Part, subject: &Subject) -> io::Result<()> {
    let report = subject.report;
    let range = part.colour_range();
    let drawn = scene::draw(part, range);
    let [objects, constraints, measures, expects] = tables(report);
    let index: BTreeMap<&str, usize> = report
        .objects
        .iter()
        .enumerate()
        .map(|(at, object)| (object.name.as_str(), at))
        .collect();

    let indices = |names: &[String]| -> Vec<usize> {
        names
            .iter()
            .filter_map(|name| index.get(name.as_str()).copied())
            .collect()
    };
    let named = |at: usize| indices(&report.constraints[at].objects);
    let title = report.title.as_deref().unwrap_or(subject.name);
    let end = format!("{} {}", brief(range * part.frame.scale), report.units);
    let failed = report
        .expects
        .iter()
        .filter(|expect| !expect.passed)
        .count();

    let verdict = match (report.expects.len(), failed) {
        (0, _) => String::new(),
        (_, 0) => r#"<span class="badge pass">All expectations met</span>"#.into(),
        (all, _) => {
            format!(r#"<span class="badge FAIL">{failed} of {all} expectations failed</span>"#)
        }
    };

    out.write_all(heading(title, &verdict, &summary(report)).as_bytes())?;
    write!(out, "{}<main>", viewer(subject.rebuilt, &end))?;
    for message in &report.diagnostics {
        let text = escape(&message.message);
        let help = escape(message.help.as_deref().unwrap_or(""));
        let is_about_the_whole = [Code::Mended, Code::NoSolid, Code::Output]
            .iter()
            .any(|code| code.name() == message.code);
        let (marks, line) = if is_about_the_whole {
            Default::default()
        } else {
            (
                marks(&[], &message.place),
                format!(", line {}", message.place.line),
            )
        };

        write!(
            out,
            r#"<p class="message"{marks}><b>{}{line}:</b> {text} <small>{help}</small></p>"#,
            message.code
        )?;
    }

    let meter = |used: Option<f64>| {
        used.map_or(String::new(), |used| {
            format!(r#"<meter value="{used:.3}" high="0.99" optimum="0"></meter>"#)
        })
    };
    let sections = [
        solid_table(report).map_or(String::new(), |solid| {
            table(&solid, "", |_| Default::default())
        }),
        table(&expects, "", |at| {
            let expect = &report.expects[at];
            (
                marks(&indices(&expect.objects), &expect.place),
                meter(expect.used),
            )
        }),
        zones::section(report),
        table(&measures, "", |at| {
            (
                report
                    .variables
                    .iter()
                    .chain(&report.measures)
                    .nth(at)
                    .map_or(String::new(), |measure| marks(&[], &measure.place)),
                String::new(),
            )
        }),
        table(&objects, "residuals", |at| {
            (
                marks(&[at], &report.objects[at].place) + r#" class="object""#,
                plots::histogram(&drawn[at].histogram),
            )
        }),
        table(&constraints, "tolerance", |at| {
            (
                marks(&named(at), &report.constraints[at].place),
                meter(report.constraints[at].band_used),
            )
        }),
    ];

    out.write_all(sections.concat().as_bytes())?;
    for at in 0..part.model.profiles.len() {
        out.write_all(plots::profile(part, at, &drawn, range).as_bytes())?;
    }
    let mut on_line: BTreeMap<(&str, usize), Vec<usize>> = BTreeMap::new();
    for (at, object) in report.objects.iter().enumerate() {
        on_line
            .entry((&object.place.file, object.place.line))
            .or_default()
            .push(at);
    }

    for (at, constraint) in report.constraints.iter().enumerate() {
        on_line
            .entry((&constraint.place.file, constraint.place.line))
            .or_default()
            .extend(named(at));
    }

    for (file, path) in subject.sources.paths().iter().enumerate() {
        write!(
            out,
            r#"<section><h2>{}</h2><ol class="source">"#,
            escape(&path.file_name().unwrap_or_default().to_string_lossy())
        )?;
        for (line, text) in (1..).zip(subject.sources.text(file).lines()) {
            let place = Place {
                file: subject.sources.name(file).into(),
                line,
                column: 1,
            };
            writeln!(
                out,
                "<li{}>{}</li>",
                marks(
                    on_line
                        .get(&(place.file.as_str(), line))
                        .map_or(&[], Vec::as_slice),
                    &place
                ),
                escape(text)
            )?;
        }
        write!(out, "</ol></section>")?;
    }

    // The scene holds only numbers, base64 and our own words, so it cannot close its element.
    writeln!(
        out,
        r#"</main><script type="application/json" id="scene">{}</script><script>{}</script></html>"#,
        scene::as_json(part, &drawn, subject.rebuilt, range),
        include_str!("report.js")
    )
}
