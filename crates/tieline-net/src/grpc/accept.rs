//! The coordinator's socket. Each handshake has a task and a deadline, so none holds up another.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tonic::transport::server::Connected;

use super::Socket;
use crate::Certificate;

/// Hundreds of agents may dial at once; a full backlog would cost each a second's retry.
const BACKLOG: u32 = 4096;

/// The length of what opens HTTP/2. Its keepalive begins only after that.
const PREFACE_BYTES: usize = 24;

/// The pause after a failure to accept, which mostly means that descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// The first byte of every TLS connection.
const TLS_HANDSHAKE: u8 = 22;

/// Who is at the other end.
#[derive(Clone)]
pub(super) struct Peer {
    pub address: SocketAddr,
    /// The certificate whose key it has proven to hold.
    pub certificate: Option<Certificate>,
}

/// An accepted connection.
pub(super) struct Connection {
    socket: Box<dyn Socket>,
    /// What has been read of the socket, and not yet of the connection.
    unread: Vec<u8>,
    peer: Peer,
}

/// Accepts connections for ever. Each has the time `greeting` to open HTTP/2.
pub(super) async fn accept(
    listener: TcpListener,
    tls: watch::Receiver<Option<TlsAcceptor>>,
    greeting: Duration,
    ready: mpsc::UnboundedSender<io::Result<Connection>>,
) {
    loop {
        let Ok((stream, address)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let (tls, ready) = (tls.borrow().clone(), ready.clone());
        tokio::spawn(async move {
            match timeout(greeting, shake_hands(stream, address, tls)).await {
                Ok(Ok(connection)) => drop(ready.send(Ok(connection))),
                // A probe of the port hangs up at once.
                Ok(Err(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {}
                Ok(Err(error)) => tracing::warn!("no TLS session with {address}: {error}"),
                Err(_) => tracing::debug!("{address} did not finish its handshake"),
            }
        });
    }
}

/// Plain text is let through without a certificate. That is enough for a health check, and for an
/// agent to be told why it gets no region.
async fn shake_hands(
    stream: TcpStream,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
) -> io::Result<Connection> {
    stream.set_nodelay(true)?;
    let mut first = [0];
    stream.peek(&mut first).await?;
    let (mut socket, certificate): (Box<dyn Socket>, _) = match tls {
        Some(tls) if first == [TLS_HANDSHAKE] => {
            let stream = tls.accept(stream).await?;
            let chain = stream.get_ref().1.peer_certificates().unwrap_or_default();
            let certificate = chain.first().map(Certificate::from_der);
            (Box::new(stream), certificate)
        }
        _ => (Box::new(stream), None),
    };
    let peer = Peer {
        address,
        certificate,
    };
    let mut unread = vec![0; PREFACE_BYTES];
    socket.read_exact(&mut unread).await?;
    Ok(Connection {
        socket,
        unread,
        peer,
    })
}

/// Listens on the first of the candidates that can be bound.
pub(super) fn listen(candidates: Vec<SocketAddr>) -> io::Result<TcpListener> {
    let mut outcome = Err(io::ErrorKind::AddrNotAvailable.into());
    for candidate in candidates {
        outcome = outcome.or_else(|_| {
            let socket = match candidate {
                SocketAddr::V4(_) => TcpSocket::new_v4()?,
                SocketAddr::V6(_) => TcpSocket::new_v6()?,
            };
            // Lets the next run take the port at once. On Windows it would let anyone share it.
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(candidate)?;
            socket.listen(BACKLOG)
        });
    }
    outcome
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.unread.is_empty() {
            return Pin::new(&mut self.socket).poll_read(context, buffer);
        }
        let count = self.unread.len().min(buffer.remaining());
        buffer.put_slice(self.unread.drain(..count).as_slice());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
