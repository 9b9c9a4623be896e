//! The map of regions and ties, which needs the summary alone.

use std::collections::{BTreeMap, HashMap};

use maud::{Markup, html};

use super::chart::{AMBER, RED};
use super::digest::tie_label;
use super::held::is_held;
use super::layout::{Position, distance, layout};
use super::text::{
    COST, MVAR, MW, PRICE, brief, extent, first_period, fixed, region_of, shortened,
};
use crate::{RegionCost, Status, Summary, TieFlow};

const WIDTH: f64 = 1120.0;
const MARGIN: Position = (130.0, 56.0);
/// With more regions than this, only those with several neighbours are named.
const MAX_LABELLED: usize = 40;
/// An arrow names so many of its ties.
const MAX_NAMED: usize = 12;
/// A smaller flow prints as zero, and has no direction.
const NO_FLOW_MW: f64 = 5e-4;
const GREY: &str = "#8793a1";
/// The colours of the lowest and the highest price.
const RAMP: [[f64; 3]; 2] = [[214.0, 236.0, 248.0], [8.0, 69.0, 130.0]];

/// All ties between two regions.
#[derive(Default)]
struct Corridor<'a> {
    /// From the earlier region of the system file to the later.
    p_mw: f64,
    ties: Vec<&'a TieFlow>,
    is_held: bool,
}

struct RegionGraph<'a> {
    links: BTreeMap<(usize, usize), Corridor<'a>>,
    /// Each region's mean price at its ends of ties; NaN without one.
    prices: Vec<f64>,
}

impl<'a> RegionGraph<'a> {
    fn new(summary: &'a Summary) -> Self {
        let names = summary.regions.iter().map(|region| region.name.as_str());
        let index: HashMap<_, _> = names.zip(0..).collect();
        let region = |end: &str| index.get(region_of(end)).copied();
        let mut links = BTreeMap::<(usize, usize), Corridor>::new();
        let mut sums = vec![(0.0, 0.0); summary.regions.len()];
        for tie in &summary.ties {
            let ends = region(&tie.from).zip(region(&tie.to));
            let Some((from, to)) = ends.filter(|(from, to)| from != to) else {
                continue;
            };
            let link = links.entry((from.min(to), from.max(to))).or_default();
            link.p_mw += if from < to { tie.p_mw } else { -tie.p_mw };
            link.ties.push(tie);
            link.is_held |= is_held(summary, tie);
            for (end, price) in [(from, tie.price_from), (to, tie.price_to)] {
                sums[end] = (sums[end].0 + price, sums[end].1 + 1.0);
            }
        }
        let prices = sums.iter().map(|(sum, count)| sum / count).collect();
        Self { links, prices }
    }
}

