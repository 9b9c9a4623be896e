//! The printed margins, and a replay's tables.

use super::section::Section;
use super::{MAX_LIMITS, MAX_ROWS};
use crate::report::risk::{
    KINDS, MarginRow, broken_label, frequency, margin_rows, probability, verdict,
};
use crate::text::{count, fixed, named};
use crate::{RegionResult, Replay, RiskSummary};

pub(super) fn line(risk: &RiskSummary) -> String {
    let premium =
        (risk.premium).map(|own| format!(", {} $/h above the plain optimum", fixed(own, 2)));
    format!(
        "risk: {} for each limit, by {} on {}; {} {}{}\n",
        probability(risk.probability),
        risk.ambiguity,
        count(risk.samples, "sample"),
        risk.passes,
        if risk.passes == 1 { "pass" } else { "passes" },
        premium.unwrap_or_default(),
    )
}

/// Those that cost something.
pub(super) fn margins(results: &[RegionResult]) -> String {
    let (labels, numbers) = (["region", "element", "limit"], ["margin", "cost $/h"]);
    let mut section = Section::new("Margins", "dearest", &labels, &numbers);
    for MarginRow {
        region,
        margin,
        cost,
    } in margin_rows(results)
        .into_iter()
        .filter(|own| own.cost > 0.0)
    {
        let cells = [
            region.name.clone(),
            named(&margin.element, &margin.name),
            margin.limit.clone(),
            format!("{} {}", fixed(margin.margin, 4), margin.unit),
            fixed(cost, 2),
        ];
        section.row(cost, cells);
    }
    section.render(MAX_LIMITS)
}

pub(in crate::cli) fn replay(replay: &Replay) -> String {
    let mut section = Section::new(
        "Broken limits",
        "most often broken",
        &["region", "element", "limit"],
        &["broken"],
    );
    for own in &replay.limits {
        let cells = [
            own.region.clone(),
            broken_label(own),
            own.limit.clone(),
            frequency(own.share),
        ];
        section.row(own.share, cells);
    }
    let kinds = KINDS.map(|(kind, name)| format!("{name} {}", frequency(replay.most_often(kind))));
    format!(
        "{}\nmost often broken: {}\n{}",
        verdict(replay),
        kinds.join(", "),
        section.render(MAX_ROWS)
    )
}
