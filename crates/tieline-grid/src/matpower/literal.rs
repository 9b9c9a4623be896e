//! The right-hand sides that are read: numbers, strings, matrices and cell arrays.

use super::lexer::{Kind, Lexer, Token};
use super::{Refusal, Value};
use crate::case::Matrix;
use crate::error::quote;

/// The largest PGLib matrix has 1.6 million cells.
const MAX_CELLS: usize = 20_000_000;

pub(super) const WRITE_PLAIN_NUMBERS: &str = "write plain numbers; in MATLAB or Octave, \
    `savecase('plain.m', loadcase('FILE.m'))` evaluates a case and does so";

/// Reads the literal at the cursor; `None` if something else is there.
pub(super) fn literal(lexer: &mut Lexer) -> Result<Option<Value>, Refusal> {
    let first = lexer.token;
    Ok(match first.kind {
        Kind::Symbol('[') => Some(Value::Numbers(matrix(lexer)?)),
        Kind::Symbol('{') => Some(Value::Cells(cells(lexer)?)),
        Kind::Text => Some(Value::Text(lexer.advance().unquoted())),
        _ => number(lexer, false).map(|(value, _)| {
            let mut scalar = Matrix::default();
            scalar.push(value, first.line);
            scalar.end_row();
            Value::Numbers(scalar)
        }),
    })
}

/// Reads a number and its sign. Where only blanks part it from the cell before, a sign with a
/// blank after it is arithmetic: `[1 - 2]` has one cell.
fn number<'a>(lexer: &mut Lexer<'a>, after_cell: bool) -> Option<(f64, Token<'a>)> {
    let negative = lexer.eat('-');
    if (negative || lexer.eat('+')) && after_cell && lexer.token.spaced {
        return None;
    }
    let size = match (lexer.token.kind, lexer.token.text) {
        (Kind::Number(value), _) => value,
        (Kind::Name, "Inf" | "inf") => f64::INFINITY,
        (Kind::Name, "NaN" | "nan") => f64::NAN,
        _ => return None,
    };
    Some((if negative { -size } else { size }, lexer.advance()))
}

/// What parts a number from the cell before it.
#[derive(Clone, Copy)]
enum Gap {
    /// Blanks alone, on one line.
    Blank,
    /// A comma with digits straight after it.
    TightComma,
    Other,
}

