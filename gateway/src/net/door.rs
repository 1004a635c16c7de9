//! Takes members' connections as far as a checked Logon, on a thread of its own.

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
use varco_fix::{
    Frame, Message, Parser, SeqNum, Timestamp, Version, frame, logon_password, msg_type, tag,
};

use super::{clock::Clock, connection::Arrival, transport::Transport};
use crate::{
    access::{Pass, Roster, Suspects},
    token_bucket::TokenBucket,
};

const LOGON_DEADLINE: Duration = Duration::from_secs(5);
/// Connections that have not sent their first message. One more closes the oldest.
const MAX_SILENT: usize = 512;
/// Connections whose Logon is being checked or refused. One more is closed at once.
const MAX_IN_HAND: usize = 4096;
/// Attempts from suspect addresses wait this long, this many at a time: 160 a second in all.
const SUSPECT_DELAY: Duration = Duration::from_millis(100);
const SUSPECT_LANES: usize = 16;

pub(super) struct Door {
    roster: watch::Receiver<Arc<Roster>>,
    arrivals: mpsc::Sender<Arrival>,
    clock: Clock,
    /// By order of arrival.
    silent: RefCell<BTreeMap<u64, AbortHandle>>,
    in_hand: Semaphore,
    suspects: RefCell<Suspects>,
    suspect_lanes: Semaphore,
    /// One hash at a time: each takes a core and some 20 MB.
    hashing: Semaphore,
    log: RefCell<TokenBucket>,
}

impl Door {
    pub(super) fn new(
        roster: watch::Receiver<Arc<Roster>>,
        arrivals: mpsc::Sender<Arrival>,
        clock: Clock,
    ) -> Self {
        Self {
            roster,
            arrivals,
            clock,
            silent: RefCell::default(),
            in_hand: Semaphore::new(MAX_IN_HAND),
            suspects: RefCell::default(),
            suspect_lanes: Semaphore::new(SUSPECT_LANES),
            hashing: Semaphore::new(1),
            log: RefCell::new(TokenBucket::for_logging()),
        }
    }

    pub(super) async fn listen(self: Rc<Self>, listener: TcpListener) {
        for number in 0.. {
            match listener.accept().await {
                Ok((socket, from)) => {
                    let task = spawn_local(self.clone().greet(number, socket, from));
                    self.watch(number, task.abort_handle());
                    // A member's Logon is read before a crowd behind it can push it out.
                    tokio::task::yield_now().await;
                }
                Err(error) => {
                    self.warn(format_args!("cannot accept a connection: {error}"));
                    self.close_oldest_silent();
                    sleep(Duration::from_millis(10)).await;
                }
            }
        }
    }

    fn watch(&self, number: u64, task: AbortHandle) {
        if self.silent.borrow().len() >= MAX_SILENT {
            self.warn(format_args!(
                "{MAX_SILENT} connections have sent no Logon: closing the oldest"
            ));
            self.close_oldest_silent();
        }
        self.silent.borrow_mut().insert(number, task);
    }

    fn close_oldest_silent(&self) {
        self.silent.borrow_mut().pop_first().inspect(|(_, task)| task.abort());
    }

    async fn greet(self: Rc<Self>, number: u64, socket: TcpStream, from: SocketAddr) {
        let first = timeout(LOGON_DEADLINE, self.read_first_message(socket)).await;
        self.silent.borrow_mut().remove(&number);
        let outcome = match (first, self.in_hand.try_acquire()) {
            (Ok(Ok((transport, unread, length))), Ok(_place)) => {
                self.check(transport, unread, length, from).await
            }
            (Ok(Ok(_)), Err(_)) => Err(io::Error::other("too many logons are being checked")),
            (Ok(Err(error)), _) => Err(error),
            (Err(_), _) => Err(io::Error::other(format!("no Logon within {LOGON_DEADLINE:?}"))),
        };
        if let Err(error) = outcome {
            self.warn(format_args!("connection from {from} refused: {error}"));
        }
    }

