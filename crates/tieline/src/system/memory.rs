//! Refuses a system that would not fit in this host's memory, before anything is built for it.

use std::fs;

use tieline_consensus::sensitivity_entries;
use tieline_model::{Diagnostic, InputError, Network, SystemSpec};

/// The most memory that the benchmarks take, with some room: in each period for a bus, a branch, a
/// switch, a unit or a tie,
const ELEMENT_BYTES: f64 = 5_000.0;
/// and for each two storage units or ramp limits of one problem;
const LINK_PAIR_BYTES: f64 = 100.0;
/// and for a number of a sensitivity, with the messages and the factors that it goes into.
const SENSITIVITY_BYTES: f64 = 120.0;
/// The addresses that a thread reserves for its stack and its allocations.
const THREAD_BYTES: f64 = 140e6;

const GB: f64 = 1e9;

/// What a process is to do.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// Solve by a method that is not known yet.
    Any,
    Central,
    /// Coordinate the regions, and be the agents of any whose networks it has.
    Coordinator,
    /// Be the agent of this region.
    Agent(usize),
}

/// Fails if this role with these networks needs more memory than there is.
pub(crate) fn require<'a>(
    system: &SystemSpec,
    networks: impl Iterator<Item = &'a Network>,
    role: Role,
) -> Result<(), InputError> {
    available().map_or(Ok(()), |bytes| {
        require_within(system, &Vec::from_iter(networks), role, bytes)
    })
}

fn needed(system: &SystemSpec, networks: &[&Network], role: Role, periods: usize) -> f64 {
    let elements = networks.iter().map(|own| {
        own.buses.len()
            + own.branches.len()
            + own.switches.len()
            + own.generators.len()
            + own.storage.len()
    });
    let links = networks.iter().map(|own| {
        let ramps = own
            .generators
            .iter()
            .filter(|unit| unit.ramp != Default::default());
        (own.storage.len() + ramps.count()) as f64 * f64::from(periods > 1)
    });
    let entries = || {
        let mut topology = tieline_opf::topology(system);
        topology.periods = periods;
        sensitivity_entries(&topology)
    };
    let (ties, entries) = match role {
        Role::Any | Role::Central => (system.ties.len(), 0),
        Role::Coordinator => (system.ties.len(), entries().iter().sum()),
        Role::Agent(region) => (system.ties_of(region).count(), entries()[region]),
    };
    let pairs = match role {
        Role::Central => links.sum::<f64>().powi(2),
        _ => links.map(|count| count * count).sum(),
    };
    let a_period =
        ELEMENT_BYTES * (elements.sum::<usize>() + ties) as f64 + LINK_PAIR_BYTES * pairs;
    a_period * periods as f64 + SENSITIVITY_BYTES * entries as f64
}

fn require_within(
    system: &SystemSpec,
    networks: &[&Network],
    role: Role,
    available: f64,
) -> Result<(), InputError> {
    let periods = system.horizon.map_or(1, |horizon| horizon.periods);
    let bytes = needed(system, networks, role, periods);
    if bytes <= available {
        return Ok(());
    }
    // The advice must hold for the default method, and for a process that has grown a little.
    let advised = if matches!(role, Role::Any) {
        Role::Coordinator
    } else {
        role
    };
    let fewer = std::iter::successors(Some(periods), |own| {
        Some(own * 9 / 10).filter(|&own| own > 0)
    });
    let fitting = fewer
        .skip(1)
        .find(|&own| needed(system, networks, advised, own) <= 0.9 * available);
    let mut advice = Vec::from_iter(fitting.map(|own| format!("solve at most {own} periods")));
    if matches!(role, Role::Coordinator)
        && !networks.is_empty()
        && needed(system, networks, Role::Central, periods) <= 0.9 * available
    {
        advice.push("use `--method central`, for which ties cost little".into());
    }
    advice.push("use a host with more memory".into());
    let what = match periods {
        1 => "the system needs".into(),
        _ => format!("{periods} periods need"),
    };
    Err(InputError::from(Diagnostic::at(
        system.file.as_deref(),
        system.horizon_line,
        format!(
            "{what} up to {:.1} GB of memory, and this process may have {:.1} GB",
            bytes / GB,
            available / GB
        ),
        advice.join(", or "),
    )))
}

/// The least of the host's memory, its control group's limit and the process's own, in bytes. Only
/// Linux tells.
fn available() -> Option<f64> {
    let figure = |path: &str, label: &str| {
        let text = fs::read_to_string(path).ok()?;
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse::<f64>().ok()
    };
    let reserved = || {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        THREAD_BYTES * (threads + 2) as f64
    };
    let limits = [
        figure("/proc/meminfo", "MemTotal:").map(|kib| 1024.0 * kib),
        figure("/proc/self/limits", "Max address space").map(|limit| (limit - reserved()).max(0.0)),
        figure("/sys/fs/cgroup/memory.max", ""),
        figure("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Circuit, TieSpec};
    use crate::{Horizon, System};

    fn refusal(system: &System, role: Role, gigabytes: f64) -> Option<String> {
        let networks = Vec::from_iter(system.regions.iter().map(|own| &*own.network));
        let found = require_within(
            system.interconnection.spec(),
            &networks,
            role,
            gigabytes * GB,
        );
        found.err().map(|error| error.to_string())
    }

    #[test]
    fn the_horizon_that_a_refusal_advises_is_not_refused() {
        let mut system = System::example().unwrap();
        system.set_horizon(Horizon::new(200, 60)).unwrap();
        let text = refusal(&system, Role::Any, 0.1).unwrap();
        let (_, rest) = text.split_once("at most ").unwrap();
        let periods = rest.split(' ').next().unwrap().parse().unwrap();
        system.set_horizon(Horizon::new(periods, 60)).unwrap();
        assert_eq!(refusal(&system, Role::Coordinator, 0.1), None);
        assert!(periods > 20, "{text}");
    }

    #[test]
    fn many_ties_between_two_regions_count_with_their_square() {
        let grid = System::example().unwrap().network("tso").unwrap().clone();
        let pair = System::builder(100.0)
            .region("a", grid.clone())
            .region("b", grid);
        let tie = |at: u64| {
            TieSpec::new(
                ("a", 1 + at % 29),
                ("b", 1 + at % 23),
                Circuit::new(0.0, 9.0),
            )
        };
        let system = (0..1200)
            .map(tie)
            .fold(pair, |own, tie| own.tie(tie))
            .build()
            .unwrap();
        let text = refusal(&system, Role::Coordinator, 1.0).unwrap();
        assert!(
            text.contains("--method central") && !text.contains("periods"),
            "{text}"
        );
        assert_eq!(refusal(&system, Role::Central, 1.0), None);
    }
}
