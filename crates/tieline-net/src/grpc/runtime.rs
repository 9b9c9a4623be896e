//! What serves a party's sockets.
//!
//! The party's own thread does so while it waits, so that a message wakes no other thread. A spare
//! thread takes over when the party stays away for long, and answers the pings.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use tokio::runtime::Builder;
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use crate::Deadlines;

/// The spare thread looks so often, or more often if the deadlines are short.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);

struct Shared {
    runtime: tokio::runtime::Runtime,
    /// Counts the party's comings and goings, so it is odd while the party waits.
    visits: AtomicU64,
    /// Set when the party knows that it will stay away.
    is_away: AtomicBool,
    is_over: AtomicBool,
    is_back: Notify,
}

pub(super) struct Runtime {
    shared: Arc<Shared>,
    spare: Option<thread::JoinHandle<()>>,
}

impl Runtime {
    pub fn new(deadlines: &Deadlines) -> io::Result<Self> {
        let shared = Arc::new(Shared {
            runtime: Builder::new_current_thread().enable_all().build()?,
            visits: AtomicU64::new(0),
            is_away: AtomicBool::new(false),
            is_over: AtomicBool::new(false),
            is_back: Notify::new(),
        });
        let (own, pause) = (
            shared.clone(),
            (deadlines.silence / 16).clamp(SHORTEST_PAUSE, LONGEST_PAUSE),
        );
        let spare = Some(thread::Builder::new().spawn(move || own.stand_by(pause))?);
        Ok(Self { shared, spare })
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) -> JoinHandle<()> {
        self.shared.runtime.spawn(task)
    }

    /// Serves the sockets until `future` is ready.
    pub fn block_on<F: Future>(&self, future: F) -> F::Output {
        self.shared.come_back();
        let output = self.shared.runtime.block_on(future);
        self.shared.visits.fetch_add(1, SeqCst);
        output
    }

    /// Has the spare thread take over at once, until the next wait.
    pub fn leave(&self) {
        self.shared.is_away.store(true, SeqCst);
        self.spare.iter().for_each(|spare| spare.thread().unpark());
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.shared.is_over.store(true, SeqCst);
        self.shared.come_back();
        if let Some(spare) = self.spare.take() {
            spare.thread().unpark();
            let _ = spare.join();
        }
    }
}

impl Shared {
    fn come_back(&self) {
        self.is_away.store(false, SeqCst);
        self.visits.fetch_add(1, SeqCst);
        self.is_back.notify_waiters();
    }

    fn stand_by(&self, pause: Duration) {
        while !self.is_over.load(SeqCst) {
            let before = self.visits.load(SeqCst);
            thread::park_timeout(pause);
            // It is made first, so that it sees any return after the count that follows.
            let is_back = self.is_back.notified();
            let now = self.visits.load(SeqCst);
            if now.is_multiple_of(2) && (now == before || self.is_away.load(SeqCst)) {
                self.runtime.block_on(is_back);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn tasks_run_on_the_waiting_thread_and_on_the_spare_one_when_none_waits() {
        let runtime = Runtime::new(&Deadlines::default()).unwrap();
        let (tell, told) = mpsc::channel();
        let report = || {
            let tell = tell.clone();
            runtime.spawn(async move { tell.send(thread::current().id()).unwrap() })
        };
        runtime.block_on(async { report().await }).unwrap();
        assert_eq!(told.recv().unwrap(), thread::current().id());
        report();
        assert_ne!(told.recv().unwrap(), thread::current().id());
    }
}
