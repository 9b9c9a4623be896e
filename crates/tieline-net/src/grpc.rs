//! The protocol over gRPC: agents dial out, and each holds one bidirectional stream at a time.

mod accept;
mod address;
mod connect;
mod hub;
mod runtime;
mod service;
mod uplink;

use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tonic::{Code, Status};

use crate::{Deadlines, LinkFailure};

pub use address::Exposure;
pub use connect::AgentKeys;
pub use hub::{CoordinatorKeys, Hub, HubEvent, Listen};
pub use uplink::{Dial, Notice, Uplink};

/// The HTTP/2 window. A message that fits needs no round trip of its own for flow control.
const WINDOW_BYTES: u32 = 8 << 20;

/// No timer is set further ahead than this, so that no deadline can overflow the clock.
const LONGEST_TIMER: Duration = Duration::from_secs(24 * 3600);

/// Makes a [`Hub`] or an [`Uplink`] stop waiting, from any thread.
#[derive(Clone, Debug, Default)]
pub struct StopSignal(watch::Sender<bool>);

impl StopSignal {
    /// Asks every holder of a clone to stop.
    pub fn trigger(&self) {
        self.0.send_replace(true);
    }

    /// Whether that was asked.
    pub fn is_triggered(&self) -> bool {
        *self.0.borrow()
    }

    async fn triggered(&self) {
        let _ = self.0.subscribe().wait_for(|&stop| stop).await;
    }
}

/// A connection, with or without TLS.
trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

/// A task that ends with its handle.
struct Task(JoinHandle<()>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// A session's time.
struct Clock(Instant);

impl Clock {
    fn start() -> Self {
        Self(Instant::now())
    }

    fn now(&self) -> Duration {
        self.0.elapsed()
    }

    /// May return early.
    async fn sleep_until(&self, time: Option<Duration>) {
        let left = time.map_or(LONGEST_TIMER, |time| time.saturating_sub(self.now()));
        tokio::time::sleep(left.min(LONGEST_TIMER)).await;
    }
}

/// The quiet time before an HTTP/2 ping, and the time allowed for its echo.
fn keepalive(deadlines: &Deadlines) -> (Duration, Duration) {
    let silence = deadlines.silence.min(LONGEST_TIMER);
    (silence / 4, silence - silence / 4)
}

/// What a failed read of the peer's stream means.
fn read_failure(status: &Status) -> LinkFailure {
    match status.code() {
        Code::OutOfRange => LinkFailure::TooLarge,
        // A broken connection can have this code too.
        Code::Internal if status.message().starts_with("failed to decode Protobuf") => {
            LinkFailure::Unexpected("a message that cannot be decoded")
        }
        _ => LinkFailure::Lost,
    }
}

/// The time for a connection to open, and again for its hello.
fn greeting(deadlines: &Deadlines) -> Duration {
    deadlines.silence.min(LONGEST_TIMER).mul_f64(1.5)
}
