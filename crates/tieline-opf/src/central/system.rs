//! All regions in one problem, and the check of its solution.

use tieline_consensus::message::{Refusal, Setup, Termination, Verify};
use tieline_consensus::{Cause, Outcome, PeerError, Plan};
use tieline_nlp::{Iterate, Resolver, Stop};

use super::log::Log;
use crate::algebra::{Builder, Program};
use crate::directions::{Directions, Senders};
use crate::formulation::{Formulation, OperatingPoint, Shared, Solution};
use crate::periods::{Checked, Periods, terminals};

/// After so many refinements, the barrier weight is lost in rounding.
const MOST_REFINEMENTS: usize = 3;

/// The regions, and where each is in the problem.
pub(super) struct System {
    pub regions: Vec<Periods>,
    pub plan: Plan,
    pub ties: usize,
    /// By region and period.
    pub formulations: Vec<Vec<Formulation>>,
}

/// A point of the whole system with its check, region by region.
pub(super) struct End {
    pub outcome: Outcome,
    pub points: Vec<Vec<OperatingPoint>>,
    pub checks: Vec<Checked>,
}

impl End {
    /// Whether a narrower problem would mend a region's check.
    pub fn would_restrict(&self) -> bool {
        (self.checks.iter()).any(|own| own.verification.would_restrict)
    }
}

pub(super) fn refused(region: usize) -> impl Fn(Refusal) -> PeerError {
    move |refusal| PeerError {
        region,
        cause: Cause::Refused(refusal),
    }
}

impl System {
    /// The regions' problems in common units, with each coupling variable once.
    pub fn formulate(&mut self) -> Result<Program, PeerError> {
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

    /// Each region's directions that the iterate calls for, or nothing if there are none.
    pub fn foresee(&self, iterate: &Iterate<Program>, barrier: f64) -> Vec<(Directions, Senders)> {
        let regions = self.regions.iter().zip(&self.formulations);
        let all =
            regions.map(|(own, periods)| (own.foresee(periods, iterate, barrier), Senders::new()));
        Some(Vec::from_iter(all))
            .filter(|all| all.iter().any(|own| !own.0.is_empty()))
            .unwrap_or_default()
    }

    /// Checks the point that a solve has stopped at. The units are the largest region's, and can be
    /// too coarse for a small region's balance, or for a cost that is a small difference of large
    /// ones. So an optimum is refined until it passes, or rounding allows no more.
    pub fn refine(
        &mut self,
        resolver: &mut Resolver<Program>,
        mut stop: Stop,
        log: &mut Log,
    ) -> Result<(Stop, End), PeerError> {
        let mut end = self.check(resolver, stop)?;
        let mut settings = log.settings();
        for _ in 0..MOST_REFINEMENTS {
            let cost: f64 = end.outcome.region_objectives.iter().sum();
            let gap = log.objective_unit * resolver.iterate().duality_gap();
            let is_fine = end.outcome.status == Termination::Converged
                && gap <= log.options.tolerance * cost.abs();
            if stop != Stop::Converged || is_fine || end.would_restrict() {
                break;
            }
            settings.max_iterations = log.settings().max_iterations;
            let Some(refined) = resolver.refine(&mut settings, |_, progress| log.record(progress))
            else {
                break;
            };
            (stop, end) = (refined, self.check(resolver, refined)?);
        }
        Ok((stop, end))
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
