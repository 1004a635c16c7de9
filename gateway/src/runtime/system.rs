//! What the gateway needs from the operating system: event loops, ports and limits.

use std::{io, net::SocketAddr};

use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::{
    net::{TcpListener, TcpSocket},
    runtime::{Builder, Runtime},
    signal::unix::{SignalKind, signal},
};

use super::error::GatewayError;

const LISTEN_BACKLOG: u32 = 4096;

pub(super) fn event_loop() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// Takes the port. Connections to it are refused until the socket is made to listen.
pub(super) fn bind(address: SocketAddr) -> Result<TcpSocket, GatewayError> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        Ok(socket)
    };
    bind().map_err(|error| GatewayError::Listen(address, error))
}

/// From now on, connections wait in the backlog for a listener instead of being refused.
pub(super) fn queue_connections(
    socket: &TcpSocket,
    address: SocketAddr,
) -> Result<(), GatewayError> {
    rustix::net::listen(socket, LISTEN_BACKLOG as i32)
        .map_err(|error| GatewayError::Listen(address, error.into()))
}

/// Makes a listener that belongs to `event_loop`.
pub(super) fn listen(
    socket: TcpSocket,
    address: SocketAddr,
    event_loop: &Runtime,
) -> Result<TcpListener, GatewayError> {
    let _entered = event_loop.enter();
    socket.listen(LISTEN_BACKLOG).map_err(|error| GatewayError::Listen(address, error))
}

/// Makes a limit on file size an error from `write`, like a full disk. By default it kills.
pub(super) fn catch_file_size_signal(event_loop: &Runtime) -> io::Result<()> {
    let _entered = event_loop.enter();
    // The handler stays installed when the stream of signals is dropped.
    signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)
}

/// The usual soft limit of 1,024 files is fewer than the members that one gateway serves.
pub(super) fn raise_file_limit() {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    if let Err(error) = setrlimit(Resource::Nofile, limit) {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}
