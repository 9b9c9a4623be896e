//! Cuts one network into a system: a case file a region, and a system file with the ties.

mod assign;
mod cases;
mod cut;
mod folder;
mod ties;
mod voltage;

use std::path::{Path, PathBuf};

use tieline_model::{Diagnostic, Diagnostics, InputError, Network, dead_buses};

use crate::connectivity::Connectivity;
use crate::format::{Format, unwritten_fields};
use crate::matpower::beyond_plain;
use crate::output::WriteError;

use assign::Assignment;
pub use cut::Cut;

/// A network as a system with the same optimum, ready to be written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The regions, in the order of the system file.
    pub regions: Vec<SplitRegion>,
    /// The number of ties.
    pub ties: usize,
    /// The text of the system file.
    pub system_text: String,
    /// What the network holds and the system does not, or holds otherwise.
    pub warnings: Vec<Diagnostic>,
    inputs: Vec<PathBuf>,
}

/// One region of a [`Split`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SplitRegion {
    /// Its name.
    pub name: String,
    /// The name of its case file.
    pub file_name: String,
    /// The text of that file.
    pub case_text: String,
    /// The number of its buses in service.
    pub buses: usize,
    /// The number of connected components that they form.
    pub components: usize,
    /// The number of ties that end in it.
    pub ties: usize,
}

impl Split {
    /// Cuts a valid network. The same network and cut always give the same files.
    pub fn new(mut network: Network, cut: &Cut) -> Result<Self, InputError> {
        let mut warnings = Diagnostics::at(network.provenance.file.as_deref());
        // A tie would bring a dead section to life.
        let dead = dead_buses(&network, &[], &mut warnings);
        for (bus, is_dead) in network.buses.iter_mut().zip(dead) {
            bus.in_service &= !is_dead;
        }
        let (grid, file) = (
            Connectivity::new(&network),
            network.provenance.file.as_deref(),
        );
        let assignment = Assignment::new(&grid, cut, &mut warnings)?;
        let ties = ties::crossing(&grid, &assignment, &mut warnings)?;
        let files = cases::files(&grid, &assignment, &mut warnings);
        let mut regions: Vec<_> = (assignment.names.iter().zip(files))
            .map(|(name, (file_name, case_text))| SplitRegion {
                name: name.clone(),
                file_name,
                case_text,
                buses: 0,
                components: 0,
                ties: 0,
            })
            .collect();
        for component in grid.components(|ends| !assignment.separates(*ends)) {
            let region = &mut regions[assignment.region_of[component[0]]];
            region.buses += component.len();
            region.components += 1;
        }
        for &end in ties.iter().flat_map(|tie| &tie.regions) {
            regions[end].ties += 1;
        }
        let mut inputs = Vec::from_iter(file.map(Path::to_owned));
        if let Cut::Map(path) = cut {
            inputs.push(path.clone());
        }
        let mut warnings = [network.provenance.warnings.clone(), warnings.into_vec()].concat();
        warnings.extend(unwritten_fields(&network));
        warnings.extend(beyond_plain(&network));
        let identifies = *cut == Cut::Voltage || file.map(Format::of) == Some(Format::Pandapower);
        let names: Vec<_> = regions.iter().map(|r| (&*r.name, &*r.file_name)).collect();
        Ok(Self {
            system_text: ties::system_text(&network, &names, &ties, identifies),
            ties: ties.len(),
            regions,
            warnings,
            inputs,
        })
    }

    /// Writes the files into `folder`, in place of those of an earlier split, and returns the path
    /// of the system file. It replaces no input, and no file that a split did not write.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<PathBuf, WriteError> {
        let cases = self.regions.iter().map(|r| (&*r.file_name, &*r.case_text));
        folder::write(folder.as_ref(), cases, &self.system_text, &self.inputs)
    }
}
