//! Published curves, read from CSV as spreadsheets save it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::base::{Diagnostic, read_text};

/// Which rows and columns of a file to take.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Selection {
    pub file: String,
    x: String,
    y: String,
    /// Only the rows that have these values.
    #[serde(default)]
    only: BTreeMap<String, String>,
    /// A column with one value for each curve.
    by: Option<String>,
    label: Option<String>,
}

/// One curve, in the units that the plot shows.
#[derive(Clone, Debug, PartialEq)]
pub struct Overlay {
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

impl Selection {
    pub fn read(&self, path: &Path) -> Result<Vec<Overlay>, Diagnostic> {
        self.curves(&read_text(path)?)
            .map_err(|why| Diagnostic::new(format!("{}: {why}", path.display())))
    }

    fn curves(&self, text: &str) -> Result<Vec<Overlay>, String> {
        let (delimiter, rows) = self.table(text)?;
        let (header, mut curves) = (&rows[0], Vec::<Overlay>::new());
        let column = |name: &str| {
            find(header, name).ok_or_else(|| {
                format!(
                    "there is no column `{name}`, only {}",
                    header.iter().collect::<Vec<_>>().join(", ")
                )
            })
        };
        let (x, y, by) =
            (column(&self.x)?, column(&self.y)?, self.by.as_deref().map(column).transpose()?);
        let filters = self
            .only
            .iter()
            .map(|(name, value)| Ok((column(name)?, value.as_str())))
            .collect::<Result<Vec<_>, String>>()?;
        for row in &rows[1..] {
            let line = row.position().map_or(0, csv::Position::line);
            if row.len() < header.iter().filter(|name| !name.is_empty()).count()
                || row.iter().skip(header.len()).any(|extra| !extra.is_empty())
            {
                return Err(format!(
                    "line {line} has {} values, and the header has {}",
                    row.len(),
                    header.len()
                ));
            }
            let cell = |column| row.get(column).unwrap_or_default();
            if filters.iter().any(|(column, value)| !cell(*column).eq_ignore_ascii_case(value)) {
                continue;
            }
            let value = |column| {
                number(cell(column), delimiter)
                    .map_err(|why| format!("line {line}: `{}` {why}", cell(column)))
            };
            let (label, point) = (
                by.map(cell).or(self.label.as_deref()).unwrap_or(&self.file),
                (value(x)?, value(y)?),
            );
            match curves.iter_mut().find(|curve| curve.label == label) {
                Some(curve) => curve.points.push(point),
                None => curves.push(Overlay { label: label.to_owned(), points: vec![point] }),
            }
        }
        if curves.is_empty() {
            Err("no row has the values that `only` asks for".into())
        } else {
            Ok(curves)
        }
    }

    /// The rows from the header on. The header is the first line that names a wanted column, with
    /// whichever delimiter makes it do so; a title may stand above it.
    fn table(&self, text: &str) -> Result<(u8, Vec<csv::StringRecord>), String> {
        for delimiter in *b",;\t|" {
            let reader = csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .flexible(true)
                .trim(csv::Trim::All)
                .from_reader(text.as_bytes());
            let rows = reader
                .into_records()
                .collect::<Result<Vec<_>, _>>()
                .map_err(|error| error.to_string())?;
            let is_header =
                |row: &csv::StringRecord| find(row, &self.x).or(find(row, &self.y)).is_some();
            let rows: Vec<_> = rows
                .into_iter()
                .skip_while(|row| !is_header(row))
                .filter(|row| row.iter().any(|cell| !cell.is_empty()))
                .collect();
            if !rows.is_empty() {
                return Ok((delimiter, rows));
            }
        }
        Err(format!("no line names the columns `{}` and `{}`", self.x, self.y))
    }
}

fn find(header: &csv::StringRecord, name: &str) -> Option<usize> {
    header.iter().position(|column| column.eq_ignore_ascii_case(name))
}

/// A comma is a decimal comma, unless it could as well group thousands.
fn number(text: &str, delimiter: u8) -> Result<f64, &'static str> {
    let could_group = text.split_once(',').is_some_and(|(whole, rest)| {
        rest.len() == 3 && !whole.trim_start_matches(['-', '0']).is_empty()
    });
    if could_group && delimiter != b';' {
        return Err("is ambiguous: write it with a decimal point and no grouping");
    }
    text.replace(',', ".")
        .replace('−', "-")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("is not a number")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curves(text: &str) -> Result<Vec<Overlay>, String> {
        toml::from_str::<Selection>(
            "file = 'f'\nx = 't'\ny = 'p'\nby = 'who'\nonly = { case = 'a' }",
        )
        .unwrap()
        .curves(text)
    }

    #[test]
    fn spreadsheets_of_every_locale_give_the_same_curves() {
        let expected =
            vec![Overlay { label: "A".into(), points: vec![(0.0, 0.125), (1500.0, 0.5)] }];
        for text in [
            "case,who,t,p\na,A,0,0.125\nb,B,1,1\na,A,1500,.5\n",
            "Table 4\n\nCase; Who; T; P\na;A;0;0,125\n;;;\na;A;1500;5E-01\n",
            "case\twho\tt\tp\na\t\"A\"\t0\t0,125\na\tA\t1500\t0,5",
        ] {
            assert_eq!(curves(text).as_ref(), Ok(&expected), "{text}");
        }
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        assert!(
            curves("case,who,t,p\na,A,\"1,500\",1")
                .unwrap_err()
                .contains("line 2: `1,500` is ambiguous")
        );
        assert!(curves("case,who,t,p\na,A,1,0,5").unwrap_err().contains("line 2 has 5 values"));
        assert!(curves("case,who,t,q\na,A,1,1").unwrap_err().contains("no column `p`"));
        assert!(curves("case,who,t,p\nb,A,1,1").unwrap_err().contains("no row"));
    }
}
