//! The coordinator's numbered rounds. No I/O and no clock: any transport can drive them.

use prost::Message;
use tieline_consensus::message::{Reply, Request};

use crate::wire::{self, proto};
use crate::{AgentTime, LinkFailure};

/// Asks the regions, and collects one answer from each. One that is only to wait is not asked.
#[derive(Debug)]
pub(crate) struct Asker {
    run: u64,
    round: u64,
    lanes: Vec<Lane>,
    /// How many lanes are [`Need::Required`], and how many [`Need::Optional`], and lack their reply.
    lacking: [usize; 2],
    /// Whether the round lacks a first reply of those that are [`Need::Any`].
    lacks_any: bool,
    bytes: u64,
    time: AgentTime,
    /// The longest time that an answer to the open round has reported.
    longest: f64,
}

/// One region's questions and answers.
#[derive(Debug, Default)]
struct Lane {
    /// How many questions it has had. Its agent knows a round by that number.
    asked: u64,
    unanswered: Option<proto::Question>,
    /// The answer to its last question, until a round hands it over.
    reply: Option<Reply>,
    need: Need,
}

/// What the open round needs of a region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Need {
    /// Nothing. A late answer stays in the lane.
    #[default]
    None,
    /// Its answer, if that has come.
    Present,
    /// The answer of one of the regions with this need.
    Any,
    /// Its answer, until patience ends.
    Optional,
    Required,
}

impl Asker {
    /// Run ids are odd: protobuf leaves a zero out, and the count of bytes must not depend on luck.
    pub fn new(seed: u64) -> Self {
        Self {
            run: seed | 1,
            round: 0,
            lanes: Vec::new(),
            lacking: [0; 2],
            lacks_any: false,
            bytes: 0,
            time: AgentTime::default(),
            longest: 0.0,
        }
    }

    /// Drops the run for a new one.
    pub fn restart(&mut self) {
        *self = Self::new(self.run.wrapping_add(2));
    }

    pub fn run(&self) -> u64 {
        self.run
    }

    /// The last round opened; 0 before the first.
    pub fn round(&self) -> u64 {
        self.round
    }

    /// Opens the next round, and returns the regions that have a new question. `frame` may add to
    /// the question of each.
    pub fn ask(
        &mut self,
        requests: Vec<Request>,
        mut frame: impl FnMut(usize, &mut proto::Question),
    ) -> Vec<usize> {
        (self.round, self.longest) = (self.round + 1, 0.0);
        self.lanes.resize_with(requests.len(), Lane::default);
        let mut asked = Vec::new();
        for (region, (request, lane)) in requests.into_iter().zip(&mut self.lanes).enumerate() {
            lane.need = match request {
                Request::Wait => Need::None,
                Request::Collect { waits: false } => Need::Present,
                Request::Collect { waits: true } => Need::Any,
                Request::Optional(_) => Need::Optional,
                _ => Need::Required,
            };
            if matches!(lane.need, Need::Optional | Need::Required) {
                lane.asked += 1;
                let mut question = proto::Question {
                    run: self.run,
                    round: lane.asked,
                    request: Some(wire::encode_request(request)),
                    ..proto::Question::default()
                };
                frame(region, &mut question);
                self.bytes += size(&question);
                (lane.unanswered, lane.reply) = (Some(question), None);
                asked.push(region);
            }
        }
        let with = |need| self.lanes.iter().filter(move |lane| lane.need == need);
        self.lacking = [Need::Required, Need::Optional].map(|need| with(need).count());
        self.lacks_any =
            with(Need::Any).count() > 0 && with(Need::Any).all(|lane| lane.reply.is_none());
        asked
    }

    /// The question that a region has yet to answer.
    pub fn question(&self, region: usize) -> Option<&proto::Question> {
        self.lanes.get(region)?.unanswered.as_ref()
    }

    /// Files a region's answer, and says whether it is new. A stale or repeated one is ignored.
    pub fn accept(&mut self, region: usize, answer: proto::Answer) -> Result<bool, LinkFailure> {
        let expected = self.lanes.get(region).map_or(0, |lane| lane.asked);
        let got = answer.round;
        if answer.run == self.run && got > expected {
            return Err(LinkFailure::WrongRound { expected, got });
        }
        if (answer.run, got) != (self.run, expected) || self.question(region).is_none() {
            return Ok(false);
        }
        self.bytes += size(&answer);
        let seconds = answer.seconds();
        self.time.total += seconds;
        self.time.slowest += (seconds - self.longest).max(0.0);
        self.longest = self.longest.max(seconds);
        let lane = &mut self.lanes[region];
        (lane.reply, lane.unanswered) = (Some(wire::decode_reply(answer.reply)?), None);
        match lane.need {
            Need::Required => self.lacking[0] -= 1,
            Need::Optional => self.lacking[1] -= 1,
            Need::Any => self.lacks_any = false,
            Need::None | Need::Present => {}
        }
        Ok(true)
    }

