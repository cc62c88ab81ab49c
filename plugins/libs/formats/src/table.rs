//! The one reader for tables of lengths, as people and spreadsheets save them.

use crate::{
    FileError, Flaw, Unit, decode_text,
    error::{excerpt, read_with},
    number::{Evidence, evidence, parse_number},
    units::named_unit_mm,
};
use std::{borrow::Cow, path::Path};

/// In the order of preference. A space stands for any run of white space.
const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];
const MISSES: [&str; 4] = ["out_of_range", "weak_signal", "unstable", "other"];
/// How many lines of title may stand above the table.
const MAX_TITLE_LINES: usize = 100;

/// Reads the named columns, in mm. Without a header the table must have just these, in this order.
/// `unit` holds for columns whose header names none.
pub fn read_table<const N: usize>(path: &Path, columns: [&str; N], unit: Unit) -> Result<Vec<[f64; N]>, FileError> {
    read_with(path, |bytes| parse_table(bytes, columns, unit))
}

/// As [`read_table`], where the columns in `angles` are degrees and take no unit of length.
pub fn read_columns<const N: usize>(
    path: &Path,
    columns: [&str; N],
    angles: &[&str],
    unit: Unit,
) -> Result<Vec<[f64; N]>, FileError> {
    read_with(path, |bytes| Table::with_angles(&decode_text(bytes)?, columns, angles, unit, Unnamed::Exactly)?.rows())
}

/// As [`read_table`], from memory.
pub fn parse_table<const N: usize>(bytes: &[u8], columns: [&str; N], unit: Unit) -> Result<Vec<[f64; N]>, Flaw> {
    Table::find(&decode_text(bytes)?, columns, unit, Unnamed::Exactly)?.rows()
}

/// The column `t` or `time`, in seconds. Empty if the table has none.
pub fn parse_times(bytes: &[u8]) -> Result<Vec<f64>, Flaw> {
    let text = decode_text(bytes)?;
    let find = |name| {
        Table::with_angles(&text, [name], &[name], Unit::default(), Unnamed::Exactly).ok().filter(Table::has_header)
    };
    Ok(["t", "time"]
        .into_iter()
        .find_map(find)
        .map(|table| table.rows())
        .transpose()?
        .unwrap_or_default()
        .into_flattened())
}

/// Which columns a table without a header may have.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unnamed {
    Exactly,
    /// Others may follow, as colours do in a point cloud.
    First,
}

pub(crate) struct Table<'a, const N: usize> {
    text: &'a str,
    names: [&'a str; N],
    layout: Layout<N>,
}

fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| line.contains(|c: char| !c.is_whitespace() && !";,|\"".contains(c)))
}

impl<'a, const N: usize> Table<'a, N> {
    pub fn find(text: &'a str, names: [&'a str; N], unit: Unit, unnamed: Unnamed) -> Result<Self, Flaw> {
        Self::with_angles(text, names, &[], unit, unnamed)
    }

    fn with_angles(
        text: &'a str,
        names: [&'a str; N],
        angles: &[&str],
        unit: Unit,
        unnamed: Unnamed,
    ) -> Result<Self, Flaw> {
        let layout = Layout::find(filled_lines(text), names, angles, unit, unnamed)?;
        let is_other_unit = |word: &str| {
            named_unit_mm(word).is_some_and(|mm| word != "in" && layout.columns.iter().all(|(_, scale)| *scale != mm))
        };
        for (number, title) in
            filled_lines(text).take_while(|(number, _)| *number + usize::from(layout.has_header) < layout.first_row)
        {
            let lower = title.to_lowercase();
            if lower.contains("unit") && lower.split(|c: char| !c.is_alphabetic()).any(is_other_unit) {
                return Err(Flaw::at(
                    number,
                    format!("{} names a unit that the columns are not read in. Give it with --units", excerpt(title)),
                ));
            }
        }
        Ok(Self { text, names, layout })
    }

    /// Whether any cell of the header contains a word, given in lower case.
    pub fn header_mentions(&self, word: &str) -> bool {
        let header =
            filled_lines(self.text).find(|(number, _)| self.layout.has_header && number + 1 == self.layout.first_row);
        header.is_some_and(|(_, line)| line.to_lowercase().contains(word))
    }

    pub fn has_header(&self) -> bool {
        self.layout.has_header
    }

    /// The cells of each row, whether they are read or not.
    pub fn width(&self) -> usize {
        self.layout.width
    }

    /// A whole number that stands alone above the rows.
    pub fn stated_count(&self) -> Option<usize> {
        let above = filled_lines(self.text).take_while(|(number, _)| *number < self.layout.first_row);
        above
            .filter_map(|(_, line)| line.trim_matches(|c: char| c.is_whitespace() || ";,\"".contains(c)).parse().ok())
            .last()
    }

    fn data_lines(&self) -> impl Iterator<Item = (usize, &'a str)> {
        filled_lines(self.text).filter(|(number, line)| *number >= self.layout.first_row && !is_comment(line))
    }

    pub fn misses(&self) -> usize {
        self.layout.status_column.map_or(0, |_| self.data_lines().filter(|(_, line)| self.layout.is_miss(line)).count())
    }

    pub fn rows(&self) -> Result<Vec<[f64; N]>, Flaw> {
        let (layout, lines) = (&self.layout, || self.data_lines().filter(|(_, line)| !self.layout.is_miss(line)));
        let decimal_mark = layout.decimal_mark(lines())?;
        let read_row = |(number, line)| {
            let (cells, mut row) = (layout.cells(number, line)?, [0.0; N]);
            for (((value, (index, scale)), name), cell) in row.iter_mut().zip(layout.columns).zip(self.names).zip(cells)
            {
                let not_a_number = || {
                    Flaw::at(
                        number,
                        format!(
                            "{name} in column {} is {}, not a number. Correct or delete the row",
                            index + 1,
                            excerpt(&cell)
                        ),
                    )
                };
                *value = parse_number(&cell, decimal_mark)
                    .map(|value| value * scale)
                    .filter(|mm| mm.abs() < 1e15)
                    .ok_or_else(not_a_number)?;
            }
            Ok(row)
        };
        let rows = lines().map(read_row).collect::<Result<Vec<_>, Flaw>>()?;
        if rows.is_empty() { Err(Flaw::new("has a header and no rows. Export the data again")) } else { Ok(rows) }
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    // A spreadsheet's #N/A is a broken row, which must not vanish.
    line.starts_with("//")
        || line.strip_prefix('#').is_some_and(|rest| !rest.starts_with(|c: char| c == '#' || c.is_ascii_uppercase()))
}

fn split(line: &str, delimiter: char) -> Vec<Cow<'_, str>> {
    if delimiter == ' ' {
        line.split_whitespace().map(|cell| cell.trim_matches('"').into()).collect()
    } else if line.contains('"') {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .buffer_capacity(256)
            .delimiter(delimiter as u8)
            .from_reader(line.as_bytes());
        let record = reader.into_records().next().and_then(Result::ok).unwrap_or_default();
        record.iter().map(|cell| cell.trim().trim_matches('"').to_owned().into()).collect()
    } else {
        line.split(delimiter).map(|cell| cell.trim().into()).collect()
    }
}

