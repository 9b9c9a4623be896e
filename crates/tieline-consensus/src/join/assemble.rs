//! Puts the regions' points together at the end of a run.

use tieline_nlp::Stop;

use super::{End, Plan};
use crate::message::{PortState, Status, Verdict, Verify};
use crate::outcome::{Outcome, TieOutcome};

impl Plan {
    /// Passes the angles down the ties: what each region must verify, from all regions' ports.
    pub fn checks(&self, ports: &[Vec<PortState>]) -> Vec<Verify> {
        let state = |end: End| ports[end.region][end.port];
        let angles = self.piece_angles(|end| state(end).va_rad);
        let sent = |tie: usize| {
            let from = self.ties[tie].ends[0];
            PortState {
                va_rad: angles[from.piece] + state(from).va_rad,
                ..state(from)
            }
        };
        let checks = self.ports.iter().enumerate().map(|(region, ports)| Verify {
            piece_angle: self.of_region(region, &angles),
            ports: ports.iter().map(|&(tie, _)| sent(tie)).collect(),
        });
        checks.collect()
    }

    /// Puts together the regions' ports and their verdicts on [`Self::checks`].
    pub fn assemble(&self, ports: &[Vec<PortState>], verdicts: &[Verdict]) -> Assembled {
        let ties = self.ties.iter().map(|tie| {
            let [from, to] = tie.ends.map(|end| ports[end.region][end.port]);
            TieOutcome {
                p_mw: from.p_mw,
                q_mvar: from.q_mvar,
                price_from: from.price,
                price_to: to.price,
                mismatch_mva: (from.p_mw - to.p_mw).hypot(from.q_mvar - to.q_mvar),
                agrees: tie
                    .ends
                    .iter()
                    .all(|end| verdicts[end.region].port_agrees[end.port]),
                at_limit: tie
                    .ends
                    .iter()
                    .any(|end| verdicts[end.region].port_at_limit[end.port]),
            }
        });
        Assembled {
            holds: verdicts.iter().all(|verdict| verdict.holds),
            objectives: verdicts.iter().map(|verdict| verdict.objective).collect(),
            short_regions: (0..verdicts.len())
                .filter(|&region| verdicts[region].falls_short)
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
    short_regions: Vec<usize>,
    ties: Vec<TieOutcome>,
}

impl Assembled {
    /// How a run ends whose method stopped here. Only the physics makes it converged.
    pub fn outcome(self, stop: Stop) -> Outcome {
        Outcome {
            status: match stop {
                Stop::Converged if self.holds => Status::Converged,
                Stop::Infeasible if !self.holds => Status::Infeasible,
                _ => Status::NotConverged,
            },
            region_objectives: self.objectives,
            short_regions: self.short_regions,
            ties: self.ties,
            iterations: 0,
            corrections: 0,
            fallback: false,
            round_trips: 0,
            lower_bound: None,
        }
    }
}
