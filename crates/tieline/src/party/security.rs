//! The keys and certificates that a party starts with.

use std::path::Path;

use tieline_net::{Certificate, Credential, Exposure, Identity};

use crate::Error;
use crate::system::Interconnection;

pub(super) fn exposure(insecure: bool) -> Exposure {
    if insecure {
        Exposure::Insecure
    } else {
        Exposure::Loopback
    }
}

/// The coordinator's identity if the system calls for TLS, and what each agent must show.
pub(super) fn for_coordinator(
    interconnection: &Interconnection,
    key: Option<&Path>,
) -> Result<(Option<Identity>, Vec<Credential>), Error> {
    let regions: Vec<_> = (0..interconnection.names().len()).collect();
    let Some(key) = required_key(interconnection, key)? else {
        return Ok((None, regions.iter().map(|_| Credential::Anyone).collect()));
    };
    let (own, agents) = certificates(interconnection, &regions)?;
    let credentials = agents.into_iter().map(Credential::Certificate).collect();
    Ok((
        Some(identity(key, &own, interconnection, None)?),
        credentials,
    ))
}

/// An agent's identity and the coordinator's certificate, if the system calls for TLS.
pub(super) fn for_agent(
    interconnection: &Interconnection,
    region: usize,
    key: Option<&Path>,
) -> Result<Option<(Identity, Certificate)>, Error> {
    let Some(key) = required_key(interconnection, key)? else {
        return Ok(None);
    };
    let (coordinator, own) = certificates(interconnection, &[region])?;
    let identity = identity(key, &own[0], interconnection, Some(region))?;
    Ok(Some((identity, coordinator)))
}

/// A key and certificates come together: neither is passed over for plain text.
fn required_key<'a>(
    interconnection: &Interconnection,
    key: Option<&'a Path>,
) -> Result<Option<&'a Path>, Error> {
    let (cause, remedy) = match (key, interconnection.lists_certificates()) {
        (key @ Some(_), true) | (key @ None, false) => return Ok(key),
        (None, true) => (
            "its certificates call for TLS, and no key was given",
            "pass this party's private key with --key FILE",
        ),
        (Some(_), false) => (
            "--key calls for TLS, and no `certificate` is listed",
            "list the certificates of the coordinator and of every region",
        ),
    };
    Err(interconnection.diagnostic(None, cause.into(), remedy.into()))
}

/// The certificates of the coordinator and of these regions. No other file is opened.
fn certificates(
    interconnection: &Interconnection,
    regions: &[usize],
) -> Result<(Certificate, Vec<Certificate>), Error> {
    let coordinator = certificate(interconnection, None)?;
    let mut agents = Vec::new();
    for &region in regions {
        let next = certificate(interconnection, Some(region))?;
        let twin = agents.iter().position(|earlier| *earlier == next);
        if twin.is_some() || next == coordinator {
            let other = twin.map(|index| regions[index]);
            let (first, second) = (
                title(interconnection, other),
                title(interconnection, Some(region)),
            );
            return Err(interconnection.diagnostic(
                Some(interconnection.region_line(region)),
                format!("{first} and {second} have the same certificate"),
                "give each party its own, from `tieline identity`".into(),
            ));
        }
        agents.push(next);
    }
    Ok((coordinator, agents))
}

/// Here and below, a party is a region's index, or `None` for the coordinator.
fn certificate(
    interconnection: &Interconnection,
    party: Option<usize>,
) -> Result<Certificate, Error> {
    let line = party.map(|region| interconnection.region_line(region));
    let title = title(interconnection, party);
    let Some(path) = interconnection.certificate(party) else {
        return Err(interconnection.diagnostic(
            line,
            format!("{title} has no `certificate`, and with TLS every party needs one"),
            "list the NAME.crt that `tieline identity` made for it".into(),
        ));
    };
    Certificate::load(path).map_err(|error| {
        interconnection.diagnostic(
            line,
            format!("the certificate of {title}, {}: {error}", path.display()),
            "put there the NAME.crt that `tieline identity` made for it".into(),
        )
    })
}

fn identity(
    key: &Path,
    certificate: &Certificate,
    interconnection: &Interconnection,
    party: Option<usize>,
) -> Result<Identity, Error> {
    Identity::load(key, certificate).map_err(|error| {
        let listed = interconnection.certificate(party).unwrap_or(Path::new("?"));
        Error::Input(format!(
            "{} cannot be the key of {}, whose certificate is {}: {error}",
            key.display(),
            title(interconnection, party),
            listed.display(),
        ))
    })
}

fn title(interconnection: &Interconnection, party: Option<usize>) -> String {
    match party {
        Some(region) => format!("region `{}`", interconnection.name(region)),
        None => "the coordinator".into(),
    }
}
