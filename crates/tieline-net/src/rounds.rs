//! The coordinator's numbered rounds. No I/O and no clock: any transport can drive them.

use prost::Message;
use tieline_consensus::message::{Reply, Request};

use crate::wire::{self, proto};
use crate::{AgentTime, HorizonTerms, LinkFailure};

/// Asks the regions, and collects one answer from each. One that is only to wait is not asked.
#[derive(Debug)]
pub(crate) struct Asker {
    run: u64,
    round: u64,
    /// How many questions each region has had. Its agent knows a round by that number.
    asked: Vec<u64>,
    unanswered: Vec<Option<proto::Question>>,
    replies: Vec<Option<Reply>>,
    outstanding: usize,
    bytes: u64,
    time: AgentTime,
    /// The longest time that an answer to the open round has reported.
    longest: f64,
}

impl Asker {
    /// Run ids are odd: protobuf leaves a zero out, and the count of bytes must not depend on luck.
    pub fn new(seed: u64) -> Self {
        Self {
            run: seed | 1,
            round: 0,
            asked: Vec::new(),
            unanswered: Vec::new(),
            replies: Vec::new(),
            outstanding: 0,
            bytes: 0,
            time: AgentTime::default(),
            longest: 0.0,
        }
    }

    /// Drops the run for a new one.
    pub fn restart(&mut self) {
        *self = Self::new(self.run.wrapping_add(2));
    }

    /// The last round opened; 0 before the first.
    pub fn round(&self) -> u64 {
        self.round
    }

    /// Opens the next round.
    pub fn ask(&mut self, requests: Vec<Request>) {
        self.ask_over(requests, None);
    }

    /// The same with the horizon that the questions state.
    pub fn ask_over(&mut self, requests: Vec<Request>, horizon: Option<&HorizonTerms>) {
        (self.round, self.longest) = (self.round + 1, 0.0);
        self.asked.resize(requests.len(), 0);
        let waits = |request: &Request| (*request == Request::Wait).then_some(Reply::Done);
        self.replies = requests.iter().map(waits).collect();
        let question = |(request, asked): (Request, &mut u64)| {
            (request != Request::Wait).then(|| {
                *asked += 1;
                proto::Question {
                    run: self.run,
                    round: *asked,
                    horizon: horizon.cloned(),
                    request: Some(wire::encode_request(request)),
                }
            })
        };
        self.unanswered = (requests.into_iter().zip(&mut self.asked))
            .map(question)
            .collect();
        self.outstanding = self.awaited().count();
        self.bytes += self.unanswered.iter().flatten().map(size).sum::<u64>();
    }

    /// The question that a region has yet to answer.
    pub fn question(&self, region: usize) -> Option<&proto::Question> {
        self.unanswered.get(region)?.as_ref()
    }

    /// Files a region's answer to the open round. A stale or repeated one is ignored.
    pub fn accept(&mut self, region: usize, answer: proto::Answer) -> Result<(), LinkFailure> {
        let (expected, got) = (self.asked.get(region).copied().unwrap_or(0), answer.round);
        if answer.run == self.run && got > expected {
            return Err(LinkFailure::WrongRound { expected, got });
        }
        if (answer.run, got) == (self.run, expected) && self.question(region).is_some() {
            self.bytes += size(&answer);
            if (0.0..1e9).contains(&answer.cpu_seconds) {
                self.time.total += answer.cpu_seconds;
                self.time.slowest += (answer.cpu_seconds - self.longest).max(0.0);
                self.longest = self.longest.max(answer.cpu_seconds);
            }
            self.replies[region] = Some(wire::decode_reply(answer.reply)?);
            self.unanswered[region] = None;
            self.outstanding -= 1;
        }
        Ok(())
    }

    /// Whether some region has yet to answer.
    pub fn is_waiting(&self) -> bool {
        self.outstanding > 0
    }

    /// The regions that have yet to answer.
    pub fn awaited(&self) -> impl Iterator<Item = usize> {
        (0..self.unanswered.len()).filter(|&region| self.unanswered[region].is_some())
    }

    /// Closes the round, and returns its replies in region order.
    pub fn take_replies(&mut self) -> Vec<Reply> {
        self.replies.drain(..).flatten().collect()
    }

    /// The processor time that this run's answers have reported.
    pub fn agent_time(&self) -> AgentTime {
        self.time
    }

    /// The encoded size of this run's questions and answers, each counted once.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

fn size(message: &impl Message) -> u64 {
    message.encoded_len() as u64
}

#[cfg(test)]
mod tests {
    use tieline_consensus::message::Verification;

    use super::*;

    const RUN: u64 = 5;

    fn verification(mark: usize) -> Reply {
        Reply::Verification(Verification {
            holds: true,
            objective: mark as f64,
            ..Verification::default()
        })
    }

    fn answer(run: u64, round: u64, mark: usize) -> proto::Answer {
        let reply = Some(wire::encode_reply(verification(mark)));
        proto::Answer {
            run,
            round,
            reply,
            cpu_seconds: 0.0,
        }
    }

    #[test]
    fn each_round_adds_its_slowest_agent_to_the_critical_path() {
        let mut asker = Asker::new(1);
        for (round, seconds) in (1..).zip([[1.0, 4.0, 2.0], [8.0, f64::NAN, -1.0]]) {
            asker.ask(vec![Request::Inspect; 3]);
            for (region, cpu_seconds) in seconds.into_iter().enumerate() {
                asker
                    .accept(
                        region,
                        proto::Answer {
                            cpu_seconds,
                            ..answer(1, round, region)
                        },
                    )
                    .unwrap();
            }
        }
        assert_eq!(
            asker.agent_time(),
            AgentTime {
                slowest: 12.0,
                total: 15.0
            }
        );
    }

    #[test]
    fn replies_come_out_in_region_order_however_they_came_in() {
        let mut asker = Asker::new(RUN);
        for (round, order) in (1..).zip([[0, 1, 2], [2, 1, 0], [1, 2, 0]]) {
            asker.ask(vec![Request::Inspect; 3]);
            for region in order {
                assert!(asker.is_waiting());
                asker.accept(region, answer(RUN, round, region)).unwrap();
            }
            assert!(!asker.is_waiting());
            assert_eq!(asker.take_replies(), [0, 1, 2].map(verification));
        }
    }

    #[test]
    fn a_region_that_waits_is_not_asked_and_its_rounds_have_no_gap() {
        let mut asker = Asker::new(RUN);
        asker.ask(vec![Request::Inspect, Request::Wait]);
        assert!(asker.awaited().eq([0]));
        asker.accept(0, answer(RUN, 1, 0)).unwrap();
        assert_eq!(asker.take_replies(), [verification(0), Reply::Done]);
        asker.ask(vec![Request::Inspect; 2]);
        assert_eq!(
            [0, 1].map(|region| asker.question(region).unwrap().round),
            [2, 1]
        );
    }

    #[test]
    fn stale_and_repeated_answers_are_ignored_and_early_ones_are_failures() {
        let mut asker = Asker::new(RUN);
        asker.ask(vec![Request::Inspect]);
        let (expected, got) = (1, 7);
        let wrong_round = LinkFailure::WrongRound { expected, got };
        assert_eq!(asker.accept(0, answer(RUN, 7, 0)), Err(wrong_round));
        for (run, round, mark) in [(3, 1, 1), (RUN, 0, 2), (RUN, 1, 3), (RUN, 1, 4)] {
            asker.accept(0, answer(run, round, mark)).unwrap();
        }
        assert_eq!(asker.take_replies(), [verification(3)]);
    }
}
