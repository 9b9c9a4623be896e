//! The coordinator's gRPC services. They decide nothing: they turn streams into events for the hub.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use http_body::Frame;
use prost::bytes::Bytes;
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::body::Body;
use tonic::codegen::http;
use tonic::transport::Server;
use tonic::{Request, Response, Status, Streaming};
use tower::util::MapRequestLayer;

use super::WINDOW_BYTES;
use super::accept::{Connection, Peer};
use crate::session::LinkId;
use crate::wire::proto::agent_message::Kind;
use crate::wire::proto::coordinator_server::CoordinatorServer;
use crate::wire::proto::{self, AgentMessage, CoordinatorMessage};
use crate::{Deadlines, LinkFailure, MAX_HELLO_BYTES, MAX_MESSAGE_BYTES};

/// An agent needs one stream on its connection, and a health probe no more.
const STREAMS_PER_CONNECTION: u32 = 4;

/// Sends to one agent. Dropping it ends the stream with OK.
pub(super) type Outbox = mpsc::UnboundedSender<Result<CoordinatorMessage, Status>>;

/// What the hub reacts to.
#[expect(
    clippy::large_enum_variant,
    reason = "nearly every event is the large one"
)]
pub(super) enum StreamEvent {
    /// An agent asks for a region.
    Hello(Box<Newcomer>),
    /// A seated agent's message; or a failure, after which its link yields nothing more.
    Read(LinkId, Result<AgentMessage, LinkFailure>),
}

/// A stream of which only the hello has been read.
pub(super) struct Newcomer {
    pub hello: proto::Hello,
    pub peer: Peer,
    pub inbox: Streaming<AgentMessage>,
    pub outbox: Outbox,
}

/// Serves `Join` and the standard health service on the connections that come.
pub(super) async fn serve(
    connections: mpsc::UnboundedReceiver<io::Result<Connection>>,
    events: mpsc::Sender<StreamEvent>,
    deadlines: Deadlines,
) {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<CoordinatorServer<Service>>().await;
    let join = CoordinatorServer::new(Service {
        events,
        greeting: super::greeting(&deadlines),
    });
    let (interval, patience) = super::keepalive(&deadlines);
    let limit = |request: http::Request<Body>| request.map(SmallFirst::wrap);
    let served = Server::builder()
        .http2_keepalive_interval(Some(interval))
        .http2_keepalive_timeout(Some(patience))
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_concurrent_streams(STREAMS_PER_CONNECTION)
        .layer(MapRequestLayer::new(limit))
        .add_service(health)
        .add_service(join.max_decoding_message_size(MAX_MESSAGE_BYTES))
        .serve_with_incoming(UnboundedReceiverStream::new(connections));
    if let Err(error) = served.await {
        tracing::error!("the server stopped: {error}");
    }
}

struct Service {
    greeting: Duration,
    events: mpsc::Sender<StreamEvent>,
}

#[tonic::async_trait]
impl proto::coordinator_server::Coordinator for Service {
    type JoinStream = UnboundedReceiverStream<Result<CoordinatorMessage, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<AgentMessage>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let peer = request.extensions().get::<Peer>().cloned();
        let peer = peer.ok_or_else(|| Status::internal("the connection has no peer"))?;
        let mut inbox = request.into_inner();
        let first = timeout(self.greeting, inbox.message()).await;
        let first = first.map_err(|_| Status::deadline_exceeded("no hello came"))??;
        let Some(Kind::Hello(hello)) = first.and_then(|first| first.kind) else {
            return Err(Status::invalid_argument("the first message is no hello"));
        };
        let (outbox, stream) = mpsc::unbounded_channel();
        let newcomer = Newcomer {
            hello,
            peer,
            inbox,
            outbox,
        };
        match self
            .events
            .send(StreamEvent::Hello(Box::new(newcomer)))
            .await
        {
            Ok(()) => Ok(Response::new(stream.into())),
            Err(_) => Err(Status::unavailable("the run is over")),
        }
    }
}

/// Passes a seated agent's messages to the hub, up to and including the first failure.
pub(super) async fn forward(
    link: LinkId,
    mut inbox: Streaming<AgentMessage>,
    events: mpsc::Sender<StreamEvent>,
) {
    loop {
        let read = match inbox.message().await {
            Ok(message) => message.ok_or(LinkFailure::Lost),
            Err(status) => Err(super::read_failure(&status)),
        };
        let is_last = read.is_err();
        if events.send(StreamEvent::Read(link, read)).await.is_err() || is_last {
            return;
        }
    }
}

/// A request body that fails as soon as its first message announces more than a hello may hold.
/// tonic has one limit for all messages of a stream, and the later ones may be large.
struct SmallFirst {
    body: Body,
    /// What has come of gRPC's prefix: a flag, and the length in four bytes.
    prefix: Vec<u8>,
}

impl SmallFirst {
    fn wrap(body: Body) -> Body {
        let prefix = Vec::new();
        Body::new(Self { body, prefix })
    }
}

impl http_body::Body for SmallFirst {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if let Some(data) = frame.iter().flatten().find_map(Frame::data_ref) {
            let lacking = 5 - self.prefix.len();
            self.prefix.extend(data.iter().take(lacking));
        }
        Poll::Ready(match self.prefix[..] {
            [_, a, b, c, d] if u32::from_be_bytes([a, b, c, d]) as usize > MAX_HELLO_BYTES => {
                let text = format!("the hello is larger than {} MiB", MAX_HELLO_BYTES >> 20);
                Some(Err(Status::invalid_argument(text)))
            }
            _ => frame,
        })
    }
}
