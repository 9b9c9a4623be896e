//! The network model of tieline. It knows no file format and no solver.
//!
//! A [`Network`] is one operator's grid, and a [`CheckedNetwork`] is one that validation has seen.
//! A [`SystemSpec`] is what every party may know: the regions and the ties. [`assemble`] joins the
//! two into a [`Region`], and a [`MultiPeriod`] is that in each period of a [`Horizon`].

mod assemble;
mod diagnostic;
mod element;
mod horizon;
mod multi_period;
mod network;
mod region;
mod risk;
mod sections;
mod series;
mod state;
mod system;
mod time;
mod validate;

pub use assemble::assemble;
pub use diagnostic::{Diagnostic, Diagnostics, InputError, quote};
pub use element::{ElementId, Identified, Origin};
pub use horizon::{Horizon, MAX_PERIODS};
pub use multi_period::MultiPeriod;
pub use network::{
    Branch, Bus, BusIndex, BusKind, CapabilityCurve, Circuit, Cost, CostCurve, DcLine, DcTerminal,
    FixedPowerFactor, FlowLimit, Generator, ID_LIMIT, Load, Network, Provenance, RampRates,
    Reservoir, Shunt, Storage, Switch,
};
pub use region::{
    BranchKind, Exposure, Line, OutputLimit, Region, RegionBranch, RegionBus, RegionDcLine,
    RegionStorage, RegionUnit, Terminal, UnitKind,
};
pub use risk::{Ambiguity, Risk};
pub use sections::dead_buses;
pub use series::{
    Column, ErrorHistory, Field, Forecast, MAX_SAMPLES, Measurement, Series, SeriesSource, Target,
    distinguish_ids,
};
pub use state::{State, UnitKey};
pub use system::{
    BusRef, KeyLines, MAX_REGIONS, ModelChoice, RegionSettings, RegionSpec, StorageEnd, SystemSpec,
    Tie, TieEnd, TieIdentity, TieSpec, file_name_error, nearest_name, region_name_error,
};
pub use time::{ParseTimeError, Time};
pub use validate::CheckedNetwork;
