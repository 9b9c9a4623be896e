//! A lower bound from the second-order cone relaxation.

mod cost;
mod model;
mod node;
mod pair;
mod proof;

use tieline_consensus::Quantity;
use tieline_consensus::message::{Certificate, Certify, Refusal};
use tieline_model::Region;

use crate::formulation::OperatingPoint;
use model::Model;

/// The solver's tolerance for a step that only improves the prices.
const STEP_TOLERANCE: f64 = 1e-7;

/// Does one round's work for an agent.
pub(crate) fn serve(
    region: &Region,
    point: &OperatingPoint,
    request: &Certify,
) -> Result<Certificate, Refusal> {
    let size = Quantity::OF_EVERY_TIE.len() * region.terminals.len();
    let fits = |values: &[f64], size| values.len() == size && values.iter().all(|v| v.is_finite());
    let priced = if request.opening { 0 } else { size };
    let pulled = if request.weights.is_empty() {
        0
    } else {
        priced
    };
    let is_valid = fits(&request.prices, priced)
        && fits(&request.consensus, pulled)
        && fits(&request.weights, pulled)
        && request.weights.iter().all(|&weight| weight >= 0.0);
    if !is_valid {
        return Err(Refusal::Malformed);
    }
    if request.opening {
        let terminals = point.terminals.iter();
        return Ok(Certificate {
            solved: true,
            bound: 0.0,
            boundary: terminals
                .flat_map(|p| [p.vm * p.vm, p.p_mw, p.q_mvar])
                .collect(),
            prices: point.terminal_prices.concat(),
        });
    }
    Ok(solve_priced(region, point, request).unwrap_or_default())
}

fn solve_priced(region: &Region, point: &OperatingPoint, request: &Certify) -> Option<Certificate> {
    let mut model = Model::new(point.power_unit, point.price_unit);
    let nodes = model.add_region(region, point)?;
    // Each coupling variable's variable, its physical size, and whether the region pays or earns.
    let mut shared = Vec::new();
    for terminal in &region.terminals {
        let node = nodes[terminal.bus];
        node.may_border().then_some(())?;
        let (variables, sign) = if terminal.is_to_end {
            let copy = model.add_copy_bus();
            let [p, q] = model.add_branch(region, &terminal.line, &copy, &node);
            ([copy.squared, p, q], 1.0)
        } else {
            let [p, q] = model.add_export(region, &terminal.line, &node);
            ([node.squared, p, q], -1.0)
        };
        for (variable, kind) in variables.into_iter().zip(Quantity::OF_EVERY_TIE) {
            let size = if kind.is_power() {
                point.power_unit
            } else {
                1.0
            };
            shared.push((variable, size, sign));
        }
    }

    let unit = point.power_unit * point.price_unit;
    for (&(variable, size, sign), price) in shared.iter().zip(&request.prices) {
        model.program.variables[variable].slope += sign * price * size / unit;
    }
    let mut certificate = Certificate {
        solved: true,
        ..Certificate::default()
    };
    if request.weights.is_empty() {
        certificate.bound = model.lower_bound()?;
        return Some(certificate);
    }
    let pulls = request.weights.iter().zip(&request.consensus);
    for (&(variable, size, _), (weight, target)) in shared.iter().zip(pulls) {
        // The distance is a variable, so that a stiff pull costs the objective no digits.
        let distance = model.add_distance(variable, target / size);
        model.program.variables[distance].curvature = weight * size * size / unit;
    }
    let x = model.solve(STEP_TOLERANCE)?;
    certificate.boundary = shared.iter().map(|&(v, size, _)| x[v] * size).collect();
    Some(certificate)
}

/// The bound from the relaxation of a whole system, which needs no prices.
pub(crate) fn whole(regions: &[(&Region, &OperatingPoint)], ties: usize) -> Option<f64> {
    let (_, first) = regions.first()?;
    let mut model = Model::new(first.power_unit, first.price_unit);
    let mut ends = vec![[None, None]; ties];
    for &(region, point) in regions {
        let nodes = model.add_region(region, point)?;
        for terminal in &region.terminals {
            ends[terminal.tie][usize::from(terminal.is_to_end)] =
                Some((region, terminal, nodes[terminal.bus]));
        }
    }
    for [from, to] in ends {
        let ((_, _, from), (region, terminal, to)) = (from?, to?);
        model.add_branch(region, &terminal.line, &from, &to);
    }
    model.lower_bound()
}
