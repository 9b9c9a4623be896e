//! Agents in this process, served by a pool of threads.

use prost::Message;
use rayon::prelude::*;
use tieline_consensus::message::{Reply, Request};

use crate::rounds::{Answerer, Asker};
use crate::{LinkError, LinkFault, Transport};

/// Passes the same encoded messages as gRPC does, so both give the same numbers to the last bit.
pub struct MemoryTransport<'a, Agent> {
    agents: Vec<(&'a mut Agent, Answerer)>,
    handle: fn(&mut Agent, Request) -> Reply,
    asker: Asker,
}

impl<'a, Agent> MemoryTransport<'a, Agent> {
    /// Links one agent a region. `handle` makes an agent answer a request.
    pub fn new(agents: &'a mut [Agent], handle: fn(&mut Agent, Request) -> Reply) -> Self {
        let link = |agent| (agent, Answerer::default());
        Self {
            agents: agents.iter_mut().map(link).collect(),
            handle,
            asker: Asker::default(),
        }
    }
}

impl<Agent: Send> Transport for MemoryTransport<'_, Agent> {
    fn exchange(&mut self, requests: Vec<Request>) -> Result<Vec<Reply>, LinkError> {
        let handle = self.handle;
        let answers: Vec<_> = (&mut self.agents, self.asker.ask(requests))
            .into_par_iter()
            .map(|((agent, answerer), question)| {
                let request = answerer.open(transmit(&question)?)?;
                transmit(&answerer.answer(handle(agent, request)))
            })
            .collect();
        for (region, answer) in answers.into_iter().enumerate() {
            answer
                .and_then(|answer| self.asker.accept(region, answer))
                .map_err(|fault| LinkError { region, fault })?;
        }
        Ok(self.asker.take_replies())
    }

    fn bytes(&self) -> u64 {
        self.asker.bytes()
    }
}

fn transmit<M: Message + Default>(message: &M) -> Result<M, LinkFault> {
    M::decode(message.encode_to_vec().as_slice())
        .map_err(|_| LinkFault::Unexpected("a message that cannot be decoded"))
}
