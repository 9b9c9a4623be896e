//! Which regions have an agent, and who may join. No I/O: a link is whatever the transport says.

use crate::PROTOCOL_VERSION;
use crate::wire::proto::Hello;

/// A stranger's name for a region is repeated in logs up to this length.
const ECHOED_CHARS: usize = 100;

/// Why an agent is turned away.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("the agent speaks protocol version {0}, and the coordinator {PROTOCOL_VERSION}")]
    Version(u32),
    #[error("the coordinator's system has no region {0:?}")]
    Unknown(String),
    #[error("region {0:?} has an agent already")]
    Taken(String),
}

/// One seat a region.
pub(crate) struct Roster<Link> {
    names: Vec<String>,
    seats: Vec<Option<Link>>,
}

impl<Link> Roster<Link> {
    pub fn new(names: Vec<String>) -> Self {
        let seats = names.iter().map(|_| None).collect();
        Self { names, seats }
    }

    /// Seats an agent, and returns the index of its region.
    pub fn admit(&mut self, hello: &Hello, link: Link) -> Result<usize, Rejection> {
        if hello.protocol_version != PROTOCOL_VERSION {
            return Err(Rejection::Version(hello.protocol_version));
        }
        let Some(region) = self.names.iter().position(|name| *name == hello.region) else {
            let name = hello.region.chars().take(ECHOED_CHARS).collect();
            return Err(Rejection::Unknown(name));
        };
        if self.seats[region].is_some() {
            return Err(Rejection::Taken(hello.region.clone()));
        }
        self.seats[region] = Some(link);
        Ok(region)
    }

    /// Frees a region's seat, and returns the link that held it.
    pub fn vacate(&mut self, region: usize) -> Option<Link> {
        self.seats.get_mut(region)?.take()
    }

    pub fn link(&self, region: usize) -> Option<&Link> {
        self.seats.get(region)?.as_ref()
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The regions that have no agent.
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.seats.len()).filter(|&region| self.seats[region].is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hello(region: &str, protocol_version: u32) -> Hello {
        let region = region.into();
        Hello {
            protocol_version,
            region,
        }
    }

    #[test]
    fn a_rejected_agent_leaves_the_seats_as_they_were() {
        let mut roster = Roster::new(vec!["a".into(), "b".into()]);
        assert_eq!(roster.admit(&hello("b", PROTOCOL_VERSION), 1), Ok(1));
        for (hello, rejection) in [
            (hello("a", 99), Rejection::Version(99)),
            (hello("c", PROTOCOL_VERSION), Rejection::Unknown("c".into())),
            (hello("b", PROTOCOL_VERSION), Rejection::Taken("b".into())),
        ] {
            assert_eq!(roster.admit(&hello, 2), Err(rejection));
        }
        assert_eq!(roster.link(1), Some(&1));
        assert_eq!(roster.missing().collect::<Vec<_>>(), [0]);
    }

    #[test]
    fn a_vacated_seat_can_be_taken_again() {
        let mut roster = Roster::new(vec!["a".into()]);
        roster.admit(&hello("a", PROTOCOL_VERSION), 1).unwrap();
        assert_eq!(roster.vacate(0), Some(1));
        assert_eq!(roster.admit(&hello("a", PROTOCOL_VERSION), 2), Ok(0));
    }
}
