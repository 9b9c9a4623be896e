//! Sensitivities and predictions against solving again.

use super::assert_near;
use super::polynomial::Polynomial;
use crate::{Blocks, Iterate, Linearisation, Settings, Stop};

const WEIGHTS: [f64; 2] = [2.0, 5.0];
const TARGETS: [f64; 2] = [4.0, 2.0];
const BARRIER: f64 = 0.05;

fn cold(centre_step: [f64; 2]) -> Iterate<Polynomial> {
    let mut iterate = Iterate::new(Polynomial::hs71(), 0.1);
    let centres = [0, 1].map(|i| TARGETS[i] + centre_step[i]);
    iterate.set_boundary(&[1, 3], &WEIGHTS, &centres, false);
    iterate
}

/// The number of steps from the weight `first_barrier` to the central path at `last_barrier`.
fn solve(iterate: &mut Iterate<Polynomial>, first_barrier: f64, last_barrier: f64) -> usize {
    let options = Settings {
        first_barrier,
        last_barrier,
        ..Settings::default()
    };
    let report = iterate.solve(&options);
    assert_eq!(report.stop, Stop::Converged);
    report.iterations
}

/// The point of the central path to rounding error, which is nearer than the solver stops.
fn exact(centre_step: [f64; 2], barrier: f64) -> (Iterate<Polynomial>, Linearisation) {
    let mut iterate = cold(centre_step);
    solve(&mut iterate, 0.1, barrier);
    for _ in 0..5 {
        iterate.linearise(barrier, &Blocks::whole(2)).unwrap();
        iterate.jump(&[0.0; 2], barrier, 0.0);
        iterate.measure();
    }
    let sensitivity = iterate.linearise(barrier, &Blocks::whole(2)).unwrap();
    (iterate, sensitivity)
}

/// The boundary's derivative along a change of the centres and the barrier weight.
fn slope(centres: [f64; 2], barrier: f64) -> [f64; 2] {
    const STEP: f64 = 1e-5;
    let [ahead, behind] = [STEP, -STEP].map(|step| {
        exact(centres.map(|t| step * t), BARRIER + step * barrier)
            .1
            .boundary
    });
    [0, 1].map(|i| (ahead[i] - behind[i]) / (2.0 * STEP))
}

#[test]
fn sensitivity_is_the_scaled_derivative_by_the_centres() {
    let (first, second) = (slope([1.0, 0.0], 0.0), slope([0.0, 1.0], 0.0));
    let ratio = (WEIGHTS[1] / WEIGHTS[0]).sqrt();
    let sensitivity = exact([0.0; 2], BARRIER).1.sensitivity;
    assert_near(&sensitivity, &[first[0], first[1] * ratio, second[1]], 1e-6);
    assert_near(&sensitivity[1..2], &[second[0] / ratio], 1e-6);
}

#[test]
fn blocks_and_products_are_parts_of_the_whole_sensitivity() {
    let (mut iterate, whole) = exact([0.0; 2], BARRIER);
    let [a, b, c] = whole.sensitivity[..] else {
        unreachable!()
    };
    assert!(b.abs() > 1e-3);
    assert_near(
        &iterate.sensitivity(&Blocks::numbered(2, &[0, 1]).unwrap()),
        &[a, c],
        1e-9,
    );
    assert_near(
        &iterate.sensitivity_times(&[2.0, -3.0]),
        &[2.0 * a - 3.0 * b, 2.0 * b - 3.0 * c],
        1e-9,
    );
}

#[test]
fn drift_is_the_derivative_by_the_barrier_weight() {
    assert_near(
        &exact([0.0; 2], BARRIER).1.barrier_drift,
        &slope([0.0; 2], 1.0),
        1e-6,
    );
}

#[test]
fn the_linear_model_errs_in_second_order_and_the_prediction_in_third() {
    let (mut iterate, origin) = exact([0.0; 2], BARRIER);
    let (direction, barrier_direction) = ([1.0, -0.5], -0.1);
    let slope = slope(direction, barrier_direction);
    let [long, short] = [0.04, 0.02].map(|length| {
        let (step, barrier) = (
            direction.map(|d| length * d),
            BARRIER + length * barrier_direction,
        );
        let (truth, correction) = (
            exact(step, barrier).1.boundary,
            iterate.predict(&step, barrier, 0.0).correction,
        );
        let error = [0, 1].map(|i| truth[i] - origin.boundary[i] - length * slope[i]);
        [
            error[0].hypot(error[1]),
            (error[0] - correction[0]).hypot(error[1] - correction[1]),
        ]
    });
    assert_near(
        &[0, 1].map(|i| (long[i] / short[i]).log2()),
        &[2.0, 3.0],
        0.2,
    );
}

#[test]
fn longest_steps_is_inverse_to_the_length_of_the_step() {
    let (mut iterate, _) = exact([0.0; 2], BARRIER);
    let [short, long] =
        [1.0, 100.0].map(|length| iterate.predict(&[length, 0.0], BARRIER, 0.0).longest_step);
    assert!(
        long < 1.0,
        "the long step crosses the variable's upper bound"
    );
    assert_near(&[short / long], &[100.0], 1e-6);
}

#[test]
fn a_warm_start_takes_fewer_steps_to_the_same_point() {
    let (step, barrier) = ([0.05, -0.05], 1e-6);
    let (mut warm, mut cold) = (exact([0.0; 2], barrier).0, cold(step));
    warm.jump(&step, barrier, 0.0);
    let steps = [
        solve(&mut warm, barrier, barrier),
        solve(&mut cold, 0.1, barrier),
    ];
    assert!(2 * steps[0] < steps[1], "{steps:?}");
    assert_near(warm.variables(), cold.variables(), 1e-5);
}
