//! Newton directions, and moves along them.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::task::{Context, Poll, Waker};

use super::{Iterate, Point};
use crate::driver::{Progress, Report, Settings, minimize};
use crate::kkt::Kkt;
use crate::linalg::{add_scaled, dot};
use crate::parameters::PARAMETERS;
use crate::problem::{Problem, Structure};
use crate::steps::{Direction, Factorisation, Measures, Merit, Regularisation, Steps};

impl<P: Problem> Iterate<P> {
    /// Runs the whole method on this iterate alone.
    pub fn solve(&mut self, options: &Settings) -> Report {
        self.solve_observed(options, |_, _| ControlFlow::Continue(()))
    }

    /// The same with an observer of every Newton step, who may cancel the run.
    pub fn solve_observed(
        &mut self,
        options: &Settings,
        mut observe: impl FnMut(&Self, &Progress) -> ControlFlow<()>,
    ) -> Report {
        let observe = |iterate: &mut Self, step: &Progress| observe(iterate, step);
        let run = std::pin::pin!(minimize(self, options, observe));
        match run.poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Ok(report)) => report,
            Poll::Pending => unreachable!("the steps of a local iterate never wait"),
        }
    }

    /// Factorises at the point last measured, and makes the Newton step the direction.
    ///
    /// Returns the number of directions of negative curvature, or `None` if the matrix is
    /// singular. Unless the boundary is constrained, there is a step only if that number is 0.
    pub fn factor(&mut self, barrier: f64, regularisation: Regularisation) -> Option<usize> {
        self.barrier = barrier;
        self.fill_diagonal(regularisation);
        let rows = self.point.y.len();
        let mut negative = self.kkt.factor(self.form.problem.structure());
        loop {
            if let Some(excess) = negative.and_then(|negative| negative.checked_sub(rows)) {
                if excess > 0 && !self.form.boundary.constrained {
                    return Some(excess);
                }
                self.set_newton_rhs(barrier);
                if self.solve_direction() {
                    self.newton.assign(1.0, &self.direction);
                    return Some(excess);
                }
            }
            if self.kkt.pivots() {
                return None;
            }
            negative = self.kkt.factor_with_pivoting(self.form.problem.structure());
        }
    }

    /// Before a factorisation that needs more `regularisation` than rounding explains: drops the
    /// negative curvature of the convex rows, as the concave-convex procedure does. A shift of the
    /// diagonal would have to match the worst of it, and hold back every other direction.
    pub fn convexify_for(&mut self, regularisation: Regularisation) {
        if regularisation.primal <= PARAMETERS.rounding_regularisation
            || self.convexified_steps >= PARAMETERS.most_convexified_steps
            || std::mem::replace(&mut self.is_convexified, true)
        {
            return;
        }
        let rows = self.point.y.iter().zip(&self.form.problem.structure().rows);
        let multipliers =
            Vec::from_iter(rows.map(|(&y, row)| if row.convex { y.max(0.0) } else { y }));
        (self.form).derivatives(
            &self.point.w,
            &multipliers,
            &mut self.kkt.matrix.derivatives,
        );
    }

    fn fill_diagonal(&mut self, regularisation: Regularisation) {
        let (form, point) = (&self.form, &self.point);
        let (primal, dual) = self.kkt.matrix.diagonal.split_at_mut(form.variables);
        primal.fill(regularisation.primal);
        self.extra_diagonal.clear();
        self.extra_diagonal
            .resize(form.extras.len(), regularisation.primal);
        for (bound, z) in form.bounds.iter().zip(&point.z) {
            let curvature = z / bound.slack(&point.w);
            match bound.unknown.checked_sub(form.variables) {
                Some(extra) => self.extra_diagonal[extra] += curvature,
                None => primal[bound.unknown] += curvature,
            }
        }
        if form.boundary_acts() {
            for (variable, weight, _) in form.boundary.terms(&point.w) {
                primal[variable] += weight;
            }
        }
        form.fixed
            .iter()
            .for_each(|&variable| primal[variable] = 1.0);
        dual.fill(regularisation.dual + PARAMETERS.least_dual_regularisation);
        for (extra, diagonal) in form.extras.iter().zip(&self.extra_diagonal) {
            dual[extra.row] += 1.0 / diagonal;
        }
    }

    pub(super) fn set_newton_rhs(&mut self, barrier: f64) {
        self.rhs.assign(-1.0, &self.residual);
        self.rhs.z.iter_mut().for_each(|value| *value += barrier);
        self.form.boundary.centre_step.clear();
    }

    /// Solves the linearised conditions for `rhs` into `direction`. Returns whether it is accurate.
    pub(super) fn solve_direction(&mut self) -> bool {
        self.solve_direction_by(Kkt::solve)
    }

    /// The same for a prediction, which needs few digits.
    pub(super) fn predict_direction(&mut self) {
        self.solve_direction_by(Kkt::solve_roughly);
    }

    fn solve_direction_by(
        &mut self,
        solve: fn(&mut Kkt, &Structure, &[f64], &mut [f64]) -> bool,
    ) -> bool {
        let (form, point, rhs) = (&self.form, &self.point, &self.rhs);
        let Point {
            w: dw,
            y: dy,
            z: dz,
        } = &mut self.direction;
        let n = form.variables;
        dw.clone_from(&rhs.w);
        for (bound, value) in form.bounds.iter().zip(&rhs.z) {
            dw[bound.unknown] += bound.sign * bound.weight * value / bound.slack(&point.w);
        }
        let [reduced, solution] = &mut self.reduced;
        reduced[..n].copy_from_slice(&dw[..n]);
        reduced[n..].copy_from_slice(&rhs.y);
        for ((extra, value), diagonal) in form.extras.iter().zip(&dw[n..]).zip(&self.extra_diagonal)
        {
            reduced[n + extra.row] -= extra.sign * value / diagonal;
        }
        let accurate = solve(&mut self.kkt, form.problem.structure(), reduced, solution);
        dw[..n].copy_from_slice(&solution[..n]);
        dy.clear();
        dy.extend(&solution[n..]);
        for ((extra, value), diagonal) in form
            .extras
            .iter()
            .zip(&mut dw[n..])
            .zip(&self.extra_diagonal)
        {
            *value = (*value - extra.sign * dy[extra.row]) / diagonal;
        }
        dz.clear();
        dz.extend(
            form.bounds
                .iter()
                .zip(&rhs.z)
                .zip(&point.z)
                .map(|((bound, value), z)| {
                    (bound.weight * value - z * bound.sign * dw[bound.unknown])
                        / bound.slack(&point.w)
                }),
        );
        accurate
    }

    /// Makes the Newton step of the last factorisation the direction again.
    pub fn reset_direction(&mut self) {
        self.set_newton_rhs(self.barrier);
        self.direction.assign(1.0, &self.newton);
    }

    /// Adds a move of the boundary's centres to the direction, and describes the result.
    pub fn aim(&mut self, centre_step: &[f64]) -> Direction {
        if centre_step.iter().any(|&step| step != 0.0) {
            let boundary = &mut self.form.boundary;
            boundary.add_pull(centre_step, &mut self.rhs.w);
            boundary.centre_step.resize(centre_step.len(), 0.0);
            add_scaled(&mut boundary.centre_step, 1.0, centre_step);
            self.solve_direction();
        }
        let (longest_primal, longest_dual) = self.longest_steps();
        let share = (1.0 - self.barrier).clamp(0.99, 1.0 - 1e-6);
        let barrier_slope: f64 = (self.form.bounds.iter())
            .map(|b| {
                b.sign * self.direction.w[b.unknown] * b.central_multiplier(&self.point.w, 1.0)
            })
            .sum();
        Direction {
            primal_step: (share * longest_primal).min(1.0),
            dual_step: (share * longest_dual).min(1.0),
            slope: dot(&self.gradient, &self.direction.w) - self.barrier * barrier_slope,
        }
    }

    /// Gondzio's centrality correctors: bends the direction away from the few bounds that cut it
    /// short, on the same factors, and describes the result.
    fn lengthen(&mut self) -> Direction {
        let mut best = self.aim(&[]);
        for _ in 0..PARAMETERS.most_correctors {
            let steps = [best.primal_step, best.dual_step];
            if steps.iter().all(|&step| step >= PARAMETERS.long_step) {
                break;
            }
            let [primal, dual] =
                steps.map(|step| (1.5 * step + PARAMETERS.corrector_gain).min(1.0));
            self.trial.assign(1.0, &self.direction);
            let before = self.rhs.z.clone();
            let pairs = self
                .form
                .bounds
                .iter()
                .zip(&self.point.z)
                .zip(&self.direction.z);
            for (((bound, z), dz), rhs) in pairs.zip(&mut self.rhs.z) {
                let slack = bound.slack(&self.point.w)
                    + primal * bound.sign * self.direction.w[bound.unknown];
                let product = slack * (z + dual * dz) / bound.weight;
                *rhs += (PARAMETERS.least_product * self.barrier - product).max(0.0);
            }
            self.predict_direction();
            let new = self.aim(&[]);
            let gain = (new.primal_step + new.dual_step) / (best.primal_step + best.dual_step);
            if gain < PARAMETERS.least_corrector_gain || (new.slope > 0.0 && best.slope < 0.0) {
                std::mem::swap(&mut self.direction, &mut self.trial);
                self.rhs.z = before;
                break;
            }
            best = new;
        }
        best
    }

    /// The multiples of the direction at which the first slack, and the first multiplier, is 0.
    pub(super) fn longest_steps(&self) -> (f64, f64) {
        let (mut primal, mut dual) = (f64::MIN_POSITIVE, f64::MIN_POSITIVE);
        for ((bound, z), dz) in self
            .form
            .bounds
            .iter()
            .zip(&self.point.z)
            .zip(&self.direction.z)
        {
            let approach = -bound.sign * self.direction.w[bound.unknown];
            primal = primal.max(approach / bound.slack(&self.point.w));
            dual = dual.max(-dz / z);
        }
        (1.0 / primal, 1.0 / dual)
    }

    /// The second-order correction: aims the direction at the rows' violation in the last trial,
    /// which was at `step`.
    pub fn correct_direction(&mut self, step: f64) {
        for (rhs, violation) in self.rhs.y.iter_mut().zip(&self.trial.y) {
            *rhs = step * *rhs - violation;
        }
        self.solve_direction();
    }

    /// Moves along the direction, and evaluates the new point.
    pub fn accept(&mut self, step: f64, dual_step: f64) -> Measures {
        self.convexified_steps =
            usize::from(self.is_convexified && step == 1.0) * (self.convexified_steps + 1);
        let (point, boundary) = (&mut self.point, &mut self.form.boundary);
        add_scaled(&mut point.w, step, &self.direction.w);
        add_scaled(&mut point.y, step, &self.direction.y);
        add_scaled(&mut boundary.centres, step, &boundary.centre_step);
        for ((bound, z), dz) in self
            .form
            .bounds
            .iter()
            .zip(&mut point.z)
            .zip(&self.direction.z)
        {
            bound.keep_slack(&mut point.w, 1e-30);
            let central = bound.central_multiplier(&point.w, self.barrier);
            *z = (*z + dual_step * dz)
                .max(central / PARAMETERS.product_range)
                .min(central * PARAMETERS.product_range);
        }
        self.measure()
    }
}

