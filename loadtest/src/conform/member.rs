//! One CompID during one attempt at a scenario: what it sent, and what came back.

use std::time::{Duration, Instant};

use varco_fix::{Disconnect, SeqNum, msg_type, tag};
use varco_validator::Side;

use super::{
    runner::{Stop, Suite},
    window::{self, Due, OVER_A_SECOND, Sample},
};
use crate::{
    Client, ClientError, Login, Received,
    reply::{Fate, Reply, exec_type},
    request::{ClOrdIds, OrderRef, Request, Terms},
};

/// How long a reply may take before it counts as missing.
pub(super) const PATIENCE: Duration = Duration::from_secs(15);
/// A gateway may take a moment to notice that the last connection is gone.
const LOGON_RETRY: Duration = Duration::from_millis(100);
/// A burst is written in parts, so that neither side's buffers can fill.
const MESSAGES_PER_WRITE: usize = 512;
/// Bounds what a talkative gateway can make a scenario hold.
const MAX_RECEIVED: usize = 500_000;

/// A request and its first reply.
pub(super) struct Exchange {
    pub(super) cl_ord_id: String,
    pub(super) msg_type: &'static [u8],
    pub(super) seq: SeqNum,
    pub(super) sent: Instant,
    pub(super) reply: Option<(Received, Fate)>,
}

impl Exchange {
    pub(super) fn is_throttled(&self) -> bool {
        matches!(self.reply, Some((_, Fate::Throttled)))
    }

    pub(super) fn sample(&self) -> Option<Sample> {
        let (reply, _) = self.reply.as_ref()?;
        Some(Sample { sent: self.sent, answered: reply.at, admitted: !self.is_throttled() })
    }
}

pub(super) struct Member<'a> {
    pub(super) suite: &'a Suite<'a>,
    pub(super) comp_id: &'a str,
    pub(super) client: Client,
    pub(super) exchanges: Vec<Exchange>,
    ids: ClOrdIds,
    /// Every application message that came, a reply or not.
    received: Vec<Received>,
    /// Day orders that it entered.
    placed: Vec<OrderRef>,
}

impl<'a> Member<'a> {
    pub(super) fn new(suite: &'a Suite<'a>, login: &'a Login) -> Self {
        let mut config = suite.gateway.session(login);
        config.reset_on_logon = false;
        let mut client = Client::with_network(suite.network.clone(), config);
        client.reset();
        let (comp_id, ids) = (login.comp_id.as_str(), ClOrdIds::fresh());
        let (exchanges, received, placed) = Default::default();
        Self { suite, comp_id, client, exchanges, ids, received, placed }
    }

    pub(super) fn now(&self) -> Instant {
        self.suite.network.now()
    }

    /// Tries once only: repeating a wrong password could lock the CompID.
    pub(super) fn log_on(&mut self) -> Result<(), Stop> {
        self.client.log_on().map_err(|error| self.cannot_log_on(&error))
    }

    /// For a CompID whose credentials have already worked.
    pub(super) fn log_on_again(&mut self) -> Result<(), Stop> {
        let (deadline, mut pause) = (self.now() + PATIENCE, LOGON_RETRY);
        while let Err(error) = self.client.log_on() {
            if self.now() + pause > deadline {
                return Err(self.cannot_log_on(&error));
            }
            // We broke off, so the gateway has not kept its sequence numbers.
            if matches!(error, ClientError::Ended(Disconnect::Dismissed(_))) {
                self.client.reset();
            }
            self.client.hang_up();
            self.suite.network.sleep_until(self.now() + pause);
            pause *= 2;
        }
        Ok(())
    }

    fn cannot_log_on(&self, error: &ClientError) -> Stop {
        let Self { comp_id, suite, .. } = self;
        Stop::Failed(format!("{comp_id} cannot log on at {}: {error}", suite.gateway.address))
    }

