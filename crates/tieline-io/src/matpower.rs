//! MATPOWER cases: their MATLAB text is evaluated to fields, and those fill a network.

mod array;
mod blocks;
mod columns;
mod constants;
mod credit;
mod elements;
mod expression;
mod fields;
mod functions;
mod index;
mod lexer;
mod limits;
mod literal;
mod matrix;
mod operators;
mod parser;
mod reader;
mod reduce;
mod refusal;
mod scope;
mod shape;
mod writer;

pub(crate) use reader::read;
pub(crate) use reduce::reduce;
pub(crate) use writer::{case_text, identifier, one_line};
