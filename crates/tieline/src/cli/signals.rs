//! SIGTERM and Ctrl-C. A party tells its peers, no file is left half written, and the process then
//! ends by the signal, as shells and service managers expect.

use std::sync::OnceLock;

use crate::StopHandle;

static PARTY: OnceLock<StopHandle> = OnceLock::new();

/// From now on the first signal stops this party, so that it can take leave of its peers.
pub(super) fn forward_to(party: StopHandle) {
    let _ = PARTY.set(party);
}

#[cfg(unix)]
pub(super) use unix::{end_if_signalled, watch};

#[cfg(not(unix))]
pub(super) fn watch() {}

#[cfg(not(unix))]
pub(super) fn end_if_signalled() {}

#[cfg(unix)]
mod unix {
    use std::sync::OnceLock;
    use std::time::Duration;
    use std::{process, thread};

    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::{emulate_default_handler, signal_name};

    use crate::cli::console;
    use crate::folder;

    /// How long a party that is deep in a computation may take to notice the signal.
    const GRACE: Duration = Duration::from_secs(5);

    static RECEIVED: OnceLock<i32> = OnceLock::new();

    /// Takes over both signals. If the system refuses, they keep their default action.
    pub fn watch() {
        let (ready, watching) = std::sync::mpsc::channel::<()>();
        let _ = thread::Builder::new().spawn(move || {
            let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else {
                return;
            };
            drop(ready);
            for signal in &mut signals {
                let is_first = RECEIVED.set(signal).is_ok();
                let Some(party) = super::PARTY.get().filter(|_| is_first) else {
                    end(signal);
                };
                party.stop();
                let _ = thread::Builder::new().spawn(move || {
                    thread::sleep(GRACE);
                    end(signal)
                });
            }
        });
        let _ = watching.recv();
    }

    /// Called when the command has failed: after a signal, that is the cause to report.
    pub fn end_if_signalled() {
        if let Some(&signal) = RECEIVED.get() {
            let name = signal_name(signal).unwrap_or("a signal");
            console::note(format_args!("stopped by {name}"));
            end(signal);
        }
    }

    fn end(signal: i32) -> ! {
        let _no_more_writes = folder::writing();
        // A container's first process cannot die of a signal that it sends to itself.
        if process::id() != 1 {
            let _ = emulate_default_handler(signal);
        }
        process::exit(128 + signal)
    }
}
