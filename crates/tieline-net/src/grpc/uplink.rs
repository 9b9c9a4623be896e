//! An agent's end: dials the coordinator, says hello, and then takes one request at a time.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::Endpoint;
use tonic::{Code, Status, Streaming};

use super::address::{self, Exposure};
use super::{KEEPALIVE_IDLE, KEEPALIVE_INTERVAL, KEEPALIVE_PROBES};
use crate::rounds::Answerer;
use crate::wire::proto::coordinator_client::CoordinatorClient;
use crate::wire::proto::{AgentMessage, CoordinatorMessage, Hello};
use crate::wire::proto::{agent_message, coordinator_message};
use crate::{AddressError, LinkFault, MAX_MESSAGE_BYTES, PROTOCOL_VERSION, UplinkError};

/// The pause between attempts doubles from the first of these to the second.
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// An address that swallows packets must not keep a host's other addresses from being tried.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A coordinator's reason is repeated to the operator up to this length.
const ECHOED_CHARS: usize = 1000;

/// Whom to dial, and as whom.
#[derive(Clone, Debug)]
pub struct Dial<'a> {
    /// The coordinator's `HOST:PORT`.
    pub address: &'a str,
    /// Where plain text may go.
    pub exposure: Exposure,
    /// The region to serve.
    pub region: &'a str,
    /// How long to wait for the coordinator's welcome.
    pub patience: Duration,
    /// Whether to try again while nobody listens.
    pub redial: bool,
}

/// An agent's link to the coordinator.
pub struct Uplink {
    stream: Stream,
    answerer: Answerer,
    runtime: Runtime,
}

impl Uplink {
    /// Dials until the coordinator welcomes or refuses this agent.
    pub fn join(dial: &Dial) -> Result<Self, UplinkError> {
        let runtime = super::runtime().map_err(|e| address::unusable(dial.address, e))?;
        let mut cause = String::from("no reply");
        let attempts = keep_dialling(dial, &mut cause);
        let stream = runtime
            .block_on(async { timeout(dial.patience, attempts).await })
            .unwrap_or(Ok(None))?
            .ok_or_else(|| UplinkError::Unreachable {
                address: dial.address.into(),
                waited: dial.patience,
                cause,
            })?;
        Ok(Self {
            stream,
            answerer: Answerer::default(),
            runtime,
        })
    }

    /// Delivers the last reply, and waits for the next request. `None` when the run is over.
    pub fn receive(&mut self) -> Result<Option<Request>, UplinkError> {
        match self.runtime.block_on(self.stream.inbox.message()) {
            Ok(Some(message)) => match message.kind {
                Some(coordinator_message::Kind::Question(question)) => {
                    Ok(Some(self.answerer.open(question)?))
                }
                _ => Err(LinkFault::Unexpected("a message that is no question").into()),
            },
            Err(status) if status.code() == Code::Aborted => {
                Err(UplinkError::Aborted(printable(&status)))
            }
            _ if self.answerer.is_finished() => Ok(None),
            Ok(None) => Err(LinkFault::Lost.into()),
            Err(status) => Err(super::read_fault(&status).into()),
        }
    }

    /// Queues the reply to the last request. The next [`receive`](Self::receive) delivers it, and
    /// reports a broken link.
    pub fn reply(&mut self, reply: Reply) {
        let answer = agent_message::Kind::Answer(self.answerer.answer(reply));
        let _ = self.stream.outbox.send(AgentMessage { kind: Some(answer) });
    }
}

/// Both directions of a `Join` call.
struct Stream {
    inbox: Streaming<CoordinatorMessage>,
    outbox: mpsc::UnboundedSender<AgentMessage>,
}

/// Returns `None` if it gave up, with the last attempt's fault in `cause`.
async fn keep_dialling(dial: &Dial<'_>, cause: &mut String) -> Result<Option<Stream>, UplinkError> {
    let mut pause = FIRST_PAUSE;
    loop {
        // The name of a host that is still starting may not resolve yet.
        let candidates = match address::resolve(dial.address, dial.exposure).await {
            Err(AddressError::Unusable { source, .. }) => {
                *cause = source.to_string();
                Vec::new()
            }
            resolved => resolved?,
        };
        for candidate in candidates {
            match greet(candidate, dial.region).await {
                Ok(stream) => return Ok(Some(stream)),
                Err(status) if is_refusal(&status) => {
                    return Err(UplinkError::Refused(printable(&status)));
                }
                Err(status) => *cause = printable(&status),
            }
        }
        if !dial.redial {
            return Ok(None);
        }
        sleep(pause).await;
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}

/// One attempt: connects, says hello, and reads the welcome.
async fn greet(address: SocketAddr, region: &str) -> Result<Stream, Status> {
    let channel = Endpoint::from_shared(format!("http://{address}"))
        .map_err(|error| unavailable(&error))?
        .connect_timeout(CONNECT_TIMEOUT)
        .tcp_nodelay(true)
        .tcp_keepalive(Some(KEEPALIVE_IDLE))
        .tcp_keepalive_interval(Some(KEEPALIVE_INTERVAL))
        .tcp_keepalive_retries(Some(KEEPALIVE_PROBES))
        .connect()
        .await
        .map_err(|error| unavailable(&error))?;
    let (outbox, queued) = mpsc::unbounded_channel();
    let hello = agent_message::Kind::Hello(Hello {
        protocol_version: PROTOCOL_VERSION,
        region: region.into(),
    });
    let _ = outbox.send(AgentMessage { kind: Some(hello) });
    let mut inbox = CoordinatorClient::new(channel)
        .max_decoding_message_size(MAX_MESSAGE_BYTES)
        .join(UnboundedReceiverStream::new(queued))
        .await?
        .into_inner();
    match inbox.message().await?.and_then(|first| first.kind) {
        Some(coordinator_message::Kind::Welcome(_)) => Ok(Stream { inbox, outbox }),
        _ => Err(Status::unavailable("the peer sent no welcome")),
    }
}

/// Whether the peer has said no, so that dialling again is of no use.
fn is_refusal(status: &Status) -> bool {
    use Code::{AlreadyExists, FailedPrecondition, InvalidArgument, NotFound, Unimplemented};
    matches!(
        status.code(),
        AlreadyExists | FailedPrecondition | InvalidArgument | NotFound | Unimplemented
    )
}

/// Keeps the root cause: the outer layers say only "transport error".
fn unavailable(mut error: &dyn Error) -> Status {
    while let Some(source) = error.source() {
        error = source;
    }
    Status::unavailable(error.to_string())
}

/// A peer's text, made safe for a terminal.
fn printable(status: &Status) -> String {
    let text = match status.message() {
        "" => status.code().description(),
        text => text,
    };
    let tame = |c: char| if c.is_control() { ' ' } else { c };
    text.chars().take(ECHOED_CHARS).map(tame).collect()
}
