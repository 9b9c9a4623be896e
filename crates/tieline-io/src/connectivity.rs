//! Which buses of a network its branches, switches and DC lines join. Buses go by their positions.

use tieline_model::{Branch, BusIndex, DcLine, Network, Switch};

use crate::partition::Graph;

/// A network with an index of its buses.
pub(crate) struct Connectivity<'a> {
    pub network: &'a Network,
    pub buses: BusIndex,
    /// Each switch as a branch.
    switches: Vec<Branch>,
}

impl<'a> Connectivity<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            buses: BusIndex::new(network),
            switches: network.switches.iter().map(Switch::to_branch).collect(),
        }
    }

    /// The branches, and then each switch as a branch of no impedance.
    pub fn branches(&self) -> impl Iterator<Item = &Branch> {
        self.network.branches.iter().chain(&self.switches)
    }

    pub fn is_live(&self, bus: usize) -> bool {
        self.network.buses[bus].in_service
    }

    pub fn ends(&self, branch: &Branch) -> Option<[usize; 2]> {
        self.buses.ends([branch.from, branch.to])
    }

    /// The ends of a branch, if it and both of them are in service.
    pub fn live_ends(&self, branch: &Branch) -> Option<[usize; 2]> {
        let ends = self.buses.live_ends([branch.from, branch.to]);
        ends.filter(|_| branch.in_service)
    }

    pub fn dc_ends(&self, line: &DcLine) -> Option<[usize; 2]> {
        self.buses.ends([line.from.bus, line.to.bus])
    }

    /// The ends of a DC line, if it and both of them are in service.
    pub fn live_dc_ends(&self, line: &DcLine) -> Option<[usize; 2]> {
        let ends = self.buses.live_ends([line.from.bus, line.to.bus]);
        ends.filter(|_| line.in_service)
    }

    /// The buses of each connected component, in rising order, if only the branches whose ends
    /// `joins` accepts are counted.
    pub fn components(&self, joins: impl Fn(&[usize; 2]) -> bool) -> Vec<Vec<usize>> {
        let branches = self.branches();
        self.groups(branches.filter_map(|b| self.live_ends(b)).filter(joins))
    }

    /// The buses in service, in the groups that `edges` between such buses form.
    pub fn groups(&self, edges: impl Iterator<Item = [usize; 2]>) -> Vec<Vec<usize>> {
        let edges = edges.map(|[from, to]| (from, to, 1.0));
        let mut groups = Graph::new(self.network.buses.len(), edges).islands();
        groups.retain(|group| self.is_live(group[0]));
        groups
    }
}
