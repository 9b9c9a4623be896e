//! Each method's constants, one struct a method. They are in the units that the plan sets, so none
//! depends on the system, its base or its currency.

mod active_set;
mod admm;
mod aladin;
mod bound;
mod coupled;
mod dcc;

pub(crate) use active_set::ACTIVE_SET;
pub(crate) use admm::ADMM;
pub(crate) use aladin::ALADIN;
pub(crate) use bound::BOUND;
pub(crate) use coupled::{COUPLED, REGULARISATION};
pub(crate) use dcc::DCC;
