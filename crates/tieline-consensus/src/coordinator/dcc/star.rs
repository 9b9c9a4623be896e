//! A system as a hub and its feeders, with the scales of what they share.

use crate::coordinator::coupling::Coupling;
use crate::join::Plan;
use crate::message::FeederModel;
use crate::outcome::{Cause, PeerError};

pub(super) struct Star {
    pub hub: usize,
    /// The typical size of each entry of the hub's boundary vector.
    pub scales: Vec<f64>,
    /// The typical size of each entry's price.
    pub price_scales: Vec<f64>,
}

impl Star {
    /// The hub is the region with the most ties; of two, the larger.
    pub fn new(plan: &Plan, coupling: &Coupling) -> Result<Self, PeerError> {
        let size = |region: usize| plan.setups[region].power_scale;
        let count = |region: usize| plan.terminals[region].len();
        let hub = (0..plan.terminals.len())
            .rev()
            .max_by(|&a, &b| count(a).cmp(&count(b)).then(size(a).total_cmp(&size(b))))
            .unwrap_or(0);
        for (region, terminals) in plan.terminals.iter().enumerate().filter(|(r, _)| *r != hub) {
            let far = |&(tie, end): &(usize, usize)| plan.ties[tie].ends[1 - end].region;
            let reason = if terminals.is_empty() {
                "DCC needs a star of one hub and its feeders, and this region has no tie"
            } else if terminals.iter().any(|&(tie, _)| plan.ties[tie].on_loop) {
                "DCC needs a star of one hub and its feeders, and this region lies on a loop of ties"
            } else if terminals.iter().any(|terminal| far(terminal) != hub) {
                "DCC needs a star of one hub and its feeders, and this region is tied to another \
                 that is not the hub"
            } else {
                continue;
            };
            let cause = Cause::NotApplicable(reason);
            return Err(PeerError { region, cause });
        }
        let variables = coupling.variables[coupling.range(hub)].iter();
        let (scales, price_scales) = variables.map(|own| (own.scale, own.price_scale)).unzip();
        Ok(Self {
            hub,
            scales,
            price_scales,
        })
    }

    /// For each of a feeder's variables, its index in the hub's boundary vector.
    pub fn positions(&self, coupling: &Coupling, feeder: usize) -> Vec<usize> {
        let first = coupling.range(self.hub).start;
        let variables = &coupling.variables[coupling.range(feeder)];
        variables.iter().map(|own| own.partner - first).collect()
    }

    /// A feeder's model before it has answered: the proximal term that ALADIN starts with.
    pub fn guess(&self, coupling: &Coupling, targets: &[f64], feeder: usize) -> FeederModel {
        let positions = self.positions(coupling, feeder);
        let (boundary, multipliers, weights) = coupling.proximal_term(feeder, targets);
        let costs = (positions.iter()).map(|&i| self.scales[i] * self.price_scales[i]);
        FeederModel {
            cost_scale: costs.fold(0.0, f64::max),
            positions: positions.iter().map(|&i| i as u32).collect(),
            objective: 0.0,
            boundary,
            slope: multipliers.iter().map(|multiplier| -multiplier).collect(),
            curvature: (weights.iter().enumerate())
                .flat_map(|(i, &weight)| std::iter::repeat_n(0.0, i).chain([weight]))
                .collect(),
        }
    }
}
