//! Works out a table's form from its first lines. Where two readings are possible, it asks.

use super::super::{LabelField, ReadError, ReadOptions, ReadResult};
use super::cells::{Dialect, is_comment, lines};
use super::header::{self, Unit};

const SAMPLE: usize = 400;
const SEPARATORS: [u8; 5] = *b";\t|, ";

pub struct Table<'a> {
    pub dialect: Dialect,
    /// The byte and the line at which the rows begin.
    pub start: (usize, usize),
    pub header: Option<&'a [u8]>,
    pub coordinates: Vec<usize>,
    pub label: Option<usize>,
    /// A row has at least this many cells, and no number past the second count.
    pub width: (usize, usize),
    /// The count of points that a line before them gives.
    pub promised: Option<u64>,
    pub unit: Option<Unit>,
}

struct Line<'a> {
    number: usize,
    text: &'a [u8],
    cells: Vec<&'a [u8]>,
    numeric: Vec<usize>,
}

fn sample(text: &[u8], dialect: Dialect) -> Vec<Line<'_>> {
    let read = |(number, text)| {
        let mut cells = Vec::new();
        dialect.split(text, &mut cells);
        let numeric = (0..cells.len())
            .filter(|&at| !is_comment(text) && dialect.number(cells[at]).is_some())
            .collect();
        (!cells.is_empty() || is_comment(text)).then_some(Line {
            number,
            text,
            cells,
            numeric,
        })
    };

    (1..)
        .zip(lines(text))
        .filter_map(read)
        .take(SAMPLE)
        .collect()
}

/// The dialect in which the lines hold the most numbers; of equals, the one with the rarer separator.
fn dialect(text: &[u8]) -> Dialect {
    let head = &text[..text.len().min(1 << 13)];
    let separators = SEPARATORS
        .into_iter()
        .filter(|&separator| separator == b' ' || head.contains(&separator));
    let all = separators.flat_map(|separator| {
        [false, true].map(|decimal_comma| Dialect {
            separator,
            decimal_comma,
        })
    });

    let numbers = |dialect: Dialect| {
        sample(head, dialect)
            .iter()
            .map(|line| line.numeric.len())
            .filter(|&count| count > 1)
            .sum::<usize>()
    };

    let best = all
        .filter(|dialect| !dialect.decimal_comma || head.contains(&b','))
        .min_by_key(|&dialect| std::cmp::Reverse(numbers(dialect)));
    best.unwrap_or(Dialect {
        separator: b' ',
        decimal_comma: false,
    })
}

