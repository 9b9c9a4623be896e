//! Refuses a horizon that cannot fit in this host's memory, before anything is built for it.

use std::fs;

use tieline_model::{Diagnostic, InputError, Network, SystemSpec};

/// The least memory that a solve takes for a bus, a branch or a unit in one period, and for a tie.
/// The benchmarks take more, so a horizon that is refused would not have fitted.
const ELEMENT_BYTES: f64 = 2_000.0;
const TIE_BYTES: f64 = 2_000.0;

const GB: f64 = 1e9;

/// Fails if these networks and `ties` over the system's horizon need more memory than there is.
pub(crate) fn require<'a>(
    system: &SystemSpec,
    networks: impl Iterator<Item = &'a Network>,
    ties: usize,
) -> Result<(), InputError> {
    require_within(
        system,
        networks,
        ties,
        system.horizon.and_then(|_| available()),
    )
}

pub(super) fn require_within<'a>(
    system: &SystemSpec,
    networks: impl Iterator<Item = &'a Network>,
    ties: usize,
    available: Option<f64>,
) -> Result<(), InputError> {
    let (Some(horizon), Some(available)) = (system.horizon, available) else {
        return Ok(());
    };
    let size = |own: &Network| {
        own.buses.len() + own.branches.len() + own.generators.len() + own.storage.len()
    };
    let a_period =
        ELEMENT_BYTES * networks.map(size).sum::<usize>() as f64 + TIE_BYTES * ties as f64;
    let (periods, needed) = (horizon.periods, a_period * horizon.periods as f64);
    if needed <= available {
        return Ok(());
    }
    Err(InputError::from(Diagnostic::at(
        system.file.as_deref(),
        system.horizon_line,
        format!(
            "{periods} periods need at least {:.1} GB of memory, and this process may have {:.1} GB",
            needed / GB,
            available / GB
        ),
        format!(
            "solve fewer than {:.0} periods, or run each region's agent on a host of its own",
            (available / a_period).ceil()
        ),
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
    let limits = [
        figure("/proc/meminfo", "MemTotal:").map(|kib| 1024.0 * kib),
        figure("/proc/self/limits", "Max address space"),
        figure("/sys/fs/cgroup/memory.max", ""),
        figure("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}
