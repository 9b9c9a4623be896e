//! One period's margins from pass to pass: those that the problem keeps, and those that its point needs.

use tieline_model::{Region, Risk};

use super::limits::{self, Limit, Quantity};
use super::margin::MarginRule;
use super::power_flow::{Equations, PowerFlows};
use crate::formulation::{Element, OperatingPoint};
use crate::physics::tolerance_in;
use crate::result::{Margin, Violation};

/// A margin is set this share above what the last point needed, so that the next point, which needs
/// a little more or less, keeps it too.
const CUSHION: f64 = 0.01;
/// The margins have settled if those that are larger than needed cost at most this share of all.
const WASTE: f64 = 0.03;
/// A margin that turns round moves this share of the way.
const DAMPING: f64 = 0.7;
/// From this pass on no margin falls, which ends any cycle.
const RISING_PASS: usize = 6;
/// A limit's margins take at most this share of its range. A point there may need less.
const MOST_OF_RANGE: f64 = 0.98;
/// A shortfall of room that a pass leaves above this share of itself is there to stay.
const LASTING_SHORTFALL: f64 = 0.9;

/// A point may be inside a margin by this share of what the check of the physics allows past a limit,
/// and a smaller margin counts as none.
const TOLERANCE_SHARE: f64 = 0.3;
/// A power is never off by more than that share of this, in per unit.
const POWER_TOLERANCE: f64 = 1e-5;

/// One limit's margins, for its lower and its upper side.
#[derive(Clone, Copy, Default)]
struct Sides {
    applied: [f64; 2],
    needed: [f64; 2],
    /// The last change of `applied`.
    change: [f64; 2],
    radius: [Option<f64>; 2],
    /// How far the point is from each side.
    room: [f64; 2],
    /// By how much the range was too small for the margins last applied.
    shortfall: f64,
}

#[derive(Clone)]
pub(super) struct Tightening {
    limits: Vec<Limit>,
    sides: Vec<Sides>,
    /// The size of the region's flows in MW.
    scale_mw: f64,
    base_mva: f64,
    /// By how many samples those without a power flow are too many, now and in the last pass.
    excess_failures: [usize; 2],
    passes: usize,
}

impl Tightening {
    pub fn new(region: &Region) -> Self {
        let limits = limits::of(region);
        Self {
            sides: vec![Sides::default(); limits.len()],
            limits,
            scale_mw: 0.0,
            base_mva: region.base_mva,
            excess_failures: [0; 2],
            passes: 0,
        }
    }

    /// Takes the margins of an earlier period as needed, if that had the same limits.
    pub fn start_from(&mut self, earlier: &Self) {
        let key = |limit: &Limit| (limit.element, limit.quantity);
        if self
            .limits
            .iter()
            .map(key)
            .eq(earlier.limits.iter().map(key))
        {
            for (own, earlier) in self.sides.iter_mut().zip(&earlier.sides) {
                own.needed = earlier.needed;
            }
        }
    }

    /// Works out what the point needs from the samples that have a power flow, which are `kept` of
    /// all `folds`. The others have used up their part of the probability. `errors` gives the error of
    /// a sample in a column.
    pub fn assess(
        &mut self,
        mut risk: Risk,
        (equations, flows): (&Equations, &mut PowerFlows),
        (kept, errors): (&[usize], impl Fn(usize, usize) -> f64),
        folds: &[u32],
    ) {
        let failures = folds.len() - kept.len();
        let allowed = risk.probability * folds.len() as f64 - failures as f64;
        let excess = (1.0 - allowed).ceil().clamp(0.0, failures as f64);
        (self.excess_failures[0], self.scale_mw) = (excess as usize, flows.unit_mw);
        if kept.is_empty() {
            return;
        }
        risk.probability = (allowed.max(1.0) / kept.len() as f64).min(risk.probability);
        let folds = Vec::from_iter(kept.iter().map(|&sample| folds[sample]));
        let mut rule = MarginRule::new(risk, &folds);
        let (values, mut movements) =
            limits::movements(&self.limits, equations, flows, (kept, errors));
        let each = self.limits.iter().zip(&mut self.sides).zip(values);
        for (((limit, own), value), movements) in each.zip(movements.chunks_mut(kept.len())) {
            own.room = [value - limit.range[0], limit.range[1] - value];
            for side in 0..2 {
                movements
                    .iter_mut()
                    .for_each(|movement| *movement = -*movement);
                let (margin, radius) = match limit.range[side].is_finite() {
                    true => rule.margin(movements),
                    false => (0.0, None),
                };
                let counts = margin > tolerance(limit, self.scale_mw, self.base_mva);
                (own.needed[side], own.radius[side]) = (if counts { margin } else { 0.0 }, radius);
            }
        }
    }

    /// The units whose reactive range is too small to hold their voltage.
    pub fn overtaxed(&self) -> impl Iterator<Item = usize> {
        self.each()
            .filter_map(|(limit, own)| match (limit.element, limit.quantity) {
                (Element::Unit(unit), Quantity::Reactive) => {
                    (shortfall(limit, own.needed) > 0.0).then_some(unit)
                }
                _ => None,
            })
    }

    fn each(&self) -> impl Iterator<Item = (&Limit, &Sides)> {
        self.limits.iter().zip(&self.sides)
    }

    /// Whether the point is as far from each limit as it needs to be.
    pub fn holds(&self) -> bool {
        let holds = |(limit, own): (&Limit, &Sides)| {
            let tolerance = tolerance(limit, self.scale_mw, self.base_mva);
            (0..2).all(|side| {
                own.needed[side] == 0.0 || own.needed[side] <= own.room[side] + tolerance
            })
        };
        self.excess_failures[0] == 0 && self.each().all(holds)
    }

