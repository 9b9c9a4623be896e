//! The text of `compose.yaml`, in the form that both `docker compose` and docker-compose 1.29 read.

use std::collections::HashSet;

use super::files::FolderOwner;
use super::{COORDINATOR, SYSTEM_FILE};

const PORT: u16 = 7400;

/// Starting dozens of containers on a small host takes minutes.
const JOIN_SECONDS: u32 = 600;

/// Leaves room for the project's name and a number within the 63 bytes of a DNS label.
const MAX_SERVICE_CHARS: usize = 32;

pub(super) fn text(regions: &[&str], FolderOwner { user, group }: FolderOwner) -> String {
    let mut text = format!(
        r#"# One container a party, each with its own folder alone. Results land in PARTY/out.
x-party: &party
  image: "${{TIELINE_IMAGE:-tieline}}"
  pull_policy: never
  # The owner of the folders.
  user: "{user}:{group}"
  working_dir: /party
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [parties]

networks:
  parties:
    internal: true

services:
"#
    );
    let listen = format!("--listen=0.0.0.0:{PORT}");
    text += &service(COORDINATOR, COORDINATOR, "coordinator", &[listen]);
    for (region, name) in regions.iter().zip(service_names(regions)) {
        let flags = [
            format!("--region={region}"),
            format!("--connect={COORDINATOR}:{PORT}"),
        ];
        text += "\n";
        text += &service(&name, region, "agent", &flags);
        text += &format!("    depends_on: [{COORDINATOR}]\n");
    }
    text
}

fn service(name: &str, party: &str, command: &str, flags: &[String]) -> String {
    let common = [
        format!("--key={party}.key"),
        "--out=out".into(),
        format!("--join-timeout={JOIN_SECONDS}"),
    ];
    let flags = flags.iter().chain(&common).map(String::as_str);
    let words = [command, SYSTEM_FILE].into_iter().chain(flags);
    format!(
        "  {}:\n    <<: *party\n    command: [{}]\n    \
         volumes: [{{type: bind, source: {}, target: /party}}]\n",
        literal(name),
        words.map(literal).collect::<Vec<_>>().join(", "),
        literal(&format!("./{party}")),
    )
}

/// A YAML string that compose takes as it is, with no variable put in.
fn literal(text: &str) -> String {
    let escape = |c: char| match c {
        '$' => "$$".into(),
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        // YAML forbids some characters and takes others for line ends.
        _ => format!("\\U{:08X}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// A distinct host name for each region. A region whose name is one already keeps it.
fn service_names(regions: &[&str]) -> Vec<String> {
    let is_kept = |region: &&str| host_name(region) == *region;
    let kept = regions.iter().copied().filter(is_kept);
    let mut taken: HashSet<_> = kept.chain([COORDINATOR]).map(String::from).collect();
    let name = |region: &&str| {
        let stem = host_name(region);
        let (mut name, mut number) = (stem.clone(), 1);
        while !is_kept(region) && !taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}-{number}");
        }
        name
    };
    regions.iter().map(name).collect()
}

fn host_name(region: &str) -> String {
    let words = region.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let mut name = words.join("-").to_ascii_lowercase();
    name.truncate(MAX_SERVICE_CHARS);
    match name.trim_end_matches('-') {
        "" => "region".into(),
        name => name.into(),
    }
}
