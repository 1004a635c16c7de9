//! Accepts members' connections, and passes on those whose Logon is authenticated.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    fmt::Display,
    io,
    net::{IpAddr, SocketAddr},
    rc::Rc,
    sync::Arc,
    time::Duration,
};

use rustls::ServerConnection;
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{Semaphore, mpsc, watch},
    task::{AbortHandle, spawn_blocking, spawn_local},
    time::{sleep, timeout},
};
use varco_fix::{Frame, Parser, frame, logon_password};

use super::{
    async_transport::AsyncTransport,
    clock::Clock,
    logon_refusal::LogonRefusal,
    new_connection::{NewConnection, Origin},
};
use crate::{
    access::{AccessList, FailedLogons, MemberAccess},
    token_bucket::TokenBucket,
};

const LOGON_DEADLINE: Duration = Duration::from_secs(5);
/// Connections that have not sent their first message. One more closes the oldest.
const MAX_AWAITING_LOGON: usize = 512;
/// Connections whose Logon is being checked or refused. One more is closed at once.
const MAX_AUTHENTICATING: usize = 4096;
/// Logons from throttled addresses wait this long, this many at a time: 160 a second in all.
const THROTTLED_LOGON_DELAY: Duration = Duration::from_millis(100);
const MAX_THROTTLED_LOGONS: usize = 16;
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(10);

pub(crate) struct Acceptor {
    access_list: watch::Receiver<Arc<AccessList>>,
    to_reactor: mpsc::Sender<NewConnection>,
    clock: Clock,
    /// Their tasks, numbered in order of arrival.
    awaiting_logon: RefCell<BTreeMap<u64, AbortHandle>>,
    authenticating: Semaphore,
    failed_logons: RefCell<FailedLogons>,
    throttled_logons: Semaphore,
    /// One hash at a time: each takes a core and some 20 MB.
    hashing: Semaphore,
    log_limit: RefCell<TokenBucket>,
}

/// A connection whose first message has been received, and not yet checked.
struct Unauthenticated {
    transport: AsyncTransport,
    /// All that has been received.
    unread: Vec<u8>,
    first_message_bytes: usize,
}

impl Acceptor {
    pub(crate) fn new(
        access_list: watch::Receiver<Arc<AccessList>>,
        to_reactor: mpsc::Sender<NewConnection>,
        clock: Clock,
    ) -> Self {
        Self {
            access_list,
            to_reactor,
            clock,
            awaiting_logon: RefCell::default(),
            authenticating: Semaphore::new(MAX_AUTHENTICATING),
            failed_logons: RefCell::default(),
            throttled_logons: Semaphore::new(MAX_THROTTLED_LOGONS),
            hashing: Semaphore::new(1),
            log_limit: RefCell::new(TokenBucket::for_logging()),
        }
    }

    pub(crate) async fn run(self, listener: TcpListener) {
        let acceptor = Rc::new(self);
        for number in 0.. {
            match listener.accept().await {
                Ok((socket, peer)) => {
                    let task = spawn_local(acceptor.clone().admit(number, socket, peer));
                    acceptor.add_awaiting_logon(number, task.abort_handle());
                    // Lets a member's Logon be read before a flood of later connections evicts it.
                    tokio::task::yield_now().await;
                }
                Err(error) => {
                    acceptor.warn(format_args!("cannot accept a connection: {error}"));
                    acceptor.close_oldest_awaiting_logon();
                    sleep(ACCEPT_RETRY_DELAY).await;
                }
            }
        }
    }

    fn add_awaiting_logon(&self, number: u64, task: AbortHandle) {
        if self.awaiting_logon.borrow().len() >= MAX_AWAITING_LOGON {
            self.warn(format_args!(
                "{MAX_AWAITING_LOGON} connections have sent no Logon: closing the oldest"
            ));
            self.close_oldest_awaiting_logon();
        }
        self.awaiting_logon.borrow_mut().insert(number, task);
    }

    fn close_oldest_awaiting_logon(&self) {
        if let Some((_, task)) = self.awaiting_logon.borrow_mut().pop_first() {
            task.abort();
        }
    }