impl<P: Problem> Steps for Iterate<P> {
    type Error = Infallible;

    async fn start(&mut self) -> Result<Measures, Infallible> {
        Ok(self.measure())
    }

    async fn factor(
        &mut self,
        barrier: f64,
        regularisation: Regularisation,
    ) -> Result<Factorisation, Infallible> {
        self.convexify_for(regularisation);
        Ok(match self.factor(barrier, regularisation) {
            Some(0) if regularisation.primal == 0.0 && self.is_near_goal() => {
                self.is_near = true;
                Factorisation::Near
            }
            Some(0) => Factorisation::Convex,
            Some(_) => Factorisation::Indefinite,
            None => Factorisation::Singular,
        })
    }

    async fn direction(&mut self) -> Result<Direction, Infallible> {
        self.reset_direction();
        Ok(self.lengthen())
    }

    async fn trial(&mut self, step: f64) -> Result<Merit, Infallible> {
        Ok(self.trial(step))
    }

    async fn correct(&mut self, step: f64) -> Result<Direction, Infallible> {
        self.correct_direction(step);
        Ok(self.aim(&[]))
    }

    async fn accept(&mut self, step: f64, dual_step: f64) -> Result<Measures, Infallible> {
        Ok(self.accept(step, dual_step))
    }

    async fn set_restoration(&mut self, on: bool, barrier: f64) -> Result<Measures, Infallible> {
        Ok(self.set_restoration(on, barrier))
    }
}
