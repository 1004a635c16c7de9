//! A model venue, as awkward as its seed makes it: how it answers requests.

mod book;
mod quirks;
mod reports;
mod unsolicited;

use std::collections::BTreeMap;

use fastrand::Rng;
use varco_fix::{Event, Message, Now, RejectReason, Role, SeqNum, SessionConfig, msg_type, tag};

use self::reports::{Report, Sent};
pub(super) use self::{
    book::{Book, Order},
    quirks::{Quirk, Quirks},
    reports::SERIAL_TAG,
};
use super::{
    InjectedBug,
    oracle::Oracle,
    peer::{Peer, text},
    plan::Plan,
    request::{Kind, Origin, Terms},
};

pub(super) struct Venue {
    pub(super) peer: Peer,
    pub(super) book: Book,
    pub(super) quirks: Quirks,
    /// It has forgotten its numbers, and does nothing until they are agreed again.
    pub(super) is_restarting: bool,
    /// The order that each ClOrdID opened, replaced or cancelled.
    names: BTreeMap<String, usize>,
    /// By ClOrdID: the number that its answer went under, or `None` if it was lost or never given.
    answers: BTreeMap<String, Option<SeqNum>>,
    sent: Vec<Sent>,
    /// By symbol, or all under none.
    order_ids_used: BTreeMap<Option<&'static str>, usize>,
    exec_ids_used: usize,
    refusals: u32,
    bug: Option<InjectedBug>,
    rng: Rng,
    now: Now,
}

impl Venue {
    pub(super) fn new(plan: &Plan, bug: Option<InjectedBug>, rng: Rng, now: Now) -> Self {
        let version = plan.config.settings.upstreams[0].version;
        Self {
            peer: Peer::new(SessionConfig::new(Role::Acceptor, version, "VENUE", "GATEWAY")),
            book: Book::default(),
            quirks: plan.quirks.clone(),
            is_restarting: false,
            names: BTreeMap::new(),
            answers: BTreeMap::new(),
            sent: Vec::new(),
            order_ids_used: BTreeMap::new(),
            exec_ids_used: 0,
            refusals: plan.refusals,
            bug,
            rng,
            now,
        }
    }

    pub(super) fn handle(&mut self, event: Event, oracle: &mut Oracle, now: Now) {
        let Event::Application(message) = event else { return };
        (self.now, self.is_restarting) = (now, false);
        let name = text(&message, tag::CL_ORD_ID);
        if message.msg_type() == msg_type::ORDER_STATUS_REQUEST {
            return self.give_status(&message, oracle);
        }
        let next_out = self.peer.session.next_out();
        match self.answers.insert(name.to_owned(), Some(next_out)) {
            None => self.handle_request(&message, oracle),
            Some(None) if message.flag(tag::POSS_DUP_FLAG) => self.refuse_copy(&message, oracle),
            Some(_) => panic!("a request was doubled: {message}"),
        }
    }

    pub(super) fn end_day(&mut self, expires_day_orders: bool) {
        self.book.day += 1;
        self.sent.clear();
        self.forget_report_numbers();
        for order in self.book.orders.iter_mut().filter(|order| !order.terms.good_till_cancel) {
            order.ending = order.ending.or(expires_day_orders.then_some(b'C'));
        }
    }

    pub(super) fn forget_numbers(&mut self) {
        self.peer = Peer { has_forgotten: true, ..Peer::new(self.peer.session.config().clone()) };
        self.forget_report_numbers();
        self.is_restarting = true;
    }

    /// Whether a quirk shows this time, which it does so many times in a hundred.
    fn shows_quirk(&mut self, quirk: Quirk, percent: u32) -> bool {
        self.quirks.has(quirk) && self.rng.u32(..100) < percent
    }

    fn handle_request(&mut self, message: &Message, oracle: &mut Oracle) {
        let (owner, sent) = oracle.check_forwarded(message);
        let request = Origin::of(message).map(|o| &oracle.requests[o.member][o.number]);
        let asked = request.map(|request| (request.kind, request.terms));
        let refuses = match asked {
            Some(_) => self.rng.u32(..100) < self.refusals,
            None => self.shows_quirk(Quirk::ResistsCancels, 40),
        };
        match Origin::of(message).filter(|_| refuses) {
            Some(origin) => {
                oracle.requests[origin.member][origin.number].is_rejected_by_venue = true
            }
            None if refuses => oracle.coverage.count("gateway cancels resisted"),
            None => {}
        }
        match asked {
            None if refuses && self.rng.u8(..3) == 0 => {
                self.answers.insert(text(message, tag::CL_ORD_ID).to_owned(), None);
            }
            _ if refuses && self.rng.bool() => self.reject_message(message, oracle),
            Some((Kind::New, terms)) => {
                let (name, order_id) = (text(message, tag::CL_ORD_ID), self.next_order_id(terms));
                self.open(Order::new((owner, sent), name, order_id, terms), refuses, oracle);
            }
            Some((Kind::Replace, terms)) => self.amend(message, Some(terms), refuses, oracle),
            _ => self.amend(message, None, refuses, oracle),
        }
        let open = self.book.open_value(|other| oracle.firm_of(other) == oracle.firm_of(owner));
        oracle.check_credit(owner, open);
    }

