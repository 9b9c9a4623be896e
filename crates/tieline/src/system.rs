//! A system as the parties hold it: the interconnection that all share, and the grids that they do not.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

use tieline_consensus::message::Refusal;
use tieline_consensus::{Cause, PeerError, Topology};
use tieline_io::{Diagnostic, InputError, Region, RegionSpec, SolvedCase, Tie, TieEnd};
use tieline_net::{Terms, TieTerms};

use crate::Error;

/// A file of the built-in example, with its text. `example/` links to the repository's `examples/`.
macro_rules! embedded {
    ($path:literal) => {
        ($path, include_str!(concat!("../example/", $path)))
    };
}

/// The built-in example: its system file first, then its cases.
const EXAMPLE: [(&str, &str); 3] = [
    embedded!("itd-84.toml"),
    embedded!("grids/ieee39.m"),
    embedded!("grids/feeder15.m"),
];

/// A system whose files have all been read and found sound.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) interconnection: Interconnection,
    pub(crate) regions: Vec<Region>,
}

impl System {
    /// Reads a system file (`.toml`) with all its cases, or one MATPOWER case as a system of one
    /// region.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::with_all_grids(Interconnection::load(path.as_ref())?)
    }

    /// The built-in example: a 39-bus transmission grid `tso`, and the 15-bus feeders `dso-1`,
    /// `dso-2` and `dso-3`.
    pub fn example() -> Result<Self, Error> {
        Self::with_all_grids(Interconnection::example()?)
    }

    /// Each region with the rows of its case, so that its result can be written as a case.
    pub(crate) fn solved_cases(&self) -> Result<Vec<SolvedCase<'_>>, Error> {
        let regions = self.regions.iter().enumerate();
        let cases = regions.map(|(index, region)| self.interconnection.solved_case(index, region));
        cases.collect()
    }

    fn with_all_grids(interconnection: Interconnection) -> Result<Self, Error> {
        let regions = interconnection.0.load_regions().map_err(Error::input)?;
        Ok(Self {
            interconnection,
            regions,
        })
    }
}

/// What every party knows: the regions' names, and the ties. It also words the errors that name a
/// region, since the methods and the transports know regions by index alone.
#[derive(Clone, Debug)]
pub(crate) struct Interconnection(tieline_io::System);