    /// Gives all that was read, and the length of the message at its start.
    async fn read_first_message(
        &self,
        socket: TcpStream,
    ) -> io::Result<(Transport, Vec<u8>, usize)> {
        let tls = self.roster.borrow().tls.clone();
        let tls = tls.map(ServerConnection::new).transpose().map_err(io::Error::other)?;
        let (mut transport, mut unread) =
            (Transport::new(socket, tls.map(Into::into))?, Vec::new());
        loop {
            let why = match frame(&unread) {
                Frame::Whole(length) => return Ok((transport, unread, length)),
                Frame::Partial => {
                    transport.receive(&mut unread).await?;
                    continue;
                }
                Frame::Garbled(_, why) => why.to_string(),
                Frame::Unreadable => varco_fix::Disconnect::Unreadable.to_string(),
            };
            return Err(io::Error::other(format!("the first message is garbled: {why}")));
        }
    }

    async fn check(
        &self,
        transport: Transport,
        unread: Vec<u8>,
        length: usize,
        from: SocketAddr,
    ) -> io::Result<()> {
        let mut parser = Parser::default();
        let logon = parser.parse(&unread[..length]);
        let roster = self.roster.borrow().clone();
        let pass = roster.identify(&logon, from.ip(), transport.peer_certificate());
        let pass = pass.map_err(io::Error::other)?;
        if self.verify(pass, logon_password(&logon).unwrap_or_default(), from.ip()).await {
            let (session, transport) = (pass.session, transport.detach()?);
            let arrival = Arrival { session, transport, unread, from, ended: None };
            return self
                .arrivals
                .send(arrival)
                .await
                .map_err(|_| io::Error::other("the gateway has stopped"));
        }
        let (member, now) = (&pass.member, self.clock.now());
        self.suspects.borrow_mut().count_failure(from.ip(), now.steady);
        self.warn(format_args!(
            "connection from {from} refused: wrong password for {}",
            member.comp_id
        ));
        let names = [roster.comp_id.as_str(), &member.comp_id];
        transport
            .close(&refusal(
                &logon,
                member.version,
                names,
                "the password is wrong or missing",
                now.utc,
            ))
            .await;
        Ok(())
    }

    async fn verify(&self, pass: &Arc<Pass>, shown: &[u8], from: IpAddr) -> bool {
        // Before the verdict, or a guesser could take a slow answer for a no and move on.
        let is_suspect = self.suspects.borrow().contains(from, self.clock.now().steady);
        let _lane = if is_suspect {
            let lane = self.suspect_lanes.acquire().await;
            sleep(SUSPECT_DELAY).await;
            lane.ok()
        } else {
            None
        };
        if let Some(verdict) = pass.password.check_quickly(shown) {
            return verdict;
        }
        let _turn = self.hashing.acquire().await;
        let (pass, shown) = (pass.clone(), shown.to_vec());
        let password = move || {
            pass.password
                .check_quickly(&shown)
                .unwrap_or_else(|| pass.password.check_slowly(&shown))
        };
        spawn_blocking(password).await.unwrap_or(false)
    }

    fn warn(&self, what: impl Display) {
        if self.log.borrow_mut().take(1, self.clock.now().steady) {
            tracing::warn!("{what}");
        }
    }
}

/// A Logout that belongs to no session: it says why, and uses up no sequence number.
///
/// QuickFIX counts it regardless, and would then skip the report that has that number. So a Logon
/// in the middle of a session gets nothing.
pub(super) fn refusal(
    logon: &Message,
    version: Version,
    [ours, theirs]: [&str; 2],
    why: &str,
    now: Timestamp,
) -> Vec<u8> {
    let mut logout = Vec::new();
    if logon.seq_num() != Some(SeqNum::FIRST) && !logon.flag(tag::RESET_SEQ_NUM_FLAG) {
        return logout;
    }
    varco_fix::encode(&mut logout, version, msg_type::LOGOUT, |w| {
        w.field(tag::MSG_SEQ_NUM, SeqNum::FIRST).field(tag::SENDER_COMP_ID, ours);
        w.field(tag::TARGET_COMP_ID, theirs).field(tag::SENDING_TIME, now);
        w.text(tag::TEXT, format_args!("Logon refused: {why}"));
    });
    logout
}
