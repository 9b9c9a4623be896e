//! MATPOWER cases: their MATLAB text is evaluated to fields, and those fill a network.

mod array;
mod blocks;
mod columns;
mod constants;
mod cost;
mod credit;
mod elements;
mod expression;
mod fields;
mod functions;
mod header;
mod ignored;
mod index;
mod lexer;
mod limits;
mod literal;
mod matrix;
mod operators;
mod parser;
mod print;
mod read_extras;
mod reader;
mod reduce;
mod refusal;
#[cfg(test)]
mod round_trip;
mod scope;
mod shape;
mod table_name;
mod unread;
mod version;
mod write_extras;
mod writer;

pub(crate) use print::one_line;
pub(crate) use reader::read;
pub(crate) use reduce::reduce;
pub(crate) use write_extras::beyond_plain;
pub(crate) use writer::{case_text, identifier, plain_case_text};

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
