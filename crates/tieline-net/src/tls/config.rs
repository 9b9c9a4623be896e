//! What each end demands of the other in the handshake: TLS 1.3, HTTP/2, and proof of a key.

use std::sync::Arc;

use rustls::client::Resumption;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms, ring, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::SingleCertAndKey;
use rustls::version::TLS13;
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, PeerIncompatible};
use rustls::{ClientConfig, OtherError, ServerConfig, SignatureScheme};

use super::{Certificate, Identity};

/// The name of HTTP/2 in a TLS handshake, which other gRPC libraries insist on.
const HTTP2: &[u8] = b"h2";
const HAS_TLS13: &str = "the ring provider has TLS 1.3 cipher suites";

/// The coordinator's end. A client must show a certificate and prove that it holds the key, but
/// any certificate passes. The caller must compare it with the listed ones: a refusal after the
/// handshake can give its reason, which a TLS alert cannot.
pub fn server_config(identity: &Identity) -> Arc<ServerConfig> {
    let provider = provider();
    let verifier = AnyKeyHolder(provider.signature_verification_algorithms);
    let mut config = ServerConfig::builder_with_provider(provider.into())
        .with_protocol_versions(&[&TLS13])
        .expect(HAS_TLS13)
        .with_client_cert_verifier(Arc::new(verifier))
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(identity.signer.clone())));
    config.alpn_protocols = vec![HTTP2.into()];
    // Every connection proves its key anew.
    config.send_tls13_tickets = 0;
    Arc::new(config)
}

/// An agent's end. It talks to the holders of the `coordinator`'s certificates alone, under whatever
/// host name. With anyone else, the handshake fails with an error that [`refused_fingerprint`] reads.
pub fn client_config(identity: &Identity, coordinator: &[Certificate]) -> Arc<ClientConfig> {
    let provider = provider();
    let verifier = Pinned {
        certificates: coordinator.to_vec(),
        algorithms: provider.signature_verification_algorithms,
    };
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_protocol_versions(&[&TLS13])
        .expect(HAS_TLS13)
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity.signer.clone())));
    config.alpn_protocols = vec![HTTP2.into()];
    config.resumption = Resumption::disabled();
    Arc::new(config)
}

/// The fingerprint of a certificate that is not listed.
#[derive(Debug, thiserror::Error)]
#[error("the certificate {0} is not listed")]
struct Unlisted(String);

/// The fingerprint of the certificate for which a client has ended its handshake.
pub fn refused_fingerprint(error: &CertificateError) -> Option<&str> {
    let CertificateError::Other(OtherError(other)) = error else {
        return None;
    };
    other
        .downcast_ref()
        .map(|Unlisted(fingerprint)| &**fingerprint)
}

/// rustls marks this provider because it has no post-quantum key exchange.
#[allow(deprecated)]
fn provider() -> CryptoProvider {
    ring::default_provider()
}

#[derive(Debug)]
struct AnyKeyHolder(WebPkiSupportedAlgorithms);

impl ClientCertVerifier for AnyKeyHolder {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _shown: &CertificateDer,
        _intermediates: &[CertificateDer],
        _now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _message: &[u8],
        _shown: &CertificateDer,
        _signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Err(PeerIncompatible::Tls12NotOfferedOrEnabled.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, shown, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}

#[derive(Debug)]
struct Pinned {
    certificates: Vec<Certificate>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer,
        _intermediates: &[CertificateDer],
        _host: &ServerName,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.certificates.iter().any(|listed| *shown == listed.0) {
            Ok(ServerCertVerified::assertion())
        } else {
            let unlisted = Unlisted(Certificate::from_der(shown).fingerprint());
            Err(CertificateError::Other(OtherError(Arc::new(unlisted))).into())
        }
    }

    fn verify_tls12_signature(
        &self,
        _message: &[u8],
        _shown: &CertificateDer,
        _signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Err(PeerIncompatible::Tls12NotOfferedOrEnabled.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, shown, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
