//! A line now and then while nothing else is printed, so that a long step does not look like a hang.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Map;
use tracing::Level;

use crate::cli::log;

/// Longer than the pause between a coordinator's lines on the agents that it waits for.
const SILENCE: Duration = Duration::from_secs(3);

fn last_line() -> MutexGuard<'static, Option<Instant>> {
    static LAST_LINE: Mutex<Option<Instant>> = Mutex::new(None);
    LAST_LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Puts off the next beat, because another line has been printed.
pub(super) fn postpone() {
    *last_line() = Some(Instant::now());
}

/// Beats until it is dropped.
pub(in crate::cli) struct Heartbeat(Option<(Sender<()>, JoinHandle<()>)>);

impl Heartbeat {
    /// Its lines read `still ACTIVITY (6 s)`.
    pub fn start(activity: &'static str) -> Self {
        Self::after(SILENCE, move |seconds| {
            let message = format_args!("still {activity} ({seconds} s)");
            log::line(Level::INFO, message, Map::new());
        })
    }

    fn after(silence: Duration, say: impl Fn(u64) + Send + 'static) -> Self {
        let (stop, stopped) = mpsc::channel();
        let began = Instant::now();
        let beat = move || {
            let mut pause = silence;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let mut last = last_line();
                pause = silence.saturating_sub(last.unwrap_or(began).elapsed());
                if pause.is_zero() {
                    say(began.elapsed().as_secs());
                    (*last, pause) = (Some(Instant::now()), silence);
                }
            }
        };
        let thread = thread::Builder::new().spawn(beat);
        Self(thread.ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_beats_after_each_silence_until_it_is_dropped() {
        let (say, said) = mpsc::channel();
        let (silence, began) = (Duration::from_millis(20), Instant::now());
        let heartbeat = Heartbeat::after(silence, move |seconds| say.send(seconds).unwrap());
        assert_eq!(said.iter().take(3).count(), 3);
        assert!(began.elapsed() >= 3 * silence);
        drop(heartbeat);
        said.try_iter().for_each(drop);
        assert_eq!(said.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    }
}
