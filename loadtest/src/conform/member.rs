//! One CompID during one attempt at a scenario: what it sent, and what came back.

use std::time::{Duration, Instant};

use varco_fix::{Disconnect, SeqNum, msg_type, tag};
use varco_validator::Side;

use super::{
    runner::{ScenarioError, Suite},
    window::{self, Expected, OVER_A_SECOND, Sample},
};
use crate::{
    Client, ClientError, Login, Received,
    reply::{Reply, ReplyStatus, exec_type},
    request::{ClOrdIds, OrderRef, Request, Terms},
};

/// How long a reply may take before it counts as missing.
pub(super) const REPLY_TIMEOUT: Duration = Duration::from_secs(15);
/// A gateway may take a moment to notice that the last connection is gone.
const LOGON_RETRY: Duration = Duration::from_millis(100);
/// A burst is written in parts, so that neither side's buffers can fill.
const MESSAGES_PER_WRITE: usize = 512;
/// Bounds a scenario's memory, whatever the gateway sends.
const MAX_RECEIVED: usize = 500_000;

/// A request and its first reply.
pub(super) struct Exchange {
    pub(super) cl_ord_id: String,
    pub(super) msg_type: &'static [u8],
    pub(super) seq: SeqNum,
    pub(super) sent: Instant,
    pub(super) reply: Option<(Received, ReplyStatus)>,
}

impl Exchange {
    pub(super) fn is_throttled(&self) -> bool {
        matches!(self.reply, Some((_, ReplyStatus::Throttled)))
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
        // Only the first Logon resets the numbers: a reconnection must recover missed reports.
        config.reset_on_logon = false;
        let mut client = Client::with_network(suite.network.clone(), config);
        client.reset();
        Self {
            suite,
            comp_id: &login.comp_id,
            client,
            exchanges: Vec::new(),
            ids: ClOrdIds::fresh(),
            received: Vec::new(),
            placed: Vec::new(),
        }
    }

    pub(super) fn now(&self) -> Instant {
        self.suite.network.now()
    }

    /// Tries once only: repeating a wrong password could lock the CompID.
    pub(super) fn log_on(&mut self) -> Result<(), ScenarioError> {
        self.client.log_on().map_err(|error| self.cannot_log_on(&error))
    }

    /// For a CompID whose credentials have already worked.
    pub(super) fn log_on_again(&mut self) -> Result<(), ScenarioError> {
        let deadline = self.now() + REPLY_TIMEOUT;
        let mut pause = LOGON_RETRY;
        while let Err(error) = self.client.log_on() {
            if self.now() + pause > deadline {
                return Err(self.cannot_log_on(&error));
            }
            // Our side refused the gateway's Logon: the gateway has not kept its sequence numbers.
            if matches!(error, ClientError::Ended(Disconnect::Dismissed(_))) {
                self.client.reset();
            }
            self.client.hang_up();
            self.suite.network.sleep_until(self.now() + pause);
            pause *= 2;
        }
        Ok(())
    }

    fn cannot_log_on(&self, error: &ClientError) -> ScenarioError {
        let Self { comp_id, suite, .. } = self;
        ScenarioError::Failed(format!(
            "{comp_id} cannot log on at {}: {error}",
            suite.gateway.address
        ))
    }

    /// Buffers a request, and returns its index in `exchanges`.
    pub(super) fn send(&mut self, request: Request<'_>) -> usize {
        let plan = self.suite.plan;
        let version = self.suite.gateway.version;
        let terms = Terms {
            symbol: &plan.symbol,
            side: Side::Buy,
            price: plan.price,
            quantity: plan.quantity,
        };
        let index = self.exchanges.len();
        let sent = self.now();
        let time = self.client.timestamp();
        let cl_ord_id = self.ids.format(index as u64);
        let msg_type = request.msg_type();
        let seq =
            self.client.send(msg_type, |w| request.write(w, &cl_ord_id, terms, version, time));
        self.exchanges.push(Exchange { cl_ord_id, msg_type, seq, sent, reply: None });
        index
    }

    /// An order that this CompID never entered.
    pub(super) fn unknown_order(&self) -> OrderRef {
        OrderRef { cl_ord_id: self.ids.format(u32::MAX.into()), ..OrderRef::default() }
    }

