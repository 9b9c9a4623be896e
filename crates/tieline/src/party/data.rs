//! How an agent comes by its region's data, and fits them to a run.

use std::sync::Arc;

use tieline_model::{CheckedNetwork, Network, SystemSpec};
use tieline_net::HorizonTerms;

use crate::system::{Interconnection, RegionData, Window, align, memory};
use crate::{Error, Time};

/// Where an agent's data come from.
pub(super) enum Source {
    /// The case and the series that the system file names.
    Files,
    /// This network, and that series.
    Network(Arc<Network>),
    /// A system in memory.
    Data(RegionData),
}

impl Source {
    /// The data of the region at `index`. A horizon without a start gets that of its series.
    pub fn load(self, system: &mut Interconnection, index: usize) -> Result<RegionData, Error> {
        let checked = match self {
            Self::Files => system.read_network(index)?,
            Self::Network(network) => CheckedNetwork::new(network),
            Self::Data(data) => return Ok(data),
        };
        let (series, spec) = (system.read_series(index)?, system.spec_mut());
        require_memory(spec, index, checked.network())?;
        align(spec, series.as_deref().into_iter())?;
        Ok(RegionData::new(spec, index, &checked, series)?)
    }
}

fn require_memory(system: &SystemSpec, index: usize, network: &Network) -> Result<(), Error> {
    let ties = system.ties_of(index).count();
    Ok(memory::require(system, [network].into_iter(), ties)?)
}

/// The data of the region at `index` over the horizon that the coordinator has stated for a run.
pub(super) fn over(
    stated: Option<&HorizonTerms>,
    data: &RegionData,
    system: &SystemSpec,
    index: usize,
) -> Result<RegionData, Error> {
    let differs = |how: &str| Error::Peer(format!("the coordinator's `[horizon]` {how}"));
    let (own, stated) = match (system.horizon, stated) {
        (None, None) => return Ok(data.clone()),
        (Some(own), Some(stated)) if own.minutes == stated.minutes => (own, stated),
        (Some(_), None) => return Err(differs("is missing, or its release knows none")),
        _ => return Err(differs("differs from this system file's in `minutes`")),
    };
    let start = (!stated.start.is_empty()).then(|| stated.start.parse::<Time>());
    let start = start
        .transpose()
        .map_err(|_| differs("has no valid `start`"))?;
    let window = Window {
        start: start.filter(|&start| !own.start.is_some_and(|own| own.matches(start))),
        periods: Some(stated.periods as usize).filter(|&periods| periods != own.periods),
    };
    if window == Window::default() {
        return Ok(data.clone());
    }
    let mut system = system.clone();
    window.apply(&mut system)?;
    require_memory(&system, index, &data.network)?;
    Ok(data.again(&system, index)?)
}
