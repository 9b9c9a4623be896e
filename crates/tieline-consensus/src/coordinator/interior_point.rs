//! The distributed interior-point method, which is ALADIN's fallback.
//!
//! It takes the steps that a central solver would: the decisions are those of
//! [`tieline_nlp::minimize`], and this file spreads each step over the agents. Their sums are
//! weighted by their power scales.

use std::ops::ControlFlow;

use tieline_nlp::{
    Direction, Factorisation, Measures, Merit, Regularisation, Restoration, Steps, Stop, minimize,
};

use super::Run;
use super::coupled::CoupledSystem;
use super::coupling::{Coupling, combine};
use crate::iteration::newton_iteration;
use crate::message::{Aim, Begin, Factor, Move, Reply, Request, Restore};
use crate::options::interior_point_settings;
use crate::outcome::PeerError;
use crate::parameters::COUPLED;
use crate::{all_finite, is_vector};

/// A direction is aimed again, at most this often, while the regions disagree on it.
const MOST_REFINEMENTS: usize = 3;

/// The point of the whole system, as far as the coordinator holds it. Vectors are normalised.
struct Distributed<'a> {
    run: &'a mut Run,
    system: CoupledSystem,
    /// The barrier weight of the last factorisation, or the first.
    barrier: f64,
    is_warm: bool,
    /// Each region's weight in the sums.
    shares: Vec<f64>,
    /// The size in $/h of a weighted objective of 1.
    objective_unit: f64,
    cost: f64,
    centres: Vec<f64>,
    boundary: Vec<f64>,
    /// The boundary's Newton step with the centres held.
    free_step: Vec<f64>,
    centre_step: Vec<f64>,
    boundary_step: Vec<f64>,
    /// Whether the last factorisation had to make up for negative curvature.
    is_regularised: bool,
}

/// Where ALADIN has left the agents.
pub(super) struct Handover {
    /// The centres that they have last solved for, all at one barrier weight.
    pub centres: Vec<f64>,
    pub barrier: f64,
    /// Whether it stalled as it does when the system is infeasible.
    pub seems_infeasible: bool,
}

/// Blocks give only an estimate of the inertia, and the method jams if that is wrong. So where
/// negative curvature keeps showing, it starts again with whole sensitivities if they fit.
pub(super) async fn solve(run: &mut Run, mut start: Option<Handover>) -> Result<Stop, PeerError> {
    loop {
        if let Some(stop) = take_steps(run, start.take()).await? {
            return Ok(stop);
        }
        run.plan.drop_blocks();
        run.coupling = Coupling::new(&run.plan);
        run.set_up().await?;
    }
}

