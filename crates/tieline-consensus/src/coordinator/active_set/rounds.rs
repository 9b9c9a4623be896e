//! The active-set form's exchanges with the agents.

use super::Centre;
use crate::coordinator::Run;
use crate::message::{Evaluate, Evaluation, FullSolution, FullSolve, Reply, Request};
use crate::outcome::PeerError;
use crate::parameters::ACTIVE_SET;
use crate::{all_finite, is_vector};

pub(super) async fn solve_locally(
    run: &mut Run,
    centre: &Centre,
) -> Result<Vec<FullSolution>, PeerError> {
    let coupling = &run.coupling;
    let request = |region: usize| {
        let variables = &coupling.variables[coupling.range(region)];
        Request::FullSolve(FullSolve {
            point: centre.points[region].clone(),
            multipliers: centre.multipliers[coupling.range(region)].to_vec(),
            weights: variables
                .iter()
                .map(|own| centre.rho * own.root_weight.powi(2))
                .collect(),
            interior_weight: centre.rho * ACTIVE_SET.interior_weight,
            residual: centre.residual,
        })
    };
    let read = |region: usize, reply| {
        let Reply::FullSolution(solution) = reply else {
            return None;
        };
        let known = centre.points[region].len();
        let fits = coupling.fits(region, &solution.shared_units)
            && [0, solution.point.len()].contains(&known);
        (fits && is_consistent(&solution)).then_some(*solution)
    };
    run.exchange.ask(request, read).await
}

fn is_consistent(s: &FullSolution) -> bool {
    let (variables, rows) = (s.point.len(), s.active_values.len());
    let are_below = |indices: &[u32], count: usize, bound: usize| {
        indices.len() == count && indices.iter().all(|&index| (index as usize) < bound)
    };
    let (jacobian, hessian) = (s.jacobian_values.len(), s.hessian_values.len());
    [
        &s.point,
        &s.active_values,
        &s.jacobian_values,
        &s.hessian_values,
    ]
    .iter()
    .all(|part| all_finite(part))
        && all_finite(&[s.objective, s.violation, s.objective_unit, s.distance])
        && s.objective_unit > 0.0
        && is_vector(&s.gradient, variables)
        && are_below(&s.shared_variables, s.shared_units.len(), variables)
        && are_below(&s.jacobian_rows, jacobian, rows)
        && are_below(&s.jacobian_columns, jacobian, variables)
        && are_below(&s.hessian_rows, hessian, variables)
        && are_below(&s.hessian_columns, hessian, variables)
}

pub(super) async fn evaluate(
    run: &mut Run,
    solutions: &[FullSolution],
    points: &[Vec<f64>],
) -> Result<Vec<Evaluation>, PeerError> {
    let read = |region: usize, reply| {
        let Reply::Evaluation(e) = reply else {
            return None;
        };
        let fits = is_vector(&e.active_values, solutions[region].active_values.len());
        (fits && all_finite(&[e.objective, e.violation])).then_some(e)
    };
    run.exchange
        .ask(
            |region| {
                Request::Evaluate(Evaluate {
                    point: points[region].clone(),
                })
            },
            read,
        )
        .await
}