    /// Sends messages that use quota and leave nothing on the book.
    pub(super) fn offer(&mut self, count: usize) -> Result<(), ScenarioError> {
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

    /// Sends `count` messages at once, and checks the replies to all that has been sent so far.
    pub(super) fn burst(&mut self, count: usize) -> Result<Vec<Expected>, ScenarioError> {
        self.offer(count)?;
        self.check_replies()
    }

    /// Waits for every reply, and returns what an exact window would have done with each message.
    /// Fails if the gateway did otherwise.
    pub(super) fn check_replies(&mut self) -> Result<Vec<Expected>, ScenarioError> {
        for index in 0..self.exchanges.len() {
            self.reply(index)?;
        }
        let samples: Vec<Sample> = self.exchanges.iter().filter_map(Exchange::sample).collect();
        window::judge(&samples, self.suite.plan.tier.tps as usize).map_err(ScenarioError::Failed)
    }

    /// Waits for the first reply to a request.
    pub(super) fn reply(&mut self, index: usize) -> Result<(Received, ReplyStatus), ScenarioError> {
        let deadline = self.now() + REPLY_TIMEOUT;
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
    ) -> Result<Received, ScenarioError> {
        let deadline = self.now() + REPLY_TIMEOUT;
        let mut seen = 0;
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

    pub(super) fn missing(&self, what: &str) -> ScenarioError {
        ScenarioError::Failed(format!(
            "{} had no {what} in {} s",
            self.comp_id,
            REPLY_TIMEOUT.as_secs()
        ))
    }

    /// Sends a request that should succeed, and waits for the message that says it has.
    pub(super) fn send_and_confirm(
        &mut self,
        request: Request<'_>,
        what: &str,
        succeeded: impl Fn(&Received) -> bool,
    ) -> Result<Received, ScenarioError> {
        let index = self.send(request);
        self.reply(index)?;
        let id = self.exchanges[index].cl_ord_id.clone();
        let is_final = |m: &Received| {
            let is_ours = m.cl_ord_id().is_none_or(|found| found == id.as_bytes());
            is_ours && (succeeded(m) || m.status() != ReplyStatus::Accepted)
        };
        let answer = self.expect(&format!("final reply to its {what}"), is_final)?;
        if answer.status() == ReplyStatus::Accepted {
            return Ok(answer);
        }
        Err(ScenarioError::Failed(format!(
            "{}'s {what} was refused: {}",
            self.comp_id,
            answer.text()
        )))
    }

    /// Enters a day order, and waits until it is on the book.
    pub(super) fn place_order(&mut self) -> Result<OrderRef, ScenarioError> {
        let report =
            self.send_and_confirm(Request::DayOrder, "order", |m| m.reports(exec_type::NEW))?;
        let cl_ord_id = report.get(tag::CL_ORD_ID).unwrap_or_default().to_owned();
        let order_id = report.get(tag::ORDER_ID).map(str::to_owned);
        let order = OrderRef { cl_ord_id, order_id, owner: None };
        self.placed.push(order.clone());
        Ok(order)
    }

    pub(super) fn expect_cancelled(
        &mut self,
        order: &OrderRef,
        what: &str,
    ) -> Result<(), ScenarioError> {
        self.expect(what, |message| cancels(message, order)).map(drop)
    }

    /// Reads until `deadline`.
    pub(super) fn idle_until(&mut self, deadline: Instant) -> Result<(), ScenarioError> {
        while self.now() < deadline {
            self.receive(deadline)?;
        }
        Ok(())
    }

    /// Waits until a message, and all before it, have surely left the window.
    pub(super) fn wait_until_out_of_window(&mut self, index: usize) -> Result<(), ScenarioError> {
        let (reply, _) = self.reply(index)?;
        self.idle_until(reply.at + OVER_A_SECOND)
    }

    /// Cancels what a failed scenario left on the book, and logs out.
    pub(super) fn clean_up(&mut self) {
        for order in std::mem::take(&mut self.placed) {
            if !self.received.iter().any(|message| cancels(message, &order)) {
                let index = self.send(Request::Cancel(&order));
                // The scenario's outcome is decided already, so an error here adds nothing.
                let _ = self.reply(index);
            }
        }
        let _ = self.client.log_out();
    }

    /// Takes one message, and says whether one came by `deadline`.
    pub(super) fn receive(&mut self, deadline: Instant) -> Result<bool, ScenarioError> {
        let timeout = deadline.saturating_duration_since(self.now());
        let received = self.client.receive(timeout).map_err(|error| self.lost(error))?;
        let Some(message) = received else { return Ok(false) };
        if self.received.len() == MAX_RECEIVED {
            return Err(ScenarioError::Failed(format!(
                "the gateway sent over {MAX_RECEIVED} messages"
            )));
        }
        self.match_reply(&message)?;
        self.received.push(message);
        Ok(true)
    }

    fn match_reply(&mut self, message: &Received) -> Result<(), ScenarioError> {
        let by_id = message.cl_ord_id().and_then(|id| usize::try_from(self.ids.number(id)?).ok());
        // A report that is sent again after a reset refers to the old numbers.
        let seq = message.ref_seq_num().filter(|_| message.get(tag::POSS_RESEND) != Some("Y"));
        let by_seq = || seq.and_then(|seq| self.exchanges.iter().rposition(|sent| sent.seq == seq));
        let Some(index) = by_id.or_else(by_seq) else { return Ok(()) };
        let Some(exchange) = self.exchanges.get_mut(index) else { return Ok(()) };
        let number = index + 1;
        let status = message.status();
        let (_, first) = exchange.reply.get_or_insert_with(|| (message.clone(), status));
        if status == ReplyStatus::Malformed {
            let text = message.text();
            Err(ScenarioError::Failed(format!(
                "message {number} drew a session-level Reject: {text}"
            )))
        } else if *first == ReplyStatus::Throttled
            && message.is(msg_type::EXECUTION_REPORT)
            && status != *first
        {
            Err(ScenarioError::Failed(format!(
                "message {number} was throttled, and then carried out"
            )))
        } else {
            Ok(())
        }
    }

    fn lost(&self, error: ClientError) -> ScenarioError {
        match error {
            ClientError::Ended(Disconnect::LoggedOut(text)) => ScenarioError::LoggedOut(text),
            error => ScenarioError::Failed(format!("{} lost its session: {error}", self.comp_id)),
        }
    }
}

fn cancels(message: &Received, order: &OrderRef) -> bool {
    let names_it = |tag| message.get(tag) == Some(&order.cl_ord_id);
    message.reports(exec_type::CANCELED)
        && [tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID].into_iter().any(names_it)
}
