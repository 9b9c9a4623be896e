//! How an agent comes by its region's data, and fits them to a run.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tieline_io::Digests;
use tieline_model::{CheckedNetwork, Network, Series, SystemSpec};
use tieline_net::HorizonTerms;
use tieline_opf::AppliedSchedule;

use crate::folder::{Folder, RegionHead};
use crate::stale::{Input, Stale};
use crate::system::{Interconnection, RegionData, Tables, Window, align, check_samples, memory};
use crate::{Diagnostic, Error, RegionResult, Time};

/// Where an agent's data come from.
#[derive(Clone)]
pub(super) enum Source {
    /// The files that the system file names.
    Files,
    /// This network, and those files but the case.
    Network(Arc<Network>),
    /// A system in memory.
    Data(Box<RegionData>),
}

/// Something with the files that it was read from, and when that was.
#[derive(Clone)]
struct Read<T>(T, Digests, Instant);

/// A series or a history, if the region has one.
type Table = Read<Option<Arc<Series>>>;

/// A region's data as they were read.
#[derive(Clone)]
pub(super) struct Inputs {
    source: Source,
    index: usize,
    system: Read<Interconnection>,
    network: Read<CheckedNetwork>,
    series: Table,
    errors: Table,
    /// Those of these that stand in for a file that cannot be used.
    stale: Vec<Stale>,
}

/// A region's data, ready for a run.
#[derive(Clone)]
pub(super) struct Fitted {
    /// The system with the run's horizon.
    pub spec: SystemSpec,
    pub data: RegionData,
    /// Those of the data, and of the stale inputs.
    pub warnings: Vec<Diagnostic>,
    pub stale: Vec<Stale>,
    digests: Vec<Digests>,
}

impl Fitted {
    pub fn input_hash(&self) -> Option<String> {
        Digests::hash_of(&self.digests)
    }

    pub fn add_stale(&mut self, inputs: impl IntoIterator<Item = Stale>) {
        for stale in inputs {
            self.warnings.push(stale.warning.clone());
            self.stale.push(stale);
        }
    }

    /// Fills a draft with the region's result on these data.
    pub fn write(
        &self,
        draft: Folder,
        result: &RegionResult,
        head: &RegionHead,
    ) -> Result<(), Error> {
        draft.write_case(&self.data.solved_case(), result, head.status)?;
        draft.write_region(result, head)
    }
}

impl Inputs {
    /// Reads the case, the series and the errors of the region at `index`.
    pub fn read(source: Source, system: Interconnection, index: usize) -> Result<Self, Error> {
        let system = Read::new(&system, system.clone());
        Ok(Self {
            network: read_network(&source, &system.0, index)?,
            series: read_series(&source, &system.0, index)?,
            errors: read_errors(&source, &system.0, index)?,
            source,
            index,
            system,
            stale: Vec::new(),
        })
    }

    /// Reads all files as they are now.
    pub fn read_again(&self) -> Result<Self, Error> {
        Self::read(self.source.clone(), self.system_again()?, self.index)
    }

    /// The same for a step of a service, which goes on with the last good one in place of a bad
    /// file. The choices come in the order of how much of them is new.
    pub fn choices(
        &self,
        mut report: &mut dyn FnMut(&Error),
    ) -> impl Iterator<Item = Self> + use<> {
        let new_system = self.system_again().inspect_err(&mut report).ok();
        let new_system = new_system.map(|new| Read::new(&new, new.clone()));
        let (source, index) = (&self.source, self.index);
        let system = &new_system.as_ref().unwrap_or(&self.system).0;
        let network = read_network(source, system, index).inspect_err(&mut report);
        let series = read_series(source, system, index).inspect_err(&mut report);
        let errors = read_errors(source, system, index).inspect_err(&mut report);
        let (old, network, series, errors) = (self.clone(), network.ok(), series.ok(), errors.ok());
        // Each bit keeps one old file, and the last choice the old system file too.
        [
            0b000, 0b001, 0b010, 0b100, 0b011, 0b101, 0b110, 0b111, 0b1111,
        ]
        .into_iter()
        .map(move |kept: u8| {
            let (mut choice, is_kept) = (old.clone(), |bit: u8| kept & bit != 0);
            let ages = [
                (
                    Input::System,
                    choice.system.renew(&new_system, is_kept(0b1000)),
                ),
                (Input::Case, choice.network.renew(&network, is_kept(0b100))),
                (Input::Series, choice.series.renew(&series, is_kept(0b010))),
                (Input::Errors, choice.errors.renew(&errors, is_kept(0b001))),
            ];
            let stale = |(input, age): (_, Option<_>)| {
                Some(Stale::replaced(input, choice.file(input), age?))
            };
            choice.stale = ages.into_iter().filter_map(stale).collect();
            choice
        })
    }

    /// The file of an input, if the system file names one.
    pub fn file(&self, input: Input) -> Option<&Path> {
        let Interconnection::File(system) = &self.system.0 else {
            return None;
        };
        let files = &system.files[self.index];
        match input {
            Input::System => Some(&system.path),
            Input::Case => files.case.as_deref(),
            Input::Series => files.series.as_deref(),
            Input::State => files.state.as_deref(),
            Input::Errors => files.errors.as_deref(),
        }
    }

    /// What the agent has joined with cannot change while it runs.
    fn system_again(&self) -> Result<Interconnection, Error> {
        let old = &self.system.0;
        let new = match self.source {
            Source::Data(_) => old.clone(),
            _ => old.read_again()?,
        };
        if new.names() != old.names() || new.terms(self.index) != old.terms(self.index) {
            let cause =
                "its regions, ties, horizon or risk have changed since the agent was started";
            return Err(new.diagnostic(None, cause.into(), "start all parties again".into()));
        }
        Ok(new)
    }

