//! The messages of the distribution-cost correction.

/// To be defined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Support {}

/// To be defined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cut {}

/// To be defined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Master {}

/// To be defined.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Proposal {}
