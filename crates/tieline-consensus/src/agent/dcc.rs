//! DCC.

use tieline_nlp::Problem;

use super::Local;
use crate::message::{Cut, Master, Proposal, Refusal, Support};

#[derive(Default)]
pub(super) struct State {}

impl<P: Problem> Local<P> {
    pub(super) fn support(&mut self, _: &Support) -> Result<Cut, Refusal> {
        Err(Refusal::NotConic)
    }

    pub(super) fn master(&mut self, _: &Master) -> Result<Proposal, Refusal> {
        Err(Refusal::NotConic)
    }
}
