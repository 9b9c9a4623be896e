//! Branches in the branch flow model, with taps, shunts and angles.
//!
//! `p, q` enter the branch at its `from` end, where `u` is the squared voltage behind the tap and
//! `g + jb` the shunt. So `p_s = p − g u` and `q_s = q + b u` enter the series impedance, whose
//! squared current is `l`. Then `l u = p_s² + q_s²`, and `u_to = u − 2(r p_s + x q_s) + |z|² l`.
//! The angle across the impedance is that of the phasor `(u − r p_s − x q_s) + j (x p_s − r q_s)`.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use tieline_model::{Line, Region};
use tieline_nlp::{Cone, Expression};

use super::{Element, Formulation, Kind, Limit, Shared, Slope};
use crate::algebra::{Affine, Builder, CostTerm, Sine, conductance_term};
use crate::forest::Forest;

/// Voltage and angle equations are divided by `|z|`, which makes their error one of power, but by
/// no less than this.
const LEAST_IMPEDANCE: f64 = 1e-4;

/// The cost of the squared current in a closed switch between two nodes. It is too small to move
/// the dispatch, and decides the flows in a loop of such switches, which nothing else does.
const SWITCH_COST: f64 = 1e-8;

/// What the solution of a branch is read from.
#[derive(Clone)]
pub(super) struct FlowBranch {
    /// The variables `p` and `q`.
    pub power: [usize; 2],
    real: Affine,
    imaginary: Affine,
    /// `p_s² + q_s² ≤ l u`.
    series: Cone,
    shift: f64,
}

impl FlowBranch {
    /// The voltage behind the tap times the conjugate of the voltage at the `to` end.
    pub fn phasor(&self, x: &[f64]) -> Complex64 {
        let value = |sum: &Affine| {
            sum.iter()
                .map(|&(variable, factor)| factor * x[variable])
                .sum()
        };
        Complex64::new(value(&self.real), value(&self.imaginary))
    }

    /// `(p_s² + q_s²) / u − l`, which is 0 at a physical point.
    pub fn conic_residual(&self, x: &[f64]) -> f64 {
        let squares: f64 = self
            .series
            .squares
            .iter()
            .map(|part| part.value(x).powi(2))
            .sum();
        squares / self.series.right.value(x) - self.series.left.value(x)
    }

    /// The angle of `from` against `to`.
    pub fn angle(&self, x: &[f64]) -> f64 {
        self.shift + self.phasor(x).arg()
    }
}

impl Formulation {
    pub(super) fn add_flow_branches(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        forest: &Forest,
    ) {
        // A branch shares a block with the bus that it feeds: together they are a square system.
        let mut fed = vec![0; region.branches.len()];
        forest
            .edges
            .iter()
            .for_each(|&(branch, bus)| fed[branch] = bus);
        for (index, branch) in region.branches.iter().enumerate() {
            if self.joined.hides(region, index) {
                continue;
            }
            let block = self.nodes[fed[index]].block;
            let sent = self.send(builder, branch.from, block, false);
            let flow = self.add_flow_branch(
                builder,
                region,
                Element::Branch(index),
                sent,
                branch.to,
                block,
            );
            self.flows[index] = Some(flow);
        }
    }

