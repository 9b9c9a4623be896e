//! Errors in a cost.

use super::check::{Check, Flaw};
use crate::element::{ElementId, Identified};
use crate::network::{Cost, CostCurve, segments};

/// The most points of one piecewise-linear cost. Public cases have about ten.
const MAX_COST_POINTS: usize = 1000;

/// A piecewise-linear cost is the greatest of its segments' lines. It counts as convex if that
/// passes no point by more than this share of its range of costs, as four-digit rounding can.
const ROUNDING_SHARE: f64 = 1e-3;

const GIVE_FINITE: &str = "give finite numbers";

/// Checks a cost of the element. An error is placed at the cost's own entry, if it has one.
pub(super) fn check_cost<E: Identified>(check: &mut Check<E>, cost: Option<&Cost>) {
    let Some(cost) = cost else { return };
    let error = match &cost.curve {
        CostCurve::Polynomial(coefficients) => polynomial_error(coefficients),
        CostCurve::PiecewiseLinear(points) => points_error(points),
    };
    if let Some((cause, remedy)) = error {
        let owner = check.element;
        let origin = cost.origin.as_ref().unwrap_or(owner.origin());
        let element = ElementId::new(origin, owner.id(), owner.name());
        (check.errors).add_about(Some(element), origin.line, cause, remedy);
    }
}

fn polynomial_error(coefficients: &[f64]) -> Option<Flaw> {
    let power = coefficients.iter().position(|c| !c.is_finite())?;
    let cause = format!("the cost's coefficient c{power} is {}", coefficients[power]);
    Some((cause, GIVE_FINITE))
}

fn points_error(points: &[[f64; 2]]) -> Option<Flaw> {
    let is_finite = |point: &[f64; 2]| point.iter().all(|figure| figure.is_finite());
    if let Some(index) = points.iter().position(|point| !is_finite(point)) {
        let [output, cost] = points[index];
        let cause = format!("point {} of the cost is ({output}, {cost})", index + 1);
        return Some((cause, GIVE_FINITE));
    }
    if !(2..=MAX_COST_POINTS).contains(&points.len()) {
        return Some((
            format!(
                "a piecewise-linear cost takes 2 to {MAX_COST_POINTS} points, and this has {}",
                points.len()
            ),
            "mend the number of points, or give a polynomial",
        ));
    }
    if let Some(pair) = points.windows(2).find(|pair| pair[0][0] >= pair[1][0]) {
        let (before, after) = (pair[0][0], pair[1][0]);
        return Some((
            format!("the points' outputs must rise, but {after} follows {before}"),
            "give pairs of output and cost, in rising order of output",
        ));
    }
    let lines = segments(points);
    if lines.is_sorted_by_key(|&[_, slope]| slope) {
        return None;
    }
    let costs = || points.iter().map(|&[_, cost]| cost);
    let range = costs().fold(f64::MIN, f64::max) - costs().fold(f64::MAX, f64::min);
    let is_passed = |&&[output, cost]: &&[f64; 2]| {
        let mut values = lines
            .iter()
            .map(|[at_zero, slope]| at_zero + slope * output);
        values.any(|value| value > cost + ROUNDING_SHARE * range)
    };
    let [output, cost] = points.iter().find(is_passed)?;
    Some((
        format!(
            "the cost is not convex: the point ({output}, {cost}) lies below another segment's line"
        ),
        "make each segment at least as steep as the one before it",
    ))
}
