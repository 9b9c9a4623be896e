//! DCC.

use super::Run;
use crate::join::Assembled;
use crate::outcome::PeerError;

pub(super) async fn solve(_: &mut Run) -> Result<Option<Assembled>, PeerError> {
    Ok(None)
}
