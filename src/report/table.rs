//! Tables of numbers and text, as CSV.

use std::io;

/// One value in a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Written with just enough digits to read back as the same number.
    Number(f64),
    /// Written so that a spreadsheet shows it and does not evaluate it.
    Text(String),
}

/// Named columns and their rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// The name of each column.
    pub header: Vec<String>,
    /// One cell for each column in every row.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// The table as CSV. Fails if a row is not as long as the header.
    pub fn to_csv(&self) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.header.iter().map(|name| escape_formula(name)))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Number(number) => shortest_decimal(*number),
                Cell::Text(text) => escape_formula(text),
            }))?;
        }
        writer.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

fn shortest_decimal(number: f64) -> String {
    // Rust's plain form never uses an exponent, and would spell out 300 zeros.
    if number == 0.0 || (1e-5..1e16).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// Text comes from models that others wrote, and CSV quoting does not stop a
/// spreadsheet from running a formula. A leading apostrophe does.
fn escape_formula(text: &str) -> String {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn csv_of(name: &str, cells: impl IntoIterator<Item = Cell>) -> String {
        let rows = cells.into_iter().map(|cell| vec![cell]).collect();
        let table = Table { header: vec![name.to_owned()], rows };
        String::from_utf8(table.to_csv().unwrap()).unwrap()
    }

    #[test]
    fn separators_and_quotes_are_quoted() {
        let cells = ["f(a, b)", "say \"x\"", "two\nlines"].map(|text| Cell::Text(text.into()));
        assert_eq!(csv_of("q", cells), "q\n\"f(a, b)\"\n\"say \"\"x\"\"\"\n\"two\nlines\"\n");
    }

    #[test]
    fn formulas_become_text_in_cells_and_headers() {
        let cells = ["=1+1", "+x", "@y", " =2", "\tz", "a-b"].map(|text| Cell::Text(text.into()));
        assert_eq!(csv_of("-H", cells), "'-H\n'=1+1\n'+x\n'@y\n' =2\n'\tz\na-b\n");
    }

    #[test]
    fn numbers_are_short_and_keep_their_sign() {
        let cells = [0.0, -3.0, 0.1, 1e6, 3.7144e-8, 1e300, f64::INFINITY].map(Cell::Number);
        assert_eq!(csv_of("x", cells), "x\n0\n-3\n0.1\n1000000\n3.7144e-8\n1e300\ninf\n");
    }

    #[test]
    fn a_ragged_row_is_an_error() {
        let table = Table { header: vec!["x".into()], rows: vec![vec![Cell::Number(1.0); 2]] };
        assert!(table.to_csv().is_err());
    }

    proptest! {
        #[test]
        fn numbers_read_back_exactly(number in prop_oneof![any::<f64>(), -1e3..1e3]) {
            let csv = csv_of("x", [Cell::Number(number)]);
            let read: f64 = csv.lines().nth(1).unwrap().parse().unwrap();
            prop_assert_eq!(read.to_bits(), number.to_bits());
        }
    }
}
