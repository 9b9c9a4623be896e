//! Matrices and cell arrays in brackets, where blanks part cells.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::array::Array;
use super::expression::{Context, Evaluator};
use super::lexer::{Kind, Lexer, Token};
use super::limits::{Budget, checked_size};
use super::matrix::Matrix;
use super::refusal::{Outcome, Refusal, refuse};
use super::scope::Item;

enum LiteralPart {
    Number(f64),
    Computed(Item),
    RowEnd,
}

impl Evaluator<'_> {
    /// Reads the `[ ]` at the cursor.
    pub fn matrix(&mut self, context: Context) -> Outcome<Item> {
        let mut stack = Stack::default();
        let commas = self.walk(']', context, |part, line, budget| match part {
            LiteralPart::Number(value) => stack.number(value, line),
            LiteralPart::Computed(item) => stack.block(item.numbers()?, line, budget),
            LiteralPart::RowEnd => {
                stack.end_row();
                Ok(())
            }
        })?;
        match commas.decimal_comma_line() {
            Some(line) if context.end.is_none() => Err(Refusal::new(
                "this row seems to have decimal commas, which would part one cell into two",
            )
            .remedy("write decimal points, or put a blank after each comma that parts two cells")
            .at(line)),
            _ => Ok(stack.finish()),
        }
    }

    /// Reads the `{ }` at the cursor.
    pub fn cell_array(&mut self, context: Context) -> Outcome<Item> {
        let (mut cells, mut rows, mut finished) = (Vec::new(), 0, 0);
        self.walk('}', context, |part, _, budget| {
            let text = match part {
                LiteralPart::Number(value) => value.to_string(),
                LiteralPart::Computed(Item::Text(text)) => String::from(&*text),
                LiteralPart::Computed(item) => item.numbers()?.scalar()?.to_string(),
                LiteralPart::RowEnd => {
                    rows += usize::from(cells.len() > finished);
                    finished = cells.len();
                    return Ok(());
                }
            };
            budget.charge(text.len())?;
            cells.push(text);
            checked_size(cells.len(), 1).map(drop)
        })?;
        // Transposing a list keeps its order.
        if rows == 1 || rows == cells.len() {
            self.lexer.eat('\'');
        }
        Ok(Item::Cells(Rc::new(cells), rows))
    }

    /// Hands `take` what lies between the bracket at the cursor and `close`, with its line.
    fn walk(
        &mut self,
        close: char,
        context: Context,
        mut take: impl FnMut(LiteralPart, usize, &mut Budget) -> Outcome<()>,
    ) -> Outcome<CommaEvidence> {
        let open = self.lexer.advance();
        let mut commas = CommaEvidence::default();
        // The line of the cell just before the cursor, if no comma has come since.
        let mut previous = None;
        let mut row_started = false;
        loop {
            let token = self.lexer.token;
            match token.kind {
                Kind::Symbol(c) if c == close => {
                    self.lexer.advance();
                    return take(LiteralPart::RowEnd, token.line, &mut self.budget)
                        .map(|()| commas);
                }
                Kind::Newline | Kind::Symbol(';') => {
                    self.lexer.advance();
                    take(LiteralPart::RowEnd, token.line, &mut self.budget)?;
                    (previous, row_started) = (None, false);
                }
                Kind::Symbol(',') if previous.is_some() || !row_started => {
                    self.lexer.advance();
                    (previous, row_started) = (None, true);
                }
                Kind::Symbol(',') => {
                    let refusal = Refusal::new("a cell between two commas is empty");
                    return Err(refusal.remedy("give every cell a number").at(token.line));
                }
                Kind::End => {
                    return Err(Refusal::new(format!(
                        "the file ends before this `{}` is closed",
                        open.text
                    ))
                    .remedy("the file seems cut short: check that it was saved or copied whole")
                    .at(open.line));
                }
                _ if previous.is_some() && !token.spaced => {
                    return Err(Refusal::unexpected(&self.lexer));
                }
                _ => {
                    let part = match plain_number(&mut self.lexer) {
                        Some((value, digits)) => {
                            commas.has_point = commas.has_point || digits.contains('.');
                            commas.has_blank_gap |= previous == Some(token.line);
                            Ok(LiteralPart::Number(value))
                        }
                        None => self
                            .computed_cell(&open, context)
                            .map(LiteralPart::Computed),
                    };
                    if row_started
                        && !token.spaced
                        && token.text.starts_with(|c: char| c.is_ascii_digit())
                    {
                        commas.first_tight_comma.get_or_insert(token.line);
                    }
                    self.budget.charge(1)?;
                    part.and_then(|part| take(part, token.line, &mut self.budget))
                        .map_err(|refusal| refusal.at(token.line))?;
                    (previous, row_started) = (Some(token.line), true);
                }
            }
        }
    }

    fn computed_cell(&mut self, open: &Token, context: Context) -> Outcome<Item> {
        let mut ahead = self.lexer;
        if ahead.path().is_some() && ahead.eat('=') {
            let cause = format!(
                "this `{}` is still open at line {}",
                open.text, self.lexer.token.line
            );
            return Err(Refusal::new(cause)
                .remedy("close it after its last row")
                .at(open.line));
        }
        self.expression(context)
    }
}

