//! Asks the gateway what an open console asks, as often, without a browser's load on the cores.

use std::{
    io::{self, Read, Write},
    net::{SocketAddr, TcpStream},
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use crate::local::symbol;

const REFRESH: Duration = Duration::from_secs(1);
const LISTS: [&str; 8] =
    ["status", "members", "firms", "upstreams", "latency", "rejects", "overrides", "actions"];

pub(super) struct Watcher {
    stop: mpsc::Sender<()>,
    thread: JoinHandle<io::Result<()>>,
}

impl Watcher {
    pub(super) fn start(admin: SocketAddr, token: String) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            // Half a period first, so that a refresh falls in the middle of a run.
            let mut pause = REFRESH / 2;
            loop {
                let outcome = stopped.recv_timeout(pause);
                LISTS.iter().try_for_each(|route| get(admin, &token, route))?;
                get(admin, &token, &format!("instruments/{}", symbol(0)))?;
                if outcome != Err(RecvTimeoutError::Timeout) {
                    return Ok(());
                }
                pause = REFRESH;
            }
        });
        Self { stop, thread }
    }

    /// Fails if any request did.
    pub(super) fn finish(self) -> io::Result<()> {
        drop(self.stop);
        self.thread.join().unwrap_or_else(|_| Err(io::Error::other("the watcher panicked")))
    }
}

fn get(admin: SocketAddr, token: &str, route: &str) -> io::Result<()> {
    let (mut socket, mut answer) = (TcpStream::connect(admin)?, String::new());
    socket.set_read_timeout(Some(30 * REFRESH))?;
    let headers = format!("Host: {admin}\r\nAuthorization: Bearer {token}\r\nConnection: close");
    socket.write_all(format!("GET /api/v1/{route} HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes())?;
    socket.read_to_string(&mut answer)?;
    match answer.lines().next().unwrap_or_default() {
        "HTTP/1.1 200 OK" => Ok(()),
        status => Err(io::Error::other(format!("{route} was answered with {status:?}"))),
    }
}
