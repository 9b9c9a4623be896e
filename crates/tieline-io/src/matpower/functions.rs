//! The functions and constants of MATLAB that a case may use. All are pure.

use std::collections::HashSet;
use std::f64::consts::PI;

use super::array::{Array, flag};
use super::limits::Budget;
use super::refusal::{Outcome, refuse};
use tieline_model::quote;

pub(super) fn call(name: &str, arguments: &[&Array], budget: &mut Budget) -> Outcome<Array> {
    if let ([array], Some(f)) = (arguments, cell_function(name)) {
        let mut is_real = true;
        let result = array.map(budget, |cell| {
            let value = f(cell);
            is_real &= cell.is_nan() || !value.is_nan();
            value
        })?;
        if !is_real {
            return refuse(format!("`{name}` gives no real number here"));
        }
        return Ok(result.masking(name.starts_with("is")));
    }
    let count = |count: usize| Array::number(count as f64);
    Ok(match (name, arguments) {
        ("pi", []) => Array::number(PI),
        ("eps", []) => Array::number(f64::EPSILON),
        ("zeros", _) => filled(0.0, arguments, budget)?,
        ("ones", _) => filled(1.0, arguments, budget)?,
        ("Inf" | "inf", _) => filled(f64::INFINITY, arguments, budget)?,
        ("NaN" | "nan", _) => filled(f64::NAN, arguments, budget)?,
        ("true" | "false", _) => filled(flag(name == "true"), arguments, budget)?.masking(true),
        ("logical", [a]) => {
            a.decidable(budget)?;
            a.map(budget, |cell| flag(cell != 0.0))?.masking(true)
        }
        ("size", [a]) => Array::new(1, 2, vec![a.rows as f64, a.columns as f64]),
        ("size", [a, side]) => count(if is_down(side)? { a.rows } else { a.columns }),
        ("numel", [a]) => count(a.cells.len()),
        ("length", [a]) => count(a.rows.max(a.columns).min(a.cells.len())),
        ("isempty", [a]) => Array::number(flag(a.cells.is_empty())).masking(true),
        ("find", [a]) => find(a, budget)?,
        ("ismember", [a, set]) => {
            budget.charge(set.cells.len())?;
            // Adding 0 turns -0 into 0.
            let key = |cell: f64| (cell + 0.0).to_bits();
            let set: HashSet<_> = set.cells.iter().map(|&cell| key(cell)).collect();
            a.map(budget, |cell| {
                flag(!cell.is_nan() && set.contains(&key(cell)))
            })?
            .masking(true)
        }
        ("repmat", [a, times @ ..]) if !times.is_empty() => {
            let (down, across) = shape(times)?;
            let shape = (
                a.rows.saturating_mul(down),
                a.columns.saturating_mul(across),
            );
            Array::build(shape, budget, |r, c| a.at(r % a.rows, c % a.columns))?.masking(a.is_mask)
        }
        ("atan2", [a, b]) => a.zip(b, budget, f64::atan2)?,
        ("hypot", [a, b]) => a.zip(b, budget, f64::hypot)?,
        ("min", [a, b]) => a.zip(b, budget, f64::min)?.masking(a.is_mask && b.is_mask),
        ("max", [a, b]) => a.zip(b, budget, f64::max)?.masking(a.is_mask && b.is_mask),
        ("min" | "max" | "sum" | "prod" | "any" | "all", [a]) => {
            reduce(name, a, a.rows != 1, budget)?
        }
        ("sum" | "prod" | "any" | "all", [a, side]) if a.shape() != (0, 0) => {
            reduce(name, a, is_down(side)?, budget)?
        }
        (_, []) => {
            return refuse(format!(
                "{} is not evaluated: it is no variable and no known constant",
                quote(name)
            ));
        }
        _ => {
            return refuse(format!(
                "{} is not evaluated: it is no variable, and no known function of such arguments",
                quote(name)
            ));
        }
    })
}

