//! Addresses, and the rule that plain text stays on loopback unless the operator says otherwise.

use std::io;
use std::net::SocketAddr;

use crate::AddressError;

/// Where plain text may go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Exposure {
    /// Only to and from this host.
    #[default]
    Loopback,
    /// Anywhere, on purpose.
    Insecure,
}

/// Resolves `HOST:PORT`. Callers use the checked addresses, and never look the name up again.
pub(super) async fn resolve(
    address: &str,
    exposure: Exposure,
) -> Result<Vec<SocketAddr>, AddressError> {
    let well_formed = address.rsplit_once(':').is_some_and(|(host, port)| {
        !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok()
    });
    if !well_formed {
        return Err(AddressError::Syntax(address.into()));
    }
    let found: Vec<_> = tokio::net::lookup_host(address)
        .await
        .map_err(|source| unusable(address, source))?
        .collect();
    let is_loopback = |socket: &SocketAddr| socket.ip().to_canonical().is_loopback();
    if exposure == Exposure::Loopback && !found.iter().all(is_loopback) {
        return Err(AddressError::Exposed(address.into()));
    }
    Ok(found)
}

pub(super) fn unusable(address: &str, source: io::Error) -> AddressError {
    let address = address.into();
    AddressError::Unusable { address, source }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_loopback_passes_unless_insecure() {
        for address in ["127.0.0.1:0", "[::1]:0", "[::ffff:127.0.0.1]:0"] {
            assert!(resolve(address, Exposure::Loopback).await.is_ok());
        }
        for address in ["0.0.0.0:0", "[::]:0"] {
            let refused = resolve(address, Exposure::Loopback).await;
            assert!(matches!(refused, Err(AddressError::Exposed(_))));
            assert!(resolve(address, Exposure::Insecure).await.is_ok());
        }
    }

    #[tokio::test]
    async fn an_address_needs_a_host_and_a_port() {
        for address in ["", "7400", ":7400", "127.0.0.1:70000", "http://127.0.0.1:0"] {
            let refused = resolve(address, Exposure::Insecure).await;
            assert!(matches!(refused, Err(AddressError::Syntax(_))), "{address}");
        }
    }
}
