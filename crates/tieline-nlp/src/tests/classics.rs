//! One problem for each safeguard of the method.

use super::assert_near;
use super::polynomial::{INF, Polynomial, Terms};
use crate::{Iterate, Progress, Regularisation, Restoration, Settings, Stop};

const CIRCLE: Terms = &[(1.0, &[0, 0]), (1.0, &[1, 1])];
const SUM: Terms = &[(1.0, &[0]), (1.0, &[1])];

fn free(start: f64) -> (f64, f64, f64) {
    (-INF, start, INF)
}

fn run(problem: Polynomial, options: Settings) -> (Stop, Iterate<Polynomial>, Vec<Progress>) {
    let (mut iterate, mut steps) = (Iterate::new(problem, options.first_barrier), Vec::new());
    let report = iterate.solve_observed(&options, |_, progress| {
        steps.push(*progress);
        std::ops::ControlFlow::Continue(())
    });
    assert_eq!(report.iterations, steps.len());
    (report.stop, iterate, steps)
}

#[track_caller]
fn assert_solves(problem: Polynomial, optimum: &[f64]) -> (Iterate<Polynomial>, Vec<Progress>) {
    let (stop, iterate, steps) = run(problem, Settings::default());
    assert_eq!(stop, Stop::Converged);
    assert_near(iterate.variables(), optimum, 1e-6);
    (iterate, steps)
}

#[test]
fn hock_schittkowski_71_with_its_multipliers() {
    let (iterate, _) = assert_solves(Polynomial::hs71(), &[1.0, 4.7429996, 3.8211500, 1.3794083]);
    assert_near(iterate.row_multipliers(), &[-0.552294, 0.161469], 1e-5);
    assert_near(
        &iterate.bound_multipliers(),
        &[-1.087871, 0.0, 0.0, 0.0],
        1e-5,
    );
}

#[test]
fn rosenbrock_s_valley_without_bounds_or_rows() {
    let valley: Terms = &[
        (100.0, &[1, 1]),
        (-200.0, &[1, 0, 0]),
        (100.0, &[0, 0, 0, 0]),
        (-2.0, &[0]),
        (1.0, &[0, 0]),
    ];
    assert_solves(
        Polynomial::new(&[free(-1.2), free(1.0)], valley, &[]),
        &[1.0, 1.0],
    );
}

#[test]
fn inertia_correction_leaves_a_maximum() {
    let wells: Terms = &[(0.25, &[0, 0, 0, 0]), (-0.5, &[0, 0])];
    let problem = Polynomial::new(&[free(0.1), free(-0.1)], wells, &[(0.0, SUM, 0.0)]);
    let mut start = Iterate::new(problem.clone(), 0.1);
    start.measure();
    assert_eq!(start.factor(0.1, Regularisation::default()), Some(1));
    assert_solves(problem, &[1.0, -1.0]);
}

/// The constants are those for which the violation has no local minimum but zero.
#[test]
fn the_counterexample_of_waechter_and_biegler_needs_restoration() {
    let problem = Polynomial::new(
        &[free(-3.0), (0.0, 1.0, INF), (0.0, 1.0, INF)],
        &[(1.0, &[0])],
        &[
            (-1.0, &[(1.0, &[0, 0]), (-1.0, &[1])], -1.0),
            (1.0, &[(1.0, &[0]), (-1.0, &[2])], 1.0),
        ],
    );
    let options = |restoration| Settings {
        first_barrier: 0.1,
        restoration,
        ..Settings::default()
    };
    assert_eq!(
        run(problem.clone(), options(Restoration::Never)).0,
        Stop::Stalled
    );
    let (stop, iterate, steps) = run(problem, options(Restoration::AfterStall));
    assert_eq!(stop, Stop::Converged);
    assert_near(iterate.variables(), &[1.0, 2.0, 0.0], 1e-6);
    assert!(steps.iter().any(|step| step.restoring));
}

#[test]
fn the_second_order_correction_keeps_full_steps_on_maratos_s_example() {
    let (sin, cos) = 0.1_f64.sin_cos();
    let objective: Terms = &[(2.0, &[0, 0]), (2.0, &[1, 1]), (-1.0, &[0])];
    let mut problem = Polynomial::new(&[free(cos), free(sin)], objective, &[(1.0, CIRCLE, 1.0)]);
    problem.structure.rows[0].multiplier = -1.5;
    let (_, steps) = assert_solves(problem, &[1.0, 0.0]);
    assert!(steps[0].corrected);
    assert!(steps.iter().all(|step| step.step == 1.0));
}

#[test]
fn a_duplicated_equality_shares_its_multiplier() {
    let problem = Polynomial::new(&[free(3.0), free(0.0)], CIRCLE, &[(2.0, SUM, 2.0); 2]);
    let (iterate, _) = assert_solves(problem, &[1.0, 1.0]);
    assert_near(&[iterate.row_multipliers().iter().sum()], &[-2.0], 1e-6);
}

#[test]
fn a_fixed_variable_stays_put() {
    let problem = Polynomial::new(&[(0.5, 3.0, 0.5), free(0.0)], CIRCLE, &[(2.0, SUM, INF)]);
    assert_eq!(assert_solves(problem, &[0.5, 1.5]).0.variables()[0], 0.5);
}

#[test]
fn a_row_of_fixed_variables_alone() {
    let problem = |sum| Polynomial::new(&[(1.0, 1.0, 1.0); 2], CIRCLE, &[(sum, SUM, sum)]);
    assert_solves(problem(2.0), &[1.0, 1.0]);
    assert_eq!(run(problem(3.0), Settings::default()).0, Stop::Infeasible);
}

#[test]
fn a_feasible_set_without_interior() {
    let problem = Polynomial::new(&[(0.0, 0.3, 1.0); 2], CIRCLE, &[(2.0, SUM, 2.0)]);
    assert_solves(problem, &[1.0, 1.0]);
}

#[test]
fn a_line_that_misses_a_disc_is_infeasible() {
    let problem = Polynomial::new(
        &[free(0.0), free(0.3)],
        &[(1.0, &[0])],
        &[(-INF, CIRCLE, 2.0), (3.0, SUM, 3.0)],
    );
    let (stop, iterate, _) = run(problem, Settings::default());
    assert_eq!(stop, Stop::Infeasible);
    assert_near(iterate.variables(), &[1.0, 1.0], 1e-3);
}

#[test]
fn a_problem_without_variables_is_solved_at_once() {
    assert!(
        assert_solves(Polynomial::new(&[], &[], &[]), &[])
            .1
            .is_empty()
    );
}

#[test]
fn an_objective_that_is_unbounded_or_not_a_number_does_not_converge() {
    let objectives: [Terms; 2] = [&[(1.0, &[0])], &[(f64::NAN, &[0, 0])]];
    for objective in objectives {
        let problem = Polynomial::new(&[free(1.0)], objective, &[]);
        assert_ne!(run(problem, Settings::default()).0, Stop::Converged);
    }
}

#[test]
fn the_cap_on_steps_holds() {
    let options = Settings {
        max_iterations: 2,
        ..Settings::default()
    };
    let (stop, _, steps) = run(Polynomial::hs71(), options);
    assert_eq!((stop, steps.len()), (Stop::IterationLimit, 2));
}
