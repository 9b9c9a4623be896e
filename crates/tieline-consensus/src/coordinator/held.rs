//! Stands in for a region that is held: its ties carry what was last agreed.
//!
//! A tie's voltage is that of its `from` bus. So it is held if that bus is the held region's, and
//! is left to the other region if not. No angle passes through a held region.

mod response;

use std::collections::BTreeMap;

use tieline_nlp::{Derivatives, Iterate, Problem, Structure, Variable};

use super::Run;
use crate::agent::{LocalProblem, Region};
use crate::message::{
    Certificate, Certify, Description, RESPONSE_RANKS, Refusal, RiskReply, RiskRequest, Setup,
    TerminalState, Termination, Verification, Verify,
};
use crate::outcome::{TieFlow, Topology};
use crate::variables::Quantity;
use response::Response;

/// How far the other region's flow may be from the agreed one, in MVA: as for any tie.
const POWER_TOLERANCE_MVA: f64 = 1e-3;

/// A shortage raises the prices of other ties too, whose ends still meet. A tie counts if its ends
/// are this share as far apart as the worst one's.
const LEAST_GAP_SHARE: f64 = 0.1;

/// Of each of these `ties` whose ends cannot meet at `boundary`, the region to hold: the one that is
/// further from what was `agreed`, which the other is then more likely to be able to carry.
pub(super) fn furthest_from_agreed(
    run: &Run,
    ties: &[usize],
    boundary: &[f64],
    agreed: &[TieFlow],
) -> Vec<usize> {
    // For each tie, the squares of its gap and of each end's distance, in the variables' scales.
    let mut squares = BTreeMap::from_iter(ties.iter().map(|&tie| (tie, (0.0, [0.0; 2]))));
    for (region, range) in run.coupling.ranges().enumerate() {
        for (at, own) in range.clone().zip(&run.coupling.variables[range]) {
            let tie = own.variable.tie;
            let Some((gap, distances)) = squares.get_mut(&tie) else {
                continue;
            };
            *gap += ((boundary[at] - boundary[own.partner]) / own.scale).powi(2);
            let state = agreed_state(agreed.get(tie));
            let value = match own.variable.kind {
                Quantity::SquaredVoltage => state.vm * state.vm,
                Quantity::ActivePower => state.p_mw,
                Quantity::ReactivePower => state.q_mvar,
                Quantity::Angle => continue,
            };
            let end = usize::from(run.plan.ties[tie].ends[1].region == region);
            distances[end] += ((boundary[at] - value) / own.scale).powi(2);
        }
    }
    let worst = squares.values().map(|own| own.0).fold(0.0, f64::max);
    squares.retain(|_, (gap, _)| *gap >= LEAST_GAP_SHARE.powi(2) * worst);
    let further = squares.into_iter().filter_map(|(tie, (_, distances))| {
        let ends = run.plan.ties[tie].ends.map(|end| end.region).into_iter();
        let free = ends
            .zip(distances)
            .filter(|end| !run.exchange.is_held(end.0));
        free.max_by(|a, b| a.1.total_cmp(&b.1)).map(|end| end.0)
    });
    further.collect()
}

/// A tie of which nothing was agreed carries nothing.
fn agreed_state(tie: Option<&TieFlow>) -> TerminalState {
    TerminalState {
        vm: tie.and_then(|tie| tie.vm_from).unwrap_or(1.0),
        va_rad: 0.0,
        p_mw: tie.map_or(0.0, |tie| tie.p_mw),
        q_mvar: tie.map_or(0.0, |tie| tie.q_mvar),
        price: 0.0,
    }
}

pub(super) struct HeldRegion {
    /// Each terminal's agreed state, and whether it is the `from` end.
    terminals: Vec<(TerminalState, bool)>,
    power_scale: f64,
    response: Response,
}

