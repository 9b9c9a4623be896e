//! The MATLAB text of a MATPOWER case, read into the fields of its struct or written out.

mod array;
mod blocks;
mod constants;
mod credit;
mod expression;
mod functions;
mod index;
mod lexer;
mod limits;
mod literal;
mod operators;
mod parser;
mod refusal;
mod scope;
mod writer;

use std::collections::BTreeMap;

use crate::case::Matrix;

pub(crate) use credit::leading_comment;
pub(crate) use parser::parse;
pub(crate) use writer::{Draft, identifier};

/// The struct's fields by name. A nested field has a dotted name, such as `reserves.zones`.
pub(crate) type Fields = BTreeMap<String, Field>;

/// The last value assigned to a field.
#[derive(Debug)]
pub(crate) struct Field {
    pub line: usize,
    pub value: Value,
}

#[derive(Debug)]
pub(crate) enum Value {
    /// A matrix or a single number. Its rows may differ in length.
    Numbers(Matrix),
    Text(String),
    /// A cell array, row by row, with numbers as text.
    Cells(Vec<String>),
}
