//! Cases in MATLAB's binary files of versions 5 to 7, which share one layout. MathWorks describes
//! it in "MAT-File Format".

mod array;
mod element;

use std::borrow::Cow;
use std::path::Path;

use tieline_model::{Diagnostics, InputError, Network, quote};

use super::fields::{Field, Fields};
use super::limits::{Budget, MAX_DEPTH, MAX_NAMES};
use super::reader::network_of;
use super::refusal::{Outcome, Refusal};
use crate::source::MAX_CASE_BYTES;
use array::Array;
use element::{COMPRESSED, Elements, MATRIX, damaged, over_limit};

const HEADER_BYTES: usize = 128;

/// The network in a MAT-file, not yet validated. A row that cannot be read is left out, and gets an
/// error in `row_errors`.
pub(crate) fn read_mat(
    path: &Path,
    bytes: &[u8],
    row_errors: &mut Diagnostics,
) -> Result<Network, InputError> {
    let fields = fields(bytes).map_err(|Refusal { cause, remedy, .. }| {
        InputError::new(path, None, cause.unwrap_or_default(), remedy)
    })?;
    network_of(path, fields, row_errors)
}

fn fields(bytes: &[u8]) -> Outcome<Fields> {
    let is_big_endian = check_header(bytes)?;
    let stored = variables(Elements::new(&bytes[HEADER_BYTES..], is_big_endian))?;
    let mut variables = Vec::new();
    for body in &stored {
        let array = Array::new(Elements::new(body, is_big_endian))?;
        // MATLAB keeps the data of objects in a variable with no name.
        if !array.name.is_empty() {
            variables.push((array.name.clone(), array));
        }
    }
    let (mut fields, mut budget) = (Fields::new(), Budget::default());
    let case = case_among(variables)?;
    let mut count = case.len();
    let mut pending = vec![(String::new(), 0, case)];
    while let Some((prefix, depth, members)) = pending.pop() {
        if depth > MAX_DEPTH {
            return Err(over_limit(&format!(
                "{MAX_DEPTH} structs within one another"
            )));
        }
        for (name, array) in members {
            let name = format!("{prefix}{name}");
            match array.members()? {
                Some(members) => {
                    count += members.len();
                    if count > MAX_NAMES {
                        return Err(over_limit(&format!("{MAX_NAMES} fields")));
                    }
                    pending.push((name + ".", depth + 1, members));
                }
                None => {
                    let value = array.value(name.ends_with("_name"), &mut budget)?;
                    if fields.insert(name, Field { line: None, value }).is_some() {
                        return Err(damaged("two of its fields have one name"));
                    }
                }
            }
        }
    }
    Ok(fields)
}

/// Whether a file that can be read is big-endian.
fn check_header(bytes: &[u8]) -> Outcome<bool> {
    let starts_as_version_4 = bytes.first_chunk().is_some_and(|&start| {
        let types = [u32::from_le_bytes(start), u32::from_be_bytes(start)];
        types
            .iter()
            .any(|code| matches!(code, 0..=52 | 1000..=1052))
    });
    let octave_marks = [
        &b"# Created by Octave"[..],
        b"Octave-1-",
        b"\x89HDF",
        b"\x1f\x8b",
    ];
    let (cause, remedy) = match bytes.get(HEADER_BYTES - 4..HEADER_BYTES) {
        Some(b"\0\x01IM") => return Ok(false),
        Some(b"\x01\0MI") => return Ok(true),
        Some(b"\0\x02IM" | b"\x02\0MI") => (
            "this MAT-file is of version 7.3 (HDF5), and only versions 5 to 7 are read",
            "convert it in Python: `scipy.io.savemat('new.mat', mat73.loadmat('FILE.mat'))`, or \
             save it with `-v7`",
        ),
        _ if starts_as_version_4 => (
            "this MAT-file is of version 4, and only versions 5 to 7 are read",
            "convert it in Python: `scipy.io.savemat('new.mat', scipy.io.loadmat('FILE.mat'))`",
        ),
        _ if octave_marks.iter().any(|mark| bytes.starts_with(mark)) => (
            "this is not a MAT-file, and seems to be in one of Octave's own formats",
            "convert it in Octave: `load FILE.mat; save -v7 new.mat`",
        ),
        None if bytes.is_empty() || bytes.starts_with(b"MATLAB") => {
            return Err(damaged("it ends within its header"));
        }
        _ => (
            "this is not a MAT-file",
            "check that it is the right file; a MATPOWER case in text takes the ending .m",
        ),
    };
    Err(Refusal::new(cause).remedy(remedy))
}

/// The body of each variable, unpacked.
fn variables(mut elements: Elements<'_>) -> Outcome<Vec<Cow<'_, [u8]>>> {
    let (mut stored, mut unpacked_bytes) = (Vec::new(), 0);
    while !elements.is_empty() {
        if stored.len() == MAX_NAMES {
            return Err(over_limit(&format!("{MAX_NAMES} variables")));
        }
        let element = elements.next()?;
        unpacked_bytes += element.unpacked_size()?;
        if unpacked_bytes > MAX_CASE_BYTES {
            let limit = MAX_CASE_BYTES >> 20;
            return Err(over_limit(&format!("{limit} MiB once it is unpacked")));
        }
        stored.push(element);
    }
    let bodies = stored.into_iter().map(|element| match element.kind {
        MATRIX => Ok(Cow::Borrowed(element.data)),
        COMPRESSED => element.unpack().map(Cow::Owned),
        _ => Err(damaged("it holds something that is no variable")),
    });
    bodies.collect()
}

/// The members of the struct that is the case, or else the variables themselves.
fn case_among(variables: Vec<(String, Array<'_>)>) -> Outcome<Vec<(String, Array<'_>)>> {
    let is_case = |members: &[(String, Array)]| members.iter().any(|(name, _)| name == "bus");
    let (mut names, mut case) = (Vec::new(), None);
    for (name, array) in &variables {
        if let Some(members) = array.members()?.filter(|members| is_case(members)) {
            // MATPOWER too takes `mpc` before any other.
            if name == "mpc" {
                return Ok(members);
            }
            names.push(quote(name));
            case = Some(members);
        }
    }
    match (case, &names[..]) {
        _ if is_case(&variables) => Ok(variables),
        (_, [first, second, ..]) => {
            let cause = format!("the file holds several cases, such as {first} and {second}");
            Err(Refusal::new(cause).remedy("save one of them alone, or name it `mpc`"))
        }
        (Some(members), _) => Ok(members),
        (None, _) => Err(Refusal::new(
            "this is not a MATPOWER case: no variable and no struct in it has `bus`",
        )
        .remedy("save the case's struct, as in `save('case.mat', 'mpc', '-v7')`")),
    }
}
