//! The rows of a table as a spreadsheet saves it.

const DELIMITERS: [u8; 4] = *b",;\t|";

/// A header is sought among this many rows that are not empty.
const MAX_TITLE_ROWS: usize = 100;

/// A row that is neither empty nor a comment. Its cells are trimmed, and the last is not empty.
pub(crate) struct Record {
    pub line: usize,
    pub cells: Vec<String>,
}

/// The rows that may be the header, under each delimiter, with their index among the records.
pub(crate) fn heads(text: &str) -> impl Iterator<Item = (u8, usize, Record)> {
    DELIMITERS.into_iter().flat_map(move |delimiter| {
        let head = records(text, delimiter).take(MAX_TITLE_ROWS).enumerate();
        head.map(move |(index, record)| (delimiter, index, record))
    })
}

/// A header in lower case and without punctuation.
pub(crate) fn fold(header: &str) -> String {
    header
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

/// Takes `7`, `7.0`, `7,00` and `7.0E+00`, but not `7.000`, which may be seven thousand.
pub(crate) fn bus_id(cell: &str) -> Option<u64> {
    if cell.contains(['e', 'E']) {
        let value: f64 = cell.replace(',', ".").parse().ok()?;
        return Some(value as u64).filter(|&id| id as f64 == value);
    }
    match cell.split_once(['.', ',']) {
        None => cell.parse().ok(),
        Some((whole, "0" | "00")) => whole.parse().ok(),
        Some(_) => None,
    }
}

pub(crate) fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Reading fails only on I/O, bad UTF-8 or uneven rows, and none of them applies.
    reader.into_records().flatten().filter_map(|record| {
        let position = record.position()?;
        // A record's position is that of the empty lines before it.
        let rest = text.as_bytes().get(position.byte() as usize..)?;
        let line = position.line() as usize + rest.iter().take_while(|&&b| b == b'\n').count();
        let mut cells: Vec<_> = record.iter().map(|cell| cell.trim().to_owned()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let is_comment = cells.first()?.starts_with("# ");
        (!is_comment).then_some(Record { line, cells })
    })
}
