//! A derivative checker for new models.

use crate::linalg::largest;
use crate::problem::{Derivatives, Problem};

/// The largest relative difference between a problem's derivatives and central differences.
///
/// It covers the gradient, the Jacobian and the Hessian of the Lagrangian, entries outside the
/// stated patterns included. It evaluates the problem twice a variable, so keep the problem small.
pub fn derivative_error(problem: &impl Problem, x: &[f64], multipliers: &[f64]) -> f64 {
    const STEP: f64 = 1e-6;
    let structure = problem.structure();
    let evaluate = |x: &[f64]| {
        let mut values = vec![0.0; structure.rows.len()];
        let objective = problem.values(x, &mut values);
        let mut derivatives = Derivatives::new(structure);
        problem.derivatives(x, 1.0, multipliers, &mut derivatives);
        let mut lagrangian = derivatives.gradient.clone();
        derivatives.add_transposed(structure, multipliers, &mut lagrangian);
        values.push(objective);
        values.extend(lagrangian);
        (values, derivatives)
    };
    let (_, exact) = evaluate(x);
    largest((0..x.len()).map(|variable| {
        let mut unit = vec![0.0; x.len()];
        unit[variable] = 1.0;
        let mut curvature = vec![0.0; x.len()];
        exact.add_hessian_times(structure, &unit, &mut curvature);
        let claimed = (0..structure.rows.len())
            .map(|row| exact.row_times(structure, row, &unit))
            .chain([exact.gradient[variable]])
            .chain(curvature);
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let mut moved = x.to_vec();
            moved[variable] += step;
            evaluate(&moved).0
        });
        let measured = ahead
            .iter()
            .zip(&behind)
            .map(|(a, b)| (a - b) / (2.0 * STEP));
        largest(
            claimed
                .zip(measured)
                .map(|(c, m)| (c - m) / m.abs().max(1.0)),
        )
    }))
}
