use std::sync::Arc;

use rustls::sign::CertifiedKey;
use rustls::{CertificateError, ClientConnection, Connection, Error, ServerConnection};

use super::*;

/// Shakes hands in memory, and returns the certificate that the server has seen.
fn handshake(server: &Identity, client: &Identity, pin: &Identity) -> Result<Certificate, Error> {
    let host = "any.invalid".try_into().unwrap();
    let client = ClientConnection::new(client_config(client, &[pin.certificate().clone()]), host)?;
    let server = ServerConnection::new(server_config(server))?;
    let mut ends: [Connection; 2] = [client.into(), server.into()];
    for (from, to) in [(0, 1), (1, 0), (0, 1)] {
        let mut wire = Vec::new();
        while ends[from].wants_write() {
            ends[from].write_tls(&mut wire).unwrap();
        }
        let mut wire = &wire[..];
        while !wire.is_empty() {
            ends[to].read_tls(&mut wire).unwrap();
            ends[to].process_new_packets()?;
        }
    }
    assert!(!ends[1].is_handshaking());
    assert_eq!(ends[1].alpn_protocol(), Some(&b"h2"[..]));
    Ok(Certificate::from_der(
        &ends[1].peer_certificates().unwrap()[0],
    ))
}

fn parties() -> [Identity; 3] {
    ["coordinator", "agent", "other"].map(|name| Identity::generate(name).unwrap())
}

#[test]
fn an_agent_talks_to_the_pinned_coordinator_alone() {
    let [coordinator, agent, other] = parties();
    let seen = handshake(&coordinator, &agent, &coordinator);
    assert_eq!(seen.as_ref(), Ok(agent.certificate()));
    let Err(Error::InvalidCertificate(error)) = handshake(&other, &agent, &coordinator) else {
        panic!("an unlisted certificate passes");
    };
    assert_eq!(
        refused_fingerprint(&error),
        Some(&*other.certificate().fingerprint())
    );
}

#[test]
fn a_certificate_without_its_key_passes_at_neither_end() {
    let [coordinator, agent, other] = parties();
    let with_other_key = |owner: &Identity| {
        let signer = CertifiedKey::new(owner.signer.cert.clone(), other.signer.key.clone());
        let mut identity = owner.clone();
        identity.signer = Arc::new(signer);
        identity
    };
    let unproven = Err(CertificateError::BadSignature.into());
    let as_agent = handshake(&coordinator, &with_other_key(&agent), &coordinator);
    assert_eq!(as_agent, unproven);
    let as_coordinator = handshake(&with_other_key(&coordinator), &agent, &coordinator);
    assert_eq!(as_coordinator, unproven);
}

#[test]
fn files_of_the_wrong_kind_are_told_apart() {
    let (identity, key, certificate) = Identity::generate_files("north").unwrap();
    let read = Certificate::from_pem(certificate.as_bytes()).unwrap();
    assert_eq!(&read, identity.certificate());
    let hollow = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    for text in ["", hollow, &key, &certificate.repeat(2)] {
        let refused = Certificate::from_pem(text.as_bytes());
        assert!(matches!(refused, Err(KeyError::NoCertificate)));
    }
    let no_key = Identity::from_pem(certificate.as_bytes(), &read);
    assert!(matches!(no_key, Err(KeyError::NoKey)));
    let namesake = Identity::generate("north").unwrap();
    let borrowed = Identity::from_pem(key.as_bytes(), namesake.certificate());
    assert!(matches!(borrowed, Err(KeyError::Mismatch)));
}

#[test]
fn the_fingerprint_is_sha_256() {
    let fingerprint = Certificate::from_der(b"abc").fingerprint();
    assert!(fingerprint.starts_with("BA:78:16:BF:") && fingerprint.ends_with(":15:AD"));
}
