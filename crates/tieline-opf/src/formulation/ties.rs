//! The two ends of a tie.
//!
//! The `from` region sees a tie as power that leaves one of its core buses. The `to` region holds
//! the tie itself, in branch flow form, and a copy of that bus. This one form serves T-D, D-D and
//! T-T ties; a tie on a loop also shares the angle.

use tieline_consensus::{CouplingVariable, Quantity, coupling_variables};
use tieline_model::Region;

use super::{Element, Formulation};
use crate::algebra::{Builder, Part};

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

    /// Adds all terminals of a region that is solved on its own.
    pub fn add_terminals(&mut self, builder: &mut Builder, region: &Region) {
        for (index, terminal) in region.terminals.iter().enumerate() {
            if terminal.is_to_end {
                self.add_to_end(builder, region, index, None);
            } else {
                self.add_from_end(builder, region, index);
            }
        }
    }

    /// Adds the `from` end of a tie.
    pub fn add_from_end(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        terminal: usize,
    ) -> Shared {
        self.begin(builder, Part::Terminal(terminal));
        let (bus, on_loop) = (region.terminals[terminal].bus, self.on_loop[terminal]);
        self.terminals[terminal].0 = self.send(builder, bus, self.nodes[bus].block, on_loop);
        self.terminals[terminal].0
    }

    /// A copy of the bus at the far end of a tie that ends here, and of the power that it sends.
    fn add_copy_bus(&self, builder: &mut Builder, region: &Region, terminal: usize) -> Shared {
        let (terminal, on_loop) = (&region.terminals[terminal], self.on_loop[terminal]);
        let node = self.nodes[terminal.bus];
        let angle = node
            .angle
            .filter(|_| on_loop)
            .map(|own| builder.variables[own].start + terminal.line.shift_rad);
        Shared {
            squared: builder.free(node.block, terminal.line.ratio.powi(2)),
            p: builder.free(node.block, 0.0),
            q: builder.free(node.block, 0.0),
            angle: angle.map(|start| builder.free(node.block, start)),
        }
    }

    /// Adds a tie that ends here and takes `sent` at its other end, or else a copy of that.
    pub fn add_to_end(
        &mut self,
        builder: &mut Builder,
        region: &Region,
        terminal: usize,
        sent: Option<Shared>,
    ) {
        self.begin(builder, Part::Terminal(terminal));
        let sent = sent.unwrap_or_else(|| self.add_copy_bus(builder, region, terminal));
        let bus = region.terminals[terminal].bus;
        let block = self.nodes[bus].block;
        builder.variables[sent.p].block = block;
        builder.variables[sent.q].block = block;
        let tie = self.add_flow_branch(
            builder,
            region,
            Element::Terminal(terminal),
            sent,
            bus,
            block,
        );
        self.terminals[terminal] = (sent, Some(tie));
    }

    /// The boundary vector's variables, each with the physical size of 1.
    pub fn boundary(&self) -> Vec<(usize, f64)> {
        let terminals = self.terminals.iter().map(|(shared, _)| shared);
        let ties = terminals.map(|shared| shared.angle.is_some()).enumerate();
        let entry = |variable: CouplingVariable| {
            let shared = self.terminals[variable.tie].0;
            Some(match variable.kind {
                Quantity::SquaredVoltage => (shared.squared, 1.0),
                Quantity::ActivePower => (shared.p, self.power_unit),
                Quantity::ReactivePower => (shared.q, self.power_unit),
                Quantity::Angle => (shared.angle?, 1.0),
            })
        };
        coupling_variables(ties).filter_map(entry).collect()
    }
}
