//! The cost that a row of `gencost` or `dclinecost` stands for.

use tieline_model::{Cost, Diagnostics};

use super::columns::{COST, PIECEWISE_LINEAR, POLYNOMIAL};
use super::shape::Entry;

/// The cost in a row of `gencost` or `dclinecost`. A row that holds none is taken for a cost of 0,
/// and is an error if its generator or DC line `is_live`.
pub(super) fn cost(entry: Option<&Entry>, is_live: bool, errors: &mut Diagnostics) -> Cost {
    let read = entry.filter(|entry| entry.is_whole).and_then(|entry| {
        let cost = read_cost(entry);
        if let (Err((cause, remedy)), true) = (&cost, is_live) {
            entry.error(errors, cause, remedy);
        }
        cost.ok()
    });
    read.unwrap_or_else(|| Cost::polynomial([]))
}

fn read_cost(entry: &Entry) -> Result<Cost, (String, &'static str)> {
    let [model, startup, shutdown, count] = entry.cells();
    let cells_each = match model {
        PIECEWISE_LINEAR => 2.0,
        POLYNOMIAL => 1.0,
        _ => {
            return Err((
                format!("{model} is not a cost model"),
                "give 1 for a piecewise-linear cost, or 2 for a polynomial",
            ));
        }
    };
    let rest = &entry.row.cells[COST.input..];
    if count < 0.0 || count.fract() != 0.0 || count * cells_each > rest.len() as f64 {
        return Err((
            format!("n is {count}, but {} numbers follow it", rest.len()),
            "set n to the number of coefficients, or of points for model 1",
        ));
    }
    let used = &rest[..(count * cells_each) as usize];
    let mut cost = match model {
        POLYNOMIAL => Cost::polynomial(Vec::from_iter(used.iter().rev().copied())),
        _ => through_points(used.as_chunks().0),
    };
    (cost.startup, cost.shutdown) = (startup, shutdown);
    cost.origin = Some(entry.origin_after(COST.input + used.len()));
    Ok(cost)
}

/// A point that repeats the one before it adds nothing. Exporters fill their rows that way.
fn through_points(given: &[[f64; 2]]) -> Cost {
    let mut points = given.to_vec();
    points.dedup();
    match points[..] {
        [[output, cost]] if given.len() > 1 && output.is_finite() => Cost::polynomial([cost]),
        _ => Cost::piecewise_linear(points),
    }
}
