//! The header and the data of a CSV file, without the titles, totals and notes around them.

/// What a spreadsheet's row of totals is called, in the languages that are most often met.
const TOTALS: [&str; 12] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
    "somme",
    "suma",
    "итого",
];

/// What a last row of averages is called.
const AVERAGES: [&str; 6] = ["average", "mean", "mittelwert", "moyenne", "media", "promedio"];

pub struct Table {
    pub delimiter: u8,
    header: Row,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub line: u64,
    cells: Vec<String>,
}

pub fn is_same(cell: &str, name: &str) -> bool {
    let words = |text: &str| Vec::from_iter(text.split_whitespace().map(str::to_lowercase));
    words(cell) == words(name)
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn has(&self, name: &str) -> bool {
        self.cells.iter().any(|cell| is_same(cell, name))
    }

    /// The number of cells up to the last that is not empty.
    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// A blank line, a comment or a footnote. A line of data whose delimiters differ also has one cell,
    /// but it ends in a number.
    fn is_note(&self) -> bool {
        let last = self.cell(0).rsplit([',', ';', '\t', '|']).next().unwrap_or_default();
        self.cell(0).starts_with('#') || (self.width() <= 1 && last.trim().parse::<f64>().is_err())
    }

    /// A row of totals that has no name: it lacks the text of the rows above, and adds up their numbers.
    fn is_sum_of(&self, above: &[Self]) -> bool {
        let number = |row: &Self, column| row.cell(column).replace(',', ".").parse::<f64>().ok();
        let sum = |column| above.iter().map(|row| number(row, column)).sum::<Option<f64>>();
        let (blank, filled): (Vec<_>, Vec<_>) =
            (0..self.cells.len()).partition(|column| self.cell(*column).is_empty());
        let adds_up = |column| {
            number(self, column)
                .zip(sum(column))
                .is_some_and(|(own, sum)| (own - sum).abs() <= 1e-9 * sum.abs())
        };
        above.len() > 1
            && blank.into_iter().any(|column| above.iter().all(|row| !row.cell(column).is_empty()))
            && filled.into_iter().all(adds_up)
    }

    /// A curve may be called "Mean" too, but it then has more rows.
    fn is_average_of(&self, above: &[Self]) -> bool {
        AVERAGES.iter().any(|word| self.has(word) && !above.iter().any(|row| row.has(word)))
    }

    fn total(&self) -> Option<&String> {
        self.cells
            .iter()
            .find(|cell| TOTALS.iter().any(|word| is_same(cell.trim_end_matches(':'), word)))
    }
}

impl Table {
    /// The header is the first line that names both columns, with whichever delimiter makes it do so.
    /// Failing that it is the first to name one, so that the error can list the others.
    pub fn new(text: &str, names: [&str; 2]) -> Result<Self, String> {
        for wanted in [2, 1] {
            for delimiter in *b",;\t|" {
                let is_header =
                    |row: &Row| names.iter().filter(|name| row.has(name)).count() >= wanted;
                let mut rows =
                    split(text, delimiter)?.into_iter().skip_while(|row| !is_header(row));
                if let Some(header) = rows.next() {
                    let rows = data(rows.collect(), &header)?;
                    return Ok(Self { delimiter, header, rows });
                }
            }
        }
        Err(format!("no line names the columns `{}` and `{}`", names[0], names[1]))
    }

    pub fn column(&self, name: &str) -> Result<usize, String> {
        let names = &self.header.cells;
        match Vec::from_iter((0..names.len()).filter(|column| is_same(&names[*column], name)))[..] {
            [only] => Ok(only),
            [] => Err(format!("there is no column `{name}`, only {}", names.join(", "))),
            _ => Err(format!("two columns are called `{name}`")),
        }
    }
}

fn split(text: &str, delimiter: u8) -> Result<Vec<Row>, String> {
    let mut builder = csv::ReaderBuilder::new();
    let reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // A space before the opening quote keeps the reader from seeing it.
    let clean = |cell: &str| {
        cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{feff}\u{200b}".contains(c))
            .to_owned()
    };
    let row = |record: csv::StringRecord| Row {
        line: record.position().map_or(0, csv::Position::line),
        cells: record.iter().map(clean).collect(),
    };
    reader.into_records().map(|record| record.map(row).map_err(|error| error.to_string())).collect()
}

/// The rows without notes, repeats of the header, and totals. A curve may be called "Total" too, but
/// its rows then follow each other.
fn data(mut rows: Vec<Row>, header: &Row) -> Result<Vec<Row>, String> {
    rows.retain(|row| !row.is_note() && row.cells != header.cells);
    let totals = Vec::from_iter(rows.iter().map(|row| row.total().cloned()));
    let is_curve =
        |word: &Option<String>| totals.windows(2).any(|pair| pair[0] == *word && pair[1] == *word);
    let mut is_data = totals.iter().map(|word| word.is_none() || is_curve(word));
    rows.retain(|_| is_data.next().unwrap_or(true));
    if let [above @ .., last] = &rows[..]
        && (last.is_sum_of(above) || last.is_average_of(above))
    {
        rows.pop();
    }
    match rows.iter().find(|row| row.cells.len() < header.width() || row.width() > header.width()) {
        Some(row) => Err(format!(
            "line {} has {} values, and the header has {}",
            row.line,
            row.cells.len(),
            header.width()
        )),
        None => Ok(rows),
    }
}
