//! One table of the printed summary.

use comfy_table::{CellAlignment, Table, presets};

/// A titled table: columns of labels, then columns of numbers.
pub(super) struct Section<'a> {
    title: &'a str,
    /// What the rows of greatest weight are, as in `largest`.
    superlative: &'a str,
    labels: &'a [&'a str],
    numbers: &'a [&'a str],
    rows: Vec<(f64, Vec<String>)>,
    pub total: Option<Vec<String>>,
}

impl<'a> Section<'a> {
    pub fn new(
        title: &'a str,
        superlative: &'a str,
        labels: &'a [&str],
        numbers: &'a [&str],
    ) -> Self {
        Self {
            title,
            superlative,
            labels,
            numbers,
            rows: Vec::new(),
            total: None,
        }
    }

    pub fn row(&mut self, weight: f64, cells: impl Into<Vec<String>>) {
        self.rows.push((weight, cells.into()));
    }

    /// All rows in their own order if they fit; else those of greatest weight. Nothing if empty.
    pub fn render(mut self, max_rows: usize) -> String {
        let all = self.rows.len();
        if all == 0 {
            return String::new();
        }
        let mut text = format!("\n{}", self.title);
        if all > max_rows {
            text += &format!(" (the {max_rows} {} of {all})", self.superlative);
            self.rows.sort_by(|a, b| b.0.total_cmp(&a.0));
            self.rows.truncate(max_rows);
        }
        let mut table = Table::new();
        table
            .load_preset(presets::NOTHING)
            .set_header(self.labels.iter().chain(self.numbers))
            .add_rows(self.rows.into_iter().map(|row| row.1).chain(self.total));
        for column in table.column_iter_mut().skip(self.labels.len()) {
            column.set_cell_alignment(CellAlignment::Right);
        }
        format!("{text}\n{}\n", table.trim_fmt())
    }
}
