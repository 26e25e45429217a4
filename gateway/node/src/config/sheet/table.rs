//! Finding the header and the rows, among whatever else a spreadsheet saves.

use csv::{ReaderBuilder, Trim};

use super::at;
use crate::config::invalid::{Result, suggestion};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many rows may stand above the header.
const TITLES_MAX: usize = 100;

pub struct Row {
    pub line: usize,
    cells: Vec<String>,
}

pub struct Table {
    /// The key of each column, if it has a heading.
    columns: Vec<Option<&'static str>>,
    pub rows: Vec<Row>,
}

impl Table {
    /// The header is the first row that has two of `keys`, in any spelling.
    pub fn read(text: &str, keys: &[&'static str]) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let key = |heading: &str| keys.iter().copied().find(|key| letters(key) == letters(heading));
        let is_header = |row: &Row| row.cells.iter().filter_map(|cell| key(cell)).count() >= 2;
        let headers = DELIMITERS.into_iter().filter_map(|delimiter| {
            Some((rows(&text, delimiter).take(TITLES_MAX).find(is_header)?, delimiter))
        });
        let (header, delimiter) = headers.min_by_key(|(header, _)| header.line).ok_or_else(|| {
            at(0, "it has no header: one row must name the columns, such as name, session and tick")
        })?;
        let mut columns = Vec::new();
        for heading in &header.cells {
            let column = key(heading);
            if column.is_none() && !heading.is_empty() {
                let (hint, known) = (suggestion(heading, keys.iter().copied()), keys.join(", "));
                let cause = format!("unknown column {heading:?}{hint}; there are {known}");
                return Err(at(header.line, cause));
            } else if column.is_some() && columns.contains(&column) {
                return Err(at(header.line, format!("the column {heading:?} is there twice")));
            }
            columns.push(column);
        }
        let rows = rows(&text, delimiter).filter(|row| row.line > header.line).collect();
        let table = Self { columns, rows };
        table.rows.iter().try_for_each(|row| table.check(row))?;
        Ok(table)
    }

    /// A row of the wrong width may have its limits in the wrong columns.
    fn check(&self, row: &Row) -> Result<()> {
        let width = self.columns.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let unheaded = |index: usize| self.columns.get(index).is_none_or(Option::is_none);
        let mut filled = row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
        let count = row.cells.len();
        if let Some((_, cell)) = filled.find(|&(index, _)| unheaded(index)) {
            let cause =
                format!("{cell:?} is under no heading; a cell with a comma may need quotes");
            return Err(at(row.line, cause));
        } else if !(width..=self.columns.len()).contains(&count) {
            let cause = format!("the header has {width} cells, and this row {count}");
            return Err(at(row.line, cause));
        }
        Ok(())
    }

    /// What `row` has in a column, unless that is nothing.
    pub fn cell<'a>(&self, row: &'a Row, key: &str) -> Option<&'a str> {
        let cell = &row.cells[self.columns.iter().position(|&column| column == Some(key))?];
        Some(cell.as_str()).filter(|cell| !cell.is_empty())
    }
}

/// `Max Qty`, `max_qty` and `MaxQty` are one heading.
fn letters(heading: &str) -> String {
    heading.to_lowercase().replace([' ', '\u{a0}', '\n', '_', '-'], "")
}

/// The rows that are neither blank nor comments.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut format = ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    let rows = format.from_reader(text.as_bytes()).into_records().map(|record| {
        let record = record.expect("text in memory, in rows of any width, can always be read");
        let start = record.position().expect("a record that was read has one");
        // That is where the last record ended, and empty lines may follow.
        let empty = text.bytes().skip(start.byte() as usize).take_while(|&byte| byte == b'\n');
        let line = start.line() as usize + empty.count();
        Row { line, cells: record.iter().map(|cell| unwrapped(cell).to_owned()).collect() }
    });
    rows.filter(|row| row.cells.iter().any(|it| !it.is_empty()) && !row.cells[0].starts_with('#'))
}

/// A cell less the quotes that a space has hidden from the reader, or that keep it text in Excel.
fn unwrapped(cell: &str) -> &str {
    let opened = cell.strip_prefix("=\"").or_else(|| cell.strip_prefix('"'));
    opened.and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}
