//! An agent's side of a run.

mod active_set;
mod aladin;
mod boundary;
mod dcc;
mod interior_point;
mod linearisation;

use tieline_nlp::{Blocks, Iterate, Problem};

use crate::foresight::Foresight;
use crate::is_vector;
use crate::message::{
    Certificate, Certify, Description, Product, Refusal, Reply, Request, RiskReply, RiskRequest,
    Setup, Solution, Solve, TerminalState, Termination, Verification, Verify,
};
use crate::parameters::ALADIN;
use boundary::{Boundary, finite, require};

/// What the methods need of a region. Its problem and its list of coupling variables may be any.
pub trait Region {
    /// The local problem.
    type Problem: Problem;

    /// How the region's terminals hang together.
    fn describe(&self) -> Description;

    /// Builds the local problem.
    ///
    /// # Errors
    /// The setup does not fit the region.
    fn build(&mut self, setup: &Setup) -> Result<LocalProblem<Self::Problem>, Refusal>;

    /// Takes the iterate as the region's operating point, and reports the terminals.
    fn inspect(&mut self, iterate: &Iterate<Self::Problem>) -> Vec<TerminalState>;

    /// Checks the physics of the point last inspected.
    ///
    /// # Errors
    /// No point was inspected, or the request does not fit the region.
    fn verify(&mut self, verify: &Verify) -> Result<Verification, Refusal>;

    /// Whether the iterate, which is near the central path at this barrier weight, leads to a point
    /// that [`Self::restrict`] would have to rule out.
    fn foresee(&mut self, _iterate: &Iterate<Self::Problem>, _barrier: f64) -> bool {
        false
    }

    /// Narrows the problem that [`Self::build`] makes, to rule out the point last verified or
    /// foreseen.
    ///
    /// # Errors
    /// There is no such point.
    fn restrict(&mut self) -> Result<(), Refusal> {
        Ok(())
    }

    /// Undoes all of that.
    fn release(&mut self) {}

    /// Does the region's part of the lower bound, at the point last inspected.
    ///
    /// # Errors
    /// No point was inspected, or the request does not fit the region.
    fn certify(&mut self, request: &Certify) -> Result<Certificate, Refusal>;

    /// Does the region's part in finding the margins.
    ///
    /// # Errors
    /// The region knows no risk, or the request does not fit it.
    fn serve_risk(&mut self, _request: &RiskRequest) -> Result<RiskReply, Refusal> {
        Err(Refusal::Malformed)
    }

    /// Keeps the point last verified as the result.
    ///
    /// # Errors
    /// No point was verified, or the status claims more than the region's own check found.
    fn finish(&mut self, status: Termination) -> Result<(), Refusal>;
}

/// A region's problem, in units of its own, with its coupling variables.
pub struct LocalProblem<P> {
    /// The problem.
    pub problem: P,
    /// For each entry of the boundary vector: its variable, and the physical size of 1.
    pub shared: Vec<(usize, f64)>,
    /// The size of an objective of 1, in $/h.
    pub objective_unit: f64,
    /// The cost that the problem's objective leaves out, in $/h.
    pub fixed_cost: f64,
}

/// A built problem, and how far each method has come on it.
struct Local<P> {
    iterate: Iterate<P>,
    boundary: Boundary,
    /// The blocks of its sensitivity that the coordinator wants.
    blocks: Blocks,
    aladin: aladin::State,
    stage: interior_point::Stage,
    active_set: Option<linearisation::ActiveSet>,
    dcc: dcc::State,
}

impl<P: Problem> Local<P> {
    /// Starts on the analysed matrix of `earlier` if that fits, and with `warm` from its solution.
    fn new(
        local: LocalProblem<P>,
        setup: &Setup,
        earlier: Option<Self>,
        warm: bool,
    ) -> Result<Self, Refusal> {
        let blocks =
            Blocks::numbered(local.shared.len(), &setup.blocks).ok_or(Refusal::Malformed)?;
        let (problem, boundary) = Boundary::split(local);
        let (iterate, start) = match earlier {
            Some(mut earlier) => {
                let warm = warm
                    && earlier.boundary.objective_unit == boundary.objective_unit
                    && earlier.return_to_solution();
                let start = earlier.iterate.replace(problem, ALADIN.largest_barrier);
                (earlier.iterate, start.filter(|_| warm))
            }
            None => (Iterate::new(problem, ALADIN.largest_barrier), None),
        };
        Ok(Self {
            iterate,
            boundary,
            blocks,
            aladin: aladin::State::starting_at(start),
            stage: interior_point::Stage::default(),
            active_set: None,
            dcc: dcc::State::default(),
        })
    }

    /// The whole sensitivity of the last solution or Newton matrix, times a vector.
    fn multiply(&mut self, request: &Product) -> Result<Product, Refusal> {
        require(is_vector(&request.vector, self.boundary.units.len()))?;
        if !self.aladin.has_factors() && self.stage < interior_point::Stage::Factorised {
            return Err(Refusal::OutOfOrder);
        }
        let product = self.iterate.sensitivity_times(&request.vector);
        Ok(Product {
            vector: product.into_iter().map(finite).collect(),
        })
    }

    /// Forgets the factors and solutions that another method's requests left.
    fn leave_other_methods(&mut self) {
        self.aladin = aladin::State::default();
        self.stage = interior_point::Stage::Idle;
    }
}

/// A restriction that the last local solution has offered.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Offer {
    None,
    Made,
    /// It holds from the next local solve on, which still starts from the last one's prediction.
    Taken,
}

