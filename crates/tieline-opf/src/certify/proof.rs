//! A bound on a conic program that does not rest on the solver's accuracy.
//!
//! For any multipliers in the dual cones, the least value of the Lagrangian over a box that holds
//! every feasible point is a lower bound. That is the dual objective, less each dual residual times
//! its variable's range. The solver only proposes the multipliers.

use tieline_nlp::{Cone, ConicProgram, Expression};

/// The solver's tolerance and the tilt of each attempt. The solver sees a squared current cheaper
/// by the tilt, so that its dual residual points to the lower end of its range, not the huge upper.
const ATTEMPTS: [(f64, f64); 3] = [(1e-9, 1e-8), (1e-8, 1e-6), (1e-6, 1e-4)];
/// A bound this close to the solver's objective, relative to it, needs no further attempt.
const CLOSE: f64 = 1e-5;
/// The allowance for rounding, as a share of the sizes of all terms.
const ROUNDING: f64 = 1e-14;
/// How often the equalities narrow the box.
const PASSES: usize = 8;

/// What is known of a variable at every physical point, though the solver is not told.
pub(super) enum Hint {
    /// Its size is at most this.
    Size(usize, f64),
    /// It is a square of at most this.
    Square(usize, f64),
}

pub(super) fn lower_bound(program: &ConicProgram, hints: &[Hint]) -> Option<f64> {
    let mut lifted = lift(program);
    let mut ranges: Vec<_> = program
        .variables
        .iter()
        .map(|v| [v.lower, v.upper])
        .collect();
    for hint in hints {
        let (Hint::Size(variable, most) | Hint::Square(variable, most)) = *hint;
        ranges[variable] = [
            ranges[variable][0].max(-most),
            ranges[variable][1].min(most),
        ];
    }
    (0..PASSES).for_each(|_| narrow(program, &mut ranges));
    let mut best = f64::NEG_INFINITY;
    for (tolerance, tilt) in ATTEMPTS {
        for hint in hints {
            if let Hint::Square(variable, _) = *hint {
                lifted.variables[variable].slope = program.variables[variable].slope - tilt;
            }
        }
        let Some(solution) = lifted.solve(tolerance) else {
            continue;
        };
        let mut multipliers = solution.row_multipliers;
        let cone_duals = multipliers.split_off(program.rows.len());
        price_unlimited(program, &ranges, &mut multipliers);
        best = best.max(least_lagrangian(
            program,
            &ranges,
            &multipliers,
            &cone_duals,
        ));
        if solution.objective - best <= CLOSE * solution.objective.abs().max(1.0) {
            break;
        }
    }
    best.is_finite().then_some(best)
}

fn entries(cone: &Cone) -> impl Iterator<Item = &Expression> {
    [&cone.left, &cone.right].into_iter().chain(&cone.squares)
}

/// Gives each entry of a cone a variable and a row, whose multiplier is that entry's dual.
fn lift(program: &ConicProgram) -> ConicProgram {
    let mut lifted = program.clone();
    for (index, cone) in program.cones.iter().enumerate() {
        let mut copy = |entry: &Expression| {
            let variable = lifted.variable(f64::NEG_INFINITY, f64::INFINITY);
            let mut terms: Vec<_> = entry.terms.iter().map(|&(v, f)| (v, -f)).collect();
            terms.push((variable, 1.0));
            (lifted.rows).push((Expression::sum(&terms), entry.constant, entry.constant));
            Expression::sum(&[(variable, 1.0)])
        };
        let cone = Cone {
            left: copy(&cone.left),
            right: copy(&cone.right),
            squares: cone.squares.iter().map(copy).collect(),
        };
        lifted.cones[index] = cone;
    }
    lifted
}

/// Narrows each variable of an equality to what the others leave it.
fn narrow(program: &ConicProgram, ranges: &mut [[f64; 2]]) {
    let times = |[a, b]: [f64; 2], f: f64| {
        if f > 0.0 {
            [a * f, b * f]
        } else {
            [b * f, a * f]
        }
    };
    for (row, level, _) in program.rows.iter().filter(|row| row.1 == row.2) {
        let terms = || {
            row.terms
                .iter()
                .enumerate()
                .filter(|(_, term)| term.1 != 0.0)
        };
        for (index, &(variable, factor)) in terms() {
            let mut rest = [level - row.constant; 2];
            let mut size = rest.map(f64::abs);
            for (_, &(other, factor)) in terms().filter(|term| term.0 != index) {
                let part = times(ranges[other], -factor);
                rest = [0, 1].map(|k| rest[k] + part[k]);
                size = [0, 1].map(|k| size[k] + part[k].abs());
            }
            let rest = [rest[0] - ROUNDING * size[0], rest[1] + ROUNDING * size[1]];
            let ([low, high], old) = (times(rest, 1.0 / factor), ranges[variable]);
            ranges[variable] = [old[0].max(low), old[1].min(high)];
        }
    }
}

