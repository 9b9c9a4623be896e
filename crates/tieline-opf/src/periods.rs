//! A region over its periods, as the methods see it: one grid with a copy of each bus and of each
//! tie for every period.

use tieline_consensus::message::{
    Description, Refusal, RiskReply, RiskRequest, Setup, TerminalState, Termination, Verification,
    Verify,
};
use tieline_model::{MultiPeriod, Region};
use tieline_nlp::Iterate;

use crate::algebra::{Builder, Part, Program, Section};
use crate::description::describe;
use crate::directions::{self, Directions, Senders, choose, making_room, wasting_lines};
use crate::forest::Forest;
use crate::formulation::{Formulation, OperatingPoint, Solution, fix_idle_storage, link};
use crate::physics::{self, Links, tolerance_in};
use crate::result::RegionResult;
use crate::risk::{EarlierMargins, Margins, Scene};
use crate::units::fixed_cost;

/// At an optimum, a price below this share of the unit of price counts as 0.
const LEAST_PRICE: f64 = 1e-5;

type Range = std::ops::Range<usize>;

pub(crate) struct Periods {
    pub region: MultiPeriod,
    forests: Vec<Forest>,
    /// Those that the problem is held to.
    directions: Directions,
    senders: Senders,
    /// Whether some of them have been changed, which happens once at most.
    has_turned: bool,
    margins: Margins,
}

/// A region's check of its own point.
pub(crate) struct Checked {
    pub result: RegionResult,
    pub verification: Verification,
    /// What would keep storage units from charging and discharging at once, and DC lines from
    /// wasting power.
    pub directions: (Directions, Senders),
}

impl Periods {
    pub fn new(region: MultiPeriod) -> Self {
        Self {
            forests: region.periods().iter().map(Forest::new).collect(),
            region,
            directions: Directions::new(),
            senders: Senders::new(),
            has_turned: false,
            margins: Margins::default(),
        }
    }

    /// The same, whose first margins are those of an earlier run.
    pub fn starting_from(region: MultiPeriod, earlier: EarlierMargins) -> Self {
        Self {
            margins: Margins::starting_from(earlier),
            ..Self::new(region)
        }
    }

    pub fn earlier_margins(&self) -> EarlierMargins {
        self.margins.earlier.clone()
    }

    /// Holds the problem to the directions that a check has offered.
    pub fn restrict(&mut self, (directions, senders): (Directions, Senders)) {
        self.senders.extend(senders);
        for (place, direction) in directions {
            self.has_turned |= self.directions.insert(place, direction).is_some();
        }
    }

    /// On the way to an optimum, at this barrier weight: directions for the periods in which a
    /// storage unit would waste energy there. Fixing them now spares the method a second approach.
    pub fn foresee(
        &self,
        formulations: &[Formulation],
        iterate: &Iterate<Program>,
        barrier: f64,
    ) -> Directions {
        let (x, multipliers) = (iterate.variables(), iterate.row_multipliers());
        let each = formulations.iter().zip(self.all());
        let states =
            Vec::from_iter(each.map(|(own, region)| own.store_states(region, x, multipliers)));
        let states = Vec::from_iter(states.iter().map(Vec::as_slice));
        directions::foresee(self.all(), &states, &self.directions, barrier)
    }

    /// Undoes that, and any margins.
    pub fn release(&mut self) {
        self.margins = Margins::starting_from(std::mem::take(&mut self.margins.earlier));
        (self.directions, self.senders, self.has_turned) = Default::default();
    }

    pub fn all(&self) -> &[Region] {
        self.region.periods()
    }

    /// The periods with the limits that the problem has.
    pub fn limited(&self) -> &[Region] {
        self.margins.tightened.as_deref().unwrap_or(self.all())
    }

    pub fn serve_risk(
        &mut self,
        points: &[OperatingPoint],
        request: &RiskRequest,
    ) -> Result<RiskReply, Refusal> {
        let (region, forests) = (&self.region, &self.forests[..]);
        (self.margins).serve(
            Scene {
                region,
                forests,
                points,
            },
            request,
        )
    }

    /// Ends a run at the point that was checked, unless `status` claims more than was found there.
    pub fn finish(
        &mut self,
        points: &[OperatingPoint],
        checked: &mut Checked,
        status: Termination,
    ) -> Result<(), Refusal> {
        if status == Termination::Converged && !checked.verification.holds {
            return Err(Refusal::OutOfOrder);
        }
        let (region, forests) = (&self.region, &self.forests[..]);
        (self.margins).finish(
            Scene {
                region,
                forests,
                points,
            },
            status,
            &mut checked.result,
        )
    }

    fn grids(&self) -> impl Iterator<Item = (&Region, &Forest)> {
        self.all().iter().zip(&self.forests)
    }

    pub fn describe(&self) -> Description {
        describe(self.grids())
    }

    /// The cost that the problem leaves out, summed over the periods.
    pub fn fixed_cost(&self) -> f64 {
        self.all().iter().map(fixed_cost).sum()
    }

