//! Cases, system files and their validation for tieline. Knows no solver.
//!
//! A [`System`] is what every party may know: the regions and the ties. A [`Case`] is one MATPOWER
//! or PSS/E file. A [`Region`] is a case with the system file applied, ready for a solver.
//! A [`Split`] is a case cut into a system, and [`Merged`] is a system as one case.
//!
//! ```
//! use tieline_io::System;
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
//! let system = System::from_texts("system.toml", &[("system.toml", file), ("town.m", case)])?;
//! let town = system.load_region(0)?;
//! assert_eq!(town.buses[1].pd_mw, 60.0);
//! # Ok::<(), tieline_io::InputError>(())
//! ```

mod assemble;
mod capability;
mod case;
mod cost;
mod error;
mod line;
mod matpower;
mod merge;
mod output;
mod partition;
mod psse;
mod region;
mod sheet;
mod solved;
mod source;
mod split;
mod system;

pub use case::{Case, Matrix, Row};
pub use error::{Diagnostic, InputError};
pub use merge::Merged;
pub use output::WriteError;
pub use region::{
    Branch, Bus, DcLine, FlowLimit, Generator, Line, ModelChoice, OutputLimit, Region, Terminal,
};
pub use solved::{OperatingPoint, SolvedCase};
pub use split::{Cut, Split, SplitRegion};
pub use system::{RegionSpec, System, Tie, TieEnd};
