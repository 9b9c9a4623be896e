//! `tieline identity`: a party's private key and its certificate.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use tieline_model::file_name_error;
use tieline_net::{Certificate, Identity};

use super::args::IdentityArgs;
use super::console;
use crate::{Error, folder};

pub(super) fn run(IdentityArgs { name, out }: &IdentityArgs) -> Result<(), Error> {
    let certificate = write(name, out)?;
    let text = format!(
        "{0}.key: the private key; keep it on this host\n\
         {0}.crt: the certificate; give it to the other parties\n\
         SHA-256 fingerprint: {1}\n",
        out.join(name).display(),
        certificate.fingerprint(),
    );
    console::print(text.as_bytes())
}

/// Makes `NAME.key` and `NAME.crt`: both or neither, and neither in place of an older file.
fn write(name: &str, out: &Path) -> Result<Certificate, Error> {
    if file_name_error(name).is_some() || name.starts_with('.') {
        return Err(Error::Usage(format!(
            "{name:?} cannot name a key file: give a region's name, or `coordinator`"
        )));
    }
    let (identity, key, certificate) = Identity::generate_files(name)
        .map_err(|error| Error::io("make a key")(io::Error::other(error)))?;
    fs::create_dir_all(out).map_err(folder::failed("create", out))?;

    let _writing = folder::writing();
    let key_path = out.join(format!("{name}.key"));
    create(&key_path, &key, 0o600)?;
    create(&out.join(format!("{name}.crt")), &certificate, 0o644).inspect_err(|_| {
        let _ = fs::remove_file(&key_path);
    })?;
    Ok(identity.certificate().clone())
}

fn create(path: &Path, text: &str, mode: u32) -> Result<(), Error> {
    let failed = folder::failed("write", path);
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    #[cfg(not(unix))]
    let _ = mode;
    match options.write(true).create_new(true).open(path) {
        Ok(mut file) => file.write_all(text.as_bytes()).map_err(|error| {
            let _ = fs::remove_file(path);
            failed(error)
        }),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(Error::Usage(format!(
            "{} exists already: remove it first, or choose another folder",
            path.display()
        ))),
        Err(error) => Err(failed(error)),
    }
}
