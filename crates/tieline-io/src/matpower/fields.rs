//! The fields of a case's struct, once its statements are evaluated.

use std::collections::BTreeMap;

use super::matrix::Matrix;

/// The struct's fields by name. A nested field has a dotted name, such as `reserves.zones`.
pub(super) type Fields = BTreeMap<String, Field>;

/// The last value assigned to a field.
#[derive(Debug)]
pub(super) struct Field {
    pub line: usize,
    pub value: Value,
}

#[derive(Debug)]
pub(super) enum Value {
    /// A matrix or a single number. Its rows may differ in length.
    Numbers(Matrix),
    Text(String),
    /// A cell array, row by row, with numbers as text.
    Cells(Vec<String>),
}
