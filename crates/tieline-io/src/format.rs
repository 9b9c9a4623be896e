//! Which reader takes a case file.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use tieline_model::{CheckedNetwork, Diagnostic, Diagnostics, InputError, Network};

use crate::source::{MAX_CASE_BYTES, Source, text_of};
use crate::{matpower, pandapower, psse};

/// A format of case files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Matpower,
    Matlab,
    Psse,
    Pandapower,
}

impl Format {
    /// The format that a file's ending stands for. An unknown ending is taken for MATPOWER's text.
    pub fn of(path: &Path) -> Self {
        let ending = path.extension().unwrap_or_default();
        let mut others = [Self::Matlab, Self::Psse, Self::Pandapower].into_iter();
        let known = others.find(|format| ending.eq_ignore_ascii_case(format.ending()));
        known.unwrap_or(Self::Matpower)
    }

    pub fn ending(self) -> &'static str {
        match self {
            Self::Matpower => "m",
            Self::Matlab => "mat",
            Self::Psse => "raw",
            Self::Pandapower => "json",
        }
    }

    /// Whether its files hold no costs, so that a cost table goes with them.
    pub fn takes_cost_table(self) -> bool {
        self == Self::Psse
    }
}

/// The network in a case file, not yet validated, and the errors of the entries that it lacks.
/// `unreadable` words the error of a file that cannot be opened or decoded.
pub(crate) fn read(
    source: &Source,
    path: &Path,
    unreadable: impl Fn(InputError) -> InputError,
) -> Result<(Network, Diagnostics), InputError> {
    let bytes = source
        .read_bytes(path, MAX_CASE_BYTES)
        .map_err(&unreadable)?;
    // The bytes go before the text is parsed, since a large case is in memory several times then.
    let text = |bytes: Cow<[u8]>| {
        text_of(path, &bytes)
            .map(|(text, _)| text)
            .map_err(&unreadable)
    };
    let mut errors = Diagnostics::new(path);
    let network = match Format::of(path) {
        Format::Matpower => matpower::read(path, text(bytes)?, &mut errors)?,
        Format::Matlab => matpower::read_mat(path, &bytes, &mut errors)?,
        Format::Psse => psse::read(path, &text(bytes)?)?,
        Format::Pandapower => pandapower::read(Some(path), &text(bytes)?, &mut errors)?,
    };
    Ok((network, errors))
}

/// The network in a case file that no system file names, valid or not.
pub(crate) fn read_checked(source: &Source, path: &Path) -> Result<CheckedNetwork, InputError> {
    let (network, errors) = read(source, path, |error| error)?;
    Ok(CheckedNetwork::after_reading(network, errors))
}

/// Reads and validates a case file. Its ending gives the format: `.raw` for PSS/E, `.json` for
/// pandapower, `.mat` for MATLAB's binary files, and any other for MATPOWER's text.
pub fn read_case(path: impl AsRef<Path>) -> Result<Network, InputError> {
    read_valid(&Source::Disk, path.as_ref())
}

/// Reads and validates the contents of a case file, which diagnostics call `name`.
pub fn parse_case(name: &str, contents: impl AsRef<[u8]>) -> Result<Network, InputError> {
    read_valid(&Source::from_contents(&[(name, contents)]), Path::new(name))
}

/// Reads and validates the JSON of a pandapower net that is in no file.
pub fn parse_net(text: &str) -> Result<Network, InputError> {
    let mut errors = Diagnostics::at(None);
    let network = pandapower::read(None, text, &mut errors)?;
    let network = CheckedNetwork::after_reading(network, errors).into_valid()?;
    Ok(Arc::unwrap_or_clone(network))
}

fn read_valid(source: &Source, path: &Path) -> Result<Network, InputError> {
    let network = read_checked(source, path)?.into_valid()?;
    Ok(Arc::unwrap_or_clone(network))
}

/// A warning that names the parts of a network's file which a written copy lacks.
pub(crate) fn unwritten_fields(network: &Network) -> Option<Diagnostic> {
    let provenance = &network.provenance;
    let (line, _) = provenance.unread.iter().min()?;
    let names = provenance
        .unread
        .iter()
        .map(|(_, name)| tieline_model::quote(name));
    Some(Diagnostic::at(
        provenance.file.as_deref(),
        *line,
        format!(
            "these fields are not copied: {}",
            Vec::from_iter(names).join(", ")
        ),
        "tieline does not use them; copy them over if another tool does",
    ))
}