/// Power without a limit and with a linear cost caps its bus's price, to the last digit.
fn price_unlimited(program: &ConicProgram, ranges: &[[f64; 2]], multipliers: &mut [f64]) {
    let mut uses = vec![0; ranges.len()];
    let rows = program.rows.iter().map(|row| &row.0);
    for expression in rows.chain(program.cones.iter().flat_map(entries)) {
        expression.terms.iter().for_each(|term| uses[term.0] += 1);
    }
    for ((row, ..), multiplier) in program.rows.iter().zip(multipliers) {
        for &(index, factor) in &row.terms {
            let (variable, [low, high]) = (program.variables[index], ranges[index]);
            let slope = variable.slope + factor * *multiplier;
            let runs_off =
                (slope > 0.0 && low.is_infinite()) || (slope < 0.0 && high.is_infinite());
            if runs_off && uses[index] == 1 && variable.curvature == 0.0 && factor != 0.0 {
                *multiplier = -variable.slope / factor;
            }
        }
    }
}

fn least_lagrangian(
    program: &ConicProgram,
    ranges: &[[f64; 2]],
    multipliers: &[f64],
    mut cone_duals: &[f64],
) -> f64 {
    let mut slopes: Vec<f64> = program.variables.iter().map(|v| v.slope).collect();
    let mut parts = Vec::new();
    let mut add = |expression: &Expression, level: f64, multiplier: f64| {
        parts.push(multiplier * (expression.constant - level));
        for &(variable, factor) in &expression.terms {
            slopes[variable] += multiplier * factor;
        }
    };
    for ((row, lower, upper), &multiplier) in program.rows.iter().zip(multipliers) {
        let level = if multiplier > 0.0 { *upper } else { *lower };
        if level.is_finite() {
            add(row, level, multiplier);
        }
    }
    for cone in &program.cones {
        let own;
        (own, cone_duals) = cone_duals.split_at(2 + cone.squares.len());
        // The dual cone is `Σ squares² ≤ 4 left · right`. Raising both sides moves a point into it.
        let radius = own[2..]
            .iter()
            .fold(own[0] - own[1], |r: f64, d| r.hypot(*d));
        let raise = 0.5 * (radius.abs() * (1.0 + ROUNDING) - own[0] - own[1]).max(0.0);
        for (index, (entry, dual)) in entries(cone).zip(own).enumerate() {
            add(entry, 0.0, -dual - if index < 2 { raise } else { 0.0 });
        }
    }
    for ((variable, slope), &[low, high]) in program.variables.iter().zip(slopes).zip(ranges) {
        if variable.curvature > 0.0 {
            let x = (-slope / variable.curvature).max(low).min(high);
            parts.push(x * (slope + 0.5 * variable.curvature * x));
        } else if slope != 0.0 {
            parts.push(slope * if slope > 0.0 { low } else { high });
        }
    }
    parts.iter().map(|part| part - ROUNDING * part.abs()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The least `y − 2x` with `x² ≤ y` and `x + y ≤ 6` is −1.
    #[test]
    fn wrong_multipliers_only_weaken_the_bound() {
        let mut program = ConicProgram::default();
        let (x, y) = (program.variable(-3.0, 3.0), program.variable(0.0, 9.0));
        (program.variables[x].slope, program.variables[y].slope) = (-2.0, 1.0);
        let sum = Expression::sum(&[(x, 1.0), (y, 1.0)]);
        program.rows.push((sum, f64::NEG_INFINITY, 6.0));
        program.cones.push(Cone {
            squares: vec![Expression::sum(&[(x, 1.0)])],
            left: Expression::sum(&[(y, 1.0)]),
            right: Expression::constant(1.0),
        });
        let bound = lower_bound(&program, &[]).unwrap();
        assert!((-1.0 - 1e-7..=-1.0).contains(&bound), "{bound}");

        let mut rng = fastrand::Rng::with_seed(2);
        for round in 0..500 {
            let noise = 10.0_f64.powi(-(round % 5));
            let duals = [0.0, 1.0, 1.0, -2.0].map(|dual| dual + noise * (rng.f64() - 0.5));
            let ranges = [[-3.0, 3.0], [0.0, 9.0]];
            assert!(least_lagrangian(&program, &ranges, &duals[..1], &duals[1..]) <= -1.0);
        }
    }
}
