//! How the children of `solve` hand it their results for the printed summary.
//!
//! The protocol carries no grid data, and a run without `--out` writes no file. So the results come
//! through a pipe. All children share one, since a pipe each would run out of descriptors. They
//! write frames short enough to be atomic: the region's index, the payload's length, the payload.
//! A region's payloads add up to its result in MessagePack, which keeps every bit of a number.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};

use tieline_opf::Snapshot;

use crate::{Error, RegionResult};

/// POSIX guarantees that a write to a pipe is not interleaved up to this size.
const FRAME_BYTES: usize = 512;
const HEADER_BYTES: usize = size_of::<usize>() + size_of::<u16>();

/// A region's result and trace.
pub(super) type Handover = (RegionResult, Vec<Snapshot>);

/// Sends a region's result and trace on standard output.
pub(super) fn send(region: usize, result: &RegionResult, trace: &[Snapshot]) -> Result<(), Error> {
    unbuffered_stdout()
        .and_then(|mut pipe| {
            frames(region, result, trace)?.try_for_each(|frame| pipe.write_all(&frame))
        })
        .map_err(Error::io("hand over the result"))
}

/// Reads until every child has ended. A region whose result is not whole gets `None`.
pub(super) fn collect(pipe: impl Read, regions: usize) -> io::Result<Vec<Option<Handover>>> {
    let mut pipe = BufReader::new(pipe);
    let mut encoded = vec![Vec::new(); regions];
    while !pipe.fill_buf()?.is_empty() {
        let region = usize::from_ne_bytes(read_array(&mut pipe)?);
        let length = u16::from_ne_bytes(read_array(&mut pipe)?);
        let buffer = encoded.get_mut(region).ok_or(io::ErrorKind::InvalidData)?;
        pipe.by_ref().take(length.into()).read_to_end(buffer)?;
    }
    let decode = |bytes: Vec<u8>| {
        let (mut result, schedule, trace): (RegionResult, _, Vec<_>) =
            rmp_serde::from_slice(&bytes).ok()?;
        result.schedule = schedule;
        let snapshot = |(conic_residual, state)| Snapshot {
            conic_residual,
            state,
        };
        Some((result, trace.into_iter().map(snapshot).collect()))
    };
    Ok(encoded.into_iter().map(decode).collect())
}

fn frames(
    region: usize,
    result: &RegionResult,
    trace: &[Snapshot],
) -> io::Result<std::vec::IntoIter<Vec<u8>>> {
    let trace: Vec<_> = trace
        .iter()
        .map(|at| (at.conic_residual, &at.state))
        .collect();
    let encoded =
        rmp_serde::to_vec_named(&(result, &result.schedule, trace)).map_err(io::Error::other)?;
    let frame = |payload: &[u8]| {
        let length = payload.len() as u16;
        [&region.to_ne_bytes()[..], &length.to_ne_bytes(), payload].concat()
    };
    let payloads = encoded.chunks(FRAME_BYTES - HEADER_BYTES);
    Ok(payloads.map(frame).collect::<Vec<_>>().into_iter())
}

fn read_array<const N: usize>(pipe: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    pipe.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// `Stdout` would cut a frame at any byte that looks like the end of a line.
fn unbuffered_stdout() -> io::Result<File> {
    #[cfg(unix)]
    let copy = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let copy = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    copy.map(File::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn result(name: &str) -> RegionResult {
        let mut result = RegionResult::default();
        result.name = name.into();
        result.loss_mw = f64::INFINITY;
        result.buses = vec![Default::default(); 100];
        result
    }

    #[test]
    fn interleaved_results_arrive_whole_and_a_cut_one_does_not() {
        let mut pipe = Vec::new();
        let trace = vec![Snapshot {
            conic_residual: 0.5,
            state: vec![1.0, 2.0],
        }];
        let (first, second) = (
            frames(0, &result("a"), &trace),
            frames(1, &result("b"), &trace),
        );
        for (a, b) in first.unwrap().zip(second.unwrap()) {
            assert!(a.len() <= FRAME_BYTES);
            pipe.extend([b, a].concat());
        }
        pipe.extend(frames(2, &result("c"), &trace).unwrap().take(2).flatten());
        let collected = collect(&pipe[..], 3).unwrap();
        let whole = |name| Some((result(name), trace.clone()));
        assert_eq!(collected, [whole("a"), whole("b"), None]);
    }
}
