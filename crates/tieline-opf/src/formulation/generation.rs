//! The outputs of all units, with their limits and costs, and the balances of DC lines.

use tieline_model::Region;

use super::{Element, Formulation, Kind, Limit};
use crate::algebra::{Builder, CostTerm};
use crate::units::{Output, units};

/// A first guess is mid-range, but a range wider than this many units stands for "no limit".
const WIDE_RANGE: f64 = 4.0;

impl Formulation {
    pub(super) fn add_units(&mut self, builder: &mut Builder, region: &Region) {
        for (index, unit) in units(region).enumerate() {
            let node = self.nodes[unit.bus];
            let [p, q] = [0, 1].map(|kind| {
                let variable = self.add_output(builder, node.block, Output::of(unit)[kind]);
                builder.add(node.balances[kind], -1.0, &[(variable, 1.0)]);
                variable
            });
            let element = Element::of_unit(region, index);
            for (at, limit) in unit.output_limits.iter().enumerate() {
                let row = builder.limit(
                    node.block,
                    limit.lower / self.power_unit,
                    limit.upper / self.power_unit,
                );
                builder.add(row, 1.0, &[(p, limit.p), (q, limit.q)]);
                if !limit.is_power_factor() {
                    (self.limits).push(Limit::new(element, Kind::Capability(row, at)));
                }
            }
            let kinds = [Kind::Active(p), Kind::Reactive(q)];
            self.limits
                .extend(kinds.map(|kind| Limit::new(element, kind)));
            self.outputs.push([p, q]);
        }
        let ends = self.outputs[region.generators.len()..].chunks(2);
        for (line, ends) in region.dc_lines.iter().zip(ends) {
            let row = builder.balance(
                self.nodes[line.ends[1].bus].block,
                -line.loss_mw / self.power_unit,
                0.0,
            );
            builder.add(
                row,
                1.0,
                &[(ends[0][0], 1.0 - line.loss_share), (ends[1][0], 1.0)],
            );
        }
    }

    fn add_output(&self, builder: &mut Builder, block: usize, output: Output) -> usize {
        let [lower, upper] = output.range.map(|bound| bound / self.power_unit);
        let near = |bound: f64| {
            bound
                .max(lower.max(0.0) - WIDE_RANGE)
                .min(lower.max(0.0) + WIDE_RANGE)
        };
        let start = (0.5 * (near(lower) + near(upper))).max(lower).min(upper);
        let variable = builder.variable(block, lower, upper, start);
        if output.polynomial.len() > 1 {
            // The constant stays out: it would only cost the line search digits.
            let coefficients = output
                .polynomial
                .iter()
                .zip(0..)
                .map(|(coefficient, power)| match power {
                    0 => 0.0,
                    _ => coefficient * self.power_unit.powi(power - 1) / self.price_unit,
                });
            builder.terms.costs.push(CostTerm {
                variable,
                coefficients: coefficients.collect(),
            });
        }
        if !output.lines.is_empty() {
            // A variable that lies above every line, and costs what it is.
            let cost = builder.free(
                block,
                output.segment(start * self.power_unit)[0] / self.objective_unit(),
            );
            builder.terms.costs.push(CostTerm {
                variable: cost,
                coefficients: vec![0.0, 1.0],
            });
            for [at_zero, slope] in output.lines {
                let row = builder.floor(block, at_zero / self.objective_unit());
                builder.add(
                    row,
                    1.0,
                    &[(cost, 1.0), (variable, -slope / self.price_unit)],
                );
            }
        }
        variable
    }
}
