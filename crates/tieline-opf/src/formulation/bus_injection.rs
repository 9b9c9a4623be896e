//! Branches in the bus injection model.

use tieline_model::{FlowLimit, Region};

use super::{Element, Formulation, Kind, Limit, Slope};
use crate::algebra::{Builder, PolarBranch, Rating};

impl Formulation {
    pub(super) fn add_polar_branches(&mut self, builder: &mut Builder, region: &Region) {
        let is_current = region.flow_limit == FlowLimit::Current;
        for (index, branch) in region.branches.iter().enumerate() {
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
            let rating = line.rate_mva.map(|limit| {
                let upper = if is_current { 0.0 } else { 0.5 * limit };
                let rows = [(); 2].map(|()| builder.limit(block, f64::NEG_INFINITY, upper));
                for (row, node) in rows.into_iter().zip([from, to]) {
                    let slope = if is_current {
                        Slope::Voltage(node.voltage)
                    } else {
                        Slope::One
                    };
                    self.limits
                        .push(Limit::new(element, Kind::Rating(row)).with_slope(slope));
                }
                Rating {
                    rows,
                    limit,
                    is_current,
                }
            });
            if line.angmin_rad.is_finite() || line.angmax_rad.is_finite() {
                let row = builder.limit(block, line.angmin_rad, line.angmax_rad);
                builder.add(row, 1.0, &[(from_angle, 1.0), (to_angle, -1.0)]);
                self.limits.push(Limit::new(element, Kind::Angle(row)));
            }
            builder.terms.branches.push(PolarBranch::new(
                &line,
                [from_angle, to_angle],
                [from.voltage, to.voltage],
                [
                    from.balances[0],
                    from.balances[1],
                    to.balances[0],
                    to.balances[1],
                ],
                region.loss_weight / self.price_unit,
                rating,
            ));
        }
    }
}
