//! The lower bound.

use super::Run;
use crate::outcome::PeerError;

pub(super) async fn lower_bound(_: &mut Run) -> Result<Option<f64>, PeerError> {
    Ok(None)
}
