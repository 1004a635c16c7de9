//! Keeps one upstream connected, trying its addresses in turn.

use std::{io, time::Duration};

use rustls::{ClientConnection, pki_types::ServerName};
use tokio::{
    net::TcpStream,
    sync::{mpsc, oneshot, watch},
    time::{Instant, sleep, timeout},
};
use varco_config::UpstreamTls;

use super::{connection::Arrival, transport::Transport};
use crate::engine::SessionId;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// For the first minute of an outage, and after it.
const EAGER_RETRY: Duration = Duration::from_millis(250);
const PATIENT_RETRY: Duration = Duration::from_secs(2);
const EAGER_FOR: Duration = Duration::from_secs(60);
const REMINDER_INTERVAL: Duration = Duration::from_secs(30);

pub(super) struct Dialer {
    pub(super) session: SessionId,
    pub(super) comp_id: String,
    /// The primary first.
    pub(super) addresses: Vec<String>,
    pub(super) tls: Option<UpstreamTls>,
    /// The upstreams that are to be left alone until an operator acts.
    pub(super) halted: watch::Receiver<Vec<SessionId>>,
}

impl Dialer {
    pub(super) async fn run(self, arrivals: mpsc::Sender<Arrival>) {
        loop {
            self.see_out_outage(&arrivals).await;
            sleep(EAGER_RETRY).await;
        }
    }

    /// Returns once a session has been had and lost. Only a Logon is success: an address that
    /// accepts the connection and goes no further is passed over like one that refuses it.
    async fn see_out_outage(&self, arrivals: &mpsc::Sender<Arrival>) {
        let began = Instant::now();
        let mut remind_at = began;
        loop {
            let remind = remind_at <= Instant::now();
            for address in &self.addresses {
                match self.converse(address, arrivals).await {
                    Ok(true) => return,
                    Err(error) if remind => {
                        tracing::warn!(
                            "{}: cannot connect to {address}: {error}; retrying",
                            self.comp_id
                        );
                        remind_at = Instant::now() + REMINDER_INTERVAL;
                    }
                    Ok(false) | Err(_) => {}
                }
            }
            sleep(if began.elapsed() < EAGER_FOR { EAGER_RETRY } else { PATIENT_RETRY }).await;
        }
    }

    /// Returns, when the connection ends, whether it logged on.
    async fn converse(&self, address: &str, arrivals: &mpsc::Sender<Arrival>) -> io::Result<bool> {
        // An error means that the engine has stopped, which the next step finds too.
        let _ = self.halted.clone().wait_for(|halted| !halted.contains(&self.session)).await;
        let (ended, outcome) = oneshot::channel();
        let arrival = timeout(CONNECT_TIMEOUT, self.connect(address, ended)).await??;
        Ok(arrivals.send(arrival).await.is_ok() && outcome.await.unwrap_or(false))
    }

    async fn connect(&self, address: &str, ended: oneshot::Sender<bool>) -> io::Result<Arrival> {
        let socket = TcpStream::connect(address).await?;
        let from = socket.peer_addr()?;
        // Dialling a free port on loopback can, rarely, connect a socket to itself.
        if from == socket.local_addr()? {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        let tls = self.tls.as_ref().map(|tls| client(tls, address)).transpose()?;
        let (mut transport, mut unread) =
            (Transport::new(socket, tls.map(Into::into))?, Vec::new());
        transport.finish_handshake(&mut unread).await?;
        Ok(Arrival {
            session: self.session,
            transport: transport.detach()?,
            unread,
            from,
            ended: Some(ended),
        })
    }
}

fn client(tls: &UpstreamTls, address: &str) -> io::Result<ClientConnection> {
    let host = address.rsplit_once(':').map_or(address, |(host, _)| host).trim_matches(['[', ']']);
    let name = tls.server_name.clone().map_or_else(|| ServerName::try_from(host.to_owned()), Ok);
    ClientConnection::new(tls.config.clone(), name.map_err(io::Error::other)?)
        .map_err(io::Error::other)
}
