//! A system: its regions, the ties between them, and where each region's case is.

mod copy;
mod file;
pub(crate) mod name;
mod table;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::assemble::{Attachment, assemble};
use crate::case::{Case, Reading};
use crate::error::{Diagnostic, InputError, quote};
use crate::line::LineFigures;
use crate::psse;
use crate::region::{FlowLimit, Line, ModelChoice, Region};
use crate::source::{MAX_CASE_BYTES, MAX_SYSTEM_BYTES, Source};

pub(crate) const MAX_REGIONS: usize = 10_000;

/// The most rows of buses, generators and branches that are loaded together. Regions can share a
/// case file, so the limits on files do not bound this.
const MAX_LOADED_ROWS: usize = 20_000_000;

/// What every party knows: the regions and the ties. It holds no region's grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct System {
    /// The system file, or the one case file.
    pub path: PathBuf,
    /// The base of the ties' impedances, to which each region is converted.
    pub base_mva: f64,
    /// The coordinator's certificate.
    pub coordinator_certificate: Option<PathBuf>,
    /// The regions in the order of the file; at least one.
    pub regions: Vec<RegionSpec>,
    /// The ties in the order of the file.
    pub ties: Vec<Tie>,
    source: Source,
    /// The case that a system of one case file was made from.
    only_case: Option<Arc<Reading>>,
}

/// A `[[region]]` entry. Its paths are resolved against the system file's folder.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RegionSpec {
    /// Its name, which is safe as a file name and differs from the others by more than case.
    pub name: String,
    /// Its case file, which a party's copy of the system file may leave out.
    pub case: Option<PathBuf>,
    /// The table of its generators' costs, if its case is a PSS/E file.
    pub costs: Option<PathBuf>,
    /// Its agent's certificate.
    pub certificate: Option<PathBuf>,
    /// Multiplies every load.
    pub load_scale: f64,
    /// Multiplies every generator's cost.
    pub generation_weight: f64,
    /// Cost of series losses in $/MWh.
    pub loss_weight: f64,
    /// What its ratings bound.
    pub flow_limit: FlowLimit,
    /// The model that it asks for.
    pub model: ModelChoice,
    /// The line of the entry in [`System::path`].
    pub source_line: usize,
    /// The line of its `model` key, or of the entry if it has none.
    pub model_line: usize,
    case_line: usize,
    costs_line: usize,
}

/// A `[[tie]]` entry: a branch between two regions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tie {
    /// The end that has the tap.
    pub from: TieEnd,
    /// The end whose region owns the tie's losses and limits.
    pub to: TieEnd,
    /// Its electrical figures, on [`System::base_mva`].
    pub line: Line,
    /// Whether the generators at the `to` bus are dropped, as they stood for the upstream grid.
    pub replaces_slack: bool,
    /// The line of the entry in [`System::path`].
    pub source_line: usize,
    /// Its figures as the file has them.
    pub(crate) figures: LineFigures,
    /// The lines of `from` and `to`.
    pub(crate) end_lines: [usize; 2],
}

/// The bus at which a tie ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct TieEnd {
    /// Index into [`System::regions`].
    pub region: usize,
    /// The bus's id in that region's case.
    pub bus: u64,
}

impl RegionSpec {
    /// An entry at `line` with every optional key at its default.
    fn new(name: String, line: usize) -> Self {
        Self {
            name,
            case: None,
            costs: None,
            certificate: None,
            load_scale: 1.0,
            generation_weight: 1.0,
            loss_weight: 0.0,
            flow_limit: FlowLimit::default(),
            model: ModelChoice::default(),
            source_line: line,
            model_line: line,
            case_line: line,
            costs_line: line,
        }
    }
}