    /// Buffers a request, and returns its place in `exchanges`.
    pub(super) fn send(&mut self, request: Request<'_>) -> usize {
        let (plan, version) = (self.suite.plan, self.suite.gateway.version);
        let (symbol, price, quantity) = (plan.symbol.as_str(), plan.price, plan.quantity);
        let terms = Terms { symbol, side: Side::Buy, price, quantity };
        let (index, sent, time) = (self.exchanges.len(), self.now(), self.client.timestamp());
        let (cl_ord_id, msg_type) = (self.ids.name(index as u64), request.msg_type());
        let seq =
            self.client.send(msg_type, |w| request.write(w, &cl_ord_id, terms, version, time));
        self.exchanges.push(Exchange { cl_ord_id, msg_type, seq, sent, reply: None });
        index
    }

    /// An order that this CompID never entered.
    pub(super) fn unknown_order(&self) -> OrderRef {
        OrderRef { cl_ord_id: self.ids.name(u32::MAX.into()), ..OrderRef::default() }
    }

    /// Sends messages that use quota and leave nothing on the book.
    pub(super) fn offer(&mut self, count: usize) -> Result<(), Stop> {
        let unknown = self.unknown_order();
        let supervisor = self.suite.plan.tier.supervisor;
        let request = if supervisor { Request::Cancel(&unknown) } else { Request::ImmediateOrder };
        for sent in 1..=count {
            self.send(request);
            if sent % MESSAGES_PER_WRITE == 0 {
                while self.receive(self.now())? {}
            }
        }
        self.client.flush().map_err(|error| self.lost(error))
    }

    /// Offers `count` at once, and judges all that has been sent so far.
    pub(super) fn burst(&mut self, count: usize) -> Result<Vec<Due>, Stop> {
        self.offer(count)?;
        self.judge()
    }

    /// Waits for every reply, and says what was due to each message. Fails on a breach.
    pub(super) fn judge(&mut self) -> Result<Vec<Due>, Stop> {
        for index in 0..self.exchanges.len() {
            self.reply(index)?;
        }
        let samples: Vec<Sample> = self.exchanges.iter().filter_map(Exchange::sample).collect();
        window::judge(&samples, self.suite.plan.tier.tps as usize).map_err(Stop::Failed)
    }

    /// Waits for the first reply to a request.
    pub(super) fn reply(&mut self, index: usize) -> Result<(Received, Fate), Stop> {
        let deadline = self.now() + PATIENCE;
        loop {
            if let Some(reply) = &self.exchanges[index].reply {
                return Ok(reply.clone());
            }
            if self.now() >= deadline {
                return Err(self.missing(&format!("reply to message {}", index + 1)));
            }
            self.receive(deadline)?;
        }
    }

    /// Waits for a message, which may have come already.
    pub(super) fn expect(
        &mut self,
        what: &str,
        matches: impl Fn(&Received) -> bool,
    ) -> Result<Received, Stop> {
        let (deadline, mut seen) = (self.now() + PATIENCE, 0);
        loop {
            if let Some(found) = self.received[seen..].iter().find(|message| matches(message)) {
                return Ok(found.clone());
            }
            if self.now() >= deadline {
                return Err(self.missing(what));
            }
            seen = self.received.len();
            self.receive(deadline)?;
        }
    }

    pub(super) fn missing(&self, what: &str) -> Stop {
        Stop::Failed(format!("{} had no {what} in {} s", self.comp_id, PATIENCE.as_secs()))
    }

    /// Sends a request that should succeed, and waits for the message that says it has.
    pub(super) fn carry_out(
        &mut self,
        request: Request<'_>,
        what: &str,
        succeeded: impl Fn(&Received) -> bool,
    ) -> Result<Received, Stop> {
        let index = self.send(request);
        self.reply(index)?;
        let id = self.exchanges[index].cl_ord_id.clone();
        let is_final = |m: &Received| {
            let is_ours = m.cl_ord_id().is_none_or(|found| found == id.as_bytes());
            is_ours && (succeeded(m) || m.fate() != Fate::Accepted)
        };
        let answer = self.expect(&format!("final reply to its {what}"), is_final)?;
        if answer.fate() == Fate::Accepted {
            return Ok(answer);
        }
        Err(Stop::Failed(format!("{}'s {what} was refused: {}", self.comp_id, answer.text())))
    }

