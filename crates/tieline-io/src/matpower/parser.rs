//! The statements of a case file. Each is evaluated or refused at its line; none is skipped.

use std::collections::HashSet;
use std::mem;
use std::rc::Rc;

use super::array::Array;
use super::expression::{Context, Evaluator};
use super::fields::Fields;
use super::lexer::{Kind, Lexer, Token};
use super::limits::Budget;
use super::refusal::{Outcome, Refusal, refuse};
use super::scope::{Item, Path, Scope};
use super::{blocks, constants, index};
use tieline_model::{Diagnostics, quote};

/// The fields that `text` assigns. They are incomplete if an error was added.
pub(super) fn parse(text: &str, errors: &mut Diagnostics) -> Fields {
    let mut parser = Parser {
        run: Evaluator {
            lexer: Lexer::new(text),
            scope: Scope::default(),
            budget: Budget::default(),
        },
        open_ifs: Vec::new(),
        has_ended: false,
    };
    // Each statement that uses an uneven matrix finds the same odd row.
    let mut reported = HashSet::new();
    let mut report = |refusal: Refusal, line| {
        let line = refusal.line.unwrap_or(line);
        if let Some(cause) = refusal.cause
            && (reported.len() > MAX_REMEMBERED || reported.insert((line, cause.clone())))
        {
            errors.add(line, cause, refusal.remedy);
        }
    };
    while parser.run.lexer.token.kind != Kind::End && !parser.run.budget.is_spent() {
        let line = parser.run.lexer.token.line;
        if parser.run.lexer.at_statement_end() {
            parser.run.lexer.advance();
        } else if let Err(refusal) = parser.statement() {
            report(refusal, line);
            while !parser.run.lexer.at_statement_end() {
                parser.run.lexer.advance();
            }
        }
        if let Err(refusal) = parser.run.scope.check_limits() {
            report(refusal, line);
            break;
        }
    }
    if let Some(&line) = parser.open_ifs.last().filter(|_| errors.is_empty()) {
        let Refusal { cause, remedy, .. } = blocks::never_ended(line);
        errors.add(line, cause.unwrap_or_default(), remedy);
    }
    parser.run.scope.into_fields()
}

/// Diagnostics past this many are not compared with earlier ones.
const MAX_REMEMBERED: usize = 1000;

struct Parser<'a> {
    run: Evaluator<'a>,
    /// The line of each `if` in whose taken branch the cursor is.
    open_ifs: Vec<usize>,
    /// Whether the function's `end` or a `return` has been passed.
    has_ended: bool,
}

impl<'a> Parser<'a> {
    fn statement(&mut self) -> Outcome<()> {
        let first = self.run.lexer.token;
        match first.text {
            "end" | "endif" if self.open_ifs.pop().is_some() => _ = self.run.lexer.advance(),
            "else" | "elseif" => {
                let line = self
                    .open_ifs
                    .pop()
                    .ok_or_else(|| not_evaluated(&self.run.lexer, &first))?;
                self.run.lexer.advance();
                blocks::skip(&mut self.run.lexer, line, false)?;
            }
            "end" | "endfunction" | "return" => {
                self.run.lexer.advance();
                self.has_ended = true;
            }
            _ if self.has_ended => {
                return Err(Refusal::new(
                    "this statement comes after the function's `end` or `return`",
                )
                .remedy("remove it, or move it before that line"));
            }
            "if" => return self.branch(first.line),
            word if blocks::opens(word) => {
                self.run.lexer.advance();
                blocks::skip(&mut self.run.lexer, first.line, false)?;
                return Err(not_evaluated(&self.run.lexer, &first));
            }
            "function" if self.run.scope.case.is_none() && self.run.scope.outputs.is_none() => {
                if !self.run.header()? {
                    return Err(not_evaluated(&self.run.lexer, &first));
                }
            }
            "define_constants" => {
                self.function_name()?;
                for (name, value) in constants::all() {
                    self.define(name, value, first.line)?;
                }
            }
            "[" => self.column_names(first.line)?,
            _ => self.assignment(&first)?,
        }
        if self.run.lexer.at_statement_end() {
            Ok(())
        } else {
            Err(Refusal::unexpected(&self.run.lexer))
        }
    }

    /// Moves from an `if` into the branch that is taken, or past its `end`.
    fn branch(&mut self, line: usize) -> Outcome<()> {
        let mut word = self.run.lexer.advance().text;
        while matches!(word, "if" | "elseif" | "else") {
            let here = self.run.lexer.token.line;
            let is_taken = if word == "else" {
                Ok(true)
            } else {
                self.condition()
            };
            match is_taken {
                Ok(true) => {
                    self.open_ifs.push(line);
                    break;
                }
                Ok(false) => word = blocks::skip(&mut self.run.lexer, line, true)?,
                Err(refusal) => {
                    // The condition is the first error, whatever else is wrong with the block.
                    _ = blocks::skip(&mut self.run.lexer, line, false);
                    return Err(refusal.at(here));
                }
            }
        }
        Ok(())
    }

