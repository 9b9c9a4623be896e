//! A sparse primal-dual interior-point method, after Wächter and Biegler (2006).
//!
//! The method is split in two. [`minimize`] makes the decisions: barrier updates, inertia
//! correction, the filter line search and restoration. It sees only the few sums that [`Steps`]
//! reports. An [`Iterate`] holds the vectors and factors of one [`Problem`] and takes the steps.
//! One iterate makes a local solver; several, behind a coordinator, make a distributed one.

mod check;
mod conic;
mod cores;
mod driver;
mod filter;
mod iterate;
mod kkt;
mod linalg;
mod parameters;
mod problem;
mod resolver;
mod steps;
#[cfg(test)]
mod tests;

pub use check::derivative_error;
pub use conic::{Cone, ConicProgram, ConicSolution, ConicVariable, Expression, Relaxation};
pub use cores::side_by_side;
pub use driver::{Progress, Report, Restoration, Settings, Stop, minimize};
pub use iterate::{Approach, Iterate, Linearisation, Point, Prediction};
pub use linalg::{
    Blocks, DenseLdl, PivotingLdl, SparseLu, SymmetricPattern, add_scaled, dot, length, triangle,
};
pub use problem::{Derivatives, Origins, Problem, Row, Structure, Variable};
pub use resolver::Resolver;
pub use steps::{Direction, Factorisation, Measures, Merit, Regularisation, Steps};