    /// One connection's task, until the connection is refused or passed to the reactor.
    async fn admit(self: Rc<Self>, number: u64, socket: TcpStream, peer: SocketAddr) {
        let received = timeout(LOGON_DEADLINE, self.receive_first_message(socket)).await;
        self.awaiting_logon.borrow_mut().remove(&number);
        let outcome = match received {
            Ok(Ok(connection)) => self.authenticate(connection, peer).await,
            Ok(Err(error)) => Err(error),
            Err(_elapsed) => Err(io::Error::other(format!("no Logon within {LOGON_DEADLINE:?}"))),
        };
        if let Err(error) = outcome {
            self.warn(format_args!("connection from {peer} refused: {error}"));
        }
    }

    async fn receive_first_message(&self, socket: TcpStream) -> io::Result<Unauthenticated> {
        let tls_config = self.access_list.borrow().tls.clone();
        let tls = tls_config.map(ServerConnection::new).transpose().map_err(io::Error::other)?;
        let mut transport = AsyncTransport::new(socket, tls.map(Into::into))?;
        let mut unread = Vec::new();
        let why_garbled = loop {
            match frame(&unread) {
                Frame::Whole(first_message_bytes) => {
                    return Ok(Unauthenticated { transport, unread, first_message_bytes });
                }
                Frame::Partial => transport.receive(&mut unread).await?,
                Frame::Garbled(_, why) => break why.to_string(),
                Frame::Unreadable => break varco_fix::Disconnect::Unreadable.to_string(),
            }
        };
        Err(io::Error::other(format!("the first message is garbled: {why_garbled}")))
    }

    /// A wrong password is answered and logged here. Any other refusal is returned as an error.
    async fn authenticate(&self, connection: Unauthenticated, peer: SocketAddr) -> io::Result<()> {
        let Unauthenticated { transport, unread, first_message_bytes } = connection;
        let Ok(_permit) = self.authenticating.try_acquire() else {
            return Err(io::Error::other("too many logons are being checked"));
        };
        let mut parser = Parser::default();
        let logon = parser.parse(&unread[..first_message_bytes]);
        let access_list = self.access_list.borrow().clone();
        let member = access_list
            .identify(&logon, peer.ip(), transport.get().peer_certificate())
            .map_err(io::Error::other)?;
        let password = logon_password(&logon).unwrap_or_default();
        if self.verify_password(member, password, peer.ip()).await {
            let connection = NewConnection {
                session: member.session,
                transport: transport.detach(),
                unread,
                peer,
                origin: Origin::Acceptor,
            };
            let sent = self.to_reactor.send(connection).await;
            return sent.map_err(|_| io::Error::other("the gateway has stopped"));
        }

        let now = self.clock.now();
        let comp_id = &member.config.comp_id;
        self.failed_logons.borrow_mut().count_failure(peer.ip(), now.steady);
        self.warn(format_args!("connection from {peer} refused: wrong password for {comp_id}"));
        let refusal = LogonRefusal {
            version: member.config.version,
            sender_comp_id: &access_list.comp_id,
            target_comp_id: comp_id,
            reason: "the password is wrong or missing",
        };
        transport.close(&refusal.encode(&logon, now.utc)).await;
        Ok(())
    }

    async fn verify_password(
        &self,
        member: &Arc<MemberAccess>,
        presented: &[u8],
        from: IpAddr,
    ) -> bool {
        // The delay comes before the check. If only wrong passwords were delayed, a guesser could
        // take a slow answer for a refusal, and try the next at once.
        let is_throttled = self.failed_logons.borrow().is_throttled(from, self.clock.steady());
        let _throttle_permit = if is_throttled {
            let permit = self.throttled_logons.acquire().await;
            sleep(THROTTLED_LOGON_DELAY).await;
            permit.ok()
        } else {
            None
        };
        if let Some(is_right) = member.password.verify_without_hashing(presented) {
            return is_right;
        }
        let _hashing_permit = self.hashing.acquire().await;
        let member = member.clone();
        let presented = presented.to_vec();
        // While this logon waited, another may have verified the member's password.
        let verify = move || match member.password.verify_without_hashing(&presented) {
            Some(is_right) => is_right,
            None => member.password.verify_by_hashing(&presented),
        };
        spawn_blocking(verify).await.unwrap_or(false)
    }

    fn warn(&self, what: impl Display) {
        if self.log_limit.borrow_mut().take(1, self.clock.steady()) {
            tracing::warn!("{what}");
        }
    }
}
