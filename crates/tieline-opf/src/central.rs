//! The whole system as one problem, for the same interior-point method.

use std::cell::Cell;
use std::ops::ControlFlow;

use tieline_consensus::message::{Description, Refusal, Setup, Termination};
use tieline_consensus::{
    Cause, Iteration, Options, Outcome, PeerError, Plan, Topology, interior_point_settings,
    newton_iteration,
};
use tieline_model::Region;
use tieline_nlp::{Progress, Resolver, Stop};

use crate::algebra::{Builder, Program};
use crate::certify;
use crate::description::describe;
use crate::forest::Forest;
use crate::formulation::{Formulation, Shared, Solution};
use crate::physics;
use crate::result::{Model, RegionResult};
use crate::units::fixed_cost;

/// A region's index, and its model or why it cannot have the one that it asks for.
type Choice = (usize, Result<Model, Refusal>);

/// The model of the whole system, with all regions' data in one place.
pub struct CentralModel<'a> {
    regions: &'a [Region],
    forests: Vec<Forest>,
    plan: Plan,
    program: Program,
    formulations: Vec<Formulation>,
    /// What an earlier solve has left.
    earlier: Option<Resolver<Program>>,
}

/// What a central solve leaves for the next: its units, its analysed matrix and its point.
pub struct CentralStart {
    plan: Plan,
    resolver: Resolver<Program>,
}

impl<'a> CentralModel<'a> {
    /// Builds the model, to be solved from `start` if there is one. No matrix is analysed yet.
    ///
    /// # Errors
    /// A region asks for a model that is not exact there.
    pub fn new(
        topology: &Topology,
        regions: &'a [Region],
        start: Option<CentralStart>,
    ) -> Result<Self, PeerError> {
        let forests: Vec<Forest> = regions.iter().map(Forest::new).collect();
        let descriptions: Vec<Description> = regions
            .iter()
            .zip(&forests)
            .map(|(r, f)| describe(r, f))
            .collect();
        let mut plan = Plan::new(topology, &descriptions)?;
        let earlier = start.map(|mut start| {
            if plan.resembles(&start.plan) {
                plan = start.plan;
            } else {
                start.resolver.forget_point();
            }
            start.resolver
        });
        let (program, formulations) = formulate(regions, &forests, &plan, topology.ties.len())?;
        Ok(Self {
            regions,
            forests,
            plan,
            program,
            formulations,
            earlier,
        })
    }

