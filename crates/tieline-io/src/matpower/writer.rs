//! Writes a case as plain matrices, every number to its last bit.

use std::fmt::{self, Display, Formatter};

use crate::case::columns::{Layout, branch, bus, cost, dcline, generator};

/// MATLAB reads no more of a name.
const MAX_IDENTIFIER_CHARS: usize = 63;

const KEYWORDS: &str = "break case catch classdef continue do else elseif end endfor endfunction \
    endif endswitch endwhile for function global if mpc otherwise parfor persistent return spmd \
    switch try until while";

/// A case to be written. Its `Display` is the text of the file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draft {
    /// The function's name, an [`identifier`].
    pub name: String,
    /// The leading comment, without its `%` signs.
    pub comment: Vec<String>,
    pub base_mva: f64,
    pub buses: Vec<Vec<f64>>,
    pub generators: Vec<Vec<f64>>,
    pub branches: Vec<Vec<f64>>,
    pub costs: Vec<Vec<f64>>,
    pub dclines: Vec<Vec<f64>>,
    pub dcline_costs: Vec<Vec<f64>>,
    pub bus_names: Vec<String>,
}

impl Display for Draft {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "function mpc = {}", self.name)?;
        for line in &self.comment {
            // `%{` alone on a line would open a block comment.
            let gap = if line.starts_with(['{', '}']) {
                " "
            } else {
                ""
            };
            writeln!(f, "%{gap}{}", one_line(line))?;
        }
        writeln!(f, "\nmpc.version = '2';\nmpc.baseMVA = {};", self.base_mva)?;
        matrix(f, &bus::LAYOUT, &self.buses)?;
        matrix(f, &generator::LAYOUT, &self.generators)?;
        matrix(f, &branch::LAYOUT, &self.branches)?;
        matrix(f, &cost::LAYOUT, &self.costs)?;
        if !self.dclines.is_empty() {
            matrix(f, &dcline::LAYOUT, &self.dclines)?;
        }
        if !self.dcline_costs.is_empty() {
            matrix(f, &dcline::COST_LAYOUT, &self.dcline_costs)?;
        }
        if !self.bus_names.is_empty() {
            writeln!(f, "\nmpc.bus_name = {{")?;
            for name in &self.bus_names {
                writeln!(f, "\t'{}';", one_line(name).replace('\'', "''"))?;
            }
            writeln!(f, "}};")?;
        }
        Ok(())
    }
}

/// Short rows are filled with zeros.
fn matrix(f: &mut Formatter<'_>, layout: &Layout, rows: &[Vec<f64>]) -> fmt::Result {
    writeln!(f, "\n%\t{}", layout.titles.replace(' ', "\t"))?;
    writeln!(f, "mpc.{} = [", layout.field)?;
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    for row in rows {
        for column in 0..width {
            match row.get(column).copied().unwrap_or(0.0) {
                f64::INFINITY => f.write_str("\tInf")?,
                f64::NEG_INFINITY => f.write_str("\t-Inf")?,
                cell if cell == 0.0 || (1e-6..1e16).contains(&cell.abs()) => write!(f, "\t{cell}")?,
                cell => write!(f, "\t{cell:e}")?,
            }
        }
        writeln!(f, ";")?;
    }
    writeln!(f, "];")
}

/// The text with a blank for anything that some reader takes for the end of a line.
fn one_line(text: &str) -> String {
    let breaks = |c: char| (c.is_control() && c != '\t') || matches!(c, '\u{2028}' | '\u{2029}');
    text.replace(breaks, " ")
}

/// `name` as the name of a MATLAB function, by which MATPOWER loads a case. It leaves room for a
/// number to be appended.
pub(crate) fn identifier(name: &str) -> String {
    let mut word = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == word);
    if is_keyword || !word.starts_with(|c: char| c.is_ascii_alphabetic()) {
        word.insert_str(0, "case_");
    }
    word.truncate(MAX_IDENTIFIER_CHARS - "_10000".len());
    word
}
