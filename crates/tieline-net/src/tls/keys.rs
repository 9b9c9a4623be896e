//! Certificates and private keys, and their PEM files.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair};
use rustls::crypto::ring;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::ParsedCertificate;
use rustls::sign::CertifiedKey;

/// No key or certificate comes near this size.
const MAX_FILE_KIB: usize = 64;

/// Why a key or a certificate cannot be used. The caller names the file.
#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    /// The system would not read the file.
    #[error("it cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    /// The file is too large to be what it should be.
    #[error("it is larger than {MAX_FILE_KIB} KiB")]
    TooLarge,
    /// The file holds no certificate, a damaged one, or several.
    #[error("it does not hold exactly one X.509 certificate in PEM form")]
    NoCertificate,
    /// The file holds no private key that TLS can use.
    #[error("it holds no unencrypted ECDSA, Ed25519 or RSA private key in PEM form")]
    NoKey,
    /// The key is valid, but the certificate is that of another.
    #[error("it is not the key of that certificate")]
    Mismatch,
    /// A new key could not be made.
    #[error("{0}")]
    Generation(String),
}

/// A party's public certificate. Two are equal if their bytes are.
#[derive(Clone, PartialEq, Eq)]
pub struct Certificate(pub(super) CertificateDer<'static>);

impl Certificate {
    /// Reads a PEM file.
    pub fn load(path: &Path) -> Result<Self, KeyError> {
        Self::from_pem(&read(path)?)
    }

    pub(super) fn from_pem(text: &[u8]) -> Result<Self, KeyError> {
        let mut sections = CertificateDer::pem_slice_iter(text);
        match (sections.next(), sections.next()) {
            (Some(Ok(der)), None) if ParsedCertificate::try_from(&der).is_ok() => Ok(Self(der)),
            _ => Err(KeyError::NoCertificate),
        }
    }

    /// The certificate that a peer has shown in a handshake.
    pub fn from_der(der: impl AsRef<[u8]>) -> Self {
        Self(der.as_ref().to_vec().into())
    }

    /// The SHA-256 of its bytes, as `openssl x509 -fingerprint -sha256` prints it.
    pub fn fingerprint(&self) -> String {
        let digest = ::ring::digest::digest(&::ring::digest::SHA256, &self.0);
        let pairs: Vec<_> = digest.as_ref().iter().map(|b| format!("{b:02X}")).collect();
        pairs.join(":")
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Certificate({})", self.fingerprint())
    }
}

/// A private key, with the certificate that it belongs to.
#[derive(Clone)]
pub struct Identity {
    certificate: Certificate,
    pub(super) signer: Arc<CertifiedKey>,
}

impl Identity {
    /// Makes a P-256 key and a self-signed certificate that does not expire. Returns the identity,
    /// the text of its key file, and that of its certificate file.
    pub fn generate_files(name: &str) -> Result<(Self, String, String), KeyError> {
        let failed = |error: rcgen::Error| KeyError::Generation(error.to_string());
        let key = KeyPair::generate().map_err(failed)?;
        let mut parameters = CertificateParams::default();
        parameters.distinguished_name = DistinguishedName::new();
        parameters.distinguished_name.push(DnType::CommonName, name);
        let certificate = parameters.self_signed(&key).map_err(failed)?;
        let key = key.serialize_pem();
        let identity = Self::from_pem(key.as_bytes(), &Certificate::from_der(certificate.der()))?;
        Ok((identity, key, certificate.pem()))
    }

    /// As [`generate_files`](Self::generate_files), for an identity that ends with the process.
    pub fn generate(name: &str) -> Result<Self, KeyError> {
        Ok(Self::generate_files(name)?.0)
    }

    /// Reads a PEM key file, and checks that the key is that of `certificate`.
    pub fn load(key: &Path, certificate: &Certificate) -> Result<Self, KeyError> {
        Self::from_pem(&read(key)?, certificate)
    }

    pub(super) fn from_pem(key: &[u8], certificate: &Certificate) -> Result<Self, KeyError> {
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| KeyError::NoKey)?;
        let key = ring::sign::any_supported_type(&key).map_err(|_| KeyError::NoKey)?;
        let signer = CertifiedKey::new(vec![certificate.0.clone()], key);
        signer.keys_match().map_err(|_| KeyError::Mismatch)?;
        Ok(Self {
            certificate: certificate.clone(),
            signer: Arc::new(signer),
        })
    }

    /// What the other parties pin.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Identity({})", self.certificate.fingerprint())
    }
}

fn read(path: &Path) -> Result<Vec<u8>, KeyError> {
    const MAX_BYTES: usize = MAX_FILE_KIB << 10;
    let mut text = Vec::new();
    let mut file = File::open(path)?.take(MAX_BYTES as u64 + 1);
    if file.read_to_end(&mut text)? > MAX_BYTES {
        return Err(KeyError::TooLarge);
    }
    Ok(text)
}
