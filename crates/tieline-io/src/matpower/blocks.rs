//! Passes over the branches of an `if` that are not taken, and over blocks that are refused.

use super::lexer::{Kind, Lexer};
use super::refusal::{Outcome, Refusal};

pub(super) fn opens(word: &str) -> bool {
    matches!(
        word,
        "if" | "for" | "parfor" | "while" | "switch" | "try" | "do" | "unwind_protect"
    )
}

fn closes(word: &str) -> bool {
    matches!(
        word,
        "end"
            | "endif"
            | "endfor"
            | "endparfor"
            | "endwhile"
            | "endswitch"
            | "end_try_catch"
            | "until"
            | "end_unwind_protect"
    )
}

/// Moves past the word that closes the block opened at `line`, and returns it. With `to_branch`,
/// an `else` or `elseif` of that block stops it too.
pub(super) fn skip<'a>(lexer: &mut Lexer<'a>, line: usize, to_branch: bool) -> Outcome<&'a str> {
    let (mut inner, mut is_field) = (0_usize, false);
    loop {
        let (token, at_top) = (lexer.token, lexer.at_top());
        match token.kind {
            Kind::End => return Err(never_ended(line)),
            Kind::Unclosed(_) => return Err(Refusal::unexpected(lexer)),
            _ => _ = lexer.advance(),
        }
        if token.kind == Kind::Name && at_top && !is_field {
            match token.text {
                word if opens(word) => inner += 1,
                word if closes(word) && inner == 0 => return Ok(word),
                word if closes(word) => inner -= 1,
                word @ ("else" | "elseif") if to_branch && inner == 0 => return Ok(word),
                _ => {}
            }
        }
        is_field = token.kind == Kind::Symbol('.');
    }
}

pub(super) fn never_ended(line: usize) -> Refusal {
    Refusal::new("this block has no `end`")
        .remedy("add it, or check that the file was saved or copied whole")
        .at(line)
}
