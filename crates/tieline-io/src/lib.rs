//! The files of tieline: readers that fill a [`Network`](tieline_model::Network), the MATPOWER
//! writer, system files, and split and merge. Knows no solver.
//!
//! [`read_case`] reads one MATPOWER or PSS/E file. A [`SystemFile`] is what every party may know:
//! the regions, the ties, and where each region's case is. A [`Split`] is a network cut into a
//! system, and [`Merged`] is a system as one case.
//!
//! ```
//! use tieline_io::SystemFile;
//!
//! let case = "
//!     mpc.baseMVA = 100;
//!     mpc.bus = [1 3  0  0 0 0 1 1 0 110 1 1.1 0.9
//!                2 1 40 10 0 0 1 1 0 110 1 1.1 0.9];
//!     mpc.gen = [1 0 0 50 -50 1 100 1 80 0];
//!     mpc.branch = [1 2 0.01 0.1 0 0 0 0 0 0 1];
//!     mpc.gencost = [2 0 0 2 30 0];";
//! let file = "[[region]]\nname = 'town'\ncase = 'town.m'\nload_scale = 1.5";
//!
//! let system = SystemFile::from_texts("system.toml", &[("system.toml", file), ("town.m", case)])?;
//! let town = system.load_region(0)?;
//! assert_eq!(town.buses[1].pd_mw, 60.0);
//! # Ok::<(), tieline_model::InputError>(())
//! ```

mod applied;
mod connectivity;
mod conventions;
mod cost_table;
mod digest;
mod format;
mod matpower;
mod merge;
mod output;
mod pandapower;
mod partition;
mod psse;
mod region_map;
mod series;
mod sheet;
mod solved;
mod source;
mod split;
mod system_file;

pub use digest::Digests;
pub use format::{parse_case, parse_net, read_case};
pub use merge::Merged;
pub use output::{DRAFT, WriteError, create_folder, head, publish, publish_through};
pub use series::{parse_series, read_series};
pub use solved::{SolvedCase, SolvedState};
pub use split::{Cut, Parts, Split, SplitRegion};
pub use system_file::{Given, RegionFiles, SystemFile, is_system_file};
