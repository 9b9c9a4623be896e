//! The statements of a case file. Each is evaluated or refused at its line; none is skipped.

use super::lexer::{Kind, Lexer, Token};
use super::literal::{WRITE_PLAIN_NUMBERS, literal, unclosed};
use super::{Field, Fields, Refusal};
use crate::error::{Findings, quote};

/// Published cases have about ten fields.
const MAX_FIELDS: usize = 10_000;

/// The fields that `text` assigns. They are incomplete if a fault was added.
pub(crate) fn parse(text: &str, faults: &mut Findings) -> Fields {
    let mut parser = Parser {
        lexer: Lexer::new(text),
        name: None,
        progress: Progress::Running,
        fields: Fields::new(),
    };
    while parser.lexer.token.kind != Kind::End {
        if parser.lexer.at_statement_end() {
            parser.lexer.advance();
        } else if let Err(refusal) = parser.statement() {
            // After a refusal, an `end` may be that of the refused block.
            parser.progress = Progress::Refused;
            faults.add(refusal.line, refusal.cause, refusal.remedy);
            if parser.fields.len() > MAX_FIELDS {
                break;
            }
            while !parser.lexer.at_statement_end() {
                parser.lexer.advance();
            }
        }
    }
    parser.fields
}

#[derive(PartialEq)]
enum Progress {
    Running,
    /// `end` or `return` has been passed.
    Ended,
    Refused,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The struct's name: the function's output, or else the first that is assigned to.
    name: Option<&'a str>,
    progress: Progress,
    fields: Fields,
}

impl<'a> Parser<'a> {
    fn statement(&mut self) -> Result<(), Refusal> {
        let first = self.lexer.token;
        let understood = match self.lexer.name() {
            Some("end" | "endfunction" | "return") => {
                if self.progress == Progress::Running {
                    self.progress = Progress::Ended;
                }
                true
            }
            Some(_) if self.progress == Progress::Ended => {
                return Err(Refusal {
                    line: first.line,
                    cause: "this statement comes after the function's `end` or `return`".into(),
                    remedy: "remove it, or move it before that line",
                });
            }
            Some("function") if self.name.is_none() => self.header(&first)?,
            Some(name) => self.assignment(name, first.line)?,
            None => false,
        };
        if understood && self.lexer.at_statement_end() {
            return Ok(());
        }
        if let Kind::Unclosed(what) = self.lexer.token.kind {
            return Err(unclosed(what, self.lexer.token.line));
        }
        Err(Refusal {
            line: first.line,
            cause: format!(
                "the statement {} is not evaluated",
                quote(self.lexer.excerpt(&first, &[';', '%']))
            ),
            remedy: WRITE_PLAIN_NUMBERS,
        })
    }

    /// `function mpc = name`, with or without brackets around `mpc` and arguments after `name`.
    fn header(&mut self, first: &Token) -> Result<bool, Refusal> {
        let bracketed = self.lexer.eat('[');
        let output = self.lexer.name();
        if bracketed && !self.lexer.eat(']') {
            return Err(Refusal {
                line: first.line,
                cause: "the function returns separate matrices, as in MATPOWER's format 1".into(),
                remedy: "convert it with MATPOWER: `savecase('new.m', loadcase('FILE.m'))`",
            });
        }
        if output.is_none() || !self.lexer.eat('=') {
            return Ok(false);
        }
        self.name = output;
        // MATLAB goes by the file's name, so exporters write names such as `grid-2.1` here.
        while matches!(
            self.lexer.token.kind,
            Kind::Name | Kind::Number(_) | Kind::Symbol('-' | '.')
        ) {
            self.lexer.advance();
            if self.lexer.token.spaced {
                break;
            }
        }
        if self.lexer.eat('(') {
            while self.lexer.name().is_some() || self.lexer.eat(',') {}
            return Ok(self.lexer.eat(')'));
        }
        Ok(true)
    }

    /// `mpc.field = literal`, from after `mpc`.
    fn assignment(&mut self, name: &'a str, line: usize) -> Result<bool, Refusal> {
        let mut path = Vec::new();
        while self.lexer.eat('.') {
            match self.lexer.name() {
                Some(part) => path.push(part),
                None => return Ok(false),
            }
        }
        if path.is_empty() || !self.lexer.eat('=') {
            return Ok(false);
        }
        let case = *self.name.get_or_insert(name);
        if case != name {
            return Err(Refusal {
                line,
                cause: format!(
                    "this assigns to {}, but the case is {}",
                    quote(name),
                    quote(case)
                ),
                remedy: "use one name for the struct throughout",
            });
        }
        let Some(value) = literal(&mut self.lexer)? else {
            return Ok(false);
        };
        self.fields.insert(path.join("."), Field { line, value });
        if self.fields.len() > MAX_FIELDS {
            return Err(Refusal {
                line,
                cause: format!("the case is over the limit of {MAX_FIELDS} fields"),
                remedy: "remove the fields that are not part of the grid",
            });
        }
        Ok(true)
    }
}
