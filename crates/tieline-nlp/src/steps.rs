//! The steps that the method asks for, and the few numbers that it gets back.

/// What the line search compares. Each field is a sum over the problem's parts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Merit {
    /// The 1-norm of the constraint violation.
    pub violation: f64,
    /// The objective.
    pub objective: f64,
    /// Minus the sum of the logarithms of all slacks.
    pub barrier_sum: f64,
}

impl Merit {
    /// The barrier problem's objective at the weight `barrier`.
    pub fn barrier_objective(&self, barrier: f64) -> f64 {
        self.objective + barrier * self.barrier_sum
    }
}

/// How far a point is from optimal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measures {
    /// The merit of the problem being solved, which during restoration is the elastic one.
    pub merit: Merit,
    /// The merit of the original problem.
    pub original: Merit,
    /// The largest constraint violation.
    pub primal_error: f64,
    /// The original problem's largest violation, relative to the size of its row.
    pub worst_violation: f64,
    /// The largest scaled entry of the Lagrangian's gradient.
    pub dual_error: f64,
    /// The least product of a slack and its multiplier; infinite without bounds.
    pub least_product: f64,
    /// The greatest such product; 0 without bounds.
    pub greatest_product: f64,
}

impl Measures {
    /// The largest distance of a product from `barrier`.
    pub fn centrality_error(&self, barrier: f64) -> f64 {
        (self.greatest_product - barrier)
            .max(barrier - self.least_product)
            .max(0.0)
    }
}

/// Regularisation of the Newton matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Regularisation {
    /// Added to the Hessian's diagonal.
    pub primal: f64,
    /// Taken from the constraints' diagonal.
    pub dual: f64,
}

/// What a factorisation of the Newton matrix showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factorisation {
    /// The Hessian is positive definite along the constraints, so the step leads to a minimum.
    Convex,
    /// It is that without regularisation, and the step ends at the point that is sought.
    Near,
    /// It has negative curvature there.
    Indefinite,
    /// The constraints are dependent, or the solution is inaccurate.
    Singular,
}

/// What the line search needs to know of a direction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Direction {
    /// The longest step, at most 1, that stays well inside the bounds.
    pub primal_step: f64,
    /// The same for the bounds' multipliers.
    pub dual_step: f64,
    /// The barrier objective's derivative along the direction.
    pub slope: f64,
}

/// A primal-dual point that can be moved: in this process, or spread over several.
///
/// The methods are `async` so that a coordinator can wait for its agents inside them. A local
/// implementation is always ready.
#[expect(
    async_fn_in_trait,
    reason = "callers name the implementation, so `Send` is inferred"
)]
pub trait Steps {
    /// Why a step could not be taken.
    type Error;

    /// Evaluates the first point.
    async fn start(&mut self) -> Result<Measures, Self::Error>;

    /// Factorises the Newton matrix at the point last measured.
    async fn factor(
        &mut self,
        barrier: f64,
        regularisation: Regularisation,
    ) -> Result<Factorisation, Self::Error>;

    /// Makes the Newton step of the last factorisation the direction.
    async fn direction(&mut self) -> Result<Direction, Self::Error>;

    /// Evaluates the point at `step` along the direction.
    async fn trial(&mut self, step: f64) -> Result<Merit, Self::Error>;

    /// Corrects the direction for the constraint error of the last trial, which was at `step`.
    async fn correct(&mut self, step: f64) -> Result<Direction, Self::Error>;

    /// Moves along the direction, and evaluates the new point.
    async fn accept(&mut self, step: f64, dual_step: f64) -> Result<Measures, Self::Error>;

    /// Enters or leaves the elastic problem of least violation, and evaluates the point.
    async fn set_restoration(&mut self, on: bool, barrier: f64) -> Result<Measures, Self::Error>;
}
