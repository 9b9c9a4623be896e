//! The messages of the lower bound.

/// To be defined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Certify {}

/// To be defined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Certificate {}
