//! `generated`: ALADIN alone on seeded hard systems, against the central method.

mod grids;

use std::fs;

use clap::Args;

use crate::Result;
use crate::sweep::{central_options, gap, status_failure, sweep, unaided_options, unless};

/// How far from the central objective a run may end, on either side.
const CENTRAL_GAP: f64 = 1e-6;

#[derive(Args)]
pub struct Arguments {
    /// How many systems to solve
    #[arg(long, value_name = "N", default_value_t = 100)]
    systems: u64,
    /// The first seed. The method's constants were chosen on seeds below 2,000
    #[arg(long, value_name = "SEED", default_value_t = 2001)]
    first: u64,
    /// Give each system about so many buses [default: 200 to 4,000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(10..=5_000_000))]
    buses: Option<u32>,
    /// Leave out the central solve, and with it the check of the cost
    #[arg(long)]
    no_central: bool,
}

/// Returns whether every run passed.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let seeds = (0..arguments.systems).map(|count| arguments.first.wrapping_add(count));
    let runs = seeds.map(|seed| (format!("seed {seed}"), seed));
    let headings = [
        "buses",
        "regions",
        "gap",
        "iterations",
        "seconds",
        "peak MB",
    ];
    let tally = sweep("generated", &headings, runs, |_, seed| {
        let system = grids::generate(seed, arguments.buses.map(|buses| buses as usize))?;
        let solution = tieline::solve(&system, &unaided_options())?;
        let buses: usize = solution
            .regions
            .iter()
            .map(|region| region.buses.len())
            .sum();
        let summary = solution.summary;
        let (mut failure, mut gap_cell) = (status_failure(&summary), String::new());
        if !arguments.no_central {
            let central = tieline::solve(&system, &central_options())?.summary;
            let gap = gap(&summary, central.objective);
            gap_cell = format!("{gap:.1e}");
            failure = (failure.or(status_failure(&central).map(|_| "NO CENTRAL")))
                .or(unless(gap.abs() <= CENTRAL_GAP, "GAP"));
        }
        let cells = vec![
            buses.to_string(),
            summary.regions.len().to_string(),
            gap_cell,
            summary.iterations.to_string(),
            format!("{:.2}", summary.seconds),
            peak_megabytes().map_or(String::new(), |peak| peak.to_string()),
        ];
        Ok((summary, cells, failure))
    })?;
    Ok(tally.failed.is_empty())
}

/// The most memory that this process has held so far, where Linux tells it.
fn peak_megabytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024 / 1_000_000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_systems_reach_the_central_cost_by_aladin_alone() {
        for seed in 0..12 {
            let system = grids::generate(seed, Some(150)).unwrap();
            let [central, aladin] = [central_options(), unaided_options()]
                .map(|options| tieline::solve(&system, &options).unwrap().summary);
            assert_eq!(
                [&central, &aladin].map(status_failure),
                [None; 2],
                "seed {seed}"
            );
            let gap = gap(&aladin, central.objective);
            assert!(gap.abs() <= CENTRAL_GAP, "seed {seed}: {gap}");
        }
    }

    #[test]
    fn a_feasible_system_gets_no_other_verdict() {
        for seed in [717, 1226] {
            let system = grids::generate(seed, None).unwrap();
            for options in [central_options(), unaided_options()] {
                let summary = tieline::solve(&system, &options).unwrap().summary;
                assert_eq!(status_failure(&summary), None, "seed {seed}");
            }
        }
    }

    #[test]
    fn the_central_method_goes_on_until_the_smallest_region_passes_its_check() {
        // ALADIN's costs.
        for (seed, cost) in [
            (598, -2145.273831),
            (848, -165045.1790),
            (1051, -2401.053443),
        ] {
            let system = grids::generate(seed, None).unwrap();
            let central = tieline::solve(&system, &central_options()).unwrap().summary;
            assert_eq!(status_failure(&central), None, "seed {seed}");
            assert!(gap(&central, cost).abs() <= CENTRAL_GAP, "seed {seed}");
        }
    }
}
