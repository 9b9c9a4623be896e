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

pub(crate) fn read_mat(
    path: &std::path::Path,
    _: &[u8],
    _: &mut tieline_model::Diagnostics,
) -> Result<tieline_model::Network, tieline_model::InputError> {
    Err(tieline_model::InputError::new(
        path,
        None,
        ".mat files are not read yet",
        "save it as a .m file",
    ))
}
