use std::fmt;

/// Numbers as the cells of a CSV row, to six decimals: a length to a nanometre. A NaN leaves its cell empty.
pub struct Cells<'a>(pub &'a [f64]);

impl fmt::Display for Cells<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(column, value)| {
            f.write_str(if column == 0 { "" } else { "," })?;
            if value.is_nan() { Ok(()) } else { write!(f, "{value:.6}") }
        })
    }
}
