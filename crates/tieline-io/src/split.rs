//! Cuts one network into a system: a case file a region, and a system file with the ties.

mod assign;
mod cases;
mod cut;
mod folder;
mod parts;
mod series;
mod ties;
mod voltage;

use std::path::{Path, PathBuf};

use tieline_model::{
    Diagnostic, Diagnostics, Forecast, Horizon, InputError, Network, RegionSettings, Series,
    assemble, dead_buses,
};

use crate::connectivity::Connectivity;
use crate::format::{Format, unwritten_fields};
use crate::matpower::{beyond_plain, settle_ids};
use crate::output::WriteError;
use crate::system_file::SystemFile;

use assign::Assignment;
pub use cut::Cut;
pub use parts::Parts;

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
    /// The name and the text of its series file, if the source has a series.
    pub series: Option<(String, String)>,
    /// The number of its buses in service.
    pub buses: usize,
    /// The number of connected components that they form.
    pub components: usize,
    /// The number of ties that end in it.
    pub ties: usize,
}

impl Split {
    /// Cuts a valid network. The same network and cut always give the same files.
    pub fn new(network: Network, cut: &Cut) -> Result<Self, InputError> {
        Self::of(network, cut, None, None)
    }

    /// Cuts a system of one region with a horizon. Each part gets the horizon, the region's
    /// settings, and the columns of its own elements.
    pub fn of_system(system: &SystemFile, cut: &Cut) -> Result<Self, InputError> {
        let ([region], Some(horizon)) = (&system.spec.regions[..], system.spec.horizon) else {
            return Err(InputError::new(
                &system.path,
                None,
                "`split` cuts one case, or a system file of one region with a `[horizon]`",
                "make it one case with `tieline merge`, then split what that writes",
            ));
        };
        let checked = system.read_network(0)?;
        assemble(&system.spec, 0, &checked)?;
        let (given, series) = (checked.network(), system.read_series(0)?);
        let forecast = series
            .as_ref()
            .map(|series| Forecast::new(series, given, &horizon));
        let forecast = forecast.transpose()?;
        // A branch that is in service in any period joins its regions.
        let network =
            (forecast.as_ref()).map_or_else(|| Network::clone(given), Forecast::without_outages);
        let dispatch = Some((horizon, region.settings));
        let mut split = Self::of(
            network,
            cut,
            dispatch,
            series.as_deref().zip(forecast.as_ref()),
        )?;
        split
            .warnings
            .extend_from_slice(&given.provenance.horizon_warnings);
        split.warnings.extend(system.unwritten_keys());
        split.inputs.extend(system.inputs());
        Ok(split)
    }

    fn of(
        mut network: Network,
        cut: &Cut,
        dispatch: Option<(Horizon, RegionSettings)>,
        series: Option<(&Series, &Forecast)>,
    ) -> Result<Self, InputError> {
        let mut warnings = switch_off_dead_buses(&mut network);
        let (grid, file) = (
            Connectivity::new(&network),
            network.provenance.file.as_deref(),
        );
        let assignment = Assignment::new(&grid, cut, &mut warnings)?;
        let ties = ties::crossing(&grid, &assignment, &mut warnings)?;
        let mut parts = cases::networks(&grid, &assignment, &mut warnings);
        let mut tables = Vec::new();
        if let Some(series) = series {
            parts.iter_mut().for_each(settle_ids);
            tables = series::texts(series, &grid, &assignment, &parts, &mut warnings)?;
            let regions = (&assignment.names[..], &parts[..]);
            series::warn_of_cut_off_sections(series.1, regions, &ties, &mut warnings);
        }
        let (files, mut tables) = (cases::files(&grid, &assignment, &parts), tables.into_iter());
        let mut regions: Vec<_> = (assignment.names.iter().zip(files))
            .map(|(name, (file_name, case_text))| SplitRegion {
                name: name.clone(),
                series: tables.next().map(|table| {
                    let name = format!("{}.csv", file_name.trim_end_matches(".m"));
                    let text = format!("#{}\n{table}", folder::mark(&name));
                    (name, text)
                }),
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
        Ok(Self {
            system_text: ties::system_text(&network, &regions, dispatch, &ties, identifies),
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
        let series = self.regions.iter().flat_map(|r| &r.series);
        let files = cases.chain(series.map(|(name, text)| (&**name, &**text)));
        folder::write(folder.as_ref(), files, &self.system_text, &self.inputs)
    }
}

/// A tie would bring a dead section to life. Returns the warnings.
fn switch_off_dead_buses(network: &mut Network) -> Diagnostics {
    let mut warnings = Diagnostics::at(network.provenance.file.as_deref());
    let dead = dead_buses(network, &[], &mut warnings);
    for (bus, is_dead) in network.buses.iter_mut().zip(dead) {
        bus.in_service &= !is_dead;
    }
    warnings
}
