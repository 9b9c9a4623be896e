//! A region as the distributed methods see it.

use tieline_consensus::message::{
    Certificate, Certify, Description, Refusal, Reply, Request, RiskReply, RiskRequest, Setup,
    TerminalState, Termination, Verification, Verify,
};
use tieline_consensus::{Agent, LocalProblem};
use tieline_model::MultiPeriod;
use tieline_nlp::Iterate;

use crate::algebra::{Builder, Program};
use crate::directions::{Directions, Senders};
use crate::formulation::{Formulation, OperatingPoint, Solution};
use crate::periods::{Checked, Periods, terminals};
use crate::result::RegionResult;

/// One region's agent: it answers the coordinator, and keeps the grid and the result to itself.
pub struct RegionAgent {
    agent: Agent<PowerRegion>,
    keeps_states: bool,
    trace: Vec<Snapshot>,
}

/// A region's point at the end of an iteration. It stays with the agent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// The 2-norm of `(p² + q²) / u − l` over the branches and ties in branch flow form, per unit.
    pub conic_residual: f64,
    /// Each bus's voltage magnitude, then each generator's active and reactive output, per unit,
    /// period by period.
    /// Empty unless [`RegionAgent::keep_states`] was called.
    pub state: Vec<f64>,
}

impl RegionAgent {
    /// An agent that waits for its first request.
    pub fn new(region: impl Into<MultiPeriod>) -> Self {
        Self {
            agent: Agent::new(PowerRegion::new(region)),
            keeps_states: false,
            trace: Vec::new(),
        }
    }

    /// Lets the agent serve ALADIN's active-set form, which shows the coordinator its grid.
    pub fn allow_active_set(&mut self) {
        self.agent.allow_active_set();
    }

    /// Makes the trace keep every iteration's state.
    pub fn keep_states(&mut self) {
        self.keeps_states = true;
    }

    /// One snapshot for each iteration of this run that moved the region's point. An interior-point
    /// step of length 0 moves none.
    pub fn trace(&self) -> &[Snapshot] {
        &self.trace
    }

    /// Takes the region with new data, between two runs. The next run may start warm.
    pub fn update(&mut self, region: impl Into<MultiPeriod>) {
        let earlier = self.agent.region().periods.earlier_margins();
        let periods = Periods::starting_from(region.into(), earlier);
        self.agent.update(PowerRegion::of(periods));
    }

    /// Serves one request.
    pub fn handle(&mut self, request: Request) -> Reply {
        if let Request::Optional(request) = request {
            return self.handle(*request);
        }
        if request == Request::Describe {
            self.trace.clear();
        }
        let moves = request.is_iteration();
        let reply = self.agent.handle(request);
        if let Some(x) = self.agent.variables().filter(|_| moves) {
            let own = self.agent.region();
            let mut snapshot = Snapshot::default();
            for (region, formulation) in own.periods.all().iter().zip(&own.formulations) {
                let residual = formulation.conic_residual(region, x);
                snapshot.conic_residual = snapshot.conic_residual.hypot(residual);
                if self.keeps_states {
                    snapshot.state.extend(formulation.state(region, x));
                }
            }
            self.trace.push(snapshot);
        }
        reply
    }

    /// The region's result, once the run is over.
    pub fn result(&self) -> Option<&RegionResult> {
        let own = self.agent.region();
        (own.checked.as_ref().filter(|_| own.is_finished)).map(|checked| &checked.result)
    }
}

pub(crate) struct PowerRegion {
    periods: Periods,
    /// One for each period, once the problem is built.
    formulations: Vec<Formulation>,
    /// One for each period, once they are inspected.
    points: Vec<OperatingPoint>,
    checked: Option<Checked>,
    /// The directions that the last local solution calls for, until a point is inspected.
    foreseen: Option<Directions>,
    /// Whether the run has ended at the point that was checked.
    is_finished: bool,
}

impl PowerRegion {
    pub fn new(region: impl Into<MultiPeriod>) -> Self {
        Self::of(Periods::new(region.into()))
    }

    fn of(periods: Periods) -> Self {
        Self {
            periods,
            formulations: Vec::new(),
            points: Vec::new(),
            checked: None,
            foreseen: None,
            is_finished: false,
        }
    }
}

impl tieline_consensus::Region for PowerRegion {
    type Problem = Program;

    fn describe(&self) -> Description {
        self.periods.describe()
    }

    fn build(&mut self, setup: &Setup) -> Result<LocalProblem<Program>, Refusal> {
        let mut builder = Builder::over(self.periods.region.times());
        let mut formulations = self.periods.formulate(&mut builder, 0, setup)?;
        for (formulation, region) in formulations.iter_mut().zip(self.periods.limited()) {
            formulation.add_terminals(&mut builder, region);
        }
        let local = LocalProblem {
            problem: builder.finish(),
            shared: formulations
                .iter()
                .flat_map(Formulation::boundary)
                .collect(),
            objective_unit: formulations[0].objective_unit(),
            fixed_cost: self.periods.fixed_cost(),
        };
        (self.formulations, self.points, self.checked) = (formulations, Vec::new(), None);
        Ok(local)
    }

    fn inspect(&mut self, iterate: &Iterate<Program>) -> Vec<TerminalState> {
        self.points = (self.periods).read(&self.formulations, &Solution::of(iterate));
        (self.checked, self.foreseen, self.is_finished) = (None, None, false);
        terminals(&self.points)
    }

    fn verify(&mut self, verify: &Verify) -> Result<Verification, Refusal> {
        let power_scale = self.points.first().ok_or(Refusal::OutOfOrder)?.power_unit;
        let checked = self.periods.check(&self.points, verify, power_scale)?;
        self.is_finished = false;
        Ok(self.checked.insert(checked).verification.clone())
    }

    fn foresee(&mut self, iterate: &Iterate<Program>, barrier: f64) -> bool {
        let directions = self.periods.foresee(&self.formulations, iterate, barrier);
        self.foreseen = (!directions.is_empty()).then_some(directions);
        self.foreseen.is_some()
    }

    fn restrict(&mut self) -> Result<(), Refusal> {
        let checked = self.checked.take().map(|checked| checked.directions);
        let foreseen = self.foreseen.take().map(|own| (own, Senders::new()));
        (self.periods).restrict(foreseen.or(checked).ok_or(Refusal::OutOfOrder)?);
        Ok(())
    }

    fn release(&mut self) {
        self.periods.release();
    }

    fn certify(&mut self, request: &Certify) -> Result<Certificate, Refusal> {
        match &self.points[..] {
            [] => Err(Refusal::OutOfOrder),
            [point] => crate::certify::serve(self.periods.region.first(), point, request),
            _ => Err(Refusal::Malformed),
        }
    }

    fn serve_risk(&mut self, request: &RiskRequest) -> Result<RiskReply, Refusal> {
        self.periods.serve_risk(&self.points, request)
    }

    fn finish(&mut self, status: Termination) -> Result<(), Refusal> {
        let checked = self.checked.as_mut().ok_or(Refusal::OutOfOrder)?;
        let finished = self.periods.finish(&self.points, checked, status);
        self.is_finished = finished.is_ok();
        finished
    }
}