impl HeldRegion {
    /// `agreed` has the ties of one period after another, or nothing. `scale` and `weights` are the
    /// region's last power scale, and the weights of its responding units.
    pub fn new(
        topology: &Topology,
        region: usize,
        agreed: &[TieFlow],
        scale: Option<f64>,
        weights: [f64; RESPONSE_RANKS],
    ) -> Self {
        let ties = (0..topology.ties.len() * topology.periods).zip(topology.ties.iter().cycle());
        let own = ties.filter(|(_, link)| [link.from, link.to].contains(&region));
        let terminals = own.map(|(tie, link)| (agreed_state(agreed.get(tie)), link.from == region));
        let terminals = Vec::from_iter(terminals);
        let flows = terminals.iter().map(|(own, _)| own.p_mw.hypot(own.q_mvar));
        Self {
            power_scale: scale.unwrap_or_else(|| flows.fold(0.0, f64::max)),
            response: Response::new(
                terminals.iter().map(|own| own.1).collect(),
                topology.periods,
                weights,
            ),
            terminals,
        }
    }
}

/// A problem with no cost and no rows.
pub(super) struct Bounds(Structure);

impl Problem for Bounds {
    fn structure(&self) -> &Structure {
        &self.0
    }

    fn values(&self, _: &[f64], _: &mut [f64]) -> f64 {
        0.0
    }

    fn derivatives(&self, _: &[f64], _: f64, _: &[f64], out: &mut Derivatives) {
        out.gradient.fill(0.0);
    }
}

impl Region for HeldRegion {
    type Problem = Bounds;

    fn describe(&self) -> Description {
        let count = self.terminals.len();
        Description {
            terminal_component: (0..).take(count).collect(),
            terminal_angle: vec![0.0; count],
            component_has_reference: vec![false; count],
            power_scale: self.power_scale,
            ..Description::default()
        }
    }

    fn build(&mut self, setup: &Setup) -> Result<LocalProblem<Bounds>, Refusal> {
        let (mut variables, mut shared) = (Vec::new(), Vec::new());
        for (block, &(state, is_from)) in self.terminals.iter().enumerate() {
            for (value, unit, is_held) in [
                (state.vm * state.vm, 1.0, is_from),
                (state.p_mw, setup.power_scale, true),
                (state.q_mvar, setup.power_scale, true),
            ] {
                let (start, room) = (value / unit, if is_held { 0.0 } else { f64::INFINITY });
                shared.push((variables.len(), unit));
                variables.push(Variable {
                    lower: start - room,
                    upper: start + room,
                    start,
                    block,
                });
            }
        }
        Ok(LocalProblem {
            problem: Bounds(Structure {
                variables,
                row_starts: vec![0],
                ..Structure::default()
            }),
            shared,
            objective_unit: setup.power_scale * setup.price_scale,
            fixed_cost: 0.0,
        })
    }

    fn inspect(&mut self, _: &Iterate<Bounds>) -> Vec<TerminalState> {
        self.terminals.iter().map(|&(state, _)| state).collect()
    }

    fn verify(&mut self, verify: &Verify) -> Result<Verification, Refusal> {
        let pairs = self.terminals.iter().zip(&verify.terminals);
        let terminal_agrees = Vec::from_iter(pairs.map(|((own, _), sent)| {
            (own.p_mw - sent.p_mw).hypot(own.q_mvar - sent.q_mvar) <= POWER_TOLERANCE_MVA
        }));
        Ok(Verification {
            holds: !terminal_agrees.contains(&false),
            terminal_at_limit: vec![false; terminal_agrees.len()],
            terminal_agrees,
            ..Verification::default()
        })
    }

    fn certify(&mut self, _: &Certify) -> Result<Certificate, Refusal> {
        Err(Refusal::Malformed)
    }

    fn serve_risk(&mut self, request: &RiskRequest) -> Result<RiskReply, Refusal> {
        Ok(self.response.serve(request))
    }

    fn finish(&mut self, _: Termination) -> Result<(), Refusal> {
        Ok(())
    }
}
