//! A model venue. Its book is the truth that the gateway's ledger is held against.

use std::collections::BTreeMap;

use fastrand::Rng;
use varco_fix::{
    Event, Message, Now, RejectReason, Role, SessionConfig, Timestamp, Version, msg_type, tag,
};

use super::{
    Plant,
    oracle::Oracle,
    peer::{Peer, text},
    plan::Plan,
    request::{Kind, Origin, Terms, price},
};

pub(super) struct Order {
    pub(super) owner: usize,
    /// When the gateway first sent it.
    pub(super) sent: Timestamp,
    name: String,
    terms: Terms,
    /// A bust does not put its quantity back on the book.
    traded: u64,
    /// OrdStatus(39), once it is cancelled, expired or rejected.
    ending: Option<u8>,
}

impl Order {
    pub(super) fn leaves(&self) -> u64 {
        if self.ending.is_some() { 0 } else { self.terms.quantity - self.traded }
    }

    fn status(&self) -> u8 {
        self.ending.unwrap_or(match (self.traded, self.leaves()) {
            (_, 0) => b'2',
            (0, _) => b'0',
            _ => b'1',
        })
    }
}

#[derive(Clone, Copy)]
struct Trade {
    order: usize,
    exec_id: usize,
    quantity: u64,
    cents: u64,
}

pub(super) struct Venue {
    pub(super) peer: Peer,
    /// By OrderID.
    pub(super) orders: Vec<Order>,
    names: BTreeMap<String, usize>,
    trades: Vec<Trade>,
    refusals: u32,
    strict: bool,
    plant: Option<Plant>,
    rng: Rng,
    now: Now,
}

impl Venue {
    pub(super) fn new(plan: &Plan, plant: Option<Plant>, rng: Rng, now: Now) -> Self {
        let version = plan.config.settings.upstreams[0].version;
        let peer = Peer::new(SessionConfig::new(Role::Acceptor, version, "VENUE", "GATEWAY"));
        let (orders, names, trades) = Default::default();
        let (refusals, strict) = (plan.refusals, plan.strict_venue);
        Self { peer, orders, names, trades, refusals, strict, plant, rng, now }
    }

    /// The value of the firm's open orders, and of its trades, in cents.
    pub(super) fn exposure(&self, firm: &str, oracle: &Oracle) -> (u64, u64) {
        let is_firms = |order: &Order| oracle.firm_of(order.owner) == firm;
        let open = self.orders.iter().filter(|order| is_firms(order));
        let trades = self.trades.iter().filter(|trade| is_firms(&self.orders[trade.order]));
        (
            open.map(|order| order.leaves() * order.terms.cents).sum(),
            trades.map(|trade| trade.quantity * trade.cents).sum(),
        )
    }

    pub(super) fn handle(&mut self, event: Event, oracle: &mut Oracle, now: Now) {
        let Event::Application(message) = event else { return };
        self.now = now;
        let (owner, sent) = oracle.check_forwarded(&message);
        let request = Origin::of(&message).map(|o| &oracle.requests[o.member][o.number]);
        let asked = request.map(|request| (request.kind, request.terms));
        // The gateway's own cancels are never refused on a whim, so that they can be relied on.
        let refuses = asked.is_some() && self.rng.u32(..100) < self.refusals;
        match asked {
            _ if refuses && self.rng.bool() => self.reject_message(&message, oracle),
            Some((Kind::New, terms)) => {
                let (name, id) = (text(&message, tag::CL_ORD_ID).to_owned(), self.orders.len());
                self.names.insert(name.clone(), id);
                self.orders.push(Order { owner, sent, name, terms, traded: 0, ending: None });
                oracle.orders_at_venue += 1;
                self.open(id, refuses, oracle);
            }
            Some((Kind::Replace, terms)) => self.amend(&message, Some(terms), refuses, oracle),
            _ => self.amend(&message, None, refuses, oracle),
        }
        oracle.check_credit(owner, self.exposure(oracle.firm_of(owner), oracle).0);
    }

    pub(super) fn end_day(&mut self, expires_day_orders: bool) {
        self.trades.clear();
        for order in self.orders.iter_mut().filter(|order| !order.terms.good_till_cancel) {
            order.ending = order.ending.or(expires_day_orders.then_some(b'C'));
        }
    }

    /// Something that nobody asked for: a trade, a bust, a correction or an expiry.
    pub(super) fn act(&mut self, oracle: &mut Oracle, now: Now) {
        self.now = now;
        let open = (0..self.orders.len()).filter(|&id| self.orders[id].leaves() > 0);
        match (self.rng.u8(..10), self.rng.choice(open.collect::<Vec<_>>())) {
            (0 | 1, _) if !self.trades.is_empty() => self.bust(oracle),
            (2, Some(id)) => {
                self.orders[id].ending = Some(b'C');
                self.report(id, b'C', None, None, oracle);
            }
            (_, Some(id)) => self.fill(id, oracle),
            _ => {}
        }
    }

    fn open(&mut self, id: usize, refuses: bool, oracle: &mut Oracle) {
        if self.rng.u8(..8) == 0 {
            self.report(id, b'A', None, None, oracle);
        }
        self.orders[id].ending = refuses.then_some(b'8');
        self.report(id, self.orders[id].status(), None, None, oracle);
        if !refuses && self.rng.u8(..5) == 0 {
            self.fill(id, oracle);
        }
    }

