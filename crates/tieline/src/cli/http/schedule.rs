//! The tie schedule of an applied step, cut down to what a page can show, and its part of the page.

use maud::{Markup, html};

use super::chart::{self, MAX_LINES};
use crate::text::{fixed, named};
use crate::{TieFlow, TiePeriod};

const MAX_LISTED_TIES: usize = 500;
/// A day of five-minute periods.
const MAX_CHARTED_PERIODS: usize = 288;

/// The least that a chart's scale covers.
const LEAST_MW: f64 = 0.01;
const LEAST_PRICE: f64 = 1.0;

#[derive(Debug)]
pub(super) struct Schedule {
    /// The name of its step.
    pub step: String,
    ties: usize,
    periods: usize,
    /// The first ties, in the order of the system file.
    listed: Vec<ListedTie>,
    /// The starts of the first periods.
    times: Vec<String>,
    /// The ties with the largest flows, in that order too.
    charted: Vec<ChartedTie>,
}

#[derive(Debug)]
struct ListedTie {
    /// In the first period.
    flow: TieFlow,
    /// The least and the greatest active power of all periods.
    range_mw: [f64; 2],
}

#[derive(Debug)]
struct ChartedTie {
    label: String,
    p_mw: Vec<f64>,
    /// At the `from` end, unless the party is an agent at the other.
    prices: Vec<f64>,
}

impl Schedule {
    pub fn new(step: &str, periods: &[TiePeriod]) -> Self {
        let first = periods.first().map_or(&[][..], |period| &period.ties);
        let over_time = |tie: usize| periods.iter().filter_map(move |own| own.ties.get(tie));
        let ranges = Vec::from_iter((0..first.len()).map(|tie| {
            let widen =
                |[low, high]: [f64; 2], own: &TieFlow| [low.min(own.p_mw), high.max(own.p_mw)];
            over_time(tie).fold([f64::NAN; 2], widen)
        }));
        let peak = |tie: usize| ranges[tie][1].max(-ranges[tie][0]).max(0.0);
        let mut largest = Vec::from_iter(0..first.len());
        largest.sort_by(|&a, &b| peak(b).total_cmp(&peak(a)));
        largest.truncate(MAX_LINES);
        largest.sort_unstable();
        let price = |flow: &TieFlow| match flow.price_from.is_finite() {
            true => flow.price_from,
            false => flow.price_to,
        };
        let charted = largest.into_iter().map(|tie| {
            let flows = || over_time(tie).take(MAX_CHARTED_PERIODS);
            ChartedTie {
                label: label(&first[tie]),
                p_mw: flows().map(|flow| flow.p_mw).collect(),
                prices: flows().map(price).collect(),
            }
        });
        let listed = first.iter().zip(&ranges).take(MAX_LISTED_TIES);
        let times = periods.iter().take(MAX_CHARTED_PERIODS);
        Self {
            step: step.into(),
            ties: first.len(),
            periods: periods.len(),
            listed: Vec::from_iter(listed.map(|(flow, &range_mw)| ListedTie {
                flow: flow.clone(),
                range_mw,
            })),
            times: times.map(|period| period.time.clone()).collect(),
            charted: charted.collect(),
        }
    }

    pub fn render(&self) -> Markup {
        html! {
            @if self.ties == 0 {
                p.note { "There are no ties." }
            } @else {
                @if self.periods > 1 { (self.charts()) }
                (self.table())
                @if self.periods > 1 { (self.table_of_periods()) }
            }
        }
    }

    fn charts(&self) -> Markup {
        let chart = |title, values: fn(&ChartedTie) -> &[f64], least_span| {
            let lines = self.charted.iter().map(|tie| (&*tie.label, values(tie)));
            chart::levels(title, &self.times, &Vec::from_iter(lines), least_span)
        };
        html! {
            .charts {
                (chart("Active power into the tie at its from end, MW", |tie| &tie.p_mw, LEAST_MW))
                (chart("Price, $/MWh", |tie| &tie.prices, LEAST_PRICE))
            }
            ul.legend {
                @for (index, tie) in self.charted.iter().enumerate() {
                    li { span class={ "c" (index) } {} (tie.label) }
                }
            }
            @if self.charted.len() < self.ties {
                p.note { "The charts show the " (self.charted.len()) " of " (self.ties) " ties with the largest flows." }
            }
            @if self.times.len() < self.periods {
                p.note { "The charts show the first " (self.times.len()) " of " (self.periods) " periods." }
            }
        }
    }

