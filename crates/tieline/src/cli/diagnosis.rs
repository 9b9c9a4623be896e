//! How a run ended, in words, and the coordinator's part of the diagnosis if it did not converge.

use crate::{AgentSolution, Status, Summary, TieFlow};

/// A list of names stops after so many.
const MAX_NAMES: usize = 12;

/// The status as a heading, and what a reader must know before the figures.
pub(super) fn heading(status: Status) -> (&'static str, &'static str) {
    match status {
        Status::Converged => ("converged", ""),
        Status::NotConverged => (
            "NOT CONVERGED",
            "The figures below are the last iterate, and no valid operating point.\n",
        ),
        Status::Infeasible => (
            "INFEASIBLE",
            "The figures below are the point of least violation, and no valid operating point.\n\
             The diagnosis is local: no point nearby violates less, but a feasible one may exist far away.\n",
        ),
    }
}

/// The regions and ties behind a run that did not converge.
pub(super) fn diagnosis(summary: &Summary) -> String {
    let ties = |chosen: fn(&TieFlow) -> bool| {
        let ties = summary.ties.iter().filter(|tie| chosen(tie));
        ties.map(|tie| format!("{} to {}", tie.from, tie.to))
            .collect()
    };
    let disagreeing = line("Ties that still disagree", ties(|tie| !tie.agrees));
    let violating = summary.regions.iter().filter(|region| region.falls_short);
    let violating = violating.map(|region| region.name.clone()).collect();
    match summary.status {
        Status::Converged => String::new(),
        Status::NotConverged => {
            disagreeing + &line("Regions whose balances or limits fail", violating)
        }
        Status::Infeasible => {
            line(
                "Regions with a power deficit or another violation (their agents say where)",
                violating,
            ) + &line("Ties with binding limits", ties(|tie| tie.at_limit))
                + &disagreeing
        }
    }
}

/// What an agent has been told of where the fault lies.
pub(super) fn fault_for_agent(solution: &AgentSolution) -> String {
    let names = solution.falling_short.clone();
    let title = match solution.region.violations.is_empty() {
        true => "This region's balances and limits hold. Regions in which they fail",
        false => "Regions whose balances or limits fail",
    };
    line(title, names)
}

fn line(title: &str, names: Vec<String>) -> String {
    let shown = names[..names.len().min(MAX_NAMES)].join(", ");
    match names.len() {
        0 => String::new(),
        1..=MAX_NAMES => format!("{title}: {shown}\n"),
        all => format!("{title}: {shown}, and {} more\n", all - MAX_NAMES),
    }
}
