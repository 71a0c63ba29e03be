//! What a table's header says: which columns are coordinates, and in what unit.

use super::super::{ReadError, ReadResult};
use super::cells::Dialect;

pub type Unit = (u32, &'static str);

/// The names in a line that may be a header, comment marks and all.
pub fn names(line: &[u8], dialect: Dialect) -> Vec<String> {
    let start = line
        .iter()
        .position(|byte| !b"#%!/ ".contains(byte))
        .unwrap_or(line.len());
    // `#` may itself be the name of a column of ids.
    let start = if dialect.separator != b' ' && line.get(start) == Some(&dialect.separator) {
        0
    } else {
        start
    };
    let mut cells = Vec::new();
    let mut names = Vec::<String>::new();
    dialect.split(&line[start..], &mut cells);
    for cell in cells.into_iter().map(String::from_utf8_lossy) {
        match names.last_mut() {
            Some(name) if dialect.separator == b' ' && cell.starts_with(['[', '(']) => {
                *name += &format!(" {cell}")
            }
            _ => names.push(
                cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}')
                    .to_owned(),
            ),
        }
    }
    names
}

/// `posX_mm` as `pos`, `x`, `mm`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (c, before) in name.chars().zip(" ".chars().chain(name.chars())) {
        spaced.extend((before.is_lowercase() && c.is_uppercase()).then_some(' '));
        spaced.extend(c.to_lowercase());
    }
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

fn unit_named(word: &str) -> Option<Unit> {
    Some(match word {
        "um" | "µm" | "μm" | "micron" | "microns" => (1, "um"),
        "mm" | "millimeter" | "millimeters" | "millimetre" | "millimetres" => (1000, "mm"),
        "cm" => (10_000, "cm"),
        "m" | "meter" | "meters" | "metre" | "metres" => (1_000_000, "m"),
        "in" | "inch" | "inches" => (25_400, "in"),
        "ft" | "feet" => (304_800, "ft"),
        _ => return None,
    })
}

/// The unit at the end of a name, or in a cell of a row of units.
pub fn unit(name: &str) -> Option<Unit> {
    unit_named(words(name).last()?)
}

/// How surely a name is that of this axis: the lower the surer.
fn claim(name: &str, axis: usize) -> Option<u8> {
    let mut words = words(name);
    while words.len() > 1
        && words
            .pop_if(|word| unit_named(word).is_some() || word == "in")
            .is_some()
    {}
    let letter = ["x", "y", "z"][axis];
    let any = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    if words == [letter] {
        Some(0)
    } else if any(&[
        "n",
        "normal",
        "normals",
        "nom",
        "nominal",
        "soll",
        "dev",
        "deviation",
        "delta",
        "d",
        "dir",
        "error",
        "tol",
        "sigma",
    ]) {
        None
    } else if any(&[letter]) {
        Some(if any(&["act", "actual", "meas", "measured", "ist"]) {
            1
        } else {
            2
        })
    } else {
        let joined = words.concat();
        let spelled = ["p", "pos", "coord"]
            .iter()
            .any(|word| joined == format!("{word}{letter}") || joined == format!("{letter}{word}"));
        (spelled
            || joined == format!("points{axis}")
            || joined == ["easting", "northing", "elevation"][axis])
            .then_some(2)
    }
}

/// The columns of x, y and, if it is there, z; none if these are not the names of a header.
pub fn coordinates(names: &[String], line: usize) -> Option<ReadResult<Vec<usize>>> {
    let best = |axis: usize| -> Vec<usize> {
        let claims: Vec<Option<u8>> = names.iter().map(|name| claim(name, axis)).collect();
        (0..names.len())
            .filter(|&at| {
                claims[at].is_some() && claims[at] == claims.iter().flatten().min().copied()
            })
            .collect()
    };
    let found = [best(0), best(1), best(2)];
    if found[0].is_empty() || found[1].is_empty() || found[0] == found[1] {
        return None;
    }
    Some(match found.iter().find(|columns| columns.len() > 1) {
        Some(rivals) => {
            let cause = format!(
                "columns {} and {} could both be the same coordinate",
                rivals[0] + 1,
                rivals[1] + 1
            );
            Err(ReadError::at(line, cause)
                .help("say which to take, as in `points scan = \"file\" columns 2, 3, 4`"))
        }
        None => Ok(found.concat()),
    })
}
