//! Requests for quote, from the request to its end. They live apart from the order book.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use foldhash::HashMap;
use varco_fix::Timestamp;
use varco_validator::{Price, Quantity, RejectCode, RfqRules, Side};

use super::{BookId, Market, Notice, Party, Quote, Refusal, Reporter, Timer};

const MAX_OPEN_RFQS: usize = 10_000;
/// For a request with no ExpireTime, under a guide that sets no expiry.
const DEFAULT_LIFETIME: Duration = Duration::from_secs(90);

/// The QuoteReqID(131) that responders see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RfqId(pub(crate) u64);

pub(crate) struct NewRfq {
    pub(crate) requester: Party,
    pub(crate) quote_req_id: Arc<[u8]>,
    /// The encoded fields that a report of its trade repeats, except Side(54).
    pub(crate) echo: Box<[u8]>,
    pub(crate) book: BookId,
    pub(crate) side: Option<Side>,
    pub(crate) quantity: Quantity,
    pub(crate) limit_price: Option<Price>,
    pub(crate) expire_time: Option<Timestamp>,
    /// With none, it goes to all who have quoted the instrument.
    pub(crate) recipients: Vec<Party>,
    pub(crate) automatic: Option<AutoExecution>,
}

/// The terms of automatic execution. The rulebook has defaults for them.
#[derive(Clone, Copy)]
pub(crate) struct AutoExecution {
    pub(crate) min_quotes: Option<u64>,
    pub(crate) delay: Option<Duration>,
}

/// When an RFQ executes by itself.
#[derive(Clone, Copy)]
pub(super) struct Trigger {
    pub(super) from: Timestamp,
    pub(super) min_quotes: u64,
}

pub(super) struct Response {
    /// The QuoteID(117) that the requester sees.
    pub(super) id: u64,
    pub(super) quote: Quote,
}

pub(super) struct Rfq {
    pub(super) request: NewRfq,
    pub(super) expires: Timestamp,
    pub(super) trigger: Option<Trigger>,
    /// Each responder's latest, oldest first.
    pub(super) responses: Vec<Response>,
}

#[derive(Default)]
pub(super) struct Rfqs {
    pub(super) open: BTreeMap<RfqId, Rfq>,
    by_name: HashMap<(Party, Arc<[u8]>), RfqId>,
}

/// How an RFQ ends.
#[derive(Clone, Copy)]
pub(crate) enum RfqEnd {
    Traded,
    Canceled,
    Expired,
}

impl Market {
    /// The open RFQ that `requester` gave this QuoteReqID.
    pub(crate) fn find_rfq(&self, requester: &Party, quote_req_id: &[u8]) -> Option<RfqId> {
        self.rfqs.by_name.get(&(requester.clone(), quote_req_id.into())).copied()
    }

    pub(crate) fn open_rfq(
        &mut self,
        mut request: NewRfq,
        out: &mut impl Reporter,
    ) -> Result<(), Refusal> {
        let now = out.now();
        let rules = self.rfq_rules(request.book)?;
        self.check_request(&request, rules, now)?;
        let trigger = request.automatic.map(|terms| trigger(&request, terms, rules, now));
        let trigger = trigger.transpose()?;
        let latest = rules.expiry().map(|life| now + life);
        let expires = request.expire_time.into_iter().chain(latest).min();
        let expires = expires.unwrap_or(now + DEFAULT_LIFETIME);

        let id = RfqId(self.next_id(now));
        let book = &self.books[request.book.0];
        if request.recipients.is_empty() {
            request.recipients = book.quoters().cloned().collect();
        }
        request.recipients.retain(|party| *party != request.requester);
        let (side, quantity) = (request.side, request.quantity);
        for party in &request.recipients {
            out.notify(party, &book.name, Notice::RfqOpened { id, side, quantity, expires });
        }
        self.timers.insert((expires, Timer::ExpireRfq(id)));
        if let Some(trigger) = trigger {
            self.timers.insert((trigger.from, Timer::ExecuteRfq(id)));
        }
        let name = (request.requester.clone(), Arc::clone(&request.quote_req_id));
        self.rfqs.by_name.insert(name, id);
        self.rfqs.open.insert(id, Rfq { request, expires, trigger, responses: Vec::new() });
        Ok(())
    }

    fn check_request(
        &self,
        request: &NewRfq,
        rules: RfqRules,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        let NewRfq { book, quantity, limit_price, .. } = *request;
        self.check_trading(book)?;
        if self.check_limits {
            rules.check_request(quantity, limit_price, &self.books[book.0].view())?;
        }
        if let Some(max) = rules.max_recipients()
            && request.recipients.len() > max as usize
        {
            let why = format_args!("an RFQ may name at most {max} recipients");
            return Err(Refusal::new(RejectCode::Unsupported, why));
        }
        let (code, why) = if self.find_rfq(&request.requester, &request.quote_req_id).is_some() {
            (RejectCode::DuplicateId, "an open RFQ has this QuoteReqID")
        } else if quantity <= Quantity::ZERO {
            (RejectCode::LotSize, "quantity must be above zero")
        } else if limit_price.is_some_and(|price| price <= Price::ZERO) {
            (RejectCode::InvalidPrice, "a price must be above zero")
        } else if request.expire_time.is_some_and(|at| at <= now) {
            (RejectCode::Stale, "ExpireTime(126) has passed")
        } else if self.rfqs.open.len() >= MAX_OPEN_RFQS {
            (RejectCode::MaxQuantity, "the simulator holds as many open RFQs as it can")
        } else {
            return Ok(());
        };
        Err(Refusal::new(code, why))
    }

