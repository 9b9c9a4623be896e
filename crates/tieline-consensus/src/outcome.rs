//! What goes into a run of the coordinator, and what comes out.

use crate::message::{Refusal, Status};

/// The part of a system that the coordinator knows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Topology {
    /// How many regions there are.
    pub regions: usize,
    /// The ties, in the order of the system file.
    pub ties: Vec<Link>,
}

/// A tie as the coordinator knows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    /// Index of the region at the `from` end.
    pub from: usize,
    /// Index of the region at the `to` end.
    pub to: usize,
}

/// A distributed method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// ALADIN with the second-order correction.
    #[default]
    AladinCor,
    /// ALADIN without it.
    AladinStd,
    /// The distributed interior-point method, which is also ALADIN's safeguard.
    InteriorPoint,
    /// Consensus ADMM.
    Admm,
    /// The two-layer distribution-cost correction, for a star.
    Dcc,
}

/// A form of ALADIN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// A barrier, and derivatives of the boundary's size.
    #[default]
    Condensed,
    /// The paper's Algorithm 1.
    ActiveSet,
}

/// The parameters of the active-set form.
#[derive(Clone, Debug, PartialEq)]
pub struct ActiveSetOptions {
    /// `ρ` at the start, as a multiple of the condensed form's first weights.
    pub rho: f64,
    /// The factor on `ρ` after each iteration.
    pub rho_growth: f64,
    /// `μ` at the start, in the same units.
    pub mu: f64,
    /// The factor on `μ` after each iteration.
    pub mu_growth: f64,
    /// `α₁`, `α₂` and `α₃` of the paper's Remark 6.
    pub step_sizes: [f64; 3],
}

impl Default for ActiveSetOptions {
    fn default() -> Self {
        Self {
            rho: 3.0,
            rho_growth: 1.0,
            mu: 100.0,
            mu_growth: 2.0,
            step_sizes: [1.0; 3],
        }
    }
}

/// How to run a method.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// The method.
    pub method: Method,
    /// For ALADIN, its form.
    pub form: Form,
    /// The parameters of the active-set form.
    pub active_set: ActiveSetOptions,
    /// Whether to compute a lower bound at the end.
    pub certify: bool,
    /// Scale of the stop test; 1e-6 by default.
    pub tolerance: f64,
    /// Cap on the iterations; `None` leaves it to the method.
    pub max_iterations: Option<usize>,
    /// Whether the interior-point method takes over when ALADIN stalls; it does by default.
    pub fallback: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            form: Form::default(),
            active_set: ActiveSetOptions::default(),
            certify: false,
            tolerance: 1e-6,
            max_iterations: None,
            fallback: true,
        }
    }
}

impl Options {
    /// The barrier weight that a run ends at. The gap that it leaves is about that large.
    pub fn last_barrier(&self) -> f64 {
        1e-4 * self.tolerance
    }

    /// The settings of the interior-point method on the whole system, after `done` iterations.
    pub fn interior_point(&self, done: usize) -> tieline_nlp::Options {
        let defaults = tieline_nlp::Options::default();
        tieline_nlp::Options {
            last_barrier: self.last_barrier(),
            tolerance: 1e-2 * self.tolerance,
            max_iterations: (self.max_iterations)
                .map_or(defaults.max_iterations, |cap| cap.saturating_sub(done)),
            ..defaults
        }
    }
}

/// The kind of an iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// A round of ALADIN's local problems.
    #[default]
    Aladin,
    /// A Newton step of the interior-point method.
    Newton,
    /// A Newton step on the problem of least violation.
    Restoration,
    /// A round of ADMM.
    Admm,
    /// A round of DCC: the feeders, and the hub.
    Dcc,
}

/// One iteration, as the progress line and `iterations.csv` show it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Iteration {
    /// Its number, from 1.
    pub number: usize,
    /// Its kind.
    pub phase: Phase,
    /// Sum of the regions' costs in $/h.
    pub objective: f64,
    /// Largest disagreement between two copies, in units of the quantity's scale.
    pub primal_residual: f64,
    /// Largest imbalance of a quantity's prices, in units of the price scale.
    pub dual_residual: f64,
    /// The barrier weight `τ`.
    pub barrier: f64,
    /// Length of the step that led here, as a share of the full step.
    pub step: f64,
    /// Whether that step had a second-order correction.
    pub corrected: bool,
    /// Whether the method went on from this point.
    pub accepted: bool,
    /// The L1 merit function in $/h: cost, plus disagreement and violation at twice the price scale.
    pub merit: f64,
    /// For each tie, the mean of both copies of `u`, `p` and `q`. Empty for the central method.
    pub ties: Vec<[f64; 3]>,
}

impl Iteration {
    /// A step of the interior-point method that ends at the cost `objective`. That, and the size
    /// `unit` of an objective of 1, are in $/h.
    pub fn of_newton_step(
        number: usize,
        objective: f64,
        unit: f64,
        progress: &tieline_nlp::Progress,
    ) -> Self {
        Self {
            number,
            phase: if progress.restoring {
                Phase::Restoration
            } else {
                Phase::Newton
            },
            objective,
            primal_residual: progress.measures.primal_error,
            dual_residual: progress.measures.dual_error,
            barrier: progress.barrier,
            step: progress.step,
            corrected: progress.corrected,
            accepted: true,
            merit: objective + crate::PENALTY * unit * progress.measures.original.violation,
            ties: Vec::new(),
        }
    }
}

/// A tie at the end of a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TieOutcome {
    /// Active power into the tie at its `from` end.
    pub p_mw: f64,
    /// Reactive power into the tie at its `from` end.
    pub q_mvar: f64,
    /// Price of active power at the `from` end, in $/MWh.
    pub price_from: f64,
    /// Price of active power at the `to` end, in $/MWh.
    pub price_to: f64,
    /// How far the two regions' copies of the flow lie apart.
    pub mismatch_mva: f64,
    /// Whether both regions found the tie's state to agree with their own.
    pub agrees: bool,
    /// Whether one of the tie's limits binds or fails.
    pub at_limit: bool,
}

/// The end of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// Each region's cost in $/h.
    pub region_objectives: Vec<f64>,
    /// The regions in which a balance or a limit fails.
    pub short_regions: Vec<usize>,
    /// Each tie's flow and prices.
    pub ties: Vec<TieOutcome>,
    /// How often the agents were asked to solve their local problems.
    pub iterations: usize,
    /// How many steps had a second-order correction.
    pub corrections: usize,
    /// Whether the interior-point method took over from ALADIN.
    pub fallback: bool,
    /// How many exchanges the coordinator waited for.
    pub round_trips: usize,
    /// A cost in $/h that no feasible point is below, if one was asked for and found.
    pub lower_bound: Option<f64>,
}

/// An agent's answer that ends a run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{fault}")]
pub struct PeerError {
    /// Index of the region.
    pub region: usize,
    /// What was wrong.
    pub fault: Fault,
}

/// What was wrong with an agent's answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// The agent said that it cannot serve the request.
    #[error(transparent)]
    Refused(Refusal),
    /// The reply is of the wrong kind or size, or holds a number that is not finite.
    #[error("its reply is malformed: {0}")]
    Malformed(&'static str),
    /// The method does not apply to a system in which this region is tied as it is.
    #[error("{0}")]
    NotApplicable(&'static str),
}