pub(super) fn section(summary: &Summary) -> Markup {
    let RegionGraph { links, mut prices } = RegionGraph::new(summary);
    if links.is_empty() {
        return html! {};
    }
    if summary.status == Status::Infeasible {
        prices.fill(f64::NAN);
    }
    let count = summary.regions.len();
    let pairs: Vec<_> = links.keys().copied().collect();
    let height = (300.0 + 16.0 * count as f64).min(760.0);
    let (places, unit) = fit(layout(count, &pairs), height);
    let is_crowded = count > MAX_LABELLED;
    let mut neighbours = vec![Vec::new(); count];
    for &(a, b) in &pairs {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let degrees: Vec<_> = neighbours.iter().map(Vec::len).collect();
    let radius = |region: usize| {
        let leaf = (0.3 * unit).clamp(2.0, 12.0).round();
        if degrees[region] > 1 {
            1.5 * leaf
        } else {
            leaf
        }
    };
    let has_name = |region: usize| !is_crowded || (degrees[region] > 1 && unit > 20.0);
    let largest = extent(links.values().map(|link| link.p_mw.abs())).map_or(0.0, |flows| flows.1);
    let range = extent(prices.iter().copied());
    let scale = PRICE.scale(prices.iter().copied());
    let color = |price: f64| match scale {
        Some((low, high)) if price.is_finite() => shade((price - low) / (high - low)),
        _ => "#fff".into(),
    };
    html! {
        h2 { "Regions and ties" (first_period(summary.periods.is_some())) }
        .table { svg.map viewBox={ "0 0 " (WIDTH) " " (height) } text-anchor="middle" role="img" aria-label="Map of regions and ties" {
            @for (&(a, b), link) in &links {
                @let (from, to) = if link.p_mw < 0.0 { (b, a) } else { (a, b) };
                // A head stays clear of a hub's labels.
                @let rim = radius(to) + if degrees[to] > 1 && has_name(to) { 24.0 } else { 0.0 };
                (arrow(link, places[from], places[to], rim.min(distance(places[a], places[b]) / 3.0), largest, is_crowded))
            }
            @for (index, region) in summary.regions.iter().enumerate() {
                @let (stroke, width) = if region.falls_short { (RED, 3) } else { ("#44505e", 1) };
                circle cx=(places[index].0) cy=(places[index].1) r=(radius(index))
                    fill=(color(prices[index])) stroke=(stroke) stroke-width=(width)
                    stroke-dasharray=[region.hold.as_ref().map(|_| "3 2")] {
                    title { (region_hint(summary, region, prices[index])) }
                }
            }
            @for (&(a, b), link) in links.iter().filter(|_| links.len() <= MAX_LABELLED) {
                // Off the middle, where ties cross, and towards the end with fewer ties.
                @let share = if degrees[a] > degrees[b] { 0.62 } else { 0.38 };
                (flow_label(link.p_mw, between(places[a], places[b], share)))
            }
            @for (index, region) in summary.regions.iter().enumerate().filter(|entry| has_name(entry.0)) {
                @let hub = match neighbours[index][..] { [hub] => Some(places[hub]), _ => None };
                g {
                    title { (region_hint(summary, region, prices[index])) }
                    (region_label(region, prices[index], places[index], radius(index), hub))
                }
            }
        } }
        p.legend.note {
            @if let Some(((low, high), (from, to))) = range.zip(scale) {
                span {
                    "Mean price at a region's ties: "
                    @if fixed(low, 2) == fixed(high, 2) {
                        (PRICE.of(low)) " in all"
                    } @else {
                        (fixed(from, 2))
                        span.ramp style={ "background:linear-gradient(90deg," (color(from)) "," (color(to)) ")" } {}
                        (PRICE.of(to))
                    }
                }
            }
            @if !summary.held.is_empty() { span { "Dashed: held." } }
            span { "Arrows: net active power, up to " (brief(largest)) " MW." }
            span { "Amber: at a limit. Red: disagrees or has a violation. Point at a mark for its figures." }
        }
    }
}

fn region_hint(summary: &Summary, region: &RegionCost, price: f64) -> String {
    let name = &region.name;
    if let Some(why) = &region.hold {
        return format!("{name}: held, as {why}\nIts cost and its prices are unknown.");
    }
    let mut text = format!("{name}: {}", COST.of(region.objective));
    text.extend(summary.periods.map(|_| " on average"));
    text.extend(price.is_finite().then(|| format!(", {}", PRICE.of(price))));
    text.extend(
        region
            .falls_short
            .then_some("\nA balance or a limit fails."),
    );
    text
}

fn flow_label(p_mw: f64, (x, y): Position) -> Markup {
    let label = format!("{} MW", brief(p_mw.abs()));
    let width = 8.0 * label.len() as f64;
    html! {
        rect.flow x=((x - width / 2.0).round()) y=(y.round() - 7.0) width=(width) height="14" fill="#fff" {}
        text.flow x=(x) y=(y.round() + 4.0) { (label) }
    }
}

/// Name and price: around the node, or, if it has one neighbour, on the side away from that `hub`.
fn region_label(
    region: &RegionCost,
    price: f64,
    (x, y): Position,
    rim: f64,
    hub: Option<Position>,
) -> Markup {
    let (anchor, x, name_y, price_y) = match hub.map(|hub| (x - hub.0, y - hub.1)) {
        None => ("middle", x, y - rim - 5.0, y + rim + 14.0),
        Some((dx, dy)) if dx > 1.5 * dy.abs() => ("start", x + rim + 5.0, y - 2.0, y + 12.0),
        Some((dx, dy)) if -dx > 1.5 * dy.abs() => ("end", x - rim - 5.0, y - 2.0, y + 12.0),
        Some((_, ..0.0)) => ("middle", x, y - rim - 19.0, y - rim - 5.0),
        Some(_) => ("middle", x, y + rim + 14.0, y + rim + 28.0),
    };
    html! {
        g text-anchor=(anchor) {
            text.name x=(x) y=(name_y) { (shortened(&region.name)) }
            @if price.is_finite() { text x=(x) y=(price_y) { (PRICE.of(price)) } }
            @else if region.hold.is_some() { text x=(x) y=(price_y) { "held" } }
        }
    }
}

/// A line with its head `rim` short of `to`.
fn arrow(
    link: &Corridor,
    from: Position,
    to: Position,
    rim: f64,
    largest: f64,
    is_crowded: bool,
) -> Markup {
    let color = match &link.ties {
        ties if ties.iter().any(|tie| !tie.agrees) => RED,
        ties if ties.iter().any(|tie| tie.at_limit) => AMBER,
        _ => GREY,
    };
    let share = (link.p_mw.abs() / largest).sqrt();
    let has_flow = share.is_finite() && link.p_mw.abs() >= NO_FLOW_MW;
    let share = if has_flow { share } else { 0.0 };
    let width = if is_crowded {
        0.3 + share
    } else {
        1.0 + 3.0 * share
    };
    let (length, head) = (distance(from, to).max(1.0), 4.0 + 2.5 * width);
    let tip = between(to, from, (rim + 1.0) / length);
    let neck = between(to, from, (rim + 1.0 + head) / length);
    let side = (0.45 * (neck.1 - tip.1), 0.45 * (tip.0 - neck.0));
    let corner = |sign: f64| {
        format!(
            "{:.1},{:.1}",
            neck.0 + sign * side.0,
            neck.1 + sign * side.1
        )
    };
    html! {
        g {
            title {
                @for tie in link.ties.iter().take(MAX_NAMED) {
                    (tie_label(tie)) ": " (MW.of(tie.p_mw)) ", " (MVAR.of(tie.q_mvar))
                    @if link.is_held { ", held" } @else if !tie.agrees { ", disagrees" } @else if tie.at_limit { ", at a limit" }
                    "\n"
                }
                @if link.ties.len() > MAX_NAMED { "and " (link.ties.len() - MAX_NAMED) " more" }
            }
            // A thin line is hard to point at.
            @if !is_crowded { line x1=(from.0) y1=(from.1) x2=(to.0) y2=(to.1) stroke="transparent" stroke-width="14" {} }
            line x1=(from.0) y1=(from.1) x2=(to.0) y2=(to.1) stroke=(color)
                stroke-width=(fixed(width, 1)) opacity=[is_crowded.then_some(0.5)]
                stroke-dasharray=[link.is_held.then_some("6 4")] {}
            @if share > 0.0 {
                polygon points={ (tip.0) "," (tip.1) " " (corner(1.0)) " " (corner(-1.0)) } fill=(color) {}
            }
        }
    }
}

/// The places in pixels, and the pixels to a unit of the layout. The map is wide, so the layout
/// may be stretched sideways.
fn fit(places: Vec<Position>, height: f64) -> (Vec<Position>, f64) {
    let xs = extent(places.iter().map(|place| place.0)).unwrap_or_default();
    let ys = extent(places.iter().map(|place| place.1)).unwrap_or_default();
    let across = (WIDTH - 2.0 * MARGIN.0) / (xs.1 - xs.0).max(1.0);
    let down = ((height - 2.0 * MARGIN.1) / (ys.1 - ys.0).max(1.0)).min(across);
    let across = across.min(2.5 * down);
    let pixel = |(x, y): Position| {
        let x = WIDTH / 2.0 + across * (x - (xs.0 + xs.1) / 2.0);
        let y = height / 2.0 + down * (y - (ys.0 + ys.1) / 2.0);
        (x.round(), y.round())
    };
    (places.into_iter().map(pixel).collect(), down)
}

fn between(a: Position, b: Position, share: f64) -> Position {
    let mix = |a: f64, b: f64| (10.0 * (a + share * (b - a))).round() / 10.0;
    (mix(a.0, b.0), mix(a.1, b.1))
}

fn shade(share: f64) -> String {
    let [r, g, b] = [0, 1, 2].map(|at| (RAMP[0][at] + share * (RAMP[1][at] - RAMP[0][at])) as u8);
    format!("#{r:02x}{g:02x}{b:02x}")
}
