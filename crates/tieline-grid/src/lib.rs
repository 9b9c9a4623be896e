//! Cases, system files and their validation for tieline.

mod region;

pub use region::{Branch, Bus, FlowLimit, Generator, Line, ModelChoice, Port, Region};
