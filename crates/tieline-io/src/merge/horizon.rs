//! The regions' series as one series of the merged case.

use std::ops::Range;
use std::sync::Arc;

use tieline_model::{
    CheckedNetwork, Column, Diagnostic, Field, Forecast, Horizon, InputError, Network, Region,
    RegionSettings, Series, StorageEnd, Target, Time, assemble, quote,
};

use crate::series::series_text;
use crate::source::MAX_CASE_BYTES;
use crate::system_file::SystemFile;

/// A series with more figures is not worked out, since at four bytes each it could not be read.
const MAX_FIGURES: usize = MAX_CASE_BYTES as usize / 4;

/// What a system file needs beside a merged case.
#[derive(Clone, Debug)]
pub(super) struct MergedHorizon {
    pub horizon: Horizon,
    pub settings: RegionSettings,
    /// None if no region has a series.
    pub series_text: Option<String>,
}

/// Each region's series, held against its network.
pub(super) struct Forecasts<'a> {
    system: &'a SystemFile,
    horizon: Horizon,
    regions: Vec<Option<(&'a Series, Forecast<'a>)>>,
}

impl<'a> Forecasts<'a> {
    /// None for a system without a horizon.
    pub fn new(
        system: &'a SystemFile,
        networks: &'a [Arc<Network>],
        series: &'a [Option<Arc<Series>>],
    ) -> Result<Option<Self>, InputError> {
        let Some(horizon) = system.spec.horizon else {
            return Ok(None);
        };
        let horizon = horizon.aligned(series.iter().filter_map(Option::as_deref))?;
        let mut errors = Vec::new();
        let regions = networks.iter().zip(series).map(|(network, series)| {
            let series = series.as_deref()?;
            let forecast = Forecast::new(series, network, &horizon);
            let forecast = forecast.map_err(|error| errors.extend(error.diagnostics));
            Some((series, forecast.ok()?))
        });
        let regions = regions.collect();
        InputError::unless_empty(errors)?;
        Ok(Some(Self {
            system,
            horizon,
            regions,
        }))
    }

    fn each(&self) -> impl Iterator<Item = (usize, &Forecast<'a>)> {
        let regions = self.regions.iter().enumerate();
        regions.filter_map(|(index, own)| Some((index, &own.as_ref()?.1)))
    }

    /// Whether the series of the region at `index` rates a branch.
    pub fn has_ratings(&self, index: usize) -> bool {
        let mut columns = self.regions[index].iter().flat_map(|(_, own)| &own.columns);
        columns.any(|(column, _)| column.field == Field::Rate)
    }

    /// Puts in service what a series ever does, so that the merge takes nothing of it for dead.
    pub fn lift_outages(
        &self,
        networks: &mut [Arc<Network>],
        regions: &mut [Region],
    ) -> Result<(), InputError> {
        for (index, forecast) in self.each() {
            let checked = CheckedNetwork::new(forecast.without_outages());
            regions[index] = assemble(&self.system.spec, index, &checked)?;
            networks[index] = Arc::clone(checked.network());
        }
        Ok(())
    }

    /// Whether the merged case must leave out what an outage cuts off, as a pandapower net does.
    pub fn needs_reference(
        &self,
        networks: &[Arc<Network>],
        regions: &[Region],
        warnings: &mut Vec<Diagnostic>,
    ) -> bool {
        let first = self.each().find_map(|(index, forecast)| {
            let region = &regions[index];
            let tied = region.terminals.iter().map(|end| region.buses[end.bus].id);
            let cut_off = forecast.cut_off_buses(&Vec::from_iter(tied));
            Some((index, *cut_off.first()?))
        });
        let Some((index, bus)) = first else {
            return false;
        };
        let all_do = networks.iter().all(|network| network.needs_reference);
        if !all_do {
            let spec = &self.system.spec.regions[index];
            warnings.push(Diagnostic::new(
                &self.system.path,
                spec.lines.of("series"),
                format!(
                    "an outage cuts off bus {bus} of region {}, which leaves it out then; the \
                     merged case keeps its load",
                    quote(&spec.name)
                ),
                "set the loads and units there to 0 in those periods",
            ));
        }
        all_do
    }

    /// The horizon and the series of `whole`, which was joined from `networks`.
    pub fn merged(
        &self,
        networks: &[Arc<Network>],
        whole: &Network,
        storage_end: StorageEnd,
    ) -> Result<MergedHorizon, InputError> {
        let mut merged = MergedHorizon {
            horizon: self.horizon,
            settings: RegionSettings::default(),
            series_text: None,
        };
        merged.settings.storage_end = storage_end;
        if (self.system.spec.horizon).is_some_and(|given| given.start.is_none()) {
            merged.horizon.start = None;
        }
        if let Some(times) = self.times() {
            let text = series_text(whole, times, &self.columns(networks, whole, times.len())?);
            if text.len() as u64 > MAX_CASE_BYTES {
                return Err(self.too_large());
            }
            merged.series_text = Some(text);
        }
        Ok(merged)
    }

