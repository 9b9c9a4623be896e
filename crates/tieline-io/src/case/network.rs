//! Which buses of a case are in service, and which branches join them.

use super::columns::{branch, bus, dcline};
use super::{Case, Row};
use crate::partition::Graph;

impl Case {
    /// The index in `buses` of the bus that a cell names.
    pub(crate) fn bus_index(&self, cell: f64) -> Option<usize> {
        self.bus_rows.get(&super::validate::bus_id(cell)?).copied()
    }

    /// The indices in `buses` of the buses that a row names in its first two columns.
    pub(crate) fn ends(&self, row: &Row) -> Option<[usize; 2]> {
        let [from, to] = [branch::FROM, branch::TO].map(|end| self.bus_index(row.get(end)));
        Some([from?, to?])
    }

    /// Whether the bus at this index is in service.
    pub(crate) fn is_live(&self, index: usize) -> bool {
        let row = self.buses.row(index);
        row.is_some_and(|row| row.get(bus::TYPE) != bus::TYPE_ISOLATED)
    }

    /// The ends of a branch, if it and both of them are in service.
    pub(crate) fn live_ends(&self, row: &Row) -> Option<[usize; 2]> {
        self.ends_in_service(row, branch::STATUS)
    }

    /// The same for a DC line.
    pub(crate) fn live_dcline_ends(&self, row: &Row) -> Option<[usize; 2]> {
        self.ends_in_service(row, dcline::STATUS)
    }

    fn ends_in_service(&self, row: &Row, status: usize) -> Option<[usize; 2]> {
        let ends = self.ends(row)?;
        (row.get(status) > 0.0 && ends.iter().all(|&end| self.is_live(end))).then_some(ends)
    }

    /// The indices of the buses of each island, in rising order, if only the branches whose ends
    /// `joins` accepts are counted.
    pub(crate) fn islands(&self, joins: impl Fn(&[usize; 2]) -> bool) -> Vec<Vec<usize>> {
        let branches = self.branches.rows().filter_map(|row| self.live_ends(&row));
        let edges = branches.filter(joins).map(|[from, to]| (from, to, 1.0));
        let mut islands = Graph::new(self.buses.len(), edges).islands();
        islands.retain(|island| island.iter().all(|&index| self.is_live(index)));
        islands
    }
}
