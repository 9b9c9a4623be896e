//! A TCP proxy that holds all traffic at a chosen point, so that a failure falls in mid-solve.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

#[derive(Default)]
struct State {
    target: String,
    /// The bytes that have passed, in both directions.
    passed: usize,
    limit: usize,
    sockets: Vec<TcpStream>,
}

#[derive(Default)]
struct Gate(Mutex<State>, Condvar);

impl Gate {
    fn when_open(&self) -> MutexGuard<'_, State> {
        let is_shut = |state: &mut State| state.passed >= state.limit;
        self.1.wait_while(self.0.lock().unwrap(), is_shut).unwrap()
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.0.lock().unwrap());
        self.1.notify_all();
    }
}

pub struct Proxy {
    pub address: String,
    gate: Arc<Gate>,
}

impl Proxy {
    /// Passes `limit` bytes, and then holds bytes and new connections alike.
    pub fn start(target: &str, limit: usize) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let gate = Arc::new(Gate::default());
        gate.change(|state| (state.target, state.limit) = (target.into(), limit));
        let shared = gate.clone();
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let mut state = shared.when_open();
                let Ok(far) = TcpStream::connect(&state.target) else {
                    continue;
                };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let gate = shared.clone();
                    thread::spawn(move || pump(from, to, &gate));
                }
                state.sockets.extend([near, far]);
            }
        });
        Self { address, gate }
    }

    pub fn wait_until_held(&self) {
        let Gate(state, changed) = &*self.gate;
        let is_open = |state: &mut State| state.passed < state.limit;
        let never = Duration::from_secs(120);
        let waited = changed.wait_timeout_while(state.lock().unwrap(), never, is_open);
        assert!(!waited.unwrap().1.timed_out(), "the traffic has ended");
    }

    pub fn passed(&self) -> usize {
        self.gate.0.lock().unwrap().passed
    }

    /// Sends new connections elsewhere.
    pub fn redirect(&self, target: &str) {
        self.gate.change(|state| state.target = target.into());
    }

    /// Breaks every connection, and loses the bytes that are held.
    pub fn cut(&self) {
        for socket in self.gate.0.lock().unwrap().sockets.drain(..) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }

    pub fn release(&self) {
        self.gate.change(|state| state.limit = usize::MAX);
    }
}

fn pump(mut from: TcpStream, mut to: TcpStream, gate: &Gate) {
    let _ = to.set_nodelay(true);
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        gate.when_open().passed += length;
        gate.1.notify_all();
        if to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Write);
}
