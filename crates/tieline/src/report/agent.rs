//! An operator's report: its own regions and their ties, from its agents' files alone.

use maud::{Markup, html};

use super::calendar::Calendar;
use super::digest::own_tie_label;
use super::page::{Heading, page};
use super::table::{MAX_LISTED, table};
use super::text::{first_period, fixed, within};
use super::{horizon, overview, regions, risk, status};
use crate::folder::RegionHead;
use crate::text::count;
use crate::{RegionResult, Status};

/// The heading names so many regions.
const MAX_NAMES: usize = 3;

pub(crate) fn agent_html(head: &RegionHead, own: &[RegionResult]) -> String {
    let calendar = own.first().and_then(Calendar::of_region);
    let calendar = calendar.map(|calendar| calendar.lasting(head.minutes));
    let body = html! {
        (status::of_regions(head, own, calendar.as_ref()))
        (figures(own, calendar.as_ref()))
        @if let Some(calendar) = &calendar { (horizon::of_agents(own, calendar, head.status)) }
        (ties(head, own))
        (risk::section(None, own, None))
        (regions::section(own, head.status, own.len()))
    };
    let names = match own.len() {
        ..=MAX_NAMES => Vec::from_iter(own.iter().map(|own| own.name.as_str())).join(", "),
        all => count(all, "region"),
    };
    let heading = Heading {
        kind: "An operator's part of an optimal power flow".into(),
        regions: Some(names),
        stamp: &head.stamp,
        extent: calendar.map(|calendar| calendar.extent()),
    };
    page(&heading, body)
}

fn figures(own: &[RegionResult], calendar: Option<&Calendar>) -> Markup {
    let hours = calendar.map(|calendar| calendar.hours().unwrap_or(f64::NAN));
    let mean: f64 = own.iter().map(RegionResult::mean_objective).sum();
    let total =
        (calendar.zip(hours)).map(|(calendar, hours)| mean * hours * calendar.periods as f64);
    let costs = overview::cost_figures("own cost", mean, total);
    overview::row(costs.into_iter().chain(overview::balance(own, hours)))
}

fn ties(head: &RegionHead, own: &[RegionResult]) -> Markup {
    let mut rows = Vec::new();
    for region in own {
        rows.extend(region.ties.iter().map(|tie| {
            let bus = within(own, region, format!("bus {}", tie.bus));
            let [import, p, q] = [tie.import_mw, tie.p_mw, tie.q_mvar].map(|own| fixed(own, 3));
            let price = if head.status == Status::Infeasible {
                f64::NAN
            } else {
                tie.price
            };
            (
                false,
                [own_tie_label(tie), bus, import, fixed(price, 2), p, q],
            )
        }));
    }
    let columns = [
        "tie",
        "own end",
        "import MW",
        "$/MWh at own end",
        "MW at from",
        "Mvar at from",
    ];
    html! {
        @if !rows.is_empty() {
            h2 { "Own ties" (first_period(head.periods.is_some())) }
            (table("Flows and prices", (columns, 2), rows.into_iter(), MAX_LISTED))
        } @else if head.stamp.solved_at.is_none() {
            p.note { "The version that wrote this result kept no ties in a region's file." }
        }
    }
}
