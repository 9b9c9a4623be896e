//! The whole system as one problem, for the same interior-point method.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use tieline_consensus::message::{
    Description, Refusal, RiskReply, RiskRequest, Setup, Termination, Verify,
};
use tieline_consensus::{
    Cause, Dispatcher, Iteration, MOST_RESTRICTIONS, Options, Outcome, PeerError, Plan, Topology,
    dispatch_under_risk, interior_point_settings, newton_iteration,
};
use tieline_model::MultiPeriod;
use tieline_nlp::{Progress, Resolver, Stop};

use crate::algebra::{Builder, Program};
use crate::certify;
use crate::formulation::{Formulation, OperatingPoint, Shared, Solution};
use crate::periods::{Checked, Periods, terminals};
use crate::result::{Model, RegionResult};
use crate::risk::EarlierMargins;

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

/// The regions, and where each is in the problem.
struct System {
    regions: Vec<Periods>,
    plan: Plan,
    ties: usize,
    /// By region and period.
    formulations: Vec<Vec<Formulation>>,
}

/// A point of the whole system with its check, region by region.
struct End {
    outcome: Outcome,
    points: Vec<Vec<OperatingPoint>>,
    checks: Vec<Checked>,
}

impl End {
    /// Whether a narrower problem would mend a region's check.
    fn would_restrict(&self) -> bool {
        (self.checks.iter()).any(|own| own.verification.would_restrict)
    }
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
        let mut run = Run {
            system: self.system,
            program: Some(self.program),
            resolver: self.earlier,
            points: Vec::new(),
            checks: Vec::new(),
            iterations: 0,
            corrections: 0,
            options,
            on_iteration,
        };
        let mut outcome = match self.risk {
            Some(probability) => at_once(dispatch_under_risk(&mut run, probability, true))?,
            None => at_once(run.solve())?,
        };
        (outcome.iterations, outcome.corrections) = (run.iterations, run.corrections);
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
    iterations: usize,
    corrections: usize,
    options: &'a Options,
    on_iteration: &'a mut dyn FnMut(Iteration) -> ControlFlow<()>,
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
        let (system, options) = (&mut self.system, self.options);
        let periods = system.formulations[0].len() as f64;
        let objective_unit = system.formulations[0][0].objective_unit() / periods;
        let fixed_cost = system.regions.iter().map(Periods::fixed_cost).sum::<f64>() / periods;
        let number = Cell::from_mut(&mut self.iterations);
        let mut observe = |progress: &Progress| {
            number.set(number.get() + 1);
            self.corrections += usize::from(progress.corrected);
            let objective = fixed_cost + objective_unit * progress.measures.original.objective;
            let mut iteration = newton_iteration(objective, objective_unit, progress);
            iteration.number = number.get();
            (self.on_iteration)(iteration)
        };
        let settings = || interior_point_settings(options, number.get());
        let mut restrictions = 0..MOST_RESTRICTIONS;
        loop {
            let program = self.program.take().map_or_else(|| system.formulate(), Ok)?;
            let (resolver, mut stop) =
                Resolver::solve(self.resolver.take(), program, &settings(), &mut observe);
            let resolver = self.resolver.insert(resolver);
            let mut end = system.check(resolver, stop)?;
            // The units are the largest region's. They can be too coarse for a small region's
            // balance, or for a cost that is a small difference of large ones.
            let cost: f64 = end.outcome.region_objectives.iter().sum();
            let is_coarse = end.outcome.status != Termination::Converged
                || objective_unit * resolver.iterate().duality_gap()
                    > options.tolerance * cost.abs();
            if stop == Stop::Converged && is_coarse {
                stop = resolver.refine(&settings(), &mut observe);
                end = system.check(resolver, stop)?;
            }
            if stop == Stop::Converged
                && end.outcome.status != Termination::Converged
                && !end.would_restrict()
            {
                stop = resolver.refine_again(&settings(), &mut observe);
                end = system.check(resolver, stop)?;
            }
            let has_ended = matches!(stop, Stop::Converged | Stop::Infeasible);
            if !has_ended || !end.would_restrict() || restrictions.next().is_none() {
                (self.points, self.checks) = (end.points, end.checks);
                return Ok(end.outcome);
            }
            for (region, checked) in system.regions.iter_mut().zip(end.checks) {
                region.restrict(checked.directions);
            }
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

fn refused(region: usize) -> impl Fn(Refusal) -> PeerError {
    move |refusal| PeerError {
        region,
        cause: Cause::Refused(refusal),
    }
}

impl System {
    /// The regions' problems in common units, with each coupling variable once.
    fn formulate(&mut self) -> Result<Program, PeerError> {
        let scales = self.plan.setups.iter().map(|setup| setup.power_scale);
        let power_scale = scales.fold(0.0, f64::max);
        let mut builder = Builder::over(self.regions[0].region.times());
        let mut sent = vec![vec![Shared::default(); self.ties]; self.regions[0].all().len()];
        self.formulations.clear();
        for (index, (own, setup)) in self.regions.iter().zip(&self.plan.setups).enumerate() {
            let setup = Setup {
                power_scale,
                ..setup.clone()
            };
            let mut periods = own
                .formulate(&mut builder, index, &setup)
                .map_err(refused(index))?;
            for ((formulation, region), sent) in
                periods.iter_mut().zip(own.limited()).zip(&mut sent)
            {
                let terminals = region.terminals.iter().enumerate();
                for (index, terminal) in terminals.filter(|(_, terminal)| !terminal.is_to_end) {
                    sent[terminal.tie] = formulation.add_from_end(&mut builder, region, index);
                }
            }
            self.formulations.push(periods);
        }
        for (own, periods) in self.regions.iter().zip(&mut self.formulations) {
            for ((formulation, region), sent) in periods.iter_mut().zip(own.limited()).zip(&sent) {
                let terminals = region.terminals.iter().enumerate();
                for (index, terminal) in terminals.filter(|(_, terminal)| terminal.is_to_end) {
                    formulation.add_to_end(&mut builder, region, index, Some(sent[terminal.tie]));
                }
            }
        }
        Ok(builder.finish())
    }

    fn check(&mut self, resolver: &Resolver<Program>, stop: Stop) -> Result<End, PeerError> {
        let solution = Solution::of(resolver.iterate());
        let regions = self.regions.iter_mut().zip(&self.formulations);
        let points = Vec::from_iter(regions.map(|(own, periods)| own.read(periods, &solution)));
        let terminals: Vec<_> = points.iter().map(|points| terminals(points)).collect();
        let check = |(index, verify): (usize, &Verify)| {
            let scale = self.plan.setups[index].power_scale;
            (self.regions[index].check(&points[index], verify, scale)).map_err(refused(index))
        };
        let checks = self.plan.checks(&terminals);
        let checks: Vec<_> = checks
            .iter()
            .enumerate()
            .map(check)
            .collect::<Result<_, _>>()?;
        let verifications = Vec::from_iter(checks.iter().map(|own| own.verification.clone()));
        Ok(End {
            outcome: self.plan.assemble(&terminals, &verifications).outcome(stop),
            points,
            checks,
        })
    }
}
