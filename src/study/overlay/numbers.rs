//! Numbers as spreadsheets show them. `1.200` can be two of them, and the other cells say which.

use super::table::Table;

const MISSING: [&str; 12] =
    ["", "-", "–", "—", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none"];
/// Besides the mark that is not the decimal one, these can stand between thousands.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The decimal mark of a column, if that is known.
#[derive(Clone, Copy)]
pub struct Notation(Option<char>);

impl Notation {
    /// A column goes by its own cells, then by those of the other, then by the delimiter.
    pub fn of_columns(table: &Table, columns: [usize; 2]) -> [Self; 2] {
        let cells = |column: usize| table.rows.iter().map(move |row| row.cell(column));
        let usual = (table.delimiter == b','
            && columns.into_iter().flat_map(cells).all(|it| !it.contains(',')))
        .then_some('.');
        let common = agreed_mark(columns.into_iter().flat_map(cells)).or(usual);
        columns.map(|column| Self(agreed_mark(cells(column)).or(common)))
    }

    /// `None` if the cell says that there is no value.
    pub fn read(self, cell: &str) -> Result<Option<f64>, &'static str> {
        match (with_mark(cell, '.'), with_mark(cell, ','), self.0) {
            _ if MISSING.contains(&cell.to_lowercase().as_str()) => Ok(None),
            (None, None, _) => Err("is not a number"),
            (Some(point), Some(comma), None) if point != comma => Err(
                "is ambiguous: nothing says whether its mark is a decimal one, so save the numbers without grouping",
            ),
            (point, comma, Some(',')) => Ok(comma.or(point)),
            (point, comma, _) => Ok(point.or(comma)),
        }
    }
}

/// The decimal mark of the cells that can be read in only one way, if they agree on it.
fn agreed_mark<'c>(cells: impl Iterator<Item = &'c str>) -> Option<char> {
    let mut marks = cells.filter_map(|cell| match (with_mark(cell, '.'), with_mark(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    });
    marks.next().filter(|first| marks.all(|mark| mark == *first))
}

/// The value of a cell with this decimal mark, if it is well formed so.
fn with_mark(cell: &str, mark: char) -> Option<f64> {
    let (number, is_percent) =
        cell.strip_suffix('%').map_or((cell, false), |it| (it.trim_end(), true));
    let number = number.replace('−', "-");
    let (whole, rest) = number.split_at(number.find([mark, 'e', 'E']).unwrap_or(number.len()));
    let other = if mark == '.' { ',' } else { '.' };
    let groups = Vec::from_iter(whole.split(|c| c == other || GROUPERS.contains(&c)));
    let first = groups[0].trim_start_matches(['-', '+']);
    let is_grouped_well = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups[1..].iter().all(|it| it.len() == 3)
        && !rest.starts_with(['e', 'E']);
    if rest.contains(other) || (groups.len() > 1 && !is_grouped_well) {
        return None;
    }
    let value: f64 = (groups.concat() + &rest.replace(mark, ".")).parse().ok()?;
    value.is_finite().then_some(if is_percent { value / 100.0 } else { value })
}
