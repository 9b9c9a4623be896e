//! The units that stood for the upstream grid, and whose place ties take.

use std::collections::{HashMap, HashSet};

use super::terminals::TiedBus;
use crate::diagnostic::Diagnostics;
use crate::network::{BusIndex, Generator, Network, STEP_UP_TABLE};
use crate::sections::{nodes, sections, slack_buses};

/// The ids of the buses at which a tie replaces the slack, each with whether that is an external grid.
#[derive(Default)]
pub(super) struct Replaced(pub HashMap<u64, bool>);

impl Replaced {
    /// A tie whose node has no slack is an error if that leaves a slack in its place.
    pub fn new(network: &Network, tied: &[TiedBus], errors: &mut Diagnostics) -> Self {
        let ends = tied
            .iter()
            .filter(|end| end.is_to_end && end.tie.replaces_slack);
        if ends.clone().next().is_none() {
            return Self::default();
        }
        let index = BusIndex::new(network);
        let (nodes, sections) = (nodes(network, &index), sections(network, &index));
        let [node, section] = [&nodes, &sections].map(|all| |bus| Some(all[index.position(bus)?]));
        let external = network
            .generators
            .iter()
            .filter(|unit| unit.is_external_grid);
        let external = HashSet::<_>::from_iter(external.map(|unit| unit.bus));
        let slacks = Vec::from_iter(slack_buses(network));

        let mut replaced = Self::default();
        for end in ends.clone() {
            let joined =
                (external.iter().chain(&slacks)).filter(|&&bus| node(bus) == node(end.bus));
            let has_external = joined.clone().any(|bus| external.contains(bus));
            (replaced.0).extend(joined.chain([&end.bus]).map(|&bus| (bus, has_external)));
        }
        for branch in network
            .branches
            .iter()
            .filter(|own| own.origin.table == STEP_UP_TABLE)
        {
            if let Some(&has_external) = replaced.0.get(&branch.from) {
                replaced.0.insert(branch.to, has_external);
            }
        }
        for end in ends.filter(|end| !slacks.iter().any(|&bus| node(bus) == node(end.bus))) {
            // A generator at any bus of a case may stand for a neighbour, but not beside an external grid.
            let mut units = network.generators.iter();
            let drops_any = units.any(|unit| unit.bus == end.bus && replaced.contains(unit));
            let mut left = slacks.iter().filter(|bus| !replaced.0.contains_key(bus));
            let is_meant =
                |bus: u64| !drops_any || (external.contains(&bus) && !replaced.0[&end.bus]);
            if let Some(slack) =
                left.find(|&&bus| section(bus) == section(end.bus) && is_meant(bus))
            {
                errors.add(
                    end.tie.lines.of("replaces_slack"),
                    format!("the tie's `to` bus {} has no slack to replace, and that at bus {slack} stays", end.bus),
                    "let `to` be the bus whose slack stood for this tie, or remove `replaces_slack`",
                );
            }
        }
        replaced
    }

    /// Whether a tie takes this unit's place. A compensator or an injection never stood for a grid.
    pub fn contains(&self, unit: &Generator) -> bool {
        self.0.get(&unit.bus) == Some(&unit.is_external_grid)
            && !unit.is_compensator()
            && !unit.is_injection()
    }
}
