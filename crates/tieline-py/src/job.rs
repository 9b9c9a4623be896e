//! Runs a call on a thread of its own. Python's thread waits without the GIL, and takes Ctrl-C and
//! the call's events. So no panic reaches Python, and no other thread touches it.

use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use serde::Serialize;
use serde_json::json;
use tieline::{Diagnostic, Error, StopHandle};

use crate::{errors, log};

/// How often signals are looked for.
const POLL: Duration = Duration::from_millis(50);

/// How long a call that was stopped may take to end, such as a party to take leave of its peers.
/// After that it finishes its round in the background.
const GRACE: Duration = Duration::from_millis(400);

/// That of a program's main thread.
const STACK_BYTES: usize = 8 << 20;

/// A Python function that takes the JSON of each event, as `[kind, data]`.
pub type Listener<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

#[derive(Default)]
struct Stop {
    is_asked: AtomicBool,
    party: OnceLock<StopHandle>,
}

/// A call's line to Python's thread.
pub struct Caller {
    events: Sender<String>,
    stop: Arc<Stop>,
}

impl Caller {
    /// Reports an event, and says whether to go on.
    pub fn tell(&self, kind: &str, data: impl Serialize) -> ControlFlow<()> {
        let _ = self.events.send(json!([kind, data]).to_string());
        match self.stop.is_asked.load(Ordering::SeqCst) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    pub fn warn(&self, warnings: &[Diagnostic]) {
        for warning in warnings {
            let _ = self.tell("warning", errors::data(warning));
        }
    }

    /// From now on, Ctrl-C stops this party.
    pub fn stops(&self, party: StopHandle) {
        let party = self.stop.party.get_or_init(|| party);
        if self.stop.is_asked.load(Ordering::SeqCst) {
            party.stop();
        }
    }
}

pub fn run<T: Send + 'static>(
    py: Python<'_>,
    listener: Listener,
    call: impl FnOnce(&Caller) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    log::start();
    let ((events, mut inbox), stop) = (mpsc::channel(), Arc::<Stop>::default());
    let caller = Caller {
        events,
        stop: Arc::clone(&stop),
    };
    let builder = thread::Builder::new().stack_size(STACK_BYTES);
    let worker = builder.spawn(move || call(&caller))?;
    if let Err(interruption) = follow(py, listener, &mut inbox) {
        stop.is_asked.store(true, Ordering::SeqCst);
        stop.party.get().inspect(|party| party.stop());
        let until = Instant::now() + GRACE;
        let left = move || until.checked_duration_since(Instant::now());
        py.detach(move || while left().is_some_and(|left| inbox.recv_timeout(left).is_ok()) {});
        return Err(interruption);
    }
    match py.detach(|| worker.join()) {
        Ok(outcome) => outcome.map_err(|error| errors::raised(py, error)),
        Err(_) => Err(errors::internal(py)),
    }
}

/// The same for a call that solves. It gets a pool of its own, since the threads of a shared one
/// would be missing after a fork.
pub fn solve<T: Send + 'static>(
    py: Python<'_>,
    listener: Listener,
    call: impl FnOnce(&Caller) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let builder = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES);
    let pool = builder.build().map_err(io::Error::other)?;
    run(py, listener, move |caller| pool.install(|| call(caller)))
}

/// Passes events on until the call has ended, or a signal's handler or the listener raises.
fn follow(py: Python<'_>, listener: Listener, inbox: &mut Receiver<String>) -> PyResult<()> {
    loop {
        let inbox = &mut *inbox;
        match (py.detach(move || inbox.recv_timeout(POLL)), listener) {
            (Ok(event), Some(listener)) => drop(listener.call1((event,))?),
            (Err(RecvTimeoutError::Disconnected), _) => return log::pass_on(py),
            _ => {}
        }
        log::pass_on(py)?;
        py.check_signals()?;
    }
}