/// Moves past a cell that is just a number, as nearly all are, and returns it with its digits.
fn plain_number<'a>(lexer: &mut Lexer<'a>) -> Option<(f64, &'a str)> {
    let mut ahead = *lexer;
    let sign = if ahead.eat('-') {
        -1.0
    } else {
        ahead.eat('+');
        1.0
    };
    let digits = ahead.advance();
    let Kind::Number(size) = digits.kind else {
        return None;
    };
    let ends = matches!(
        ahead.token.kind,
        Kind::Number(_) | Kind::Name | Kind::Newline | Kind::Symbol(',' | ';' | ']' | '}')
    );
    (ends || ahead.at_leading_sign()).then(|| {
        *lexer = ahead;
        (sign * size, digits.text)
    })
}

/// MATLAB reads `[2 0,11 5]` as four cells, but whoever writes no point in a whole matrix and
/// parts its other cells by blanks means three.
#[derive(Default)]
struct CommaEvidence {
    has_point: bool,
    has_blank_gap: bool,
    /// The line of the first comma with digits straight after it.
    first_tight_comma: Option<usize>,
}

impl CommaEvidence {
    fn decimal_comma_line(&self) -> Option<usize> {
        self.first_tight_comma
            .filter(|_| self.has_blank_gap && !self.has_point)
    }
}

/// Joins numbers and matrices side by side, and the rows so made one below another.
#[derive(Default)]
struct Stack {
    rows: Matrix,
    cells: usize,
    has_numbers: bool,
    /// Whether the current row is a single one, and has a cell.
    is_flat: bool,
    /// The current row's matrices, if they have several rows, with their lines.
    tall: Vec<(Rc<Array>, usize)>,
}

impl Stack {
    fn number(&mut self, value: f64, line: usize) -> Outcome<()> {
        self.has_numbers = true;
        self.extend(&[value], line)
    }

    fn extend(&mut self, cells: &[f64], line: usize) -> Outcome<()> {
        if !self.tall.is_empty() {
            return uneven_heights();
        }
        self.is_flat = true;
        self.count(cells.len())?;
        cells.iter().for_each(|&cell| self.rows.push(cell, line));
        Ok(())
    }

    fn count(&mut self, cells: usize) -> Outcome<()> {
        self.cells += cells;
        checked_size(self.cells, 1).map(drop)
    }

    fn block(&mut self, array: Rc<Array>, line: usize, budget: &mut Budget) -> Outcome<()> {
        if array.cells.is_empty() {
            return Ok(());
        }
        budget.charge(array.cells.len())?;
        self.has_numbers |= !array.is_mask;
        if array.rows == 1 {
            let written = array.lines.first().filter(|_| !array.is_scalar());
            return self.extend(&array.cells, written.copied().unwrap_or(line));
        }
        if self.is_flat
            || self
                .tall
                .first()
                .is_some_and(|(first, _)| first.rows != array.rows)
        {
            return uneven_heights();
        }
        self.count(array.cells.len())?;
        self.tall.push((array, line));
        Ok(())
    }

    fn end_row(&mut self) {
        self.rows.end_row();
        self.is_flat = false;
        for row in 0..self.tall.first().map_or(0, |(first, _)| first.rows) {
            for (array, line) in &self.tall {
                let line = *array.lines.get(row).unwrap_or(line);
                array
                    .row(row)
                    .iter()
                    .for_each(|&cell| self.rows.push(cell, line));
            }
            self.rows.end_row();
        }
        self.tall.clear();
    }

    fn finish(self) -> Item {
        let mut counts = BTreeMap::<usize, usize>::new();
        for row in self.rows.rows() {
            *counts.entry(row.cells.len()).or_default() += 1;
        }
        let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
        let columns = commonest.map_or(0, |(width, _)| width);
        let odd_line = self
            .rows
            .rows()
            .find(|row| row.cells.len() != columns)
            .map(|row| row.line);
        if let Some(odd_line) = odd_line {
            return Item::Uneven {
                rows: Rc::new(self.rows),
                odd_line,
            };
        }
        let mut array = Array::new(self.rows.len(), columns, Vec::with_capacity(self.cells));
        for row in self.rows.rows() {
            array.cells.extend(row.cells);
            array.lines.push(row.line);
        }
        array.masking(self.cells > 0 && !self.has_numbers).into()
    }
}

fn uneven_heights() -> Outcome<()> {
    refuse("matrices side by side differ in their number of rows")
}