fn cell_function(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "abs" => f64::abs,
        "sqrt" => f64::sqrt,
        "exp" => f64::exp,
        "log" => f64::ln,
        "log2" => f64::log2,
        "log10" => f64::log10,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "sind" => |x| x.to_radians().sin(),
        "cosd" => |x| x.to_radians().cos(),
        "tand" => |x| x.to_radians().tan(),
        "asind" => |x| x.asin().to_degrees(),
        "acosd" => |x| x.acos().to_degrees(),
        "atand" => |x| x.atan().to_degrees(),
        "deg2rad" => f64::to_radians,
        "rad2deg" => f64::to_degrees,
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "fix" => f64::trunc,
        "round" => f64::round,
        "sign" => |x| if x == 0.0 { 0.0 } else { x.signum() },
        "double" => |x| x,
        "isinf" => |x| flag(x.is_infinite()),
        "isnan" => |x| flag(x.is_nan()),
        "isfinite" => |x| flag(x.is_finite()),
        _ => return None,
    })
}

/// Whether a dimension is the first.
fn is_down(side: &Array) -> Outcome<bool> {
    match side.scalar()? {
        1.0 => Ok(true),
        2.0 => Ok(false),
        other => refuse(format!("the dimension {other} is neither 1 nor 2")),
    }
}

/// The shape that `()`, `(n)`, `(rows, columns)` or `([rows columns])` gives.
fn shape(arguments: &[&Array]) -> Outcome<(usize, usize)> {
    let (rows, columns) = match arguments {
        [] => (1.0, 1.0),
        [both] if both.shape() == (1, 2) => (both.cells[0], both.cells[1]),
        [side] => (side.scalar()?, side.scalar()?),
        [rows, columns] => (rows.scalar()?, columns.scalar()?),
        _ => return refuse("a matrix has only rows and columns"),
    };
    if rows.fract() != 0.0 || columns.fract() != 0.0 {
        return refuse("a size must be a whole number");
    }
    Ok((rows as usize, columns as usize))
}

fn filled(value: f64, arguments: &[&Array], budget: &mut Budget) -> Outcome<Array> {
    Array::build(shape(arguments)?, budget, |_, _| value)
}

fn find(array: &Array, budget: &mut Budget) -> Outcome<Array> {
    budget.charge(array.cells.len())?;
    let set = array
        .by_column()
        .enumerate()
        .filter(|&(_, cell)| cell != 0.0);
    let places: Vec<_> = set.map(|(place, _)| (place + 1) as f64).collect();
    let count = places.len();
    Ok(match array.shape() {
        (0, 0) | (1, 1) => Array::new(count, count, places),
        (1, _) => Array::new(1, count, places),
        _ => Array::new(count, 1, places),
    })
}

/// Folds each column if `down`, else each row.
fn reduce(name: &str, array: &Array, down: bool, budget: &mut Budget) -> Outcome<Array> {
    let (start, step): (f64, fn(f64, f64) -> f64) = match name {
        "sum" => (0.0, |a, b| a + b),
        "prod" => (1.0, |a, b| a * b),
        "any" => (0.0, |a, b| flag(a != 0.0 || b != 0.0)),
        "all" => (1.0, |a, b| flag(a != 0.0 && b != 0.0)),
        _ if array.cells.is_empty() => return refuse(format!("`{name}` has no number to choose")),
        "min" => (f64::NAN, f64::min),
        _ => (f64::NAN, f64::max),
    };
    let is_test = matches!(name, "any" | "all");
    if is_test {
        array.decidable(budget)?;
    }
    budget.charge(array.cells.len())?;
    let result = if array.shape() == (0, 0) {
        Array::number(start)
    } else if down {
        Array::build((1, array.columns), budget, |_, c| {
            (0..array.rows).map(|r| array.at(r, c)).fold(start, step)
        })?
    } else {
        Array::build((array.rows, 1), budget, |r, _| {
            array.row(r).iter().copied().fold(start, step)
        })?
    };
    Ok(result.masking(is_test || (array.is_mask && matches!(name, "min" | "max"))))
}
