//! The preset table: fixed-width rows under a line of column names. Only X, Y, Z and the rotation
//! of one row are ever changed; every other byte stays.

use std::ops::Range;

pub struct PresetTable<'a> {
    bytes: &'a [u8],
    mm_per_unit: f64,
    /// Each name with the column at which it starts.
    columns: Vec<(&'a [u8], usize)>,
    /// Without their line ends.
    rows: Vec<Range<usize>>,
}

impl<'a> PresetTable<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let unknown = |cause: &str| format!("the preset table has a form that omm does not know: {cause}");
        let mut start = 0;
        let mut lines = bytes.split(|byte| matches!(byte, b'\n' | b'\r' | 0)).map(|line| {
            start += line.len() + 1;
            start - line.len() - 1..start - 1
        });
        let words = |line: &Range<usize>| {
            bytes[line.clone()].split(|byte| *byte == b' ').filter(|word| !word.is_empty()).collect::<Vec<_>>()
        };
        let mm_per_unit = match words(&lines.next().unwrap_or_default())[..] {
            // The name may be padded with spaces before its extension.
            [b"BEGIN", _, b"MM", ..] | [b"BEGIN", _, _, b"MM", ..] => 1.0,
            [b"BEGIN", _, b"INCH", ..] | [b"BEGIN", _, _, b"INCH", ..] => 25.4,
            _ => return Err(unknown("it does not begin with BEGIN, a name and MM or INCH")),
        };
        let names_columns = |line: &Range<usize>| {
            matches!(words(line).first().copied(), Some(b"NO" | b"NR")) && words(line).contains(&&b"X"[..])
        };
        let heading = &bytes[lines.find(names_columns).ok_or_else(|| unknown("no line names the columns NO and X"))?];
        let starts = (0..heading.len()).filter(|&at| heading[at] != b' ' && (at == 0 || heading[at - 1] == b' '));
        let columns =
            starts.map(|at| (heading[at..].split(|byte| *byte == b' ').next().unwrap_or_default(), at)).collect();
        let mut rows: Vec<_> = lines.filter(|line| !words(line).is_empty()).collect();
        rows.truncate(
            rows.iter()
                .position(|line| bytes[line.clone()].starts_with(b"[END]"))
                .ok_or_else(|| unknown("it has no [END]"))?,
        );
        Ok(Self { bytes, mm_per_unit, columns, rows })
    }

    /// Where a column lies in the file, cut to the row's length.
    fn span(&self, row: &Range<usize>, name: &str) -> Option<Range<usize>> {
        let index = self.columns.iter().position(|(found, _)| *found == name.as_bytes())?;
        let place = |index: usize| self.columns.get(index).map_or(row.end, |(_, start)| row.end.min(row.start + start));
        Some(place(index)..place(index + 1))
    }

    fn cell(&self, row: &Range<usize>, name: &str) -> Option<&'a str> {
        str::from_utf8(self.bytes[self.span(row, name)?].trim_ascii()).ok()
    }

    fn row(&self, number: u32) -> Result<&Range<usize>, String> {
        let is_it = |row: &&Range<usize>| {
            self.cell(row, "NO").or(self.cell(row, "NR")).is_some_and(|cell| cell.parse() == Ok(number))
        };
        self.rows.iter().find(is_it).ok_or_else(|| format!("the preset table has no row {number}"))
    }

    pub fn origin_mm(&self, number: u32) -> Result<[f64; 3], String> {
        let row = self.row(number)?;
        let axis = |name| {
            // An empty cell leaves that axis's datum as it was, which is not the same as 0.
            let value = self.cell(row, name).and_then(|cell| cell.parse().ok()).filter(|value: &f64| value.is_finite());
            value
                .map(|value| value * self.mm_per_unit)
                .ok_or_else(|| format!("preset {number} has no number for {name}. Enter one at the control"))
        };
        Ok([axis("X")?, axis("Y")?, axis("Z")?])
    }

    /// The TNC 640's name for the basic rotation, or the iTNC 530's.
    fn rotation_column(&self) -> Option<&'static str> {
        ["SPC", "ROT"].into_iter().find(|name| self.columns.iter().any(|(found, _)| *found == name.as_bytes()))
    }

    pub fn rotation_deg(&self, number: u32) -> Result<Option<f64>, String> {
        let Some(name) = self.rotation_column() else { return Ok(None) };
        match self.cell(self.row(number)?, name) {
            Some("") => Ok(Some(0.0)),
            cell => {
                let degrees = cell.and_then(|cell| cell.parse().ok()).filter(|degrees: &f64| degrees.is_finite());
                degrees
                    .map(Some)
                    .ok_or_else(|| format!("preset {number} has no number for {name}. Enter one at the control"))
            }
        }
    }

    pub fn with_datum(&self, number: u32, origin_mm: [f64; 3], angle_deg: Option<f64>) -> Result<Vec<u8>, String> {
        let (row, mut bytes) = (self.row(number)?, self.bytes.to_vec());
        if number == 0 || self.cell(row, "LOCKED").is_some_and(|cell| !matches!(cell, "" | "0")) {
            return Err(format!("preset {number} is write-protected. Choose another row"));
        }
        let lengths =
            origin_mm.map(|mm| format!("{:+.1$}", mm / self.mm_per_unit, if self.mm_per_unit == 1.0 { 4 } else { 5 }));
        let rotation = self.rotation_column().zip(angle_deg.map(|degrees| format!("{degrees:+.4}")));
        for (name, text) in ["X", "Y", "Z"].into_iter().zip(lengths).chain(rotation) {
            let span = self
                .span(row, name)
                .filter(|span| text.len() < span.len())
                .ok_or_else(|| format!("{text} does not fit the column {name}"))?;
            bytes.splice(span.clone(), format!("{text:0$}", span.len()).into_bytes());
        }
        Ok(bytes)
    }
}
