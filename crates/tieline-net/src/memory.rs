//! Agents in this process, served by a pool of threads.

use prost::Message;
use rayon::prelude::*;
use tieline_consensus::message::{Reply, Request};

use crate::rounds::Asker;
use crate::wire::{self, proto};
use crate::{AgentTime, Interruption, LinkError, LinkFailure, Transport, cpu};

/// Passes the same encoded messages as gRPC does, so both give the same numbers to the last bit.
pub struct MemoryTransport<'a, Agent> {
    agents: &'a mut [Agent],
    handle: fn(&mut Agent, Request) -> Reply,
    asker: Asker,
}

impl<'a, Agent> MemoryTransport<'a, Agent> {
    /// Links one agent a region. `handle` makes an agent answer a request.
    pub fn new(agents: &'a mut [Agent], handle: fn(&mut Agent, Request) -> Reply) -> Self {
        Self {
            agents,
            handle,
            asker: Asker::new(0),
        }
    }
}

impl<Agent: Send> Transport for MemoryTransport<'_, Agent> {
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, Interruption> {
        self.asker.ask(requests, |_, _| {});
        let (handle, asker) = (self.handle, &self.asker);
        let serve = |agent, question| {
            let question: proto::Question = transmit(question)?;
            let start = cpu::thread_seconds();
            let reply = handle(agent, wire::decode_request(question.request)?);
            transmit(&proto::Answer {
                cpu_seconds: cpu::seconds_since(start),
                run: question.run,
                round: question.round,
                reply: Some(wire::encode_reply(reply)),
            })
        };
        let agents = self.agents.iter_mut().enumerate();
        let asked =
            agents.filter_map(|(region, agent)| Some((region, agent, asker.question(region)?)));
        let answers: Vec<_> = (Vec::from_iter(asked).into_par_iter())
            .map(|(region, agent, question)| (region, serve(agent, question)))
            .collect();
        for (region, answer) in answers {
            answer
                .and_then(|answer| self.asker.accept(region, answer))
                .map_err(|failure| LinkError { region, failure })?;
        }
        Ok(self.asker.take_replies())
    }

    fn agent_time(&self) -> AgentTime {
        self.asker.agent_time()
    }

    fn bytes(&self) -> u64 {
        self.asker.bytes()
    }
}

fn transmit<M: Message + Default>(message: &M) -> Result<M, LinkFailure> {
    M::decode(message.encode_to_vec().as_slice())
        .map_err(|_| LinkFailure::Unexpected("a message that cannot be decoded"))
}