    /// Whether the round lacks an answer that it cannot do without.
    pub fn is_blocked(&self) -> bool {
        self.lacking[0] > 0 || self.lacks_any
    }

    /// Whether it lacks any answer that it would wait for.
    pub fn is_waiting(&self) -> bool {
        self.is_blocked() || self.lacking[1] > 0
    }

    /// The regions of those answers.
    pub fn awaited(&self) -> impl Iterator<Item = usize> {
        let lanes = self.lanes.iter().enumerate();
        let awaited = lanes.filter(|(_, lane)| match lane.need {
            Need::None | Need::Present => false,
            Need::Any => self.lacks_any,
            Need::Optional | Need::Required => lane.unanswered.is_some(),
        });
        awaited.map(|(region, _)| region)
    }

    /// Closes the round, and returns its replies in region order.
    pub fn take_replies(&mut self) -> Vec<Reply> {
        (self.lacking, self.lacks_any) = ([0; 2], false);
        let reply = |lane: &mut Lane| match std::mem::take(&mut lane.need) {
            Need::None => Reply::Done,
            _ => lane.reply.take().unwrap_or(Reply::Late),
        };
        self.lanes.iter_mut().map(reply).collect()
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

impl proto::Answer {
    /// The processor time that it reports, if that can be one.
    pub(crate) fn seconds(&self) -> f64 {
        Some(self.cpu_seconds)
            .filter(|own| (0.0..1e9).contains(own))
            .unwrap_or(0.0)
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
            asker.ask(vec![Request::Inspect; 3], |_, _| {});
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
            asker.ask(vec![Request::Inspect; 3], |_, _| {});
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
        asker.ask(vec![Request::Inspect, Request::Wait], |_, _| {});
        assert!(asker.awaited().eq([0]));
        asker.accept(0, answer(RUN, 1, 0)).unwrap();
        assert_eq!(asker.take_replies(), [verification(0), Reply::Done]);
        asker.ask(vec![Request::Inspect; 2], |_, _| {});
        assert_eq!(
            [0, 1].map(|region| asker.question(region).unwrap().round),
            [2, 1]
        );
    }

    #[test]
    fn a_late_answer_stays_until_it_is_collected() {
        let mut asker = Asker::new(RUN);
        let ask = |asker: &mut Asker, requests: [Request; 2]| asker.ask(requests.into(), |_, _| {});
        let optional = || Request::Optional(Box::new(Request::Inspect));
        ask(&mut asker, [optional(), optional()]);
        assert!(asker.is_waiting() && !asker.is_blocked());
        assert_eq!(asker.take_replies(), [Reply::Late, Reply::Late]);

        let collect = |waits| Request::Collect { waits };
        assert!(ask(&mut asker, [collect(true), collect(true)]).is_empty());
        assert!(asker.is_blocked());
        asker.accept(1, answer(RUN, 1, 1)).unwrap();
        assert!(!asker.is_waiting());
        assert_eq!(asker.take_replies(), [Reply::Late, verification(1)]);

        ask(&mut asker, [Request::Wait, Request::Inspect]);
        asker.accept(0, answer(RUN, 1, 0)).unwrap();
        asker.accept(1, answer(RUN, 2, 2)).unwrap();
        assert_eq!(asker.take_replies(), [Reply::Done, verification(2)]);
        ask(&mut asker, [collect(false), Request::Wait]);
        assert_eq!(asker.take_replies(), [verification(0), Reply::Done]);
    }

    #[test]
    fn stale_and_repeated_answers_are_ignored_and_early_ones_are_failures() {
        let mut asker = Asker::new(RUN);
        asker.ask(vec![Request::Inspect], |_, _| {});
        let (expected, got) = (1, 7);
        let wrong_round = LinkFailure::WrongRound { expected, got };
        assert_eq!(asker.accept(0, answer(RUN, 7, 0)), Err(wrong_round));
        for (run, round, mark) in [(3, 1, 1), (RUN, 0, 2), (RUN, 1, 3), (RUN, 1, 4)] {
            asker.accept(0, answer(run, round, mark)).unwrap();
        }
        assert_eq!(asker.take_replies(), [verification(3)]);
    }
}