/// `None` means that it needs whole sensitivities.
async fn take_steps(run: &mut Run, start: Option<Handover>) -> Result<Option<Stop>, PeerError> {
    let mut options = interior_point_settings(&run.options, run.exchange.iterations);
    if let Some(start) = &start {
        options.first_barrier = start.barrier;
        if start.seems_infeasible {
            options.restoration = Restoration::First;
        }
    }
    let scales = run.plan.setups.iter().map(|setup| setup.power_scale);
    let largest = scales.clone().fold(0.0, f64::max);
    let mut steps = Distributed {
        system: CoupledSystem::new(&run.coupling),
        barrier: options.first_barrier,
        shares: scales.map(|scale| scale / largest).collect(),
        objective_unit: run.plan.price * largest,
        cost: 0.0,
        is_warm: start.is_some(),
        centres: start.map_or_else(|| run.coupling.first_centres(), |start| start.centres),
        boundary: Vec::new(),
        free_step: Vec::new(),
        centre_step: Vec::new(),
        boundary_step: Vec::new(),
        is_regularised: false,
        run,
    };
    let (can_drop_blocks, mut regularised_steps) = (steps.run.plan.can_drop_blocks(), 0);
    let report = minimize(&mut steps, &options, |steps, progress| {
        let iteration = newton_iteration(steps.cost, steps.objective_unit, progress);
        let ties = steps.run.coupling.tie_values(&steps.boundary);
        steps.run.exchange.record(iteration, ties);
        regularised_steps += usize::from(steps.is_regularised && !progress.restoring);
        match can_drop_blocks && regularised_steps > COUPLED.most_regularised_steps {
            true if !steps.run.is_capped() => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    });
    Ok(Some(report.await?.stop).filter(|&stop| stop != Stop::Cancelled))
}

impl Distributed<'_> {
    /// The disagreement that a direction of this size may leave. A barrier problem is solved only
    /// to about its weight, so its steps need no more.
    fn good_enough(&self, size: f64) -> f64 {
        1e-12 + self.barrier.clamp(1e-6, 1e-3) * size.min(1.0)
    }

    /// The merit of the whole system, from each region's three sums and the boundary.
    fn merit(&self, sums: impl Iterator<Item = [f64; 3]>, boundary: &[f64]) -> Merit {
        let violation = self.run.coupling.disagreement_cost(boundary) / self.objective_unit;
        sums.zip(&self.shares).fold(
            Merit {
                violation,
                ..Merit::default()
            },
            |total, (sums, share)| Merit {
                violation: total.violation + share * sums[0],
                objective: total.objective + share * sums[1],
                barrier_sum: total.barrier_sum + share * sums[2],
            },
        )
    }

    /// Sends a request that leads to a new point. `centres` gives its centres from its boundary.
    async fn arrive(
        &mut self,
        request: impl Fn(usize) -> Request,
        centres: impl FnOnce(&Self) -> Vec<f64>,
    ) -> Result<Measures, PeerError> {
        let coupling = &self.run.coupling;
        let read = |region, reply| {
            let Reply::Measured(m) = reply else {
                return None;
            };
            let numbers = [
                m.cost,
                m.primal_error,
                m.dual_error,
                m.least_product,
                m.greatest_product,
            ];
            (coupling.fits(region, &m.boundary) && is_vector(&m.sums, 6) && all_finite(&numbers))
                .then_some(m)
        };
        let parts = self.run.exchange.ask(request, read).await?;
        self.boundary = coupling.gather(parts.iter().map(|part| &part.boundary));
        self.centres = centres(self);
        self.cost = parts.iter().map(|part| part.cost).sum();
        let (disagreement, dual_error) =
            coupling.errors(&coupling.residual(&self.centres, &self.boundary));
        let merit = |first: usize| {
            let sums = parts
                .iter()
                .map(|part| std::array::from_fn(|k| part.sums[first + k]));
            self.merit(sums, &self.boundary)
        };
        let primal_error =
            (parts.iter().map(|part| part.primal_error)).fold(disagreement, f64::max);
        // Only a region's sum of violations is known, and only restoration hides it from the error.
        let is_restoring = parts.iter().any(|part| part.sums[..3] != part.sums[3..]);
        let sums = parts
            .iter()
            .filter(|_| is_restoring)
            .map(|part| part.sums[3]);
        Ok(Measures {
            worst_violation: sums.fold(primal_error, f64::max),
            merit: merit(0),
            original: merit(3),
            primal_error,
            dual_error: parts
                .iter()
                .map(|part| part.dual_error)
                .fold(dual_error, f64::max),
            least_product: parts
                .iter()
                .map(|part| part.least_product)
                .fold(f64::INFINITY, f64::min),
            greatest_product: parts
                .iter()
                .map(|part| part.greatest_product)
                .fold(0.0, f64::max),
        })
    }

    /// What is left of the consensus conditions after a full step along the direction.
    fn residual_ahead(&self) -> Vec<f64> {
        let centres = combine(&self.centres, 1.0, &self.centre_step);
        self.run
            .coupling
            .residual(&centres, &combine(&self.boundary, 1.0, &self.boundary_step))
    }

    /// Moves the centres of the direction so that it meets the consensus conditions.
    async fn aim(
        &mut self,
        mut reset: bool,
        mut corrected_step: f64,
    ) -> Result<Direction, PeerError> {
        let mut residual = self.residual_ahead();
        let mut pass = 0;
        loop {
            let accuracy = 0.1 * self.good_enough(self.run.coupling.norm(&residual));
            let (exchange, coupling) = (&mut self.run.exchange, &self.run.coupling);
            let step = (self.system.step(exchange, coupling, &residual, accuracy)).await?;
            let request = |region| {
                Request::Aim(Aim {
                    reset,
                    corrected_step,
                    centre_step: coupling.scatter(region, &step),
                })
            };
            let read = |region, reply| {
                let Reply::Direction(d) = reply else {
                    return None;
                };
                let lengths = [d.primal_step, d.dual_step]
                    .iter()
                    .all(|step| (0.0..=1.0).contains(step));
                (coupling.fits(region, &d.boundary_step) && lengths && d.slope.is_finite())
                    .then_some(d)
            };
            let parts = self.run.exchange.ask(request, read).await?;
            self.centre_step = combine(&self.centre_step, 1.0, &step);
            self.boundary_step = coupling.gather(parts.iter().map(|part| &part.boundary_step));
            residual = self.residual_ahead();
            let good_enough = self.good_enough(coupling.norm(&self.centre_step));
            if pass == MOST_REFINEMENTS || coupling.norm(&residual) <= good_enough {
                return Ok(Direction {
                    primal_step: parts
                        .iter()
                        .map(|part| part.primal_step)
                        .fold(1.0, f64::min),
                    dual_step: parts.iter().map(|part| part.dual_step).fold(1.0, f64::min),
                    slope: parts
                        .iter()
                        .zip(&self.shares)
                        .map(|(part, share)| share * part.slope)
                        .sum(),
                });
            }
            (reset, corrected_step, pass) = (false, 0.0, pass + 1);
        }
    }
}

