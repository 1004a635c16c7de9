//! Two or three gateways on three real NATS servers, under load. `scripts/test` runs these.

mod failures;
mod joining;
mod nats;
mod operating;
mod rig;
mod upgrade;

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
};

const TOKEN: &str = "an-operators-token";

/// The status and the whole answer.
fn http(address: SocketAddr, path: &str) -> Option<(u16, String)> {
    let (mut socket, mut answer) = (TcpStream::connect(address).ok()?, String::new());
    write!(socket, "GET {path} HTTP/1.0\r\nAuthorization: Bearer {TOKEN}\r\n\r\n").ok()?;
    socket.read_to_string(&mut answer).ok()?;
    Some((answer.split(' ').nth(1)?.parse().ok()?, answer))
}
