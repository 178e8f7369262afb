//! Published curves, read from CSV as spreadsheets save it.
//!
//! `table` finds the header and the rows of data, and `numbers` the meaning of points and commas.

mod numbers;
mod table;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::base::{Diagnostic, readings};
use numbers::Notation;
use table::{Row, Table};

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
        let outcomes = readings(path)?.into_iter().map(|text| self.curves(&text));
        let outcome = outcomes
            .reduce(|first, next| if first.is_err() && next.is_ok() { next } else { first });
        outcome
            .unwrap_or(Ok(Vec::new()))
            .map_err(|why| Diagnostic::new(format!("{}: {why}", path.display())))
    }

    fn curves(&self, text: &str) -> Result<Vec<Overlay>, String> {
        let table = Table::new(text, [&self.x, &self.y])?;
        let columns = [table.column(&self.x)?, table.column(&self.y)?];
        let (by, rows) =
            (self.by.as_deref().map(|name| table.column(name)).transpose()?, self.rows(&table)?);
        let notations = Notation::of_columns(&table, columns);
        let mut curves = Vec::<Overlay>::new();
        for row in rows {
            let Some(point) = self.point(row, columns, notations)? else { continue };
            let label = self.label_of(row, by)?;
            match curves.iter_mut().find(|curve| curve.label == label) {
                Some(curve) => curve.points.push(point),
                None => curves.push(Overlay { label: label.to_owned(), points: vec![point] }),
            }
        }
        if curves.is_empty() {
            return Err(format!("no row has numbers in `{}` and `{}`", self.x, self.y));
        }
        Ok(curves)
    }

    /// The rows that `only` asks for.
    fn rows<'t>(&self, table: &'t Table) -> Result<Vec<&'t Row>, String> {
        let mut rows = Vec::from_iter(&table.rows);
        for (name, value) in &self.only {
            let column = table.column(name)?;
            rows.retain(|row| table::is_same(row.cell(column), value));
            if rows.is_empty() {
                return Err(format!(
                    "no row has the value `{value}` in `{name}`, which `only` asks for"
                ));
            }
        }
        Ok(rows)
    }

    /// `None` if the row has no value for `y`.
    fn point(
        &self,
        row: &Row,
        columns: [usize; 2],
        notations: [Notation; 2],
    ) -> Result<Option<(f64, f64)>, String> {
        let [x, y] = [0, 1].map(|axis| {
            let cell = row.cell(columns[axis]);
            notations[axis].read(cell).map_err(|why| format!("line {}: `{cell}` {why}", row.line))
        });
        match (x?, y?) {
            (None, Some(_)) => Err(format!(
                "line {} has a value for `{}` and none for `{}`",
                row.line, self.y, self.x
            )),
            (x, y) => Ok(x.zip(y)),
        }
    }

    fn label_of<'a>(&'a self, row: &'a Row, by: Option<usize>) -> Result<&'a str, String> {
        match by.map(|column| row.cell(column)) {
            Some("") => Err(format!("line {} does not say which curve it belongs to", row.line)),
            own => Ok(own.or(self.label.as_deref()).unwrap_or(&self.file)),
        }
    }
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
            "case;who;t;p\na;A;0;0,125\na;A;1.500;0,5\na;A;2.000;n/a\na;Total;3.500;0,625\n",
            "t\n\ncase,who,t,p\na,A,0,12.5%\na,A,\"1,500\",0.5\na,A,1600,\nSource: table 4\n",
            "case;who;t;p\na;A;0;0,125\ncase;who;t;p\na;A;1\u{a0}500,00;0,5\nSumme;;1 500;0,625",
            "case,who,t,p\na,A,0,0.125\na,A,1500,0.5\na,Average,750,0.3125",
            "case\twho\tt\tp\na\t\"A\"\t0\t0,125\na\tA\t1500\t0,5",
        ] {
            assert_eq!(curves(text).as_ref(), Ok(&expected), "{text}");
        }
    }

    #[test]
    fn a_row_of_totals_needs_no_name() {
        let rows = |text| Table::new(text, ["t", "p"]).unwrap().rows.len();
        assert_eq!(rows("who,t,p\na,500,0.25\nb,1200,0.5\n,1700,0.75"), 2);
        assert_eq!(rows("who,t,p\na,500,0.25\nb,1200,0.5\n,1700,0.8"), 3);
        assert_eq!(rows("t,p\n1,0.1\n2,0.2\n3,0.3"), 3);
    }

    #[test]
    fn the_code_page_is_that_in_which_the_columns_are_found() {
        let selection: Selection =
            toml::from_str("file = 'f'\nx = 'часы'\ny = 'p'\nby = 'кто'").unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(
            &file,
            encoding_rs::WINDOWS_1251.encode("кто;часы;p\r\nИванов;100;0,5\r\n").0,
        )
        .unwrap();
        let expected = Overlay { label: "Иванов".into(), points: vec![(100.0, 0.5)] };
        assert_eq!(selection.read(file.path()), Ok(vec![expected]));
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        assert!(
            curves("case,who,t,p\na,A,\"1,500\",1")
                .unwrap_err()
                .contains("line 2: `1,500` is ambiguous")
        );
        assert!(curves("case;who;t;p\na;A;1.200;1").unwrap_err().contains("`1.200` is ambiguous"));
        assert!(curves("case;who;t;p\na;A;1.20.0;1").unwrap_err().contains("is not a number"));
        assert!(curves("case,who,t,p\na,,1,1").unwrap_err().contains("which curve"));
        assert!(curves("case,who,t,p\na,A,,1").unwrap_err().contains("none for `t`"));
        assert!(curves("case,who,t,p,P\na,A,1,1,2").unwrap_err().contains("two columns"));
        assert!(curves("case,who,t,p\na,A,1,0,5").unwrap_err().contains("line 2 has 5 values"));
        assert!(curves("case,who,t,q\na,A,1,1").unwrap_err().contains("no column `p`"));
        assert!(curves("case,who,t,p\nb,A,1,1").unwrap_err().contains("no row"));
    }
}