    /// The system, with the start that the series gives a horizon that has none.
    pub fn aligned(&self) -> Result<SystemSpec, Error> {
        let mut spec = self.system.0.spec().clone();
        align(&mut spec, self.series.0.as_deref().into_iter())?;
        Ok(spec)
    }

    /// A part of the horizon that every series has: its first row.
    pub fn first_row(&self) -> Window {
        let start = self
            .series
            .0
            .as_ref()
            .and_then(|series| series.times.first());
        Window {
            start: start.copied(),
            periods: self.system.0.spec().horizon.map(|_| 1),
        }
    }

    /// The data over a part of the horizon.
    pub fn fit(&self, window: Window) -> Result<Fitted, Error> {
        let (mut spec, index) = (self.aligned()?, self.index);
        window.apply(&mut spec)?;
        memory::require(
            &spec,
            [&**self.network.0.network()].into_iter(),
            memory::Role::Agent(index),
        )?;
        let (series, errors) = (self.series.0.clone(), self.errors.0.clone());
        let data = RegionData::new(&spec, index, &self.network.0, Tables { series, errors })?;
        if data.errors.is_some() {
            check_samples(&spec, &[data.errors.as_deref()])?;
        }
        let digests = match self.source {
            Source::Files => [
                &self.system.1,
                &self.network.1,
                &self.series.1,
                &self.errors.1,
            ]
            .map(Digests::clone)
            .into(),
            _ => Vec::new(),
        };
        let mut fitted = Fitted {
            warnings: data.first().warnings.clone(),
            stale: Vec::new(),
            spec,
            data,
            digests,
        };
        fitted.add_stale(self.stale.clone());
        Ok(fitted)
    }

    /// Reads the meters, and starts the data from there and from the `applied` schedule.
    pub fn read_state(
        &self,
        fitted: &mut Fitted,
        applied: Option<&AppliedSchedule>,
    ) -> Result<(), Error> {
        let readings = match &self.source {
            Source::Data(data) => Ok(data.readings.clone()),
            _ => self.system.0.read_state(self.index),
        };
        let digests = self.system.0.take_digests();
        fitted.data.start_from(&fitted.spec, readings?, applied)?;
        fitted.add_stale(fitted.data.old_readings(&fitted.spec));
        if !fitted.digests.is_empty() {
            fitted.digests.push(digests);
        }
        Ok(())
    }
}

impl<T: Clone> Read<T> {
    /// A `value` from the files that `system` has just read.
    fn new(system: &Interconnection, value: T) -> Self {
        Self(value, system.take_digests(), Instant::now())
    }

    /// The same if they were good.
    fn of(system: &Interconnection, found: Result<T, impl Into<Error>>) -> Result<Self, Error> {
        let digests = system.take_digests();
        Ok(Self(found.map_err(Into::into)?, digests, Instant::now()))
    }

    /// Takes the `new` one if there is one, unless this is to be kept and differs from it. Returns
    /// the age of this one if it stays.
    fn renew(&mut self, new: &Option<Self>, is_kept: bool) -> Option<Duration> {
        match new.as_ref().filter(|new| !is_kept || new.1 == self.1) {
            Some(new) => self.clone_from(new),
            None => return Some(self.2.elapsed()),
        }
        None
    }
}

fn read_network(
    source: &Source,
    system: &Interconnection,
    index: usize,
) -> Result<Read<CheckedNetwork>, Error> {
    let network = match source {
        Source::Files => system.read_network(index),
        Source::Network(network) => Ok(CheckedNetwork::new(Arc::clone(network))),
        Source::Data(data) => Ok(CheckedNetwork::new(Arc::clone(&data.network))),
    };
    Read::of(system, network)
}

fn read_series(source: &Source, system: &Interconnection, index: usize) -> Result<Table, Error> {
    match source {
        Source::Data(data) => Ok(Read::new(system, data.series.clone())),
        _ => Read::of(system, system.read_series(index)),
    }
}

fn read_errors(source: &Source, system: &Interconnection, index: usize) -> Result<Table, Error> {
    match source {
        Source::Data(data) => Ok(Read::new(system, data.errors.clone())),
        _ => Read::of(system, system.read_errors(index)),
    }
}

/// What the horizon that the coordinator has stated for a run changes of the system's.
pub(super) fn window(stated: Option<&HorizonTerms>, system: &SystemSpec) -> Result<Window, Error> {
    let differs = |how: &str| Error::Peer(format!("the coordinator's `[horizon]` {how}"));
    let (own, stated) = match (system.horizon, stated) {
        (None, None) => return Ok(Window::default()),
        (Some(own), Some(stated)) if own.minutes == stated.minutes => (own, stated),
        (Some(_), None) => return Err(differs("is missing, or its release knows none")),
        _ => return Err(differs("differs from this system file's in `minutes`")),
    };
    let start = (!stated.start.is_empty()).then(|| stated.start.parse::<Time>());
    let start = start
        .transpose()
        .map_err(|_| differs("has no valid `start`"))?;
    // Each agent would make its own instant of it.
    if start.is_some_and(|start| !start.is_count() && !start.has_offset())
        && own.time_zone.is_some()
    {
        return Err(differs(
            "has a start without an offset, so it needs the `time_zone` too",
        ));
    }
    Ok(Window {
        start: start.filter(|&start| !own.start.is_some_and(|own| own.matches(start))),
        periods: Some(stated.periods as usize).filter(|&periods| periods != own.periods),
    })
}
