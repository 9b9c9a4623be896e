//! Solving in this process: once, or again and again as the data change.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::measure::Record;
use crate::network::Network;
use crate::run::{Parties, in_process, unobserved};
use crate::{Error, InputError, Iteration, Options, Series, Solution, System};

/// Solves a system in this process. Not converging is a [`Status`](crate::Status), and no error.
pub fn solve(system: &System, options: &Options) -> Result<Solution, Error> {
    solve_with_progress(system, options, |_| {})
}

/// As [`solve`], and calls `progress` after each iteration.
pub fn solve_with_progress(
    system: &System,
    options: &Options,
    mut progress: impl FnMut(&Iteration),
) -> Result<Solution, Error> {
    let mut progress = |iteration: &Iteration| {
        progress(iteration);
        ControlFlow::Continue(())
    };
    in_process(system, options, false, &mut progress).map(Record::measured)
}

/// A solver that lives on. It keeps its analysed matrices and its last optimum, so that a solve
/// after a change of loads, limits or costs takes a few iterations.
///
/// ```
/// use tieline::{Options, Solver, Status, System};
///
/// let mut solver = Solver::new(System::example()?, Options::default())?;
/// let cold = solver.solve()?.summary;
///
/// solver.update("tso", |network| {
///     network.loads.iter_mut().for_each(|load| load.p_mw *= 1.02);
/// })?;
/// let warm = solver.solve()?.summary;
///
/// assert_eq!(warm.status, Status::Converged);
/// assert!(warm.objective > cold.objective && warm.iterations < cold.iterations);
/// # Ok::<(), tieline::Error>(())
/// ```
///
/// ALADIN in its default form and [`Method::Central`](crate::Method::Central) start warm. They
/// start cold after a solve that did not converge, after a change that leaves the last optimum no
/// guide, and where a warm start stalls. The other methods always do. `max_iterations` counts
/// a warm start and the cold one after it together.
pub struct Solver {
    system: System,
    options: Options,
    parties: Parties,
}

impl Solver {
    /// A solver of this system. It fails if an option has a value that cannot be used.
    pub fn new(system: System, options: Options) -> Result<Self, Error> {
        let parties = Parties::new(&system, &options)?;
        Ok(Self {
            system,
            options,
            parties,
        })
    }

    /// The system, with all updates so far.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// Changes the network of one region, as [`System::update`] does.
    ///
    /// New loads, limits and costs keep the analysed matrices. Any other change is allowed too, and
    /// has the region's matrix analysed again.
    ///
    /// # Errors
    /// There is no such region, or the changed network is not valid in it. The solver is then as it
    /// was before.
    pub fn update(
        &mut self,
        region: &str,
        change: impl FnOnce(&mut Network),
    ) -> Result<(), InputError> {
        self.change(region, |system| system.update(region, change))
    }

    /// Gives one region a new series, as [`System::set_series`] does. The next solve starts warm.
    ///
    /// # Errors
    /// As there. The solver is then as it was before.
    pub fn set_series(
        &mut self,
        region: &str,
        series: impl Into<Arc<Series>>,
    ) -> Result<(), InputError> {
        self.change(region, |system| system.set_series(region, series))
    }

    /// Gives one region a new history of errors, as [`System::set_errors`] does.
    ///
    /// # Errors
    /// As there. The solver is then as it was before.
    pub fn set_errors(
        &mut self,
        region: &str,
        errors: impl Into<Arc<Series>>,
    ) -> Result<(), InputError> {
        self.change(region, |system| system.set_errors(region, errors))
    }

    /// Changes one region of the system, and hands the parties their new data.
    pub(crate) fn change(
        &mut self,
        region: &str,
        change: impl FnOnce(&mut System) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let index = self.system.interconnection.index_of(region)?;
        let horizon = self.system.horizon();
        change(&mut self.system)?;
        // A first series gives the horizon its start, and so every region its times.
        let has_moved = self.system.horizon() != horizon;
        for changed in (0..self.system.regions.len()).filter(|&own| has_moved || own == index) {
            self.parties.update(&self.system, changed);
        }
        Ok(())
    }

    /// Solves the system as it is now. Not converging is a [`Status`](crate::Status), and no error.
    pub fn solve(&mut self) -> Result<Solution, Error> {
        self.solve_with_progress(unobserved)
    }

    /// As [`Self::solve`], and calls `progress` after each iteration. If that breaks, the solve
    /// ends with [`Error::Cancelled`], and the solver can be used again.
    pub fn solve_with_progress(
        &mut self,
        mut progress: impl FnMut(&Iteration) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        let record = self.parties.run(&self.system, &self.options, &mut progress);
        record.map(Record::measured)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Solver");
        fields
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
