//! Who may serve which region.

use std::{fmt, io};

use ring::rand::{SystemRandom, generate};
use subtle::ConstantTimeEq;

use crate::terms::mode_difference;
use crate::text::{NAME_CHARS, printable};
use crate::wire::proto::Hello;
use crate::{Certificate, JoinTerms, PROTOCOL_VERSION};

/// A region's place in a run.
#[derive(Clone, Debug)]
pub struct Seat {
    /// What its agent must agree to.
    pub terms: JoinTerms,
    /// What its agent must show.
    pub credential: Credential,
}

/// How an agent proves that a region is its own.
#[derive(Clone, Debug)]
pub enum Credential {
    /// It need not.
    Anyone,
    /// It holds the key of one of these certificates.
    Certificates(Vec<Certificate>),
    /// It knows this secret.
    Secret(Secret),
}

/// A password for one run on one host.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// Draws 256 bits from the system's generator.
    pub fn generate() -> io::Result<Self> {
        let digits = random::<32>()?.map(|byte| format!("{byte:02x}"));
        Ok(Self(digits.concat()))
    }

    /// A secret that was handed over as text.
    pub fn new(text: String) -> Self {
        Self(text)
    }

    /// The text to hand over.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Secret(..)")
    }
}

pub(crate) fn random<const N: usize>() -> io::Result<[u8; N]> {
    let drawn = generate::<[u8; N]>(&SystemRandom::new());
    let drawn = drawn.map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(drawn.expose())
}

/// Why an agent is turned away.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    /// It speaks another version.
    #[error("the agent speaks protocol version {0}, and the coordinator {PROTOCOL_VERSION}")]
    Version(u32),
    /// It names no region of the system.
    #[error("the coordinator's system has no region {0:?}")]
    Unknown(String),
    /// It came in plain text where a certificate is listed.
    #[error("region {0:?} is served over TLS alone, and the agent came without a certificate")]
    PlainText(String),
    /// Its certificate is unlisted, or another region's.
    #[error(
        "the agent's certificate is not the one that the coordinator lists for region {0:?}: its fingerprint is {1}"
    )]
    WrongCertificate(String, String),
    /// It does not know the secret.
    #[error("the agent for region {0:?} does not know this run's secret")]
    WrongSecret(String),
    /// Its system file says something else.
    #[error("the system files differ at region {0:?}: {1}")]
    Terms(String, String),
    /// It is for another run, or of another kind.
    #[error("the parties' options differ at region {0:?}: {1}")]
    Mode(String, String),
    /// The region is served on another link. That link may yet prove dead, so it pays to retry.
    #[error("region {0:?} has an agent already")]
    Taken(String),
}

/// The index of the region that a hello is entitled to. The terms come last, so that a stranger
/// learns nothing of them.
pub(crate) fn entitlement(
    seats: &[Seat],
    hello: &Hello,
    shown: Option<&Certificate>,
) -> Result<usize, Rejection> {
    if hello.protocol_version != PROTOCOL_VERSION {
        return Err(Rejection::Version(hello.protocol_version));
    }
    let name = printable(&hello.region, NAME_CHARS);
    let Some(region) = seats.iter().position(|s| s.terms.region == hello.region) else {
        return Err(Rejection::Unknown(name));
    };
    let knows = |secret: &Secret| bool::from(secret.0.as_bytes().ct_eq(hello.secret.as_bytes()));
    match (&seats[region].credential, shown) {
        (Credential::Certificates(_), None) => Err(Rejection::PlainText(name)),
        (Credential::Certificates(listed), Some(shown)) if !listed.contains(shown) => {
            Err(Rejection::WrongCertificate(name, shown.fingerprint()))
        }
        (Credential::Secret(secret), _) if !knows(secret) => Err(Rejection::WrongSecret(name)),
        _ => {
            let terms = &seats[region].terms;
            let modes = mode_difference((&hello.label, hello.serves), (&terms.label, terms.serves));
            match (modes, terms.difference(hello)) {
                (Some(difference), _) => Err(Rejection::Mode(name, difference)),
                (_, Some(difference)) => Err(Rejection::Terms(name, difference)),
                _ => Ok(region),
            }
        }
    }
}
