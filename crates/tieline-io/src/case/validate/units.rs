//! Faults in the rows of generators, DC lines and their costs.

use super::RowCheck;
use crate::capability;
use crate::case::columns::{cost, dcline, generator};
use crate::cost::{points, segments};

/// The most points of one piecewise-linear cost. Public cases have about ten.
const MAX_COST_POINTS: usize = 1000;

/// A piecewise-linear cost is the greatest of its segments' lines. It counts as convex if that
/// passes no point by more than this share of its range of costs, as four-digit rounding can.
const ROUNDING_SHARE: f64 = 1e-3;

pub(super) fn check_generator(this: &mut RowCheck) {
    let row = this.row;
    if !this.bus_is_live(generator::BUS) || row.get(generator::STATUS) <= 0.0 {
        return;
    }
    this.ordered(generator::PMIN, generator::PMAX);
    this.ordered(generator::QMIN, generator::QMAX);
    this.finite(generator::PC1..=generator::QC2MAX);
    check_curve(this);
    let pmin = row.get(generator::PMIN);
    if capability::full_load_mvar(&row).is_some_and(|mvar| !mvar.hypot(pmin).is_finite()) {
        this.fault(
            "a dispatchable load (Pmin < 0 = Pmax) with an infinite limit has no power factor",
            "give finite limits, or Pmax just above 0 to leave Q free",
        );
    }
}

/// The faults of MATPOWER's `hasPQcap`.
fn check_curve(this: &mut RowCheck) {
    use generator::{PC1, PC2, QC1MAX, QC1MIN, QC2MAX, QC2MIN, QMAX, QMIN};
    let row = this.row;
    let (p1, p2) = (row.get(PC1), row.get(PC2));
    let reactive = [QMAX, QC1MIN, QC1MAX, QC2MIN, QC2MAX].map(|column| row.get(column));
    if (p1 == 0.0 && p2 == 0.0) || reactive == [row.get(QMIN); 5] {
        return;
    }
    let [_, low1, high1, low2, high2] = reactive;
    let cause = if row.cells.len() <= QC2MAX {
        "the row ends within the capability curve".into()
    } else if p1 >= p2 {
        format!("the capability curve's Pc1 {p1} is not below Pc2 {p2}")
    } else if high1 <= low1 && high2 <= low2 {
        "the capability curve leaves no reactive range at Pc1 or Pc2".into()
    } else {
        return;
    };
    this.fault(
        &cause,
        "give Pc1, Pc2, Qc1min, Qc1max, Qc2min and Qc2max, or 0 for Pc1 and Pc2",
    );
}

pub(super) fn check_dcline(this: &mut RowCheck) {
    if this.row.get(dcline::STATUS) <= 0.0 || !this.has_columns(dcline::LOSS1 + 1) {
        return;
    }
    if this.joins_live_buses() {
        this.ordered(dcline::PMIN, dcline::PMAX);
        for end in [0, 1] {
            this.ordered(dcline::QMIN[end], dcline::QMAX[end]);
        }
        this.finite([dcline::LOSS0, dcline::LOSS1]);
        let share = this.row.get(dcline::LOSS1);
        if share >= 1.0 && share.is_finite() {
            this.fault(
                &format!("loss1 is {share}, so the whole flow is lost"),
                "give the loss as a share of the flow, such as 0.02 for 2%",
            );
        }
    }
}

pub(super) fn check_generator_cost(this: &mut RowCheck) {
    let case = this.case;
    let index = (this.row.number - 1).checked_rem(case.generators.len());
    let Some(unit) = index.and_then(|index| case.generators.row(index)) else {
        return;
    };
    let bus = case.bus_index(unit.get(generator::BUS));
    if unit.get(generator::STATUS) > 0.0 && bus.is_none_or(|bus| case.is_live(bus)) {
        check_cost(this);
    }
}

pub(super) fn check_dcline_cost(this: &mut RowCheck) {
    let line = this.case.dclines.row(this.row.number - 1);
    if line.is_some_and(|line| this.case.live_dcline_ends(&line).is_some()) {
        check_cost(this);
    }
}

fn check_cost(this: &mut RowCheck) {
    let row = this.row;
    let (model, count) = (row.get(cost::MODEL), row.get(cost::COUNT));
    let cells_each = match model {
        cost::MODEL_PIECEWISE => 2.0,
        cost::MODEL_POLYNOMIAL => 1.0,
        _ => {
            return this.fault(
                &format!("{model} is not a cost model"),
                "give 1 for a piecewise-linear cost, or 2 for a polynomial",
            );
        }
    };
    let room = row.cells.len() - cost::FIRST_TERM;
    if count < 0.0 || count.fract() != 0.0 || count * cells_each > room as f64 {
        return this.fault(
            &format!("n is {count}, but {room} numbers follow it"),
            "set n to the number of coefficients, or of points for model 1",
        );
    }
    let used = cost::FIRST_TERM..cost::FIRST_TERM + (count * cells_each) as usize;
    this.finite(used.clone());
    if model == cost::MODEL_PIECEWISE && row.cells[used].iter().all(|cell| cell.is_finite()) {
        check_points(this, &points(&row));
    }
}

fn check_points(this: &mut RowCheck, points: &[[f64; 2]]) {
    if !(2..=MAX_COST_POINTS).contains(&points.len()) {
        return this.fault(
            &format!(
                "n is {}, but a piecewise-linear cost takes 2 to {MAX_COST_POINTS} points",
                points.len()
            ),
            "mend n, or give a polynomial (model 2)",
        );
    }
    if let Some(pair) = points.windows(2).find(|pair| pair[0][0] >= pair[1][0]) {
        let (before, after) = (pair[0][0], pair[1][0]);
        return this.fault(
            &format!("the points' outputs must rise, but {after} follows {before}"),
            "give pairs of output and cost, in rising order of output",
        );
    }
    let lines = segments(points);
    if lines.is_sorted_by_key(|&[_, slope]| slope) {
        return;
    }
    let costs = || points.iter().map(|&[_, cost]| cost);
    let range = costs().fold(f64::MIN, f64::max) - costs().fold(f64::MAX, f64::min);
    let is_passed = |&&[output, cost]: &&[f64; 2]| {
        let mut values = lines
            .iter()
            .map(|[at_zero, slope]| at_zero + slope * output);
        values.any(|value| value > cost + ROUNDING_SHARE * range)
    };
    if let Some([output, cost]) = points.iter().find(is_passed) {
        this.fault(
            &format!(
                "the cost is not convex: the point ({output}, {cost}) lies below another segment's line"
            ),
            "make each segment at least as steep as the one before it",
        );
    }
}
