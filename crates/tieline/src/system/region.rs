//! What one operator holds: a region's network and series, and the solver's input from them.

use std::sync::Arc;

use tieline_io::SolvedCase;
use tieline_model::{
    CheckedNetwork, InputError, MultiPeriod, Network, Region, Series, SystemSpec, assemble,
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RegionData {
    pub network: Arc<Network>,
    pub series: Option<Arc<Series>>,
    pub periods: MultiPeriod,
    /// The network with the series' figures of the first period.
    first_network: Arc<Network>,
}

impl RegionData {
    /// The region at `index` of the system.
    pub fn new(
        system: &SystemSpec,
        index: usize,
        checked: &CheckedNetwork,
        series: Option<Arc<Series>>,
    ) -> Result<Self, InputError> {
        let region = assemble(system, index, checked)?;
        Self::of(system, index, Arc::clone(checked.network()), region, series)
    }

    /// The same where `network` has been assembled into `region`.
    pub fn of(
        system: &SystemSpec,
        index: usize,
        network: Arc<Network>,
        region: Region,
        series: Option<Arc<Series>>,
    ) -> Result<Self, InputError> {
        let (periods, first_network) = match &system.horizon {
            Some(horizon) => MultiPeriod::new(system, index, &network, series.as_deref(), horizon)
                .map(|(periods, first)| (periods, Arc::new(first)))?,
            None => (region.into(), Arc::clone(&network)),
        };
        Ok(Self {
            network,
            series,
            periods,
            first_network,
        })
    }

    /// The same data in a system whose horizon has changed.
    pub fn again(&self, system: &SystemSpec, index: usize) -> Result<Self, InputError> {
        let checked = CheckedNetwork::new(Arc::clone(&self.network));
        Self::new(system, index, &checked, self.series.clone())
    }

    /// The first period, which has the region's name and warnings.
    pub fn first(&self) -> &Region {
        self.periods.first()
    }

    /// The first period, ready to be written as a case.
    pub fn solved_case(&self) -> SolvedCase<'_> {
        SolvedCase::new(Arc::clone(&self.first_network), self.first())
    }
}
