//! Puts the regions' points together at the end of a run.

use tieline_nlp::Stop;

use super::{End, Plan};
use crate::message::{TerminalState, Termination, Verification, Verify};
use crate::outcome::{Outcome, TieFlow};

impl Plan {
    /// Passes the angles down the ties: what each region must verify, from all regions' terminals.
    pub fn checks(&self, terminals: &[Vec<TerminalState>]) -> Vec<Verify> {
        let state = |end: End| terminals[end.region][end.terminal];
        let angles = self.component_angles(|end| state(end).va_rad);
        let sent = |tie: usize| {
            let from = self.ties[tie].ends[0];
            TerminalState {
                va_rad: angles[from.component] + state(from).va_rad,
                ..state(from)
            }
        };
        let checks = self
            .terminals
            .iter()
            .enumerate()
            .map(|(region, terminals)| Verify {
                component_angle: self.of_region(region, &angles),
                terminals: terminals.iter().map(|&(tie, _)| sent(tie)).collect(),
            });
        checks.collect()
    }

    /// Puts together the regions' terminals and their verifications on [`Self::checks`].
    pub fn assemble(
        &self,
        terminals: &[Vec<TerminalState>],
        verifications: &[Verification],
    ) -> Assembled {
        let ties = self.ties.iter().map(|tie| {
            let [from, to] = tie.ends.map(|end| terminals[end.region][end.terminal]);
            TieFlow {
                vm_from: Some(from.vm),
                p_mw: from.p_mw,
                q_mvar: from.q_mvar,
                price_from: from.price,
                price_to: to.price,
                mismatch_mva: (from.p_mw - to.p_mw).hypot(from.q_mvar - to.q_mvar),
                agrees: tie
                    .ends
                    .iter()
                    .all(|end| verifications[end.region].terminal_agrees[end.terminal]),
                at_limit: tie
                    .ends
                    .iter()
                    .any(|end| verifications[end.region].terminal_at_limit[end.terminal]),
                ..TieFlow::unknown(String::new(), String::new())
            }
        });
        Assembled {
            holds: verifications.iter().all(|own| {
                own.holds && !own.has_violation && !own.terminal_agrees.contains(&false)
            }),
            objectives: verifications
                .iter()
                .map(|verification| verification.objective / self.periods as f64)
                .collect(),
            violated_periods: Vec::from_iter(
                verifications.iter().map(|v| v.violated_periods.clone()),
            ),
            would_restrict: verifications.iter().map(|v| v.would_restrict).collect(),
            violated_regions: (0..verifications.len())
                .filter(|&region| verifications[region].has_violation)
                .collect(),
            ties: ties.collect(),
        }
    }
}

/// The regions' points, put together.
#[derive(Clone, Debug)]
pub struct Assembled {
    pub(crate) holds: bool,
    objectives: Vec<f64>,
    violated_regions: Vec<usize>,
    violated_periods: Vec<Vec<u32>>,
    /// For each region, whether a narrower problem would mend what fails.
    pub(crate) would_restrict: Vec<bool>,
    ties: Vec<TieFlow>,
}

impl Assembled {
    /// How a run ends whose method stopped here. Only the physics makes it converged.
    pub fn outcome(self, stop: Stop) -> Outcome {
        Outcome {
            status: match stop {
                Stop::Converged if self.holds => Termination::Converged,
                Stop::Infeasible if !self.holds => Termination::Infeasible,
                _ => Termination::NotConverged,
            },
            violated_regions: self.violated_regions,
            violated_periods: self.violated_periods,
            ties: self.ties,
            region_objectives: self.objectives,
            ..Outcome::none(0)
        }
    }
}
