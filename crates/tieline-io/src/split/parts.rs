//! A cut that stays in memory.

use tieline_model::{Cost, Diagnostic, InputError, Network};

use super::assign::Assignment;
use super::{Cut, cases, switch_off_dead_buses, ties};
use crate::connectivity::Connectivity;

/// A network as regions and ties with the same optimum.
#[derive(Clone, Debug)]
pub struct Parts {
    /// Each region's name and network. The first keeps the warnings of the whole network.
    pub regions: Vec<(String, Network)>,
    /// The ties, as a system file has them.
    pub ties_text: String,
    /// What the network holds and the parts do not.
    pub warnings: Vec<Diagnostic>,
}

impl Parts {
    /// Cuts a valid network, as [`Split::new`](super::Split::new) does.
    pub fn new(mut network: Network, cut: &Cut) -> Result<Self, InputError> {
        let mut warnings = switch_off_dead_buses(&mut network);
        // A region may get only units that are free.
        if network.generators.iter().any(|unit| unit.cost.is_some()) {
            for unit in &mut network.generators {
                unit.cost.get_or_insert_with(|| Cost::polynomial([0.0]));
            }
        }
        let grid = Connectivity::new(&network);
        let assignment = Assignment::new(&grid, cut, &mut warnings)?;
        let ties = ties::crossing(&grid, &assignment, &mut warnings)?;
        let mut parts = cases::networks(&grid, &assignment, &mut warnings);
        let mut provenance = network.provenance.clone();
        for part in &mut parts {
            part.provenance = provenance.clone();
            provenance.warnings.clear();
            provenance.horizon_warnings.clear();
        }
        Ok(Self {
            ties_text: ties::entries(&assignment.names, &ties, true),
            regions: assignment.names.into_iter().zip(parts).collect(),
            warnings: warnings.into_vec(),
        })
    }
}
