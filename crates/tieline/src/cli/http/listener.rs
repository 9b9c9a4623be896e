//! The socket, its thread, and the limits on its connections.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{self, SocketAddr, ToSocketAddrs};
use std::thread;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tieline_net::AddressError;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{self, JoinHandle};
use tokio::time::{sleep, timeout};

use crate::Error;

/// One more closes the oldest. If it had to wait instead, idle clients could make a probe fail.
const MAX_CONNECTIONS: usize = 64;
/// A connection has this long to send its one request and to read the answer.
const CONNECTION_TIME: Duration = Duration::from_secs(10);
/// The head of a request, with room for the cookies that other local servers have set.
const MAX_HEAD_BYTES: usize = 64 << 10;
/// The pause after a failure to accept, as when the process has no descriptor left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(super) struct Listener {
    socket: net::TcpListener,
    pub address: SocketAddr,
    /// On loopback, the host as the operator wrote it.
    pub loopback_name: Option<String>,
}

impl Listener {
    /// Binds `HOST:PORT`, which must be on loopback unless it may be `insecure`.
    pub fn bind(given: &str, insecure: bool) -> Result<Self, Error> {
        let refuse = |error: AddressError| Error::Usage(format!("--http {error}"));
        let malformed = || refuse(AddressError::Syntax(given.into()));
        let unusable = || Error::io(format!("use the address {given} for --http"));
        let (host, _) = (given.rsplit_once(':'))
            .filter(|(host, _)| !host.is_empty() && !host.contains('/'))
            .ok_or_else(malformed)?;
        let candidates = match given.to_socket_addrs() {
            Err(error) if error.kind() == ErrorKind::InvalidInput => return Err(malformed()),
            found => Vec::from_iter(found.map_err(unusable())?),
        };
        let is_loopback = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
        if !insecure && !candidates.iter().all(is_loopback) {
            return Err(refuse(AddressError::Exposed(given.into())));
        }
        let socket = net::TcpListener::bind(&candidates[..]).map_err(unusable())?;
        let address = socket.local_addr().map_err(unusable())?;
        Ok(Self {
            socket,
            address,
            loopback_name: is_loopback(&address).then(|| host.into()),
        })
    }

    /// Serves on a thread of its own, so that it answers while the party computes.
    pub fn spawn(self, router: Router) -> Result<(), Error> {
        let start = || -> io::Result<()> {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?;
            self.socket.set_nonblocking(true)?;
            let socket = runtime.block_on(async { TcpListener::from_std(self.socket) })?;
            let serve = move || runtime.block_on(accept(socket, router));
            let thread = thread::Builder::new().name("http".into());
            thread.spawn(serve).map(drop)
        };
        start().map_err(Error::io("start the server for --http"))
    }
}

async fn accept(socket: TcpListener, router: Router) {
    let mut open = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((stream, _)) = socket.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        if open.len() >= MAX_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
            let _ = oldest.await;
        }
        open.push_back(task::spawn(answer(stream, router.clone())));
        // In a burst, requests that have arrived are answered before newer ones displace them.
        task::yield_now().await;
    }
}

async fn answer(stream: TcpStream, router: Router) {
    let connection = http1::Builder::new()
        .keep_alive(false)
        .half_close(true)
        .max_buf_size(MAX_HEAD_BYTES)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    // A client's failure is no concern of the party's.
    let _ = timeout(CONNECTION_TIME, connection).await;
}