pub fn sniff<'a>(text: &'a [u8], options: &ReadOptions) -> ReadResult<Table<'a>> {
    let dialect = dialect(text);
    let sample = sample(text, dialect);
    let last_row = sample.iter().rposition(|line| line.numeric.len() > 1);
    let last_row = last_row.ok_or_else(|| {
        ReadError::new("it holds no points").help("a point is a row of two or three numbers")
    })?;

    let usual_count = crate::numeric::median(
        sample
            .iter()
            .map(|line| line.numeric.len() as f64)
            .filter(|&count| count > 1.0),
    ) as usize;

    let usual = sample
        .iter()
        .rfind(|line| line.numeric.len() == usual_count)
        .unwrap_or(&sample[last_row]);

    // A damaged first row must not pass for a title.
    let like_a_row = |line: &Line| {
        line.numeric.len() > 1
            && 2 * line
                .numeric
                .iter()
                .filter(|at| usual.numeric.contains(at))
                .count()
                > usual_count.min(usual.cells.len()).saturating_sub(1)
            && line.cells.len() <= usual.cells.len() + 1 + line.numeric.len().saturating_sub(2) * 4
    };

    let named = |at: usize| {
        let names = header::names(sample[at].text, dialect);
        let fits = !is_comment(sample[at].text) || names.len() == usual.cells.len();
        header::coordinates(&names, sample[at].number)
            .filter(|_| fits && sample[at].numeric.len() < 2)
            .map(|columns| (at, columns))
    };

    let first_run = (0..=last_row)
        .find(|&at| {
            sample[at..]
                .iter()
                .take(3)
                .all(|line| line.numeric == usual.numeric)
        })
        .unwrap_or(last_row);

    let found_header = (0..first_run).find_map(|at| {
        named(at).filter(|_| {
            (at + 1..first_run)
                .all(|later| sample[later].text == sample[at].text || named(later).is_none())
        })
    });

    let after_header = found_header.as_ref().map_or(0, |found| found.0 + 1);
    let first = (after_header..=last_row)
        .find(|&at| like_a_row(&sample[at]))
        .unwrap_or(last_row);
    let heading = found_header.as_ref().map(|found| found.0).or_else(|| {
        sample[..first]
            .iter()
            .rposition(|line| header::names(line.text, dialect).len() >= usual.cells.len())
    });

    let mut names = heading.map_or(Vec::new(), |at| header::names(sample[at].text, dialect));

    // R leaves its column of row names without a heading.
    let shift = usize::from(
        found_header.is_some()
            && names.len() + 1 == usual.cells.len()
            && usual.numeric.first() != Some(&0),
    );

    names.splice(..0, vec![String::new(); shift]);
    let label = match &options.label {
        Some(LabelField::Column(_)) => {
            options.label_among(&vec![""; usual.cells.len().max(names.len())])?
        }
        _ => options.label_among(&names.iter().map(String::as_str).collect::<Vec<_>>())?,
    };

    let rows: Vec<&Line> = sample[first..]
        .iter()
        .filter(|line| line.numeric == usual.numeric)
        .collect();
    let coordinates = match (&options.columns, found_header.clone()) {
        (Some(_), _) => options.coordinates_among(&vec![""; usual.cells.len()])?,
        (None, Some((_, columns))) => columns?.into_iter().map(|at| at + shift).collect(),
        (None, None) => unnamed_coordinates(&rows, usual, label, dialect)?,
    };

    let mut promised = None;
    let mut unit = names
        .get(coordinates[0])
        .and_then(|name| header::unit(name));
    for line in sample[after_header..first]
        .iter()
        .filter(|line| !is_comment(line.text))
    {
        let cell = |at: usize| line.cells.get(at).map(|cell| String::from_utf8_lossy(cell));
        let count = cell(0)
            .filter(|_| line.cells.len() == 1)
            .and_then(|count| count.parse().ok());
        let row_of_units = cell(coordinates[0])
            .filter(|_| found_header.is_some())
            .and_then(|cell| header::unit(&cell));
        promised = count.or(promised);
        unit = unit.or(row_of_units);

        if count.is_none()
            && !line.numeric.is_empty()
            && (found_header.is_some() || 2 * line.numeric.len() > line.cells.len())
        {
            return Err(ReadError::at(
                line.number,
                "this row is not like those after it",
            ));
        }
    }

    let needed = coordinates
        .iter()
        .chain(&label)
        .max()
        .map_or(0, |last| last + 1);
    let numbered = usual.numeric.last().map_or(0, |last| last + 1);

    // With a header and real separators, a cell cannot slip sideways, and those at the end may be empty.
    let width = match found_header {
        Some(_) if dialect.separator != b' ' => (
            coordinates.iter().max().map_or(0, |last| last + 1),
            names.len().max(needed),
        ),
        _ => (needed.max(numbered), needed.max(numbered)),
    };

    let start = (
        sample[first].text.as_ptr().addr() - text.as_ptr().addr(),
        sample[first].number,
    );
    Ok(Table {
        dialect,
        start,
        header: heading.map(|at| sample[at].text),
        coordinates,
        label,
        width,
        promised,
        unit,
    })
}

/// The first three columns of numbers, unless the first of them looks like something else.
fn unnamed_coordinates(
    rows: &[&Line],
    usual: &Line,
    label: Option<usize>,
    dialect: Dialect,
) -> ReadResult<Vec<usize>> {
    let mut columns: Vec<usize> = usual
        .numeric
        .iter()
        .copied()
        .filter(|&at| Some(at) != label)
        .collect();

    let digits = |at: usize| {
        rows.iter()
            .all(|row| row.cells[at].iter().all(u8::is_ascii_digit))
    };
    let whole = |at: usize| {
        rows.iter().all(|row| {
            row.cells[at]
                .iter()
                .all(|&byte| byte.is_ascii_digit() || byte == b'-')
        })
    };

    let value = |row: &Line, at: usize| dialect.number(row.cells[at]).unwrap_or(f64::NAN);
    let settle = |at: &[usize]| {
        format!(
            "say which hold x, y and z, as in `points scan = \"file\" columns {}, {}, {}`",
            at[0] + 1,
            at[1] + 1,
            at[2] + 1
        )
    };

    if columns.len() < 2 {
        return Err(ReadError::new(
            "it has too few columns for coordinates and a label",
        ));
    } else if dialect.separator == b','
        && columns.len() >= 6
        && columns[..6].iter().all(|&at| whole(at))
        && [1, 3, 5].iter().all(|&at| digits(columns[at]))
    {
        let help = format!(
            "if so, save it with `;` between the columns; if not, {}",
            settle(&columns)
        );
        return Err(ReadError::at(
            usual.number,
            "its commas may be both separators and decimal marks",
        )
        .help(help));
    } else if columns.len() > 3 && rows.len() > 1 {
        let counts = rows
            .windows(2)
            .all(|pair| value(pair[1], columns[0]) == value(pair[0], columns[0]) + 1.0);
        if counts || digits(columns[0]) && !columns[1..4].iter().any(|&at| whole(at)) {
            let cause = format!(
                "it has no header, and column {} looks like an id or a label rather than x",
                columns[0] + 1
            );
            return Err(ReadError::new(cause).help(settle(&columns[1..])));
        }
    }

    columns.truncate(3);
    Ok(columns)
}