/// The number of cells up to the last one that is not empty.
fn filled(cells: &[Cow<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

struct Layout<const N: usize> {
    delimiter: char,
    first_row: usize,
    width: usize,
    /// For each wanted column, its index and the length of its unit in mm.
    columns: [(usize, f64); N],
    status_column: Option<usize>,
    has_header: bool,
}

impl<const N: usize> Layout<N> {
    fn find<'a>(
        lines: impl Iterator<Item = (usize, &'a str)>,
        names: [&str; N],
        angles: &[&str],
        unit: Unit,
        unnamed: Unnamed,
    ) -> Result<Self, Flaw> {
        let wanted = format!("Put the header {} above the data", names.join(","));
        let mut above: Option<(usize, &str)> = None;
        for (number, line) in lines.take(MAX_TITLE_LINES) {
            for delimiter in DELIMITERS {
                if let Some(layout) = Self::from_header(number, line, delimiter, names, angles, unit)? {
                    return Ok(layout);
                }
            }
            for delimiter in DELIMITERS {
                let cells = split(line, delimiter);
                let width = filled(&cells);
                let numeric = |cell: &Cow<str>| ['.', ','].iter().any(|mark| parse_number(cell, *mark).is_some());
                if width < 2 || !cells[..width].iter().all(numeric) {
                    continue;
                }
                // A line above with as many cells is a header that names other columns, or a broken row.
                if let Some((number, line)) =
                    above.filter(|(_, line)| !is_comment(line) && filled(&split(line, delimiter)) == width)
                {
                    return Err(Flaw::at(number, format!("{} does not name the columns. {wanted}", excerpt(line))));
                }
                // Whole numbers between commas may be the halves of numbers with decimal commas.
                let split_decimals = delimiter == ',' && width >= 2 * N && !line.contains(['.', '"']);
                if width < N || (width > N && (unnamed == Unnamed::Exactly || split_decimals)) {
                    return Err(Flaw::at(
                        number,
                        format!("the table has {width} columns and no header to say which is which. {wanted}"),
                    ));
                }
                return Ok(Self {
                    delimiter,
                    first_row: number,
                    width,
                    columns: std::array::from_fn(|index| {
                        (index, if angles.contains(&names[index]) { 1.0 } else { unit.in_mm() })
                    }),
                    status_column: None,
                    has_header: false,
                });
            }
            above = Some((number, line));
        }
        Err(Flaw::new(format!("holds no table. {wanted}")))
    }

    fn from_header(
        number: usize,
        line: &str,
        delimiter: char,
        names: [&str; N],
        angles: &[&str],
        unit: Unit,
    ) -> Result<Option<Self>, Flaw> {
        let line = line.trim_start_matches(['#', '/']).to_lowercase().replace(" (", "(").replace(" [", "[");
        // Split at spaces, a line with any other delimiter would show names that are not there.
        if delimiter == ' ' && line.contains([';', '|', ',']) {
            return Ok(None);
        }
        let cells = split(&line, delimiter);
        let candidates = names.map(|name| {
            let suffixes = cells.iter().enumerate().filter_map(|(index, cell)| Some((index, unit_suffix(cell, name)?)));
            suffixes.collect::<Vec<_>>()
        });
        if cells.len() < 2 || candidates.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        let mut columns = [(0, 0.0); N];
        for ((column, candidates), name) in columns.iter_mut().zip(&candidates).zip(names) {
            let scale = |suffix: &str| match suffix {
                _ if matches!(name, "t" | "time") => [("", 1.0), ("s", 1.0), ("ms", 1e-3)]
                    .into_iter()
                    .find(|(unit, _)| *unit == suffix)
                    .map(|(_, seconds)| seconds),
                _ if angles.contains(&name) => matches!(suffix, "" | "deg" | "degrees" | "\u{b0}").then_some(1.0),
                "" => Some(unit.in_mm()),
                _ => named_unit_mm(suffix),
            };
            let known: Vec<_> =
                candidates.iter().filter_map(|(index, suffix)| Some((*index, scale(suffix)?))).collect();
            *column = match known[..] {
                [only] => only,
                [] => {
                    let cell = excerpt(&cells[candidates[0].0]);
                    return Err(Flaw::at(
                        number,
                        format!("the unit in {cell} is unknown. Name the column {name}, or add mm, um, cm, m or inch"),
                    ));
                }
                _ => return Err(Flaw::at(number, format!("more than one column is named {name}. Rename the others"))),
            };
        }
        // A unit on one column alone may be meant for the whole row.
        let is_bare = |candidates: &Vec<(usize, &str)>| candidates.iter().any(|(_, suffix)| suffix.is_empty());
        let lengths = || (0..N).filter(|&index| !angles.contains(&names[index]));
        if lengths().any(|index| is_bare(&candidates[index])) && lengths().any(|index| columns[index].1 != unit.in_mm())
        {
            return Err(Flaw::at(
                number,
                "only some columns name their unit. Name it on each, or give the same with --units",
            ));
        }
        Ok(Some(Self {
            delimiter,
            first_row: number + 1,
            width: cells.len(),
            columns,
            has_header: true,
            status_column: cells.iter().position(|cell| cell == "status"),
        }))
    }

    /// omm's own exports list misses, with their reason and without their numbers.
    fn is_miss(&self, line: &str) -> bool {
        self.status_column.is_some_and(|column| {
            split(line, self.delimiter).get(column).is_some_and(|status| MISSES.contains(&status.as_ref()))
        })
    }

    fn cells<'a>(&self, number: usize, line: &'a str) -> Result<[Cow<'a, str>; N], Flaw> {
        let mut cells = split(line, self.delimiter);
        // Where white space delimits or no header counts the columns, a missing cell may shift the others.
        let needed = if self.delimiter == ' ' || !self.has_header {
            self.width
        } else {
            self.columns.iter().map(|(index, _)| index + 1).max().unwrap_or(0)
        };
        if cells.len() < needed || filled(&cells) > self.width {
            let remedy = match self.delimiter {
                ',' if cells.len() > self.width => "With decimal commas, separate the columns with semicolons",
                _ => "Correct or delete the row",
            };
            return Err(Flaw::at(
                number,
                format!("the row has {} columns where the table has {}. {remedy}", cells.len(), self.width),
            ));
        }
        Ok(self.columns.map(|(index, _)| std::mem::take(&mut cells[index])))
    }

    /// The first cell that can be read in only one way decides for the whole file.
    fn decimal_mark<'a>(&self, rows: impl Iterator<Item = (usize, &'a str)>) -> Result<char, Flaw> {
        let mut doubtful_comma = None;
        for (number, line) in rows {
            for cell in self.cells(number, line)? {
                match evidence(&cell) {
                    Evidence::Mark(mark) => return Ok(mark),
                    Evidence::Either(',') if doubtful_comma.is_none() => {
                        doubtful_comma = Some((number, excerpt(&cell)))
                    }
                    _ => {}
                }
            }
        }
        match doubtful_comma {
            None => Ok('.'),
            // Semicolons are what spreadsheets write where the comma is the decimal mark.
            Some(_) if self.delimiter == ';' => Ok(','),
            Some((number, cell)) => Err(Flaw::at(
                number,
                format!(
                    "the comma in {cell} may mark decimals or thousands. Save with decimal points, or with semicolons between columns"
                ),
            )),
        }
    }
}

/// What follows the name in a header cell such as `x`, `x_mm` or `x (mm)`, if the cell has that name.
fn unit_suffix<'a>(cell: &'a str, name: &str) -> Option<&'a str> {
    let rest = cell.strip_prefix(name).filter(|rest| !rest.starts_with(char::is_alphanumeric))?;
    let rest = rest.trim_matches(|c: char| c.is_whitespace() || "_-/()[]:".contains(c));
    Some(rest.strip_prefix("in ").unwrap_or(rest))
}