impl Steps for Distributed<'_> {
    type Error = PeerError;

    async fn start(&mut self) -> Result<Measures, PeerError> {
        let (coupling, barrier) = (&self.run.coupling, self.barrier);
        let first = std::mem::take(&mut self.centres);
        let requests: Vec<_> = (0..self.shares.len())
            .map(|region| {
                let (_, multipliers, weights) = coupling.proximal_term(region, &first);
                Request::Begin(Begin {
                    multipliers,
                    weights,
                    barrier,
                    warm: self.is_warm,
                })
            })
            .collect();
        let centres = |steps: &Self| {
            let pairs = steps.boundary.iter().zip(&steps.run.coupling.variables);
            (pairs.zip(&first))
                .map(|((y, own), centre)| y + 0.5 * (centre - first[own.partner]))
                .collect()
        };
        self.arrive(|region| requests[region].clone(), centres)
            .await
    }

    async fn factor(
        &mut self,
        barrier: f64,
        regularisation: Regularisation,
    ) -> Result<Factorisation, PeerError> {
        (self.barrier, self.is_regularised) = (barrier, regularisation.primal > 0.0);
        let coupling = &self.run.coupling;
        let request = Factor {
            barrier,
            primal_regularisation: regularisation.primal,
            dual_regularisation: regularisation.dual,
        };
        let read = |region, reply| {
            let Reply::Factors(f) = reply else {
                return None;
            };
            (coupling.fits(region, &f.boundary_step)
                && coupling.fits_blocks(region, &f.sensitivity))
            .then_some(f)
        };
        let parts = self
            .run
            .exchange
            .ask(|_| Request::Factor(request.clone()), read)
            .await?;
        self.free_step = coupling.gather(parts.iter().map(|part| &part.boundary_step));
        let is_regular = parts.iter().all(|part| part.regular);
        // The inertia of a matrix is that of its blocks plus that of their Schur complement.
        let local: i64 = parts
            .iter()
            .map(|part| i64::from(part.negative_curvature))
            .sum();
        (self.system).load(parts.into_iter().map(|part| part.sensitivity).collect());
        // The regions' regularisation already covers the shared variables.
        let regularisation = Regularisation {
            primal: 0.0,
            ..regularisation
        };
        let coupled = is_regular
            .then(|| self.system.factor(regularisation))
            .flatten();
        Ok(match coupled.map(|coupled| coupled + local) {
            Some(0) => Factorisation::Convex,
            Some(1..) => Factorisation::Indefinite,
            _ => Factorisation::Singular,
        })
    }

    async fn direction(&mut self) -> Result<Direction, PeerError> {
        self.centre_step = vec![0.0; self.centres.len()];
        self.boundary_step.clone_from(&self.free_step);
        self.aim(true, 0.0).await
    }

    async fn trial(&mut self, step: f64) -> Result<Merit, PeerError> {
        let read = |_, reply| match reply {
            Reply::Merit(m) => {
                Some([m.violation, m.objective, m.barrier_sum]).filter(|sums| all_finite(sums))
            }
            _ => None,
        };
        let parts = self
            .run
            .exchange
            .ask(
                |_| {
                    Request::Try(Move {
                        step,
                        dual_step: 0.0,
                    })
                },
                read,
            )
            .await?;
        Ok(self.merit(
            parts.into_iter(),
            &combine(&self.boundary, step, &self.boundary_step),
        ))
    }

    async fn correct(&mut self, step: f64) -> Result<Direction, PeerError> {
        self.aim(false, step).await
    }

    async fn accept(&mut self, step: f64, dual_step: f64) -> Result<Measures, PeerError> {
        let centres = |steps: &Self| combine(&steps.centres, step, &steps.centre_step);
        self.arrive(|_| Request::Accept(Move { step, dual_step }), centres)
            .await
    }

    async fn set_restoration(&mut self, on: bool, barrier: f64) -> Result<Measures, PeerError> {
        self.arrive(
            |_| Request::Restore(Restore { on, barrier }),
            |steps| steps.boundary.clone(),
        )
        .await
    }
}
