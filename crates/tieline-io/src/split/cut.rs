//! The ways to cut a network.

use std::path::PathBuf;

/// How to share the buses of a case among regions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cut {
    /// This many connected regions of like size, with few ties, and few of tiny impedance.
    Parts(usize),
    /// A region for each value in the `area` column.
    Area,
    /// A region for each value in the `zone` column.
    Zone,
    /// A region for each grid between transformers.
    Voltage,
    /// As this CSV file has it, in columns `bus` and `region`.
    Map(PathBuf),
}
