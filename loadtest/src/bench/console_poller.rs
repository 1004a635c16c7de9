//! Sends the requests that an open console sends, as often, without a browser's load on the cores.

use std::{
    io,
    net::SocketAddr,
    sync::mpsc::{self, RecvTimeoutError},
    thread::{self, JoinHandle},
    time::Duration,
};

use varco_http_client::HttpClient;

use crate::local::symbol;

const REFRESH: Duration = Duration::from_secs(1);
const LISTS: [&str; 8] =
    ["status", "members", "firms", "upstreams", "latency", "rejects", "overrides", "actions"];

pub(super) struct ConsolePoller {
    stop: mpsc::Sender<()>,
    thread: JoinHandle<io::Result<()>>,
}

impl ConsolePoller {
    pub(super) fn start(admin: SocketAddr, token: String) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let url = format!("http://{admin}").parse().map_err(io::Error::other)?;
            let client = HttpClient::new(&url, token, None)?;
            // Half a period first, so that a refresh falls in the middle of a run.
            let mut pause = REFRESH / 2;
            loop {
                let outcome = stopped.recv_timeout(pause);
                LISTS.iter().try_for_each(|route| get(&client, route))?;
                get(&client, &format!("instruments/{}", symbol(0)))?;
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
        self.thread.join().unwrap_or_else(|_| Err(io::Error::other("the console poller panicked")))
    }
}

fn get(client: &HttpClient, route: &str) -> io::Result<()> {
    let status = client.get(&format!("/api/v1/{route}"))?.status();
    if status != 200 {
        return Err(io::Error::other(format!("{route} was answered with {status}")));
    }
    Ok(())
}
