//! The agent processes of `solve`. None outlives it.
//!
//! When `solve` returns, with a result or an error, dropping [`Children`] kills and reaps them.
//! When it is killed, Linux kills them too. On other systems each exits when it next finds its
//! stream closed.

use std::ffi::OsString;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tieline_net::Secret;

use super::relay::{self, Handover};
use crate::{Error, System};

/// The program and the first arguments that run the command, if it is not a program of its own.
pub(super) static LAUNCHER: OnceLock<Vec<OsString>> = OnceLock::new();

/// One running agent a region, and the thread that collects their results.
pub(super) struct Children {
    processes: Processes,
    results: JoinHandle<io::Result<Vec<Option<Handover>>>>,
}

impl Children {
    /// Starts this program once a region. Without a `path` they serve the built-in example.
    /// Each gets its secret on standard input, which no process list shows.
    pub fn start(
        path: Option<&Path>,
        system: &System,
        coordinator: SocketAddr,
        patience: Duration,
        flags: &[&str],
        secrets: &[Secret],
    ) -> Result<Self, Error> {
        let (program, first) = match LAUNCHER.get().and_then(|all| all.split_first()) {
            Some((program, first)) => (Ok(program.into()), first),
            None => (std::env::current_exe(), &[][..]),
        };
        let program = program.map_err(Error::io("find this program's file"))?;
        let (reader, writer) = io::pipe().map_err(Error::io("open a pipe"))?;
        let names = system.interconnection.names();
        let sizes = Vec::from_iter(system.regions.iter().map(|own| own.first().buses.len()));
        let mut processes = Processes(Vec::new());
        for ((name, secret), niceness) in names.iter().zip(secrets).zip(nicenesses(&sizes)) {
            let child = writer.try_clone().and_then(|writer| {
                Command::new(&program)
                    .args(first)
                    .args(["agent", "--child", "--region", name])
                    .args(["--connect", &coordinator.to_string()])
                    .args(["--join-timeout", &patience.as_secs_f64().to_string()])
                    .args(flags)
                    .arg("--")
                    .args(path)
                    .stdin(Stdio::piped())
                    .stdout(writer)
                    .spawn()
            });
            let action = format!("start the agent of region {name}");
            let mut child = child.map_err(Error::io(action))?;
            // It starts no thread before it has its secret, so all of them inherit this.
            lower_priority(&child, niceness);
            if let Some(mut stdin) = child.stdin.take() {
                // A child that is dead already is reported with its exit status.
                let _ = stdin.write_all(secret.expose().as_bytes());
            }
            processes.0.push(child);
        }
        let results = thread::Builder::new()
            .spawn(move || relay::collect(reader, names.len()))
            .map_err(Error::io("start a thread"))?;
        Ok(Self { processes, results })
    }

    /// The region of a child that has ended, and how it did.
    pub fn first_dead(&mut self) -> Option<(usize, ExitStatus)> {
        let mut children = self.processes.0.iter_mut().enumerate();
        children.find_map(|(region, child)| Some((region, child.try_wait().ok()??)))
    }

    /// Ends the children, and returns what each has sent. An agent sends its result before it
    /// answers the last question, so after a finished run nothing is cut short.
    pub fn into_results(self) -> Result<Vec<Option<Handover>>, Error> {
        drop(self.processes);
        let collected = self.results.join();
        collected
            .unwrap_or_else(|_| Err(io::ErrorKind::InvalidData.into()))
            .map_err(Error::io("read the agents' results"))
    }
}

/// By how much each region's agent gives way to the others.
///
/// Every round waits for the largest regions. With few cores they would get little of one until all
/// the small ones are done, and then run alone. So all small ones together get the same share as
/// the large ones. A step of niceness is a factor of 1.25 in that.
fn nicenesses(sizes: &[usize]) -> Vec<i32> {
    let largest = sizes.iter().copied().max().unwrap_or(0);
    let is_small = |size: usize| 2 * size < largest;
    let small = sizes.iter().filter(|&&size| is_small(size)).count();
    let steps = (small as f64 / (sizes.len() - small) as f64)
        .log(1.25)
        .max(0.0) as i32;
    Vec::from_iter(sizes.iter().map(|&size| i32::from(is_small(size)) * steps))
}

#[cfg(target_os = "linux")]
fn lower_priority(child: &Child, niceness: i32) {
    use rustix::process::{Pid, getpriority_process, setpriority_process};
    // A failure costs only time.
    let _ = getpriority_process(None)
        .and_then(|own| setpriority_process(Some(Pid::from_child(child)), own + niceness));
}

#[cfg(not(target_os = "linux"))]
fn lower_priority(_: &Child, _: i32) {}

struct Processes(Vec<Child>);

impl Drop for Processes {
    fn drop(&mut self) {
        for child in &mut self.0 {
            let _ = child.kill();
        }
        for child in &mut self.0 {
            let _ = child.wait();
        }
    }
}

/// Called by a child.
pub(super) fn read_secret() -> Result<Secret, Error> {
    let secret = io::read_to_string(io::stdin()).map(Secret::new);
    secret.map_err(Error::io("read the secret from standard input"))
}

/// Called by a child. If the parent is dead already, the child learns that when it dials.
pub(super) fn die_with_parent() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Signal, set_parent_process_death_signal};
        // Where a sandbox forbids this, the closed stream still ends the child.
        let _ = set_parent_process_death_signal(Some(Signal::KILL));
    }
}

#[cfg(test)]
mod tests {
    use super::nicenesses;

    #[test]
    fn small_regions_give_way_only_if_they_outnumber_the_large_ones() {
        assert_eq!(nicenesses(&[100, 60, 10, 10]), [0; 4]);
        assert_eq!(nicenesses(&[10, 100, 10, 10, 10]), [6, 0, 6, 6, 6]);
    }
}
