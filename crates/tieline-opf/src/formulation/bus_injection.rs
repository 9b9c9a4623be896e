//! Branches in the bus injection model.

use std::collections::HashSet;

use tieline_model::Region;

use super::{Element, Formulation, Kind, Limit, Slope};
use crate::algebra::{Builder, PolarBranch, Rating};

impl Formulation {
    pub(super) fn add_polar_branches(&mut self, builder: &mut Builder, region: &Region) {
        let interfaces = region.interfaces.iter().flat_map(|own| &own.branches);
        let in_interface = HashSet::<_>::from_iter(interfaces.map(|&(branch, _)| branch));
        for (index, branch) in region.branches.iter().enumerate() {
            if self.joined.hides(region, index) {
                continue;
            }
            let (from, to) = (self.nodes[branch.from], self.nodes[branch.to]);
            let (Some(from_angle), Some(to_angle)) = (from.angle, to.angle) else {
                continue;
            };
            let line = branch.line.in_unit(region.base_mva, self.power_unit);
            let element = Element::Branch(index);
            if line.is_switch() {
                let sent = self.send(builder, branch.from, to.block, true);
                self.flows[index] =
                    Some(self.add_flow_branch(builder, region, element, sent, branch.to, to.block));
                continue;
            }
            let block = builder.smaller(from.block, to.block);
            let is_current = line.limits_current;
            let rating = line.ratings().map(|limits| {
                let upper = |limit: f64| if is_current { 0.0 } else { 0.5 * limit };
                let rows = limits.map(|own| builder.limit(block, f64::NEG_INFINITY, upper(own)));
                for (end, (row, node)) in rows.into_iter().zip([from, to]).enumerate() {
                    let slope = if is_current {
                        Slope::Voltage(node.voltage)
                    } else {
                        Slope::One
                    };
                    self.limits.push(
                        Limit::new(element, Kind::Rating(row, line.rate_factors[end]))
                            .with_slope(slope),
                    );
                }
                Rating {
                    rows,
                    limits,
                    is_current,
                }
            });
            if line.angmin_rad.is_finite() || line.angmax_rad.is_finite() {
                let row = builder.limit(block, line.angmin_rad, line.angmax_rad);
                builder.add(row, 1.0, &[(from_angle, 1.0), (to_angle, -1.0)]);
                self.limits.push(Limit::new(element, Kind::Angle(row)));
            }
            // An interface needs the flow as a variable, which then stands for it in the balance.
            let mut sent_row = from.balances[0];
            if in_interface.contains(&index) {
                let (sent, row) = (builder.free(block, 0.0), builder.definition(block, 1.0));
                builder.add(sent_row, 1.0, &[(sent, 1.0)]);
                builder.add(row, -1.0, &[(sent, 1.0)]);
                self.polar_flows.insert(index, sent);
                sent_row = row;
            }
            builder.terms.branches.push(PolarBranch::new(
                &line,
                [from_angle, to_angle],
                [from.voltage, to.voltage],
                [sent_row, from.balances[1], to.balances[0], to.balances[1]],
                line.loss_weight / self.price_unit,
                rating,
            ));
        }
    }
}
