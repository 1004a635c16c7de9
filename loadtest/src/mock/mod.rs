//! A small gateway for the tools' own tests, right or with one chosen flaw.

mod limiter;
mod orders;
mod server;
mod simulation;

use varco_fix::{
    Event, Frame, MemoryStore, Message, Now, Parser, Role, Session, SessionConfig, Version, Writer,
    frame, msg_type, tag,
};

pub(crate) use self::{limiter::Algorithm, server::serve, simulation::Simulation};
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
    DropsThrottled,
    /// Allows throttling in this many different seconds, and not five.
    LogsOutAfter(usize),
    LogoutText(&'static str),
    SupervisorTrades,
    SupervisorCannotCancel,
    OwnerNotTold,
    NoCopies,
    EmptyMassCancel,
    KeepsOrdersOnDisconnect,
}

struct Member {
    comp_id: String,
    session: Session,
    store: MemoryStore,
    limiter: Limiter,
    /// The different seconds in which it was throttled.
    throttled_seconds: Vec<u64>,
}

#[derive(Default)]
pub(crate) struct ConnectionState {
    member: Option<usize>,
    unread: Vec<u8>,
}

pub(crate) struct MockGateway {
    pub(crate) version: Version,
    limiter: Limiter,
    flaw: Option<Flaw>,
    members: Vec<Member>,
    orders: Vec<Order>,
    next_order_id: u64,
}

impl MockGateway {
    pub(crate) fn new(tps: usize) -> Self {
        Self::using(Algorithm::SlidingWindow, tps)
    }

    pub(crate) fn using(algorithm: Algorithm, tps: usize) -> Self {
        let (limiter, members, orders) = (Limiter::new(algorithm, tps), Vec::new(), Vec::new());
        Self { version: Version::Fix44, limiter, flaw: None, members, orders, next_order_id: 1 }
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

    fn throttle(&mut self, index: usize, message: &Message, now: Now) {
        let is_cancel = message.msg_type() == msg_type::ORDER_CANCEL_REQUEST;
        let flaw = self.flaw;
        let charged = if self.has(Flaw::SharesWindow) { 0 } else { index };
        let limiter = &mut self.members[charged].limiter;
        if (is_cancel && flaw == Some(Flaw::ExemptsCancels)) || limiter.admit(now.steady) {
            self.execute(index, message, now);
            return;
        }
        match flaw {
            Some(Flaw::CountsThrottled) => limiter.charge(now.steady),
            Some(Flaw::Penalises) => limiter.penalise(now.steady),
            Some(Flaw::DropsThrottled) => return,
            _ => {}
        }
        let text =
            if let Some(Flaw::RejectText(text)) = flaw { text } else { "Message rate exceeded" };
        let id = message.get(tag::CL_ORD_ID).filter(|_| flaw != Some(Flaw::OmitsRefId));
        self.send(index, msg_type::BUSINESS_MESSAGE_REJECT, now, |w| {
            w.optional(tag::REF_SEQ_NUM, message.seq_num())
                .field(tag::REF_MSG_TYPE, message.msg_type())
                .optional(tag::BUSINESS_REJECT_REF_ID, id)
                .field(tag::BUSINESS_REJECT_REASON, 0_u32)
                .field(tag::TEXT, text);
        });
        if flaw == Some(Flaw::ForwardsThrottled) {
            self.execute(index, message, now);
        }
        self.count_throttled_second(index, now);
    }

    fn count_throttled_second(&mut self, index: usize, now: Now) {
        let (allowed, text) = match self.flaw {
            Some(Flaw::LogoutText(text)) => (5, text),
            Some(Flaw::LogsOutAfter(seconds)) => (seconds, "Maximum Message Rate Exceeded"),
            _ => (5, "Maximum Message Rate Exceeded"),
        };
        let Member { session, store, throttled_seconds, .. } = &mut self.members[index];
        let second = now.steady.nanos() / 1_000_000_000;
        throttled_seconds.retain(|&earlier| earlier != second && second - earlier < 30);
        throttled_seconds.push(second);
        if throttled_seconds.len() > allowed {
            session.log_out(text, store, now);
        }
    }

    fn send(&mut self, index: usize, msg_type: &[u8], now: Now, fields: impl FnOnce(&mut Writer)) {
        let Member { session, store, .. } = &mut self.members[index];
        session.send(msg_type, store, now, fields);
    }
}
