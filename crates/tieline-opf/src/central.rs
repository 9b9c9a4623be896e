//! The whole system as one problem, for the same interior-point method.

use std::cell::Cell;
use std::ops::ControlFlow;

use tieline_consensus::message::{Description, Refusal, Setup, Termination, Verify};
use tieline_consensus::{
    Cause, Iteration, MOST_RESTRICTIONS, Options, Outcome, PeerError, Plan, Topology,
    interior_point_settings, newton_iteration,
};
use tieline_model::MultiPeriod;
use tieline_nlp::{Progress, Resolver, Stop};

use crate::algebra::{Builder, Program};
use crate::certify;
use crate::formulation::{Formulation, OperatingPoint, Shared, Solution};
use crate::periods::{Checked, Periods, terminals};
use crate::result::{Model, RegionResult};

/// A region's index, and its model or why it cannot have the one that it asks for.
type Choice = (usize, Result<Model, Refusal>);

/// The model of the whole system, with all regions' data in one place.
pub struct CentralModel {
    system: System,
    program: Program,
    /// What an earlier solve has left.
    earlier: Option<Resolver<Program>>,
}

/// What a central solve leaves for the next: its units, its analysed matrix and its point.
pub struct CentralStart {
    plan: Plan,
    resolver: Resolver<Program>,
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

impl CentralModel {
    /// Builds the model, to be solved from `start` if there is one. No matrix is analysed yet.
    ///
    /// # Errors
    /// A region asks for a model that is not exact there.
    pub fn new(
        topology: &Topology,
        regions: &[impl Clone + Into<MultiPeriod>],
        start: Option<CentralStart>,
    ) -> Result<Self, PeerError> {
        let regions: Vec<_> = regions
            .iter()
            .map(|own| Periods::new(own.clone().into()))
            .collect();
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
        let Self {
            mut system,
            mut program,
            mut earlier,
        } = self;
        let periods = system.formulations[0].len() as f64;
        let objective_unit = system.formulations[0][0].objective_unit() / periods;
        let fixed_cost = system.regions.iter().map(Periods::fixed_cost).sum::<f64>() / periods;
        let (number, mut corrections) = (Cell::new(0), 0);
        let mut observe = |progress: &Progress| {
            number.set(number.get() + 1);
            corrections += usize::from(progress.corrected);
            let objective = fixed_cost + objective_unit * progress.measures.original.objective;
            let mut iteration = newton_iteration(objective, objective_unit, progress);
            iteration.number = number.get();
            on_iteration(iteration)
        };
        let settings = || interior_point_settings(options, number.get());
        let mut restrictions = 0..MOST_RESTRICTIONS;
        let (resolver, end) = loop {
            let (mut resolver, mut stop) =
                Resolver::solve(earlier, program, &settings(), &mut observe);
            let mut end = system.check(&resolver, stop)?;
            // The units are the largest region's. They can be too coarse for a small region's
            // balance, or for a cost that is a small difference of large ones.
            let cost: f64 = end.outcome.region_objectives.iter().sum();
            let is_coarse = end.outcome.status != Termination::Converged
                || objective_unit * resolver.iterate().duality_gap()
                    > options.tolerance * cost.abs();
            if stop == Stop::Converged && is_coarse {
                stop = resolver.refine(&settings(), &mut observe);
                end = system.check(&resolver, stop)?;
            }
            let would_restrict = end.checks.iter().any(|own| own.verification.would_restrict);
            let has_ended = matches!(stop, Stop::Converged | Stop::Infeasible);
            if !has_ended || !would_restrict || restrictions.next().is_none() {
                break (resolver, end);
            }
            for (region, checked) in system.regions.iter_mut().zip(end.checks) {
                region.restrict(checked.directions);
            }
            (earlier, program) = (Some(resolver), system.formulate()?);
        };
        let mut outcome = end.outcome;
        (outcome.iterations, outcome.corrections) = (number.get(), corrections);
        if options.certify && outcome.status != Termination::Infeasible {
            let regions = system.regions.iter().zip(&end.points);
            let firsts = regions.map(|(own, points)| (own.region.first(), &points[0]));
            outcome.lower_bound = certify::whole(&Vec::from_iter(firsts), system.ties);
        }
        let results = end.checks.into_iter().map(|checked| checked.result);
        let plan = system.plan;
        Ok((outcome, results.collect(), CentralStart { plan, resolver }))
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
            for ((formulation, region), sent) in periods.iter_mut().zip(own.all()).zip(&mut sent) {
                let terminals = region.terminals.iter().enumerate();
                for (index, terminal) in terminals.filter(|(_, terminal)| !terminal.is_to_end) {
                    sent[terminal.tie] = formulation.add_from_end(&mut builder, region, index);
                }
            }
            self.formulations.push(periods);
        }
        for (own, periods) in self.regions.iter().zip(&mut self.formulations) {
            for ((formulation, region), sent) in periods.iter_mut().zip(own.all()).zip(&sent) {
                let terminals = region.terminals.iter().enumerate();
                for (index, terminal) in terminals.filter(|(_, terminal)| terminal.is_to_end) {
                    formulation.add_to_end(&mut builder, region, index, Some(sent[terminal.tie]));
                }
            }
        }
        Ok(builder.finish())
    }

    fn check(&self, resolver: &Resolver<Program>, stop: Stop) -> Result<End, PeerError> {
        let solution = Solution::of(resolver.iterate());
        let regions = self.regions.iter().zip(&self.formulations);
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