    /// Adds a branch that takes `sent` at its `from` end, and ends at the bus `to`.
    pub(super) fn add_flow_branch(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        element: Element,
        sent: Shared,
        to: usize,
        block: usize,
    ) -> FlowBranch {
        let line = element
            .line(region)
            .in_unit(region.base_mva, self.power_unit);
        let Line { r, x, .. } = line;
        let ([g_from, g_to], [b_from, b_to]) = (line.g, line.b);
        let tap = line.ratio.powi(-2);
        let (far, node) = (self.squared_voltage(builder, to), self.nodes[to]);
        // The variable is `l` over this. Else it would vanish in a weak branch of a large system.
        let unit = r.hypot(x).max(1.0).recip();
        let current = builder.free(block, 0.0);
        let mut series_p = vec![(sent.p, 1.0)];
        series_p.extend(conductance_term(sent.squared, -g_from * tap));
        let series_q = [(sent.q, 1.0), (sent.squared, b_from * tap)];
        let real = vec![
            (sent.squared, tap * (1.0 - x * b_from + r * g_from)),
            (sent.p, -r),
            (sent.q, -x),
        ];
        let imaginary = vec![
            (sent.squared, -tap * r * b_from - tap * x * g_from),
            (sent.p, x),
            (sent.q, -r),
        ];
        let per_impedance = if line.is_switch() {
            1.0
        } else {
            1.0 / r.hypot(x).clamp(LEAST_IMPEDANCE, 1.0)
        };

        let drop = builder.definition(block, 0.0);
        builder.add(
            drop,
            per_impedance,
            &[
                (far, 1.0),
                (sent.squared, tap),
                (current, -unit * (r * r + x * x)),
            ],
        );
        builder.add(drop, -2.0 * per_impedance, &real);

        let loss_weight = line.loss_weight / self.price_unit;
        let current_cost = if line.is_switch() {
            SWITCH_COST
        } else {
            loss_weight * r
        };
        let cone = builder.definition(block, unit * (r + current_cost));
        builder.rows[cone].convex = true;
        builder.add_product(cone, 1.0 / unit, &series_p, &series_p);
        builder.add_product(cone, 1.0 / unit, &series_q, &series_q);
        builder.add_product(cone, -tap, &[(current, 1.0)], &[(sent.squared, 1.0)]);
        let series = Cone {
            squares: vec![Expression::sum(&series_p), Expression::sum(&series_q)],
            left: Expression::sum(&[(current, unit)]),
            right: Expression::sum(&[(sent.squared, tap)]),
        };
        builder.terms.cones.push((cone, 1.0 / unit, series.clone()));
        if current_cost != 0.0 {
            builder.terms.costs.push(CostTerm {
                variable: current,
                coefficients: vec![0.0, unit * current_cost],
            });
        }

        let mut far_p = vec![(sent.p, -1.0), (current, unit * r)];
        far_p.extend(conductance_term(sent.squared, g_from * tap));
        far_p.extend(conductance_term(far, g_to));
        let far_q = [
            (sent.q, -1.0),
            (sent.squared, -b_from * tap),
            (current, unit * x),
            (far, -b_to),
        ];
        builder.add(node.balances[0], 1.0, &far_p);
        builder.add(node.balances[1], 1.0, &far_q);

        if let (Some(from), Some(to)) = (sent.angle, node.angle) {
            // real · sin δ − imaginary · cos δ = 0
            let row = builder.definition(block, 0.0);
            for (sum, turn) in [(&real, 0.0), (&imaginary, -FRAC_PI_2)] {
                builder
                    .terms
                    .sines
                    .extend(sum.iter().map(|&(amplitude, factor)| Sine {
                        row,
                        amplitude,
                        from,
                        to,
                        phase: turn - line.shift_rad,
                        factor: per_impedance * factor,
                    }));
            }
        }

        let is_current = line.limits_current;
        let mut rating_row = |builder: &mut Builder, upper: f64, slope: Slope, end: usize| {
            let row = builder.limit(block, f64::NEG_INFINITY, upper);
            self.limits.push(
                Limit::new(element, Kind::Rating(row, line.rate_factors[end])).with_slope(slope),
            );
            row
        };
        match line.ratings() {
            // Without shunts one current flows at both ends, up to the ratio.
            Some(limits) if is_current && [line.g, line.b] == [[0.0; 2]; 2] => {
                let end = usize::from(tap * limits[1].powi(2) < limits[0].powi(2));
                let (limit, gain) = (limits[end], [tap, 1.0][end]);
                let row = rating_row(builder, 0.5 * limit, Slope::One, end);
                builder.add(row, 0.5 * gain / limit, &[(current, unit)]);
            }
            Some(limits) => {
                let (near_p, near_q) = ([(sent.p, 1.0)], [(sent.q, 1.0)]);
                for (end, p, q, squared) in [
                    (0, &near_p[..], &near_q[..], sent.squared),
                    (1, &far_p, &far_q, far),
                ] {
                    let limit = limits[end];
                    let row = if is_current {
                        rating_row(builder, 0.0, Slope::Variable(squared), end)
                    } else {
                        rating_row(builder, 0.5 * limit, Slope::One, end)
                    };
                    builder.add_product(row, 0.5 / limit, p, p);
                    builder.add_product(row, 0.5 / limit, q, q);
                    let left = if is_current {
                        Expression::sum(&[(squared, limit)])
                    } else {
                        Expression::constant(limit)
                    };
                    let cone = Cone {
                        squares: vec![Expression::sum(p), Expression::sum(q)],
                        left,
                        right: Expression::constant(limit),
                    };
                    builder.terms.cones.push((row, 0.5 / limit, cone));
                    builder.add(
                        row,
                        if is_current { -0.5 * limit } else { 0.0 },
                        &[(squared, 1.0)],
                    );
                }
            }
            None => {}
        }

        let flow = FlowBranch {
            power: [sent.p, sent.q],
            real,
            imaginary,
            series,
            shift: line.shift_rad,
        };
        self.limit_angle(builder, element, &line, &flow, block);
        flow
    }

    /// An angle limit is a half-plane for the phasor. One at a right angle or more from the shift
    /// is left out: no stable point reaches it, and its half-plane would cut off points that are.
    fn limit_angle(
        &mut self,
        builder: &mut Builder,
        element: Element,
        line: &Line,
        flow: &FlowBranch,
        block: usize,
    ) {
        for (bound, sign) in [(line.angmin_rad, -1.0), (line.angmax_rad, 1.0)] {
            let room = sign * (bound - line.shift_rad);
            if room < FRAC_PI_2 {
                let (lower, upper) = if sign > 0.0 {
                    (f64::NEG_INFINITY, 0.0)
                } else {
                    (0.0, f64::INFINITY)
                };
                let (sin, cos) = (sign * room.max(-FRAC_PI_2)).sin_cos();
                let row = builder.limit(block, lower, upper);
                builder.add(row, cos, &flow.imaginary);
                builder.add(row, -sin, &flow.real);
                let slope = Slope::Phasor(Box::new(flow.clone()));
                self.limits
                    .push(Limit::new(element, Kind::Angle(row)).with_slope(slope));
            }
        }
    }
}
