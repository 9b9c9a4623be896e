//! The two ends of a tie.
//!
//! The `from` region sees a tie as power that leaves one of its core buses. The `to` region holds
//! the tie itself, in branch flow form, and a copy of that bus. This one form serves T-D, D-D and
//! T-T ties; a tie on a loop also shares the angle.

use tieline_grid::Region;

use super::{Element, Formulation};
use crate::algebra::Builder;

/// The variables at the `from` end of a branch or tie.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shared {
    pub(super) squared: usize,
    pub(super) p: usize,
    pub(super) q: usize,
    pub(super) angle: Option<usize>,
}

impl Formulation {
    /// Adds power that leaves `bus`.
    pub(super) fn send(
        &mut self,
        builder: &mut Builder,
        bus: usize,
        block: usize,
        with_angle: bool,
    ) -> Shared {
        let node = self.nodes[bus];
        let [p, q] = node.balances.map(|row| {
            let variable = builder.free(block, 0.0);
            builder.add(row, 1.0, &[(variable, 1.0)]);
            variable
        });
        Shared {
            squared: self.squared_voltage(builder, bus),
            p,
            q,
            angle: node.angle.filter(|_| with_angle),
        }
    }

    /// Adds the `from` end of a tie.
    pub fn add_from_end(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        port: usize,
        on_loop: bool,
    ) -> Shared {
        let bus = region.ports[port].bus;
        self.ports[port].0 = self.send(builder, bus, self.nodes[bus].block, on_loop);
        self.ports[port].0
    }

    /// A copy of the bus at the far end of a tie that ends here, and of the power that it sends.
    pub fn add_copy_bus(
        &self,
        builder: &mut Builder,
        region: &Region,
        port: usize,
        on_loop: bool,
    ) -> Shared {
        let port = &region.ports[port];
        let node = self.nodes[port.bus];
        let angle = node
            .angle
            .filter(|_| on_loop)
            .map(|own| builder.variables[own].start + port.line.shift_rad);
        Shared {
            squared: builder.free(node.block, port.line.ratio.powi(2)),
            p: builder.free(node.block, 0.0),
            q: builder.free(node.block, 0.0),
            angle: angle.map(|start| builder.free(node.block, start)),
        }
    }

    /// Adds a tie that ends here and takes `sent` at its other end.
    pub fn add_to_end(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        port: usize,
        sent: Shared,
    ) {
        let bus = region.ports[port].bus;
        let block = self.nodes[bus].block;
        builder.variables[sent.p].block = block;
        builder.variables[sent.q].block = block;
        let tie = self.add_flow_branch(builder, region, Element::Port(port), sent, bus, block);
        self.ports[port] = (sent, Some(tie));
    }

    /// The boundary vector's variables, each with the physical size of 1.
    pub fn boundary(&self) -> Vec<(usize, f64)> {
        let entries = |Shared {
                           squared,
                           p,
                           q,
                           angle,
                       }| {
            [(squared, 1.0), (p, self.power_unit), (q, self.power_unit)]
                .into_iter()
                .chain(angle.map(|a| (a, 1.0)))
        };
        self.ports
            .iter()
            .flat_map(|(shared, _)| entries(*shared))
            .collect()
    }
}
