//! The one place where files become text: size limits, encodings and line ends.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use tieline_model::InputError;

use crate::Digests;

const MIB: u64 = 1 << 20;

/// Ten times the largest PGLib case.
pub(crate) const MAX_CASE_BYTES: u64 = 256 * MIB;

/// A system of 400 regions takes 0.08 MiB.
pub(crate) const MAX_SYSTEM_BYTES: u64 = 16 * MIB;

/// Where files come from.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    Disk,
    /// The disk, with a record of what was read.
    Recorded(Arc<Mutex<Digests>>),
    Memory(Arc<HashMap<PathBuf, Vec<u8>>>),
}

impl Source {
    pub fn from_contents(files: &[(&str, impl AsRef<[u8]>)]) -> Self {
        let files = files.iter();
        let files = files.map(|(name, bytes)| (tidy(Path::new(name)), bytes.as_ref().to_vec()));
        Self::Memory(Arc::new(files.collect()))
    }

    /// The files that were read from disk since the last call.
    pub fn take_digests(&self) -> Digests {
        match self {
            Self::Recorded(all) => {
                std::mem::take(&mut all.lock().unwrap_or_else(PoisonError::into_inner))
            }
            Self::Disk | Self::Memory(_) => Digests::default(),
        }
    }

    /// The file's text, with `\n` for every line end.
    pub fn read(&self, path: &Path, max_bytes: u64) -> Result<String, InputError> {
        self.read_encoded(path, max_bytes).map(|(text, _)| text)
    }

    /// The same, with the encoding in which it was read.
    pub fn read_encoded(
        &self,
        path: &Path,
        max_bytes: u64,
    ) -> Result<(String, &'static Encoding), InputError> {
        text_of(path, &self.read_bytes(path, max_bytes)?)
    }

    /// The file as it is.
    pub fn read_bytes(&self, path: &Path, max_bytes: u64) -> Result<Cow<'_, [u8]>, InputError> {
        self.bytes(path, max_bytes).map_err(|error| {
            let (cause, remedy) = match error.kind() {
                io::ErrorKind::NotFound => ("there is no such file".into(), "check the path"),
                io::ErrorKind::IsADirectory => (
                    "this is a folder, not a file".into(),
                    "name a system file (.toml) or a case file (.m, .mat, .raw, .json) in it",
                ),
                io::ErrorKind::FileTooLarge => (
                    format!("the file is over the limit of {} MiB", max_bytes / MIB),
                    "check that it is the right file",
                ),
                _ => (
                    format!("the file cannot be read: {error}"),
                    "check the path and its permissions",
                ),
            };
            InputError::new(path, None, cause, remedy)
        })
    }

    fn bytes(&self, path: &Path, max_bytes: u64) -> io::Result<Cow<'_, [u8]>> {
        let bytes = match self {
            Self::Disk => Cow::Owned(read_regular_file(path, max_bytes)?),
            Self::Recorded(digests) => {
                let bytes = read_regular_file(path, max_bytes)?;
                (digests.lock().unwrap_or_else(PoisonError::into_inner)).add(&tidy(path), &bytes);
                Cow::Owned(bytes)
            }
            Self::Memory(files) => {
                Cow::Borrowed(&files.get(&tidy(path)).ok_or(io::ErrorKind::NotFound)?[..])
            }
        };
        if bytes.len() as u64 > max_bytes {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(bytes)
    }
}

/// The text in the bytes of the file at `path`, with `\n` for every line end, and its encoding.
pub(crate) fn text_of(
    path: &Path,
    bytes: &[u8],
) -> Result<(String, &'static Encoding), InputError> {
    let (cause, remedy) = match decode(bytes) {
        None => (
            "the file is not text in UTF-8, UTF-16 or Windows-1252",
            "save it as plain text, or if it is MATLAB's binary file, give it the ending .mat",
        ),
        Some((text, _)) if text.trim().is_empty() => (
            "the file is empty",
            "check that it was saved or copied whole",
        ),
        Some(decoded) => return Ok(decoded),
    };
    Err(InputError::new(path, None, cause, remedy))
}

/// The path without its `.` components, so that two spellings of it compare equal.
pub(crate) fn tidy(path: &Path) -> PathBuf {
    path.components()
        .filter(|part| *part != Component::CurDir)
        .collect()
}

fn read_regular_file(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    // Asked before opening, because opening a pipe waits for its writer.
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if !metadata.is_file() {
        return Err(io::Error::other("it is a pipe or a device"));
    }
    if metadata.len() > max_bytes {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?
        .take(max_bytes + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// `None` if the bytes are not text.
fn decode(bytes: &[u8]) -> Option<(String, &'static Encoding)> {
    // Every format starts with an ASCII character, whose zero byte shows unmarked UTF-16.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [0, 1..=127, ..] => (UTF_16BE, 0),
        [1..=127, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // Editors stack byte-order marks, and DOS tools end a file with Ctrl-Z.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    if text.contains('\0') {
        None
    } else if text.contains('\r') {
        Some((text.replace("\r\n", "\n").replace('\r', "\n"), encoding))
    } else {
        Some((text.to_owned(), encoding))
    }
}
