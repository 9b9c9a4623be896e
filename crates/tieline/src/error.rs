//! Why a run could not be carried out.

use std::io;

use tieline_io::WriteError;
use tieline_model::InputError;
use tieline_net::{AddressError, UplinkError};

/// Why a run could not be carried out. A run that does not converge is no error: see
/// [`Status`](crate::Status).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system file or a case file is invalid. The text gives the file, line and cause of each
    /// error.
    #[error("{0}")]
    Input(String),
    /// The same with its diagnostics as data. A party gives it for a system or a network that is
    /// not valid, and `?` makes it of an [`InputError`].
    #[error(transparent)]
    Invalid(#[from] InputError),
    /// An option has a value that cannot be used.
    #[error("{0}")]
    Usage(String),
    /// The method does not apply to this system. The text says why.
    #[error("{0}")]
    NotApplicable(String),
    /// An agent or the coordinator was missing, refused or lost, or broke the protocol.
    #[error("{0}")]
    Peer(String),
    /// The caller stopped the run.
    #[error("the run was cancelled")]
    Cancelled,
    /// The operating system refused something.
    #[error("cannot {action}: {cause}")]
    #[non_exhaustive]
    Io {
        /// What was tried, as in `write out/summary.json`.
        action: String,
        /// What the system said.
        cause: io::Error,
    },
}

impl Error {
    /// For `map_err`: says what was tried.
    pub(crate) fn io(action: impl Into<String>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::Io {
            action: action.into(),
            cause,
        }
    }

    pub(crate) fn input(error: InputError) -> Self {
        Self::Input(error.to_string())
    }

    pub(crate) fn write(error: WriteError) -> Self {
        match error {
            WriteError::Io { path, cause } => Self::io(format!("write {}", path.display()))(cause),
            refusal => Self::Input(refusal.to_string()),
        }
    }

    pub(crate) fn address(error: AddressError) -> Self {
        match error {
            AddressError::Unusable { address, source } => {
                Self::io(format!("use the address {address}"))(source)
            }
            AddressError::Syntax(_) | AddressError::Exposed(_) => Self::Usage(error.to_string()),
        }
    }

    pub(crate) fn uplink(error: UplinkError) -> Self {
        match error {
            UplinkError::Address(error) => Self::address(error),
            UplinkError::Audit(cause) => Self::io("write the audit log")(cause),
            UplinkError::Stopped => Self::Cancelled,
            error => Self::Peer(error.to_string()),
        }
    }
}
