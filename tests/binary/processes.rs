//! `solve` leaves no child behind, however it ends.

use std::fs;
use std::io::{self, PipeReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::thread;
use std::time::Duration;

use rustix::pipe::fcntl_setpipe_size;
use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

/// A `solve` that cannot get past its first iteration: its standard error is a pipe with room for
/// the opening line alone. Reading the pipe lets it go on.
struct HeldSolve {
    solve: Party,
    children: Vec<u32>,
    stderr: PipeReader,
}

fn held_solve(site: &Site) -> HeldSolve {
    const ROOM: usize = 128;
    let (stderr, mut writer) = io::pipe().unwrap();
    let capacity = fcntl_setpipe_size(&writer, 1).unwrap();
    writer.write_all(&vec![b' '; capacity - ROOM]).unwrap();
    let solve = Party(site.command("solve").stderr(writer).spawn().unwrap());

    let parent = solve.0.id();
    let children = || -> Vec<u32> {
        let list = fs::read_to_string(format!("/proc/{parent}/task/{parent}/children")).unwrap();
        list.split_whitespace().flat_map(str::parse).collect()
    };
    eventually(|| children().into_iter().filter(is_dialling).count() == REGIONS.len());
    HeldSolve {
        solve,
        children: children(),
        stderr,
    }
}

/// Whether a child has come as far as opening a socket of its own.
fn is_dialling(process: &u32) -> bool {
    let command = fs::read_to_string(format!("/proc/{process}/cmdline")).unwrap_or_default();
    let files = fs::read_dir(format!("/proc/{process}/fd"));
    let entries = files.into_iter().flatten().flatten();
    let mut targets = entries.flat_map(|entry| fs::read_link(entry.path()));
    command.contains("--region") && targets.any(|t| t.to_string_lossy().starts_with("socket:"))
}

/// A zombie counts as gone: reaping an orphan is the job of the system's first process.
fn is_gone(process: &u32) -> bool {
    fs::read_to_string(format!("/proc/{process}/stat")).map_or(true, |stat| stat.contains(") Z "))
}

/// A shell starts a background job with SIGINT ignored, and every descendant inherits that.
fn is_ignored(signal: Signal) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = u128::from_str_radix(mask.unwrap().trim(), 16).unwrap();
    (mask >> (signal.as_raw() - 1)) & 1 == 1
}

fn send(process: u32, signal: Signal) {
    kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

#[track_caller]
fn eventually(condition: impl Fn() -> bool) {
    for _ in 0..6000 {
        if condition() {
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
    panic!("the condition never came to hold");
}

#[test]
fn a_finished_solve_has_no_children() {
    let site = Site::empty();
    let mut held = held_solve(&site);
    io::copy(&mut held.stderr, &mut io::sink()).unwrap();
    held.solve.ends_with(0);
    assert!(held.children.iter().all(is_gone));
}

#[test]
fn a_signal_to_solve_alone_ends_its_children_even_a_frozen_one() {
    let signals = [Signal::INT, Signal::TERM, Signal::KILL];
    for signal in signals.into_iter().filter(|&signal| !is_ignored(signal)) {
        let site = Site::empty();
        let mut held = held_solve(&site);
        send(held.children[0], Signal::STOP);
        send(held.solve.0.id(), signal);
        assert_eq!(held.solve.0.wait().unwrap().signal(), Some(signal.as_raw()));
        eventually(|| held.children.iter().all(is_gone));
    }
}

#[test]
fn a_child_that_dies_is_named_and_the_others_are_ended() {
    let site = Site::empty();
    let held = held_solve(&site);
    send(held.children[2], Signal::KILL);
    let stderr = io::read_to_string(held.stderr).unwrap();
    held.solve.ends_with(5);
    assert!(stderr.contains("`dso-2`"), "{}", stderr.trim());
    assert_eq!(stderr.matches("error:").count(), 1);
    assert!(held.children.iter().all(is_gone));
}