/// An agent as a state machine: one reply to each request.
pub struct Agent<R: Region> {
    region: R,
    /// The setup of this run, once the region has taken it.
    setup: Option<Setup>,
    /// The problem of that setup. It serves no request once another run has begun.
    local: Option<Local<R::Problem>>,
    allows_active_set: bool,
    foresight: Foresight,
    offer: Offer,
}

impl<R: Region> Agent<R> {
    /// An agent that waits for its first request.
    pub fn new(region: R) -> Self {
        Self {
            region,
            setup: None,
            local: None,
            allows_active_set: false,
            foresight: Foresight::default(),
            offer: Offer::None,
        }
    }

    /// Lets the agent serve ALADIN's active-set form, which shows the coordinator its problem.
    pub fn allow_active_set(&mut self) {
        self.allows_active_set = true;
    }

    /// The current variables of the local problem, once that is built.
    pub fn variables(&self) -> Option<&[f64]> {
        self.local.as_ref().map(|local| local.iterate.variables())
    }

    /// The region served.
    pub fn region(&self) -> &R {
        &self.region
    }

    /// Takes the region with new data, between two runs. The last solution stays, for a setup that
    /// is [warm](Setup::warm).
    pub fn update(&mut self, region: R) {
        (self.region, self.setup) = (region, None);
    }

    fn build(&mut self, setup: Setup, warm: bool) -> Result<(), Refusal> {
        let problem = self.region.build(&setup)?;
        self.local = Some(Local::new(problem, &setup, self.local.take(), warm)?);
        (self.setup, self.offer) = (Some(setup), Offer::None);
        Ok(())
    }

    /// Builds the problem again, from its last solution.
    fn rebuild(&mut self) -> Result<(), Refusal> {
        let setup = self.setup.take().ok_or(Refusal::OutOfOrder)?;
        self.build(setup, true)
    }

    fn solve(&mut self, request: &Solve) -> Result<Solution, Refusal> {
        self.setup.as_ref().ok_or(Refusal::OutOfOrder)?;
        if let Some(local) = self.local.as_mut().filter(|_| self.offer == Offer::Taken) {
            local.leap(request)?;
            self.rebuild()?;
        }
        let local = self.local.as_mut().ok_or(Refusal::OutOfOrder)?;
        let mut solution = local.solve(request)?;
        solution.would_restrict = solution.solved
            && !request.plain
            && self.foresight.is_due(request.barrier)
            && self.region.foresee(&local.iterate, request.barrier);
        self.offer = if solution.would_restrict {
            Offer::Made
        } else {
            Offer::None
        };
        Ok(solution)
    }

    /// Serves one request.
    pub fn handle(&mut self, request: Request) -> Reply {
        self.serve(request).unwrap_or_else(Reply::Refused)
    }

    fn serve(&mut self, request: Request) -> Result<Reply, Refusal> {
        let local =
            (self.local.as_mut().filter(|_| self.setup.is_some())).ok_or(Refusal::OutOfOrder);
        Ok(match request {
            Request::Describe => {
                self.region.release();
                (self.setup, self.foresight) = (None, Foresight::default());
                Reply::Description(Description {
                    serves_products: true,
                    ..self.region.describe()
                })
            }
            Request::Setup(setup) => {
                let warm = setup.warm;
                self.build(setup, warm).map(|()| Reply::Done)?
            }
            Request::Solve(solve) => Reply::Solution(self.solve(&solve)?),
            Request::Predict(predict) => Reply::Prediction(local?.predict(&predict)?),
            Request::Advance(step) => local?.advance(&step).map(|()| Reply::Done)?,
            Request::Multiply(factor) => Reply::Product(local?.multiply(&factor)?),
            Request::Begin(begin) => Reply::Measured(local?.begin(&begin)?),
            Request::Factor(factor) => Reply::Factors(local?.factor(&factor)?),
            Request::Aim(aim) => Reply::Direction(local?.aim(&aim)?),
            Request::Try(step) => Reply::Merit(local?.trial(&step)?),
            Request::Accept(step) => Reply::Measured(local?.accept(&step)?),
            Request::Restore(restore) => Reply::Measured(local?.restore(&restore)?),
            Request::FullSolve(_) | Request::Evaluate(_) if !self.allows_active_set => {
                return Err(Refusal::ActiveSetForbidden);
            }
            Request::FullSolve(solve) => {
                Reply::FullSolution(Box::new(local?.solve_in_full(&solve)?))
            }
            Request::Evaluate(point) => Reply::Evaluation(local?.evaluate(&point)?),
            Request::Support(support) => Reply::Cut(local?.support(&support)?),
            Request::Master(master) => Reply::Proposal(local?.master(&master)?),
            Request::Certify(certify) => Reply::Certificate(self.region.certify(&certify)?),
            Request::Risk(request) => match self.region.serve_risk(&request)? {
                RiskReply::Done => Reply::Done,
                reply => Reply::Risk(reply),
            },
            Request::Wait => Reply::Done,
            Request::Optional(request) => self.serve(*request)?,
            Request::Collect { .. } => return Err(Refusal::OutOfOrder),
            Request::Inspect => {
                self.offer = Offer::None;
                Reply::Terminals(self.region.inspect(&local?.iterate))
            }
            Request::Verify(verify) => Reply::Verification(self.region.verify(&verify)?),
            Request::Restrict => {
                self.region.restrict()?;
                self.foresight.note_restriction();
                match self.offer {
                    Offer::None => self.rebuild()?,
                    _ => self.offer = Offer::Taken,
                }
                Reply::Done
            }
            Request::Finish(status) => {
                self.region.finish(status)?;
                Reply::Done
            }
        })
    }
}