    /// What the margins cost in $/h, and what they would cost less if each were as small as needed.
    /// Margins that can no longer fall do not count.
    pub fn cost_and_waste(&self, point: &OperatingPoint) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (limit, own) in self.each().filter(|_| self.passes < RISING_PASS) {
            for side in 0..2 {
                let price = point.shadow_price(limit.element, limit.names()[side]);
                sums[0] += price * own.applied[side];
                sums[1] += price * (own.applied[side] - own.needed[side]).max(0.0);
            }
        }
        sums
    }

    pub fn is_wasteful([cost, waste]: [f64; 2]) -> bool {
        waste > WASTE * cost
    }

    /// The limits whose ranges stay too small, worst first, and any excess of samples without a power flow.
    pub fn lasting_faults(&self, region: &Region) -> Vec<Violation> {
        let lasts = |now: f64, before: f64| before > 0.0 && now > LASTING_SHORTFALL * before;
        let cramped = self
            .each()
            .filter(|(limit, own)| lasts(shortfall(limit, own.needed), own.shortfall));
        let mut cramped = Vec::from_iter(cramped);
        let share = |limit: &Limit, needed| shortfall(limit, needed) / limit.width();
        cramped.sort_by(|a, b| share(b.0, b.1.needed).total_cmp(&share(a.0, a.1.needed)));
        let mut faults = Vec::from_iter(cramped.into_iter().map(|(limit, own)| {
            let fault = match limit.names() {
                [low, high] if low != high => {
                    format!("{low} to {high} is too narrow for its margins")
                }
                [name, _] => format!("its {name} is too small for its margin"),
            };
            Violation::of(
                region,
                limit.element,
                fault,
                shortfall(limit, own.needed),
                limit.unit(),
            )
        }));
        let [now, before] = self.excess_failures.map(|count| count as f64);
        if lasts(now, before) {
            let fault = "too many samples have no power flow".into();
            faults.push(Violation::of(
                region,
                Element::Region,
                fault,
                now,
                "samples",
            ));
        }
        faults
    }

    /// At a point of least violation, the other limits whose margins stand in the way.
    pub fn obstacles(&self, region: &Region, point: &OperatingPoint) -> Vec<Violation> {
        let roomy = self.each().filter(|(_, own)| own.shortfall == 0.0);
        let sides = roomy.flat_map(|own| [(own, 0), (own, 1)]);
        let binding = sides.filter_map(|((limit, own), side)| {
            let (name, margin) = (limit.names()[side], own.applied[side]);
            let fault = format!("no feasible point keeps the margin of its {name}");
            (margin * point.shadow_price(limit.element, name) > 0.0)
                .then(|| Violation::of(region, limit.element, fault, margin, limit.unit()))
        });
        binding.collect()
    }

    /// Moves the margins to those needed, and returns the region with its limits tightened by them.
    pub fn tighten(&mut self, region: &Region) -> Region {
        let mut tightened = region.clone();
        self.passes += 1;
        self.excess_failures = [0, self.excess_failures[0]];
        for (limit, own) in self.limits.iter().zip(&mut self.sides) {
            let mut margins = [0, 1].map(|side| {
                // A solve meets a limit only to its tolerance, which may be more than the cushion.
                let overshoot = (own.applied[side] - own.room[side].max(0.0)).max(0.0);
                let change = (1.0 + CUSHION) * own.needed[side] + overshoot - own.applied[side];
                own.applied[side]
                    + match change * own.change[side] < 0.0 {
                        _ if self.passes >= RISING_PASS => change.max(0.0),
                        true => DAMPING * change,
                        false => change,
                    }
            });
            own.shortfall = shortfall(limit, own.needed);
            let (sum, most) = (margins[0] + margins[1], MOST_OF_RANGE * limit.width());
            if sum > most {
                margins = margins.map(|margin| margin * most / sum);
            }
            own.change = [0, 1].map(|side| margins[side] - own.applied[side]);
            own.applied = margins;
            if margins != [0.0; 2] {
                limit.tighten(&mut tightened, margins);
            }
        }
        tightened
    }

    /// The margins that the point needs, dearest first.
    pub fn margins(&self, region: &Region, point: &OperatingPoint) -> Vec<Margin> {
        let sides = self.each().flat_map(|own| [(own, 0), (own, 1)]);
        let needed = sides.filter(|((_, own), side)| own.needed[*side] > 0.0);
        let mut margins = Vec::from_iter(needed.map(|((limit, own), side)| {
            let ((table, id, name), side_name) =
                (limit.element.identity(region), limit.names()[side]);
            let price = point.shadow_price(limit.element, side_name);
            Margin {
                element: limit.element.name(region),
                limit: side_name.into(),
                value: limit.range[side],
                margin: own.needed[side],
                room: own.room[side],
                unit: limit.unit().into(),
                cost: price * own.applied[side],
                radius: own.radius[side],
                table,
                id,
                name,
            }
        }));
        margins.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        margins
    }
}

/// By how much a limit's range is too small for these margins.
fn shortfall(limit: &Limit, margins: [f64; 2]) -> f64 {
    (margins[0] + margins[1] - MOST_OF_RANGE * limit.width()).max(0.0)
}

fn tolerance(limit: &Limit, scale_mw: f64, base_mva: f64) -> f64 {
    let most = match limit.quantity {
        Quantity::Voltage | Quantity::Angle => f64::INFINITY,
        _ => POWER_TOLERANCE * base_mva,
    };
    TOLERANCE_SHARE * tolerance_in(limit.unit(), scale_mw).min(most)
}
