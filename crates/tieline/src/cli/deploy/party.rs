//! The parties of a deployment, and the files that each may have.

use std::path::{Path, PathBuf};

use tieline_io::SystemFile;
use tieline_net::Identity;

use super::names::host_names;
use super::{COORDINATOR, SYSTEM_FILE};
use crate::Error;

pub(super) struct Party<'a> {
    /// The index of its region, or `None` for the coordinator.
    pub region: Option<usize>,
    /// Its region's name, which is any text, or `coordinator`. It names the party's folder.
    pub name: &'a str,
    /// A name of lower-case letters, digits and dashes that no other party has.
    pub host: String,
    /// The name of its key's file.
    pub key: String,
    pub files: Vec<(String, Content)>,
}

#[derive(Clone)]
pub(super) enum Content {
    Text(String),
    CopyOf(PathBuf),
}

/// What a party's files are named after.
#[derive(Clone, Copy)]
pub(super) enum FileNames {
    OfRegion,
    /// For where a file's name cannot be any text, as in a Secret.
    OfHost,
}

/// The coordinator, and then each region's agent, all with new keys.
pub(super) fn all(system: &SystemFile, naming: FileNames) -> Result<Vec<Party<'_>>, Error> {
    let names = Vec::from_iter(system.spec.regions.iter().map(|spec| spec.name.as_str()));
    let hosts = host_names(&names);
    let stems = match naming {
        FileNames::OfRegion => names.clone(),
        FileNames::OfHost => hosts.iter().map(String::as_str).collect(),
    };
    // A party with its system file and its identity, and the certificate to hand to others.
    let identified = |region: Option<usize>| {
        let (name, host, stem) = region.map_or((COORDINATOR, COORDINATOR, COORDINATOR), |index| {
            (names[index], &hosts[index], stems[index])
        });
        let (_, private, certificate) = Identity::generate_files(name)
            .map_err(std::io::Error::other)
            .map_err(Error::io("make a key"))?;
        let certificate = (format!("{stem}.crt"), Content::Text(certificate));
        let (host, key) = (host.into(), format!("{stem}.key"));
        let files = vec![
            (
                SYSTEM_FILE.into(),
                Content::Text(system.party_copy(region, &stems)),
            ),
            (key.clone(), Content::Text(private)),
            certificate.clone(),
        ];
        Ok::<_, Error>((
            Party {
                region,
                name,
                host,
                key,
                files,
            },
            certificate,
        ))
    };

    let (coordinator, coordinator_certificate) = identified(None)?;
    let mut parties = vec![coordinator];
    for (index, stem) in stems.iter().enumerate() {
        let (mut agent, certificate) = identified(Some(index))?;
        let state = system.files[index].state.as_deref();
        // A service's meters may have written nothing yet.
        let files = system.party_files(index, stem);
        let files = files.filter(|&(_, path)| Some(path) != state || !is_missing(path));
        agent
            .files
            .extend(files.map(|(name, path)| (name, Content::CopyOf(path.into()))));
        agent.files.push(coordinator_certificate.clone());
        parties[0].files.push(certificate);
        parties.push(agent);
    }
    Ok(parties)
}

/// Whether there is surely no such file. One that cannot be looked at is not missing.
pub(super) fn is_missing(path: &Path) -> bool {
    matches!(path.try_exists(), Ok(false))
}

impl Party<'_> {
    pub fn is_coordinator(&self) -> bool {
        self.region.is_none()
    }

    /// The name of its unit, or of its objects in Kubernetes.
    pub fn service_name(&self) -> String {
        format!("tieline-{}", self.host)
    }
}
