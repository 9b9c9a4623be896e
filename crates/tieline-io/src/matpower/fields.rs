//! The fields of a case's struct, once its statements are evaluated.

use std::collections::BTreeMap;

use super::matrix::Matrix;

/// The struct's fields by name. A nested field has a dotted name, such as `reserves.zones`.
pub(super) type Fields = BTreeMap<String, Field>;

/// What `toggle_dcline` leaves: 1 or 0. No statement can name this field.
pub(super) const DC_LINES_ON: &str = "toggle_dcline()";

/// The last value assigned to a field.
#[derive(Debug)]
pub(super) struct Field {
    /// `None` in a binary file.
    pub line: Option<usize>,
    pub value: Value,
}

#[derive(Debug)]
pub(super) enum Value {
    /// A matrix or a single number. Its rows may differ in length.
    Numbers(Matrix),
    Text(String),
    /// A cell array, row by row, with numbers as text, and the number of its rows.
    Cells(Vec<String>, usize),
    /// What else a binary file can hold, in words such as "a sparse matrix".
    Other(&'static str),
}