    /// Enters a day order, and waits until it is on the book.
    pub(super) fn place(&mut self) -> Result<OrderRef, Stop> {
        let report = self.carry_out(Request::DayOrder, "order", |m| m.reports(exec_type::NEW))?;
        let cl_ord_id = report.get(tag::CL_ORD_ID).unwrap_or_default().to_owned();
        let order_id = report.get(tag::ORDER_ID).map(str::to_owned);
        let order = OrderRef { cl_ord_id, order_id, owner: None };
        self.placed.push(order.clone());
        Ok(order)
    }

    pub(super) fn expect_cancelled(&mut self, order: &OrderRef, what: &str) -> Result<(), Stop> {
        self.expect(what, |message| cancels(message, order)).map(drop)
    }

    /// Reads until `deadline`.
    pub(super) fn idle_until(&mut self, deadline: Instant) -> Result<(), Stop> {
        while self.now() < deadline {
            self.receive(deadline)?;
        }
        Ok(())
    }

    /// Waits until a message, and all before it, have surely left the window.
    pub(super) fn outlast(&mut self, index: usize) -> Result<(), Stop> {
        let (reply, _) = self.reply(index)?;
        self.idle_until(reply.at + OVER_A_SECOND)
    }

    /// Cancels what a failed scenario left on the book, and logs out.
    pub(super) fn leave(&mut self) {
        for order in std::mem::take(&mut self.placed) {
            if !self.received.iter().any(|message| cancels(message, &order)) {
                let index = self.send(Request::Cancel(&order));
                // The scenario has its outcome, and a gateway that fails here has failed there.
                let _ = self.reply(index);
            }
        }
        let _ = self.client.log_out();
    }

    /// Takes one message, and says whether one came by `deadline`.
    pub(super) fn receive(&mut self, deadline: Instant) -> Result<bool, Stop> {
        let timeout = deadline.saturating_duration_since(self.now());
        let received = self.client.receive(timeout).map_err(|error| self.lost(error))?;
        let Some(message) = received else { return Ok(false) };
        if self.received.len() == MAX_RECEIVED {
            return Err(Stop::Failed(format!("the gateway sent over {MAX_RECEIVED} messages")));
        }
        self.match_reply(&message)?;
        self.received.push(message);
        Ok(true)
    }

    fn match_reply(&mut self, message: &Received) -> Result<(), Stop> {
        let by_id = message.cl_ord_id().and_then(|id| usize::try_from(self.ids.number(id)?).ok());
        // A report that is sent again after a reset refers to the old numbers.
        let seq = message.ref_seq_num().filter(|_| message.get(tag::POSS_RESEND) != Some("Y"));
        let by_seq = || seq.and_then(|seq| self.exchanges.iter().rposition(|sent| sent.seq == seq));
        let Some(index) = by_id.or_else(by_seq) else { return Ok(()) };
        let Some(exchange) = self.exchanges.get_mut(index) else { return Ok(()) };
        let (number, fate) = (index + 1, message.fate());
        let (_, first) = exchange.reply.get_or_insert_with(|| (message.clone(), fate));
        if fate == Fate::Malformed {
            let text = message.text();
            Err(Stop::Failed(format!("message {number} drew a session-level Reject: {text}")))
        } else if *first == Fate::Throttled
            && message.is(msg_type::EXECUTION_REPORT)
            && fate != *first
        {
            Err(Stop::Failed(format!("message {number} was throttled, and then carried out")))
        } else {
            Ok(())
        }
    }

    fn lost(&self, error: ClientError) -> Stop {
        match error {
            ClientError::Ended(Disconnect::LoggedOut(text)) => Stop::LoggedOut(text),
            error => Stop::Failed(format!("{} lost its session: {error}", self.comp_id)),
        }
    }
}

fn cancels(message: &Received, order: &OrderRef) -> bool {
    let names_it = |tag| message.get(tag) == Some(&order.cl_ord_id);
    message.reports(exec_type::CANCELED)
        && [tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID].into_iter().any(names_it)
}