impl System {
    /// Reads a system file (`.toml`), opening no case file. Any other file is read as a
    /// case: a system of one region, named by the file's stem.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Self::read(path.as_ref(), Source::Disk)
    }

    /// Like [`System::load`], but `path` and the case files are found among `texts`, which pairs
    /// paths with contents. Nothing is read from disk, now or when regions are loaded.
    pub fn from_texts(path: &str, texts: &[(&str, &str)]) -> Result<Self, InputError> {
        Self::read(Path::new(path), Source::from_texts(texts))
    }

    /// The index in [`System::regions`] of the region with this name.
    pub fn region_index(&self, name: &str) -> Option<usize> {
        self.regions.iter().position(|region| region.name == name)
    }

    /// Loads the region at `index`, opening its case file and no other.
    pub fn load_region(&self, index: usize) -> Result<Region, InputError> {
        let attachments = self.attachments();
        let (Some(spec), Some(attachments)) = (self.regions.get(index), attachments.get(index))
        else {
            let cause = format!("there is no region at index {index}");
            let remedy = "take the index from `System::region_index`";
            return Err(InputError::new(&self.path, None, cause, remedy));
        };
        let reading = self.read_case(spec)?;
        self.assemble(spec, attachments, &reading)
            .map_err(|diagnostics| InputError { diagnostics })
    }

    /// Loads every region, or reports the faults of all. A shared case file is read once.
    pub fn load_regions(&self) -> Result<Vec<Region>, InputError> {
        let mut readings = HashMap::new();
        let (mut regions, mut diagnostics, mut rows) = (Vec::new(), Vec::new(), 0);
        for (spec, attachments) in self.regions.iter().zip(self.attachments()) {
            let key = spec.case.as_ref().ok_or(&spec.name);
            let reading = readings.entry(key).or_insert_with(|| {
                let reading = self.read_case(spec);
                reading.map_err(|error| diagnostics.extend(error.diagnostics))
            });
            let Ok(reading) = reading else { continue };
            let case = &reading.case;
            rows += case.buses.len() + case.generators.len() + case.branches.len();
            if rows > MAX_LOADED_ROWS {
                diagnostics.push(Diagnostic::new(
                    &self.path,
                    spec.source_line,
                    format!("the cases together are over the limit of {MAX_LOADED_ROWS} rows"),
                    "run each region's agent on its own",
                ));
                break;
            }
            match self.assemble(spec, &attachments, reading) {
                Ok(region) => regions.push(region),
                Err(faults) => diagnostics.extend(faults),
            }
        }
        InputError::unless_empty(diagnostics)?;
        Ok(regions)
    }

    fn read(path: &Path, source: Source) -> Result<Self, InputError> {
        let extension = path.extension().unwrap_or_default();
        if extension.eq_ignore_ascii_case("toml") {
            let text = source.read(path, MAX_SYSTEM_BYTES)?;
            return file::parse(path, &text, source);
        }
        let reading = Case::read(path, &source.read(path, MAX_CASE_BYTES)?)?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let mut faults = reading.faults.clone();
        if let Some(cause) = name::fault(&stem) {
            let remedy = "rename the file, since its stem names the region";
            faults.push(Diagnostic::new(path, None, cause, remedy));
        }
        InputError::unless_empty(faults)?;
        Ok(Self {
            path: path.to_owned(),
            base_mva: reading.case.base_mva,
            coordinator_certificate: None,
            regions: vec![RegionSpec {
                case: Some(path.to_owned()),
                ..RegionSpec::new(stem.into_owned(), 1)
            }],
            ties: Vec::new(),
            source,
            only_case: Some(Arc::new(reading)),
        })
    }

    pub(crate) fn read_case(&self, spec: &RegionSpec) -> Result<Arc<Reading>, InputError> {
        let Some(path) = &spec.case else {
            return Err(InputError::new(
                &self.path,
                spec.source_line,
                format!("region {} has no `case`", quote(&spec.name)),
                "add `case = \"FILE.m\"`; only the other parties' copies may leave it out",
            ));
        };
        if let Some(reading) = self.only_case.as_ref().filter(|r| r.case.path == *path) {
            return Ok(Arc::clone(reading));
        }
        let text = self.source.read(path, MAX_CASE_BYTES).map_err(|fault| {
            let cause = format!("case {}: {}", path.display(), fault.cause);
            Diagnostic::new(&self.path, spec.case_line, cause, fault.remedy)
        })?;
        let mut reading = Case::read(path, &text)?;
        if let Some(path) = &spec.costs {
            let text = self.source.read(path, MAX_SYSTEM_BYTES).map_err(|fault| {
                let cause = format!("costs {}: {}", path.display(), fault.cause);
                Diagnostic::new(&self.path, spec.costs_line, cause, fault.remedy).into()
            });
            let applied = text.and_then(|text| psse::costs::apply(&mut reading.case, path, &text));
            if let Err(error) = applied {
                reading.faults.extend(error.diagnostics);
                return Err(InputError {
                    diagnostics: reading.faults,
                });
            }
        }
        Ok(Arc::new(reading))
    }

    /// Assembles a region, unless it is a RAW file with nothing to minimise.
    fn assemble(
        &self,
        spec: &RegionSpec,
        attachments: &[Attachment],
        reading: &Reading,
    ) -> Result<Region, Vec<Diagnostic>> {
        let case = &reading.case;
        if let Some(first) = case.generators.row(0)
            && psse::is_raw(&case.path)
            && spec.costs.is_none()
            && spec.loss_weight == 0.0
        {
            let diagnostic = Diagnostic::new(
                &case.path,
                first.line,
                "the generators have no costs: a RAW file holds none",
                "in a system file, give the region `costs = \"FILE.csv\"` with the columns bus,id,c2,c1,c0, or a `loss_weight` above 0",
            );
            return Err([&reading.faults[..], &[diagnostic]].concat());
        }
        assemble(self, spec, attachments, reading)
    }

    /// Each region's ends of the ties.
    fn attachments(&self) -> Vec<Vec<Attachment<'_>>> {
        let mut by_region = vec![Vec::new(); self.regions.len()];
        for (index, tie) in self.ties.iter().enumerate() {
            for (end, is_to_end) in [(tie.from, false), (tie.to, true)] {
                if let Some(ends) = by_region.get_mut(end.region) {
                    ends.push(Attachment {
                        index,
                        tie,
                        is_to_end,
                    });
                }
            }
        }
        by_region
    }
}
