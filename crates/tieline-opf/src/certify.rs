//! A lower bound from the second-order cone relaxation.

use tieline_consensus::message::{Certificate, Certify, Refusal};
use tieline_grid::Region;

use crate::formulation::OperatingPoint;

pub(crate) fn serve(_: &Region, _: &OperatingPoint, _: &Certify) -> Result<Certificate, Refusal> {
    Err(Refusal::Malformed)
}