    fn open(&mut self, order: Order, refuses: bool, oracle: &mut Oracle) {
        let (id, name, terms) = (self.book.orders.len(), order.name.clone(), order.terms);
        self.names.insert(name.clone(), id);
        self.book.orders.push(order);
        oracle.orders_at_venue += 1;
        let answer = |exec_type| Report::on(id, exec_type).answering(&name, None);
        if self.rng.u8(..8) == 0 {
            let shows = Some((b'A', terms.quantity, terms.cents));
            self.report(Report { shows, ..answer(b'A') }, oracle);
        }
        self.book.orders[id].ending = refuses.then_some(b'8');
        self.report(answer(self.book.orders[id].status()), oracle);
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
        let Some(id) = self.find(target) else {
            return self.reject_amendment(request, None, b'1', oracle);
        };
        let answer = |exec_type| Report::on(id, exec_type).answering(name, Some(target));
        let order = &self.book.orders[id];
        oracle.check_authority(request, order.owner);
        if order.leaves() == 0 || terms.is_some_and(|new| new.quantity < order.traded) {
            return self.reject_amendment(request, Some(id), b'0', oracle);
        }
        if let Some(new) = terms.filter(|_| self.quirks.has(Quirk::EchoesReplaces)) {
            let shows = Some((b'E', new.quantity, new.cents));
            self.report(Report { shows, ..answer(b'E') }, oracle);
        }
        if refuses {
            return self.reject_amendment(request, Some(id), b'2', oracle);
        }
        if let Some(new) = terms.filter(|_| self.quirks.has(Quirk::OrderIdPerReplace)) {
            self.book.orders[id].order_id = self.next_order_id(new);
        }
        let order = &mut self.book.orders[id];
        (order.name, order.ending) = (name.to_owned(), terms.is_none().then_some(b'4'));
        (order.terms, order.forfeited) = (terms.unwrap_or(order.terms), 0);
        self.names.insert(name.to_owned(), id);
        self.report(answer(if terms.is_some() { b'5' } else { b'4' }), oracle);
    }

    fn give_status(&mut self, request: &Message, oracle: &mut Oracle) {
        oracle.check_status_request(request);
        if self.quirks.has(Quirk::IgnoresStatusRequests) {
            return;
        }
        let (asked, id) = (text(request, tag::CL_ORD_ID), text(request, tag::ORD_STATUS_REQ_ID));
        let extra = if id.is_empty() { String::new() } else { format!("790={id}|") };
        let Some(order) = self.find(asked) else {
            let is_42 = self.peer.session.version() == varco_fix::Version::Fix42;
            let kind = if is_42 { "20=3|150=8" } else { "150=I" };
            let fields = format!("37=NONE|17=0|{kind}|39=8|103=5|14=0|151=0|6=0|{extra}");
            self.peer.send(msg_type::EXECUTION_REPORT, self.now, |w| {
                w.copy(request, |tag| matches!(tag, tag::CL_ORD_ID | tag::SYMBOL | tag::SIDE));
                w.raw(fields.replace('|', "\x01").as_bytes());
            });
            return;
        };
        let name = self.name_of(&self.book.orders[order]).to_owned();
        let report = Report::on(order, b'I').answering(&name, None);
        self.report(Report { extra: &extra, ..report }, oracle);
    }

    /// The gateway cannot know that we have a request whose answer it never got.
    fn refuse_copy(&mut self, request: &Message, oracle: &mut Oracle) {
        if request.msg_type() != msg_type::NEW_ORDER_SINGLE {
            return self.reject_amendment(request, None, b'6', oracle);
        }
        self.peer.send(msg_type::EXECUTION_REPORT, self.now, |w| {
            w.copy(request, |tag| matches!(tag, tag::CL_ORD_ID | tag::SYMBOL | tag::SIDE));
            w.raw("37=NONE|17=0|150=8|39=8|103=6|14=0|151=0|6=0|".replace('|', "\x01").as_bytes());
        });
    }

    /// The order that a request may name by this ClOrdID. A finished one goes by any of its own.
    fn find(&self, name: &str) -> Option<usize> {
        let is_strict = [Quirk::KnowsLatestClOrdIdOnly, Quirk::KnowsFirstClOrdIdOnly]
            .into_iter()
            .any(|quirk| self.quirks.has(quirk));
        let knows =
            |order: &Order| !is_strict || order.leaves() == 0 || self.name_of(order) == name;
        self.names.get(name).copied().filter(|&id| knows(&self.book.orders[id]))
    }

    fn name_of<'a>(&self, order: &'a Order) -> &'a str {
        if self.quirks.has(Quirk::KnowsFirstClOrdIdOnly) {
            &order.first_cl_ord_id
        } else {
            &order.name
        }
    }

    fn next_order_id(&mut self, terms: Terms) -> usize {
        let symbol = self.quirks.has(Quirk::OrderIdsPerInstrument).then_some(terms.symbol);
        let used = self.order_ids_used.entry(symbol).or_default();
        std::mem::replace(used, *used + 1)
    }

    fn reject_amendment(
        &mut self,
        request: &Message,
        order: Option<usize>,
        reason: u8,
        oracle: &mut Oracle,
    ) {
        let is_replace = request.msg_type() == msg_type::ORDER_CANCEL_REPLACE_REQUEST;
        self.peer.send(msg_type::ORDER_CANCEL_REJECT, self.now, |w| {
            w.copy(request, |tag| matches!(tag, tag::CL_ORD_ID | tag::ORIG_CL_ORD_ID));
            w.field(tag::ORDER_ID, "NONE");
            w.field(tag::ORD_STATUS, order.map_or(b'8', |id| self.book.orders[id].status()));
            w.field(tag::CXL_REJ_RESPONSE_TO, if is_replace { b'2' } else { b'1' });
            w.field(tag::CXL_REJ_REASON, reason);
        });
        oracle.coverage.count("cancel rejects");
    }

    /// A Reject, or a BusinessMessageReject that may name the request by its number alone.
    fn reject_message(&mut self, request: &Message, oracle: &mut Oracle) {
        oracle.note_unbooked(request);
        let Peer { session, store, .. } = &mut self.peer;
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
