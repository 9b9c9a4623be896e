//! ALADIN's exchanges with the agents. Vectors are normalised.

use crate::coordinator::Run;
use crate::coordinator::coupling::{Coupling, combine};
use crate::iteration::{Iteration, Phase};
use crate::message::{Predict, Prediction, Reply, Request, Solution, Solve};
use crate::outcome::PeerError;
use crate::{PENALTY, all_finite};

/// The regions' solutions, each with the centres and the barrier weight that it is for.
#[derive(Clone)]
pub(super) struct Trial {
    pub centres: Vec<f64>,
    pub barriers: Vec<f64>,
    pub solutions: Vec<Solution>,
    pub residual: Vec<f64>,
    /// The residual's norm, in all and by group.
    pub norm: f64,
    pub group_norms: Vec<f64>,
}

impl Trial {
    /// Centres that no region has solved for yet.
    pub fn blank(coupling: &Coupling, centres: Vec<f64>, barriers: Vec<f64>) -> Self {
        let unsolved = |range: std::ops::Range<usize>| Solution {
            boundary: vec![0.0; range.len()],
            ..Solution::default()
        };
        Self {
            solutions: coupling.ranges().map(unsolved).collect(),
            residual: Vec::new(),
            norm: f64::INFINITY,
            group_norms: Vec::new(),
            centres,
            barriers,
        }
    }

    /// Takes a region's reply to `question`, if that is a solution of the right size.
    pub fn take(
        &mut self,
        coupling: &Coupling,
        region: usize,
        question: &Question,
        reply: Reply,
    ) -> Option<()> {
        let Reply::Solution(solution) = reply else {
            return None;
        };
        let fits = solution.objective.is_finite()
            && coupling.fits(region, &solution.boundary)
            && coupling.fits(region, &solution.barrier_drift)
            && coupling.fits_blocks(region, &solution.sensitivity);
        fits.then(|| {
            self.centres[coupling.range(region)].copy_from_slice(&question.centres);
            (self.barriers[region], self.solutions[region]) = (question.barrier, solution);
        })
    }

    /// Works out the residual of the solutions at hand.
    pub fn measure(&mut self, coupling: &Coupling) {
        let boundary = coupling.gather(self.solutions.iter().map(|own| &own.boundary));
        self.residual = coupling.residual(&self.centres, &boundary);
        self.norm = coupling.norm(&self.residual);
        self.group_norms = coupling.group_norms(&self.residual);
    }

    pub fn solved(&self) -> bool {
        self.solutions.iter().all(|solution| solution.solved)
    }

    /// Moves each region's sensitivity out.
    pub fn take_sensitivities(&mut self) -> Vec<Vec<f64>> {
        let solutions = self.solutions.iter_mut();
        Vec::from_iter(solutions.map(|solution| std::mem::take(&mut solution.sensitivity)))
    }

    /// The sum of the regions' costs.
    pub fn cost(&self) -> f64 {
        self.solutions.iter().map(|own| own.objective).sum()
    }

    pub fn largest_barrier(&self) -> f64 {
        self.barriers.iter().copied().fold(0.0, f64::max)
    }
}

/// What a region was asked to solve for.
#[derive(Clone)]
pub(super) struct Question {
    centres: Vec<f64>,
    barrier: f64,
}

/// What a step asks of a region.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    /// It stays where it is.
    None,
    /// It solves, and may be late.
    Optional,
    /// It solves, and is waited for.
    Required,
}

/// A move from one trial to the next.
pub(super) struct Step {
    /// The step of the proximal centres.
    pub centres: Vec<f64>,
    /// Each region's barrier weight at the end.
    pub barriers: Vec<f64>,
    /// Each region's share of the full Newton step.
    pub lengths: Vec<f64>,
    /// Each region's share of its last prediction's correction.
    pub carries: Vec<f64>,
    pub corrected: bool,
    /// Whether the agents have left the solution that the step starts from.
    pub go_back: bool,
    pub parts: Vec<Part>,
}

impl Step {
    pub fn full(centres: Vec<f64>, barriers: Vec<f64>) -> Self {
        let regions = barriers.len();
        Self {
            centres,
            barriers,
            lengths: vec![1.0; regions],
            carries: vec![0.0; regions],
            corrected: false,
            go_back: false,
            parts: vec![Part::Optional; regions],
        }
    }

    pub fn first(run: &Run, barriers: Vec<f64>) -> Self {
        Self {
            lengths: vec![0.0; barriers.len()],
            ..Self::full(vec![0.0; run.coupling.variables.len()], barriers)
        }
    }

    /// The shortest of the regions' lengths.
    pub fn length(&self) -> f64 {
        self.lengths.iter().copied().fold(1.0, f64::min)
    }

