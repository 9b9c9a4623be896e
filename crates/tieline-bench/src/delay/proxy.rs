//! A TCP proxy on loopback that delays every byte, and does not limit the bandwidth.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

/// It listens until the process ends.
pub struct Proxy {
    address: SocketAddr,
    bytes: Arc<AtomicU64>,
}

impl Proxy {
    pub fn start(target: SocketAddr, one_way: Duration) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (address, bytes) = (listener.local_addr()?, Arc::default());
        let counter = Arc::clone(&bytes);
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                // On a failure the caller sees its connection close, and reports that.
                let _ = TcpStream::connect(target).and_then(|far| {
                    forward(near.try_clone()?, far.try_clone()?, one_way, &counter)?;
                    forward(far, near, one_way, &counter)
                });
            }
        });
        Ok(Self { address, bytes })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The payload carried so far, both ways.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }
}

/// One thread stamps what arrives and another delivers it when due, so delays do not add up.
fn forward(
    mut from: TcpStream,
    mut to: TcpStream,
    delay: Duration,
    bytes: &Arc<AtomicU64>,
) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (queue, in_flight) = mpsc::channel();
    let bytes = Arc::clone(bytes);
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            bytes.fetch_add(length as u64, Ordering::Relaxed);
            let chunk = (Instant::now() + delay, buffer[..length].to_vec());
            if queue.send(chunk).is_err() {
                break;
            }
        }
    });
    thread::spawn(move || {
        let _ = in_flight.into_iter().try_for_each(|(due, chunk)| {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            to.write_all(&chunk)
        });
        let _ = to.shutdown(Shutdown::Write);
    });
    Ok(())
}