enum Item<'a> {
    /// A number and the token of its digits.
    Number(f64, Token<'a>, Gap),
    Text(Token<'a>),
    RowEnd,
}

fn matrix(lexer: &mut Lexer) -> Result<Matrix, Refusal> {
    let mut matrix = Matrix::default();
    let mut commas = CommaEvidence::default();
    walk(lexer, ']', |item| match item {
        Item::Number(value, digits, gap) => {
            commas.note(&digits, gap);
            matrix.push(value, digits.line);
        }
        Item::RowEnd => matrix.end_row(),
        Item::Text(_) => {}
    })?;
    match commas.decimal_comma_line() {
        Some(line) => Err(Refusal {
            line,
            cause: "this row seems to have decimal commas, which would part one cell into two"
                .into(),
            remedy: "write decimal points, or put a blank after each comma that parts two cells",
        }),
        None => Ok(matrix),
    }
}

/// MATLAB reads `[2 0,11 5]` as four cells, but whoever writes no point in a whole matrix and
/// parts its other cells by blanks means three.
#[derive(Default)]
struct CommaEvidence {
    has_point: bool,
    has_blank_gap: bool,
    first_tight_comma: Option<usize>,
}

impl CommaEvidence {
    fn note(&mut self, digits: &Token, gap: Gap) {
        self.has_point = self.has_point || digits.text.contains('.');
        match gap {
            Gap::Blank => self.has_blank_gap = true,
            Gap::TightComma => _ = self.first_tight_comma.get_or_insert(digits.line),
            Gap::Other => {}
        }
    }

    fn decimal_comma_line(&self) -> Option<usize> {
        self.first_tight_comma
            .filter(|_| self.has_blank_gap && !self.has_point)
    }
}

fn cells(lexer: &mut Lexer) -> Result<Vec<String>, Refusal> {
    let mut cells = Vec::new();
    walk(lexer, '}', |item| match item {
        Item::Number(value, ..) => cells.push(value.to_string()),
        Item::Text(token) => cells.push(token.unquoted()),
        Item::RowEnd => {}
    })?;
    Ok(cells)
}

/// Hands `take` what lies between the bracket at the cursor and `close`. Text is for braces alone.
fn walk<'a>(
    lexer: &mut Lexer<'a>,
    close: char,
    mut take: impl FnMut(Item<'a>),
) -> Result<(), Refusal> {
    let open = lexer.advance();
    let mut previous: Option<Token> = None;
    let mut row_started = false;
    let mut count = 0;
    loop {
        let token = lexer.token;
        match token.kind {
            Kind::Symbol(c) if c == close => {
                lexer.advance();
                take(Item::RowEnd);
                return Ok(());
            }
            Kind::Newline | Kind::Symbol(';') => {
                lexer.advance();
                take(Item::RowEnd);
                (previous, row_started) = (None, false);
                continue;
            }
            Kind::Symbol(',') if previous.is_some() || !row_started => {
                lexer.advance();
                (previous, row_started) = (None, true);
                continue;
            }
            _ if previous.is_some() && !token.spaced && token.kind != Kind::End => {
                return Err(bad_cell(lexer, &open, &previous.unwrap_or(token)));
            }
            Kind::Text if close == '}' => take(Item::Text(lexer.advance())),
            _ => {
                let Some((value, digits)) = number(lexer, previous.is_some()) else {
                    return Err(bad_cell(lexer, &open, &token));
                };
                let is_tight = !token.spaced && matches!(token.kind, Kind::Number(_));
                let gap = match previous {
                    Some(cell) if cell.line == token.line => Gap::Blank,
                    None if row_started && is_tight => Gap::TightComma,
                    _ => Gap::Other,
                };
                take(Item::Number(value, digits, gap));
            }
        }
        (previous, row_started) = (Some(token), true);
        count += 1;
        if count > MAX_CELLS {
            return Err(Refusal {
                line: open.line,
                cause: format!("this matrix is over the limit of {MAX_CELLS} cells"),
                remedy: "cut the grid into regions, each with a case file of its own",
            });
        }
    }
}

/// Says why the cell that starts at `cell` could not be read up to the cursor.
fn bad_cell(lexer: &Lexer, open: &Token, cell: &Token) -> Refusal {
    let text = lexer.excerpt(cell, &[' ', '\t', ';', ',', ']']);
    let is_assignment = cell.kind == Kind::Name && lexer.excerpt(cell, &['%']).contains('=');
    let (line, cause, remedy) = match lexer.token.kind {
        Kind::Unclosed(what) => return unclosed(what, lexer.token.line),
        Kind::End => (
            open.line,
            format!("the file ends before this `{}` is closed", open.text),
            "the file seems cut short: check that it was saved or copied whole",
        ),
        _ if is_assignment => (
            open.line,
            format!("this `{}` is still open at line {}", open.text, cell.line),
            "close it after its last row",
        ),
        _ if cell.kind == Kind::Symbol(',') => (
            cell.line,
            "a cell between two commas is empty".into(),
            "give every cell a number",
        ),
        _ => (
            cell.line,
            format!(
                "{} is not a plain number, and expressions are not evaluated",
                quote(text)
            ),
            WRITE_PLAIN_NUMBERS,
        ),
    };
    Refusal {
        line,
        cause,
        remedy,
    }
}

pub(super) fn unclosed(what: &str, line: usize) -> Refusal {
    Refusal {
        line,
        cause: format!("this {what} is never closed"),
        remedy: "close it, or check that the file was saved or copied whole",
    }
}
