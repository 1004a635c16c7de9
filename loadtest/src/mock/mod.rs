//! A small gateway for the tools' own tests, right or with one chosen flaw.

mod excess;
mod limiter;
mod orders;
mod server;
mod simulation;

use std::{collections::VecDeque, time::Duration};

use varco_fix::{
    Event, Frame, MemoryStore, Now, Parser, Role, Session, SessionConfig, Version, Writer, frame,
    tag,
};

pub(crate) use self::{
    excess::OverQuota, limiter::Algorithm, server::serve, simulation::Simulation,
};
use self::{limiter::Limiter, orders::Order};

pub(crate) const COMP_ID: &str = "MOCK";
pub(crate) const SYMBOL: &str = "ACME";
/// Any CompID may log on. These two have the role and the setting that their names say.
pub(crate) const SUPERVISOR: &str = "SUPERVISOR";
pub(crate) const CANCELS_ON_DISCONNECT: &str = "GUARDED";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flaw {
    CountsThrottled,
    CountsSessionMessages,
    ExemptsCancels,
    ForgetsAtLogon,
    SharesWindow,
    /// Admits nothing for two seconds after a throttle.
    Penalises,
    OmitsRefId,
    RejectText(&'static str),
    ForwardsThrottled,
    /// Allows throttling in this many different seconds, and not five.
    LogsOutAfter(usize),
    LogoutText(&'static str),
    SupervisorTrades,
    SupervisorCannotCancel,
    OwnerNotTold,
    NoCopies,
    EmptyMassCancel,
    KeepsOrdersOnDisconnect,
    /// Refuses every order after this many.
    CreditFor(u64),
    /// Acknowledges an order as pending, and says no more.
    OnlyPending,
    FillsAtOnce,
    /// Rejects an order or a cancel that has no Account(1).
    NeedsAccount,
    /// Answers an order with News alone.
    OnlyNews,
}

struct Member {
    comp_id: String,
    session: Session,
    store: MemoryStore,
    limiter: Limiter,
    /// The different seconds in which it was throttled.
    throttled_seconds: Vec<u64>,
    queue: VecDeque<Vec<u8>>,
}

#[derive(Default)]
pub(crate) struct ConnectionState {
    member: Option<usize>,
    unread: Vec<u8>,
}

pub(crate) struct MockGateway {
    pub(crate) version: Version,
    limiter: Limiter,
    over_quota: OverQuota,
    flaw: Option<Flaw>,
    members: Vec<Member>,
    orders: Vec<Order>,
    next_order_id: u64,
    /// Every message that came, as text, and when.
    pub(crate) heard: Vec<(Now, String)>,
}

impl MockGateway {
    pub(crate) fn new(tps: usize) -> Self {
        Self::using(Algorithm::SlidingWindow, tps)
    }

    pub(crate) fn using(algorithm: Algorithm, tps: usize) -> Self {
        Self {
            version: Version::Fix44,
            limiter: Limiter::new(algorithm, tps),
            over_quota: OverQuota::Millennium,
            flaw: None,
            members: Vec::new(),
            orders: Vec::new(),
            next_order_id: 1,
            heard: Vec::new(),
        }
    }

    /// Makes the quota one for each `window`, and not for each second.
    pub(crate) fn per(mut self, window: Duration) -> Self {
        self.limiter.window = window;
        self
    }

    pub(crate) fn over_quota(self, over_quota: OverQuota) -> Self {
        Self { over_quota, ..self }
    }

    pub(crate) fn with(self, flaw: Flaw) -> Self {
        Self { flaw: Some(flaw), ..self }
    }

    pub(crate) fn open_orders(&self) -> usize {
        self.orders.len()
    }

    fn has(&self, flaw: Flaw) -> bool {
        self.flaw == Some(flaw)
    }

    fn receive(&mut self, connection: &mut ConnectionState, bytes: &[u8], now: Now) {
        let mut parser = Parser::default();
        connection.unread.extend_from_slice(bytes);
        if let (None, Frame::Whole(length)) = (connection.member, frame(&connection.unread)) {
            let sender =
                parser.parse(&connection.unread[..length]).get(tag::SENDER_COMP_ID).unwrap();
            connection.member = Some(self.connect(str::from_utf8(sender).unwrap(), now));
        }
        let (Some(index), mut input) = (connection.member, connection.unread.as_slice()) else {
            return;
        };
        loop {
            if let Frame::Whole(length) = frame(input) {
                let text = String::from_utf8_lossy(&input[..length]).replace('\x01', "|");
                self.heard.push((now, text));
            }
            let Member { session, store, .. } = &mut self.members[index];
            match session.handle_input(&mut input, &mut parser, store, now) {
                None => break,
                Some(Event::Application(message)) => self.throttle(index, &message, now),
                Some(Event::Handled) if self.has(Flaw::CountsSessionMessages) => {
                    self.members[index].limiter.charge(now.steady);
                }
                Some(_) => {}
            }
        }
        connection.unread.drain(..connection.unread.len() - input.len());
    }

    /// What to write on `connection`.
    fn output(&mut self, connection: &ConnectionState, now: Now) -> Vec<u8> {
        let Some(index) = connection.member else { return Vec::new() };
        let Member { session, store, .. } = &mut self.members[index];
        session.handle_replay(store, now);
        let output = session.output().to_vec();
        session.handle_written(output.len(), now);
        output
    }

    fn connect(&mut self, comp_id: &str, now: Now) -> usize {
        let known = self.members.iter().position(|member| member.comp_id == comp_id);
        let index = known.unwrap_or_else(|| {
            let config = SessionConfig::new(Role::Acceptor, self.version, COMP_ID, comp_id);
            self.members.push(Member {
                comp_id: comp_id.to_owned(),
                session: Session::new(config),
                store: MemoryStore::default(),
                limiter: self.limiter.clone(),
                throttled_seconds: Vec::new(),
                queue: VecDeque::new(),
            });
            self.members.len() - 1
        });
        if self.has(Flaw::ForgetsAtLogon) {
            self.members[index].limiter = self.limiter.clone();
        }
        let Member { session, store, .. } = &mut self.members[index];
        session.handle_connect(store, now);
        index
    }

    fn disconnect(&mut self, connection: &mut ConnectionState, now: Now) {
        let Some(index) = connection.member.take() else { return };
        self.members[index].session.handle_disconnect(false);
        if self.members[index].comp_id == CANCELS_ON_DISCONNECT
            && !self.has(Flaw::KeepsOrdersOnDisconnect)
        {
            self.cancel_where(|order| order.owner == index, now);
        }
    }

    fn send(&mut self, index: usize, msg_type: &[u8], now: Now, fields: impl FnOnce(&mut Writer)) {
        let Member { session, store, .. } = &mut self.members[index];
        session.send(msg_type, store, now, fields);
    }
}
