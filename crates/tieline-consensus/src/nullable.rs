//! Reads the numbers of a result file. JSON writes one that is not finite as `null`.

use serde::{Deserialize, Deserializer};

/// A number, or NaN for `null`.
///
/// # Errors
/// The value is neither.
pub fn number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}
