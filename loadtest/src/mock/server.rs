//! The mock on a loopback socket, in real time.

use std::{
    io::{Read, Write},
    net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use super::{ConnectionState, MockGateway};
use crate::client::Clock;

/// Serves until the test process ends. It sleeps for `pause` at each connection's first order.
pub(crate) fn serve(gateway: MockGateway, pause: Duration) -> SocketAddr {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let (address, clock) = (listener.local_addr().unwrap(), Clock::start());
    let gateway = Arc::new(Mutex::new(gateway));
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let gateway = gateway.clone();
            thread::spawn(move || serve_connection(socket, &gateway, clock, pause));
        }
    });
    address
}

fn serve_connection(
    mut socket: TcpStream,
    gateway: &Mutex<MockGateway>,
    clock: Clock,
    mut pause: Duration,
) {
    let (mut connection, mut chunk) = (ConnectionState::default(), [0; 16 << 10]);
    socket.set_nodelay(true).unwrap();
    while let Ok(count @ 1..) = socket.read(&mut chunk) {
        if connection.member.is_some() {
            thread::sleep(std::mem::take(&mut pause));
        }
        let mut gateway = gateway.lock().unwrap();
        gateway.receive(&mut connection, &chunk[..count], clock.now());
        if socket.write_all(&gateway.output(&connection, clock.now())).is_err() {
            break;
        }
    }
}