    /// Separate from [`Market::respond`], since the acknowledgement is sent before any fills.
    pub(crate) fn check_response(
        &self,
        id: RfqId,
        book: BookId,
        quote: &Quote,
    ) -> Result<(), Refusal> {
        let is_asked =
            |rfq: &&Rfq| rfq.request.book == book && rfq.request.recipients.contains(&quote.party);
        if self.rfqs.open.get(&id).filter(is_asked).is_none() {
            let why = "this member has no open RFQ with this QuoteReqID in this instrument";
            return Err(Refusal::new(RejectCode::UnknownOrder, why));
        }
        quote.sides().try_for_each(|(side, level)| self.check_rfq_price(book, side, level))?;
        quote.check_spread()
    }

    /// Puts a checked response in the place of its party's last one.
    pub(crate) fn respond(&mut self, id: RfqId, quote: Quote, out: &mut impl Reporter) {
        if quote.sides().next().is_none() {
            self.withdraw_response(id, &quote.party, out);
            return;
        }
        let quote_id = self.next_id(out.now());
        let Some(Rfq { request, responses, .. }) = self.rfqs.open.get_mut(&id) else { return };
        let notice =
            Notice::RfqQuoted { quote_req_id: &request.quote_req_id, quote_id, quote: &quote };
        out.notify(&request.requester, &self.books[request.book.0].name, notice);
        responses.retain(|earlier| earlier.quote.party != quote.party);
        responses.push(Response { id: quote_id, quote });
        self.execute_if_due(id, out);
    }

    /// Returns whether there was a response to withdraw.
    pub(crate) fn withdraw_response(
        &mut self,
        id: RfqId,
        party: &Party,
        out: &mut impl Reporter,
    ) -> bool {
        let Some(Rfq { request, responses, .. }) = self.rfqs.open.get_mut(&id) else {
            return false;
        };
        let Some(at) = responses.iter().position(|response| response.quote.party == *party) else {
            return false;
        };
        let quote_id = responses.remove(at).id.to_string();
        let why = "the responder has withdrawn it";
        let notice = Notice::QuoteRemoved { quote_id: quote_id.as_bytes(), why };
        out.notify(&request.requester, &self.books[request.book.0].name, notice);
        true
    }

    /// Tells the requester and every recipient.
    pub(crate) fn end_rfq(&mut self, id: RfqId, ending: RfqEnd, out: &mut impl Reporter) {
        let Some(Rfq { request, expires, trigger, responses }) = self.rfqs.open.remove(&id) else {
            return;
        };
        self.timers.remove(&(expires, Timer::ExpireRfq(id)));
        if let Some(trigger) = trigger {
            self.timers.remove(&(trigger.from, Timer::ExecuteRfq(id)));
        }
        let symbol = &self.books[request.book.0].name;
        let public_id = id.0.to_string();
        let quote_req_id = &*request.quote_req_id;
        let notice = Notice::RfqEnded { quote_req_id, quote_id: None, ending };
        out.notify(&request.requester, symbol, notice);
        for party in &request.recipients {
            let own = responses.iter().find(|response| response.quote.party == *party);
            let quote_id = own.map(|response| &*response.quote.quote_id);
            let notice = Notice::RfqEnded { quote_req_id: public_id.as_bytes(), quote_id, ending };
            out.notify(party, symbol, notice);
        }
        self.rfqs.by_name.remove(&(request.requester, request.quote_req_id));
    }

    pub(super) fn rfq_rules(&self, book: BookId) -> Result<RfqRules<'_>, Refusal> {
        let rules = self.books[book.0].listing.and_then(|id| self.catalog.rfq(id));
        rules.ok_or_else(|| Refusal::new(RejectCode::Unsupported, "the instrument takes no RFQs"))
    }
}

fn trigger(
    request: &NewRfq,
    terms: AutoExecution,
    rules: RfqRules,
    now: Timestamp,
) -> Result<Trigger, Refusal> {
    let unsupported = |why| Refusal::new(RejectCode::Unsupported, why);
    let defaults = rules.auto_execution();
    let defaults = defaults.ok_or_else(|| unsupported("the market has no automatic execution"))?;
    if request.side.is_none() {
        return Err(unsupported("automatic execution needs a Side(54)"));
    }
    Ok(Trigger {
        from: now + terms.delay.unwrap_or(defaults.delay),
        min_quotes: terms.min_quotes.unwrap_or(defaults.min_quotes.into()),
    })
}
