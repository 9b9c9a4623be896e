//! Numbered rounds, as both sides keep them. No I/O and no clock: any transport can drive them.

use prost::Message;
use tieline_consensus::message::{Reply, Request};

use crate::LinkFault;
use crate::wire::{self, proto};

/// The coordinator's side: asks every region, and collects one answer from each.
#[derive(Debug, Default)]
pub(crate) struct Asker {
    round: u64,
    replies: Vec<Option<Reply>>,
    outstanding: usize,
    bytes: u64,
}

impl Asker {
    /// Opens the next round, and returns its question for each region.
    pub fn ask(&mut self, requests: Vec<Request>) -> Vec<proto::Question> {
        self.round += 1;
        self.replies = vec![None; requests.len()];
        self.outstanding = requests.len();
        let question = |request| proto::Question {
            round: self.round,
            request: Some(wire::encode_request(request)),
        };
        let questions: Vec<_> = requests.into_iter().map(question).collect();
        self.bytes += questions.iter().map(size).sum::<u64>();
        questions
    }

    /// Files a region's answer to the open round.
    pub fn accept(&mut self, region: usize, answer: proto::Answer) -> Result<(), LinkFault> {
        check_round(self.round, answer.round)?;
        let Some(slot @ None) = self.replies.get_mut(region) else {
            return Err(LinkFault::Unexpected("an answer that was not asked for"));
        };
        self.bytes += size(&answer);
        *slot = Some(wire::decode_reply(answer.reply)?);
        self.outstanding -= 1;
        Ok(())
    }

    /// Whether some region has yet to answer.
    pub fn is_waiting(&self) -> bool {
        self.outstanding > 0
    }

    /// Closes the round, and returns its replies in region order.
    pub fn take_replies(&mut self) -> Vec<Reply> {
        self.replies.drain(..).flatten().collect()
    }

    /// The encoded size of all questions and answers so far.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// An agent's side: takes the rounds in order, and numbers its answers.
#[derive(Debug, Default)]
pub(crate) struct Answerer {
    round: u64,
    finished: bool,
}

impl Answerer {
    /// Opens the round of a question, and returns its request.
    pub fn open(&mut self, question: proto::Question) -> Result<Request, LinkFault> {
        if self.finished {
            return Err(LinkFault::Unexpected("a question after the last"));
        }
        check_round(self.round + 1, question.round)?;
        let request = wire::decode_request(question.request)?;
        self.round += 1;
        self.finished = matches!(request, Request::Finish(_));
        Ok(request)
    }

    /// The answer to the open round.
    pub fn answer(&self, reply: Reply) -> proto::Answer {
        proto::Answer {
            round: self.round,
            reply: Some(wire::encode_reply(reply)),
        }
    }

    /// Whether the last question has come.
    pub fn is_finished(&self) -> bool {
        self.finished
    }
}

fn check_round(expected: u64, got: u64) -> Result<(), LinkFault> {
    if got == expected {
        Ok(())
    } else {
        Err(LinkFault::WrongRound { expected, got })
    }
}

fn size(message: &impl Message) -> u64 {
    message.encoded_len() as u64
}

#[cfg(test)]
mod tests {
    use tieline_consensus::message::{Status, Verdict};

    use super::*;

    fn verdict(region: usize) -> Reply {
        Reply::Verdict(Verdict {
            holds: true,
            objective: region as f64,
            ..Verdict::default()
        })
    }

    fn answer(round: u64, region: usize) -> proto::Answer {
        let reply = Some(wire::encode_reply(verdict(region)));
        proto::Answer { round, reply }
    }

    #[test]
    fn replies_come_out_in_region_order_however_they_came_in() {
        let mut asker = Asker::default();
        for (round, order) in (1..).zip([[0, 1, 2], [2, 1, 0], [1, 2, 0]]) {
            asker.ask(vec![Request::Inspect; 3]);
            for region in order {
                assert!(asker.is_waiting());
                asker.accept(region, answer(round, region)).unwrap();
            }
            assert!(!asker.is_waiting());
            assert_eq!(asker.take_replies(), [0, 1, 2].map(verdict));
        }
    }

    #[test]
    fn an_answer_out_of_turn_is_a_fault() {
        let mut asker = Asker::default();
        assert!(asker.accept(0, answer(0, 0)).is_err());
        asker.ask(vec![Request::Inspect; 2]);
        let (expected, got) = (1, 7);
        let wrong_round = LinkFault::WrongRound { expected, got };
        assert_eq!(asker.accept(0, answer(7, 0)), Err(wrong_round));
        asker.accept(0, answer(1, 0)).unwrap();
        assert!(asker.accept(0, answer(1, 0)).is_err());
        assert!(asker.is_waiting());
    }

    #[test]
    fn an_agent_takes_each_round_once_and_none_after_the_last() {
        let (mut asker, mut answerer) = (Asker::default(), Answerer::default());
        let mut ask = |request| asker.ask(vec![request]).remove(0);
        let first = ask(Request::Describe);
        let last = ask(Request::Finish(Status::Converged));
        assert!(answerer.open(last.clone()).is_err());
        assert_eq!(answerer.open(first.clone()), Ok(Request::Describe));
        assert!(answerer.open(first).is_err());
        assert!(!answerer.is_finished());
        answerer.open(last).unwrap();
        assert_eq!(answerer.answer(Reply::Done).round, 2);
        assert!(answerer.is_finished());
        assert!(answerer.open(ask(Request::Describe)).is_err());
    }
}
