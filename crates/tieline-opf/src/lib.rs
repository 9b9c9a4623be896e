//! A region of a power system as a local problem of tieline.

mod result;

pub use result::{BindingLimit, BranchResult, BusResult, GeneratorResult, Model, RegionResult};
