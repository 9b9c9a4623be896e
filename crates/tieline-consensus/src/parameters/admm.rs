//! The constants of consensus ADMM.

pub(crate) struct AdmmParameters {
    /// The cap on the iterations, unless the options give one.
    pub most_iterations: usize,
    /// The barrier weight of the first local problems.
    pub first_barrier: f64,
    /// The share of it that each iteration keeps.
    pub barrier_share: f64,
    /// Over-relaxation, in the range that Boyd et al. (2011) report to help.
    pub over_relaxation: f64,
    /// The penalties change after every so many iterations, by at most a factor of 2.
    pub balance_interval: usize,
    /// The changes die away over so many iterations, since convergence needs penalties that settle.
    pub balance_decay: f64,
}

pub(crate) const ADMM: AdmmParameters = AdmmParameters {
    most_iterations: 5000,
    first_barrier: 1e-3,
    barrier_share: 0.5,
    over_relaxation: 1.5,
    balance_interval: 5,
    balance_decay: 200.0,
};