impl Interconnection {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let system = tieline_io::System::load(path);
        system.map(Self).map_err(Error::input)
    }

    pub fn example() -> Result<Self, Error> {
        let system = tieline_io::System::from_texts(EXAMPLE[0].0, &EXAMPLE);
        system.map(Self).map_err(Error::input)
    }

    /// Opens one region's case file.
    pub fn load_region(&self, region: usize) -> Result<Region, Error> {
        self.0.load_region(region).map_err(Error::input)
    }

    /// The loaded region at `index`, with the rows of its case.
    pub fn solved_case<'a>(
        &self,
        index: usize,
        region: &'a Region,
    ) -> Result<SolvedCase<'a>, Error> {
        SolvedCase::new(&self.0, &self.0.regions[index], region).map_err(Error::input)
    }

    /// The base of the ties' per-unit values.
    pub fn base_mva(&self) -> f64 {
        self.0.base_mva
    }

    pub fn topology(&self) -> Topology {
        tieline_opf::topology(&self.0)
    }

    pub fn name(&self, region: usize) -> &str {
        self.0.regions.get(region).map_or("?", |spec| &spec.name)
    }

    pub fn names(&self) -> Vec<String> {
        let regions = self.0.regions.iter();
        regions.map(|spec| spec.name.clone()).collect()
    }

    /// The index of the region that `--region` names.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        const LISTED: usize = 8;
        self.0.region_index(name).ok_or_else(|| {
            let mut names = self.names();
            if names.len() > LISTED {
                names.splice(LISTED.., ["...".into()]);
            }
            self.diagnostic(
                None,
                format!("there is no region {name:?}"),
                format!("name one of its regions: {}", names.join(", ")),
            )
        })
    }

    /// Each tie's `from` and `to`, as `region:bus`.
    pub fn tie_ends(&self) -> impl Iterator<Item = (String, String)> {
        let ties = self.0.ties.iter();
        ties.map(|tie| (self.label(tie.from), self.label(tie.to)))
    }

    fn label(&self, end: TieEnd) -> String {
        format!("{}:{}", self.name(end.region), end.bus)
    }

    /// Each tie's `from` end.
    pub fn tie_starts(&self) -> impl Iterator<Item = TieEnd> {
        self.0.ties.iter().map(|tie| tie.from)
    }

    /// What a region's agent and the coordinator must agree on.
    pub fn terms(&self, region: usize) -> Terms {
        let is_own = |tie: &&Tie| tie.from.region == region || tie.to.region == region;
        let tie_terms = |tie: &Tie| TieTerms {
            from: self.label(tie.from),
            to: self.label(tie.to),
            r: tie.line.r,
            x: tie.line.x,
            b: tie.line.b,
            ratio: tie.line.ratio,
            shift_deg: degrees(tie.line.shift_rad),
            rate_mva: tie.line.rate_mva.unwrap_or(0.0),
            angmin_deg: degrees(tie.line.angmin_rad),
            angmax_deg: degrees(tie.line.angmax_rad),
            replaces_slack: tie.replaces_slack,
        };
        let all_terms = |tie: &Tie| {
            let mut terms = tie_terms(tie);
            if (terms.angmin_deg, terms.angmax_deg) == (-NO_LIMIT_DEG, NO_LIMIT_DEG) {
                (terms.angmin_deg, terms.angmax_deg) = (0.0, 0.0);
            }
            terms
        };
        Terms {
            region: self.name(region).into(),
            base_mva: self.base_mva(),
            ties: self.0.ties.iter().filter(is_own).map(all_terms).collect(),
        }
    }

    pub fn lists_certificates(&self) -> bool {
        let mut regions = self.0.regions.iter();
        self.0.coordinator_certificate.is_some() || regions.any(|spec| spec.certificate.is_some())
    }

    /// The certificate file of a region, or with `None` of the coordinator.
    pub fn certificate(&self, party: Option<usize>) -> Option<&Path> {
        match party {
            Some(region) => self.0.regions.get(region)?.certificate.as_deref(),
            None => self.0.coordinator_certificate.as_deref(),
        }
    }

    /// The line of a region's entry.
    pub fn region_line(&self, region: usize) -> usize {
        self.0.regions[region].source_line
    }

    /// An error if the refusal follows from the system file or an option, and not from a broken peer.
    pub fn explain(&self, region: usize, refusal: Refusal) -> Option<Error> {
        let spec = self.0.regions.get(region)?;
        match refusal {
            Refusal::BranchFlowMeshed | Refusal::BranchFlowOnLoop => {
                Some(Error::input(inexact_model(&self.0, spec, refusal).into()))
            }
            Refusal::NotConic => Some(self.not_applicable(region, refusal)),
            Refusal::ActiveSetForbidden => Some(Error::Peer(format!(
                "the agent of region `{}` refused: {refusal}; `tieline agent --allow-active-set` allows it",
                spec.name
            ))),
            Refusal::Malformed | Refusal::OutOfOrder => None,
        }
    }

    pub fn peer_error(&self, error: &PeerError) -> Error {
        let explained = match error.cause {
            Cause::Refused(refusal) => self.explain(error.region, refusal),
            Cause::NotApplicable(reason) => Some(self.not_applicable(error.region, reason)),
            Cause::Malformed(_) => None,
        };
        explained.unwrap_or_else(|| self.agent_failed(error.region, &error.cause))
    }

    pub fn agent_failed(&self, region: usize, cause: impl Display) -> Error {
        let name = self.name(region);
        Error::Peer(format!("the agent of region `{name}` failed: {cause}"))
    }

    fn not_applicable(&self, region: usize, reason: impl Display) -> Error {
        let name = self.name(region);
        Error::NotApplicable(format!(
            "the method does not apply at region `{name}`: {reason}"
        ))
    }

    pub fn diagnostic(&self, line: Option<usize>, cause: String, remedy: String) -> Error {
        Error::input(InputError::new(&self.0.path, line, cause, remedy))
    }
}

/// The diagnostic for a region that forces branch flow where that is not exact.
pub(crate) fn inexact_model(
    system: &tieline_io::System,
    spec: &RegionSpec,
    refusal: Refusal,
) -> Diagnostic {
    Diagnostic::new(
        &system.path,
        spec.model_line,
        format!("region `{}`: {refusal}", spec.name),
        "use model = \"auto\" or \"bus-injection\"",
    )
}

/// The case files that a system file names, as far as they can be made out despite its faults.
pub(crate) fn listed_cases(system: &Path) -> Vec<PathBuf> {
    const MAX_BYTES: u64 = 1 << 24;
    if !(system.extension()).is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
        return Vec::new();
    }
    if let Ok(sound) = tieline_io::System::load(system) {
        return sound
            .regions
            .into_iter()
            .flat_map(|spec| spec.case)
            .collect();
    }
    let is_small = fs::metadata(system).is_ok_and(|file| file.is_file() && file.len() <= MAX_BYTES);
    let bytes = is_small
        .then(|| fs::read(system).ok())
        .flatten()
        .unwrap_or_default();
    let folder = system.parent().unwrap_or(Path::new(""));
    let case = |line: &str| {
        let entry: toml::Table = line.parse().ok()?;
        let path = entry.get("case")?.as_str()?;
        let is_path = !path.is_empty() && !path.contains(char::is_control);
        is_path.then(|| folder.join(path.replace('\\', "/")))
    };
    String::from_utf8_lossy(&bytes)
        .lines()
        .filter_map(case)
        .collect()
}

/// How a system file says that one side of an angle is free.
const NO_LIMIT_DEG: f64 = 360.0;

/// An angle as the system file has it: 30 comes back as 30, and not as 29.999999999999996.
fn degrees(radians: f64) -> f64 {
    if radians.is_infinite() {
        return NO_LIMIT_DEG.copysign(radians);
    }
    let degrees = radians.to_degrees();
    let short = format!("{degrees:.13e}").parse::<f64>().ok();
    short
        .filter(|short| short.to_radians() == radians)
        .unwrap_or(degrees)
}
