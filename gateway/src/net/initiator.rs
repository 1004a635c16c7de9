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
};
use crate::engine::SessionId;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// Retries are fast for the first part of an outage, and slow after it.
const FAST_RETRY_DELAY: Duration = Duration::from_millis(250);
const FAST_RETRY_PERIOD: Duration = Duration::from_secs(60);
const SLOW_RETRY_DELAY: Duration = Duration::from_secs(2);
/// How often an outage that goes on is logged again.
const WARNING_INTERVAL: Duration = Duration::from_secs(30);

pub(crate) struct Initiator {
    pub(crate) session: SessionId,
    pub(crate) comp_id: String,
    /// The primary first.
    pub(crate) addresses: Vec<String>,
    pub(crate) tls: Option<UpstreamTls>,
    /// These must not be connected until an operator acts.
    pub(crate) halted_upstreams: watch::Receiver<Vec<SessionId>>,
}

impl Initiator {
    pub(crate) async fn run(self, to_reactor: mpsc::Sender<NewConnection>) {
        loop {
            self.run_one_session(&to_reactor).await;
            sleep(FAST_RETRY_DELAY).await;
        }
    }

    /// Retries until a connection logs on, and returns when that one ends. An address that accepts
    /// the connection and never answers the Logon is skipped, like one that refuses it.
    async fn run_one_session(&self, to_reactor: &mpsc::Sender<NewConnection>) {
        let outage_began = Instant::now();
        let mut next_warning = outage_began;
        loop {
            let should_warn = next_warning <= Instant::now();
            for address in &self.addresses {
                match self.run_connection(address, to_reactor).await {
                    Ok(Outcome::LoggedOn) => return,
                    Err(error) if should_warn => {
                        let comp_id = &self.comp_id;
                        tracing::warn!("{comp_id}: cannot connect to {address}: {error}; retrying");
                        next_warning = Instant::now() + WARNING_INTERVAL;
                    }
                    Ok(Outcome::NeverLoggedOn) | Err(_) => {}
                }
            }
            let is_recent = outage_began.elapsed() < FAST_RETRY_PERIOD;
            sleep(if is_recent { FAST_RETRY_DELAY } else { SLOW_RETRY_DELAY }).await;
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
            return Ok(Outcome::NeverLoggedOn);
        }
        Ok(outcome.await.unwrap_or(Outcome::NeverLoggedOn))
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