    /// Becomes half of itself, after a local solve has failed at its end.
    pub fn halve(&mut self, from: &Trial) {
        self.centres
            .iter_mut()
            .chain(&mut self.lengths)
            .for_each(|value| *value *= 0.5);
        for (new, old) in self.barriers.iter_mut().zip(&from.barriers) {
            *new = 0.5 * (old + *new);
        }
        self.go_back = true;
    }

    fn of_region(&self, coupling: &Coupling, region: usize) -> Predict {
        Predict {
            centre_step: coupling.scatter(region, &self.centres),
            barrier: self.barriers[region],
            carry: self.carries[region],
        }
    }
}

/// The trial at the end of `step`. It has the solution of `from` for a region that takes no part,
/// or is late. The question of a late one goes into `open`.
pub(super) async fn solve_locally(
    run: &mut Run,
    from: &Trial,
    step: &Step,
    open: &mut [Option<Question>],
) -> Result<Trial, PeerError> {
    let (coupling, centres) = (&run.coupling, combine(&from.centres, 1.0, &step.centres));
    let is_asked = |(region, &part): (usize, &Part)| {
        part == Part::Required || (part == Part::Optional && !run.exchange.is_late(region))
    };
    let asked = Vec::from_iter(step.parts.iter().enumerate().map(is_asked));
    let request = |region| {
        let (consensus, multipliers, weights) = coupling.proximal_term(region, &centres);
        let (barrier, carry) = (step.barriers[region], step.carries[region]);
        let request = Request::Solve(Solve {
            consensus,
            multipliers,
            weights,
            barrier,
            go_back: step.go_back,
            plain: false,
            carry,
        });
        request.optional_if(step.parts[region] == Part::Optional)
    };
    let question = |region| Question {
        centres: centres[coupling.range(region)].to_vec(),
        barrier: step.barriers[region],
    };
    let mut trial = from.clone();
    let read = |region, reply| trial.take(coupling, region, &question(region), reply);
    (run.exchange)
        .ask_some(|region| asked[region], request, read)
        .await?;
    for region in (0..asked.len()).filter(|&region| asked[region]) {
        open[region] = run.exchange.is_late(region).then(|| question(region));
    }
    trial.measure(coupling);
    Ok(trial)
}

/// What stands for the prediction of a region that gives none: its linear model holds.
pub(super) fn no_predictions(coupling: &Coupling) -> Vec<Prediction> {
    let none = |range: std::ops::Range<usize>| Prediction {
        longest_step: f64::INFINITY,
        correction: vec![0.0; range.len()],
        ..Prediction::default()
    };
    coupling.ranges().map(none).collect()
}

/// Replaces the predictions of the regions that are `asked`.
pub(super) async fn predict(
    run: &mut Run,
    step: &Step,
    asked: &[bool],
    predictions: &mut [Prediction],
) -> Result<(), PeerError> {
    // A late prediction costs a region its solve. One that is always slow would never get to any.
    let (coupling, is_waited_for) = (&run.coupling, run.exchange.back_from_late());
    let request = |region: usize| {
        Request::Predict(step.of_region(coupling, region)).optional_if(!is_waited_for[region])
    };
    let read = |region: usize, reply| match reply {
        Reply::Prediction(p) => {
            let fits = coupling.fits(region, &p.correction)
                && coupling.fits(region, &p.boundary)
                && p.longest_step >= 0.0
                && all_finite(&[p.longest_step, p.error, p.greatest_product]);
            fits.then(|| predictions[region] = p)
        }
        _ => None,
    };
    run.exchange
        .ask_some(|region| asked[region], request, read)
        .await
}

pub(super) async fn advance(run: &mut Run, step: &Step) -> Result<(), PeerError> {
    let coupling = &run.coupling;
    run.exchange
        .tell(|region| Request::Advance(step.of_region(coupling, region)))
        .await
}

pub(super) fn record(run: &mut Run, trial: &Trial, step: &Step, accepted: bool) {
    let (primal_residual, dual_residual) = run.coupling.errors(&trial.residual);
    let boundary = run
        .coupling
        .gather(trial.solutions.iter().map(|solution| &solution.boundary));
    let objective = trial.cost();
    let iteration = Iteration {
        merit: objective + PENALTY * run.coupling.disagreement_cost(&boundary),
        objective,
        primal_residual,
        dual_residual,
        barrier: trial.largest_barrier(),
        step: step.length(),
        corrected: step.corrected,
        accepted,
        ..Iteration::of(Phase::Aladin)
    };
    run.exchange
        .record(iteration, run.coupling.tie_values(&boundary));
}