    fn condition(&mut self) -> Outcome<bool> {
        let value = self.run.expression(Context::default())?.numbers()?;
        value.decidable(&mut self.run.budget)?;
        let next = self.run.lexer.token;
        if !(self.run.lexer.at_statement_end() || next.kind == Kind::Name && next.spaced) {
            return Err(Refusal::unexpected(&self.run.lexer));
        }
        Ok(!value.cells.is_empty() && !value.cells.contains(&0.0))
    }

    /// Moves past a call with no arguments, with or without `()`.
    fn function_name(&mut self) -> Outcome<&'a str> {
        let name = self
            .run
            .lexer
            .name()
            .ok_or_else(|| Refusal::unexpected(&self.run.lexer))?;
        if self.run.lexer.eat('(') {
            self.run.expect(')')?;
        }
        Ok(name)
    }

    fn define(&mut self, name: &'a str, value: f64, line: usize) -> Outcome<()> {
        // A variable takes about as long to define as this many cells take to compute.
        const WORK: usize = 20;
        self.run.budget.charge(WORK)?;
        self.run.scope.set(
            &(name, String::new()),
            Array::number(value).into(),
            line,
            &mut self.run.budget,
        )
    }

    /// `[PQ, PV, ~, NONE] = idx_bus` and its like.
    fn column_names(&mut self, line: usize) -> Outcome<()> {
        let first = self.run.lexer.advance();
        let mut names = Vec::new();
        while !self.run.lexer.eat(']') {
            let name = self.run.lexer.name();
            if name.is_none() && !self.run.lexer.eat('~') {
                return Err(Refusal::unexpected(&self.run.lexer));
            }
            names.push(name);
            self.run.lexer.eat(',');
        }
        self.run.expect('=')?;
        let function = self.function_name().ok();
        let mut values = function
            .and_then(constants::outputs)
            .ok_or_else(|| not_evaluated(&self.run.lexer, &first))?;
        for name in names {
            let Some(value) = values.next() else {
                return refuse("there are more names than the function has outputs");
            };
            if let Some(name) = name {
                self.define(name, value, line)?;
            }
        }
        Ok(())
    }

    fn assignment(&mut self, first: &Token) -> Outcome<()> {
        let path = self.run.lexer.path();
        let outcome = match &path {
            Some(path) if self.run.lexer.eat('=') => self.assign_whole(path, first.line),
            Some(path) if assigns_part(self.run.lexer) => self.assign_part(path, first.line),
            _ if matches!(self.run.lexer.token.kind, Kind::Unclosed(_)) => {
                return Err(Refusal::unexpected(&self.run.lexer));
            }
            _ => return Err(not_evaluated(&self.run.lexer, first)),
        };
        if let (Err(_), Some(path)) = (&outcome, &path)
            && let Ok(slot) = self.run.scope.slot(path, first.line)
        {
            *slot = Item::Spoiled;
        }
        outcome
    }

    fn assign_whole(&mut self, path: &Path<'a>, line: usize) -> Outcome<()> {
        if path.1.is_empty() && self.run.toggle(path.0, line)? {
            return Ok(());
        }
        let is_new_case = path.1.is_empty() && self.run.scope.can_start(path.0);
        if is_new_case && self.run.lexer.token.text == "struct" {
            self.run.scope.case = Some(path.0);
            return self.function_name().map(drop);
        }
        let value = self.run.expression(Context::default())?;
        let is_empty = matches!(&value, Item::Numbers(array) if array.shape() == (0, 0));
        if is_new_case && is_empty && self.run.scope.case.is_some() {
            return Ok(());
        }
        self.run.scope.set(path, value, line, &mut self.run.budget)
    }

    /// `name(indices) = value`, from the opening parenthesis. It takes time for the part alone.
    fn assign_part(&mut self, path: &Path<'a>, line: usize) -> Outcome<()> {
        let run = &mut self.run;
        run.lexer.advance();
        let shape = match run.scope.get(path) {
            Ok(Some(item)) => item.numbers()?.shape(),
            _ => (0, 0),
        };
        let subscripts = run.subscripts(shape, Context::default())?;
        run.expect('=')?;
        let mut ahead = run.lexer;
        let deletes = ahead.eat('[') && ahead.eat(']') && ahead.at_statement_end();
        let value = run.expression(Context::default())?.numbers()?;
        let slot = run.scope.slot(path, line)?;
        let mut array = mem::replace(slot, Item::Spoiled).numbers()?;
        if deletes {
            array = Rc::new(index::without(&array, &subscripts, &mut run.budget)?);
        } else {
            if Rc::strong_count(&array) > 1 {
                run.budget.allot(array.rows, array.columns)?;
            }
            index::assign(
                Rc::make_mut(&mut array),
                &subscripts,
                &value,
                line,
                &mut run.budget,
            )?;
        }
        *slot = Item::Numbers(array);
        Ok(())
    }
}

/// Whether `( ) =` is at the cursor.
fn assigns_part(mut ahead: Lexer) -> bool {
    let opens = ahead.eat('(');
    while opens && !ahead.at_top() && ahead.token.kind != Kind::End {
        ahead.advance();
    }
    opens && ahead.eat('=')
}

fn not_evaluated(lexer: &Lexer, first: &Token) -> Refusal {
    let text = quote(lexer.excerpt(first, &[';', '%']));
    Refusal::new(format!("the statement {text} is not evaluated"))
}
