//! The coordinator's gRPC service. It decides nothing: it turns streams into events for the hub.

use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::LinkFault;
use crate::wire::proto::agent_message::Kind;
use crate::wire::proto::{self, AgentMessage, CoordinatorMessage};

/// Sends to one agent. Dropping it ends the stream with OK.
pub(super) type Outbox = mpsc::UnboundedSender<Result<CoordinatorMessage, Status>>;

/// What the hub reacts to.
#[expect(
    clippy::large_enum_variant,
    reason = "nearly every event is the large one"
)]
pub(super) enum Event {
    /// An agent asks for a region.
    Hello {
        hello: proto::Hello,
        inbox: Box<Streaming<AgentMessage>>,
        outbox: Outbox,
    },
    /// A seated agent's answer; or a fault, after which its link yields nothing more.
    Read {
        region: usize,
        answer: Result<proto::Answer, LinkFault>,
    },
}

pub(super) struct Service {
    pub events: mpsc::Sender<Event>,
}

#[tonic::async_trait]
impl proto::coordinator_server::Coordinator for Service {
    type JoinStream = UnboundedReceiverStream<Result<CoordinatorMessage, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<AgentMessage>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let mut inbox = Box::new(request.into_inner());
        let Some(Kind::Hello(hello)) = inbox.message().await?.and_then(|first| first.kind) else {
            return Err(Status::invalid_argument("the first message is no hello"));
        };
        let (outbox, stream) = mpsc::unbounded_channel();
        let event = Event::Hello {
            hello,
            inbox,
            outbox,
        };
        match self.events.send(event).await {
            Ok(()) => Ok(Response::new(stream.into())),
            Err(_) => Err(Status::unavailable("the run is over")),
        }
    }
}

/// Passes a seated agent's answers to the hub, up to and including the first fault.
pub(super) async fn forward(
    region: usize,
    mut inbox: Box<Streaming<AgentMessage>>,
    events: mpsc::Sender<Event>,
) {
    loop {
        let answer = match inbox.message().await {
            Ok(Some(message)) => match message.kind {
                Some(Kind::Answer(answer)) => Ok(answer),
                _ => Err(LinkFault::Unexpected("a message that is no answer")),
            },
            Ok(None) => Err(LinkFault::Lost),
            Err(status) => Err(super::read_fault(&status)),
        };
        let is_last = answer.is_err();
        if events.send(Event::Read { region, answer }).await.is_err() || is_last {
            return;
        }
    }
}