    fn table(&self) -> Markup {
        let has_range = self.periods > 1;
        html! {
            details #ties open[self.ties <= MAX_LINES] {
                summary {
                    "The ties in the applied period ("
                    @if self.listed.len() < self.ties { "the first " (self.listed.len()) " of " }
                    (self.ties) ")"
                }
                .table { table {
                    tr {
                        th.words { "tie" } th { "MW" } th { "Mvar" } th { "$/MWh, from end" } th { "$/MWh, to end" }
                        @if has_range { th { "least MW of the horizon" } th { "greatest MW" } }
                    }
                    @for ListedTie { flow, range_mw } in &self.listed {
                        tr {
                            td.words { (label(flow)) @if flow.at_limit { ", at a limit" } }
                            (cell(flow.p_mw, 3)) (cell(flow.q_mvar, 3))
                            (cell(flow.price_from, 2)) (cell(flow.price_to, 2))
                            @if has_range { (cell(range_mw[0], 3)) (cell(range_mw[1], 3)) }
                        }
                    }
                } }
            }
        }
    }

    fn table_of_periods(&self) -> Markup {
        html! {
            details #periods {
                summary { "The charted ties in each period, MW" }
                .table { table {
                    tr { th.words { "period" } @for tie in &self.charted { th { (tie.label) } } }
                    @for (period, time) in self.times.iter().enumerate() {
                        tr {
                            td.words { (time) }
                            @for tie in &self.charted { (cell(tie.p_mw.get(period).copied().unwrap_or(f64::NAN), 3)) }
                        }
                    }
                } }
            }
        }
    }
}

fn label(flow: &TieFlow) -> String {
    named(&format!("{} → {}", flow.from, flow.to), &flow.name)
}

/// A table's cell, with a dash for a figure that the party does not know.
pub(super) fn cell(value: f64, decimals: usize) -> Markup {
    html! { td { @if value.is_finite() { (fixed(value, decimals)) } @else { "–" } } }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(ties: usize, periods: usize) -> String {
        let period = |period: usize| TiePeriod {
            time: period.to_string(),
            ties: Vec::from_iter((0..ties).map(|tie| {
                let mut flow = TieFlow::unknown("<b>:1".into(), format!("dso-{tie}:1"));
                (flow.p_mw, flow.q_mvar) = (-((tie * period) as f64), 1.0);
                (flow.price_from, flow.price_to) = (period as f64, 20.0);
                flow
            })),
        };
        let schedule = Schedule::new("1", &Vec::from_iter((1..=periods).map(period)));
        schedule.render().into_string()
    }

    #[test]
    fn a_large_schedule_lists_every_tie_and_charts_the_largest() {
        let page = page(400, 96);
        assert!(page.len() < 150_000, "{}", page.len());
        assert_eq!(page.matches("class=\"line ").count(), 2 * MAX_LINES);
        assert!(page.contains("dso-399:1</title>") && !page.contains("dso-0:1</title>"));
        assert!(page.contains("dso-0:1</td>") && page.contains("<td>-38304.000</td>"));
        assert!(!page.contains("<b>"));
    }

    #[test]
    fn a_larger_one_says_what_it_leaves_out() {
        let page = page(600, 300);
        assert!(page.contains("the first 500 of 600") && page.contains("the first 288 of 300"));
    }

    #[test]
    fn one_period_has_figures_and_no_chart() {
        let page = page(3, 1);
        assert!(page.contains("<td>-2.000</td>") && !page.contains("<svg"));
    }
}
