//! Evaluates expressions as it reads them, with MATLAB's precedence.

use std::rc::Rc;

use super::array::{Array, flag};
use super::index::{self, Subscript};
use super::lexer::{Kind, Lexer};
use super::limits::{Budget, MAX_DEPTH};
use super::refusal::{Outcome, Refusal, refuse};
use super::scope::{Item, Scope};
use super::{functions, operators};

/// What surrounds the expression at the cursor.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    /// Whether blanks part cells, as they do straight inside `[ ]` and `{ }`.
    pub in_brackets: bool,
    /// What `end` stands for, inside an index.
    pub end: Option<usize>,
    depth: usize,
}

impl Context {
    fn deeper(self) -> Outcome<Self> {
        if self.depth == MAX_DEPTH {
            return refuse(format!(
                "the expression is over the limit of {MAX_DEPTH} levels"
            ));
        }
        Ok(Self {
            depth: self.depth + 1,
            ..self
        })
    }

    fn inside(self, in_brackets: bool) -> Outcome<Self> {
        Ok(Self {
            in_brackets,
            ..self.deeper()?
        })
    }
}

pub(super) struct Evaluator<'a> {
    pub lexer: Lexer<'a>,
    pub scope: Scope<'a>,
    pub budget: Budget,
}

impl Evaluator<'_> {
    pub fn expression(&mut self, context: Context) -> Outcome<Item> {
        self.binary(0, context)
    }

    pub fn expect(&mut self, symbol: char) -> Outcome<()> {
        if self.lexer.eat(symbol) {
            Ok(())
        } else {
            Err(Refusal::unexpected(&self.lexer))
        }
    }

    /// An expression whose operators all rank above `floor`.
    fn binary(&mut self, floor: u8, context: Context) -> Outcome<Item> {
        let mut left = self.signed(context, Self::power)?;
        while let Some(rank) = operators::rank(self.lexer.token.text).filter(|&rank| rank > floor) {
            if context.in_brackets && self.lexer.at_leading_sign() {
                break;
            }
            let (operator, first) = (self.lexer.advance().text, left.numbers()?);
            let second = self.binary(rank, context)?.numbers()?;
            left = if rank != operators::RANGE {
                operators::apply(operator, &first, &second, &mut self.budget)?
            } else if self.lexer.eat(':') {
                let last = self.binary(rank, context)?.numbers()?.scalar()?;
                operators::range(first.scalar()?, second.scalar()?, last, &mut self.budget)?
            } else {
                operators::range(first.scalar()?, 1.0, second.scalar()?, &mut self.budget)?
            }
            .into();
        }
        Ok(left)
    }

    fn at_sign(&self) -> bool {
        matches!(self.lexer.token.kind, Kind::Symbol('+' | '-' | '~' | '!'))
    }

    /// An `operand` with any signs and negations before it.
    fn signed(
        &mut self,
        context: Context,
        operand: fn(&mut Self, Context) -> Outcome<Item>,
    ) -> Outcome<Item> {
        if !self.at_sign() {
            return operand(self, context);
        }
        let sign = self.lexer.advance().text;
        let value = self.signed(context.deeper()?, operand)?.numbers()?;
        Ok(match sign {
            "+" => value.map(&mut self.budget, |cell| cell)?,
            "-" => value.map(&mut self.budget, |cell| -cell)?,
            _ => {
                value.decidable(&mut self.budget)?;
                value
                    .map(&mut self.budget, |cell| flag(cell == 0.0))?
                    .masking(true)
            }
        }
        .into())
    }

    /// Powers and transposes, from left to right.
    fn power(&mut self, context: Context) -> Outcome<Item> {
        let mut value = self.primary(context)?;
        let mut exponent_has_sign = false;
        loop {
            value = match self.lexer.token.text {
                "'" | ".'" if !matches!(self.lexer.token.kind, Kind::Unclosed(_)) => {
                    self.lexer.advance();
                    value.numbers()?.transposed(&mut self.budget)?.into()
                }
                "^" | ".^" if exponent_has_sign => {
                    return refuse("a power such as `a^-b^c` is ambiguous without parentheses");
                }
                operator @ ("^" | ".^") => {
                    self.lexer.advance();
                    exponent_has_sign = self.at_sign();
                    let exponent = self.signed(context, Self::primary)?.numbers()?;
                    operators::apply(operator, &*value.numbers()?, &exponent, &mut self.budget)?
                        .into()
                }
                _ => return Ok(value),
            };
        }
    }

    fn primary(&mut self, context: Context) -> Outcome<Item> {
        let token = self.lexer.token;
        let value = match (token.kind, context.end) {
            (Kind::Number(value), _) => Array::number(value).into(),
            (Kind::Name, Some(end)) if token.text == "end" => Array::number(end as f64).into(),
            (Kind::Text, _) => Item::Text(token.unquoted().into()),
            (Kind::Name, _) => return self.named(context),
            (Kind::Symbol('['), _) => return self.matrix(context.inside(true)?),
            (Kind::Symbol('{'), _) => return self.cell_array(context.inside(true)?),
            (Kind::Symbol('('), _) => {
                self.lexer.advance();
                let inner = self.expression(context.inside(false)?)?;
                return self.expect(')').map(|()| inner);
            }
            _ => return Err(Refusal::unexpected(&self.lexer)),
        };
        self.lexer.advance();
        Ok(value)
    }

    /// A variable, a field or a function, with its indices or arguments.
    fn named(&mut self, context: Context) -> Outcome<Item> {
        let path = self
            .lexer
            .path()
            .ok_or_else(|| Refusal::unexpected(&self.lexer))?;
        let starts_cell = context.in_brackets && self.lexer.token.spaced;
        let has_list = !starts_cell && self.lexer.eat('(');
        match self.scope.get(&path)? {
            Some(Item::Spoiled) => Err(Refusal::follow_up()),
            Some(item) if !has_list => Ok(item),
            Some(item) => {
                let array = item.numbers()?;
                let subscripts = self.subscripts(array.shape(), context)?;
                Ok(index::read(&array, &subscripts, &mut self.budget)?.into())
            }
            None => {
                let arguments = if has_list {
                    self.arguments(path.0, context)?
                } else {
                    Vec::new()
                };
                if path.0 == "idx_dcline" && arguments.is_empty() {
                    return Ok(Item::DcLineColumns);
                }
                let arguments: Vec<_> = arguments.iter().map(Rc::as_ref).collect();
                Ok(functions::call(path.0, &arguments, &mut self.budget)?.into())
            }
        }
    }

    /// The arguments of `function`, from after the opening parenthesis.
    fn arguments(&mut self, function: &str, context: Context) -> Outcome<Vec<Rc<Array>>> {
        let mut arguments = Vec::new();
        while !self.lexer.eat(')') {
            if !arguments.is_empty() {
                self.expect(',')?;
            }
            let token = self.lexer.token;
            if token.kind == Kind::Text
                || self.scope.case == Some(token.text) && { self.lexer }
                    .path()
                    .is_some_and(|path| path.1.is_empty())
            {
                let name = tieline_model::quote(function);
                return refuse(format!(
                    "{name} of text or of the whole case is not evaluated"
                ));
            }
            arguments.push(self.expression(context.inside(false)?)?.numbers()?);
        }
        Ok(arguments)
    }

    /// The indices into a matrix of this shape, from after the opening parenthesis.
    pub fn subscripts(
        &mut self,
        (rows, columns): (usize, usize),
        context: Context,
    ) -> Outcome<Vec<Subscript>> {
        let context = context.inside(false)?;
        let ends = if self.lexer.comma_follows() {
            vec![rows, columns]
        } else {
            vec![rows * columns]
        };
        let mut subscripts = Vec::new();
        for end in ends {
            if !subscripts.is_empty() {
                self.expect(',')?;
            }
            subscripts.push(if self.lexer.eat(':') {
                Subscript::All
            } else {
                Subscript::Some(
                    self.expression(Context {
                        end: Some(end),
                        ..context
                    })?
                    .numbers()?,
                )
            });
        }
        self.expect(')').map(|()| subscripts)
    }
}
