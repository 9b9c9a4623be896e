//! The protocol over gRPC: agents dial out, and each holds one bidirectional stream.

mod address;
mod hub;
mod service;
mod uplink;

use std::io;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tonic::{Code, Status};

use crate::LinkFault;

pub use address::Exposure;
pub use hub::Hub;
pub use uplink::{Dial, Uplink};

/// TCP keepalive finds a peer whose host has gone silent within about a minute. The kernel answers
/// the probes, so a peer that is deep in a computation does not look dead.
const KEEPALIVE_IDLE: Duration = Duration::from_secs(20);
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(10);
const KEEPALIVE_PROBES: u32 = 4;

/// A party either computes or waits, so it needs no second thread.
fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// What a failed read of the peer's stream means.
fn read_fault(status: &Status) -> LinkFault {
    match status.code() {
        Code::OutOfRange => LinkFault::TooLarge,
        _ => LinkFault::Lost,
    }
}
