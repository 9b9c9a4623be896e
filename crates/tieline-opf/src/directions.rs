//! Keeps a storage unit from charging and discharging at once, by giving it one direction in each
//! period in which it would. A DC line that would waste power gets one direction too.

mod cheapest;

use std::collections::{BTreeMap, HashMap};

use tieline_model::Region;

use crate::formulation::{Direction, OperatingPoint, StoreState};
use crate::units::dc_mismatch;
use cheapest::{Period, cheapest};

/// On the way to an optimum, a price within so many barrier weights of 0 counts as 0.
const ZERO_BARRIERS: f64 = 10.0;
/// From this barrier weight on, waste is taken to be free at such a price,
const FREE_BARRIER: f64 = 1e-5;
/// or at a price below this share of the unit of price,
const SMALL_PRICE: f64 = 1e-2;
/// if a unit runs both ways with this share of its rating.
const WASTED_SHARE: f64 = 0.02;
/// If all units discharged at once, a negative price is taken to fall by this share. So they take
/// turns, and do not all need the same lines in the same periods.
const PRICE_RESPONSE: f64 = 0.3;
/// At a point of least violation, a price is the violation that a MW adds. Below this it is noise.
const LEAST_RELIEF: f64 = 0.1;

/// The directions of storage units, each by its period and its place in that.
pub(crate) type Directions = BTreeMap<(usize, usize), Direction>;

/// The end that sends on DC lines, each by its period and its place in that.
pub(crate) type Senders = BTreeMap<(usize, usize), usize>;

/// The end that should send on each DC line that loses more than it should, by more than
/// `tolerance_mw`. If both its ends draw power, that is the one where power is worth less.
pub(crate) fn wasting_lines(
    periods: &[Region],
    points: &[OperatingPoint],
    tolerance_mw: f64,
) -> Senders {
    let mut senders = Senders::new();
    for (period, (region, point)) in periods.iter().zip(points).enumerate() {
        let ends = point.outputs[region.generators.len()..].chunks(2);
        for (index, (line, ends)) in region.dc_lines.iter().zip(ends).enumerate() {
            let (sender, mismatch) = dc_mismatch(line, ends);
            if line.senders.len() > 1 && mismatch < -tolerance_mw {
                let [from, to] = line.ends.each_ref().map(|end| point.prices[end.bus]);
                let both_draw = ends.iter().all(|[p, _]| *p < 0.0);
                let cheaper = usize::from(to < from);
                senders.insert((period, index), if both_draw { cheaper } else { sender });
            }
        }
    }
    senders
}

/// At this barrier weight on the way to an optimum: directions for the periods in which a unit is
/// paid to waste energy. Those in which that is merely free show later.
pub(crate) fn foresee(
    periods: &[Region],
    states: &[&[StoreState]],
    given: &Directions,
    barrier: f64,
) -> Directions {
    let zero = ZERO_BARRIERS * barrier;
    choose(periods, states, given, zero, |period, index| {
        let StoreState {
            powers: [charge, discharge],
            inner_price,
            ..
        } = states[period][index];
        let wastes = charge.min(discharge) > WASTED_SHARE * rating(&periods[period], index);
        let is_free = inner_price < zero || (wastes && inner_price < SMALL_PRICE);
        inner_price < -zero || (barrier <= FREE_BARRIER && is_free)
    })
}

/// The most power with which a unit can both charge and discharge.
fn rating(region: &Region, index: usize) -> f64 {
    let store = &region.storage[index];
    (store.charge_mw[1].min(store.discharge_mw[1])).min(store.energy_mwh[1] / region.hours)
}

/// Directions for the periods that are open and have none yet. At a price below `-zero` they are the
/// cheapest at the prices of `states`. At any other, they keep the course of the unit's energy.
pub(crate) fn choose(
    periods: &[Region],
    states: &[&[StoreState]],
    given: &Directions,
    zero: f64,
    is_open: impl Fn(usize, usize) -> bool,
) -> Directions {
    let mut units = BTreeMap::<usize, Vec<_>>::new();
    for (period, region) in periods.iter().enumerate() {
        let stores = region.storage.iter().enumerate();
        for (index, store) in stores.filter(|(_, store)| !store.is_lossless()) {
            units
                .entry(store.unit.row)
                .or_default()
                .push((period, index));
        }
    }
    let is_open = |place: &(usize, usize)| is_open(place.0, place.1) && !given.contains_key(place);
    let size = |places: &[(usize, usize)]| rating(&periods[places[0].0], places[0].1);
    let mut units = Vec::from_iter(
        units
            .into_values()
            .filter(|places| places.iter().any(is_open)),
    );
    units.sort_by(|a, b| size(b).total_cmp(&size(a)));
    let fleet: f64 = units.iter().map(|places| size(places)).sum();
    // In each period, the share of all these units that has chosen to discharge.
    let mut discharging = vec![0.0; periods.len()];
    let mut directions = Directions::new();
    for places in &units {
        let period = |&(period, index): &(usize, usize)| {
            let price = Some(states[period][index].price).filter(|price| price.abs() > zero);
            Period {
                store: &periods[period].storage[index],
                hours: periods[period].hours,
                price: price.map_or(0.0, |price| {
                    price + PRICE_RESPONSE * discharging[period] * price.min(0.0)
                }),
                given: given.get(&(period, index)).copied(),
            }
        };
        let own = Vec::from_iter(places.iter().map(period));
        let best = cheapest(&own).map_or_else(|| vec![None; own.len()], |(best, _)| best);
        let each = places.iter().zip(own).zip(best);
        for ((&place, Period { store, .. }), best) in each.filter(|own| is_open(own.0.0)) {
            let [charge, discharge] = states[place.0][place.1].powers;
            let kept =
                match store.charge_efficiency * charge > discharge / store.discharge_efficiency {
                    true => Direction::Charge,
                    false => Direction::Discharge,
                };
            if best == Some(Direction::Discharge) && fleet.is_normal() {
                discharging[place.0] += size(places) / fleet;
            }
            directions.insert(place, best.unwrap_or(kept));
        }
    }
    directions
}

/// At a point of least violation: the periods in which a unit that is held to charging could
/// discharge, to make room for a surplus in a later one.
pub(crate) fn making_room(
    periods: &[Region],
    points: &[OperatingPoint],
    given: &Directions,
) -> Directions {
    let (mut changes, mut best_later) = (Directions::new(), HashMap::new());
    for (&(period, index), _) in given.iter().rev().filter(|(_, d)| **d == Direction::Charge) {
        let (store, price) = (
            &periods[period].storage[index],
            points[period].storage[index].price,
        );
        // What a MWh of room relieves later, less what making it adds now.
        let later: &mut f64 = best_later.entry(store.unit.row).or_default();
        let gain = *later + price * store.discharge_efficiency;
        if gain > LEAST_RELIEF && price > -LEAST_RELIEF && *later > 0.0 {
            changes.insert((period, index), Direction::Discharge);
        } else {
            *later = later.max(-price / store.charge_efficiency);
        }
    }
    changes
}
