//! Tables of a region's buses, branches and units in one period.

use maud::Markup;

use super::chart::{RED, color};
use super::digest::{branch_label, bus_label, flow_mva, percent, storage_label, voltage_room};
use super::table::{MAX_ELEMENTS, MAX_LISTED, ranked_table, table};
use super::text::fixed;
use crate::text::unit_labels;
use crate::{BusResult, RegionResult};

/// In the order of the case file. Of too many it keeps the dearest and the cheapest or, without
/// prices, those nearest to a voltage limit.
pub(super) fn buses(region: &RegionResult, has_prices: bool) -> Markup {
    let mut buses = Vec::from_iter(&region.buses);
    let (room, half) = (|bus: &BusResult| voltage_room([bus]), MAX_ELEMENTS / 2);
    if buses.len() > MAX_ELEMENTS && has_prices {
        buses.sort_by(|a, b| b.lmp.total_cmp(&a.lmp));
        buses[half..].rotate_right(half);
    } else if buses.len() > MAX_ELEMENTS {
        buses.sort_by(|a, b| room(a).total_cmp(&room(b)));
    }
    let rows = buses.into_iter().map(|bus| {
        let price = fixed(if has_prices { bus.lmp } else { f64::NAN }, 2);
        let [vm, low, high] = [bus.vm, bus.vmin, bus.vmax].map(|own| fixed(own, 4));
        let cells = [bus_label(bus), price, vm, fixed(bus.va_deg, 2), low, high];
        (color(room(bus)) == RED, cells)
    });
    let head = ["bus", "$/MWh", "V p.u.", "angle deg", "Vmin", "Vmax"];
    let kept = match has_prices {
        true => format!("the {half} dearest and the {half} cheapest"),
        false => format!("the {MAX_ELEMENTS} nearest to a voltage limit"),
    };
    ranked_table(
        "Bus prices and voltages",
        (head, 1),
        rows,
        (MAX_ELEMENTS, &kept),
    )
}

/// The most loaded first, and then those without a rating by their flow.
pub(super) fn branches(region: &RegionResult) -> Markup {
    let mut branches = Vec::from_iter(&region.branches);
    branches.sort_by(|a, b| {
        let [first, second] = [a, b].map(|own| own.loading.unwrap_or(-1.0));
        (second.total_cmp(&first)).then(flow_mva(b).total_cmp(&flow_mva(a)))
    });
    let rows = branches.into_iter().map(|own| {
        let [mva, p, q, loss] =
            [flow_mva(own), own.pf_mw, own.qf_mvar, own.loss_mw].map(|own| fixed(own, 3));
        let is_over = own.loading.is_some_and(|share| color(1.0 - share) == RED);
        (
            is_over,
            [branch_label(own), fixed(percent(own), 1), mva, p, q, loss],
        )
    });
    let head = [
        "branch",
        "loading %",
        "MVA",
        "MW at from",
        "Mvar at from",
        "losses MW",
    ];
    let kept = format!("the {MAX_ELEMENTS} most loaded");
    ranked_table("Branches", (head, 1), rows, (MAX_ELEMENTS, &kept))
}

pub(super) fn storage(regions: &[RegionResult]) -> Markup {
    let mut rows = Vec::new();
    for region in regions {
        rows.extend(region.storage.iter().map(|unit| {
            let rating = unit.energy_rating_mwh.unwrap_or(f64::NAN);
            let [p, q, energy, rating] =
                [unit.p_mw, unit.q_mvar, unit.energy_mwh, rating].map(|figure| fixed(figure, 3));
            let (region, bus) = (region.name.clone(), unit.bus.to_string());
            (
                false,
                [region, storage_label(unit), bus, p, q, energy, rating],
            )
        }));
    }
    let head = [
        "region",
        "unit",
        "bus",
        "MW given",
        "Mvar given",
        "final MWh",
        "rating MWh",
    ];
    table("Storage", (head, 2), rows.into_iter(), MAX_LISTED)
}

pub(super) fn units(region: &RegionResult) -> Markup {
    let mut units: Vec<_> = region.generators.iter().zip(unit_labels(region)).collect();
    units.sort_by(|(a, _), (b, _)| b.pg_mw.abs().total_cmp(&a.pg_mw.abs()));
    let rows = units.into_iter().map(|(unit, label)| {
        let powers = [
            Some(unit.pg_mw),
            Some(unit.qg_mvar),
            unit.pmin_mw,
            unit.pmax_mw,
        ];
        let [p, q, low, high] = powers.map(|power| fixed(power.unwrap_or(f64::NAN), 3));
        (false, [label, unit.bus.to_string(), p, q, low, high])
    });
    let head = ["unit", "bus", "MW", "Mvar", "Pmin", "Pmax"];
    let kept = format!("the {MAX_ELEMENTS} largest");
    ranked_table("Units", (head, 1), rows, (MAX_ELEMENTS, &kept))
}
