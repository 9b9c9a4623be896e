//! A TCP proxy on loopback that delays what it carries, and does not limit the bandwidth.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

/// What a link does in each direction.
#[derive(Clone, Copy, Default)]
pub struct Link {
    /// The delay of every byte.
    pub one_way: Duration,
    /// It stalls so long at one message in so many, with this seed. What follows waits too.
    pub stall: Option<(Duration, u32, u64)>,
}

/// It listens until the process ends.
pub struct Proxy {
    address: SocketAddr,
    bytes: Arc<AtomicU64>,
}

impl Proxy {
    pub fn start(target: SocketAddr, link: Link) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (address, bytes) = (listener.local_addr()?, Arc::default());
        let counter = Arc::clone(&bytes);
        thread::spawn(move || {
            let mut rng = fastrand::Rng::with_seed(link.stall.map_or(0, |(.., seed)| seed));
            for near in listener.incoming().flatten() {
                // On a failure the caller sees its connection close, and reports that.
                let _ = TcpStream::connect(target).and_then(|far| {
                    forward(
                        near.try_clone()?,
                        far.try_clone()?,
                        link,
                        rng.fork(),
                        &counter,
                    )?;
                    forward(far, near, link, rng.fork(), &counter)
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
    link: Link,
    mut rng: fastrand::Rng,
    bytes: &Arc<AtomicU64>,
) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (queue, in_flight) = mpsc::channel();
    let bytes = Arc::clone(bytes);
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            bytes.fetch_add(length as u64, Ordering::Relaxed);
            let stall = link.stall.filter(|&(_, one_in, _)| rng.u32(..one_in) == 0);
            let delay = link.one_way + stall.map_or(Duration::ZERO, |(length, ..)| length);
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
