//! The solver on small polynomial problems with known answers.

mod checker;
mod classics;
mod fixed_boundary;
pub(crate) mod polynomial;
mod sensitivity;

#[track_caller]
fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let near = actual
        .iter()
        .zip(expected)
        .all(|(a, e)| (a - e).abs() <= tolerance);
    assert!(near, "{actual:?} against {expected:?}");
}
