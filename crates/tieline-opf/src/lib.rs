//! A region of a power system as a local problem: its models, its agent and its result.

mod agent;
mod algebra;
mod applied;
mod central;
mod certify;
mod description;
mod directions;
mod forest;
mod formulation;
mod periods;
mod physics;
mod replay;
mod response;
mod result;
mod risk;
mod size;
mod switches;
#[cfg(test)]
mod tests;

mod units;

pub use agent::{RegionAgent, Snapshot};
pub use applied::{AppliedSchedule, starting_state};
pub use central::{CentralModel, CentralStart};
pub use replay::{BrokenLimit, LimitKind, Replay, ReplayRegion};
pub use result::{
    BindingLimit, BranchResult, BusResult, DcLineResult, GeneratorKind, GeneratorResult, Margin,
    Model, RegionResult, RegionRisk, StorageResult, TieResult, Violation, Warning,
};
pub use risk::sample_times;

use tieline_consensus::{Link, Topology};
use tieline_model::SystemSpec;

/// The part of a system that the coordinator knows. It needs no case file.
pub fn topology(system: &SystemSpec) -> Topology {
    let link = |tie: &tieline_model::Tie| {
        let factors = tie.unclear_factors();
        Link {
            unclear_factors: [factors.start, factors.end],
            ..Link::new(tie.from.region, tie.to.region)
        }
    };
    Topology {
        regions: system.regions.len(),
        ties: system.ties.iter().map(link).collect(),
        periods: system.horizon.map_or(1, |horizon| horizon.periods),
        risk: system.risk.map(|risk| risk.probability),
    }
}