    /// Each period's ranges in the lists of all terminals and of all tied components, if those have
    /// these lengths.
    fn ranges(&self, terminals: usize, components: usize) -> Result<Vec<[Range; 2]>, Refusal> {
        let mut ends = [0, 0];
        let ranges = Vec::from_iter(self.grids().map(|(region, forest)| {
            let starts = ends;
            ends = [starts[0] + region.terminals.len(), starts[1] + forest.tied];
            [starts[0]..ends[0], starts[1]..ends[1]]
        }));
        (ends == [terminals, components])
            .then_some(ranges)
            .ok_or(Refusal::Malformed)
    }

    /// Adds every period and what joins them, without the terminals. `index` tells this region from
    /// any others in the same problem.
    pub fn formulate(
        &self,
        builder: &mut Builder,
        index: usize,
        setup: &Setup,
    ) -> Result<Vec<Formulation>, Refusal> {
        if setup.component_angle.len() != setup.component_fixes_angle.len() {
            return Err(Refusal::Malformed);
        }
        let ranges = self.ranges(setup.terminal_on_loop.len(), setup.component_angle.len())?;
        let formulate =
            |(period, ((region, forest), [terminals, components])): (_, (_, [Range; 2]))| {
                let own = Setup {
                    terminal_on_loop: setup.terminal_on_loop[terminals].to_vec(),
                    component_fixes_angle: setup.component_fixes_angle[components.clone()].to_vec(),
                    component_angle: setup.component_angle[components].to_vec(),
                    blocks: Vec::new(),
                    ..*setup
                };
                let section = Section {
                    region: index,
                    period,
                    part: Part::Grid,
                };
                Formulation::new(builder, region, forest, &own, section)
            };
        let grids = self.limited().iter().zip(&self.forests);
        let formulations = grids.zip(ranges).enumerate().map(formulate);
        let mut formulations = formulations.collect::<Result<Vec<_>, _>>()?;
        link(builder, self.all(), &mut formulations);
        for (&(period, index), &direction) in &self.directions {
            formulations[period].restrict(builder, index, direction);
        }
        for (&(period, line), &sender) in &self.senders {
            formulations[period].restrict_sender(builder, line, sender);
        }
        fix_idle_storage(builder, self.all(), &formulations);
        Ok(formulations)
    }

    pub fn read(
        &mut self,
        formulations: &[Formulation],
        solution: &Solution,
    ) -> Vec<OperatingPoint> {
        self.margins.forget_assessment();
        Vec::from_iter(
            self.grids()
                .zip(formulations)
                .map(|((region, forest), own)| {
                    let mut point = own.read(region, forest, solution);
                    if self.margins.tightened.is_some() {
                        point.shadow_prices = own.shadow_prices(region, solution);
                    }
                    point
                }),
        )
    }

    /// Checks the physics of every period, and of what joins them. `power_scale` is the size of the
    /// region's own flows in MW.
    pub fn check(
        &self,
        points: &[OperatingPoint],
        verify: &Verify,
        power_scale: f64,
    ) -> Result<Checked, Refusal> {
        let ranges = self.ranges(verify.terminals.len(), verify.component_angle.len())?;
        let mut links = Links::new(self.all(), points, power_scale);
        let (mut results, times) = (Vec::new(), self.region.times());
        let mut whole = Verification {
            holds: true,
            ..Verification::default()
        };
        for (period, ((region, forest), [terminals, components])) in
            self.grids().zip(ranges).enumerate()
        {
            let own = Verify {
                component_angle: verify.component_angle[components].to_vec(),
                terminals: verify.terminals[terminals].to_vec(),
            };
            let (mut result, verification) =
                physics::check(region, forest, &points[period], &own, &mut links);
            if let Some(time) = times.get(period) {
                result.date(period + 1, time.to_string(), region);
                whole
                    .violated_periods
                    .extend(verification.has_violation.then_some(period as u32));
            }
            whole.holds &= verification.holds;
            whole.objective += verification.objective;
            whole.has_violation |= verification.has_violation;
            whole.terminal_agrees.extend(verification.terminal_agrees);
            whole
                .terminal_at_limit
                .extend(verification.terminal_at_limit);
            results.push(result);
        }
        let states = Vec::from_iter(points.iter().map(|point| &point.storage[..]));
        let is_open = |period, index| links.needs_direction(period, index);
        let mut directions = choose(self.all(), &states, &self.directions, LEAST_PRICE, is_open);
        if directions.is_empty() && points[0].is_elastic && !self.has_turned {
            directions = making_room(self.all(), points, &self.directions);
        }
        let mut senders = wasting_lines(self.all(), points, tolerance_in("MW", power_scale));
        senders.retain(|place, _| !self.senders.contains_key(place));
        whole.would_restrict = !(directions.is_empty() && senders.is_empty());
        Ok(Checked {
            result: match times {
                [] => results.swap_remove(0),
                _ => RegionResult::over(results, points[0].is_elastic),
            },
            verification: whole,
            directions: (directions, senders),
        })
    }
}

/// The terminals of one period after another.
pub(crate) fn terminals(points: &[OperatingPoint]) -> Vec<TerminalState> {
    Vec::from_iter(points.iter().flat_map(|point| &point.terminals).copied())
}
