//! Keeps one upstream connected, trying its addresses in turn.

use std::{io, time::Duration};

use rustls::{ClientConnection, pki_types::ServerName};
use tokio::{
    net::TcpStream,
    sync::{mpsc, oneshot, watch},
    time::{Instant, sleep, timeout},
};
use varco_config::UpstreamTls;

use super::{
    async_transport::AsyncTransport,
    new_connection::{NewConnection, Origin, Outcome},
    retry::Retry,
};
use crate::engine::{RetryPace, SessionId};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// How often an outage that goes on is logged again.
const WARNING_INTERVAL: Duration = Duration::from_secs(30);

pub(crate) struct Initiator {
    pub(crate) session: SessionId,
    pub(crate) name: String,
    pub(crate) pace: RetryPace,
    /// The primary first.
    pub(crate) addresses: Vec<String>,
    pub(crate) tls: Option<UpstreamTls>,
    /// These must not be connected until an operator acts.
    pub(crate) halted_upstreams: watch::Receiver<Vec<SessionId>>,
}

impl Initiator {
    pub(crate) async fn run(self, to_reactor: mpsc::Sender<NewConnection>) {
        loop {
            sleep(self.run_one_session(&to_reactor).await).await;
        }
    }

    /// Retries until a connection logs on. When that one ends, returns how long to wait.
    async fn run_one_session(&self, to_reactor: &mpsc::Sender<NewConnection>) -> Duration {
        let outage_began = Instant::now();
        let mut next_warnings = vec![outage_began; self.addresses.len()];
        let mut retry = Retry::new(self.pace, self.addresses.len());
        loop {
            let place = retry.address();
            let Some(address) = self.addresses.get(place) else { return Duration::MAX };
            let began = Instant::now();
            let outcome = match self.run_connection(address, to_reactor).await {
                Ok(Outcome::LoggedOn) => return retry.delay_after_session(began.elapsed()),
                Ok(outcome) => outcome,
                Err(error) => {
                    if next_warnings[place] <= began {
                        let name = &self.name;
                        tracing::warn!("{name}: cannot connect to {address}: {error}; retrying");
                        next_warnings[place] = began + WARNING_INTERVAL;
                    }
                    Outcome::NotConnected
                }
            };
            sleep(retry.delay_after_failure(outcome, outage_began.elapsed())).await;
        }
    }

    /// Connects, passes the connection to the reactor, and waits for it to end.
    async fn run_connection(
        &self,
        address: &str,
        to_reactor: &mpsc::Sender<NewConnection>,
    ) -> io::Result<Outcome> {
        let mut halted_upstreams = self.halted_upstreams.clone();
        // An error means that the reactor has stopped, which the send below finds too.
        let _ = halted_upstreams.wait_for(|halted| !halted.contains(&self.session)).await;
        let (on_end, outcome) = oneshot::channel();
        let connection = timeout(CONNECT_TIMEOUT, self.connect(address, on_end)).await??;
        if to_reactor.send(connection).await.is_err() {
            return Ok(Outcome::NotConnected);
        }
        Ok(outcome.await.unwrap_or(Outcome::NotConnected))
    }

    async fn connect(
        &self,
        address: &str,
        on_end: oneshot::Sender<Outcome>,
    ) -> io::Result<NewConnection> {
        let socket = TcpStream::connect(address).await?;
        let peer = socket.peer_addr()?;
        // Connecting to a free port on loopback can, rarely, connect a socket to itself.
        if peer == socket.local_addr()? {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        let tls = self.tls.as_ref().map(|tls| tls_client(tls, address)).transpose()?;
        let mut transport = AsyncTransport::new(socket, tls.map(Into::into))?;
        let mut unread = Vec::new();
        transport.finish_handshake(&mut unread).await?;
        Ok(NewConnection {
            session: self.session,
            transport: transport.detach(),
            unread,
            peer,
            origin: Origin::Initiator(on_end),
        })
    }
}

fn tls_client(tls: &UpstreamTls, address: &str) -> io::Result<ClientConnection> {
    let host = address.rsplit_once(':').map_or(address, |(host, _)| host).trim_matches(['[', ']']);
    let name = match &tls.server_name {
        Some(name) => name.clone(),
        None => ServerName::try_from(host.to_owned()).map_err(io::Error::other)?,
    };
    ClientConnection::new(tls.config.clone(), name).map_err(io::Error::other)
}