    /// The model of each region that is at hand. The others are taken to close no loop.
    ///
    /// # Errors
    /// A region's figures are out of range.
    pub fn models(
        topology: &Topology,
        regions: &[Option<Region>],
    ) -> Result<Vec<Choice>, PeerError> {
        let mut terminals = vec![0; regions.len()];
        for link in &topology.ties {
            terminals[link.from] += 1;
            terminals[link.to] += 1;
        }
        let grids = regions
            .iter()
            .map(|region| region.as_ref().map(|r| (r, Forest::new(r))));
        let grids: Vec<_> = grids.collect();
        let descriptions = grids
            .iter()
            .zip(terminals)
            .map(|(grid, terminals)| match grid {
                Some((region, forest)) => describe(region, forest),
                None => Description {
                    terminal_component: (0..).take(terminals).collect(),
                    terminal_angle: vec![0.0; terminals],
                    component_has_reference: vec![false; terminals],
                    ..Description::default()
                },
            });
        let plan = Plan::new(topology, &descriptions.collect::<Vec<_>>())?;
        let choices = grids.iter().enumerate().filter_map(|(index, grid)| {
            let (region, forest) = grid.as_ref()?;
            let built =
                Formulation::new(&mut Builder::default(), region, forest, &plan.setups[index]);
            Some((index, built.map(|formulation| formulation.model)))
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
            regions,
            forests,
            plan,
            program,
            formulations,
            earlier,
        } = self;
        let objective_unit = formulations
            .first()
            .map_or(1.0, Formulation::objective_unit);
        let fixed_cost: f64 = regions.iter().map(fixed_cost).sum();

        let check = |resolver: &Resolver<Program>, stop| {
            let solution = Solution::of(resolver.iterate());
            let points: Vec<_> = (0..regions.len())
                .map(|i| formulations[i].read(&regions[i], &forests[i], &solution))
                .collect();
            let terminals: Vec<_> = points.iter().map(|point| point.terminals.clone()).collect();
            let checks = plan.checks(&terminals);
            let check = |i: usize| {
                let scale = plan.setups[i].power_scale;
                physics::check(&regions[i], &forests[i], &points[i], &checks[i], scale)
                    .map_err(refused(i))
            };
            let (results, verifications): (Vec<_>, Vec<_>) =
                (0..regions.len()).map(check).collect::<Result<_, _>>()?;
            let outcome = plan.assemble(&terminals, &verifications).outcome(stop);
            Ok::<_, PeerError>((outcome, results, points))
        };
        let (number, mut corrections) = (Cell::new(0), 0);
        let mut observe = |progress: &Progress| {
            number.set(number.get() + 1);
            corrections += usize::from(progress.corrected);
            let objective = fixed_cost + objective_unit * progress.measures.original.objective;
            let mut iteration = newton_iteration(objective, objective_unit, progress);
            iteration.number = number.get();
            on_iteration(iteration)
        };
        let settings = interior_point_settings(options, 0);
        let (mut resolver, stop) = Resolver::solve(earlier, program, &settings, &mut observe);
        let (mut outcome, mut results, mut points) = check(&resolver, stop)?;
        // The units are the largest region's. They can be too coarse for a small region's balance,
        // or for a cost that is a small difference of large ones.
        let is_coarse = outcome.status != Termination::Converged
            || objective_unit * resolver.iterate().duality_gap()
                > options.tolerance * outcome.region_objectives.iter().sum::<f64>().abs();
        if stop == Stop::Converged && is_coarse {
            let stop = resolver.refine(&interior_point_settings(options, number.get()), observe);
            (outcome, results, points) = check(&resolver, stop)?;
        }
        (outcome.iterations, outcome.corrections) = (number.get(), corrections);
        if options.certify && outcome.status != Termination::Infeasible {
            outcome.lower_bound = certify::whole(regions, &points, outcome.ties.len());
        }
        Ok((outcome, results, CentralStart { plan, resolver }))
    }
}

fn refused(region: usize) -> impl Fn(tieline_consensus::message::Refusal) -> PeerError {
    move |refusal| PeerError {
        region,
        cause: Cause::Refused(refusal),
    }
}

/// The regions' problems in common units, with each coupling variable once.
fn formulate(
    regions: &[Region],
    forests: &[Forest],
    plan: &Plan,
    ties: usize,
) -> Result<(Program, Vec<Formulation>), PeerError> {
    let power_scale = plan
        .setups
        .iter()
        .map(|setup| setup.power_scale)
        .fold(0.0, f64::max);
    let mut builder = Builder::default();
    let mut sent = vec![Shared::default(); ties];
    let mut formulations = Vec::new();
    for (index, (region, setup)) in regions.iter().zip(&plan.setups).enumerate() {
        let setup = Setup {
            power_scale,
            ..setup.clone()
        };
        let mut formulation = Formulation::new(&mut builder, region, &forests[index], &setup)
            .map_err(refused(index))?;
        for (index, terminal) in region
            .terminals
            .iter()
            .enumerate()
            .filter(|(_, terminal)| !terminal.is_to_end)
        {
            sent[terminal.tie] = formulation.add_from_end(
                &mut builder,
                region,
                index,
                setup.terminal_on_loop[index],
            );
        }
        formulations.push(formulation);
    }
    for (region, formulation) in regions.iter().zip(&mut formulations) {
        for (index, terminal) in region
            .terminals
            .iter()
            .enumerate()
            .filter(|(_, terminal)| terminal.is_to_end)
        {
            formulation.add_to_end(&mut builder, region, index, sent[terminal.tie]);
        }
    }
    Ok((builder.finish(), formulations))
}
