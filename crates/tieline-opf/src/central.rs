//! The whole system as one problem, for the same interior-point method.

mod log;
mod system;

use std::ops::ControlFlow;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use tieline_consensus::message::{Description, Refusal, RiskReply, RiskRequest, Termination};
use tieline_consensus::{
    Dispatcher, Foresight, Iteration, MOST_RESTRICTIONS, Options, Outcome, PeerError, Plan,
    Topology, dispatch_under_risk,
};
use tieline_model::MultiPeriod;
use tieline_nlp::{Iterate, Progress, Resolver, Stop};

use crate::algebra::{Builder, Program};
use crate::certify;
use crate::formulation::OperatingPoint;
use crate::periods::{Checked, Periods};
use crate::result::{Model, RegionResult};
use crate::risk::EarlierMargins;
use log::Log;
use system::{System, refused};

/// A region's index, and its model or why it cannot have the one that it asks for.
type Choice = (usize, Result<Model, Refusal>);

/// The model of the whole system, with all regions' data in one place.
pub struct CentralModel {
    system: System,
    program: Program,
    risk: Option<f64>,
    /// What an earlier solve has left.
    earlier: Option<Resolver<Program>>,
}

/// What a central solve leaves for the next: its units, its analysed matrix, its point and its
/// margins.
pub struct CentralStart {
    plan: Plan,
    resolver: Resolver<Program>,
    margins: Vec<EarlierMargins>,
}

impl CentralModel {
    /// Builds the model, to be solved from `start` if there is one. No matrix is analysed yet.
    ///
    /// # Errors
    /// A region asks for a model that is not exact there.
    pub fn new(
        topology: &Topology,
        regions: &[impl Clone + Into<MultiPeriod>],
        mut start: Option<CentralStart>,
    ) -> Result<Self, PeerError> {
        let mut margins = start.iter_mut().flat_map(|start| start.margins.drain(..));
        let regions: Vec<_> = regions
            .iter()
            .map(|own| {
                Periods::starting_from(own.clone().into(), margins.next().unwrap_or_default())
            })
            .collect();
        drop(margins);
        let descriptions: Vec<_> = regions.iter().map(Periods::describe).collect();
        let mut plan = Plan::new(topology, &descriptions)?;
        let earlier = start.map(|mut start| {
            if plan.resembles(&start.plan) {
                plan = start.plan;
            } else {
                start.resolver.forget_point();
            }
            start.resolver
        });
        let mut system = System {
            regions,
            plan,
            ties: topology.ties.len(),
            formulations: Vec::new(),
        };
        Ok(Self {
            program: system.formulate()?,
            risk: topology.risk,
            system,
            earlier,
        })
    }

    /// The first period's model of each region that is at hand. The others are taken to close no
    /// loop.
    ///
    /// # Errors
    /// A region's figures are out of range.
    pub fn models(
        topology: &Topology,
        regions: &[Option<MultiPeriod>],
    ) -> Result<Vec<Choice>, PeerError> {
        let mut terminals = vec![0; regions.len()];
        for link in &topology.ties {
            terminals[link.from] += topology.periods;
            terminals[link.to] += topology.periods;
        }
        let regions = Vec::from_iter(regions.iter().map(|own| own.clone().map(Periods::new)));
        let descriptions = regions.iter().zip(terminals).map(|(region, terminals)| {
            region.as_ref().map_or_else(
                || Description {
                    terminal_component: (0..).take(terminals).collect(),
                    terminal_angle: vec![0.0; terminals],
                    component_has_reference: vec![false; terminals],
                    ..Description::default()
                },
                Periods::describe,
            )
        });
        let plan = Plan::new(topology, &descriptions.collect::<Vec<_>>())?;
        let choices = regions.iter().enumerate().filter_map(|(index, region)| {
            let built =
                (region.as_ref()?).formulate(&mut Builder::default(), index, &plan.setups[index]);
            Some((index, built.map(|formulations| formulations[0].model)))
        });
        Ok(choices.collect())
    }