    /// A replace, or with no `terms` a cancel.
    fn amend(
        &mut self,
        request: &Message,
        terms: Option<Terms>,
        refuses: bool,
        oracle: &mut Oracle,
    ) {
        let (name, target) = (text(request, tag::CL_ORD_ID), text(request, tag::ORIG_CL_ORD_ID));
        let known = self.names.get(target).copied();
        let known = known.filter(|&id| !self.strict || self.orders[id].name == target);
        let Some(id) = known else { return self.reject_amendment(request, None, oracle) };
        let order = &mut self.orders[id];
        oracle.check_authority(request, order.owner);
        if refuses || order.leaves() == 0 || terms.is_some_and(|new| new.quantity < order.traded) {
            return self.reject_amendment(request, Some(id), oracle);
        }
        (order.name, order.ending) = (name.to_owned(), terms.is_none().then_some(b'4'));
        order.terms = terms.unwrap_or(order.terms);
        self.names.insert(name.to_owned(), id);
        self.report(id, if terms.is_some() { b'5' } else { b'4' }, Some(target), None, oracle);
    }

    fn fill(&mut self, id: usize, oracle: &mut Oracle) {
        let order = &mut self.orders[id];
        let quantity = order.leaves().min(10 * self.rng.u64(1..10));
        order.traded += quantity;
        let cents = order.terms.cents + 5 * self.rng.u64(..3) - 5;
        let trade = Trade { order: id, exec_id: oracle.next_exec_id(), quantity, cents };
        self.trades.push(trade);
        self.report(id, b'F', None, Some(trade), oracle);
        oracle.tally.count("fills");
    }

    fn bust(&mut self, oracle: &mut Oracle) {
        let mut trade = self.trades.swap_remove(self.rng.usize(..self.trades.len()));
        let corrects = self.rng.bool();
        if corrects {
            trade.cents += 5;
            self.trades.push(Trade { exec_id: oracle.next_exec_id(), ..trade });
        }
        self.report(trade.order, if corrects { b'G' } else { b'H' }, None, Some(trade), oracle);
        oracle.tally.count("busts");
    }

    fn report(
        &mut self,
        id: usize,
        exec_type: u8,
        target: Option<&str>,
        trade: Option<Trade>,
        oracle: &mut Oracle,
    ) {
        let order = &self.orders[id];
        let exec_id = oracle.expect_report(order.owner);
        if self.plant == Some(Plant::SwallowedReport) && exec_type == b'A' {
            return;
        }
        let status = if exec_type == b'A' { exec_type } else { order.status() };
        let (shown_type, trans_type) = match (self.peer.session.version(), exec_type) {
            (Version::Fix42, b'F') => (status, Some(b'0')),
            (Version::Fix42, b'H') => (status, Some(b'1')),
            (Version::Fix42, b'G') => (status, Some(b'2')),
            (version, _) => (exec_type, (version == Version::Fix42).then_some(b'0')),
        };
        let error = u64::from(self.plant == Some(Plant::MiscountedTrade));
        self.peer.send(msg_type::EXECUTION_REPORT, self.now, |w| {
            w.field(tag::ORDER_ID, id as u64).field(tag::CL_ORD_ID, order.name.as_str());
            w.optional(tag::ORIG_CL_ORD_ID, target).text(tag::EXEC_ID, format_args!("X{exec_id}"));
            w.optional(tag::EXEC_TRANS_TYPE, trans_type).field(tag::EXEC_TYPE, shown_type);
            w.field(tag::ORD_STATUS, status).field(tag::SYMBOL, order.terms.symbol);
            w.field(tag::SIDE, order.terms.side).field(tag::LEAVES_QTY, order.leaves());
            w.field(tag::CUM_QTY, order.traded);
            let Some(trade) = trade else { return };
            w.field(tag::LAST_QTY, trade.quantity).text(tag::LAST_PX, price(trade.cents + error));
            if exec_type != b'F' {
                w.text(tag::EXEC_REF_ID, format_args!("X{}", trade.exec_id));
            }
        });
    }

    fn reject_amendment(&mut self, request: &Message, id: Option<usize>, oracle: &mut Oracle) {
        let is_replace = request.msg_type() == msg_type::ORDER_CANCEL_REPLACE_REQUEST;
        self.peer.send(msg_type::ORDER_CANCEL_REJECT, self.now, |w| {
            w.copy(request, |tag| matches!(tag, tag::CL_ORD_ID | tag::ORIG_CL_ORD_ID));
            w.field(tag::ORDER_ID, "NONE");
            w.field(tag::ORD_STATUS, id.map_or(b'8', |id| self.orders[id].status()));
            w.field(tag::CXL_REJ_RESPONSE_TO, if is_replace { b'2' } else { b'1' });
            w.field(tag::CXL_REJ_REASON, id.map_or(b'1', |_| b'0'));
        });
        oracle.tally.count("cancel rejects");
    }

    /// A Reject, or a BusinessMessageReject that may name the request by its number alone.
    fn reject_message(&mut self, request: &Message, oracle: &mut Oracle) {
        oracle.note_unbooked(request);
        let Peer { session, store } = &mut self.peer;
        if self.rng.bool() {
            return session.reject(request, RejectReason::ValueIsIncorrect.into(), store, self.now);
        }
        let name = request.get(tag::CL_ORD_ID).filter(|_| self.rng.bool());
        self.peer.send(msg_type::BUSINESS_MESSAGE_REJECT, self.now, |w| {
            w.optional(tag::REF_SEQ_NUM, request.seq_num());
            w.field(tag::REF_MSG_TYPE, request.msg_type());
            w.optional(tag::BUSINESS_REJECT_REF_ID, name).field(tag::BUSINESS_REJECT_REASON, b'0');
        });
    }
}
