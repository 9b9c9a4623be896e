//! Mutual TLS without an authority: each party makes its own key, and the others pin its
//! certificate. Names and dates in a certificate count for nothing.

mod config;
mod keys;
#[cfg(test)]
mod tests;

pub use config::{client_config, refused_fingerprint, server_config};
pub use keys::{Certificate, Identity, KeyError};
