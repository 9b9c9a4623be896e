//! What tells a result from an older one.

use serde::{Deserialize, Serialize};
use tieline_model::SystemSpec;

/// When a result was made, by which run, and from what. A result of the first release has none of
/// this.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stamp {
    /// The name of the system file, without its folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub system: Option<String>,
    /// When the run ended, in UTC and ISO 8601.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solved_at: Option<String>,
    /// Sixteen hexadecimal digits, which are the same in the results of all parties of a run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run_id: Option<String>,
    /// The label that the operators gave the run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// In a service, the number of the step, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step: Option<u64>,
    /// A SHA-256 of the files that this party read, unless its data were made or changed in memory.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub input_hash: Option<String>,
}

impl Stamp {
    /// The stamp of a run that ends now. One without an id gets a random one.
    pub(crate) fn now(system: &SystemSpec, run: Option<u64>, input_hash: Option<String>) -> Self {
        let name = system.file.as_deref().and_then(|file| file.file_name());
        Self {
            system: name.map(|name| name.to_string_lossy().into()),
            solved_at: Some(format!("{:.3}", jiff::Timestamp::now())),
            run_id: Some(format!("{:016x}", run.unwrap_or_else(|| fastrand::u64(..)))),
            input_hash,
            ..Self::default()
        }
    }

    /// The id as the protocol has it.
    pub(crate) fn run(&self) -> Option<u64> {
        u64::from_str_radix(self.run_id.as_deref()?, 16).ok()
    }
}
