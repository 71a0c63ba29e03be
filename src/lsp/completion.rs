//! Completion. It reads only the text before the cursor, which need not parse.

use serde_json::{Value, json};

use super::document::Document;
use crate::ir::{Gauge, Kind, Measure, Part, Relation, Standard, functions};
use crate::syntax::{KIND_WORDS, STATEMENT_WORDS};

/// The protocol's numbers for the kinds of item.
const FUNCTION: u8 = 3;
const VARIABLE: u8 = 6;
const KEYWORD: u8 = 14;
const FILE: u8 = 17;
const FOLDER: u8 = 19;
const CONSTANT: u8 = 21;

const OPTIONS: [&str; 14] = [
    "from",
    "weight",
    "outliers",
    "sigma",
    "probe",
    "inner",
    "outer",
    "toward",
    "degree",
    "controls",
    "tolerance",
    "near",
    "box",
    "ball",
];

fn item(label: &str, kind: u8, detail: &str) -> Value {
    json!({"label": label, "kind": kind, "detail": detail})
}

pub fn at(document: &Document, at: usize) -> Value {
    let before = &document.text()[..at];
    let line = before.rsplit('\n').next().unwrap_or(before);
    if line.matches('"').count() % 2 == 1 {
        return paths(document, line.rsplit('"').next().unwrap_or(""));
    } else if line.contains('#') {
        return json!([]);
    }

    let model = &document.checked.model;
    let sources = &document.checked.sources;
    let objects = |takes: &dyn Fn(Kind) -> bool| -> Vec<Value> {
        let declared = model
            .objects
            .iter()
            .filter(|object| !object.implicit)
            .map(|object| (object.name.as_str(), object.kind));
        let built_in = crate::ir::BUILT_IN.iter().enumerate().map(|(at, name)| {
            (
                *name,
                [Kind::Point, Kind::Line, Kind::Plane][at.div_ceil(3)],
            )
        });
        declared
            .chain(built_in)
            .filter(|&(_, kind)| takes(kind))
            .map(|(name, kind)| item(name, VARIABLE, kind.word()))
            .collect()
    };

    let declared_by = |keywords: &'static [&str]| {
        let declarations = document
            .checked
            .mentions
            .iter()
            .filter(|mention| mention.at == mention.declared)
            .map(|mention| mention.at);
        let keyword = |span: &crate::diagnostic::Span| {
            sources.text(span.file as usize)[..span.start as usize]
                .split_whitespace()
                .next_back()
                .unwrap_or("")
        };
        declarations
            .filter(move |span| keywords.contains(&keyword(span)))
            .map(|span| item(sources.slice(span), CONSTANT, ""))
    };

    let keywords = |words: &[&str]| {
        words
            .iter()
            .map(|word| item(word, KEYWORD, ""))
            .collect::<Vec<_>>()
    };

    let function = open_call(before);
    let first = line
        .trim_start()
        .split_once(' ')
        .map_or("", |(first, _)| first);
    let items: Vec<Value> = match (Relation::named(function), Measure::named(function)) {
        (Some(relation), _) => objects(&|kind| relation.takes(kind)),
        (_, Some(measure)) => objects(&|kind| measure.takes(kind)),
        _ if Part::named(function).is_some() => {
            objects(&|kind| kind.locus().is_some() || kind == Kind::Spline)
        }
        _ if ["datums", "align"].contains(&function) => objects(&|kind| kind.locus().is_some()),
        _ if Gauge::named(function).is_some() => {
            let mut items = objects(&|kind| kind.locus().is_some());
            items.extend(declared_by(&["frame", "let"]).chain(keywords(&["at", "datums"])));
            items
        }
        _ if first == "standard" => Standard::ALL
            .iter()
            .map(|standard| item(standard.word(), KEYWORD, standard.summary()))
            .collect(),
        _ if KIND_WORDS.contains(&first) => declared_by(&["points", "let"])
            .chain(keywords(&OPTIONS))
            .collect(),
        _ if first == "points" => keywords(&["label", "columns", "units", "reassign"]),
        _ => {
            let relations = Relation::ALL
                .iter()
                .filter(|_| !line.contains('='))
                .map(|relation| item(relation.word(), FUNCTION, relation.summary()));
            let measures = functions().map(|(word, summary)| item(word, FUNCTION, summary));
            let words = if first.is_empty() {
                [STATEMENT_WORDS, KIND_WORDS, &["align"]].concat()
            } else {
                vec!["within", "mmc", "lmc"]
            };
            relations
                .chain(measures)
                .chain(keywords(&words))
                .chain(declared_by(&["let", "var", "measure"]))
                .collect()
        }
    };
    items.into()
}

/// The word before the bracket that is open at the end of the text, within its statement.
fn open_call(before: &str) -> &str {
    let mut depth = 0;
    for (at, c) in before.char_indices().rev() {
        match c {
            ')' => depth += 1,
            '(' if depth == 0 => {
                return before[..at]
                    .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
                    .next()
                    .unwrap_or("");
            }
            '(' => depth -= 1,
            '\n' if !before[..at].trim_end().ends_with([',', '(']) => break,
            _ => {}
        }
    }
    ""
}

fn paths(document: &Document, typed: &str) -> Value {
    let folder = typed
        .rfind(['/', '\\'])
        .map_or(String::new(), |end| typed[..end].replace('\\', "/"));
    let entries = document
        .path(0)
        .parent()
        .and_then(|beside| beside.join(folder).read_dir().ok())
        .into_iter()
        .flatten()
        .flatten();

    let mut found: Vec<(String, bool)> = entries
        .map(|entry| {
            (
                entry.file_name().to_string_lossy().into_owned(),
                entry.path().is_dir(),
            )
        })
        .collect();

    found.sort();
    found
        .iter()
        .filter(|(name, _)| !name.starts_with('.'))
        .map(|(name, is_folder)| item(name, if *is_folder { FOLDER } else { FILE }, ""))
        .collect()
}
