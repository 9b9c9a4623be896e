//! The keys and certificates that a party starts with.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use tieline_net::{AgentKeys, Certificate, CoordinatorKeys, Credential, Exposure, Identity};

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
    let credentials = agents.into_iter().map(Credential::Certificates).collect();
    Ok((
        Some(identity(key, &own, interconnection, None)?),
        credentials,
    ))
}

/// Gives the same from the files as they then are, so that a key is changed without a stop.
pub(super) fn renewing(interconnection: &Interconnection, key: &Path) -> CoordinatorKeys {
    let (old, key) = (interconnection.clone(), key.to_owned());
    Box::new(move || {
        let keys = old
            .read_again()
            .and_then(|new| match new.names() == old.names() {
                true => for_coordinator(&new, Some(&key)),
                false => Err(new.diagnostic(
                    None,
                    "its regions have changed".into(),
                    "start all parties again".into(),
                )),
            });
        let (identity, credentials) = keys.inspect_err(keep_old_keys).ok()?;
        Some((identity?, credentials))
    })
}

fn keep_old_keys(error: &Error) {
    tracing::warn!("going on with the last good keys: {error}");
}

/// An agent's identity and the coordinator's certificates, if the system calls for TLS. They are
/// read again for each attempt to dial.
pub(super) fn for_agent(
    interconnection: &Interconnection,
    region: usize,
    key: Option<&Path>,
) -> Result<Option<AgentKeys>, Error> {
    let Some(key) = required_key(interconnection, key)?.map(Path::to_owned) else {
        return Ok(None);
    };
    let (old, name) = (
        interconnection.clone(),
        interconnection.name(region).to_owned(),
    );
    let read = move |system: &Interconnection| {
        let region = system.find(&name)?;
        let (coordinator, own) = certificates(system, &[region])?;
        Ok((identity(&key, &own[0], system, Some(region))?, coordinator))
    };
    let last = Mutex::new(read(&old)?);
    Ok(Some(Arc::new(move || {
        let mut last = last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(new) = old
            .read_again()
            .and_then(|new| read(&new))
            .inspect_err(keep_old_keys)
        {
            *last = new;
        }
        last.clone()
    })))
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
) -> Result<(Vec<Certificate>, Vec<Vec<Certificate>>), Error> {
    let coordinator = listed(interconnection, None)?;
    let mut agents = Vec::<Vec<_>>::new();
    for &region in regions {
        let next = listed(interconnection, Some(region))?;
        let shares = |other: &Vec<Certificate>| other.iter().any(|own| next.contains(own));
        let twin = agents.iter().position(shares);
        if twin.is_some() || shares(&coordinator) {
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
fn listed(
    interconnection: &Interconnection,
    party: Option<usize>,
) -> Result<Vec<Certificate>, Error> {
    let line = party.map(|region| interconnection.region_line(region));
    let (title, paths) = (
        title(interconnection, party),
        interconnection.certificates(party),
    );
    if paths.is_empty() {
        return Err(interconnection.diagnostic(
            line,
            format!("{title} has no `certificate`, and with TLS every party needs one"),
            "list the NAME.crt that `tieline identity` made for it".into(),
        ));
    }
    let load = |path: &PathBuf| {
        Certificate::load(path).map_err(|error| {
            interconnection.diagnostic(
                line,
                format!("the certificate of {title}, {}: {error}", path.display()),
                "put there the NAME.crt that `tieline identity` made for it".into(),
            )
        })
    };
    paths.iter().map(load).collect()
}

/// The key with whichever of the party's certificates it belongs to.
fn identity(
    key: &Path,
    certificates: &[Certificate],
    interconnection: &Interconnection,
    party: Option<usize>,
) -> Result<Identity, Error> {
    let each = certificates
        .iter()
        .map(|certificate| Identity::load(key, certificate));
    let found = each
        .reduce(Result::or)
        .expect("a party lists a certificate");
    found.map_err(|error| {
        let listed = interconnection.certificates(party).iter();
        Error::Input(format!(
            "{} cannot be the key of {}, whose certificate is {}: {error}",
            key.display(),
            title(interconnection, party),
            Vec::from_iter(listed.map(|path| path.display().to_string())).join(" or "),
        ))
    })
}

fn title(interconnection: &Interconnection, party: Option<usize>) -> String {
    match party {
        Some(region) => format!("region `{}`", interconnection.name(region)),
        None => "the coordinator".into(),
    }
}
