//! A shared variable may be fixed, as a reference angle or a pinned voltage is.

use super::assert_near;
use super::polynomial::{INF, Polynomial};
use crate::{Blocks, Iterate, Settings};

#[test]
fn a_fixed_variable_does_not_follow_its_centre() {
    let problem = Polynomial::new(&[(0.5, 0.5, 0.5), (-INF, 0.0, INF)], &[(1.0, &[1, 1])], &[]);
    let mut iterate = Iterate::new(problem, 0.1);
    iterate.set_boundary(&[0, 1], &[3.0, 2.0], &[1.0, 1.0], false);
    iterate.solve(&Settings::default());
    assert_near(
        &iterate
            .linearise(1e-9, &Blocks::whole(2))
            .unwrap()
            .sensitivity,
        &[0.0, 0.0, 0.5],
        1e-9,
    );
    iterate.jump(&[1.0, 1.0], 1e-9, 0.0);
    assert_near(iterate.variables(), &[0.5, 1.0], 1e-9);
}
