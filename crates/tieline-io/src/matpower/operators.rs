//! MATLAB's binary operators.

use super::array::{Array, flag};
use super::limits::Budget;
use super::refusal::{Outcome, refuse};

/// The rank of `:`, which takes two or three operands.
pub(super) const RANGE: u8 = 6;

/// How tightly an operator binds. Signs, powers and transposes bind more tightly than all these.
pub(super) fn rank(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "&" => 4,
        "==" | "~=" | "!=" | "<" | "<=" | ">" | ">=" => 5,
        ":" => RANGE,
        "+" | "-" => 7,
        "*" | "/" | ".*" | "./" => 8,
        _ => return None,
    })
}

pub(super) fn apply(
    operator: &str,
    left: &Array,
    right: &Array,
    budget: &mut Budget,
) -> Outcome<Array> {
    if matches!(operator, "||" | "&&" | "^") {
        left.scalar()?;
    }
    if matches!(operator, "||" | "&&" | "^" | "/") {
        right.scalar()?;
    }
    if matches!(operator, "||" | "&&" | "|" | "&") {
        left.decidable(budget)?;
        right.decidable(budget)?;
    }
    let test: fn(f64, f64) -> bool = match operator {
        "+" => return left.zip(right, budget, |a, b| a + b),
        "-" => return left.zip(right, budget, |a, b| a - b),
        "*" if !left.is_scalar() && !right.is_scalar() => return product(left, right, budget),
        "*" | ".*" => return left.zip(right, budget, |a, b| a * b),
        "/" | "./" => return left.zip(right, budget, |a, b| a / b),
        "^" | ".^" => return power(left, right, budget),
        "|" | "||" => |a, b| a != 0.0 || b != 0.0,
        "&" | "&&" => |a, b| a != 0.0 && b != 0.0,
        "==" => |a, b| a == b,
        "~=" | "!=" => |a, b| a != b,
        "<" => |a, b| a < b,
        "<=" => |a, b| a <= b,
        ">" => |a, b| a > b,
        ">=" => |a, b| a >= b,
        _ => return refuse(format!("`{operator}` is not evaluated")),
    };
    Ok(left
        .zip(right, budget, |a, b| flag(test(a, b)))?
        .masking(true))
}

fn power(left: &Array, right: &Array, budget: &mut Budget) -> Outcome<Array> {
    let mut is_complex = false;
    let result = left.zip(right, budget, |base, exponent| {
        is_complex |= base < 0.0 && exponent.fract() != 0.0;
        base.powf(exponent)
    })?;
    if is_complex {
        return refuse("this power of a negative number is not a real number");
    }
    Ok(result)
}

fn product(left: &Array, right: &Array, budget: &mut Budget) -> Outcome<Array> {
    if left.columns != right.rows {
        return left.misfit(right);
    }
    budget.charge(left.cells.len().saturating_mul(right.columns))?;
    Array::build((left.rows, right.columns), budget, |r, c| {
        (0..left.columns).fold(0.0, |sum, k| sum + left.at(r, k) * right.at(k, c))
    })
}

/// `first:step:last`.
pub(super) fn range(first: f64, step: f64, last: f64, budget: &mut Budget) -> Outcome<Array> {
    if ![first, step, last].iter().all(|value| value.is_finite()) {
        return refuse("a range needs finite numbers");
    }
    // `0:0.1:0.3` reaches its end although 0.3 / 0.1 is just below 3.
    let steps = ((last - first) / step).floor();
    let slack = 2.0 * f64::EPSILON * first.abs().max(last.abs());
    let reaches = (first + (steps + 1.0) * step - last).abs() <= slack;
    let is_empty = step == 0.0 || steps < 0.0;
    let count = if is_empty {
        0
    } else {
        (steps + 1.0 + flag(reaches)) as usize
    };
    Array::build((1, count), budget, |_, index| {
        (first + index as f64 * step).clamp(first.min(last), first.max(last))
    })
}