    /// Solves it in this process.
    ///
    /// # Errors
    /// A region cannot check the point that the method ends at.
    pub fn solve(
        self,
        options: &Options,
        on_iteration: &mut dyn FnMut(Iteration) -> ControlFlow<()>,
    ) -> Result<(Outcome, Vec<RegionResult>, CentralStart), PeerError> {
        let periods = self.system.formulations[0].len() as f64;
        let log = Log {
            iterations: 0,
            corrections: 0,
            objective_unit: self.system.formulations[0][0].objective_unit() / periods,
            fixed_cost: self
                .system
                .regions
                .iter()
                .map(Periods::fixed_cost)
                .sum::<f64>()
                / periods,
            options,
            on_iteration,
        };
        let mut run = Run {
            system: self.system,
            program: Some(self.program),
            resolver: self.earlier,
            points: Vec::new(),
            checks: Vec::new(),
            log,
        };
        let mut outcome = match self.risk {
            Some(probability) => at_once(dispatch_under_risk(&mut run, probability, true))?,
            None => at_once(run.solve())?,
        };
        (outcome.iterations, outcome.corrections) = (run.log.iterations, run.log.corrections);
        let System {
            mut regions,
            plan,
            ties,
            ..
        } = run.system;
        if options.certify && outcome.status != Termination::Infeasible {
            let firsts = (regions.iter().zip(&run.points))
                .map(|(own, points)| (own.region.first(), &points[0]));
            outcome.lower_bound = certify::whole(&Vec::from_iter(firsts), ties);
        }
        for (index, (own, checked)) in regions.iter_mut().zip(&mut run.checks).enumerate() {
            (own.finish(&run.points[index], checked, outcome.status)).map_err(refused(index))?;
        }
        let start = CentralStart {
            plan,
            resolver: run.resolver.expect("there has been a solve"),
            margins: regions.iter().map(Periods::earlier_margins).collect(),
        };
        let results = run.checks.into_iter().map(|checked| checked.result);
        Ok((outcome, results.collect(), start))
    }
}

/// One solve after another of a system whose margins change.
struct Run<'a> {
    system: System,
    /// The problem, until its first solve.
    program: Option<Program>,
    resolver: Option<Resolver<Program>>,
    /// Each region's last point, and its check.
    points: Vec<Vec<OperatingPoint>>,
    checks: Vec<Checked>,
    log: Log<'a>,
}

impl Dispatcher for Run<'_> {
    fn plan(&self) -> &Plan {
        &self.system.plan
    }

    async fn ask(&mut self, requests: Vec<RiskRequest>) -> Result<Vec<RiskReply>, PeerError> {
        let each = self.system.regions.iter_mut().zip(requests).enumerate();
        let replies = each.map(|(index, (own, request))| {
            let points = self.points.get(index).map_or(&[][..], Vec::as_slice);
            own.serve_risk(points, &request).map_err(refused(index))
        });
        replies.collect()
    }

    async fn solve(&mut self) -> Result<Outcome, PeerError> {
        let (mut foresight, mut restrictions) = (Foresight::default(), 0);
        loop {
            let program = (self.program.take()).map_or_else(|| self.system.formulate(), Ok)?;
            let (system, settings) = (&self.system, self.log.settings());
            let mut foreseen = Vec::new();
            let observe = |iterate: &Iterate<Program>, progress: &Progress| {
                self.log.record(progress)?;
                if progress.is_central
                    && !progress.restoring
                    && restrictions < MOST_RESTRICTIONS
                    && foresight.is_due(progress.barrier)
                {
                    foreseen = system.foresee(iterate, progress.barrier);
                }
                match foreseen.is_empty() {
                    true => ControlFlow::Continue(()),
                    false => ControlFlow::Break(()),
                }
            };
            let (resolver, stop) = match self.resolver.take() {
                Some(mut resolver) if restrictions > 0 => {
                    let stop = resolver.go_on(program, &settings, observe);
                    (resolver, stop)
                }
                earlier => Resolver::solve(earlier, program, &settings, observe),
            };
            let resolver = self.resolver.insert(resolver);
            if foreseen.is_empty() {
                let (stop, end) = self.system.refine(resolver, stop, &mut self.log)?;
                let has_ended = matches!(stop, Stop::Converged | Stop::Infeasible);
                if !has_ended || !end.would_restrict() || restrictions == MOST_RESTRICTIONS {
                    (self.points, self.checks) = (end.points, end.checks);
                    return Ok(end.outcome);
                }
                foreseen.extend(end.checks.into_iter().map(|checked| checked.directions));
            }
            for (region, directions) in self.system.regions.iter_mut().zip(foreseen) {
                region.restrict(directions);
            }
            foresight.note_restriction();
            restrictions += 1;
        }
    }
}

/// The result of a method that has nobody to wait for.
fn at_once<T>(method: impl Future<Output = T>) -> T {
    match pin!(method).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("all regions are at hand"),
    }
}
