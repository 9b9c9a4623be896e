//! A held region under a risk. It has no errors, and takes up as much of the others' as it last did.

use crate::message::{
    Assessment, History, Movements, RESPONSE_RANKS, RiskReply, RiskRequest, Samples,
};

/// The reactive weight of a terminal that holds its voltage, whatever that takes.
const HOLDING_WEIGHT: f64 = 1e20;

pub(super) struct Response {
    /// For each terminal, whether it is the `from` end, whose voltage is held.
    holds_voltage: Vec<bool>,
    /// How many terminals a period has. Each is a component.
    width: usize,
    /// Those of each component.
    weights: [f64; RESPONSE_RANKS],
    samples: Samples,
}

impl Response {
    pub fn new(holds_voltage: Vec<bool>, periods: usize, weights: [f64; RESPONSE_RANKS]) -> Self {
        let width = holds_voltage.len() / periods;
        Self {
            holds_voltage,
            width,
            weights: weights.map(|weight| weight / width as f64),
            samples: Samples::default(),
        }
    }

    pub fn serve(&mut self, request: &RiskRequest) -> RiskReply {
        let still = |cases: usize| Movements {
            sources: vec![0.0; 2 * self.width * cases],
            ..Movements::default()
        };
        match request {
            RiskRequest::ListSamples => RiskReply::History(History {
                component_weights: self.weights.repeat(self.holds_voltage.len()),
                component_reactive_weight: Vec::from_iter(
                    self.holds_voltage
                        .iter()
                        .map(|&holds| HOLDING_WEIGHT * f64::from(holds)),
                ),
                ..History::default()
            }),
            RiskRequest::Sample(samples) => {
                self.samples.clone_from(samples);
                RiskReply::Done
            }
            RiskRequest::Linearise(batch) => {
                let periods = (batch.first_period as usize..).take(batch.periods as usize);
                RiskReply::Movements(Movements {
                    sensitivity: periods.flat_map(|own| self.sensitivity(own)).collect(),
                    ..still(batch.periods as usize * self.samples.folds.len())
                })
            }
            RiskRequest::Flow(flow) => RiskReply::Movements(still(flow.cases.len())),
            RiskRequest::Assess(_) => RiskReply::Assessment(Assessment {
                is_settled: true,
                ..Assessment::default()
            }),
            RiskRequest::Tighten | RiskRequest::Loosen => RiskReply::Done,
        }
    }

    /// A terminal gives back the source that it gets, less twice what it draws. One that holds its
    /// voltage draws all the reactive power.
    fn sensitivity(&self, period: usize) -> Vec<f64> {
        let rows = 2 * self.width;
        let mut matrix = vec![0.0; rows * 3 * self.width];
        for (at, terminal) in (0..self.width).zip(period * self.width..) {
            let (p, q, total) = (2 * at, 2 * at + 1, self.samples.component_total[terminal]);
            let weight = self.weights[self.samples.component_rank[terminal] as usize];
            matrix[rows * p + p] = 1.0;
            matrix[rows * q + q] = if self.holds_voltage[terminal] {
                -1.0
            } else {
                1.0
            };
            matrix[rows * (rows + at) + p] = if total > 0.0 {
                2.0 * weight / total
            } else {
                0.0
            };
        }
        matrix
    }
}
