//! `tieline deploy`: a folder for each party, and a compose file that runs them all.

mod compose;
mod files;

use std::path::Path;

use tieline_io::SystemFile;
use tieline_model::{Diagnostic, InputError};
use tieline_net::Identity;

use super::args::DeployArgs;
use super::console::{self, count};
use crate::{Error, System};
use files::{Content, PartyFolder};

const COORDINATOR: &str = "coordinator";
const COMPOSE_FILE: &str = "compose.yaml";
const SYSTEM_FILE: &str = "system.toml";

pub(super) fn run(args: &DeployArgs) -> Result<(), Error> {
    let system = SystemFile::load(&args.system).map_err(Error::input)?;
    // An error is easier to read here than in the log of one container.
    System::of_file(system.clone()).map_err(Error::input)?;
    let mut regions = system.spec.regions.iter();
    if let Some(spec) = regions.find(|spec| spec.name.eq_ignore_ascii_case(COMPOSE_FILE)) {
        return Err(Error::input(InputError::new(
            &system.path,
            spec.lines.entry,
            format!("this region's folder would take the place of {COMPOSE_FILE}"),
            "rename the region",
        )));
    }

    let names: Vec<_> = system
        .spec
        .regions
        .iter()
        .map(|r| r.name.as_str())
        .collect();
    let folders = party_folders(&system)?;
    files::write(&args.out, &folders, |owner| compose::text(&names, owner))?;

    let is_certified = system.files.iter().any(|r| !r.certificates.is_empty());
    if is_certified || !system.coordinator_certificates.is_empty() {
        console::warn(&[Diagnostic::new(
            &system.path,
            None,
            "the certificates that this file lists are not used: every party has a new key",
            "to keep their keys, the parties run `coordinator` and `agent` with this file",
        )]);
    }
    let text = format!(
        "wrote {}, and a folder each for the coordinator and {}\n",
        args.out.join(COMPOSE_FILE).display(),
        count(names.len(), "region"),
    );
    console::print(text.as_bytes())
}

/// What each party may have, the coordinator first.
fn party_folders(system: &SystemFile) -> Result<Vec<PartyFolder<'_>>, Error> {
    let (mut coordinator, coordinator_certificate) = party(COORDINATOR, system.party_copy(None))?;
    let mut folders = Vec::new();
    for (index, spec) in system.spec.regions.iter().enumerate() {
        let (mut folder, certificate) = party(&spec.name, system.party_copy(Some(index)))?;
        for (name, path) in system.party_files(index) {
            folder
                .files
                .push((name, Content::CopyOf(Path::to_owned(path))));
        }
        folder.files.push(coordinator_certificate.clone());
        coordinator.files.push(certificate);
        folders.push(folder);
    }
    folders.insert(0, coordinator);
    Ok(folders)
}

/// A folder with a system file and a new identity, and the certificate to hand to others.
fn party(name: &str, system: String) -> Result<(PartyFolder<'_>, (String, Content)), Error> {
    let (_, key, certificate) = Identity::generate_files(name)
        .map_err(std::io::Error::other)
        .map_err(Error::io("make a key"))?;
    let certificate = (format!("{name}.crt"), Content::Text(certificate));
    let files = vec![
        (SYSTEM_FILE.into(), Content::Text(system)),
        (format!("{name}.key"), Content::Text(key)),
        certificate.clone(),
    ];
    Ok((PartyFolder { name, files }, certificate))
}
