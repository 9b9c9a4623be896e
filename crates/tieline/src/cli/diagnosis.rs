//! How a run ended, in words, and the coordinator's part of the diagnosis if it did not converge.

use crate::report::calendar::Calendar;
use crate::report::digest::{self, Recurring};
use crate::report::risk::no_room;
use crate::{AgentSolution, RegionResult, Solution, Status, TieFlow};

/// A list of names stops after so many.
const MAX_NAMES: usize = 12;
/// The same for a list with a line an entry.
const MAX_LINES: usize = 6;

/// The status as a heading, and what a reader must know before the figures. If margins have left no
/// room, `cramped` is their probability, and one that can be met.
pub(super) fn heading(
    status: Status,
    cramped: Option<(f64, Option<f64>)>,
) -> (&'static str, String) {
    let (heading, caveat) = match status {
        Status::Converged => ("converged", ""),
        Status::Partial => (
            "partial",
            "The physics of the regions that were held is unchecked.\n",
        ),
        Status::NotConverged => (
            "NOT CONVERGED",
            "The figures below are the last iterate, and no valid operating point.\n",
        ),
        Status::Infeasible => (
            "INFEASIBLE",
            "The figures below are the point of least violation, and no valid operating point.\n\
             The diagnosis is local: no point nearby violates less, but a feasible one may exist far away.\n",
        ),
    };
    let cramped = cramped.map(|(asked, could_meet)| no_room(asked, could_meet) + "\n");
    (heading, cramped.unwrap_or_else(|| caveat.into()))
}

/// The regions and ties behind a run that did not converge, and over a horizon their periods.
pub(super) fn diagnosis(solution: &Solution) -> String {
    let (summary, calendar) = (&solution.summary, Calendar::of(solution));
    let list = |title: &str, entries: Vec<(String, Vec<usize>)>| {
        let entries = entries.into_iter();
        match &calendar {
            Some(own) => lines(
                title,
                entries
                    .map(|(name, periods)| own.during(&name, &periods))
                    .collect(),
            ),
            None => line(title, entries.map(|(name, _)| name).collect()),
        }
    };
    let ties = |chosen: fn(&TieFlow) -> bool| {
        let ties = digest::ties_where(solution, chosen).into_iter();
        ties.map(|Recurring { worst, periods }| {
            (format!("{} to {}", worst.from, worst.to), periods)
        })
        .collect()
    };
    let disagreeing = list("Ties that still disagree", ties(|tie| !tie.agrees));
    let violating = summary.regions.iter().filter(|region| region.falls_short);
    let violating = violating
        .map(|own| (own.name.clone(), own.periods_short.clone()))
        .collect();
    match summary.status {
        Status::Converged | Status::Partial => String::new(),
        Status::NotConverged => {
            disagreeing + &list("Regions whose balances or limits fail", violating)
        }
        Status::Infeasible if summary.risk.as_ref().is_some_and(|risk| risk.lacks_room) => list(
            "Regions that lack room (their agents name the limits)",
            violating,
        ),
        Status::Infeasible => {
            let linking = calendar
                .as_ref()
                .map(|own| linking_limits(&solution.regions, own));
            list(
                "Regions with a power deficit or another violation (their agents say where)",
                violating,
            ) + &list("Ties with binding limits", ties(|tie| tie.at_limit))
                + &linking.unwrap_or_default()
                + &disagreeing
        }
    }
}

/// What an agent has been told of where the fault lies, and over a horizon what it knows of when.
pub(super) fn fault_for_agent(solution: &AgentSolution) -> String {
    let (region, names) = (&solution.region, solution.falling_short.clone());
    let title = match region.violations.is_empty() {
        true => "This region's balances and limits hold. Regions in which they fail",
        false => "Regions whose balances or limits fail",
    };
    let mut text = line(title, names);
    let Some(calendar) = Calendar::of_region(region) else {
        return text;
    };
    let mut periods = Vec::from_iter(region.violations.iter().filter_map(|own| own.period));
    periods.dedup();
    if !periods.is_empty() {
        text += &(calendar.during("This region's balances or limits fail", &periods) + "\n");
    }
    if solution.status == Status::Infeasible {
        text += &linking_limits(std::slice::from_ref(region), &calendar);
    }
    text
}

fn linking_limits(regions: &[RegionResult], calendar: &Calendar) -> String {
    let lists = digest::linking_limits(regions, calendar);
    lists.map(|(title, limits)| lines(title, limits)).concat()
}

fn lines(title: &str, mut entries: Vec<String>) -> String {
    if entries.is_empty() {
        return String::new();
    }
    if entries.len() > MAX_LINES {
        let more = entries.drain(MAX_LINES..).count();
        entries.push(format!("and {more} more"));
    }
    format!("{title}:\n  {}\n", entries.join("\n  "))
}

fn line(title: &str, names: Vec<String>) -> String {
    let shown = names[..names.len().min(MAX_NAMES)].join(", ");
    match names.len() {
        0 => String::new(),
        1..=MAX_NAMES => format!("{title}: {shown}\n"),
        all => format!("{title}: {shown}, and {} more\n", all - MAX_NAMES),
    }
}
