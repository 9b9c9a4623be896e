//! A Markdown table that is printed row by row, as the runs end.

use std::io::{self, Write};

/// The first column is wide enough for the longest PGLib name with its number of parts.
const NAME_WIDTH: usize = 24;
const MIN_WIDTH: usize = 8;

pub struct Table {
    widths: Vec<usize>,
}

impl Table {
    /// Prints the title and the headings.
    pub fn start(title: &str, headings: &[&str]) -> io::Result<Self> {
        let width = |(column, heading): (usize, &&str)| match column {
            0 => NAME_WIDTH,
            _ => heading.len().max(MIN_WIDTH),
        };
        let widths = headings.iter().enumerate().map(width).collect();
        let table = Self { widths };
        writeln!(io::stdout(), "## {title}\n")?;
        table.row(headings)?;
        let rules: Vec<_> = table.widths.iter().map(|&w| "-".repeat(w)).collect();
        table.row(&rules)?;
        Ok(table)
    }

    pub fn row(&self, cells: &[impl AsRef<str>]) -> io::Result<()> {
        let mut line = String::from("|");
        for (column, (cell, &width)) in cells.iter().zip(&self.widths).enumerate() {
            line += &match column {
                0 => format!(" {:<width$} |", cell.as_ref()),
                _ => format!(" {:>width$} |", cell.as_ref()),
            };
        }
        writeln!(io::stdout(), "{line}")
    }

    /// Prints the closing line.
    pub fn end(self, totals: &str) -> io::Result<()> {
        writeln!(io::stdout(), "\n{totals}\n")
    }
}
