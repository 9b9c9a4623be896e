//! The derivative checker finds a wrong entry.

use super::polynomial::Polynomial;
use crate::{Derivatives, Problem, Structure, derivative_error};

struct Spoilt(Polynomial, fn(&mut Derivatives));

impl Problem for Spoilt {
    fn structure(&self) -> &Structure {
        self.0.structure()
    }

    fn values(&self, x: &[f64], rows: &mut [f64]) -> f64 {
        self.0.values(x, rows)
    }

    fn derivatives(&self, x: &[f64], weight: f64, multipliers: &[f64], out: &mut Derivatives) {
        self.0.derivatives(x, weight, multipliers, out);
        self.1(out);
    }
}

fn error(problem: &impl Problem) -> f64 {
    derivative_error(problem, &[1.1, 2.3, 0.7, 1.9], &[0.4, -1.3])
}

#[test]
fn a_wrong_entry_shows() {
    assert!(error(&Polynomial::hs71()) < 1e-7);
    let errors: [fn(&mut Derivatives); 3] = [
        |out| out.gradient[2] += 0.01,
        |out| out.jacobian[5] += 0.01,
        |out| out.hessian[4] += 0.01,
    ];
    for error_made in errors {
        assert!(error(&Spoilt(Polynomial::hs71(), error_made)) > 1e-3);
    }
}

#[test]
fn an_entry_missing_from_the_pattern_shows() {
    let mut problem = Polynomial::hs71();
    problem.structure.hessian.remove(1);
    assert!(error(&problem) > 1e-3);
}

#[test]
fn an_entry_that_is_not_a_number_shows() {
    let error = error(&Spoilt(Polynomial::hs71(), |out| out.hessian[4] = f64::NAN));
    assert!(!error.is_finite(), "{error}");
}
