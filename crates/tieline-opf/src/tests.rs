//! The models and both solvers, on systems that the tests build in memory.

mod bound;
mod dcc;
mod derivatives;
mod generator;
mod grid;
mod hub;
mod limits;
mod optimum;
mod paper_claims;
mod physics;
mod requests;
mod shunts;
mod solve;
mod switches;

/// A storage unit as its region has it.
pub(crate) fn lone_store(unit: tieline_model::Storage) -> tieline_model::RegionStorage {
    let horizon = tieline_model::Horizon::new(1, 60);
    let mut unit = Some(unit);
    let (_, regions) =
        grid::Grid::corridor().load_over(horizon, |own| own.storage.extend(unit.take()));
    regions[0].first().storage[0].clone()
}
