//! The paper's claims, each on a small system. That the correction solves QP (19) is tested beside
//! the coupled QP.

use tieline_consensus::message::Termination;
use tieline_consensus::{Form, Iteration, Method, Options};

use super::generator::generate;
use super::grid::Grid;
use super::solve::{Solved, assert_same_optimum, central, plainly, try_with};

/// The corridor with quadratic costs, so that both regions have a conic form, and no limit binding
/// but the voltage at the cheap unit.
fn feeders() -> Grid {
    let mut grid = Grid::corridor();
    for unit in &mut grid.units {
        unit.cost = [0.0, 0.3, unit.cost[2], 0.0];
        unit.q_mvar = [-100.0, 100.0];
    }
    grid
}

fn run(grid: &Grid, form: Form, tune: impl Fn(&mut Options)) -> Solved {
    let mut options = Options::default();
    options.form = form;
    options.fallback = false;
    tune(&mut options);
    try_with(grid, options, plainly).unwrap()
}

#[test]
fn convergence_near_the_solution_is_quadratic() {
    // A pinned voltage and resistive lines leave no flat direction, so the constant is small.
    let mut grid = feeders().with_model("bus-injection");
    grid.buses[0].band = [1.0; 2];
    grid.edges
        .iter_mut()
        .for_each(|edge| edge.impedance.re = edge.impedance.im);
    let condensed = run(&grid, Form::Condensed, |options| options.tolerance = 1e-8);
    let active_set = run(&grid, Form::ActiveSet, |options| {
        options.active_set.mu = 1e10
    });
    for (solved, form) in [(condensed, "condensed"), (active_set, "active set")] {
        assert_same_optimum(&solved, &central(&grid), form);
        // A barrier weight is the error in complementarity, from which a step starts too.
        let residual = |row: &Iteration| row.primal_residual.max(row.dual_residual);
        let errors: Vec<_> = (solved.log.windows(2))
            .map(|pair| [residual(&pair[0]).max(pair[0].barrier), residual(&pair[1])])
            .collect();
        let near: Vec<_> = (errors.iter())
            .filter(|pair| (1e-6..1e-1).contains(&pair[0]))
            .collect();
        assert!(
            near.len() >= 2 && near.iter().any(|pair| pair[0] < 1e-3),
            "{form}: {errors:?}"
        );
        assert!(
            near.iter().all(|pair| pair[1] <= 100.0 * pair[0] * pair[0]),
            "{form}: {errors:?}"
        );
    }
}

#[test]
fn the_relaxation_is_exact_where_the_cost_rises_with_the_losses() {
    let grid = feeders();
    let solved = run(&grid, Form::ActiveSet, |_| {});
    assert_eq!(solved.outcome.status, Termination::Converged);
    assert!(solved.conic_residual < 1e-8, "{}", solved.conic_residual);
    assert_same_optimum(&solved, &central(&grid), "relaxed");
}

#[test]
fn where_losses_pay_the_cones_end_slack_and_the_run_is_not_converged() {
    let mut grid = feeders();
    grid.units[0].cost = [0.0, 0.0, -40.0, 0.0];
    grid.regions.truncate(1);
    grid.buses.iter_mut().for_each(|bus| bus.region = 0);
    let relaxed = run(&grid, Form::ActiveSet, |options| {
        options.max_iterations = Some(15)
    });
    assert_eq!(relaxed.outcome.status, Termination::NotConverged);
    assert!(relaxed.conic_residual > 1e-2, "{}", relaxed.conic_residual);
    // The default form keeps the equalities.
    assert_same_optimum(
        &run(&grid, Form::Condensed, |_| {}),
        &central(&grid),
        "exact",
    );
}

#[test]
fn the_correction_saves_iterations() {
    let count = |seed, method| {
        let solved = run(&generate(seed).0, Form::Condensed, |options| {
            options.method = method
        });
        (solved.outcome.status == Termination::Converged).then_some(solved.outcome.iterations)
    };
    // A stall is no count, so only systems on which both converge are compared.
    let pairs: Vec<_> = (0..40)
        .filter_map(|seed| count(seed, Method::AladinCor).zip(count(seed, Method::AladinStd)))
        .collect();
    let fewer = pairs
        .iter()
        .filter(|(with, without)| with < without)
        .count();
    let more = pairs
        .iter()
        .filter(|(with, without)| with > without)
        .count();
    assert!(2 * fewer > pairs.len() && fewer >= 3 * more, "{pairs:?}");
    let (with, without): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    assert!(with.iter().sum::<usize>() < without.iter().sum());
}

#[test]
fn shorter_steps_reach_the_same_optimum_later() {
    let grid = feeders();
    let full = run(&grid, Form::ActiveSet, |_| {});
    let damped = run(&grid, Form::ActiveSet, |options| {
        options.active_set.step_sizes = [0.5; 3]
    });
    assert_eq!(damped.outcome.status, Termination::Converged);
    assert_same_optimum(&damped, &full, "half steps");
    assert!(damped.outcome.iterations > 2 * full.outcome.iterations);
}

#[test]
fn admm_reaches_the_optimum_without_derivatives() {
    let mut options = Options::default();
    options.method = Method::Admm;
    let solved = try_with(&feeders(), options, |index, agent, request| {
        let reply = plainly(index, agent, request);
        if let tieline_consensus::message::Reply::Solution(solution) = &reply {
            assert!(solution.sensitivity.is_empty() && solution.barrier_drift.is_empty());
        }
        reply
    });
    let solved = solved.unwrap();
    assert_eq!(solved.outcome.status, Termination::Converged);
    assert_same_optimum(&solved, &central(&feeders()), "ADMM");
}