    /// The rows of a series that all series have.
    fn common_rows(&self, own: &Forecast) -> Range<usize> {
        let (mut before, mut from_start) = (usize::MAX, usize::MAX);
        for (series, forecast) in self.regions.iter().flatten() {
            before = before.min(forecast.rows.start);
            from_start = from_start.min(series.times.len() - forecast.rows.start);
        }
        own.rows.start - before..own.rows.start + from_start
    }

    /// The times of those rows, from the series that tells the most about them.
    fn times(&self) -> Option<&[Time]> {
        let rank = |time: Time| (time.is_count(), !time.has_offset());
        let all = self.regions.iter().flatten();
        let (series, forecast) = all.min_by_key(|(series, _)| rank(series.times[0]))?;
        Some(&series.times[self.common_rows(forecast)])
    }

    /// The column `load`, if every region has the same.
    fn common_factor(&self) -> Option<&[f64]> {
        let mut factors = self.regions.iter().map(|own| {
            let (_, forecast) = own.as_ref()?;
            let mut columns = forecast.columns.iter();
            let (_, values) = columns.find(|(column, _)| column.target == Target::AllLoads)?;
            Some(&values[self.common_rows(forecast)])
        });
        let first = factors.next()??;
        factors.all(|own| own == Some(first)).then_some(first)
    }

    fn columns(
        &self,
        networks: &[Arc<Network>],
        whole: &Network,
        length: usize,
    ) -> Result<Vec<(Column, Vec<f64>)>, InputError> {
        let factor = self.common_factor();
        let (target, field) = (Target::AllLoads, Field::Factor);
        let mut all = Vec::from_iter(factor.map(|own| (Column { target, field }, own.to_vec())));
        let mut offsets = Offsets::default();
        for (index, network) in networks.iter().enumerate() {
            if let Some((_, forecast)) = &self.regions[index] {
                let loaded = network.loads.len().min(network.buses.len());
                let expanded = if factor.is_some() { 0 } else { loaded };
                if (all.len() + expanded).saturating_mul(length) > MAX_FIGURES {
                    return Err(self.too_large());
                }
                let settings = &self.system.spec.regions[index].settings;
                let rows = self.common_rows(forecast);
                for (at, demand) in forecast.demands(rows.clone(), factor.is_none()) {
                    let target = offsets.moved(Target::Bus(at));
                    for (field, values) in [Field::P, Field::Q].into_iter().zip(demand) {
                        all.push((
                            Column { target, field },
                            scaled(&values, settings.load_scale),
                        ));
                    }
                }
                let others = forecast
                    .columns
                    .iter()
                    .filter(|(own, _)| !own.sets_demand(network));
                for &(Column { target, field }, values) in others {
                    let target = offsets.moved(target);
                    let scale = match (target, field) {
                        // A tie replaces it, or it never runs.
                        (Target::Generator(at), _) if !whole.generators[at].in_service => continue,
                        (Target::Load(_), Field::P | Field::Q) => settings.load_scale,
                        (_, Field::Price) => settings.generation_weight,
                        _ => 1.0,
                    };
                    all.push((
                        Column { target, field },
                        scaled(&values[rows.clone()], scale),
                    ));
                }
            }
            offsets.pass(network);
        }
        Ok(all)
    }

    fn too_large(&self) -> InputError {
        InputError::new(
            &self.system.path,
            self.system.spec.horizon_line,
            format!(
                "the merged series would be over the limit of {} MiB",
                MAX_CASE_BYTES >> 20
            ),
            "shorten one region's series to the rows that you need",
        )
    }
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// Where a region's elements start in the lists of the merged case.
#[derive(Default)]
struct Offsets {
    buses: usize,
    loads: usize,
    generators: usize,
    storage: usize,
    branches: usize,
}

impl Offsets {
    fn pass(&mut self, network: &Network) {
        self.buses += network.buses.len();
        self.loads += network.loads.len();
        self.generators += network.generators.len();
        self.storage += network.storage.len();
        self.branches += network.branches.len();
    }

    fn moved(&self, target: Target) -> Target {
        match target {
            Target::AllLoads => target,
            Target::Bus(at) => Target::Bus(self.buses + at),
            Target::Load(at) => Target::Load(self.loads + at),
            Target::Generator(at) => Target::Generator(self.generators + at),
            Target::Storage(at) => Target::Storage(self.storage + at),
            Target::Branch(at) => Target::Branch(self.branches + at),
        }
    }
}
