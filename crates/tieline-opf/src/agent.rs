//! A region as the distributed methods see it.

use tieline_consensus::message::{
    Certificate, Certify, Description, Refusal, Reply, Request, Setup, TerminalState, Termination,
    Verification, Verify,
};
use tieline_consensus::{Agent, LocalProblem};
use tieline_model::Region;
use tieline_nlp::Iterate;

use crate::algebra::{Builder, Program};
use crate::description::describe;
use crate::forest::Forest;
use crate::formulation::{Formulation, OperatingPoint, Solution};
use crate::physics;
use crate::result::RegionResult;
use crate::units::fixed_cost;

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
    /// Each bus's voltage magnitude, then each generator's active and reactive output, per unit.
    /// Empty unless [`RegionAgent::keep_states`] was called.
    pub state: Vec<f64>,
}

impl RegionAgent {
    /// An agent that waits for its first request.
    pub fn new(region: Region) -> Self {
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
    pub fn update(&mut self, region: Region) {
        self.agent.update(|own| *own = PowerRegion::new(region));
    }

    /// Serves one request.
    pub fn handle(&mut self, request: Request) -> Reply {
        if request == Request::Describe {
            self.trace.clear();
        }
        let moves = request.is_iteration();
        let reply = self.agent.handle(request);
        let PowerRegion {
            region,
            formulation,
            ..
        } = self.agent.region();
        if let (true, Some(formulation), Some(x)) = (moves, formulation, self.agent.variables()) {
            let state = if self.keeps_states {
                formulation.state(region, x)
            } else {
                Vec::new()
            };
            self.trace.push(Snapshot {
                conic_residual: formulation.conic_residual(region, x),
                state,
            });
        }
        reply
    }

    /// The region's result, once the run is over.
    pub fn result(&self) -> Option<&RegionResult> {
        self.agent.region().result.as_ref()
    }
}

pub(crate) struct PowerRegion {
    region: Region,
    forest: Forest,
    formulation: Option<Formulation>,
    point: Option<OperatingPoint>,
    checked: Option<(RegionResult, Verification)>,
    result: Option<RegionResult>,
}

impl PowerRegion {
    pub fn new(region: Region) -> Self {
        let forest = Forest::new(&region);
        Self {
            region,
            forest,
            formulation: None,
            point: None,
            checked: None,
            result: None,
        }
    }
}

impl tieline_consensus::Region for PowerRegion {
    type Problem = Program;

    fn describe(&self) -> Description {
        describe(&self.region, &self.forest)
    }

    fn build(&mut self, setup: &Setup) -> Result<LocalProblem<Program>, Refusal> {
        let (region, mut builder) = (&self.region, Builder::default());
        let mut formulation = Formulation::new(&mut builder, region, &self.forest, setup)?;
        for (index, (terminal, &on_loop)) in region
            .terminals
            .iter()
            .zip(&setup.terminal_on_loop)
            .enumerate()
        {
            if terminal.is_to_end {
                let copy = formulation.add_copy_bus(&mut builder, region, index, on_loop);
                formulation.add_to_end(&mut builder, region, index, copy);
            } else {
                formulation.add_from_end(&mut builder, region, index, on_loop);
            }
        }
        let local = LocalProblem {
            problem: builder.finish(),
            shared: formulation.boundary(),
            objective_unit: formulation.objective_unit(),
            fixed_cost: fixed_cost(region),
        };
        (self.formulation, self.point, self.checked) = (Some(formulation), None, None);
        Ok(local)
    }

    fn inspect(&mut self, iterate: &Iterate<Program>) -> Vec<TerminalState> {
        let read = |formulation: &Formulation| {
            formulation.read(&self.region, &self.forest, &Solution::of(iterate))
        };
        self.point = self.formulation.as_ref().map(read);
        self.checked = None;
        self.point
            .iter()
            .flat_map(|point| point.terminals.clone())
            .collect()
    }

    fn verify(&mut self, verify: &Verify) -> Result<Verification, Refusal> {
        let point = self.point.as_ref().ok_or(Refusal::OutOfOrder)?;
        let (_, verification) = self.checked.insert(physics::check(
            &self.region,
            &self.forest,
            point,
            verify,
            point.power_unit,
        )?);
        Ok(verification.clone())
    }

    fn certify(&mut self, request: &Certify) -> Result<Certificate, Refusal> {
        let point = self.point.as_ref().ok_or(Refusal::OutOfOrder)?;
        crate::certify::serve(&self.region, point, request)
    }

    fn finish(&mut self, status: Termination) -> Result<(), Refusal> {
        let checked = self
            .checked
            .as_ref()
            .filter(|(_, verification)| verification.holds || status != Termination::Converged);
        self.result = Some(checked.ok_or(Refusal::OutOfOrder)?.0.clone());
        Ok(())
    }
}
