//! The whole system as one problem, for the same interior-point method.

use tieline_consensus::message::{Description, Refusal, Setup, Status};
use tieline_consensus::{Fault, Iteration, Options, Outcome, PeerError, Plan, Topology};
use tieline_grid::Region;
use tieline_nlp::Iterate;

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
pub struct CentralModel {
    regions: Vec<Region>,
    forests: Vec<Forest>,
    plan: Plan,
    program: Program,
    formulations: Vec<Formulation>,
}

impl CentralModel {
    /// Builds the model. No matrix is analysed yet.
    ///
    /// # Errors
    /// A region asks for a model that is not exact there.
    pub fn new(topology: &Topology, regions: Vec<Region>) -> Result<Self, PeerError> {
        let forests: Vec<Forest> = regions.iter().map(Forest::new).collect();
        let descriptions: Vec<Description> = regions
            .iter()
            .zip(&forests)
            .map(|(r, f)| describe(r, f))
            .collect();
        let plan = Plan::new(topology, &descriptions)?;
        let (program, formulations) = formulate(&regions, &forests, &plan, topology.ties.len())?;
        Ok(Self {
            regions,
            forests,
            plan,
            program,
            formulations,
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
        let mut ports = vec![0; regions.len()];
        for link in &topology.ties {
            ports[link.from] += 1;
            ports[link.to] += 1;
        }
        let grids = regions
            .iter()
            .map(|region| region.as_ref().map(|r| (r, Forest::new(r))));
        let grids: Vec<_> = grids.collect();
        let descriptions = grids.iter().zip(ports).map(|(grid, ports)| match grid {
            Some((region, forest)) => describe(region, forest),
            None => Description {
                port_piece: (0..).take(ports).collect(),
                port_angle: vec![0.0; ports],
                piece_has_reference: vec![false; ports],
                power_scale: 0.0,
                price: 0.0,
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
        on_iteration: &mut dyn FnMut(&Iteration),
    ) -> Result<(Outcome, Vec<RegionResult>), PeerError> {
        let Self {
            regions,
            forests,
            plan,
            program,
            formulations,
        } = self;
        let objective_unit = formulations
            .first()
            .map_or(1.0, Formulation::objective_unit);
        let fixed_cost: f64 = regions.iter().map(fixed_cost).sum();

        let solver = options.interior_point(0);
        let mut iterate = Iterate::new(program, solver.first_barrier);
        let (mut number, mut corrections) = (0, 0);
        let report = iterate.solve(&solver, |_, progress| {
            number += 1;
            corrections += usize::from(progress.corrected);
            let objective = fixed_cost + objective_unit * progress.measures.original.objective;
            on_iteration(&Iteration::of_newton_step(
                number,
                objective,
                objective_unit,
                progress,
            ));
        });

        let solution = Solution::of(&iterate);
        let points: Vec<_> = (0..regions.len())
            .map(|i| formulations[i].read(&regions[i], &forests[i], &solution))
            .collect();
        let ports: Vec<_> = points.iter().map(|point| point.ports.clone()).collect();
        let checks = plan.checks(&ports);
        let (results, verdicts): (Vec<_>, Vec<_>) = (0..regions.len())
            .map(|i| {
                physics::check(&regions[i], &forests[i], &points[i], &checks[i]).map_err(refused(i))
            })
            .collect::<Result<_, _>>()?;
        let mut outcome = Outcome {
            iterations: report.iterations,
            corrections,
            ..plan.assemble(&ports, &verdicts).outcome(report.stop)
        };
        if options.certify && outcome.status != Status::Infeasible {
            outcome.lower_bound = certify::whole(&regions, &points, outcome.ties.len());
        }
        Ok((outcome, results))
    }
}

fn refused(region: usize) -> impl Fn(tieline_consensus::message::Refusal) -> PeerError {
    move |refusal| PeerError {
        region,
        fault: Fault::Refused(refusal),
    }
}

/// The regions' problems in common units, with one variable for both copies of a shared quantity.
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
        for (index, port) in region
            .ports
            .iter()
            .enumerate()
            .filter(|(_, port)| !port.is_to_end)
        {
            sent[port.tie] =
                formulation.add_from_end(&mut builder, region, index, setup.port_on_loop[index]);
        }
        formulations.push(formulation);
    }
    for (region, formulation) in regions.iter().zip(&mut formulations) {
        for (index, port) in region
            .ports
            .iter()
            .enumerate()
            .filter(|(_, port)| port.is_to_end)
        {
            formulation.add_to_end(&mut builder, region, index, sent[port.tie]);
        }
    }
    Ok((builder.finish(), formulations))
}
